"""Turning whatever the user calls a distribution into one of ours."""

from abc import ABC, abstractmethod
from typing import Any

from scipy import stats

from upc_widgets._errors import InputError
from upc_widgets.distributions._base import Distribution
from upc_widgets.distributions._classic import from_family
from upc_widgets.distributions._frozen import shape_names
from upc_widgets.distributions._multivariate import (
    Dirichlet,
    DirichletMultinomial,
    Multinomial,
    MultivariateNormal,
    MultivariateT,
)
from upc_widgets.distributions._random_variables import from_random_variable, is_random_variable_class

_ADAPTERS = {"pytensor": "upc.from_pymc", "pymc": "upc.from_pymc", "numpyro": "upc.from_numpyro"}


class Description(ABC):
    """The base of the public distributions. They hold a user's arguments, and nothing else shows on them."""

    @abstractmethod
    def _build(self) -> Distribution: ...

    def __repr__(self) -> str:
        return repr(self._build())


def _frozen_multivariate(obj: Any) -> Distribution | None:
    match type(obj).__name__:
        case "multivariate_normal_frozen":
            return MultivariateNormal(obj.mean, obj.cov)
        case "multivariate_t_frozen":
            return MultivariateT(obj.df, obj.loc, obj.shape)
        case "dirichlet_frozen":
            return Dirichlet(obj.alpha)
        case "multinomial_frozen":
            return Multinomial(obj.n, obj.p)
        case "dirichlet_multinomial_frozen":
            return DirichletMultinomial(obj.n, obj.alpha)
    return None


def _refusal(obj: Any) -> str:
    if isinstance(obj, stats.rv_continuous | stats.rv_discrete):
        names = shape_names(obj) or (["loc", "scale"] if isinstance(obj, stats.rv_continuous) else [])
        return f"{obj.name} has not been given its parameters. Call it: {obj.name}({', '.join(names)})."
    if isinstance(obj, type) and (issubclass(obj, Description) or is_random_variable_class(obj)):
        return f"{obj.__name__} has not been given its parameters. Call it: {obj.__name__}(...)."
    kind = type(obj)
    library = kind.__module__.partition(".")[0]
    if library == "scipy" and kind.__name__.endswith("_gen"):
        name = kind.__name__.removesuffix("_gen")
        return f"{name} has not been given its parameters. Call it: {name}(...)."
    remedy = f" For a whole {library} model, use {_ADAPTERS[library]}." if library in _ADAPTERS else ""
    return (
        f"{kind.__name__} is not a distribution that can give u-values. Use one from scipy.stats, such as "
        f"stats.norm(0, 1), or from upc.distributions; or pass your own u-values to upc.precomputed.{remedy}"
    )


def as_distribution(obj: Any) -> Distribution:
    """One of our distributions, from ours, a frozen SciPy one, or one of SciPy's random variables."""
    if isinstance(obj, Distribution):
        return obj
    if isinstance(obj, Description):
        return obj._build()  # noqa: SLF001
    if is_random_variable_class(type(obj)):
        return from_random_variable(obj)
    if type(obj).__name__ == "poisson_binomial_frozen":
        return from_family(obj.dist, {})
    if isinstance(getattr(obj, "dist", None), stats.rv_continuous | stats.rv_discrete):
        by_position = dict(zip([*shape_names(obj.dist), "loc", "scale"], obj.args, strict=False))
        return from_family(obj.dist, by_position | obj.kwds)
    if type(obj).__module__.startswith("scipy.stats") and (converted := _frozen_multivariate(obj)):
        return converted
    raise InputError(_refusal(obj))

"""SciPy's newer random variables, taken apart into our own distributions.

SciPy has no public way to see how one was built, so this reads private attributes. A class that is not
recognised is used only through its public methods, or refused.
"""

from typing import Any, Self

import numpy as np
from scipy import stats

from upc_widgets._errors import InputError
from upc_widgets._types import BoolArray, FloatArray
from upc_widgets.distributions._base import Distribution, ElementError, ParameterMap
from upc_widgets.distributions._classic import from_family
from upc_widgets.distributions._counts import Binomial
from upc_widgets.distributions._frozen import SciPyFamily, Uniform
from upc_widgets.distributions._mixtures import Mixture
from upc_widgets.distributions._parameters import first
from upc_widgets.distributions._restricted import Truncated
from upc_widgets.distributions._transformed import Affine, Folded, Monotone, OrderStatistic
from upc_widgets.distributions._univariate import Tails, Univariate, confined, require_univariate


def _ancestry(kind: type) -> set[str]:
    return {parent.__name__ for parent in kind.__mro__ if parent.__module__.startswith("scipy.stats")}


def is_random_variable_class(kind: type) -> bool:
    return "_ProbabilityDistribution" in _ancestry(kind)


class _Opaque(Univariate):
    """A user's own random variable, built afresh for each chunk of draws."""

    def __init__(self, kind: type, parameters: dict[str, Any]) -> None:
        self.kind, self.parameters = kind, parameters

    def map_parameters(self, change: ParameterMap) -> Self:
        return type(self)(self.kind, {k: change(k, v, 0) for k, v in self.parameters.items()})

    @property
    def has_atoms(self) -> bool:
        return "DiscreteDistribution" in _ancestry(self.kind)

    def validate(self) -> None:
        bad = np.isnan(self.support()[0])
        if bad.any():
            given = " and ".join(f"{name} is {first(value, bad)}" for name, value in self.parameters.items())
            raise ElementError(f"{given}, which the distribution does not allow.", np.asarray(bad))

    def support(self) -> tuple[Any, Any]:
        low, high = self.kind(**self.parameters).support()
        return low, high

    def is_atom(self, x: FloatArray) -> BoolArray:
        low, high = self.support()
        return np.asarray(self.has_atoms & (x == np.floor(x)) & (x >= low) & (x <= high) & np.isfinite(x))

    def tails(self, x: FloatArray) -> Tails:
        variable = self.kind(**self.parameters)
        low, high = variable.support()
        x = np.floor(x) if self.has_atoms else x
        return confined(Tails(np.real(variable.logcdf(x)), np.real(variable.logccdf(x))), x < low, x >= high)

    def tails_before(self, x: FloatArray) -> Tails:
        return self.tails(np.ceil(x) - 1 if self.has_atoms else x)


def _classic_family(kind: type) -> Any:
    """The family that `make_distribution` wrapped, if it wrapped one: its formulas are bound to it."""
    owners = (getattr(member, "__self__", None) for member in vars(kind).values())
    return next((o for o in owners if isinstance(o, stats.rv_continuous | stats.rv_discrete)), None)


def _transformed(variable: Any, name: str) -> Distribution:
    base = require_univariate(from_random_variable(variable._dist), "a transformed random variable")
    given = variable._original_parameters
    match name:
        case "ShiftedScaledDistribution":
            return Affine(base, given.get("loc", 0.0), given.get("scale", 1.0))
        case "TruncatedDistribution":
            return Truncated(base, given["lb"], given["ub"])
        case "FoldedDistribution":
            return Folded(base)
        case "OrderStatisticDistribution":
            return OrderStatistic(base, given["r"], given["n"])
        case "MonotonicTransformedDistribution":
            with np.errstate(all="ignore"):
                # An array inside the function could not be sliced by draw.
                if np.ndim(variable._g(np.float64(1.0))) == 0:
                    return Monotone(base, variable._g, variable._h, rising=bool(variable._increasing))
    raise InputError(
        "this transformed random variable cannot be split by draw. Transform the values instead, and give "
        "the distribution of the transformed values."
    )


def from_random_variable(variable: Any) -> Distribution:
    kind = type(variable)
    name = kind.__name__ if kind.__module__.startswith("scipy.stats") else ""
    if name == "Mixture":
        parts = [from_random_variable(component) for component in variable.components]
        return Mixture(
            variable.weights, [require_univariate(part, "a Mixture's component") for part in parts]
        )
    if np.all(variable._invalid):
        # SciPy has already replaced the parameters with NaN, so the one at fault cannot be named.
        raise InputError(f"SciPy finds the parameters of {variable!s:.60} invalid. Check their ranges.")
    if "TransformedDistribution" in _ancestry(kind):
        return _transformed(variable, name)
    given = dict(variable._original_parameters)
    match name:
        case "Normal" | "StandardNormal":
            return SciPyFamily(stats.norm, loc=given.get("mu", 0.0), scale=given.get("sigma", 1.0))
        case "Logistic":
            return SciPyFamily(stats.logistic)
        case "Uniform":
            return Uniform(**given)
        case "Binomial":
            return Binomial(**given)
    family = _classic_family(kind)
    return _Opaque(kind, given) if family is None else from_family(family, given)

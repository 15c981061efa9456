"""Which sites of a NumPyro model depend on which. A model has no graph, so each is changed in turn."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import numpy as np

from upc_widgets._types import Array
from upc_widgets.adapters._lags import holds_the_past
from upc_widgets.adapters._reading import Constraint, Reading, Variable
from upc_widgets.adapters.numpyro._laws import kind, unwrapped
from upc_widgets.adapters.numpyro._trace import FAILURES, Trace, is_same, sample_sites, with_arrays


def _is_numbers(x: Any) -> bool:
    return hasattr(x, "shape") and getattr(getattr(x, "dtype", None), "kind", "") in tuple("biuf")


def _shuffled(array: Any) -> Any:
    """Other data with the same mean, spread and support, so that standardising by them changes nothing."""
    return np.asarray(array)[np.random.default_rng(0).permutation(len(array))]


class Dependence:
    """Runs a model at one draw, with one site changed, to see what follows."""

    def __init__(self, model: partial[Any], draw: Mapping[str, Array]) -> None:
        self.model, self.draw = model, draw
        self.sites = sample_sites(model, draw)
        self.latent = [name for name, site in self.sites.items() if not site["is_observed"]]
        self._changed: dict[str, Trace] = {}

    def _with_other_data(self, name: str) -> Trace:
        value = np.asarray(self.sites[name]["value"])

        def changed(x: Any) -> Any:
            # The argument that holds the data may also be used directly, as a predictor.
            return _shuffled(x) if _is_numbers(x) and is_same(x, value) else x

        args, kwargs = with_arrays(changed, (self.model.args, self.model.keywords))
        model: Callable[[], Any] = partial(self.model.func, *args, **kwargs)
        return sample_sites(model, {**self.draw, name: _shuffled(value)}, [name])

    def _after_changing(self, name: str) -> Trace:
        if name not in self._changed:
            value = np.asarray(self.sites[name]["value"])
            try:
                if self.sites[name]["is_observed"]:
                    trace = self._with_other_data(name) if value.ndim and value.size > 1 else self.sites
                else:
                    other = value * 1.1 + 0.1 if value.dtype.kind == "f" else np.abs(value - 1)
                    trace = sample_sites(self.model, {**self.draw, name: other})
            except FAILURES:
                trace = self.sites
            self._changed[name] = trace
        return self._changed[name]

    def children(self, name: str, part: str = "fn") -> set[str]:
        """The sites whose distribution, or else whose `"value"`, moves with this one's value."""
        after = self._after_changing(name)
        return {k for k, site in self.sites.items() if k in after and not is_same(site[part], after[k][part])}

    def uses_own_past(self, name: str) -> bool:
        """Whether an observed site's distribution is made from its own data, or from lagged copies."""
        data = np.asarray(self.sites[name]["value"])
        arrays = [x for x in jax.tree.leaves((self.model.args, self.model.keywords)) if _is_numbers(x)]
        lagged = any(holds_the_past(np.asarray(x), data, least_lag=1) for x in arrays)
        return lagged or name in self.children(name)

    def descendants(self, name: str) -> set[str]:
        found: set[str] = set()
        new = self.children(name)
        while new:
            found |= new
            new = set().union(*map(self.children, new)) - found
        return found - {name}


def _bounded_priors(sites: Trace) -> dict[str, Any]:
    """The improper priors that have a bound, each with its support."""
    priors = {name: unwrapped(site["fn"])[0] for name, site in sites.items()}
    supports = {name: fn.support for name, fn in priors.items() if kind(fn) == "ImproperUniform"}
    supports = {name: getattr(support, "base_constraint", support) for name, support in supports.items()}
    return {k: x for k, x in supports.items() if hasattr(x, "lower_bound") or hasattr(x, "upper_bound")}


def _held_beyond(factor: Variable, dependence: Dependence) -> Variable | None:
    """An observed site whose value is a bounded latent one, under that one's name and with its bounds."""
    for name, support in _bounded_priors(dependence.sites).items():
        if factor.name not in dependence.children(name, "value"):
            continue
        if is_same(dependence.sites[name]["value"], dependence.sites[factor.name]["value"]):
            ends = getattr(support, "lower_bound", -np.inf), getattr(support, "upper_bound", np.inf)
        else:
            ends = factor.values.min(axis=0), factor.values.max(axis=0)
        lower, upper = (np.asarray(end)[None] for end in ends)
        return replace(factor, name=name, constraint=Constraint(lower, upper))
    return None


def add_ancestry(reading: Reading, dependence: Dependence, asked: Iterable[str]) -> None:
    """Record who descends from the sites in `asked`, and from every site if censored values are imputed."""
    held = {factor.name: x for factor in reading.imputed if (x := _held_beyond(factor, dependence))}
    latent = dependence.latent
    roots = dict.fromkeys([*asked, *(latent if held else ())])
    below = {name: dependence.descendants(name) for name in roots if name in dependence.sites}

    def ancestors(name: str, among: Iterable[str]) -> tuple[str, ...]:
        return tuple(root for root in among if name in below.get(root, ()))

    reading.variables = [
        replace(
            x,
            ancestors=ancestors(x.name, latent),
            depends_on_past=x.is_observed and dependence.uses_own_past(x.name),
        )
        for x in reading.variables
    ]
    reading.imputed = [replace(x, ancestors=ancestors(name, latent)) for name, x in held.items()]
    reading.observed = {k: replace(x, ancestors=ancestors(k, roots)) for k, x in reading.observed.items()}

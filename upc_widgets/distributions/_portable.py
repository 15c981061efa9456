"""A distribution as plain data, for a saved file. Only the families listed here are ever built from one."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special, stats

from upc_widgets._types import Array
from upc_widgets.distributions._categorical import Categorical, PointMass
from upc_widgets.distributions._counts import (
    Bernoulli,
    BetaBinomial,
    Binomial,
    DiscreteWeibull,
    NegativeBinomial,
    Poisson,
)
from upc_widgets.distributions._frozen import SciPyFamily, Uniform, builtin_name
from upc_widgets.distributions._mixtures import Hurdle, Mixture, ZeroInflated
from upc_widgets.distributions._restricted import Clipped, Truncated
from upc_widgets.distributions._transformed import Affine, Folded, Monotone, OrderStatistic
from upc_widgets.distributions._univariate import Univariate

# Files hold these names, and those of the classes' arguments. Renaming either needs a new format.
_KINDS: dict[str, type[Univariate]] = {
    kind.__name__: kind
    for kind in (
        Affine, Bernoulli, BetaBinomial, Binomial, Categorical, Clipped, DiscreteWeibull, Folded, Hurdle,
        Mixture, Monotone, NegativeBinomial, OrderStatistic, PointMass, Poisson, Truncated, Uniform,
        ZeroInflated,
    )
}  # fmt: skip
_FUNCTIONS = {"exp": np.exp, "log": np.log, "expit": special.expit, "logit": special.logit}


class _OwnCodeError(Exception):
    """Part of the distribution is a class or a function that has no name here."""


def is_portable(law: Univariate) -> bool:
    try:
        describe(law, lambda _: "")
    except _OwnCodeError:
        return False
    return True


def describe(value: Any, put: Callable[[Array], str]) -> Any:
    """JSON for a portable law. `put` stores an array, and returns its name."""
    if isinstance(value, np.ndarray):
        return {"array": put(value)}
    if isinstance(value, list | tuple):
        return [describe(one, put) for one in value]
    if isinstance(value, SciPyFamily) and (name := builtin_name(value.family)):
        return {"scipy": name, "arguments": {k: describe(v, put) for k, v in value.parameters.items()}}
    if type(value) in _KINDS.values():
        names = inspect.signature(type(value)).parameters
        return {
            "kind": type(value).__name__,
            "arguments": {k: describe(getattr(value, k), put) for k in names},
        }
    for name, function in _FUNCTIONS.items():
        if value is function:
            return {"function": name}
    if value is None or isinstance(value, bool | str):
        return value
    raise _OwnCodeError


def restore(kept: Any, get: Callable[[str], Array]) -> Any:
    if isinstance(kept, list):
        return tuple(restore(one, get) for one in kept)
    if not isinstance(kept, dict):
        return kept
    if "array" in kept:
        return get(kept["array"])
    if "function" in kept:
        return _FUNCTIONS[kept["function"]]
    arguments = {name: restore(one, get) for name, one in kept["arguments"].items()}
    if "kind" in kept:
        return _KINDS[kept["kind"]](**arguments)
    family = vars(stats).get(kept["scipy"])
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        raise ValueError(f"SciPy has no family {kept['scipy']!r}")
    return SciPyFamily(family, **arguments)

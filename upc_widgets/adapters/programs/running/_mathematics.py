"""The functions that have the same name and meaning in both languages."""

from typing import Any

import numpy as np
from scipy import special

from upc_widgets.adapters.programs.running import _arithmetic as arithmetic
from upc_widgets.adapters.programs.running._arithmetic import Function, each, monotone, reduced
from upc_widgets.adapters.programs.running._graph import SUMMARY

ARCS = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_COMPARISONS: dict[str, Any] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "&&": np.logical_and,
    "||": np.logical_or,
    "!": np.logical_not,
}


def inverse_cloglog(x: Any) -> Any:
    return -np.expm1(-np.exp(x))


def variance(x: Any, axis: int) -> Any:
    return np.var(x, axis=axis, ddof=1) if len(x) > 1 else np.zeros(x.shape[1:])


SHARED: dict[str, Function] = {
    **{sign: each(function, real=False) for sign, function in _COMPARISONS.items()},
    **{name: each(getattr(np, name)) for name in ("sin", "cos", "tan", "cosh", "trunc")},
    **{name: monotone(getattr(np, name)) for name in ("exp", "log", "sqrt", "sinh", "tanh")},
    **{f"a{name}": monotone(getattr(np, f"arc{name}")) for name in ARCS},
    "+": arithmetic.add,
    "-": arithmetic.subtract,
    "negate": arithmetic.negate,
    "^": arithmetic.power,
    "pow": arithmetic.power,
    "abs": each(np.abs, real=False),
    "logit": monotone(special.logit),
    "step": each(lambda x: np.heaviside(x, 1.0)),
    "sum": arithmetic.total,
    "prod": reduced(np.prod),
    "mean": reduced(np.mean, SUMMARY),
    "sd": reduced(lambda x, axis: np.sqrt(variance(x, axis)), SUMMARY),
}

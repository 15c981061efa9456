"""Numbers, verdicts and values as people read them."""

import math
from collections.abc import Callable
from typing import Any

# A verdict is never told by colour alone.
MARKS = {"misfit": "✖", "suspect": "▲", "no evidence": "○", "not run": "–"}
# Combining and adjusting multiply the floor by the number of draws or of checks.
_NEAR_FLOOR = 1e-294
_NAMED_AFTER = {
    "anderson_darling": "Anderson-Darling",
    "cramer_von_mises": "Cramér-von Mises",
    "hoeffding": "Hoeffding",
    "kolmogorov_smirnov": "Kolmogorov-Smirnov",
    "kruskal_wallis": "Kruskal-Wallis",
    "mann_whitney": "Mann-Whitney",
    "moran": "Moran's I",
    "spearman": "Spearman",
}


def format_p(p: float | None) -> str:
    """Two significant digits: a combined p-value is too noisy for more."""
    if p is None or math.isnan(p):
        return "–"
    if p >= 0.995:
        return "1"
    return f"{p:#.2g}" if p >= 0.000995 else f"{p:.1e}".replace("e-0", "e-")


def format_p_cell(p: float | None) -> str:
    """Like `format_p`, but a value that comes from the floor of 1e-300 is shown as a limit."""
    if p is not None and p < _NEAR_FLOOR:
        return f"<1e{math.ceil(math.log10(max(p, 1e-300)) - 0.01)}"
    return format_p(p)


def p_statement(p: float) -> str:
    text = format_p_cell(p)
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"


def describe_effect(effect: float, test: str) -> str:
    """With its scale: a gap between two probabilities or, for extremes, a normal score."""
    return "–" if math.isnan(effect) else f"{'|z|' if test == 'extreme' else 'gap'} {format_effect(effect)}"


def format_effect(effect: float) -> str:
    if math.isnan(effect):
        return "–"
    return f"{effect:.2g}" if effect < 0.01 or effect >= 1000 else f"{effect:.2f}"


def format_test(test: str) -> str:
    return _NAMED_AFTER.get(test, test)


def function_name(function: Callable[..., Any]) -> str:
    return str(getattr(function, "__name__", None) or repr(function))


def as_code(value: Any, name_of: Callable[[Any], str] = function_name) -> str:
    """Like `repr`, but functions and infinities can be read back."""
    if isinstance(value, float) and not math.isfinite(value):
        return f"float('{value}')"
    if type(value) is tuple:
        return f"({', '.join(as_code(one, name_of) for one in value)}{',' * (len(value) == 1)})"
    return name_of(value) if callable(value) else repr(value)

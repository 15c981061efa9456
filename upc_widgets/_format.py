"""Numbers, verdicts and values as people read them."""

import math
from collections.abc import Callable
from typing import Any

# A verdict is never told by colour alone.
MARKS = {"misfit": "✖", "suspect": "▲", "no evidence": "○", "not run": "–"}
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

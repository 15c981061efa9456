"""Numbers and verdicts as people read them."""

import math

# A verdict is never told by colour alone.
MARKS = {"misfit": "✖", "suspect": "▲", "no evidence": "○", "not run": "–"}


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

"""Choosing an axis on which skewed numbers do not pile up in one place."""

from collections.abc import Sequence
from typing import Any

import altair as alt
import numpy as np

from upc_widgets._types import FloatArray


def is_skewed(x: FloatArray) -> bool:
    """Whether a linear axis would crowd half of these finite values into about a tenth of its length."""
    if x.size < 10:
        return False
    low, first, middle, third, high = np.quantile(x, [0, 0.25, 0.5, 0.75, 1])
    return bool(min(middle - low, high - middle, 1.5 * (third - first)) < 0.11 * (high - low))


def suits_log(x: FloatArray) -> bool:
    return bool(x.min() > 0 and not is_skewed(np.log(x)))


def kind_of_axis(kind: str, x: FloatArray) -> str:
    """A covariate's kind, with "log" for numbers that are better drawn so."""
    finite = x[np.isfinite(x)]
    return "log" if kind == "number" and is_skewed(finite) and suits_log(finite) else kind


def is_crowded(labels: Sequence[str]) -> bool:
    """Whether these levels would run together along an axis, unless they are slanted."""
    return len(labels) * max(map(len, labels), default=0) > 36


def continuous_x(kind: str, title: str, padding: int, ticks: int) -> Any:
    if kind == "date":
        scale = alt.Scale(type="utc", padding=padding)
        return alt.X("x:T", title=title, scale=scale).axis(tickCount=ticks, grid=False)
    if kind == "log":
        x = alt.X(
            "x:Q", title=f"{title} (log axis)", scale=alt.Scale(type="log", nice=False, padding=padding)
        )
        return x.axis(tickCount=ticks, grid=False, labelOverlap="greedy", labelSeparation=8)
    scale = alt.Scale(zero=False, nice=False, padding=padding)
    return alt.X("x:Q", title=title, scale=scale).axis(tickCount=ticks, grid=False)

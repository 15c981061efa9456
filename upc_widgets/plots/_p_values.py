"""Plots of p-values: across draws, and across related checks."""

from collections.abc import Mapping, Sequence
from typing import Any

import altair as alt
import numpy as np

from upc_widgets._format import format_p
from upc_widgets._types import FloatArray
from upc_widgets.checks._check import Check, definition_of
from upc_widgets.plots._colours import GREY, MAIN
from upc_widgets.plots._panel import Columns, Panel, Source, texts

_EDGES = np.linspace(0, 1, 21)
_MOST_REFITS = 40


def p_panel(p_draws: FloatArray, null_p_draws: Sequence[FloatArray] = ()) -> Panel:
    def density(p: FloatArray) -> FloatArray:
        counts = np.bincount(np.minimum(p * 20, 19).astype(int), minlength=20)
        return (counts * 20 / p.size).round(3)

    refits = np.array([density(p) for p in null_p_draws if p.size][:_MOST_REFITS]).reshape(-1, 20)
    centres = (_EDGES[:-1] + 0.025).round(3)
    data: dict[str, Columns] = {
        "bars": {"x": _EDGES[:-1].round(2), "x2": _EDGES[1:].round(2), "y": density(p_draws)},
        "refits": {"x": centres[None, :], "y": refits, "line": np.arange(len(refits))[:, None]},
        "level": {"y": np.ones(1)},
    }
    guide = (
        "The test runs once in each posterior draw. Averaged over data sets from a true model, its p-values "
        "follow the dashed line, though any one data set strays from it. A pile at zero is evidence of "
        "misfit. Grey curves, if any, are refits to simulated data."
    )
    return Panel("p-values across draws", guide, density_template, ("p",), data)


def density_template(source: Source, of: str) -> Any:
    """Bars of a density on (0, 1), under a line at 1."""
    x = alt.X("x:Q", title=of, scale=alt.Scale(domain=[0, 1])).axis(tickCount=5, grid=False, format=".1f")
    y = alt.Y("y:Q", title="density").axis(tickCount=4, minExtent=24)
    tooltip = [
        alt.Tooltip("x:Q", title="from"),
        alt.Tooltip("x2:Q", title="to"),
        alt.Tooltip("y:Q", title="density"),
    ]
    bars = source("bars").mark_rect(color=MAIN, opacity=0.75, x2Offset=-1, aria=False)
    if of == "p":
        null = source("refits").mark_line(color=GREY, opacity=0.5, strokeWidth=0.8, aria=False)
        null = null.encode(x, y, detail="line:O")
    else:
        null = source("band").mark_rect(color=GREY, opacity=0.25, aria=False).encode(y, y2="y2:Q")
    return alt.layer(
        bars.encode(x, y, x2="x2:Q", y2=alt.datum(0), tooltip=tooltip),
        null,
        source("level").mark_rule(color=GREY, strokeDash=[5, 3], strokeWidth=1.5, aria=False).encode(y),
    )


def strip_panel(relatives: Mapping[str, float], check: Check) -> Panel:
    """A check whose p-value is NaN, since it has not run or cannot, keeps its place and has no bar."""
    p = np.array(list(relatives.values()))
    bars = {
        "label": texts(relatives),
        "y": np.nan_to_num(-np.log10(p)).round(3),
        "p": texts(map(format_p, p)),
        "colour": texts(MAIN if one == check else GREY for one in definition_of(check).relatives().values()),
    }
    guide = (
        "The combined p-value at each lag, not adjusted for there being several. A taller bar is a smaller "
        "p-value, and the dashed line is 0.05."
    )
    return Panel(
        "p-values by lag", guide, _strip_template, (), {"bars": bars, "level": {"y": -np.log10([0.05])}}
    )


def _strip_template(source: Source) -> Any:
    x = alt.X("label:N", title="lag", sort=None).axis(labelAngle=0)
    y = alt.Y("y:Q", title="−log₁₀ p").axis(tickCount=3, minExtent=24)
    tooltip = [alt.Tooltip("label:N", title="lag"), "p:N"]
    return alt.layer(
        source("bars").mark_bar(aria=False).encode(x, y, alt.Color("colour:N", scale=None), tooltip=tooltip),
        source("level").mark_rule(color=GREY, strokeDash=[5, 3], aria=False).encode(y),
    )

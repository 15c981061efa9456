"""The signed correlation of u-values at a run of lags."""

from collections.abc import Mapping
from typing import Any

import altair as alt
import numpy as np

from upc_widgets._format import format_p_cell
from upc_widgets.plots._colours import GREY, MAIN
from upc_widgets.plots._panel import Panel, Source, texts
from upc_widgets.results._result import Result

_GUIDE = (
    "Spearman's correlation between u-values this many rows apart, averaged over draws. If the model is "
    "right, one draw's bar ends in the grey range 95% of the time. A slow decay is autocorrelation, and a "
    "wave is a season. Click a bar to test that lag."
)


def lags_panel(results: Mapping[int, Result | None], chosen: int) -> Panel:
    """`results` are of the Spearman test. A lag that has not run yet keeps its place, with no bar."""
    ran = list(results.values())
    limit = np.array([0.0 if r is None else 1.96 / np.sqrt(r.n - 1) for r in ran]).round(4)
    bars = {
        "lag": np.array(list(results)),
        "y": np.array([0.0 if r is None else r.statistics.mean() for r in ran]).round(4),
        "low": -limit,
        "high": limit,
        "p": texts(format_p_cell(None if r is None else r.p) for r in ran),
        "colour": texts(MAIN if lag == chosen else GREY for lag in results),
    }
    return Panel("Correlation by lag", _GUIDE, _template, (), {"bars": bars}, tuple(map(str, results)))


def _template(source: Source) -> Any:
    x = alt.X("lag:O", title=None, scale=alt.Scale(paddingInner=0)).axis(labelAngle=0, ticks=False)
    tooltip = ["lag:O", alt.Tooltip("y:Q", title="correlation", format=".2f"), "p:N"]

    def y(field: str) -> Any:
        return alt.Y(f"{field}:Q", title=None, stack=None).axis(tickCount=3, minExtent=24)

    bars = source("bars")
    return alt.layer(
        # The whole column takes the click, since a bar may have no height.
        bars.mark_bar(opacity=0, cursor="pointer", aria=False).encode(x, tooltip=tooltip),
        bars.mark_bar(color=GREY, opacity=0.2, aria=False).encode(x, y("low"), y2="high:Q", tooltip=tooltip),
        bars.mark_bar(width=alt.RelativeBandSize(0.6), cursor="pointer", aria=False).encode(
            x, y("y"), alt.Color("colour:N", scale=None), tooltip=tooltip
        ),
    )

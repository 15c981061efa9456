"""Observed counts beside expected ones: of every value, and of those that `Frequency` compares."""

from typing import Any

import altair as alt
import numpy as np

from upc_widgets._types import FloatArray
from upc_widgets.checks._tally import Tally
from upc_widgets.plots._colours import GREY, HIGH, LOW, MAIN
from upc_widgets.plots._panel import Columns, Panel, Source, shortened, texts
from upc_widgets.selection._rows import Rows

_MOST_BARS, _MOST_CELLS = 40, 16
_ROOTOGRAM_GUIDE = (
    "Bars count the rows with each value, on a square-root scale. Grey dots are what the model expects, with "
    "about a 90% range. An orange bar is too tall for it, and a blue one too short. Orange at both ends with "
    "blue between is overdispersion; orange at 0 with blue just after it is excess zeros."
)
_TALLY_GUIDE = (
    "Dots are the counts observed. The grey dash is what the model expects, and the grey bar is about where "
    "one draw expects the count 95% of the time."
)


def has_rootogram(rows: Rows) -> bool:
    predictions, outcome = rows.block.predictions, rows.block.outcome
    if predictions is None or outcome is None or not predictions.is_discrete:
        return False
    y = outcome[:, rows.keep]
    return bool((y == np.round(y[:1])).all())


def rootogram_panel(rows: Rows) -> Panel:
    block = rows.block
    predictions = block.require_predictions("a rootogram")
    if not has_rootogram(rows):
        raise block.error(
            f"a rootogram counts whole numbers that are known exactly, and these {predictions.family} data "
            "are not all such. Use upc.plots.predicted."
        )
    assert block.outcome is not None
    elements = np.flatnonzero(rows.keep)
    y = block.outcome[0, elements]
    if predictions.categories:
        starts = np.arange(float(len(predictions.categories)))
        labels = list(predictions.categories)
    else:
        lower, upper = predictions.interval(elements[:: -(-elements.size // 200)])
        low, high = predictions.support()
        starts, labels = _bins(
            np.concatenate([y, lower, upper]), y, low[elements].min(), high[elements].max()
        )
    observed = np.bincount(np.searchsorted(starts[1:], y, side="right"), minlength=starts.size)
    below = predictions.expected_below(starts[1:], elements)
    expected = np.maximum(np.diff(below, prepend=0.0, append=float(y.size), axis=1), 0.0)
    # Rows with unlike chances vary less than a binomial does, so the range errs on the wide side.
    repeats = (-(-2000 // len(expected)), *expected.shape)
    counts = np.random.default_rng(0).binomial(y.size, np.minimum(expected / y.size, 1.0), repeats)
    least, most = np.quantile(counts, [0.05, 0.95], axis=(0, 1), method="inverted_cdf")
    columns: Columns = {
        "value": texts(labels),
        "observed": observed,
        "expected": expected.mean(axis=0).round(3),
        "lower": least,
        "upper": most,
        "colour": texts(np.where(observed > most, HIGH, np.where(observed < least, LOW, MAIN)).tolist()),
    }
    name = shortened(block.name, 40)
    options = (name, not predictions.categories)
    # The axis may have no room for that label.
    pooled = f"; the last bar is {labels[-1]}" if len(labels) > 12 and labels[-1].endswith("+") else ""
    return Panel(
        f"Counts of {name}{pooled}", _ROOTOGRAM_GUIDE, _rootogram, options, {"bars": columns}, tuple(labels)
    )


def _bins(likely: FloatArray, y: FloatArray, low: float, high: float) -> tuple[FloatArray, list[str]]:
    """The first value of each bar, and its label. The end bars take in whatever lies beyond them."""
    first, last = likely.min(), likely.max()
    first = low if first - low <= 5 else first
    if last - first >= _MOST_BARS:
        # A long, thin tail should not cost the common values their own bars.
        last = max(np.quantile(y, 0.95, method="higher"), first + _MOST_BARS - 1)
    width = np.ceil((last - first + 1) / _MOST_BARS)
    # The lowest possible value keeps a bar to itself, since that is where zeros pile up.
    starts = np.unique(np.append(np.arange(first + (first == low), last + 1, width), first))
    ends = np.append(starts[1:] - 1, high)
    labels = [f"{a:.0f}" if a == b else f"{a:.0f}–{b:.0f}" for a, b in zip(starts, ends, strict=True)]
    if first > low:
        labels[0] = f"≤{ends[0]:.0f}"
    if starts[-1] < high:
        labels[-1] = f"{starts[-1]:.0f}+"
    return starts, labels


def _rootogram(source: Source, name: str, ordered: bool) -> Any:
    x = alt.X("value:N", title=name, sort=None).axis(
        labelAngle=0, labelOverlap=ordered, labelSeparation=4, ticks=False
    )

    def y(field: str) -> Any:
        return alt.Y(f"{field}:Q", title="rows", scale=alt.Scale(type="sqrt")).axis(tickCount=6, grid=False)

    bars, tooltip = source("bars"), ["value:N", "observed:Q", alt.Tooltip("expected:Q", format=",.1f")]
    return alt.layer(
        bars.mark_bar(opacity=0.6, aria=False).encode(
            x, y("observed").stack(None), alt.Color("colour:N", scale=None), tooltip=tooltip
        ),
        bars.mark_rule(color=GREY, aria=False).encode(x, y("lower"), y2="upper:Q"),
        bars.mark_circle(color=GREY, stroke="#222", strokeWidth=0.7, size=34, opacity=1, aria=False).encode(
            x, y("expected")
        ),
    )


def tally_panel(tally: Tally) -> Panel:
    cells = np.flatnonzero(np.broadcast_to(tally.sizes > 0, tally.observed.shape))
    worst = np.sort(
        cells[np.argsort(-np.abs(tally.departures().ravel()[cells]), kind="stable")[:_MOST_CELLS]]
    )
    values, strata = np.unravel_index(worst, tally.observed.shape)
    names = texts(
        tally.labels[v] + (f", where {tally.phrases[s]}" if len(tally.strata) > 1 else "")
        for v, s in zip(values, strata, strict=True)
    )
    observed, expected, variance = (
        x.ravel()[worst] for x in (tally.observed, tally.expected, tally.variance)
    )
    lower, upper = np.maximum(expected - 1.96 * np.sqrt(variance), 0), expected + 1.96 * np.sqrt(variance)
    columns: Columns = {
        "cell": names,
        "observed": observed.round(3),
        "expected": expected.round(3),
        "lower": lower.round(3),
        "upper": upper.round(3),
        "colour": texts(np.where(observed > upper, HIGH, np.where(observed < lower, LOW, MAIN)).tolist()),
    }
    title = "Counts, observed and expected"
    title += f": the worst {worst.size} of {cells.size}" if worst.size < cells.size else ""
    return Panel(title, _TALLY_GUIDE, _tally_template, (), {"cells": columns}, tuple(names))


def _tally_template(source: Source) -> Any:
    def x(field: str) -> Any:
        return alt.X(f"{field}:Q", title="rows", scale=alt.Scale(zero=True)).axis(tickCount=5, grid=False)

    cells, y = source("cells"), alt.Y("cell:N", title=None, sort=None).axis(labelLimit=190)
    tooltip = ["cell:N", *(alt.Tooltip(f"{name}:Q", format=",.1~f") for name in ("observed", "expected"))]
    return alt.layer(
        cells.mark_rule(color=GREY, opacity=0.3, strokeWidth=11, aria=False).encode(
            x("lower"), y, x2="upper:Q"
        ),
        cells.mark_tick(color=GREY, size=13, thickness=2, opacity=1, aria=False).encode(x("expected"), y),
        cells.mark_circle(size=60, opacity=1, aria=False).encode(
            x("observed"), y, alt.Color("colour:N", scale=None), tooltip=tooltip
        ),
    )

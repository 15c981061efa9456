"""U-values against a covariate: one draw's points, under quartiles taken over many draws."""

from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import altair as alt
import numpy as np
from scipy import special

from upc_widgets._types import BoolArray, FloatArray, IntArray
from upc_widgets.plots._colours import GREY
from upc_widgets.plots._ecdf import Shown
from upc_widgets.plots._labels import level_labels
from upc_widgets.plots._panel import Columns, Panel, Source, shortened, texts
from upc_widgets.plots._scales import continuous_x, is_crowded, kind_of_axis
from upc_widgets.selection._as_levels import covariate_named
from upc_widgets.selection._by_draw import Quarters, quarters
from upc_widgets.selection._rows import Rows
from upc_widgets.selection._strata import Cut, Groups, Selected, cut
from upc_widgets.stats._histograms import folded, group_counts, mean_u
from upc_widgets.stats._scores import BINS, Scores
from upc_widgets.uvalues._covariate import Covariate
from upc_widgets.uvalues._fit import evenly

_MOST_POINTS, _MOST_LEVELS, _DRAWS = 400, 12, 40
_QUARTILES = {"high": "upper quartile", "y": "median", "low": "lower quartile"}

_GUIDE = (
    "Dots are the u-values of one draw. The grey shape spans the lower to the upper quartile over many "
    "draws, with a line at the median. If the model is right, these follow the three dashed lines: a slope "
    "or a bend is a missing effect, and a funnel is a changing variance."
)


@dataclass(frozen=True)
class _Binned:
    """The part of the plot that a brush does not change. `counts` are the bins' u-values, in some draws."""

    keep: BoolArray
    bins: Cut
    counts: IntArray
    centres: FloatArray
    # Of its axis.
    kind: str


_LATEST: WeakKeyDictionary[Scores, _Binned] = WeakKeyDictionary()


def _binned(placed: Rows, covariate: Covariate) -> _Binned:
    scores, latest = placed.scores, _LATEST.get(placed.scores)
    if latest and latest.bins.covariate is covariate and np.array_equal(latest.keep, placed.keep):
        return latest
    quantiles = None if covariate.kind == "category" else int(np.clip(placed.n // 40, 3, 12))
    bins, x = cut(placed, covariate, quantiles), covariate.numbers[placed.keep].astype(np.float64)
    counts = group_counts(scores.bins()[evenly(scores.n_draws, _DRAWS)], bins.codes, bins.sizes.size)
    centres = np.bincount(bins.codes[placed.keep] - 1, x, bins.sizes.size) / bins.sizes
    latest = _LATEST[scores] = _Binned(placed.keep, bins, counts, centres, kind_of_axis(covariate.kind, x))
    return latest


def covariate_panel(rows: Rows, name: str, label: str, strata: Groups, shown: Shown, spread: bool) -> Panel:
    covariate, scores = covariate_named(rows.block, name), rows.scores
    categorical = covariate.kind == "category"
    placed = Rows(rows.block)
    placed.keep = rows.keep & np.isfinite(covariate.numbers)
    points = np.flatnonzero(placed.keep)
    title = f"u against {label}"
    short: dict[int, str] = {}
    quartiles: Columns = {key: np.empty(0) for key in ("x", "low", "y", "high")}
    kind: str = covariate.kind
    if points.size:
        binned = _binned(placed, covariate)
        bins, counts, kind = binned.bins, binned.counts, binned.kind
        gaps = np.abs(mean_u(folded(counts) if spread else counts) - 0.5)
        # The levels that have a curve beside this plot come first.
        is_selection = isinstance(strata, Selected)
        coloured = strata.codes == 1 if is_selection else np.isin(strata.codes - 1, list(shown.colour_of))
        has_curve = np.bincount(bins.codes[coloured], minlength=bins.sizes.size + 1)[1:] > 0
        worst = np.lexsort((-gaps * np.sqrt(bins.sizes), ~has_curve))
        most = _MOST_LEVELS if is_selection else min(int(has_curve.sum()), _MOST_LEVELS)
        is_ordered = getattr(covariate.column.dtype, "ordered", False)
        drawn = np.sort(worst if worst.size <= _MOST_LEVELS * (1 + is_ordered) else worst[:most])
        if drawn.size < worst.size:
            title += f": the worst {drawn.size} of {worst.size} levels"
            points = points[np.isin(bins.codes[points] - 1, drawn)]
        shares = np.cumsum(counts[drawn], axis=1) / counts[drawn].sum(axis=1, keepdims=True)
        low, middle, high = (((shares < q).sum(axis=1) + 0.5) / BINS for q in (0.25, 0.5, 0.75))
        centres = binned.centres[drawn]
        if categorical:
            codes = bins.first[drawn]
            short = dict(zip(codes.tolist(), level_labels(covariate, codes), strict=True))
            centres = texts(short.values())
        quartiles = {"x": centres, "low": low, "y": middle, "high": high}
    if points.size > _MOST_POINTS:
        # Even steps could fall in with a pattern in the rows, such as alternating groups.
        points = np.sort(np.random.default_rng(0).choice(points, _MOST_POINTS, replace=False))
    x = covariate.numbers[points].astype(np.float64)
    dots = {
        "x": texts(short[code] for code in covariate.codes[points].tolist()) if categorical else x,
        "y": special.ndtr(scores.z[0, points]).round(3),
        "colour": texts(shown.colour_of.get(code - 1, GREY) for code in strata.codes[points].tolist()),
        "index": rows.block.table.positions[points],
        "jitter": (
            np.random.default_rng(1).uniform(-55, 55, points.size) / max(quartiles["y"].size, 2)
        ).round(1),
    }
    data = {"quartiles": quartiles, "dots": dots, "levels": {"y": np.array([0.25, 0.5, 0.75])}}
    names = tuple(quartiles["x"]) if categorical else ()
    return Panel(title, _GUIDE, _template, (kind, label, is_crowded(names)), data, names)


def draw_covariate_panel(strata: Quarters, shown: Shown, positions: IntArray) -> Panel:
    """Each draw's u-values are binned by its own values of the covariate."""
    scores, covariate, rng = strata.scores, strata.covariate, np.random.default_rng(0)
    draws = evenly(scores.n_draws, int(np.clip(2_000_000 // scores.n, 4, _DRAWS)))
    x = covariate.values(draws)
    points = rng.permutation(np.flatnonzero(strata.keep & np.isfinite(x).all(axis=0)))
    order = points[np.argsort(x[:, points], axis=1, kind="stable")]
    bins = np.array_split(order, int(np.clip(points.size // 40, 3, 12)), axis=1)
    bins = [one for one in bins if one.size]
    u = [special.ndtr(scores.z[draws[:, None], one]) for one in bins]
    low, middle, high = np.reshape([np.quantile(one, [0.25, 0.5, 0.75]) for one in u], (-1, 3)).T.round(3)
    centres = np.array([np.take_along_axis(x, one, axis=1).mean() for one in bins])
    points = np.sort(points[:_MOST_POINTS])
    codes = quarters(covariate, strata.keep, slice(1))[0, points]
    dots = {
        "x": x[0, points],
        "y": special.ndtr(scores.z[0, points]).round(3),
        "colour": texts(shown.colour_of.get(code - 1, GREY) for code in codes.tolist()),
        "index": positions[points],
    }
    quartiles = {"x": centres, "low": low, "y": middle, "high": high}
    data = {"quartiles": quartiles, "dots": dots, "levels": {"y": np.array([0.25, 0.5, 0.75])}}
    name = shortened(covariate.title, 40)
    return Panel(f"u against {name}", _GUIDE, _template, (kind_of_axis("number", x[0]), name, False), data)


def _template(source: Source, kind: str, name: str, is_slanted: bool) -> Any:
    y = alt.Y("y:Q", title="u", scale=alt.Scale(domain=[0, 1]))
    y = y.axis(values=[0, 0.25, 0.5, 0.75, 1], grid=False, format=".2f")
    low = alt.Y("low:Q", title="u")
    tooltip = [alt.Tooltip(f"{field}:Q", title=title, format=".2f") for field, title in _QUARTILES.items()]
    jitter = alt.ExprRef("datum.jitter") if kind == "category" else 0
    dots = source("dots").mark_circle(size=14, opacity=0.55, xOffset=jitter, aria=False)
    quartiles = source("quartiles")
    if kind == "category":
        x = alt.X("x:N", title=name, sort=None, scale=alt.Scale(type="band", paddingInner=0.25))
        x = x.axis(labelAngle=-45 if is_slanted else 0, labelLimit=110)
        shape = quartiles.mark_bar(color=GREY, opacity=0.3, aria=False)
        median = quartiles.mark_rect(stroke=GREY, strokeWidth=2.5, aria=False).encode(x, y, y2="y:Q")
    else:
        x = continuous_x(kind, name, 6, 4)
        shape = quartiles.mark_area(color=GREY, opacity=0.3, aria=False)
        median = quartiles.mark_line(color=GREY, strokeWidth=2.5, aria=False).encode(x, y)
    return alt.layer(
        shape.encode(x, low, y2="high:Q", tooltip=tooltip),
        dots.encode(x, y, alt.Color("colour:N", scale=None)),
        median,
        source("levels").mark_rule(color=GREY, strokeDash=[5, 3], aria=False).encode(y),
    )

"""The data over the model's predictions, on the data's own scale."""

from dataclasses import dataclass
from typing import Any

import altair as alt
import numpy as np

from upc_widgets._errors import quoted
from upc_widgets._types import Array, FloatArray, IntArray
from upc_widgets.plots._colours import GREY, HIGH, LOW, MAIN, palette
from upc_widgets.plots._labels import NAME_LENGTH, abbreviated, level_labels
from upc_widgets.plots._panel import Columns, Panel, Source, shortened, texts
from upc_widgets.plots._scales import continuous_x, is_crowded, kind_of_axis
from upc_widgets.selection._as_levels import covariate_named
from upc_widgets.selection._rows import Rows
from upc_widgets.selection._strata import cut, is_continuous
from upc_widgets.stats._frequencies import group_sums
from upc_widgets.uvalues._by_draw import FITTED
from upc_widgets.uvalues._predictions import Predictions
from upc_widgets.uvalues._row_table import censoring, recorded
from upc_widgets.uvalues._table import INDEX

_MOST_POINTS, _MOST_LEVELS, _MOST_CATEGORIES = 1000, 20, 8
_ENOUGH_VALUES = 2_000_000
_SHAPES = {"no": "circle", "interval": "square", "right": "triangle-up", "left": "triangle-down"}
_ROWS_GUIDE = (
    "Dots are the data. Behind each is the model's 90% interval for it, with a dash at its prediction. If "
    "the model is right, about one dot in ten is outside, orange above and blue below, with no pattern. A "
    "triangle is censored, and points to where the value lies."
)
_BINS_GUIDE = (
    "Dots are the data's averages, in bins. The line is the model's prediction of them, and the shape around "
    "it is where it expects 90% of them. A run of dots on one side is a missing effect."
)


@dataclass(frozen=True)
class _Axis:
    title: str
    kind: str
    # Shaped `(draws or 1, elements)`: places along the axis, and bins from 1, with 0 for rows left out.
    x: FloatArray
    codes: IntArray
    # The bins' names, for categories.
    labels: list[str]

    @property
    def form(self) -> tuple[str, str, bool]:
        """All that a template needs of it."""
        return self.kind, shortened(self.title, 40), is_crowded(self.labels)


def predicted_panel(rows: Rows, against: str | None = None) -> Panel:
    """By default against the fitted values if they vary, and else the position. It narrows `rows`."""
    block = rows.block
    predictions = block.require_predictions("a plot of the data over the predictions")
    assert block.outcome is not None
    if against is None:
        against = FITTED if block.has_fitted_values() else INDEX
    draws = predictions.some_draws(int(np.clip(_ENOUGH_VALUES // block.scores.n, 10, 200)))
    axis = _axis_by_draw(rows, against, draws) if block.is_by_draw(against) else _axis(rows, against)
    title = f"{shortened(block.name, 30)} against {shortened(axis.title, 40)}"
    if axis.labels and len(axis.labels) < (total := len(covariate_named(block, against).levels)):
        title += f": {len(axis.labels)} of {total} levels"
    is_exact = bool((block.outcome[0] == block.outcome[-1])[rows.keep].all())
    is_coded = predictions.is_unordered or len(predictions.categories) == 2
    # Censored data have no average, and nor do those with no variance.
    if is_exact and (is_coded or (rows.n > _MOST_POINTS and _has_variance(rows, predictions, draws))):
        return _bins_panel(rows, predictions, axis, draws, title)
    return _rows_panel(rows, predictions, axis, against, title)


def _has_variance(rows: Rows, predictions: Predictions, draws: IntArray) -> bool:
    return bool(np.isfinite(predictions.variance(draws)[:, rows.keep]).all())


def _bin_count(n: int) -> int:
    return int(np.clip(np.sqrt(n) / 2.5, 2, 30))


def _axis(rows: Rows, name: str) -> _Axis:
    covariate = rows.covariate(name)
    x, title = covariate.numbers.astype(float), abbreviated(rows.block.table, NAME_LENGTH)[covariate.name]
    rows.drop(~np.isfinite(x), f"{quoted(name)} is infinite")
    if covariate.kind != "category":
        bins = cut(rows, covariate, _bin_count(rows.n) if is_continuous(rows, covariate) else None)
        return _Axis(title, kind_of_axis(covariate.kind, x[rows.keep]), x[None], bins.codes[None], [])
    bins = cut(rows, covariate)
    if bins.sizes.size > _MOST_LEVELS:
        z = np.bincount(bins.codes, rows.scores.z[:50].clip(-8, 8).mean(axis=0))[1:] / np.sqrt(bins.sizes)
        rows.keep &= np.isin(bins.codes - 1, np.argsort(-np.abs(z), kind="stable")[:_MOST_LEVELS])
        bins = cut(rows, covariate)
    return _Axis(title, "category", x[None], bins.codes[None], level_labels(covariate, bins.first))


def _axis_by_draw(rows: Rows, name: str, draws: IntArray) -> _Axis:
    """Each draw bins the rows by its own values. Binning by their average would bend a true model's line."""
    covariate = rows.block.draw_covariate(name)
    x = covariate.values(draws)
    rows.drop(np.asarray(~np.isfinite(x).all(axis=0)), f"{quoted(name)} is missing")
    kept, count = np.flatnonzero(rows.keep), _bin_count(rows.n)
    codes = np.zeros(x.shape, np.intp)
    for own, values in zip(codes, x[:, kept], strict=True):
        _, places, sizes = np.unique(values, return_inverse=True, return_counts=True)
        own[kept] = ((np.cumsum(sizes) - sizes / 2) * count // kept.size)[places] + 1
    return _Axis(covariate.title, "number", x, codes, [])


def _bins_panel(rows: Rows, predictions: Predictions, axis: _Axis, draws: IntArray, title: str) -> Panel:
    assert rows.block.outcome is not None
    y, count = rows.block.outcome[0], int(axis.codes.max())
    codes = np.broadcast_to(axis.codes, (draws.size, y.size))
    sizes = group_sums(np.ones(1), codes, count)
    used = (sizes > 0).mean(axis=0) >= 0.25
    used = used if used.any() else sizes.any(axis=0)

    def average(values: Array) -> FloatArray:
        """Over each bin's rows and over the draws."""
        return np.asarray(group_sums(values, codes, count).sum(axis=0)[used] / sizes.sum(axis=0)[used])

    def series(seen: Array, mean: FloatArray, variance: FloatArray, own: float) -> list[FloatArray]:
        observed = average(seen)
        predicted = (average(mean) - own * observed) / (1 - own)
        gaps = group_sums(mean - seen, codes, count)[:, used] / np.maximum(sizes[:, used], 1)
        # Ties leave a bin empty in some draws.
        filled = sizes[:, used] > 0
        size = sizes.sum(axis=0)[used] / filled.sum(axis=0)
        reach = 1.645 * np.sqrt(average(variance) / size + gaps.var(axis=0, where=filled))
        return [observed, predicted, predicted - reach, predicted + reach, size.round()]

    names, name = predictions.categories, shortened(rows.block.name, 30)
    if predictions.is_unordered or len(names) == 2:
        commonest = np.argsort(-np.bincount(y[rows.keep].astype(int), minlength=len(names)), kind="stable")
        shown = sorted(commonest[:_MOST_CATEGORIES].tolist()) if predictions.is_unordered else [1]
        chances = ((k, predictions.chance_of(k, draws)) for k in shown)
        found = np.array([series(y == k, p, p * (1 - p), predictions.own_share) for k, p in chances])
        found[:, :4] = found[:, :4].clip(0, 1)
        labels = [names[k] for k in shown]
        name = f"share of {name}" + ("" if predictions.is_unordered else f" = {shortened(labels[0], 20)}")
    else:
        found = np.array([series(y, predictions.fitted(draws), predictions.variance(draws), 0.0)])
        labels, name = [name], f"mean of {name}"
    observed, predicted, lower, upper, size = found.swapaxes(0, 1)
    several, colours = len(labels) > 1, texts(palette(len(labels), False))[:, None]
    columns: Columns = {
        "x": (texts(axis.labels) if axis.labels else average(axis.x))[None, :],
        "observed": observed,
        "predicted": predicted,
        "lower": lower,
        "upper": upper,
        "rows": size,
        "series": texts(labels)[:, None],
        "colour": colours if several else _sides(observed, lower, upper),
        "shade": colours if several else texts([GREY])[:, None],
    }
    options = (axis.form, name, tuple(colours.ravel()) if several else ())
    return Panel(
        f"{title}, in bins", _BINS_GUIDE, _bins_template, options, {"bins": columns}, (*axis.labels, *labels)
    )


def _sides(observed: FloatArray, lower: FloatArray, upper: FloatArray) -> Array:
    return np.where(observed > upper, HIGH, np.where(observed < lower, LOW, MAIN)).astype(object)


def _rows_panel(rows: Rows, predictions: Predictions, axis: _Axis, against: str, title: str) -> Panel:
    assert rows.block.outcome is not None
    points = np.flatnonzero(rows.keep)
    if points.size > _MOST_POINTS:
        title += f": {_MOST_POINTS:,} of {points.size:,} rows"
        points = np.sort(np.random.default_rng(0).choice(points, _MOST_POINTS, replace=False))
    if axis.labels:
        points = points[np.argsort(axis.codes[0, points], kind="stable")]
    outcome, predicted = rows.block.outcome[:, points], predictions.predicted(points)
    lower, upper = predictions.interval(points)
    x = predicted if against == FITTED and rows.block.is_by_draw(FITTED) else axis.x[:, points].mean(axis=0)
    distinct = len(axis.labels) or np.unique(x).size
    spread = np.random.default_rng(1).uniform(-90, 90, points.size) / max(distinct, 3) * (distinct <= 20)
    columns: Columns = {
        "x": texts(axis.labels)[axis.codes[0, points] - 1] if axis.labels else x,
        "observed": recorded(outcome),
        "predicted": predicted,
        "lower": lower,
        "upper": upper,
        "index": rows.block.table.positions[points],
        # A censored value is outside only if all of its interval is.
        "colour": np.where(outcome[0] > upper, HIGH, np.where(outcome[-1] < lower, LOW, MAIN)).astype(object),
        "shape": texts(_SHAPES[kind] for kind in censoring(outcome)),
        "jitter": spread.round(1),
    }
    options = (axis.form, shortened(rows.block.name, 30), points.size > 300)
    return Panel(title, _ROWS_GUIDE, _rows_template, options, {"rows": columns}, tuple(axis.labels))


def _x(kind: str, title: str, is_slanted: bool) -> Any:
    if kind == "category":
        return alt.X("x:N", title=title, sort=None).axis(labelLimit=110, labelAngle=-35 * is_slanted)
    return continuous_x(kind, title, 16, 5)


def _y(field: str, title: str) -> Any:
    return alt.Y(f"{field}:Q", title=title, scale=alt.Scale(zero=False)).axis(tickCount=5, grid=False)


def _tooltip(*first: str) -> list[Any]:
    return [
        *first,
        *(alt.Tooltip(f"{name}:Q", format=".4~g") for name in ("observed", "predicted", "lower", "upper")),
    ]


def _rows_template(source: Source, across: tuple[str, str, bool], up: str, crowded: bool) -> Any:
    x, rows, jitter = _x(*across), source("rows"), alt.ExprRef("datum.jitter")
    ranges = rows.mark_rule(color=GREY, opacity=0.14 if crowded else 0.3, strokeWidth=2, aria=False)
    ranges.mark.xOffset = ranges.mark.x2Offset = jitter
    dashes = rows.mark_point(shape="stroke", color=GREY, size=30, opacity=0.9, xOffset=jitter, aria=False)
    dots = rows.mark_point(filled=True, size=16 if crowded else 26, opacity=0.8, xOffset=jitter, aria=False)
    return alt.layer(
        ranges.encode(x, _y("lower", up), y2="upper:Q"),
        dashes.encode(x, _y("predicted", up)),
        dots.encode(
            x,
            _y("observed", up),
            alt.Color("colour:N", scale=None),
            alt.Shape("shape:N", scale=None),
            tooltip=_tooltip("index:Q"),
        ),
    )


def _bins_template(source: Source, across: tuple[str, str, bool], up: str, colours: tuple[str, ...]) -> Any:
    x, bins, shade = _x(*across), source("bins"), alt.Color("shade:N", scale=None)
    if across[0] == "category":
        band = bins.mark_rule(opacity=0.25, strokeWidth=14, aria=False)
        line = bins.mark_point(shape="stroke", size=200, strokeWidth=2, opacity=1, aria=False)
    else:
        band, line = bins.mark_area(opacity=0.22, aria=False), bins.mark_line(strokeWidth=1.5, aria=False)
    dots = bins.mark_circle(size=40, opacity=1, aria=False)
    layers = [
        band.encode(x, _y("lower", up).stack(None), shade, y2="upper:Q", detail="series:N"),
        line.encode(x, _y("predicted", up), shade, detail="series:N"),
        dots.encode(
            x, _y("observed", up), alt.Color("colour:N", scale=None), tooltip=_tooltip("series:N", "rows:Q")
        ),
    ]
    if colours:
        key = alt.Legend(
            title=None, orient="top", columns=4, symbolType="stroke", symbolStrokeWidth=3, symbolOpacity=1
        )
        legend = alt.Stroke("series:N", sort=None, scale=alt.Scale(range=list(colours)), legend=key)
        layers.append(bins.mark_point(opacity=0, aria=False).encode(legend))
    return alt.layer(*layers).resolve_scale(stroke="independent")

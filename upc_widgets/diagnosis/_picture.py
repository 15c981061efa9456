"""What a finding's picture shows, as plain numbers. `plots/` draws it."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from upc_widgets._types import Array, FloatArray, IntArray
from upc_widgets.diagnosis._column import Column
from upc_widgets.diagnosis._residuals import Residuals
from upc_widgets.diagnosis._words import in_points
from upc_widgets.uvalues._covariate import Kind
from upc_widgets.uvalues._fit import evenly

_MOST_DOTS, _MOST_LEVELS = 600, 30


@dataclass(frozen=True, eq=False)
class Trace:
    """Points, joined unless x holds categories. One with no label is drawn thin and grey."""

    label: str | None
    x: Array
    y: FloatArray
    # Half the width of an interval around y.
    margin: FloatArray | None = None


@dataclass(frozen=True, eq=False)
class Picture:
    x_title: str
    y_title: str
    x_kind: Kind
    traces: tuple[Trace, ...] = ()
    # Single rows.
    dots: Trace | None = None
    # What a true model would give: a level, or a line.
    expected: float | Trace | None = 0.0
    legend: str = ""
    # The dots' colours, from low to high around 0; or which of them stand out.
    shades: Array | None = None
    is_log: bool = False


def errors_of(residuals: Residuals) -> tuple[FloatArray, str]:
    """Each row's error as it is drawn, and the title of its axis."""
    scale = residuals.subject.scale
    if scale is None:
        return residuals.errors, "mean score z"
    if in_points(residuals.subject) and scale.trials is not None:
        return 100 * residuals.errors / np.maximum(scale.trials, 1), "observed − predicted, in points"
    return residuals.errors, "observed − predicted"


def some_rows(n: int) -> IntArray:
    # Even steps could fall in with a pattern in the rows.
    return np.sort(np.random.default_rng(0).permutation(n)[:_MOST_DOTS])


def binned(label: str | None, x: Array, y: FloatArray, bins: IntArray) -> Trace:
    """The mean of y in each bin, with two standard errors. `x` has a number per row, or a label per bin."""
    kept = bins >= 0
    counts = np.bincount(bins[kept])
    used = np.flatnonzero(counts)

    def mean(values: Array) -> FloatArray:
        return np.asarray(np.bincount(bins[kept], values[kept])[used] / counts[used])

    variance = np.maximum(mean(y**2) - mean(y) ** 2, 0)
    # A small bin borrows the variance of the rest.
    pooled = (variance * counts[used] + 3 * y[kept].var()) / (counts[used] + 2)
    return Trace(
        label, x[used] if x.dtype == object else mean(x), mean(y), 2 * np.sqrt(pooled / counts[used])
    )


def labels_of(column: Column) -> Array:
    return np.array([column.label(level) for level in range(column.n_levels)], object)


def bin_count(n: int) -> int:
    return int(np.clip(n // 30, 4, 12))


def against(
    column: Column, y: FloatArray, title: str, *, dots: bool, expected: float = 0.0, levels: bool = False
) -> Picture:
    """The mean of y along a covariate. With `levels`, a number is drawn as a factor."""
    if levels or not column.is_number:
        trace = binned("mean", labels_of(column), y, column.codes)
        assert trace.margin is not None
        name, shown = column.name, np.arange(trace.y.size)
        if shown.size > 7:
            worst = np.argsort(-np.abs(trace.y - expected) / np.maximum(trace.margin, 1e-300))[:_MOST_LEVELS]
            shown = worst[np.argsort(trace.y[worst])]
            name += f": the worst {worst.size} of {trace.y.size:,}" * (worst.size < trace.y.size)
        trace = Trace("mean", trace.x[shown], trace.y[shown], trace.margin[shown])
        return Picture(name, title, "category", (trace,), expected=expected)
    rows = np.flatnonzero(column.present)
    x = column.raw[rows]
    trace = binned("mean", column.raw, y, column.bins(bin_count(rows.size)))
    rows = rows[some_rows(rows.size)]
    is_log = not column.is_date and x.min() > 0 and x.max() - np.median(x) > 6 * (np.median(x) - x.min())
    # Single rows are left out where they would flatten the means.
    dots = dots and bool(np.ptp(y[rows]) < 4 * np.ptp(trace.y))
    single = Trace(None, column.raw[rows], y[rows]) if dots else None
    return Picture(column.name, title, column.covariate.kind, (trace,), single, expected, is_log=bool(is_log))


def errors_against(residuals: Residuals, column: Column, *, levels: bool = False) -> Picture:
    return against(column, *errors_of(residuals), dots=not residuals.subject.is_binary, levels=levels)


def quantiles(residuals: Residuals, marked: IntArray | None = None) -> Picture:
    """The sorted scores against a normal's."""
    ordered, n = np.sort(residuals.z[evenly(len(residuals.z), 100)], axis=1).mean(axis=0), residuals.subject.n
    shown = np.unique(np.r_[evenly(n, 200), np.arange(min(n, 50)), n - 1 - np.arange(min(n, 50))])
    normal = special.ndtri((shown + 0.5) / n)
    is_marked = None if marked is None else np.isin(np.argsort(residuals.z.mean(axis=0))[shown], marked)
    line = Trace(None, normal[[0, -1]], normal[[0, -1]])
    dots = Trace(None, normal, ordered[shown])
    return Picture("expected score", "observed score", "number", (), dots, line, shades=is_marked)


def frequencies(residuals: Residuals) -> Picture:
    """How many rows have each count, observed and expected; or the quantiles, for other data."""
    subject, predictions = residuals.subject, residuals.subject.block.predictions
    if predictions is None or subject.scale is None or not subject.is_discrete:
        return quantiles(residuals)
    y = subject.scale.observed
    if y.min() < 0 or (top := int(np.quantile(y, 0.99)) + 1) > 40:
        return quantiles(residuals)
    values, draws = np.arange(top + 1.0), evenly(len(subject.z), 10)
    expected = np.array([predictions.chance_of(value, draws).mean(axis=0).sum() for value in values])
    observed = np.array([np.sum(y == value) for value in values], float)
    traces = Trace("observed", values, observed), Trace("expected", values, expected)
    return Picture(subject.name, "rows", "number", traces)

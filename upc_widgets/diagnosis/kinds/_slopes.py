"""A slope that differs between many levels."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np
from scipy import sparse

from upc_widgets._types import FloatArray
from upc_widgets.checks._dependence import Dependence
from upc_widgets.checks._lag import Lag
from upc_widgets.diagnosis._change import Change, as_name, as_term
from upc_widgets.diagnosis._column import Column, rows_times
from upc_widgets.diagnosis._fault import Description, Fault, Tier
from upc_widgets.diagnosis._formula_terms import PERIODS
from upc_widgets.diagnosis._picture import Picture, Trace, errors_of, labels_of
from upc_widgets.diagnosis._residuals import Residuals
from upc_widgets.diagnosis._target import Signal
from upc_widgets.diagnosis._words import amount, per_trial
from upc_widgets.diagnosis.kinds._of_mean import for_mean, trying
from upc_widgets.uvalues._fit import evenly

_MOST_LINES = 60


@dataclass(frozen=True, eq=False)
class Slopes(Fault):
    column: Column
    group: Column
    weight: float = 1.0

    KIND, TIER, SHARE = "slopes", Tier.MEAN, 9

    @classmethod
    def propose(cls, residuals: Residuals) -> Iterator[Self]:
        subject = residuals.subject
        groups = [
            column
            for column in subject.columns
            if column.is_grouping
            and column.n_levels <= subject.n / 2
            and (subject.has_effects_for(column) or not (column.is_number and residuals.has(column)))
        ]
        lines = [column for column in subject.columns if column.is_number or column.n_levels == 2]
        lines.sort(key=lambda column: not residuals.has(column))
        for column, group in product(lines, groups):
            if column is not group:
                likelier = residuals.has(column), subject.has_effects_for(group)
                yield cls(column, group, 0.2 * 5 ** likelier[0] * 2 ** likelier[1])

    @property
    def on(self) -> tuple[str, ...]:
        return self.column.name, self.group.name

    @property
    def title(self) -> str:
        return f"slopes of {self.column.name} that differ by {self.group.name}"

    def _within(self, x: FloatArray, weights: FloatArray) -> sparse.csr_array:
        """A column for each level: x less its mean there."""
        levels, weights = self.group.indicators, weights * self.column.present
        x, codes = np.where(self.column.present, x, 0), self.group.codes + 1
        centres = np.bincount(codes, weights * x) / np.maximum(np.bincount(codes, weights), 1e-300)
        left = (x - centres[codes]) * self.column.present
        left[np.abs(left) < 1e-9 * np.ptp(x[self.column.present])] = 0
        return rows_times(levels, left)

    def measure(self, residuals: Residuals, robust: bool) -> Signal | None:
        subject = residuals.subject
        slopes = self._within(self.column.line[:, 0], residuals.level.weights**2)
        if np.unique(slopes.indices[slopes.data != 0]).size < 5:
            return None
        is_span_known = subject.scale is not None and subject.scale.span is not None
        if not is_span_known and subject.is_data and subject.leverage(slopes) > 0.4:
            return None
        return residuals.level.between(slopes, self.column.line, robust=robust)

    def set_aside(self, residuals: Residuals) -> Residuals:
        slopes = self._within(self.column.line[:, 0], residuals.level.weights**2)
        return residuals.without_levels(self.group.indicators, slopes).noting(self.KIND)

    def absorbs(self, earlier: Fault) -> bool:
        return earlier.kind in ("group", "levels") and earlier.on == (self.group.name,)

    def supersedes(self, other: Fault, residuals: Residuals, is_stronger: bool) -> bool:
        # Random slopes come with random intercepts.
        return self.absorbs(other)

    def describe(self, residuals: Residuals) -> Description:
        subject, column, group = residuals.subject, self.column, self.group
        x = column.raw if column.is_number else column.codes.astype(np.float64)
        errors, trials = per_trial(residuals)
        within = self._within(x, trials)
        sizes = trials @ within.power(2)
        slopes = errors @ within / np.where(sizes > 0, sizes, np.inf)
        # The levels that are most surely off, since a level with little range can have any slope.
        high, low = int(np.argmax(slopes * np.sqrt(sizes))), int(np.argmin(slopes * np.sqrt(sizes)))
        step, unit = (PERIODS["day"], "per day") if column.is_date else (1, f"per unit of {column.name}")
        unit = unit if column.is_number else f"from {column.label(0)} to {column.label(1)}"
        term = as_term(column)
        terms = [f"({term}|{as_name(group.name)})", *[term] * (not residuals.has(column))]
        change = for_mean(subject, Change.of([column, group], *terms))
        return Description(
            f"The slope of {column.name} differs between levels of {group.name}: {unit}, "
            f"{group.label(high)} rises by {amount(subject, step * slopes[high])} more than the model has "
            f"it, and {group.label(low)} by {amount(subject, step * slopes[low])} less.",
            trying(change, "random slopes"),
            self._picture(residuals, x, np.flatnonzero(sizes), (high, low)),
            (
                Dependence(subject.name, self.on),
                *[Lag(subject.name, order=column.name, within=group.name)] * column.is_number,
            ),
            change,
        )

    def _picture(
        self, residuals: Residuals, x: FloatArray, used: np.ndarray, named: tuple[int, int]
    ) -> Picture:
        (errors, title), column, traces = errors_of(residuals), self.column, []
        others = [level for level in used[evenly(used.size, _MOST_LINES)] if level not in named]
        for level in [*others, *named]:
            rows = (self.group.codes == level) & column.present
            centre, ends = x[rows].mean(), np.array([x[rows].min(), x[rows].max()])
            slope = (x[rows] - centre) @ errors[rows] / max(np.sum((x[rows] - centre) ** 2), 1e-300)
            label = self.group.label(level) if level in named else None
            at = ends if column.is_number else labels_of(column)
            traces.append(Trace(label, at, errors[rows].mean() + slope * (ends - centre)))
        kind = column.covariate.kind if column.is_number else "category"
        return Picture(column.name, f"{title}: a line per level", kind, tuple(traces), legend=self.group.name)

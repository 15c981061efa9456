"""A yearly, weekly or daily cycle."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from upc_widgets._types import FloatArray, IntArray
from upc_widgets.checks._check import Check
from upc_widgets.checks._contrast import Contrast
from upc_widgets.checks._cycle import Cycle
from upc_widgets.checks._lag import Lag
from upc_widgets.diagnosis._change import Change, as_name
from upc_widgets.diagnosis._column import Column
from upc_widgets.diagnosis._fault import Description
from upc_widgets.diagnosis._formula_terms import PERIODS, waves
from upc_widgets.diagnosis._picture import Picture, binned, errors_of
from upc_widgets.diagnosis._residuals import Residuals
from upc_widgets.diagnosis._target import Signal, best_of
from upc_widgets.diagnosis._words import how_far, the_model
from upc_widgets.diagnosis.kinds._of_mean import AlongColumn, extremes, for_mean, trying

_MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905
_WEEKDAYS = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday".split()  # noqa: SIM905
# The cycle's name, what its parts are called, and the word that places something in one.
_CYCLES = {
    "year": ("yearly", "month", _MONTHS, "in"),
    "week": ("weekly", "weekday", _WEEKDAYS, "on"),
    "day": ("daily", "hour", [f"{hour:02d}:00" for hour in range(24)], "around"),
}
_ORDERS, _SHARES = (1, 3, 6), (3, 2, 1)
_MOST_LISTED = 60


@dataclass(frozen=True, eq=False)
class Season(AlongColumn):
    period: str

    KIND, SHARE, PREFERENCE = "season", 7, 1.15

    @classmethod
    def propose(cls, residuals: Residuals) -> Iterator[Self]:
        for column in residuals.subject.columns:
            for period in PERIODS if column.is_date else ("year",) * _holds_years(column):
                fault = cls(column, period)
                cycles = np.unique(fault._cycles()[column.present])
                # It must come round again, and be seen at several points of the way.
                if np.ptp(cycles) >= 1.5 and np.median(np.diff(cycles)) < 0.45:
                    yield fault

    @property
    def title(self) -> str:
        return f"a {_CYCLES[self.period][0]} cycle in {self.column.name}"

    def _cycles(self) -> FloatArray:
        return self.column.raw / PERIODS[self.period] if self.column.is_date else self.column.raw

    def _waves(self, order: int) -> FloatArray:
        columns = waves(
            self._cycles()[self.column.present], min(order, 3) if self.period == "week" else order
        )
        # At some spacings a wave hardly varies, and what is left of it is an accident of the calendar.
        return self.column.filled(columns[:, columns.std(axis=0) > 0.3])

    def _test(self, residuals: Residuals, order: int, robust: bool) -> Signal | None:
        level = residuals.level
        return level.along(level.new(self._waves(order), self.column.gaps, least=0.1), robust=robust)

    def measure(self, residuals: Residuals, robust: bool) -> Signal | None:
        return best_of([self._test(residuals, order, robust=robust) for order in _ORDERS], _SHARES)

    def _order(self, residuals: Residuals) -> int:
        """The number of harmonics that scores best by Schwarz's criterion, once the cycle itself is out."""
        level, n = residuals.level, residuals.subject.n
        z, costs = residuals.z.mean(axis=0), {}
        for order in range(1, 4 if self.period == "week" else 7):
            basis = level.with_also(self._waves(order))
            left = z - basis @ (basis.T @ z)
            costs[order] = n * np.log(max(left @ left, 1e-300)) + np.log(n) * basis.shape[1]
        return min(costs, key=costs.__getitem__)

    def set_aside(self, residuals: Residuals) -> Residuals:
        return residuals.without_columns(self._waves(max(self._order(residuals), 3))).noting(self.KIND)

    def _parts(self) -> IntArray:
        """Each row's month, weekday or hour."""
        column, parts = self.column, np.full(self.column.raw.size, -1)
        values = column.raw[column.present]
        if not column.is_date:
            parts[column.present] = np.floor(values % 1 * 12 + 1e-3) % 12
            return parts
        unit, offset = {"year": ("M", 0), "week": ("D", 3), "day": ("h", 0)}[self.period]
        counted = (
            values.astype(np.int64).astype("datetime64[ms]").astype(f"datetime64[{unit}]").astype(np.int64)
        )
        parts[column.present] = (counted + offset) % len(_CYCLES[self.period][2])
        return parts

    def describe(self, residuals: Residuals) -> Description:
        subject, column, parts = residuals.subject, self.column, self._parts()
        how_often, part, names, at = _CYCLES[self.period]
        first, second = extremes(residuals, parts)
        period = repr(self.period) if column.is_date else "1"
        term = f"upc.fourier({as_name(column.name)}, {period}, {self._order(residuals)})"
        change = for_mean(subject, Change.of([column], term))
        errors, title = errors_of(residuals)
        labels = np.array([name[: 2 if self.period == "day" else 3] for name in names], object)
        checks: tuple[Check, ...] = (Cycle(subject.name, column.name, part),)
        if not column.is_date or subject.block.table[column.name].kind != "date":
            worst = [column.value(level) for level in np.unique(column.codes[parts == first])]
            listed = [Contrast(subject.name, {column.name: worst})] * (len(worst) <= _MOST_LISTED)
            checks = (Lag(subject.name, order=column.name), *listed)
        return Description(
            f"There is a {how_often} cycle (seasonality) in {column.name}: {the_model(subject)} is "
            f"{how_far(residuals, parts == first)} {at} {names[first]}, and "
            f"{how_far(residuals, parts == second)} {at} {names[second]}.",
            trying(change, "Fourier terms"),
            Picture(f"{part} of {column.name}", title, "category", (binned("mean", labels, errors, parts),)),
            checks,
            change,
        )


def _holds_years(column: Column) -> bool:
    """Numbers such as 1959.25."""
    values = column.raw[column.present]
    is_in_range = column.is_number and values.min() > 1500 and values.max() < 2200
    steps = np.diff(np.unique(values))
    return bool(
        is_in_range
        and np.median(steps) < 0.45
        and steps.max() < 20 * np.median(steps) + 0.5
        and steps.std() < steps.mean()
    )

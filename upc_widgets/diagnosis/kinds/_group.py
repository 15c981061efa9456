"""Many levels that differ."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from upc_widgets.diagnosis._change import Change, as_name
from upc_widgets.diagnosis._fault import Description
from upc_widgets.diagnosis._picture import errors_against
from upc_widgets.diagnosis._residuals import Residuals
from upc_widgets.diagnosis._target import Signal
from upc_widgets.diagnosis.kinds._of_mean import (
    AlongColumn,
    contrast_of_levels,
    dependence,
    open_groupings,
    trying,
)


@dataclass(frozen=True, eq=False)
class Group(AlongColumn):
    # In a block of slopes, their covariate.
    slope_of: str | None = None
    weight: float = 1.0

    KIND, SHARE, PREFERENCE = "group", 10, 0.97

    @classmethod
    def propose(cls, residuals: Residuals) -> Iterator[Self]:
        for column in open_groupings(residuals):
            yield cls(column, residuals.subject.slope_of, 0.5 if column.is_number else 1.0)

    @property
    def kind(self) -> str:
        return self.KIND if self.slope_of is None else "slopes"

    @property
    def on(self) -> tuple[str, ...]:
        return (self.column.name,) if self.slope_of is None else (self.slope_of, self.column.name)

    @property
    def title(self) -> str:
        return f"differences between the levels of {self.column.name}"

    def measure(self, residuals: Residuals, robust: bool) -> Signal | None:
        return residuals.level.between(self.column.indicators, self.column.gaps, robust=robust)

    def set_aside(self, residuals: Residuals) -> Residuals:
        return residuals.without_levels(self.column.indicators).noting(self.KIND)

    def describe(self, residuals: Residuals) -> Description:
        column = self.column
        change = Change.of([column], f"({residuals.subject.slope_term or 1}|{as_name(column.name)})")
        rows = np.count_nonzero(column.present) / column.n_levels
        return Description(
            f"The {column.n_levels:,} levels of {column.name} differ more than the model allows"
            + (f": {contrast_of_levels(residuals, column)}." if rows >= 3 else "."),
            trying(change, "random intercepts" if self.slope_of is None else "random slopes"),
            errors_against(residuals, column, levels=True),
            (dependence(residuals.subject, column, as_groups=True),),
            change,
        )

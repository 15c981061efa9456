"""A covariate that is missing from the model."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from upc_widgets._types import FloatArray
from upc_widgets.checks._uniformity import Uniformity
from upc_widgets.diagnosis._change import Change, as_factor, as_name, as_term
from upc_widgets.diagnosis._column import Column
from upc_widgets.diagnosis._fault import Description, Fault, Tier
from upc_widgets.diagnosis._picture import errors_against, quantiles
from upc_widgets.diagnosis._residuals import Residuals
from upc_widgets.diagnosis._target import Signal
from upc_widgets.diagnosis._words import amount, how_far, per_trial, stretch, the_model
from upc_widgets.diagnosis.kinds._of_mean import contrast_of_levels, dependence
from upc_widgets.uvalues._covariate import Covariate


@dataclass(frozen=True, eq=False)
class Term(Fault):
    # None for the intercept.
    column: Column | None
    # Whether whole numbers are taken as labels.
    as_levels: bool = False
    # In a block of slopes, their covariate.
    slope_of: str | None = None
    weight: float = 1.0

    KIND, TIER, SHARE = "term", Tier.MEAN, 20

    @classmethod
    def propose(cls, residuals: Residuals) -> Iterator[Self]:
        subject = residuals.subject
        # A model with terms but no constant among them, or one that was not fitted at all.
        if subject.is_data and subject.leverage(np.ones((subject.n, 1))) < 0.4 and not residuals.mended:
            yield cls(None)
        for column in subject.columns:
            if (column.is_number or column.has_few_levels) and not residuals.has(column):
                yield cls(column, slope_of=subject.slope_of)
                if column.is_number and column.has_few_levels:
                    yield cls(column, True, subject.slope_of, weight=0.5)

    @property
    def kind(self) -> str:
        return self.KIND if self.slope_of is None else "interaction"

    @property
    def on(self) -> tuple[str, ...]:
        names = () if self.column is None else (self.column.name,)
        return names if self.slope_of is None else (self.slope_of, *names)

    @property
    def title(self) -> str:
        if self.column is None:
            return "an intercept"
        return f"an effect of {self.column.name}" + ("" if self.slope_of is None else f" on {self.slope_of}")

    def _columns(self) -> FloatArray:
        assert self.column is not None
        return self.column.indicators.toarray() if self.as_levels else self.column.effect

    def measure(self, residuals: Residuals, robust: bool) -> Signal | None:
        level = residuals.level
        if self.column is None:
            constant = level.with_also()[:, level.basis.shape[1] :]
            sizes = np.maximum(residuals.z.std(axis=1, keepdims=True), 1)
            return (
                Signal.of(residuals.subject.test(residuals.z / sizes @ constant)) if constant.size else None
            )
        return level.along(level.new(self._columns(), self.column.gaps), robust=robust)

    def set_aside(self, residuals: Residuals) -> Residuals:
        if self.column is None:
            return residuals.without_columns(np.empty((residuals.subject.n, 0))).noting(self.KIND)
        return residuals.without_columns(np.column_stack([self._columns(), self.column.gaps])).noting(
            self.KIND
        )

    def describe(self, residuals: Residuals) -> Description:
        subject, column = residuals.subject, self.column
        if column is None:
            return Description(
                f"On average {the_model(subject)} is {how_far(residuals, np.ones(subject.n, bool))}.",
                "Try an intercept, and check the units and any offset.",
                quantiles(residuals),
                (Uniformity(subject.name, test="location"),),
                Change(("1",)),
            )
        term = as_factor(column) if self.as_levels else as_term(column)
        if self.slope_of is not None:
            start, what = f"The slope of {self.slope_of} depends on {column.name}", "an interaction"
            change = Change.of([column], f"{subject.slope_term}:{term}", term)
        else:
            start, what = f"The effect of {column.name} is missing", f"adding {column.name}"
            change = Change.of([column], term)
        is_plain = change is None or change.terms[0] == as_name(column.name)
        how, along = self._how(residuals, column), column
        if (own := self._own_part(residuals, column)) is not None:
            along = Column(Covariate(f"{column.name}, beyond the other terms", pd.Series(own)))
            how = _held_fixed(residuals, column, own)
        return Description(
            f"{start}: {how}.",
            f"Try {what}." if is_plain or change is None else f"Try {what}: {change.terms[0]}.",
            errors_against(residuals, along, levels=self.as_levels),
            (dependence(subject, column),),
            change,
        )

    def _own_part(self, residuals: Residuals, column: Column) -> FloatArray | None:
        """What the other terms leave of a number, if they predict so much of it as to blur its effect."""
        if self.as_levels or not column.is_number or column.is_date:
            return None
        level, spread = residuals.level, np.std(column.raw[column.present])
        basis, weighted = level.with_also(column.gaps), column.line[:, 0] * level.weights
        own = weighted - basis @ (basis.T @ weighted)
        if own @ own > 0.6 * (weighted @ weighted) or not np.isfinite(spread):
            return None
        return np.where(column.present, spread * own / level.weights, np.nan)

    def _how(self, residuals: Residuals, column: Column) -> str:
        if self.as_levels or not column.is_number:
            return contrast_of_levels(residuals, column)
        bins = column.bins(4)
        low, high = bins == 0, bins == bins.max()
        return (
            f"{the_model(residuals.subject)} is {how_far(residuals, high)} where {column.name} is "
            f"{stretch(column, high).removeprefix('at ')}, and {how_far(residuals, low)} where it is "
            f"{stretch(column, low).removeprefix('at ')}"
        )


def _held_fixed(residuals: Residuals, column: Column, own: FloatArray) -> str:
    subject, (errors, trials) = residuals.subject, per_trial(residuals)
    x = np.nan_to_num(own)
    slope = float(errors @ x / (trials @ x**2))
    what = f"the chance of {subject.category}" if subject.category else subject.name
    return (
        f"with the other terms held fixed, {what} {'rises' if slope > 0 else 'falls'} by "
        f"{amount(subject, slope)} per unit of {column.name}"
    )

"""What the faults of the mean share."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from upc_widgets._types import IntArray
from upc_widgets.checks._check import Check
from upc_widgets.checks._dependence import Dependence
from upc_widgets.diagnosis._change import Change
from upc_widgets.diagnosis._column import Column
from upc_widgets.diagnosis._fault import Fault, Tier
from upc_widgets.diagnosis._residuals import Residuals
from upc_widgets.diagnosis._subject import Subject
from upc_widgets.diagnosis._words import how_far, level_scores, the_model

# The kinds that look at the mean, which cannot be tested once neighbours have been taken out of the scores.
MEANS = ("term", "curve", "interaction", "group", "slopes", "levels", "season", "link")


@dataclass(frozen=True, eq=False)
class AlongColumn(Fault):
    """A fault of the mean, along one covariate."""

    column: Column

    TIER = Tier.MEAN

    @property
    def on(self) -> tuple[str, ...]:
        return (self.column.name,)


def dependence(subject: Subject, column: Column, *, as_groups: bool = False, aspect: str = "level") -> Check:
    test = "kruskal_wallis" if as_groups and column.covariate.kind != "category" else "auto"
    return Dependence(subject.name, column.name, test=test, aspect=aspect)


def extremes(residuals: Residuals, codes: IntArray) -> tuple[int, int]:
    """The levels where the model is most surely too low, and too high; the surer first."""
    scores = level_scores(residuals, codes)
    high, low = int(np.argmax(scores)), int(np.argmin(scores))
    return (high, low) if scores[high] >= -scores[low] else (low, high)


def contrast_of_levels(residuals: Residuals, column: Column) -> str:
    first, second = extremes(residuals, column.codes)
    return (
        f"{the_model(residuals.subject)} is {how_far(residuals, column.codes == first)} where {column.name} "
        f"is {column.label(first)}, and {how_far(residuals, column.codes == second)} where it is "
        f"{column.label(second)}"
    )


def for_mean(subject: Subject, change: Change | None) -> Change | None:
    """A term that is missing from a block of slopes multiplies their covariate, which few terms can."""
    return change if subject.slope_of is None else None


def trying(change: Change | None, what: str) -> str:
    """A remedy, with its term if a formula can say it."""
    return f"Try {what}." if change is None else f"Try {what}: {change.terms[0]}."


def open_groupings(residuals: Residuals) -> Iterator[Column]:
    """The groupings that the model has no effects for. A number whose line it has is no group code."""
    for column in residuals.subject.columns:
        is_quantity = column.is_number and residuals.has(column)
        if column.is_grouping and not is_quantity and not residuals.subject.has_effects_for(column):
            yield column

"""An effect that depends on another covariate."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, product
from typing import Self

import numpy as np

from upc_widgets._types import FloatArray, IntArray
from upc_widgets.checks._dependence import Dependence
from upc_widgets.diagnosis._change import Change, as_term
from upc_widgets.diagnosis._column import Column
from upc_widgets.diagnosis._fault import Description, Fault, Tier
from upc_widgets.diagnosis._picture import Picture, binned, errors_of, labels_of
from upc_widgets.diagnosis._residuals import Residuals
from upc_widgets.diagnosis._target import Signal
from upc_widgets.diagnosis._words import furthest, how_far, level_scores, stretch, the_model
from upc_widgets.diagnosis.kinds._of_mean import for_mean, trying
from upc_widgets.stats._averaged import MOST_COMPONENTS


@dataclass(frozen=True, eq=False)
class Interaction(Fault):
    first: Column
    second: Column
    weight: float = 1.0

    KIND, TIER, SHARE = "interaction", Tier.MEAN, 13

    @classmethod
    def propose(cls, residuals: Residuals) -> Iterator[Self]:
        plain = [column for column in residuals.subject.columns if column.is_number or column.has_few_levels]
        had = [column for column in plain if residuals.has(column)]
        others = [column for column in plain if not residuals.has(column)]
        # Effects that matter are the likeliest to interact.
        kinds = [(combinations(had, 2), 4.0), (product(had, others), 1.0), (combinations(others, 2), 0.25)]
        for pairs, weight in kinds:
            for pair in pairs:
                first, second = sorted(pair, key=lambda column: (not column.is_number, plain.index(column)))
                if _width(first) * _width(second) <= MOST_COMPONENTS:
                    yield cls(first, second, weight)

    @property
    def on(self) -> tuple[str, ...]:
        return self.first.name, self.second.name

    @property
    def title(self) -> str:
        return f"an interaction of {self.first.name} and {self.second.name}"

    def _columns(self) -> tuple[FloatArray, FloatArray]:
        """The products, and the main effects that they build on."""
        a, b = self.first.effect, self.second.effect
        products = (a[:, :, None] * b[:, None, :]).reshape(len(a), -1)
        mains = [a, b, self.first.gaps, self.second.gaps]
        mains += [own * other.gaps for own, other in ((a, self.second), (b, self.first)) if other.gaps.size]
        return products, np.column_stack(mains)

    def measure(self, residuals: Residuals, robust: bool) -> Signal | None:
        return residuals.level.along(residuals.level.new(*self._columns(), least=0.03), robust=robust)

    def set_aside(self, residuals: Residuals) -> Residuals:
        return residuals.without_columns(np.column_stack(self._columns())).noting(self.KIND)

    def describe(self, residuals: Residuals) -> Description:
        subject, a, b = residuals.subject, self.first, self.second
        terms = as_term(a), as_term(b)
        missing = [term for term, column in zip(terms, (a, b), strict=True) if not residuals.has(column)]
        change = for_mean(subject, Change.of([a, b], ":".join(terms), *missing))
        across, lines = a.bins(3), b.bins(2)
        cells = np.where((across >= 0) & (lines >= 0), across * (lines.max() + 1) + lines, -1)
        worst = furthest(level_scores(residuals, cells))
        i, j = divmod(worst, int(lines.max()) + 1)
        return Description(
            f"The effect of {a.name} depends on {b.name}: where {a.name} is {_place(a, across, i)} and "
            f"{b.name} is {_place(b, lines, j)}, {the_model(subject)} is "
            f"{how_far(residuals, cells == worst)}.",
            trying(change, "an interaction"),
            self._picture(residuals),
            (Dependence(subject.name, self.on),),
            change,
        )

    def _picture(self, residuals: Residuals) -> Picture:
        (errors, title), a, b = errors_of(residuals), self.first, self.second
        lines, x = b.bins(3 if residuals.subject.n > 300 else 2), a.raw if a.is_number else labels_of(a)
        across = a.bins(int(np.clip(residuals.subject.n // (25 * (lines.max() + 1)), 3, 7)))
        traces = tuple(
            binned(_place(b, lines, line), x, errors, np.where(lines == line, across, -1))
            for line in np.unique(lines[(lines >= 0) & (across >= 0)])
        )
        return Picture(a.name, title, a.covariate.kind if a.is_number else "category", traces, legend=b.name)


def _width(column: Column) -> int:
    return 1 if column.is_number else column.n_levels - 1


def _place(column: Column, bins: IntArray, which: int) -> str:
    return stretch(column, bins == which).removeprefix("at ") if column.is_number else column.label(which)

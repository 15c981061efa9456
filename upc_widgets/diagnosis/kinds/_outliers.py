"""A few rows that are far from all the others."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from upc_widgets._types import IntArray
from upc_widgets.checks._extreme import Extreme
from upc_widgets.diagnosis._change import Change
from upc_widgets.diagnosis._column import Column
from upc_widgets.diagnosis._fault import Description, Fault, Tier
from upc_widgets.diagnosis._picture import quantiles
from upc_widgets.diagnosis._residuals import SHAPES, Residuals
from upc_widgets.diagnosis._words import element_names, joined, number
from upc_widgets.diagnosis.kinds._of_counts import count_fits
from upc_widgets.diagnosis.kinds._of_shape import Shape, shape_fits

_MOST_NAMED = 5


@dataclass(frozen=True, eq=False)
class Outliers(Shape):
    # In a block of effects, the grouping whose levels they belong to.
    key: Column | None = None

    KIND, SHARE = "outliers", 3

    @classmethod
    def propose(cls, residuals: Residuals) -> Iterator[Self]:
        yield from (replace(fault, key=residuals.subject.key) for fault in super().propose(residuals))

    @property
    def kind(self) -> str:
        return self.KIND if self.key is None else "levels"

    @property
    def on(self) -> tuple[str, ...]:
        return () if self.key is None else (self.key.name,)

    @property
    def title(self) -> str:
        return "outliers" if self.key is None else f"a few levels of {self.key.name} that are off"

    def _rows(self, residuals: Residuals) -> IntArray:
        z = residuals.z.mean(axis=0)
        return np.argsort(-np.abs(z - np.median(z)))[: shape_fits(residuals).n_outliers]

    def supersedes(self, other: Fault, residuals: Residuals, is_stronger: bool) -> bool:
        if super().supersedes(other, residuals, is_stronger):
            return True
        if other.tier in (Tier.MEAN, Tier.SPREAD):
            # A gross error bends the whole fit, so it goes first if the other fault does not account for it.
            return is_stronger and _is_gross(residuals) and _is_gross(other.set_aside(residuals))
        if other.kind != "dispersion":
            return False
        if (fits := count_fits(residuals)) is not None:
            return fits.outliers > max(fits.wide, fits.zeros)
        rest = np.delete(residuals.z, self._rows(residuals), axis=1)
        return bool(abs(rest.var() - 1) < 3 * np.sqrt(2 / rest.shape[1]))

    def set_aside(self, residuals: Residuals) -> Residuals:
        z, rows = residuals.z.copy(), self._rows(residuals)
        z[:, rows] = np.median(z)
        own = (np.arange(residuals.subject.n)[:, None] == rows).astype(np.float64)
        return residuals.with_scores(z).without_columns(own).noting(self.KIND, *SHAPES, "zeros", "dispersion")

    def describe(self, residuals: Residuals) -> Description:
        subject, rows, z = residuals.subject, self._rows(residuals), residuals.z.mean(axis=0)
        scale, one = subject.scale, rows.size == 1
        far = (z[rows] - np.median(z)) / np.delete(residuals.z, rows, axis=1).std()
        names = element_names(subject, rows.tolist())
        if self.key is not None:
            names = [self.key.label(int(self.key.codes[row])) for row in rows]
        parts = [
            f"{name} is {number(abs(score))} standard deviations {'above' if score > 0 else 'below'} the rest"
            if scale is None
            else f"{name} is {number(scale.observed[row], 4)} where "
            f"{number(scale.observed[row] - residuals.errors[row], 3)} is predicted"
            for name, row, score in zip(names, rows, far, strict=True)
        ]
        noun = "row" if subject.is_data else "value" if self.key is None else "level"
        count = f"One {noun}" if one else f"{rows.size} {noun}s"
        whose = "" if subject.is_data else f" of {subject.name if self.key is None else self.key.name}"
        is_normal = subject.family in (None, "normal")
        heavier = "Student's t" if is_normal else "a mixture"
        return Description(
            f"{count}{whose} {'is an outlier' if one else 'are outliers'}: {joined(parts, _MOST_NAMED)}.",
            f"Look at the data of {'that' if one else 'those'} {noun}{'s' * (not one)} for an error. If they "
            f"are right, try {heavier}.",
            quantiles(residuals, rows),
            (Extreme(subject.name),),
            Change(family="heavier tails") if is_normal and subject.is_data else None,
        )


def _is_gross(residuals: Residuals) -> bool:
    squares = (residuals.z.mean(axis=0) - np.median(residuals.z)) ** 2
    return bool(squares.max() > max(0.2, 30 / squares.size) * squares.sum())

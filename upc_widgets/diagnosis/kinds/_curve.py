"""An effect that is not a straight line."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from upc_widgets._types import FloatArray
from upc_widgets.diagnosis._change import Change, as_factor, as_numeric
from upc_widgets.diagnosis._fault import Description, Fault
from upc_widgets.diagnosis._picture import errors_against
from upc_widgets.diagnosis._residuals import Residuals
from upc_widgets.diagnosis._target import Signal, best_of
from upc_widgets.diagnosis._words import how_far, stretch, the_model, worst_stretch
from upc_widgets.diagnosis.kinds._of_mean import AlongColumn, dependence, for_mean, trying
from upc_widgets.stats._averaged import chi2_log_tail

# Inner knots. The finer spline is tried only with many distinct values.
_KNOTS, _FINE_KNOTS, _LEAST_FOR_FINE = 3, 8, 100
# A simple form is enough if it holds this share of a richer one's evidence.
_ENOUGH = 0.9


@dataclass(frozen=True, eq=False)
class Curve(AlongColumn):
    weight: float = 1.0

    KIND, SHARE = "curve", 14

    @classmethod
    def propose(cls, residuals: Residuals) -> Iterator[Self]:
        numbers = [column for column in residuals.subject.columns if column.is_number]
        # A date often has a twin in numbers, which is the easier one to write.
        yield from (cls(c, 0.8 if c.is_date else 1.0) for c in numbers if residuals.has(c))
        # With few values, `Term` tries one effect for each.
        yield from (cls(c, 0.4) for c in numbers if not residuals.has(c) and not c.has_few_levels)

    @property
    def title(self) -> str:
        return f"a curve in {self.column.name}"

    @cached_property
    def _offset(self) -> int | None:
        """What is added before a logarithm is taken; None if a logarithm makes no sense."""
        x = self.column.raw[self.column.present]
        offset = int(x.min() == 0)
        is_apt = x.min() >= 0 and not self.column.is_date and (x.max() + offset) > 3 * (x.min() + offset)
        return offset if is_apt else None

    def _log(self) -> FloatArray | None:
        column = self.column
        return (
            None if self._offset is None else column.filled(np.log(column.raw[column.present] + self._offset))
        )

    def _spline(self, knots: int) -> FloatArray:
        """A natural cubic spline, less its line. It is straight beyond the outer knots."""
        x = self.column.line[self.column.present, 0]
        places = np.linspace(0.03, 0.97, knots + 2)
        at = np.unique(np.quantile(x, places))
        if at.size < knots + 2:
            at = np.unique(np.quantile(np.unique(x), np.linspace(0, 1, min(knots + 2, self.column.n_levels))))
        past = np.maximum(x - at[:, None], 0)
        cubes = past * past * past
        pieces = (cubes[:-1] - cubes[-1]) / (at[-1] - at[:-1, None])
        columns = np.vstack([np.ones(x.size), x, pieces[:-1] - pieces[-1:]]).T
        # The pieces are nearly collinear until they are made orthogonal.
        return self.column.filled(np.linalg.qr(columns)[0][:, 2:])

    def _forms(self) -> list[FloatArray | None]:
        fine = self._spline(_FINE_KNOTS) if self.column.n_levels >= _LEAST_FOR_FINE else None
        return [self.column.line**2, self._log(), self._spline(_KNOTS), fine]

    def _test(
        self, residuals: Residuals, form: FloatArray | None, *given: FloatArray, robust: bool = False
    ) -> Signal | None:
        if form is None:
            return None
        level = residuals.level
        return level.along(level.new(form, self.column.line, self.column.gaps, *given), robust=robust)

    def measure(self, residuals: Residuals, robust: bool) -> Signal | None:
        return best_of([self._test(residuals, form, robust=robust) for form in self._forms()], [4, 3, 3, 1])

    def set_aside(self, residuals: Residuals) -> Residuals:
        forms = [form for form in self._forms() if form is not None]
        columns = np.column_stack(
            [self.column.line, self.column.gaps, *forms[: None if self._is_wiggly(residuals) else 3]]
        )
        return residuals.without_columns(columns).noting(self.KIND)

    def supersedes(self, other: Fault, residuals: Residuals, is_stronger: bool) -> bool:
        # Where the data cannot tell the two apart, a curve is the one that can be mended.
        if other.kind != "link":
            return False
        own, theirs = self.measure(residuals, False), other.measure(residuals, False)
        return own is not None and theirs is not None and own.strength > theirs.strength - 2

    def absorbs(self, earlier: Fault) -> bool:
        return earlier.kind == "term" and earlier.on == self.on

    def _share(self, residuals: Residuals, simple: FloatArray | None, rich: FloatArray | None) -> float:
        """A simple form's share of the evidence for a rich one: all, if the rest would be no finding."""
        if simple is None or (own := self._test(residuals, simple)) is None:
            return 0.0
        rest = self._test(residuals, rich, simple)
        if rest is None or (own.chi2 > rest.chi2 and chi2_log_tail(rest.chi2, rest.df) > np.log(0.001)):
            return 1.0
        return own.chi2 / max(own.chi2 + rest.chi2 - rest.df, 1e-9)

    def _is_wiggly(self, residuals: Residuals) -> bool:
        _, _, spline, fine = self._forms()
        return fine is not None and self._share(residuals, spline, fine) < _ENOUGH

    def _shape(self, residuals: Residuals) -> tuple[str, bool]:
        """The effect's shape in words, and whether a logarithm would do."""
        square, log, spline, _ = self._forms()
        of_log, of_square = self._share(residuals, log, spline), self._share(residuals, square, spline)
        if max(of_log, of_square) < 0.6 or self._is_wiggly(residuals):
            return "is not a straight line", False
        column, level, is_log = self.column, residuals.level, of_log >= min(of_square, _ENOUGH)
        bend = log if is_log else square
        assert bend is not None
        basis, weighted = level.with_also(column.line, column.gaps), bend[:, 0] * level.weights
        is_convex = bool((weighted - basis @ (basis.T @ weighted)) @ level.mean > 0) != is_log
        if self._turns(residuals, bend, is_convex):
            return "is a U" if is_convex else "is a bump", False
        return "is convex" if is_convex else "is concave", of_log >= _ENOUGH

    def _turns(self, residuals: Residuals, bend: FloatArray, is_convex: bool) -> bool:
        """Whether the whole effect, fitted and missed together, turns round well inside the data."""
        subject, column, weights = residuals.subject, self.column, residuals.level.weights
        whole = residuals.z.mean(axis=0)
        if subject.scale is not None:
            whole = subject.scale.mean_predictor + whole / subject.scale.mean_weights
        elif residuals.has(column):
            return False
        plain = [other for other in subject.columns if other.is_number or other.has_few_levels]
        others = [other.effect for other in plain if other is not column and residuals.has(other)]
        design = np.column_stack([column.line, bend, np.ones(subject.n), *others[:50]])
        slope, bending = np.linalg.lstsq(design * weights[:, None], whole * weights)[0][:2]
        effect, x = (slope * column.line + bending * bend)[column.present, 0], column.raw[column.present]
        turn = x[np.argmin(effect) if is_convex else np.argmax(effect)]
        return bool(min(np.mean(x < turn), np.mean(x > turn)) > 0.15)

    def describe(self, residuals: Residuals) -> Description:
        subject, column, name = residuals.subject, self.column, as_numeric(self.column)
        shape, is_log = self._shape(residuals)
        if is_log:
            term = f"log({name} + 1)" if self._offset else f"log({name})"
            what, change = "the logarithm", Change.of([column], term)
        elif column.n_levels <= 6:
            what, change = "an effect for each value", Change.of([column], as_factor(column), replaces=name)
        else:
            term = f"bs({name}, df={12 if self._is_wiggly(residuals) else 5})"
            what, change = "a spline", Change.of([column], term, replaces=name)
        change, rows = for_mean(subject, change), worst_stretch(residuals, column)
        remedy = trying(change, what if change else f"{what} of {column.name}")
        return Description(
            f"The effect of {column.name} {shape}: {stretch(column, rows)} {the_model(subject)} is "
            f"{how_far(residuals, rows)}.",
            f"Try {change.terms[0]}." if is_log and change else remedy,
            errors_against(residuals, column),
            (dependence(subject, column),),
            change,
        )

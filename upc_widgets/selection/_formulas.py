"""Finding the columns that a formula makes from the outcome and one other column.

However strong, a predictor leaves noise. A formula leaves nothing, or errors that look like rounding: they
fill the last digit's range evenly, and stop at its edge.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from upc_widgets._types import BoolArray, FloatArray, IntArray
from upc_widgets.selection._precision import Recorded

_LEAST_ROWS = 8
# All pairs of columns are screened on this many rows.
_GLANCE = 128
# Each input must lower the squared errors by this much, as twice a log likelihood.
_LEAST_GAIN = 20.0


@dataclass(frozen=True)
class Formula:
    """A column is linear in `terms` of the outcome and its partner."""

    # With a place for the outcome, and then for the partner.
    words: str
    terms: Callable[[FloatArray, FloatArray], list[FloatArray]]


SUM = Formula("a sum or difference of {} and {}", lambda y, w: [y, w])
_FORMULAS = (
    SUM,
    Formula("a ratio of {} to {}", lambda y, w: [y / w]),
    Formula("a ratio of {1} to {0}", lambda y, w: [w / y]),
    Formula("a product of {} and {}", lambda y, w: [y * w]),
    Formula("a share of the sum of {} and {}", lambda y, w: [y / (y + w)]),
    Formula("a ratio of {} to the square of {}", lambda y, w: [y / w**2]),
    Formula("a log ratio or product of {} and {}", lambda y, w: [np.log(y), np.log(w)]),
)


@dataclass(frozen=True)
class Relation:
    """`column` follows from the outcome and `partner`. Usually the reverse holds too."""

    column: str
    partner: str
    formula: Formula
    # Whether it follows from them as they are written, with no allowance for their own rounding.
    is_direct: bool


def relations(y: Recorded, columns: Mapping[str, Recorded], z: FloatArray) -> Iterator[Relation]:
    """The first formula that holds for each ordered pair of columns. `z` is one draw's scores."""
    names = list(columns)
    if len(names) < 2:
        return
    screen = _Screen(y, list(columns.values()))
    for partner, w in columns.items():
        settled = {partner}
        for formula, passed in zip(_FORMULAS, screen.passes(w), strict=True):
            for name in (names[i] for i in np.flatnonzero(passed)):
                if name in settled or (trial := _Trial.of(formula, columns[name], y, w)) is None:
                    continue
                is_direct = trial.is_exact() or trial.is_rounded(z)
                if is_direct or trial.has_rounded_inputs(z):
                    settled.add(name)
                    yield Relation(name, partner, formula, is_direct)


class _Screen:
    """Regresses every column on a formula's terms at once, each over the rows that it has."""

    def __init__(self, y: Recorded, columns: list[Recorded]) -> None:
        self._y = y.values[:_GLANCE]
        values = _standardised(np.column_stack([column.values[:_GLANCE] for column in columns]))
        self._present, self._values = np.isfinite(values).astype(np.float64), np.nan_to_num(values)
        # The share of a column's variance that a formula may leave: more if it is coarsely rounded.
        self._allowed = np.array([0.05 + column.coarseness for column in columns])
        self._left_by_outcome = self._left([self._y])[0]

    def _left(self, terms: list[FloatArray]) -> tuple[FloatArray, FloatArray]:
        """The mean squared residual of each standardised column, and its number of rows."""
        design = np.column_stack([np.ones(self._y.size), _standardised(np.column_stack(terms))])
        usable = np.isfinite(design).all(axis=1)
        design, k = np.where(usable[:, None], design, 0.0), design.shape[1]
        squares = (self._present.T @ (design[:, :, None] * design[:, None]).reshape(-1, k * k)).reshape(
            -1, k, k
        )
        products = self._values.T @ design
        slopes = np.linalg.solve(squares + 1e-10 * np.eye(k), products[..., None])[..., 0]
        n = squares[:, 0, 0]
        return (usable @ self._values**2 - (slopes * products).sum(axis=1)) / n, n

    def passes(self, partner: Recorded) -> Iterator[BoolArray]:
        w = partner.values[:_GLANCE]
        most = np.minimum(self._allowed, 0.95 * np.minimum(self._left([w])[0], self._left_by_outcome))
        for formula in _FORMULAS:
            left, n = self._left(formula.terms(self._y, w))
            # Columns that have few rows in common here may have more further on.
            yield (left < most) | ((n < _LEAST_ROWS) & (partner.values.size > _GLANCE))


def _standardised(values: FloatArray) -> FloatArray:
    present = np.isfinite(values)
    n = present.sum(axis=0)
    centred = np.where(present, values - np.where(present, values, 0).sum(axis=0) / n, 0)
    sd = np.sqrt((centred**2).sum(axis=0) / n)
    return np.where(present, centred / np.where(sd > 0, sd, 1), np.nan)


def _design(formula: Formula, y: FloatArray, w: FloatArray) -> FloatArray:
    return np.column_stack(formula.terms(y, w))


def _fit(
    design: FloatArray, values: FloatArray, scales: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Least squares with an intercept: the slopes, the residuals in units of `scales`, and the leverages."""
    weights = scales**-2 / np.sum(scales**-2)
    design, values = (design - weights @ design) / scales[:, None], (values - weights @ values) / scales
    lengths = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
    inverse = np.linalg.pinv(design / lengths, rtol=1e-12) / lengths[:, None]
    slopes = inverse @ values
    return slopes, values - design @ slopes, weights + np.sum(design * inverse.T, axis=1)


class _Trial:
    """One formula for one column, on rows where it is defined."""

    def __init__(self, formula: Formula, rows: IntArray, column: Recorded, y: Recorded, w: Recorded) -> None:
        self._formula, self._rows = formula, rows
        self._column, self._y, self._w = column.take(rows), y.take(rows), w.take(rows)
        self._values, self._design = self._column.values, _design(formula, self._y.values, self._w.values)
        self._slopes = _fit(self._design, self._values, np.ones(rows.size))[0]
        carried = self._carried(self._y.noise, self._w.noise)
        self._noise = self._column.noise + carried[0] + carried[1] + 1e-9 * self._values.std()

    @classmethod
    def of(cls, formula: Formula, column: Recorded, y: Recorded, w: Recorded) -> "_Trial | None":
        design = _design(formula, y.values, w.values)
        rows = np.flatnonzero(
            np.isfinite(design).all(axis=1) & ~np.isnan(column.values + y.values + w.values)
        )
        if rows.size < _LEAST_ROWS or np.ptp(column.values[rows]) == 0:
            return None
        # Rows with the same terms and value have the same error, and are no further evidence of its law.
        keys = design[rows].sum(axis=1) + design[rows, 0] * math.pi + 1j * column.values[rows]
        _, distinct, repeats = np.unique(keys, True, False, True)
        # Where nearly all rows are alike, a line can pass through the few others.
        if rows.size - repeats.max() < _LEAST_ROWS - 1:
            return None
        return cls(formula, rows[distinct] if distinct.size >= _LEAST_ROWS else rows, column, y, w)

    def is_exact(self) -> bool:
        residuals = _fit(self._design, self._values, self._noise)[1]
        return bool(np.abs(residuals).max() <= 2) and self._needs_both(10 * self._noise, residuals / 10)

    def is_rounded(self, z: FloatArray) -> bool:
        return self._column.is_rounded and self._is_within([self._column.rounding], z)

    def has_rounded_inputs(self, z: FloatArray) -> bool:
        """As in a published table, whose every column was rounded last."""
        by_y, by_w = self._carried(self._y.slack, self._w.slack)
        return any(
            all(error.any() for error in errors)
            and np.median(sum(errors, self._column.rounding)) < 0.2 * self._values.std()
            and self._is_within([self._column.rounding, *errors], z)
            for errors in ([by_y, by_w], [by_w], [by_y])
        )

    def _carried(self, in_y: FloatArray, in_w: FloatArray) -> list[FloatArray]:
        """What these errors in the inputs do to the formula."""
        y, w = self._y.values, self._w.values
        changed = (_design(self._formula, y + in_y, w), _design(self._formula, y, w + in_w))
        return [np.nan_to_num(np.abs((one - self._design) @ self._slopes), posinf=0.0) for one in changed]

    def _is_within(self, errors: list[FloatArray], z: FloatArray) -> bool:
        """Whether the residuals are like sums of errors that are uniform within these bounds."""
        scales = np.sqrt(sum((error**2 for error in errors), self._noise**2) / 3)
        bounds: FloatArray = (np.sum(errors, axis=0) + self._noise) / scales
        _, residuals, leverages = _fit(self._design, self._values, scales)
        n, size = len(np.unique(self._design, axis=0)), math.sqrt(np.mean(residuals**2))
        # Significant digits leave short numbers as they were.
        longest = self._values[self._column.rounding > self._column.rounding.min()]
        has_digits = bool((np.log10(np.abs(longest)) % 1 != 0).any())
        least = 0.0 if has_digits else 0.85 - 1.5 / math.sqrt(n)
        if n < _LEAST_ROWS or not least < size < 1.2 + 1 / math.sqrt(n):
            return False
        # Noise of the same size has longer tails. The line itself is off by about the root of the leverage.
        share = 1.0 if has_digits else min(1.0, 1.15 * size)
        reach = share * bounds + 4 * np.sqrt(leverages)
        if (np.abs(residuals) > reach).any():
            return False
        # Noise that the model knows of is in the scores, and rounding is not.
        is_noise = abs(np.corrcoef(residuals, z[self._rows])[0, 1]) > max(0.5, 2.5 / math.sqrt(n))
        return not is_noise and self._needs_both(scales, residuals)

    def _needs_both(self, scales: FloatArray, residuals: FloatArray) -> bool:
        """Whether the formula does clearly worse with either input held at a typical value."""
        y, w, n = self._y.values, self._w.values, residuals.size
        least = max(float(residuals @ residuals), 1e-3 * n) * math.exp(_LEAST_GAIN / n)
        for inputs in ((y, _typical(w)), (_typical(y), w)):
            design = np.nan_to_num(_design(self._formula, *inputs), posinf=0, neginf=0)
            if np.sum(_fit(design, self._values, scales)[1] ** 2) <= least:
                return False
        return True


def _typical(values: FloatArray) -> FloatArray:
    return np.full(values.size, np.median(values[values != 0])) if values.any() else values

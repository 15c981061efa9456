"""Testing whether scores line up with columns, beyond those that are already accounted for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from upc_widgets._types import FloatArray
from upc_widgets.diagnosis._column import rows_times
from upc_widgets.diagnosis._subject import Subject
from upc_widgets.stats._averaged import AveragedTest, chi2_log_tail
from upc_widgets.stats._components import chi2_score

# Columns with less than this share of their variance left over are ones that the model has.
_LEAST_LEFT = 1e-3


@dataclass(frozen=True)
class Signal:
    """The evidence for one candidate."""

    log_p: float
    chi2: float
    df: float
    visible: float = 1.0
    # For a single statistic, its mean over draws.
    mean: float = 0.0
    # What has been added to `log_p` for trying the candidate in several forms.
    penalty: float = 0.0

    @classmethod
    def of(cls, test: AveragedTest) -> "Signal":
        return cls(test.log_p, test.chi2, test.df, test.visible, float(test.mean[0]))

    @property
    def strength(self) -> float:
        """On the scale of chi-squared with one degree of freedom, for comparing candidates."""
        return -2 * (chi2_log_tail(self.chi2, self.df) + self.penalty)

    def deflated(self, factor: float) -> "Signal":
        if factor <= 1:
            return self
        log_p = chi2_log_tail(self.chi2 / factor, self.df) + self.penalty
        return replace(self, log_p=max(self.log_p, log_p))


def best_of(signals: Sequence[Signal | None], shares: Sequence[float]) -> Signal | None:
    """The strongest of several forms of one candidate, paid for by its share of the chances."""
    tried = [(signal, share) for signal, share in zip(signals, shares, strict=True) if signal is not None]
    total = sum(share for _, share in tried)
    paid = [
        replace(signal, log_p=signal.log_p + np.log(total / share), penalty=np.log(total / share))
        for signal, share in tried
    ]
    if not paid:
        return None
    return replace(max(paid, key=lambda signal: signal.strength), log_p=min(s.log_p for s in paid))


def beyond(basis: FloatArray, columns: FloatArray, least: float = 1e-10) -> FloatArray:
    """An orthonormal basis for what the columns add to an orthonormal basis."""
    # Each column is held as a contiguous row, along which NumPy works far faster.
    rows = np.ascontiguousarray(columns.T)
    sizes = np.sqrt(np.vecdot(rows, rows))
    left = rows[sizes > 0] / sizes[sizes > 0, None]
    left -= (left @ basis) @ basis.T
    shares, axes = np.linalg.eigh(left @ left.T)
    return np.asarray((axes[:, shares > least] / np.sqrt(shares[shares > least])).T @ left).T


@dataclass(frozen=True, eq=False)
class Target:
    """Scores with unit variance, shaped `(draws, n)`.

    Columns are given on the model's own scale, and `weights` takes them to that of the scores. There,
    `basis` is orthonormal and spans what is accounted for.
    """

    subject: Subject
    values: FloatArray
    weights: FloatArray
    basis: FloatArray
    # Whether the scores' variances may differ with no fault of this sort, as they may for the mean.
    may_be_unequal: bool = True

    @cached_property
    def mean(self) -> FloatArray:
        return np.asarray(self.values.mean(axis=0))

    @cached_property
    def _with_constant(self) -> FloatArray:
        return np.column_stack([self.basis, beyond(self.basis, self.weights[:, None])])

    def with_also(self, *given: FloatArray) -> FloatArray:
        """The basis, with a constant and these columns."""
        if not any(columns.size for columns in given):
            return self._with_constant
        columns = np.column_stack(given) * self.weights[:, None]
        return np.column_stack([self._with_constant, beyond(self._with_constant, columns)])

    def new(self, columns: FloatArray, *given: FloatArray, least: float = _LEAST_LEFT) -> FloatArray:
        """An orthonormal basis for what the columns add."""
        centred = columns - self.weights**2 @ columns / np.sum(self.weights**2)
        return beyond(self.with_also(*given), centred * self.weights[:, None], least)

    def along(self, directions: FloatArray, *, robust: bool = False) -> Signal | None:
        """Test orthonormal directions. `robust` allows for unequal variances and for alike neighbours."""
        if not directions.shape[1] or self.basis.shape[1] + directions.shape[1] > self.subject.n - 3:
            return None
        test = self.subject.test(self.values @ directions)
        signal = Signal.of(test)
        if not robust:
            return signal
        leverages = np.einsum("ij,ij->i", directions, directions)
        return self._robust(signal, directions @ test.slope, directions @ test.mean, leverages)

    def along_each(self, columns: FloatArray, *, robust: bool = False) -> Signal | None:
        """Test one column that differs from draw to draw."""
        basis = self.with_also()
        own = (columns - columns.mean(axis=1, keepdims=True)) * self.weights
        left = own - (own @ basis) @ basis.T
        sizes = np.sqrt(np.einsum("ti,ti->t", left, left))
        if np.mean(sizes**2) <= 1e-6 * np.sum(own**2) / len(own) or not sizes.all():
            return None
        left /= sizes[:, None]
        # A fault makes the statistic vary with the column, and would pass for fitting. So the variation
        # between draws is taken along the mean column.
        direction = left.mean(axis=0)
        fixed = self.values @ direction
        test = self.subject.test(np.mean(np.einsum("ti,ti->t", self.values, left)) + fixed - fixed.mean())
        if not robust:
            return Signal.of(test)
        return self._robust(
            Signal.of(test), direction * test.slope[0], direction * test.mean[0], direction**2
        )

    def _robust(
        self, signal: Signal, direction: FloatArray, fit: FloatArray, leverages: FloatArray
    ) -> Signal:
        left, unequal = self._left(fit), 1.0
        if self.subject.is_discrete and self.subject.noise > 0.25:
            # Such scores are skewed. Their own sizes then keep a few rows from deciding the test.
            unequal = float(direction**2 @ self.mean**2) / max(signal.chi2, 1e-12)
        elif self.may_be_unequal:
            errors = left / np.sqrt(1 - np.minimum(leverages, 0.8))
            unequal = float(direction**2 @ errors**2) / max(signal.chi2, 1e-12)
        return signal.deflated(max(unequal, 1) * self._inflation(direction, left, signal.df))

    def _left(self, fit: FloatArray) -> FloatArray:
        left = self.mean - fit
        return np.asarray(left * np.sqrt(self.mean @ self.mean / max(float(left @ left), 1e-300)))

    def _inflation(self, direction: FloatArray, errors: FloatArray, df: float) -> float:
        near = [one for one in (self.subject.series, self.subject.places) if one is not None]
        return max((one.inflation(direction, errors, round(df)) for one in near), default=1.0)

    def unit(self, levels: sparse.csr_array) -> sparse.csr_array:
        """Columns that share no row, weighted and of length 1. An empty one stays empty."""
        unit = rows_times(levels, self.weights)
        sizes = np.sqrt(np.bincount(unit.indices, unit.data**2, unit.shape[1]))
        unit.data /= np.where(sizes > 0, sizes, np.inf)[unit.indices]
        return unit

    def by_level(self, unit: sparse.csr_array, *given: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each draw's score for each level, and how far each level lies along the basis."""
        basis = self.with_also(*given)
        overlap = unit.T @ basis
        return self.values @ unit - (self.values @ basis) @ overlap.T, overlap

    def between(self, levels: sparse.csr_array, *given: FloatArray, robust: bool = False) -> Signal | None:
        """Test whether many levels differ, by pooling each draw's sum of squares into one score."""
        unit = self.unit(levels)
        sizes = np.bincount(levels.indices, rows_times(levels, self.weights).data ** 2, levels.shape[1])
        # A level that holds little information counts for less.
        shares = sizes / (sizes + sizes.mean())
        scores, overlap = self.by_level(unit, *given)
        scores, overlap = scores * np.sqrt(shares), overlap * np.sqrt(shares)[:, None]
        # Satterthwaite's match of two moments, since the basis also takes a part of each level.
        taken = np.sum(overlap**2, axis=1)
        first = float(np.sum(shares - taken))
        second = float(shares @ (shares - 2 * taken) + np.sum((overlap.T @ overlap) ** 2))
        if first < max(0.25 * shares.sum(), 0.75):
            return None
        squares, df = np.einsum("tj,tj->t", scores, scores), first**2 / second
        test = self.subject.test(chi2_score(squares * first / second, df), one_sided=True)
        # The pooled score gives the p-value. Its strength is measured as for other candidates.
        mean = scores.mean(axis=0)
        visible = max(1 - (float(squares.mean()) - float(mean @ mean)) / first, 0.2)
        signal = Signal(test.log_p, float(mean @ mean) * first / second / visible, df, test.visible)
        if not robust:
            return signal
        fit = unit @ (mean / np.sqrt(np.maximum(shares, 1e-300)))
        left = self._left(fit)
        unequal = float(fit**2 @ left**2) / max(float(fit @ fit) * float(np.mean(left**2)), 1e-300)
        factor = (unequal if unequal > 1.3 and self.may_be_unequal else 1) * self._inflation(fit, left, df)
        return signal.deflated(factor)

"""How finely a column of numbers was written down."""

from dataclasses import dataclass

import numpy as np

from upc_widgets._types import Array, FloatArray, IntArray

_MOST_DIGITS = 11
# Products and squares of this still fit a float.
_LARGEST = 1e30
# With fewer values a column is a code or a threshold, and not a rounded measurement.
_LEAST_ROUNDED = 4


@dataclass(frozen=True)
class Recorded:
    """Numbers, and how far each may be from what was computed. Those of a wild size count as missing."""

    values: FloatArray
    # From rounding to a step or to significant digits: zero if they show none.
    rounding: FloatArray
    # From floating point.
    noise: FloatArray
    is_whole: bool

    @classmethod
    def of(cls, column: Array) -> "Recorded":
        values = column.astype(np.float64)
        size = np.abs(values)
        values[(size > _LARGEST) | ((size > 0) & (size < 1 / _LARGEST))] = np.nan
        levels = np.unique(values[~np.isnan(values)])
        is_whole = bool((levels == np.round(levels)).all())
        is_single = not is_whole and bool((levels == levels.astype(np.float32)).all())
        epsilon = 2.0**-23 if is_single else 2.0**-48
        rounding = np.zeros(values.size)
        if levels.size >= _LEAST_ROUNDED:
            rounding += np.maximum(_step(levels, epsilon), _last_digit(levels, values, epsilon)) / 2
        return cls(values, rounding, 4 * epsilon * np.abs(values), is_whole)

    def take(self, rows: IntArray) -> "Recorded":
        return Recorded(self.values[rows], self.rounding[rows], self.noise[rows], self.is_whole)

    @property
    def is_rounded(self) -> bool:
        return bool((self.rounding > 0).any())

    @property
    def coarseness(self) -> float:
        """The mean square of the rounding's bound, as a share of the variance."""
        present = ~np.isnan(self.values)
        return float(np.mean(self.rounding[present] ** 2) / np.var(self.values[present]))

    @property
    def slack(self) -> FloatArray:
        """The error that it brings to a formula. Whole numbers are taken to be counts, and exact."""
        return np.zeros(self.values.size) if self.is_whole else self.rounding


def _are_whole(multiples: FloatArray, epsilon: float) -> bool:
    error = np.minimum(epsilon * np.abs(multiples), 0.05)
    return bool((np.abs(multiples - np.round(multiples)) <= error).all())


def _step(levels: FloatArray, epsilon: float) -> float:
    """The largest decimal step that all the levels are multiples of, such as 0.01, 0.25 or 5."""
    largest = np.abs(levels).max()
    first = min(0, -int(np.log10(largest)))
    for decimals in range(first, _MOST_DIGITS + 4 - int(np.log10(largest))):
        if largest * 10.0**decimals * epsilon > 0.05:
            break
        if _are_whole(multiples := levels * 10.0**decimals, epsilon):
            return float(np.gcd.reduce(np.round(multiples).astype(np.int64)) * 10.0**-decimals)
    return 0.0


def _last_digit(levels: FloatArray, values: FloatArray, epsilon: float) -> FloatArray:
    """The unit of each value's last significant digit, if all have few."""

    def leading(numbers: FloatArray) -> FloatArray:
        return np.asarray(10 ** np.floor(np.log10(np.abs(numbers)) + 1e-9))

    levels = levels[levels != 0]
    for digits in range(2, _MOST_DIGITS if epsilon < 1e-10 else 6):
        if _are_whole(levels / leading(levels) * 10.0 ** (digits - 1), epsilon):
            return np.nan_to_num(leading(values)) * 10.0 ** (1 - digits)
    return np.zeros(values.size)

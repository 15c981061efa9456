"""Exact null distributions of rank statistics, by going through every arrangement of a few rows."""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from upc_widgets._types import BoolArray, FloatArray, IntArray
from upc_widgets.stats._compile import kernel

_MOST_CELLS = 12_000_000


def log_arrangements(counts: IntArray) -> float:
    return math.lgamma(counts.sum() + 1) - float(special.gammaln(counts + 1).sum())


def can_enumerate(counts: IntArray) -> bool:
    return log_arrangements(counts) + math.log(counts.sum()) <= math.log(_MOST_CELLS)


@kernel
def _totals(
    labels: IntArray, count: int, values: FloatArray, weights: FloatArray, squared: BoolArray
) -> FloatArray:
    out = np.empty(count)
    sums = np.empty(weights.size)
    for done in range(count):
        sums[:] = 0.0
        for i in range(labels.size):
            sums[labels[i]] += values[labels[i], i]
        total = 0.0
        for label in range(sums.size):
            total += weights[label] * (sums[label] ** 2 if squared[label] else sums[label])
        out[done] = total
        # Step to the next arrangement in dictionary order.
        i, j = labels.size - 2, labels.size - 1
        while i >= 0 and labels[i] >= labels[i + 1]:
            i -= 1
        if i < 0:
            break
        while labels[j] <= labels[i]:
            j -= 1
        labels[i], labels[j] = labels[j], labels[i]
        i, j = i + 1, labels.size - 1
        while i < j:
            labels[i], labels[j] = labels[j], labels[i]
            i, j = i + 1, j - 1
    return out


def rank_totals(counts: IntArray, weights: FloatArray, squared: BoolArray, powers: IntArray) -> FloatArray:
    """One total for each way to deal the centred ranks into groups of these counts.

    Each group adds its weight times the sum of its ranks to its power, with that sum `squared` or not.
    """
    labels = np.repeat(np.arange(counts.size), counts)
    values = (np.arange(labels.size) - (labels.size - 1) / 2) ** powers[:, None]
    return _totals(labels, round(math.exp(log_arrangements(counts))), values, weights, squared)


class Atoms(NamedTuple):
    """A discrete statistic's values, ascending, and the p-value of each."""

    values: FloatArray
    p: FloatArray

    @classmethod
    def of(cls, equally_likely: FloatArray) -> Self:
        ascending = np.sort(equally_likely)
        first = np.flatnonzero(np.diff(ascending, prepend=-np.inf) > 1e-9)
        p = np.append(1 - first / ascending.size, 0.0)
        # A p-value of exactly 1 would cancel the other draws in a Cauchy combination.
        p[0] = (1 + p[1]) / 2
        return cls(ascending[first], p[:-1])

    def at(self, statistic: FloatArray) -> FloatArray:
        # Not a step function, so that rounding in the statistic cannot carry it past its own atom.
        return np.interp(statistic, self.values, self.p)

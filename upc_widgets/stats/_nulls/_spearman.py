"""The null distribution of Spearman's rank correlation."""

import functools
import itertools
import math

import numpy as np
from scipy import special

from upc_widgets._types import FloatArray, IntArray
from upc_widgets.stats._nulls._enumeration import Atoms, can_enumerate, log_arrangements, rank_totals
from upc_widgets.stats._nulls._mann_whitney import SMALL_GROUP, mann_whitney_p
from upc_widgets.stats._nulls._range import from_log, in_range

_MOST_SERIES_VALUES = 8


def _centred_midranks(counts: IntArray) -> FloatArray:
    return np.asarray(np.cumsum(counts) - counts / 2 - counts.sum() / 2)


def _rank_squares(n: int) -> float:
    return (n**3 - n) / 12


@functools.lru_cache(maxsize=16)
def _exact(ties: tuple[int, ...]) -> Atoms:
    counts = np.array(ties)
    scores = _centred_midranks(counts)
    scale = math.sqrt(counts @ scores**2 * _rank_squares(sum(ties)))
    return Atoms.of(
        np.abs(rank_totals(counts, scores / scale, np.zeros(counts.size, bool), np.ones_like(counts)))
    )


@functools.lru_cache(maxsize=32)
def _exact_lagged(n: int, lag: int) -> tuple[float, Atoms]:
    series = np.array(list(itertools.permutations(range(n + lag))))
    earlier, later = (side.argsort().argsort() for side in (series[:, :n], series[:, lag:]))
    rho = 1 - np.sum((earlier - later) ** 2, axis=1) / (2 * _rank_squares(n))
    mean = float(rho.mean())
    return mean, Atoms.of(np.abs(rho - mean))


def _kurtosis(counts: IntArray, n: int) -> float:
    """Of a sum of scores times randomly ordered ranks: exact, from the fourth moments of both."""
    squares = _centred_midranks(counts) ** 2
    a, b = float(counts @ squares**2 / (counts @ squares) ** 2), 0.6 * (3 * n * n - 7) / (n**3 - n)
    fourth = (
        a * b / n
        + (4 * a * b + 3 * (1 - a) * (1 - b)) / math.perm(n, 2)
        + 6 * (2 * a - 1) * (2 * b - 1) / math.perm(n, 3)
        + 9 * (1 - 2 * a) * (1 - 2 * b) / math.perm(n, 4)
    )
    return fourth * (n - 1) ** 2


def _symmetric_beta_p(distance: FloatArray, variance: float, kurtosis: float) -> FloatArray:
    shape = (6 / (3 - kurtosis) - 3) / 2
    reach = math.sqrt(variance * (2 * shape + 1))
    return np.asarray(2 * special.betainc(shape, shape, np.maximum(1 - distance / reach, 0.0) / 2))


def spearman_p(rho: FloatArray, n: int, *, scores: FloatArray | None = None, shared: int = 0) -> FloatArray:
    """Two-sided, about the null's mean, for n pairs of which one side is an untied random ranking.

    `scores` holds the other side's midranks, if it has ties. `shared` is for lag pairs: the number of values
    that appear on both sides.
    """
    n, shared = int(n), int(shared)
    counts = np.ones(n, np.int64) if scores is None else np.unique(scores, return_counts=True)[1]
    if shared and 2 * n - shared <= _MOST_SERIES_VALUES:
        mean, atoms = _exact_lagged(n, n - shared)
        return atoms.at(np.abs(rho - mean))
    if counts.size == 2 and counts.min() <= SMALL_GROUP:
        n1, n2 = map(int, counts)
        return mann_whitney_p(n1 * n2 / 2 + rho * math.sqrt(n1 * n2 / n * _rank_squares(n)), n1, n2)
    if (not shared and can_enumerate(counts)) or n < 4:
        return _exact(tuple(counts.tolist())).at(np.abs(rho))

    # Pairs whose two values are both shared, if the series are of equal length. The mean is then exact,
    # and the coefficients for the variance and the kurtosis come from simulation.
    inner = max(2 * shared - n, 0)
    mean = -(shared * n + inner) / (n**3 - n)
    variance = (1 - (0.3 * shared + 1.7 * inner) / n**2) / (n - 1)
    # Neighbouring midranks differ by half the sum of their counts, which sets the lattice of rho.
    step = int(np.gcd.reduce(counts[1:] + counts[:-1])) / 2
    step /= math.sqrt(counts @ _centred_midranks(counts) ** 2 * _rank_squares(n))
    # About a mean that is off the lattice, the two sides' atoms interleave, which halves the correction.
    correction = step / 4 if shared else step / 2
    distance = np.maximum(np.abs(rho - mean) - correction, step / 4)
    kurtosis = 3 - (3 - _kurtosis(counts, n)) * (1 - 2 * shared / n**2)
    p = _symmetric_beta_p(distance, variance, kurtosis)
    return in_range(np.maximum(p, from_log(np.asarray(math.log(2) - log_arrangements(counts)))))

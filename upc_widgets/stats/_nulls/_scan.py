"""The null distribution of the largest standardised sum over intervals of adjacent bins.

Two estimates share one fixed set of random numbers, so the result is the same in every call.
"""

import functools

import numpy as np
from scipy import special

from upc_widgets._types import FloatArray, IntArray
from upc_widgets.stats._compile import summing_kernel
from upc_widgets.stats._nulls._curve import Curve
from upc_widgets.stats._nulls._range import SMALLEST_P
from upc_widgets.stats._random import make_key

_SAMPLES = 8192
_LEVELS = np.array([0.0, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0, 5.0, 6.0, 8.0, 11.0, 16.0, 24.0, 38.0])
_KNOTS = np.concatenate([np.arange(0, 6, 0.1), np.arange(6, 38.5, 0.5)])


def _directions(sizes: FloatArray) -> FloatArray:
    """One unit vector per interval: its standardised sum, in terms of the bins' standardised sums."""
    first, last = np.triu_indices(sizes.size)
    bins = np.arange(sizes.size)
    counts = sizes * ((first[:, None] <= bins) & (bins <= last[:, None]))
    return np.asarray(np.sqrt(counts / counts.sum(axis=1, keepdims=True)))


@summing_kernel
def _add_inverse_counts(
    sums: FloatArray, correlation: FloatArray, forced: FloatArray, out: FloatArray
) -> None:
    """For each level, the sum of 1 / (intervals beyond it), given that one, taken in turn, is `forced`."""
    for sample in range(sums.shape[0]):
        chosen = sample % sums.shape[1]
        row, slope = sums[sample], correlation[chosen]
        for k in range(_LEVELS.size):
            push, level, beyond = forced[sample, k] - row[chosen], _LEVELS[k], 0
            for other in range(row.size):
                beyond += abs(row[other] + push * slope[other]) >= level
            out[k] += 1 / max(beyond, 1)


def _log_tail_by_union(sums: FloatArray, correlation: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Bonferroni's bound, less its overcount (Owen, Maximov and Chertkov, 2019). It is best for small p."""
    n_samples, n_intervals = sums.shape
    log_shares = np.log((rng.permutation(n_samples) + 0.5) / n_samples)
    forced = -special.ndtri_exp(log_shares[:, None] + special.log_ndtr(-_LEVELS))
    inverse_counts = np.zeros(_LEVELS.size)
    _add_inverse_counts(sums, correlation, forced, inverse_counts)
    overcount = np.interp(_KNOTS, _LEVELS, np.log(inverse_counts / n_samples))
    return np.asarray(np.log(2 * n_intervals) + special.log_ndtr(-_KNOTS) + overcount)


def _tail_by_direction(sums: FloatArray, bins: FloatArray) -> FloatArray:
    """Only the direction of the bins' sums is sampled; their length is integrated out. Best for large p."""
    largest = np.maximum(sums.max(axis=1), -sums.min(axis=1)) / np.linalg.norm(bins, axis=1)
    typical = np.quantile(largest, (np.arange(128) + 0.5) / 128)
    return np.asarray(special.chdtrc(bins.shape[1], (_KNOTS[:, None] / typical) ** 2).mean(axis=1))


@functools.lru_cache(maxsize=64)
def _curve(sizes: tuple[int, ...]) -> Curve:
    directions = _directions(np.array(sizes, dtype=np.float64))
    rng = np.random.default_rng(make_key("scan"))
    bins = rng.standard_normal((_SAMPLES - _SAMPLES % len(directions), len(sizes)))
    sums = bins @ directions.T
    body = np.log(np.maximum(_tail_by_direction(sums, bins), SMALLEST_P))
    tail = _log_tail_by_union(sums, directions @ directions.T, rng)
    share = np.interp(body, np.log([0.05, 0.2]), [0.0, 1.0])
    return Curve.smooth(_KNOTS, share * body + (1 - share) * tail)


def scan_p(statistic: FloatArray, sizes: IntArray) -> FloatArray:
    """The chance that some interval of bins with these counts has |sum of z| / sqrt(count) this large."""
    return _curve(tuple(sizes[sizes > 0].tolist())).at(statistic)

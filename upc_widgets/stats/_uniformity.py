"""Statistics that compare the selected u-values of each draw with the uniform distribution."""

import math

import numpy as np

from upc_widgets._types import Array, BoolArray, FloatArray, IntArray
from upc_widgets.stats._compile import kernel, lean_kernel, summing_kernel
from upc_widgets.stats._normal_tables import log_polynomials, logs_of
from upc_widgets.stats._scores import Scores
from upc_widgets.stats._threads import fill_per_draw, per_draw


def anderson_darling(scores: Scores, keep: BoolArray) -> FloatArray:
    if keep.all():
        return scores.of_all_elements("anderson_darling", lambda: _anderson_darling_of_all(scores))
    lower, upper = scores.sorted_logs()
    order, _ = scores.order()
    expected = scores.expected_logs
    return per_draw(
        lambda part: _anderson_darling(order[part], lower[part], upper[part], expected, keep), *order.shape
    )


def _anderson_darling_of_all(scores: Scores) -> FloatArray:
    """Only selections use the logarithms again. Kept here, they would push the orders out of the cache."""
    (order, _), (expected, _), table = scores.order(), scores.expected_logs, log_polynomials()

    def work(part: slice, out: FloatArray) -> None:
        _write_of_all(scores.z[part], order[part], table, expected, np.empty((scores.n, 2)), out)

    return np.maximum(fill_per_draw(work, *order.shape), 0.0)


@summing_kernel
def _write_of_all(
    z: FloatArray, order: IntArray, table: FloatArray, expected: FloatArray, logs: FloatArray, out: FloatArray
) -> None:
    n = z.shape[1]
    for t in range(out.size):
        for i in range(n):
            logs[i, 0], logs[i, 1] = logs_of(z[t, i], table)
        total = 0.0
        for j in range(n):
            # The logarithms are rounded as `sorted_logs` holds them.
            low, high = expected[j], expected[np.uint64(n - 1 - j)]
            total += (2.0 * j + 1) * (np.float32(logs[order[t, j], 0] - low) + low)
            total += (2.0 * (n - j) - 1) * (np.float32(logs[order[t, j], 1] - high) + high)
        out[t] = -n - total / n


def _anderson_darling(
    order: IntArray, lower: Array, upper: Array, expected: tuple[FloatArray, FloatArray], keep: BoolArray
) -> FloatArray:
    out, weights = np.empty(len(order)), np.empty(keep.size, np.int32)
    _write_anderson_darling(order, lower, upper, *expected, keep.view(np.uint8), weights, out)
    return np.maximum(out, 0.0)


@summing_kernel
def _write_anderson_darling(
    order: IntArray,
    lower: Array,
    upper: Array,
    expected_lower: FloatArray,
    expected_upper: FloatArray,
    keep: IntArray,
    weights: IntArray,
    out: FloatArray,
) -> None:
    for t in range(out.size):
        # The running count cannot vectorise and the sums can, so they are two loops.
        n, total = np.int64(0), 0.0
        for j in range(weights.size):
            kept = np.int64(keep[order[t, j]])
            n += kept
            weights[j] = n * kept
        for j in range(weights.size):
            weight = np.float64(weights[j])
            term = (2 * weight - 1) * (lower[t, j] + expected_lower[j])
            term += (2 * (n - weight) + 1) * (upper[t, j] + expected_upper[j])
            total += term if weight > 0 else 0.0
        out[t] = -n - total / n


def kolmogorov_smirnov(scores: Scores, keep: BoolArray) -> FloatArray:
    return _gaps(scores, keep)[:, 0]


def cramer_von_mises(scores: Scores, keep: BoolArray) -> FloatArray:
    return _gaps(scores, keep)[:, 1]


def _gaps(scores: Scores, keep: BoolArray) -> FloatArray:
    order, _ = scores.order()
    n = int(np.count_nonzero(keep))
    return per_draw(lambda part: _gaps_kernel(scores.z[part], order[part], keep, n), *order.shape)


@kernel
def _gaps_kernel(z: FloatArray, order: IntArray, keep: BoolArray, n: int) -> FloatArray:
    out = np.empty((z.shape[0], 2))
    for t in range(z.shape[0]):
        middle, largest, squares = 0.5, 0.0, 0.0
        for element in order[t]:
            if keep[element]:
                gap = 0.5 * math.erfc(-z[t, element] / math.sqrt(2)) - middle / n
                middle += 1
                largest = max(largest, abs(gap))
                squares += gap * gap
        out[t, 0] = largest + 0.5 / n
        out[t, 1] = squares + 1 / (12 * n)
    return out


def location(scores: Scores, keep: BoolArray) -> FloatArray:
    return _moments(scores, keep)[:, 0] / math.sqrt(np.count_nonzero(keep))


def dispersion(scores: Scores, keep: BoolArray) -> FloatArray:
    return _moments(scores, keep)[:, 1]


def largest_score(scores: Scores, keep: BoolArray) -> FloatArray:
    return _moments(scores, keep)[:, 2]


def _moments(scores: Scores, keep: BoolArray) -> FloatArray:
    def compute() -> FloatArray:
        return fill_per_draw(lambda part, out: _write_moments(scores.z[part], keep, out), *scores.z.shape, 3)

    return scores.of_all_elements("moments", compute) if keep.all() else compute()


@lean_kernel
def _write_moments(z: FloatArray, keep: BoolArray, out: FloatArray) -> None:
    for t in range(z.shape[0]):
        total, squares, largest = 0.0, 0.0, 0.0
        for i in range(keep.size):
            value = z[t, i] * keep[i]
            total += value
            squares += value * value
            largest = abs(value) if abs(value) > largest else largest
        out[t, 0], out[t, 1], out[t, 2] = total, squares, largest

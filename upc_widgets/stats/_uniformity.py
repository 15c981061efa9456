"""Statistics that compare the selected u-values of each draw with the uniform distribution."""

import math

import numpy as np

from upc_widgets._types import Array, BoolArray, FloatArray, IntArray
from upc_widgets.stats._compile import kernel, summing_kernel
from upc_widgets.stats._scores import Scores
from upc_widgets.stats._threads import per_draw


def anderson_darling(scores: Scores, keep: BoolArray) -> FloatArray:
    lower, upper = scores.sorted_logs()
    order, _ = scores.order()
    expected, flags = scores.expected_logs, keep.view(np.uint8)
    return per_draw(
        lambda part: _anderson_darling(order[part], lower[part], upper[part], *expected, flags),
        *order.shape,
    )


@summing_kernel
def _anderson_darling(
    order: IntArray,
    lower: Array,
    upper: Array,
    expected_lower: FloatArray,
    expected_upper: FloatArray,
    keep: IntArray,
) -> FloatArray:
    out, weights = np.empty(order.shape[0]), np.empty(order.shape[1], np.int32)
    for t in range(out.size):
        # The running count cannot vectorise and the sums can, so they are two loops.
        row, n = order[t], 0
        for j in range(row.size):
            kept = int(keep[row[j]])
            n += kept
            weights[j] = n * kept
        total, lowers, uppers = 0.0, lower[t], upper[t]
        for j in range(row.size):
            term = (2.0 * weights[j] - 1) * (lowers[j] + expected_lower[j])
            term += (2.0 * (n - weights[j]) + 1) * (uppers[j] + expected_upper[j])
            total += term if weights[j] > 0 else 0.0
        out[t] = max(-n - total / n, 0.0)
    return out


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
    return per_draw(lambda part: _moments_kernel(scores.z[part], keep), *scores.z.shape)


@kernel
def _moments_kernel(z: FloatArray, keep: BoolArray) -> FloatArray:
    out = np.empty((z.shape[0], 3))
    for t in range(z.shape[0]):
        total, squares, largest = 0.0, 0.0, 0.0
        for i in range(keep.size):
            value = z[t, i] * keep[i]
            total += value
            squares += value * value
            largest = max(largest, abs(value))
        out[t, 0], out[t, 1], out[t, 2] = total, squares, largest
    return out

"""The logarithms and the bins of u-values, from their normal scores by table, with no special function."""

import functools
import math

import numpy as np
from scipy import special

from upc_widgets._types import Array, FloatArray, IntArray
from upc_widgets.stats._compile import inner_kernel, lean_kernel, summing_kernel

BINS = 200
# The logarithms are polynomials in pieces, out to this score. They are exact to about 1e-13.
_REACH, _PIECES_PER_UNIT, _TERMS = 8, 256, 4
# Single precision holds this logarithm.
_LEAST_LOG, _FRACTION_TERMS = -1e38, 14
# No two edges of bins share a cell, and none lies beyond the last cell.
_BIN_REACH, _CELLS_PER_UNIT = 3, 256


@functools.cache
def log_polynomials() -> FloatArray:
    """For each piece, the coefficients of `log(u)` in the position within it, highest power first."""
    middles = np.arange(2 * _REACH * _PIECES_PER_UNIT + 1) / _PIECES_PER_UNIT - _REACH
    nodes = np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS) / 2
    logs = special.log_ndtr(middles + nodes[:, None] / _PIECES_PER_UNIT)
    return np.ascontiguousarray(np.linalg.solve(np.vander(nodes), logs).T)


@inner_kernel
def _far_log(size: float) -> float:
    """`log(u)` for the score `-size`, beyond the table, by Laplace's continued fraction."""
    fraction = size
    for k in range(_FRACTION_TERMS, 0, -1):
        fraction = size + k / fraction
    found = -size * size / 2 - math.log(fraction * math.sqrt(2 * math.pi))
    return _LEAST_LOG if found < _LEAST_LOG else found


@inner_kernel
def logs_of(score: float, table: FloatArray) -> tuple[float, float]:
    """For kernels: `log(u)` and `log(1 - u)`, given the `log_polynomials`."""
    if not abs(score) < _REACH:
        far = _far_log(abs(score))
        return (far, 0.0) if score < 0 else (0.0, far)
    nearest = np.rint(score * _PIECES_PER_UNIT)
    x, middle = score * _PIECES_PER_UNIT - nearest, _REACH * _PIECES_PER_UNIT
    own, mirror = np.uint64(middle + np.int64(nearest)), np.uint64(middle - np.int64(nearest))
    return (
        table[own, 3] + x * (table[own, 2] + x * (table[own, 1] + x * table[own, 0])),
        table[mirror, 3] - x * (table[mirror, 2] - x * (table[mirror, 1] - x * table[mirror, 0])),
    )


def write_sorted_logs(
    z: FloatArray, order: IntArray, expected: FloatArray, lower: Array, upper: Array
) -> None:
    """Write `log(u) - expected` and `log(1 - u) - expected[::-1]`, in each draw's order."""
    _look_up_logs(z, order, log_polynomials(), expected, np.empty(expected.size), lower, upper)


@summing_kernel
def _look_up_logs(
    z: FloatArray,
    order: IntArray,
    table: FloatArray,
    expected: FloatArray,
    lined: FloatArray,
    lower: Array,
    upper: Array,
) -> None:
    last = np.uint64(expected.size - 1)
    for t in range(z.shape[0]):
        # In a loop of their own, many of these reads from main memory are under way at once.
        for j in range(z.shape[1]):
            lined[j] = z[t, order[t, j]]
        for j in range(z.shape[1]):
            below, above = logs_of(lined[j], table)
            lower[t, j], upper[t, j] = below - expected[j], above - expected[last - np.uint64(j)]


@functools.cache
def _bin_tables() -> tuple[IntArray, FloatArray]:
    """The bin at the start of each cell, and the least score above each bin."""
    wanted = np.arange(1, BINS)
    below, edges = special.ndtri(wanted / BINS) - 1e-9, special.ndtri(wanted / BINS) + 1e-9
    # Bisect, so that even a u-value that was given as exactly an edge falls as `ndtr` has it.
    for _ in range(80):
        middle = (below + edges) / 2
        is_in = special.ndtr(middle) * BINS >= wanted
        below, edges = np.where(is_in, below, middle), np.where(is_in, middle, edges)
    starts = np.arange(2 * _BIN_REACH * _CELLS_PER_UNIT + 1) / _CELLS_PER_UNIT - _BIN_REACH
    return np.searchsorted(edges, starts - 1e-9).astype(np.uint8), np.append(edges, np.inf)


def write_bins(z: FloatArray, bins: IntArray) -> None:
    """Write which of `BINS` equal bins each u-value falls in."""
    _look_up_bins(z, *_bin_tables(), bins)


@lean_kernel
def _look_up_bins(z: FloatArray, first_bins: IntArray, edges: FloatArray, bins: IntArray) -> None:
    for t in range(z.shape[0]):
        for i in range(z.shape[1]):
            score = z[t, i] if z[t, i] > -_BIN_REACH else -_BIN_REACH
            score = score if score < _BIN_REACH else _BIN_REACH
            first = first_bins[np.uint32((score + _BIN_REACH) * _CELLS_PER_UNIT)]
            bins[t, i] = first + (score >= edges[first])

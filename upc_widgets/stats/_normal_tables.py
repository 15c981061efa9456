"""The logarithms and the bins of u-values, from their normal scores by table, with no special function."""

import functools

import numpy as np
from scipy import special

from upc_widgets._types import Array, FloatArray, IntArray
from upc_widgets.stats._compile import lean_kernel, summing_kernel

BINS = 200
# The logarithms are polynomials in pieces, out to this score. They are exact to about 1e-13.
_REACH, _PIECES_PER_UNIT, _TERMS = 8, 256, 4
# No two edges of bins share a cell, and none lies beyond the last cell.
_BIN_REACH, _CELLS_PER_UNIT = 3, 256


@functools.cache
def _log_polynomials() -> FloatArray:
    """For each piece, the coefficients of `log(u)` in the position within it, highest power first."""
    middles = np.arange(2 * _REACH * _PIECES_PER_UNIT + 1) / _PIECES_PER_UNIT - _REACH
    nodes = np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS) / 2
    logs = special.log_ndtr(middles + nodes[:, None] / _PIECES_PER_UNIT)
    return np.ascontiguousarray(np.linalg.solve(np.vander(nodes), logs).T)


def write_sorted_logs(
    z: FloatArray, order: IntArray, expected: FloatArray, lower: Array, upper: Array
) -> None:
    """Write `log(u) - expected` and `log(1 - u) - expected[::-1]`, in each draw's order."""
    if _look_up_logs(z, order, _log_polynomials(), expected, lower, upper):
        draws, places = np.nonzero(np.isnan(lower))
        far = z[draws, order[draws, places]]
        lower[draws, places] = np.maximum(special.log_ndtr(far), -1e38) - expected[places]
        upper[draws, places] = np.maximum(special.log_ndtr(-far), -1e38) - expected[::-1][places]


@summing_kernel
def _look_up_logs(
    z: FloatArray, order: IntArray, polynomials: FloatArray, expected: FloatArray, lower: Array, upper: Array
) -> bool:
    """Whether any score was out of reach. Those get NaN."""
    is_any_far, last = False, np.uint64(expected.size - 1)
    for t in range(z.shape[0]):
        for j in range(z.shape[1]):
            steps = z[t, order[t, j]] * _PIECES_PER_UNIT
            if not -_REACH * _PIECES_PER_UNIT < steps < _REACH * _PIECES_PER_UNIT:
                lower[t, j], is_any_far = np.nan, True
                continue
            piece = np.int64(steps + (_REACH * _PIECES_PER_UNIT + 0.5))
            position, below, above = steps - (piece - _REACH * _PIECES_PER_UNIT), 0.0, 0.0
            for term in range(_TERMS):
                below = below * position + polynomials[np.uint64(piece), term]
                above = polynomials[np.uint64(2 * _REACH * _PIECES_PER_UNIT - piece), term] - above * position
            lower[t, j], upper[t, j] = below - expected[j], above - expected[last - np.uint64(j)]
    return is_any_far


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

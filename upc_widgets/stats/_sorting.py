"""Each draw's order, several times as fast as `np.argsort`.

The range of a draw is cut into far more cells than it has values. Two counting passes sort the cells, and
insertion puts right the few values that share one. NumPy sorts the draws that do not suit this.
"""

from typing import Any

import numpy as np

from upc_widgets._types import BoolArray, FloatArray, IntArray
from upc_widgets.stats._compile import lean_kernel
from upc_widgets.stats._random import uniforms

# Insertion gives up after this many moves for each value.
_MOST_MOVES = 12
_UNSORTED, _DISTINCT, _TIED = 0, 1, 2


def order_type(n: int) -> np.dtype[Any]:
    return np.dtype(np.uint16 if n <= 2**16 else np.uint32)


def sort_into(values: FloatArray, order: IntArray) -> BoolArray:
    """Write `np.argsort(values, axis=1)` to `order`, and return which rows hold equal values."""
    n, states = values.shape[1], np.full(len(values), _UNSORTED, np.uint8)
    bits, lows = min((n.bit_length() + 8) // 2, 13), values.min(axis=1)
    with np.errstate(all="ignore"):
        scales = (4**bits - 1) / (values.max(axis=1) - lows)
    scratch = np.empty(n, np.uint32), np.empty(n, np.uint64), np.empty((2, 2**bits), np.uint32)
    _sort_by_cells(_read_only(values), lows, scales, np.uint64(bits), *scratch, order, states)
    if (left := states == _UNSORTED).any():
        rest = values[left]
        order[left] = found = np.argsort(rest, axis=1)
        ordered = np.take_along_axis(rest, found, axis=1)
        states[left] = np.where((ordered[:, 1:] == ordered[:, :-1]).any(axis=1), _TIED, _DISTINCT)
    return np.asarray(states == _TIED)


def sort_with_random_ties(values: FloatArray, order: IntArray, key: int, draws: IntArray) -> BoolArray:
    """Like `sort_into`. Equal values go in the order of a uniform that each element has in each draw."""
    tied = sort_into(values, order)
    if tied.any():
        n, rows = values.shape[1], np.flatnonzero(tied)
        shuffled = np.empty((rows.size, n), order.dtype)
        sort_into(uniforms(key, draws[rows], n), shuffled)
        _reorder_ties(_read_only(values), rows, shuffled, np.empty((2, n), np.uint32), order)
    return tied


@lean_kernel
def deal(values: FloatArray, order: IntArray, out: FloatArray) -> None:
    """Give the values in turn to each draw's elements, in its order."""
    for t in range(order.shape[0]):
        for j in range(order.shape[1]):
            out[t, order[t, j]] = values[j]


def _read_only(values: FloatArray) -> FloatArray:
    """One layout, so that Numba compiles a single version."""
    view = np.ascontiguousarray(values, np.float64).view()
    view.flags.writeable = False
    return view


@lean_kernel
def _sort_by_cells(
    values: FloatArray,
    lows: FloatArray,
    scales: FloatArray,
    bits: np.uint64,
    cells: IntArray,
    halfway: IntArray,
    starts: IntArray,
    order: IntArray,
    states: IntArray,
) -> None:
    one, half = np.uint64(1), np.uint64(32)
    n, mask = values.shape[1], (one << bits) - one
    for t in range(values.shape[0]):
        low, scale = lows[t], scales[t]
        if not 0 < scale < np.inf:
            continue
        for digit in range(starts.shape[1]):
            starts[0, digit] = starts[1, digit] = 0
        for i in range(n):
            cells[i] = np.int32((values[t, i] - low) * scale)
        for i in range(n):
            starts[0, cells[i] & mask] += one
            starts[1, cells[i] >> bits] += one
        first = second = np.uint64(0)
        for digit in range(starts.shape[1]):
            starts[0, digit], first = first, first + starts[0, digit]
            starts[1, digit], second = second, second + starts[1, digit]
        for i in range(n):
            cell = cells[i]
            place = starts[0, cell & mask]
            starts[0, cell & mask], halfway[place] = place + one, (cell >> bits << half) | np.uint64(i)
        for i in range(n):
            both = halfway[i]
            place = starts[1, both >> half]
            starts[1, both >> half], order[t, place] = place + one, np.uint32(both)
        state, moves, highest = _DISTINCT, _MOST_MOVES * n, -np.inf
        for i in range(n):
            element = order[t, i]
            value = values[t, element]
            if value > highest:
                highest = value
                continue
            j = np.uint64(i)
            while j and values[t, order[t, j - one]] > value:
                order[t, j] = order[t, j - one]
                j, moves = j - one, moves - 1
            order[t, j] = element
            if moves < 0:
                state = _UNSORTED
                break
            if j and values[t, order[t, j - one]] == value:
                state = _TIED
        states[t] = state


@lean_kernel
def _reorder_ties(
    values: FloatArray, rows: IntArray, shuffled: IntArray, scratch: IntArray, order: IntArray
) -> None:
    """Deal the elements, as shuffled, to the places of their runs of equal values."""
    for k in range(rows.size):
        t, run, last = np.uint64(rows[k]), 0, np.nan
        for i in range(order.shape[1]):
            element = order[t, i]
            run, last = run if values[t, element] == last else i, values[t, element]
            scratch[0, element], scratch[1, i] = run, i
        for i in range(order.shape[1]):
            element = shuffled[k, i]
            place = scratch[1, scratch[0, element]]
            scratch[1, scratch[0, element]], order[t, place] = place + 1, element

"""Tests that compare groups of u-values within each draw.

Groups are numbered from 1 in `codes`, one per element; 0 leaves an element out. Each test returns its
statistics and their p-values.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from upc_widgets._types import BoolArray, FloatArray, IntArray
from upc_widgets.stats import _nulls
from upc_widgets.stats._compile import inner_kernel, kernel, lean_kernel
from upc_widgets.stats._nulls._range import SMALLEST_P, in_range
from upc_widgets.stats._scores import Scores
from upc_widgets.stats._threads import fill_per_draw, in_parts, per_draw

# With ties, the usual corrected approximations need groups of about this size.
_LARGE_GROUP = 50
_FEW_GROUPS = 12


def mann_whitney(
    scores: Scores, codes: IntArray, sizes: IntArray, spread: bool
) -> tuple[FloatArray, FloatArray]:
    """U of the first of two groups."""
    n1, n2 = int(sizes[0]), int(sizes[1])
    sums = _rank_sums(scores, codes, sizes, spread)[:, 0]
    u = sums - n1 * (n1 + 1) / 2

    def with_ties(midrank_sums: FloatArray, shrink: FloatArray) -> tuple[FloatArray, FloatArray]:
        u = midrank_sums[:, 0] - n1 * (n1 + 1) / 2
        sd = np.sqrt(n1 * n2 * (n1 + n2 + 1) / 12 * shrink)
        # U moves in steps of a half or more, so 0.25 stands in for the exact centre, where p would be 1.
        return u, 2 * special.ndtr(-np.maximum(np.abs(u - n1 * n2 / 2), 0.25) / sd)

    return _allow_for_ties(scores, codes, sizes, spread, u, _nulls.mann_whitney_p(u, n1, n2), with_ties)


def kruskal_wallis(
    scores: Scores, codes: IntArray, sizes: IntArray, spread: bool
) -> tuple[FloatArray, FloatArray]:
    n = int(sizes.sum())

    def h_of(sums: FloatArray) -> FloatArray:
        h: FloatArray = ((sums - sizes * (n + 1) / 2) ** 2 / sizes).sum(axis=1) * (12 / (n * (n + 1)))
        return h

    def with_ties(midrank_sums: FloatArray, shrink: FloatArray) -> tuple[FloatArray, FloatArray]:
        h = h_of(midrank_sums) / shrink
        return h, _nulls.kruskal_wallis_p(h, sizes)

    h = h_of(_rank_sums(scores, codes, sizes, spread))
    return _allow_for_ties(scores, codes, sizes, spread, h, _nulls.kruskal_wallis_p(h, sizes), with_ties)


def _allow_for_ties(
    scores: Scores,
    codes: IntArray,
    sizes: IntArray,
    spread: bool,
    statistics: FloatArray,
    p: FloatArray,
    with_ties: Callable[[FloatArray, FloatArray], tuple[FloatArray, FloatArray]],
) -> tuple[FloatArray, FloatArray]:
    """In draws with tied u-values, report the statistic of the midranks, as R and SciPy do.

    Its tie-corrected p-value is far too small when a group is small or most values are equal. There the
    p-value stays that of ties broken at random, whose null is the untied one.
    """
    order, tied = scores.order(spread)
    if not tied.any():
        return statistics, p
    n = float(sizes.sum())
    rows = fill_per_draw(
        lambda part, out: _add_midranks(scores.z[part], spread, order[part], codes, out),
        *order.shape,
        sizes.size + 1,
    )
    shrink = 1 - rows[:, 0] / (n**3 - n)
    tied_statistics, tied_p = with_ties(rows[:, 1:], np.maximum(shrink, SMALLEST_P))
    trusted = (shrink < 1) & (shrink >= 0.75) & (sizes.min() >= _LARGE_GROUP)
    return np.where(shrink < 1, tied_statistics, statistics), np.where(trusted, in_range(tied_p), p)


def _rank_sums(scores: Scores, codes: IntArray, sizes: IntArray, spread: bool) -> FloatArray:
    """Each group's sum of ranks among the elements used, shaped `(draws, groups)`."""
    order, _ = scores.order(spread)
    k, n = sizes.size, int(sizes.sum())
    if n == scores.n and k <= _FEW_GROUPS and order.itemsize == 2 and not spread:
        # With nothing left out the ranks are known already, and their sums vectorise.
        ranks, masks = scores.ranks(), (codes == np.arange(1, k)[:, None]) * np.uint16(0xFFFF)
        sums = fill_per_draw(lambda part, out: _masked_sums(ranks[part], masks, out), *order.shape, k - 1)
        sums += sizes[:-1]
    elif k == 2:
        small = codes.astype(np.uint8)
        sums = fill_per_draw(lambda part, out: _rank_sum_of_first(order[part], small, out), *order.shape, 1)
    else:
        unsigned, totals = codes.astype(np.uint32), np.zeros((scores.n_draws, k + 1), np.int64)
        in_parts(lambda part: _add_ranks(order[part], unsigned, totals[part]), *order.shape)
        return totals[:, 1:].astype(np.float64)
    return np.column_stack([sums, n * (n + 1) / 2 - sums.sum(axis=1)])


@lean_kernel
def _masked_sums(ranks: IntArray, masks: IntArray, out: FloatArray) -> None:
    for t in range(ranks.shape[0]):
        for group in range(masks.shape[0]):
            # All 16-bit ranks together sum to less than 2**31.
            total = np.uint32(0)
            for i in range(ranks.shape[1]):
                total = np.uint32(total + (ranks[t, i] & masks[group, i]))
            out[t, group] = total


@lean_kernel
def _rank_sum_of_first(order: IntArray, codes: IntArray, out: FloatArray) -> None:
    for t in range(order.shape[0]):
        rank, total = np.int64(0), np.int64(0)
        for j in range(order.shape[1]):
            code = np.int64(codes[order[t, j]])
            rank += (code + 1) >> 1
            total += rank * (code & 1)
        out[t, 0] = total


@lean_kernel
def _add_ranks(order: IntArray, codes: IntArray, sums: IntArray) -> None:
    for t in range(order.shape[0]):
        rank = 0
        for j in range(order.shape[1]):
            code = codes[order[t, j]]
            rank += code != 0
            sums[t, code] += rank


@inner_kernel
def _are_tied(first: float, second: float, spread: bool) -> bool:
    return (first == second) | (spread & (first == -second))


@lean_kernel
def _add_midranks(z: FloatArray, spread: bool, order: IntArray, codes: IntArray, out: FloatArray) -> None:
    """Per draw: the sum of `m³ - m` over runs of `m` equal values, then each group's sum of midranks."""
    for t in range(order.shape[0]):
        start, below, m = 0, 0.0, 0.0
        for j in range(order.shape[1]):
            m += codes[order[t, j]] != 0
            if j + 1 < order.shape[1] and _are_tied(z[t, order[t, j]], z[t, order[t, j + 1]], spread):
                continue
            while start <= j:
                code = np.uint64(codes[order[t, start]])
                out[t, code] += below + (m + 1) / 2 if code else 0.0
                start += 1
            out[t, 0] += m * m * m - m
            below, m = below + m, 0.0


def kolmogorov_smirnov(
    scores: Scores, codes: IntArray, sizes: IntArray, spread: bool
) -> tuple[FloatArray, FloatArray]:
    """The largest gap between two groups' ECDFs. Ties make it conservative."""
    n1, n2 = int(sizes[0]), int(sizes[1])
    order, tied = scores.order(spread)
    steps = np.array([0, n2, -n1])[codes]
    walks = per_draw(
        lambda part: _longest_walk(scores.z[part], spread, order[part], tied[part], steps), *order.shape
    )
    d = walks / (n1 * n2)
    return d, _nulls.two_sample_ks_p(d, n1, n2)


@kernel
def _longest_walk(
    z: FloatArray, spread: bool, order: IntArray, tied: BoolArray, steps: IntArray
) -> FloatArray:
    out = np.empty(order.shape[0])
    for t in range(out.size):
        row, position, furthest = order[t], 0, 0
        for j in range(row.size - 1):
            position += steps[row[j]]
            if not (tied[t] and _are_tied(z[t, row[j]], z[t, row[j + 1]], spread)):
                furthest = max(furthest, abs(position))
        out[t] = furthest
    return out

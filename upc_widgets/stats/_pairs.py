"""Hoeffding's D and Spearman's rho for pairs, from orders that are already sorted."""

from dataclasses import dataclass

import numpy as np

from upc_widgets._types import Array, FloatArray, IntArray
from upc_widgets.stats._compile import inner_kernel, kernel, summing_kernel
from upc_widgets.stats._random import make_key, stream_start, uniform_at
from upc_widgets.stats._rank_tree import Tree, count_lower_before, empty_tree
from upc_widgets.stats._scores import Scores
from upc_widgets.stats._threads import in_parts, per_draw


@dataclass(frozen=True)
class Partner:
    """What u-values are paired with: a covariate's levels, or the elements of a block.

    Pair `i` takes value number `members[i]`, and several pairs may take the same one. `order` lists the
    value numbers from lowest to highest: one row per draw, or a single row if it is `fixed`.
    """

    order: IntArray
    members: IntArray
    fixed: bool = False

    @classmethod
    def of_levels(cls, codes: IntArray) -> "Partner":
        return cls(np.arange(int(codes.max()) + 1, dtype=np.uint32)[None, :], codes, fixed=True)


def hoeffding(scores: Scores, elements: IntArray, partner: Partner, spread: bool) -> FloatArray:
    """D between the given elements, each used once, and their partners. Ties are broken at random."""
    return _statistics(scores, elements, partner, spread, True)


def spearman(scores: Scores, elements: IntArray, partner: Partner, spread: bool) -> FloatArray:
    """Rho between the given elements and their partners.

    A covariate's ties get midranks. Other ties are broken at random, so that one null serves every draw.
    """
    return _statistics(scores, elements, partner, spread, False)


def _statistics(
    scores: Scores, elements: IntArray, partner: Partner, spread: bool, want_d: bool
) -> FloatArray:
    order, _ = scores.order(spread)
    m = elements.size
    # Elements in no pair point at a spare slot, so that the passes need no branch.
    pair_of = np.full(scores.n, m, np.uint32)
    pair_of[elements] = np.arange(m)
    grouped = np.argsort(partner.members, kind="stable").astype(np.uint32)
    sizes = np.bincount(partner.members, minlength=partner.order.shape[1])
    starts = np.concatenate([[0], np.cumsum(sizes)])
    only_pair = np.full(sizes.size, m, np.uint32)
    only_pair[partner.members] = np.arange(m)
    shared, key = bool(sizes.max() > 1), make_key(scores.key, "partner ties")
    statistic = _hoeffding if want_d else _spearman

    if partner.fixed and not (shared and want_d):
        midranks = np.append((starts[:-1] + (sizes - 1) / 2)[partner.members], 0)[None, :]
        constant = midranks.astype(np.uint32) if want_d else midranks
        return per_draw(lambda part: statistic(order[part], pair_of, constant), *order.shape)

    def work(part: slice) -> FloatArray:
        rows = partner.order if partner.fixed else partner.order[part]
        if shared:
            return statistic(
                order[part], pair_of, _shuffled_ranks(rows, starts, grouped, key, scores.draws[part])
            )
        return statistic(order[part], pair_of, _ranks(rows, only_pair, m))

    return np.concatenate(in_parts(work, *order.shape, small=True))


@kernel
def _ranks(order: IntArray, pair_of: IntArray, m: int) -> IntArray:
    out = np.empty((order.shape[0], m + 1), np.uint32)
    for t in range(order.shape[0]):
        row, ranks, rank = order[t], out[t], 0
        for j in range(row.size):
            pair = pair_of[row[j]]
            ranks[pair] = rank
            rank += pair != m
    return out


@kernel
def _shuffled_ranks(
    order: IntArray, starts: IntArray, grouped: IntArray, key: int, draws: IntArray
) -> IntArray:
    out = np.empty((draws.size, grouped.size + 1), np.uint32)
    for t in range(draws.size):
        ranks, stream, below = out[t], stream_start(key, draws[t]), 0
        for value in order[min(t, order.shape[0] - 1)]:
            start, size = starts[value], starts[np.int64(value) + 1] - starts[value]
            for j in range(size):  # Fisher and Yates' shuffle, inside out.
                own = grouped[start + j]
                other = grouped[start + int(uniform_at(stream, start + j) * (j + 1))]
                ranks[own] = ranks[other]
                ranks[other] = below + j
            below += size
    return out


@inner_kernel
def _line_up(order: IntArray, pair_of: IntArray, ranks: Array, out: Array) -> None:
    """The partners' ranks, from the pair with the lowest u-value to that with the highest."""
    m, filled = ranks.size - 1, np.uint64(0)
    for j in range(order.size):
        pair = pair_of[order[j]]
        out[filled] = ranks[pair]
        filled += np.uint64(pair != m)


def _hoeffding(order: IntArray, pair_of: IntArray, ranks: IntArray) -> FloatArray:
    m, out = ranks.shape[1] - 1, np.empty(len(order))
    _write_hoeffding(
        order, pair_of, ranks, empty_tree(m), np.empty(m + 1, np.uint32), np.empty(m, np.int32), out
    )
    return out


@summing_kernel
def _write_hoeffding(
    order: IntArray,
    pair_of: IntArray,
    ranks: IntArray,
    tree: Tree,
    lined: IntArray,
    both_lower: IntArray,
    out: FloatArray,
) -> None:
    m, n = both_lower.size, np.float64(both_lower.size)
    for t in range(out.size):
        _line_up(order[t], pair_of, ranks[t if t < ranks.shape[0] else 0], lined)
        count_lower_before(lined, tree, both_lower)
        total = 0.0
        for i in range(m):
            r, s, c = np.float64(i), np.float64(lined[i]), np.float64(both_lower[i])
            total += (n - 2) * (n - 3) * c * (c - 1) + (r - 1) * (s - 1) * (r * s - 2 * (n - 2) * c)
        out[t] = total / (n * (n - 1) * (n - 2) * (n - 3) * (n - 4))


@summing_kernel
def _spearman(order: IntArray, pair_of: IntArray, ranks: Array) -> FloatArray:
    m = ranks.shape[1] - 1
    out, lined, middle = np.empty(order.shape[0]), np.empty(m + 1), (m - 1) / 2
    for t in range(out.size):
        _line_up(order[t], pair_of, ranks[min(t, ranks.shape[0] - 1)], lined)
        product, squares = 0.0, 0.0
        for i in range(m):
            product += (i - middle) * (lined[i] - middle)
            squares += (lined[i] - middle) ** 2
        out[t] = min(max(product / np.sqrt(squares * m * (float(m) * m - 1) / 12), -1.0), 1.0)
    return out

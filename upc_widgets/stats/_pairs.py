"""Hoeffding's D and Spearman's rho for pairs, from orders that are already sorted."""

from dataclasses import dataclass

import numpy as np

from upc_widgets._types import Array, FloatArray, IntArray
from upc_widgets.stats._compile import inner_kernel, lean_kernel, summing_kernel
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
    m, n = elements.size, scores.n
    sizes = np.bincount(partner.members, minlength=partner.order.shape[1])
    starts = np.concatenate([[0], np.cumsum(sizes)])
    shared, statistic = bool(sizes.max() > 1), _hoeffding if want_d else _spearman

    # Each element gets its partner's rank, or `m` if it is in no pair. The last column is a spare slot, so
    # that the passes need no branch.
    if partner.fixed and not (shared and want_d):
        midranks = np.full((1, n), m, np.uint32 if want_d else np.float64)
        midranks[0, elements] = (starts[:-1] + (sizes - 1) / 2)[partner.members]
        return per_draw(lambda part: statistic(order[part], midranks, m), *order.shape)

    if shared:
        grouped = elements[np.argsort(partner.members, kind="stable")].astype(np.uint32)
    else:
        element_of = np.full(sizes.size, n, np.uint32)
        element_of[partner.members] = elements
    key = make_key(scores.key, "partner ties")

    def work(part: slice) -> FloatArray:
        rows = partner.order if partner.fixed else partner.order[part]
        ranks = np.full((part.stop - part.start, n + 1), m, np.uint32)
        if shared:
            _write_shuffled_ranks(rows, starts, grouped, key, scores.draws[part], ranks)
        else:
            _write_ranks(rows, element_of, ranks)
        return statistic(order[part], ranks, m)

    return np.concatenate(in_parts(work, *order.shape, small=True))


@lean_kernel
def _write_ranks(order: IntArray, element_of: IntArray, ranks: IntArray) -> None:
    spare = ranks.shape[1] - 1
    for t in range(order.shape[0]):
        rank = 0
        for j in range(order.shape[1]):
            element = element_of[order[t, j]]
            ranks[t, element] = rank
            rank += element != spare


@lean_kernel
def _write_shuffled_ranks(
    order: IntArray, starts: IntArray, grouped: IntArray, key: int, draws: IntArray, ranks: IntArray
) -> None:
    for t in range(draws.size):
        stream, below = stream_start(key, draws[t]), 0
        for place in range(order.shape[1]):
            value = np.int64(order[t if t < order.shape[0] else 0, place])
            start, size = starts[value], starts[value + 1] - starts[value]
            for j in range(size):  # Fisher and Yates' shuffle, inside out.
                own = grouped[start + j]
                other = grouped[start + np.int64(uniform_at(stream, start + j) * (j + 1))]
                ranks[t, own] = ranks[t, other]
                ranks[t, other] = below + j
            below += size


@inner_kernel
def _line_up(order: IntArray, ranks: Array, out: Array) -> None:
    """The partners' ranks, from the pair with the lowest u-value to that with the highest."""
    m, filled = out.size - 1, np.uint64(0)
    if m == order.size:
        for j in range(m):
            out[j] = ranks[order[j]]
        return
    for j in range(order.size):
        rank = ranks[order[j]]
        out[filled] = rank
        filled += np.uint64(rank != m)


def _hoeffding(order: IntArray, ranks: Array, m: int) -> FloatArray:
    out = np.empty(len(order))
    _write_hoeffding(order, ranks, empty_tree(m), np.empty(m + 1, np.uint32), np.empty(m, np.int32), out)
    return out


@summing_kernel
def _write_hoeffding(
    order: IntArray, ranks: IntArray, tree: Tree, lined: IntArray, both_lower: IntArray, out: FloatArray
) -> None:
    m, n = both_lower.size, np.float64(both_lower.size)
    for t in range(out.size):
        _line_up(order[t], ranks[t if t < ranks.shape[0] else 0], lined)
        count_lower_before(lined, tree, both_lower)
        total = 0.0
        for i in range(m):
            # Only signed 32-bit integers turn into floats in one vector instruction.
            r, s, c = np.float64(np.int32(i)), np.float64(np.int32(lined[i])), np.float64(both_lower[i])
            total += (n - 2) * (n - 3) * c * (c - 1) + (r - 1) * (s - 1) * (r * s - 2 * (n - 2) * c)
        out[t] = total / (n * (n - 1) * (n - 2) * (n - 3) * (n - 4))


def _spearman(order: IntArray, ranks: Array, m: int) -> FloatArray:
    out = np.empty(len(order))
    _write_spearman(order, ranks, np.empty(m + 1), out)
    return np.clip(out, -1, 1)


@summing_kernel
def _write_spearman(order: IntArray, ranks: Array, lined: FloatArray, out: FloatArray) -> None:
    m = lined.size - 1
    middle = (m - 1) / 2
    for t in range(out.size):
        _line_up(order[t], ranks[t if t < ranks.shape[0] else 0], lined)
        product, squares = 0.0, 0.0
        for i in range(m):
            product += (i - middle) * (lined[i] - middle)
            squares += (lined[i] - middle) ** 2
        out[t] = product / np.sqrt(squares * m * (np.float64(m) * m - 1) / 12)

"""Counts of binned u-values, summed over draws: the source of effect sizes and of plots, never of tests."""

import numpy as np

from upc_widgets._types import Array, FloatArray, IntArray
from upc_widgets.stats._compile import kernel, lean_kernel
from upc_widgets.stats._scores import BINS, Scores
from upc_widgets.stats._threads import in_parts


def group_counts(bins: IntArray, codes: IntArray, k: int) -> IntArray:
    """Counts shaped `(k, BINS)` for groups 1 to `k`. Code 0 leaves an element out."""
    offsets = (codes * BINS).astype(np.uint32)

    def count(part: slice) -> IntArray:
        out = np.zeros((k + 1) * BINS, np.int64)
        _add_group_counts(bins[part], offsets, out)
        return out

    parts = in_parts(count, *bins.shape)
    counts: IntArray = sum(parts[1:], parts[0]).reshape(k + 1, BINS)[1:]
    return counts


@lean_kernel
def _add_group_counts(bins: IntArray, offsets: IntArray, out: IntArray) -> None:
    for t in range(bins.shape[0]):
        for i in range(bins.shape[1]):
            out[offsets[i] + bins[t, i]] += 1


def pair_counts(
    bins: IntArray, elements: IntArray, partner_bins: IntArray, partners: IntArray, spread: bool
) -> tuple[IntArray, IntArray]:
    """The elements' counts by their partner's quartile within each draw, and by their partner's bin."""
    parts = in_parts(
        lambda part: _pair_counts(bins[part], elements, partner_bins[part], partners, spread),
        bins.shape[0],
        elements.size,
    )
    counts: IntArray = sum(parts[1:], parts[0])
    return counts[BINS:], counts[:BINS]


@kernel
def _pair_counts(
    bins: IntArray, elements: IntArray, partner_bins: IntArray, partners: IntArray, spread: bool
) -> IntArray:
    out, quartile = np.zeros((BINS + 4, BINS), np.int64), np.empty(BINS, np.int64)
    place = np.empty(BINS, np.int64)
    for b in range(BINS):
        place[b] = abs(2 * b + 1 - BINS) // 2 if spread else b
    for t in range(bins.shape[0]):
        seen, below = np.zeros(BINS, np.int64), 0
        for partner in partners:
            seen[place[partner_bins[t, partner]]] += 1
        for b in range(BINS):
            quartile[b] = min((4 * below + 2 * seen[b]) // partners.size, 3)
            below += seen[b]
        for i in range(elements.size):
            own, other = bins[t, elements[i]], partner_bins[t, partners[i]]
            out[other, own] += 1
            out[BINS + quartile[place[other]], own] += 1
    return out


def folded(counts: Array) -> Array:
    """Counts of u as counts of `2 abs(u - 0.5)`, in half as many bins."""
    half = counts.shape[-1] // 2
    result: Array = counts[..., half:] + counts[..., half - 1 :: -1]
    return result


def tilted(counts: Array) -> FloatArray:
    """`F(u) - u` at the bins' edges. A row with no counts gives NaN."""
    running = np.cumulative_sum(counts, axis=-1, include_initial=True)
    with np.errstate(invalid="ignore"):
        result: FloatArray = running / running[..., -1:] - np.linspace(0, 1, running.shape[-1])
    return result


def mean_u(counts: Array) -> FloatArray:
    """Each row's mean, from its bins' centres. A row with no counts gives NaN."""
    centres = (np.arange(counts.shape[-1]) + 0.5) / counts.shape[-1]
    with np.errstate(invalid="ignore"):
        result: FloatArray = (counts * centres).sum(axis=-1) / counts.sum(axis=-1)
    return result


def element_means(scores: Scores) -> FloatArray:
    """Each element's u-value, averaged over up to about a hundred draws."""
    bins = scores.bins()[:: max(1, scores.n_draws // 100)]
    means: FloatArray = (bins.mean(axis=0) + 0.5) / BINS
    return means

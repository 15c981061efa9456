"""Standardised sums of z over every interval of adjacent bins, or over single levels."""

import numpy as np

from upc_widgets._types import FloatArray, IntArray
from upc_widgets.stats._compile import kernel
from upc_widgets.stats._scores import Scores
from upc_widgets.stats._threads import per_draw


def bin_sums(scores: Scores, codes: IntArray, k: int) -> FloatArray:
    """Each draw's sum of z in bins 1 to `k`. Code 0 leaves an element out."""
    unsigned = codes.astype(np.uint32)
    return per_draw(lambda part: _bin_sums(scores.z[part], unsigned, k), *scores.z.shape)[:, 1:]


def largest_level_score(scores: Scores, codes: IntArray, sizes: IntArray) -> FloatArray:
    """Each draw's largest absolute score of one bin. There may be as many bins as elements."""
    unsigned, roots = codes.astype(np.uint32), np.sqrt(sizes)
    return per_draw(lambda part: _largest_level_score(scores.z[part], unsigned, roots), *scores.z.shape)


@kernel
def _largest_level_score(z: FloatArray, codes: IntArray, roots: FloatArray) -> FloatArray:
    out, sums = np.zeros(z.shape[0]), np.empty(roots.size + 1)
    for t in range(out.size):
        sums[:] = 0.0
        for i in range(codes.size):
            sums[codes[i]] += z[t, i]
        for level in range(roots.size):
            out[t] = max(out[t], abs(sums[level + 1]) / roots[level])
    return out


@kernel
def _bin_sums(z: FloatArray, codes: IntArray, k: int) -> FloatArray:
    out = np.zeros((z.shape[0], k + 1))
    for t in range(z.shape[0]):
        for i in range(codes.size):
            out[t, codes[i]] += z[t, i]
    return out


def interval_scores(sums: FloatArray, sizes: IntArray) -> tuple[FloatArray, IntArray, IntArray]:
    """The score of each interval, on the last axis; then its first bin and the one past its last."""
    first, past = np.triu_indices(sizes.size + 1, 1)
    running = np.cumulative_sum(sums, axis=-1, include_initial=True)
    count = np.cumulative_sum(sizes, include_initial=True)
    return (running[..., past] - running[..., first]) / np.sqrt(count[past] - count[first]), first, past

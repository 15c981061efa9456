"""Counts of binned u-values in each of some draws, for the thin curves of a plot."""

import numpy as np

from upc_widgets._types import IntArray
from upc_widgets.stats._compile import kernel
from upc_widgets.stats._scores import BINS


def group_counts_by_draw(bins: IntArray, draws: IntArray, codes: IntArray, k: int) -> IntArray:
    """Counts shaped `(draws, k, BINS)` for groups 1 to `k`. Code 0 leaves an element out."""
    counts = np.zeros((draws.size, (k + 1) * BINS), np.int64)
    _count(bins, draws.astype(np.int64), (codes * BINS).astype(np.uint32), counts)
    return counts.reshape(draws.size, k + 1, BINS)[:, 1:]


@kernel
def _count(bins: IntArray, draws: IntArray, offsets: IntArray, counts: IntArray) -> None:
    for t in range(draws.size):
        row, own = bins[draws[t]], counts[t]
        for i in range(row.size):
            own[offsets[i] + row[i]] += 1

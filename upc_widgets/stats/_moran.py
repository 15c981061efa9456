"""Moran's I of z on a nearest-neighbour graph."""

import numpy as np
from scipy import sparse, spatial

from upc_widgets._types import FloatArray, IntArray
from upc_widgets.stats import _nulls
from upc_widgets.stats._compile import kernel
from upc_widgets.stats._scores import Scores
from upc_widgets.stats._threads import per_draw


def nearest_neighbours(points: FloatArray, k: int) -> IntArray:
    """Each point's `k` nearest others, as row numbers."""
    # On a grid, distances tie. A tiny jitter settles that without using row order.
    centred = points - points.mean(axis=0)
    jittered = centred + np.random.default_rng(0).normal(size=points.shape) * 1e-12 * np.abs(centred).max()
    _, found = spatial.KDTree(jittered).query(jittered, k + 1)
    return np.ascontiguousarray(np.asarray(found)[:, 1:], np.int64)


def morans_i(
    scores: Scores, elements: IntArray, places: IntArray, neighbours: IntArray
) -> tuple[FloatArray, FloatArray]:
    """A place's score is its elements' sum of z over the root of their number, so it is standard normal."""
    n, k = neighbours.shape
    shares = 1 / np.sqrt(np.bincount(places)[places], dtype=np.float64)
    i = per_draw(
        lambda part: _morans_i(scores.z[part], elements, places, shares, neighbours), *scores.z.shape
    )
    weights = sparse.csr_array((np.ones(n * k), neighbours.flatten(), np.arange(n + 1) * k), shape=(n, n))
    return i, _nulls.moran_p(i, weights)


@kernel
def _morans_i(
    z: FloatArray, elements: IntArray, places: IntArray, shares: FloatArray, neighbours: IntArray
) -> FloatArray:
    n, k = neighbours.shape
    out, values = np.empty(z.shape[0]), np.empty(n)
    for t in range(out.size):
        values[:] = 0.0
        for i in range(elements.size):
            values[places[i]] += shares[i] * z[t, elements[i]]
        mean, products, squares = values.mean(), 0.0, 0.0
        for i in range(n):
            around = 0.0
            for j in range(k):
                around += values[neighbours[i, j]] - mean
            products += (values[i] - mean) * around
            squares += (values[i] - mean) ** 2
        out[t] = products / (k * squares) if squares > 0 else 0.0
    return out

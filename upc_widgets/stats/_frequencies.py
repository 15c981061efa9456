"""Independent standard normal scores for the counts of categories, overall or between groups."""

from itertools import accumulate

import numpy as np

from upc_widgets._types import FloatArray, IntArray
from upc_widgets.stats._poisson_binomial import count_scores


def group_sums(values: FloatArray, codes: IntArray, groups: int) -> FloatArray:
    """Each draw's sum in groups 1 to `groups`. The arrays broadcast to `(draws, elements)`."""
    values, codes = np.broadcast_arrays(values, codes)
    cells = codes + (groups + 1) * np.arange(len(codes))[:, None]
    sums = np.bincount(cells.ravel(), values.ravel(), len(codes) * (groups + 1))
    return np.asarray(sums.reshape(len(codes), -1)[:, 1:], float)


def category_scores(
    chances: FloatArray, outcome: IntArray, codes: IntArray, shares: FloatArray
) -> FloatArray:
    """Scores shaped `(draws, k)`: for the counts themselves in one group, or their contrasts in several.

    `chances` is `(categories, draws, elements)`, and `shares` are uniforms shaped `(categories - 1, draws,
    groups)`. The counts are taken in turn, each among the rows that the earlier ones left, which makes
    their scores independent. With more than two categories the rarest go first, so the codes' order plays
    no part. Of two, the first is counted.
    """
    count, n_draws, groups = len(chances), chances.shape[1], shares.shape[-1]
    totals = (chances * (codes > 0)).sum(axis=2)
    order = np.argsort(totals, axis=0, kind="stable") if count > 2 else np.indices(totals.shape)[0]
    chances = chances[order, np.arange(n_draws)]
    # Along a short first axis, `np.cumsum` takes ten times as long.
    remaining = list(accumulate(chances[::-1]))[::-1]
    left, steps = np.broadcast_to(codes, chances.shape[1:]), []
    for k in range(count - 1):
        given = np.minimum(chances[k] / np.maximum(remaining[k], 1e-300), 1.0)
        hits = outcome == order[k][:, None]
        z = count_scores(given, hits, left, shares[k])
        if groups > 1:
            # A shift in the log odds of every group moves their scores in these proportions.
            z = _across(z, np.sqrt(group_sums(chances[k] * (1 - given), codes, groups)))
        steps.append(z)
        left = left * ~hits
    scores = np.stack(steps, axis=-1)
    return (scores if count == 2 else _by_category(scores, totals, order)).reshape(n_draws, -1)


def _across(z: FloatArray, direction: FloatArray) -> FloatArray:
    """Orthonormal coordinates of `z` at right angles to a positive direction, on the last axis.

    It is a reflection that sends the direction to the first axis, so coordinate `j` leans to entry `j + 1`.
    """
    direction = direction + 1e-100
    mirror = direction / np.linalg.norm(direction, axis=-1, keepdims=True)
    mirror[..., 0] += 1
    reflected: FloatArray = z - mirror * (z * mirror).sum(axis=-1, keepdims=True) / mirror[..., :1]
    return reflected[..., 1:]


def _by_category(steps: FloatArray, totals: FloatArray, order: IntArray) -> FloatArray:
    """Rotate the scores of the steps, whose order varies by draw, so that a column keeps its meaning."""
    expected = np.take_along_axis(totals, order, axis=0).T + 1e-50
    rest = np.cumsum(expected[:, ::-1], axis=1)[:, ::-1]
    count = len(totals)
    # Row k is the unit vector of Pearson residuals that an excess at step k alone would make.
    basis = -np.triu(np.sqrt(expected[:, None, :] * (expected / rest)[:, :-1, None] / rest[:, 1:, None]), 1)
    basis[:, range(count - 1), range(count - 1)] = np.sqrt(rest[:, 1:] / rest[:, :-1])
    residuals = np.take_along_axis(steps @ basis, np.argsort(order, axis=0).T[:, None, :], axis=-1)
    return _across(residuals, np.sqrt(totals.T + 1e-50)[:, None, :])

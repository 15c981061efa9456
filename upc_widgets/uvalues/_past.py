"""Noticing that a model predicts each value from the ones before it."""

from collections.abc import Callable

import numpy as np
from scipy import special

from upc_widgets._types import FloatArray, IntArray
from upc_widgets.uvalues._table import Table

MOST_DRAWS = 16
_MOST_ELEMENTS = 96
# About one random walk in a hundred is above this.
_LEAST_RETURNS = 20


def follows_the_past(fitted_at: Callable[[IntArray], FloatArray], y: FloatArray, table: Table) -> bool:
    """Whether the previous outcome is exactly a term of the mean, or of its logarithm or log odds.

    The fitted values of a few draws then span it, which does not happen by chance. `fitted_at` gives
    them for some elements. This misses a mean that has more terms than there are draws here.
    """
    length = table.shape[-1] if table.shape else 1
    places, step = table.positions[: 4 * _MOST_ELEMENTS], np.arange(min(y.size, 4 * _MOST_ELEMENTS))
    # The first few values of a series often have a law of their own.
    settled = (places % length >= min(8, max(1, length // 4))) & (np.diff(places, prepend=-2) == 1)
    elements = step[settled][:_MOST_ELEMENTS]
    before = y[elements - 1]
    if elements.size < 8 or not np.isfinite(before).all():
        return False
    # Sorted data repeat in runs, and then the previous outcome is nearly a label of the group.
    if np.count_nonzero(before != y[elements]) < 4:
        return False
    fitted = fitted_at(elements)[: elements.size // 3]
    with np.errstate(all="ignore"):
        scales = [(fitted, before), (np.log(fitted), np.log1p(before)), (np.log(fitted), np.log(before))]
        scales += [(np.log(fitted), before), (special.logit(fitted), before)]
        return any(_spans(terms, target) for terms, target in scales)


def _spans(terms: FloatArray, target: FloatArray) -> bool:
    if not (np.isfinite(terms).all() and np.isfinite(target).all()) or np.ptp(target) == 0:
        return False
    terms, target = (terms - terms.mean(axis=1, keepdims=True)).T, target - target.mean()
    left = target - terms @ np.linalg.lstsq(terms, target, rcond=1e-6)[0]
    # Loose enough for single precision. A smooth trend can come close, but not this close to its changes.
    return bool(np.abs(left).max() < 1e-3 * np.diff(target).std())


def wanders(y: FloatArray) -> bool:
    """Whether a series is too short to be told from a random walk, by the Dickey-Fuller statistic."""
    y = y[np.isfinite(y)]
    before, steps = y[:-1] - y[:-1].mean() if y.size > 2 else y[:0], np.diff(y)
    return bool(before.any() and -y.size * (before @ steps) / (before @ before) < _LEAST_RETURNS)

"""Whether one column is the outcome in other words. Missing values are NaN, and categories are codes."""

import math
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import special

from upc_widgets._types import Array, IntArray

# An order that unrelated values would fall into more often than this proves nothing.
LOG_CHANCE = math.log(0.02)
# Groups that each hold one value are weaker evidence, since a strong predictor comes close to that.
_LOG_CHANCE_OF_GROUPS = math.log(1e-4)
_LEAST_GROUP = 4
# Almost every column is cleared by this many rows, with no sort of the whole.
_GLANCES = (32, 2048, None)


def recodes(x: Array, y: Array, *, is_category: bool = False) -> bool:
    """Whether one is a monotone function of the other, and not by chance. Categories may be in any order."""
    for rows in _GLANCES:
        steps = _steps(*_complete(x[:rows], y[:rows]))
        if not _is_monotone(*steps, is_category):
            return False
    return _is_function(*steps, is_category) and not _are_clusters(*steps[:2])


def fixes(x: Array, y: Array) -> bool:
    """Whether `x` forms groups, within each of which `y` has one value, and not by chance."""
    for rows in _GLANCES:
        groups, values = (pd.factorize(one)[0] for one in _complete(x[:rows], y[:rows]))
        value_of = np.empty(groups.size, values.dtype)
        value_of[groups] = values
        if (value_of[groups] != values).any():
            return False
    sizes, shares = np.bincount(groups), np.bincount(values) / max(values.size, 1)
    if shares.size < 2 or sizes.size * _LEAST_GROUP > groups.size:
        return False
    distinct, times = np.unique(sizes, return_counts=True)
    return bool(times @ special.logsumexp(distinct[:, None] * np.log(shares), axis=1) < _LOG_CHANCE_OF_GROUPS)


def log_chance_of_order(tie_sizes: IntArray, group_sizes: IntArray | int) -> float:
    """Of shuffled values coming out in increasing order within every group."""
    return float(special.gammaln(tie_sizes + 1).sum() - np.sum(special.gammaln(group_sizes + 1)))


def _complete(x: Array, y: Array) -> tuple[Array, Array]:
    present = ~(np.isnan(x) | np.isnan(y))
    return x[present], y[present]


def _steps(x: Array, y: Array) -> tuple[Array, Array, Array, Array]:
    """The values in order of `y` and then of `x`, and the sign of each step in either."""
    order = np.lexsort((x, y))
    x, y = x[order], y[order]
    return x, y, (x[1:] > x[:-1]).astype(np.int8) - (x[1:] < x[:-1]), y[1:] > y[:-1]


def _is_monotone(x: Array, _: Array, x_step: Array, y_step: Array, is_category: bool) -> bool:
    if x.size < 2:
        return True
    if is_category:
        return not x_step[~y_step].any() and np.count_nonzero(x_step) == np.unique(x).size - 1
    if (x_step >= 0).all():
        return True
    starts = np.flatnonzero(np.concatenate([[True], y_step]))
    return bool((np.maximum.reduceat(x, starts)[1:] <= x[starts][:-1]).all())


def _is_function(x: Array, y: Array, x_step: Array, y_step: Array, is_category: bool) -> bool:
    """Given a monotone relation, whether one side fixes the other, and not by chance."""
    x_sizes, y_sizes = (np.unique(values, return_counts=True)[1] for values in (x, y))
    cells = 1 + np.count_nonzero(y_step | (x_step != 0))
    if x.size < 5 or min(x_sizes.size, y_sizes.size) < 2 or cells > max(x_sizes.size, y_sizes.size):
        return False
    orders = 2.0
    if is_category:
        if x_sizes.size > x.size / 2:
            return False
        orders = math.factorial(min(x_sizes.size, 100))
    coarser = x_sizes if x_sizes.size < y_sizes.size else y_sizes
    log_chance = math.log(orders) + log_chance_of_order(coarser, x.size)
    return x_sizes.size == y_sizes.size or log_chance < LOG_CHANCE


def _are_clusters(x: Array, y: Array) -> bool:
    """Whether wide gaps part the groups of `x` along `y`. A cause leaves them, and a threshold does not."""
    starts = np.flatnonzero(x[1:] != x[:-1]) + 1
    if np.diff(starts, prepend=0, append=x.size).min() < 6 or not np.isfinite(y).all():
        return False
    groups = [np.unique(group) for group in np.split(y, starts)]
    if min(group.size for group in groups) < 6:
        return False
    for below, above in pairwise(groups):
        spacing = (below[-1] - below[-6] + above[5] - above[0]) / 10
        if above[0] - below[-1] < max(4 * spacing, below.std() / 2, above.std() / 2):
            return False
    return True

"""Noticing that an array which a model uses holds the earlier values of its data."""

import numpy as np

from upc_widgets._types import Array

_MOST_LAG = 52
_ROWS = 400
_MOST_COLUMNS = 200
_LEAST_CHANGES = 8
# Lagged values in a panel start afresh in each series, so not every row agrees.
_SHARE_AGREEING = 0.6


def holds_the_past(array: Array, data: Array, *, least_lag: int) -> bool:
    """Whether the array, or a column of it, is the data at some lag. Both are aligned at their ends."""
    if array.ndim == 0 or data.ndim == 0 or array.dtype.kind not in "biuf":
        return False
    if array.shape == data.shape and data.ndim > 1:
        pairs = [(array.ravel(), data.ravel()), (array.T.ravel(), data.T.ravel())]
    elif data.ndim == 1 and 0 <= len(array) - len(data) <= _MOST_LAG:
        pairs = [(column, data) for column in array.reshape(len(array), -1).T[:_MOST_COLUMNS]]
        # A longer array has the first values, which are only predictors, before the data.
        least_lag = 0 if len(array) > len(data) else least_lag
    else:
        return False
    return any(_follows(x[-len(y) :][:_ROWS], y[:_ROWS], least_lag) for x, y in pairs)


def _follows(x: Array, y: Array, least_lag: int) -> bool:
    # Changes are compared, since a predictor may have been centred.
    ours, theirs = np.diff(x.astype(float)), np.diff(y.astype(float))
    for lag in range(least_lag, min(_MOST_LAG + 1, len(theirs))):
        now, then = ours[lag:], theirs[: len(theirs) - lag]
        moves = np.abs(then) > 0
        agree = np.count_nonzero(moves & (np.abs(now - then) <= 1e-4 * np.abs(then)))
        # Data with few values agree for a while by chance.
        is_enough = agree >= _LEAST_CHANGES and (
            np.unique(then[moves]).size > 4 or agree >= 5 * _LEAST_CHANGES
        )
        if is_enough and agree > _SHARE_AGREEING * np.count_nonzero(moves | (np.abs(now) > 0)):
            return True
    return False

"""How far draws were rounded when they were saved, judged from the numbers themselves."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from upc_widgets._types import FloatArray

_FULL = 17
_SINGLE_PRECISION = 7
_MOST_VARIABLES = 200
_MOST_VALUES = 64


def _digits(values: FloatArray) -> int:
    for digits in range(1, 16):
        rounded = np.array([float(f"{value:.{digits}g}") for value in values])
        # The parser that pandas uses by default can miss the nearest double by a few steps.
        if np.allclose(rounded, values, rtol=2e-15 if digits < 13 else 0, atol=0):
            return digits
        if digits == _SINGLE_PRECISION:
            with np.errstate(over="ignore"):
                if np.array_equal(values.astype(np.float32), values):
                    return digits
    return _FULL


def significant_digits(variables: Iterable[FloatArray]) -> int | None:
    """The digits that most continuous variables have, or None for full double precision.

    Each variable has a vote, since a count or a share has few digits however it was saved, and a column that
    was computed after reading has all of them.
    """
    votes: Counter[int] = Counter()
    for values in variables:
        some = values.flat[np.linspace(0, values.size - 1, min(values.size, _MOST_VALUES)).astype(int)]
        some = some[np.isfinite(some) & (some != np.round(some))]
        distinct = np.unique(some)
        if 2 * distinct.size > some.size:
            votes[_digits(distinct)] += 1
        if votes.total() == _MOST_VARIABLES:
            break
    digits = min(votes, key=lambda digits: (-votes[digits], digits), default=_FULL)
    return None if digits == _FULL else digits

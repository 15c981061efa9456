"""Functions for use in a formula, where a finding's term needs more than Bambi has."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from upc_widgets._arguments import require_count
from upc_widgets._errors import InputError, require_choice
from upc_widgets._types import FloatArray
from upc_widgets.uvalues._columns import plain
from upc_widgets.uvalues._covariate import Covariate
from upc_widgets.uvalues._times import read_times

_DAY = 86_400_000
# In milliseconds.
PERIODS = {"year": 365.2425 * _DAY, "week": 7 * _DAY, "day": _DAY}


def waves(cycles: FloatArray, order: int) -> FloatArray:
    angles = 2 * np.pi * (cycles % 1)[:, None] * np.arange(1, order + 1)
    return np.column_stack([np.sin(angles), np.cos(angles)])


def _read(values: Any) -> Covariate:
    covariate = read_times(Covariate(str(getattr(values, "name", "values")), plain(pd.Series(values))))
    if covariate.kind == "category":
        raise InputError("expected numbers or dates, not categories. Convert them, as with pd.to_datetime.")
    return covariate


def as_number(values: Any) -> FloatArray:
    """A column as numbers, for a formula: dates become years since 2000, and durations seconds.

    Parameters
    ----------
    values : array_like
        Numbers, dates or durations.

    Returns
    -------
    ndarray
        One float for each value.

    Examples
    --------
    >>> upc.as_number(["2010-01-01", "2020-07-01"]).round(1)
    array([10. , 20.5])
    """
    covariate = _read(values)
    numbers = covariate.numbers.astype(np.float64)
    return numbers / PERIODS["year"] - 30 if covariate.kind == "date" else numbers


def fourier(time: Any, period: str | float = "year", order: int = 2) -> FloatArray:
    """Sines and cosines for a cycle, as in the formula `y ~ upc.fourier(date, 'year', 2)`.

    Parameters
    ----------
    time : array_like
        Dates or numbers.
    period : {"year", "week", "day"} or float
        For numbers, the cycle's length in their own unit.
    order : int
        The number of harmonics.

    Returns
    -------
    ndarray
        Shaped `(rows, 2 * order)`: the sines, then the cosines.

    Examples
    --------
    >>> upc.fourier([0, 3], 12, 1).round(2)
    array([[0., 1.],
           [1., 0.]])
    """
    covariate, order = _read(time), require_count("order", order)
    if covariate.kind == "date":
        require_choice("period", period, PERIODS)
        period = PERIODS[str(period)]
    elif not isinstance(period, Real) or not period > 0:
        raise InputError(f"these times are numbers, so period must be a positive number too, not {period!r}.")
    return waves(covariate.numbers.astype(np.float64) / float(period), order)

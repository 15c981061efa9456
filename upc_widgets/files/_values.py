"""Python's containers as plain arrays: int64, float64 with NaN for what is missing, or objects."""

import math
import numbers
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from upc_widgets._types import Array

# What Stan's JSON, and R's packages for JSON, write for the numbers that JSON lacks.
_WORDS = {"na": math.nan, "nan": math.nan} | {
    sign + word: float(sign + word) for sign in ("", "+", "-") for word in ("inf", "infinity")
}


def _number(item: object) -> int | float | None:
    if isinstance(item, float):
        return item
    if isinstance(item, str):
        return _WORDS.get(item.casefold())
    if isinstance(item, int | np.integer | np.bool_):
        whole = int(item)
        return whole if abs(whole) < 2**63 else float(Decimal(whole))
    if isinstance(item, numbers.Real | Decimal):
        return float(item)
    return math.nan if item is None or item is pd.NA or item is np.ma.masked else None


def _plain(given: Any) -> Array:
    if isinstance(given, np.ma.MaskedArray) and np.ma.is_masked(given):
        numeric = given.dtype.kind in "biuf"
        return np.where(np.ma.getmaskarray(given), np.nan, given.data.astype(float if numeric else object))
    if hasattr(given, "toarray"):  # A sparse matrix.
        return np.asarray(given.toarray())
    try:
        values = np.asarray(given)
    except (ValueError, TypeError):  # Ragged.
        return np.fromiter(given, object)
    if values.dtype.kind in "mM":  # NumPy would turn nanoseconds into integers.
        return np.asarray(pd.Series(values.ravel()).astype(object)).reshape(values.shape)
    # NumPy turns every number in a list into text if one item is text.
    return np.array(given, object) if values.dtype.kind in "US" else values


def as_array(given: Any) -> Array:
    values = _plain(given)
    if values.dtype.kind in "biu" and (values.dtype != np.uint64 or values.max(initial=0) < 2**63):
        return values.astype(np.int64, copy=False)
    if values.dtype.kind in "uf":
        # An empty list has no fractions in it, though NumPy calls it float.
        empty_list = not values.size and isinstance(given, list | tuple | range)
        return values.astype(np.int64 if empty_list else np.float64, copy=False)
    if values.dtype.kind == "c":
        return values
    values = values.astype(object, copy=False)
    found = []
    for item in values.flat:
        if (number := _number(item)) is None:
            return values
        found.append(number)
    whole = all(type(number) is int for number in found)
    return np.array(found, np.int64 if whole else np.float64).reshape(values.shape)

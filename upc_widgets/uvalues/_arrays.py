"""Reading users' arrays: lists, NumPy, pandas, Polars and xarray, with whatever labels they carry."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from upc_widgets._errors import InputError, listed
from upc_widgets._types import Array, IntArray

# The dimensions that number draws in ArviZ, first as it stores them and then as it extracts them.
_DRAW_DIMENSIONS = (("chain", "draw"), ("sample",), ("__sample__",), ("draw",))


@dataclass(frozen=True)
class Labelled:
    """Numbers, with NaN for missing ones. They are not copied if they are already a plain array."""

    values: Array
    # True if the input's own labels say that the first axis is draws.
    has_draws: bool = False
    # From xarray: the name of each axis other than draws, in order, with its labels if it has any.
    axes: dict[str, Array | None] = field(default_factory=dict)
    # From pandas: the labels of the first axis.
    index: "pd.Index[Any] | None" = None
    # From xarray: how many chains were stacked to make the draws.
    chains: int | None = None


def read(value: Any, what: str) -> Labelled:
    if hasattr(value, "dims") and hasattr(value, "coords"):
        return _read_xarray(value, what)
    index = value.index if isinstance(value, pd.Series | pd.DataFrame) else None
    return Labelled(_numbers(value, what), index=index)


def _read_xarray(value: Any, what: str) -> Labelled:
    if hasattr(value, "data_vars"):
        raise InputError(f"{what} is a whole xarray Dataset. Pick one of {listed(value.data_vars)}.")
    leading = next((names for names in _DRAW_DIMENSIONS if set(names) <= set(value.dims)), ())
    value = value.transpose(*leading, ...)
    values = _numbers(value.to_numpy(), what)
    if leading:
        values = values.reshape(-1, *values.shape[len(leading) :])
    axes = {
        str(name): value[name].to_numpy() if name in value.coords else None
        for name in value.dims[len(leading) :]
    }
    return Labelled(values, bool(leading), axes, chains=value.sizes["chain"] if "chain" in leading else None)


def _numbers(value: Any, what: str) -> Array:
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise InputError(f"{what} has rows of unequal length. Give a rectangular array.") from error
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        array = np.where(value.mask, np.nan if array.dtype.kind in "biuf" else None, array)  # type: ignore[arg-type]
    if array.dtype.kind in "biuf":
        return array
    if array.dtype.kind in "OUT":
        try:
            return np.where(pd.isna(array), np.nan, array.astype(object)).astype(np.float64)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{what} must be numbers ({error}). Code categories as 0, 1, 2 and missing values as NaN."
            ) from error
    raise InputError(f"{what} must be real numbers, not {array.dtype}. Convert them first.")


def match_rows(wanted: "pd.Index[Any]", given: "pd.Index[Any]", what: str) -> IntArray:
    """Where each of the data's row labels is found among those of `what`."""
    if wanted.equals(given):
        return np.arange(len(given))
    for owner, index in (("the data", wanted), (what, given)):
        if not index.is_unique:
            raise InputError(
                f"the data and {what} have different indexes, and the index of {owner} repeats "
                f"{listed(index[index.duplicated()].unique(), 3)}, so rows cannot be matched. "
                "Take both from one frame, or pass plain arrays in the same order."
            )
    found = given.get_indexer(wanted)
    if (found < 0).any():
        raise InputError(
            f"the data's index ({len(wanted)} rows) has {listed(wanted[found < 0], 3)}, which the index of "
            f"{what} ({len(given)} rows) lacks. Take both from one frame, or pass plain arrays in the "
            "same order."
        )
    return found

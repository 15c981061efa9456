"""Copying users' tables into a few pandas types, all of which can be tested, brushed and saved."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from upc_widgets._errors import InputError

# The stubs of pandas cannot follow a column whose type is known only at run time.
Column: TypeAlias = Any

_NULLABLE = {"boolean": "boolean", "integer": "Int64"}
_FLOATING = {"floating", "mixed-integer-float", "decimal", "empty"}


def read_columns(table: Any) -> list[tuple[str, Column, bool]]:
    """Each column's name, a copy of it, and whether its index came from the user."""
    items: list[tuple[Any, Any]]
    if isinstance(table, pd.Series):
        items = [("covariate" if table.name is None else table.name, table)]
    elif isinstance(table, pd.DataFrame | Mapping):
        items = list(table.items())
    elif hasattr(table, "get_columns"):
        items = [(column.name, column) for column in table.get_columns()]
    else:
        raise InputError(
            f"covariates must be a pandas or Polars frame, or a dict of columns, not {type(table).__name__}. "
            'For one array, write {"x": x}.'
        )
    columns, seen = [], set()
    for label, values in items:
        name = str(label)
        if name in seen:
            raise InputError(f'the covariates have two columns named "{name}". Rename or drop one.')
        seen.add(name)
        columns.append((name, plain(_series(name, values)), isinstance(values, pd.Series)))
    return columns


def _series(name: str, values: Any) -> Column:
    if isinstance(values, pd.Series):
        return values
    if type(values).__module__.startswith("polars"):
        return _from_polars(values)
    if hasattr(values, "dims"):
        values = values.to_numpy()
    if isinstance(values, list | tuple | range | pd.Index | pd.api.extensions.ExtensionArray):
        return pd.Series(values)
    array = np.asanyarray(values)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise InputError(f'covariate "{name}" has shape {array.shape}. Give one value for each row.')
    return pd.Series(np.ma.getdata(array)).mask(np.ma.getmaskarray(array))


def _from_polars(values: Any) -> Column:
    # Series.to_pandas needs PyArrow, which Polars users need not have.
    kind = values.dtype.base_type().__name__
    if kind == "Enum":
        return pd.Series(pd.Categorical(values.to_list(), values.dtype.categories.to_list(), ordered=True))
    column = pd.Series(values.to_list() if kind in ("List", "Array", "Struct") else values.to_numpy())
    zone = getattr(values.dtype, "time_zone", None)
    return column.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else column


def plain(column: Column) -> Column:
    """A copy as numbers, Booleans, dates, durations, text or categories of those."""
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        levels: Any = pd.Index(plain(pd.Series(dtype.categories)))
        if levels.is_unique:
            codes = column.cat.codes.to_numpy(copy=True)
            return pd.Series(pd.Categorical.from_codes(codes, levels, dtype.ordered), column.index)
    elif isinstance(dtype, pd.PeriodDtype):
        return _period_starts(column)
    elif dtype == np.float16:
        # By way of text, so that its 0.1 is still 0.1.
        return pd.Series(column.to_numpy().astype(str).astype(np.float32), column.index)
    elif dtype.kind in "biufMm" and not isinstance(dtype, pd.ArrowDtype | pd.SparseDtype):
        return column.copy()
    elif getattr(dtype, "numpy_dtype", getattr(dtype, "subtype", None)) == np.float32:
        return pd.Series(column.to_numpy(np.float32, na_value=np.nan), column.index, copy=True)
    objects = column.astype(object).where(column.notna(), None)
    kind = pd.api.types.infer_dtype(objects.dropna())
    try:
        if kind in _NULLABLE:
            return objects.astype(_NULLABLE[kind])
        if kind in _FLOATING:
            is_single = set(map(type, objects.dropna())) == {np.float32}
            return objects.astype(np.float32 if is_single else np.float64)
        if kind in ("date", "datetime", "datetime64"):
            return as_dates(objects)
        if kind in ("timedelta", "timedelta64"):
            return pd.to_timedelta(objects)
    except (ValueError, TypeError, OverflowError):
        pass  # Mixed time zones, or integers past 64 bits: text still tells the values apart.
    text = pd.Series([None if value is None else str(value) for value in objects], column.index)
    return text.astype(dtype) if isinstance(dtype, pd.StringDtype) else text


def as_dates(objects: Column, form: str | None = None) -> Column:
    """`pd.to_datetime`, also before 1677 and after 2262, where the nanoseconds of pandas 2 do not reach."""
    try:
        return pd.to_datetime(objects, format=form)
    except pd.errors.OutOfBoundsDatetime:
        moments = [pd.Timestamp(value) for value in objects]
        zones = {moment.tz for moment in moments if pd.notna(moment)}
        if len(zones) > 1:
            raise
        dates = pd.Series(np.array([moment.asm8 for moment in moments], "datetime64[us]"), objects.index)
        return dates if zones == {None} else dates.dt.tz_localize("UTC").dt.tz_convert(zones.pop())


def _period_starts(column: Column) -> Column:
    try:
        return column.dt.to_timestamp()
    except pd.errors.OutOfBoundsDatetime:
        seconds = column.dt.asfreq("s", how="start").array.asi8
        return pd.Series(seconds.astype("datetime64[s]"), column.index)

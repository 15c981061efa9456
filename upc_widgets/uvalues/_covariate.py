"""One covariate, read as numbers, dates or categories."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from upc_widgets._types import Array, BoolArray, FloatArray, IntArray
from upc_widgets.uvalues._columns import Column, as_dates

Kind = Literal["number", "date", "category"]

_ISO_DATE = r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?)?"


class Covariate:
    """A column with one value per element. `stored` is as the user gave it, and `column` as it is read."""

    def __init__(self, name: str, stored: Column) -> None:
        self.name, self.stored = name, stored.reset_index(drop=True)

    @cached_property
    def _read(self) -> tuple[Column, Kind, str | None]:
        column, dtype = self.stored, self.stored.dtype
        if isinstance(dtype, pd.CategoricalDtype):
            unused = len(dtype.categories) - column.nunique()
            return (
                column,
                "category",
                f"has {unused} unused categories, which are ignored" if unused else None,
            )
        if dtype.kind in "iuf":
            return column, "number", None
        if dtype.kind == "M":
            return column, "date", None
        if dtype.kind == "m":
            return column.dt.total_seconds(), "number", "holds durations, which are read as seconds"
        return (column, "category", None) if dtype.kind == "b" else _read_text(column)

    @property
    def column(self) -> Column:
        return self._read[0]

    @property
    def kind(self) -> Kind:
        return self._read[1]

    @property
    def notes(self) -> list[str]:
        return [f'Covariate "{self.name}" {self._read[2]}.'] if self._read[2] else []

    @cached_property
    def present(self) -> BoolArray:
        return np.asarray(pd.notna(self.column.array))

    @cached_property
    def _factors(self) -> tuple[IntArray, "pd.Index[Any]"]:
        codes, levels = pd.factorize(self.column, sort=True)
        return codes.astype(np.int32), pd.Index(levels)

    @property
    def codes(self) -> IntArray:
        """Each element's place among the `levels`, or -1 if it is missing."""
        return self._factors[0]

    @property
    def levels(self) -> "pd.Index[Any]":
        """The distinct values in order: that of the categories if there is one, else sorted."""
        return self._factors[1]

    @cached_property
    def code_of(self) -> dict[Any, int]:
        """From each level, as it is written in a selection, to its code."""
        return {literal(level): code for code, level in enumerate(scalars(self.levels))}

    @cached_property
    def numbers(self) -> Array:
        """The values on an axis: dates as wall-clock milliseconds, categories as codes, missing as NaN."""
        if self.kind == "category":
            return np.where(self.present, self.codes, np.nan)
        if self.kind == "date":
            return _milliseconds(self.wall_clock.to_numpy())
        return as_numbers(self.column)

    @cached_property
    def wall_clock(self) -> Column:
        return self.column.dt.tz_localize(None)

    @cached_property
    def _whole_days(self) -> bool:
        return not (self.numbers[self.present] % 86_400_000).any()

    def position(self, end: Any) -> float:
        """A number or an ISO date, on the axis of `numbers`."""
        if self.kind != "date":
            return float(end)
        moment, zone = pd.Timestamp(end), self.column.dt.tz
        if zone is not None and moment.tz is not None:
            moment = moment.tz_convert(zone)
        return float(_milliseconds(moment.tz_localize(None).to_datetime64()))

    def nearest(self, position: float) -> Any:
        """The level closest to a position on that axis."""
        distance = np.nan_to_num(np.abs(self.numbers.astype(np.float64) - position), nan=np.inf)
        return self.level(int(self.codes[np.argmin(distance)]))

    def level(self, code: int) -> Any:
        """One level, as it is written in a selection."""
        return literal(self.levels[code])

    def end(self, code: int, outward: Literal[-1, 1]) -> Any:
        """A level as the end of an interval, in as few digits as still take in no other level."""
        level = self.level(code)
        if self.kind == "date" and self._whole_days:
            return level[:10]
        if self.kind != "number" or not isinstance(level, float) or not abs(level) < 1e15:
            return level
        step = code + outward if 0 <= code + outward < len(self.levels) else code - outward
        gap = abs(self.level(step) - level) if len(self.levels) > 1 else 0.0
        for digits in range(15):
            short = outward * math.ceil(outward * level * 10**digits) / 10**digits + 0.0
            if 0 <= outward * (short - level) < gap / 2:
                return short
        return level

    def label(self, code: int, outward: Literal[-1, 1] | None = None) -> str:
        level = self.level(code) if outward is None else self.end(code, outward)
        if isinstance(level, float):
            return f"{level:.15g}"
        return str(level).removesuffix("T00:00:00") if self.kind == "date" else str(level)


def as_numbers(column: Column) -> Array:
    """With NaN for missing. Single precision stays so, since widened, its 0.1 would no longer equal 0.1."""
    dtype = column.dtype
    if isinstance(dtype, np.dtype):
        return np.asarray(column)
    held = dtype.categories.dtype if isinstance(dtype, pd.CategoricalDtype) else dtype
    is_single = held.name.lower() == "float32"
    return np.asarray(column.to_numpy(np.float32 if is_single else np.float64, na_value=np.nan))


def _milliseconds(dates: Any) -> FloatArray:
    return np.asarray((dates.astype("datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "ms"))


def scalars(levels: "pd.Index[Any]") -> Iterable[Any]:
    """The levels one by one. Pandas would widen those in single precision."""
    plain = np.asarray(levels) if levels.dtype == "category" or levels.dtype.kind == "f" else None
    return plain if plain is not None and plain.dtype == np.float32 else levels


def literal(value: Any) -> Any:
    """A level as a plain Python value. Dates become ISO strings."""
    if isinstance(value, np.datetime64):
        return str(value)
    if isinstance(value, pd.Timedelta | np.timedelta64):
        return pd.Timedelta(value).total_seconds()
    if hasattr(value, "isoformat"):
        return value.isoformat()
    if isinstance(value, np.float32):
        return float(str(value))
    if isinstance(value, pd.Interval):
        return str(value)
    return value.item() if isinstance(value, np.generic) else value


def _iso_dates(texts: Column) -> Column:
    try:
        return as_dates(texts.where(texts != "", None), "ISO8601")
    except ValueError:  # A day that the calendar does not have.
        return pd.Series(pd.NaT, texts.index)


def _read_text(column: Column) -> tuple[Column, Kind, str | None]:
    """Text that is all numbers or all ISO dates is read so, unless that would merge two levels."""
    codes, levels = pd.factorize(column)
    texts = pd.Series(levels, dtype=object).str.strip()
    blank = (texts == "").to_numpy()
    if not blank.all():
        attempts: list[tuple[Kind, Column]] = [("number", pd.to_numeric(texts, errors="coerce"))]
        if texts[~blank].str.fullmatch(_ISO_DATE).all():
            attempts.append(("date", _iso_dates(texts)))
        for kind, parsed in attempts:
            if parsed[~blank].notna().all() and parsed[~blank].is_unique:
                read = pd.Series(parsed.array.take(codes, allow_fill=True))
                return read, kind, f"holds {kind}s stored as text, which are read as {kind}s"
    return column, "category", None

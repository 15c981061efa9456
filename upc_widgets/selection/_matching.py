"""Which of a covariate's values meet one condition of a selection."""

from typing import Any

import numpy as np
import pandas as pd

from upc_widgets._errors import InputError, quoted, suggestion
from upc_widgets._types import BoolArray
from upc_widgets.uvalues._covariate import Covariate, as_numbers, literal, scalars


def matches(covariate: Covariate, condition: Any) -> BoolArray:
    if isinstance(condition, slice):
        return _between(covariate, condition.start, condition.stop)
    levels = condition if isinstance(condition, list) else [condition]
    found = ~covariate.present if None in levels else np.zeros(covariate.present.size, bool)
    levels = [level for level in levels if level is not None]
    if covariate.kind == "category":
        chosen = np.zeros(len(covariate.levels) + 1, bool)
        for level in levels:
            if (code := _code(covariate, level)) is not None:
                chosen[code] = True
        either: BoolArray = found | chosen[covariate.codes]
        return either
    for level in levels:
        equal = _between(covariate, level, level)
        if not equal.any():
            raise InputError(f"{_no_level(covariate, level)} {_nearest(covariate, level)}")
        found |= equal
    return found


def _no_level(covariate: Covariate, level: Any) -> str:
    return f"covariate {quoted(covariate.name)} has no level {quoted(level)}."


def _nearest(covariate: Covariate, level: Any) -> str:
    if not covariate.present.any():
        return "Every value is missing."
    nearest = covariate.nearest(covariate.position(level))
    return f"Did you mean {quoted(nearest)}? For a range, write slice(low, high)."


def _code(covariate: Covariate, level: Any) -> int | None:
    """A category's code, or None if it is declared but has no rows."""
    if level in covariate.code_of:
        return covariate.code_of[level]
    if level in _declared(covariate):
        return None
    raise InputError(f"{_no_level(covariate, level)} {suggestion(level, covariate.code_of)}")


def _declared(covariate: Covariate) -> list[Any]:
    dtype = covariate.column.dtype
    declared = dtype.categories if isinstance(dtype, pd.CategoricalDtype) else covariate.levels
    return [False, True] if dtype.kind == "b" else [literal(level) for level in scalars(declared)]


def _between(covariate: Covariate, low: Any, high: Any) -> BoolArray:
    inside = covariate.present.copy()
    if low is not None:
        values, bound = _comparable(covariate, low, last=False)
        inside &= np.asarray(values >= bound)
    if high is not None:
        values, bound = _comparable(covariate, high, last=True)
        inside &= np.asarray(values <= bound)
    return inside


def _comparable(covariate: Covariate, end: Any, *, last: bool) -> tuple[Any, Any]:
    """The covariate and one end of an interval, on the same scale."""
    if covariate.kind == "number":
        return covariate.numbers, _number(covariate, end)
    if covariate.kind == "date":
        return _dates(covariate, end, last=last)
    if _has_numeric_categories(covariate):
        return as_numbers(covariate.column), _number(covariate, end)
    _code(covariate, end)
    place = {level: i for i, level in enumerate(_declared(covariate))}
    places = np.array([*(place[level] for level in covariate.code_of), -1])
    return places[covariate.codes], place[end]


def _has_numeric_categories(covariate: Covariate) -> bool:
    dtype = covariate.column.dtype
    return isinstance(dtype, pd.CategoricalDtype) and dtype.categories.dtype.kind in "iuf"


def _number(covariate: Covariate, end: Any) -> float:
    try:
        # A whole number stays one, so that identifiers past 2**53 compare exactly.
        return end if isinstance(end, int) else float(end)
    except ValueError:
        raise InputError(
            f"covariate {quoted(covariate.name)} holds numbers, and {quoted(end)} is not one. Give a number."
        ) from None


def _dates(covariate: Covariate, end: Any, *, last: bool) -> tuple[Any, Any]:
    try:
        if not isinstance(end, str) or not end[:4].isdigit():
            raise ValueError(end)
        moment = pd.Timestamp(end)
        if moment.tz is not None:
            zoned = covariate.column.dt.tz is not None
            return covariate.column, moment if zoned else moment.tz_localize(None)
        # As in `.loc`, "2024-03" as an upper end takes in the whole of March.
        return covariate.wall_clock, _last_moment(end) if last else moment
    except ValueError:
        raise InputError(
            f"covariate {quoted(covariate.name)} holds dates, and {quoted(end)} is not one. "
            'Write an ISO date, such as "2024-03-31".'
        ) from None


def _last_moment(end: str) -> pd.Timestamp:
    """Not `Period.end_time`: pandas 2 gives that in nanoseconds, which reach only from 1677 to 2262."""
    period = pd.Period(end)
    unit = "ns" if 1677 < period.year < 2262 else "us"
    ticks = period.asfreq(unit, how="end").ordinal
    return pd.Timestamp(ticks, unit=unit)

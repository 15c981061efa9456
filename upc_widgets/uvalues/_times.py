"""Reading a covariate as times. The alphabet never decides an order."""

import calendar
import re
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from upc_widgets._errors import InputError, quoted
from upc_widgets.uvalues._covariate import Covariate

_CLOCK = re.compile(
    r"(?:^|(?<=\d)t|[\s,]+)(?P<h>\d\d?):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:\.\d+)?))?\s*(?P<half>[ap]m)?"
    r"\s*(?P<zone>z|utc|gmt|(?P<sign>[+-])(?P<zh>\d\d):?(?P<zm>\d\d)?)?$"
)
_WORD = re.compile(r"[^\W\d_]+|\d+")
_MONTHS = "january february march april may june july august september october november december"
_NOISE = {"st", "nd", "rd", "th", "of", *(d.lower() for d in (*calendar.day_name, *calendar.day_abbr))}
# Of dates with their words parted by spaces. A month's name has become "m" and its number.
_FORMATS = (
    *("%Y %m %d", "%d %m %Y", "%m %d %Y", "%y %m %d", "%d %m %y", "%m %d %y"),
    *("%Y m %m %d", "%d m %m %Y", "m %m %d %Y", "%d m %m %y", "m %m %d %y"),
    *("%Y %m", "%m %Y", "%Y m %m", "m %m %Y", "%G w %V %u"),
)
# Two-digit years that lie further apart than this may have been put in the wrong centuries.
_MOST_SHORT_YEARS = 50


def read_times(covariate: Covariate) -> Covariate:
    """The covariate with its `codes` in order of time, or an `InputError` that says why it has no order.

    Text and unordered categories that hold numbers, or dates that can be read in only one way, come back
    with `kind` "number" or "date". Numbers, dates, Booleans and categories that were given an order come
    back as they are.
    """
    dtype = covariate.column.dtype
    if covariate.kind != "category" or dtype.kind == "b" or getattr(dtype, "ordered", False):
        return covariate
    levels = pd.Series(np.asarray(covariate.levels) if dtype != "category" else covariate.levels.tolist())
    if levels.dtype.kind not in "biufMm":
        try:
            levels = _parse([str(level).strip() for level in levels])
        except InputError as error:
            # Categories that are not in the alphabet's order were put in theirs by someone.
            if not levels.is_monotonic_increasing and not isinstance(error, _AmbiguousError):
                return covariate
            raise InputError(
                f"covariate {quoted(covariate.name)} holds text with no order in time: {error}. Convert it "
                "with pd.to_datetime(column, format=...), or give numbers or ordered categories."
            ) from None
    return Covariate(covariate.name, levels.reindex(covariate.codes))


class _AmbiguousError(InputError):
    """The text is dates, and can be read in more than one way."""


def _parse(texts: list[str]) -> "pd.Series[float] | pd.Series[pd.Timestamp]":
    """Numbers or dates, with blanks as missing."""
    given = pd.Series({i: text for i, text in enumerate(texts) if text}, dtype=object)
    numbers = pd.to_numeric(given, errors="coerce")
    if numbers.notna().all():
        return numbers
    days, clocks, zoned = zip(*map(_split, given), strict=True)
    if any(zoned) and not all(zoned):
        raise _AmbiguousError("some of its times have a time zone, and some have none")
    if not any(days) and None not in clocks:
        return pd.Series([clock.total_seconds() for clock in clocks], given.index)
    dates = _dates(dict(zip(days, given, strict=True)))
    moments = [dates[day] + (clock or timedelta()) for day, clock in zip(days, clocks, strict=True)]
    return pd.Series(np.array(moments, "datetime64[us]"), given.index)


def _split(text: str) -> tuple[str, timedelta | None, bool]:
    """The date, the time of day, and whether that had a zone, in which case it is now in UTC."""
    text = text.lower()
    if not (clock := _CLOCK.search(text)):
        return text, None, False
    hours = int(clock["h"]) % 12 + 12 * (clock["half"] == "pm") if clock["half"] else int(clock["h"])
    time = timedelta(hours=hours, minutes=int(clock["m"]), seconds=float(clock["s"] or 0))
    offset = timedelta(hours=int(clock["zh"] or 0), minutes=int(clock["zm"] or 0))
    return text[: clock.start()], time + (offset if clock["sign"] == "-" else -offset), bool(clock["zone"])


def _plain(day: str) -> str:
    """A date in the form of `_FORMATS`. A quarter or a week stands for its start."""
    words = []
    for word in _WORD.findall(day):
        month = [i for i, name in enumerate(_MONTHS.split(), 1) if len(word) > 2 and name.startswith(word)]
        words += [] if word in _NOISE else [f"m {month[0]}" if month else word]
    day = re.sub(r"\bq ([1-4])\b", lambda quarter: f"m {3 * int(quarter[1]) - 2}", " ".join(words))
    return re.sub(r"^(\d{4} w \d\d?)$", r"\1 1", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1 \2 \3", day))


def _dates(examples: dict[str, str]) -> dict[str, datetime]:
    """Each day's date, by the one format that reads them all. `examples` has the user's text for each."""
    plain = {day: _plain(day) for day in examples}
    readings: list[dict[str, datetime]] = []
    furthest = 0
    for form in _FORMATS:
        dates = {}
        try:
            for day, words in plain.items():
                dates[day] = datetime.strptime(words, form)
        except ValueError:
            furthest = max(furthest, len(dates))
            continue
        if "%y" in form and max(dates.values()).year - min(dates.values()).year > _MOST_SHORT_YEARS:
            raise _AmbiguousError("its years have two digits, and may lie in either of two centuries")
        readings.append(dates)
    if not readings:
        text = quoted(list(examples.values())[furthest])
        raise InputError(f"{text} is not a date{' in the form of the others' if furthest else ''}")
    first, *others = readings
    for day, other in ((day, other) for other in others for day in first if other[day] != first[day]):
        raise _AmbiguousError(f"{quoted(examples[day])} may be {first[day].date()} or {other[day].date()}")
    return first

"""`read_data`: the data of a Stan or JAGS program, from Python objects or from a file."""

import os
import re
from collections.abc import Mapping
from typing import Any

from upc_widgets._errors import InputError
from upc_widgets.files import _limits
from upc_widgets.files._dump import read_dump
from upc_widgets.files._json import read_json, tuple_members
from upc_widgets.files._paths import PathLike, existing
from upc_widgets.files._text import error_at, excerpt, read_text
from upc_widgets.files._values import as_array


def _value(given: Any, depth: int = 0) -> Any:
    """An array, unless it can only be a Stan tuple or an array of them."""
    if depth > _limits.MOST_AXES:
        return as_array(given)
    if members := tuple_members(given):
        return tuple(_value(member, depth + 1) for member in members)
    values = as_array(given)
    if values.dtype == object and isinstance(given, list | tuple):
        if isinstance(given, tuple) and not any(isinstance(member, str) for member in given):
            return tuple(_value(member, depth + 1) for member in given)
        if given and isinstance(given[0], list | tuple | Mapping):
            items = [_value(item, depth + 1) for item in given]
            if all(isinstance(item, list | tuple) for item in items):
                return items
    return values


def _read_file(given: PathLike) -> dict[str, Any]:
    if isinstance(given, str) and re.search(r"\n|<-|^\s*(\{|list\()", given):
        raise InputError(f"data: expected the path of a file, but {excerpt(given)} looks like its contents.")
    path = existing(given)
    text = read_text(path, _limits.MOST_DATA_BYTES)
    if "\0" in text:
        raise error_at(
            path, text, text.index("\0"), "this is not text. From R, save the data with dump(), not save()."
        )
    # No dump starts with a slash or a fence either, and the JSON reader's message suits them better.
    return read_json(path, text) if re.match(r"\s*([{\[/]|```)", text) else read_dump(path, text)


def read_data(data: Any) -> dict[str, Any]:
    """The variables in None, a mapping, a DataFrame, or the path of a Stan JSON, R dump or BUGS file.

    Each is an array in its natural shape: int64 if it was written in integers, float64 with NaN for what is
    missing, or objects if it is not numeric. A Stan tuple is a tuple of these, and an array of tuples a list.
    R cannot tell a scalar from a vector of one, so the reader of a program must accept either shape.
    """
    if data is None:
        return {}
    if isinstance(data, str | os.PathLike):
        return _read_file(data)
    if isinstance(data, Mapping):
        return {str(name): _value(given) for name, given in data.items()}
    if hasattr(type(data), "columns"):
        names = list(data.columns)
        if repeated := next((str(name) for name in names if names.count(name) > 1), None):
            raise InputError(f"data: the column {excerpt(repeated)} appears twice. Keep one.")
        return {str(name): as_array(data[name]) for name in names}
    raise InputError(
        "data: expected a dict, a DataFrame, or the path of a JSON or R dump file, but got a "
        f"{type(data).__name__}."
    )

"""Reading data in Stan's JSON format."""

import bisect
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from upc_widgets._errors import InputError
from upc_widgets.files import _limits
from upc_widgets.files._text import error_at, excerpt
from upc_widgets.files._values import as_array

_STRING = r'"(?>[^"\\]++|\\.)*+"?'
# Stan reads Inf without quotes, and Python does not.
_BARE_WORD = re.compile(rf"{_STRING}|(?<![\w.+-])([-+]?inf(?:inity)?|nan)\b", re.IGNORECASE | re.DOTALL)
_SPACE = re.compile(r"\s*")
_DECODER = json.JSONDecoder(strict=False)


class _ShapeError(Exception):
    """What is wrong with a variable, to follow its name."""


def tuple_members(given: object) -> list[Any]:
    """Those of a Stan tuple, which is written {"1": ..., "2": ...}, or none."""
    keys = [str(k + 1) for k in range(len(given))] if isinstance(given, Mapping) else []
    return [given[key] for key in keys] if isinstance(given, Mapping) and set(given) == set(keys) else []


def _value(given: Any, depth: int = 0) -> Any:
    first, axes = given, depth
    while isinstance(first, list) and first:
        first, axes = first[0], axes + 1
    if axes > _limits.MOST_AXES:
        raise _ShapeError(f"is nested more deeply than the limit of {_limits.MOST_AXES}.")
    if members := tuple_members(given):
        return tuple(_value(member, depth + 1) for member in members)
    if tuple_members(first):
        items = [_value(item, depth + 1) for item in given]
        if len({(type(item), len(item) if isinstance(item, list | tuple) else 0) for item in items}) > 1:
            raise _ShapeError("is ragged: its tuples differ in size. Give each the same members.")
        return items
    values = as_array(given)
    if values.dtype == object and any(isinstance(item, list) for item in values.flat):
        raise _ShapeError("is ragged: its rows differ in length. Stan's arrays must be rectangular.")
    return values


class _Reader:
    """Reads the outer object itself, so as to know where each variable is."""

    def __init__(self, path: Path, text: str) -> None:
        self._path, self._original, self._at = path, text, 0
        self._added: list[int] = []  # Where quotes were put in, so that errors can give the file's columns.
        self._text = _BARE_WORD.sub(self._quote, text) if re.search("(?i)inf|nan", text) else text

    def _quote(self, match: re.Match[str]) -> str:
        if match[1] is None:
            return match[0]
        self._added += [match.start() + len(self._added), match.end() + len(self._added) + 1]
        return f'"{match[1]}"'

    def _error(self, at: int, reason: str) -> InputError:
        return error_at(self._path, self._original, at - bisect.bisect_left(self._added, at), reason)

    def _next(self) -> str:
        match = _SPACE.match(self._text, self._at)
        self._at = match.end() if match else self._at
        return self._text[self._at : self._at + 1]

    def _advice(self) -> str:
        if self._text.startswith(("//", "/*", "#"), self._at):
            return " JSON has no comments: remove it."
        if self._text.startswith("```", self._at):
            return " Remove the Markdown fence around the data."
        closes = self._text.startswith(("}", "]"), self._at)
        return " Remove the comma before it." * (closes and self._text[: self._at].rstrip().endswith(","))

    def _expect(self, marks: str, what: str) -> str:
        if not (mark := self._next()) or mark not in marks:
            found = excerpt(mark) if mark else "the end of the file"
            raise self._error(self._at, f"expected {what}, but found {found}.{self._advice()}")
        self._at += 1
        return mark

    def _decode(self) -> Any:
        self._next()
        try:
            value, self._at = _DECODER.raw_decode(self._text, self._at)
        except json.JSONDecodeError as error:
            cut = " The file may be truncated." * (not self._text[error.pos :].strip())
            reason = error.msg.removesuffix(" at").removesuffix(" starting")
            self._at = error.pos
            raise self._error(self._at, f"this is not valid JSON ({reason}).{cut}{self._advice()}") from None
        except (RecursionError, ValueError):
            raise self._error(self._at, "this value is nested too deeply, or has too many digits.") from None
        return value

    def variables(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        self._expect("{", 'an object of names and values, such as {"N": 3}')
        mark = self._expect("}", "") if self._next() == "}" else ","
        while mark == ",":
            self._expect('"', "a name in double quotes")
            start = self._at = self._at - 1
            name = self._decode()
            if name in found:
                raise self._error(start, f"{excerpt(name)} appears twice. Keep one.")
            self._expect(":", "a colon")
            try:
                found[name] = _value(self._decode())
            except _ShapeError as error:
                raise self._error(start, f"{excerpt(name)} {error}") from None
            mark = self._expect(",}", "a comma or a closing brace")
        if self._next():
            raise self._error(self._at, "there is more after the closing brace. Keep one object in a file.")
        return found


def read_json(path: Path, text: str) -> dict[str, Any]:
    return _Reader(path, text).variables()

"""Parsing the data that R's `dump` and `dput` write, and BUGS's lists. Nothing in them is run."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from upc_widgets._errors import InputError
from upc_widgets._types import Array
from upc_widgets.files import _limits
from upc_widgets.files._r_calls import Arguments, Calls, Entries, RefusedError, Value
from upc_widgets.files._text import error_at, excerpt

# In Python 3.11.2, a possessive repeat of a group loses its place unless the group is atomic, as (?>...).
_SPACE = re.compile(r"(?>\s++|#[^\n]*+)*+")
_NUMBER = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?>[eE][-+]?[0-9]++)?+"
_TOKEN = re.compile(
    rf"(?P<number>{_NUMBER})L?(?![\w.])"
    r"|(?P<name>(?:[^\W\d]|\.)[\w.]*+)"
    r"""|(?P<text>"(?>[^"\\]++|\\.)*+"|'(?>[^'\\]++|\\.)*+'|`[^`]*+`)"""
    r"|(?P<mark><-|[-+=(),:;])",
    re.DOTALL,
)
# Nearly all of a large file is such runs of plain numbers, which are read at once.
_CELL = rf"[-+]?+(?:{_NUMBER}L?+|Inf)|NA(?>_real_|_integer_)?+|NaN|TRUE|FALSE"
_RUN = re.compile(rf"(?>\s*+(?:{_CELL})\s*+,){{1,100000}}+", re.ASCII)
_PLAINER = {"TRUE": "1", "FALSE": "0", "L": "", "_real_": "", "_integer_": "", "NA": "NaN"}
_ASSIGNS = re.compile(_SPACE.pattern + "=")
_IS_VARIABLE = re.compile(_SPACE.pattern + "(?:<-|=)")
_CONSTANTS: dict[str, float | None] = {
    **dict.fromkeys(["NA", "NA_real_", "NA_integer_", "NaN"], math.nan),
    **dict.fromkeys(["Inf", "Infinity", "inf"], math.inf),
    **{"TRUE": 1, "T": 1, "FALSE": 0, "F": 0, "NA_character_": None},
}
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}


def _numbers(cells: str) -> Array:
    """Numbers with commas between them."""
    for word, plainer in _PLAINER.items():
        cells = cells.replace(word, plainer)
    plain = cells.split(",")
    values = np.array(plain, np.float64)
    if re.search("[.eENI]", cells) or (largest := np.abs(values).max()) >= 2**63:
        return values
    if largest < 2**53:
        return values.astype(np.int64)
    return np.array([int(re.sub(r"(?<!\d)0+(?=\d)", "", cell)) for cell in plain], np.int64)


def _unquoted(token: str) -> str:
    return re.sub(r"\\(.)", lambda match: _ESCAPES.get(match[1], match[1]), token[1:-1], flags=re.DOTALL)


class _Parser:
    def __init__(self, path: Path, text: str) -> None:
        self._path, self._text, self._calls = path, text, Calls()
        self._kind = self._token = ""
        self._start = self._end = self._depth = 0
        self._advance()

    def _error(self, reason: str, at: int | None = None) -> InputError:
        return error_at(self._path, self._text, self._start if at is None else at, reason)

    def _unexpected(self, expected: str) -> InputError:
        if self._kind == "end":
            return self._error(f"expected {expected}, but the file ends. It may be truncated.")
        found = self._text[self._start : self._start + 20].split()[0]
        advice = " For a table of BUGS data, give a DataFrame." * found.startswith("[")
        return self._error(f"expected {expected}, but found {excerpt(found)}.{advice}")

    def _advance(self) -> str:
        """Move to the next token, and give the one that was current."""
        passed, space = self._token, _SPACE.match(self._text, self._end)
        self._start = space.end() if space else self._end
        if match := _TOKEN.match(self._text, self._start):
            self._kind, self._token, self._end = match.lastgroup or "", match[0], match.end()
        else:
            self._kind, self._token = "end" if self._start == len(self._text) else "unknown", ""
        return passed

    def _name(self) -> str:
        return _unquoted(self._advance()) if self._kind == "text" else self._advance()

    def _arguments(self, function: str) -> Arguments:
        found: Arguments = []
        while self._token != ")":
            if function == "c" and (run := _RUN.match(self._text, self._start)):
                found.append((None, _numbers(run[0][:-1])))
                self._end = run.end()
                self._advance()
                if self._token == ")":
                    raise self._unexpected("a value")
                continue
            name = None
            if self._kind in ("name", "text") and _ASSIGNS.match(self._text, self._end):
                name = self._name()
                self._advance()
            found.append((name, self._value()))
            if self._token not in (",", ")"):
                raise self._unexpected("a comma or a closing bracket")
            if self._token == ",":
                self._advance()
                if self._token == ")":
                    raise self._unexpected("a value")
        self._advance()
        return found

    def _call(self, function: str, start: int) -> Value:
        self._depth += 1
        try:
            if self._depth > _limits.DEEPEST_NESTING:
                raise RefusedError(
                    f"calls are nested more deeply than the limit of {_limits.DEEPEST_NESTING}."
                )
            self._calls.require_known(function)
            self._advance()
            value = self._calls.apply(function, self._arguments(function))
        except RefusedError as error:
            raise self._error(str(error), start) from None
        self._depth -= 1
        return value

    def _term(self) -> Value:
        sign = self._advance() if self._token in ("-", "+") else ""
        start, kind = self._start, self._kind
        value: Value
        if kind not in ("number", "name", "text") or self._token.startswith("`"):
            raise self._unexpected("a value")
        token = self._advance()
        if kind == "number":
            value = _numbers(token).reshape(())
        elif kind == "text":
            value = np.array(_unquoted(token), object)
        elif self._token == "(":
            value = self._call(token, start)
        elif token == "NULL":
            value = np.zeros(0, np.int64)
        elif token in _CONSTANTS:
            value = np.array(_CONSTANTS[token])
        else:
            raise self._error(
                f"{excerpt(token)} is not a value. R code is never run: run it in R, and dump() the results.",
                start,
            )
        if not sign:
            return value
        if not isinstance(value, np.ndarray) or value.dtype == object:
            raise self._error("only a number can have a sign.", start)
        return np.asarray(-value) if sign == "-" else value

    def _value(self) -> Value:
        start, first = self._start, self._term()
        if self._token != ":":
            return first
        self._advance()
        try:
            return self._calls.sequence(first, self._term())
        except RefusedError as error:
            raise self._error(str(error), start) from None

    def _statement(self) -> dict[str, Array]:
        start, name = self._start, None
        if self._kind not in ("name", "text"):
            raise self._unexpected("the name of a variable, as in N <- 3")
        if self._token not in ("list", "structure") or _IS_VARIABLE.match(self._text, self._end):
            name = self._name()
            if self._token == "(":
                raise self._error(
                    f"{excerpt(name)} is R code, which is never run. Run it in R, and dump() the results.",
                    start,
                )
            if self._token not in ("<-", "="):
                raise self._unexpected(f"<- after {excerpt(name)}, as in an R dump file")
            self._advance()
        value = self._value()
        try:
            if isinstance(value, Entries):
                return value.variables(assigned=name is not None)
            if name is None:
                raise RefusedError("this value has no name. Write it as x <- structure(...).")
            return {name: value if isinstance(value, np.ndarray) else value.by_column}
        except RefusedError as error:
            raise self._error(str(error), start) from None

    def variables(self) -> dict[str, Array]:
        found: dict[str, Array] = {}
        if self._kind == "end":
            raise self._error("the file holds no data. If the program needs none, give None.")
        while self._kind != "end":
            found |= self._statement()  # As in R, the last assignment stands.
            while self._token == ";":
                self._advance()
        return found


def read_dump(path: Path, text: str) -> dict[str, Any]:
    return _Parser(path, text).variables()

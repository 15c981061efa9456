"""What the few calls that R and BUGS use to write data stand for."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from upc_widgets._errors import listed
from upc_widgets._types import Array
from upc_widgets.files import _limits
from upc_widgets.files._text import excerpt


class RefusedError(Exception):
    """A reason, to which the parser adds the place."""


@dataclass(frozen=True)
class Unordered:
    """`structure(.Data = ...)`, which R fills column by column and BUGS row by row."""

    by_column: Array
    by_row: Array


@dataclass(frozen=True)
class Entries:
    """A `list(...)`."""

    items: "Arguments"

    def variables(self, *, assigned: bool) -> dict[str, Array]:
        found: dict[str, Array] = {}
        for name, value in self.items:
            if not name or isinstance(value, Entries):
                raise RefusedError("each entry of a list of data needs a name, and cannot itself be a list.")
            if name in found:
                raise RefusedError(f"{excerpt(name)} appears twice in this list. Keep one.")
            if isinstance(value, Unordered) and assigned:
                raise RefusedError(
                    f"{excerpt(name)} is written for BUGS, which fills it by row, but the list is assigned "
                    "as in R, which fills it by column. Remove the assignment if it is by row, or "
                    '".Data =" if it is by column.'
                )
            found[name] = value.by_row if isinstance(value, Unordered) else value
        return found


Value = Array | Unordered | Entries
Arguments = list[tuple[str | None, Value]]


def _array(value: Value) -> Array:
    if isinstance(value, Entries):
        raise RefusedError("a list cannot stand where numbers are expected.")
    return value.by_column if isinstance(value, Unordered) else value


def _flat(value: Value) -> Array:
    return _array(value).ravel(order="F")


def _numeric(value: Value) -> Array:
    if _array(value).dtype == object:
        raise RefusedError("text cannot stand where numbers are expected.")
    return _array(value)


def _counts(value: Value, what: str) -> Array:
    values = _numeric(value).ravel()
    if not np.all((values >= 0) & (values == np.floor(values)) & (values < 2**62)):
        raise RefusedError(f"{what} must be whole and not negative, but is {listed(values[:9].tolist())}.")
    return values.astype(np.int64)


def _count(value: Value, what: str) -> int:
    if (counts := _counts(value, what)).size != 1:
        raise RefusedError(f"{what} must be one number, but is {counts.size}.")
    return int(counts[0])


def _bound(arguments: Arguments, *names: str) -> dict[str, Value]:
    """Arguments by name, matched as R does. The first is required."""
    found = {name: value for name, value in arguments if name is not None}
    free = [name for name in names if name not in found]
    found |= dict(zip(free, (value for name, value in arguments if name is None), strict=False))
    if len(found) != len(arguments) or found.keys() - set(names) or names[0] not in found:
        raise RefusedError(f"the arguments here should be {listed(names)}, of which the first is required.")
    return found


def _combine(arguments: Arguments) -> Array:
    parts = [_flat(value) for _, value in arguments if _array(value).size]
    return np.concatenate(parts) if parts else np.zeros(0, np.int64)


def _converted(kind: type | None, arguments: Arguments) -> Array:
    given = _bound(arguments, "x")["x"]
    values = _array(given) if kind is None else _numeric(given)
    values = values.ravel(order="F") if values.ndim else values
    if kind is int and values.dtype != np.int64:
        values = np.asarray(np.trunc(values))
        return values.astype(np.int64) if np.all(np.abs(values) < 2**63) else values
    return values.astype(np.float64) if kind is float else values


def _structure(arguments: Arguments) -> Value:
    named = {name: value for name, value in arguments if name is not None}
    contents = [value for name, value in arguments if name in (None, ".Data")]
    if len(contents) != 1:
        raise RefusedError("structure() takes the values once, then named attributes such as .Dim.")
    if isinstance(content := contents[0], Entries):
        names = _flat(named.get(".Names", named.get("names", np.zeros(0)))).tolist()
        if len(names) != len(content.items):
            return content
        return Entries([(str(name), value) for name, (_, value) in zip(names, content.items, strict=True)])
    if (dim := named.get(".Dim", named.get("dim"))) is None:
        # A misspelt .Dim would otherwise leave a matrix as a vector.
        if near := next((name for name in named if name.strip(".").casefold() in ("dim", "dims")), None):
            raise RefusedError(f'there is no attribute {excerpt(near)}. Did you mean ".Dim"?')
        return content
    values, sizes = _flat(content), _counts(dim, ".Dim")
    if not 0 < sizes.size <= _limits.MOST_AXES:
        raise RefusedError(f".Dim has {sizes.size} sizes, and needs from 1 to {_limits.MOST_AXES}.")
    shape = tuple(sizes.tolist())
    if math.prod(shape) != values.size:
        raise RefusedError(f".Dim is {shape}, or {math.prod(shape):,} values, but there are {values.size:,}.")
    if math.prod(filter(None, shape)) > _limits.MOST_VALUES:
        raise RefusedError(f".Dim is {shape}, and the limit is {_limits.MOST_VALUES:,} values.")
    by_column = values.reshape(shape, order="F")
    return Unordered(by_column, values.reshape(shape)) if ".Data" in named and len(shape) > 1 else by_column


class Calls:
    """Evaluates one file's calls, and counts the values that they imply."""

    def __init__(self) -> None:
        self._implied = 0
        self._functions: dict[str, Callable[[Arguments], Value]] = {
            "c": _combine,
            "list": Entries,
            "structure": _structure,
            "rep": self._repeat,
            "as.integer": partial(_converted, int),
            "as.vector": partial(_converted, None),
            **dict.fromkeys(["as.numeric", "as.double"], partial(_converted, float)),
            **dict.fromkeys(["integer", "logical"], partial(self._zeros, np.int64)),
            **dict.fromkeys(["numeric", "double"], partial(self._zeros, np.float64)),
            "character": partial(self._zeros, object),
        }

    def require_known(self, function: str) -> None:
        if function not in self._functions:
            raise RefusedError(
                f"{excerpt(function)} is R code, which is never run. Run it in R, and dump() the results."
            )

    def apply(self, function: str, arguments: Arguments) -> Value:
        return self._functions[function](arguments)

    def _reserve(self, values: int) -> int:
        self._implied += values
        if self._implied > _limits.MOST_IMPLIED_VALUES:
            raise RefusedError(
                f"ranges and repeats stand for {self._implied:,} values by here, and the limit is "
                f"{_limits.MOST_IMPLIED_VALUES:,}. Give data this large as a dict of arrays."
            )
        return values

    def sequence(self, start: Value, stop: Value) -> Array:
        ends = [_numeric(start), _numeric(stop)]
        if not all(end.size == 1 and abs(end.item()) < 2**53 and end.item() % 1 == 0 for end in ends):
            raise RefusedError("a range needs a whole number at each end, as in 1:10.")
        first, last = (int(end.item()) for end in ends)
        self._reserve(abs(last - first) + 1)
        step = 1 if last >= first else -1
        return np.arange(first, last + step, step, dtype=np.int64)

    def _zeros(self, kind: type, arguments: Arguments) -> Array:
        length = _count(_bound(arguments, "length")["length"], "a length") if arguments else 0
        return np.full(self._reserve(length), "" if kind is object else 0, kind)

    def _repeat(self, arguments: Arguments) -> Array:
        given = _bound(arguments, "x", "times", "length.out", "each")
        values = _flat(given["x"])
        if "each" in given:
            each = _count(given["each"], "each")
            values = np.repeat(values, each) if self._reserve(values.size * each) else values[:0]
        if "length.out" in given:
            length = self._reserve(_count(given["length.out"], "length.out"))
            if length and not values.size:
                raise RefusedError("rep() has nothing to repeat.")
            return values[np.arange(length) % max(values.size, 1)]
        times = _counts(given.get("times", np.array(1)), "times")
        if times.size == 1:
            return np.tile(values, times[0]) if self._reserve(values.size * int(times[0])) else values[:0]
        if times.size != values.size:
            raise RefusedError(f"rep() has {values.size} values, but {times.size} counts of times.")
        self._reserve(int(times.sum(dtype=float)))
        return np.repeat(values, times)

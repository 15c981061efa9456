"""A selection as a value: what `where` and `select` hold."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from upc_widgets._errors import InputError, quoted
from upc_widgets._format import as_code
from upc_widgets.uvalues._covariate import literal

Level = str | int | float | bool | None


@dataclass(frozen=True)
class Interval:
    """Stands for a `slice`, which Python 3.11 cannot hash. None is an open end."""

    low: Level
    high: Level


Condition = Level | tuple[Level, ...] | Interval


class Selection(Mapping[str, Any]):
    """An immutable, hashable dict from covariate name to a level, a list of levels, None or a slice."""

    def __init__(self, conditions: Any) -> None:
        if not isinstance(conditions, Mapping):
            raise InputError(
                f"a selection is a dict from covariate name to values, not {type(conditions).__name__}. "
                'Write {"sex": "F", "age": slice(20, 40)}; for a mask, first add it with uv.with_covariates.'
            )
        self._conditions = {str(name): _condition(str(name), value) for name, value in conditions.items()}

    def __getitem__(self, name: str) -> Any:
        condition = self._conditions[name]
        if isinstance(condition, Interval):
            return slice(condition.low, condition.high)
        return list(condition) if isinstance(condition, tuple) else condition

    def __iter__(self) -> Iterator[str]:
        return iter(self._conditions)

    def __len__(self) -> int:
        return len(self._conditions)

    def __hash__(self) -> int:
        return hash(frozenset(self._conditions.items()))

    def __repr__(self) -> str:
        entries = (f"{name!r}: {_code(condition)}" for name, condition in self._conditions.items())
        return "{" + ", ".join(entries) + "}"


def in_words(selection: Mapping[str, Any]) -> str:
    return " and ".join(f"{name} is {_words(value)}" for name, value in selection.items())


def _words(value: Any) -> str:
    if isinstance(value, slice):
        if value.start is None:
            return "present" if value.stop is None else f"at most {value.stop}"
        return f"at least {value.start}" if value.stop is None else f"{value.start} to {value.stop}"
    if isinstance(value, list):
        more = [f"{len(value) - 4} more"] if len(value) > 5 else []
        return " or ".join([*map(_words, value[: 4 if more else 5]), *more]) or "nothing"
    return "missing" if value is None else str(value)


def _condition(name: str, value: Any) -> Condition:
    if isinstance(value, slice):
        if value.step is not None:
            raise InputError(f"the slice for {quoted(name)} has a step. Write slice(low, high), or a list.")
        low, high = _level(name, value.start), _level(name, value.stop)
        return Interval(None if low == -math.inf else low, None if high == math.inf else high)
    if isinstance(value, set | frozenset):
        return tuple(sorted((_level(name, level) for level in value), key=repr))
    if pd.api.types.is_list_like(value) and not isinstance(value, Mapping):
        return tuple(_level(name, level) for level in value)
    return _level(name, value)


def _level(name: str, value: Any) -> Level:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return None
    level = literal(value)
    for kind in (bool, int, float):
        if isinstance(level, kind):
            return kind(level)
    if isinstance(level, str):
        return str.__str__(level)
    raise InputError(
        f"{quoted(name)} cannot be selected by {value!r}. Give a level, a list of levels, None for missing "
        "values, or slice(low, high)."
    )


def _code(condition: Condition) -> str:
    if isinstance(condition, Interval):
        return f"slice({_code(condition.low)}, {_code(condition.high)})"
    if isinstance(condition, tuple):
        return f"[{', '.join(map(_code, condition))}]"
    return as_code(condition)

"""Telling whether a user's own test has been edited, so that a cache does not serve its old results."""

import dataclasses
import functools
import hashlib
import inspect
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from types import CodeType
from typing import Any

import numpy as np
import pandas as pd

from upc_widgets._source import methods_of, names_around
from upc_widgets.checks._block_check import BlockCheck
from upc_widgets.checks._check import Check, given_fields


def fingerprint(checks: Sequence[Check]) -> str | None:
    """A digest of users' code in these checks, and of what it uses. None if they are all built in."""
    own = [c for c in checks if isinstance(c, BlockCheck) or any(map(callable, given_fields(c).values()))]
    text = "\0".join(_parts(own, {}))
    return hashlib.blake2b(text.encode("utf-8", "backslashreplace")).hexdigest() if own else None


def _is_installed(module: str | None) -> bool:
    top = (module or "__main__").partition(".")[0]
    file = str(getattr(sys.modules.get(top), "__file__", None))
    return (
        (top in sys.stdlib_module_names and top != "__main__")
        or top == "upc_widgets"
        or bool(re.search(r"(site|dist)-packages", file))
    )


def _parts(value: Any, seen: dict[int, Any]) -> Iterator[str]:
    if value is None or isinstance(value, str | bytes | int | float | complex):
        yield repr(value)
    elif id(value) not in seen:
        seen[id(value)] = value  # Kept alive, so that its id is not used again.
        for member in _members(value):
            yield from _parts(member, seen)


def _members(value: Any) -> list[Any]:
    """What an object's behaviour depends on."""
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, value.co_consts]
    if inspect.ismodule(value):
        return [value.__name__]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if hasattr(value, "__wrapped__") and not inspect.isfunction(value):
        return [value.__wrapped__]
    if (inspect.isroutine(value) or inspect.isclass(value)) and _is_installed(
        getattr(value, "__module__", "builtins")
    ):
        return [getattr(value, "__module__", None), value.__name__]
    if inspect.isfunction(value):
        return _function_members(value)
    if inspect.isclass(value):
        constants = {
            k: v for k, v in vars(value).items() if not k.startswith(("__", "_abc_")) and not callable(v)
        }
        return [value.__name__, value.__bases__, methods_of(value), constants]
    return _data_members(value)


def _function_members(function: Any) -> list[Any]:
    codes = [function.__code__]
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    names = dict.fromkeys(name for code in codes for name in (*code.co_names, *code.co_freevars))
    around = names_around(function)
    used = {name: around[name] for name in names if name in around}
    # What it takes from a module of the user's own can be edited too.
    modules = [m for m in used.values() if inspect.ismodule(m) and not _is_installed(m.__name__)]
    taken = [vars(module)[name] for module in modules for name in names if name in vars(module)]
    wrapped = getattr(function, "__wrapped__", None)
    return [function.__code__, function.__defaults__, function.__kwdefaults__, used, taken, wrapped]


def _data_members(value: Any) -> list[Any]:
    if isinstance(value, pd.DataFrame | pd.Series):
        return [list(value.axes[-1]), value.to_numpy()]
    if isinstance(value, np.ndarray):
        return [
            value.shape,
            value.tolist() if value.dtype.hasobject else hashlib.blake2b(value.tobytes()).digest(),
        ]
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, list | tuple):
        return [len(value), *value]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if dataclasses.is_dataclass(value):
        return [type(value), [getattr(value, field.name) for field in dataclasses.fields(value)]]
    if not _is_installed(type(value).__module__) and hasattr(value, "__dict__"):
        return [type(value), vars(value)]
    # A frozen SciPy distribution prints none of its parameters.
    frozen = [getattr(value, name, None) for name in ("dist", "args", "kwds")]
    return [re.sub(r"0x[0-9a-fA-F]+", "", repr(value)), *frozen]

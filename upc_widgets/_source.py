"""Finding the source of users' functions and classes, and the names around it, in notebooks too."""

import ast
import builtins
import inspect
import linecache
import sys
import textwrap
import weakref
from collections import ChainMap
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import MISSING, Field
from types import FrameType, FunctionType
from typing import Any, NamedTuple


class _Origin(NamedTuple):
    file: str
    line: int
    names: Mapping[str, Any]


# `inspect` cannot find a class that was defined in a notebook, so each check's class records its place.
_ORIGINS: weakref.WeakKeyDictionary[type, _Origin] = weakref.WeakKeyDictionary()


def record_origin(kind: type) -> None:
    """Call this from `__init_subclass__`."""
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and (
        frame.f_code.co_name == "__init_subclass__"
        or frame.f_globals.get("__name__") in ("abc", "dataclasses")
    ):
        frame = frame.f_back
    if frame is not None:
        names = frame.f_globals
        if frame.f_locals is not names:
            # Of a function's variables, only those that a class's header can need: the rest may be large.
            kept = {k: v for k, v in frame.f_locals.items() if callable(v) or inspect.ismodule(v)}
            names = ChainMap(kept, names)  # type: ignore[assignment]
        _ORIGINS[kind] = _Origin(frame.f_code.co_filename, frame.f_lineno, names)


def methods_of(kind: type) -> list[FunctionType]:
    """The functions that a class's own body defines."""
    members = (getattr(m, "__func__", None) or getattr(m, "fget", None) or m for m in vars(kind).values())
    found = [inspect.unwrap(member) for member in members if inspect.isfunction(member)]
    # Not those that `dataclass` wrote.
    return [
        f for f in found if f.__module__ == kind.__module__ and "__create_fn__" not in f.__code__.co_qualname
    ]


def names_around(definition: Any) -> Mapping[str, Any]:
    """What the names that a function or a class uses, but does not define, now stand for."""
    if inspect.isclass(definition):
        home = vars(sys.modules[definition.__module__]) if definition.__module__ in sys.modules else {}
        outer = _ORIGINS[definition].names if definition in _ORIGINS else home
        functions = methods_of(definition)
    else:
        functions, outer = [inspect.unwrap(definition)], inspect.unwrap(definition).__globals__
    enclosed = {}
    for function in functions:
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # The variable has no value yet.
                enclosed[name] = cell.cell_contents
    return ChainMap(enclosed, outer)  # type: ignore[arg-type]


def annotation_of(kind: type, field: "Field[Any]") -> Any:
    """A field's type. One written as text that cannot be read is taken from the field's default."""
    if not isinstance(field.type, str):
        return field.type
    owner = next(parent for parent in kind.__mro__ if field.name in inspect.get_annotations(parent))
    try:
        return eval(field.type, {"__builtins__": builtins}, names_around(owner))
    except (NameError, AttributeError, SyntaxError, TypeError):
        return object if field.default is MISSING else type(field.default)


def source_of(definition: Any) -> str | None:
    if inspect.isclass(definition) and definition in _ORIGINS:
        file, line, _ = _ORIGINS[definition]
        return _class_source(linecache.getlines(file), definition.__name__, line)
    try:
        return textwrap.dedent(inspect.getsource(definition))
    except (OSError, TypeError):
        return None


def _class_source(lines: list[str], name: str, line: int) -> str | None:
    with suppress(SyntaxError):
        for node in ast.walk(ast.parse("".join(lines))):
            if isinstance(node, ast.ClassDef) and node.name == name:
                first = min([node.lineno, *(part.lineno for part in node.decorator_list)])
                if first <= line <= (node.end_lineno or line):
                    return textwrap.dedent("".join(lines[first - 1 : node.end_lineno]))
    return None

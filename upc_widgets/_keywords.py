"""Turning a misspelt keyword argument into an error that offers the nearest one."""

import functools
import inspect
from collections.abc import Callable, Collection, Iterable
from typing import ParamSpec, TypeVar

from upc_widgets._errors import InputError, suggestion

P = ParamSpec("P")
R = TypeVar("R")


class _KeywordError(InputError, TypeError):
    """Bad input, and also what Python itself raises for an unknown keyword."""


def require_keywords(owner: str, given: Iterable[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            raise _KeywordError(f'{owner} has no argument "{name}". {suggestion(name, known)}')


def suggests_keywords(function: Callable[P, R]) -> Callable[P, R]:
    known = [name for name in inspect.signature(function).parameters if name != "self"]

    @functools.wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> R:
        owner = type(args[0]).__name__ if function.__name__ == "__init__" else function.__qualname__
        require_keywords(owner, kwargs, known)
        return function(*args, **kwargs)

    return checked

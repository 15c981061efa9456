"""What a check's field can hold: how a value is validated, and which control sets it.

A field declares its option as `Annotated[int, Count("Lag")]`. A plain annotation gets the option of its type.
"""

import math
import types
import typing
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Annotated, Any, Literal

import numpy as np

from upc_widgets._arguments import require_count
from upc_widgets._errors import InputError, quoted, suggestion
from upc_widgets._format import format_test, function_name
from upc_widgets.uvalues._fit import Fit


@dataclass(frozen=True)
class Scope:
    """What the controls may offer: one block of one model."""

    fit: Fit
    block: str
    # The block's covariates that are fit to test, most promising first.
    covariates: Sequence[str] = ()


@dataclass(frozen=True)
class Menu:
    label: str
    value: Any
    options: Sequence[Any]
    text: Callable[[Any], str] = str
    # Whether to hide the options with which the check cannot run.
    only_runnable: bool = False


@dataclass(frozen=True)
class Entry:
    """A box to type a number in."""

    label: str
    value: float | None
    whole: bool
    least: int | None = None


@dataclass(frozen=True)
class Switch:
    label: str
    value: bool


Control = Menu | Entry | Switch


@dataclass(frozen=True)
class Option:
    """Any value that cannot change. It has no control."""

    label: str = ""

    def clean(self, owner: str, field: str, value: Any) -> Any:
        """The value to keep, or an `InputError`. `owner` is the name of the check's class."""
        try:
            hash(value)
        except TypeError:
            raise InputError(
                f"{owner}'s {field} is a {type(value).__name__}, which can change, and a check cannot. "
                "Give a tuple, a number or text."
            ) from None
        return value

    def controls(self, check: Any, value: Any, scope: Scope) -> list[Control]:
        return []

    def changes(self, check: Any, field: str, slot: int, value: Any) -> dict[str, Any]:
        """The fields to replace when control number `slot` is set to this value."""
        return {field: value}

    def starts(self, scope: Scope) -> Iterator[Any]:
        """Values to try, where the field has no default."""
        return iter(())

    def aside(self, value: Any) -> str | None:
        """How a title mentions a value other than the default, if the check's subject does not."""
        return None


@dataclass(frozen=True)
class Count(Option):
    def clean(self, owner: str, field: str, value: Any) -> Any:
        return require_count(field, value)

    def controls(self, check: Any, value: Any, scope: Scope) -> list[Control]:
        return [Entry(self.label, value, whole=True, least=1)]


@dataclass(frozen=True)
class Number(Option):
    whole: bool = False

    def clean(self, owner: str, field: str, value: Any) -> Any:
        kind, wanted = (Integral, "a whole number") if self.whole else (Real, "a number")
        number: Any = value
        if isinstance(value, bool) or not isinstance(value, kind) or math.isnan(number):
            raise InputError(f"{owner}'s {field} must be {wanted}, not {value!r}.")
        return int(number) if self.whole else float(number)

    def controls(self, check: Any, value: Any, scope: Scope) -> list[Control]:
        return [Entry(self.label, value, self.whole)]

    def starts(self, scope: Scope) -> Iterator[Any]:
        yield 1


@dataclass(frozen=True)
class Flag(Option):
    def clean(self, owner: str, field: str, value: Any) -> Any:
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{owner}'s {field} must be True or False, not {value!r}.")
        return bool(value)

    def controls(self, check: Any, value: Any, scope: Scope) -> list[Control]:
        return [Switch(self.label, bool(value))]

    def starts(self, scope: Scope) -> Iterator[Any]:
        yield from (False, True)


@dataclass(frozen=True)
class Choice(Option):
    values: tuple[Any, ...] = ()

    def clean(self, owner: str, field: str, value: Any) -> Any:
        if value is None or np.isscalar(value):
            for known in self.values:
                # True equals 1, and is not the same choice.
                if known == value and isinstance(known, bool) == isinstance(value, bool | np.bool_):
                    return known
        raise InputError(
            f"there is no {self._called(owner, field)} {quoted(value)}. {suggestion(value, self.values)}"
        )

    def _called(self, owner: str, field: str) -> str:
        return field

    def controls(self, check: Any, value: Any, scope: Scope) -> list[Control]:
        return [Menu(self.label, value, self.values)]

    def starts(self, scope: Scope) -> Iterator[Any]:
        return iter(self.values)

    def aside(self, value: Any) -> str | None:
        return str(value)


@dataclass(frozen=True)
class Tests(Choice):
    takes_function: bool = False

    def clean(self, owner: str, field: str, value: Any) -> Any:
        return value if callable(value) and self.takes_function else super().clean(owner, field, value)

    def _called(self, owner: str, field: str) -> str:
        return f"{owner} {field}"

    def controls(self, check: Any, value: Any, scope: Scope) -> list[Control]:
        shown = function_name(value) if callable(value) else value
        return [Menu(self.label, shown, self.values, format_test, only_runnable=True)]

    def changes(self, check: Any, field: str, slot: int, value: Any) -> dict[str, Any]:
        old = getattr(check, field)
        return {} if callable(old) and value == function_name(old) else {field: value}

    def aside(self, value: Any) -> str | None:
        return function_name(value) if callable(value) else format_test(value)


@dataclass(frozen=True)
class OrNone(Option):
    """Another option's values, or None."""

    inner: Option = Option()

    def clean(self, owner: str, field: str, value: Any) -> Any:
        return None if value is None else self.inner.clean(owner, field, value)

    def controls(self, check: Any, value: Any, scope: Scope) -> list[Control]:
        return self.inner.controls(check, value, scope)

    def starts(self, scope: Scope) -> Iterator[Any]:
        yield None


def option_for(field: str, annotation: Any) -> Option:
    label = field.replace("_", " ").strip().capitalize()
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        declared = (one for one in arguments[1:] if isinstance(one, Option))
        return next(declared, None) or option_for(field, arguments[0])
    if origin is Literal:
        return Choice(label, arguments)
    if origin in (typing.Union, types.UnionType) and len(arguments) == 2 and type(None) in arguments:
        inner = option_for(field, next(one for one in arguments if one is not type(None)))
        if isinstance(inner, Choice | Flag):
            return Choice(label, (None, *(inner.values if isinstance(inner, Choice) else (False, True))))
        return OrNone(label, inner)
    if annotation is bool:
        return Flag(label)
    return Number(label, whole=annotation is int) if annotation in (int, float) else Option(label)


ASPECTS = ("level", "spread")
Aspect = Annotated[str, Choice("Aspect", ASPECTS)]

"""A variable's distribution, described in a way that belongs to no library."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any


class UnsupportedError(Exception):
    """A variable that cannot be given right u-values. The message finishes "Skipped x, because ..."."""


class UncoveredError(UnsupportedError):
    """A family that is not in the table. The model may yet give its distribution function."""


IMPROPER = "its prior is improper, which also makes the other checks approximate"
HELD_OUT = "These checks are not valid for held-out rows, so to check new rows, refit with them included."


@dataclass(frozen=True)
class Law:
    """A family from `_families` or `_conditionals`, its arguments, and the laws that it is built from.

    The arguments start as a library's symbols. Once evaluated, each is a float64 array whose first axis is
    draws, or has length 1, and whose other axes line up with the variable's from the right.
    """

    family: str
    arguments: tuple[Any, ...] = ()
    parts: tuple["Law", ...] = ()
    # Settings that are not arrays, such as the order of an autoregression.
    options: dict[str, Any] = field(default_factory=dict)

    def all_arguments(self) -> Iterator[Any]:
        yield from self.arguments
        for part in self.parts:
            yield from part.all_arguments()

    def map(self, change: Callable[[Any], Any]) -> "Law":
        """A copy with each argument changed, in the order of `all_arguments`."""
        arguments = tuple(change(argument) for argument in self.arguments)
        return replace(self, arguments=arguments, parts=tuple(part.map(change) for part in self.parts))

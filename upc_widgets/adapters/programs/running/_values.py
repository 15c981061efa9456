"""A value in every draw at once."""

from typing import Any

import numpy as np

from upc_widgets._types import Array
from upc_widgets.adapters.programs._limits import ProgramError
from upc_widgets.adapters.programs.running._graph import CONSTANT, Nodes

# What the last axes of a value are. Axes before them make an array of such things. An unknown has no shape.
SCALAR, VECTOR, ROW, MATRIX, UNKNOWN = range(5)
RANKS = (0, 1, 1, 2, 0)


class Value:
    """`array` has a last axis of columns, which has length 1 if the value is the same in every draw.

    A log density is not evaluated. It is held in `terms`, and `array` is what was added to it.
    """

    __slots__ = ("array", "is_private", "kind", "nodes", "terms")

    def __init__(self, array: Array, nodes: Nodes = CONSTANT, kind: int = SCALAR, terms: Any = None) -> None:
        self.array, self.nodes, self.kind, self.terms = array, nodes, kind, terms
        # Whether only one variable holds it, so that it may be changed in place.
        self.is_private = False

    @property
    def shape(self) -> tuple[int, ...]:
        return self.array.shape[:-1]

    @property
    def varies(self) -> bool:
        width: int = self.array.shape[-1]
        return width > 1

    @property
    def is_integer(self) -> bool:
        return self.array.dtype.kind == "i"

    def real(self) -> "Value":
        return Value(self.array.astype(float), self.nodes, self.kind, self.terms) if self.is_integer else self

    def whole(self) -> int:
        """As a size, or as the end of a range."""
        if self.array.shape != (1,):
            raise UnknownError("a size or a range that is not one fixed number")
        found = self.array.item()
        if found % 1 != 0:
            raise ProgramError(f"{found} is used as a size or an index, but is not a whole number.")
        return int(found)


class UnknownError(Exception):
    """Something that the interpreter cannot follow, named by a phrase. Only what depends on it is lost."""


def constant(numbers: Any, kind: int = SCALAR, node: int = CONSTANT) -> Value:
    array = np.asarray(numbers)
    return Value(array[..., None], np.full(array.shape, node, np.int32) if array.ndim else node, kind)


def spread(node: int, shape: tuple[int, ...]) -> Nodes:
    return np.full(shape, node, np.int32) if shape else node


def draws_first(array: Array) -> Array:
    return np.moveaxis(array, -1, 0)

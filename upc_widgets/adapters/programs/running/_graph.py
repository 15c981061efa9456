"""What each element was computed from.

Every element of every value has a node, which is a number. Indexing and reshaping pass a node on, and
arithmetic makes a new one, so a node is always greater than those that it was made from.
"""

import math
from array import array
from typing import Any

import numpy as np

from upc_widgets._types import IntArray
from upc_widgets.adapters.programs._limits import MOST_ELEMENTS, ProgramError

# The node of whatever depends on nothing, and that of the size of anything.
CONSTANT, SIZE = 0, 1

# How a node follows from a parent.
SAME = 0
NAMED = 1  # It is the parent, as an element of transformed data.
PLUS = 2
MINUS = 3
MONOTONE = 4
OTHER = 5
INDEX = 6  # The parent says which element it is.
CONTROL = 7  # The parent says whether it is computed.
SUMMARY = 8  # It is the mean or the spread of data.
SAVED = 9  # It could not be computed from the parent, and was read from the fit.

# A node, or an array of them.
Nodes = Any


class Graph:
    def __init__(self) -> None:
        self.count = 2
        self._singles = array("i")
        self._many: list[tuple[IntArray, IntArray, int]] = []

    def fresh(self, shape: tuple[int, ...]) -> IntArray:
        start = self.count
        self.count += math.prod(shape)
        if self.count > 4 * MOST_ELEMENTS:
            raise ProgramError(f"the program computes more than the limit of {4 * MOST_ELEMENTS:,} values.")
        return np.arange(start, self.count, dtype=np.int32).reshape(shape)

    def link(self, children: Nodes, parents: Nodes, how: int) -> None:
        children, parents = np.broadcast_arrays(children, parents)
        real = parents != CONSTANT
        self._many.append((children[real], parents[real], how))

    def pair(self, first: int, how: int, second: int = CONSTANT, second_how: int = OTHER) -> int:
        """The node of a scalar that is made from one or two others."""
        if not (first or second):
            return CONSTANT
        node = self.count
        self.count += 1
        self._singles.extend((node, first, how, node, second, second_how))
        return node

    def either(self, first: int, second: int) -> int:
        """A node that depends on both."""
        return self.pair(first, OTHER, second) if first and second and first != second else first or second

    def derive(self, shape: tuple[int, ...], *sources: tuple[Nodes, int]) -> Nodes:
        """The nodes of a value whose every element is made from the matching elements of others."""
        if not shape and len(sources) <= 2:
            return self.pair(*(int(item) for source in sources for item in source))
        real = [(nodes, how) for nodes, how in sources if np.any(nodes)]
        made = self.fresh(shape) if real else np.zeros(shape, np.int32)
        for nodes, how in real:
            self.link(made, nodes, how)
        return made if shape else int(made)

    def join(self, *parents: Nodes, how: int = OTHER) -> int:
        """One node that depends on all of these."""
        node = self.count
        is_real = False
        for nodes in parents:
            if not isinstance(nodes, np.ndarray):
                if nodes:
                    self._singles.extend((node, nodes, how))
                    is_real = True
            elif nodes.any():
                self.link(node, nodes, how)
                is_real = True
        self.count += is_real
        return node if is_real else CONSTANT

    def across(self, nodes: IntArray, axes: int) -> IntArray:
        """A node for each position on the leading axes, which depends on all along the last `axes`."""
        leading = nodes.shape[: nodes.ndim - axes]
        if not axes or not nodes.any():
            return np.zeros(leading, np.int32) if axes else nodes
        made = self.fresh(leading)
        self.link(made.reshape(*leading, *(1,) * axes), nodes, OTHER)
        return made

    def edges(self) -> tuple[IntArray, IntArray, IntArray]:
        """Children, parents and kinds. A node's parents are in the order in which they were written."""
        singles = np.array(self._singles, np.int32).reshape(-1, 3)
        singles = singles[singles[:, 1] != CONSTANT]
        return (
            np.concatenate([singles[:, 0], *(children for children, _, _ in self._many)], dtype=np.int32),
            np.concatenate([singles[:, 1], *(parents for _, parents, _ in self._many)], dtype=np.int32),
            np.concatenate(
                [singles[:, 2], *(np.full(len(c), how, np.int8) for c, _, how in self._many)], dtype=np.int8
            ),
        )

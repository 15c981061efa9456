"""All the passes of a simple loop at once. A value that differs by pass has a first axis of lanes.

It gives the values and the dependencies that the passes would give one by one. What it is unsure of raises
`NotLanesError`, and the loop is then run in the plain way.
"""

from collections.abc import Callable, Collection, Sequence

import numpy as np

from upc_widgets.adapters.programs._limits import ProgramError, require_room
from upc_widgets.adapters.programs._syntax import Apply, Index, Name, Node, Range, names_in
from upc_widgets.adapters.programs.running import _arithmetic as arithmetic
from upc_widgets.adapters.programs.running._expressions import Compiled, Expressions, Scope
from upc_widgets.adapters.programs.running._graph import OTHER
from upc_widgets.adapters.programs.running._indexing import Span, Subscript
from upc_widgets.adapters.programs.running._trace import Trace
from upc_widgets.adapters.programs.running._values import (
    ROW,
    SCALAR,
    UNKNOWN,
    VECTOR,
    UnknownError,
    Value,
    constant,
)

# A shorter loop is as quick in the plain way.
LEAST_LANES = 8


class NotLanesError(Exception):
    """This cannot be done for all the passes at once."""


def flat_index(node: Node) -> tuple[str, tuple[Node, ...]]:
    """The variable and the indices of `x[i, j]` or `x[i][j]`."""
    indices: tuple[Node, ...] = ()
    while isinstance(node, Index) and not (indices and any(isinstance(x, Range) for x in node.indices)):
        indices = (*node.indices, *indices)
        node = node.base
    if not isinstance(node, Name):
        raise NotLanesError
    return node.name, indices


def _dot(trace: Trace, a: Value, b: Value) -> Value:
    if len(a.shape) != len(b.shape):
        rows, vector = (a, b) if len(a.shape) == 2 else (b, a)
        return arithmetic.product(trace, rows.real(), vector, SCALAR)
    both = arithmetic.multiply(trace, a.real(), b)
    return Value(both.array.sum(axis=1), trace.across(both.nodes, 1))


def _picked(trace: Trace, candidates: Value, index: Value) -> Value:
    """From a vector, the element that each lane names in each draw."""
    if len(candidates.shape) != 1 or not np.isin(index.array, np.arange(candidates.shape[0]) + 1).all():
        raise NotLanesError
    array = np.take_along_axis(candidates.array, index.array.astype(np.intp) - 1, axis=0)
    return Value(
        array, trace.derive(index.shape, (trace.join(candidates.nodes), OTHER), (index.nodes, OTHER))
    )


class Lanes:
    """Compiles the expressions of one loop. In its scope, the counter is the list of all its values."""

    def __init__(self, expressions: Expressions, counter: str, written: Collection[str] = ()) -> None:
        self.expressions, self.trace, self.counter = expressions, expressions.trace, counter
        # The variables that differ by pass, and the elements that may be read of those which the loop writes.
        self.varying, self.own = {counter, *written}, {repr(Name(counter)): counter}

    def is_lane(self, node: Node) -> bool:
        return bool(names_in(node) & self.varying)

    def number(self, node: Node) -> Compiled:
        """One number for each lane, or one for all."""
        compiled, rank = self._compile(node), int(self.is_lane(node))

        def run(scope: Scope) -> Value:
            try:
                value = compiled(scope)
            except (ProgramError, UnknownError, ArithmeticError, IndexError, TypeError, ValueError):
                raise NotLanesError from None
            if len(value.shape) != rank:
                raise NotLanesError
            return Value(value.array, value.nodes)

        return run

    def _compile(self, node: Node) -> Compiled:
        if any(isinstance(each, Apply) and each.name.endswith("_lp") for each in node.walk()):
            raise NotLanesError
        if not self.is_lane(node):
            compiled = self.expressions.compile(node)
        else:
            compiled = self._apply(node) if isinstance(node, Apply) else self._read(node)

        def run(scope: Scope) -> Value:
            value = compiled(scope)
            if value.kind == UNKNOWN or value.terms is not None:
                raise NotLanesError
            return value

        return run

    def subscripts(self, indices: Sequence[Node]) -> Callable[[Scope], list[Subscript]]:
        """One index must differ by pass, and come before any range."""
        lanes = [k for k, index in enumerate(indices) if self.is_lane(index)]
        if len(lanes) != 1 or any(isinstance(index, Range) for index in indices[: lanes[0] + 1]):
            raise NotLanesError

        def one(index: Node) -> Callable[[Scope], Subscript]:
            if isinstance(index, Name) and index.name == self.counter:
                return lambda scope: Span(*(constant(end) for end in scope[self.counter].array[[0, -1], 0]))
            if isinstance(index, Range):
                span = self.expressions.subscripts([index])
                return lambda scope: span(scope)[0]
            return self.number(index)

        compiled = [one(index) for index in indices]
        return lambda scope: [each(scope) for each in compiled]

    def _read(self, node: Node) -> Compiled:
        (name, indices), key = flat_index(node), self.own.get(repr(node))
        if key == name:
            return lambda scope: scope[name]
        if key is None and name in self.varying:
            raise NotLanesError
        subscripts, select = self.subscripts(indices), self.expressions.select

        def run(scope: Scope) -> Value:
            if key in scope:
                return scope[key]
            match chosen := subscripts(scope):
                case [Value(varies=True) as index]:
                    return _picked(self.trace, select(name, [], scope), index)
                case _ if any(isinstance(each, Value) and each.varies for each in chosen):
                    raise NotLanesError
            return select(name, chosen, scope)

        return run

    def _apply(self, node: Apply) -> Compiled:
        name, trace = node.name, self.trace
        function, is_dot = self.expressions.elementwise(name), name in ("*", "%*%", "inprod", "dot_product")
        if function is None and not is_dot:
            raise NotLanesError
        arguments = [(self._compile(each), self.is_lane(each)) for each in node.arguments]

        def run(scope: Scope) -> Value:
            values = [compiled(scope) for compiled, _ in arguments]
            ranks = [
                len(value.shape) - is_lane for value, (_, is_lane) in zip(values, arguments, strict=True)
            ]
            if function and not any(ranks):
                return function(trace, *(Value(value.array, value.nodes) for value in values))
            if is_dot and ranks == [1, 1] and (name != "*" or [v.kind for v in values] == [ROW, VECTOR]):
                return _dot(trace, *values)
            raise NotLanesError

        return run


def counter_of(numbers: range) -> Value:
    require_room(len(numbers))
    return constant(np.arange(numbers.start, numbers.stop))

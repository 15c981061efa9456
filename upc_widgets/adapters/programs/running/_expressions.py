"""Expressions, compiled to closures. Nothing of a program is ever run as Python."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from upc_widgets._errors import quoted, suggestion
from upc_widgets.adapters.programs._limits import ProgramError
from upc_widgets.adapters.programs._syntax import Apply, Index, Name, Node, Number, Range
from upc_widgets.adapters.programs.running._arithmetic import COMPUTED, ELEMENTWISE, TAKES_TERMS, Function
from upc_widgets.adapters.programs.running._graph import Nodes
from upc_widgets.adapters.programs.running._indexing import Span, Subscript, locate, take
from upc_widgets.adapters.programs.running._terms import opaque, settled
from upc_widgets.adapters.programs.running._trace import Trace
from upc_widgets.adapters.programs.running._values import UNKNOWN, UnknownError, Value, constant

Scope = dict[str, Value]
Compiled = Callable[[Scope], Value]


def undefined(name: str, known: Any) -> ProgramError:
    return ProgramError(f"{quoted(name)} is not defined. {suggestion(name, known)}")


def nodes_of(subscripts: Sequence[Subscript]) -> list[Nodes]:
    values = [end for s in subscripts for end in (s if isinstance(s, Span) else (s,))]
    return [value.nodes for value in values if value is not None]


def lost(trace: Trace, what: str | None, values: Sequence[Value], *others: Nodes) -> Value:
    """The result of something that cannot be computed. If densities go into it, it is opaque."""
    if any(value.terms is not None for value in values):
        return opaque(trace, COMPUTED, [*values, Value(np.zeros(1), trace.join(*others))], UNKNOWN)
    return trace.unknown(what, *(value.nodes for value in values), *others)


class Expressions:
    """Compiles what the two languages have in common. Each adds its own functions, and its own variables."""

    def __init__(self, trace: Trace, functions: Mapping[str, Function]) -> None:
        self.trace, self.functions = trace, functions

    def compile(self, node: Node) -> Compiled:
        match node:
            case Number(number):
                value = constant(number)
                return lambda _: value
            case Name():
                return self.name(node)
            case Index():
                return self.index(node)
            case Apply():
                return self.apply(node)
        raise ProgramError("a range is used where a value is needed.")

    def name(self, node: Name) -> Compiled:
        name = node.name

        def read(scope: Scope) -> Value:
            if (value := scope.get(name)) is None:
                raise undefined(name, scope)
            value.is_private = False
            return value

        return read

    def borrowed(self, node: Node) -> Compiled:
        """For a use that keeps no hold on the value, so that a variable need not be copied afterwards."""
        compiled = self.compile(node)
        if not isinstance(node, Name):
            return compiled
        name = node.name
        return lambda scope: scope.get(name) or compiled(scope)

    def subscripts(self, nodes: Sequence[Node]) -> Callable[[Scope], list[Subscript]]:
        def one(node: Node) -> Callable[[Scope], Subscript]:
            if not isinstance(node, Range):
                return self.number(node)
            low, high = (None if end is None else self.number(end) for end in (node.low, node.high))
            return lambda scope: Span(low and low(scope), high and high(scope))

        compiled = [one(node) for node in nodes]
        return lambda scope: [each(scope) for each in compiled]

    def number(self, node: Node) -> Compiled:
        """For a use that needs numbers, and has no use for a density."""
        compiled, trace = self.compile(node), self.trace

        def run(scope: Scope) -> Value:
            value = compiled(scope)
            return value if value.terms is None else settled(trace, value)

        return run

    def index(self, node: Index) -> Compiled:
        base, subscripts, trace = self.borrowed(node.base), self.subscripts(node.indices), self.trace

        def read(scope: Scope) -> Value:
            chosen, value = subscripts(scope), base(scope)
            if value.kind == UNKNOWN:
                return lost(trace, None, [value], *nodes_of(chosen))
            try:
                return take(trace, value, locate(value, chosen))
            except UnknownError as what:
                return lost(trace, str(what), [value], *nodes_of(chosen))

        return read

    def select(self, name: str, subscripts: list[Subscript], scope: Scope) -> Value:
        if (value := scope.get(name)) is None:
            raise undefined(name, scope)
        return value if value.kind == UNKNOWN else take(self.trace, value, locate(value, subscripts))

    def elementwise(self, name: str) -> Function | None:
        """The function that gives many results at once, if this one is of numbers."""
        function = self.functions.get(name)
        return function if function in ELEMENTWISE else None

    def apply(self, node: Apply) -> Compiled:
        return self.call(node.name, self.functions.get(node.name), [self.compile(x) for x in node.arguments])

    def call(self, name: str, function: Function | None, arguments: Sequence[Compiled]) -> Compiled:
        trace, takes_terms = self.trace, function in TAKES_TERMS
        what = (
            name if " " in name else f"the function {name}" if name[0].isalpha() else f"the operator {name}"
        )

        def run(scope: Scope) -> Value:
            values = [argument(scope) for argument in arguments]
            if function is None:
                return lost(trace, what, values)
            for value in values:
                if value.kind == UNKNOWN:
                    return lost(trace, None, values)
                if value.terms is not None and not takes_terms:
                    return opaque(trace, COMPUTED, values)
            try:
                return function(trace, *values)
            except UnknownError as part:
                return lost(trace, str(part), values)
            except (ArithmeticError, AttributeError, IndexError, TypeError, ValueError):
                # A signature that the table does not have.
                return lost(trace, f"this use of {what}", values)

        return run

"""Unrolling a relation's loops: pass by pass, or with the innermost loop's passes all at once."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from upc_widgets.adapters.jags._relations import Instance, Relation
from upc_widgets.adapters.programs import _limits
from upc_widgets.adapters.programs._limits import ProgramError
from upc_widgets.adapters.programs._syntax import Apply, For, Name, Node, Number
from upc_widgets.adapters.programs.running import _lanes
from upc_widgets.adapters.programs.running._arithmetic import rearranged
from upc_widgets.adapters.programs.running._expressions import Compiled, Expressions, Scope
from upc_widgets.adapters.programs.running._indexing import Subscript
from upc_widgets.adapters.programs.running._lanes import Lanes, NotLanesError, counter_of
from upc_widgets.adapters.programs.running._values import SCALAR, Value


class Passes:
    def __init__(self, expressions: Expressions) -> None:
        self.expressions, self.trace = expressions, expressions.trace
        self._compiled: dict[Node, Compiled] = {}
        self._for_lanes: dict[Node, Compiled | None] = {}

    def evaluate(self, node: Node, counters: Scope) -> Value:
        if node not in self._compiled:
            self._compiled[node] = self.expressions.compile(node)
        return self._compiled[node](counters)

    def value(self, node: Node, instance: Instance) -> Value:
        """An expression of an instance's statement, in all the passes that the instance stands for."""
        counter, counters = instance.lanes, instance.counters
        if counter is None:
            return self.evaluate(node, counters)
        try:
            if node not in self._for_lanes:
                self._for_lanes[node] = None
                self._for_lanes[node] = Lanes(self.expressions, counter).number(node)
            if compiled := self._for_lanes[node]:
                return compiled(counters)
        except NotLanesError:
            self.trace.place = instance.statement.place
        values = [self.evaluate(node, {**counters, counter: Value(n)}) for n in counters[counter].array]
        if wide := next((value for value in values if value.shape), None):
            raise ProgramError(f"a value of size {list(wide.shape)} is used where one number is needed.")
        return rearranged(lambda *each: np.stack(each), SCALAR, *values)

    def _numbers(self, loop: For, counters: Scope) -> tuple[Sequence[int], int]:
        """A loop's values, and the node of what decides them."""
        self.trace.place = loop.place
        if isinstance(loop.over, Apply) and loop.over.name == ":":
            first, last = (self.evaluate(end, counters) for end in loop.over.arguments)
            numbers = range(first.whole(), min(last.whole() + 1, first.whole() + 2**62))
            return numbers, self.trace.either(first.nodes, last.nodes)
        over = self.evaluate(loop.over, counters)
        return [Value(x).whole() for x in over.array.reshape(-1, over.array.shape[-1])], self.trace.join(
            over.nodes
        )

    def _passes(
        self, loops: Sequence[For], counters: Scope, control: int, count: int, may_join: bool
    ) -> Iterator[tuple[Scope, int, str | None]]:
        if not loops:
            yield counters, control, None
            return
        (numbers, chooser), name = self._numbers(loops[0], counters), loops[0].name
        if (count := count * len(numbers)) > _limits.MOST_STATEMENTS:
            raise _limits.too_long()
        self.trace.spend(len(numbers))
        control = self.trace.either(control, chooser)
        if may_join and len(loops) == 1 and isinstance(numbers, range) and len(numbers) >= _lanes.LEAST_LANES:
            yield {**counters, name: counter_of(numbers)}, control, name
            return
        for number in numbers:
            inner = {**counters, name: Value(np.array([number]))}
            yield from self._passes(loops[1:], inner, control, count, may_join)

    def _joined(self, relation: Relation) -> Callable[[Scope], list[Subscript]] | None:
        """The subscripts of all the innermost passes, if each plainly has one element of its own."""
        indices = getattr(relation.target, "indices", ())
        if not relation.loops:
            return None
        counter = relation.loops[-1].name
        counters = {loop.name for loop in relation.loops}
        is_plain = all(isinstance(x, Number) or (isinstance(x, Name) and x.name in counters) for x in indices)
        if is_plain and sum(isinstance(x, Name) and x.name == counter for x in indices) == 1:
            return Lanes(self.expressions, counter).subscripts(indices)
        return None

    def instances(self, name: str, relation: Relation, *, may_join: bool) -> Iterator[Instance]:
        statement, joined = relation.statement, self._joined(relation) if may_join else None
        plain = self.expressions.subscripts(getattr(relation.target, "indices", ()))
        for counters, control, lanes in self._passes(relation.loops, {}, 0, 1, joined is not None):
            self.trace.place = statement.place
            subscripts = joined(counters) if joined and lanes else plain(counters)
            yield Instance(name, statement, counters, control, subscripts, lanes)

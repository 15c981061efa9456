"""Stan's `for` and `while` loops, and the refusal of those that run away."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from upc_widgets.adapters.programs import _limits
from upc_widgets.adapters.programs import _syntax as syntax
from upc_widgets.adapters.programs._limits import ProgramError
from upc_widgets.adapters.programs._syntax import Node, Statement
from upc_widgets.adapters.programs.running import _lanes
from upc_widgets.adapters.programs.running._expressions import Scope
from upc_widgets.adapters.programs.running._indexing import locate, put, take
from upc_widgets.adapters.programs.running._values import RANKS, UnknownError, Value, constant
from upc_widgets.adapters.stan._calls import Calls
from upc_widgets.adapters.stan._flow import escapes, is_endless
from upc_widgets.adapters.stan._run_state import Run, RunState
from upc_widgets.adapters.stan._simple_loops import Effects, at_once


class Loops:
    def __init__(self, state: RunState, expressions: Calls) -> None:
        self.state, self.trace, self.expressions = state, state.trace, expressions

    def _items(self, over: Node) -> Callable[[Scope], tuple[range, int, Iterator[Value]]]:
        """The numbers of a loop's passes, the node of what decides them, and its values."""
        trace = self.trace
        if isinstance(over, syntax.Range):
            if over.low is None or over.high is None:
                raise ProgramError("a loop needs both ends of its range.")
            low, high = self.expressions.number(over.low), self.expressions.number(over.high)

            def counted(scope: Scope) -> tuple[range, int, Iterator[Value]]:
                first, last = low(scope), high(scope)
                numbers = range(first.whole(), min(last.whole() + 1, first.whole() + 2**62))
                return numbers, trace.either(first.nodes, last.nodes), (Value(np.array([n])) for n in numbers)

            return counted
        container = self.expressions.compile(over)

        def elements(scope: Scope) -> tuple[range, int, Iterator[Value]]:
            value = container(scope)
            if not value.shape:
                raise UnknownError("a loop over something unknown")
            # A matrix is read down its columns.
            sizes = value.shape[::-1] if len(value.shape) == RANKS[value.kind] else value.shape[:1]
            keys = ([constant(i + 1) for i in key[::-1]] for key in np.ndindex(sizes))
            return range(math.prod(sizes)), 0, (take(trace, value, locate(value, key)) for key in keys)

        return elements

    def _apply(self, effects: Effects, scope: Scope) -> None:
        for name, (part, new) in effects.writes.items():
            scope[name] = put(
                self.trace, scope[name], part, self.state.stored(name, new, lambda: constant(0))
            )
        for added in effects.densities:
            self.trace.add(added)

    def for_loop(self, node: syntax.For, compile_body: Callable[[Statement], Run]) -> Run:
        trace, name, items, body = self.trace, node.name, self._items(node.over), compile_body(node.body)
        jumps = {each.word for each in node.walk() if isinstance(each, syntax.Jump)}
        may_end_early = bool(jumps - {"continue"})
        simple = at_once(self.expressions, node) if isinstance(node.over, syntax.Range) else None

        def run(scope: Scope) -> str | None:
            numbers, chooser, values = items(scope)
            count = len(numbers)
            outer, passes, jump = trace.control, self.state.passes, None
            if passes * count > _limits.MOST_STATEMENTS and not may_end_early:
                raise _limits.too_long()
            inner = trace.control = trace.either(outer, chooser)
            self.state.passes = 1 if jumps else passes * count
            is_long = count >= _lanes.LEAST_LANES and self.state.frame.mask is None
            if is_long and simple and (effects := simple(scope, numbers)):
                trace.spend(count)
                self._apply(effects, scope)
                values = iter(())
            for scope[name] in values:
                if (jump := body(scope)) in ("break", "return"):
                    break
                if not may_end_early:
                    trace.control = inner
                elif count > _limits.MOST_STATEMENTS:
                    self.state.repeat()
            self.state.passes = passes
            if "return" not in jumps:
                trace.control = outer
            return jump if jump == "return" else None

        return run

    def while_loop(self, node: syntax.While, compile_body: Callable[[Statement], Run]) -> Run:
        trace, condition = self.trace, self.expressions.number(node.condition)
        body = compile_body(node.body)
        never_ends, may_return = is_endless(node), escapes(node)

        def run(scope: Scope) -> str | None:
            outer, passes, jump = trace.control, self.state.passes, None
            self.state.passes, before, elements = 1, trace.densities, trace.elements
            while jump not in ("break", "return"):
                trace.place = node.place
                found = condition(scope)
                if found.array.shape != (1,):
                    raise UnknownError("a while loop that varies by draw")
                trace.control = trace.either(trace.control, found.nodes)
                if not found.array.item():
                    break
                if never_ends:
                    raise ProgramError(
                        "this while loop never ends, since nothing in it changes its condition."
                    )
                self.state.repeat()
                _limits.require_few_densities(trace.densities - before, elements)
                jump = body(scope)
            self.state.passes = passes
            if not may_return:
                trace.control = outer
            return jump if jump == "return" else None

        return run

"""The functions that a program defines."""

from collections.abc import Callable, Sequence
from functools import partial

from upc_widgets.adapters.programs import _limits
from upc_widgets.adapters.programs._limits import ProgramError
from upc_widgets.adapters.programs._syntax import Statement
from upc_widgets.adapters.programs.running._expressions import lost
from upc_widgets.adapters.programs.running._values import RANKS, UNKNOWN, UnknownError, Value, constant
from upc_widgets.adapters.stan._calls import FUNCTIONS
from upc_widgets.adapters.stan._flow import adds_to_target
from upc_widgets.adapters.stan._parser import Function, Unsized
from upc_widgets.adapters.stan._run_state import Frame, Run
from upc_widgets.adapters.stan._statements import Statements
from upc_widgets.adapters.stan._types import KINDS


def _fits(value: Value, declared: Unsized) -> bool:
    if value.kind == UNKNOWN or declared.name not in KINDS:
        return value.kind == UNKNOWN
    kind = KINDS[declared.name]
    is_shaped = value.kind == kind and len(value.shape) == declared.rank + RANKS[kind]
    return is_shaped and (declared.name != "int" or value.is_integer or value.varies)


def _as(value: Value, declared: Unsized) -> Value:
    """A whole number that is passed as a real must no longer divide like one."""
    return value if declared.name == "int" else value.real()


class _Overloads:
    def __init__(self, statements: Statements, name: str, stack: list[Function]) -> None:
        self.statements, self.name, self.stack = statements, name, stack
        self.versions: list[tuple[Function, Run]] = []

    def __call__(self, values: Sequence[Value]) -> Value:
        fitting = [
            (function, body)
            for function, body in self.versions
            if len(function.types) == len(values) and all(map(_fits, values, function.types))
        ]
        if not fitting:
            arguments: list[Callable[..., Value]] = [
                partial(lambda value, _: value, value) for value in values
            ]
            return self.statements.expressions.call(self.name, FUNCTIONS.get(self.name), arguments)({})
        # Stan takes the one that turns the fewest whole numbers into reals.
        function, body = max(fitting, key=lambda found: sum(each.name == "int" for each in found[0].types))
        return self._run(function, body, values)

    def _run(self, function: Function, body: Run, values: Sequence[Value]) -> Value:
        state, trace = self.statements.state, self.statements.trace
        outer, place, control, passes = state.frame, trace.place, trace.control, state.passes
        if len(self.stack) >= _limits.MOST_CALL_DEPTH:
            raise ProgramError(
                f"calls are nested deeper than the limit of {_limits.MOST_CALL_DEPTH}. Check that the "
                f"recursion of {self.name} ends."
            )
        is_recursive = function in self.stack
        self.stack.append(function)
        frame = state.frame = Frame(control, outer.mask)
        try:
            if is_recursive:
                state.repeat()
                if outer.mask is not None:
                    raise UnknownError("a recursion that varies by draw")
            body({n: _as(v, t) for n, v, t in zip(function.names, values, function.types, strict=True)})
            result = frame.result or constant(0)
        except UnknownError as what:
            result = lost(trace, str(what), values, control)
            if adds_to_target(function):
                trace.add(result)
        finally:
            self.stack.pop()
            state.frame, state.passes, trace.control = outer, passes, control
        trace.place = place
        return _as(result, function.returns)


def define(statements: Statements, functions: Sequence[Statement]) -> None:
    defined = [(each, each.body) for each in functions if isinstance(each, Function) and each.body]
    stack: list[Function] = []
    overloads = {function.name: _Overloads(statements, function.name, stack) for function, _ in defined}
    statements.expressions.own.update(overloads)
    for function, body in defined:
        overloads[function.name].versions.append((function, statements.block([body])))

"""Stan's statements, compiled to closures that run them for all draws at once."""

from collections.abc import Callable, Sequence

import numpy as np

from upc_widgets._errors import quoted
from upc_widgets._types import BoolArray
from upc_widgets.adapters.programs import _syntax as syntax
from upc_widgets.adapters.programs._limits import ProgramError
from upc_widgets.adapters.programs._syntax import Apply, Index, Name, Statement
from upc_widgets.adapters.programs.running._arithmetic import term_array
from upc_widgets.adapters.programs.running._expressions import Compiled, Scope, lost, undefined
from upc_widgets.adapters.programs.running._indexing import Subscript, locate, put, take
from upc_widgets.adapters.programs.running._trace import Trace
from upc_widgets.adapters.programs.running._values import (
    RANKS,
    UNKNOWN,
    UnknownError,
    Value,
    constant,
    spread,
)
from upc_widgets.adapters.stan._calls import Calls, chosen_by
from upc_widgets.adapters.stan._containers import sizes_of
from upc_widgets.adapters.stan._flow import adds_to_target, assigned_in, escapes
from upc_widgets.adapters.stan._loops import Loops
from upc_widgets.adapters.stan._run_state import Run, RunState
from upc_widgets.adapters.stan._types import KINDS
from upc_widgets.adapters.stan._zeros import addends, zero_split

_UNSET_INTEGER = -(2**31)


def conformed(held: Value, new: Value, name: str) -> Value:
    """A value with the type of the variable that it is assigned to."""
    if new.kind == UNKNOWN and held.kind != UNKNOWN:
        array = np.broadcast_to(new.array, (*held.shape, new.array.shape[-1]))
        new = Value(array, spread(new.nodes, held.shape), held.kind, new.terms)
        if new.terms is not None and held.shape:
            new.terms = term_array(new)
    if held.kind == UNKNOWN:
        return new
    if new.shape != held.shape:
        raise ProgramError(
            f"{quoted(name)} has size {list(held.shape)}, but is given a value of size {list(new.shape)}. "
            "Check that these are the data that were fitted."
        )
    new = new if held.is_integer else new.real()
    return Value(new.array, new.nodes, held.kind, new.terms)


class Statements:
    def __init__(self, trace: Trace) -> None:
        self.trace, self.expressions, self.state = trace, Calls(trace), RunState(trace)
        self._loops = Loops(self.state, self.expressions)

    def block(self, body: Sequence[Statement]) -> Run:
        trace, count = self.trace, len(body)
        steps = [(each.place, self._compile(each), each) for each in body]

        def run(scope: Scope) -> str | None:
            trace.spend(count or 1)
            frame, jump = self.state.frame, None
            for trace.place, step, statement in steps:
                control, mask, passes = trace.control, frame.mask, self.state.passes
                try:
                    if jump := step(scope):
                        break
                except UnknownError as what:
                    if escapes(statement):
                        raise
                    frame.mask, self.state.passes = mask, passes
                    self._give_up(statement, scope, str(what))
                    trace.control = control
            return jump

        return run

    def _give_up(self, statement: Statement, scope: Scope, what: str) -> None:
        """All that a statement writes is unknown, and depends on all that it reads."""
        trace = self.trace
        read = [scope[name] for name in sorted(syntax.names_in(statement) & scope.keys())]
        trace.spend(sum(np.size(value.nodes) for value in read) // 16)
        unknown = lost(trace, what, read, trace.control)
        for name in assigned_in(statement) & scope.keys():
            scope[name] = conformed(scope[name], unknown, name)
        if isinstance(statement, syntax.Declare):
            scope[statement.name] = unknown
        if adds_to_target(statement):
            trace.add(unknown)

    def _body(self, statement: Statement) -> Run:
        return self.block(statement.body if isinstance(statement, syntax.Block) else [statement])

    def _compile(self, node: Statement) -> Run:
        self.trace.place = node.place
        match node:
            case syntax.Declare():
                return self._declare(node)
            case syntax.Assign():
                return self._assign(node)
            case syntax.Tilde():
                return self._increment(self.expressions.compile(node))
            case syntax.Increment():
                return self._increment(self.expressions.compile(node.value))
            case syntax.Evaluate():
                return self._evaluate(node.call)
            case syntax.For():
                return self._loops.for_loop(node, self._body)
            case syntax.While():
                return self._loops.while_loop(node, self._body)
            case syntax.If():
                return self._with_zeros(node, self._if(node))
            case syntax.Jump():
                return self._jump(node.word, self.expressions.compile(node.value) if node.value else None)
        return self._body(node)

    def shape_of(self, declared: syntax.Type) -> Callable[[Scope], tuple[int, ...]]:
        if declared.name not in KINDS:
            what = "a tuple" if declared.name == "tuple" else "a complex number"

            def refuse(_: Scope) -> tuple[int, ...]:
                raise UnknownError(what)

            return refuse
        rank, own = RANKS[KINDS[declared.name]], declared.sizes
        if len(own) == 1 and rank == 2 and declared.name.startswith(("co", "cholesky")):
            own *= 2
        if len(own) != rank:
            raise ProgramError(f"the type {declared.name} takes {rank} sizes, but has {len(own)}.")
        sizes = [self.expressions.number(size) for size in (*declared.outer, *own)]
        return lambda scope: sizes_of(*[size(scope) for size in sizes])

    def _declare(self, node: syntax.Declare) -> Run:
        name, shape_of, kind = node.name, self.shape_of(node.type), KINDS.get(node.type.name, UNKNOWN)
        unset = np.array([_UNSET_INTEGER if node.type.name == "int" else np.nan])
        initial = node.value and self.expressions.compile(node.value)

        def run(scope: Scope) -> None:
            shape = shape_of(scope)
            if shape:
                held = Value(np.broadcast_to(unset, (*shape, 1)), np.broadcast_to(np.int32(0), shape), kind)
            else:
                held = Value(unset)
            self.state.frame.declared[name] = self.trace.control, self.state.frame.mask
            scope[name] = conformed(held, initial(scope), name) if initial else held

        return run

    def _assign(self, node: syntax.Assign) -> Run:
        trace, name, target, layers = self.trace, syntax.base_name(node.target), node.target, []
        while isinstance(target, Index):
            layers.append(self.expressions.subscripts(target.indices))
            target = target.base
        value = self.expressions.compile(node.value)
        addend = node.value.arguments[1] if name == "jacobian" and isinstance(node.value, Apply) else None
        jacobian = addend and self._increment(self.expressions.compile(addend))

        def run(scope: Scope) -> str | None:
            if name is None or not isinstance(target, Name):
                raise UnknownError("a tuple")
            if name not in scope:
                if jacobian:
                    return jacobian(scope)
                raise undefined(name, scope)
            new, held = value(scope), scope[name]
            if not layers:
                scope[name] = conformed(held, self.state.stored(name, new, lambda: held), name)
                return None
            if held.kind == UNKNOWN:
                raise UnknownError("a variable of unknown size")
            subscripts: list[Subscript] = []
            for layer in reversed(layers):
                if any(not isinstance(each, Value) or each.shape for each in subscripts):
                    raise UnknownError("an assignment to a slice of a slice")
                subscripts += layer(scope)
            part = locate(held, subscripts)
            scope[name] = put(
                trace, held, part, self.state.stored(name, new, lambda: take(trace, held, part))
            )
            return None

        return run

    def _increment(self, value: Callable[[Scope], Value]) -> Run:
        def run(scope: Scope) -> None:
            added, mask = value(scope), self.state.frame.mask
            self.trace.add(added if mask is None else self.state.merged(mask, added, constant(0.0)))

        return run

    def _evaluate(self, call: Apply) -> Run:
        if call.name == "print":
            return lambda _: None
        if call.name in ("reject", "fatal_error"):
            return self._reject
        compiled, is_own = self.expressions.compile(call), call.name in self.expressions.own

        def run(scope: Scope) -> None:
            if not is_own:
                raise UnknownError(f"the function {call.name}")
            compiled(scope)

        return run

    def _reject(self, _: Scope) -> None:
        if self.state.frame.mask is None:
            raise ProgramError(
                "the program rejects these data. Check that they are the data that were fitted."
            )
        self.trace.restrict("the reject", self.trace.control)

    def _jump(self, word: str, value: Compiled | None) -> Run:
        def run(scope: Scope) -> str:
            if value:
                frame, result = self.state.frame, value(scope)
                if frame.result is not None and frame.mask is not None:
                    result = self.state.merged(frame.mask, result, frame.result)
                elif self.trace.control != frame.control:
                    result = chosen_by(self.trace, result, self.trace.control)
                frame.result = result
            return word

        return run

    def _with_zeros(self, node: syntax.If, plain: Run) -> Run:
        then, otherwise = addends(node.then), addends(node.otherwise)
        if not (then and otherwise and then[1] == otherwise[1]):
            return plain
        if not (
            split := zero_split(self.trace, self.expressions.compile, node.condition, then[0], otherwise[0])
        ):
            return plain

        def run(scope: Scope) -> str | None:
            if (value := split(scope)) is None:
                return plain(scope)
            return (self._jump("return", lambda _: value) if then[1] else self._increment(lambda _: value))(
                scope
            )

        return run

    def _if(self, node: syntax.If) -> Run:
        trace, condition = self.trace, self.expressions.number(node.condition)
        then, otherwise = self._body(node.then), self._body(node.otherwise) if node.otherwise else None
        # After a branch that may jump, whatever follows is chosen by the condition too.
        may_jump = escapes(node)

        def run(scope: Scope) -> str | None:
            found, outer, passes = condition(scope), trace.control, self.state.passes
            if found.shape:
                raise ProgramError("a condition must be one number.")
            trace.control, self.state.passes = trace.either(outer, found.nodes), 1
            if found.varies:
                jump = self._both(found.array != 0, then, otherwise, scope)
            else:
                jump = then(scope) if found.array.item() else otherwise(scope) if otherwise else None
            self.state.passes = passes
            if not may_jump:
                trace.control = outer
            return jump

        return run

    def _both(self, holds: BoolArray, then: Run, otherwise: Run | None, scope: Scope) -> str | None:
        """Each branch is run for the draws that take it, even if none does: the prior's draws might."""
        frame = self.state.frame
        outer, going_on, has_returned = frame.mask, np.zeros(len(holds), bool), []
        for branch, taken in ((then, holds), (otherwise, ~holds)):
            frame.mask = mask = taken if outer is None else taken & outer
            try:
                jump = branch(scope) if branch else None
            except ProgramError as error:
                if mask[: self.trace.columns.n_draws].any() or "limit" in str(error):
                    raise
                raise UnknownError("a branch that no draw takes") from None
            if jump in ("break", "continue"):
                raise UnknownError(f"a {jump} that varies by draw")
            has_returned.append(jump is not None or frame.mask is not mask)
            if jump is None:
                going_on |= frame.mask
            elif branch is otherwise and has_returned[0] and not going_on.any():
                return jump
        frame.mask = going_on if any(has_returned) else outer
        return None

"""Running a Stan program's blocks in turn, on its data and its draws."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from upc_widgets._errors import quoted
from upc_widgets._types import Array, FloatArray
from upc_widgets.adapters.programs._inputs import foreign, missing, shaped
from upc_widgets.adapters.programs._limits import ProgramError, require_room
from upc_widgets.adapters.programs._syntax import Declare, Node, Statement
from upc_widgets.adapters.programs.running._expressions import Scope
from upc_widgets.adapters.programs.running._graph import SAVED, Nodes
from upc_widgets.adapters.programs.running._trace import Trace
from upc_widgets.adapters.programs.running._values import UNKNOWN, UnknownError, Value, draws_first
from upc_widgets.adapters.stan._own_functions import define
from upc_widgets.adapters.stan._parser import Program
from upc_widgets.adapters.stan._statements import Statements
from upc_widgets.adapters.stan._types import CONSTRAINED, KINDS, bounds_jacobian, is_outside, wide

N_PROBES = 32


def _declarations(statements: Sequence[Statement]) -> list[Declare]:
    return [each for each in statements if isinstance(each, Declare)]


class Runner:
    def __init__(self, trace: Trace, data: Mapping[str, Any], draws: Mapping[str, FloatArray]) -> None:
        self.trace, self.data, self.draws = trace, data, draws
        self.statements = Statements(trace)
        self.scope: Scope = {}
        # The probes are the same in every run, since what is skipped must not depend on the seed.
        self.noise = np.random.default_rng(0)
        # Parameters of a type that is not read.
        self.unread: dict[str, str] = {}

    def run(self, program: Program) -> None:
        define(self.statements, program.section("functions"))
        parameters = self._only_declarations(program, "parameters")
        absent = [each.name for each in self._only_declarations(program, "data") if not self._datum(each)]
        if absent:
            raise missing(
                absent,
                [each.name for each in parameters if each.name not in self.draws],
                self.data,
                self.draws,
            )
        for declared in self._block(program, "transformed data"):
            self.trace.place, value = declared.place, self.scope[declared.name]
            if not value.varies and np.any(value.nodes):
                self.scope[declared.name] = self.trace.own(
                    declared.name, value.array, value.kind, False, value.nodes
                )
        if absent := [each.name for each in parameters if not self._parameter(each)]:
            raise missing([], absent, self.data, self.draws)
        for declared in self._block(program, "transformed parameters"):
            self.trace.place, value = declared.place, self.scope[declared.name]
            if value.kind != UNKNOWN and value.array.size:
                self._with_saved(declared)
                self._require_constraint(declared)
        self._block(program, "model")

    def _only_declarations(self, program: Program, title: str) -> list[Declare]:
        for statement in program.section(title):
            if not isinstance(statement, Declare) and any(True for _ in statement.children()):
                self.trace.place = statement.place
                raise ProgramError(f"the {title} block can hold only declarations.")
        return _declarations(program.section(title))

    def _block(self, program: Program, title: str) -> list[Declare]:
        """Run a block, and give the variables that outlive it."""
        try:
            jump = self.statements.block(program.section(title))(self.scope)
        except UnknownError:
            jump = "jump"
        if jump:
            raise ProgramError("there is a break, continue or return outside any loop or function.")
        return _declarations(program.section(title))

    def _shape(self, declared: Declare) -> tuple[int, ...] | None:
        self.trace.place = declared.place
        try:
            return self.statements.shape_of(declared.type)(self.scope)
        except UnknownError as what:
            self.scope[declared.name] = self.trace.unknown(str(what))
            return None

    def _datum(self, declared: Declare) -> bool:
        name, shape = declared.name, self._shape(declared)
        if shape is None:
            return name in self.data
        if name not in self.data and 0 not in shape:
            self.scope[name] = self.trace.unknown(name)
            return False
        values = shaped(name, self.data.get(name, np.zeros(0)), shape)
        is_whole = declared.type.name == "int"
        if is_whole and (wrong := ~(np.abs(values) < 2**62) | (values % 1 != 0)).any():
            raise ProgramError(
                f"{quoted(name)} is declared as int, but the data have {values[wrong][0]}. Pass the data "
                "that were fitted."
            )
        array = values.astype(np.int64 if is_whole else np.float64, copy=False)
        self.scope[name] = self.trace.own(name, array[..., None], KINDS[declared.type.name], False)
        return True

    def _bound(self, node: Node | None, shape: tuple[int, ...]) -> Value | None:
        if node is None:
            return None
        value = self.statements.expressions.number(node)(self.scope).real()
        if value.shape != shape[len(shape) - len(value.shape) :]:
            raise ProgramError(f"a bound has size {list(value.shape)}, but its variable has {list(shape)}.")
        return value

    def _parameter(self, declared: Declare) -> bool:
        name, kind, trace = declared.name, declared.type.name, self.trace
        shape = self._shape(declared)
        if shape is None:
            self.unread[name] = f"its type or its size on {declared.place} is not covered"
            trace.jacobian += np.nan
            return True
        require_room(math.prod(shape), trace.width)
        if name not in self.draws or not math.prod(shape):
            empty = np.zeros((*shape, 1))
            self.scope[name] = (
                trace.unknown(name) if empty.size else trace.own(name, empty, KINDS[kind], True)
            )
            return not empty.size
        array = trace.columns.of(shaped(name, self.draws[name], shape, has_draws=True))
        if not np.isfinite(array).all():
            raise ProgramError(
                f"the draws of {quoted(name)} are not all finite. Pass whole draws of this program."
            )
        lower, upper = (self._bound(end, shape) for end in (declared.type.lower, declared.type.upper))
        noise = self.noise.standard_normal((trace.columns.n_probes, *shape))
        if kind in CONSTRAINED:
            self._constrain(name, kind, array, noise)
        else:
            self._confine(name, array, lower, upper, np.moveaxis(noise, 0, -1))
        if multiplier := self._bound(declared.type.multiplier, shape):
            trace.jacobian += (
                np.log(np.broadcast_to(multiplier.array, array.shape)).reshape(-1, trace.width).sum(0)
            )
        self.scope[name] = trace.own(name, array, KINDS[kind], True)
        owner = trace.owners[name]
        owner.type, owner.lower, owner.upper = kind if kind in CONSTRAINED else None, lower, upper
        return True

    def _confine(
        self, name: str, array: Array, lower: Value | None, upper: Value | None, noise: Array
    ) -> None:
        columns = self.trace.columns
        low, high = (
            np.broadcast_to(default if end is None else end.array, array.shape)
            for end, default in ((lower, -np.inf), (upper, np.inf))
        )
        real, probes = (..., slice(columns.n_draws)), (..., columns.probes)
        array[probes] = wide(array[probes], noise, low[probes], high[probes])
        if lower is None and upper is None:
            return
        slack = columns.slack + min(2 * columns.rounding, 0.1)
        if (outside := is_outside(array[real], low[real], high[real], slack)).any():
            raise foreign(f"{quoted(name)} has the value {array[real][outside][0]:.6g}, outside its bounds")
        np.copyto(array, np.fmin(np.fmax(array, low), high))
        self.trace.jacobian += bounds_jacobian(array, low, high).reshape(-1, columns.count).sum(axis=0)

    def _constrain(self, name: str, kind: str, array: Array, noise: Array) -> None:
        columns, constrained, x = self.trace.columns, CONSTRAINED[kind], draws_first(array)
        if np.any(constrained.error(x[: columns.n_draws]) > max(100 * columns.rounding, 1e-4)):
            raise foreign(f"a draw of {quoted(name)} is not of the type {kind}")
        x[columns.probes] = constrained.probe(x[columns.probes], noise)
        self.trace.jacobian += constrained.jacobian(x).reshape(len(x), -1).sum(axis=1)

    def _with_saved(self, declared: Declare) -> None:
        """The fit's own values stand in for what could not be computed, and are a check on the rest."""
        name, trace, value = declared.name, self.trace, self.scope[declared.name]
        if name not in self.draws or value.terms is not None:
            return
        columns, saved = trace.columns, shaped(name, self.draws[name], value.shape, has_draws=True)
        if not trace.unknowns:
            ours = np.broadcast_to(value.array, (*value.shape, trace.width))
            ours, moved = ours[..., columns.compared], ours[..., columns.moved]
            theirs = np.moveaxis(saved[columns.chosen[columns.compared]], 0, -1)
            slack = (
                1e3 * np.abs(moved - ours).max(axis=-1, keepdims=True)
                + 1e-2 * np.abs(ours).max(initial=0, where=np.isfinite(ours))
                + 1e-6
            )
            if (np.abs(ours - theirs) > slack).all(axis=-1).any():
                raise foreign(f"the saved values of {quoted(name)} are not those that the program computes")
            return
        is_lost = np.asarray(np.isnan(value.array[..., : columns.n_draws]).all(axis=-1))
        if value.varies and is_lost.any():
            nodes: Nodes = np.where(is_lost, trace.derive(value.shape, (value.nodes, SAVED)), value.nodes)
            array = np.where(is_lost[..., None], columns.of(saved), value.array)
            self.scope[name] = Value(array, nodes if value.shape else int(nodes), value.kind)

    def _require_constraint(self, declared: Declare) -> None:
        """Stan rejects a draw whose transformed parameters break their constraints."""
        value, kind, slack = self.scope[declared.name], declared.type.name, self.trace.columns.slack
        lower, upper = (self._bound(end, value.shape) for end in (declared.type.lower, declared.type.upper))
        ends = [end for end in (lower, upper) if end is not None]
        if kind in CONSTRAINED:
            can_bind = bool(np.any(CONSTRAINED[kind].error(draws_first(value.array)) > max(slack, 1e-4)))
        else:
            low, high = -np.inf if lower is None else lower.array, np.inf if upper is None else upper.array
            can_bind = bool(ends and is_outside(value.array, low, high, slack).any())
        if can_bind:
            for each in (value, *ends):
                self.trace.restrict(f"the constraint of {quoted(declared.name)}", each.nodes)

"""The variables of a model. Each is laid out when it is first read, and each element computed when needed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from upc_widgets._errors import quoted
from upc_widgets._types import Array, BoolArray, FloatArray, IntArray
from upc_widgets.adapters.jags._distributions import FORMS, OBSERVABLE
from upc_widgets.adapters.jags._functions import FUNCTIONS, squeezed, with_rank
from upc_widgets.adapters.jags._passes import Passes
from upc_widgets.adapters.jags._relations import Instance, Relation, recursive_names
from upc_widgets.adapters.programs._inputs import numeric
from upc_widgets.adapters.programs._limits import ProgramError, require_room
from upc_widgets.adapters.programs._syntax import Apply, Assign, Declare, Index, Name, Node, Tilde
from upc_widgets.adapters.programs.running._arithmetic import rearranged
from upc_widgets.adapters.programs.running._expressions import (
    Compiled,
    Expressions,
    Scope,
    lost,
    nodes_of,
    undefined,
)
from upc_widgets.adapters.programs.running._indexing import (
    Span,
    Subscript,
    is_random,
    locate,
    pick,
    put,
    take,
)
from upc_widgets.adapters.programs.running._trace import Trace
from upc_widgets.adapters.programs.running._values import SCALAR, UNKNOWN, UnknownError, Value, constant

_ALL = Span(None, None)
_MOST_DEPTH = 8
_CYCLE = "{} is defined in terms of itself, directly or through other variables."


class _PostponedError(Exception):
    """A chain of definitions is too long to follow by recursion. Its argument is to be computed first."""


@dataclass(eq=False)
class Slot:
    value: Value
    # For each element, the number of the instance that has yet to compute it, or -1.
    pending: IntArray | None = None
    # Which elements are the same in every draw, though others are not.
    is_fixed: BoolArray | None = None


def _extent(subscript: Subscript) -> int:
    last = subscript.high if isinstance(subscript, Span) else subscript
    if last is None or not last.array.size:
        return 0
    return last.whole() if last.array.ndim == 1 or last.varies else Value(last.array.max(axis=0)).whole()


def _fitted(name: str, saved: FloatArray, shape: tuple[int, ...]) -> FloatArray:
    """A fit holds only the elements that were monitored, so it may stop short."""
    found = saved.shape[1:]
    if [n for n in found if n != 1] == [n for n in shape if n != 1]:
        return saved.reshape((len(saved), *shape))
    if len(found) != len(shape) or any(np.greater(found, shape)):
        raise ProgramError(
            f"{quoted(name)} has size {list(shape)}, but each of its draws has size {list(found)}. Pass "
            "the fit of this program to these data, with the chains joined on the first axis."
        )
    return np.pad(
        saved, [(0, 0), *((0, n - m) for n, m in zip(shape, found, strict=True))], constant_values=np.nan
    )


class Store(Expressions):
    def __init__(
        self,
        trace: Trace,
        relations: dict[str, list[Relation]],
        declared: Sequence[Declare],
        given: dict[str, Any],
        draws: Mapping[str, FloatArray],
    ) -> None:
        """`given` holds the data: as arrays until they are read, and as values from then on."""
        super().__init__(trace, FUNCTIONS)
        self.relations, self.given, self.draws = relations, given, draws
        self.declared = {each.name: each for each in declared}
        self.slots: dict[str, Slot] = {}
        self.computed: list[Instance] = []
        self.random: dict[str, list[Instance]] = {}
        self.passes, self._recursive = Passes(self), recursive_names(relations)
        self._busy: set[str] = set()
        # The numbers of the instances that are being computed, each for the one before.
        self._chain: list[int] = []

    def settled(self, work: Any) -> Any:
        """The result of some work, with long chains of definitions followed by a stack of our own."""
        stack: list[int] = []
        while True:
            try:
                if not stack:
                    return work()
                self._compute(stack[-1])
                stack.pop()
            except _PostponedError as postponed:
                if (number := postponed.args[0]) in stack[-1000:] or len(stack) > len(self.computed):
                    raise ProgramError(_CYCLE.format(quoted(self.computed[number].name))) from None
                stack.append(number)

    def name(self, node: Name) -> Compiled:
        return lambda counters: counters.get(node.name) or self.read(node.name, [])

    def index(self, node: Index) -> Compiled:
        assert isinstance(node.base, Name)
        name, subscripts = node.base.name, self.subscripts(node.indices)
        return lambda counters: self.read(name, subscripts(counters))

    def apply(self, node: Apply) -> Compiled:
        if (
            node.name in ("length", "dim")
            and len(node.arguments) == 1
            and isinstance(only := node.arguments[0], Name)
        ):
            # A size is known before the elements are.
            sized: Compiled = lambda counters: counters.get(only.name) or self._sized(only.name)  # noqa: E731
            return self.call(node.name, FUNCTIONS[node.name], [sized])
        return super().apply(node)

    def select(self, name: str, subscripts: list[Subscript], scope: Scope) -> Value:
        return self.read(name, subscripts)

    def _sized(self, name: str) -> Value:
        return self._datum(name) if name in self.given else self.slot(name).value

    def read(self, name: str, subscripts: list[Subscript]) -> Value:
        slot = self.slots.get(name) or self.slot(name)
        value = slot.value
        if value.kind == UNKNOWN or (not value.shape and slot.pending is None and not subscripts):
            return value
        try:
            if len(subscripts) > len(value.shape) and any(map(is_random, subscripts)):
                if len(indices := [each for each in subscripts if isinstance(each, Value)]) < len(subscripts):
                    raise ProgramError(f"{quoted(name)} has more indices here than it has dimensions.")
                return pick(self.trace, with_rank(self.read(name, []), len(indices)), indices)
            if not any(map(is_random, subscripts)):
                return squeezed(self._part(slot, subscripts))
            random = [each for each in subscripts if isinstance(each, Value) and each.varies]
            candidates = self._part(slot, [_ALL if is_random(each) else each for each in subscripts])
            kept = [
                each for each in subscripts if is_random(each) or not isinstance(each, Value) or each.shape
            ]
            axes = [axis for axis, each in enumerate(kept) if is_random(each)]
            moved = rearranged(lambda x: np.moveaxis(x, axes, range(len(axes))), SCALAR, candidates)
            return squeezed(pick(self.trace, moved, random))
        except UnknownError as what:
            return lost(self.trace, str(what), [self.read(name, [])], *nodes_of(subscripts))

    def _part(self, slot: Slot, subscripts: list[Subscript]) -> Value:
        rank = len(slot.value.shape)
        if len(subscripts) > rank:
            # R cannot tell a vector of one from a number.
            locate(Value(np.zeros((1,) * (len(subscripts) - rank + 1))), subscripts[rank:])
        part = locate(slot.value, subscripts[:rank])
        if slot.pending is not None:
            numbers = slot.pending[part.key]
            for number in np.unique(numbers).tolist() if isinstance(numbers, np.ndarray) else [int(numbers)]:
                if number >= 0:
                    self._compute(number)
        value = take(self.trace, slot.value, part) if rank else slot.value
        if slot.is_fixed is not None and value.varies and slot.is_fixed[part.key].all():
            return Value(value.array[..., :1], value.nodes)
        return value

    def _compute(self, number: int) -> None:
        instance, trace = self.computed[number], self.trace
        statement, slot, place = instance.statement, self.slots[instance.name], trace.place
        part = locate(slot.value, instance.subscripts)
        assert slot.pending is not None
        assert slot.is_fixed is not None
        if not (slot.pending[part.key] == number).any():
            return
        if number in self._chain:
            raise ProgramError(_CYCLE.format(quoted(instance.name)))
        if len(self._chain) >= _MOST_DEPTH:
            raise _PostponedError(self._chain[-1])
        self._chain.append(number)
        trace.place = statement.place
        try:
            value = self.passes.value(_right_side(statement), instance)
        finally:
            self._chain.pop()
        trace.spend(1)
        if (
            value.shape
            and value.shape != part.shape
            and squeezed(value).shape == tuple(n for n in part.shape if n != 1)
        ):
            value = rearranged(lambda x: x.reshape((*part.shape, x.shape[-1])), SCALAR, value)
        slot.value = put(trace, slot.value, part, value) if slot.value.shape else squeezed(value)
        slot.pending[part.key], slot.is_fixed[part.key], trace.place = -1, not value.varies, place

    def _datum(self, name: str) -> Value:
        if name not in self.given:
            raise undefined(name, {})
        given = self.given[name]
        if not isinstance(given, Value):
            array = numeric(name, given)
            array = array.reshape(()) if array.shape == (1,) else array
            given = self.given[name] = self.trace.own(name, array[..., None], SCALAR, False)
        return given

    def slot(self, name: str) -> Slot:
        if name not in self.slots:
            if name in self._busy and name in self.given:
                return Slot(self._datum(name))
            if name in self._busy:
                raise ProgramError(_CYCLE.format(quoted(name)))
            place = self.trace.place
            self._busy.add(name)
            try:
                self.slots[name] = self._laid_out(name) if name in self.relations else Slot(self._datum(name))
            except UnknownError:
                raise ProgramError(
                    "the range of a loop, a size and an index on the left must be fixed."
                ) from None
            finally:
                self._busy.remove(name)
            self.trace.place = place
        return self.slots[name]

    def _may_join(self, name: str, relation: Relation) -> bool:
        """Whether a relation's elements can be taken together. Censoring is sorted out one by one."""
        statement = relation.statement
        if isinstance(statement, Assign):
            return name not in self._recursive
        form = FORMS.get(statement.distribution.name)
        if not (form and form.is_scalar and statement.is_renormalised):
            return False
        is_whole = name in self.given and not np.isnan(self._datum(name).array).any()
        return is_whole or not any(r.is_observable for each in self.relations.values() for r in each)

    def _instances(self, name: str) -> list[Instance]:
        return [
            instance
            for relation in self.relations[name]
            for instance in self.passes.instances(name, relation, may_join=self._may_join(name, relation))
        ]

    def _shape(self, name: str, instances: list[Instance]) -> tuple[int, ...] | None:
        """From the data, a declaration, or the indices on the left. None if only its value can tell."""
        rank = max((len(each.subscripts) for each in instances), default=0)
        if name in self.given:
            shape = self._datum(name).shape
            return shape + (1,) * (rank - len(shape))
        if name in self.declared and (sizes := self.declared[name].type.outer):
            return tuple(max(self.passes.evaluate(size, {}).whole(), 0) for size in sizes)
        shape = tuple(
            max(_extent(each.subscripts[k]) for each in instances if len(each.subscripts) > k)
            for k in range(rank)
        )
        is_open = any(isinstance(s, Span) and s.high is None for x in instances[:1] for s in x.subscripts)
        if rank and (all(shape) or not is_open):
            return tuple(max(n, 0) for n in shape)
        if name in self.draws and any(isinstance(each.statement, Tilde) for each in instances):
            saved = self.draws[name].shape[1:]
            return () if saved == (1,) and not rank else saved
        if len(instances) == 1 and isinstance(instances[0].statement, Assign) and not any(shape):
            return None
        if rank:
            raise ProgramError(
                f"the size of {quoted(name)} cannot be told. Declare it with var, or give its range."
            )
        return ()

    def _laid_out(self, name: str) -> Slot:
        trace, instances = self.trace, self._instances(name)
        if (shape := self._shape(name, instances)) is None:
            trace.place = instances[0].statement.place
            return Slot(self.passes.evaluate(_right_side(instances[0].statement), instances[0].counters))
        for size in (*shape, math.prod(shape)):
            require_room(size)
        if name in self.given:
            given = self._datum(name)
            value = Value(
                given.array.reshape((*shape, 1)), np.reshape(given.nodes, shape) if shape else given.nodes
            )
        else:
            value = constant(np.full(shape, np.nan))
        is_absent, pending = np.isnan(value.array[..., 0]), np.full(shape, -1)
        is_defined, is_random = np.zeros(shape, bool), np.zeros(shape, bool)
        random: list[Instance] = []
        computed: list[Instance] = []
        for instance in instances:
            statement, trace.place = instance.statement, instance.statement.place
            key = locate(value, instance.subscripts).key
            if is_defined[key].any():
                raise ProgramError(f"an element of {quoted(name)} is defined twice.")
            is_defined[key] = True
            is_function = isinstance(statement, Assign) or statement.distribution.name in OBSERVABLE
            if is_function and (isinstance(statement, Assign) or is_absent[key].all()):
                pending[key] = len(self.computed) + len(computed)
                computed.append(instance)
            else:
                is_random[key] = True
                random.append(instance)
        self.computed += computed
        self.random[name] = random
        if random:
            trace.place = random[0].statement.place
            value = self._with_draws(name, value, is_random & is_absent)
        if (is_undefined := is_absent & ~is_defined).any():
            unknown = trace.unknown(
                f"an element of {quoted(name)} that has no value, or definition, beside that"
            )
            value = Value(
                value.array, np.where(is_undefined, unknown.nodes, value.nodes) if shape else unknown.nodes
            )
        return Slot(value, pending if computed else None, np.array(~(is_random & is_absent)))

    def _with_draws(self, name: str, value: Value, is_latent: BoolArray) -> Value:
        trace, shape = self.trace, value.shape
        array: Array = value.array
        if is_latent.any():
            require_room(is_latent.size, trace.width)
            array = np.broadcast_to(array, (*shape, trace.width))
            if name in self.draws:
                array = np.where(
                    is_latent[..., None], trace.columns.of(_fitted(name, self.draws[name], shape)), array
                )
        if name not in trace.owners:
            return trace.own(name, array, SCALAR, is_latent)
        owner = trace.owners[name]
        owner.array, owner.nodes, owner.is_latent, owner.place = (
            array,
            owner.nodes.reshape(shape),
            np.array(is_latent),
            trace.place,
        )
        return Value(array, value.nodes)

    def whole(self, name: str) -> Value:
        value: Value = self.settled(partial(self.read, name, []))
        return value


def _right_side(statement: Assign | Tilde) -> Node:
    return statement.value if isinstance(statement, Assign) else statement.distribution

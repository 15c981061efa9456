"""A loop whose passes do not depend on each other, run for all of them at once."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from upc_widgets.adapters.programs._limits import ProgramError
from upc_widgets.adapters.programs._syntax import (
    Apply,
    Assign,
    Block,
    Declare,
    For,
    Increment,
    Name,
    Node,
    Range,
    Statement,
    Tilde,
)
from upc_widgets.adapters.programs.running._expressions import Compiled, Scope
from upc_widgets.adapters.programs.running._indexing import Part, locate
from upc_widgets.adapters.programs.running._lanes import Lanes, NotLanesError, counter_of, flat_index
from upc_widgets.adapters.programs.running._terms import density
from upc_widgets.adapters.programs.running._values import UNKNOWN, UnknownError, Value
from upc_widgets.adapters.stan._calls import Calls
from upc_widgets.adapters.stan._distributions import FORMS
from upc_widgets.adapters.stan._flow import assigned_in


class Effects(NamedTuple):
    """What the loop does. None of it is done until all of it is known."""

    writes: dict[str, tuple[Part, Value]]
    densities: list[Value]


Step = Callable[[Scope, Effects], None]


def _assignment(lanes: Lanes, node: Assign) -> Step:
    (name, indices), key = flat_index(node.target), repr(node.target)
    # Each pass must write an element of its own, and the same one in each statement.
    if not any(isinstance(index, Name) and index.name == lanes.counter for index in indices):
        raise NotLanesError
    if lanes.own.setdefault(name, key) != key or repr(Name(name)) in lanes.own:
        raise NotLanesError
    lanes.own[key] = key
    subscripts, value = lanes.subscripts(indices), lanes.number(node.value)

    def run(scope: Scope, effects: Effects) -> None:
        if (held := scope.get(name)) is None or held.kind == UNKNOWN:
            raise NotLanesError
        part, new = locate(held, subscripts(scope)), value(scope)
        if len(part.shape) != 1 or not new.shape:
            raise NotLanesError
        scope[key] = new if held.is_integer else new.real()
        effects.writes[name] = part, scope[key]

    return run


def _declaration(lanes: Lanes, node: Declare) -> Step:
    is_number = node.type.name in ("int", "real") and not node.type.outer
    if not (is_number and node.value and lanes.is_lane(node.value)):
        raise NotLanesError
    name, value = node.name, lanes.number(node.value)
    lanes.varying.add(name)
    lanes.own[repr(Name(name))] = name

    def run(scope: Scope, _: Effects) -> None:
        scope[name] = value(scope) if node.type.name == "int" else value(scope).real()

    return run


def _density(lanes: Lanes, name: str, given: Sequence[Node], limits: Range, place: str) -> Step:
    form = FORMS.get(name)
    if not (form and form.is_scalar and len(given) == 1 + len(form.domains) and lanes.is_lane(given[0])):
        raise NotLanesError
    arguments = [lanes.number(each) for each in given]
    ends: dict[str, Compiled] = {
        side: lanes.number(end) for side, end in (("lower", limits.low), ("upper", limits.high)) if end
    }

    def run(scope: Scope, effects: Effects) -> None:
        lanes.trace.place = place
        left, *values = (argument(scope) for argument in arguments)
        options = {side: end(scope) for side, end in ends.items()}
        effects.densities.append(density(lanes.trace, form, left, values, **options))

    return run


def _step(lanes: Lanes, calls: Calls, node: Statement) -> Step:
    match node:
        case Assign():
            return _assignment(lanes, node)
        case Declare():
            return _declaration(lanes, node)
        case Tilde(left, Apply(name, given), limits) if not calls.own_density(name):
            return _density(lanes, name, (left, *given), limits or Range(), node.place)
        case Increment(Apply(name, given)) if name.endswith(("_lpdf", "_lpmf", "_lupdf", "_lupmf")):
            if not calls.own_density(base := name.rpartition("_")[0]):
                return _density(lanes, base, given, Range(), node.place)
    raise NotLanesError


def at_once(calls: Calls, loop: For) -> Callable[[Scope, range], Effects | None] | None:
    """None if the loop's text is not simple. The function gives None if its values turn out not to be."""
    lanes = Lanes(calls, loop.name, assigned_in(loop.body))
    try:
        steps = [
            _step(lanes, calls, each)
            for each in (loop.body.body if isinstance(loop.body, Block) else [loop.body])
        ]
    except NotLanesError:
        return None

    def run(scope: Scope, numbers: range) -> Effects | None:
        own, effects = {**scope, loop.name: counter_of(numbers)}, Effects({}, [])
        try:
            for step in steps:
                step(own, effects)
        except (NotLanesError, ProgramError, UnknownError):
            return None
        return effects

    return run

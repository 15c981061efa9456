"""Log densities, kept unevaluated, and what sums and mixtures make of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from upc_widgets._types import FloatArray
from upc_widgets.adapters.programs.running._forms import Form
from upc_widgets.adapters.programs.running._graph import CONSTANT, CONTROL, Nodes
from upc_widgets.adapters.programs.running._trace import Trace
from upc_widgets.adapters.programs.running._values import SCALAR, UNKNOWN, Value

ZERO = np.zeros(1)


@dataclass(slots=True, eq=False)
class Call:
    """A density of `left`, truncated to the limits. With no `left`, the probability that lies within them."""

    form: Form
    left: Value | None
    arguments: Sequence[Value]
    place: str
    control: int
    lower: Value | None = None
    upper: Value | None = None
    # Stan's `_lupdf` drops constants, which are not the same for each component of a mixture.
    has_constants: bool = True

    def uses(self) -> list[Nodes]:
        values = (self.left, *self.arguments, self.lower, self.upper)
        return [value.nodes for value in values if value is not None]


@dataclass(slots=True, eq=False)
class Mixture:
    log_weights: list[Value]
    parts: list[Call]
    place: str
    # "zero_inflated" or "hurdle", if there is one more weight, the first, which is that of a zero.
    zeros: str | None = None


@dataclass(slots=True, eq=False)
class Opaque:
    """Something made of densities that is no distribution we know."""

    # Finishes "its density on line 3 ...".
    reason: str
    place: str
    # The node of all that it depends on, and that of whatever it is a density of.
    uses: int
    about: int
    # Its value in each column, if that is known.
    total: FloatArray | None = None


@dataclass(slots=True, eq=False)
class Sum:
    first: Any
    second: Any


@dataclass(slots=True, eq=False)
class Scaled:
    term: Any
    weight: float
    node: int


def plus(first: Any, second: Any) -> Any:
    return second if first is None else first if second is None else Sum(first, second)


def scaled(term: Any, weight: float, node: int = CONSTANT) -> Any:
    return None if term is None else Scaled(term, weight, node)


def flattened(trace: Trace, terms: Any, node: int = CONSTANT) -> Iterator[tuple[Any, float, int]]:
    """Each call, mixture and opaque term in order, with its weight and the node of what chose that."""
    roots = terms.ravel()[::-1] if isinstance(terms, np.ndarray) else (terms,)
    stack = [(root, 1.0, node) for root in roots]
    while stack:
        term, weight, node = stack.pop()
        if type(term) is Sum:
            trace.spend(1)  # Doubling a sum again and again would take for ever to unfold.
            stack += [(term.second, weight, node), (term.first, weight, node)]
        elif type(term) is Scaled:
            stack.append((term.term, weight * term.weight, trace.either(node, term.node)))
        elif term is not None and weight != 0:
            yield term, weight, node


def as_opaque(trace: Trace, reason: str, values: Sequence[Value]) -> Opaque:
    uses: list[Nodes] = []
    controls = {trace.control}
    about: list[Nodes] = []
    for value in values:
        uses.append(value.nodes)
        for term, _, node in flattened(trace, value.terms) if value.terms is not None else ():
            uses.append(node)
            if isinstance(term, Opaque):
                uses.append(term.uses)
                about.append(term.about)
                continue
            if isinstance(term, Mixture):
                uses += [weight.nodes for weight in term.log_weights]
            for call in term.parts if isinstance(term, Mixture) else (term,):
                uses += call.uses()
                controls.add(call.control)
                about += [end.nodes for end in (call.left or call.lower, call.left or call.upper) if end]
    return Opaque(
        reason, trace.place, trace.join(*uses, trace.join(*controls, how=CONTROL)), trace.join(*about)
    )


def opaque(trace: Trace, reason: str, values: Sequence[Value], kind: int | None = None) -> Value:
    if kind is None:
        kind = UNKNOWN if any(value.shape or value.kind == UNKNOWN for value in values) else SCALAR
    return Value(ZERO, CONSTANT, kind, as_opaque(trace, reason, values))


def settled(trace: Trace, value: Value) -> Value:
    """For a use that needs numbers, which a density does not have."""
    if value.terms is None:
        return value
    return trace.unknown("the value of a density", as_opaque(trace, "", [value]).uses)


def density(
    trace: Trace, form: Form, left: Value | None, arguments: Sequence[Value], **options: Any
) -> Value:
    trace.count_densities(1 if left is None else left.array.size // left.array.shape[-1])
    if left is not None and left.terms is not None:
        left = settled(trace, left)
    arguments = [value if value.terms is None else settled(trace, value) for value in arguments]
    for value in (left, *arguments):
        if value is not None and value.kind == UNKNOWN and (value is left or not form.is_scalar):
            nodes = [each.nodes for each in (left, *arguments) if each is not None]
            about = CONSTANT if left is None else trace.join(left.nodes)
            reason = "needs a value that cannot be computed"
            return Value(ZERO, terms=Opaque(reason, trace.place, trace.join(trace.control, *nodes), about))
    return Value(ZERO, terms=Call(form, left, arguments, trace.place, trace.control, **options))

"""What each unobserved element is: censored, constrained, missing, a parameter, or not monitored."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeGuard

import numpy as np

from upc_widgets._errors import quoted
from upc_widgets._types import BoolArray, IntArray
from upc_widgets.adapters.jags._statements import Limit, Statements
from upc_widgets.adapters.programs.rules._ancestry import COMPUTED, PRIOR, Ancestry
from upc_widgets.adapters.programs.rules._lefts import origins_of
from upc_widgets.adapters.programs.running._graph import OTHER
from upc_widgets.adapters.programs.running._terms import Call, Opaque, scaled
from upc_widgets.adapters.programs.running._trace import Owner, Trace
from upc_widgets.adapters.programs.running._values import Value


def _has_rows(term: Call | Opaque, left: Value) -> TypeGuard[Call]:
    return isinstance(term, Call) and term.form.is_scalar and len(left.shape) == 1


def _law_nodes(trace: Trace, term: Call | Opaque, left: Value) -> IntArray:
    """For each element on the left, a node of all that its law depends on."""
    if isinstance(term, Opaque):
        return np.full(np.size(left.nodes), term.uses)
    parents = [value.nodes for value in (*term.arguments, term.lower, term.upper) if value]
    if _has_rows(term, left) and all(np.shape(nodes) in ((), left.shape) for nodes in parents):
        return np.asarray(trace.derive(left.shape, *((nodes, OTHER) for nodes in parents)))
    return np.full(np.size(left.nodes), trace.join(*parents))


def _rows(call: Call, kept: BoolArray) -> Call:
    def some(value: Any) -> Any:
        return Value(value.array[kept], value.nodes[kept]) if value and value.shape == kept.shape else value

    left, lower, upper, *arguments = map(some, (call.left, call.lower, call.upper, *call.arguments))
    return replace(call, left=left, lower=lower, upper=upper, arguments=arguments)


def _interval(limit: Limit) -> tuple[float | None, ...]:
    return tuple(None if end is None else end.array.flat[0] for end in (limit.lower, limit.upper))


class Unobserved:
    def __init__(self, statements: Statements) -> None:
        self.statements, self.trace = statements, statements.store.trace
        self.notes: list[str] = []
        # The nodes that JAGS counts in the deviance, before any is made a parameter here.
        self.observed = [owner.nodes[~owner.is_latent] for owner in self.trace.owners.values()]
        self.censored: dict[int, Limit] = {}
        # The variables that are needed, and have elements with neither data nor draws.
        self.unmonitored: list[str] = []

    def resolve(self) -> None:
        """Add the statements' terms to the trace."""
        trace, terms = self.trace, self.statements.terms
        has_gaps = any(
            owner.is_latent.any() and (not owner.is_latent.all() or np.isnan(owner.array[..., 0]).any())
            for owner in trace.owners.values()
        )
        if not (has_gaps or self.statements.limits):
            trace.terms += [(term, 0) for term, _ in terms]
            return
        row_laws = np.concatenate([np.zeros(0, int), *(_law_nodes(trace, *each) for each in terms)])
        self.ancestry = ancestry = Ancestry(trace)
        lefts = [np.ravel(left.nodes) for _, left in terms]
        limits = self.statements.limits
        asked = [*lefts, *(np.ravel(limit.value.nodes) for limit in limits)]
        origins = origins_of(asked, ancestry, np.zeros(ancestry.count, bool))
        self.element = np.where(origins.is_same, origins.named, 0)
        elements = self.element[np.concatenate([np.zeros(0, int), *lefts])]
        self.has_children = ancestry.behind([row_laws], COMPUTED)
        self.is_observed = np.zeros(ancestry.count, bool)
        self.is_observed[elements] = ~ancestry.is_latent[elements]
        held = self._read_limits(limits)
        ancestry.add(elements, row_laws, PRIOR)
        is_absent = np.zeros(ancestry.count, bool)
        for owner in ancestry.owners:
            is_absent[owner.nodes] = owner.is_latent & np.isnan(owner.array).any(axis=-1)
        is_kept = ~is_absent
        is_kept[list(self.censored)] = True
        extras = [nodes for extra in trace.extras.values() for nodes in extra.nodes]
        needed = ancestry.behind([row_laws[is_kept[elements]], *held, *extras], COMPUTED | {PRIOR})
        self.unmonitored = [owner.name for owner in ancestry.owners_in(needed & is_absent)]
        for (term, left), nodes in zip(terms, lefts, strict=True):
            first = int(self.element[nodes[0]]) if len(nodes) else 0
            if first in self.censored and isinstance(term, Call) and len(nodes) == 1:
                self._censor(term, first)
            elif (kept := ~is_absent[self.element[nodes]]).all():
                trace.terms.append((term, 0))
            elif kept.any() and _has_rows(term, left):
                trace.terms.append((_rows(term, kept), 0))
        is_absent[list(self.censored)] = True
        for owner in ancestry.owners:
            owner.is_latent = np.array(owner.is_latent & ~is_absent[owner.nodes])
        self._complete_states(elements, row_laws)

    def _read_limits(self, limits: Sequence[Limit]) -> list[IntArray]:
        """Sort limits into censoring and constraints, and give the nodes that the constraints hold."""
        groups: dict[tuple[str, str | None], list[Limit]] = defaultdict(list)
        for limit in limits:
            groups[limit.place, limit.name].append(limit)
        ancestry, held = self.ancestry, []
        varies = ancestry.ahead([np.flatnonzero(ancestry.is_latent)], COMPUTED)
        for (place, name), group in groups.items():
            self.trace.place = place
            is_data = len({limit.outcome for limit in group}) > 1
            # One interval for all the values is a constraint, and not a record of where each one lay.
            is_record = name is not None and len({_interval(limit) for limit in group}) > 1
            for limit in group:
                value, ends = limit.value, [end for end in (limit.lower, limit.upper) if end]
                is_fixed = not any(varies[end.nodes].any() for end in ends)
                if not varies[value.nodes].any() and (is_fixed or name is None):
                    continue
                element = 0 if value.shape else int(self.element[value.nodes])
                owner = ancestry.owners[ancestry.owner_of[element]] if ancestry.is_latent[element] else None
                is_outcome = owner is not None and owner.name in self.statements.data
                if owner and is_fixed and (is_outcome or (is_record and not self.has_children[element])):
                    self.censored[element] = limit
                    continue
                held += [np.asarray(each.nodes) for each in (value, *ends)]
                if owner and (is_fixed or name is None):
                    _bound(owner, element - owner.start, limit, self.trace.width)
                elif name and is_data and element and not self.has_children[element]:
                    reason = f"it follows from other variables on {place}, which are checked in its place"
                    self.statements.skipped[name] = reason
                else:
                    for each in (value, *ends):
                        self.trace.restrict("the constraint", each.nodes)
        return held

    def _censor(self, term: Call, element: int) -> None:
        """The element's density becomes the probability of its interval."""
        limit, trace = self.censored[element], self.trace
        lower, upper = (None if end is None else end.array[:1] for end in (limit.lower, limit.upper))
        if lower is not None and term.form.is_discrete and limit.is_open:
            lower = np.floor(lower) + 1
        if term.lower and not term.lower.varies:
            lower = term.lower.array if lower is None else np.maximum(lower, term.lower.array)
        if term.upper and not term.upper.varies:
            upper = term.upper.array if upper is None else np.minimum(upper, term.upper.array)
        low, high = (None if end is None else Value(end, element) for end in (lower, upper))
        trace.terms.append((Call(term.form, None, term.arguments, term.place, term.control, low, high), 0))
        if term.lower or term.upper:
            whole = Call(term.form, None, term.arguments, term.place, term.control, term.lower, term.upper)
            trace.terms.append((scaled(whole, -1.0), 0))
        owner = self.ancestry.owners[self.ancestry.owner_of[element]]
        sources = [limit.node, *(end.nodes for end in (limit.lower, limit.upper) if end)]
        owner.made_from |= {self.ancestry.owners[n].name for n in self.ancestry.owner_of[sources] if n >= 0}

    def _complete_states(self, elements: IntArray, laws: IntArray) -> None:
        """Where other data depend on the unobserved part of a variable, which part is known is informative.

        A site is known to be occupied only if something was seen there. So all is scored as a parameter.
        """
        ancestry = self.ancestry
        for owner in ancestry.owners:
            is_observed: BoolArray = self.is_observed[owner.nodes]
            if not (owner.is_latent.any() and is_observed.any()) or any(
                n in self.censored for n in owner.nodes.flat
            ):
                continue
            others = laws[self.is_observed[elements] & ~np.isin(elements, owner.nodes)]
            if (ancestry.behind([others], COMPUTED | {PRIOR})[owner.nodes] & owner.is_latent).any():
                owner.is_latent = owner.is_latent | is_observed
                self.notes.append(
                    f"{quoted(owner.name)} is known only in part, and other data depend on the rest. So "
                    "all of it is scored as a parameter, with each draw's own values for the rest."
                )


def _bound(owner: Owner, position: int, limit: Limit, width: int) -> None:
    index = np.unravel_index(position, owner.shape)
    for side, default in (("lower", -np.inf), ("upper", np.inf)):
        if (end := getattr(limit, side)) is None:
            continue
        held = getattr(owner, side) or Value(
            np.full((*owner.shape, 1), default), np.zeros(owner.shape, np.int32)
        )
        if end.varies and not held.varies:
            held.array = np.repeat(held.array, width, axis=-1)
        # Whole numbers are the only values for which an excluded end matters, and this step moves no other.
        new = np.nextafter(end.array, np.inf) if side == "lower" and limit.is_open else end.array
        held.array[index] = (np.maximum if side == "lower" else np.minimum)(held.array[index], new)
        held.nodes[index] = end.nodes or held.nodes[index]
        setattr(owner, side, held)

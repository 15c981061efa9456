"""The stochastic statements: their densities, and the idioms for censoring, constraints and other terms."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from upc_widgets._errors import quoted
from upc_widgets.adapters.jags._distributions import FORMS, OBSERVABLE
from upc_widgets.adapters.jags._functions import with_rank
from upc_widgets.adapters.jags._relations import Instance
from upc_widgets.adapters.jags._store import Store
from upc_widgets.adapters.programs._limits import ProgramError
from upc_widgets.adapters.programs._syntax import Range, Tilde
from upc_widgets.adapters.programs.running._forms import RANK_OF
from upc_widgets.adapters.programs.running._terms import Call, Opaque, density
from upc_widgets.adapters.programs.running._values import UNKNOWN, Value, spread


class Limit(NamedTuple):
    """A statement that a value lies between two others, either of which may be missing."""

    place: str
    # The variable that was observed to say so, or None for `I(,)`.
    name: str | None
    value: Value
    lower: Value | None
    upper: Value | None
    # What was observed, and its node.
    outcome: float = 0
    node: int = 0
    # Whether the lower end is itself excluded.
    is_open: bool = False


@dataclass
class Statements:
    store: Store
    data: Mapping[str, Any]
    terms: list[tuple[Call | Opaque, Value]] = field(default_factory=list)
    limits: list[Limit] = field(default_factory=list)
    # Observed variables that are devices, and not data with a distribution, each with the reason.
    skipped: dict[str, str] = field(default_factory=dict)

    def run(self) -> None:
        store = self.store
        for name, relations in store.relations.items():
            if any(isinstance(relation.statement, Tilde) for relation in relations):
                store.settled(partial(store.slot, name))
                is_trick = self._is_trick(name)
                for instance in store.random[name]:
                    store.settled(partial(self._run, instance, is_trick))

    def _is_trick(self, name: str) -> bool:
        """Data that are all 0 for a Poisson, or all 1 for a Bernoulli, are a way to add any term."""
        owner, instances = self.store.trace.owners.get(name), self.store.random[name]
        if owner is None or owner.is_latent.any() or not instances:
            return False
        statement, values = instances[0].statement, owner.array[~np.isnan(owner.array)]
        assert isinstance(statement, Tilde)
        form = FORMS.get(statement.distribution.name)
        usual = {"dpois": 0, "dbern": 1}.get(form.name if form else "")
        if usual is None or (values != usual).any():
            return False
        self.skipped[name] = (
            f"every value of it is {usual}, so {statement.place} looks like the "
            f"{('zeros', 'ones')[usual]} trick, which adds a term to the density"
        )
        return True

    def _run(self, instance: Instance, is_trick: bool) -> None:
        store, trace, statement = self.store, self.store.trace, instance.statement
        assert isinstance(statement, Tilde)
        trace.place, trace.control, name = statement.place, instance.control, statement.distribution.name
        left = store.read(instance.name, instance.subscripts)
        values = [store.passes.value(each, instance) for each in statement.distribution.arguments]
        limits = statement.limits or Range()
        ends = [store.passes.value(end, instance) if end else None for end in vars(limits).values()]
        if name in OBSERVABLE:
            self._observable(instance.name, name, left, values)
            return
        if any(ends) and not statement.is_renormalised:
            self.limits.append(Limit(trace.place, None, left, ends[0], ends[1]))
            ends = [None, None]
        if name == "dflat":
            return
        form = FORMS.get(name)
        if form and len(values) != len(form.domains):
            raise ProgramError(f"{name} takes {len(form.domains)} arguments, but has {len(values)}.")
        if form is None or (any(ends) and form.event) or (name == "dhyper" and (values[3].array != 1).any()):
            uses = trace.join(trace.control, *(each.nodes for each in (left, *values, *ends) if each))
            self.terms.append(
                (Opaque(f"is {name}, which is not covered", trace.place, uses, trace.join(left.nodes)), left)
            )
            return
        if not form.is_scalar:
            left = with_rank(left, form.event)
            values = [
                v if v.kind == UNKNOWN else with_rank(v, RANK_OF[d])
                for v, d in zip(values, form.domains, strict=True)
            ]
        subject = Value(left.array, spread(0, left.shape)) if is_trick else left
        self.terms.append((density(trace, form, subject, values, lower=ends[0], upper=ends[1]).terms, left))

    def _observable(self, variable: str, name: str, left: Value, values: list[Value]) -> None:
        trace = self.store.trace
        if (
            name == "dsum"
            or left.shape
            or len(values) != 2
            or values[0].shape
            or UNKNOWN in (v.kind for v in values)
        ):
            self.skipped[variable] = f"its distribution, {name} on {trace.place}, is not covered"
            trace.add(Value(np.full(trace.width, np.nan), trace.join(left.nodes, *(v.nodes for v in values))))
            return
        outcome, (value, other) = float(left.array[0]), values
        if name == "dround":
            half = 0.5 * 10.0**-other.array
            lower, upper = (Value(outcome + sign * half, other.nodes) for sign in (-1, 1))
        else:
            cuts = with_rank(other, 1)
            if len(cuts.shape) > 1 or outcome not in range(cuts.shape[0] + 1):
                raise ProgramError(
                    f"{quoted(variable)} has the value {outcome:g}, which names no interval of its limits."
                )
            ends = [Value(cuts.array[k], int(cuts.nodes[k])) for k in range(cuts.shape[0])]
            lower, upper = [None, *ends, None][int(outcome) : int(outcome) + 2]  # type: ignore[assignment]
        self.limits.append(
            Limit(trace.place, variable, value, lower, upper, outcome, left.nodes, name == "dinterval")
        )

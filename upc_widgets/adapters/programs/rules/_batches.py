"""The density calls of each line, stacked as rows, so that a loop costs one law and not one for each pass."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import special

from upc_widgets._types import Array, FloatArray, IntArray
from upc_widgets.adapters._build import univariate
from upc_widgets.adapters._law import Law, UnsupportedError
from upc_widgets.adapters.programs._limits import ProgramError, require_room
from upc_widgets.adapters.programs.running._forms import RANK_OF, Form
from upc_widgets.adapters.programs.running._graph import CONTROL, OTHER
from upc_widgets.adapters.programs.running._terms import Call, Mixture, Opaque, flattened
from upc_widgets.adapters.programs.running._trace import Trace
from upc_widgets.adapters.programs.running._values import Value, constant, draws_first

_ENDS = constant(-np.inf), constant(np.inf)
# How far rounding may carry a sum of probabilities past 0 or 1.
_ROUNDING = 1e-4


@dataclass(frozen=True)
class Stack:
    # Columns, rows, and then its own axes. Either of the first two may have length 1.
    array: FloatArray
    # Rows, or only one, and then its own axes.
    nodes: IntArray


@dataclass(eq=False)
class Batch:
    place: str
    form: Form
    # Its arguments are shaped as in a `Stack`.
    law: Law | None
    arguments: list[Stack]
    # What it is a density of, or else the ends of the intervals whose probability it is.
    left: Stack | None
    ends: tuple[Stack, Stack] | None
    # For each row: the nodes of its law and of what chose it, its weight, and its place among all the terms.
    parents: IntArray
    control: IntArray
    weight: FloatArray
    order: IntArray
    # The batches that it is a mixture of, and the log of the sum of their weights.
    components: list["Batch"] = field(default_factory=list)
    log_total: FloatArray | None = None

    def __len__(self) -> int:
        return len(self.weight)

    @property
    def varies(self) -> bool:
        stacks = [*self.arguments, *(self.ends or ()), *([self.left] if self.left else [])]
        return any(len(stack.array) > 1 for stack in stacks) or bool(self.components)

    def subject(self) -> list[IntArray]:
        """The nodes of what it is about."""
        lefts = [batch.left for batch in self.components or [self]]
        return [stack.nodes for stack in self.ends or lefts if stack]


def tidy(law: Law) -> Law:
    """Give the numbers that a form fills in their two axes."""
    return law.map(lambda x: np.asarray(x, float).reshape(np.shape(x) or (1, 1)))


def truncated(law: Law, lower: Any, upper: Any) -> Law:
    return tidy(Law("truncated", (lower, upper), (law,)))


def stacked(values: Sequence[Value], counts: Sequence[int], rank: int, *, each_row: bool = False) -> Stack:
    first = values[0]
    own = first.shape[len(first.shape) - rank :]
    if len(first.shape) == rank and not each_row:
        nodes = first.nodes
        if all(
            v.array is first.array and (v.nodes is nodes or (not rank and v.nodes == nodes)) for v in values
        ):
            return Stack(draws_first(first.array).astype(float, copy=False)[:, None], np.asarray(nodes)[None])
    total, width = sum(counts), max(value.array.shape[-1] for value in values)
    if len(values) == 1 and len(first.shape) > rank:
        array, nodes = first.array.reshape(total, *own, width), first.nodes.reshape(total, *own)
    else:
        require_room(total * math.prod(own), width)
        array, nodes, start = np.empty((total, *own, width)), np.empty((total, *own), np.int32), 0
        for value, count in zip(values, counts, strict=True):
            if value.array.ndim == rank + 1:
                rows: Any = start if count == 1 else slice(start, start + count)
                array[rows], nodes[rows] = value.array, value.nodes
            else:
                array[start : start + count] = value.array.reshape(count, *own, value.array.shape[-1])
                nodes[start : start + count] = value.nodes.reshape(count, *own)
            start += count
    return Stack(draws_first(array.astype(float, copy=False)), nodes)


def _measured(call: Call) -> tuple[int, tuple[int, ...]]:
    """Its number of rows, and the lengths of a row's own axes."""
    form = call.form
    values = [call.left, *call.arguments, call.lower, call.upper]
    if form.is_scalar and all(value is None or value.array.ndim == 1 for value in values):
        return 1, ()
    ranks = [form.event, *(RANK_OF[domain] for domain in form.domains), 0, 0]
    counts, lengths, is_wrong = set(), set(), len(values) != len(ranks)
    for value, rank in zip(values, ranks, strict=False):
        if value is not None:
            leading = len(value.shape) - rank
            is_wrong |= leading < 0
            counts |= {math.prod(value.shape[:leading])} if leading else set()
            lengths |= set(value.shape[leading:])
    if is_wrong or len(counts) > 1 or len(lengths) > 1:
        sizes = ", ".join(str(list(value.shape)) for value in values if value is not None)
        raise ProgramError(
            f"the sizes {sizes} do not suit the distribution {form.name}. Check that these are the data that "
            "were fitted."
        )
    return (counts.pop() if counts else 1) * (0 not in lengths or not form.event), tuple(lengths)


def _within_rounding(stack: Stack, domain: str) -> Array:
    if domain != "p" or (stack.array.min() >= 0 and stack.array.max() <= 1):
        return stack.array
    clipped = np.clip(stack.array, 0, 1)
    return np.where(np.abs(clipped - stack.array) < _ROUNDING, clipped, stack.array)


def _joined(trace: Trace, count: int, nodes: Sequence[IntArray], how: int = OTHER) -> IntArray:
    made = trace.fresh((count,))
    for each in nodes:
        trace.link(made, trace.across(each, each.ndim - 1), how)
    return made


Entry = tuple[Any, int, float, int, int]  # A term, and its rows, weight, control and order.


def _of_calls(trace: Trace, entries: Sequence[Entry]) -> Batch:
    calls, counts, weights, controls, orders = zip(*entries, strict=True)
    form, first = calls[0].form, calls[0]
    arguments = [
        stacked([call.arguments[k] for call in calls], counts, RANK_OF[domain])
        for k, domain in enumerate(form.domains)
    ]
    law = form.law and tidy(form.law(*map(_within_rounding, arguments, form.domains)))
    # A number of trials is taken as given, though it is often the sum of the successes and the failures.
    parents = [
        s.nodes
        for s, domain in zip(arguments, form.domains, strict=True)
        if domain != "n" or len(s.array) > 1
    ]

    def subject(values: Sequence[Value], rank: int, *, each_row: bool) -> Stack:
        stack = stacked(values, counts, rank, each_row=each_row)
        return replace(stack, array=stack.array - 1) if form.is_coded else stack

    left, ends = first.left and subject([call.left for call in calls], form.event, each_row=True), None
    if first.lower or first.upper:
        ends = (
            subject([call.lower or _ENDS[0] for call in calls], 0, each_row=not left),
            subject([call.upper or _ENDS[1] for call in calls], 0, each_row=not left),
        )
        if left:
            parents += [end.nodes for end in ends]
            law, ends = law and truncated(law, ends[0].array, ends[1].array), None
    own = np.repeat([call.control for call in calls], counts)
    control = _joined(trace, len(own), [own, np.repeat(controls, counts)], CONTROL)
    weight, order = np.repeat(weights, counts), np.repeat(orders, counts)
    joined = _joined(trace, len(own), parents)
    return Batch(first.place, form, law, arguments, left, ends, joined, control, weight, order)


def _log_chance_not_zero(law: Law) -> FloatArray:
    try:
        given, zero = univariate(law, 1), np.zeros((1, 1))
        return np.logaddexp(given.tails_before(zero).below, given.tails(zero).above)
    except UnsupportedError:
        return np.zeros((1, 1))


def _of_mixtures(trace: Trace, entries: Sequence[Entry]) -> Batch:
    first, ones = entries[0][0], [1] * len(entries)
    parts = [
        _of_calls(trace, [(entry[0].parts[k], *entry[1:]) for entry in entries])
        for k in range(len(first.parts))
    ]
    stacks = [
        stacked(each, ones, 0) for each in zip(*(entry[0].log_weights for entry in entries), strict=True)
    ]
    laws, arrays = tuple(part.law for part in parts if part.law), [stack.array for stack in stacks]
    if first.zeros == "hurdle":
        arrays[1] = arrays[1] + _log_chance_not_zero(laws[0])
    logs = np.stack(np.broadcast_arrays(*arrays), axis=-1)
    log_total = special.logsumexp(logs, axis=-1)
    weights = np.exp(logs - log_total[..., None])
    law = Law(first.zeros, (weights[..., 0],), laws) if first.zeros else Law("mixture", (weights,), laws)
    return replace(
        parts[0],
        place=first.place,
        form=Form("mixture", None, "", is_discrete=all(part.form.is_discrete for part in parts)),
        law=law if len(stacks) > 1 else laws[0],
        arguments=[],
        parents=_joined(trace, len(entries), [*(part.parents for part in parts), *(s.nodes for s in stacks)]),
        components=parts,
        log_total=log_total,
    )


def collect(trace: Trace) -> tuple[list[Batch], list[tuple[Opaque, float, int]]]:
    """The batches, and each opaque term with its weight and its control."""
    groups: dict[Any, list[Entry]] = {}
    opaque, order = [], 0
    key: tuple[Any, ...]
    for terms, control in trace.terms:
        for term, weight, node in (
            [(terms, 1.0, control)] if type(terms) is Call else flattened(trace, terms, control)
        ):
            trace.place, order = term.place, order + 1
            if isinstance(term, Opaque):
                opaque.append((term, weight, trace.pair(node, CONTROL)))
                continue
            if isinstance(term, Mixture):
                count, key = (
                    1,
                    (term.zeros, *((p.form, p.lower is None, p.upper is None) for p in term.parts)),
                )
            else:
                count, lengths = _measured(term)
                absent = term.left is None, term.lower is None, term.upper is None
                key = term.form, lengths, absent, weight < 0
            if count:
                # Each statement has a place of its own, though two on one line read the same.
                groups.setdefault((term.place, id(term.place), key), []).append(
                    (term, count, weight, node, order)
                )
    batches = []
    for (trace.place, *_), entries in groups.items():
        batches.append((_of_mixtures if isinstance(entries[0][0], Mixture) else _of_calls)(trace, entries))
    return batches, opaque

"""Recognising a mixture in `log_mix`, `log_sum_exp` or extra zeros, and an interval in `log_diff_exp`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np
from scipy import special

from upc_widgets.adapters.programs.running._arithmetic import (
    COMPUTED,
    add,
    each,
    reduced,
    takes_terms,
    term_array,
)
from upc_widgets.adapters.programs.running._graph import CONSTANT
from upc_widgets.adapters.programs.running._indexing import locate, take
from upc_widgets.adapters.programs.running._terms import ZERO, Call, Mixture, flattened, opaque
from upc_widgets.adapters.programs.running._trace import Trace
from upc_widgets.adapters.programs.running._values import SCALAR, Value, constant

_NOT_ONE_DATUM = "sums over hidden states, and is not a mixture of one value"

_log, _log1m = each(np.log), each(lambda x: np.log1p(-x))
_pair = each(np.logaddexp)
_all = reduced(special.logsumexp)
_difference = each(lambda a, b: a + np.log(-np.expm1(b - a)))


def _elements(value: Value) -> list[Value]:
    arrays, nodes = value.array.reshape(-1, value.array.shape[-1]), np.ravel(value.nodes).tolist()
    return [
        Value(*each)
        for each in zip(arrays, nodes, [SCALAR] * len(nodes), term_array(value).flat, strict=True)
    ]


def log_chance(trace: Trace, call: Call) -> Value | None:
    """The number that a call such as `bernoulli_lpmf(1 | p)` stands for, as the weight of a component."""
    left, name = call.left, call.form.name
    if left is None or left.nodes is not CONSTANT or left.array.shape != (1,) or not call.arguments:
        return None
    outcome, chance = left.array.item(), call.arguments[0]
    if name == "categorical" and len(chance.shape) == 1 and outcome in range(1, chance.shape[0] + 1):
        return _log(trace, _elements(chance)[int(outcome) - 1])
    if name == "bernoulli" and not chance.shape:
        return (_log if outcome else _log1m)(trace, chance)
    if name == "bernoulli_logit" and not chance.shape:
        return each(lambda x: special.log_expit(x if outcome else -x))(trace, chance)
    return None


def _is_of_one_value(call: Call) -> bool:
    values = (call.left, *call.arguments)
    return all(v is not None and not v.shape for v in values) and call.form.law is not None


def _is_same(first: Value, second: Value) -> bool:
    return first.array is second.array or np.array_equal(first.array, second.array, equal_nan=True)


def _is_same_law(first: Call, second: Call) -> bool:
    pairs = zip(first.arguments, second.arguments, strict=True)
    return first.form is second.form and all(_is_same(x, y) and not x.shape for x, y in pairs)


def _drop_the_same(parts: Sequence[Call]) -> bool:
    """Whether the constants that `_lupdf` drops from these components, if any, are alike."""
    first = parts[0]
    return all(part.has_constants for part in parts) or all(
        not part.has_constants
        and part.form is first.form
        and all(
            (x.varies and y.varies) or _is_same(x, y)
            for x, y in zip(part.arguments, first.arguments, strict=True)
        )
        for part in parts
    )


def _weighted(trace: Trace, component: Value) -> tuple[Value, list[tuple[Any, float]]]:
    """The log of a component's weight, and its densities, each with its factor."""
    weight, found = Value(component.array, component.nodes), []
    for term, factor, _ in flattened(trace, component.terms):
        if factor == 1 and isinstance(term, Call) and (chance := log_chance(trace, term)):
            weight = add(trace, weight, chance)
        else:
            found.append((term, factor))
    return weight, found


def _mixed(trace: Trace, components: Sequence[Value]) -> Value:
    """Each component is the log of its weight, plus a density."""
    weights, parts = [], []
    for component in components:
        match _weighted(trace, component):
            case weight, [(Mixture(zeros=None) as inner, 1)]:
                weights += [add(trace, weight, each) for each in inner.log_weights]
                parts += inner.parts
            case weight, [(Call() as call, 1)] if _is_of_one_value(call):
                weights.append(weight)
                parts.append(call)
            case _:
                return opaque(trace, _NOT_ONE_DATUM, components, SCALAR)
    if not parts or not _drop_the_same(parts):
        return opaque(trace, "mixes densities that drop different constants", components, SCALAR)
    return Value(ZERO, terms=Mixture(weights, parts, trace.place))


def _is_at(value: Value | None, number: int) -> bool:
    return value is not None and value.array.shape == (1,) and value.array.item() == number


def _of_other_values(found: list[tuple[Any, float]], datum: Value) -> Call | None:
    match found:
        case [(Call() as call, 1)]:
            pass
        case [(Call(lower=None) as call, 1), (Call(left=None, upper=None) as tail, -1)] if (
            _is_at(tail.lower, 1) and call.form.is_discrete and _is_same_law(call, tail)
        ):
            call = replace(call, lower=tail.lower)
        case _:
            return None
    is_plain = _is_of_one_value(call) and not call.form.is_coded
    return call if is_plain and call.left and _is_same(call.left, datum) else None


def with_zeros(trace: Trace, datum: Value, other: Value, *ways: Value) -> Value | None:
    """From the log density of a value that is not zero, and the log chance of each way to a zero."""
    weight, found = _weighted(trace, other)
    if (call := _of_other_values(found, datum)) is None:
        return None
    match sorted((_weighted(trace, way) for way in ways), key=lambda way: len(way[1])):
        case [(zero, [])]:
            kind = "hurdle"
        case [(zero, []), (same, [(Call(lower=None, upper=None, has_constants=True) as second, 1)])] if (
            call.form.is_discrete
            and call.lower is call.upper is None
            and _is_same_law(call, second)
            and (_is_at(second.left, 0) or (second.left and second.left.nodes == datum.nodes))
            and np.allclose(same.array, weight.array, equal_nan=True)
        ):
            kind = "zero_inflated"
        case _:
            return None
    return Value(ZERO, terms=Mixture([zero, weight], [call], trace.place, kind))


@takes_terms
def log_sum_exp(trace: Trace, *values: Value) -> Value:
    if all(value.terms is None for value in values):
        return _all(trace, *values) if len(values) == 1 else _pair(trace, *values)
    if len(values) > 1 and any(value.shape for value in values):
        return opaque(trace, COMPUTED, values)
    return _mixed(trace, _elements(values[0]) if len(values) == 1 else values)


@takes_terms
def log_mix(trace: Trace, weight: Value, *values: Value) -> Value:
    if len(values) == 1 and len(values[0].shape) == 2 and values[0].shape[1:] == weight.shape:
        rows = (
            take(trace, values[0], locate(values[0], [constant(i + 1)])) for i in range(values[0].shape[0])
        )
        return reduce(partial(add, trace), (log_mix(trace, weight, row) for row in rows), constant(0.0))
    if weight.terms is not None or (len(values) == 1 and values[0].shape != weight.shape):
        return opaque(trace, COMPUTED, (weight, *values), SCALAR)
    if len(values) == 1:
        return log_sum_exp(trace, add(trace, _log(trace, weight), values[0]))
    first, second = values
    return log_sum_exp(
        trace, add(trace, _log(trace, weight), first), add(trace, _log1m(trace, weight), second)
    )


@takes_terms
def log_diff_exp(trace: Trace, more: Value, less: Value) -> Value:
    """The difference of two tails on one side of one distribution is the probability of an interval."""
    a, b = more.terms, less.terms
    if a is None and b is None:
        return _difference(trace, more, less)
    if (
        isinstance(a, Call)
        and isinstance(b, Call)
        and a.left is b.left is None
        and not (more.array.any() or less.array.any())
        and _is_same_law(a, b)
    ):
        step = Value(np.array([float(a.form.is_discrete)]))
        ends = None
        if a.lower is b.lower is None and a.upper and b.upper:
            ends = add(trace, b.upper, step), a.upper
        elif a.upper is b.upper is None and a.lower and b.lower:
            ends = a.lower, add(trace, b.lower, Value(-step.array))
        if ends and not (ends[0].shape or ends[1].shape):
            return Value(ZERO, terms=Call(a.form, None, a.arguments, trace.place, trace.control, *ends))
    return opaque(trace, COMPUTED, (more, less))

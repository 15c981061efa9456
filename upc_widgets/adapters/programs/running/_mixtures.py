"""Recognising a mixture in `log_mix` and `log_sum_exp`, and an interval in `log_diff_exp`."""

from collections.abc import Sequence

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
from upc_widgets.adapters.programs.running._terms import ZERO, Call, Mixture, flattened, opaque
from upc_widgets.adapters.programs.running._trace import Trace
from upc_widgets.adapters.programs.running._values import SCALAR, Value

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
    is_scalar = all(v is not None and not v.shape for v in values)
    return is_scalar and call.has_constants and call.form.law is not None


def _mixed(trace: Trace, components: Sequence[Value]) -> Value:
    """Each component is the log of its weight, plus a density."""
    weights, parts = [], []
    for component in components:
        weight, found = Value(component.array, component.nodes), []
        for term, factor, _ in flattened(trace, component.terms):
            if factor == 1 and isinstance(term, Call) and (chance := log_chance(trace, term)):
                weight = add(trace, weight, chance)
            else:
                found.append(term if factor == 1 else None)
        if len(found) == 1 and isinstance(found[0], Mixture):
            weights += [add(trace, weight, inner) for inner in found[0].log_weights]
            parts += found[0].parts
        elif len(found) == 1 and isinstance(found[0], Call) and _is_of_one_value(found[0]):
            weights.append(weight)
            parts.append(found[0])
        else:
            return opaque(trace, _NOT_ONE_DATUM, components, SCALAR)
    return Value(ZERO, terms=Mixture(weights, parts, trace.place))


@takes_terms
def log_sum_exp(trace: Trace, *values: Value) -> Value:
    if all(value.terms is None for value in values):
        return _all(trace, *values) if len(values) == 1 else _pair(trace, *values)
    if len(values) > 1 and any(value.shape for value in values):
        return opaque(trace, COMPUTED, values)
    return _mixed(trace, _elements(values[0]) if len(values) == 1 else values)


@takes_terms
def log_mix(trace: Trace, weight: Value, *values: Value) -> Value:
    if weight.terms is not None or (len(values) == 1 and values[0].shape != weight.shape):
        return opaque(trace, COMPUTED, (weight, *values), SCALAR)
    if len(values) == 1:
        return log_sum_exp(trace, add(trace, _log(trace, weight), values[0]))
    first, second = values
    return log_sum_exp(
        trace, add(trace, _log(trace, weight), first), add(trace, _log1m(trace, weight), second)
    )


def _is_same(first: Value, second: Value) -> bool:
    return first.array is second.array or np.array_equal(first.array, second.array, equal_nan=True)


@takes_terms
def log_diff_exp(trace: Trace, more: Value, less: Value) -> Value:
    """The difference of two tails on one side of one distribution is the probability of an interval."""
    a, b = more.terms, less.terms
    if a is None and b is None:
        return _difference(trace, more, less)
    if (
        isinstance(a, Call)
        and isinstance(b, Call)
        and a.form is b.form
        and a.left is b.left is None
        and not (more.array.any() or less.array.any())
        and all(_is_same(x, y) and not x.shape for x, y in zip(a.arguments, b.arguments, strict=True))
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

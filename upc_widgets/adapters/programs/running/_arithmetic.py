"""The ways to make a function of values from a function of arrays, each with its own dependencies."""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any
from weakref import WeakSet

import numpy as np

from upc_widgets._types import Array
from upc_widgets.adapters.programs._limits import ProgramError, require_room
from upc_widgets.adapters.programs.running._graph import MINUS, MONOTONE, OTHER, PLUS, SUMMARY
from upc_widgets.adapters.programs.running._terms import opaque, plus, scaled
from upc_widgets.adapters.programs.running._trace import Trace
from upc_widgets.adapters.programs.running._values import SCALAR, Value, draws_first, spread

Function = Callable[..., Value]

# Marks the functions that know what to do with a density. Any other makes it opaque.
TAKES_TERMS: set[Function] = set()
# Marks those that work element by element.
ELEMENTWISE: WeakSet[Function] = WeakSet()
COMPUTED = "goes through a calculation that is not a sum or a mixture"


def takes_terms(function: Function) -> Function:
    TAKES_TERMS.add(function)
    return function


def elementwise(function: Function) -> Function:
    ELEMENTWISE.add(function)
    return function


def common_shape(values: Sequence[Value]) -> tuple[int, ...]:
    shapes = {value.shape for value in values} - {()}
    if len(shapes) > 1:
        found = " and ".join(str(list(value.shape)) for value in values if value.shape)
        raise ProgramError(f"the sizes {found} do not match. Check that these are the data that were fitted.")
    return shapes.pop() if shapes else ()


def each(function: Callable[..., Any], *hows: int, real: bool = True) -> Function:
    """Element by element. `hows` says how the result follows from the first arguments."""
    first, second = (*hows, OTHER, OTHER)[:2]

    def apply(trace: Trace, *values: Value) -> Value:
        arrays = [v.array.astype(float) if real and v.array.dtype.kind == "i" else v.array for v in values]
        if len(values) == 2 and arrays[0].ndim == arrays[1].ndim == 1:
            nodes, kind = trace.pair(values[0].nodes, first, values[1].nodes, second), SCALAR
        elif len(values) == 1 and arrays[0].ndim == 1:
            nodes, kind = trace.pair(values[0].nodes, first), SCALAR
        else:
            shape, kind = common_shape(values), max(value.kind for value in values)
            require_room(math.prod(shape), max(array.shape[-1] for array in arrays))
            ways = (first, second, *(OTHER,) * len(values))
            nodes = trace.derive(shape, *((v.nodes, how) for v, how in zip(values, ways, strict=False)))
        if len(arrays) != getattr(function, "nin", len(arrays)):
            raise TypeError  # NumPy would write its result into the extra argument.
        result = function(*arrays)
        return Value(result.astype(np.int64) if result.dtype.kind == "b" else result, nodes, kind)

    return elementwise(apply)


def monotone(function: Callable[..., Any]) -> Function:
    return each(function, MONOTONE)


def reduced(function: Callable[..., Any], how: int = OTHER) -> Function:
    """From all the elements to one number. The function takes an `axis`."""

    def apply(trace: Trace, value: Value) -> Value:
        flat = value.array.reshape(-1, value.array.shape[-1])
        is_summary = how == SUMMARY and not value.varies
        return Value(function(flat, axis=0), trace.join(value.nodes, how=SUMMARY if is_summary else OTHER))

    return apply


def whole(function: Callable[..., Any], kind: int | None = None) -> Function:
    """Every element from every element. The function has draws first. The default kind is the first's."""

    def apply(trace: Trace, *values: Value) -> Value:
        result = np.moveaxis(function(*(draws_first(value.array) for value in values)), 0, -1)
        node = trace.join(*(value.nodes for value in values))
        return Value(result, spread(node, result.shape[:-1]), values[0].kind if kind is None else kind)

    return apply


def rearranged(function: Callable[..., Array], kind: int, *values: Value) -> Value:
    """Elements moved about, which stay what they were. The function must leave the last axis alone."""
    width = max((value.array.shape[-1] for value in values), default=1)
    if len(values) > 1:
        require_room(sum(value.array[..., 0].size for value in values), width)
    array = function(*(np.broadcast_to(value.array, (*value.shape, width)) for value in values))
    nodes = function(*(np.asarray(value.nodes, np.int32)[..., None] for value in values))[..., 0]
    terms = None
    if any(value.terms is not None for value in values):
        terms = function(*(term_array(value)[..., None] for value in values))[..., 0]
    if array.ndim == 1:
        return Value(array, int(nodes), kind, None if terms is None else terms.item())
    return Value(array, nodes, kind, terms)


def term_array(value: Value) -> Array:
    return value.terms if isinstance(value.terms, np.ndarray) else np.full(value.shape, value.terms, object)


def product(trace: Trace, left: Value, right: Value, kind: int) -> Value:
    """A matrix product. A vector is a row on the left, and a column on the right."""
    a = left.array if left.array.ndim == 3 else left.array[None]
    b = right.array if right.array.ndim == 3 else right.array[:, None]
    (n, k, a_width), (inner, m, b_width) = a.shape, b.shape
    if k != inner:
        raise ProgramError(
            f"the sizes {list(left.shape)} and {list(right.shape)} cannot be multiplied. Check that these "
            "are the data that were fitted."
        )
    require_room(n * m, max(a_width, b_width))
    if a_width == 1:
        array = (a[..., 0] @ b.reshape(k, m * b_width)).reshape(n, m, b_width)
    elif n * m == 1:
        array = (a[0] * b[:, 0]).sum(axis=0)[None, None]
    else:
        a, b = (np.ascontiguousarray(draws_first(x)) for x in (a, b))
        array = np.moveaxis(a @ b, 0, -1)
    shape = left.shape[:-1] + right.shape[1:]
    if not shape:
        return Value(array[0, 0], trace.join(left.nodes, right.nodes))
    rows, columns = trace.across(left.nodes.reshape(n, k), 1), trace.across(right.nodes.reshape(k, m).T, 1)
    nodes = trace.derive((n, m), (rows[:, None], OTHER), (columns, OTHER))
    return Value(array.reshape(*shape, array.shape[-1]), nodes.reshape(shape), kind)


_add = each(np.add, PLUS, PLUS, real=False)
_subtract = each(np.subtract, PLUS, MINUS, real=False)
_multiply = each(np.multiply, MONOTONE, MONOTONE, real=False)
_negate = each(np.negative, MINUS, real=False)
_divide = each(np.divide, MONOTONE, MONOTONE)
_sum = reduced(np.sum)


def _with_terms(result: Value, combine: Callable[..., Any], *arguments: Any) -> Value:
    is_many = any(isinstance(argument, np.ndarray) for argument in arguments) or result.shape
    if is_many:
        boxed = [x if isinstance(x, np.ndarray) else np.full(result.shape, x, object) for x in arguments]
        result.terms = np.frompyfunc(combine, len(boxed), 1)(*boxed)
    else:
        result.terms = combine(*arguments)
    return result


@elementwise
@takes_terms
def add(trace: Trace, a: Value, b: Value) -> Value:
    result = _add(trace, a, b)
    return result if a.terms is None and b.terms is None else _with_terms(result, plus, a.terms, b.terms)


@elementwise
@takes_terms
def negate(trace: Trace, a: Value) -> Value:
    result = _negate(trace, a)
    return result if a.terms is None else _with_terms(result, scaled, a.terms, -1.0)


@elementwise
@takes_terms
def subtract(trace: Trace, a: Value, b: Value) -> Value:
    return _subtract(trace, a, b) if a.terms is None and b.terms is None else add(trace, a, negate(trace, b))


@elementwise
@takes_terms
def multiply(trace: Trace, a: Value, b: Value) -> Value:
    if a.terms is None and b.terms is None:
        return _multiply(trace, a, b)
    if a.terms is None:
        a, b = b, a
    if b.terms is not None or b.varies:
        return opaque(trace, "is multiplied by something that varies by draw", (a, b))
    weights = b.array[..., 0] if b.shape else b.array.item()
    return _with_terms(_multiply(trace, a, b), scaled, a.terms, weights, b.nodes)


@elementwise
@takes_terms
def divide(trace: Trace, a: Value, b: Value) -> Value:
    if b.terms is not None:
        return opaque(trace, COMPUTED, (a, b))
    return (
        _divide(trace, a, b) if a.terms is None else multiply(trace, a, Value(1 / b.array, b.nodes, b.kind))
    )


@takes_terms
def total(trace: Trace, value: Value) -> Value:
    result = _sum(trace, value)
    if value.terms is not None:
        result.terms = reduce(plus, term_array(value).flat, None)
    return result


_power, _odd_power = each(np.power), each(np.power, MONOTONE)


@elementwise
def power(trace: Trace, base: Value, exponent: Value) -> Value:
    """An even power folds its base over, unless no value is negative."""
    is_monotone = not (base.varies or exponent.varies) and (base.array >= 0).all() and exponent.array.all()
    return (_odd_power if is_monotone else _power)(trace, base, exponent)


choose = each(lambda condition, yes, no: np.where(condition != 0, yes, no), real=False)

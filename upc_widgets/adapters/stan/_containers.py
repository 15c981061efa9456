"""Stan's functions that make, measure and rearrange arrays, vectors and matrices."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from upc_widgets._types import Array
from upc_widgets.adapters.programs._limits import ProgramError, require_room
from upc_widgets.adapters.programs.running._arithmetic import Function, rearranged, takes_terms
from upc_widgets.adapters.programs.running._graph import SIZE
from upc_widgets.adapters.programs.running._indexing import Span, Subscript, locate, take
from upc_widgets.adapters.programs.running._trace import Trace
from upc_widgets.adapters.programs.running._values import MATRIX, ROW, SCALAR, VECTOR, Value, constant

_ALL = Span(None, None)


def sizes_of(*values: Value) -> tuple[int, ...]:
    shape = tuple(value.whole() for value in values)
    if any(size < 0 for size in shape):
        raise ProgramError(f"the size {list(shape)} is negative. Check the data.")
    for elements in (*shape, math.prod(shape)):
        require_room(elements)
    return shape


def as_matrix(value: Value) -> Value:
    if value.kind in (VECTOR, ROW):
        axis = int(value.kind == VECTOR)
        return rearranged(lambda x: np.expand_dims(x, axis), MATRIX, value)
    return Value(value.array, value.nodes, MATRIX, value.terms)


def _flat(value: Value, kind: int, by_columns: bool) -> Value:
    """A matrix is read down its columns, and an array along its last axis."""
    return rearranged(
        lambda x: (x.swapaxes(-2, -3) if by_columns else x).reshape(-1, x.shape[-1]), kind, value
    )


def _to_matrix(_: Trace, value: Value, *sizes: Value) -> Value:
    if not sizes:
        return (as_matrix(value) if len(value.shape) == 1 else Value(value.array, value.nodes, MATRIX)).real()
    rows, columns = sizes_of(*sizes[:2])
    flat = _flat(value, VECTOR, value.kind == MATRIX)
    if len(sizes) == 3 and not sizes[2].whole():
        if value.kind == MATRIX:
            flat = _flat(value, VECTOR, False)
        return rearranged(lambda x: x.reshape(rows, columns, x.shape[-1]), MATRIX, flat).real()
    return rearranged(lambda x: x.reshape(columns, rows, x.shape[-1]).swapaxes(0, 1), MATRIX, flat).real()


def _repeated(value: Value, shape: tuple[int, ...], kind: int) -> Value:
    require_room(math.prod(shape), value.array.shape[-1])
    return rearranged(lambda x: np.broadcast_to(x, (*shape, x.shape[-1])), kind, value)


def _rep_matrix(_: Trace, value: Value, *sizes: Value) -> Value:
    shape = sizes_of(*sizes)
    if value.kind == SCALAR:
        return _repeated(value.real(), shape, MATRIX)
    shape = (*value.shape, *shape) if value.kind == VECTOR else (*shape, *value.shape)
    return _repeated(as_matrix(value), shape, MATRIX)


def _appended(axis: int, own: int) -> Function:
    def append(_: Trace, *values: Value) -> Value:
        if all(value.kind in (SCALAR, own) for value in values):
            return rearranged(lambda *xs: np.concatenate([np.atleast_2d(x) for x in xs]), own, *values).real()
        return rearranged(lambda *xs: np.concatenate(xs, axis), MATRIX, *map(as_matrix, values))

    return takes_terms(append)


def transpose(_: Trace, value: Value) -> Value:
    if value.kind == MATRIX:
        return rearranged(lambda x: x.swapaxes(0, 1), MATRIX, value)
    return Value(value.array, value.nodes, {VECTOR: ROW, ROW: VECTOR}.get(value.kind, SCALAR), value.terms)


def _row_literal(_: Trace, *values: Value) -> Value:
    if not values:
        return constant(np.zeros(0), ROW)
    return rearranged(lambda *xs: np.stack(xs), MATRIX if values[0].shape else ROW, *values).real()


def _span(start: Value, length: Value) -> Span:
    return Span(start, Value(start.array + length.array - 1, length.nodes))


def _part(subscripts: Callable[..., list[Subscript]]) -> Function:
    return lambda trace, value, *rest: take(trace, value, locate(value, subscripts(value, *rest)))


def _diag_matrix(_: Trace, value: Value) -> Value:
    require_room(value.shape[0] ** 2, value.array.shape[-1])

    def diagonal(x: Array) -> Array:
        matrix = np.zeros((len(x), *x.shape), x.dtype)
        matrix[np.diag_indices(len(x))] = x
        return matrix

    return rearranged(diagonal, MATRIX, value.real())


def _from_lower(x: Array) -> Array:
    return np.where(np.tri(len(x), dtype=bool)[..., None], x, x.swapaxes(0, 1))


def _made(kind: int, make: Callable[..., Any]) -> Function:
    """From a length, and then numbers."""

    def run(trace: Trace, length: Value, *others: Value) -> Value:
        made = make(*sizes_of(length), *(other.array.item() for other in others))
        return constant(made, kind, trace.join(*(other.nodes for other in others)))

    return run


def _spaced_integers(n: int, low: int, high: int) -> Array:
    """Stan keeps the steps equal, so it may stop short of `high`, or repeat values."""
    if n <= high - low + 1:
        return np.asarray(low + np.arange(n) * ((high - low) // (n - 1)) if n > 1 else np.full(n, high))
    return np.asarray(low + np.arange(n) // -(-n // (high - low + 1)))


def _size(measure: Callable[[Value], Any]) -> Function:
    return takes_terms(lambda _, value: constant(np.array(measure(value), np.int64), node=SIZE))


def _sides(value: Value) -> tuple[int, ...]:
    return {VECTOR: (*value.shape, 1), ROW: (1, *value.shape)}.get(value.kind, value.shape)


SIZES: dict[str, Function] = {
    "size": _size(
        lambda x: math.prod(x.shape) if x.kind == MATRIX and len(x.shape) == 2 else (*x.shape, 1)[0]
    ),
    "num_elements": _size(lambda x: math.prod(x.shape)),
    "dims": _size(lambda x: _sides(x)),
    "rows": _size(lambda x: _sides(x)[0]),
    "cols": _size(lambda x: _sides(x)[1]),
}

_FILLINGS: dict[str, Callable[..., Any]] = {
    "zeros": np.zeros,
    "ones": np.ones,
    "one_hot": lambda n, k: (np.arange(1, n + 1) == k).astype(float),
    "linspaced": lambda n, low, high: np.linspace(low, high, n) if n != 1 else np.full(1, float(high)),
}


def _integers(make: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *numbers: make(*numbers).astype(np.int64)


CONTAINER_FUNCTIONS: dict[str, Function] = {
    **SIZES,
    **{
        f"{filling}_{name}": _made(kind, make)
        for filling, make in _FILLINGS.items()
        for name, kind in {"array": SCALAR, "vector": VECTOR, "row_vector": ROW}.items()
    },
    **{f"{filling}_int_array": _made(SCALAR, _integers(make)) for filling, make in _FILLINGS.items()},
    "linspaced_int_array": _made(SCALAR, _spaced_integers),
    "uniform_simplex": _made(VECTOR, lambda n: np.full(n, 1 / n)),
    "identity_matrix": lambda _, n: constant(np.eye(sizes_of(n, n)[0]), MATRIX),
    "{}": takes_terms(lambda _, *values: rearranged(lambda *xs: np.stack(xs), values[0].kind, *values)),
    "[]": takes_terms(_row_literal),
    "transpose": takes_terms(transpose),
    "to_vector": takes_terms(lambda _, x: _flat(x, VECTOR, x.kind == MATRIX).real()),
    "to_row_vector": takes_terms(lambda _, x: _flat(x, ROW, x.kind == MATRIX).real()),
    "to_array_1d": takes_terms(lambda _, x: _flat(x, SCALAR, x.kind == MATRIX)),
    "to_array_2d": lambda _, x: Value(x.array, x.nodes),
    "to_matrix": _to_matrix,
    "rep_array": lambda _, x, *sizes: _repeated(x, (*sizes_of(*sizes), *x.shape), x.kind),
    "rep_vector": lambda _, x, n: _repeated(x.real(), sizes_of(n), VECTOR),
    "rep_row_vector": lambda _, x, n: _repeated(x.real(), sizes_of(n), ROW),
    "rep_matrix": _rep_matrix,
    "append_row": _appended(0, VECTOR),
    "append_col": _appended(1, ROW),
    "append_array": lambda _, a, b: rearranged(lambda *xs: np.concatenate(xs), a.kind, a, b),
    "reverse": lambda _, x: rearranged(lambda a: a[::-1], x.kind, x),
    "diagonal": lambda _, x: rearranged(lambda a: np.diagonal(a).T, VECTOR, x),
    "diag_matrix": _diag_matrix,
    "symmetrize_from_lower_tri": lambda _, x: rearranged(_from_lower, MATRIX, x),
    "head": _part(lambda _, n: [Span(None, n)]),
    "tail": _part(lambda x, n: [Span(Value(x.shape[0] + 1 - n.array, n.nodes), None)]),
    "segment": _part(lambda _, i, n: [_span(i, n)]),
    "row": _part(lambda _, i: [i]),
    "col": _part(lambda _, j: [_ALL, j]),
    "sub_row": _part(lambda _, i, j, n: [i, _span(j, n)]),
    "sub_col": _part(lambda _, i, j, n: [_span(i, n), j]),
    "block": _part(lambda _, i, j, rows, columns: [_span(i, rows), _span(j, columns)]),
}

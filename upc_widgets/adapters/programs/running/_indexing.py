"""Reading and writing parts of a value. Several lists of indices select their outer product."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from upc_widgets.adapters.programs._limits import ProgramError, require_room
from upc_widgets.adapters.programs.running._graph import CONSTANT, INDEX, OTHER, SAME, Nodes
from upc_widgets.adapters.programs.running._trace import Trace
from upc_widgets.adapters.programs.running._values import (
    MATRIX,
    RANKS,
    ROW,
    SCALAR,
    VECTOR,
    UnknownError,
    Value,
    spread,
)


class Span(NamedTuple):
    low: Value | None
    high: Value | None


Subscript = Value | Span


class Part(NamedTuple):
    key: Any
    shape: tuple[int, ...]
    kind: int
    # The nodes of the indices, each shaped to broadcast against the part.
    nodes: list[Nodes]
    # Whether `key` keeps an axis for each single index.
    is_outer: bool = False


def _outside(index: object, length: int) -> ProgramError:
    return ProgramError(
        f"the index {index} is not a whole number from 1 to {length}. Check that these are the data that "
        "were fitted, and that they count from 1."
    )


def _axis(subscript: Subscript, length: int) -> tuple[Any, Nodes, Nodes]:
    if isinstance(subscript, Span):
        low, high = subscript
        start, stop = 1 if low is None else low.whole(), length if high is None else high.whole()
        if start <= stop and (start < 1 or stop > length):
            raise _outside(start if start < 1 else stop, length)
        ends = [CONSTANT if end is None else end.nodes for end in subscript]
        return slice(start - 1, stop) if start <= stop else slice(0, 0), ends[0], ends[1]
    if subscript.varies or subscript.array.ndim > 2:
        raise UnknownError("an index that varies by draw")
    if subscript.array.ndim == 1:
        index = subscript.array.item()
        if not 1 <= index <= length or index % 1:
            raise _outside(index, length)
        return int(index) - 1, subscript.nodes, CONSTANT
    indices = subscript.array[:, 0]
    if (wrong := ~((indices >= 1) & (indices <= length) & (indices % 1 == 0))).any():
        raise _outside(indices[wrong][0], length)
    return indices.astype(np.intp) - 1, subscript.nodes, CONSTANT


def locate(value: Value, subscripts: Sequence[Subscript]) -> Part:
    full = value.shape
    if len(subscripts) > len(full):
        raise ProgramError(f"a value has more indices, {len(subscripts)}, than dimensions, {len(full)}.")
    keys, nodes, lists = [], [], []
    shape: list[int] = []
    for subscript, length in zip(subscripts, full, strict=False):
        key, node, other = _axis(subscript, length)
        keys.append(key)
        if isinstance(key, np.ndarray):
            lists.append((len(shape), node))
            shape.append(len(key))
            continue
        if node or other:
            nodes += [node, other] if other else [node]
        if isinstance(key, slice):
            shape.append(key.stop - key.start)
    shape += full[len(keys) :]
    nodes += [node.reshape(-1, *(1,) * (len(shape) - axis - 1)) for axis, node in lists]
    kind = value.kind
    if own := RANKS[kind]:
        single = [axis < len(keys) and type(keys[axis]) is int for axis in range(len(full) - own, len(full))]
        if any(single):
            kind = SCALAR if all(single) or kind != MATRIX else ROW if single[0] else VECTOR
    if not lists:
        return Part(tuple(keys), tuple(shape), kind, nodes)
    require_room(math.prod(shape), value.array.shape[-1])
    ranges = [np.arange(k.start, k.stop) if isinstance(k, slice) else np.atleast_1d(k) for k in keys]
    return Part(np.ix_(*ranges), tuple(shape), kind, nodes, is_outer=True)


def _chosen_by(trace: Trace, nodes: Nodes, part: Part) -> Nodes:
    if not part.nodes:
        return nodes
    return trace.derive(part.shape, (nodes, SAME), *((index, INDEX) for index in part.nodes))


def take(trace: Trace, value: Value, part: Part) -> Value:
    array, nodes = value.array[part.key], value.nodes[part.key]
    terms = None if value.terms is None else value.terms[part.key]
    if part.is_outer:
        array, nodes = array.reshape(*part.shape, array.shape[-1]), nodes.reshape(part.shape)
        terms = None if terms is None else terms.reshape(part.shape)
    elif value.is_private:
        array, nodes = array.copy(), nodes.copy() if part.shape else nodes
        terms = terms.copy() if isinstance(terms, np.ndarray) else terms
    if isinstance(terms, np.ndarray) and all(term is None for term in terms.flat):
        terms = None
    return Value(array, _chosen_by(trace, nodes if part.shape else int(nodes), part), part.kind, terms)


def put(trace: Trace, held: Value, part: Part, new: Value) -> Value:
    """The variable's value with a part replaced, in place where nothing else holds it."""
    if new.shape and new.shape != part.shape:
        raise ProgramError(
            f"a value of size {list(new.shape)} is assigned to one of size {list(part.shape)}."
        )
    width = max(held.array.shape[-1], new.array.shape[-1])
    dtype = held.array.dtype if new.is_integer else new.array.dtype
    if not held.is_private or width > held.array.shape[-1] or dtype != held.array.dtype:
        require_room(held.nodes.size, width)
        array = np.empty((*held.shape, width), dtype)
        array[...] = held.array
        held = Value(array, held.nodes.copy(), held.kind, None if held.terms is None else held.terms.copy())
        held.is_private = True
    array, nodes, terms = new.array, _chosen_by(trace, new.nodes, part), new.terms
    if part.is_outer:
        shape = held.nodes[part.key].shape
        array = array.reshape(*shape, array.shape[-1]) if new.shape else array
        nodes, terms = (x.reshape(shape) if isinstance(x, np.ndarray) else x for x in (nodes, terms))
    held.array[part.key], held.nodes[part.key] = array, nodes
    if terms is not None and held.terms is None:
        held.terms = np.full(held.shape, None, object)
    if held.terms is not None:
        held.terms[part.key] = terms
    return held


def is_random(subscript: Subscript) -> bool:
    return isinstance(subscript, Value) and subscript.varies


def pick(trace: Trace, candidates: Value, indices: Sequence[Value]) -> Value:
    """From the first axes, the element that each draw's own indices name. It is NaN if they name none."""
    if any(index.shape for index in indices):
        raise UnknownError("a list of indices that varies by draw")
    array = np.broadcast_to(candidates.array, (*candidates.shape, trace.width))
    is_valid = np.ones(trace.width, bool)
    for index, length in zip(indices, candidates.shape, strict=False):
        is_valid &= (index.array >= 1) & (index.array <= length)
        if (wrong := ~is_valid & ~np.isnan(index.array))[: trace.columns.n_draws].any():
            raise _outside(index.array[wrong][0], length)
    keys = [np.where(is_valid, np.round(index.array), 1).astype(np.intp) - 1 for index in indices]
    key: Any = (*keys, ..., np.arange(trace.width))
    picked = array[key]
    picked = np.moveaxis(picked, 0, -1) if picked.ndim > 1 else picked
    shape = picked.shape[:-1]
    chooser = spread(trace.join(*(index.nodes for index in indices)), shape)
    among = trace.across(np.moveaxis(candidates.nodes.reshape(-1, *shape), 0, -1), 1)
    return Value(np.where(is_valid, picked, np.nan), trace.derive(shape, (among, OTHER), (chooser, OTHER)))

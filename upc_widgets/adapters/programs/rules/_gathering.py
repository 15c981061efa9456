"""One law for a variable, from the pieces that different statements give it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from upc_widgets._types import Array, FloatArray, IntArray
from upc_widgets.adapters._law import Law, UnsupportedError
from upc_widgets.adapters.programs.rules._context import Piece


def _structure(law: Law) -> Any:
    return law.family, tuple(x.shape[2:] for x in law.arguments), tuple(map(_structure, law.parts))


def _end_to_end(laws: Sequence[Law], counts: Sequence[int]) -> Law:
    def join(*arrays: FloatArray) -> FloatArray:
        if all(
            x.shape[1] == 1 and (x is arrays[0] or np.array_equal(x, arrays[0], equal_nan=True))
            for x in arrays
        ):
            return arrays[0]
        width = max(map(len, arrays))
        wide = (np.broadcast_to(x, (width, n, *x.shape[2:])) for x, n in zip(arrays, counts, strict=True))
        return np.concatenate(list(wide), axis=1)

    if len(laws) == 1:
        return laws[0]
    parts = tuple(_end_to_end(alike, counts) for alike in zip(*(law.parts for law in laws), strict=True))
    return replace(laws[0], arguments=tuple(map(join, *(law.arguments for law in laws))), parts=parts)


def _laid_out(
    laws: Sequence[Law], positions: Sequence[IntArray], shape: tuple[int, ...], usable: Array
) -> Law:
    """Positions that have no row of their own borrow one, so that their arguments are valid."""
    law, flat = _end_to_end(laws, list(map(len, positions))), np.concatenate(positions)
    rows = np.flatnonzero(usable[flat])
    lookup = np.full(math.prod(shape), rows[0])
    lookup[flat[rows]] = rows
    is_in_order = len(flat) == len(lookup) and (lookup == np.arange(len(lookup))).all()

    def lay_out(x: FloatArray) -> FloatArray:
        if x.shape[1] == 1:
            return x.reshape(len(x), *(1,) * len(shape), *x.shape[2:])
        return (x if is_in_order else x[:, lookup]).reshape(len(x), *shape, *x.shape[2:])

    return law.map(lay_out)


def gathered(pieces: Sequence[Piece], shape: tuple[int, ...], usable: Array) -> Law:
    """`shape` is that of the rows, and `usable` says which of them, in flat order, will be scored."""
    groups: dict[Any, tuple[list[Law], list[IntArray]]] = {}
    for piece in pieces:
        if piece.law is None:
            name = piece.batch.form.name if piece.batch else ""
            raise UnsupportedError(f"its distribution, {name} on {piece.place}, is not covered")
        if usable[piece.positions].any():
            laws, positions = groups.setdefault(_structure(piece.law), ([], []))
            laws.append(piece.law)
            positions.append(piece.positions)
    parts = tuple(_laid_out(laws, positions, shape, usable) for laws, positions in groups.values())
    if len(parts) == 1:
        return parts[0]
    if any(piece.event for piece in pieces):
        raise UnsupportedError(f"it has distributions of different families, as on {pieces[-1].place}")
    # Each element takes its own family with certainty.
    which = np.zeros(math.prod(shape), np.intp)
    for number, (_, positions) in enumerate(groups.values()):
        which[np.concatenate(positions)] = number
    return Law("mixture", (np.eye(len(parts))[which].reshape(1, *shape, -1),), parts)

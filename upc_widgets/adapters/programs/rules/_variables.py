"""Each variable's values and law, as the adapters share them."""

import math
from dataclasses import replace

import numpy as np

from upc_widgets._errors import quoted
from upc_widgets._types import BoolArray, FloatArray
from upc_widgets.adapters._lags import holds_the_past
from upc_widgets.adapters._law import UnsupportedError
from upc_widgets.adapters._reading import Variable
from upc_widgets.adapters.programs.rules._ancestry import DEPENDED, PRIOR
from upc_widgets.adapters.programs.rules._context import Context, Piece, at_columns
from upc_widgets.adapters.programs.rules._gathering import gathered
from upc_widgets.adapters.programs.running._forms import normalised
from upc_widgets.adapters.programs.running._trace import Owner
from upc_widgets.adapters.programs.running._values import draws_first


def _rows(owner: Owner, pieces: list[Piece]) -> tuple[tuple[int, ...], BoolArray]:
    """The shape of the rows, and which of them, in flat order, have a law."""
    if len({piece.event for piece in pieces}) > 1:
        raise UnsupportedError(f"it has distributions of different families, as on {pieces[-1].place}")
    shape = owner.shape[: len(owner.shape) - pieces[0].event]
    is_covered = np.zeros(math.prod(shape), bool)
    for piece in pieces:
        is_covered[piece.positions] = True
    return shape, is_covered


def _is_coded(piece: Piece) -> bool:
    return piece.batch is not None and piece.batch.form.is_coded


def _latent_names(context: Context, name: str, pieces: list[Piece]) -> tuple[str, ...]:
    ancestry = context.ancestry
    reached = ancestry.behind([piece.parents for piece in pieces], DEPENDED | {PRIOR})
    return tuple(
        owner.name for owner in ancestry.owners_in(reached & ancestry.is_latent) if owner.name != name
    )


def covered(owner: Owner, pieces: list[Piece]) -> BoolArray:
    shape, is_covered = _rows(owner, pieces)
    return is_covered.reshape(shape)


def parameter(context: Context, owner: Owner, pieces: list[Piece]) -> Variable:
    """With all the columns, and before its constraint."""
    shape, is_covered = _rows(owner, pieces)
    values = draws_first(owner.array)
    if any(map(_is_coded, pieces)):
        shift = np.zeros(is_covered.size)
        for piece in filter(_is_coded, pieces):
            shift[piece.positions] = 1
        values = values - shift.reshape(shape)
    law = gathered(pieces, shape, is_covered)
    return Variable(owner.name, False, law, values, ancestors=_latent_names(context, owner.name, pieces))


def finished(context: Context, variable: Variable, is_covered: BoolArray) -> Variable:
    """A parameter in the draws alone, without the elements that have no prior or were skipped."""
    name, draws = variable.name, slice(context.trace.columns.n_draws)
    mask, notes = is_covered, context.notes.get(name, [])
    is_elementwise = mask.shape == variable.values.shape[1:] and variable.law.family != "zero_sum_normal"
    is_elementwise &= not (variable.constraint and variable.constraint.order)
    if name in context.partly:
        is_skipped, reason = context.partly[name]
        if not is_elementwise or not (mask & ~is_skipped).any():
            raise UnsupportedError(reason)
        if lost := np.count_nonzero(mask & is_skipped):
            notes = [
                *notes,
                f"Skipped {lost} of the {mask.size} elements of {quoted(name)}, because {reason}.",
            ]
        mask = mask & ~is_skipped
    values, law, constraint = variable.values[draws], at_columns(variable.law, draws), variable.constraint
    if constraint:
        lower, upper = (x[draws] if np.ndim(x) else x for x in (constraint.lower, constraint.upper))
        constraint = replace(constraint, lower=lower, upper=upper)
    variable = replace(variable, values=values, law=law, constraint=constraint, notes=tuple(notes))
    if mask.all():
        return variable
    if is_elementwise:
        return replace(variable, mask=mask)
    # Only some of its vectors have a prior.
    law = law.map(lambda x: np.broadcast_to(x, (len(x), *mask.shape, *x.shape[1 + mask.ndim :]))[:, mask])
    return replace(
        variable, values=values[:, mask], law=law, axes={"position": np.flatnonzero(mask), "component": None}
    )


def _end_to_end(pieces: list[Piece], name: str) -> tuple[list[Piece], dict[str, int]]:
    """The variable's own rows in their order, and then the censored rows that are added to it."""
    own = [piece for piece in pieces if piece.added_as is None]
    positions = np.sort(np.concatenate([np.zeros(0, np.intp), *(piece.positions for piece in own)]))
    placed = [replace(piece, positions=np.searchsorted(positions, piece.positions)) for piece in own]
    parts = {name: len(positions)}
    for piece in sorted((piece for piece in pieces if piece.added_as), key=lambda piece: str(piece.added_as)):
        start, part = sum(parts.values()), str(piece.added_as)
        placed.append(replace(piece, positions=start + np.arange(len(piece.positions))))
        parts[part] = parts.get(part, 0) + len(piece.positions)
    return placed, parts


def _depends_on_past(context: Context, pieces: list[Piece], values: FloatArray) -> bool:
    ancestry = context.ancestry
    reached = ancestry.behind([piece.parents for piece in pieces])
    if any(reached[piece.targets].any() for piece in pieces):
        return True
    others = ancestry.owners_in(reached & ancestry.is_datum)
    return any(holds_the_past(other.array[..., 0], values, least_lag=1) for other in others)


def data(context: Context, owner: Owner, pieces: list[Piece]) -> Variable:
    parts: dict[str, int] = {}
    shape: tuple[int, ...]
    own: tuple[int, ...]
    if any(piece.added_as for piece in pieces):
        pieces, parts = _end_to_end(pieces, owner.name)
        shape, own = (sum(parts.values()),), ()
        is_covered = np.ones(shape, bool)
    else:
        shape, is_covered = _rows(owner, pieces)
        own = owner.shape[len(shape) :]
    law = at_columns(gathered(pieces, shape, is_covered), slice(context.trace.columns.n_draws))
    lower, upper = np.full((2, len(is_covered), *own), np.nan)
    for piece in pieces:
        lower[piece.positions] = piece.values
        upper[piece.positions] = piece.values if piece.upper is None else piece.upper
    lower, upper = (x.reshape(1, *shape, *own) for x in (lower, upper))
    is_censored = any(piece.upper is not None for piece in pieces)
    categories: tuple[str, ...] = ()
    if all(map(_is_coded, pieces)) and law.family != "mixture" and not is_censored:
        count = max(piece.batch.arguments[-1].array.shape[-1] for piece in pieces if piece.batch)
        is_ordered = pieces[0].batch is not None and pieces[0].batch.form.name.startswith("ordered")
        categories = tuple(str(k) for k in range(1, count + is_ordered + 1))
    return Variable(
        owner.name,
        True,
        law,
        normalised(lower)
        if law.family == "dirichlet" and np.allclose(lower.sum(-1), 1, atol=1e-4)
        else lower,
        upper=upper if is_censored else None,
        ancestors=_latent_names(context, owner.name, pieces),
        notes=tuple(context.notes.get(owner.name, ())),
        depends_on_past=_depends_on_past(context, pieces, lower[0]),
        categories=categories,
        parts=parts,
    )

"""Giving each density to the variable that it is a distribution of, or setting it loose."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from upc_widgets._errors import quoted
from upc_widgets._types import BoolArray, IntArray
from upc_widgets.adapters.programs.rules._ancestry import (
    BY_VALUE,
    COMPUTED,
    DEPENDED,
    LIKELIHOOD,
    PRIOR,
    SELECTION,
    Ancestry,
)
from upc_widgets.adapters.programs.rules._batches import Batch, tidy
from upc_widgets.adapters.programs.rules._context import Context, Loose, Piece, is_fixed, rows_of
from upc_widgets.adapters.programs.rules._lefts import Origins, asides, is_monotone
from upc_widgets.adapters.programs.running._forms import shifted
from upc_widgets.adapters.programs.running._graph import CONTROL, INDEX, SUMMARY, Nodes
from upc_widgets.adapters.programs.running._terms import Opaque

_WEIGHTS_SLACK = 1e-3


def vector_positions(batch: Batch, origins: Origins, ancestry: Ancestry) -> IntArray | None:
    """Where each of a batch's vectors or matrices is, if each is a whole one of the same variable."""
    assert batch.left is not None
    named = origins.named[batch.left.nodes]
    if not named.all():
        return None
    owner, size = ancestry.owners[ancestry.owner_of[named.flat[0]]], math.prod(named.shape[1:])
    offsets = (named - owner.start).reshape(len(named), size)
    positions: IntArray = offsets[:, 0] // size
    is_whole = (offsets == positions[:, None] * size + np.arange(size)).all() and offsets.min() >= 0
    is_alike = np.unique(ancestry.is_latent[named]).size == 1 and offsets.max() < owner.nodes.size
    return (
        positions if is_whole and is_alike and owner.shape[-batch.form.event :] == named.shape[1:] else None
    )


def irregular_vectors(batches: Sequence[Batch], origins: Origins, ancestry: Ancestry) -> list[Batch]:
    """The batches of vectors that are not whole ones, or whose variable has other distributions too."""
    families, numbers = defaultdict(set), {}
    for batch in batches:
        if batch.left is not None:
            numbers[batch] = np.unique(ancestry.owner_of[origins.named[batch.left.nodes]]).tolist()
            is_whole = batch.form.event and vector_positions(batch, origins, ancestry) is not None
            for number in numbers[batch]:
                families[number].add(batch.law.family if is_whole and batch.law else None)
    return [
        b for b, found in numbers.items() if b.form.event == 1 and any(None in families[n] for n in found)
    ]


def set_opaque(
    context: Context, place: str, reason: str, uses: list[Nodes], about: list[Nodes], *, may_complete: bool
) -> None:
    """A density of data that cannot be scored is still their likelihood, so the priors hold."""
    ancestry = context.ancestry
    is_prior = bool(ancestry.parameters_of(about))
    is_of_data = not is_prior and bool(ancestry.data_in(about))
    of_parameters = None if is_of_data else f"it is in the density on {place}, and that {reason}"
    context.loose.append(
        Loose(place, uses, of_parameters, about, f"its density on {place} {reason}", may_complete, is_prior)
    )


def set_opaque_terms(context: Context, terms: Sequence[tuple[Opaque, float, int]]) -> None:
    groups: dict[tuple[str, str], tuple[list[Nodes], list[Nodes]]] = {}
    for term, _, control in terms:
        uses, about = groups.setdefault((term.place, term.reason), ([], []))
        uses += [term.uses, control]
        about.append(term.about)
    for (place, reason), (uses, about) in groups.items():
        set_opaque(
            context, place, reason, uses, about, may_complete=not context.ancestry.parameters_of(about)
        )


def _defect(batch: Batch, origins: Origins, context: Context) -> str | None:
    """Why a batch is not a distribution, whatever is on its left."""
    if (batch.weight != 1).any():
        return "has a weight"
    if batch.log_total is not None:
        first, *others = (part.left for part in batch.components if part.left)
        for other in others:
            is_same = np.array_equal(first.array, other.array, equal_nan=True)
            if not is_same or (origins.target(first.nodes) != origins.target(other.nodes)).any():
                return "sums over densities of different values, and so is not a mixture"
        if not is_fixed(batch.log_total, _WEIGHTS_SLACK + context.trace.columns.slack).all():
            return "sums over densities with weights that do not add up to 1"
    if batch.form.event and vector_positions(batch, origins, context.ancestry) is None:
        return "is of a vector or a matrix that is put together from parts"
    return None


class Sorter:
    def __init__(
        self, context: Context, origins: Origins, varies: BoolArray, batches: Sequence[Batch]
    ) -> None:
        self.context, self.origins, self.varies = context, origins, varies
        self.ancestry = ancestry = context.ancestry
        arrays = [owner.nodes for owner in ancestry.owners if owner.nodes.size > 1 and not owner.is_derived]
        self.in_arrays = np.zeros(ancestry.count, bool)
        for nodes in arrays:
            self.in_arrays[nodes] = True
        self.in_arrays &= ancestry.is_datum
        self.on_left = np.zeros(ancestry.count, bool)
        for nodes in (nodes for batch in batches for nodes in batch.subject()):
            self.on_left[origins.root[nodes]] = True

    def sort(self, batch: Batch) -> None:
        assert batch.left is not None
        context, origins, nodes = self.context, self.origins, batch.left.nodes
        if defect := _defect(batch, origins, context):
            uses = [batch.parents, batch.control, *batch.subject()]
            if batch.varies:
                set_opaque(context, batch.place, defect, uses, batch.subject(), may_complete=False)
            return
        root, varies = origins.root[nodes], self.varies[nodes]
        is_parameter = self.ancestry.is_latent[root] & origins.is_same[nodes]
        is_datum = self.ancestry.is_datum[root] & (~varies | origins.is_same[nodes])
        is_made = (root == 0) & (origins.named[nodes] > 0) & ~varies
        if batch.form.is_discrete:
            # Counts and indicators that are made from data are data.
            is_datum |= is_made & self._is_outcome(batch, nodes[is_made])
        elif not batch.form.event:
            is_datum |= self.ancestry.is_datum[root] & (origins.sign[nodes] != 0)
            if is_made.all() and is_monotone(nodes, batch.left.array[0], self.ancestry):
                is_free = not (self.ancestry.behind([nodes], BY_VALUE) & self.on_left).any()
                is_datum |= is_free and self._is_outcome(batch, nodes)
        own_axes = tuple(range(1, nodes.ndim))
        is_parameter, is_datum = (np.asarray(each.all(axis=own_axes)) for each in (is_parameter, is_datum))
        numbers = self.ancestry.owner_of[origins.named[nodes.reshape(len(batch), -1)[:, 0]]]
        for chosen, are_data in ((is_parameter, False), (is_datum, True)):
            for number in np.unique(numbers[chosen]):
                self._give(batch, np.flatnonzero(chosen & (numbers == number)), are_data)
        if (rest := ~(is_parameter | is_datum)).any() and batch.varies:
            self._set_loose(batch, rest)

    def _is_outcome(self, batch: Batch, nodes: IntArray) -> bool:
        # Indicators and tables of counts hold none of the values that they are made from.
        found = (self.ancestry.behind([nodes], kinds) & self.in_arrays for kinds in (BY_VALUE, COMPUTED))
        sources = next(filter(np.any, found), np.zeros(1, bool))
        if (sources & self.ancestry.behind([batch.parents, batch.control])).any():
            for owner in self.ancestry.data_in([nodes]):
                reason = (
                    f"its density on {batch.place} was chosen by, or depends on, the data that it is made "
                    "from"
                )
                self.context.skip(owner.name, reason)
        return bool(sources.any())

    def _give(self, batch: Batch, rows: IntArray, are_data: bool) -> None:
        assert batch.left is not None
        context, origins, nodes = self.context, self.origins, batch.left.nodes[rows]
        named, targets = origins.named[nodes], origins.target(nodes)
        owner = context.owner(int(named.flat[0]))
        positions = (named.reshape(len(rows), -1)[:, 0] - owner.start) // math.prod(nodes.shape[1:])
        law = batch.law and rows_of(batch.law, rows, len(batch))
        piece = Piece(
            batch.place, batch, law, positions, batch.parents[rows], batch.control[rows], nodes, targets
        )
        piece.order = batch.order[rows]
        if are_data:
            piece.values = batch.left.array[0, rows]
            if law and (is_residual := self.varies[nodes] & ~origins.is_same[nodes]).any():
                # The error is the datum less a prediction, so the datum is the prediction plus the error.
                sign = np.where(is_residual, origins.sign[nodes], 1)[None]
                piece.values = np.where(is_residual, owner.array[..., 0].ravel()[positions], piece.values)
                piece.law = tidy(shifted(law, piece.values - sign * batch.left.array[:, rows], sign))
            elif not origins.is_same[nodes].all():
                context.note(
                    owner.name, f"{quoted(owner.name)} is scored as the function of it on {batch.place}."
                )
        context.add(owner.name, piece)
        link(piece, self.ancestry)
        which, edges = asides(nodes.ravel(), origins, self.ancestry)
        kinds, parents = self.ancestry.kinds[edges], self.ancestry.parents[edges]
        chooses = np.isin(kinds, (INDEX, CONTROL))
        for used, kind in ((chooses, SELECTION), (~chooses & (kinds != SUMMARY), LIKELIHOOD)):
            if used.any():
                self.ancestry.add(targets.ravel()[which[used]], parents[used], kind if are_data else PRIOR)

    def _set_loose(self, batch: Batch, rows: BoolArray) -> None:
        assert batch.left is not None
        nodes, place = batch.left.nodes[rows], batch.place
        uses = [batch.parents[rows], batch.control[rows], nodes]
        if self.varies[nodes].any():
            reason = f"it affects the statement on {place}, which has a function of parameters on its left"
            named = self.origins.named[nodes]
            of_data = f"it is on the left of {place} in a function that has parameters too"
            about = [named[~self.varies[named]]]
            self.context.loose.append(Loose(place, uses, reason, about, of_data, is_prior=True))
        elif (self.ancestry.behind([nodes], DEPENDED - {INDEX}) & self.in_arrays).any():
            reason = "is of a function of it that is not elementwise and monotone"
            set_opaque(self.context, place, reason, uses, [nodes], may_complete=False)
        else:
            reason = f"it affects the statement on {place}, which has a constant on its left"
            self.context.loose.append(Loose(place, uses, reason, may_complete=True))


def link(piece: Piece, ancestry: Ancestry) -> None:
    """Make each element a child of its law."""
    targets = piece.targets.reshape(len(piece.targets), -1)
    is_data = piece.values is not None
    ancestry.add(targets, piece.parents[:, None], LIKELIHOOD if is_data else PRIOR)
    ancestry.add(targets, piece.control[:, None], SELECTION if is_data else PRIOR)

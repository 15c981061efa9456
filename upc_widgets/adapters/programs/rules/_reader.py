"""The rules in their order, from a program's batches to a `Reading`."""

from collections.abc import Sequence

import numpy as np

from upc_widgets._errors import quoted
from upc_widgets._types import BoolArray
from upc_widgets.adapters._law import UnsupportedError
from upc_widgets.adapters._reading import Data, Reading, Variable
from upc_widgets.adapters.programs.rules import _tails as tails
from upc_widgets.adapters.programs.rules import _validity as validity
from upc_widgets.adapters.programs.rules import _variables as variables
from upc_widgets.adapters.programs.rules._ancestry import COMPUTED, GENERATED, Ancestry
from upc_widgets.adapters.programs.rules._batches import Batch
from upc_widgets.adapters.programs.rules._context import Context
from upc_widgets.adapters.programs.rules._domains import implied_bounds
from upc_widgets.adapters.programs.rules._lefts import Origins, origins_of
from upc_widgets.adapters.programs.rules._priors import Priors, SoftSum, soft_sum
from upc_widgets.adapters.programs.rules._splitting import can_split, split
from upc_widgets.adapters.programs.rules._statements import Sorter, irregular_vectors, set_opaque_terms
from upc_widgets.adapters.programs.running._graph import SAVED
from upc_widgets.adapters.programs.running._terms import Opaque
from upc_widgets.adapters.programs.running._trace import Trace


def _surveyed(trace: Trace, batches: Sequence[Batch]) -> tuple[Ancestry, BoolArray, Origins]:
    ancestry = Ancestry(trace)
    varies = ancestry.ahead(
        [np.flatnonzero(ancestry.is_latent), np.fromiter(trace.unknowns, np.int32)], COMPUTED
    )
    return (
        ancestry,
        varies,
        origins_of([nodes for batch in batches for nodes in batch.subject()], ancestry, varies),
    )


def _assigned(trace: Trace, given: Sequence[Batch]) -> tuple[Context, dict[str, SoftSum]]:
    """Each density with the variable that it belongs to."""
    subtracted = [batch for batch in given if batch.ends and batch.weight[0] < 0]
    batches = [batch for batch in given if batch not in subtracted and (batch.left or batch.varies)]
    # A tail that is the same in every draw is a constant, but it may show that the data are truncated.
    unmatched = [tail for tail in subtracted if not tails.truncate(tail, batches, trace) and tail.varies]
    ancestry, varies, origins = _surveyed(trace, batches)
    if irregular := list(filter(can_split, irregular_vectors(batches, origins, ancestry))):
        batches = [split(trace, batch) if batch in irregular else batch for batch in batches]
        ancestry, varies, origins = _surveyed(trace, batches)
    context, sums = Context(trace, ancestry), {}
    sorter = Sorter(context, origins, varies, batches)
    for batch in batches:
        if (found := soft_sum(batch, context)) and found[0].name not in sums:
            sums[found[0].name] = found[1]
        elif batch.left and len(batch):
            sorter.sort(batch)
    tails.Censor(context, origins).add([batch for batch in batches if batch.ends])
    for tail in unmatched:
        tails.set_loose(tail, context)
    return context, sums


def _parameters(context: Context, priors: Priors) -> dict[str, tuple[Variable, BoolArray]]:
    found = {}
    for owner in context.ancestry.owners:
        pieces = [piece for piece in context.pieces.get(owner.name, ()) if piece.values is None]
        # The missing values of data get their distribution from being data, and have no block of their own.
        if not pieces or owner.name in context.observed:
            continue
        try:
            is_covered = variables.covered(owner, pieces)
            given = variables.parameter(context, owner, pieces)
            found[owner.name] = priors.constrained(owner, given, pieces, is_covered), is_covered
        except UnsupportedError as reason:
            context.skip(owner.name, str(reason))
    return found


def _flat_note(context: Context, priors: Priors, reading: Reading) -> list[str]:
    scored = {variable.name for variable in reading.variables}
    names = [
        f"{'part of ' * (owner.name in scored)}{quoted(owner.name)} ({owner.place})"
        for owner in priors.flat
        if owner.name not in reading.skipped
    ]
    if not names:
        return []
    return [
        f"Skipped {', '.join(names)}: a flat prior with no bounded range has no u-values. This is usual, "
        "and it leaves the other checks approximate."
    ]


def _observed(context: Context, reading: Reading) -> None:
    ancestry = context.ancestry
    for name, parents in context.observed.items():
        earlier = ancestry.names_in(ancestry.behind(parents, GENERATED)) - {name}
        # Transformed data go by their own name, and by that of their source.
        earlier |= {
            other
            for other, pieces in context.data_pieces().items()
            if other != name
            and any(
                p.targets.flat[0] and context.owner(int(p.targets.flat[0])).name in earlier for p in pieces
            )
        }
        reading.observed[name] = Data(
            context.trace.owners[name].array[..., 0].astype(float), tuple(sorted(earlier))
        )
    reading.to_check = list(context.observed)
    for term in context.loose:
        if term.of_parameters is None:
            continue
        phrase = f"the term on {term.place}"
        if phrase not in reading.extra_terms:
            reading.extra_terms.append(phrase)
            if not context.observed and ancestry.involves_data(term.uses):
                reading.to_check.append(phrase)


def read(
    trace: Trace, batches: Sequence[Batch], opaque: Sequence[tuple[Opaque, float, int]]
) -> tuple[Reading, Context]:
    context, sums = _assigned(trace, batches)
    ancestry, reading = context.ancestry, Reading()
    set_opaque_terms(context, opaque)
    priors = Priors(context, implied_bounds(batches, context), sums)
    latent = [owner for owner in ancestry.owners if owner.is_latent.any()]
    is_lost = ancestry.ahead([np.fromiter(trace.unknowns, np.int32)], COMPUTED - {SAVED})
    modelled = ancestry.ahead(piece.targets for pieces in context.data_pieces().values() for piece in pieces)
    for owner in latent:
        priors.link_bounds(owner, is_lost, modelled)
    validity.skip_repeated(context)
    validity.skip_cycles(context)
    validity.skip_unknowns(context, is_lost)
    validity.skip_restricted(context)
    for owner in latent:
        priors.fill(owner)
    parameters = _parameters(context, priors)
    priors.skip_unused_sums(parameters)
    validity.skip_loose(context)
    validity.note_summaries(context)
    data_pieces = context.data_pieces()
    # Parameters come first, as they do in a model.
    for owner in sorted(ancestry.owners, key=lambda owner: owner.name in context.observed):
        name = owner.name
        try:
            if name in context.skipped:
                raise UnsupportedError(context.skipped[name])
            if name in parameters:
                reading.variables.append(variables.finished(context, *parameters[name]))
            elif name in data_pieces:
                reading.variables.append(variables.data(context, owner, data_pieces[name]))
            elif name in context.partly and name not in context.observed:
                raise UnsupportedError(context.partly[name][1])
        except UnsupportedError as reason:
            reading.skipped[name] = str(reason)
    reading.places = {name: pieces[0].place for name, pieces in context.pieces.items()}
    reading.notes = [note for variable in reading.variables for note in variable.notes]
    reading.notes += _flat_note(context, priors, reading)
    _observed(context, reading)
    return reading, context

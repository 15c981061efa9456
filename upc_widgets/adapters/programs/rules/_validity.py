"""The cases in which an element's statement is not its distribution."""

import numpy as np

from upc_widgets._errors import quoted
from upc_widgets._types import BoolArray, FloatArray
from upc_widgets.adapters._build import univariate
from upc_widgets.adapters._law import UnsupportedError
from upc_widgets.adapters.programs.rules._ancestry import BY_VALUE, COMPUTED, DEPENDED, GENERATED, SELECTION
from upc_widgets.adapters.programs.rules._context import Context, Loose, Piece, at_columns
from upc_widgets.adapters.programs.running._graph import SAVED, SUMMARY

_MOST_CODES = 3
_LOG_NEGLIGIBLE = np.log(1e-8)


def _holding(context: Context, elements: BoolArray) -> list[tuple[str, Piece, BoolArray]]:
    """The pieces that give some of these elements a distribution, each with its rows that do."""
    found = [
        (name, piece, np.asarray(elements[piece.targets].reshape(len(piece.targets), -1).any(axis=1)))
        for name, pieces in context.pieces.items()
        for piece in pieces
    ]
    return [each for each in found if each[2].any()]


def _places(pieces: list[tuple[str, Piece, BoolArray]]) -> str:
    return " and ".join(list(dict.fromkeys(piece.place for _, piece, _ in pieces))[:3])


def _skip_with_ancestors(context: Context, elements: BoolArray, own: str, theirs: str) -> None:
    holding = _holding(context, elements)
    for name in dict.fromkeys(name for name, _, _ in holding):
        pieces = [each for each in holding if each[0] == name]
        mine = np.zeros_like(elements)
        for _, piece, rows in pieces:
            mine[piece.targets[rows]] = True
        places = _places(_holding(context, mine & elements))
        context.skip_parameters(mine, own.format(places))
        if any(piece.values is not None for _, piece, _ in pieces):
            context.skip(name, own.format(places))
    for name, piece, rows in holding:
        context.skip_ancestors([piece.parents[rows]], theirs.format(quoted(name), piece.place))


def skip_repeated(context: Context) -> None:
    targets = [piece.targets.ravel() for pieces in context.pieces.values() for piece in pieces]
    counts = np.bincount(np.concatenate([np.zeros(0, np.intp), *targets]), minlength=context.ancestry.count)
    counts[0] = 0
    _skip_with_ancestors(
        context,
        counts > 1,
        "an element of it is on the left more than once, on {}",
        "{} depends on it, and is on the left more than once, as on {}",
    )


def skip_cycles(context: Context) -> None:
    ancestry = context.ancestry
    in_cycles = ancestry.in_cycles(GENERATED)
    _skip_with_ancestors(
        context,
        in_cycles,
        "its distribution on {} depends on itself",
        "{} depends on it, and has a distribution on {} that depends on itself",
    )
    chosen = _holding(context, ancestry.in_cycles(GENERATED | {SELECTION}) & ~in_cycles)
    for name, piece, _ in chosen:
        if piece.values is not None and not _is_harmless(context, name):
            context.skip(name, f"its own values decide whether it gets the density on {piece.place}")


def _is_harmless(context: Context, name: str) -> bool:
    """Whether the values that one statement leaves out are all censored, or are codes for missing ones."""
    pieces = context.data_pieces()[name]
    exact, owner = [piece for piece in pieces if piece.upper is None], context.trace.owners[name]
    if len({piece.batch for piece in exact}) > 1:
        return False
    if any(piece.added_as for piece in pieces):
        return False
    # The rows may have been picked out of a longer variable.
    source = context.owner(int(exact[0].targets.flat[0]))
    is_left_out = np.ones(source.nodes.size, bool)
    for piece in pieces:
        own = piece.targets - source.start if piece.upper is None else piece.positions
        if (
            (piece.upper is not None and source is not owner)
            or own.min() < 0
            or own.max() >= is_left_out.size
        ):
            return False
        is_left_out[own] = False
    values = source.array[..., 0].ravel()
    codes = np.unique(values[is_left_out & ~np.isnan(values)])
    if not codes.size:
        return True
    is_plain = np.array_equal(np.asarray(exact[0].values), values[exact[0].targets - source.start])
    return len(codes) <= _MOST_CODES and _are_codes(context, exact[0], codes, is_plain)


def _are_codes(context: Context, piece: Piece, codes: FloatArray, is_plain: bool) -> bool:
    """Whether the law could not have given these values."""
    if piece.law is None or piece.batch is None or piece.values is None or piece.event:
        return False
    if piece.batch.form.is_coded:
        codes = codes - 1
    elif not is_plain:
        return False
    try:
        law = univariate(at_columns(piece.law, context.trace.columns.compared), 1)
    except UnsupportedError:
        return False
    for code in codes:
        x = np.full((1, 1), float(code))
        chance = np.minimum(law.tails(x).below, law.tails_before(x).above)
        is_amid = not law.has_atoms and piece.values.min() < code < piece.values.max()
        if not (is_amid or (chance < _LOG_NEGLIGIBLE).all()):
            return False
    return True


def skip_unknowns(context: Context, is_lost: BoolArray) -> None:
    """Skip what needs a value that could not be computed."""
    ancestry, unknowns, kinds = context.ancestry, context.trace.unknowns, COMPUTED - {SAVED}
    for name, pieces in context.pieces.items():
        for piece in pieces:
            nodes = np.column_stack(
                [piece.parents, piece.control, piece.written.reshape(len(piece.parents), -1)]
            )
            if not (rows := is_lost[nodes].any(axis=1)).any():
                continue
            reached = ancestry.behind([nodes[rows]], kinds)
            what = next(phrase for node, phrase in unknowns.items() if reached[node])
            reason = f"its distribution on {piece.place} needs {what}, which is not covered"
            if piece.values is not None:
                context.skip(name, f"{reason}. Save the result as a transformed parameter")
                continue
            elements = np.zeros(ancestry.count, bool)
            elements[piece.targets[rows]] = True
            context.skip_parameters(elements, reason)
            owner = context.trace.owners[name]
            if owner.lower or owner.upper or owner.type:
                context.skip_ancestors(
                    [nodes[rows]], f"the constraint of {quoted(name)} on {owner.place} may change its prior"
                )


def skip_restricted(context: Context) -> None:
    for how, nodes in context.trace.restrictions.items():
        context.skip_ancestors(nodes, f"{how} rules out some of its values, which changes its prior")


def _chosen_by_outcomes(context: Context) -> list[Loose]:
    """The terms that the outcome selects, as in an occupancy model. They are parts of its likelihood."""
    ancestry = context.ancestry
    subjects = [piece.targets for pieces in context.data_pieces().values() for piece in pieces]
    subjects += [nodes for term in context.loose for nodes in term.about]
    outcomes = ancestry.behind(subjects, BY_VALUE) & ancestry.is_datum
    return [
        term
        for term in context.loose
        if not term.is_prior
        and (ancestry.behind(term.uses) & outcomes).any()
        and not (ancestry.behind(term.uses, BY_VALUE) & outcomes).any()
    ]


def skip_loose(context: Context) -> None:
    ancestry, trace = context.ancestry, context.trace
    for extra in trace.extras.values():
        reason = f"it affects the term that is added to the log density on {extra.place}"
        context.loose.append(Loose(extra.place, extra.nodes, reason))
    likelihoods = _chosen_by_outcomes(context)
    for term in context.loose:
        for owner in ancestry.data_in(term.about):
            context.skip(owner.name, term.of_data)
            context.observed.setdefault(owner.name, []).extend(term.uses)
        if term.of_parameters and not any(term is each for each in likelihoods):
            context.skip_ancestors(term.uses, term.of_parameters)
    plain = {name: pieces for name, pieces in context.data_pieces().items() if name not in context.skipped}
    if not plain or not context.loose:
        return
    own = {name: ancestry.parameters_of(piece.parents for piece in pieces) for name, pieces in plain.items()}
    for term in context.loose:
        reached, about = ancestry.behind(term.uses), ancestry.behind(term.about)
        parameters = ancestry.names_in(reached & ancestry.is_latent)
        may_complete = ancestry.involves_data(term.uses) if term.may_complete is None else term.may_complete
        # Data may be a predictor in the density of other data, but not in a term that is about nothing.
        holds = about if term.of_parameters is None else reached
        for name, pieces in plain.items():
            if any(holds[piece.targets].any() for piece in pieces):
                context.skip(
                    name,
                    f"the term on {term.place} depends on it too, so its statement is not its whole "
                    "likelihood",
                )
            elif may_complete and own[name] and own[name] <= parameters:
                context.skip(
                    name,
                    f"the term on {term.place} has all its parameters, and may be a part of its likelihood",
                )


def note_summaries(context: Context) -> None:
    """Say where the data's own mean or spread was taken as a constant."""
    ancestry = context.ancestry
    if not (edges := ancestry.kinds == SUMMARY).any():
        return
    modelled = ancestry.ahead(piece.targets for pieces in context.data_pieces().values() for piece in pieces)
    uses = ancestry.ahead([ancestry.children[edges & modelled[ancestry.parents]]], DEPENDED)
    for name, pieces in context.pieces.items():
        for piece in pieces:
            if uses[piece.written].any():
                context.note(
                    name,
                    f"{quoted(name)} is standardised by its own mean or spread, which are taken as "
                    "constants. Its overall level and spread will fit better than chance.",
                )
            elif uses[piece.parents].any() and piece.values is None:
                context.note(
                    name,
                    f"The prior of {quoted(name)} on {piece.place} is set from the data's own mean or "
                    "spread, so it will fit better than chance.",
                )

"""Tail probabilities. Subtracted from a density they truncate it, and added they are censored data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from upc_widgets._types import FloatArray, IntArray
from upc_widgets.adapters.programs.rules._batches import Batch, truncated
from upc_widgets.adapters.programs.rules._context import Context, Loose, Piece, rows_of
from upc_widgets.adapters.programs.rules._lefts import Origins
from upc_widgets.adapters.programs.running._graph import OTHER
from upc_widgets.adapters.programs.running._trace import Owner, Trace

_MOST_COPIES = 10_000_000


def _copies(batch: Batch) -> IntArray | None:
    """Its rows, each as often as its weight says, if that is a count."""
    counts = np.abs(batch.weight)
    if (counts % 1 != 0).any() or not counts.sum() <= _MOST_COPIES:
        return None
    return np.repeat(np.arange(len(batch)), counts.astype(np.intp))


def _arguments(batch: Batch) -> FloatArray:
    """For each row, its arguments in the first and the last column, by which to tell one law from another."""
    ends = [np.broadcast_to(stack.array[[0, -1]], (2, len(batch))).T for stack in batch.arguments]
    return np.asarray(np.nan_to_num(np.hstack([np.zeros((len(batch), 1)), *ends])))


def _ends(batch: Batch, rows: IntArray) -> tuple[FloatArray, FloatArray]:
    assert batch.ends is not None
    return batch.ends[0].array[:, rows], batch.ends[1].array[:, rows]


def _extent(batch: Batch) -> tuple[FloatArray, FloatArray]:
    low, high = batch.ends or (batch.left, batch.left)
    assert low is not None
    assert high is not None
    return low.array[0], np.where(np.isinf(high.array[0]), low.array[0], high.array[0])


def _pairing(tail: Batch, rows: IntArray, others: Sequence[Batch], trace: Trace) -> IntArray | None:
    """For each row of the others in turn, the tail's row that has its law, if they pair off."""
    if len(rows) != sum(map(len, others)):
        return None
    ours, theirs = _arguments(tail)[rows], np.vstack([_arguments(other) for other in others])
    order = np.concatenate([other.order for other in others])
    our_order, their_order = np.lexsort(ours.T), np.lexsort([order, *theirs.T])
    if not np.allclose(ours[our_order], theirs[their_order], rtol=1e-9, atol=0):
        return None
    paired: IntArray = rows[our_order][np.argsort(their_order)]
    (lower, upper), (low, high) = (
        _ends(tail, paired),
        map(np.concatenate, zip(*map(_extent, others), strict=True)),
    )
    low = np.where(np.isinf(low), high, low)
    slack = trace.columns.slack * (1 + np.abs(low))
    return paired if ((low >= lower[0] - slack) & (high <= upper[0] + slack)).all() else None


def truncate(tail: Batch, batches: Sequence[Batch], trace: Trace) -> bool:
    """Move a subtracted tail into the laws that it renormalises, if there are any."""
    assert tail.ends is not None
    rows = _copies(tail)
    if rows is None or not tail.form.is_scalar:
        return False
    # Once a batch is truncated, its law is no longer the one that its arguments say.
    alike = [
        b
        for b in batches
        if b.form is tail.form and b.law and b.law.family != "truncated" and (b.weight == 1).all()
    ]
    alike.sort(key=lambda batch: (batch.place != tail.place, abs(int(batch.order[0]) - int(tail.order[0]))))
    for others in [*([batch] for batch in alike), *([alike] if len(alike) > 1 else [])]:
        if (paired := _pairing(tail, rows, others, trace)) is None:
            continue
        for other, own in zip(others, np.split(paired, np.cumsum(list(map(len, others)))[:-1]), strict=True):
            assert other.law is not None
            other.law = truncated(other.law, *_ends(tail, own))
            other.parents = trace.derive(
                (len(own),), (other.parents, OTHER), *((end.nodes[own], OTHER) for end in tail.ends)
            )
        return True
    return False


def set_loose(tail: Batch, context: Context) -> None:
    reason = (
        f"it affects the tail probability on {tail.place}, which neither truncates nor censors anything "
        "plainly"
    )
    context.loose.append(
        Loose(tail.place, [tail.parents, tail.control, *tail.subject()], reason, may_complete=True)
    )


class Censor:
    """Rows that were seen are not uniform by themselves, so censored ones join them in one block."""

    def __init__(self, context: Context, origins: Origins) -> None:
        self.context, self.origins = context, origins
        self.seen = context.data_pieces()

    def add(self, tails: Sequence[Batch]) -> None:
        homes: dict[str, list[Piece]] = {}
        for tail in tails:
            rows, home = _copies(tail), self._home(tail)
            if home is None and not self._sharing(tail):
                # With no exact values at all, the first end that is data names the block.
                alike = (
                    name
                    for name, pieces in homes.items()
                    if name not in self.seen and pieces[0].batch and pieces[0].batch.form is tail.form
                )
                home = next(alike, None) or next((owner.name for owner in self._owners(tail)), None)
            if (
                rows is None
                or home is None
                or tail.law is None
                or any(len(end) > 1 for end in _ends(tail, rows[:1]))
            ):
                set_loose(tail, self.context)
            else:
                homes.setdefault(home, []).append(self._piece(tail, rows, self.context.trace.owners[home]))
        for name, pieces in homes.items():
            self._place(self.context.trace.owners[name], pieces)

    def _owners(self, tail: Batch) -> list[Owner]:
        ancestry = self.context.ancestry
        named = np.concatenate([self.origins.named[nodes] for nodes in tail.subject()])
        return [ancestry.owners[n] for n in dict.fromkeys(ancestry.owner_of[named].tolist()) if n >= 0]

    def _sharing(self, tail: Batch) -> dict[str, set[str]]:
        """The data that have the tail's distribution and some of its parameters, with all of theirs."""
        parameters_of = self.context.ancestry.parameters_of
        own = parameters_of([tail.parents])
        alike = {
            name: parameters_of(piece.parents for piece in pieces)
            for name, pieces in self.seen.items()
            if any(piece.batch and piece.batch.form is tail.form for piece in pieces)
        }
        return {name: theirs for name, theirs in alike.items() if theirs & own}

    def _home(self, tail: Batch) -> str | None:
        sharing = self._sharing(tail)
        named = [owner.name for owner in self._owners(tail) if owner.name in sharing]
        own = self.context.ancestry.parameters_of([tail.parents])
        same = [name for name, theirs in sharing.items() if theirs == own]
        return next((found[0] for found in (named, list(sharing), same) if len(found) == 1), None)

    def _piece(self, tail: Batch, rows: IntArray, owner: Owner) -> Piece:
        assert tail.law is not None
        lower, upper = (self.origins.named[nodes[rows]] - owner.start for nodes in tail.subject())
        positions = np.where((lower >= 0) & (lower < owner.nodes.size), lower, upper)
        positions[(positions < 0) | (positions >= owner.nodes.size)] = -1
        law, none = rows_of(tail.law, rows, len(tail)), np.zeros(len(rows), np.int32)
        piece = Piece(tail.place, tail, law, positions, tail.parents[rows], tail.control[rows], none, none)
        piece.values, piece.upper = (end[0] for end in _ends(tail, rows))
        piece.order = tail.order[rows]
        ancestry = self.context.ancestry
        owner.made_from |= ancestry.names_in(
            ancestry.behind([*tail.subject(), tail.control]) & ancestry.is_datum
        )
        return piece

    def _place(self, owner: Owner, pieces: list[Piece]) -> None:
        seen = self.seen.get(owner.name, [])
        taken = np.concatenate([np.zeros(0, np.intp), *(piece.positions for piece in seen)])
        free = np.setdiff1d(np.arange(owner.nodes.size), taken)
        positions = np.concatenate([piece.positions for piece in pieces])
        if np.unique(positions).size < len(positions) or not np.isin(positions, free).all():
            # The limit is not the datum itself. In a loop over the data, the order tells whose it is.
            order = np.concatenate([piece.order for piece in (*seen, *pieces) if piece.order is not None])
            ranks = np.argsort(np.argsort(order, kind="stable"))
            is_in_order = len(free) == len(positions) and (ranks[: len(taken)] == taken).all()
            positions = ranks[len(taken) :] if is_in_order else positions * 0 - 1
        for piece, own in zip(
            pieces, np.split(positions, np.cumsum([len(p.positions) for p in pieces])[:-1]), strict=True
        ):
            if own[0] < 0:
                assert piece.batch is not None
                arrays = [each.name for each in self._owners(piece.batch) if each.shape and each is not owner]
                piece = replace(piece, added_as=arrays[0] if arrays else piece.place)
            self.context.add(owner.name, replace(piece, positions=own))

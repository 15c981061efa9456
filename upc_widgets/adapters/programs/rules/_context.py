"""What the rules work on, and what they have decided so far."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from upc_widgets._types import BoolArray, FloatArray, IntArray
from upc_widgets.adapters._law import Law
from upc_widgets.adapters.programs.rules._ancestry import Ancestry
from upc_widgets.adapters.programs.rules._batches import Batch
from upc_widgets.adapters.programs.running._graph import Nodes
from upc_widgets.adapters.programs.running._trace import Owner, Trace


@dataclass(eq=False)
class Piece:
    """The rows of one batch that belong to one variable."""

    place: str
    batch: Batch | None
    law: Law | None
    # For each row: its position among the variable's elements, or among its vectors or matrices.
    positions: IntArray
    # The nodes of its law, and of what chose it.
    parents: IntArray
    control: IntArray
    # What was written on the left, and the elements that this gives a distribution to.
    written: IntArray
    targets: IntArray
    # For data: the values on the scale of the law, and the upper ends if they are censored.
    values: FloatArray | None = None
    upper: FloatArray | None = None
    order: IntArray | None = None
    # For censored rows that are not elements of the variable, and so are added to it: what to call them.
    added_as: str | None = None

    @property
    def event(self) -> int:
        return self.targets.ndim - 1


@dataclass
class Loose:
    """A term of the log density that is no variable's distribution."""

    place: str
    uses: list[Nodes]
    # Finishes "Skipped x, because ...", for the parameters in it. With none, their priors still hold.
    of_parameters: str | None
    # The nodes of the data that it is about, and the reason for them.
    about: list[Nodes] = field(default_factory=list)
    of_data: str = ""
    # Whether it may be the rest of the likelihood of data that look plain. None: only if it involves data.
    may_complete: bool | None = None
    # Whether it is a density of parameters, and so no part of a likelihood.
    is_prior: bool = False


@dataclass
class Context:
    trace: Trace
    ancestry: Ancestry
    pieces: dict[str, list[Piece]] = field(default_factory=dict)
    loose: list[Loose] = field(default_factory=list)
    # The reasons for whole variables, and for parameters of which only some elements may be lost.
    skipped: dict[str, str] = field(default_factory=dict)
    partly: dict[str, tuple[BoolArray, str]] = field(default_factory=dict)
    # The data that have a statement or are in an opaque density, each with the nodes that it depends on.
    observed: dict[str, list[Nodes]] = field(default_factory=dict)
    notes: dict[str, list[str]] = field(default_factory=dict)

    def owner(self, node: int) -> Owner:
        return self.ancestry.owners[int(self.ancestry.owner_of[node])]

    def add(self, name: str, piece: Piece) -> None:
        self.pieces.setdefault(name, []).append(piece)
        if piece.values is not None:
            self.observed.setdefault(name, []).append(piece.parents)

    def data_pieces(self) -> dict[str, list[Piece]]:
        found = {name: [p for p in pieces if p.values is not None] for name, pieces in self.pieces.items()}
        return {name: pieces for name, pieces in found.items() if pieces}

    def skip(self, name: str, reason: str) -> None:
        self.skipped.setdefault(name, reason)

    def skip_parameters(self, reached: BoolArray, reason: str) -> None:
        for owner in self.ancestry.owners_in(reached & self.ancestry.is_latent):
            before, first = self.partly.get(owner.name, (np.zeros(owner.shape, bool), reason))
            self.partly[owner.name] = before | reached[owner.nodes], first

    def skip_ancestors(self, nodes: Iterable[Nodes], reason: str) -> None:
        self.skip_parameters(self.ancestry.ancestors(nodes), reason)

    def note(self, name: str, note: str) -> None:
        if note not in self.notes.setdefault(name, []):
            self.notes[name].append(note)


def rows_of(law: Law, rows: IntArray, count: int) -> Law:
    """Some of a law's rows, out of this many."""
    if len(rows) == count and (np.diff(rows) == 1).all():
        return law
    return law.map(lambda x: x if x.shape[1] == 1 else x[:, rows])


def at_columns(law: Law, columns: IntArray | slice) -> Law:
    return law.map(lambda x: x if len(x) == 1 else x[columns])


def is_fixed(values: FloatArray, tolerance: float) -> BoolArray:
    """Whether each is the same in all the columns in which it has a value."""
    is_known = np.isfinite(values)
    highest, lowest = (
        values.max(0, initial=-np.inf, where=is_known),
        values.min(0, initial=np.inf, where=is_known),
    )
    return np.asarray(highest - lowest <= tolerance)

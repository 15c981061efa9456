"""A model's statements with their loops unrolled, and what their text shows to be missing."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from upc_widgets.adapters.jags._distributions import OBSERVABLE
from upc_widgets.adapters.programs import _syntax as syntax
from upc_widgets.adapters.programs._syntax import Assign, For, Node, Statement, Tilde
from upc_widgets.adapters.programs.running._expressions import Scope
from upc_widgets.adapters.programs.running._indexing import Subscript


class Relation(NamedTuple):
    """A statement that defines a variable, or a part of one, and the loops around it."""

    statement: Assign | Tilde
    loops: tuple[For, ...]

    @property
    def target(self) -> Node:
        return self.statement.target if isinstance(self.statement, Assign) else self.statement.left

    @property
    def is_observable(self) -> bool:
        return isinstance(self.statement, Tilde) and self.statement.distribution.name in OBSERVABLE

    def reads(self) -> set[str]:
        parts = [part for part in self.statement.children() if part is not self.target]
        parts += [*getattr(self.target, "indices", ()), *(loop.over for loop in self.loops)]
        return {name for part in parts for name in syntax.names_in(part)} - {loop.name for loop in self.loops}


@dataclass(slots=True, eq=False)
class Instance:
    """A relation in one pass of its loops."""

    name: str
    statement: Assign | Tilde
    counters: Scope
    control: int
    subscripts: list[Subscript]
    # The counter whose passes it stands for all at once, if it does.
    lanes: str | None


def _flattened(statement: Statement, loops: tuple[For, ...]) -> Iterator[Relation]:
    if isinstance(statement, Assign | Tilde):
        yield Relation(statement, loops)
    elif isinstance(statement, For):
        yield from _flattened(statement.body, (*loops, statement))
    elif isinstance(statement, syntax.Block):
        for each in statement.body:
            yield from _flattened(each, loops)


def relations_of(block: Statement | None) -> dict[str, list[Relation]]:
    found: dict[str, list[Relation]] = {}
    for relation in _flattened(block, ()) if block else ():
        found.setdefault(str(syntax.base_name(relation.target)), []).append(relation)
    return found


def recursive_names(relations: dict[str, list[Relation]]) -> set[str]:
    """The variables that are computed from themselves, so that their elements must be taken one by one."""
    reads = {
        name: {read for r in each if isinstance(r.statement, Assign) or r.is_observable for read in r.reads()}
        for name, each in relations.items()
    }
    numbers = {name: number for number, name in enumerate(reads)}
    pairs = np.array([(numbers[a], numbers[b]) for a in reads for b in reads[a] & reads.keys()], int).reshape(
        -1, 2
    )
    graph = sparse.csr_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), (len(reads) + 1,) * 2)
    _, labels = csgraph.connected_components(graph, connection="strong")
    sizes = np.bincount(labels)
    return {name for name, number in numbers.items() if sizes[labels[number]] > 1 or name in reads[name]}


def undefined_names(relations: dict[str, list[Relation]], given: Collection[str]) -> list[str]:
    read = (name for each in relations.values() for relation in each for name in sorted(relation.reads()))
    return [name for name in dict.fromkeys(read) if name not in relations and name not in given]


def random_names(relations: dict[str, list[Relation]]) -> list[str]:
    return [name for name, each in relations.items() if any(isinstance(r.statement, Tilde) for r in each)]


def unmonitored_names(relations: dict[str, list[Relation]], known: Collection[str]) -> list[str]:
    """The random variables with no values at all, on which some with values depend."""
    random = random_names(relations)
    needed, waiting = set(), [name for name in random if name in known]
    while waiting:
        if (name := waiting.pop()) not in needed:
            needed.add(name)
            waiting += [read for relation in relations.get(name, ()) for read in relation.reads()]
    return [name for name in random if name in needed and name not in known]

"""A model's statements with their loops unrolled, and what their text shows to be missing."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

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

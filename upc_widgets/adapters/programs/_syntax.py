"""The tree that both grammars give. Operators are functions, named by their signs."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, eq=False)
class Node:
    def children(self) -> Iterator["Node"]:
        for value in vars(self).values():
            for item in value if isinstance(value, tuple) else (value,):
                if isinstance(item, Node):
                    yield item

    def walk(self) -> Iterator["Node"]:
        """This node and all below it."""
        stack: list[Node] = [self]
        while stack:
            yield (node := stack.pop())
            stack.extend(node.children())


@dataclass(frozen=True, eq=False)
class Number(Node):
    value: int | float


@dataclass(frozen=True, eq=False)
class Name(Node):
    name: str


@dataclass(frozen=True, eq=False)
class Range(Node):
    """An index from `low` to `high`. A missing end is that of the axis."""

    low: Node | None = None
    high: Node | None = None


@dataclass(frozen=True, eq=False)
class Index(Node):
    base: Node
    indices: tuple[Node, ...]


@dataclass(frozen=True, eq=False)
class Apply(Node):
    name: str
    arguments: tuple[Node, ...]


@dataclass(frozen=True, eq=False)
class Type(Node):
    name: str
    # The sizes of the array around it, and then its own.
    outer: tuple[Node, ...] = ()
    sizes: tuple[Node, ...] = ()
    lower: Node | None = None
    upper: Node | None = None
    multiplier: Node | None = None


@dataclass(frozen=True, eq=False)
class Statement(Node):
    # Such as "line 12".
    place: str = field(kw_only=True)


@dataclass(frozen=True, eq=False)
class Declare(Statement):
    name: str
    type: Type
    value: Node | None = None


@dataclass(frozen=True, eq=False)
class Assign(Statement):
    target: Node
    value: Node


@dataclass(frozen=True, eq=False)
class Tilde(Statement):
    left: Node
    distribution: Apply
    limits: Range | None = None
    # BUGS's `I(,)` cuts a density without renormalising it.
    is_renormalised: bool = True


@dataclass(frozen=True, eq=False)
class Increment(Statement):
    value: Node


@dataclass(frozen=True, eq=False)
class Evaluate(Statement):
    call: Apply


@dataclass(frozen=True, eq=False)
class Block(Statement):
    body: tuple[Statement, ...]


@dataclass(frozen=True, eq=False)
class For(Statement):
    name: str
    over: Node
    body: Statement


@dataclass(frozen=True, eq=False)
class While(Statement):
    condition: Node
    body: Statement


@dataclass(frozen=True, eq=False)
class If(Statement):
    condition: Node
    then: Statement
    otherwise: Statement | None = None


@dataclass(frozen=True, eq=False)
class Jump(Statement):
    word: str  # "break", "continue" or "return"
    value: Node | None = None


def number(text: Any) -> Number:
    """Whole numbers that 64 bits cannot hold are read as reals."""
    digits = str(text).replace("_", "")
    return Number(int(digits) if digits.isdigit() and len(digits) < 19 else float(digits))


def names_in(node: Node) -> set[str]:
    return {each.name for each in node.walk() if isinstance(each, Name)}


def base_name(target: Node) -> str | None:
    """The variable that an indexed expression is a part of."""
    while isinstance(target, Index) or (isinstance(target, Apply) and target.name == "a tuple's member"):
        target = target.base if isinstance(target, Index) else target.arguments[0]
    return target.name if isinstance(target, Name) else None


def too_deep(root: Node, most: int) -> str | None:
    """The place of a statement that is nested deeper than this."""
    stack = [(root, 0, "line 1")]
    while stack:
        node, depth, place = stack.pop()
        place = node.place if isinstance(node, Statement) else place
        if depth > most:
            return place
        stack.extend((child, depth + 1, place) for child in node.children())
    return None

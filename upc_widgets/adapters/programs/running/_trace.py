"""What running a program leaves behind: its variables, and what it added to the log density."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from upc_widgets._types import Array, BoolArray, FloatArray, IntArray
from upc_widgets.adapters.programs import _limits
from upc_widgets.adapters.programs.running._columns import Columns
from upc_widgets.adapters.programs.running._graph import CONSTANT, CONTROL, NAMED, Graph, Nodes
from upc_widgets.adapters.programs.running._values import UNKNOWN, Value

_STEPS_BETWEEN_CHECKS, _VALUES_BETWEEN_CHECKS = 8192, 2**23


@dataclass(eq=False)
class Owner:
    """A variable whose elements can be on the left of a statement: data, transformed data or a parameter."""

    name: str
    place: str
    # With columns last.
    array: Array
    nodes: IntArray
    # Which elements are sampled. In JAGS, a variable can be data in part.
    is_latent: BoolArray
    is_derived: bool = False
    # Stan's name for its type, if that constrains it other than by bounds.
    type: str | None = None
    lower: Value | None = None
    upper: Value | None = None
    # The data that say which elements are censored, and where.
    made_from: set[str] = field(default_factory=set)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.array.shape[:-1]

    @property
    def start(self) -> int:
        return int(self.nodes.flat[0])


@dataclass
class Extra:
    """What one statement adds to the log density, other than densities."""

    place: str
    # In each column.
    total: FloatArray
    nodes: list[Nodes] = field(default_factory=list)


class Trace(Graph):
    def __init__(self, columns: Columns) -> None:
        super().__init__()
        self.columns, self.width = columns, columns.count
        self.place = "line 1"
        # The node of all that decided that the present statement is run.
        self.control = CONSTANT
        self.owners: dict[str, Owner] = {}
        # Trees of densities, each with its control.
        self.terms: list[tuple[Any, int]] = []
        self.extras: dict[int, Extra] = {}
        # For each node that stands for something which was not computed, a phrase that names it.
        self.unknowns: dict[int, str] = {}
        # The nodes that are kept from some values, by a phrase that says how.
        self.restrictions: dict[str, list[Nodes]] = {}
        self.jacobian: FloatArray = np.zeros(self.width)
        self.steps = 0
        self._next_check = _STEPS_BETWEEN_CHECKS
        # One for each element that was given a density.
        self.densities = 0
        self._values_unchecked = 0

    @property
    def elements(self) -> int:
        return sum(owner.nodes.size for owner in self.owners.values())

    def count_densities(self, elements: int) -> None:
        self.densities += elements
        self._values_unchecked += elements * self.width
        if self._values_unchecked > _VALUES_BETWEEN_CHECKS:
            self._values_unchecked = 0
            _limits.require_spare_memory()

    def spend(self, statements: int) -> None:
        self.steps += statements
        if self.steps > self._next_check:
            self._next_check = self.steps + _STEPS_BETWEEN_CHECKS
            if self.steps > _limits.MOST_STATEMENTS:
                raise _limits.too_long()
            _limits.require_spare_memory()

    def own(self, name: str, array: Array, kind: int, is_latent: Any, made_of: Nodes = None) -> Value:
        """Give a variable's elements nodes of their own."""
        shape = array.shape[:-1]
        nodes = self.fresh(shape)
        if made_of is not None:
            self.link(nodes, made_of, NAMED)
        if nodes.size:
            latent = np.broadcast_to(is_latent, shape).copy()
            self.owners[name] = Owner(name, self.place, array, nodes, latent, made_of is not None)
        return Value(array, nodes if shape else int(nodes), kind)

    def unknown(self, what: str | None, *parents: Nodes) -> Value:
        """A value that cannot be computed. With no phrase, that is because a parent could not be."""
        node = self.join(*parents)
        if what is not None:
            node = node or int(self.fresh(()))
            self.unknowns[node] = f"{what} on {self.place}"
        return Value(np.full(self.width, np.nan), node, UNKNOWN)

    def add(self, value: Value) -> None:
        """Add to the log density."""
        if value.terms is not None:
            each = value.terms.flat if isinstance(value.terms, np.ndarray) else (value.terms,)
            self.terms += [(term, self.control) for term in each if term is not None]
        if value.varies and value.array.size:
            if (extra := self.extras.get(id(self.place))) is None:
                extra = self.extras[id(self.place)] = Extra(self.place, np.zeros(self.width))
            extra.total += value.array.reshape(-1, self.width).sum(axis=0)
            extra.nodes += [value.nodes, self.pair(self.control, CONTROL)]

    def restrict(self, how: str, nodes: Nodes) -> None:
        self.restrictions.setdefault(f"{how} on {self.place}", []).append(nodes)

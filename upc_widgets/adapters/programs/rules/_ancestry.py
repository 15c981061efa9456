"""Questions about a trace's graph: what lies behind these nodes, what lies ahead, and what is in a cycle."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from upc_widgets._types import BoolArray, IntArray
from upc_widgets.adapters.programs.running._graph import CONTROL, INDEX, NAMED, SIZE, SUMMARY, Nodes
from upc_widgets.adapters.programs.running._trace import Owner, Trace

# Edges that statements add, after those that the computation made: from a law's nodes to a parameter, from a
# law's nodes to a datum, and from whatever chose a datum's statement.
PRIOR, LIKELIHOOD, SELECTION = 10, 11, 12

COMPUTED = frozenset(range(PRIOR))
# The data's own mean and spread are taken as constants.
DEPENDED = COMPUTED - {SUMMARY}
BY_VALUE = DEPENDED - {INDEX, CONTROL}
GENERATED = DEPENDED | {PRIOR, LIKELIHOOD}


def _flat(nodes: Iterable[Nodes]) -> IntArray:
    singles: list[Nodes] = []
    arrays: list[Nodes] = []
    for each in nodes:
        (arrays if isinstance(each, np.ndarray) else singles).append(each)
    return np.concatenate([np.array(singles, np.int32), *(each.ravel() for each in arrays)], dtype=np.int32)


class Ancestry:
    def __init__(self, trace: Trace) -> None:
        self.count = trace.count
        self.children, self.parents, self.kinds = trace.edges()
        self.owners = sorted(trace.owners.values(), key=lambda owner: owner.start)
        # For each node, the number of the variable that it is an element of, or -1.
        self.owner_of = np.full(self.count, -1, np.int32)
        self.is_latent, self.is_datum = np.zeros((2, self.count), bool)
        for number, owner in enumerate(self.owners):
            self.owner_of[owner.nodes] = number
            self.is_latent[owner.nodes] = owner.is_latent
            self.is_datum[owner.nodes] = ~owner.is_latent & (not owner.is_derived)
        self._matrices: dict[tuple[frozenset[int], bool], sparse.csr_array] = {}

    def add(self, children: Nodes, parents: Nodes, kind: int) -> None:
        children, parents = (each.ravel() for each in np.broadcast_arrays(children, parents))
        real = (parents != 0) & (children != 0)
        self.children = np.concatenate([self.children, children[real]], dtype=np.int32)
        self.parents = np.concatenate([self.parents, parents[real]], dtype=np.int32)
        self.kinds = np.concatenate([self.kinds, np.full(np.count_nonzero(real), kind, np.int8)])
        self._matrices = {key: matrix for key, matrix in self._matrices.items() if kind not in key[0]}

    def of_kinds(self, kinds: Collection[int]) -> BoolArray:
        """Which edges are of these kinds."""
        return np.isin(np.arange(SELECTION + 1), list(kinds))[self.kinds]

    def _matrix(self, kinds: frozenset[int], is_forward: bool) -> sparse.csr_array:
        if (kinds, is_forward) not in self._matrices:
            used = self.of_kinds(kinds)
            ends: Any = (self.parents[used], self.children[used])[:: 1 if is_forward else -1]
            if len(self._matrices) > 6:
                del self._matrices[next(iter(self._matrices))]
            matrix = sparse.csr_array((np.ones(len(ends[0]), bool), ends), (self.count, self.count))
            self._matrices[kinds, is_forward] = matrix
        return self._matrices[kinds, is_forward]

    def _reached(self, nodes: Iterable[Nodes], kinds: frozenset[int], is_forward: bool) -> BoolArray:
        reached, starts = np.zeros(self.count + 1, bool), _flat(nodes)
        if starts.any():
            # One more node leads to all the starts.
            matrix = self._matrix(kinds, is_forward)
            indices = np.concatenate([matrix.indices, starts], dtype=np.int32)
            ends = np.append(matrix.indptr, len(indices)).astype(np.int32)
            whole = sparse.csr_array((np.ones(len(indices)), indices, ends), (self.count + 1,) * 2)
            reached[csgraph.breadth_first_order(whole, self.count, return_predecessors=False)] = True
        reached[0] = False
        return reached[:-1]

    def behind(self, nodes: Iterable[Nodes], kinds: frozenset[int] = DEPENDED) -> BoolArray:
        """These nodes, and all that they follow from."""
        return self._reached(nodes, kinds, False)

    def ahead(self, nodes: Iterable[Nodes], kinds: frozenset[int] = DEPENDED) -> BoolArray:
        return self._reached(nodes, kinds, True)

    def ancestors(self, nodes: Iterable[Nodes]) -> BoolArray:
        """The parameters that a factor on these nodes would reweight. Data are fixed, so it stops at them."""
        return self.behind(nodes, DEPENDED | {PRIOR}) & self.is_latent

    def in_cycles(self, kinds: frozenset[int]) -> BoolArray:
        _, labels = csgraph.connected_components(self._matrix(kinds, False), connection="strong")
        found = np.bincount(labels)[labels] > 1
        found[self.children[(self.children == self.parents) & self.of_kinds(kinds)]] = True
        return np.asarray(found)

    def owners_in(self, reached: BoolArray) -> list[Owner]:
        numbers = self.owner_of[reached]
        return [self.owners[number] for number in np.flatnonzero(np.bincount(numbers[numbers >= 0]))]

    def names_in(self, reached: BoolArray) -> set[str]:
        return {owner.name for owner in self.owners_in(reached)}

    def parameters_of(self, nodes: Iterable[Nodes]) -> set[str]:
        """The names of the parameters that they are computed from."""
        return self.names_in(self.behind(nodes) & self.is_latent)

    def data_in(self, nodes: Iterable[Nodes]) -> list[Owner]:
        """The data that they are made of, under the names that the program last gave them."""
        return self.owners_in(self.behind(nodes, BY_VALUE - {NAMED}) & ~self.is_latent)

    def involves_data(self, nodes: Iterable[Nodes]) -> bool:
        """Other than as a list of indices, such as that of neighbours."""
        reached = self.behind(nodes, COMPUTED - {INDEX})
        return bool(reached[SIZE] or (reached & self.is_datum).any())

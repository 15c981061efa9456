"""Which element of which variable stands on the left of a statement, and in what guise."""

from dataclasses import dataclass

import numpy as np

from upc_widgets._types import BoolArray, FloatArray, IntArray
from upc_widgets.adapters.programs.rules._ancestry import BY_VALUE, COMPUTED, Ancestry
from upc_widgets.adapters.programs.running._graph import MINUS, MONOTONE, NAMED, PLUS, SAME

_PRINCIPAL = frozenset({SAME, NAMED, PLUS, MINUS, MONOTONE})
_SIGNS = {SAME: 1, PLUS: 1, MINUS: -1, MONOTONE: 0}
_MOST_STEPS = 64


@dataclass(frozen=True)
class Origins:
    """For each node that was asked about, the one element of which it is a monotone function, or 0."""

    # The element of the data or of a parameter, and that of the last variable on the way, which names it.
    root: IntArray
    named: IntArray
    # Whether it is that named element itself.
    is_same: BoolArray
    # 1 or -1 if it is plus or minus the named element, with something added, and otherwise 0.
    sign: IntArray
    # The edge by which it follows from the root, or -1.
    edge: IntArray

    def target(self, nodes: IntArray) -> IntArray:
        """The element that a statement on these nodes gives a distribution to."""
        return np.where(self.root[nodes] > 0, self.root[nodes], self.named[nodes])


def _detach_expansions(found: Origins, ancestry: Ancestry) -> None:
    """Transformed data stand for themselves if they repeat their source, as rows made from a table do."""
    for number, owner in enumerate(ancestry.owners):
        roots = found.root[owner.nodes[~owner.is_latent]] if owner.is_derived else np.zeros(0)
        if np.unique(roots[roots > 0]).size < np.count_nonzero(roots):
            found.root[(ancestry.owner_of[found.named] == number) & ~ancestry.is_latent[found.named]] = 0
            found.edge[owner.nodes] = -1


def origins_of(nodes: list[IntArray], ancestry: Ancestry, varies: BoolArray) -> Origins:
    """In `y - mu` or `2 * log(y)`, the element is that of the data, and of an array before a scalar."""
    is_element = ancestry.owner_of >= 0
    named = np.where(is_element, np.arange(ancestry.count, dtype=np.int32), 0)
    root = np.where(ancestry.is_latent | ancestry.is_datum, named, 0)
    found = Origins(root, named, is_element.copy(), is_element.astype(np.int8), np.full(ancestry.count, -1))
    wanted = ancestry.behind(nodes, _PRINCIPAL)
    edges = np.flatnonzero(ancestry.of_kinds(_PRINCIPAL) & wanted[ancestry.children])
    # Parents are numbered before their children, so each is settled before it is needed.
    edges = edges[np.argsort(ancestry.children[edges], kind="stable")]
    is_array = [owner.nodes.size > 1 for owner in ancestry.owners]
    steps: dict[int, int] = {}
    last, best = 0, (0, False)
    columns = (each[edges].tolist() for each in (ancestry.children, ancestry.parents, ancestry.kinds))
    for edge, child, parent, kind in zip(edges.tolist(), *columns, strict=True):
        if not (name := named[parent]) or steps.get(parent, 0) >= _MOST_STEPS:
            continue
        rank = (
            2 if ancestry.is_latent[name] else 3 if is_array[ancestry.owner_of[name]] else 1,
            not varies[parent],
        )
        if child == last and rank <= best:
            continue
        last, best = child, rank
        root[child], found.edge[child], steps[child] = root[parent], edge, steps.get(parent, 0) + 1
        if kind != NAMED:
            named[child], found.is_same[child] = name, kind == SAME and found.is_same[parent]
            found.sign[child] = _SIGNS[kind] * found.sign[parent]
    _detach_expansions(found, ancestry)
    return found


def is_monotone(nodes: IntArray, values: FloatArray, ancestry: Ancestry) -> bool:
    """Whether these values rise or fall with those of one array, each being made from one element of it.

    That shows in the numbers where it does not in the formula, as with a signed square root.
    """
    edges = np.flatnonzero(
        ancestry.of_kinds(BY_VALUE) & ancestry.behind([nodes], BY_VALUE)[ancestry.children]
    )
    edges = edges[np.argsort(ancestry.children[edges], kind="stable")]
    owners, own = ancestry.owners, ancestry.owner_of[nodes]
    is_source = np.array([*(owner.nodes.size > 1 for owner in owners), False])[ancestry.owner_of]
    is_source &= ~np.isin(ancestry.owner_of, own)
    # For each node, the one element behind it, or 0 for none, or -1 for several.
    source = np.where(is_source, np.arange(ancestry.count), 0)
    # Within their own block, transformed data are read before they get their names.
    naming = np.flatnonzero(ancestry.of_kinds(frozenset({NAMED})) & is_source[ancestry.children])
    naming = naming[~is_source[ancestry.parents[naming]]]
    source[ancestry.parents[naming]], is_source[ancestry.parents[naming]] = ancestry.children[naming], True
    for child, parent in zip(
        ancestry.children[edges].tolist(), ancestry.parents[edges].tolist(), strict=True
    ):
        if source[parent] and not is_source[child]:
            source[child] = source[parent] if source[child] in (0, source[parent]) else -1
    found = source[nodes]
    if found.min() <= 0 or np.unique(found).size < found.size or np.ptp(ancestry.owner_of[found]):
        return False
    owner = owners[ancestry.owner_of[found[0]]]
    given = owner.array[..., 0].ravel()[found - owner.start]
    steps, rises = (np.sign(np.diff(each[np.argsort(given)])) for each in (given, values))
    return bool(np.array_equal(steps, rises) or np.array_equal(steps, -rises))


def asides(nodes: IntArray, origins: Origins, ancestry: Ancestry) -> tuple[IntArray, IntArray]:
    """What else goes into these nodes on the way from their roots: as positions in `nodes`, and edges."""
    positions = np.flatnonzero(origins.edge[nodes] >= 0)
    found: list[tuple[IntArray, IntArray]] = [(positions[:0], positions[:0])]
    if positions.size:
        edges = np.flatnonzero(ancestry.of_kinds(COMPUTED) & (origins.edge >= 0)[ancestry.children])
        edges = edges[np.argsort(ancestry.children[edges], kind="stable")]
        children, nodes = ancestry.children[edges], nodes[positions]
    while positions.size:
        start, stop = (np.searchsorted(children, nodes, side) for side in ("left", "right"))
        which = np.repeat(np.arange(len(nodes)), stop - start)
        into = edges[start[which] + np.arange(len(which)) - np.searchsorted(which, which)]
        is_aside = into != origins.edge[nodes][which]
        found.append((positions[which[is_aside]], into[is_aside]))
        nodes = ancestry.parents[origins.edge[nodes]]
        goes_on = origins.edge[nodes] >= 0
        positions, nodes = positions[goes_on], nodes[goes_on]
    return np.concatenate([each for each, _ in found]), np.concatenate([each for _, each in found])

"""The check for dependence between neighbours in space."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

import numpy as np

from upc_widgets._errors import quoted
from upc_widgets._types import FloatArray, IntArray
from upc_widgets.checks._check import Check
from upc_widgets.checks._names import (
    CovariateName,
    OneBlock,
    Where,
    as_tuple,
    promising,
)
from upc_widgets.checks._options import Count, Scope
from upc_widgets.checks._plan import Plan
from upc_widgets.checks._summary import Summary
from upc_widgets.selection._places import effects_note, place_numbers
from upc_widgets.selection._rows import Rows
from upc_widgets.selection._strata import Pairs
from upc_widgets.stats._components import one_sided
from upc_widgets.stats._moran import morans_i, nearest_neighbours
from upc_widgets.uvalues._covariate import Covariate
from upc_widgets.uvalues._fit import Fit


class _Coordinates(CovariateName):
    def clean(self, owner: str, field: str, value: Any) -> Any:
        return as_tuple(super().clean(owner, field, value))

    def suits(self, covariate: Covariate, check: Any, scope: Scope) -> bool:
        return covariate.kind != "category"

    def starts(self, scope: Scope) -> Iterator[Any]:
        names = list(scope.fit[scope.block].table)
        numbers = sorted(
            (c for c in promising(scope) if c.kind == "number"), key=lambda c: _unlike_a_place(c, names)
        )
        if len(numbers) > 1:
            yield numbers[0].name, numbers[1].name


def _unlike_a_place(covariate: Covariate, names: list[str]) -> tuple[int, bool, int]:
    name = covariate.name.lower()
    across, up = (
        name == "x" or name.startswith(("lon", "lng", "east")),
        name == "y" or name.startswith(("lat", "north")),
    )
    return 0 if across else 1 if up else 2, covariate.name == names[0], names.index(covariate.name)


@dataclass(frozen=True)
class Spatial(Check):
    """Do neighbours in space have similar u-values? The test is Moran's I, one-sided.

    Rows at the same place count as one, with their scores pooled, so it is places that are compared.

    Parameters
    ----------
    block : str
    coordinates : tuple of str
        Numeric covariates. Distance is Euclidean, so they should share a unit.
    neighbors : int
        How many nearest others each place is compared with.
    where : dict, optional
        The rows to use: from covariate name to a level, a list of levels, None or a slice.

    Examples
    --------
    >>> east, north = np.random.default_rng(0).uniform(size=(2, 200))
    >>> block = upc.observed(np.sin(6 * east) + north, stats.norm(), covariates={"e": east, "n": north})
    >>> upc.run(upc.UValues({"y": block}), upc.Spatial("y", ("e", "n"))).verdict
    'misfit'
    """

    block: OneBlock
    coordinates: Annotated[tuple[str, ...], _Coordinates("Coordinates", several=True)]
    _: KW_ONLY
    neighbors: Annotated[int, Count("Neighbours")] = 8
    where: Where = None

    _CLAIM = "neighbours have similar u-values"

    def _subject(self) -> str:
        return f"{self.block} in space ({', '.join(self.coordinates)})"

    def _plan(self, fit: Fit) -> Plan:
        rows, k = Rows(fit[self.block], self.where), self.neighbors
        axes = [rows.covariate(name) for name in self.coordinates]
        for axis in axes:
            if axis.kind == "category":
                raise rows.block.error(f"coordinate {quoted(axis.name)} holds categories. Give numbers.")
            rows.drop(np.isinf(axis.numbers), f"{quoted(axis.name)} is infinite")
        # With every other element as a neighbour, Moran's I is a constant.
        rows.require(rows.n, k + 2, "rows", f"Moran's I with neighbors={k}")
        elements = np.flatnonzero(rows.keep)
        places = place_numbers(rows.block, self.coordinates, elements)
        # One element to stand for each place.
        firsts = elements[np.unique(places, return_index=True)[1]]
        if firsts.size == 1:
            raise rows.block.error("the coordinates are constant: every row is at one place. Choose others.")
        if is_repeated := firsts.size < rows.n:
            self._explain_repeats(fit, rows, firsts.size)

        def neighbours() -> IntArray:
            points = np.column_stack([axis.numbers[firsts] for axis in axes]).astype(np.float64)
            return rows.block.table.memo(self, lambda: nearest_neighbours(points, k))

        def strata() -> Pairs:
            # The rows of a place take those of the nearest in turn.
            sizes, by_place = np.bincount(places), np.argsort(places, kind="stable")
            nearest = neighbours()[places, 0]
            turns = np.argsort(by_place) % sizes[nearest]
            partners = elements[by_place[(np.cumsum(sizes) - sizes)[nearest] + turns]]
            return Pairs(rows.scores, "u of the nearest neighbour", elements, rows.scores, partners)

        return Plan(
            rows,
            "moran",
            rows.n,
            lambda: morans_i(rows.scores, elements, places, neighbours()),
            strata,
            "map",
            self.coordinates,
            f"{rows.n:,} rows at {firsts.size:,} places" if is_repeated else None,
            components=lambda _, p: one_sided(p),
        )

    def _explain_repeats(self, fit: Fit, rows: Rows, n_places: int) -> None:
        found = f"{rows.n:,} rows are at {n_places:,} places"
        if n_places < self.neighbors + 2:
            raise rows.block.error(
                f"the {found}, and Moran's I with neighbors={self.neighbors} needs at least "
                f"{self.neighbors + 2}. Ask for fewer neighbors, or compare the places with Dependence."
            )
        rows.notes.append(f"The {found}. Those at the same place are pooled, and places are compared.")
        if note := effects_note(fit, rows.block, self.coordinates):
            rows.notes.append(note)

    def _symptom(self, summary: Summary, statistics: FloatArray) -> str:
        return f"neighbours have similar u-values: {summary.subject} misses a pattern in space"

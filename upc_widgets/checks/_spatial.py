"""The check for dependence between neighbours in space."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from upc_widgets._errors import quoted
from upc_widgets._types import FloatArray, IntArray
from upc_widgets.checks._check import Check, Plan, Where, as_tuple
from upc_widgets.checks._rows import Rows
from upc_widgets.checks._strata import Pairs
from upc_widgets.checks._summary import Summary
from upc_widgets.stats._moran import morans_i, nearest_neighbours
from upc_widgets.uvalues._collection import UValues


@dataclass(frozen=True, repr=False)
class Spatial(Check):
    """Do neighbours in space have similar u-values? The test is Moran's I, one-sided.

    Parameters
    ----------
    block : str
    coordinates : tuple of str
        Numeric covariates. Distance is Euclidean, so they should share a unit.
    neighbors : int
        How many nearest others each element is compared with.
    where : dict, optional
        The rows to use: from covariate name to a level, a list of levels, None or a slice.

    Examples
    --------
    >>> east, north = np.random.default_rng(0).uniform(size=(2, 200))
    >>> block = upc.observed(np.sin(6 * east) + north, stats.norm(), covariates={"e": east, "n": north})
    >>> upc.run(upc.UValues({"y": block}), upc.Spatial("y", ("e", "n"))).verdict
    'misfit'
    """

    block: str
    coordinates: tuple[str, ...]
    _: KW_ONLY
    neighbors: int = 8
    where: Where = None

    _TUPLES = ("coordinates",)
    _CLAIM = "neighbours have similar u-values"

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "coordinates", as_tuple(self.coordinates))

    def _subject(self) -> str:
        return f"{self.block} in space ({', '.join(self.coordinates)})"

    def _plan(self, uv: UValues) -> Plan:
        rows, k = Rows(uv[self.block], self.where), self.neighbors
        axes = [rows.covariate(name) for name in self.coordinates]
        for axis in axes:
            if axis.kind == "category":
                raise rows.block._error(f"coordinate {quoted(axis.name)} holds categories. Give numbers.")
            rows.drop(np.isinf(axis.numbers), f"{quoted(axis.name)} is infinite")
        # With every other element as a neighbour, Moran's I is a constant.
        rows.require(rows.n, k + 2, "rows", f"Moran's I with neighbors={k}")
        elements = np.flatnonzero(rows.keep)
        points = np.column_stack([axis.numbers[elements] for axis in axes]).astype(np.float64)
        if (points == points[0]).all():
            raise rows.block._error("the coordinates are constant: every row is at one place. Choose others.")

        def neighbours() -> IntArray:
            return rows.block._table.memo(self, lambda: nearest_neighbours(points, k))

        def strata() -> Pairs:
            nearest = elements[neighbours()[:, 0]]
            return Pairs(rows.scores, elements, rows.scores, nearest, "u of the nearest neighbour")

        return Plan(
            rows,
            "moran",
            rows.n,
            lambda: morans_i(rows.scores, elements, neighbours()),
            strata,
            "map",
            self.coordinates,
        )

    def _finding(self, summary: Summary, statistics: FloatArray) -> str:
        return f"neighbours have similar u-values: {summary.subject} misses a pattern in space"

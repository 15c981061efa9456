"""The check for values too far into a tail."""

from dataclasses import KW_ONLY, dataclass, field

import numpy as np
import pandas as pd
from scipy import special

from upc_widgets._types import FloatArray, IntArray
from upc_widgets.checks._check import Check
from upc_widgets.checks._names import (
    Blocks,
    Where,
)
from upc_widgets.checks._plan import Measured, Plan
from upc_widgets.checks._summary import SUMMED, Summary
from upc_widgets.selection._pooling import pool
from upc_widgets.selection._rows import Rows
from upc_widgets.selection._strata import whole
from upc_widgets.stats import _nulls
from upc_widgets.stats._cauchy import cauchy_scores, cauchy_tail
from upc_widgets.stats._nulls._range import SMALLEST_P
from upc_widgets.stats._uniformity import largest_score
from upc_widgets.uvalues._columns import Column
from upc_widgets.uvalues._fit import Fit
from upc_widgets.uvalues._table import INDEX


@dataclass(frozen=True)
class Extreme(Check):
    """Is a value too far into a tail? That is a prior in conflict with the data, or an outlier.

    Parameters
    ----------
    block : str or tuple of str
        A tuple pools those blocks within each draw.
    where : dict, optional
        The rows to use: from covariate name to a level, a list of levels, None or a slice.

    Examples
    --------
    >>> uv = upc.UValues({"y": upc.observed([0.3, -7.0, 1.1], stats.norm())})
    >>> upc.run(uv, upc.Extreme("y")).reading
    'The value y[1] lies far below what the model predicts: it is an outlier, or the tails are too light.'
    """

    block: Blocks
    _: KW_ONLY
    where: Where = None

    _CLAIM = "any value lies too far into a tail"

    def _subject(self) -> str:
        return f"{' + '.join(self._blocks)}, extremes"

    def _plan(self, fit: Fit) -> Plan:
        rows, parts = pool(fit, self._blocks, self.where)

        def measure() -> Measured:
            largest = largest_score(rows.scores, rows.keep)
            return largest, _nulls.extreme_p(largest, rows.n)

        def summary(n_draws: int) -> Summary:
            sums, cauchy = np.zeros(rows.n), np.zeros(rows.n)
            step = max(1, 100_000 // rows.n)
            for start in range(0, rows.scores.n_draws, step):
                z = rows.scores.z[start : start + step, rows.keep]
                sums += z.sum(axis=0)
                p = np.maximum(2 * special.ndtr(-np.abs(z)), SMALLEST_P)
                cauchy += cauchy_scores(p, n_draws).sum(axis=0)
            no_counts = np.zeros((0, 0), np.int64)
            places = [_places(part) for part in parts]
            return _Elements(rows.block.role, [], False, no_counts, places, sums / n_draws, cauchy / n_draws)

        return Plan(rows, "extreme", rows.n, measure, lambda: whole(rows), "elements", own_summary=summary)

    def _symptom(self, summary: Summary, statistics: FloatArray) -> str:
        worst = summary.elements(1)
        assert worst is not None
        name, side = worst["element"].iloc[0], "above" if worst["z"].iloc[0] > 0 else "below"
        if summary.role == "parameter":
            return f"the draws of {name} lie far {side} what its prior expects: prior and data conflict"
        return (
            f"the value {name} lies far {side} what the model predicts: it is an outlier, or the tails are "
            "too light"
        )


@dataclass(frozen=True)
class _Places:
    """Where one block's selected elements are: by position, and along its axes unless it is a scalar."""

    block: str
    positions: Column
    axes: list[Column]

    def names(self, chosen: IntArray) -> list[str]:
        if not self.axes:
            return [self.block] * chosen.size
        places = zip(*(axis.iloc[chosen].tolist() for axis in self.axes), strict=True)
        return [f"{self.block}[{', '.join(map(str, place))}]" for place in places]


def _places(rows: Rows) -> _Places:
    table = rows.block.table
    axes = [table[name].stored[rows.keep] for name in table.axes or (INDEX,)] if table.shape else []
    return _Places(rows.block.name, table[INDEX].stored[rows.keep], axes)


@dataclass(frozen=True)
class _Elements(Summary):
    places: list[_Places]
    mean_z: FloatArray = field(metadata=SUMMED)
    mean_cauchy: FloatArray = field(metadata=SUMMED)

    def effect(self, statistics: FloatArray) -> float:
        return float(statistics.mean())

    def elements(self, most: int | None = None) -> pd.DataFrame:
        p = np.maximum(cauchy_tail(self.mean_cauchy), SMALLEST_P)
        worst = np.lexsort((-np.abs(self.mean_z), p))[:most]
        frames, start = [], 0
        for places in self.places:
            own = worst[(worst >= start) & (worst < start + len(places.positions))]
            columns = {
                "element": places.names(own - start),
                "block": places.block,
                INDEX: places.positions.to_numpy()[own - start],
                "z": self.mean_z[own],
                "p": p[own],
            }
            frames += [pd.DataFrame(columns, own)] if own.size else []
            start += len(places.positions)
        return pd.concat(frames).loc[worst].reset_index(drop=True)

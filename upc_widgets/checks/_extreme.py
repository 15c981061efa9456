"""The check for values too far into a tail."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
from scipy import special

from upc_widgets._types import FloatArray
from upc_widgets.checks._check import Check
from upc_widgets.checks._elements import Elements, places_of, predicted_for
from upc_widgets.checks._names import (
    Blocks,
    Where,
)
from upc_widgets.checks._plan import Measured, Plan
from upc_widgets.checks._summary import Summary
from upc_widgets.selection._pooling import pool
from upc_widgets.selection._strata import whole
from upc_widgets.stats import _nulls
from upc_widgets.stats._cauchy import cauchy_scores
from upc_widgets.stats._nulls._range import SMALLEST_P
from upc_widgets.stats._uniformity import largest_score
from upc_widgets.uvalues._fit import Fit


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
    >>> upc.run(uv, upc.Extreme("y")).reading.split(":")[0]
    'The value y[1] lies far below what the model predicts (observed -7, predicted 0)'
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
            places = [places_of(part) for part in parts]
            predicted = np.concatenate([predicted_for(part) for part in parts]) * rows.scores.n_draws
            means = (total / n_draws for total in (sums, cauchy, predicted))
            return Elements(rows.block.role, [], False, no_counts, places, *means)

        return Plan(rows, "extreme", rows.n, measure, lambda: whole(rows), "elements", own_summary=summary)

    def _symptom(self, summary: Summary, statistics: FloatArray) -> str:
        worst = summary.elements(1)
        assert worst is not None
        name, side = worst["element"].iloc[0], "above" if worst["z"].iloc[0] > 0 else "below"
        if summary.role == "parameter":
            return f"the draws of {name} lie far {side} what its prior expects: prior and data conflict"
        assert isinstance(summary, Elements)
        return summary.worst_datum(name, side)

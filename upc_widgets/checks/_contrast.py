"""The check that a brush makes: selected rows against the rest."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

import numpy as np

from upc_widgets._types import FloatArray
from upc_widgets.checks._check import Check
from upc_widgets.checks._names import (
    OneBlock,
    SelectedRows,
    Where,
)
from upc_widgets.checks._options import Aspect, Tests
from upc_widgets.checks._plan import Plan
from upc_widgets.checks._summary import Summary
from upc_widgets.selection._rows import Rows
from upc_widgets.selection._selection import in_words
from upc_widgets.selection._strata import selected
from upc_widgets.stats._components import rank_components
from upc_widgets.stats._groups import kolmogorov_smirnov, mann_whitney
from upc_widgets.uvalues._fit import Fit

_STATISTICS = {"mann_whitney": mann_whitney, "kolmogorov_smirnov": kolmogorov_smirnov}


@dataclass(frozen=True)
class Contrast(Check):
    """Do the selected rows differ from the rest?

    A selection that was made after looking at the u-values gives an exploratory p-value. `Scan` is the
    check that pays for such a search.

    Parameters
    ----------
    block : str
    select : dict
        From covariate name to a level, a list of levels, None (missing), or `slice(low, high)` with both
        ends included. Several entries intersect.
    test : {"mann_whitney", "kolmogorov_smirnov"}
    aspect : {"level", "spread"}
        `"spread"` tests `abs(u - 0.5)`.
    where : dict, optional
        The rows to use, in the form of `select`.

    Examples
    --------
    >>> result = upc.run(upc.examples.penguins(), upc.Contrast("y", {"sex": "male"}))
    >>> result.n, result.verdict
    (333, 'misfit')
    """

    block: OneBlock
    select: Annotated[Mapping[str, Any], SelectedRows()]
    _: KW_ONLY
    test: Annotated[str, Tests("Test", tuple(_STATISTICS))] = "mann_whitney"
    aspect: Aspect = "level"
    where: Where = None

    _CLAIM = "the selected rows differ from the rest"

    def _subject(self) -> str:
        return f"{self.block}: {in_words(self.select) or 'nothing selected'}"

    def _plan(self, fit: Fit) -> Plan:
        rows = Rows(fit[self.block], self.where)
        if not self.select:
            raise rows.block.error("the selection is empty. Select a level or an interval of a covariate.")
        chosen = rows.selected(self.select) & rows.keep
        n, n_chosen = rows.n, int(np.count_nonzero(chosen))
        if n_chosen == 0:
            raise rows.block.error(f"the selection {self.select!r} is empty: it has no rows. Widen it.")
        if n_chosen == n:
            raise rows.block.error(
                f"the selection {self.select!r} has all {n} rows, so none are left to compare. Narrow it."
            )
        codes, sizes = 2 * rows.keep.view(np.int8) - chosen.view(np.int8), np.array([n_chosen, n - n_chosen])
        return Plan(
            rows,
            self.test,
            n,
            lambda: _STATISTICS[self.test](rows.scores, codes, sizes, self._spread),
            lambda: selected(rows, chosen, in_words(self.select)),
            "covariate",
            tuple(self.select)[-1:],
            f"{n_chosen:,} v {n - n_chosen:,} rows",
            components=lambda *_: rank_components(
                rows.scores,
                rows.keep,
                chosen[rows.keep, None].astype(np.float64),
                self._spread,
                both=self.test == "kolmogorov_smirnov",
            ),
        )

    def _symptom(self, summary: Summary, statistics: FloatArray) -> str:
        return summary.departure(stratum=0, spread_too=self.test == "kolmogorov_smirnov")

"""The check for dependence on a covariate."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

import numpy as np
import pandas as pd

from upc_widgets._errors import quoted
from upc_widgets._format import function_name
from upc_widgets._types import FloatArray, IntArray
from upc_widgets.checks._by_draw import plan_by_draw
from upc_widgets.checks._check import Check
from upc_widgets.checks._custom import apply_test
from upc_widgets.checks._names import (
    CovariateName,
    OneBlock,
    Where,
    as_tuple,
)
from upc_widgets.checks._options import Aspect, Tests
from upc_widgets.checks._paired import PAIR_TESTS, pair_test
from upc_widgets.checks._plan import Measured, Plan
from upc_widgets.checks._summary import Summary
from upc_widgets.selection._averaged_fit import doubt_averaged_fit
from upc_widgets.selection._rows import Rows
from upc_widgets.selection._strata import by_covariates, crossed, cut, is_continuous, natural_cut
from upc_widgets.stats._averaged import Components
from upc_widgets.stats._components import DEGREES, group_components, rank_components, trend_columns
from upc_widgets.stats._groups import kruskal_wallis, mann_whitney
from upc_widgets.stats._pairs import Partner
from upc_widgets.uvalues._covariate import Covariate
from upc_widgets.uvalues._fit import Fit

_TESTS = ("auto", *PAIR_TESTS, "mann_whitney", "kruskal_wallis")


class _Tested(CovariateName):
    def changes(self, check: Any, field: str, slot: int, value: Any) -> dict[str, Any]:
        # A test that suited the old covariate may not suit the new one.
        return super().changes(check, field, slot, value) | ({} if callable(check.test) else {"test": "auto"})


@dataclass(frozen=True)
class Dependence(Check):
    """Do the u-values depend on a covariate?

    Parameters
    ----------
    block : str
    on : str or tuple of str
        A tuple compares the cells of its covariates, with continuous ones cut at their quartiles.
        `".fitted"` is each draw's own fitted value. It stands alone, as does any covariate shaped
        `(draws, elements)`, and `"auto"` takes Hoeffding for it.
    test : str or callable
        `"hoeffding"`, `"spearman"`, `"mann_whitney"` or `"kruskal_wallis"`; or a function from one draw's
        u-values and the covariate (a frame, for a tuple) to a p-value or a SciPy test result. `"auto"`
        takes Mann-Whitney for two distinct values, Kruskal-Wallis for categories or up to 12 repeated
        values, and Hoeffding otherwise, as for a number that differs in each of 5 to 12 rows. Hoeffding
        and Spearman need five pairs.
    aspect : {"level", "spread"}
        `"spread"` tests `abs(u - 0.5)`.
    where : dict, optional
        The rows to use: from covariate name to a level, a list of levels, None or a slice.

    Examples
    --------
    >>> upc.run(upc.examples.penguins(), upc.Dependence("y", "sex")).reading
    'U-values are higher where sex is male: the model predicts too low there.'
    """

    block: OneBlock
    on: Annotated[str | tuple[str, ...], _Tested("On", several=True, takes_draws=True)]
    _: KW_ONLY
    test: Annotated[str | Callable[..., Any], Tests("Test", _TESTS, takes_function=True)] = "auto"
    aspect: Aspect = "level"
    where: Where = None

    _CLAIM = "the model misses an effect of this covariate"

    def _subject(self) -> str:
        return f"{self.block} by {' and '.join(as_tuple(self.on))}"

    def _plan(self, fit: Fit) -> Plan:
        rows, names = Rows(fit[self.block], self.where), as_tuple(self.on)
        if len(names) == 1 and rows.block.is_by_draw(names[0]):
            return plan_by_draw(rows, names[0], self.test, self._spread)
        for name in names[1:]:
            rows.covariate(name)
        covariates = [rows.varying(name) for name in names]
        for covariate in covariates:
            doubt_averaged_fit(rows, covariate)
        if callable(self.test):
            test, measure = function_name(self.test), self._function(self.test, rows, covariates)
        else:
            test = self._automatic(rows, covariates[0]) if self.test == "auto" else self.test
            measure = (self._paired if test in PAIR_TESTS else self._grouped)(test, rows, covariates)

        def components(statistics: FloatArray, p: FloatArray) -> Components:
            if test not in DEGREES:
                return group_components(rows.scores, self._groups(rows, covariates)[0], self._spread, p)
            columns = trend_columns(covariates[0].codes[rows.keep], DEGREES[test])
            return rank_components(rows.scores, rows.keep, columns, self._spread)

        return Plan(
            rows,
            test,
            rows.n,
            measure,
            lambda: by_covariates(rows, covariates),
            "covariate",
            names,
            components=None if callable(self.test) else components,
        )

    def _automatic(self, rows: Rows, covariate: Covariate) -> str:
        if isinstance(self.on, tuple):
            return "kruskal_wallis"
        if is_continuous(rows, covariate):
            return "hoeffding"
        return "mann_whitney" if rows.levels(covariate)[0].size == 2 else "kruskal_wallis"

    def _function(
        self, test: Callable[..., object], rows: Rows, covariates: list[Covariate]
    ) -> Callable[[], Measured]:
        frame = pd.DataFrame({covariate.name: covariate.column[rows.keep] for covariate in covariates})
        values = frame if isinstance(self.on, tuple) else frame[self.on].to_numpy()
        return lambda: apply_test(test, rows, values, spread=self._spread)

    def _paired(self, test: str, rows: Rows, covariates: list[Covariate]) -> Callable[[], Measured]:
        covariate = covariates[0]
        ordered = covariate.kind != "category" or getattr(covariate.column.dtype, "ordered", False)
        if len(covariates) > 1 or not (ordered or rows.levels(covariate)[0].size == 2):
            raise rows.block.error(
                f"the {test.capitalize()} test needs one covariate whose values have an order, and "
                f'{quoted(self.on)} is not that. Use test="kruskal_wallis", or ordered categories.'
            )
        codes = covariate.codes[rows.keep]
        return pair_test(
            test, rows, np.flatnonzero(rows.keep), lambda: Partner.of_levels(codes), self._spread
        )

    def _groups(self, rows: Rows, covariates: list[Covariate]) -> tuple[IntArray, IntArray]:
        """Each row's group, from 1, and the groups' sizes."""
        if isinstance(self.on, tuple):
            return crossed(rows, [natural_cut(rows, covariate) for covariate in covariates])[:2]
        levels = cut(rows, covariates[0])
        return levels.codes, levels.sizes

    def _grouped(self, test: str, rows: Rows, covariates: list[Covariate]) -> Callable[[], Measured]:
        codes, sizes = self._groups(rows, covariates)
        if test == "mann_whitney" and sizes.size != 2:
            raise rows.block.error(
                f"the Mann-Whitney test compares two groups, and {quoted(self.on)} has {sizes.size}. "
                'Use test="auto", or a Contrast.'
            )
        if test == "kruskal_wallis" and sizes.max() == 1:
            raise rows.block.error(
                f"every row has its own value of {quoted(self.on)}, so there are no groups to compare. "
                "The Hoeffding test suits a number, and needs at least 5 rows."
            )
        if single := np.count_nonzero(sizes == 1):
            rows.notes.append(
                f"{single} of the {sizes.size} groups ha{'s' if single == 1 else 've'} one row."
            )
        statistic = mann_whitney if test == "mann_whitney" else kruskal_wallis
        return lambda: statistic(rows.scores, codes, sizes, self._spread)

    def _symptom(self, summary: Summary, statistics: FloatArray) -> str:
        # Hoeffding's test also responds to a change in spread.
        return summary.departure(spread_too=len(summary.counts) > 2 and self.test in ("auto", "hoeffding"))

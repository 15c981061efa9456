"""The check for dependence on earlier u-values."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Annotated, Any

import numpy as np

from upc_widgets._errors import InputError, quoted
from upc_widgets._types import FloatArray, IntArray
from upc_widgets.checks._check import Check
from upc_widgets.checks._names import (
    CovariateName,
    OneBlock,
    Where,
)
from upc_widgets.checks._options import Aspect, Count, Scope
from upc_widgets.checks._paired import PairSummary, PairTest, pair_components, pair_test
from upc_widgets.checks._plan import Plan
from upc_widgets.checks._summary import Summary
from upc_widgets.selection._rows import Rows
from upc_widgets.selection._strata import Pairs
from upc_widgets.stats._pairs import Partner
from upc_widgets.stats._random import make_key, uniforms
from upc_widgets.uvalues._block import BlockData
from upc_widgets.uvalues._covariate import Covariate
from upc_widgets.uvalues._fit import Fit
from upc_widgets.uvalues._table import INDEX
from upc_widgets.uvalues._times import read_times


def _times(block: BlockData, name: str) -> Covariate:
    covariate = block.table[name]
    if covariate.kind != "category":
        return covariate
    try:
        return block.table.memo(("times", name), lambda: read_times(covariate))
    except InputError as error:
        if name in block.table.axes:  # An axis has an order of its own.
            return covariate
        raise block.error(str(error)) from None


class _Order(CovariateName):
    def suits(self, covariate: Covariate, check: Any, scope: Scope) -> bool:
        try:
            _times(scope.fit[scope.block], covariate.name)
        except InputError:
            return False
        return True


class _Series(CovariateName):
    def suits(self, covariate: Covariate, check: Any, scope: Scope) -> bool:
        return len(covariate.levels) <= covariate.codes.size / 2


@dataclass(frozen=True)
class Lag(Check):
    """Do u-values depend on earlier ones?

    Parameters
    ----------
    block : str
    lag : int
        How many rows apart the two of a pair are.
    order : str, optional
        The covariate to sort the rows by; else they stay as given. Ties are broken at random. Text must
        hold numbers, or dates that can be read in only one way.
    within : str, optional
        A covariate whose levels are separate series. No pair crosses two of them.
    test : {"hoeffding", "spearman"}
    aspect : {"level", "spread"}
        `"spread"` tests `abs(u - 0.5)` on both sides, which finds clustered volatility.
    where : dict, optional
        Keeps the pairs with both rows selected.

    Examples
    --------
    >>> y = np.sin(np.arange(100) / 5)
    >>> upc.run(upc.UValues({"y": upc.observed(y, stats.norm())}), upc.Lag("y")).verdict
    'misfit'
    """

    block: OneBlock
    lag: Annotated[int, Count("Lag")] = 1
    _: KW_ONLY
    order: Annotated[str | None, _Order("Order", optional=True)] = None
    within: Annotated[str | None, _Series("Within", optional=True)] = None
    test: PairTest = "hoeffding"
    aspect: Aspect = "level"
    where: Where = None

    _CLAIM = "u-values depend on earlier ones"

    def _subject(self) -> str:
        order = "" if self.order is None else f" by {self.order}"
        within = "" if self.within is None else f" within {self.within}"
        return f"{self.block}, lag {self.lag}{order}{within}"

    def _relatives(self) -> dict[str, Check]:
        return {str(lag): replace(self, lag=lag) for lag in range(1, 11)}

    def _ranks(self, rows: Rows) -> IntArray:
        """Each element's place in time."""
        given = rows.covariate(INDEX if self.order is None else self.order)
        times, name = _times(rows.block, given.name), quoted(given.name)
        if times.kind == "date" and times is not given:
            ends = f"{times.label(0)} to {times.label(len(times.levels) - 1)}"
            rows.notes.append(f"Covariate {name} is read as dates, from {ends}.")
        elif times.kind == "category" and not getattr(times.column.dtype, "ordered", True):
            rows.notes.append(f"Covariate {name} is taken in the order of its categories.")
        rows.drop(~times.present, f"{name} is blank")
        return times.codes

    def _pairs(self, rows: Rows) -> tuple[IntArray, IntArray]:
        """The earlier and the later element of each pair."""
        keys = [self._ranks(rows)]
        if self.within is not None:
            keys.append(rows.covariate(self.within).codes)
        breakers = uniforms(make_key(rows.scores.key, "times"), np.zeros(1, np.int64), rows.scores.n)[0]
        sequence = np.arange(rows.scores.n)
        if self.order is not None or self.within is not None:
            sequence = np.lexsort((breakers, *keys))
        sequence = sequence[rows.keep[sequence]]
        earlier, later = sequence[: -self.lag], sequence[self.lag :]
        if self.within is not None:
            same = keys[1][earlier] == keys[1][later]
            earlier, later = earlier[same], later[same]
        if repeated := np.count_nonzero(keys[0][earlier] == keys[0][later]):
            rows.notes.append(f'{repeated} pairs have the same "{self.order}", and were ordered at random.')
        if self.where:
            chosen = rows.selected(self.where)
            both = chosen[earlier] & chosen[later]
            earlier, later = earlier[both], later[both]
        return earlier, later

    def _plan(self, fit: Fit) -> Plan:
        rows = Rows(fit[self.block])
        earlier, later = self._pairs(rows)
        scores, spread = rows.scores, self._spread
        shared = int(np.count_nonzero(np.isin(earlier, later, kind="table"))) if later.size else 0
        measure, spearman = (
            pair_test(test, rows, later, lambda: Partner(scores.order(spread)[0], earlier), spread, shared)
            for test in (self.test, "spearman")
        )
        title = f"{'spread' if spread else 'u'} {self.lag} before"
        strata = Pairs(scores, title, later, scores, earlier, spread)
        return Plan(
            rows,
            self.test,
            later.size,
            measure,
            lambda: strata,
            "pairs",
            size=f"{later.size:,} pairs",
            own_summary=lambda _: PairSummary.of(rows.block.role, strata),
            components=pair_components(self.test, spearman),
        )

    def _symptom(self, summary: Summary, statistics: FloatArray) -> str:
        assert isinstance(summary, PairSummary)
        steps, direction = (
            f"{self.lag} row{'s' * (self.lag != 1)} before",
            summary.direction(self.test, statistics),
        )
        if self._spread:
            if not direction:
                return f"the size of a deviation depends on the value {steps}, but not in a straight line"
            how = "cluster" if direction > 0 else "alternate with small ones"
            return f"large deviations {how}: their size depends on the value {steps}"
        if not direction:
            return f'u-values depend on those {steps}, but not in a straight line: try aspect="spread"'
        how, kind = ("resemble", "positive") if direction > 0 else ("oppose", "negative")
        return f"u-values {how} those {steps}: {summary.subject} misses {kind} autocorrelation"

"""The check for a yearly, weekly or daily cycle along a date."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Annotated, Any

import numpy as np
import pandas as pd

from upc_widgets._errors import quoted
from upc_widgets._types import FloatArray
from upc_widgets.checks._check import Check, definition_of
from upc_widgets.checks._dependence import Dependence
from upc_widgets.checks._names import CovariateName, OneBlock, Where
from upc_widgets.checks._options import Aspect, Choice, Scope
from upc_widgets.checks._plan import Plan
from upc_widgets.checks._summary import Summary
from upc_widgets.selection._rows import Rows
from upc_widgets.uvalues._block import BlockData
from upc_widgets.uvalues._covariate import Covariate
from upc_widgets.uvalues._fit import Fit

PARTS = ("month", "weekday", "hour")
_NAMES = {
    "month": ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"],
    "weekday": ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"],
    "hour": [f"{hour}h" for hour in range(24)],
}


def calendar_part(date: Covariate, part: str) -> "pd.Series[Any]":
    """By the wall clock, as ordered categories."""
    clock = date.wall_clock.dt
    number = clock.month - 1 if part == "month" else clock.hour if part == "hour" else clock.day_of_week
    codes = number.fillna(-1).astype(int)
    levels = pd.Categorical.from_codes(codes, pd.Index(_NAMES[part]), ordered=True)
    return pd.Series(levels.remove_unused_categories())


def varying_parts(date: Covariate) -> list[str]:
    """The parts of the calendar whose cycle these dates are long enough and close enough to show."""
    days = np.unique(date.numbers[date.present]) / 86_400_000
    cycles = zip(PARTS, (300, 7, 1), strict=True)
    fits = (part for part, length in cycles if days.size > 1 and np.diff(days).min() < length <= np.ptp(days))
    return [part for part in fits if calendar_part(date, part).nunique() > 1]


class _Date(CovariateName):
    def suits(self, covariate: Covariate, check: Any, scope: Scope) -> bool:
        return covariate.kind == "date"

    def starts(self, scope: Scope) -> Any:
        table = scope.fit[scope.block].table
        return (name for name in super().starts(scope) if table[name].kind == "date")


@dataclass(frozen=True)
class Cycle(Check):
    """Do the u-values differ between the months, the weekdays or the hours of a date?

    The test is Kruskal-Wallis.

    Parameters
    ----------
    block : str
    on : str
        A covariate that holds dates.
    part : {"month", "weekday", "hour"}
    aspect : {"level", "spread"}
        `"spread"` tests `abs(u - 0.5)`.
    where : dict, optional
        The rows to use: from covariate name to a level, a list of levels, None or a slice.

    Examples
    --------
    >>> day = np.datetime64("2024-01-01") + np.arange(140)
    >>> y = np.random.default_rng(0).normal(size=140) + 3 * (np.arange(140) % 7 == 6)
    >>> uv = upc.UValues({"y": upc.observed(y, stats.norm(), covariates={"day": day})})
    >>> upc.run(uv, upc.Cycle("y", "day", "weekday")).reading
    'U-values are higher where weekday of day is Sun: the model predicts too low there.'
    """

    block: OneBlock
    on: Annotated[str, _Date("On")]
    part: Annotated[str, Choice("Part", PARTS)]
    _: KW_ONLY
    aspect: Aspect = "level"
    where: Where = None

    _CLAIM = "the model misses this cycle"

    def _subject(self) -> str:
        return f"{self.block} by {self.part} of {self.on}"

    def _asides(self) -> list[str]:
        return ["spread"] * self._spread

    def _plan(self, fit: Fit) -> Plan:
        block = fit[self.block]
        rows = Rows(block)
        date = rows.covariate(self.on)
        if date.kind != "date":
            raise block.error(
                f"covariate {quoted(self.on)} does not hold dates, so it has no {self.part}. Convert it with "
                "pd.to_datetime, or use Dependence."
            )
        name = f"{self.part} of {self.on}"
        while name in block.table or name in block.by_draw:
            name += "_"

        def extended() -> Any:
            column = Covariate(name, calendar_part(date, self.part))
            return replace(block.table, covariates={**block.table.covariates, name: column})

        with_part: BlockData = replace(block, table=block.table.memo(("cycle", name), extended))
        check = Dependence(self.block, name, test="kruskal_wallis", aspect=self.aspect, where=self.where)
        plan = definition_of(check).plan(fit.with_block(with_part))
        plan.rows.doubts += rows.doubts
        return plan

    def _symptom(self, summary: Summary, statistics: FloatArray) -> str:
        return summary.departure()

"""The check that searches a covariate for the interval that fits worst."""

from dataclasses import KW_ONLY, dataclass, field
from typing import Annotated, Any

import numpy as np

from upc_widgets._types import FloatArray, IntArray
from upc_widgets.checks._check import Check
from upc_widgets.checks._names import (
    CovariateName,
    OneBlock,
    Where,
)
from upc_widgets.checks._plan import Measured, Plan
from upc_widgets.checks._summary import SUMMED, Summary, largest_gap
from upc_widgets.selection._rows import Rows
from upc_widgets.selection._selection import in_words
from upc_widgets.selection._strata import Cut, Groups, cut, selected
from upc_widgets.stats import _nulls
from upc_widgets.stats._scan import bin_sums, interval_scores
from upc_widgets.uvalues._fit import Fit

_MOST_BINS = 32


@dataclass(frozen=True)
class Scan(Check):
    """Which interval of a covariate fits worst? The p-value pays for the search.

    Parameters
    ----------
    block : str
    on : str
        It is cut into at most 32 quantile bins. Categories are taken in their order.
    where : dict, optional
        The rows to use: from covariate name to a level, a list of levels, None or a slice.

    Examples
    --------
    >>> age = np.arange(320) // 10
    >>> y = np.random.default_rng(0).normal(size=320) + 3 * ((age >= 10) & (age <= 14))
    >>> uv = upc.UValues({"y": upc.observed(y, stats.norm(), covariates={"age": age})})
    >>> upc.run(uv, upc.Scan("y", "age")).select
    {'age': slice(10, 14, None)}
    """

    block: OneBlock
    on: Annotated[str, CovariateName("On")]
    _: KW_ONLY
    where: Where = None

    _CLAIM = "any interval of this covariate fits badly"

    def _subject(self) -> str:
        return f"{self.block}, scan of {self.on}"

    def _plan(self, fit: Fit) -> Plan:
        rows = Rows(fit[self.block], self.where)
        bins = cut(rows, rows.varying(self.on), _MOST_BINS)

        def sums() -> FloatArray:
            return bin_sums(rows.scores, bins.codes, bins.sizes.size)

        def measure() -> Measured:
            largest = np.abs(interval_scores(sums(), bins.sizes)[0]).max(axis=1)
            return largest, _nulls.scan_p(largest, bins.sizes)

        def summary(_: int = 0) -> _Intervals:
            counts = Groups(rows.scores, "", bins.labels, bins.codes).counts()
            return _Intervals(
                rows.block.role, [], False, counts, self.on, _ends(rows, bins), bins.sizes, sums().sum(axis=0)
            )

        def strata() -> Groups:
            found = summary()
            first, past, _ = found.worst()
            inside = (bins.codes > first) & (bins.codes <= past)
            return selected(rows, inside, in_words(found.selection()))

        return Plan(rows, "scan", rows.n, measure, strata, "covariate", (self.on,), own_summary=summary)

    def _symptom(self, summary: Summary, statistics: FloatArray) -> str:
        assert isinstance(summary, _Intervals)
        return summary.sentence(f" where {in_words(summary.selection())}", summary.worst()[2] > 0, False)


def _ends(rows: Rows, bins: Cut) -> list[slice] | list[list[Any]]:
    """What selects each bin."""
    covariate, spans = bins.covariate, list(zip(bins.first.tolist(), bins.last.tolist(), strict=True))
    if covariate.kind == "category":
        used = rows.levels(covariate)[0]
        return [[covariate.level(code) for code in used[(used >= a) & (used <= b)]] for a, b in spans]
    return [slice(covariate.end(a, -1), covariate.end(b, 1)) for a, b in spans]


@dataclass(frozen=True)
class _Intervals(Summary):
    """Here `counts` has one row per bin."""

    name: str
    ends: list[Any]
    sizes: IntArray
    sums: FloatArray = field(metadata=SUMMED)

    def worst(self) -> tuple[int, int, float]:
        scores, first, past = interval_scores(self.sums, self.sizes)
        i = np.argmax(np.abs(scores))
        return int(first[i]), int(past[i]), float(scores[i])

    def selection(self) -> dict[str, Any]:
        first, past, _ = self.worst()
        ends = self.ends[first:past]
        if isinstance(ends[0], slice):
            return {self.name: slice(ends[0].start, ends[-1].stop)}
        return {self.name: [level for levels in ends for level in levels]}

    def effect(self, statistics: FloatArray) -> float:
        first, past, _ = self.worst()
        inside = self.counts[first:past].sum(axis=0)
        rest = self.counts.sum(axis=0) - inside
        return largest_gap(np.array([inside, rest] if rest.any() else [inside]))

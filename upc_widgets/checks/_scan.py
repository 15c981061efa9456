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
from upc_widgets.stats._scan import bin_sums, interval_scores, largest_level_score
from upc_widgets.stats._shape import score_moments
from upc_widgets.uvalues._fit import Fit

_MOST_BINS = 32
# A variance of the scores above this, in so many rows, is a fault of its own.
_WIDE, _LEAST_FOR_SPREAD = 2.0, 10


@dataclass(frozen=True)
class Scan(Check):
    """Which interval or level of a covariate fits worst? The p-value pays for the search.

    Parameters
    ----------
    block : str
    on : str
        Numbers, dates and ordered categories are cut into at most 32 quantile bins, and every run of bins
        is tried. Of unordered categories, every single level is.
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

    _CLAIM = "any interval or level of this covariate fits badly"

    def _subject(self) -> str:
        return f"{self.block}, scan of {self.on}"

    def _plan(self, fit: Fit) -> Plan:
        rows = Rows(fit[self.block], self.where)
        covariate = rows.varying(self.on)
        is_ordered = covariate.kind != "category" or getattr(covariate.column.dtype, "ordered", False)
        # Two levels make the same runs in either order.
        singly = not is_ordered and rows.levels(covariate)[0].size > 2
        bins = cut(rows, covariate, None if singly else _MOST_BINS)

        def measure() -> Measured:
            if singly:
                # The levels share no rows, so their scores are independent standard normals.
                largest = largest_level_score(rows.scores, bins.codes, bins.sizes)
                return largest, _nulls.extreme_p(largest, bins.sizes.size)
            sums = bin_sums(rows.scores, bins.codes, bins.sizes.size)
            largest = np.abs(interval_scores(sums, bins.sizes)[0]).max(axis=1)
            return largest, _nulls.scan_p(largest, bins.sizes)

        def summary(_: int = 0) -> _Intervals:
            counts = Groups(rows.scores, "", bins.labels, bins.codes).counts()
            sums = np.bincount(bins.codes, rows.scores.z.sum(axis=0))[1:].astype(np.float64)
            return (_Levels if singly else _Intervals)(
                rows.block.role, [], False, counts, self.on, _ends(rows, bins), bins.sizes, sums
            )

        def strata() -> Groups:
            found = summary()
            first, past, _ = found.worst()
            inside = (bins.codes > first) & (bins.codes <= past)
            return selected(rows, inside, in_words(found.selection()))

        return Plan(rows, "scan", rows.n, measure, strata, "covariate", (self.on,), own_summary=summary)

    def _symptom(self, summary: Summary, statistics: FloatArray) -> str:
        assert isinstance(summary, _Intervals)
        first, past, score = summary.worst()
        place = f" where {in_words(summary.selection())}"
        mean, variance = score_moments(summary.counts[first:past].sum(axis=0))
        # Scores that vary far too much have large sums by chance.
        size = summary.sizes[first:past].sum()
        if (
            variance > _WIDE
            and size >= _LEAST_FOR_SPREAD
            and mean**2 < variance / 2
            and size * mean**2 < 16 * variance
        ):
            return summary.sentence(place, True, in_spread=True)
        return summary.sentence(place, score > 0, in_spread=False)


def _ends(rows: Rows, bins: Cut) -> list[slice] | list[list[Any]]:
    """What selects each bin."""
    covariate, spans = bins.covariate, list(zip(bins.first.tolist(), bins.last.tolist(), strict=True))
    if covariate.kind == "category":
        used = rows.levels(covariate)[0]
        if used.size == len(spans):
            return [[covariate.level(code)] for code in used.tolist()]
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


@dataclass(frozen=True)
class _Levels(_Intervals):
    """Each bin is a level, and stands alone."""

    def worst(self) -> tuple[int, int, float]:
        scores = self.sums / np.sqrt(self.sizes)
        i = int(np.argmax(np.abs(scores)))
        return i, i + 1, float(scores[i])

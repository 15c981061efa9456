"""The check for dependence between two blocks."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace
from typing import Annotated, Any

import numpy as np

from upc_widgets._errors import listed, quoted
from upc_widgets._types import FloatArray, IntArray
from upc_widgets.checks._check import Check
from upc_widgets.checks._names import (
    CovariateName,
    OneBlock,
    OtherBlock,
    Where,
)
from upc_widgets.checks._options import Scope
from upc_widgets.checks._paired import PairSummary, PairTest, pair_components, pair_test
from upc_widgets.checks._plan import Plan
from upc_widgets.checks._summary import Summary
from upc_widgets.selection._rows import Rows
from upc_widgets.selection._strata import Pairs
from upc_widgets.stats._pairs import Partner
from upc_widgets.uvalues._block import BlockData
from upc_widgets.uvalues._covariate import Covariate
from upc_widgets.uvalues._fit import Fit


class _Key(CovariateName):
    def suits(self, covariate: Covariate, check: Any, scope: Scope) -> bool:
        return check.b not in scope.fit or covariate.name in scope.fit[check.b].table


@dataclass(frozen=True)
class Between(Check):
    """Do two blocks depend on each other?

    Parameters
    ----------
    a, b : str
    on : str, optional
        A covariate of both blocks to join them on, which is unique in `b`. Without it, elements are paired
        by position.
    test : {"hoeffding", "spearman"}
    where : dict, optional
        Selects rows of `a`.

    Examples
    --------
    >>> u = np.random.default_rng(0).uniform(size=(1, 50))
    >>> uv = upc.UValues({"slope": upc.precomputed(u), "intercept": upc.precomputed(1 - u)})
    >>> upc.run(uv, upc.Between("slope", "intercept")).verdict
    'misfit'
    """

    a: OneBlock
    b: Annotated[str, OtherBlock("Against")]
    _: KW_ONLY
    on: Annotated[str | None, _Key("On", optional=True)] = None
    test: PairTest = "hoeffding"
    where: Where = None

    _CLAIM = "the two blocks depend on each other"

    def _subject(self) -> str:
        return f"{self.a} against {self.b}" + ("" if self.on is None else f" on {self.on}")

    def _alternatives(self, fit: Fit) -> Iterator[Check]:
        if self.a in fit and self.b in fit:
            shared = [name for name in list(fit[self.b].table)[1:] if name in fit[self.a].table]
            yield from (replace(self, on=on) for on in (None, *shared))

    def _plan(self, fit: Fit) -> Plan:
        rows, other = Rows(fit[self.a], self.where), fit[self.b]
        if self.a == self.b:
            raise rows.block.error("a block always depends on itself. Name another block, or use Lag.")
        partner_of = _by_position(rows.block, other) if self.on is None else _joined(rows, other, self.on)
        rows.notes += [f"{self.b}: {note}" for note in other.notes]
        rows.drop(partner_of < 0, f"block {quoted(self.b)} has no matching element")
        elements = np.flatnonzero(rows.keep)
        partners = partner_of[elements]
        measure, spearman = (
            pair_test(test, rows, elements, lambda: Partner(other.scores.order()[0], partners), False)
            for test in (self.test, "spearman")
        )
        rows.require(np.unique(partners).size, 2, f"elements of {quoted(self.b)}", "the check")
        strata = Pairs(rows.scores, f"u of {self.b}", elements, other.scores, partners)
        return Plan(
            rows,
            self.test,
            rows.n,
            measure,
            lambda: strata,
            "pairs",
            size=f"{rows.n:,} pairs",
            own_summary=lambda _: PairSummary.of(rows.block.role, strata),
            components=pair_components(self.test, spearman),
        )

    def _symptom(self, summary: Summary, statistics: FloatArray) -> str:
        assert isinstance(summary, PairSummary)
        how = {1: "rise", -1: "fall", 0: "change in spread or shape"}[
            summary.direction(self.test, statistics)
        ]
        return f"u-values of {self.a} {how} as those of {self.b} rise: the model misses a link between them"


def _by_position(a: BlockData, b: BlockData) -> IntArray:
    size, other_size = (int(np.prod(block.table.shape)) for block in (a, b))
    if size == other_size:
        # Positions from before missing values were dropped, so that a gap does not shift the pairs.
        element_at = np.full(size, -1)
        element_at[b.table.positions] = np.arange(b.scores.n)
        return element_at[a.table.positions]
    if a.scores.n == b.scores.n:
        return np.arange(a.scores.n)
    raise a.error(
        f"it has {a.scores.n} elements and block {quoted(b.name)} has {b.scores.n}, so they cannot be "
        "paired by position. Give on=, a covariate of both."
    )


def _joined(rows: Rows, b: BlockData, on: str) -> IntArray:
    own, key = rows.covariate(on), b.covariate(on)
    repeated = np.flatnonzero(np.bincount(key.codes[key.present]) > 1)
    if repeated.size:
        raise b.error(
            f"covariate {quoted(on)} must be unique to join on, but repeats "
            f"{listed((key.level(int(code)) for code in repeated), 3)}. Put the block with one element per "
            "level second."
        )
    element_of = np.full(len(key.levels) + 1, -1)
    element_of[key.codes[key.present]] = np.flatnonzero(key.present)
    # One block may hold as text the numbers that the other holds as numbers.
    by_text = {str(level): code for level, code in key.code_of.items()}
    codes = [key.code_of.get(level, by_text.get(str(level), -1)) for level in own.code_of]
    return element_of[[*codes, -1]][own.codes]

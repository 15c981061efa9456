"""The check for dependence between two blocks."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from upc_widgets._errors import listed, quoted
from upc_widgets._types import FloatArray, IntArray
from upc_widgets.checks._check import Check, Plan, Where
from upc_widgets.checks._paired import PAIR_TESTS, pair_test
from upc_widgets.checks._rows import Rows
from upc_widgets.checks._strata import Pairs
from upc_widgets.checks._summary import Summary
from upc_widgets.stats._pairs import Partner
from upc_widgets.uvalues._block import Block
from upc_widgets.uvalues._collection import UValues


@dataclass(frozen=True, repr=False)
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

    a: str
    b: str
    _: KW_ONLY
    on: str | None = None
    test: str = "hoeffding"
    where: Where = None

    _TESTS = PAIR_TESTS
    _CLAIM = "the two blocks depend on each other"

    def _subject(self) -> str:
        return f"{self.a} against {self.b}" + ("" if self.on is None else f" on {self.on}")

    def _plan(self, uv: UValues) -> Plan:
        rows, other = Rows(uv[self.a], self.where), uv[self.b]
        if self.a == self.b:
            raise rows.block._error("a block always depends on itself. Name another block, or use Lag.")
        partner_of = _by_position(rows.block, other) if self.on is None else _joined(rows, other, self.on)
        rows.notes += [f"{self.b}: {note}" for note in other.notes]
        rows.drop(partner_of < 0, f"block {quoted(self.b)} has no matching element")
        elements = np.flatnonzero(rows.keep)
        partners = partner_of[elements]
        measure = pair_test(
            self.test, rows, elements, lambda: Partner(other._scores.order()[0], partners), False
        )
        rows.require(np.unique(partners).size, 2, f"elements of {quoted(self.b)}", "the check")
        strata = Pairs(rows.scores, elements, other._scores, partners, f"u of {self.b}")
        return Plan(rows, self.test, rows.n, measure, lambda: strata, "pairs", size=f"{rows.n:,} pairs")

    def _finding(self, summary: Summary, statistics: FloatArray) -> str:
        how = "rise" if summary.slope() > 0 else "fall"
        if abs(summary.slope()) < summary.effect(statistics) / 3:
            how = "change in spread or shape"
        return f"u-values of {self.a} {how} as those of {self.b} rise: the model misses a link between them"


def _by_position(a: Block, b: Block) -> IntArray:
    size, other_size = (int(np.prod(block._table.shape)) for block in (a, b))
    if size == other_size:
        # Positions from before missing values were dropped, so that a gap does not shift the pairs.
        element_at = np.full(size, -1)
        element_at[b._table.positions] = np.arange(b._scores.n)
        return element_at[a._table.positions]
    if a._scores.n == b._scores.n:
        return np.arange(a._scores.n)
    raise a._error(
        f"it has {a._scores.n} elements and block {quoted(b.name)} has {b._scores.n}, so they cannot be "
        "paired by position. Give on=, a covariate of both."
    )


def _joined(rows: Rows, b: Block, on: str) -> IntArray:
    own, key = rows.covariate(on), b._covariate(on)
    repeated = np.flatnonzero(np.bincount(key.codes[key.present]) > 1)
    if repeated.size:
        raise b._error(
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

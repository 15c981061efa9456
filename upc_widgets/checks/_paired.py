"""The tests that `Dependence`, `Lag` and `Between` share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from scipy import stats

from upc_widgets._types import FloatArray, IntArray
from upc_widgets.checks._options import Tests
from upc_widgets.checks._plan import Measured
from upc_widgets.checks._summary import SUMMED, Summary
from upc_widgets.selection._rows import Rows
from upc_widgets.selection._strata import Pairs
from upc_widgets.stats import _nulls
from upc_widgets.stats._averaged import Components
from upc_widgets.stats._components import signed
from upc_widgets.stats._pairs import Partner, hoeffding, spearman

PAIR_TESTS = ("hoeffding", "spearman")
PairTest = Annotated[str, Tests("Test", PAIR_TESTS)]
LEAST_PAIRS = 5


def pair_test(
    test: str,
    rows: Rows,
    elements: IntArray,
    partner: Callable[[], Partner],
    spread: bool,
    shared: int = 0,
) -> Callable[[], Measured]:
    """`shared` counts the elements that are also partners, as in a series paired with its own past."""
    n = elements.size
    rows.require(n, LEAST_PAIRS, "pairs", f"the {test.capitalize()} test")

    def measure() -> Measured:
        other = partner()
        if test == "hoeffding":
            d = hoeffding(rows.scores, elements, other, spread)
            return d, _nulls.hoeffding_p(d, n, chain=shared == n - 1)
        rho = spearman(rows.scores, elements, other, spread)
        if other.fixed and np.bincount(other.members).max() > 1:
            return rho, _nulls.spearman_p(rho, n, scores=stats.rankdata(other.members))
        return rho, _nulls.spearman_p(rho, n, shared=shared)

    return measure


def pair_components(
    test: str, spearman_test: Callable[[], Measured]
) -> Callable[[FloatArray, FloatArray], Components]:
    """The averaged form of either test is the rank correlation."""
    return lambda statistics, p: signed(*((statistics, p) if test == "spearman" else spearman_test()))


@dataclass(frozen=True)
class PairSummary(Summary):
    # Spearman's correlation. Unlike the binned counts, it sees u-values that crowd into one bin.
    correlation: float = field(metadata=SUMMED)

    @classmethod
    def of(cls, role: str, pairs: Pairs) -> "PairSummary":
        partner = Partner(pairs.partner_scores.order(pairs.spread)[0], pairs.partners)
        rho = spearman(pairs.scores, pairs.elements, partner, pairs.spread)
        return cls(role, pairs.phrases(), pairs.spread, pairs.counts(), float(rho.sum()))

    def direction(self, test: str, statistics: FloatArray) -> int:
        """1 if the pairs rise together, -1 if one falls as the other rises, and 0 if they do neither."""
        rho = self.correlation / statistics.size
        # Rho squared is about 100 times Hoeffding's D along a noisy line, and 30 times along an exact one.
        if test == "hoeffding" and rho**2 < 24 * statistics.mean():
            return 0
        return 1 if rho > 0 else -1

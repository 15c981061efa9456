"""Error budgets for rounds of criticising and improving a model."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from upc_widgets._arguments import require_count, require_level
from upc_widgets._errors import InputError
from upc_widgets._keywords import suggests_keywords
from upc_widgets.checks._check import Check
from upc_widgets.results._reference import Reference
from upc_widgets.results._report import Report, report
from upc_widgets.uvalues._collection import UValues


@dataclass(frozen=True)
class Round:
    """One round of a budget: the level that it tested at, whether it found a misfit, and what was left."""

    alpha: float
    rejected: bool
    remaining: float
    report: Report = field(repr=False)


class _Budget(ABC):
    def __init__(self, start: float) -> None:
        self._start = start
        self._rounds: list[Round] = []

    @property
    def remaining(self) -> float:
        """The alpha that is left."""
        return self._rounds[-1].remaining if self._rounds else self._start

    @property
    def history(self) -> list[Round]:
        """The rounds so far, each with its `alpha`, `rejected`, `remaining` and `report`."""
        return list(self._rounds)

    @abstractmethod
    def _level(self) -> float:
        """The level of the next round."""

    @abstractmethod
    def _left_after(self, rejected: bool) -> float:
        """What remains once the next round is over."""

    @suggests_keywords
    def report(
        self,
        uv: UValues,
        checks: Iterable[Check] | None = None,
        *,
        adjust: str = "holm",
        combine: str = "cauchy",
        reference: Reference | None = None,
    ) -> Report:
        """Play one round: `upc.report` at this round's level. A round in which nothing ran costs nothing.

        Returns
        -------
        Report
            Its `alpha` is the level of this round.
        """
        level = self._level()
        result = report(uv, checks, adjust=adjust, alpha=level, combine=combine, reference=reference)
        if any(one.n for one in result.results):
            rejected = bool(result.misfits)
            self._rounds.append(Round(level, rejected, self._left_after(rejected), result))
        return result

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self._rounds)} rounds played, {self.remaining:.3g} remaining>"


class AlphaSpending(_Budget):
    """Split alpha over rounds fixed in advance, which bounds the chance of any false misfit.

    Parameters
    ----------
    total : float
    rounds : int or list of float
        A count of equal rounds, or each round's level.

    Examples
    --------
    >>> budget = upc.AlphaSpending(0.2, rounds=2)
    >>> budget.report(upc.examples.penguins(), [upc.Dependence("y", "sex")]).alpha
    0.1
    >>> budget.remaining
    0.1
    """

    @suggests_keywords
    def __init__(self, total: float, rounds: int | Sequence[float]) -> None:
        super().__init__(require_level("total", total))
        if isinstance(rounds, Iterable):
            self._levels = [require_level("each round's level", level) for level in rounds]
        else:
            self._levels = [total / require_count("rounds", rounds)] * rounds
        if not self._levels or math.fsum(self._levels) > total * (1 + 1e-9):
            raise InputError(f"the rounds' levels must add up to at most {total}, and are {self._levels}.")

    def _level(self) -> float:
        if len(self._rounds) == len(self._levels):
            raise InputError(
                f"the budget is spent: all {len(self._levels)} rounds have been played. Further checks are "
                "exploratory; run them with upc.report."
            )
        return self._levels[len(self._rounds)]

    def _left_after(self, rejected: bool) -> float:
        left = self._start - math.fsum(self._levels[: len(self._rounds) + 1])
        return left if left > 1e-9 * self._start else 0.0


class AlphaInvesting(_Budget):
    """Bid half of the wealth each round, and earn alpha back on a misfit (Foster and Stine, 2008).

    This controls the marginal false discovery rate, if each round's test keeps its level given the rounds
    before it. Reusing one data set does not guarantee that.

    Parameters
    ----------
    alpha : float
        The starting wealth, and the reward for a rejection.

    Examples
    --------
    >>> budget = upc.AlphaInvesting(0.05)
    >>> round(budget.report(upc.examples.penguins(), [upc.Dependence("y", "sex")]).alpha, 4)
    0.0244
    >>> budget.remaining
    0.1
    """

    @suggests_keywords
    def __init__(self, alpha: float = 0.05) -> None:
        super().__init__(require_level("alpha", alpha))

    def _level(self) -> float:
        bid = self.remaining / 2
        return bid / (1 + bid)

    def _left_after(self, rejected: bool) -> float:
        return self.remaining + self._start if rejected else self.remaining / 2

"""A result's averaged test, worked out when it is first asked for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from upc_widgets._types import FloatArray, IntArray
from upc_widgets.checks._check import Check, definition_of
from upc_widgets.stats._averaged import (
    LEAST_ROWS,
    AveragedTest,
    Components,
    averaged_test,
    effective_draws,
    resampled_draws,
)
from upc_widgets.stats._combine import AVERAGED, combine
from upc_widgets.uvalues._fit import Fit


@dataclass(frozen=True, eq=False)
class Averaging:
    check: Check
    n: int
    statistics: FloatArray
    p_draws: FloatArray
    # The u-values; or the components, if the u-values were never in memory together.
    source: Fit | Components | None

    @cached_property
    def components(self) -> Components | None:
        if not isinstance(self.source, Fit):
            return self.source
        find = definition_of(self.check).plan(self.source).components
        return None if find is None else find(self.statistics, self.p_draws)

    @cached_property
    def test(self) -> AveragedTest | None:
        return None if self.components is None else averaged_test(self.components)

    @cached_property
    def p(self) -> float:
        return self._p(self.test, self.p_draws)

    def _p(self, test: AveragedTest | None, p_draws: FloatArray) -> float:
        if test is None or self.n < LEAST_ROWS:
            return combine(p_draws, "bound")
        # A fault can hide in a direction that the model has fitted, where only single draws show it.
        return min(test.p, combine(p_draws, "bound")) if test.is_partial else test.p

    @property
    def note(self) -> str | None:
        """Why `p` is not simply the averaged test's, if it is not."""
        title = definition_of(self.check).title
        if self.test is None:
            return f"{title}: this check has no {AVERAGED} form, so p is the bound."
        if self.n < LEAST_ROWS:
            return f"{title}: the {AVERAGED} test needs {LEAST_ROWS} rows, so p is the bound."
        return None

    def interval(self) -> tuple[float, float]:
        effective = None if self.components is None else effective_draws(self.components.values)

        def resampled(draws: IntArray) -> float:
            if self.components is None:
                return self._p(None, self.p_draws[draws])
            own = self.components._replace(values=self.components.values[draws])
            return self._p(averaged_test(own, effective), self.p_draws[draws])

        p = [resampled(draws) for draws in resampled_draws(self.p_draws.size)]
        low, high = np.quantile(p, [0.05, 0.95], method="inverted_cdf")
        return float(low), float(high)

    def __add__(self, later: "Averaging") -> "Averaging":
        """For the draws of both, which come from consecutive chunks."""
        both = self.components
        if both is not None and later.components is not None:
            both = both._replace(values=np.concatenate([both.values, later.components.values]))
        statistics = np.concatenate([self.statistics, later.statistics])
        return Averaging(self.check, self.n, statistics, np.concatenate([self.p_draws, later.p_draws]), both)

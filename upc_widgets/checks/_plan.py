"""A check bound to u-values: its rows, its test, and what its plots and its sentence need."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from upc_widgets._types import FloatArray
from upc_widgets.checks._summary import Summary
from upc_widgets.selection._rows import Rows
from upc_widgets.selection._strata import Strata
from upc_widgets.stats._averaged import Components

View = Literal["histogram", "covariate", "pairs", "map", "elements"]
# One statistic and one p-value per draw.
Measured = tuple[FloatArray, FloatArray]


@dataclass(frozen=True)
class Plan:
    """Only a check that can run has one. The slow parts wait until they are called."""

    rows: Rows
    test: str
    n: int
    measure: Callable[[], Measured]
    strata: Callable[[], Strata]
    # The plot that goes beside the ECDFs, and the covariates that it draws.
    view: View
    view_of: tuple[str, ...] = ()
    # `n` in words, if it is not a plain count of rows.
    size: str | None = None
    # Replaces the usual summary. It is given the number of draws in all chunks together.
    own_summary: Callable[[int], Summary] | None = None
    # Whether the test is of `abs(u - 0.5)`.
    spread: bool = False
    # The check's averaged form, if it has one. It is given what `measure` returned.
    components: Callable[[FloatArray, FloatArray], Components] | None = None

    def summary(self, n_draws: int) -> Summary:
        if self.own_summary is not None:
            return self.own_summary(n_draws)
        strata = self.strata()
        return Summary(self.rows.block.role, strata.phrases(), self.spread, strata.counts())

"""Running a user's own function as a test."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from upc_widgets.checks._check import Measured, function_name
from upc_widgets.checks._rows import Rows
from upc_widgets.stats._nulls._range import SMALLEST_P


def apply_test(test: Callable[..., Any], rows: Rows, *covariates: Any, spread: bool = False) -> Measured:
    """The statistic is the function's own if it returns a SciPy result, and else `-log10(p)`."""
    statistics, p = np.empty(rows.scores.n_draws), np.empty(rows.scores.n_draws)
    for t, z in enumerate(rows.scores.z):
        u = special.ndtr(z[rows.keep])
        answer = test(np.abs(u - 0.5) if spread else u, *(covariate.copy() for covariate in covariates))
        value = np.asarray(getattr(answer, "pvalue", answer))
        if value.size != 1 or value.dtype.kind not in "iuf" or not 0 <= value.item() <= 1:
            raise rows.block._error(
                f"the test {function_name(test)} returned {answer!r:.80} for draw {rows.scores.draws[t]}. "
                "It must return one p-value, from 0 to 1."
            )
        p[t] = max(value.item(), SMALLEST_P)
        statistics[t] = getattr(answer, "statistic", -np.log10(p[t]))
    return statistics, p

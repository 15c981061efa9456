"""Running a user's own function as a test."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from upc_widgets._format import function_name
from upc_widgets.checks._plan import Measured
from upc_widgets.selection._rows import Rows
from upc_widgets.stats._nulls._range import SMALLEST_P

# From version 3, pandas copies a column only when it is written to.
_DEEP = int(pd.__version__.partition(".")[0]) < 3


def apply_test(
    test: Callable[..., Any], rows: Rows, *covariates: Any, spread: bool = False, name: str | None = None
) -> Measured:
    """The statistic is the function's own if it returns a SciPy result, and else `-log10(p)`."""
    statistics, p = np.empty(rows.scores.n_draws), np.empty(rows.scores.n_draws)
    for t, z in enumerate(rows.scores.z):
        u = special.ndtr(z[rows.keep])
        copies = (one.copy(_DEEP) if isinstance(one, pd.DataFrame) else one.copy() for one in covariates)
        answer = test(np.abs(u - 0.5) if spread else u, *copies)
        value = np.asarray(getattr(answer, "pvalue", answer))
        if value.size != 1 or value.dtype.kind not in "iuf" or not 0 <= value.item() <= 1:
            raise rows.block.error(
                f"the test {name or function_name(test)} returned {answer!r:.80} for draw "
                f"{rows.scores.draws[t]}. It must return one p-value, from 0 to 1."
            )
        p[t] = max(value.item(), SMALLEST_P)
        statistics[t] = getattr(answer, "statistic", -np.log10(p[t]))
    return statistics, p

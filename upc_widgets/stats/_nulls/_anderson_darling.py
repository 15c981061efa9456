"""The null distribution of the Anderson-Darling statistic."""

import numpy as np

from upc_widgets._types import FloatArray
from upc_widgets.stats._nulls._curve import Curve
from upc_widgets.stats._nulls._range import in_range
from upc_widgets.stats._nulls._tables import read_table


def anderson_darling_p(a2: FloatArray, n: int) -> FloatArray:
    """The chance of an A² at least this large, from n uniform values."""
    if n == 1:
        # A² = -1 - log(u (1 - u)), so p = 1 - sqrt(1 - t), written here so that it does not cancel.
        t = np.minimum(4 * np.exp(-1 - np.minimum(a2, 700.0)), 1.0)
        return in_range(t / (1 + np.sqrt(1 - t)))
    table = read_table("anderson_darling")
    sizes, log_p = table["n"], table["log_p"]
    above = int(np.searchsorted(sizes, n, side="right"))  # The last size is infinity.
    share = (1 / sizes[above - 1] - 1 / n) / (1 / sizes[above - 1] - 1 / sizes[above])
    return Curve(table["statistic"], (1 - share) * log_p[above - 1] + share * log_p[above]).at(a2)

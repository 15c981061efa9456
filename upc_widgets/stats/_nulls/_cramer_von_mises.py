"""The null distribution of the Cramér-von Mises statistic."""

import numpy as np

from upc_widgets._types import FloatArray
from upc_widgets.stats._nulls._curve import stretched
from upc_widgets.stats._nulls._range import in_range
from upc_widgets.stats._nulls._tables import tail_table


def cramer_von_mises_p(w2: FloatArray, n: int) -> FloatArray:
    """The chance of an ω² at least this large, from n uniform values. ω² is at most n / 3."""
    if n == 1:
        return in_range(1 - 2 * np.sqrt(np.maximum(w2 - 1 / 12, 0.0)))
    return tail_table("cramer_von_mises").p(stretched(w2 * (3 / n)), n)

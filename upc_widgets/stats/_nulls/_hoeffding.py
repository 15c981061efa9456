"""The null distribution of Hoeffding's D."""

import numpy as np
from scipy import special

from upc_widgets._types import FloatArray
from upc_widgets.stats._nulls._range import in_range


def hoeffding_p(d: FloatArray, n: int, *, chain: bool) -> FloatArray:
    x = np.pi**4 * np.maximum(n * d + 1 / 36, 0)
    return in_range(special.chdtrc(1.5, np.maximum(x - 1.2, 0)))

"""The null distribution of the Cramér-von Mises statistic."""

import numpy as np
from scipy import special

from upc_widgets._types import FloatArray
from upc_widgets.stats._nulls._range import in_range


def cramer_von_mises_p(w2: FloatArray, n: int) -> FloatArray:
    return in_range(np.sqrt(2) * special.erfc(np.pi * np.sqrt(w2 / 2)) * 1.1)

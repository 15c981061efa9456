"""The null distribution of the Anderson-Darling statistic."""

import numpy as np
from scipy import special

from upc_widgets._types import FloatArray
from upc_widgets.stats._nulls._range import in_range


def anderson_darling_p(a2: FloatArray, n: int) -> FloatArray:
    a2 = np.maximum(a2, 1e-3)
    return in_range(np.sqrt(3) * special.erfc(np.sqrt(a2)) * (1 + 11 / (36 * a2)))

"""The null distribution of the Kruskal-Wallis statistic."""

import numpy as np
from scipy import special

from upc_widgets._types import FloatArray, IntArray
from upc_widgets.stats._nulls._range import in_range


def kruskal_wallis_p(h: FloatArray, sizes: IntArray) -> FloatArray:
    return in_range(special.chdtrc(len(sizes) - 1, np.maximum(h, 0)))

"""The null distribution of the Mann-Whitney statistic."""

import numpy as np

from upc_widgets._types import FloatArray
from upc_widgets.stats._nulls._normal import two_sided_normal


def mann_whitney_p(u: FloatArray, n1: int, n2: int) -> FloatArray:
    return two_sided_normal((u - n1 * n2 / 2) / np.sqrt(n1 * n2 * (n1 + n2 + 1.0) / 12))

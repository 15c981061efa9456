"""The null distribution of Spearman's rank correlation."""

import numpy as np

from upc_widgets._types import FloatArray
from upc_widgets.stats._nulls._normal import two_sided_normal


def spearman_p(rho: FloatArray, n: int, *, scores: FloatArray | None = None, shared: int = 0) -> FloatArray:
    return two_sided_normal(rho * np.sqrt(n - 1))

"""The null distribution of Moran's I."""

import numpy as np
from scipy import sparse, special

from upc_widgets._types import FloatArray
from upc_widgets.stats._nulls._range import in_range


def moran_p(i: FloatArray, weights: sparse.csr_array | sparse.csr_matrix) -> FloatArray:
    n = weights.shape[0]
    return in_range(special.ndtr(-(i + 1 / (n - 1)) * np.sqrt(weights.nnz / 2)))

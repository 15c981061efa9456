"""Null distributions of the Kolmogorov-Smirnov statistics."""

import numpy as np
from scipy import special

from upc_widgets._types import FloatArray
from upc_widgets.stats._nulls._range import in_range


def kolmogorov_smirnov_p(d: FloatArray, n: int) -> FloatArray:
    return in_range(special.kolmogorov(d * np.sqrt(n) + 1 / (6 * np.sqrt(n))))


def two_sample_ks_p(d: FloatArray, n1: int, n2: int) -> FloatArray:
    return in_range(special.kolmogorov(d * np.sqrt(n1 * n2 / (n1 + n2))))

"""Tests on the normal scores themselves, whose null distributions are known exactly."""

import numpy as np
from scipy import special

from upc_widgets._types import FloatArray
from upc_widgets.stats._nulls._range import in_range


def two_sided_normal(z: FloatArray) -> FloatArray:
    return in_range(special.erfc(np.abs(z) * np.sqrt(0.5)))


def extreme_p(max_abs_z: FloatArray, n: int) -> FloatArray:
    """The chance that the largest of n absolute normal scores is at least this large."""
    with np.errstate(divide="ignore"):
        return in_range(-np.expm1(n * np.log1p(-special.erfc(max_abs_z * np.sqrt(0.5)))))


def location_p(sum_z_over_sqrt_n: FloatArray, n: int) -> FloatArray:
    """Two-sided. The statistic is standard normal for every n."""
    return two_sided_normal(sum_z_over_sqrt_n)


def dispersion_p(sum_z2: FloatArray, n: int) -> FloatArray:
    """Twice the smaller tail of chi-squared with n degrees of freedom."""
    return in_range(2 * np.minimum(special.chdtr(n, sum_z2), special.chdtrc(n, sum_z2)))

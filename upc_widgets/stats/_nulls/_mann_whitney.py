"""The null distribution of the Mann-Whitney statistic."""

import functools
import math

import numpy as np
from scipy import interpolate

from upc_widgets._types import FloatArray
from upc_widgets.stats._nulls._normal import two_sided_normal
from upc_widgets.stats._nulls._range import in_range

# With more than this in each group, the normal tail is close, and errs on the safe side below p = 0.05.
SMALL_GROUP = 25
_MOST_COUNTED = 50_000


@functools.lru_cache(maxsize=16)
def _counted_cdf(small: int, large: int) -> FloatArray:
    """P(U <= u) from u = 0, from the generating function: the product of (1 - q^(large + i)) / (1 - q^i)."""
    size = min(small * large // 2, _MOST_COUNTED) + 1
    mass = np.zeros(size + small)
    mass[0] = 1.0
    for i in range(1, small + 1):
        mass[large + i :] -= mass[: -(large + i)].copy()
        rows = mass[: mass.size // i * i].reshape(-1, i)
        rows[:] = np.cumsum(rows, axis=0) * (i / (large + i))
    return np.cumsum(mass[:size])


def _cdf(u: FloatArray, small: int, large: int) -> FloatArray:
    counted = _counted_cdf(small, large)
    cdf = np.where(u < 0, 0.0, counted[np.clip(u, 0, counted.size - 1).astype(np.intp)])
    beyond = u >= counted.size
    if beyond.any():
        # So many steps from its end, U is a sum of `small` continuous uniforms, whose density is a B-spline.
        total = small / 2 + (u[beyond] + 0.5 - small * large / 2) / math.sqrt(large * (large + small + 1))
        spline = interpolate.BSpline.basis_element(np.arange(small + 1.0)).antiderivative()
        cdf[beyond] = np.maximum(spline(total), counted[-1])
    return cdf


def mann_whitney_p(u: FloatArray, n1: int, n2: int) -> FloatArray:
    """Two-sided, with no ties: exact if a group is small, else normal with no continuity correction."""
    small, large = sorted((int(n1), int(n2)))
    centre = small * large / 2
    distance = np.abs(u - centre)
    if small > SMALL_GROUP:
        sd = math.sqrt(small * large * (small + large + 1) / 12)
        # A quarter step from the centre is where p is 1 - P(U = centre) / 2.
        return two_sided_normal(np.maximum(distance, 0.25) / sd)
    lower = np.ceil(np.maximum(centre - distance, 0.0) - 1e-6)
    middle = math.floor(centre)
    top = 0.5 + _cdf(np.array([middle - 1.0]), small, large)[0]
    return in_range(np.where(lower >= middle, top, 2 * _cdf(lower, small, large)))

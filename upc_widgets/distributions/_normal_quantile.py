"""A quick normal quantile, which is most of the cost of scoring a count.

The bits of a probability pick one of many short polynomials, which interpolate SciPy's `ndtri`. With no
logarithm and no unpredictable branch, this is several times as fast.
"""

import functools
import math

import numpy as np
from scipy import special

from upc_widgets._types import FloatArray
from upc_widgets.stats._compile import kernel

# Each halving of the tail is cut into 2**_BITS pieces.
_HALVINGS, _BITS, _TERMS = 64, 5, 7
_SHIFT = 52 - _BITS
_FIRST = (1022 - _HALVINGS) << _BITS


@functools.cache
def _polynomials() -> FloatArray:
    """For each piece, coefficients in the position within it, from -1/2 to 1/2, highest power first."""
    edges = ((_FIRST + np.arange((_HALVINGS << _BITS) + 2, dtype=np.int64)) << _SHIFT).view(np.float64)
    nodes = np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS) / 2
    z = special.ndtri(edges[:-1] + np.diff(edges) * (nodes[:, None] + 0.5))
    return np.ascontiguousarray(np.linalg.solve(np.vander(nodes), z).T)


@kernel
def _look_up(u: FloatArray, polynomials: FloatArray) -> None:
    for i in range(u.size):
        tail = min(u[i], 1 - u[i])
        bits = np.float64(tail).view(np.int64)
        piece = (bits >> _SHIFT) - _FIRST
        if not 0 <= piece < len(polynomials):
            u[i] = np.nan
            continue
        position, z = (bits & ((1 << _SHIFT) - 1)) * 2.0**-_SHIFT - 0.5, 0.0
        for term in range(_TERMS):
            z = z * position + polynomials[piece, term]
        u[i] = math.copysign(z, u[i] - 0.5)


def bulk_quantiles(u: FloatArray) -> FloatArray:
    """Normal quantiles, to 1e-13, and NaN beyond a tail of 2**-65. They may overwrite `u`."""
    u = np.ascontiguousarray(u)
    _look_up(u.reshape(-1), _polynomials())
    return u

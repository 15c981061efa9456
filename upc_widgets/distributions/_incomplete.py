"""Logarithms of the incomplete gamma and beta functions, precise where SciPy's values underflow.

SciPy does the bulk. Beyond its reach, the continued fractions of DLMF 8.9.2 and 8.17.22 and the series of
DLMF 8.7.1 converge in a few terms, and their leading factors can be kept as logarithms.
"""

from typing import Any

import numpy as np
from scipy import special

from upc_widgets._types import FloatArray
from upc_widgets.distributions._univariate import Tails, from_smaller
from upc_widgets.stats._compile import kernel

_UNDERFLOWING = 1e-250
_MOST_TERMS = 1_000_000


@kernel
def _gamma_remainders(a: FloatArray, x: FloatArray) -> FloatArray:
    """The far tail of a gamma distribution, divided by `x^a exp(-x) / Gamma(a)`."""
    out = np.empty(a.size)
    for i in range(a.size):
        if x[i] < a[i]:
            total = term = 1 / a[i]
            for j in range(1, _MOST_TERMS):
                term *= x[i] / (a[i] + j)
                total += term
                if term < 1e-16 * total:
                    break
            out[i] = total
            continue
        base = x[i] + 1 - a[i]
        fraction, ahead, behind = base, base, 0.0
        for j in range(1, _MOST_TERMS):
            behind = 1 / (base + 2 * j + j * (a[i] - j) * behind)
            ahead = base + 2 * j + j * (a[i] - j) / ahead
            fraction *= ahead * behind
            if not abs(ahead * behind - 1) > 1e-15:
                break
        out[i] = 1 / fraction
    return out


@kernel
def _beta_remainders(a: FloatArray, b: FloatArray, x: FloatArray) -> FloatArray:
    """The far lower tail of a beta distribution, divided by `x^a (1 - x)^b / (a B(a, b))`."""
    out = np.empty(a.size)
    for i in range(a.size):
        fraction, ahead, behind, settled = 1.0, 1.0, 0.0, False
        for j in range(1, _MOST_TERMS):
            m = j // 2
            if j % 2:
                step = -(a[i] + m) / (a[i] + j - 1) * (a[i] + b[i] + m) / (a[i] + j) * x[i]
            else:
                step = m / (a[i] + j - 1) * (b[i] - m) / (a[i] + j) * x[i]
            behind, ahead = 1 / (1 + step * behind), 1 + step / ahead
            fraction *= ahead * behind
            was_settled, settled = settled, not abs(ahead * behind - 1) > 1e-15
            if settled and was_settled:
                break
        out[i] = 1 / fraction
    return out


def gamma_tails(a: Any, x: Any) -> Tails:
    """The tails at `x >= 0` of a gamma distribution with shape `a` and scale 1."""
    a, x = np.broadcast_arrays(a, x)
    is_below = x < a
    p = np.empty(a.shape)
    p[is_below] = special.gammainc(a[is_below], x[is_below])
    # With a small shape, the median lies far under the mean.
    is_below[is_below] = p[is_below] < 0.9
    p[~is_below] = special.gammaincc(a[~is_below], x[~is_below])
    log_p = np.log(p)
    far = (p < _UNDERFLOWING) & (x > 0) & (x < np.inf)
    if far.any():
        a, x = a[far].astype(float), x[far].astype(float)
        log_p[far] = a * np.log(x) - x - special.gammaln(a) + np.log(_gamma_remainders(a, x))
    return from_smaller(log_p, is_below)


def beta_tails(a: Any, b: Any, log_x: Any, log_rest: Any) -> Tails:
    """The tails of a beta distribution, at a point given as `log(x)` and `log(1 - x)`."""
    a, b, log_x, log_rest = np.broadcast_arrays(a, b, log_x, log_rest)
    # Of x and 1 - x, only the smaller is known precisely, so reflect to make that the argument.
    reflected = log_x > log_rest
    a, b = np.where(reflected, b, a).astype(float), np.where(reflected, a, b).astype(float)
    log_x, log_rest = np.minimum(log_x, log_rest), np.maximum(log_x, log_rest)
    x = np.exp(log_x)
    p = special.betainc(a, b, x)
    is_below = ~(p > 0.5)
    # The complement is much slower to compute, so subtract unless that would lose digits.
    steep = p > 0.999
    p = np.where(is_below, p, 1 - p)
    p[steep] = special.betaincc(a[steep], b[steep], x[steep])
    log_p = np.log(p)
    far = ((p < _UNDERFLOWING) | (x < _UNDERFLOWING)) & (log_x > -np.inf)
    if far.any():
        low = is_below[far] | (x[far] < _UNDERFLOWING)
        a, b, log_x, log_rest = a[far], b[far], log_x[far], log_rest[far]
        near, other = np.where(low, a, b), np.where(low, b, a)
        remainder = _beta_remainders(near, other, np.exp(np.where(low, log_x, log_rest)))
        log_p[far] = a * log_x + b * log_rest - special.betaln(a, b) + np.log(remainder / near)
        is_below[far] = low
    return from_smaller(log_p, is_below != reflected)

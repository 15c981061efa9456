"""U-values of counts too large to sum up to, in the bulk of their distributions.

Each kernel fills the places of `u` that hold `UNSUMMED`, with NaN where it would be imprecise. The
distribution function and the mass share their one costly factor.
"""

import functools
import math
from fractions import Fraction

import numpy as np

from upc_widgets._types import FloatArray
from upc_widgets.stats._compile import inner_kernel, lean_kernel

UNSUMMED = -1.0
# Nearer to 0 or 1 than this, a u-value needs its tail's own digits.
LEAST_TAIL = 1e-4
# Temme's series is as exact as SciPy for counts from this one up, and for eta within this reach.
_LEAST_COUNT, _REACH, _ORDERS, _TERMS = 200, 0.3, 5, 12
_MOST_STEPS = 2000


@inner_kernel
def _stirling_error(a: float) -> float:
    """`log(Gamma(a))`, less Stirling's formula for it."""
    if a < 15:
        return math.lgamma(a) - (a - 0.5) * math.log(a) + a - 0.5 * math.log(2 * math.pi)
    r = 1 / (a * a)
    return (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680 - r / 1188)))) / a


@functools.cache
def temme_coefficients() -> FloatArray:
    """Entry `[j, k]` multiplies `eta**j / a**k`. The sum, times the mass at `a`, corrects the normal term."""
    # With eta**2 / 2 = s - log(1 + s), the series of s follows from s s' = eta (1 + s).
    size, s = _TERMS + 2 * _ORDERS, [Fraction(0), Fraction(1)]
    for n in range(2, size + 2):
        s.append(s[n - 1] / (n + 1) - sum((s[i] * s[n + 1 - i] for i in range(2, n)), Fraction(0)) / 2)
    # The integrand is eta / s. Each integration by parts takes two terms off its series.
    series = [Fraction(1)]
    for n in range(1, size + 1):
        series.append(-sum((s[i + 1] * series[n - i] for i in range(1, n + 1)), Fraction(0)))
    columns = []
    for _ in range(_ORDERS):
        columns.append(series[1 : _TERMS + 1])
        series = [(j + 1) * term for j, term in enumerate(series[2:])]
    return np.ascontiguousarray(np.array(columns, float).T)


@lean_kernel
def fill_poisson(k: FloatArray, share: FloatArray, mu: FloatArray, temme: FloatArray, u: FloatArray) -> None:
    """By Temme's uniform expansion of the incomplete gamma function."""
    for t in range(u.shape[0]):
        for i in range(u.shape[1]):
            if u[t, i] != UNSUMMED:
                continue
            a, u[t, i] = k[t, i], np.nan
            inverse = 1 / a
            s = (mu[t, i] - a) * inverse
            half_square = s - math.log1p(s)
            if not (a >= _LEAST_COUNT and 0 <= half_square < _REACH**2 / 2):
                continue
            # Near 0 the difference above has lost its digits.
            if abs(s) < 0.01:
                rest = 1 / 5 - s * (1 / 6 - s * (1 / 7 - s * (1 / 8 - s / 9)))
                half_square = s * s * (1 / 2 - s * (1 / 3 - s * (1 / 4 - s * rest)))
            eta, total = math.copysign(math.sqrt(2 * half_square), s), 0.0
            for j in range(_TERMS - 1, -1, -1):
                term = 0.0
                for order in range(_ORDERS - 1, -1, -1):
                    term = term * inverse + temme[j, order]
                total = total * eta + term
            mass = math.exp(-a * half_square - _stirling_error(a)) * math.sqrt(inverse / (2 * math.pi))
            found = 0.5 * math.erfc(eta * math.sqrt(a / 2)) + mass * (total + share[t, i])
            if LEAST_TAIL < found < 1 - LEAST_TAIL:
                u[t, i] = found


@inner_kernel
def _beta_fraction(a: float, b: float, x: float, gap: float) -> float:
    """`I_x(a, b)` over `x^a (1 - x)^b / B(a, b)`, for x under the mean: `gap = a - (a + b) x` is positive.

    This is the continued fraction of DiDonato and Morris (1992), by its convergents.
    """
    inverse = 1 / (a + 1)
    top, bottom, last_top, last_bottom, change = 1.0, a * (gap + 1) * inverse, 0.0, 1.0, 1.0
    for m in range(1, _MOST_STEPS):
        shared = m * (b - m) * x * inverse
        numerator = shared * (a + m - 1) * (a + b + m - 1) * x * inverse
        inverse = 1 / (a + 2 * m + 1)
        denominator = m + shared + (a + m) * (gap + 1 + m * (2 - x)) * inverse
        top, last_top = denominator * top + numerator * last_top, top
        bottom, last_bottom = denominator * bottom + numerator * last_bottom, bottom
        # The last two convergents differ by this, over the product of their bottoms.
        change *= numerator
        if abs(change) < 1e-14 * abs(top * last_bottom):
            return top / bottom
        if bottom > 1e100:
            top, bottom, last_top, last_bottom = (
                top / 1e100,
                bottom / 1e100,
                last_top / 1e100,
                last_bottom / 1e100,
            )
            change /= 1e200
    return np.nan


@inner_kernel
def _incomplete_beta(a: float, b: float, x: float, y: float) -> tuple[float, float]:
    """`I_x(a, b)` and `x^a y^b / B(a, b)`, or NaN far out in the tails."""
    gap = a * y - b * x
    # Far under its mean, a logarithm of 1 plus a difference would lose digits.
    power = a * (math.log1p(-gap / a) if gap < a / 2 else math.log(x * (a + b) / a))
    power += b * (math.log1p(gap / b) if -gap < b / 2 else math.log(y * (a + b) / b))
    if not power > -12:
        return np.nan, np.nan
    power += _stirling_error(a + b) - _stirling_error(a) - _stirling_error(b)
    factor = math.exp(power) * math.sqrt(a * b / (2 * math.pi * (a + b)))
    if gap >= 0:
        return factor * _beta_fraction(a, b, x, gap), factor
    return 1 - factor * _beta_fraction(b, a, y, -gap), factor


@lean_kernel
def fill_from_beta(
    a: FloatArray,
    b: FloatArray,
    x: FloatArray,
    y: FloatArray,
    divisor: FloatArray,
    share: FloatArray,
    u: FloatArray,
) -> None:
    """Where `P(X <= k) = I_x(a, b)`, `y = 1 - x`, and `P(X = k) = x^a y^(b - 1) / (B(a, b) divisor)`."""
    for t in range(u.shape[0]):
        for i in range(u.shape[1]):
            if u[t, i] != UNSUMMED:
                continue
            p, q, u[t, i] = a[t, i], b[t, i], np.nan
            if p == 0:
                # Every trial was a success.
                cdf, mass = 1.0, math.exp((q - 1) * math.log1p(-x[t, i]))
            else:
                cdf, factor = _incomplete_beta(p, q, x[t, i], y[t, i])
                mass = factor / (y[t, i] * divisor[t, i])
            found = cdf - (1 - share[t, i]) * mass
            if LEAST_TAIL < found < 1 - LEAST_TAIL:
                u[t, i] = found

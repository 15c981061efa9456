"""A simultaneous 95% band for the ECDF of uniform values.

At each point it holds the counts whose binomial likelihood ratio is below one threshold, so it narrows
toward the ends, and leans inward there as the binomial does.
"""

import math

import numpy as np
from scipy import special

from upc_widgets._types import FloatArray
from upc_widgets.stats._compile import kernel

_COVERAGE = 0.95
_MOST_CALIBRATED = 150


@kernel
def _upper_counts(n: int, u: FloatArray, z: float) -> FloatArray:
    """Half a count above the count whose signed root likelihood ratio is z, by Newton's method."""
    out = np.full(u.size, float(n))
    for i in range(u.size):
        if -n * math.log(u[i]) > z * z / 2:
            f = min(u[i] + z * math.sqrt(u[i] * (1 - u[i]) / n), (1 + u[i]) / 2)
            for _ in range(5):
                up, down = math.log(f / u[i]), math.log((1 - f) / (1 - u[i]))
                step = (z * z / (2 * n) - f * up - (1 - f) * down) / (up - down)
                f += min(step, 0.9 * (1 - f))
            out[i] = min(n * f + 0.5, n)
    return out


@kernel
def _coverage(n: int, u: FloatArray, lower: FloatArray, upper: FloatArray) -> float:
    """Exact: follow a Poisson process through the limits, and condition on its reaching n."""
    mass, jump = np.zeros(n + 1), np.empty(n + 1)
    mass[0], low, high, at = 1.0, 0, 0, 0.0
    for i in range(u.size + 1):
        to, least, most = (u[i], math.ceil(lower[i]), int(upper[i])) if i < u.size else (1.0, n, n)
        rate, jumps = n * (to - at), 1
        jump[0] = math.exp(-rate)
        while jumps <= n and (jumps < rate or jump[jumps - 1] > 1e-8):
            jump[jumps] = jump[jumps - 1] * rate / jumps
            jumps += 1
        for k in range(most, least - 1, -1):
            total = 0.0
            for j in range(max(low, k - jumps + 1), min(high, k) + 1):
                total += mass[j] * jump[k - j]
            mass[k] = total
        low, high, at = least, most, to
    return float(mass[n] * math.exp(n - n * math.log(n) + math.lgamma(n + 1)))


def _limits(n: int, u: FloatArray, z: float) -> tuple[FloatArray, FloatArray]:
    return n - _upper_counts(n, 1 - u, z), _upper_counts(n, u, z)


def _limiting_threshold(u: FloatArray) -> float:
    """In logit(u), the standardised ECDF tends to an Ornstein-Uhlenbeck process. Count its excursions."""
    gaps = np.diff(special.logit(u))
    z = 3.0
    for _ in range(4):
        # Siegmund's correction for the excursions that a grid misses.
        half = z * np.sqrt(gaps) / 2
        seen = special.erf(half / math.sqrt(2)) / (2 * half)
        seen /= half * special.ndtr(half) + np.exp(-half * half / 2) / math.sqrt(2 * math.pi)
        expected = (2 / (z + 1 / z) + z * float(gaps @ seen)) / math.sqrt(2 * math.pi)
        z = math.sqrt(2 * math.log(expected / -math.log(_COVERAGE)))
    return z


def ecdf_band(n: int, grid: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Limits `(lower, upper)` that F(u) - u stays within, at every point of the grid, 95% of the time.

    They are signed: `lower <= 0 <= upper`.
    """
    inside = (grid > 0) & (grid < 1)
    u = grid[inside]
    z = _limiting_threshold(u)
    if n <= _MOST_CALIBRATED:
        # With few values the band is too wide at the limiting threshold, so narrow it while it still covers.
        narrow = z - 1.5
        for _ in range(6):
            middle = (narrow + z) / 2
            covers = _coverage(n, u, *_limits(n, u, middle)) >= _COVERAGE
            narrow, z = (narrow, middle) if covers else (middle, z)
    lower, upper = np.zeros((2, grid.size))
    lower[inside], upper[inside] = np.array(_limits(n, u, z)) / n - u
    return lower, upper

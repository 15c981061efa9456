"""The tail of the Anderson-Darling statistic, by numerical integration. Nothing here is random."""

import numba
import numpy as np
from scipy import interpolate, stats

from scripts.null_tables.laplace import limit_log_tail, log_tail

SOLVED = (2, 3, 4, 5, 6, 7, 8, 10, 12, 16, 22, 32, 45, 64, 90, 128)
SCALED = (180, 256, 360, 512, 1024, 2048)


@numba.njit(fastmath=True)
def _left_half(s: complex, n: int, steps: int) -> np.ndarray:
    """For each k, E[exp(s * the part of A² from u < 1/2)], given that k of the n values lie there.

    With t = logit(u), A² is the integral over t of (count - n u)² / n. So these expectations solve
    dψ[k]/dt = k (1 - u) (ψ[k-1] - ψ[k]) + s (k - n u)² ψ[k] / n, which is stepped by Crank-Nicolson from
    its stationary solution at u = 0.
    """
    psi = np.ones(n + 1, np.complex128)
    for k in range(1, n + 1):
        psi[k] = psi[k - 1] / (1 - s * k / n)
    for step in range(steps):
        # Steps shorten toward the middle, where the solution changes fastest.
        start, end = -np.expm1(3 * (1 - step / steps)), -np.expm1(3 * (1 - (step + 1) / steps))
        u, half = 1 / (1 + np.exp(-(start + end) / 2)), (end - start) / 2
        below = 0j
        for k in range(n + 1):
            inflow = half * k * (1 - u)
            growth = half * s * (k - n * u) ** 2 / n - inflow
            inverse = np.conj(1 - growth) * (1 / ((1 - growth.real) ** 2 + growth.imag**2))
            new = ((1 + growth) * psi[k] + inflow * below) * inverse
            below, psi[k] = psi[k] + new, new
    return psi


def solve(x: np.ndarray, n: int, steps: int = 1500) -> np.ndarray:
    """log P(A² > x) for n values."""
    split = stats.binom.pmf(np.arange(n + 1), n, 0.5)

    def at(s: complex, steps: int) -> complex:
        psi = _left_half(s, n, steps)
        return np.sum(split * psi * psi[::-1])

    def mgf(points: np.ndarray) -> np.ndarray:
        # Richardson's extrapolation removes the error that is quadratic in the step.
        return np.array([(4 * at(s, 2 * steps) - at(s, steps)) / 3 for s in points])

    return np.array([log_tail(mgf, value, 1.0) for value in x])


def table() -> dict[str, np.ndarray]:
    coarse = np.concatenate([np.geomspace(0.06, 2, 36)[:-1], np.geomspace(2, 720, 28)])
    x = np.geomspace(coarse[0], coarse[-1], 500)
    j = np.arange(1.0, 3001)
    limit = limit_log_tail(x, 1 / (j * (j + 1)), mean=1.0)
    rows = [interpolate.CubicSpline(np.log(coarse), solve(coarse, n) + coarse)(np.log(x)) - x for n in SOLVED]
    # The log ratio to the limit is proportional to 1 / n in the body, and a function of x / n in the tail.
    excess = rows[-1] - limit
    for n in SCALED:
        shrunk = x * SOLVED[-1] / n
        nearest = np.maximum(shrunk, np.minimum(x, 6.0))
        rows.append(limit + np.interp(nearest, x, excess) * shrunk / nearest)
    log_p = np.minimum.accumulate(np.minimum([*rows, limit], 0.0), axis=1)
    return {"n": np.array([*SOLVED, *SCALED, np.inf]), "statistic": x, "log_p": log_p.astype(np.float32)}

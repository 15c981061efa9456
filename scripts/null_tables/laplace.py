"""Upper tails from moment generating functions, with a small relative error however far out."""

from collections.abc import Callable

import numpy as np
from scipy import stats

_TERMS, _AVERAGED = 14, 10
_DAMPING = 5.0  # The error from aliasing is about exp(-2 * _DAMPING).


def log_tail(mgf: Callable[[np.ndarray], np.ndarray], x: float, rate: float) -> float:
    """log P(X > x), for a positive X whose tail falls about as fast as exp(-rate * x).

    It inverts the Laplace transform of exp(rate * x) P(X > x), which varies slowly, by the trapezoidal
    rule. That gives an alternating series, which Euler's averaging of partial sums accelerates.
    """
    k = np.arange(_TERMS + _AVERAGED + 1)
    damping = _DAMPING + 0.2 * (abs(rate * x - _DAMPING) < 0.1)  # Keep clear of 0 / 0 at s = 0.
    s = rate - (damping + 1j * np.pi * k) / x
    terms = (-1.0) ** k * ((mgf(s) - 1) / s).real
    terms[0] /= 2
    total = np.cumsum(terms)[_TERMS:] @ stats.binom.pmf(np.arange(_AVERAGED + 1), _AVERAGED, 0.5)
    return min(float(np.log(total / x) + damping - rate * x), 0.0)


def limit_log_tail(x: np.ndarray, weights: np.ndarray, mean: float) -> np.ndarray:
    """log P(X > x) for an infinite weighted sum of chi-squares, from its leading weights and its mean."""
    rest = mean - weights.sum()

    def mgf(s: np.ndarray) -> np.ndarray:
        return np.exp(rest * s - np.log(1 - 2 * np.outer(s, weights)).sum(axis=1) / 2)

    return np.minimum.accumulate([log_tail(mgf, value, 0.5 / weights.max()) for value in x])

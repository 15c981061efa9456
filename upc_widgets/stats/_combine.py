"""Combining the dependent p-values of many posterior draws into one."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, stats

from upc_widgets._errors import InputError, require_choice
from upc_widgets._keywords import suggests_keywords
from upc_widgets._types import FloatArray, IntArray
from upc_widgets.stats._cauchy import cauchy_scores, cauchy_tail
from upc_widgets.stats._nulls._range import SMALLEST_P
from upc_widgets.stats._random import make_key

COMBINATIONS = ("cauchy", "harmonic", "exchangeable", "bound")
# This one needs the u-values themselves, so only a check can use it.
AVERAGED = "averaged"

_BATCHES = 20
_RESAMPLES = 400


def as_p_values(p: ArrayLike) -> FloatArray:
    """A one-dimensional float array in [0, 1], or an error that names the first bad value."""
    try:
        if np.iscomplexobj(p):
            raise TypeError("they are complex")
        values = (
            np.ma.filled(p.astype(np.float64), np.nan)
            if isinstance(p, np.ma.MaskedArray)
            else np.asarray(p, dtype=np.float64)
        )
    except (TypeError, ValueError) as error:
        raise InputError(f"p-values must be real numbers in a list or an array: {error}.") from error
    if values.ndim != 1:
        raise InputError(f"p-values must be a one-dimensional list or array, but have shape {values.shape}.")
    if values.size and not (values.min() >= 0 and values.max() <= 1):
        first = int(np.argmin((values >= 0) & (values <= 1)))
        raise InputError(f"p-values must lie between 0 and 1, but p[{first}] is {values[first]}.")
    return values


def _landau_tail(score: FloatArray, n_draws: int) -> FloatArray:
    if n_draws == 1:
        return 1 / score
    centre = math.log(n_draws) + 1 - np.euler_gamma + math.log(math.pi / 2)
    return np.asarray(stats.landau.sf(score, loc=centre, scale=np.pi / 2))


@functools.lru_cache(maxsize=64)
def _bound_factor(n_draws: int) -> float:
    """What makes a harmonic mean valid under any dependence (Vovk and Wang, 2020)."""
    if n_draws <= 2:
        return float(n_draws)
    y = optimize.brentq(
        lambda y: y * y - n_draws * ((y + 1) * math.log1p(y) - y), 0.1, n_draws * (math.log(n_draws) + 1) * 3
    )
    return float((y + n_draws) ** 2 / ((y + 1) * n_draws))


def _bound_tail(score: FloatArray, n_draws: int) -> FloatArray:
    return _bound_factor(n_draws) / score


class _Average(NamedTuple):
    """A combination that scores each draw, and turns the mean score into a p-value."""

    scores: Callable[[FloatArray], FloatArray]
    tail: Callable[[FloatArray, int], FloatArray]


_AVERAGES = {
    "cauchy": _Average(lambda p: cauchy_scores(p, p.size), lambda score, _: cauchy_tail(score)),
    "harmonic": _Average(np.reciprocal, _landau_tail),
    "bound": _Average(np.reciprocal, _bound_tail),
}


def _shuffle(n_draws: int) -> IntArray:
    return np.random.default_rng(make_key("exchangeable")).permutation(n_draws)


def _exchangeable(shuffled: FloatArray) -> float:
    """The least `(l c + m) / sum(1 / p)` over the m smallest of the first l (Gasparin, Wang and Ramdas)."""
    n_draws = shuffled.size
    if n_draws == 1:
        return float(shuffled[0])
    cost = np.arange(1, n_draws + 1) * (math.log(n_draws) + math.log(math.log(n_draws)) + 1)
    # A p-value lowers the ratio exactly when it is below it. So keeping only those below the best ratio
    # so far reaches the minimum in a few passes, where trying every l and m takes quadratic time.
    best = 1.0
    while (kept := np.flatnonzero(shuffled < best)).size:
        ratio = float(np.min((cost[kept] + np.arange(1, kept.size + 1)) / np.cumsum(1 / shuffled[kept])))
        if ratio >= best:
            break
        best = ratio
    return best


def _checked(p: ArrayLike, method: str) -> FloatArray:
    if isinstance(method, str) and method == AVERAGED:
        raise InputError(
            f"the {AVERAGED} test needs the u-values, and cannot be made from p-values. Use upc.run(uv, "
            f'check, combine="{AVERAGED}").'
        )
    require_choice("combination", method, COMBINATIONS)
    values = as_p_values(p)
    if not values.size:
        raise InputError("there are no p-values to combine. Give one for each draw.")
    return np.maximum(values, SMALLEST_P)


def _in_range(p: float) -> float:
    return min(max(p, SMALLEST_P), 1.0)


@suggests_keywords
def combine(p: ArrayLike, method: str = "cauchy") -> float:
    """Combine one p-value per posterior draw into a single p-value.

    Parameters
    ----------
    p : array_like
        One p-value per draw. Values below 1e-300, zero included, count as 1e-300.
    method : {"cauchy", "harmonic", "exchangeable", "bound"}
        `"cauchy"` (Liu and Xie, 2020) and `"harmonic"` (Wilson, 2019) are accurate for small p-values, but
        can reject too often at the usual levels. `"bound"` (Vovk and Wang, 2020) is valid under any
        dependence between draws, and so is `"exchangeable"` (Gasparin, Wang and Ramdas, 2024), which first
        shuffles them with a fixed seed.

    Returns
    -------
    float
        A p-value between 1e-300 and 1.

    Examples
    --------
    >>> round(upc.combine([0.001, 0.2, 0.6]), 4)
    0.003
    >>> round(upc.combine([0.001, 0.2, 0.6], "bound"), 4)
    0.0082
    """
    values = _checked(p, method)
    if method == "exchangeable":
        return _in_range(_exchangeable(values[_shuffle(values.size)]))
    scores, tail = _AVERAGES[method]
    return _in_range(float(tail(scores(values).sum() / values.size, values.size)))


def combined_interval(p: ArrayLike, method: str = "cauchy") -> tuple[float, float]:
    """A 90% bootstrap interval for the Monte Carlo error of `combine(p, method)`.

    It resamples 20 contiguous batches of draws, since neighbouring draws of a chain are correlated.

    Examples
    --------
    >>> low, high = combined_interval(np.linspace(0.01, 0.1, 100))
    >>> low < combine(np.linspace(0.01, 0.1, 100)) < high
    True
    """
    values = _checked(p, method)
    n_batches = min(_BATCHES, values.size)
    edges = np.arange(n_batches + 1) * values.size // n_batches
    rng = np.random.default_rng(make_key("interval"))
    picks = rng.integers(n_batches, size=(_RESAMPLES, n_batches))
    if method == "exchangeable":
        batches = np.split(values, edges[1:-1])
        # Each resample gets a shuffle of its own, since the shuffle is part of this method's noise.
        resamples = (rng.permutation(np.concatenate([batches[i] for i in pick])) for pick in picks)
        combined = np.array([_exchangeable(resample) for resample in resamples])
    else:
        scores, tail = _AVERAGES[method]
        totals = np.add.reduceat(scores(values), edges[:-1])
        combined = tail(totals[picks].sum(axis=1) / np.diff(edges)[picks].sum(axis=1), values.size)
    low, high = np.quantile(combined, [0.05, 0.95], method="inverted_cdf")
    return _in_range(float(low)), _in_range(float(high))

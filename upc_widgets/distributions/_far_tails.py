"""Tails of any SciPy family, rebuilt from its density where its own functions round to zero."""

from typing import Any

import numpy as np
from scipy import special, stats

from upc_widgets._types import FloatArray
from upc_widgets.distributions._univariate import Tails, from_smaller

# A double-exponential rule on (0, infinity), which suits light and heavy tails alike.
_STEP = 1 / 12
_GRID = np.arange(-4, 4 + _STEP / 2, _STEP)
_NODES = np.exp(np.pi / 2 * np.sinh(_GRID))
_LOG_WEIGHTS = np.log(_STEP * np.pi / 2 * np.cosh(_GRID) * _NODES)
_TERMS = np.arange(200.0)


def writes_own(family: Any, method: str) -> bool:
    generic = stats.rv_discrete if isinstance(family, stats.rv_discrete) else stats.rv_continuous
    return getattr(type(family), method) is not getattr(generic, method)


def _integrated(family: Any, x: FloatArray, shapes: list[FloatArray], side: int) -> FloatArray:
    """The log integral of the density from `x` to the end of the support on this side."""
    room = np.abs(family.support(*shapes)[side > 0] - x)
    nudge = 1e-5 * np.minimum(np.maximum(np.abs(x), 1e-3), room)
    decay = nudge / (family.logpdf(x, *shapes) - family.logpdf(x + side * nudge, *shapes))
    scale = np.minimum(np.where(decay > 0, decay, np.abs(x) + 1), room)[:, None]
    # Squeezes the half line into the room that is left, and does nothing if that is infinite.
    squeeze = 1 + scale * _NODES / room[:, None]
    density = family.logpdf(x[:, None] + side * scale * _NODES / squeeze, *(s[:, None] for s in shapes))
    terms = density + _LOG_WEIGHTS + np.log(scale) - 2 * np.log(squeeze)
    return np.asarray(special.logsumexp(np.where(np.isfinite(terms), terms, -np.inf), axis=1))


def _summed(family: Any, k: FloatArray, shapes: list[FloatArray], side: int) -> FloatArray:
    """The log sum of the masses up to `k`, or beyond it, finished as a geometric series."""
    terms = family.logpmf((k + (side > 0))[:, None] + side * _TERMS, *(s[:, None] for s in shapes))
    fall = terms[:, -2] - terms[:, -1]
    terms[:, -1] -= np.where(fall > 0, np.log(-np.expm1(-fall)), 0.0)
    return np.asarray(special.logsumexp(terms, axis=1))


def family_tails(family: Any, x: FloatArray, shapes: list[Any]) -> Tails:
    """The tails of a family in standard form, at points inside its support or on the edge."""
    x, *shapes = np.broadcast_arrays(x, *shapes)
    discrete = isinstance(family, stats.rv_discrete)
    p = np.array(family.cdf(x, *shapes), dtype=float)
    is_below = p <= 0.5
    p[~is_below] = family.sf(x[~is_below], *(s[~is_below] for s in shapes))
    log_p = np.log(np.maximum(p, 0.0))
    low, high = family.support(*shapes)
    inside = np.isfinite(x) & (x < high) & (x >= low if discrete else x > low)

    for side, name, among in (-1, "cdf", is_below), (1, "sf", ~is_below):
        # A tail that SciPy finds by subtraction or by quadrature runs out of digits early.
        least = 1e-290 if writes_own(family, f"_{name}") else 1e-12 if discrete else 1e-9
        far = among & inside & ~(p > least)
        if far.any() and writes_own(family, f"_log{name}"):
            log_p[far] = getattr(family, f"log{name}")(x[far], *(s[far] for s in shapes))
            far &= ~np.isfinite(log_p)
        if far.any():
            rebuild = _summed if discrete else _integrated
            log_p[far] = rebuild(family, x[far], [s[far] for s in shapes], side)
    return from_smaller(log_p, is_below)

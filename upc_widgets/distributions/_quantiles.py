"""Quantiles of any distribution on the line, found from its tails."""

from collections.abc import Callable
from typing import Any

import numpy as np

from upc_widgets._types import FloatArray
from upc_widgets.distributions._univariate import Tails, Univariate, score

Cut = Callable[[FloatArray], Tails]

_MOST_STEPS = 150


def quantile(law: Univariate, z: float, *, whole: bool = False, tolerance: float = 1e-9) -> FloatArray:
    """The quantile at the normal score `z`. `whole` promises that the law is on whole numbers."""
    before = law.tails_before if law.has_atoms else None
    return invert(law.tails, before, z, law.support(), whole=whole, tolerance=tolerance)


def invert(
    tails: Cut,
    tails_before: Cut | None,
    z: float,
    support: tuple[Any, Any],
    *,
    guess: Any = 0.0,
    step: Any = 1.0,
    whole: bool = False,
    tolerance: float = 1e-9,
) -> FloatArray:
    """The least value whose normal score reaches `z`. `tails_before` is needed only if there are atoms.

    It steps out from `guess` until it has a bracket, and then takes turns at interpolating and halving.
    An element that has converged is left alone, so its answer does not depend on the others.
    """

    def excess(x: FloatArray) -> FloatArray:
        gap = score(tails(x)) - z
        if tails_before is None or whole:
            return gap
        return np.where(gap < 0, gap, np.maximum(score(tails_before(x)) - z, 0.0))

    least, most = support
    x = np.atleast_1d(np.clip(np.round(guess) if whole else guess, least, most)).astype(float)
    gap = excess(x)
    low, high = np.full(gap.shape, -np.inf), np.full(gap.shape, np.inf)
    under, over, active = low.copy(), high.copy(), np.ones(gap.shape, bool)
    for turn in range(_MOST_STEPS):
        rise, fall = active & (gap < 0), active & (gap >= 0)
        low, under = np.where(rise, x, low), np.where(rise, gap, under)
        high, over = np.where(fall, x, high), np.where(fall, gap, over)
        width = high - low
        if whole:
            active &= width > 1
        else:
            active &= (np.minimum(-under, over) > tolerance) & ~(width < 1e-15 * np.abs(high + low))
        active &= (high > least) & (low < most) & ~np.isnan(gap)
        if not active.any():
            break
        share = np.where((turn % 3 == 2) | (over - under > 80), 0.5, under / (under - over))
        x = np.where(np.isinf(low), high - step, np.where(np.isinf(high), low + step, low + share * width))
        step = np.minimum(step * (4.0 if turn < 12 else 1e4), 1e300)
        if whole:
            x = np.clip(np.round(x), low + 1, high - 1)
        elif tails_before is not None:
            # Zero is the commonest atom, and no amount of halving would land on it.
            x = np.where((low < 0) & (high > 0), 0.0, x)
        x = np.where(active, np.clip(x, least, most), np.where(np.isinf(high), low, high))
        gap = excess(x)
    return np.where(np.isinf(high) | ((-under <= tolerance) & (not whole)), low, high) + 0.0

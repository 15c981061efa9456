"""The mean and variance of a distribution that has no formula for them, from its tails."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from upc_widgets._types import FloatArray
from upc_widgets.distributions._quantiles import quantile
from upc_widgets.distributions._univariate import Univariate

# A double-exponential rule on (0, infinity).
_STEP = 1 / 7
_GRID = np.arange(-3, 3.5, _STEP)
_NODES = np.exp(np.pi / 2 * np.sinh(_GRID))
_WEIGHTS = _STEP * np.pi / 2 * np.cosh(_GRID) * _NODES
_MOST_SUMMED = 512


class Moments(NamedTuple):
    """Each is NaN or infinite where the distribution has none."""

    mean: Any
    variance: Any


def numerical_moments(law: Univariate) -> Moments:
    """For a law with a density, or one on whole numbers."""
    if law.has_density:
        return _integrated(law)
    start, end = (quantile(law, z, whole=True) for z in (-7.0, 7.0))
    wide = end - start > _MOST_SUMMED
    first, second = np.zeros(wide.shape), np.zeros(wide.shape)
    for k in range(int(np.where(wide, 0, end - start).max())):
        beyond = np.where(start + k < end, np.exp(law.tails(start + k).above), 0.0)
        first, second = first + beyond, second + (2 * k + 1) * beyond
    summed = Moments(start + first, second - first**2)
    if not wide.any():
        return summed
    return Moments(*(np.where(wide, a, b) for a, b in zip(_integrated(law), summed, strict=True)))


def moments_of_function(function: Callable[[Any], Any], mu: Any, sigma: Any) -> Moments:
    """Of a smooth, bounded function of a normal value, by Gauss-Hermite quadrature."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    middle, first, second = function(mu), 0.0, 0.0
    for node, weight in zip(nodes, weights / weights.sum(), strict=True):
        gap = function(mu + sigma * node) - middle
        first, second = first + weight * gap, second + weight * gap**2
    return Moments(middle + first, second - first**2)


def _integrated(law: Univariate) -> Moments:
    whole = not law.has_density
    below, centre, above = (quantile(law, z, whole=whole, tolerance=0.1) for z in (-1.2, 0.0, 1.2))
    low, high = law.support()
    down = _one_side(law, centre, -1, np.maximum(centre - below, whole), centre - low)
    up = _one_side(law, centre, 1, np.maximum(above - centre, whole), high - centre)
    shift = up[0] - down[0]
    return Moments(centre + shift, up[1] + down[1] - shift**2)


def _one_side(law: Univariate, centre: FloatArray, side: int, scale: Any, room: Any) -> FloatArray:
    """The first two moments of the distance beyond the centre, counting 0 on the other side."""
    total = term = np.zeros((2, *centre.shape))
    for node, weight in zip(_NODES, _WEIGHTS, strict=True):
        # Squeezes the half line into the room that is left, and does nothing if that is infinite.
        squeeze = 1 + scale * node / np.maximum(room, 1e-300)
        distance = scale * node / squeeze
        mass = np.exp(law.tails(centre + side * distance)[side > 0]) * weight * scale / squeeze**2
        term = np.stack([mass, 2 * distance * mass])
        total = total + term
    # An integral that still grows this far out does not converge.
    return np.where(np.isinf(room) & (term > 1e-3 * total), np.inf, total)

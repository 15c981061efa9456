"""Comparing the density of the distribution that is scored with the library's own.

Parameters are read out of a library's internals, and a misread one would pass for a misfit of the model.
"""

import math
from typing import Any

import numpy as np
from scipy import special, stats

from upc_widgets._types import Array, BoolArray, FloatArray
from upc_widgets.adapters._conditionals import Scored
from upc_widgets.adapters._law import UnsupportedError
from upc_widgets.adapters._reading import Density, Variable
from upc_widgets.distributions._base import Distribution, ElementError
from upc_widgets.distributions._constrained import ZeroSumNormal
from upc_widgets.distributions._frozen import VonMises
from upc_widgets.distributions._multivariate import (
    Dirichlet,
    DirichletMultinomial,
    Multinomial,
    MultivariateNormal,
    MultivariateT,
    StickBreaking,
    later_sums,
)
from upc_widgets.distributions._univariate import Univariate, log_mass

# Libraries clip probabilities, and lose digits, below this.
_LOG_FAR = math.log(1e-5)
# The share of its smaller tail that is wanted in the step around a value.
_STEP_MASS = 1e-5
# A value on a jump of the density, or one that the library approximates, may differ in a right reading.
_SHARE_EXCUSED = 0.01


def _slope(distribution: Univariate, x: FloatArray, tail: FloatArray) -> FloatArray:
    """The log density, from the mass in a small step that is adapted to the distribution's scale."""

    def mass(step: FloatArray) -> FloatArray:
        return log_mass(distribution.tails(x - step), distribution.tails(x + step))

    step = 1e-6 * np.where(x == 0, 1.0, np.abs(x))
    for _ in range(2):
        step = step * np.clip(_STEP_MASS / np.exp(mass(step) - tail), 1e-6, 1e6)
        step = np.maximum(step, 1e-13 * np.abs(x))
    coarse, fine = (mass(h) - np.log((x + h) - (x - h)) for h in (step, step / 4))
    return np.where(np.abs(coarse - fine) < 2e-3, fine, np.nan)


def _on_the_line(distribution: Univariate, lower: FloatArray, upper: FloatArray) -> FloatArray:
    distribution.validate()
    start, end = distribution.tails_before(lower), distribution.tails(upper)
    if not distribution.has_density:
        return log_mass(start, end)
    is_point = (lower == upper) & ~distribution.is_atom(lower)
    slope = _slope(distribution, lower, np.minimum(start.above, end.below))
    return np.where(is_point, slope, log_mass(start, end))


def _elliptical(distribution: MultivariateNormal, x: FloatArray) -> FloatArray:
    factor, size = np.linalg.cholesky(distribution.cov), x.shape[-1]
    white = np.einsum("...ij,...j->...i", np.linalg.inv(factor), x - distribution.mean)
    squares = (white**2).sum(axis=-1)
    volume = np.log(np.diagonal(factor, axis1=-2, axis2=-1)).sum(axis=-1)
    if not isinstance(distribution, MultivariateT):
        return np.asarray(-(squares + size * math.log(2 * math.pi)) / 2 - volume)
    df = distribution.df
    constant = special.gammaln((df + size) / 2) - special.gammaln(df / 2) - size / 2 * np.log(df * math.pi)
    return np.asarray(constant - (df + size) / 2 * np.log1p(squares / df) - volume)


def _log_beta(alpha: FloatArray) -> FloatArray:
    return np.asarray(special.gammaln(alpha).sum(axis=-1) - special.gammaln(alpha.sum(axis=-1)))


def _of_vectors(distribution: Distribution, x: FloatArray) -> Any:
    arrangements = special.gammaln(x.sum(axis=-1) + 1) - special.gammaln(x + 1).sum(axis=-1)
    match distribution:
        case MultivariateNormal():
            return _elliptical(distribution, x)
        case StickBreaking():
            left = x[..., :-1] + later_sums(x)
            each = stats.beta.logpdf(later_sums(x) / left, distribution.concentration[..., None], 1)
            return (each - np.log(left)).sum(axis=-1)
        case Dirichlet():
            return special.xlogy(distribution.alpha - 1, x).sum(axis=-1) - _log_beta(distribution.alpha)
        case Multinomial():
            return arrangements + special.xlogy(x, distribution.probs).sum(axis=-1)
        case DirichletMultinomial():
            return arrangements + _log_beta(distribution.alpha + x) - _log_beta(distribution.alpha)
    return np.nan


def log_density(distribution: Distribution, lower: FloatArray, upper: FloatArray) -> FloatArray:
    """The log density or mass of each value, interval or vector. It is NaN where it cannot be told."""
    shape = lower.shape[: lower.ndim - distribution.multivariate]

    def flat(array: Array, core: int) -> FloatArray:
        rows, tail = array.shape[1 : array.ndim - core], array.shape[array.ndim - core :]
        if math.prod(rows) > 1:
            array = np.broadcast_to(array, (len(array), *shape[1:], *tail))
        return array.reshape(len(array), -1, *tail)

    distribution = distribution.map_parameters(lambda _, value, core: flat(value, core))
    x = flat(lower, distribution.multivariate)
    match distribution:
        case Univariate():
            density = _on_the_line(distribution, x, flat(upper, 0))
        case VonMises():
            density = stats.vonmises.logpdf(x, distribution.kappa, distribution.loc)
        case ZeroSumNormal():
            free = math.prod(1 - 1 / n for n in distribution.shape[-distribution.axes :])
            scale = distribution.scale
            density = -((x / scale) ** 2) / 2 - free * np.log(scale * math.sqrt(2 * math.pi))
        case _:
            density = _of_vectors(distribution, x)
    return np.broadcast_to(density, x.shape[:2]).reshape(shape)


def _differs(variable: Variable, found: Scored, theirs: Density) -> BoolArray:
    """For each term of the library's density that can be compared, whether ours is another."""

    def at_draws(array: Array) -> FloatArray:
        return np.asarray(array[theirs.draws % len(array)], float)

    distribution = found.distribution.map_parameters(lambda _, x, __: x if len(x) == 1 else at_draws(x))
    lower = at_draws(found.values)
    ours = log_density(distribution, lower, lower if variable.upper is None else at_draws(variable.upper))
    # The library gives one term for a whole series or vector.
    ours = ours.sum(axis=tuple(range(theirs.values.ndim, ours.ndim)))
    if ours.shape[1:] != theirs.values.shape[1:]:
        return np.zeros(0, bool)
    close = np.isclose(ours, theirs.values, rtol=1e-3, atol=theirs.slack)
    if variable.upper is not None or getattr(distribution, "has_atoms", "multinomial" in variable.law.family):
        close |= np.maximum(ours, theirs.values) < _LOG_FAR
    return np.asarray(~close[np.isfinite(ours) & np.isfinite(theirs.values)])


def require_same_density(variable: Variable, found: Scored) -> None:
    """Refuse a variable whose distribution, as it is about to be scored, is not the library's."""
    # Correlations are scored as partial ones, whose density is not that of the matrix.
    if variable.density is None or found.entries is not None:
        return
    try:
        with np.errstate(all="ignore"):
            differs = _differs(variable, found, variable.density)
    except (ElementError, ValueError):
        return  # Invalid values or parameters, which making the block reports with their place.
    if differs.sum() > _SHARE_EXCUSED * differs.size:
        raise UnsupportedError(
            "the distribution that was read from the model does not have the library's own density, so its "
            "u-values would be wrong"
        )

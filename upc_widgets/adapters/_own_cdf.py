"""A family that is not in the table, scored by the distribution function that the model gives it.

That function plays no part in fitting, so nothing has tested it. It is used only if it has the slope, or
the steps, that the density says.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from upc_widgets._types import Array, FloatArray
from upc_widgets.adapters._law import Law, UnsupportedError
from upc_widgets.adapters._reading import Density
from upc_widgets.distributions._univariate import Tails, log_complement, log_mass

CONFINED = "the sampler confines it to part of its distribution, whose family is not covered"

_LOG_SLACK = 0.02
# A value on a jump of the density may differ in a right reading.
_SHARE_EXCUSED = 0.01

# From points, shaped as the values are at the compared draws, to the log of the distribution function.
LogCdf = Callable[[FloatArray], Array]


def _tails(log_cdf: LogCdf, x: FloatArray) -> Tails:
    below = np.asarray(log_cdf(x), float)
    return Tails(below, log_complement(below))


def _tails_from_zero(log_cdf: LogCdf, x: FloatArray) -> Tails:
    """A formula need not hold below the least value."""
    return _tails(lambda at: np.nan_to_num(log_cdf(at), nan=-np.inf, neginf=-np.inf), x)


def _slope_errors(log_cdf: LogCdf, x: FloatArray, density: Array) -> FloatArray:
    def error(share: float) -> FloatArray:
        step = share * np.exp(np.minimum(*_tails(log_cdf, x)) - density)
        mass = log_mass(_tails(log_cdf, x - step), _tails(log_cdf, x + step))
        return np.asarray(np.abs(mass - np.log(2 * step) - density))

    # A wide step survives rounding, and a narrow one follows a density that changes quickly.
    return np.fmin(error(1e-2), error(1e-5))


def _step_errors(log_cdf: LogCdf, x: FloatArray, density: Array) -> FloatArray:
    return np.abs(log_mass(_tails_from_zero(log_cdf, x - 1), _tails(log_cdf, x)) - density)


def _jumps(log_cdf: LogCdf, x: FloatArray, density: Density) -> bool:
    """Whether some value is on a point mass, where the function rises by far more than a density would."""
    step = np.maximum(np.abs(x) * (1e-9 if density.is_double else 1e-5), 1e-30)
    before = _tails_from_zero(log_cdf, x - step)
    rise = np.fmax(*(log_mass(before, _tails(log_cdf, end)) for end in (x, x + step)))
    least = np.log(1e-6 if density.is_double else 1e-3)
    return bool(np.any(rise > np.maximum(density.values + np.log(40 * step), least)))


def _is_discrete(log_cdf: LogCdf, x: FloatArray, density: Density) -> bool:
    """Whether it is the steps that agree with the density, and not the slope. One of them must."""
    here, far = _tails(log_cdf, x), np.log(1e-8 if density.is_double else 1e-3)
    readings = {False: (_slope_errors(log_cdf, x, density.values), np.minimum(*here) > far)}
    if not np.any(x % 1 > 0):
        readings[True] = _step_errors(log_cdf, x, density.values), density.values > far
    if _jumps(log_cdf, x, density):
        del readings[False]
    if not readings:
        raise UnsupportedError(
            "it has point masses among continuous values, as censoring gives, and its family is not covered"
        )
    typical = {}
    for is_discrete, (errors, is_clear) in readings.items():
        told = np.nan_to_num(errors[is_clear & ~np.isnan(x)], nan=np.inf)
        if told.size and np.mean(told > _LOG_SLACK) <= _SHARE_EXCUSED:
            typical[is_discrete] = float(np.median(told))
    if not typical:
        raise UnsupportedError("its own distribution function could not be shown to agree with its density")
    return min(typical, key=typical.__getitem__)


def law_by_cdf(
    values: Array, at_values: tuple[Array, Array], log_cdf: LogCdf, density: Density, bounds: tuple[Any, Any]
) -> Law:
    """`at_values` has the log distribution function and log density, and `bounds` confine the sampler."""
    if any(x.shape[1:] != values.shape[1:] for x in (*at_values, density.values)):
        raise UnsupportedError("its density or distribution function does not have one term for each element")
    resolution = float(np.finfo(np.float64 if density.is_double else np.float32).eps)
    x = np.asarray(values[density.draws % len(values)], float)
    density = Density(density.draws, np.broadcast_to(density.values, x.shape), density.is_double)
    with np.errstate(all="ignore"):
        is_discrete = _is_discrete(log_cdf, x, density)
        lower, upper = (np.broadcast_to(end, x.shape).astype(float) for end in bounds)
        for end, side in (lower - is_discrete, 0), (upper, 1):
            is_bound = np.isfinite(end)
            if is_bound.any() and np.any(_tails(log_cdf, np.where(is_bound, end, x))[side][is_bound] > -12):
                raise UnsupportedError(CONFINED)
    if not np.all(at_values[0] < 100 * resolution):
        raise UnsupportedError("its own distribution function does not give a probability in every draw")
    mass = at_values[1] if is_discrete else np.full(1, -np.inf)
    return Law("by_cdf", (at_values[0], mass), options={"resolution": resolution / 8})

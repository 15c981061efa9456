"""The mean and variance of common continuous families, in standard form, given a value between two ends.

Each function takes the ends, and then the family's shape parameters.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special, stats

from upc_widgets._types import FloatArray
from upc_widgets.distributions._frozen import SciPyFamily
from upc_widgets.distributions._quadrature import Moments
from upc_widgets.distributions._univariate import log_mass


def _log_mass(family: Any, lower: Any, upper: Any, **shapes: Any) -> FloatArray:
    law = SciPyFamily(family, **shapes)
    return log_mass(law.tails(np.atleast_1d(lower)), law.tails(np.atleast_1d(upper)))


def _from_raw(first: Any, second: Any) -> Moments:
    return Moments(first, np.maximum(second - first**2, 0.0))


def _normal(lower: Any, upper: Any) -> Moments:
    log_total = _log_mass(stats.norm, lower, upper) + np.log(2 * np.pi) / 2
    start, end = (np.exp(-(x**2) / 2 - log_total) for x in (lower, upper))
    edges = np.where(start > 0, lower * start, 0.0) - np.where(end > 0, upper * end, 0.0)
    return _from_raw(start - end, 1 + edges)


def _student_t(lower: Any, upper: Any, df: Any) -> Moments:
    # The formulas are 0 / 0 at one and two degrees of freedom, and smooth on either side.
    df = np.where(np.isin(df, (1, 2)), df - 1e-6, np.minimum(df, 1e9))
    log_total = _log_mass(stats.t, lower, upper, df=df) + special.betaln(0.5, df / 2) - np.log(df) / 2
    first, second = 0.0, df
    for sign, x in ((1, lower), (-1, upper)):
        edge = sign * np.exp((1 - df) / 2 * np.log1p(x**2 / df) - log_total)
        first = first + edge
        second = second + np.where(np.isinf(x), np.where(df > 2, 0.0, np.nan), x * edge)
    return _from_raw(first / (df - 1), second / (df - 2))


def _gamma(lower: Any, upper: Any, a: Any) -> Moments:
    total, first, second = (_log_mass(stats.gamma, lower, upper, a=a + k) for k in range(3))
    return _from_raw(a * np.exp(first - total), a * (a + 1) * np.exp(second - total))


def _weibull(lower: Any, upper: Any, c: Any) -> Moments:
    lower, upper = np.maximum(lower, 0) ** c, np.maximum(upper, 0) ** c
    total, first, second = (
        _log_mass(stats.gamma, lower, upper, a=1 + k / c) + special.gammaln(1 + k / c) for k in range(3)
    )
    return _from_raw(np.exp(first - total), np.exp(second - total))


def _lognormal(lower: Any, upper: Any, s: Any) -> Moments:
    lower, upper = np.log(np.maximum(lower, 0)) / s, np.log(np.maximum(upper, 0)) / s
    total, first, second = (
        _log_mass(stats.norm, lower - k * s, upper - k * s) + (k * s) ** 2 / 2 for k in range(3)
    )
    return _from_raw(np.exp(first - total), np.exp(second - total))


STANDARD_WITHIN: dict[str | None, Callable[..., Moments]] = {
    "norm": _normal,
    "t": _student_t,
    "gamma": _gamma,
    "expon": lambda lower, upper: _gamma(lower, upper, 1.0),
    "weibull_min": _weibull,
    "lognorm": _lognormal,
}

"""Both log tails of common continuous families, in standard form, under their names in SciPy.

Each function takes a point inside the support or on its edge, and then the family's shape parameters.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from upc_widgets._types import FloatArray
from upc_widgets.distributions._incomplete import beta_tails, gamma_tails
from upc_widgets.distributions._univariate import Tails, from_smaller, log_complement

_LOG_2 = np.log(2)


def _normal(x: FloatArray) -> Tails:
    return from_smaller(special.log_ndtr(-np.abs(x)), x < 0)


def _half_normal(x: FloatArray) -> Tails:
    return Tails(np.log(special.erf(x * 0.5**0.5)), _LOG_2 + special.log_ndtr(-x))


def _logistic(x: FloatArray) -> Tails:
    return Tails(special.log_expit(x), special.log_expit(-x))


def student_t(x: FloatArray, df: Any) -> Tails:
    # In logarithms, since the square of a far value overflows.
    log_odds = 2 * np.log(np.abs(x)) - np.log(df)
    beyond = beta_tails(0.5, df / 2, special.log_expit(log_odds), special.log_expit(-log_odds)).above - _LOG_2
    if np.isinf(df).any():
        beyond = np.where(np.isinf(df), special.log_ndtr(-np.abs(x)), beyond)
    return from_smaller(beyond, x < 0)


def _from_survival(above: Any) -> Tails:
    return Tails(log_complement(above), above)


def _from_hazard(log_hazard: FloatArray) -> Tails:
    """The tails where the cumulative hazard, `-log P(X > x)`, has this logarithm."""
    above = -np.exp(log_hazard)
    return Tails(np.where(log_hazard < -40, log_hazard, log_complement(above)), above)


def _reflected(tails: Tails) -> Tails:
    return Tails(tails.above, tails.below)


STANDARD_TAILS: dict[str, Callable[..., Tails]] = {
    "norm": _normal,
    "lognorm": lambda x, s: _normal(np.log(x) / s),
    "halfnorm": _half_normal,
    "t": student_t,
    "gamma": lambda x, a: gamma_tails(a, x),
    "erlang": lambda x, a: gamma_tails(a, x),
    "chi2": lambda x, df: gamma_tails(df / 2, x / 2),
    "invgamma": lambda x, a: _reflected(gamma_tails(a, 1 / np.abs(x))),
    "beta": lambda x, a, b: beta_tails(a, b, np.log(x), np.log1p(-x)),
    "expon": lambda x: _from_survival(-x),
    "pareto": lambda x, b: _from_survival(-b * np.log(x)),
    "weibull_min": lambda x, c: _from_hazard(c * np.log(x)),
    "gumbel_r": lambda x: _reflected(_from_hazard(-x)),
    "logistic": _logistic,
    "laplace": lambda x: from_smaller(-np.abs(x) - _LOG_2, x < 0),
    "uniform": lambda x: _from_survival(np.log1p(-x)),
}

"""Newcomb's measurements of the speed of light, under a normal model with three priors."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from upc_widgets._arguments import Seed, require_count
from upc_widgets._errors import InputError, require_choice
from upc_widgets._keywords import suggests_keywords
from upc_widgets._types import FloatArray
from upc_widgets.examples._arguments import generator
from upc_widgets.examples._conjugate import NormalInverseGamma
from upc_widgets.results._simulation import Simulate
from upc_widgets.uvalues._collection import UValues, with_notes
from upc_widgets.uvalues._specs import observed

_MEASUREMENTS = """
28 26 33 24 34 -44 27 16 40 -2 29 22 24 21 25 30 23 29 31 19 24 20 36 32 36 28 25 21 28 29 37 25 28
26 30 32 36 26 30 22 36 23 27 27 28 27 31 27 26 33 26 32 32 24 39 28 24 25 32 25 29 27 28 29 16 23
"""
_USED_TWICE = "The prior is centred on the data, so the checks of mu and sigma2 can hardly fail."


def newcomb_data() -> FloatArray:
    """Newcomb's 66 passage times of 1882, in nanoseconds above 24,800, from Stigler (1977).

    Returns
    -------
    ndarray
        The 66 times.

    Examples
    --------
    >>> upc.examples.newcomb_data()[:6]
    array([ 28.,  26.,  33.,  24.,  34., -44.])
    """
    return np.array(_MEASUREMENTS.split(), dtype=np.float64)


@suggests_keywords
def newcomb(prior: str = "weak", *, y: ArrayLike | None = None, draws: int = 1000, seed: Seed = 0) -> UValues:
    """A normal model for Newcomb's measurements, two of which are outliers.

    The blocks are `"mu"`, `"sigma2"` and `"y"`. The priors are those of Covington and Miller (2025):
    `sigma² ~ InvGamma(a, b)` and `mu ~ Normal(m, sigma² / k)`.

    Parameters
    ----------
    prior : {"weak", "data", "poor"}
        `"weak"` has m = 0, k = 0.1, a = 2 and b = 300. `"data"` is centred on the sample's mean and variance,
        and `"poor"` on Foucault's result of 1862, 179 ± 42; each of those weighs as much as the sample.
    y : array_like, optional
        Measurements to use in place of Newcomb's.
    draws : int
        Exact draws from the posterior.
    seed : int or numpy.random.Generator

    Returns
    -------
    UValues
        The fit to `newcomb_data`, or to `y`.

    Examples
    --------
    >>> upc.run(upc.examples.newcomb(), upc.Extreme("y")).reading.split(":")[0]
    'The value y[5] lies far below what the model predicts (observed -44, predicted 26.1)'
    """
    values = newcomb_data() if y is None else _measurements(y)
    uv = _fit(values, _prior(prior, values), require_count("draws", draws), generator(seed))
    return with_notes(uv, _USED_TWICE) if prior == "data" else uv


@suggests_keywords
def newcomb_simulator(prior: str = "weak", *, draws: int = 1000) -> Simulate:
    """A `simulate` function for `null_reference`, for the model of `newcomb`.

    The `"data"` prior stays where Newcomb's measurements put it.

    Returns
    -------
    callable
        From a NumPy generator to the `UValues` of a fit to simulated data.

    Examples
    --------
    >>> upc.examples.newcomb_simulator(draws=10)(np.random.default_rng(0))["y"]
    <observed block 'y': 10 draws of 66 elements>
    """
    y = newcomb_data()
    return partial(_simulate, _prior(prior, y), y.size, require_count("draws", draws))


def _measurements(y: ArrayLike) -> FloatArray:
    wanted = "y must be a list of finite numbers, with at least two different ones"
    try:
        values = np.asarray(y, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{wanted}: {error}.") from error
    if values.ndim != 1 or not np.isfinite(values).all() or np.unique(values).size < 2:
        raise InputError(f"{wanted}, not {y!r:.60}.")
    return values


def _prior(name: str, y: FloatArray) -> NormalInverseGamma:
    n = y.size
    priors = {
        "weak": NormalInverseGamma(mean=0, spread=10, shape=2, scale=300),
        "data": NormalInverseGamma(float(y.mean()), spread=1 / n, shape=n / 2, scale=float(y.var()) * n / 2),
        "poor": NormalInverseGamma(mean=179, spread=1 / n, shape=n / 2, scale=42**2 * n * n / 2),
    }
    require_choice("prior", name, priors)
    return priors[name]


def _simulate(prior: NormalInverseGamma, n: int, draws: int, rng: np.random.Generator) -> UValues:
    return _fit(prior.simulate(np.ones((n, 1)), rng), prior, draws, rng)


def _fit(y: FloatArray, prior: NormalInverseGamma, draws: int, rng: np.random.Generator) -> UValues:
    mu, variance = prior.posterior(y, np.ones((y.size, 1)), draws, rng)
    sigma = np.sqrt(variance)
    blocks = {
        "mu": prior.coefficient_block(mu[:, 0], sigma),
        "sigma2": prior.variance_block(variance),
        "y": observed(y, stats.norm(mu, sigma[:, None])),
    }
    return UValues(blocks, seed=rng)

"""Binary trials that come in long runs, under a model that takes them to be independent."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import stats

from upc_widgets._arguments import Seed, require_count
from upc_widgets._errors import InputError
from upc_widgets._keywords import suggests_keywords
from upc_widgets._types import IntArray
from upc_widgets.examples._arguments import generator
from upc_widgets.results._simulation import Simulate
from upc_widgets.uvalues._collection import UValues
from upc_widgets.uvalues._specs import observed, parameter

# The lengths of the runs, which start with zeros and alternate.
_RUNS = (2, 11, 9, 7, 15, 6, 46, 4)


def bernoulli_data() -> IntArray:
    """The 100 trials of Covington and Miller (2025). Each copies the last with chance 0.8, or is a coin toss.

    Returns
    -------
    ndarray
        Zeros and ones, in the order of the trials.

    Examples
    --------
    >>> upc.examples.bernoulli_data()[:15]
    array([0, 0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0, 0])
    """
    return np.repeat(np.arange(len(_RUNS)) % 2, _RUNS)


@suggests_keywords
def bernoulli(prior: Sequence[float] = (1, 1), *, draws: int = 1000, seed: Seed = 0) -> UValues:
    """Independent Bernoulli trials as a model for dependent ones. The blocks are `"theta"` and `"y"`.

    Parameters
    ----------
    prior : pair of float
        The two shapes of the beta prior on `theta`.
    draws : int
        Exact draws from the posterior.
    seed : int or numpy.random.Generator

    Returns
    -------
    UValues
        The fit to `bernoulli_data`.

    Examples
    --------
    >>> upc.run(upc.examples.bernoulli(), upc.Lag("y")).verdict
    'misfit'
    """
    return _fit(bernoulli_data(), _shapes(prior), require_count("draws", draws), generator(seed))


@suggests_keywords
def bernoulli_simulator(prior: Sequence[float] = (1, 1), *, draws: int = 1000) -> Simulate:
    """A `simulate` function for `null_reference`, for the model of `bernoulli`.

    Returns
    -------
    callable
        From a NumPy generator to the `UValues` of a fit to simulated data.

    Examples
    --------
    >>> upc.examples.bernoulli_simulator(draws=10)(np.random.default_rng(0))["y"]
    <observed block 'y': 10 draws of 100 elements>
    """
    return partial(_simulate, _shapes(prior), require_count("draws", draws))


def _shapes(prior: Sequence[float]) -> tuple[float, float]:
    message = f"prior must be the two positive shapes of a beta distribution, such as (1, 1), not {prior!r}."
    try:
        a, b = prior
        usable = 0 < a < math.inf and 0 < b < math.inf
    except (TypeError, ValueError) as error:
        raise InputError(message) from error
    if not usable:
        raise InputError(message)
    return float(a), float(b)


def _simulate(shapes: tuple[float, float], draws: int, rng: np.random.Generator) -> UValues:
    return _fit(rng.binomial(1, rng.beta(*shapes), sum(_RUNS)), shapes, draws, rng)


def _fit(y: IntArray, shapes: tuple[float, float], draws: int, rng: np.random.Generator) -> UValues:
    (a, b), successes = shapes, int(y.sum())
    theta = rng.beta(a + successes, b + y.size - successes, draws)
    blocks = {"theta": parameter(theta, stats.beta(a, b)), "y": observed(y, stats.bernoulli(theta[:, None]))}
    return UValues(blocks, seed=rng)

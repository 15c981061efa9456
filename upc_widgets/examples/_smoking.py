"""Adolescent smoking: three logistic models with person effects, each mending a fault of the one before."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import special, stats

from upc_widgets._arguments import Seed, require_count
from upc_widgets._keywords import suggests_keywords
from upc_widgets._types import IntArray
from upc_widgets.examples._arguments import generator, require_numbered
from upc_widgets.examples._cohort import SIMULATED, DataPath, predictors, smoking_data
from upc_widgets.examples._person_effects import (
    RATE,
    SD,
    Draws,
    prior_of_effects,
    sample_posterior,
    sample_prior,
)
from upc_widgets.results._simulation import Simulate
from upc_widgets.uvalues._collection import UValues, with_notes
from upc_widgets.uvalues._specs import observed, parameter


@suggests_keywords
def smoking(model: int = 1, path: DataPath = None, *, draws: int = 1000, seed: Seed = 0) -> UValues:
    """Whether 1760 adolescents smoke regularly, asked in up to six waves. It needs the `numpyro` extra.

    The models are those of Covington and Miller (2025). The block `"y"` has the covariates `newid`, `sex`,
    `parsmk` and `wave`, and the person effects, `"alpha"`, have the first three.

    Parameters
    ----------
    model : {1, 2, 3}
        1: the log odds are `alpha ~ Normal(mu, 5²)` alone. 2: adds `"beta"`, the coefficients of `wave` and
        `parsmk`. 3: `alpha` comes from one of two normals, with means `"mu"` and precisions `"tau"`; the
        label `"z"` is 1 with chance `"pi"`.
    path : path, optional
        A copy of Gelman and Hill's `smoke_pub.dat`. Without it the cohort is simulated, and the notes of the
        u-values and of every report say so. See `smoking_data`.
    draws : int
        Draws from one chain of NUTS, after its warm-up.
    seed : int or numpy.random.Generator
        Seeds the fit. The simulated cohort does not change with it.

    Returns
    -------
    UValues
        The fit to `smoking_data`.

    Examples
    --------
    >>> upc.run(upc.examples.smoking(1, draws=50), upc.Dependence("y", "wave")).verdict
    'misfit'
    """
    model, draws = require_numbered("model", model, 3), require_count("draws", draws)
    uv = _fit(model, smoking_data(path), draws, generator(seed))
    return with_notes(uv, SIMULATED) if path is None else uv


@suggests_keywords
def smoking_simulator(model: int = 1, path: DataPath = None, *, draws: int = 1000) -> Simulate:
    """A `simulate` function for `null_reference`, for a model of `smoking`. Each call runs NUTS.

    It keeps the cohort's people, waves and covariates, and draws new answers.

    Returns
    -------
    callable
        From a NumPy generator to the `UValues` of a fit to simulated data.

    Examples
    --------
    >>> callable(upc.examples.smoking_simulator(2, draws=200))
    True
    """
    model, draws = require_numbered("model", model, 3), require_count("draws", draws)
    return partial(_simulate, model, smoking_data(path), draws)


def _person(frame: pd.DataFrame) -> IntArray:
    """Each row's person, counting from 0 in order of `newid`."""
    return np.unique(frame["newid"].to_numpy(), return_inverse=True)[1]


def _simulate(model: int, frame: pd.DataFrame, draws: int, rng: np.random.Generator) -> UValues:
    truth = sample_prior(model, frame["newid"].nunique(), rng)
    chance = special.expit(truth["alpha"][_person(frame)] + predictors(frame) @ truth["beta"])
    return _fit(model, frame.assign(smkreg=rng.binomial(1, chance)), draws, rng)


def _fit(model: int, frame: pd.DataFrame, draws: int, rng: np.random.Generator) -> UValues:
    y = frame["smkreg"].to_numpy(np.int64)
    return from_draws(frame, sample_posterior(model, y, predictors(frame), _person(frame), draws, rng), rng)


def from_draws(frame: pd.DataFrame, draws: Draws, seed: Seed) -> UValues:
    """The u-values of whichever model the draws are from, whatever sampled them."""
    people = frame.groupby("newid", as_index=False)[["sex", "parsmk"]].first()
    log_odds = draws["alpha"][:, _person(frame)].astype(np.float64)
    blocks = {"mu": parameter(draws["mu"], stats.norm(0, SD))}
    if "pi" in draws:
        blocks["tau"] = parameter(draws["tau"], stats.expon(scale=1 / RATE))
        blocks["pi"] = parameter(draws["pi"], stats.uniform())
        blocks["z"] = parameter(draws["z"], stats.bernoulli(draws["pi"][:, None]), covariates=people)
    blocks["alpha"] = parameter(draws["alpha"], stats.norm(*prior_of_effects(draws)), covariates=people)
    if "beta" in draws:
        blocks["beta"] = parameter(draws["beta"], stats.norm(0, SD)).with_axes({"term": ["wave", "parsmk"]})
        log_odds += draws["beta"] @ predictors(frame).T
    likelihood = stats.bernoulli(special.expit(log_odds))
    blocks["y"] = observed(frame["smkreg"], likelihood, covariates=frame.drop(columns="smkreg"))
    return UValues(blocks, seed=seed)

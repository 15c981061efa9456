"""Small builders for u-values with, or without, a planted defect."""

import numpy as np
from scipy import stats

import upc_widgets as upc


def of_u(u, **covariates):
    return upc.UValues({"y": upc.precomputed(np.atleast_2d(u), covariates=covariates or None)})


def uniform(draws, n, seed=0, **covariates):
    return of_u(np.random.default_rng(seed).uniform(size=(draws, n)), **covariates)


def normal_fit(y, covariates=None, draws=200, seed=0):
    """y ~ Normal(mu, 1) with mu ~ Normal(0, 1), drawn exactly."""
    rng, known = np.random.default_rng(seed), np.asarray(y, float)
    n = np.count_nonzero(~np.isnan(known))
    mu = rng.normal(np.nansum(known) / (n + 1), (n + 1) ** -0.5, size=draws)
    blocks = {
        "mu": upc.parameter(mu, stats.norm()),
        "y": upc.observed(y, stats.norm(mu[:, None], 1), covariates=covariates),
    }
    return upc.UValues(blocks, seed=rng)


def simulate_normal(rng, n=60, draws=50):
    return normal_fit(rng.normal(rng.normal(), 1, size=n), draws=draws, seed=rng)

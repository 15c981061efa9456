"""The five models of calibration.py, and the defects planted in their data.

Every model turns standard normal noise into an outcome, through the quantile function of its likelihood.
A defect changes that noise, so it means the same in all five.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import signal, spatial, special, stats

import upc_widgets as upc
from upc_widgets._types import FloatArray
from upc_widgets.examples._conjugate import NormalInverseGamma

N, GROUP_SIZE = 120, 4
N_GROUPS = N // GROUP_SIZE
Generator = np.random.Generator

_rng = np.random.default_rng(0)
# Covariates that no model uses.
DESIGN = {
    "w": _rng.permutation(np.linspace(-(3**0.5), 3**0.5, N)),
    "half": _rng.permutation(N) % 2,
    "site": _rng.permutation(N) % 5,
    "east": _rng.uniform(size=N),
    "north": _rng.uniform(size=N),
    "group": np.arange(N) // GROUP_SIZE,
}
_X = np.column_stack([np.ones(N), _rng.normal(size=N)])
_EXPOSURE = _rng.uniform(0.5, 1.5, N)
_DISTANCES = spatial.distance.squareform(spatial.distance.pdist(np.c_[DESIGN["east"], DESIGN["north"]]))
_FIELD = np.linalg.cholesky(0.5 * np.exp(-_DISTANCES / 0.15) + 0.5 * np.eye(N))


def _autoregression(e: FloatArray, lag: int) -> FloatArray:
    return signal.lfilter([np.sqrt(1 - 0.35**2)], [1, *[0] * (lag - 1), -0.35], e)


_DEFECTS: dict[str | None, Callable[[FloatArray], FloatArray]] = {
    "outlier": lambda e: np.where(np.arange(N) == N // 2, 4.5, e),
    "skew": lambda e: (special.gammaincinv(2, special.ndtr(e)) - 2) / np.sqrt(2),
    "overdispersion": lambda e: 1.25 * e,
    "shift": lambda e: e + 0.6 * (DESIGN["half"] - 0.5),
    "one site": lambda e: e + 0.9 * (DESIGN["site"] == 0),
    "trend": lambda e: e + 0.3 * DESIGN["w"],
    "spread": lambda e: e * np.exp(0.3 * DESIGN["w"]),
    "interaction": lambda e: e + 0.8 * np.sign(DESIGN["w"]) * (DESIGN["half"] - 0.5),
    "bump": lambda e: e + 1.1 * (np.abs(DESIGN["w"] - 0.5) < 0.3),
    "lag 1": lambda e: _autoregression(e, 1),
    "lag 2": lambda e: _autoregression(e, 2),
    "field": lambda e: _FIELD @ e,
}


@dataclass(frozen=True)
class Fit:
    uv: upc.UValues
    # The likelihood's moments and the Pearson residuals, per draw.
    mean: FloatArray
    sd: FloatArray
    residuals: FloatArray
    # The same residuals for one replicated dataset per draw.
    replicate: Callable[[Generator], FloatArray]


def _fit(
    y: FloatArray,
    parameters: dict[str, Any],
    likelihood: Any,
    moments: tuple[FloatArray, FloatArray],
    rng: Generator,
) -> Fit:
    uv = upc.UValues({**parameters, "y": upc.observed(y, likelihood, covariates=DESIGN)}, seed=rng)
    mean, sd = moments
    residuals = (y - mean) / sd
    return Fit(uv, mean, sd, residuals, lambda rng: (likelihood.rvs(residuals.shape, rng) - mean) / sd)


def _normal_fit(
    y: FloatArray, parameters: dict[str, Any], mean: FloatArray, sd: FloatArray, rng: Generator
) -> Fit:
    return _fit(y, parameters, stats.norm(mean, sd), (mean, sd), rng)


# Each function below gets the noise, and the normal score of its level parameter under the prior.


def _regression(y: FloatArray, x: FloatArray, prior: NormalInverseGamma, draws: int, rng: Generator) -> Fit:
    beta, variance = prior.posterior(y, x, draws, rng)
    sigma = np.sqrt(variance)[:, None]
    return _normal_fit(y, {"beta": prior.coefficient_block(beta, sigma)}, beta @ x.T, sigma, rng)


def _normal(e: FloatArray, level: float, defect: str | None, draws: int, rng: Generator) -> Fit:
    prior = NormalInverseGamma(mean=0, spread=4, shape=3, scale=2)
    sigma = np.sqrt(prior.scale / rng.gamma(prior.shape))
    y = sigma * (_X @ [level, rng.normal()] * np.sqrt(prior.spread) + e)
    return _regression(y, _X, prior, draws, rng)


def _time_series(e: FloatArray, level: float, defect: str | None, draws: int, rng: Generator) -> Fit:
    prior = NormalInverseGamma(mean=0, spread=0.04, shape=10, scale=9)
    sigma = np.sqrt(prior.scale / rng.gamma(prior.shape))
    y = signal.lfilter([sigma], [1, -level * np.sqrt(prior.spread) * sigma], e)
    return _regression(y, np.append(0, y[:-1])[:, None], prior, draws, rng)


_RATE, _CHANCE = stats.gamma(5), stats.beta(4, 4)


def _count(e: FloatArray, level: float, defect: str | None, draws: int, rng: Generator) -> Fit:
    y = stats.poisson.ppf(special.ndtr(np.minimum(e, 8)), _RATE.ppf(special.ndtr(level)) * _EXPOSURE)
    rate = rng.gamma(5 + y.sum(), 1 / (1 + _EXPOSURE.sum()), draws)
    mean = rate[:, None] * _EXPOSURE
    return _fit(y, {"rate": upc.parameter(rate, _RATE)}, stats.poisson(mean), (mean, np.sqrt(mean)), rng)


def _binary(e: FloatArray, level: float, defect: str | None, draws: int, rng: Generator) -> Fit:
    y = (special.ndtr(-e) < _CHANCE.ppf(special.ndtr(level))).astype(float)
    theta = rng.beta(4 + y.sum(), 4 + N - y.sum(), (draws, 1))
    parameters = {"theta": upc.parameter(theta[:, 0], _CHANCE)}
    return _fit(y, parameters, stats.bernoulli(theta), (theta, np.sqrt(theta * (1 - theta))), rng)


# The effects' variance over the noise's is one of these, each as likely: the quantiles of a log-normal.
_RATIOS = np.exp(1 + 0.7 * special.ndtri((np.arange(200) + 0.5) / 200))


def _hierarchical(e: FloatArray, level: float, defect: str | None, draws: int, rng: Generator) -> Fit:
    """sigma² ~ InvGamma(3, 2), mu ~ N(0, 4 sigma²), alpha ~ N(mu, ratio sigma²), y ~ N(alpha, sigma²)."""
    group, scores = DESIGN["group"], rng.normal(size=N_GROUPS)
    if defect == "two kinds of group":
        scores = np.sign(scores) * 1.5 + rng.normal(0, 0.1, N_GROUPS)
    if defect == "spread by effect":
        e = e * np.exp(0.6 * scores[group])
    y = np.sqrt(2 / rng.gamma(3)) * (2 * level + np.sqrt(rng.choice(_RATIOS)) * scores[group] + e)

    means = y.reshape(N_GROUPS, GROUP_SIZE).mean(axis=1)
    within, between = np.sum((y - means[group]) ** 2), np.sum((means - means.mean()) ** 2)
    # Over sigma², the variance of one group's mean about mu, and of the grand mean about zero.
    of_group = _RATIOS + 1 / GROUP_SIZE
    of_all = of_group / N_GROUPS + 4
    scale = 2 + (within + between / of_group + means.mean() ** 2 / of_all) / 2
    log_posterior = -((N_GROUPS - 1) * np.log(of_group) + np.log(of_all) + (6 + N) * np.log(scale)) / 2
    k = rng.choice(_RATIOS.size, (draws, 1), p=special.softmax(log_posterior))
    sigma = np.sqrt(scale[k] / rng.gamma(3 + N / 2, size=(draws, 1)))
    mu = rng.normal(4 * means.mean() / of_all[k], sigma * np.sqrt(4 * (1 - 4 / of_all[k])))
    trust = _RATIOS[k] / of_group[k]
    alpha = rng.normal(mu + trust * (means - mu), sigma * np.sqrt(trust / GROUP_SIZE))
    effects = stats.norm(mu, np.sqrt(_RATIOS[k]) * sigma)
    parameters = {
        "mu": upc.parameter(mu[:, 0], stats.norm(0, 2 * sigma[:, 0])),
        "alpha": upc.parameter(alpha, effects, covariates={"group": np.arange(N_GROUPS)}),
    }
    return _normal_fit(y, parameters, alpha[:, group], sigma, rng)


@dataclass(frozen=True)
class Model:
    name: str
    # The block of the parameter that "prior conflict" moves.
    level: str
    _from_noise: Callable[[FloatArray, float, str | None, int, Generator], Fit]

    def simulate_and_fit(self, defect: str | None, draws: int, rng: Generator) -> Fit:
        """With no defect, the parameters come from the prior and the data from the model."""
        e = rng.normal(size=N)
        level = 3.0 if defect == "prior conflict" else rng.normal()
        return self._from_noise(_DEFECTS[defect](e) if defect in _DEFECTS else e, level, defect, draws, rng)


MODELS = [
    Model("Normal", "beta", _normal),
    Model("Count", "rate", _count),
    Model("Binary", "theta", _binary),
    Model("Hierarchical", "mu", _hierarchical),
    Model("Time series", "beta", _time_series),
]

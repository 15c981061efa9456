"""True models with exact posteriors, for checks that use predictions. Each returns a block of data."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special, stats

import upc_widgets as upc

Generator = np.random.Generator
_GRID = np.linspace(-4, 4, 161)


def _regression(rng: Generator, x: Any, y: Any, draws: int, prior_sd: float = 1.0) -> Any:
    """Draws of the mean, for unit noise and normal priors."""
    cov = np.linalg.inv(x.T @ x + np.eye(x.shape[1]) / prior_sd**2)
    return rng.multivariate_normal(cov @ x.T @ y, cov, draws, method="cholesky") @ x.T


def _on_grid(rng: Generator, law: Callable[[Any], Any], y: Any, draws: int) -> Any:
    """The likelihood at draws of one parameter, whose prior is a standard normal on a grid."""
    weights = special.softmax(law(_GRID[:, None]).logpmf(y).sum(axis=1) - _GRID**2 / 2)
    return law(rng.choice(_GRID, (draws, 1), p=weights))


def _from_prior(rng: Generator) -> float:
    return rng.choice(_GRID, p=special.softmax(-(_GRID**2) / 2))


def normal(rng: Generator, draws: int = 1, curve: float = 0.0) -> Any:
    x = np.c_[np.ones(150), rng.normal(size=(150, 5))]
    mean = x @ rng.normal(size=6)
    y = rng.normal(mean + curve * stats.zscore(mean) ** 2)
    return upc.observed(y, stats.norm(_regression(rng, x, y, draws)))


def mixed(rng: Generator, draws: int = 1, funnel: float = 0.0) -> Any:
    group, effect = np.repeat(np.arange(100), 3), rng.normal(size=100)
    y = rng.normal(effect[group], np.exp(funnel * effect[group]))
    return upc.observed(y, stats.norm(rng.normal(np.bincount(group, y) / 4, 0.5, (draws, 100))[:, group]))


def poisson(rng: Generator, draws: int = 1, zeros: float = 0.0) -> Any:
    group, rate = np.repeat(np.arange(30), 8), rng.gamma(4, 1 / 2, 30)
    y = rng.poisson(rate[group]) * (rng.random(240) >= zeros)
    return upc.observed(y, stats.poisson(rng.gamma(4 + np.bincount(group, y), 1 / 10, (draws, 30))[:, group]))


def binary(rng: Generator, draws: int = 1, curve: float = 0.0) -> Any:
    x = rng.normal(size=300)

    def law(intercept: Any) -> Any:
        return stats.bernoulli(special.expit(intercept + x))

    y = rng.random(300) < special.expit(_from_prior(rng) + x + curve * x**2)
    return upc.observed(y, _on_grid(rng, law, y, draws), covariates={"x": x})


def unordered(rng: Generator, draws: int = 1, tilt: float = 0.0) -> Any:
    group, shares = rng.integers(3, size=200), rng.dirichlet([0.5, 1, 2, 4])
    own = shares * np.exp(tilt * np.outer(group == 0, [0, 0, 1, 0]))
    y = (rng.random((200, 1)) * own.sum(axis=1, keepdims=True) > own.cumsum(axis=1)).sum(axis=1)
    probs = rng.dirichlet(np.bincount(y, minlength=4) + np.array([0.5, 1, 2, 4]), (draws, 1))
    return upc.observed(y, upc.distributions.Categorical(probs), covariates={"group": group})


def sampled(model: Callable[..., Any], simulations: int = 10) -> Callable[..., Any]:
    """The same model, known only through a few simulations from each draw."""

    def block(rng: Generator, draws: int = 1, **fault: float) -> Any:
        spec = model(rng, draws, **fault)
        y = spec.inputs["the data"]
        replicates = spec.distribution.rvs((simulations, draws, y.size), random_state=rng).swapaxes(0, 1)
        return upc.simulated(y, replicates, covariates=spec.covariates)

    return block


def autoregression(rho: float, n: int) -> Callable[..., Any]:
    """The coefficient's prior is narrow, so that it stays near `rho`."""

    def block(rng: Generator, draws: int = 1) -> Any:
        sd = 0.1 * (1 - rho)
        y, slope = np.zeros(n + 1), rng.normal(rho, sd)
        for t, noise in enumerate(rng.normal(size=n)):
            y[t + 1] = slope * y[t] + noise
        before, y = y[:-1], y[1:]
        change = _regression(rng, before[:, None], y - rho * before, draws, max(sd, 1e-9))
        return upc.observed(y, stats.norm(rho * before + change))

    return block


def one_draw_p_values(model: Callable[..., Any], checks: list[Any], runs: int, seed: int = 0) -> Any:
    """Shaped `(checks, runs)`, each run with data and a draw of its own."""
    rng = np.random.default_rng(seed)
    fits = (upc.UValues({"y": model(rng)}, seed=rng) for _ in range(runs))
    return np.array([[upc.run(uv, check).p_draws[0] for check in checks] for uv in fits]).T

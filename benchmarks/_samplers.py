"""Quick posterior draws for regressions with normal priors. The tests use them too."""

from functools import cache
from typing import Any

import numpy as np
from scipy import special, stats

import upc_widgets as upc
from upc_widgets._types import FloatArray, IntArray

Generator = np.random.Generator
Blocks = dict[str, Any]


def _coefficients(
    rng: Generator, x: FloatArray, y: FloatArray, sigma: float, prior: tuple[FloatArray, FloatArray]
) -> FloatArray:
    covariance = np.linalg.inv(x.T @ x / sigma**2 + np.diag(prior[1] ** -2.0))
    centre = covariance @ (x.T @ y / sigma**2 + prior[0] / prior[1] ** 2)
    return centre + np.linalg.cholesky(covariance) @ rng.normal(size=centre.size)


def _sd(rng: Generator, values: FloatArray, scale: float) -> float:
    """Under an inverse gamma prior on the variance, of shape 1."""
    return float(np.sqrt((scale + values @ values / 2) / rng.gamma(1 + values.size / 2)))


def normal(
    rng: Generator,
    x: FloatArray,
    y: FloatArray,
    prior: tuple[FloatArray, FloatArray],
    covariates: Any,
    draws: int = 300,
    groups: IntArray | None = None,
    of_groups: Any = None,
) -> Blocks:
    """By Gibbs sampling, with random intercepts if there are `groups`."""
    k, scale = x.shape[1], float(np.var(y - x @ np.linalg.lstsq(x, y)[0]) / 4)
    design = x if groups is None else np.column_stack([x, np.eye(groups.max() + 1)[groups]])
    extra, sigma, tau, kept = design.shape[1] - k, np.sqrt(4 * scale), np.sqrt(scale), []
    for _ in range(draws + 30):
        both = np.r_[prior[0], np.zeros(extra)], np.r_[prior[1], np.full(extra, tau)]
        beta = _coefficients(rng, design, y, sigma, both)
        sigma, tau = _sd(rng, y - design @ beta, scale), _sd(rng, beta[k:], scale / 2)
        kept.append(np.r_[beta, sigma, tau])
    beta, (sigmas, taus) = np.array(kept)[30:, :-2], np.array(kept)[30:, -2:].T[:, :, None]
    blocks = {"beta": upc.parameter(beta[:, :k], stats.norm(*prior))}
    if groups is not None:
        blocks["effects"] = upc.parameter(beta[:, k:], stats.norm(0, taus), covariates=of_groups)
    return blocks | {"y": upc.observed(y, stats.norm(beta @ design.T, sigmas), covariates=covariates)}


def glm(
    rng: Generator,
    x: FloatArray,
    y: FloatArray,
    prior: tuple[FloatArray, FloatArray],
    covariates: Any,
    draws: int = 300,
    trials: Any = None,
) -> Blocks:
    """Poisson, or logistic with `trials`. Metropolis steps, proposed from a t around the mode."""

    def log_density(beta: FloatArray) -> FloatArray:
        eta = beta @ x.T
        total = np.exp(eta) if trials is None else trials * np.logaddexp(0, eta)
        return np.sum(y * eta - total, axis=-1) - np.sum(((beta - prior[0]) / prior[1]) ** 2, axis=-1) / 2

    start = np.log(y + 0.5) if trials is None else special.logit((y + 0.5) / (trials + 1))
    mode = np.linalg.lstsq(x, start)[0]
    for _ in range(40):
        mean = np.exp(x @ mode) if trials is None else trials * special.expit(x @ mode)
        weights = mean if trials is None else mean * (1 - mean / trials)
        precision = x.T @ (x * weights[:, None]) + np.diag(prior[1] ** -2.0)
        step = np.linalg.solve(precision, x.T @ (y - mean) - (mode - prior[0]) / prior[1] ** 2)
        mode = mode + step / max(1, np.abs(x @ step).max())
    proposal = stats.multivariate_t(mode, np.linalg.inv(precision), df=30, seed=rng, allow_singular=False)
    tried = proposal.rvs(3 * draws).reshape(3 * draws, -1)
    ratios, at, kept = log_density(tried) - proposal.logpdf(tried), 0, []
    for i, threshold in enumerate(np.log(rng.uniform(size=len(tried)))):
        at = i if threshold < ratios[i] - ratios[at] else at
        kept.append(at)
    beta = tried[kept[2::3]]
    eta = beta @ x.T
    law = stats.poisson(np.exp(eta)) if trials is None else stats.binom(trials, special.expit(eta))
    return {"beta": upc.parameter(beta, stats.norm(*prior)), "y": upc.observed(y, law, covariates=covariates)}


@cache
def _nuts(draws: int) -> Any:
    import jax
    import numpyro
    from numpyro import distributions as laws

    def model(x: Any, y: Any, centre: Any, width: Any) -> None:
        beta = numpyro.sample("beta", laws.Normal(centre, width))
        size = numpyro.sample("size", laws.LogNormal(1.5, 1.5))
        numpyro.sample("y", laws.NegativeBinomial2(jax.numpy.exp(x @ beta), size), obs=y)

    def sample(key: Any, *data: Any) -> Any:
        chain = numpyro.infer.MCMC(
            numpyro.infer.NUTS(model), num_warmup=200, num_samples=draws, progress_bar=False
        )
        chain.run(key, *data)
        return chain.get_samples()

    compiled = jax.jit(sample)
    return lambda seed, *data: compiled(jax.random.key(seed), *data)


def negative_binomial(
    rng: Generator,
    x: FloatArray,
    y: FloatArray,
    prior: tuple[FloatArray, FloatArray],
    covariates: Any,
    draws: int = 300,
) -> Blocks:
    """By NumPyro's NUTS."""
    found = _nuts(draws)(int(rng.integers(2**31)), x, y.astype(int), *prior)
    beta, size = np.asarray(found["beta"], float), np.asarray(found["size"], float)[:, None]
    law = stats.nbinom(size, size / (size + np.exp(beta @ x.T)))
    return {
        "beta": upc.parameter(beta, stats.norm(*prior)),
        "size": upc.parameter(size[:, 0], stats.lognorm(1.5, scale=np.exp(1.5))),
        "y": upc.observed(y, law, covariates=covariates),
    }

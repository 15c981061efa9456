"""The five scenarios, with one draw per dataset, and the sampler behind them."""

import functools

import numpy as np
import pytest
from scipy import special, stats

import upc_widgets as upc
from upc_widgets.examples import _ar1

CHECKS = {
    "phi": upc.Extreme("phi"),
    "sigma": upc.Extreme("sigma"),
    "uniformity": upc.Uniformity("y"),
    "index": upc.Dependence("y", "index"),
    "lag 1": upc.Lag("y"),
    "lag 2": upc.Lag("y", 2),
}
# For each comparison with a known distribution. There are about 20.
THRESHOLD = 0.01 / 20


@functools.cache
def p_values(scenario):
    fits = (upc.examples.ar1(scenario, draws=1, seed=seed) for seed in range(500 if scenario == 1 else 150))
    p = np.array([[upc.run(uv, check).p_draws[0] for check in CHECKS.values()] for uv in fits])
    return dict(zip(CHECKS, p.T, strict=True))


@pytest.mark.parametrize("name", CHECKS)
def test_the_true_model_gives_uniform_p_values(name):
    assert stats.kstest(p_values(1)[name], "uniform").pvalue > THRESHOLD


@pytest.mark.parametrize(("scenario", "name"), [(2, "phi"), (3, "sigma"), (4, "index"), (5, "lag 2")])
def test_each_defect_shows_most_in_its_own_check(scenario, name):
    rejections = {name: int(np.sum(p <= 0.05)) for name, p in p_values(scenario).items()}
    assert max(rejections, key=rejections.get) == name
    assert stats.binom.sf(rejections[name] - 1, 150, 0.05) < THRESHOLD


def test_an_explosive_series_gives_usable_p_values():
    rng = np.random.default_rng(0)
    y = _ar1._series(0.49, 1.5, 5, rng)
    assert np.abs(y).max() > 1e30
    report = upc.report(_ar1._fit(y, *_ar1._PRIORS[5], 20, rng), CHECKS.values())
    assert all(0 < result.p < 1e-10 for result in report)


@pytest.mark.parametrize(
    ("phi", "sigma", "scenario"), [(0.2, 1.4, 1), (-0.49, 1.99, 1), (0.45, 1.5, 2), (0, 1.05, 3)]
)
def test_draws_match_the_posterior_on_a_plain_grid(phi, sigma, scenario):
    rng = np.random.default_rng(0)
    y = _ar1._series(phi, sigma, 1, rng)
    previous = np.append(0, y[:-1])
    priors = _ar1._PRIORS[scenario]
    edges = [np.linspace(*prior.ends, 1001) for prior in priors]
    phis, sigmas = ((edge[1:] + edge[:-1]) / 2 for edge in edges)
    squares = np.sum((y - phis[:, None] * previous) ** 2, axis=1)[:, None]
    log_prior = priors[0].distribution.logpdf(phis)[:, None] + priors[1].distribution.logpdf(sigmas)
    joint = special.softmax(log_prior - y.size * np.log(sigmas) - squares / (2 * sigmas**2))

    draws = _ar1._posterior(y, previous, *priors, 20_000, rng)
    for values, edge, mass in zip(draws, edges, (joint.sum(axis=1), joint.sum(axis=0)), strict=True):
        u = np.interp(values, edge, np.append(0, np.cumsum(mass)))
        assert stats.kstest(u, "uniform").pvalue > THRESHOLD

"""What a block of data keeps of its likelihood, against SciPy, closed forms and direct sums."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import upc_widgets as upc
from upc_widgets import distributions as d
from upc_widgets.distributions._convert import as_distribution
from upc_widgets.distributions._counts import DiscreteWeibull
from upc_widgets.distributions._restricted import Clipped
from upc_widgets.distributions._transformed import Monotone
from upc_widgets.uvalues._collection import fit_of

M = np.random.default_rng(0).uniform(1, 4, (3, 5))
ONES = np.ones(5)


def predictions(y, law):
    return fit_of(upc.UValues({"y": upc.observed(y, law)}))["y"].predictions


SCIPY = [
    ("normal", stats.norm(M, 2)),
    ("student_t", stats.t(4, M, M)),
    ("gamma", stats.gamma(M, scale=2)),
    ("lognormal", stats.lognorm(0.5, scale=M)),
    ("beta", stats.beta(M, 2, scale=3)),
    ("weibull", stats.weibull_min(M, scale=2)),
    ("truncated_normal", stats.truncnorm(-M, 2, 1, 2)),
    ("poisson", stats.poisson(M)),
    ("shifted_poisson", stats.poisson(M, loc=1)),
    ("negative_binomial", stats.nbinom(M, 0.3)),
    ("binomial", stats.binom(7, M / 5)),
    ("bernoulli", stats.bernoulli(M / 5)),
    ("bernoulli", stats.binom(1, M / 5)),
    ("beta_binomial", stats.betabinom(7, M, 2)),
    ("geometric", stats.geom(M / 5)),
]


@pytest.mark.parametrize(("family", "law"), SCIPY, ids=[name for name, _ in SCIPY])
def test_scipy_families(family, law):
    found = predictions(ONES, law)
    assert (found.family, found.is_discrete) == (family, hasattr(law, "pmf"))
    assert not found.is_unordered
    assert not found.depends_on_past
    np.testing.assert_allclose(found.fitted(), law.mean())
    np.testing.assert_allclose(found.variance(), np.broadcast_to(law.var(), M.shape))
    for value in (0, 1, 3, 0.5, -1):
        wanted = law.pmf(value) if found.is_discrete else np.zeros(M.shape)
        np.testing.assert_allclose(found.chance_of(value), wanted, atol=1e-14)
    low, high = (np.broadcast_to(end, M.shape) for end in law.support())
    np.testing.assert_allclose(found.support(), [low.min(axis=0), high.max(axis=0)])
    for share, end in zip((0.05, 0.95), found.interval(np.arange(5)), strict=True):
        if found.is_discrete:
            assert (law.cdf(end).mean(axis=0) >= share).all()
            assert (law.cdf(end - 1).mean(axis=0) < share).all()
        else:
            np.testing.assert_allclose(law.cdf(end).mean(axis=0), share, atol=1e-6)


def test_new_random_variables_have_the_same_names():
    assert predictions(ONES, stats.Normal(mu=M, sigma=2)).family == "normal"
    assert predictions(ONES, stats.make_distribution(stats.gamma)(a=M) * 2).family == "gamma"
    found = predictions(ONES, stats.exp(stats.Normal(mu=M, sigma=0.5)))
    assert found.family == "lognormal"
    np.testing.assert_allclose(found.variance(), stats.lognorm(0.5, scale=np.exp(M)).var())


K = np.arange(3000.0)
NB = stats.nbinom(2.5, 0.3).pmf(K)
POISSON = stats.poisson(3).pmf(K)
COUNTS = [
    ("zero_inflated_poisson", d.ZeroInflated(0.3, stats.poisson(3)), 0.7 * POISSON + 0.3 * (K == 0)),
    ("hurdle_poisson", d.Hurdle(0.3, stats.poisson(3)), np.where(K, 0.7 * POISSON / POISSON[1:].sum(), 0.3)),
    ("truncated_negative_binomial", d.Truncated(stats.nbinom(2.5, 0.3), 1, 9), NB * (K >= 1) * (K <= 9)),
    ("truncated_poisson", d.Truncated(stats.poisson(3), 1), POISSON * (K >= 1)),
    ("truncated_binomial", d.Truncated(stats.binom(9, 0.4), 0, 5), stats.binom(9, 0.4).pmf(K) * (K <= 5)),
    ("truncated_geometric", d.Truncated(stats.geom(0.2), 1, 6), stats.geom(0.2).pmf(K) * (K <= 6)),
    ("discrete_weibull", DiscreteWeibull(0.8, 1.2), 0.8 ** (K**1.2) - 0.8 ** ((K + 1) ** 1.2)),
    ("mixture", d.Mixture([0.4, 0.6], [stats.poisson(3), stats.nbinom(2.5, 0.3)]), 0.4 * POISSON + 0.6 * NB),
    ("categorical", d.Categorical([0.2, 0.5, 0.3]), np.r_[0.2, 0.5, 0.3, K[3:] * 0]),
    (
        "censored_poisson",
        Clipped(as_distribution(stats.poisson(3)), 0.0, 4.0),
        np.where(K == 4, POISSON[4:].sum(), POISSON * (K < 4)),
    ),
]


@pytest.mark.parametrize(("family", "law", "mass"), COUNTS, ids=[name for name, *_ in COUNTS])
def test_counts_against_direct_sums(family, law, mass):
    found, mass = predictions(ONES, law), mass / mass.sum()
    assert (found.family, found.is_discrete) == (family, True)
    np.testing.assert_allclose(found.fitted(), mass @ K)
    np.testing.assert_allclose(found.variance(), mass @ K**2 - (mass @ K) ** 2)
    np.testing.assert_allclose([found.chance_of(k)[0, 0] for k in range(6)], mass[:6], atol=1e-14)
    ends = np.searchsorted(np.cumsum(mass), [0.05, 0.95])
    np.testing.assert_array_equal(np.ravel(found.interval(np.arange(1))), ends)


class Parabola(stats.rv_continuous):
    def _cdf(self, x):
        return x**3


DENSITIES = [
    (d.Truncated(stats.t(3, 1, 2), 0, 30), stats.t(3, 1, 2).pdf, 0, 30),
    (d.Truncated(stats.gamma(2), 0.3), stats.gamma(2).pdf, 0.3, 80),
    (d.Truncated(stats.t(1, 1, 2), 0, 30), stats.t(1, 1, 2).pdf, 0, 30),
    (d.Truncated(stats.t(2), -1, 3), stats.t(2).pdf, -1, 3),
    (d.Truncated(stats.t(7), 0), stats.t(7).pdf, 0, np.inf),
    (d.Truncated(stats.expon(0, 2), None, 3), stats.expon(0, 2).pdf, 0, 3),
    (d.Truncated(stats.weibull_min(1.5), 0.2, 2), stats.weibull_min(1.5).pdf, 0.2, 2),
    (d.Truncated(stats.lognorm(0.7), 0.2), stats.lognorm(0.7).pdf, 0.2, np.inf),
    (
        Monotone(as_distribution(stats.norm(1, 2)), special.expit, special.logit),
        lambda x: stats.norm(1, 2).pdf(special.logit(x)) / x / (1 - x),
        0,
        1,
    ),
    (d.Truncated(stats.cauchy(), -2, 5), stats.cauchy().pdf, -2, 5),
    (d.Truncated(stats.norm(-9, 1), 0), lambda x: np.exp(-9 * x - x**2 / 2), 0, 9),
    (stats.abs(stats.Normal(mu=1, sigma=2)), stats.foldnorm(0.5, scale=2).pdf, 0, 40),
    (Parabola(a=0, b=1)(), lambda x: x**2, 0, 1),
    (stats.vonmises(2.0, 0.4), stats.vonmises(2.0, 0.4).pdf, 0.4 - np.pi, 0.4 + np.pi),
]


@pytest.mark.parametrize(("law", "density", "low", "high"), DENSITIES)
def test_densities_against_integrals(law, density, low, high):
    total, first, second = (integrate.quad(lambda x, k=k: x**k * density(x), low, high)[0] for k in range(3))
    found = predictions(ONES / 2, law)
    np.testing.assert_allclose(found.fitted(), first / total, rtol=1e-4)
    np.testing.assert_allclose(found.variance(), second / total - (first / total) ** 2, rtol=1e-3)


def test_the_median_stands_in_for_a_missing_mean():
    found = predictions(ONES, stats.cauchy(M, 2))
    np.testing.assert_allclose(found.fitted(), M)
    assert not np.isfinite(found.variance()).any()
    np.testing.assert_allclose(stats.cauchy(M, 2).cdf(found.predicted(np.arange(5))).mean(0), 0.5, atol=1e-6)
    np.testing.assert_allclose(predictions(ONES, d.Truncated(stats.cauchy(0, M), 0)).fitted(), M, rtol=1e-6)


def test_a_hurdle_has_one_atom():
    found = predictions(ONES, d.Hurdle(0.3, stats.gamma(M)))
    assert (found.family, found.is_discrete) == ("hurdle_gamma", False)
    np.testing.assert_allclose(found.fitted(), 0.7 * M)
    np.testing.assert_allclose(found.chance_of(0), 0.3)
    low, high = found.interval(np.arange(5))
    assert (low == 0).all()
    np.testing.assert_allclose(0.3 + 0.7 * stats.gamma(M).cdf(high).mean(axis=0), 0.95, atol=1e-6)


def test_vectors_are_predicted_by_their_marginals():
    mean = M[:, None, :2] + np.arange(4)[:, None]
    found = predictions(np.ones((4, 2)), d.MultivariateNormal(mean, [[1, 0.9], [0.9, 4]]))
    assert (found.family, found.is_joint) == ("multivariate_normal", True)
    np.testing.assert_allclose(found.fitted(), mean.reshape(3, 8))
    np.testing.assert_allclose(found.variance(), np.tile([1, 4], (3, 4)))
    found = predictions([[1, 2, 7], [np.nan] * 3, [5, 0, 0]], d.Multinomial([[10, 1, 5]], [0.2, 0.3, 0.5]))
    np.testing.assert_allclose(found.fitted(), [[2, 3, 1, 1.5]])
    found = predictions([[0.2, 0.3, 0.5]], d.Dirichlet([1, 2, 3]))
    np.testing.assert_allclose(found.variance()[0], stats.dirichlet([1, 2, 3]).var()[:2])


def test_missing_rows_draws_and_thinning():
    mu = M.copy()
    uv = upc.UValues({"y": upc.observed([1, np.nan, 2, 0, 1], stats.poisson(mu))})
    mu[:] = 0
    found, wanted = fit_of(uv)["y"].predictions, M[:, [0, 2, 3, 4]]
    np.testing.assert_array_equal(found.fitted(), wanted)
    np.testing.assert_array_equal(found.fitted(slice(1, 3)), wanted[1:])
    np.testing.assert_array_equal(found.variance(np.array([2, 0])), wanted[[2, 0]])
    np.testing.assert_array_equal(fit_of(uv.thin(2))["y"].predictions.fitted(), wanted[:2])


def test_a_panel_keeps_no_more_than_it_was_given():
    found = predictions(np.zeros((5, 40)), stats.norm(M[:, :, None], np.ones((3, 5, 40))))
    np.testing.assert_array_equal(found.fitted(), np.repeat(M, 40, axis=1))
    np.testing.assert_allclose(found.predicted(np.array([199, 0])), M.mean(axis=0)[[4, 0]])
    assert found.nbytes == M.nbytes + 8


def test_other_blocks():
    uv = upc.UValues({
        "mu": upc.parameter(M, stats.norm()),
        "u": upc.precomputed(M / 5),
        "one": upc.observed(1.0, stats.norm(M[:, 0])),
        "t": upc.censored(ONES, [1, 1, np.inf, 2, 1], stats.norm(M)),
    })  # fmt: skip
    fit = fit_of(uv)
    assert fit["mu"].predictions is None
    assert fit["u"].predictions is None
    np.testing.assert_array_equal(fit["one"].predictions.fitted(), M[:, :1])
    assert fit["t"].predictions.family == "censored_normal"


def test_ordinal_regression_is_not_unordered():
    rng = np.random.default_rng(1)
    x = rng.normal(size=(1, 30, 1))
    ordinal = np.diff(special.expit(np.array([-np.inf, -1, 0, 2, np.inf]) - x))
    assert not predictions(np.zeros(30), d.Categorical(ordinal)).is_unordered
    assert predictions(np.zeros(30), d.Categorical(special.softmax(x * [0, 1, -1, 2], axis=-1))).is_unordered


def test_a_mean_made_from_earlier_outcomes_is_noticed():
    rng = np.random.default_rng(2)
    y, x = rng.poisson(4, 60).astype(float), rng.normal(size=60)
    a, b, c = rng.normal(0.3, 0.05, (3, 50, 1))
    before = np.r_[0, y[:-1]]
    assert predictions(y, stats.norm(a + b * before + c * x)).depends_on_past
    assert predictions(y, stats.poisson(np.exp(a + b * np.log1p(before)))).depends_on_past
    assert not predictions(y, stats.norm(a + c * x)).depends_on_past
    assert not predictions(y, stats.norm(rng.normal(y, 0.1, (50, 60)))).depends_on_past

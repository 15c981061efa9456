"""The distributions of `upc.distributions`, against closed forms and simulation."""

import numpy as np
import pytest
from scipy import special, stats

import upc_widgets as upc
from upc_widgets.distributions import (
    Categorical,
    Dirichlet,
    Hurdle,
    Mixture,
    Multinomial,
    MultivariateNormal,
    Truncated,
    ZeroInflated,
)

N = 4000


def block(y, likelihood):
    return upc.UValues({"y": upc.observed(y, likelihood)})["y"]


def interval_block(lower, upper, likelihood):
    return upc.UValues({"y": upc.censored(lower, upper, likelihood)})["y"]


def shares(n):
    return block(np.zeros(n), stats.bernoulli(0)).u[0]


def least_p(u):
    """The smallest p-value for the uniformity of each column, and the independence of each pair."""
    found = [stats.kstest(column, "uniform").pvalue for column in u.T]
    for i, j in zip(*np.triu_indices(u.shape[1], 1), strict=True):
        found.append(stats.pearsonr(u[:, i], u[:, j]).pvalue)
        found.append(stats.pearsonr(abs(u[:, i] - 0.5), abs(u[:, j] - 0.5)).pvalue)
    return min(found)


def zeroed(rng, p_zero, values):
    return np.where(rng.random(N) < p_zero, 0, values[:N])


COV = np.array([[2, 0.8, -0.5], [0.8, 1, 0.1], [-0.5, 0.1, 0.7]])
# A way to simulate, and the distribution as a function of a number that is right at 1.
SIMULATED = {
    "categorical": (
        lambda rng: rng.choice(3, N, p=[0.2, 0.3, 0.5]),
        lambda w: Categorical([0.2 * w, 0.3, 0.7 - 0.2 * w]),
    ),
    "mixture": (
        lambda rng: np.where(rng.random(N) < 0.3, rng.normal(size=N), rng.gamma(3, size=N)),
        lambda w: Mixture([0.3 * w, 1 - 0.3 * w], [stats.norm(), stats.gamma(3)]),
    ),
    "counts mixed with a density": (
        lambda rng: np.where(rng.random(N) < 0.3, rng.poisson(2, N), rng.normal(2, 2, N)),
        lambda w: Mixture([0.3, 0.7], [stats.poisson(2 * w), stats.norm(2, 2)]),
    ),
    "zero-inflated": (
        lambda rng: zeroed(rng, 0.3, rng.poisson(1.5, N)),
        lambda w: ZeroInflated(0.3 * w, stats.poisson(1.5)),
    ),
    "hurdle count": (
        lambda rng: zeroed(rng, 0.3, (k := rng.poisson(1, 3 * N))[k > 0]),
        lambda w: Hurdle(0.3, stats.poisson(w)),
    ),
    "hurdle with negative counts": (
        lambda rng: zeroed(rng, 0.1, (k := rng.poisson(1, 3 * N) - rng.poisson(1, 3 * N))[k != 0]),
        lambda w: Hurdle(0.1, stats.skellam(w, 1)),
    ),
    "hurdle density": (
        lambda rng: zeroed(rng, 0.3, rng.gamma(2, size=N)),
        lambda w: Hurdle(0.3 * w, stats.gamma(2)),
    ),
    "truncated density": (
        lambda rng: (x := rng.normal(size=9 * N))[(x > 0.5) & (x < 2)][:N],
        lambda w: Truncated(stats.norm(w - 1), 0.5, 2),
    ),
    "truncated count": (
        lambda rng: (k := rng.poisson(3, 9 * N))[(k >= 2) & (k <= 5)][:N],
        lambda w: Truncated(stats.poisson(3 * w), 2, 5),
    ),
    "multivariate normal": (
        lambda rng: rng.multivariate_normal([1, 2, 3], COV, N),
        lambda w: MultivariateNormal([1, 2, 3], COV if w == 1 else np.diag(np.diag(COV))),
    ),
    "multivariate t": (
        lambda rng: stats.multivariate_t([1, 2, 3], COV, 2).rvs(N, random_state=rng),
        lambda w: stats.multivariate_t([1, 2, 3], COV, 2 * w**4),
    ),
    "dirichlet": (lambda rng: rng.dirichlet([0.3, 2, 1, 4], N), lambda w: Dirichlet([0.3, 2 * w, 1, 4])),
    "multinomial": (
        lambda rng: rng.multinomial(6, [0.2, 0.1, 0.4, 0.3], N),
        lambda w: Multinomial(6, [0.2, 0.1 * w, 0.5 - 0.1 * w, 0.3]),
    ),
    "dirichlet-multinomial": (
        lambda rng: rng.multinomial(9, rng.dirichlet([1, 2, 3], N)),
        lambda w: stats.dirichlet_multinomial([w, 2, 3], 9),
    ),
}


@pytest.mark.parametrize("name", SIMULATED)
def test_simulated_values_are_uniform_and_independent_only_under_the_right_parameters(name):
    simulate, distribution = SIMULATED[name]
    y = simulate(np.random.default_rng(0))
    assert least_p(block(y, distribution(1)).u.reshape(N, -1)) > 1e-4
    assert least_p(block(y, distribution(2)).u.reshape(N, -1)) < 1e-8


def test_categories_vary_by_draw_and_row():
    probs = np.random.default_rng(0).dirichlet(np.ones(4), (3, 5))
    y, rows = np.array([0, 3, 1, 2, 3]), np.arange(5)
    u = block(y, Categorical(probs)).u
    top = probs.cumsum(axis=-1)[:, rows, y]
    assert ((top - probs[:, rows, y] < u) & (u < top)).all()


def test_a_rare_last_category_keeps_its_tail():
    z = block([2], Categorical([0.5, 0.5, 1e-40])).z[0, 0]
    assert special.ndtr(-z) == pytest.approx((1 - shares(1)[0]) * 1e-40, rel=1e-9, abs=0)


def test_compound_distributions_keep_far_tails():
    mixture = Mixture([0.5, 0.5], [stats.norm(), stats.norm(0, 2)])
    z = block([-100, 100], mixture).z[0]
    np.testing.assert_allclose(special.log_ndtr(-abs(z)), np.log(0.5) + special.log_ndtr(-50))
    for likelihood in (
        ZeroInflated(0.3, stats.poisson(3)),
        Hurdle(0.3, stats.poisson(3)),
        Hurdle(0.3, stats.poisson(1e-30)),
    ):
        z = block([0, 1, 2, 500, 5000], likelihood).z[0]
        assert np.isfinite(z).all()
        assert (np.diff(z) > 0).all()


def test_truncation_far_into_a_tail():
    y = np.array([50.001, 50.02, 50.3])
    np.testing.assert_allclose(block(y, Truncated(stats.norm(), 50, 51)).u[0], stats.truncnorm(50, 51).cdf(y))
    np.testing.assert_allclose(
        block(-y, Truncated(stats.norm(), None, -50)).u[0], stats.truncnorm(50, 99).sf(y)
    )


def test_a_value_a_rounding_error_from_its_bound_has_a_moderate_score():
    assert -10 < block([1e-20], Truncated(stats.norm(), 0, None)).z[0, 0] < -7


def test_multivariate_normal_scores_are_conditional_residuals():
    rng = np.random.default_rng(0)
    cov, mean, y = (
        COV * np.array([1, 4])[:, None, None, None],
        rng.normal(size=(2, 5, 3)),
        rng.normal(size=(5, 3)),
    )
    expected = np.linalg.solve(np.linalg.cholesky(cov), (y - mean)[..., None])
    np.testing.assert_allclose(block(y, MultivariateNormal(mean, cov)).z, expected.reshape(2, 15))


def test_frozen_multivariate_distributions_match_ours():
    for y, theirs, ours in [
        ([[1, 2, 0.5]], stats.multivariate_normal([0, 0, 0], COV), MultivariateNormal(0, COV)),
        ([[0.2, 0.3, 0.5]], stats.dirichlet([1, 2, 3]), Dirichlet([1, 2, 3])),
        ([[2, 0, 3]], stats.multinomial(5, [0.25, 0.25, 0.5]), Multinomial(5, [0.25, 0.25, 0.5])),
    ]:
        np.testing.assert_allclose(block(y, theirs).z, block(y, ours).z)


def test_a_tiny_last_share_keeps_its_tail():
    z = block([[0.5, 0.5, 1e-60]], Dirichlet([1, 1, 1])).z[0]
    assert special.ndtr(-z[1]) == pytest.approx(2e-60, rel=1e-9, abs=0)


def test_an_empty_share_is_on_the_edge():
    with pytest.warns(upc.UPCWarning, match="edge"):
        z = block([[1, 0, 0]], Dirichlet([1, 1, 1])).z[0]
    assert z[0] > 30


def test_categories_that_cannot_occur_leave_a_multinomial_uniform():
    u = block(np.tile([0, 5, 0, 0], (N, 1)), Multinomial(5, [0, 1, 0, 0])).u
    assert least_p(u.reshape(N, 3)) > 1e-4


@pytest.mark.parametrize(
    ("y", "likelihood", "message"),
    [
        ([0], Categorical([0.5, 0.6]), "sum of probs.* is 1.1"),
        ([0], Categorical([1.5, -0.5]), "entry of probs is -0.5"),
        ([2], Categorical([0.5, 0.5]), "value 2"),
        ([1], Categorical([0.5, 0, 0.5]), "value 1"),
        ([0], Mixture([1.0], [stats.norm(), stats.norm()]), "one weight for each"),
        ([0], Mixture([0.5, 0.5], [stats.norm(), stats.norm(0, -1)]), "scale is -1"),
        ([1.5], Mixture([0.5, 0.5], [stats.uniform(0, 1), stats.uniform(2, 1)]), "value 1.5"),
        ([0], ZeroInflated(1.5, stats.poisson(1)), "p_zero is 1.5"),
        ([0.5], ZeroInflated(0.5, stats.poisson(1)), "value 0.5"),
        ([0], Hurdle(0, stats.poisson(1)), "value 0"),
        ([0], Hurdle(0.5, stats.poisson(0)), "probability of zero"),
        ([3], Truncated(stats.norm(), 0, 2), "value 3"),
        ([1], Truncated(stats.norm(), 2, 0), "lower is 2"),
        ([-1], Truncated(stats.gamma(2), -2, -1), "no probability"),
        ([[0, 0]], MultivariateNormal([0, 0], [[1, 2], [2, 1]]), "positive definite"),
        ([[0, 0]], MultivariateNormal([0, 0], [[1, 0], [0.5, 1]]), "symmetric"),
        ([[0, 0]], MultivariateNormal([0, 0, 0], COV), "3 components, but each row has 2"),
        ([[0.5, 0.6]], Dirichlet([1, 1]), "sum of the shares"),
        ([[0.5, 0.5]], Dirichlet([1, 0]), "alpha is 0"),
        ([[2, 2]], Multinomial(5, [0.5, 0.5]), "counts is 4"),
        ([[2.5, 2.5]], Multinomial(5, [0.5, 0.5]), "count is 2.5"),
        ([[4, 1]], Multinomial(5, [1, 0]), "probability is 0"),
    ],
)
def test_impossible_values_and_invalid_parameters_are_named(y, likelihood, message):
    with pytest.raises(upc.InputError, match=message):
        block(y, likelihood)


def test_parts_must_be_univariate_distributions():
    with pytest.raises(upc.InputError, match="list of distributions"):
        Mixture([1.0], stats.norm())
    with pytest.raises(upc.InputError, match="single numbers"):
        Truncated(Dirichlet([1, 1]), 0, 1)
    with pytest.raises(upc.InputError, match="single numbers"):
        Mixture([1.0], [stats.vonmises(1)])


def test_an_interval_includes_both_of_its_ends():
    lower, upper = np.array([2, 0, 3, 1.5, -np.inf]), np.array([4, 0, np.inf, 2.5, np.inf])
    poisson = stats.poisson(3)
    start = poisson.cdf(np.ceil(lower) - 1)
    np.testing.assert_allclose(
        interval_block(lower, upper, poisson).u[0], start + shares(5) * (poisson.cdf(upper) - start)
    )
    gamma = stats.gamma(3)
    lower[1] = upper[1] = 1
    start = gamma.cdf(lower)
    np.testing.assert_allclose(
        interval_block(lower, upper, gamma).u[0], start + shares(5) * (gamma.cdf(upper) - start)
    )


def test_an_interval_far_into_a_tail_scores_inside_itself():
    z = interval_block([60, -np.inf], [np.inf, -60], stats.norm()).z[0]
    assert 60 < z[0] < 61
    assert -61 < z[1] < -60


@pytest.mark.parametrize(
    ("lower", "upper", "likelihood"),
    [
        (2.2, 2.8, stats.poisson(3)),
        (-2, -1, stats.gamma(2)),
        (-1, 0, stats.gamma(2)),
        (2.5, 2.5, stats.poisson(3)),
    ],
)
def test_an_interval_with_no_probability_is_refused(lower, upper, likelihood):
    with pytest.raises(upc.InputError, match="cannot produce"):
        interval_block([lower], [upper], likelihood)


def test_a_repr_shows_small_parameters_and_the_shapes_of_large_ones():
    text = repr(ZeroInflated(0.25, stats.poisson(np.ones((40, 9)))))
    assert text == "ZeroInflated(base=Poisson(mu=<array (40, 9)>), p_zero=0.25)"

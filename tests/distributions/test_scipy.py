"""SciPy's distributions, classic and new, give SciPy's own u-values, and go on where SciPy underflows."""

import math

import numpy as np
import pytest
from scipy import special, stats
from scipy.stats._distr_params import distcont, distdiscrete

import upc_widgets as upc
from upc_widgets.distributions._base import Chunk
from upc_widgets.distributions._convert import as_distribution
from upc_widgets.distributions._normal_quantile import bulk_quantiles


def block(y, likelihood):
    return upc.UValues({"y": upc.observed(y, likelihood)})["y"]


def shares(n):
    """How far through its own probability each of `n` discrete values is put, in a block called "y"."""
    return block(np.zeros(n), stats.bernoulli(0)).u[0]


# Their distribution functions take SciPy seconds, or, for von Mises, do not stop at 0 and 1.
SLOW_OR_CIRCULAR = {"levy_stable", "studentized_range", "kstwo", "ksone", "vonmises", "poisson_binom"}
CONTINUOUS = {name: shapes for name, shapes in distcont if name not in SLOW_OR_CIRCULAR}
DISCRETE = {
    name: shapes for name, shapes in distdiscrete if isinstance(name, str) and name not in SLOW_OR_CIRCULAR
}


@pytest.mark.parametrize("name", CONTINUOUS)
def test_every_continuous_family_agrees_with_scipy(name):
    frozen = getattr(stats, name)(*CONTINUOUS[name], loc=1.5, scale=2)
    y = frozen.ppf([0.01, 0.4, 0.97])
    np.testing.assert_allclose(block(y, frozen).u[0], frozen.cdf(y), rtol=1e-7)


@pytest.mark.parametrize("name", DISCRETE)
@pytest.mark.parametrize("loc", [0, 3])
def test_every_discrete_family_agrees_with_scipy(name, loc):
    frozen = getattr(stats, name)(*DISCRETE[name], loc=loc)
    y = frozen.ppf([0.01, 0.4, 0.97])
    expected = frozen.cdf(y - 1) + shares(3) * frozen.pmf(y)
    np.testing.assert_allclose(block(y, frozen).u[0], expected, rtol=1e-7)


@pytest.mark.parametrize("mean", [0.01, 3, 80, 450, 700, 1e5])
@pytest.mark.parametrize(
    "family",
    [
        stats.poisson,
        lambda m: stats.nbinom(2.5, 2.5 / (2.5 + m)),
        lambda m: stats.binom(math.ceil(3 * m), 0.3),
    ],
    ids=["poisson", "nbinom", "binom"],
)
def test_summed_and_unsummed_counts_agree_with_scipy_in_both_tails(family, mean):
    frozen = family(mean)
    y = frozen.ppf(special.ndtr(np.linspace(-7, 7, 57)))
    share, z = shares(y.size), block(y, frozen).z[0]
    below, above = frozen.cdf(y - 1) + share * frozen.pmf(y), frozen.sf(y) + (1 - share) * frozen.pmf(y)
    np.testing.assert_allclose(
        z, np.where(below < above, special.ndtri(below), -special.ndtri(above)), atol=1e-8
    )


def test_the_quick_normal_quantile_agrees_with_scipy():
    rng = np.random.default_rng(0)
    u = np.concatenate(
        [rng.random(10**5), 2 ** -rng.uniform(0, 65, 10**5), 2.0 ** -np.arange(1, 66), [1 - 2**-53]]
    )
    np.testing.assert_allclose(bulk_quantiles(u.copy()), special.ndtri(u), rtol=0, atol=1e-13)
    assert np.isnan(bulk_quantiles(np.array([0, 1, 1e-30, -1, 2, np.inf, np.nan]))).all()


TINY, HUGE = 10.0 ** np.arange(-300, 0, 7), 10.0 ** np.arange(1, 90, 3)
BOTH_WAYS = np.concatenate([-HUGE[::-1], HUGE])


@pytest.mark.parametrize(
    ("frozen", "y"),
    [
        (stats.norm(), BOTH_WAYS),
        (stats.t(3), np.concatenate([[-1e300], BOTH_WAYS, [1e200, 1e300]])),
        (stats.t(1e6), np.concatenate([np.arange(-60, 10), HUGE])),
        (stats.poisson(3), np.arange(6000)),
        (stats.poisson(5000), np.arange(20000)),
        (stats.binom(9000, 0.4), np.arange(9001)),
        (stats.binom(60, 1e-200), np.arange(61)),
        (stats.nbinom(2, 0.4), np.arange(9000)),
        (stats.nbinom(3000, 0.4), np.arange(20000)),
        (stats.gamma(0.05), np.concatenate([TINY, HUGE])),
        (stats.gamma(400), np.concatenate([TINY, np.arange(1, 3000), HUGE[3:]])),
        (
            stats.beta(300, 200),
            np.concatenate([TINY[:-1], np.arange(1, 1000) / 1000, 1 - 10.0 ** -np.arange(4, 16)]),
        ),
        (stats.lognorm(0.1), np.concatenate([TINY, HUGE])),
    ],
    ids=lambda x: f"{x.dist.name}{x.args}" if hasattr(x, "dist") else "",
)
def test_common_families_stay_finite_and_strictly_ordered(frozen, y):
    z = block(y, frozen).z[0]
    assert np.isfinite(z).all()
    assert (np.diff(z) > 0).all()


def test_a_normal_score_is_the_standardised_residual():
    assert block([1e30, -7.0], stats.norm(0, 1)).z.tolist() == [[1e30, -7.0]]
    assert block([1e30], stats.Normal(mu=0, sigma=2)).z.tolist() == [[5e29]]


@pytest.mark.parametrize(
    ("frozen", "y"),
    [
        (stats.poisson(3), 500),
        (stats.poisson(3), 5000),
        (stats.poisson(4000), 20),
        (stats.binom(5000, 0.5), 100),
        (stats.binom(5000, 0.5), 4900),
        (stats.nbinom(2.5, 0.4), 4000),
        (stats.nbinom(3000, 0.4), 10),
        (stats.betabinom(4000, 500, 500), 30),
        (stats.betabinom(4000, 500, 500), 3950),
        (stats.bernoulli(1e-305), 1),
        (stats.geom(0.5), 3000),
        (stats.nhypergeom(9000, 4500, 2500), 10),
    ],
    ids=lambda x: f"{x.dist.name}{x.args}" if hasattr(x, "dist") else str(x),
)
def test_a_far_count_has_the_tail_that_its_masses_sum_to(frozen, y):
    side = 1 if y > frozen.mean() else -1
    masses = frozen.logpmf(y + side * np.arange(3000))
    share = shares(1)[0]
    masses[0] += np.log(1 - share if side > 0 else share)
    z = block([y], frozen).z[0, 0]
    assert special.log_ndtr(-side * z) == pytest.approx(special.logsumexp(masses), rel=1e-9)


@pytest.mark.parametrize(
    ("frozen", "y", "log_tail"),
    [
        (stats.gamma(2), 5000, np.log(5001) - 5000),
        (stats.gamma(3), 1e-200, 3 * np.log(1e-200) - np.log(6)),
        (stats.beta(1, 900), 0.9, 900 * np.log(0.1)),
        (stats.beta(900, 1), 0.1, 900 * np.log(0.1)),
        (stats.t(1), 1e250, -np.log(np.pi * 1e250)),
        (stats.t(2), -1e200, -np.log(2) - 400 * np.log(10)),
        (stats.t(np.inf), 50, special.log_ndtr(-50)),
        (stats.invgamma(1), 1e-4, -1e4),
        (stats.weibull_min(2), 1e-200, -400 * np.log(10)),
        (stats.gumbel_r(), 900, -900),
        (stats.pareto(4), 1e100, -400 * np.log(10)),
        # These have no formula of ours, so they are integrated from the density.
        (stats.chi(2), 100, -5000),
        (stats.nakagami(1), 60, -3600),
        (stats.betaprime(1, 4), 1e100, -400 * np.log(10)),
    ],
    ids=lambda x: f"{x.dist.name}{x.args}" if hasattr(x, "dist") else "",
)
def test_a_far_continuous_value_has_its_closed_form_tail(frozen, y, log_tail):
    z = block([y], frozen).z[0, 0]
    assert np.sign(z) == np.sign(y - frozen.median())
    assert special.log_ndtr(-abs(z)) == pytest.approx(log_tail, rel=1e-7)


@pytest.mark.parametrize(
    "frozen", [stats.rice(1), stats.moyal(), stats.exponnorm(1), stats.skewnorm(3), stats.invgauss(1)]
)
def test_other_families_stay_finite_and_in_order(frozen):
    y = np.array([-1e6, -50, -9, 1e-9, 1, 9, 50, 1e3, 1e6])
    z = block(y[y > frozen.support()[0]], frozen).z[0]
    assert np.isfinite(z).all()
    assert (np.diff(z) >= 0).all()


@pytest.mark.parametrize("frozen", [stats.dlaplace(0.8), stats.logser(0.6)])
def test_a_count_stays_finite_where_even_scipys_log_mass_underflows(frozen):
    assert 30 < block([3000], frozen).z[0, 0] < np.inf


def test_a_users_family_is_not_taken_for_the_one_whose_name_it_borrows():
    class Squared(stats.rv_continuous):
        def _cdf(self, x):
            return x**2

    assert block([0.5], Squared(a=0, b=1, name="norm")()).u[0, 0] == pytest.approx(0.25)


def test_a_table_of_values_that_are_not_whole_numbers():
    frozen = stats.rv_discrete(values=([0.5, 0.75, 4], [0.2, 0.3, 0.5]))()
    np.testing.assert_allclose(
        block([0.5, 0.75, 4], frozen).u[0], [0, 0.2, 0.5] + shares(3) * [0.2, 0.3, 0.5]
    )


def test_angles_are_measured_from_the_mean_direction():
    turn = np.array([-2.0, 0.3, 2.5])
    wrapped = (turn + 3 + np.pi) % (2 * np.pi) - np.pi
    np.testing.assert_allclose(block(wrapped, stats.vonmises(2, loc=3)).u[0], stats.vonmises(2).cdf(turn))
    z = block([1.0, 2.0, 3.0], stats.vonmises(400)).z[0]
    np.testing.assert_allclose(z, 2 * np.sqrt(400) * np.sin([0.5, 1, 1.5]), rtol=0.01)


class Power:
    __make_distribution_version__ = "1.16.0"
    parameters = {"c": {"endpoints": (0, np.inf)}}  # noqa: RUF012
    support = {"endpoints": (0, 1)}  # noqa: RUF012

    def pdf(self, x, *, c):
        return c * x ** (c - 1)

    def cdf(self, x, *, c):
        return x**c


PER_DRAW = np.array([[0.5], [1.0], [2.0]])
NORMAL = stats.Normal(mu=PER_DRAW, sigma=1.5)
RANDOM_VARIABLES = {
    "standard": lambda: stats.Normal(),
    "normal": lambda: NORMAL,
    "uniform": lambda: stats.Uniform(a=-PER_DRAW, b=2),
    "made": lambda: stats.make_distribution(stats.gamma)(a=PER_DRAW),
    "own class": lambda: stats.make_distribution(Power())(c=PER_DRAW),
    "shifted and scaled": lambda: stats.make_distribution(stats.t)(df=3) * PER_DRAW + 1,
    "reflected": lambda: 3 - 2 * stats.make_distribution(stats.gamma)(a=PER_DRAW),
    "truncated": lambda: stats.truncate(NORMAL, lb=0.1, ub=4),
    "exp": lambda: stats.exp(NORMAL),
    "log": lambda: stats.log(stats.make_distribution(stats.gamma)(a=PER_DRAW)),
    "reciprocal": lambda: PER_DRAW / stats.make_distribution(stats.gamma)(a=PER_DRAW),
    "squared": lambda: NORMAL**2,
    "folded": lambda: stats.abs(NORMAL),
    "order statistic": lambda: stats.order_statistic(NORMAL, r=2, n=5),
    "mixture": lambda: stats.Mixture([stats.Normal(), stats.Uniform(a=0.5, b=2)], weights=[0.3, 0.7]),
}


@pytest.mark.parametrize("name", RANDOM_VARIABLES)
def test_random_variables_agree_with_their_own_cdf(name):
    variable, y = RANDOM_VARIABLES[name](), np.array([0.2, 0.45, 0.7, 0.9])
    np.testing.assert_allclose(block(y, variable).u, np.atleast_2d(variable.cdf(y)), rtol=1e-8)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
def test_discrete_random_variables_match_the_classic_ones():
    y = [0, 2, 5, 1]
    assert np.array_equal(
        block(y, stats.Binomial(n=5, p=PER_DRAW / 3)).z, block(y, stats.binom(5, PER_DRAW / 3)).z
    )
    made = stats.make_distribution(stats.poisson)(mu=PER_DRAW)
    assert np.array_equal(block(y, made).z, block(y, stats.poisson(PER_DRAW)).z)


@pytest.mark.parametrize(
    ("thing", "message"),
    [
        (stats.gamma, r"Call it: gamma\(a\)"),
        (stats.Normal, "has not been given its parameters"),
        (stats.multivariate_normal, "has not been given its parameters"),
        (upc.distributions.Categorical, "has not been given its parameters"),
        (np.ones(3), "ndarray is not a distribution"),
        (None, "NoneType is not a distribution"),
        (stats.wishart(3, np.eye(2)), "upc.precomputed"),
        (stats.poisson_binom([0.2, 0.4]), "not supported"),
    ],
)
def test_what_is_not_a_usable_distribution_is_refused(thing, message):
    with pytest.raises(upc.InputError, match=message):
        as_distribution(thing)


@pytest.mark.parametrize(
    ("y", "frozen", "message"),
    [
        ([1, 2.5], stats.poisson(3), "element 1.*value 2.5"),
        ([-1, 2], stats.poisson(3), "element 0.*value -1"),
        ([0, 2], stats.bernoulli(0.5), "value 2"),
        ([1], stats.bernoulli(0), "value 1"),
        ([0], stats.bernoulli(1), "value 0"),
        ([1], stats.poisson(0), "value 1"),
        ([6], stats.binom(5, 0.5), "value 6"),
        ([0], stats.geom(0.5), "value 0"),
        ([-0.1], stats.gamma(2), "value -0.1"),
        ([1.5], stats.beta(2, 2), "value 1.5"),
        ([1], stats.norm(0, [[1], [-2]]), "draw 1.*scale is -2"),
        ([1], stats.norm(np.inf, 1), "loc is inf"),
        ([1], stats.gamma(-1), "a is -1"),
        ([1], stats.Normal(mu=0, sigma=-1), "parameters of Normal.* invalid"),
        ([1], stats.poisson(-3), "mu is -3"),
        ([1], stats.bernoulli(1.2), "p is 1.2"),
        ([1], stats.binom(2.5, 0.5), "n is 2.5"),
        ([1], stats.nbinom(0, 0.5), "n is 0"),
    ],
)
def test_impossible_values_and_invalid_parameters_are_named(y, frozen, message):
    with pytest.raises(upc.InputError, match=message):
        block(y, frozen)


def test_a_value_on_the_edge_warns_and_is_extreme():
    with pytest.warns(upc.UPCWarning, match="edge"):
        z = block([0, 0.5, 1], stats.beta(2, 2)).z[0]
    assert z[0] < -30 < 30 < z[2]


def test_certain_counts_are_uniform():
    for y, frozen in (
        (0, stats.poisson(0)),
        (4, stats.binom(4, 1)),
        (0, stats.binom(0, 0.5)),
        (0, stats.nbinom(2, 1)),
    ):
        np.testing.assert_allclose(block([y] * 5, frozen).u[0], shares(5))


@pytest.mark.parametrize("family", [stats.poisson, stats.gamma, stats.chi, lambda m: stats.nbinom(m, 0.5)])
def test_a_score_does_not_depend_on_the_rest_of_its_chunk(family):
    given, y = np.array([[2.0], [900.0], [40.0]]), np.array([[1.0, 30.0, 5000.0]])
    distribution = as_distribution(family(given))

    def scores(rows):
        part = distribution.map_parameters(lambda _, x, __: x[rows] if np.ndim(x) else np.full((1, 1), x))
        return part.scores(y, Chunk(7, np.array(rows), 3))

    for draw in range(3):
        assert np.array_equal(scores([draw]), scores([0, 1, 2])[[draw]])

"""Families that are not in the table, scored by the distribution function that the model gives them."""

import numpy as np
import pytest
from scipy import stats

import upc_widgets as upc

pytestmark = pytest.mark.usefixtures("quick_jax")

S = np.array([1.0, 2.0])
Y = stats.lomax(3).rvs(200, random_state=0)
COUNTS = stats.geom(1 - np.exp(-1)).rvs(2000, random_state=0) - 1


def log_density(y, s, name=None):
    return np.log(3 / s) - 4 * np.log1p(y / s)


def log_cdf(y, s, name=None):
    return np.log1p(-((1 + y / s) ** -3))


def test_a_custom_logcdf_scores_data_and_parameters_and_is_saved(pm, as_posterior, tmp_path):
    own = {"logp": log_density, "logcdf": log_cdf}
    with pm.Model() as model:
        s = pm.CustomDist("s", 4.0, **own, transform=pm.distributions.transforms.log)
        pm.CustomDist("y", s, **own, observed=[*Y, 1e9])
    upc.from_pymc(model, as_posterior({"s": S})).save(tmp_path / "fit.upc")
    uv = upc.load(tmp_path / "fit.upc")
    np.testing.assert_allclose(uv["s"].u[:, 0], stats.lomax(3, scale=4).cdf(S), atol=1e-6)
    np.testing.assert_allclose(uv["y"].u[:, :-1], stats.lomax(3, scale=S[:, None]).cdf(Y), atol=1e-6)
    np.testing.assert_allclose(uv["y"].z[:, -1], stats.norm.isf(stats.lomax(3, scale=S).sf(1e9)), rtol=1e-5)
    assert "y" in str(upc.report(uv))


@pytest.mark.parametrize("dtype", ["int64", "floatX"])
def test_a_custom_logcdf_of_counts(dtype, pm, as_posterior):
    with pm.Model() as model:
        pm.CustomDist(
            "y",
            pm.HalfNormal("s"),
            logp=lambda y, s: -s * y + np.log1p(-np.exp(-s)),
            logcdf=lambda y, s: np.log1p(-np.exp(-s * (y + 1))),
            dtype=dtype,
            observed=COUNTS,
        )
    right, wrong = upc.from_pymc(model, as_posterior({"s": S}))["y"].u
    assert np.array_equal(stats.geom(1 - np.exp(-1)).ppf(right) - 1, COUNTS)
    assert stats.kstest(right, "uniform").pvalue > 1e-3 > stats.kstest(wrong, "uniform").pvalue


def test_a_logcdf_that_pymc_derives_and_a_logp_that_only_calls_a_known_one(pm, as_posterior):
    with pm.Model() as model:
        s = pm.HalfNormal("s")
        pm.CustomDist("log", s, dist=lambda s, size: pm.math.log(pm.Gamma.dist(s, 1, size=size)), observed=-Y)
        pm.CustomDist("called", s, logp=lambda y, s: pm.logp(pm.Gumbel.dist(0, s), y), observed=Y)
    uv = upc.from_pymc(model, as_posterior({"s": S}))
    np.testing.assert_allclose(uv["log"].u, stats.loggamma(S[:, None]).cdf(-Y))
    np.testing.assert_allclose(uv["called"].u, stats.gumbel_r(0, S[:, None]).cdf(Y))


def test_a_logp_that_also_bounds_the_value_is_not_the_known_one(pm, as_posterior):
    def logp(y, s):
        return pm.distributions.dist_math.check_parameters(pm.logp(pm.Normal.dist(0, s), y), y > 0)

    with pm.Model() as model:
        pm.CustomDist("y", pm.HalfNormal("s"), logp=logp, observed=Y)
    with pytest.warns(upc.UPCWarning, match='Skipped "y".*custom log density'):
        assert list(upc.from_pymc(model, as_posterior({"s": S}))) == ["s"]


@pytest.mark.parametrize(
    ("logp", "logcdf"),
    [
        (log_density, lambda y, s: log_cdf(y, 2 * s)),
        (log_density, lambda y, s: -3 * np.log1p(y / s)),
        (lambda y, s: 2 * log_density(y, s), log_cdf),
    ],
    ids=["another scale", "the other tail", "weighted"],
)
def test_a_logcdf_that_is_not_the_densitys_is_not_used(logp, logcdf, pm, as_posterior):
    with pm.Model() as model:
        pm.CustomDist("y", pm.HalfNormal("s"), logp=logp, logcdf=logcdf, observed=Y)
    with pytest.warns(upc.UPCWarning, match='Skipped "y".*agree with its density'):
        assert list(upc.from_pymc(model, as_posterior({"s": S}))) == ["s"]


@pytest.mark.parametrize(("lower", "upper"), [(None, 1.0), (0.002, None)])
def test_a_logcdf_with_point_masses_is_not_taken_for_a_continuous_one(lower, upper, pm, as_posterior):
    with pm.Model() as model:
        lomax = pm.CustomDist.dist(pm.HalfNormal("s"), logp=log_density, logcdf=log_cdf)
        pm.Censored("y", lomax, lower, upper, observed=Y.clip(lower, upper))
        pm.Truncated("cut", lomax, upper=1.0, observed=Y[Y < 1])
    with pytest.warns(upc.UPCWarning, match='Skipped "y".*point masses'):
        uv = upc.from_pymc(model, as_posterior({"s": S}))
    cdf = stats.lomax(3, scale=S[:, None]).cdf
    np.testing.assert_allclose(uv["cut"].u, cdf(Y[Y < 1]) / cdf(1))


def test_a_transform_that_cuts_a_custom_prior_costs_its_parents_their_blocks(pm, as_posterior):
    cut = pm.distributions.transforms.Interval(0.5, None)
    with pm.Model() as model:
        x = pm.CustomDist("x", pm.HalfNormal("s"), logp=log_density, logcdf=log_cdf, transform=cut)
        pm.Normal("y", x, observed=1.0)
    with pytest.warns(upc.UPCWarning, match="Skipped"):
        assert list(upc.from_pymc(model, as_posterior({"s": S, "x": S}))) == ["y"]


def test_a_numpyro_cdf_is_used_if_it_is_the_densitys():
    numpyro = pytest.importorskip("numpyro")
    dist = numpyro.distributions

    class Tempered(dist.Normal):
        def log_prob(self, value):
            return super().log_prob(value) / 2

    gappy = np.where(Y > 1, np.nan, Y)

    def model():
        s = numpyro.sample("s", dist.SoftLaplace(1.0, 2.0))
        numpyro.sample("y", dist.SoftLaplace(0.0, s).mask(Y <= 1), obs=np.nan_to_num(gappy))
        numpyro.sample("tempered", Tempered(s), obs=Y)

    with pytest.warns(upc.UPCWarning, match='Skipped "tempered".*agree with its density'):
        uv = upc.from_numpyro(model, {"s": S})
    np.testing.assert_allclose(uv["s"].u[:, 0], stats.hypsecant(1, 2).cdf(S))
    np.testing.assert_allclose(uv["y"].u, stats.hypsecant(0, S[:, None]).cdf(Y[Y <= 1]))

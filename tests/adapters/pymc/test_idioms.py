"""True PyMC models, written in ways that could make them look wrong."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import upc_widgets as upc
from upc_widgets.adapters import _families
from upc_widgets.adapters._families import Family
from upc_widgets.uvalues._collection import fit_of

pm = pytest.importorskip("pymc")
pytestmark = pytest.mark.usefixtures("pm")
Interval = pm.distributions.transforms.Interval
skips_parents = pytest.mark.filterwarnings("ignore:Skipped .(mu|sigma)")


def checked_against(uv, block):
    return {getattr(check, "on", None) for check in upc.default_checks(uv) if check.block == block}


@pytest.mark.parametrize(
    ("family", "misread", "make"),
    [
        ("gamma", "gamma_by_rate", lambda w: pm.Gamma("y", 2, w, observed=[0.5, 1.0])),
        ("normal", "laplace", lambda w: pm.Normal("y", 1e6, w * 1e-3, observed=[1e6, 1e6 + 0.01])),
        ("poisson", "failures_to_success", lambda w: pm.Poisson("y", 1 / w, observed=[0, 2])),
        ("exponential", "exponential_by_rate", lambda w: pm.Exponential("y", w / 1e3, observed=[300.0])),
        (
            "multivariate_normal",
            "multivariate_normal_by_factor",
            lambda w: pm.MvNormal("y", [0, 0], w * np.eye(2), observed=np.ones((3, 2))),
        ),
    ],
)
def test_a_misread_distribution_is_not_scored(family, misread, make, as_posterior, monkeypatch):
    with pm.Model() as model:
        make(pm.HalfCauchy("w", 1))
    posterior = as_posterior({"w": [3.0, 4.0]})
    assert "y" in upc.from_pymc(model, posterior)
    monkeypatch.setitem(_families.FAMILIES, family, Family(*_families.FAMILIES[misread]))
    with pytest.warns(upc.UPCWarning, match='Skipped "y".*own density'):
        assert upc.from_pymc(model, posterior).notes[0].startswith("The data were not checked")


@skips_parents
@pytest.mark.parametrize(("low", "high"), [(-np.inf, 16), (9, np.inf), (9, 16)])
def test_data_whose_censored_values_are_imputed_are_scored_as_truncated(low, high, as_posterior):
    y = np.random.default_rng(0).normal(13, 5, 300)
    seen = y[(y > low) & (y < high)]
    with pm.Model() as model:
        mu, sigma = pm.Normal("mu", 10, 13), pm.HalfNormal("sigma", 6.5)
        if high < np.inf:
            pm.Normal("above", mu, sigma, shape=2, transform=Interval(high, None))
        if low > -np.inf:
            pm.Normal("below", mu, sigma, shape=2, transform=Interval(None, low))
        pm.Normal("seen", mu, sigma, observed=seen)
    draws = {"mu": [13.0, 13.0], "sigma": [5.0, 5.0], "above": [[17.0, 20]] * 2, "below": [[3.0, 8]] * 2}
    uv = upc.from_pymc(model, as_posterior(draws))
    truncated = stats.truncnorm((low - 13) / 5, (high - 13) / 5, 13, 5)
    np.testing.assert_allclose(uv["seen"].u[0], truncated.cdf(seen))
    assert any('"seen" is scored given' in note for note in uv.notes)


@skips_parents
def test_imputed_censoring_with_limits_that_vary_leaves_the_data_unchecked(as_posterior):
    with pm.Model() as model:
        mu = pm.Normal("mu")
        pm.Gumbel(
            "beyond", mu, 1, shape=2, transform=Interval(bounds_fn=lambda *_: (np.array([0.5, 2.0]), None))
        )
        pm.Gumbel("seen", mu, 1, observed=[0.1, 1.0, 3.0])
    with pytest.warns(upc.UPCWarning, match='Skipped "seen".*uncensored rows'):
        uv = upc.from_pymc(model, as_posterior({"mu": [0.0, 1.0], "beyond": [[1.0, 3.0]] * 2}))
    assert uv.notes[0].startswith("The data were not checked")


@skips_parents
def test_a_positive_parameter_is_not_taken_for_censored_data(as_posterior):
    with pm.Model() as model:
        slope = pm.Normal("slope", pm.Normal("mu"), transform=pm.distributions.transforms.log)
        pm.Normal("y", slope, observed=[-1.0, -2.0])
    uv = upc.from_pymc(model, as_posterior({"mu": [0.0, 1.0], "slope": [1.0, 2.0]}))
    assert uv["y"].z.tolist() == [[-2, -3], [-3, -4]]


@pytest.mark.parametrize(("edges", "long"), [(np.arange(21.0), False), (np.arange(0, 20, 0.1), True)])
def test_survival_times_as_poisson_counts_get_a_note_and_rare_counts_do_not(edges, long, as_posterior):
    rng = np.random.default_rng(0)
    time = rng.exponential(10, (100, 1))
    exposure = np.clip(time - edges[:-1], 0, edges[1])
    died = ((time > edges[:-1]) & (time <= edges[1:])).astype(int)
    if long:
        exposure, died = exposure[exposure > 0], died[exposure > 0]
    with pm.Model() as model:
        rate = pm.Gamma("rate", 1, 1)
        pm.Poisson("died", exposure * rate, observed=died)
        pm.Poisson("rare", exposure * rate / 5, observed=rng.poisson(exposure / 50))
    uv = upc.from_pymc(model, as_posterior({"rate": [0.1, 0.1]}))
    (note,) = uv.notes
    assert note.startswith('"died" holds only 0 and 1')
    assert note in upc.run(uv, upc.Uniformity("died")).notes


def test_the_ones_trick_gets_a_note(as_posterior):
    with pm.Model() as model:
        pm.Bernoulli("ones", pm.Beta("p", 1, 1), observed=np.ones(20))
    assert "trick" in upc.from_pymc(model, as_posterior({"p": [0.5]})).notes[0]


def test_held_out_rows_are_refused_or_noted():
    xarray = pytest.importorskip("xarray")
    with pm.Model() as model:
        mean = pm.Deterministic("mean", pm.Normal("b") * pm.Data("x", [1.0, 2.0]))
        pm.Normal("y", mean, observed=pm.Data("outcome", [1.0, 3.0]))
    posterior = xarray.Dataset({"b": ("draw", [1.0, 2.0]), "mean": (("draw", "row"), [[1.0, 2], [2, 4]])})
    stored = xarray.Dataset({"y": ("row", [1.0, 3.0])})
    assert not upc.from_pymc(model, posterior).notes
    pm.set_data({"x": [5.0, 6.0, 7.0], "outcome": [4.0, 4.0, 9.0]}, model)
    assert "held-out" in upc.from_pymc(model, posterior).notes[0]
    with pytest.raises(upc.InputError, match="held-out"):
        upc.from_pymc(model, xarray.DataTree.from_dict({"posterior": posterior, "observed_data": stored}))


@pytest.mark.parametrize("by_symbol", [True, False])
def test_descendants_are_not_checked_against_and_ancestors_are(by_symbol, as_posterior):
    rng = np.random.default_rng(0)
    x, z, y = rng.normal(size=(3, 80)).cumsum(axis=0)
    flag = rng.random(80) < 0.5
    with pm.Model() as model:
        b = pm.Normal("b")
        middle = pm.Normal("z", b * x, observed=z)
        latent = pm.Normal("latent", middle if by_symbol else b * (z - z.mean()))
        pm.Bernoulli("flag", logit_p=pm.Normal("y", latent, observed=y), observed=flag)
    frame = pd.DataFrame({"x": x, "dose": z, "cost": np.exp(y), "died": np.where(flag, "yes", "no")})
    posterior = as_posterior({"b": [1.0, 1.1], "latent": [z, z]})
    uv = upc.from_pymc(model, posterior, covariates=dict.fromkeys(["z", "latent", "y", "flag"], frame))
    assert {name: set(block.leaks) for name, block in fit_of(uv).items() if block.leaks} == {
        "z": {"cost", "died"},
        "latent": {"cost", "died"},
        "y": {"died"},
    }
    assert "x" in checked_against(uv, "z")
    assert not {"cost", "died"} & checked_against(uv, "z")
    assert "dose" in checked_against(uv, "y")


def test_every_component_of_a_vector_is_left_out(as_posterior):
    rng = np.random.default_rng(0)
    counts = rng.multinomial(30, [0.2, 0.3, 0.5], 60)
    with pm.Model() as model:
        pm.Multinomial("y", 30, pm.Dirichlet("p", np.ones(3)), observed=counts)
    frame = pd.DataFrame(counts, columns=list("abc")).assign(x=rng.normal(size=60))
    uv = upc.from_pymc(model, as_posterior({"p": [[0.2, 0.3, 0.5]]}), covariates=frame)
    assert checked_against(uv, "y") & set(frame) == {"x"}


@pytest.mark.parametrize(
    ("form", "cdf"),
    [
        (lambda x, a: x - a, lambda y, a: stats.gumbel_r.cdf(y + a)),
        (lambda x, a: a - x, lambda y, a: stats.gumbel_r.sf(a - y)),
        (lambda x, a: x / a, lambda y, a: stats.gumbel_r.cdf(y * a)),
        (lambda x, a: -x, lambda y, a: stats.gumbel_r.sf(-y + 0 * a)),
        (lambda x, a: (1 - x) / 3 - a, lambda y, a: stats.gumbel_r.sf(1 - 3 * (y + a))),
        (lambda x, a: abs(x) * a, lambda y, a: stats.gumbel_r.cdf(y / a) - stats.gumbel_r.cdf(-y / a)),
    ],
)
def test_a_custom_distribution_may_subtract_and_divide(form, cdf, as_posterior):
    y, a = np.array([0.1, 0.5]), np.array([1.5, 2.0])
    with pm.Model() as model:
        pm.CustomDist(
            "y", pm.HalfNormal("a"), dist=lambda a, size: form(pm.Gumbel.dist(0, 1, size=size), a), observed=y
        )
    np.testing.assert_allclose(upc.from_pymc(model, as_posterior({"a": a}))["y"].u, cdf(y, a[:, None]))


def test_predictions_added_after_sampling_are_left_out(as_posterior):
    x, posterior = np.linspace(0, 10, 8)[:, None], as_posterior({"length": [1.0, 2.0]})
    with pm.Model() as model:
        process = pm.gp.Marginal(cov_func=pm.gp.cov.Matern52(1, pm.Gamma("length", 2, 1)))
        process.marginal_likelihood("y", X=x, y=np.sin(x[:, 0]), sigma=0.3)
        before = upc.from_pymc(model, posterior)
        pm.Normal("new", process.conditional("f", x + 0.1))
    after = upc.from_pymc(model, posterior)
    assert np.array_equal(after["y"].z, before["y"].z)
    assert after.notes == ('Left out "f", "new", which the draws lack, and on which no data depend.',)


def test_a_variational_approximation_is_drawn_from():
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mu"), 1, observed=[0.1, 0.4])
        approximation = pm.fit(5, progressbar=False, random_seed=0)
    uv = upc.from_pymc(model, approximation, draws=300)
    fitted = stats.norm(approximation.mean.eval(), approximation.std.eval())
    assert stats.kstest(uv["mu"].z[:, 0], fitted.cdf).pvalue > 1e-4
    assert np.array_equal(uv["y"].z, upc.from_pymc(model, approximation, draws=300)["y"].z)
    assert [note.split(",")[0] for note in uv.notes] == ["The draws are from a variational approximation"]
    with pytest.raises(upc.InputError, match="no posterior draws"):
        upc.from_pymc(model, {"mu": 0.2})


def test_each_kind_of_data_has_predictions_and_series_are_marked(as_posterior):
    y = np.random.default_rng(0).normal(size=40)
    with pm.Model() as model:
        b, start = pm.Normal("b"), {"init_dist": pm.Normal.dist()}
        pm.Normal("plain", b * np.arange(40), observed=y)
        pm.Censored("censored", pm.Normal.dist(b), None, 1, observed=np.minimum(y, 1))
        pm.NormalMixture("mixture", [0.25, 0.75], pm.math.stack([0, b]), 1, observed=y)
        pm.MvNormal("vector", pm.math.stack([b, b]), np.eye(2), observed=y.reshape(-1, 2))
        pm.AR("ar", b[None], observed=y, **start)
        pm.GaussianRandomWalk("walk", b, observed=y, **start)
        pm.Normal("seasonal", pm.math.tanh(b * y[:-12]), observed=y[12:])
        series = pm.Data("series", y)
        pm.Normal("volatile", 0, pm.math.exp(b * series[:-1]), observed=series[1:])
        pm.MvNormal("process", b * np.ones(40), 0.5 + np.eye(40), observed=y)
    fit = fit_of(upc.from_pymc(model, as_posterior({"b": [0.4, 0.5]})))
    found = {name: block.predictions for name, block in fit.items() if name != "b"}
    marked = {name for name, each in found.items() if each.depends_on_past}
    assert marked == {"ar", "walk", "seasonal", "volatile", "process"}
    means = {"censored": 0.5, "mixture": 0.375, "vector": 0.5, "ar": y[-2] / 2, "walk": y[-2] + 0.5}
    assert {name: found[name].fitted()[1, -1] for name in means} == pytest.approx(means, rel=1e-5)

"""`from_pymc`: real fits, the places where a wrong answer could hide, and bad input."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import upc_widgets as upc

pm = pytest.importorskip("pymc")
pytestmark = pytest.mark.usefixtures("pm")

# The short run of a centred model has not converged, which does not matter to the arithmetic.
short_run = pytest.mark.filterwarnings("ignore:The sampler has not converged")
NAMES = list("HGFEDCBA")
QUICK = {"cores": 1, "progressbar": False, "compute_convergence_checks": False, "random_seed": 0}


def schools_model(schools, spread=5):
    with pm.Model(coords={"school": NAMES}) as model:
        mu, tau = pm.Normal("mu", 0, spread), pm.HalfCauchy("tau", 5)
        theta = pm.Normal("theta", mu, tau, dims="school")
        pm.Normal("y", theta, pm.Data("sigma", schools[1]), observed=schools[0], dims="school")
    return model


@pytest.fixture(scope="module")
def fit(pm, schools):
    with schools_model(schools) as model:
        return model, pm.sample(30, tune=30, chains=2, max_treedepth=4, nuts_sampler="pymc", **QUICK)


@short_run
def test_eight_schools_matches_scipy_by_hand(fit, schools):
    mu, tau, theta = (np.concatenate(fit[1]["posterior"][name].values) for name in ("mu", "tau", "theta"))
    uv = upc.from_pymc(*fit)
    assert {name: block.role for name, block in uv.items()} == dict.fromkeys(
        ["mu", "tau", "theta"], "parameter"
    ) | {"y": "observed"}
    np.testing.assert_allclose(uv["mu"].u[:, 0], stats.norm(0, 5).cdf(mu))
    np.testing.assert_allclose(uv["tau"].u[:, 0], stats.halfcauchy(0, 5).cdf(tau))
    np.testing.assert_allclose(uv["theta"].u, stats.norm(mu[:, None], tau[:, None]).cdf(theta))
    np.testing.assert_allclose(uv["y"].u, stats.norm(theta, schools[1]).cdf(schools[0]))
    assert list(uv["theta"].covariates["school"]) == NAMES


@short_run
def test_draws_are_thinned_evenly(fit):
    assert np.array_equal(upc.from_pymc(*fit, draws=6)["y"].z, upc.from_pymc(*fit)["y"].z[::10])
    assert upc.from_pymc(*fit, draws=999).n_draws == 60
    with pytest.raises(upc.InputError, match="draws must be"):
        upc.from_pymc(*fit, draws=0)


@short_run
def test_a_posterior_is_lined_up_by_its_dimensions_and_labels(fit):
    model, idata = fit
    posterior = idata["posterior"].to_dataset() if hasattr(idata, "children") else idata["posterior"]
    for changed in (
        posterior.sortby("school").transpose("school", ...),
        posterior.stack(sample=("chain", "draw")),
    ):
        assert np.array_equal(upc.from_pymc(model, changed)["y"].z, upc.from_pymc(*fit)["y"].z)
    with pytest.raises(upc.InputError, match='dimension "school" has "H"'):
        upc.from_pymc(model, posterior.assign_coords(school=list("STUVWXYZ")))


@short_run
def test_covariates_go_to_the_data_or_to_the_named_blocks(fit):
    frame = pd.DataFrame({"size": np.arange(8) * 10})
    for given in frame, {"size": frame["size"]}, {"y": frame}:
        uv = upc.from_pymc(*fit, covariates=given)
        assert list(uv["y"].covariates["size"]) == list(frame["size"])
        assert "size" not in uv["theta"].covariates
    assert "size" in upc.from_pymc(*fit, covariates={"theta": frame})["theta"].covariates
    with pytest.raises(upc.InputError, match='Did you mean "theta"'):
        upc.from_pymc(*fit, covariates={"thetas": frame})
    with pytest.raises(upc.InputError, match="has 5 rows"):
        upc.from_pymc(*fit, covariates=frame[:5])


def test_one_frame_goes_to_the_observed_variables_that_it_fits(as_posterior):
    with pm.Model() as model:
        mu = pm.Normal("mu")
        pm.Normal("a", mu, observed=[1.0, 2.0])
        pm.Normal("b", mu, observed=[1.0, 2.0, 3.0])
    uv = upc.from_pymc(model, as_posterior({"mu": [0.0]}), covariates={"x": [4, 5, 6]})
    assert ("x" in uv["a"].covariates, "x" in uv["b"].covariates) == (False, True)
    with pytest.raises(upc.InputError, match="fits no observed variable"):
        upc.from_pymc(model, as_posterior({"mu": [0.0]}), covariates={"x": [4]})


def test_data_changed_after_the_fit_are_refused(fit, schools):
    with schools_model(schools) as model:
        pm.set_data({"sigma": schools[1] * 2})
    with pytest.raises(upc.InputError, match=r'"sigma" are not those stored.*set_data'):
        upc.from_pymc(model, fit[1])
    with pytest.raises(upc.InputError, match='"y" are not those stored'):
        upc.from_pymc(schools_model((schools[0] + 1, schools[1])), fit[1])


def test_draws_from_a_model_with_another_prior_are_refused(fit, schools):
    with pytest.raises(upc.InputError, match="do not come from this model"):
        upc.from_pymc(schools_model(schools, spread=6), fit[1])


def test_a_fit_by_several_samplers_is_not_taken_for_another_models():
    with pm.Model() as model:
        a, b = pm.Normal("a"), pm.Normal("b")
        pm.Normal("y", a + b, observed=[1.0, 2.0])
        idata = pm.sample(10, tune=10, chains=1, step=[pm.NUTS([a]), pm.Slice([b])], **QUICK)
    assert upc.from_pymc(model, idata).n_draws == 10


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"tau": None}, 'no "tau"'),
        ({"theta": np.zeros((2, 7))}, r'"theta" has shape \(7,\), but the model needs \(8,\)'),
        ({"theta": np.zeros((2, 1))}, r'"theta" has shape \(1,\)'),
        ({"theta": np.zeros(2)}, r'"theta" has shape \(\)'),
        ({"tau": [1.0, -1.0]}, '"tau".*value -1'),
        ({"mu": [0.0, np.nan]}, '"mu" must be finite'),
    ],
)
def test_draws_that_do_not_fit_the_model_are_refused(change, message, schools, as_posterior):
    draws = {"mu": np.zeros(2), "tau": np.ones(2), "theta": np.zeros((2, 8))} | change
    with pytest.raises(upc.InputError, match=message):
        upc.from_pymc(schools_model(schools), as_posterior({k: x for k, x in draws.items() if x is not None}))


def test_arguments_of_the_wrong_kind_are_refused(fit):
    with pytest.raises(upc.InputError, match=r"must be a pymc\.Model"):
        upc.from_pymc(fit[1], fit[0])
    with pytest.raises(upc.InputError, match="no posterior"):
        upc.from_pymc(fit[0], pm.sample_prior_predictive(2, model=fit[0]))


@pytest.mark.filterwarnings("ignore:.*experimental")
def test_variables_with_named_dimensions_are_refused(as_posterior):
    with pm.Model(coords={"group": ["a", "b"]}) as model:
        pytest.importorskip("pymc.dims").Normal("x", dims="group")
    with pytest.raises(upc.InputError, match=r'pymc\.dims are not covered \("x"\)'):
        upc.from_pymc(model, as_posterior({"x": [[0.0, 1.0]]}))


def test_parents_take_their_drawn_values_and_data(as_posterior):
    with pm.Model() as model:
        mu = pm.Normal("mu")
        x = pm.Normal("x", mu, observed=[1.0, 2.0])
        pm.Normal("y", pm.Deterministic("mean", 2 * mu + x), observed=[0.0, 0.0])
    # A stale deterministic must not be read.
    uv = upc.from_pymc(model, as_posterior({"mu": [10.0, 20.0], "mean": np.zeros((2, 2))}))
    assert uv["y"].z.tolist() == [[-21, -22], [-41, -42]]


def test_far_tails_survive(as_posterior):
    with pm.Model() as model:
        eta = pm.Normal("eta", 0, 100)
        pm.Bernoulli("failure", logit_p=eta, observed=[0, 0])
        pm.Bernoulli("named", pm.Deterministic("p", pm.math.sigmoid(eta)), observed=[0, 0])
        pm.Poisson("count", 1, observed=[30, 31, 500])
    uv = upc.from_pymc(model, as_posterior({"eta": [40.0, 900.0]}))
    for name in "failure", "named":
        assert (abs(special.log_ndtr(uv[name].z) + np.array([[44], [904]])) < 4).all()
    assert (np.diff(uv["count"].z) > 0).all()
    assert 11 < uv["count"].z[0, 0] < 13


def uncovered(name):
    return pm.CustomDist(name, 0.0, logp=lambda value, mu: -((value - mu) ** 2))


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (pm.Flat, "improper.*approximate"),
        (pm.HalfFlat, "improper"),
        (uncovered, "not covered"),
        (lambda name: pm.Interpolated(name, np.array([0.0, 1, 2]), np.array([1.0, 2, 1])), "Interpolated"),
        (lambda name: pm.Normal(name, pm.Normal.dist()), "randomness"),
        (lambda name: pm.Normal(name, transform=pm.distributions.transforms.circular), "transform"),
        (
            lambda name: pm.CustomDist(
                name, 0.0, dist=lambda mu, size: pm.Normal.dist(mu, size=size), logp=lambda x, mu: -abs(x)
            ),
            "custom log density",
        ),
    ],
)
def test_a_variable_that_cannot_be_transformed_is_skipped_and_reported(make, reason, as_posterior):
    with pm.Model() as model:
        pm.Normal("y", make("odd"), observed=[1.0, 3.0])
    with pytest.warns(upc.UPCWarning, match=f'Skipped "odd".*{reason}'):
        uv = upc.from_pymc(model, as_posterior({"odd": [1.0]}))
    assert list(uv) == ["y"]
    assert uv["y"].z.tolist() == [[0, 2]]
    assert 'Skipped "odd"' in str(upc.report(uv))


def test_a_model_with_nothing_to_transform_is_refused(as_posterior):
    with pm.Model() as model:
        pm.Flat("odd")
    with pytest.raises(upc.InputError, match=r'no variable.*"odd"'):
        upc.from_pymc(model, as_posterior({"odd": [1.0]}))


def test_a_potential_warns(as_posterior):
    with pm.Model() as model:
        pm.Potential("penalty", -(pm.Normal("mu") ** 2))
    with pytest.warns(upc.UPCWarning, match='Potential "penalty"'):
        uv = upc.from_pymc(model, as_posterior({"mu": [1.0]}))
    assert "penalty" in uv.notes[0]


def test_a_custom_distribution_made_from_a_known_one(as_posterior):
    with pm.Model() as model:
        shift = pm.Normal("shift")
        pm.CustomDist(
            "y",
            shift,
            dist=lambda c, size: c + pm.math.exp(pm.Normal.dist(0, 2, size=size)),
            observed=[3.0, 5.0],
        )
    uv = upc.from_pymc(model, as_posterior({"shift": [1.0, 2.0]}))
    np.testing.assert_allclose(uv["y"].z, np.log([[2, 4], [1, 3]]) / 2, atol=1e-12)


def ordered_rows(x):
    return x[(np.diff(x) > 0).all(axis=-1)][:3000]


@pytest.mark.parametrize(
    ("make", "simulate"),
    [
        (lambda **k: pm.Normal("x", 1, 2, shape=3, **k), lambda rng: np.sort(rng.normal(1, 2, (3000, 3)))),
        (lambda **k: pm.Gamma("x", 2, 1, shape=3, **k), lambda rng: np.sort(rng.gamma(2, 1, (3000, 3)))),
        (
            lambda **k: pm.Normal("x", [0, -1, 1, 1], [1, 2, 0.5, 3], **k),
            lambda rng: ordered_rows(rng.normal([0, -1, 1, 1], [1, 2, 0.5, 3], (99000, 4))),
        ),
        (
            lambda **k: pm.Exponential("x", [3, 1, 2], **k),
            lambda rng: ordered_rows(rng.exponential([1 / 3, 1, 1 / 2], (99000, 3))),
        ),
    ],
)
def test_an_ordered_transform_changes_the_prior(make, simulate, as_posterior, least_p):
    posterior = as_posterior({"x": simulate(np.random.default_rng(0))})
    with pm.Model() as ordered:
        make(transform=pm.distributions.transforms.ordered)
    with pm.Model() as plain:
        make()
    assert least_p(upc.from_pymc(ordered, posterior)["x"].u) > 1e-4
    assert least_p(upc.from_pymc(plain, posterior)["x"].u) < 1e-20


def test_integrating_unlike_ordered_priors_agrees_with_the_closed_form(as_posterior):
    x = np.sort(np.random.default_rng(0).normal(0, 1.5, (200, 4)))
    found = []
    for mu in 0, [0, 0, 0, 1e-9]:
        with pm.Model() as model:
            pm.Normal("x", mu, shape=4, transform=pm.distributions.transforms.ordered)
        found.append(upc.from_pymc(model, as_posterior({"x": x}))["x"])
    np.testing.assert_allclose(found[0].u, found[1].u, atol=1e-3)
    np.testing.assert_allclose(found[0].z, found[1].z, atol=0.02)
    with pytest.raises(upc.InputError, match="step between ordered values"):
        upc.from_pymc(model, as_posterior({"x": x[:, ::-1]}))


def test_an_order_may_be_positive_and_falling(as_posterior, least_p):
    with pm.Model() as model:
        pm.Normal("x", shape=3, transform=pm.distributions.transforms.Ordered(positive=True, ascending=False))
    x = np.sort(abs(np.random.default_rng(0).normal(size=(3000, 3))))[:, ::-1]
    assert least_p(upc.from_pymc(model, as_posterior({"x": x}))["x"].u) > 1e-4


def test_a_transform_truncates_a_prior_and_reweights_its_parents(as_posterior):
    transforms = pm.distributions.transforms
    with pm.Model() as model:
        pm.Normal("boxed", transform=transforms.Interval(-1, 2))
        mu = pm.Normal("mu", pm.Normal("top"))
        pm.Normal("positive", mu, transform=transforms.log)
        pm.Gamma("untouched", 2, pm.HalfNormal("rate"))
    values = dict.fromkeys(["boxed", "top", "mu", "positive", "untouched", "rate"], np.array([0.5, 1.5]))
    with pytest.warns(upc.UPCWarning, match='transform on "positive" changes its prior'):
        uv = upc.from_pymc(model, as_posterior(values))
    assert set(uv) == {"boxed", "positive", "untouched", "rate"}
    x = values["mu"]
    np.testing.assert_allclose(uv["boxed"].u[:, 0], stats.truncnorm(-1, 2).cdf(x))
    np.testing.assert_allclose(uv["positive"].u[:, 0], stats.truncnorm(-x, np.inf, loc=x).cdf(x))


def test_an_order_reweights_the_parents_only_of_unlike_priors(as_posterior):
    ordered = pm.distributions.transforms.ordered
    with pm.Model() as model:
        pm.Normal("alike", 0, pm.HalfNormal("kept"), shape=2, transform=ordered)
        pm.Normal("unlike", [0, 1], pm.HalfNormal("lost"), transform=ordered)
    pairs = [[0.0, 1.0], [1.0, 2.0]]
    with pytest.warns(upc.UPCWarning, match="Skipped"):
        uv = upc.from_pymc(
            model, as_posterior({"alike": pairs, "unlike": pairs, "kept": [1, 2.0], "lost": [1, 2.0]})
        )
    assert set(uv) == {"alike", "kept"}


def test_censored_data_match_upc_censored(as_posterior):
    y, limit = np.array([0.3, 2.0, 1.0, 0.7]), np.array([2.0, 2.0, 1.0, 1.0])
    with pm.Model() as model:
        pm.Censored("y", pm.Exponential.dist(pm.HalfNormal("rate")), None, limit, observed=y)
    rate = np.array([0.5, 2.0])
    by_hand = upc.censored(y, np.where(y == limit, np.inf, y), stats.expon(scale=1 / rate[:, None]))
    uv = upc.from_pymc(model, as_posterior({"rate": rate}), seed=3)
    np.testing.assert_allclose(uv["y"].z, upc.UValues({"y": by_hand}, seed=3)["y"].z)


@pytest.mark.filterwarnings("ignore:Data in")
def test_imputed_data_keep_their_rows_and_covariates(as_posterior):
    x = np.arange(5.0)
    with pm.Model(coords={"day": list("MTWRF")}) as model:
        y = pm.Normal("y", pm.Normal("b") * x, observed=[1, np.nan, 2, np.nan, 8], dims="day")
        pm.Normal("child", y, observed=np.zeros(5))
    posterior = as_posterior({"b": [1.0, 2.0], "y_unobserved": [[5.0, 6.0], [7.0, 8.0]]})
    uv = upc.from_pymc(model, posterior, covariates={"y": {"x": x}})
    assert uv["y_observed"].z.tolist() == [[1, 0, 4], [1, -2, 0]]
    assert uv["y_observed"].covariates.to_dict("list") == {
        "day": list("MWF"),
        "x": [0, 2, 4],
        "index": [0, 2, 4],
    }
    assert uv["y_unobserved"].z.tolist() == [[4, 3], [5, 2]]
    assert list(uv["y_unobserved"].covariates["position"]) == [1, 3]
    assert uv["child"].z[1].tolist() == [-1, -7, -2, -8, -8]


@pytest.mark.filterwarnings("ignore:Data in")
def test_a_series_with_gaps_conditions_on_the_imputed_values(as_posterior):
    with pm.Model() as model:
        pm.GaussianRandomWalk("y", init_dist=pm.Normal.dist(), observed=[1, np.nan, 2, 4])
    uv = upc.from_pymc(model, as_posterior({"y_unobserved": [[0.0], [3.0]]}))
    np.testing.assert_allclose(uv["y_observed"].z, [[1, 2, 2], [1, -1, 2]])
    np.testing.assert_allclose(uv["y_unobserved"].z, [[-1], [2]])


@pytest.mark.filterwarnings("ignore:Data in")
def test_a_partly_missing_vector_is_dropped(as_posterior):
    with pm.Model() as model:
        pm.MvNormal("y", [0, 0], np.eye(2), observed=np.array([[1, np.nan], [2, 3]]))
    with pytest.warns(upc.UPCWarning, match='Skipped "y_unobserved"'):
        uv = upc.from_pymc(model, as_posterior({"y_unobserved": [[0.0]]}))
    assert uv["y_observed"].z.tolist() == [[2, 3]]


def test_a_gaussian_process_is_scored_one_conditional_after_another(as_posterior):
    x, y, lengths = np.arange(6.0)[:, None], np.array([0.1, 0.9, 1.1, 0.2, -0.5, -1]), np.array([1.0, 2.0])
    with pm.Model() as model:
        process = pm.gp.Marginal(cov_func=pm.gp.cov.ExpQuad(1, pm.HalfNormal("length")))
        process.marginal_likelihood("y", x, y, sigma=0.5, jitter=0)
    uv = upc.from_pymc(model, as_posterior({"length": lengths}), covariates={"x": x[:, 0]})
    cov = np.exp(-((x - x.T) ** 2) / (2 * lengths[:, None, None] ** 2)) + 0.25 * np.eye(6)
    np.testing.assert_allclose(uv["y"].z, np.linalg.solve(np.linalg.cholesky(cov), y), rtol=1e-6)


def test_as_many_draws_as_rows_is_not_ambiguous(as_posterior):
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mu"), [1.0, 2.0], observed=[4.0, 4.0])
    assert upc.from_pymc(model, as_posterior({"mu": [0.0, 2.0]}))["y"].z.tolist() == [[4, 2], [2, 1]]


def test_the_adapters_import_no_library_until_they_are_called():
    code = (
        "import sys, upc_widgets as upc; upc.from_pymc, upc.from_bambi, upc.from_numpyro;"
        "print({'pymc', 'pytensor', 'bambi', 'numpyro', 'jax', 'xarray', 'arviz'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"

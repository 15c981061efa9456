"""`from_bambi` on real fits. Each also checks, through the sampler's log density, the restored draws."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import upc_widgets as upc

bmb = pytest.importorskip("bambi")
pytestmark = pytest.mark.usefixtures("pm")

N = 48


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(0)
    x, g = rng.normal(50, 3, N), rng.permutation(N) % 12
    columns = {
        "y": 0.5 * x + rng.normal(size=12)[g] + rng.normal(size=N),
        "x": x,
        "g": g,
        "region": np.where(g < 5, "north", "south"),
        "kind": rng.choice(list("abc"), N),
        "grade": pd.Categorical(
            rng.choice(["low", "mid", "high", "top"], N), ["low", "mid", "high", "top"], True
        ),
        "count": rng.poisson(2, N),
        "flag": rng.integers(0, 2, N),
        "time": rng.exponential(size=N),
        "status": rng.choice(["none", "right"], N),
    }
    # The labels repeat and are out of order, so only positions can match rows.
    return pd.DataFrame(columns, index=np.arange(N)[::-1] // 2)


def fitted(model):
    quiet = {"progressbar": False, "compute_convergence_checks": False}
    return model.fit(draws=6, tune=12, chains=1, cores=1, random_seed=0, max_treedepth=2, **quiet)


def draws_of(idata, name):
    return np.concatenate(idata["posterior"][name].values)


@pytest.fixture(scope="module")
def grouped(pm, frame):
    data = frame.copy()
    data.iloc[[3, 20], data.columns.get_loc("x")] = np.nan
    data.iloc[7, data.columns.get_loc("y")] = np.nan
    data.iloc[9, data.columns.get_loc("time")] = np.nan
    model = bmb.Model("y ~ x + (1|g)", data, dropna=True, priors={"x": bmb.Prior("Normal", mu=0, sigma=2)})
    return model, fitted(model), data.dropna(subset=["x", "y"])


def test_group_effects_an_uncentred_predictor_and_dropped_rows_match_a_calculation_by_hand(grouped):
    model, idata, kept = grouped
    a, b, effects, spread, sigma = (
        draws_of(idata, name) for name in ("Intercept", "x", "1|g", "1|g_sigma", "sigma")
    )
    mean = a[:, None] + b[:, None] * kept["x"].to_numpy() + effects[:, kept["g"]]
    uv = upc.from_bambi(model, idata)
    np.testing.assert_allclose(uv["y"].z, (kept["y"].to_numpy() - mean) / sigma[:, None])
    np.testing.assert_allclose(uv["1|g_offset"].z, effects / spread[:, None])
    np.testing.assert_allclose(uv["x"].z[:, 0], b / 2)
    centred = stats.norm(*(float(x.eval()) for x in model.backend.model["Intercept"].owner.inputs[2:]))
    np.testing.assert_allclose(uv["Intercept"].u[:, 0], centred.cdf(a + b * kept["x"].mean()))
    assert len(kept) == N - 3
    assert list(uv["y"].covariates["x"]) == list(kept["x"])
    assert set(uv["y"].covariates) == {*kept, "index"}


def test_group_effects_get_the_covariates_of_their_groups(grouped):
    uv = upc.from_bambi(*grouped[:2])
    table = uv["1|g_offset"].covariates
    assert set(table) == {"g", "region", "index"}
    assert list(table["g"]) == list(range(12))
    assert list(table["region"]) == ["north"] * 5 + ["south"] * 7
    assert upc.run(uv, upc.Between("y", "1|g_offset", on="g")).n > 0


def test_only_default_priors_are_noted(grouped):
    uv = upc.from_bambi(*grouped[:2], draws=3)
    assert uv.n_draws == 3
    assert {name for name in uv if "scaled from the data" in "".join(uv[name].notes)} == {
        "Intercept",
        "sigma",
        "1|g_sigma",
    }


def test_the_draws_of_another_model_are_refused(grouped):
    model, idata, _ = grouped
    with pytest.raises(upc.InputError, match='no "kind"'):
        upc.from_bambi(bmb.Model("y ~ x + kind + (1|g)", model.data, dropna=True), idata)
    with pytest.raises(upc.InputError, match="do not come from this model"):
        upc.from_bambi(bmb.Model("y ~ x", model.data, dropna=True), idata)


def test_each_adapter_points_to_the_other(grouped):
    model, idata, _ = grouped
    with pytest.raises(upc.InputError, match="from_bambi"):
        upc.from_pymc(model, idata)
    with pytest.raises(upc.InputError, match="from_bambi"):
        upc.from_pymc(model.backend.model, idata)
    with pytest.raises(upc.InputError, match="from_pymc"):
        upc.from_bambi(model.backend.model, idata)


def test_aliases_and_a_formula_for_sigma(frame):
    model = bmb.Model(bmb.Formula("y ~ x + (kind|region)", "sigma ~ time"), frame)
    model.set_alias({"mu": {"Intercept": "a", "x": "b", "1|region": "r"}, "sigma": {"time": "t"}})
    idata = fitted(model)
    uv = upc.from_bambi(model, idata)
    model.predict(idata)
    np.testing.assert_allclose(
        uv["y"].z, (frame["y"].to_numpy() - draws_of(idata, "mu")) / draws_of(idata, "sigma")
    )
    assert {"a", "b", "r_offset"} <= set(uv)


@pytest.mark.parametrize(
    ("formula", "family", "codes"),
    [
        ("kind ~ x + region", "categorical", lambda f: f["kind"].map("abc".index)),
        ("grade ~ time", "cumulative", lambda f: f["grade"].cat.codes),
    ],
)
def test_categories_fall_in_the_steps_that_bambi_predicts(frame, formula, family, codes):
    model = bmb.Model(formula, frame, family=family)
    idata = fitted(model)
    uv = upc.from_bambi(model, idata)
    assert not uv.notes
    model.predict(idata)
    p, own = draws_of(idata, "p"), (slice(None), np.arange(N), codes(frame).to_numpy(int))
    u, top = uv[formula.split()[0]].u, p.cumsum(axis=-1)[own]
    assert ((top - p[own] - 1e-12 <= u) & (u <= top + 1e-12)).all()


def test_a_logistic_regression_matches_scipy_by_hand(frame):
    model = bmb.Model("flag ~ time", frame, family="bernoulli")
    idata = fitted(model)
    p = special.expit(
        draws_of(idata, "Intercept")[:, None] + np.outer(draws_of(idata, "time"), frame["time"])
    )
    by_hand = upc.UValues({"flag": upc.observed(frame["flag"].to_numpy(), stats.bernoulli(p))}, seed=5)
    np.testing.assert_allclose(upc.from_bambi(model, idata, seed=5)["flag"].z, by_hand["flag"].z)


def test_censored_times_lie_above_their_limits(frame):
    model = bmb.Model("censored(time, status) ~ 1", frame, family="exponential", link="log")
    idata = fitted(model)
    uv = upc.from_bambi(model, idata)
    (name,) = (name for name in uv if uv[name].role == "observed")
    at_time = stats.expon(scale=np.exp(draws_of(idata, "Intercept"))[:, None]).cdf(frame["time"])
    exact = (frame["status"] == "none").to_numpy()
    np.testing.assert_allclose(uv[name].u[:, exact], at_time[:, exact])
    assert (uv[name].u[:, ~exact] > at_time[:, ~exact]).all()
    assert not any(getattr(check, "on", None) in ("status", "time") for check in upc.default_checks(uv))


def test_the_parts_of_an_outcome_are_not_covariates(frame, as_posterior):
    model = bmb.Model("I(y - x - time) ~ x", frame)
    uv = upc.from_bambi(model, as_posterior({"Intercept": [0.0], "x": [1.0], "sigma": [1.0]}))
    assert set(frame) - set(uv["I(y - x - time)"].covariates) == {"y", "time"}

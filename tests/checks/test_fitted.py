"""Dependence on fitted values, and on other covariates that vary by draw."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import upc_widgets as upc
from benchmarks import _prediction_models as models

LEVEL, SPREAD = (upc.Dependence("y", ".fitted", aspect=aspect) for aspect in ("level", "spread"))


def fit(model, draws=60, seed=0, **fault):
    return upc.UValues({"y": model(np.random.default_rng(seed), draws, **fault)})


def mixed(draws=100):
    rng = np.random.default_rng(0)
    group = np.repeat(np.arange(100), 3)
    y = rng.normal(rng.normal(size=100)[group])
    return y, rng.normal(np.bincount(group, y) / 4, 0.5, (draws, 100))[:, group]


@pytest.mark.parametrize(
    "model",
    [models.normal, models.mixed, models.poisson, models.binary, models.sampled(models.mixed, 3)],
    ids=["normal", "mixed", "poisson", "binary", "simulated"],
)
def test_one_draw_is_uniform_on_a_true_model(model):
    for p in models.one_draw_p_values(model, [LEVEL, SPREAD], 150):
        assert stats.kstest(p, "uniform").pvalue > 0.001


def test_planted_faults_are_found():
    curved = upc.run(fit(models.normal, curve=1.0), LEVEL)
    assert curved.verdict == "misfit"
    assert "where the fitted value is" in curved.reading
    funnel = upc.run(fit(models.mixed, funnel=0.8), SPREAD)
    assert funnel.verdict == "misfit"
    assert "the fitted value is" in funnel.reading
    assert upc.run(fit(models.binary, curve=-2.0), SPREAD).verdict == "misfit"


def test_each_draw_is_tested_against_its_own_row():
    rng = np.random.default_rng(1)
    y, mu = rng.normal(size=80), rng.normal(size=(5, 80))
    state, keep = rng.integers(3, size=(5, 80)), np.arange(80) >= 20
    uv = upc.UValues({"y": upc.observed(y, stats.norm(mu), covariates={"eta": 2 * mu, "state": state})})
    u, where = uv["y"].u[:, keep], {"index": slice(20, None)}
    rho = [stats.spearmanr(a, b).statistic for a, b in zip(u, mu[:, keep], strict=True)]
    for on in (".fitted", "eta"):
        for test in ("spearman", stats.spearmanr):
            np.testing.assert_allclose(
                upc.run(uv, upc.Dependence("y", on, test=test, where=where)).statistics, rho
            )
    h = [
        stats.kruskal(*(a[b == k] for k in range(3))).statistic
        for a, b in zip(u, state[:, keep], strict=True)
    ]
    result = upc.run(uv, upc.Dependence("y", "state", test="kruskal_wallis", where=where))
    np.testing.assert_allclose(result.statistics, h)
    assert list(uv["y"].covariates) == ["index"]


def test_ties_do_not_let_the_order_of_rows_in():
    y = np.random.default_rng(0).normal(np.tile(np.linspace(-2, 2, 200), 2))
    uv = upc.UValues({"y": upc.observed(y, stats.norm(np.repeat([[0, 1e-3]] * 20, 200, axis=1)))})
    assert upc.run(uv, LEVEL).verdict == "no evidence"


def test_the_defaults_end_with_what_varies():
    y, mu = mixed(5)
    by_draw = {"eta": mu**3, "flat": np.ones_like(mu), "residual": y - mu}
    uv = upc.UValues(
        {"y": upc.observed(y, stats.norm(mu), covariates=by_draw), "z": upc.observed(y, stats.norm())}
    )
    eta = [upc.Dependence("y", "eta", aspect=aspect) for aspect in ("level", "spread")]
    assert upc.default_checks(uv)[-5:] == [upc.Lag("z"), LEVEL, SPREAD, *eta]
    with pytest.warns(upc.UPCWarning, match='"residual" is made from the outcome'):
        upc.run(uv, upc.Dependence("y", "residual"))
    assert upc.default_checks(uv.without_covariates("y", "eta"))[-1] == SPREAD


def test_chunks_and_thinning_give_the_same_numbers():
    y, mu = mixed(30)
    y = np.random.default_rng(0).poisson(np.exp(y))

    def blocks_for(draws):
        return {"y": upc.observed(y, stats.poisson(np.exp(mu[draws])), covariates={"eta": mu[draws]})}

    uv = upc.UValues(blocks_for(slice(None)))
    whole, chunked = upc.report(uv), upc.report_in_chunks(blocks_for, 30, chunk=7, progress=False)
    assert {LEVEL, upc.Dependence("y", "eta"), upc.Frequency("y", 0)} < {r.check for r in chunked}
    for one, other in zip(whole, chunked, strict=True):
        np.testing.assert_array_equal(one.p_draws, other.p_draws)
        assert one.reading == other.reading
        np.testing.assert_array_equal(upc.run(uv.thin(10), one.check).p_draws, one.p_draws[::3])


def test_chunks_survive_fitted_values_that_vary_in_only_some():
    y, mu = mixed(10)
    mu[5:] = 0
    report = upc.report_in_chunks(
        lambda draws: {"y": upc.observed(y, stats.norm(mu[draws]))}, 10, chunk=5, progress=False
    )
    assert any("vary in only some chunks" in note for note in report.notes)


def test_averaged_fitted_values_are_warned_of():
    y, mu = mixed()
    uv = upc.UValues({"y": upc.observed(y, stats.norm(mu))})
    for column in (mu.mean(axis=0), np.median(mu, axis=0), 3 + 2 * mu.mean(axis=0)):
        with pytest.warns(upc.UPCWarning, match='"pred" looks like fitted values averaged.*".fitted"'):
            upc.run(uv.with_covariates("y", {"pred": column}), upc.Dependence("y", "pred"))


def test_a_strong_predictor_is_not_mistaken_for_them():
    rng = np.random.default_rng(0)
    for others in (0, 1, 2, 8) * 5:
        x = np.c_[np.ones(100), rng.normal(size=(100, 1 + others))]
        y = rng.normal(5 * x[:, 1])
        block = upc.observed(y, stats.norm(models._regression(rng, x, y, 100, 10)), covariates={"x": x[:, 1]})
        with warnings.catch_warnings(action="error"):
            assert upc.run(upc.UValues({"y": block}), upc.Dependence("y", "x")).n == 100


@pytest.mark.parametrize("name", ["fitted", ".fitted"])
def test_a_users_own_column_keeps_its_meaning(name):
    y, mu = mixed(5)
    x = np.random.default_rng(3).normal(size=300)
    uv = upc.UValues({"y": upc.observed(y, stats.norm(mu), covariates={name: x, "x": x})})
    assert upc.run(uv, upc.Dependence("y", name)).p == upc.run(uv, upc.Dependence("y", "x")).p
    assert len(set(upc.default_checks(uv))) == len(upc.default_checks(uv))


def test_a_series_is_called_approximate():
    assert "approximate" in upc.run(fit(models.autoregression(0.5, 80)), LEVEL).notes[0]
    assert upc.run(fit(models.normal), LEVEL).notes == ()


def test_a_random_walk_has_no_default_check_of_level():
    assert upc.default_checks(fit(models.autoregression(0.5, 200)))[-2:] == [LEVEL, SPREAD]
    walk = fit(models.autoregression(1, 200))
    assert upc.default_checks(walk)[-2:] == [upc.Lag("y"), SPREAD]
    assert "random walk" in upc.run(walk, LEVEL).notes[1]


def test_means_that_are_slow_to_integrate_are_left_to_be_asked_for():
    shape = np.random.default_rng(0).uniform(1, 2, (600, 200))
    uv = upc.UValues({"y": upc.observed(stats.gompertz(shape[0]).rvs(random_state=0), stats.gompertz(shape))})
    assert LEVEL not in upc.default_checks(uv)
    assert LEVEL in upc.default_checks(uv.thin(2))


def test_changing_the_callers_array_changes_nothing():
    y, mu = mixed(5)
    uv = upc.UValues({"y": upc.observed(pd.Series(y).mask(y > 2), stats.norm(mu))}).with_covariates(
        "y", {"eta": mu}
    )
    before = [result.p for result in upc.report(uv)]
    mu[:] = 0
    assert [result.p for result in upc.report(uv)] == before


def test_bad_input():
    y, mu = mixed(5)
    uv = upc.UValues({
        "y": upc.observed(y, stats.norm(mu)),
        "flat": upc.observed(y, stats.norm()),
        "u": upc.precomputed(stats.norm.cdf(mu)),
        "mu": upc.parameter(mu, stats.norm()),
    })  # fmt: skip
    for check, message in [
        (upc.Dependence("u", ".fitted"), "needs predictions.*upc.observed"),
        (upc.Dependence("mu", ".fitted"), "a parameter has none"),
        (upc.Dependence("flat", ".fitted"), "constant"),
        (upc.Dependence("y", "fitted"), 'Did you mean ".fitted"'),
        (upc.Dependence("y", (".fitted", "index")), "Test it alone"),
        (upc.Dependence("y", ".fitted", test="mann_whitney"), "does not suit"),
        (upc.Uniformity("y", where={".fitted": slice(0, 1)}), "cannot select"),
    ]:
        with pytest.raises(upc.InputError, match=message):
            upc.run(uv, check)
    for wrong in (mu.T, mu[:3], mu[:, :7]):
        with pytest.raises(upc.InputError, match=r'"eta" has shape.*\(5, 300\)'):
            uv.with_covariates("y", {"eta": wrong})

"""`uv.rows`, `Extreme`'s table, and blocks made from simulations."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import upc_widgets as upc

# Draws at evenly spaced quantiles, which leave no Monte Carlo error.
SHARES = (np.random.default_rng(0).permutation(4000)[:, None] + 0.5) / 4000


def test_rows_match_the_normal_closed_form():
    index = pd.Index(list("abcde"), name="who")
    frame = pd.DataFrame({"x": [0.0, 1, 2, 3, 4], "z": list("ppqqq"), "z_": 1, "lower": 2}, index)
    y = pd.Series([1.0, np.nan, 2, 9, 4], index)
    mu = stats.norm(1, 0.5).ppf(SHARES) + frame["x"].to_numpy()
    uv = upc.UValues({"y": upc.observed(y, stats.norm(mu, 2), covariates=frame)})
    rows, mean = uv.rows("y"), np.array([1, 3, 4, 5])
    assert list(rows) == ["observed", "predicted", "lower", "upper", "z", "x", "z__", "z_", "lower_", "index"]
    pd.testing.assert_series_equal(rows["observed"], y.dropna(), check_names=False)
    np.testing.assert_allclose(rows["predicted"], mean)
    np.testing.assert_allclose(
        rows[["lower", "upper"]].T, stats.norm(mean, 4.25**0.5).interval(0.9), atol=1e-3
    )
    np.testing.assert_allclose(rows["z"], (y.dropna() - mean) / 2, atol=1e-12)
    pd.testing.assert_frame_equal(uv.rows("y", where={"z": "q", "x": slice(3, None)}), rows.loc[["d", "e"]])
    rows.loc["a", ["observed", "x"]] = -1.0
    assert uv.rows("y").loc["a", ["observed", "x"]].tolist() == [1, 0]


def test_rows_match_the_gamma_poisson_closed_form():
    rate = stats.gamma(6, scale=[0.5, 5, 500]).ppf(SHARES)
    rows = upc.UValues({"y": upc.observed([1, 30, 3000], stats.poisson(rate))}).rows("y")
    exact = stats.nbinom(6, 1 / (1 + np.array([0.5, 5, 500])))
    np.testing.assert_allclose(rows["predicted"], exact.mean(), rtol=1e-3)
    np.testing.assert_array_equal(rows[["lower", "upper"]].T, exact.interval(0.9))


def test_rows_match_pymcs_posterior_predictive():
    pm, az = pytest.importorskip("pymc"), pytest.importorskip("arviz")
    x = np.linspace(-1, 1, 4)
    with pm.Model() as model:
        mu = pm.Normal("a") + x
        pm.StudentT("t", nu=6, mu=mu, sigma=2, observed=x)
        pm.ZeroInflatedNegativeBinomial("zinb", psi=0.7, mu=pm.math.exp(mu), alpha=3, observed=[0, 1, 2, 3])
        pm.TruncatedNormal("cut", mu, 2, lower=0, observed=x + 2)
        pm.MvNormal("vector", mu, np.eye(4) + 0.5, observed=[x, -x])
        draws = {"a": np.random.default_rng(0).normal(1, 0.3, (1, 3000))}
        fit = az.from_dict(draws) if az.__version__ < "1" else az.from_dict({"posterior": draws})
        drawn = pm.sample_posterior_predictive(fit, random_seed=0, progressbar=False).posterior_predictive
    uv = upc.from_pymc(model, fit)
    for name in ("t", "zinb", "cut", "vector"):
        rows, y = uv.rows(name), drawn[name].to_numpy().reshape(3000, -1)
        assert (np.abs(rows["predicted"] - y.mean(axis=0)) < 4 * y.std(axis=0) / 3000**0.5).all()
        for end, share in (("lower", 0.05), ("upper", 0.95)):
            assert ((y < rows[end].to_numpy()).mean(axis=0) < share + 0.016).all()
            assert ((y <= rows[end].to_numpy()).mean(axis=0) > share - 0.016).all()


def test_censored_and_unordered_rows():
    law = upc.distributions.Categorical([0.2, 0.5, 0.3], labels=["car", "bus", "bike"])
    uv = upc.UValues({
        "t": upc.censored([1, 2, -np.inf, 3], [1, np.inf, 0.5, 4], stats.norm(2)),
        "mode": upc.observed([2, 0], law),
    })  # fmt: skip
    assert uv.rows("t")["observed"].tolist() == [1, 2, 0.5, 3.5]
    assert uv.rows("t")["censored"].tolist() == ["no", "right", "left", "interval"]
    assert uv.rows("mode")[["observed", "predicted"]].to_numpy().tolist() == [["bike", "bus"], ["car", "bus"]]


def test_rows_need_predictions():
    uv = upc.UValues({"u": upc.precomputed([[0.5]]), "mu": upc.parameter([0.0], stats.norm())})
    with pytest.raises(upc.InputError, match=r"needs predictions.*upc\.observed"):
        uv.rows("u")
    with pytest.raises(upc.InputError, match="a parameter has none"):
        uv.rows("mu")


def test_extreme_gives_the_value_its_prediction_and_its_covariates():
    covariates = {"site": list("abc"), "p": [0.5, 1.25, 2.0]}
    block = upc.observed(
        [10.0, 95.5, 31.0], stats.norm([[10, 19, 30], [10, 21, 30]], 3), covariates=covariates
    )
    result = upc.run(
        upc.UValues({"y": block, "mu": upc.parameter([0, 1], stats.norm())}), upc.Extreme(("mu", "y"))
    )
    assert "what the model predicts (observed 95.5, predicted 20; site = b, p = 1.25): " in result.reading
    worst = result.elements.iloc[0]
    assert worst[["element", "observed", "predicted", "site", "p_"]].tolist() == ["y[1]", 95.5, 20, "b", 1.25]


def test_a_simulated_u_value_is_a_randomised_rank():
    replicates = np.tile(np.array([1, 2, 2, 2, 5])[None, :, None], (3000, 1, 4))
    uv = upc.UValues({"y": upc.simulated([0, 2, np.nan, 9], replicates)})
    for u, (start, width) in zip(uv["y"].u.T, [(0, 1), (1, 4), (5, 1)], strict=True):
        assert stats.kstest(u, stats.uniform(start / 6, width / 6).cdf).pvalue > 0.001
    replicates[:] = 0
    np.testing.assert_allclose(uv.rows("y")[["predicted", "lower", "upper"]], [[2.4, 1, 5]] * 3)


def test_a_simulator_shows_a_fault_and_no_fitted_values_that_are_only_noise():
    rng = np.random.default_rng(0)
    uv = upc.UValues({"y": upc.simulated(rng.normal(0, 2, (20, 10)), rng.normal(size=(30, 40, 20, 10)))})
    assert upc.run(uv, upc.Uniformity("y", test="dispersion")).verdict == "misfit"
    assert upc.Dependence("y", ".fitted") not in upc.default_checks(uv)


def test_replicates_of_the_wrong_shape():
    for shape in [(10, 4), (10, 4, 7), (10, 0, 4), (2, 10, 7, 4)]:
        with pytest.raises(upc.InputError, match=r"\(draws, simulations, 4\)"):
            upc.simulated(np.zeros(4), np.zeros(shape))
    for bad in (np.nan, np.inf):
        with pytest.raises(upc.InputError, match="replicate"):
            upc.UValues({"y": upc.simulated([0.0], [[[1.0], [bad]]])})

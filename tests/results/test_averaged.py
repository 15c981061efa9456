"""`combine="averaged"` and `result.visible`, against the exact tests of a normal regression."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import signal, special, stats

import upc_widgets as upc
from upc_widgets.stats._averaged import Components, averaged_test, chi2_log_tail

N = 200


def covariates(rng):
    x = rng.normal(size=N)
    return pd.DataFrame(
        {
            "x": x,
            "had": rng.permutation(N) % 2,
            "near": 0.8 * x + 0.6 * rng.normal(size=N),
            "half": rng.permutation(N) % 2,
            "five": pd.Categorical(rng.permutation(N) % 5),
            "forty": pd.Categorical(rng.permutation(N) % 40),
            "east": rng.uniform(size=N),
            "north": rng.uniform(size=N),
        }
    )


def regression(rng, shift=lambda data: 0, draws=300):
    """Exact draws under a flat prior."""
    data = covariates(rng)
    x = np.column_stack([np.ones(N), data["x"], data["had"]])
    y = x @ [1, 1, 1] + shift(data) + rng.normal(size=N)
    centre, (squares,), *_ = np.linalg.lstsq(x, y)
    sigma = np.sqrt(squares / rng.chisquare(N - 3, (draws, 1)))
    beta = centre + sigma * rng.normal(size=(draws, 3)) @ np.linalg.cholesky(np.linalg.inv(x.T @ x)).T
    return data, x, y, beta @ x.T, sigma


def u_values(rng, shift=lambda data: 0, draws=300):
    data, _, y, mean, sigma = regression(rng, shift, draws)
    other = upc.precomputed(np.tile(rng.uniform(size=N), (draws, 1)))
    with warnings.catch_warnings(action="ignore"):
        return upc.UValues({"y": upc.observed(y, stats.norm(mean, sigma), covariates=data), "other": other})


CHECKS = [
    upc.Contrast("y", {"half": 1}),
    upc.Contrast("y", {"half": 1}, test="kolmogorov_smirnov"),
    upc.Dependence("y", "near", test="spearman"),
    upc.Dependence("y", "near"),
    upc.Dependence("y", "five"),
    upc.Dependence("y", "forty"),
    upc.Dependence("y", "x", aspect="spread"),
    upc.Dependence("y", ".fitted"),
    upc.Lag("y"),
    upc.Uniformity("y"),
    upc.Between("y", "other"),
    upc.Spatial("y", ("east", "north")),
]


@pytest.fixture(scope="module")
def null_p():
    rng = np.random.default_rng(0)
    reports = (upc.report(u_values(rng, draws=150), CHECKS, combine="averaged") for _ in range(200))
    return np.array([[result.p for result in report] for report in reports])


@pytest.mark.parametrize("place", range(len(CHECKS)), ids=map(repr, CHECKS))
def test_it_is_uniform_on_a_true_model(null_p, place):
    assert stats.kstest(null_p[:, place], "uniform").pvalue > 0.01 / len(CHECKS)


def test_it_agrees_with_the_t_test_for_adding_a_covariate():
    rng, ours, exact = np.random.default_rng(1), [], []
    for _ in range(20):
        data, x, y, mean, sigma = regression(rng, lambda data: 0.3 * data["half"], draws=1000)
        wider = np.column_stack([x, data["half"]])
        beta, (squares,), *_ = np.linalg.lstsq(wider, y)
        exact.append(abs(beta[-1]) / np.sqrt(squares / (N - 4) * np.linalg.inv(wider.T @ wider)[-1, -1]))
        uv = upc.UValues({"y": upc.observed(y, stats.norm(mean, sigma), covariates=data)})
        ours.append(-special.ndtri(upc.run(uv, upc.Dependence("y", "half"), combine="averaged").p / 2))
    np.testing.assert_allclose(ours, exact, atol=0.35)


def test_visible_is_the_share_that_the_model_has_not_fitted():
    uv = u_values(np.random.default_rng(2), draws=2000)
    assert upc.run(uv, upc.Dependence("y", "half")).visible > 0.95
    assert upc.run(uv, upc.Dependence("y", "had")).visible < 0.1
    assert upc.run(uv, upc.Uniformity("y", test="location")).visible < 0.1
    # Its correlation with x is 0.8.
    assert upc.run(uv, upc.Dependence("y", "near", test="spearman")).visible == pytest.approx(0.36, abs=0.1)


@pytest.mark.parametrize("chance", [0.5, 0.07])
def test_visible_for_binary_data_matches_its_closed_form(chance):
    rng = np.random.default_rng(3)
    y = rng.permutation(1000) < 1000 * chance
    block = upc.observed(
        y, stats.bernoulli(np.full((2000, 1), chance)), covariates={"g": np.arange(1000) % 2}
    )
    share = stats.norm.pdf(stats.norm.ppf(chance)) ** 2 / (chance * (1 - chance))
    visible = upc.run(upc.UValues({"y": block}), upc.Dependence("y", "g")).visible
    assert visible == pytest.approx(share, abs=0.08)


def test_zeros_are_calibrated_and_found():
    rng, p = np.random.default_rng(4), []
    for extra in [0.0] * 200 + [0.2]:
        y = rng.poisson(2, N) * (rng.uniform(size=N) >= extra)
        law = stats.poisson(rng.gamma(y.sum(), 1 / N, (150, 1)))
        with warnings.catch_warnings(action="ignore"):
            uv = upc.UValues({"y": upc.observed(y, law)}, seed=rng)
        p.append(upc.run(uv, upc.Frequency("y", 0), combine="averaged").p)
    assert stats.kstest(p[:-1], "uniform").pvalue > 0.001
    assert p[-1] < 0.01


def test_the_verdict_goes_by_p_alone():
    uv = u_values(np.random.default_rng(5), lambda data: 0.4 * data["half"])
    result = upc.run(uv, CHECKS[0], combine="averaged")
    assert result.p < result.p_bound
    between = np.sqrt(result.p * result.p_bound)
    assert upc.run(uv, CHECKS[0], combine="averaged", alpha=between).verdict == "misfit"
    assert upc.run(uv, CHECKS[0], combine="averaged", alpha=result.p / 2).verdict == "no evidence"
    assert result.p_interval[0] <= result.p <= result.p_interval[1] < 10 * result.p
    assert pickle.loads(pickle.dumps(result)).visible == result.visible


@pytest.mark.parametrize(
    "check", [upc.Extreme("y"), upc.Scan("y", "x"), upc.Uniformity("y", test=lambda u: u[0])], ids=repr
)
def test_a_check_with_no_averaged_form_uses_the_bound_and_says_so(check):
    report = upc.report(u_values(np.random.default_rng(6), draws=100), [check], combine="averaged")
    (result,) = report
    assert result.p == result.p_bound
    assert result.visible is None
    assert any("no averaged form" in note for note in report.notes)


def test_few_rows_use_the_bound():
    uv = u_values(np.random.default_rng(7))
    result = upc.run(uv, upc.Lag("y", where={"index": slice(0, 10)}), combine="averaged")
    assert result.p == result.p_bound
    assert "needs 20 rows" in result.notes[-1]


def test_a_fault_in_a_fitted_direction_is_not_lost():
    rng = np.random.default_rng(8)
    law = stats.norm(rng.normal(0, 1.2 / np.sqrt(N), (500, 1)), 1)
    uv = upc.UValues({"y": upc.observed(rng.normal(1, 1, N), law)})
    result = upc.run(uv, upc.Uniformity("y", test="location"), combine="averaged")
    assert result.visible == 0
    assert result.p <= result.p_bound < 1e-10


def test_chunks_give_the_same_numbers():
    data, _, y, mean, sigma = regression(np.random.default_rng(9), lambda data: 0.3 * data["half"], draws=90)
    checks = [*(check for check in CHECKS if not isinstance(check, upc.Between)), upc.Extreme("y")]

    def blocks_for(draws):
        return {"y": upc.observed(y, stats.norm(mean[draws], sigma[draws]), covariates=data)}

    whole = upc.report(upc.UValues(blocks_for(slice(None))), checks, combine="averaged")
    chunked = upc.report_in_chunks(blocks_for, 90, checks, chunk=40, combine="averaged", progress=False)
    np.testing.assert_allclose(chunked.table["p"], whole.table["p"], rtol=1e-9)
    assert [r.visible for r in chunked] == pytest.approx([r.visible for r in whole])


def test_the_explorer_uses_and_exports_it():
    uv = u_values(np.random.default_rng(10))
    explorer, scope = upc.explore(uv, CHECKS[0], combine="averaged", name="uv"), {"uv": uv}
    exec(explorer.to_code(), scope)
    assert scope["report"].results[0].p == explorer.result.p == upc.run(uv, CHECKS[0], combine="averaged").p


def test_p_values_alone_cannot_be_averaged():
    with pytest.raises(upc.InputError, match="needs the u-values"):
        upc.combine([0.1, 0.2], "averaged")


def test_slowly_mixing_draws_raise_no_more_alarms():
    rng, p = np.random.default_rng(11), []
    for _ in range(1000):
        walk = signal.lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], rng.normal(size=(600, 1)), axis=0)[100:]
        p.append(averaged_test(Components(np.sqrt(0.4) * rng.normal() + np.sqrt(0.6) * walk)).p)
    assert stats.binomtest(int(np.sum(np.array(p) < 0.05)), 1000, 0.05, "greater").pvalue > 0.01


def test_the_log_tail_goes_on_where_the_tail_underflows():
    for chi2 in (10, 1000, 1e4, 1e6):
        assert chi2_log_tail(chi2, 1) == pytest.approx(np.log(2) + special.log_ndtr(-np.sqrt(chi2)), rel=1e-6)
        assert chi2_log_tail(chi2, 2) == pytest.approx(-chi2 / 2)

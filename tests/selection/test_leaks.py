"""Columns made from the outcome are left out of the default list, and honest ones stay."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import upc_widgets as upc
from tests.selection.frames import left_out, of, with_derived, with_strong_predictors

N = 300


def notes(uv):
    return " ".join(upc.report(uv).notes)


def test_a_derived_column_is_told_from_its_partner():
    mistaken = 0
    for seed in range(100):
        uv, derived = with_derived(seed)
        if (found := left_out(uv)) != {derived}:
            # Then the data cannot tell the two apart, and the one that stays must be harmless.
            mistaken += 1
            assert len(found) == 1, seed
            assert upc.run(uv, upc.Dependence("y", derived)).p > 1e-3, seed
    assert mistaken <= 3


def test_strong_predictors_stay():
    assert [seed for seed in range(80) if left_out(with_strong_predictors(seed))] == []


def test_strong_predictors_that_the_model_lacks_stay():
    rng = np.random.default_rng(0)
    a, b = rng.uniform(10, 50, (2, N)).round(1)
    for sd in (1e-4, 0.003, 0.2, 2):
        for mean in (a + b, a * b / 30, 30 * a / b):
            y = rng.normal(mean, sd)
            assert not left_out(of(y, stats.norm(y.mean(), y.std()), a=a, b=b))


@pytest.mark.parametrize("rate", [0.3, 3, 300])
@pytest.mark.parametrize("has_offset", [True, False])
def test_an_exposure_stays_whether_or_not_the_model_has_it(rate, has_offset):
    rng = np.random.default_rng(1)
    hours = rng.uniform(1, 10, N).round(1)
    y = rng.poisson(rate * hours)
    law = stats.poisson(rate * hours if has_offset else y.mean())
    assert left_out(of(y, law, rate=y / hours, hours=hours, minutes=60 * hours)) == {"rate"}
    assert left_out(of(y, law, a=y / hours, b=hours)) == {"a"}


@pytest.mark.parametrize("has_baseline", [True, False])
def test_a_baseline_stays_whether_or_not_the_model_has_it(has_baseline):
    rng = np.random.default_rng(2)
    before = rng.normal(80, 10, N)
    y = rng.normal(before, 3)
    law = stats.norm(before, 3) if has_baseline else stats.norm(y.mean(), y.std())
    assert left_out(of(y, law, change=y - before, before=before)) == {"change"}


def test_all_that_is_made_from_successes_and_trials_goes():
    rng = np.random.default_rng(3)
    size = rng.integers(8, 30, N)
    y = rng.binomial(size, 0.3)
    made = {
        "a": y / size,
        "b": size - y,
        "c": y / (size - y),
        "d": (100 * y / size).round(),
        "e": 2 * y - size,
    }
    uv = of(y, stats.binom(size, 0.3), size=size, **made)
    assert left_out(uv) == set(made)
    assert '"a" is a ratio of the outcome to "size"' in notes(uv)
    with pytest.warns(upc.UPCWarning, match="rejects any model"):
        upc.run(uv, upc.Dependence("y", "b"))


def test_both_parts_of_a_total_go():
    boys, girls = np.random.default_rng(4).poisson([[20], [12]], (2, N))
    assert left_out(of(boys + girls, stats.poisson(32), boys=boys, girls=girls)) == {"boys", "girls"}


def test_a_table_whose_every_column_was_rounded_last():
    rng = np.random.default_rng(5)
    area = rng.uniform(2, 9, N)
    y = rng.normal(10 * area, 5)
    uv = of(y.round(1), stats.norm(10 * area, 5), a=area.round(2), b=(y / area).round(2))
    assert left_out(uv) == {"b"}


def test_dates_sparse_columns_and_rare_events():
    rng = np.random.default_rng(6)
    start = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(300, size=N), "D")
    stay = rng.poisson(40, N) * rng.integers(1, 4, N)
    assert left_out(of(stay, stats.nbinom(5, 0.06), a=start, b=start + pd.to_timedelta(stay, "D"))) == {"b"}
    hours = rng.uniform(1, 10, 20_000)
    for rate, kept in ((0.0005, 1), (2, 0.02)):
        y = rng.poisson(rate * hours)
        made = np.where(rng.random(y.size) < kept, y / hours, np.nan)
        assert left_out(of(y, stats.poisson(rate * hours), a=hours, b=made)) == {"b"}


def test_a_column_that_fixes_a_binary_outcome():
    rng = np.random.default_rng(7)
    x = rng.normal(size=N)
    chance = special.expit(4 * x)
    yes = rng.random(N) < chance
    made = {
        "vote": np.where(yes, "yes", rng.choice(["no", "abstain", "zero"], N)),
        "code": np.where(yes, 2, rng.choice([1, 3, 9], N)),
        "when": np.where(yes, x + rng.normal(size=N), np.nan),
    }
    uv = of(yes, stats.bernoulli(chance), x=x.round(2), band=pd.cut(x, 6).astype(str), **made)
    assert left_out(uv) == set(made)
    assert '"vote" is a column that fixes the outcome' in notes(uv)


def test_a_column_that_fixes_the_censoring_status():
    rng = np.random.default_rng(8)
    event, limit = rng.exponential(size=(2, N))
    died, time = event < limit, np.minimum(event, limit)
    columns = {
        "status": np.where(died, "died", rng.choice(["alive", "moved"], N)),
        "ward": rng.integers(4, size=N),
    }
    uv = upc.UValues(
        {"y": upc.censored(time, np.where(died, time, np.inf), stats.expon(), covariates=columns)}
    )
    assert left_out(uv) == {"status"}
    assert "fixes the censoring status" in notes(uv)


def test_functions_of_the_outcome_that_are_not_monotone():
    rng = np.random.default_rng(9)
    y, k = rng.normal(size=N), rng.poisson(5, N)
    assert left_out(of(y, stats.norm(), square=y**2, x=rng.normal(size=N))) == {"square"}
    assert left_out(of(k, stats.poisson(5), is_even=k % 2 == 0, x=rng.random(N) < 0.5)) == {"is_even"}


def test_a_treatment_that_parts_the_outcome_is_told_from_a_threshold():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        treated = rng.random(N) < 0.4
        y = rng.normal(12 * treated)
        assert left_out(of(y, stats.norm(), treated=treated, high=y > 12, low=y < 0.5)) == {"high", "low"}


@pytest.mark.parametrize("k", [2, 5, 40])
def test_components_of_a_vector(k):
    rng = np.random.default_rng(10)
    x, cov = rng.normal(size=N), 0.3 * np.eye(k) + 0.7
    y = 5 * x[:, None] + rng.multivariate_normal(np.zeros(k), cov, N)
    made = {"first": y[:, 0], "last": 2.54 * y[:, -1], "mean": y.mean(axis=1)}
    if k < 8:
        made |= {"gap": y[:, 1] - y[:, 0], "big": y[:, 1] > 1, "rounded": y[:, 0].round(1)}
    law = upc.distributions.MultivariateNormal(5 * x[None, :, None] * np.ones(k), cov)
    for uv in (of(y, law, x=x, **made), of(y, stats.norm(5 * x[None, :, None]), x=x, **made)):
        assert left_out(uv) == set(made)
    assert '"first" is a component of the outcome' in notes(uv)


def test_the_last_component_has_no_score_and_goes_too():
    rng = np.random.default_rng(11)
    trials, shares = rng.integers(10, 60, N), np.array([0.2, 0.3, 0.5])
    y = rng.multinomial(trials, shares)
    law, made = upc.distributions.Multinomial(trials[None], shares), dict(zip("abc", y.T, strict=True))
    assert left_out(of(y, law, **made)) == left_out(of(y, law, trials=trials, **made)) == set(made)
    y = rng.dirichlet([2, 3, 5], N)
    made = dict(zip("abc", y.T, strict=True))
    assert left_out(of(y, upc.distributions.Dirichlet([2, 3, 5]), trials=trials, **made)) == set(made)


def test_columns_of_no_use_to_a_formula_do_no_harm():
    rng = np.random.default_rng(12)
    y = rng.normal(size=40)
    odd = {
        "huge": rng.normal(size=40) * 1e300,
        "tiny": rng.normal(size=40) * 1e-310,
        "infinite": np.where(rng.random(40) < 0.5, np.inf, rng.normal(size=40)),
        "signs": rng.choice([-np.inf, np.inf], 40),
        "big": rng.integers(2**62, size=40) // 2 * 2,
        "zeros": np.where(np.arange(40) < 2, 1.5, 0.0),
        "nullable": pd.array([None, *rng.integers(9, size=39)], "Int64"),
    }
    assert not left_out(of(y, stats.norm(), **odd))


def test_a_partner_stays_when_the_model_misses_its_effect_on_the_spread():
    rng = np.random.default_rng(13)
    hours = rng.uniform(1, 10, 2000).round(1)
    y = rng.poisson(3 * hours)
    assert left_out(of(y, stats.norm(3 * hours, 4), a=y - hours, b=hours)) == {"a"}

"""Reports, their default checks, their verdicts, and budgets over rounds."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import upc_widgets as upc
from tests.checks.models import normal_fit, of_u, uniform


def covariates_tested(uv):
    return {check.on for check in upc.default_checks(uv) if isinstance(check, upc.Dependence)}


def constant(p):
    return upc.Uniformity("y", test=lambda u: p)


def test_default_checks_are_those_of_the_method():
    rng = np.random.default_rng(0)
    effects = upc.precomputed(rng.uniform(size=(2, 5)), role="parameter", covariates={"k": [1, 1, 2, 2, 2]})
    uv = upc.UValues({**normal_fit(rng.normal(size=20), {"x": rng.normal(size=20)}, 2), "a": effects})
    both = [("y", "x"), ("y", "index"), ("a", "k")]
    assert set(upc.default_checks(uv)) == {
        *(upc.Extreme(name) for name in uv),
        *(upc.Dependence(*pair, aspect=aspect) for pair in both for aspect in ("level", "spread")),
        *(upc.Uniformity("a"), upc.Uniformity("y"), upc.Uniformity("y", test="dispersion"), upc.Lag("y")),
    }


@pytest.mark.parametrize("n", [1, 2, 5, 6, 13])
def test_every_default_check_runs_on_one_draw_of_few_rows(n):
    report = upc.report(normal_fit(np.random.default_rng(n).normal(size=n), draws=1))
    assert report.table["p"].between(0, 1, inclusive="right").all()


def test_a_whole_data_frame_is_screened():
    rng = np.random.default_rng(1)
    time, limit = rng.exponential(size=200), rng.uniform(0.5, 3, size=200)
    frame = pd.DataFrame(
        {"time": np.minimum(time, limit), "event": time < limit, "age": rng.normal(size=200)}
    )
    left_out = {
        "log_time": np.log(frame["time"]),
        "rate": 1 / frame["time"],
        "band": pd.qcut(frame["time"], 3, ["short", "middling", "long"]).astype(str),
        "status": frame["event"].map({True: "died", False: "alive"}),
        "patient_id": rng.permutation(9000)[:200],
        "record": np.arange(200) + 1,
        "name": [f"P{i}" for i in range(200)],
        "study": "A",
        "empty": np.nan,
    }
    frame = frame.assign(**left_out, year=rng.permutation(200) + 1800, ward=rng.choice(list("abc"), 200))
    upper = frame["time"].where(frame["event"], np.inf)
    uv = upc.UValues({"y": upc.censored(frame["time"], upper, stats.expon(), covariates=frame)})
    assert covariates_tested(uv) == {"age", "year", "ward", "index"}
    notes = " ".join(upc.report(uv).notes)
    assert all(f'"{name}" is' in notes for name in [*left_out, "time", "event"])
    for check in (upc.Dependence("y", "log_time"), upc.Uniformity("y", where={"event": True})):
        with pytest.warns(upc.UPCWarning, match="rejects any model"):
            assert "rejects any model" in upc.run(uv, check).notes[0]


def test_a_binary_outcome_is_told_from_a_covariate_that_predicts_it():
    rng = np.random.default_rng(2)
    exposed = rng.random(300) < 0.5
    y = exposed & (rng.random(300) < 0.6)
    columns = {"exposed": exposed, "answer": np.where(y, "yes", "no"), "healthy": ~y}
    uv = upc.UValues({"y": upc.observed(y, stats.bernoulli(0.3), covariates=columns)})
    assert covariates_tested(uv) == {"exposed", "index"}


@pytest.mark.parametrize("keys", [["y"], ["group", "y"]])
@pytest.mark.parametrize("ascending", [True, False])
def test_rows_sorted_by_the_outcome_get_no_order_checks(keys, ascending):
    rng = np.random.default_rng(3)
    frame = pd.DataFrame({"y": rng.normal(size=90), "group": rng.integers(3, size=90), "t": rng.random(90)})
    frame = frame.sort_values(keys, ascending=ascending)
    uv = normal_fit(frame["y"], frame)
    assert covariates_tested(uv) == {"group", "t"}
    assert upc.Lag("y") not in upc.default_checks(uv)
    with pytest.warns(upc.UPCWarning, match="sorted by the outcome"):
        upc.run(uv, upc.Lag("y"))
    assert upc.run(uv, upc.Lag("y", order="t")).notes == ()


def test_rounded_data_sorted_by_group_show_no_false_dependence():
    rng, group = np.random.default_rng(4), np.repeat(np.arange(20), 20)
    checks = [upc.Lag("y"), *(upc.Dependence("y", on, test="hoeffding") for on in ("group", "index"))]
    checks += [upc.Dependence("y", "group"), upc.Contrast("y", {"group": 0})]
    fits = [normal_fit(rng.normal(size=400).round(), {"group": group}, 1, rng) for _ in range(200)]
    for check in checks:
        assert stats.kstest([upc.run(uv, check).p_draws[0] for uv in fits], "uniform").pvalue > 1e-4
    assert any("upc.censored" in note for note in upc.report(fits[0]).notes)


def test_many_short_series_with_repeated_times():
    rng, subject = np.random.default_rng(5), np.repeat(np.arange(200), 3)
    order = rng.permutation(600)
    columns = {"subject": subject[order], "day": rng.integers(4, size=600)}
    y = (rng.normal(size=200)[subject] + rng.normal(size=600))[order] / 2**0.5
    result = upc.run(normal_fit(y, columns), upc.Lag("y", order="day", within="subject"))
    assert (result.n, result.verdict) == (400, "misfit")
    assert "ordered at random" in result.notes[0]


def test_the_three_verdicts_follow_the_two_p_values():
    uv = uniform(1000, 3)
    verdicts = [upc.run(uv, constant(p)).verdict for p in (0.004, 0.02, 0.06)]
    assert verdicts == ["misfit", "suspect", "no evidence"]
    assert upc.run(uv, constant(0.06), alpha=0.1).verdict == "suspect"
    report = upc.report(uv, [constant(0.06), constant(0.004), constant(0.0001)])
    assert list(report.table["verdict"]) == ["no evidence", "suspect", "misfit"]
    np.testing.assert_allclose(report.table["p_adjusted"], [0.06, 0.008, 0.0003])


def test_a_report_keeps_its_order_and_displays_worst_first():
    uv = upc.examples.penguins(draws=100)
    checks = [upc.Uniformity("y"), upc.Dependence("y", "species"), upc.Dependence("y", "sex")]
    report = upc.report(uv, checks, adjust="bh", combine="harmonic")
    assert list(report.table.columns) == [
        *("check", "test", "n", "p", "p_adjusted", "p_bound", "p_bound_adjusted", "p_calibrated"),
        *("effect", "verdict"),
    ]
    assert [result.check for result in report.results] == checks
    assert list(report.table["p"]) == [upc.run(uv, check, combine="harmonic").p for check in checks]
    np.testing.assert_allclose(report.table["p_adjusted"], stats.false_discovery_control(report.table["p"]))
    for text in (str(report), report._repr_html_()):
        assert text.index("y by sex") < text.index("y by species") < text.index("y, uniformity")
    assert "nothing to report" in str(upc.report(uv, []))


def test_names_stay_text_in_a_reports_html():
    name = '<img src=x onerror="alert(1)">'
    html = upc.report(of_u(np.linspace(0.01, 0.99, 40), **{name: [name] * 20 + ["b"] * 20}))._repr_html_()
    assert "<img" not in html
    assert "&lt;img" in html


def test_alpha_spending_splits_its_total_and_then_refuses():
    uv, budget = uniform(1, 3), upc.AlphaSpending(0.2, [0.15, 0.05])
    assert budget.report(uv, [upc.Dependence("y", "nothing")]).results[0].verdict == "not run"
    assert budget.remaining == 0.2
    assert [budget.report(uv, [constant(0.1)]).results[0].verdict for _ in range(2)] == [
        "misfit",
        "no evidence",
    ]
    assert [(one.alpha, one.rejected) for one in budget.history] == [(0.15, True), (0.05, False)]
    assert budget.remaining == 0
    with pytest.raises(upc.InputError, match="spent"):
        budget.report(uv, [constant(0.1)])
    with pytest.raises(upc.InputError, match="add up to at most"):
        upc.AlphaSpending(0.1, [0.06, 0.06])


def test_alpha_investing_pays_its_bid_or_earns_alpha():
    uv, budget = uniform(1, 3), upc.AlphaInvesting(0.1)
    levels = [budget.report(uv, [constant(p)]).alpha for p in (0.5, 0.001, 0.5)]
    np.testing.assert_allclose(levels, [0.05 / 1.05, 0.025 / 1.025, 0.075 / 1.075])
    np.testing.assert_allclose([one.remaining for one in budget.history], [0.05, 0.15, 0.075])

"""Each kind of fault is named when planted, none is named when none is, and the sentences are true."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import signal, special, stats

import upc_widgets as upc
from benchmarks._planted import COORDINATES, FAULTS, STRONG, simulate
from tests.diagnosis.fits import fit, frame, named
from upc_widgets.diagnosis.kinds import KINDS


@pytest.mark.parametrize("name", FAULTS)
def test_a_planted_fault_comes_first(name):
    fault, rng = FAULTS[name], np.random.default_rng(0)
    for model in dict.fromkeys(
        [fault.models[0], "poisson" if "poisson" in fault.models else fault.models[0]]
    ):
        diagnosis = upc.diagnose(simulate(model, name, STRONG, 400, rng), coordinates=COORDINATES)
        first = diagnosis.findings[0]
        assert (first.kind, set(first.on)) == (fault.kind, set(fault.on)), diagnosis
        assert first.p < 0.05
        assert first.term is None or first.term in first.remedy
        assert first.plot().to_dict()["layer"]


def test_the_benchmark_plants_every_kind():
    assert {fault.kind for fault in FAULTS.values()} == {kind.KIND for kind in KINDS}


def test_true_models_seldom_get_a_finding():
    rng = np.random.default_rng(1)
    models = ["normal", "mixed", "poisson", "logistic"] * 20
    found = [bool(upc.diagnose(simulate(model, None, 0, 150, rng, 200)).findings) for model in models]
    assert stats.binomtest(sum(found), len(found), 0.05, "greater").pvalue > 0.01


def numbers(text):
    return [float(number) for number in re.findall(r"(?<![\w.])-?\d+(?:\.\d+)?", text.replace(",", ""))]


def test_a_missing_factor_is_sized_in_the_datas_units():
    rng, data = frame()
    y = 1000 + 50 * data["x"] + 80 * (data["sex"] == "male") + 20 * rng.normal(size=300)
    (finding,) = upc.diagnose(fit(y, data[["x"]], data)).findings
    errors = y - np.polyval(np.polyfit(data["x"], y, 1), data["x"])
    assert (finding.kind, finding.on, finding.term) == ("term", ("sex",), "sex")
    assert "too low where sex is male" in finding.reading or "too low where it is male" in finding.reading
    assert numbers(finding.reading) == pytest.approx([errors[data["sex"] == "male"].mean()] * 2, abs=1)
    assert finding.check == upc.Dependence("y", "sex")
    assert finding.check in [result.check for result in finding.explains]


@pytest.mark.parametrize(
    ("effect", "word", "term"),
    [
        (lambda dose: 2 * np.log(dose), "concave", "log(dose)"),
        (lambda dose: -2 * np.log(dose), "convex", "log(dose)"),
        (lambda dose: 2 * np.sin(2.5 * np.log(dose)), "not a straight line", "bs(dose"),
    ],
)
def test_a_curve_is_given_its_shape(effect, word, term):
    rng, data = frame()
    first = upc.diagnose(fit(effect(data["dose"]) + rng.normal(size=300), data[["dose"]], data)).findings[0]
    assert (first.kind, first.on) == ("curve", ("dose",))
    assert word in first.reading
    assert first.term.startswith(term)


@pytest.mark.parametrize(("sign", "word"), [(1, "a U"), (-1, "a bump")])
def test_an_effect_that_turns_round_is_called_so(sign, word):
    rng, data = frame()
    (finding,) = upc.diagnose(fit(sign * data["w"] ** 2 + rng.normal(size=300), data[["x"]], data)).findings
    assert word in finding.reading


def test_a_covariate_that_overlaps_the_model_is_sized_by_its_own_slope():
    rng, data = frame()
    data["near"] = 10 * (data["x"] + 0.4 * rng.normal(size=300))
    y = 0.3 * data["near"] + rng.normal(size=300)
    (finding,) = upc.diagnose(fit(y, data[["x"]], data)).findings
    exact = np.linalg.lstsq(np.column_stack([np.ones(300), data[["x", "near"]]]), y)[0][-1]
    assert "rises by" in finding.reading
    assert numbers(finding.reading) == pytest.approx([exact], abs=0.006)


def test_a_missing_covariate_with_a_curve_is_one_finding():
    rng, data = frame()
    y = 2 * data["w"] + 0.5 * data["w"] ** 2 + rng.normal(size=300)
    assert named(upc.diagnose(fit(y, data[["x"]], data))) == [("curve", "w")]


def test_two_faults_get_two_findings_and_a_warning_on_the_second():
    rng, data = frame(500)
    y = data["x"] + 1.5 * data["w"] + np.exp(0.5 * data["x"]) * rng.normal(size=500)
    diagnosis = upc.diagnose(fit(y, data[["x"]], data))
    assert named(diagnosis) == [("term", "w"), ("spread", "x")]
    assert diagnosis.findings[1].term == "sigma ~ x"
    assert any("refit" in note for note in diagnosis.notes)
    assert any("new data" in note and "alpha budget" in note for note in diagnosis.notes)


def test_a_covariate_and_its_twin_are_both_named():
    rng, data = frame()
    data["twin"] = data["w"] + 0.02 * rng.normal(size=300)
    (finding,) = upc.diagnose(fit(data["w"] + rng.normal(size=300), data[["x"]], data)).findings
    (other,) = {"w", "twin"} - set(finding.on)
    assert f"cannot tell this from an effect of {other}" in finding.reading


def test_a_plain_proxy_is_not_offered_as_a_rival():
    rng, data = frame()
    data["proxy"] = 0.7 * data["w"] + 0.7 * rng.normal(size=300)
    (finding,) = upc.diagnose(fit(data["w"] + rng.normal(size=300), data[["x"]], data)).findings
    assert finding.on == ("w",)
    assert "proxy" not in finding.reading


def test_what_the_model_has_is_never_proposed():
    """Gross over-dispersion bends ranks, which must not bring back the model's own terms."""
    rng, data = frame(1000)
    mean = np.exp(3 + data["x"] + (data["sex"] == "male"))
    y = rng.negative_binomial(0.7, 0.7 / (0.7 + mean))
    found = named(upc.diagnose(fit(y, data[["x", "sex"]], data, "poisson")))
    assert found[0] == ("dispersion",)
    assert not {("term", "x"), ("term", "sex")} & set(found)


def test_whole_numbers_are_tried_as_group_codes():
    rng, data = frame()
    data["site"] = rng.permutation(300) % 25 + 100
    y = data["x"] + rng.normal(size=25)[data["site"] - 100] + rng.normal(size=300)
    (finding,) = upc.diagnose(fit(y, data[["x"]], data)).findings
    assert (finding.kind, finding.term) == ("group", "(1|site)")
    assert upc.run(fit(y, data[["x"]], data), finding.check).verdict == "misfit"


def test_a_fault_in_data_and_effects_is_one_finding():
    rng = np.random.default_rng(0)
    group = np.arange(1200) // 2
    data = pd.DataFrame({"g": [f"g{code}" for code in group], "v": rng.normal(size=600)[group]})
    y = 0.5 * data["v"] + 0.5 * rng.normal(size=600)[group] + rng.normal(size=1200)
    # The exact posterior of the effects, for known variances.
    means = (y.groupby(group).sum() / 4).to_numpy()
    effects = means + 0.5 * rng.normal(size=(300, 600))
    blocks = {
        "effects": upc.parameter(effects, stats.norm(0, 0.5**0.5), covariates=data.iloc[::2]),
        "y": upc.observed(y, stats.norm(effects[:, group]), covariates=data),
    }
    assert named(upc.diagnose(upc.UValues(blocks))) == [("term", "v")]


def test_a_trait_of_the_groups_in_whole_numbers_is_not_taken_for_their_names():
    rng, data = frame()
    codes = pd.factorize(data["site"])[0]
    data["pupils"] = rng.permutation(900)[codes] + 100
    y = data["pupils"] / 100 + 0.3 * rng.normal(size=20)[codes] + rng.normal(size=300)
    first = upc.diagnose(fit(y, data[["x"]], data, group="site")).findings[0]
    assert (first.block, first.kind, first.on) == ("effects", "term", ("pupils",))


def test_a_covariate_that_effects_hide_gets_a_note():
    rng, data = frame()
    codes = pd.factorize(data["site"])[0]
    y = rng.normal(size=20)[codes] + rng.normal(size=300)
    uv = fit(y, data[["x"]], data.assign(height=rng.normal(size=20)[codes]), group="site")
    notes = upc.diagnose(uv.without_covariates("effects", ["height"])).notes
    assert any('hide any fault in "height"' in note for note in notes)
    assert not any("hide any fault" in note for note in upc.diagnose(uv).notes)


@pytest.mark.parametrize(
    ("draw", "family", "expected", "words"),
    [
        (
            lambda r: r.negative_binomial(2, 1 / 3, 400),
            "poisson",
            "dispersion",
            "over-dispersion.*negative bin",
        ),
        (lambda r: r.binomial(8, 0.6, 400), "poisson", "dispersion", "under-dispersion"),
        (lambda r: r.poisson(4, 400) * (r.uniform(size=400) > 0.3), "poisson", "zeros", "zero inflation"),
        (lambda r: (y := r.poisson(1.2, 2000))[y > 0][:400], "poisson", "zeros", "too few zeros.*truncated"),
        (lambda r: r.binomial(20, r.beta(3, 3, 400)), "binomial", "dispersion", "beta-binomial"),
        (lambda r: r.gamma(3, size=400) * (r.uniform(size=400) > 0.3), "normal", "zeros", "hurdle"),
        (lambda r: r.gamma(2, size=400), "normal", "skew", "to the right.*gamma"),
        (lambda r: -r.gamma(2, size=400), "normal", "skew", "to the left"),
        (lambda r: r.standard_t(3, 400), "normal", "tails", "heavier.*Student's t"),
        (lambda r: r.normal(4 * (r.uniform(size=400) > 0.5)), "normal", "tails", "two humps"),
        (lambda r: r.normal(size=400) + 900 * (np.arange(400) == 17), "normal", "outliers", r"y\[17\]"),
    ],
)
def test_the_remedy_fits_the_family(draw, family, expected, words):
    rng, data = frame(400)
    first = upc.diagnose(fit(draw(rng), data[["x"]], data, family, trials=20)).findings[0]
    assert first.kind == expected
    assert re.search(words, f"{first.reading} {first.remedy}")


def test_a_single_date_is_the_time_and_row_order_is_weak_evidence():
    rng, data = frame()
    y = signal.lfilter([1], [1, -0.6], rng.normal(size=300))
    (by_row,) = upc.diagnose(fit(y, data[["x"]], data)).findings
    assert (by_row.kind, by_row.on) == ("serial", ())
    assert "sorted by something" in by_row.reading
    assert not upc.diagnose(fit(y, data[["x"]], data), ignore=["index"]).findings

    order = rng.permutation(300)
    dated = data.assign(day=pd.date_range("2020-01-01", periods=300)).iloc[order]
    assert named(upc.diagnose(fit(y[order], dated[["x"]], dated))) == [("serial", "day")]


def test_series_within_groups_are_found_with_or_without_their_name():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"person": np.repeat(list("abcde"), 80), "visit": np.tile(np.arange(80), 5)})
    y = signal.lfilter([1], [1, -0.6], rng.normal(size=(5, 80))).ravel()
    order = rng.permutation(400)
    uv = fit(y[order], data[["person"]].iloc[order], data.iloc[order])
    for options in ({"within": "person"}, {}):
        (finding,) = upc.diagnose(uv, time="visit", **options).findings
        assert finding.check == upc.Lag("y", order="visit", within="person")


@pytest.mark.parametrize(("step", "length", "peak"), [("D", 7, "Saturday"), ("h", 24, "05:00")])
def test_weekly_and_daily_cycles_name_their_peak(step, length, peak):
    rng, data = frame(336)
    data["when"] = pd.date_range("2024-01-01", periods=336, freq=step)
    y = 3 * np.exp(2 * np.cos(2 * np.pi * (np.arange(336) - 5) / length)) + rng.normal(size=336)
    first = upc.diagnose(fit(y, data[["x"]], data)).findings[0]
    assert first.kind == "season"
    assert re.search(f"too low (on|around) {peak}", first.reading)


def test_an_unordered_outcome_names_the_category():
    rng, data = frame(600)
    chances = special.softmax(np.column_stack([0 * data["w"], 1.2 * data["w"], 0 * data["w"]]), axis=1)
    y = (rng.uniform(size=(600, 1)) > chances.cumsum(axis=1)).sum(axis=1)
    law = upc.distributions.Categorical(rng.dirichlet(np.bincount(y), (300, 1)), ordered=False)
    (finding,) = upc.diagnose(upc.UValues({"y": upc.observed(y, law, covariates=data)})).findings
    assert (finding.kind, finding.on) == ("term", ("w",))
    assert "chance of 1 " in finding.reading


def test_noise_with_a_sharp_floor_is_not_taken_for_a_changing_spread():
    rng, data = frame()
    fits = (fit(data["x"] + rng.exponential(size=300), data[["x", "w"]], data, draws=100) for _ in range(20))
    assert sum(("spread" in [finding.kind for finding in upc.diagnose(uv)]) for uv in fits) <= 1


def test_rounding_does_not_choose_between_cells_that_mirror_each_other():
    """Once `x` is set aside, the four cells of a balanced design are off by exactly as much."""
    data = pd.DataFrame({"site": np.repeat(["north", "south"], 100), "feed": np.tile(["hay", "oats"], 100)})
    both = (data["site"] == "south") & (data["feed"] == "oats")
    for seed in range(10):
        rng = np.random.default_rng(seed)
        data["x"] = rng.normal(size=len(data))
        y = rng.normal(2 * data["x"] + 3 * both)
        diagnosis = upc.diagnose(fit(y, data[["site", "feed"]], data))
        assert named(diagnosis)[:2] == [("term", "x"), ("interaction", "site", "feed")]
        assert re.search(
            r"site is north and feed is hay, the model is \S+ too low", diagnosis.findings[1].reading
        )

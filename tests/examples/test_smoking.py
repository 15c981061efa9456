"""The smoking study. Tests on the real data and its JAGS draws skip where those are absent."""

import contextlib
import functools
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import upc_widgets as upc
from upc_widgets.examples import _cohort, _person_effects, _smoking

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
FILE = DATA / "smoking.txt"
needs_data = pytest.mark.skipif(not FILE.exists(), reason="the real smoking data are not here")

BY_WAVE = upc.Dependence("y", "wave", test="hoeffding")
ROUND_ONE = [BY_WAVE, *(upc.Dependence(block, on) for block in ("y", "alpha") for on in ("sex", "parsmk"))]
EFFECTS = upc.Uniformity("alpha")


def jags_draws(model):
    with np.load(DATA / f"smoking_model{model}.npz") as draws:
        return dict(draws)


@functools.cache
def real_p_values(model, seeds):
    frame, draws, checks = upc.examples.smoking_data(FILE), jags_draws(model), [*ROUND_ONE, EFFECTS]
    reports = (upc.report(_smoking.from_draws(frame, draws, seed), checks) for seed in range(seeds))
    # The chain of model 3 drifts: its precision for the non-smokers falls from 20 to 0.2.
    with pytest.warns(upc.UPCWarning, match="R-hat") if model == 3 else contextlib.nullcontext():
        p = np.array([[result.p for result in report] for report in reports])
    return dict(zip(checks, p.T, strict=True))


@needs_data
@pytest.mark.parametrize(
    ("model", "check", "expected"),
    [
        (1, upc.Dependence("alpha", "sex"), 0.71),
        (1, upc.Dependence("alpha", "parsmk"), 7.9e-11),
        (2, upc.Dependence("alpha", "parsmk"), 0.64),
        (2, EFFECTS, 0.16),
        (3, EFFECTS, 0.30),
    ],
    ids=str,
)
def test_figures_for_the_effects(model, check, expected):
    """The seed plays no part in these. The tolerance is for rounding to two digits."""
    p = real_p_values(model, 5 if model < 3 else 1)[check]
    assert p == pytest.approx(expected, rel=0.035, abs=0)


@needs_data
@pytest.mark.parametrize(
    ("model", "check", "low", "high"),
    [
        (1, BY_WAVE, 3e-11, 2e-8),
        (1, upc.Dependence("y", "sex"), 0.09, 0.66),
        (1, upc.Dependence("y", "parsmk"), 0.007, 0.06),
        (2, BY_WAVE, 0.08, 0.80),
    ],
    ids=str,
)
def test_figures_for_the_answers(model, check, low, high):
    """The ranges are a prototype's over seeds, which the median of ours must lie in."""
    assert low <= np.median(real_p_values(model, 5)[check]) <= high


@needs_data
@pytest.mark.parametrize("model", [2, 3])
def test_our_fit_agrees_with_jags(model):
    diagnostics = pytest.importorskip("numpyro.diagnostics")
    frame = upc.examples.smoking_data(FILE)
    data = frame["smkreg"].to_numpy(), _cohort.predictors(frame), _smoking._person(frame)
    ours = _person_effects.sample_posterior(model, *data, 400, np.random.default_rng(0))
    smokes = frame.groupby("newid")["smkreg"].mean().to_numpy()

    def summaries(draws):
        groups = (smokes == 0, (smokes > 0) & (smokes < 1), smokes == 1)
        chance = special.expit(draws["alpha"].astype(float))
        return np.column_stack([draws["beta"], *(chance[:, group].mean(axis=1) for group in groups)])

    a, b = summaries(ours), summaries(jags_draws(model))
    error = np.sqrt(sum(s.var(axis=0) / diagnostics.effective_sample_size(s[None]) for s in (a, b)))
    assert np.abs((a.mean(axis=0) - b.mean(axis=0)) / error).max() < 4


def test_effects_are_drawn_from_their_conditional_posterior():
    x, y = np.array([[-1.0, 0.5], [0.0, 0.5], [1.0, 0.5]] * 2), np.array([0, 1, 1, 0, 0, 0])
    person, draws = np.repeat([0, 1], 3), 4000
    fixed = {"mu": [-4.0, 1.0], "tau": [4.0, 0.1], "pi": 0.3, "beta": [0.7, 1.1]}
    shared = {name: np.array([value] * draws) for name, value in fixed.items()}
    patterns = _person_effects._Patterns.of(y, x, person)
    effects = _person_effects._sample_effects(patterns, shared, np.random.default_rng(0))

    grid = np.linspace(-25, 25, 20_001)
    for j in (0, 1):
        chance = special.expit(grid[:, None] + x[person == j] @ fixed["beta"])
        likelihood = stats.bernoulli.pmf(y[person == j], chance).prod(axis=1)
        parts = likelihood * [0.7 * stats.norm.pdf(grid, -4, 0.5), 0.3 * stats.norm.pdf(grid, 1, 10**0.5)]
        cdf = integrate.cumulative_trapezoid(parts.sum(axis=0), grid, initial=0)
        assert stats.kstest(np.interp(effects["alpha"][:, j], grid, cdf / cdf[-1]), "uniform").pvalue > 0.0025
        assert stats.binomtest(effects["z"][:, j].sum(), draws, parts[1].sum() / parts.sum()).pvalue > 0.0025


def test_without_a_file_the_cohort_is_simulated_and_says_so():
    pytest.importorskip("numpyro")
    uv = upc.examples.smoking(draws=100)
    assert (uv.n_draws, uv["y"].z.shape[1], uv["alpha"].z.shape[1]) == (100, 8730, 1760)
    report = upc.report(uv, ROUND_ONE)
    assert "SIMULATED" in str(report)
    assert {BY_WAVE, upc.Dependence("alpha", "parsmk")} <= {result.check for result in report.misfits}


@pytest.fixture
def small_file(tmp_path):
    frame = upc.examples.smoking_data().query("newid <= 200")
    frame = frame.assign(sex=(frame["sex"] == "F").astype(int)).rename(columns={"sex": "sex(1=F)"})
    frame.to_csv(tmp_path / "smoke_pub.dat", sep="\t", index=False)
    return tmp_path / "smoke_pub.dat"


def test_a_file_is_read_as_given(small_file):
    expected = upc.examples.smoking_data().query("newid <= 200")
    pd.testing.assert_frame_equal(upc.examples.smoking_data(small_file), expected)


def test_a_pickled_simulator_fits_its_own_data(small_file):
    pytest.importorskip("numpyro")
    simulate = pickle.loads(pickle.dumps(upc.examples.smoking_simulator(3, small_file, draws=50)))
    uv = simulate(np.random.default_rng(0))
    assert set(uv) == {"mu", "tau", "pi", "z", "alpha", "beta", "y"}
    assert uv["alpha"].z.shape == (50, 200)
    assert upc.report(uv, alpha=0.01).misfits == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "No such file"),
        ("", "smoke_pub.dat"),
        ("newid sex wave\n1 0 1\n", 'no column "parsmk", "smkreg"'),
        ("newid sex parsmk wave smkreg\n1 F 0 1 0\n", "not numbers"),
        ("newid sex parsmk wave smkreg\n1 0 0 1 2\n", "0 or 1"),
        ("newid sex parsmk wave smkreg\n1 0 0 1 0\n", "two values"),
        ("newid sex parsmk wave smkreg\n1 0 0 1 0\n1 0 1 2 0\n", "changes within a person"),
    ],
)
def test_a_wrong_file_is_refused(tmp_path, text, message):
    if text is not None:
        (tmp_path / "data").write_text(text)
    with pytest.raises(upc.InputError, match=message):
        upc.examples.smoking(path=tmp_path / "data")

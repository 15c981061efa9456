"""Each check finds the defect that it is named for, and says the right thing about it."""

import numpy as np
import pytest
from scipy import signal, stats

import upc_widgets as upc
from tests.checks.models import normal_fit

N = 600
RNG = np.random.default_rng(0)
NOISE, X, EAST, NORTH = RNG.normal(size=N), RNG.uniform(size=N), RNG.uniform(size=N), RNG.uniform(size=N)
SEX, SITE = RNG.choice(["F", "M"], N), RNG.choice(["a", "b", "c"], N)
COLUMNS = {"x": X, "sex": SEX, "site": SITE, "east": EAST, "north": NORTH}
WAVE = np.exp(np.sin(np.arange(N) / 15))

DEFECTS = [
    (upc.Extreme("y"), NOISE + 9 * (np.arange(N) == 17), "y[17] lies far above"),
    (upc.Extreme("mu"), NOISE - 7, "mu lie far below what its prior expects"),
    (upc.Uniformity("y"), NOISE * 1.6, "too little variation"),
    (upc.Uniformity("y"), RNG.standard_t(1.5, N).clip(-9, 9) / 2.2, "tails are too light"),
    (upc.Uniformity("y"), RNG.exponential(size=N), "skew to the right"),
    (upc.Uniformity("y"), np.where(X < 0.1, -5, NOISE), "pile up at zero"),
    (upc.Uniformity("y", test="kolmogorov_smirnov"), NOISE * 0.5, "too much variation"),
    (upc.Uniformity("y", test="cramer_von_mises"), NOISE * 0.5, "too much variation"),
    (upc.Uniformity("y", test="dispersion"), NOISE * 1.3, "too little variation"),
    (upc.Uniformity("y", test="location", where={"sex": "F"}), NOISE + (SEX == "F"), "predicts too low"),
    (upc.Dependence("y", "sex"), NOISE + (SEX == "F"), "higher where sex is F"),
    (upc.Dependence("y", "site"), NOISE - (SITE == "b"), "lower where site is b"),
    (upc.Dependence("y", "x"), NOISE + 4 * X**4, "higher where x is 0.7"),
    (upc.Dependence("y", "x", test="spearman"), NOISE + 4 * X**4, "higher where x is 0.7"),
    (
        upc.Dependence("y", "sex", aspect="spread"),
        NOISE * (1 + (SEX == "M")),
        "more spread out where sex is M",
    ),
    (upc.Dependence("y", ("x", "sex")), NOISE + 3 * (X - 0.5) * np.where(SEX == "F", 1, -1), " and sex is "),
    (
        upc.Contrast("y", {"x": slice(0.2, 0.4)}),
        NOISE - (np.abs(X - 0.3) < 0.1),
        "lower where x is 0.2 to 0.4",
    ),
    (
        upc.Contrast("y", {"site": "a"}, test="kolmogorov_smirnov"),
        NOISE * (0.5 + 2 * (SITE == "a")),
        "spread",
    ),
    (upc.Lag("y"), signal.lfilter([1], [1, -0.5], NOISE), "positive autocorrelation"),
    (upc.Lag("y", 2, test="spearman"), signal.lfilter([1], [1, 0, 0.5], NOISE), "negative autocorrelation"),
    (upc.Lag("y", aspect="spread"), NOISE * WAVE**2, "Large deviations cluster"),
    (upc.Scan("y", "x"), NOISE + 1.5 * (np.abs(X - 0.5) < 0.06), "higher where x is 0.4"),
    (upc.Spatial("y", ("east", "north")), NOISE + np.sin(9 * EAST) * np.sin(9 * NORTH), "pattern in space"),
]


@pytest.mark.parametrize(("check", "y", "words"), DEFECTS, ids=[repr(row[0]) for row in DEFECTS])
def test_a_planted_defect_is_found_and_explained(check, y, words):
    result = upc.run(normal_fit(y, COLUMNS), check)
    assert result.verdict == "misfit"
    assert words in result.reading
    assert result.p_interval[0] <= result.p <= result.p_interval[1]


@pytest.mark.parametrize("check", dict.fromkeys(row[0] for row in DEFECTS), ids=repr)
def test_with_no_defect_p_values_are_uniform(check):
    # Independent rows stand for one draw from each of 2000 true models.
    u = np.random.default_rng(1).uniform(size=(2000, N))
    uv = upc.UValues({"mu": upc.precomputed(u[:, 0]), "y": upc.precomputed(u, covariates=COLUMNS)})
    assert stats.kstest(upc.run(uv, check).p_draws, "uniform").pvalue > 1e-4


def test_between_finds_a_link_from_group_effects_to_data():
    rng = np.random.default_rng(2)
    group, effect = rng.integers(40, size=N), rng.normal(size=40)

    def check(y):
        blocks = {
            "y": upc.observed(y, stats.norm(), covariates={"group": group}),
            "effect": upc.parameter(effect[None], stats.norm(), covariates={"group": np.arange(40)}),
        }
        return upc.run(upc.UValues(blocks), upc.Between("y", "effect", on="group"))

    linked = check(0.9 * NOISE - 0.4 * effect[group])
    assert (linked.verdict, linked.n) == ("misfit", N)
    assert "y fall as those of effect rise" in linked.reading
    assert check(NOISE).p > 1e-3


def test_a_function_is_a_test():
    uv = normal_fit(NOISE + X, COLUMNS, draws=5)

    def pearson(u, x):
        return stats.pearsonr(u, x)

    result = upc.run(uv, upc.Dependence("y", "x", test=pearson, where={"sex": "F"}))
    expected = stats.pearsonr(uv["y"].u[:, SEX == "F"], X[SEX == "F"], axis=1)
    np.testing.assert_allclose(result.p_draws, expected.pvalue)
    np.testing.assert_allclose(result.statistics, expected.statistic)
    assert result.test == "pearson"
    assert upc.run(uv, upc.Uniformity("y", test=lambda u: 0.0)).p == pytest.approx(1e-300, abs=0)
    for wrong in (np.nan, 2.0, "small", None, (0.1, 0.2)):
        with pytest.raises(upc.InputError, match=r"draw 0\. It must return one p-value"):
            upc.run(uv, upc.Uniformity("y", test=lambda u, wrong=wrong: wrong))

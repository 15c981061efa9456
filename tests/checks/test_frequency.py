"""`Frequency`, against exact sums, true models and planted faults."""

from itertools import permutations

import numpy as np
import pytest
from scipy import special, stats

import upc_widgets as upc
from benchmarks import _prediction_models as models
from upc_widgets.distributions import Categorical, Hurdle, Multinomial
from upc_widgets.results._result import evidence_of
from upc_widgets.stats._poisson_binomial import count_scores

ZEROS = upc.Frequency("y", 0)


@pytest.mark.parametrize(
    ("n", "centre", "tolerance"), [(12, 0, 1e-9), (900, -6, 1e-9), (70, 0, 2e-3), (600, -1, 2e-3)]
)
def test_the_count_has_its_exact_distribution(n, centre, tolerance):
    p = special.expit(np.random.default_rng(0).normal(centre, 1.5, n))
    mass = np.ones(1)
    for chance in p:
        mass = np.convolve(mass, [1 - chance, chance])
    counts = np.flatnonzero((mass > 1e-60) & ((np.abs(np.arange(n + 1) - p.sum()) < 40) | (tolerance > 1e-6)))
    counts = counts[(counts > 2) & (counts < n - 2)] if tolerance > 1e-6 else counts
    below, above = np.cumsum(mass) - 0.7 * mass, np.cumsum(mass[::-1])[::-1] - 0.3 * mass
    wanted = np.where(below < above, special.ndtri(below), -special.ndtri(above))[counts]
    hits, shares = np.arange(n) < counts[:, None], np.full((counts.size, 1), 0.3)
    found = count_scores(np.tile(p, (counts.size, 1)), hits, np.ones(n, int), shares)
    np.testing.assert_allclose(found[:, 0], wanted, atol=tolerance)


@pytest.mark.parametrize(
    ("model", "checks"),
    [
        (models.poisson, [ZEROS, upc.Frequency("y", 9), upc.Frequency("y", 0, by=".fitted")]),
        (models.binary, [upc.Frequency("y"), upc.Frequency("y", 1, by="x")]),
        (
            models.unordered,
            [upc.Frequency("y"), upc.Frequency("y", by="group"), upc.Frequency("y", 0, by="index")],
        ),
        (models.sampled(models.poisson, 3), [ZEROS, upc.Uniformity("y")]),
    ],
    ids=["poisson", "binary", "unordered", "simulated"],
)
def test_one_draw_is_uniform_on_a_true_model(model, checks):
    for p in models.one_draw_p_values(model, checks, 200):
        assert stats.kstest(p, "uniform").pvalue > 0.001


def test_the_signed_scores_are_independent_normals_that_keep_their_meaning():
    rng, group, check = np.random.default_rng(0), np.arange(90) % 3, upc.Frequency("y", by="group")
    probs = rng.dirichlet([1, 1, 1], 90)

    def scores(y, probs, check):
        block = upc.observed(
            y, Categorical(probs.reshape(-1, *probs.shape[-2:])), covariates={"group": group}
        )
        return evidence_of(upc.run(upc.UValues({"y": block}, seed=rng), check)).averaging.components.values

    z = np.vstack([scores((rng.random((90, 1)) > probs.cumsum(1)).sum(1), probs, check) for _ in range(400)])
    np.testing.assert_allclose(z.T @ z / 400, np.eye(4), atol=0.25)
    # The categories change places in the order of rarity from one draw to the next.
    z = scores(np.repeat([0, 1, 2], [10, 60, 20]), rng.dirichlet([3000] * 3, (50, 1)), upc.Frequency("y"))
    assert z.std(axis=0).max() < 0.5
    assert z[:, 0].min() > 3
    assert scores(np.zeros(90), probs, ZEROS)[0, 0] > 5


def test_excess_zeros_are_named_by_the_default_report():
    rng = np.random.default_rng(0)
    law = stats.nbinom(3, rng.normal(0.35, 0.003, (40, 1)))
    y = stats.nbinom(3, 0.35).rvs(600, random_state=rng) * (rng.random(600) > 0.15)
    worst = upc.report(upc.UValues({"y": upc.observed(y, law)})).misfits
    counts = f"{np.sum(y == 0)} observed, {600 * law.pmf(0).mean():.0f} expected"
    assert f"The share of zeros is higher than the model expects: {counts}." in [
        result.reading for result in worst
    ]


def test_a_simulator_finds_them_too():
    rng = np.random.default_rng(0)
    y = rng.poisson(2, 500) * (rng.random(500) > 0.2)
    result = upc.run(upc.UValues({"y": upc.simulated(y, rng.poisson(2, (200, 12, 500)))}), ZEROS)
    assert result.verdict == "misfit"
    assert int(result.reading.split()[-2]) == pytest.approx(500 * np.exp(-2), abs=1.5)


def test_by_leaves_out_an_excess_that_is_everywhere():
    rng, group = np.random.default_rng(0), np.repeat(["a", "b"], 400)
    for extra, verdict in ((0.3, "no evidence"), (0.3 * (group == "b"), "misfit")):
        y = rng.poisson(2, 800) * (rng.random(800) > extra)
        uv = upc.UValues({"y": upc.observed(y, stats.poisson(2), covariates={"g": group})})
        assert (result := upc.run(uv, upc.Frequency("y", 0, by="g"))).verdict == verdict
    assert result.reading.startswith(
        f"The share of zeros is higher where g is b: {np.sum(y[400:] == 0)} observed, 54 exp"
    )


def test_an_unordered_outcome_is_judged_alike_in_any_order():
    rng = np.random.default_rng(0)
    group = rng.integers(2, size=400)
    y = (rng.random((400, 1)) > np.array([[0.25, 0.75], [0.4, 0.6]])[group]).sum(axis=1)
    probs, reports = rng.dirichlet(1 + np.bincount(y), (40, 1)), []
    for order in map(list, permutations(range(3))):
        law = Categorical(probs[..., order], labels=np.array(list("ABC"))[order])
        block = upc.observed(np.argsort(order)[y], law, covariates={"g": np.array(["a", "b"])[group]})
        reports.append(upc.report(uv := upc.UValues({"y": block})))
        assert reports[-1].misfits[0].reading.startswith('Category "B" is commoner where g is a: ')
        np.testing.assert_allclose([r.p for r in reports[-1]], [r.p for r in reports[0]], rtol=1e-6)
    assert upc.run(uv, upc.Frequency("y", "C")).p == upc.run(uv, upc.Frequency("y", 0)).p
    ordinal = upc.UValues({"y": upc.observed(y, Categorical(probs, ordered=True))})
    assert upc.Uniformity("y") in upc.default_checks(ordinal)


def test_a_hurdle_and_a_limit_of_censoring():
    y = np.maximum(np.random.default_rng(0).normal(size=300), 0)
    zeros = np.sum(y == 0)
    uv = upc.UValues({
        "y": upc.observed(y, Hurdle(0.2, stats.expon())),
        "tobit": upc.censored(np.where(y, y, -np.inf), y, stats.norm(stats.norm.isf(0.2))),
    })  # fmt: skip
    for name in uv:
        assert upc.run(uv, upc.Frequency(name, 0)).reading.endswith(f": {zeros} observed, 60 expected.")


def test_bad_input():
    y = np.arange(6.0)
    uv = upc.UValues({
        "y": upc.observed(y, stats.binom(5, 0.5)),
        "normal": upc.observed(y, stats.norm()),
        "u": upc.precomputed([y / 9 + 0.1]),
        "binned": upc.censored(y, y + 1, stats.poisson(3)),
        "vector": upc.observed([[1, 2, 3], [2, 1, 3], [3, 3, 0]], Multinomial(6, [0.2, 0.3, 0.5])),
    })  # fmt: skip
    for check, message in [
        (upc.Frequency("y", 6), "cannot produce the value 6: its values run from 0 to 5"),
        (upc.Frequency("y", 0.5), "cannot produce"),
        (upc.Frequency("y"), "Name a value"),
        (upc.Frequency("y", "a"), "Give a number"),
        (upc.Frequency("normal", 0), "continuous"),
        (upc.Frequency("u", 0), "needs predictions"),
        (upc.Frequency("binned", 2), "censored"),
        (upc.Frequency("vector", 0), "Select one component"),
    ]:
        with pytest.raises(upc.InputError, match=message):
            upc.run(uv, check)
    assert upc.run(uv, upc.Frequency("vector", 0, where={"axis_1": 0})).n == 3
    assert [check for check in upc.default_checks(uv) if isinstance(check, upc.Frequency)] == [ZEROS]
    for value in (np.nan, [0], np.inf):
        with pytest.raises(upc.InputError, match="finite number"):
            upc.Frequency("y", value)
    with pytest.raises(upc.InputError, match="2 labels for 3 categories"):
        upc.UValues({"y": upc.observed([0], Categorical([0.2, 0.3, 0.5], labels=["a", "b"]))})

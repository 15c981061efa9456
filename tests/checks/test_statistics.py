"""The compiled statistics against R, SciPy and plain NumPy."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import upc_widgets as upc
from tests.checks.models import of_u, uniform

R_CASES = json.loads((Path(__file__).parents[1] / "reference/r_values.json").read_text())["cases"]
R_CHECKS = {
    "anderson_darling": upc.Uniformity("y"),
    "cramer_von_mises": upc.Uniformity("y", test="cramer_von_mises"),
    "kolmogorov_smirnov": upc.Uniformity("y", test="kolmogorov_smirnov"),
    "mann_whitney": upc.Dependence("y", "binary"),
    "kruskal_wallis": upc.Dependence("y", "group"),
    "hoeffding": upc.Dependence("y", "x"),
    "hoeffding_lag1": upc.Lag("y"),
    "hoeffding_lag2": upc.Lag("y", 2),
}


@pytest.mark.parametrize("name", R_CHECKS)
@pytest.mark.parametrize("case", R_CASES, ids=lambda case: case["name"])
def test_statistics_match_r(case, name):
    result = upc.run(of_u(case["u"], x=case["x"], binary=case["binary"], group=case["group"]), R_CHECKS[name])
    assert result.test == name.split("_lag")[0]
    assert result.statistics[0] == pytest.approx(case[name]["statistic"], rel=1e-5)
    if "p" in case[name]:
        assert result.p_draws[0] == pytest.approx(case[name]["p"], rel=0.1)


def plain_hoeffding(x, y):
    r, s, n = stats.rankdata(x), stats.rankdata(y), float(len(x))
    c = np.array([np.sum((x < a) & (y < b)) for a, b in zip(x, y, strict=True)])
    sums = np.sum(c * (c - 1)), np.sum((r - 1) * (r - 2) * (s - 1) * (s - 2)), np.sum((r - 2) * (s - 2) * c)
    return ((n - 2) * (n - 3) * sums[0] + sums[1] - 2 * (n - 2) * sums[2]) / np.prod(n - np.arange(5))


def plain_anderson_darling(u):
    u, n = np.sort(u, axis=1), u.shape[1]
    return -n - ((2 * np.arange(n) + 1) * (np.log(u) + np.log1p(-u[:, ::-1]))).sum(axis=1) / n


# Past 65,536 elements the sorted order changes type, and 150 draws of 2000 are split over threads.
@pytest.fixture(scope="module", params=[(3, 40), (150, 2000), (2, 70_000)], ids=str)
def case(request):
    draws, n = request.param
    rng = np.random.default_rng(n)
    columns = {"x": rng.normal(size=n), "g": rng.integers(6, size=n), "half": rng.random(n) < 0.5}
    uv = uniform(draws, n, **columns)
    return uv, uv["y"].u, columns


@pytest.mark.parametrize("aspect", ["level", "spread"])
@pytest.mark.parametrize("where", [None, {"half": True}])
def test_rank_tests_match_scipy(case, where, aspect):
    uv, u, columns = case
    keep = columns["half"] if where else np.ones(u.shape[1], bool)
    u, x, g = (u if aspect == "level" else np.abs(u - 0.5))[:, keep], columns["x"][keep], columns["g"][keep]

    def statistics(kind, *args, **options):
        return upc.run(uv, kind("y", *args, aspect=aspect, where=where, **options)).statistics

    chosen, rest, select = u[:, x >= 0.3], u[:, x < 0.3], {"x": slice(0.3, None)}
    assert_allclose(statistics(upc.Contrast, select), stats.mannwhitneyu(chosen, rest, axis=1).statistic)
    gaps = stats.ks_2samp(chosen, rest, axis=1, method="asymp").statistic
    assert_allclose(statistics(upc.Contrast, select, test="kolmogorov_smirnov"), gaps)
    groups = [u[:, g == level] for level in np.unique(g)]
    assert_allclose(statistics(upc.Dependence, "g"), stats.kruskal(*groups, axis=1).statistic, rtol=1e-6)
    for name, values in (("x", x), ("g", g)):
        expected = [stats.spearmanr(row, values).statistic for row in u[:3]]
        assert_allclose(statistics(upc.Dependence, name, test="spearman")[:3], expected, atol=1e-12)


@pytest.mark.parametrize("where", [None, {"half": True}])
def test_uniformity_statistics_match_numpy_and_scipy(case, where):
    uv, u, columns = case
    u = u[:, columns["half"]] if where else u
    z = stats.norm.ppf(u)
    expected = {
        "anderson_darling": plain_anderson_darling(u),
        "kolmogorov_smirnov": stats.ks_1samp(u, stats.uniform.cdf, axis=1, method="asymp").statistic,
        "cramer_von_mises": stats.cramervonmises(u, "uniform", axis=1).statistic,
        "location": z.sum(axis=1) / np.sqrt(z.shape[1]),
        "dispersion": (z**2).sum(axis=1),
    }
    for test, values in expected.items():
        assert_allclose(
            upc.run(uv, upc.Uniformity("y", test=test, where=where)).statistics, values, rtol=1e-6
        )
    assert_allclose(upc.run(uv, upc.Extreme("y", where=where)).statistics, np.abs(z).max(axis=1))


@pytest.mark.parametrize("n", [5, 63, 64, 65, 1024, 1025, 17_000])
def test_hoeffding_matches_the_quadratic_formula(n):
    x = np.random.default_rng(n).normal(size=n)
    uv = uniform(1, n, x=x)
    expected = plain_hoeffding(x, uv["y"].u[0])
    assert upc.run(uv, upc.Dependence("y", "x")).statistics[0] == pytest.approx(expected, rel=1e-6, abs=1e-14)


def test_hoeffding_reaches_its_maximum_past_the_16_bit_order():
    uv = uniform(1, 300_000)
    uv = uv.with_covariates("y", {"x": -uv["y"].u[0]})
    assert upc.run(uv, upc.Dependence("y", "x")).statistics[0] == pytest.approx(1 / 30)


def test_lag_pairs_follow_order_group_and_selection():
    rng = np.random.default_rng(1)
    time, subject, keep = rng.permutation(90) * 1.5, rng.integers(3, size=90), rng.random(90) < 0.8
    uv = uniform(2, 90, time=time, subject=subject, keep=keep)
    series = [sorted(np.flatnonzero(subject == s), key=lambda i: time[i]) for s in range(3)]
    pairs = np.array(
        [(a, b) for rows in series for a, b in zip(rows, rows[2:], strict=False) if keep[a] and keep[b]]
    )
    options = {"order": "time", "within": "subject", "where": {"keep": True}}
    result = upc.run(uv, upc.Lag("y", 2, **options))
    assert result.n == len(pairs)
    assert_allclose(result.statistics, [plain_hoeffding(*u[pairs.T]) for u in uv["y"].u])
    spread = upc.run(uv, upc.Lag("y", 2, test="spearman", aspect="spread", **options))
    assert_allclose(spread.statistics, [stats.spearmanr(*np.abs(u - 0.5)[pairs.T])[0] for u in uv["y"].u])


def test_between_joins_on_the_covariate_and_not_on_position():
    rng = np.random.default_rng(2)
    a, b, names = rng.uniform(size=(2, 30)), rng.uniform(size=(2, 40)), [f"s{i}" for i in range(40)]
    rows = rng.permutation(40)[:30]
    blocks = {
        "a": upc.precomputed(a, covariates={"id": [names[i] for i in rows]}),
        "b": upc.precomputed(b, covariates={"id": names}),
    }
    result = upc.run(upc.UValues(blocks), upc.Between("a", "b", on="id"))
    assert_allclose(result.statistics, [plain_hoeffding(a[t], b[t, rows]) for t in range(2)])


def test_between_by_position_is_not_shifted_by_a_missing_value():
    y = np.random.default_rng(3).normal(size=30)
    blocks = {"a": upc.observed(np.where(np.arange(30) == 2, np.nan, y), stats.norm())}
    result = upc.run(upc.UValues(blocks | {"b": upc.observed(y, stats.norm())}), upc.Between("a", "b"))
    assert (result.n, result.statistics[0]) == (29, pytest.approx(1 / 30))


def test_tied_u_values_give_scipys_midrank_statistics():
    rng = np.random.default_rng(4)
    u, g = rng.integers(1, 10, size=(3, 400)) / 10, rng.integers(3, size=400)
    uv = of_u(u, g=g)
    expected = stats.mannwhitneyu(u[:, g == 0], u[:, g != 0], axis=1, use_continuity=False)
    result = upc.run(uv, upc.Contrast("y", {"g": 0}))
    assert_allclose(result.statistics, expected.statistic)
    assert_allclose(result.p_draws, expected.pvalue)
    h = stats.kruskal(*(u[:, g == level] for level in range(3)), axis=1).statistic
    assert_allclose(upc.run(uv, upc.Dependence("y", "g")).statistics, h)
    gaps = stats.ks_2samp(u[:, g == 0], u[:, g != 0], axis=1).statistic
    assert_allclose(upc.run(uv, upc.Contrast("y", {"g": 0}, test="kolmogorov_smirnov")).statistics, gaps)


def test_one_odd_value_among_ties_is_no_stronger_than_its_permutation_chance():
    # The tie-corrected normal approximation gives 1e-23 here, and the true chance is 1 in 100.
    result = upc.run(of_u([0.9] + [0.4] * 99), upc.Contrast("y", {"index": 0}))
    assert result.p_draws[0] >= 0.01


def test_scan_and_moran_match_their_definitions():
    rng = np.random.default_rng(5)
    level, points = rng.integers(9, size=80), rng.uniform(size=(80, 2))
    uv = uniform(4, 80, level=level, east=points[:, 0], north=points[:, 1])
    z = uv["y"].z
    masks = [(level >= a) & (level <= b) for a in range(9) for b in range(a, 9)]
    scores = np.array([z[:, mask].sum(axis=1) / np.sqrt(mask.sum()) for mask in masks])
    scan = upc.run(uv, upc.Scan("y", "level"))
    assert_allclose(scan.statistics, np.abs(scores).max(axis=0))
    worst = level[masks[np.abs(scores.mean(axis=1)).argmax()]]
    assert scan.select == {"level": slice(worst.min(), worst.max())}

    nearest = np.argsort(np.linalg.norm(points[:, None] - points, axis=2), axis=1)[:, 1:6]
    e = z - z.mean(axis=1, keepdims=True)
    moran = (e * e[:, nearest].mean(axis=2)).sum(axis=1) / (e**2).sum(axis=1)
    assert_allclose(upc.run(uv, upc.Spatial("y", ("east", "north"), neighbors=5)).statistics, moran)


def test_a_pair_of_covariates_is_kruskal_wallis_over_cells():
    rng = np.random.default_rng(6)
    x, g = rng.normal(size=200), rng.choice(["a", "b"], 200)
    uv = uniform(3, 200, x=x, g=g)
    quartile = (stats.rankdata(x) - 1) // 50
    cells = [uv["y"].u[:, (quartile == q) & (g == level)] for q in range(4) for level in "ab"]
    result = upc.run(uv, upc.Dependence("y", ("x", "g")))
    assert_allclose(result.statistics, stats.kruskal(*cells, axis=1).statistic)


def test_pooled_blocks_equal_one_joined_block():
    u = np.random.default_rng(7).uniform(size=(5, 30))
    uv = upc.UValues({"a": upc.precomputed(u[:, 0]), "b": upc.precomputed(u[:, 1:])})
    for kind in (upc.Uniformity, upc.Extreme):
        assert_allclose(upc.run(uv, kind(("a", "b"))).p_draws, upc.run(of_u(u), kind("y")).p_draws)


def test_effect_is_the_largest_gap_between_averaged_ecdfs():
    rng = np.random.default_rng(8)
    g = rng.integers(2, size=500)
    u = stats.norm.cdf(rng.normal(0.5 * g, 1, size=(20, 500)))
    gap = stats.ks_2samp(u[:, g == 0].ravel(), u[:, g == 1].ravel()).statistic
    assert upc.run(of_u(u, g=g), upc.Dependence("y", "g")).effect == pytest.approx(gap, abs=0.005)
    alone = stats.kstest(u.ravel(), "uniform").statistic
    assert upc.run(of_u(u), upc.Uniformity("y")).effect == pytest.approx(alone, abs=0.005)
    assert upc.run(of_u(u), upc.Extreme("y")).effect == pytest.approx(np.abs(stats.norm.ppf(u)).max(1).mean())


def test_effect_tells_a_trivial_misfit_from_a_serious_one_among_a_million_rows():
    noise = np.random.default_rng(9).normal(size=1_000_000)
    trivial, serious = (
        upc.run(of_u(stats.norm.cdf(noise + shift)), upc.Uniformity("y")) for shift in (0.01, 1)
    )
    assert trivial.verdict == serious.verdict == "misfit"
    assert trivial.effect < 0.01
    assert serious.effect == pytest.approx(2 * stats.norm.cdf(0.5) - 1, abs=0.005)


def test_each_element_has_its_own_combined_p_value():
    uv = uniform(30, 6)
    table = upc.run(uv, upc.Extreme("y")).elements
    u = uv["y"].u
    expected = [upc.combine(2 * np.minimum(u, 1 - u)[:, i]) for i in table["index"]]
    assert_allclose(table["p"], expected)
    assert table["p"].is_monotonic_increasing
    assert list(table["element"]) == [f"y[{i}]" for i in table["index"]]

"""The null distributions against R, SciPy, the reference tails, closed forms and enumeration."""

import itertools
import json
import math
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, sparse, spatial, special, stats

from upc_widgets.stats import _nulls
from upc_widgets.stats._nulls import _kolmogorov_smirnov, _moran

REFERENCE = Path(__file__).parents[1] / "reference"
TAILS = json.loads((REFERENCE / "null_tails.json").read_text())
R_CASES = json.loads((REFERENCE / "r_values.json").read_text())["cases"]


def one(function, statistic, *args, **options):
    return function(np.array([statistic], float), *args, **options)[0]


def assert_accurate(p, true):
    factor = 1.1 if true >= 9.9e-4 else 1.5 if true >= 1e-12 else 2
    assert 1 / factor < p / true < factor


def enumerated_p(statistics):
    """Each outcome's p-value, when all are equally likely, with 1 - P(p = 1) / 2 in place of 1."""
    p = stats.rankdata(-np.round(statistics, 10), method="max") / len(statistics)
    return np.where(p == 1, 1 - np.mean(p == 1) / 2, p)


def permutations(n):
    return np.array(list(itertools.permutations(range(n))))


@pytest.mark.parametrize("row", TAILS["anderson_darling"], ids=lambda row: f"{row['n']}-{row['statistic']}")
def test_anderson_darling_reference(row):
    assert_accurate(one(_nulls.anderson_darling_p, row["statistic"], row["n"]), row["p"])


@pytest.mark.parametrize("row", TAILS["hoeffding"], ids=lambda row: f"{row['pairs']}-{row['lag']}-{row['p']}")
def test_hoeffding_reference(row):
    assert_accurate(one(_nulls.hoeffding_p, row["statistic"], row["pairs"], chain=row["lag"] == 1), row["p"])


@pytest.mark.parametrize("case", R_CASES, ids=lambda case: case["name"])
def test_r_values(case):
    n = len(case["u"])
    for name, rtol in [("anderson_darling", 0.03), ("cramer_von_mises", 0.05), ("kolmogorov_smirnov", 0.05)]:
        # Below this, R's values are floors or limits.
        if case[name]["p"] > 1e-3:
            p = one(getattr(_nulls, f"{name}_p"), case[name]["statistic"], n)
            assert p == pytest.approx(case[name]["p"], rel=rtol)
    sizes = np.unique(case["binary"], return_counts=True)[1]
    expected = case["mann_whitney"]["p_exact" if sizes.min() <= 25 else "p_normal"]
    p = one(_nulls.mann_whitney_p, case["mann_whitney"]["statistic"], *sizes)
    assert p == pytest.approx(expected, rel=1e-6, abs=0)


def test_tests_on_normal_scores():
    z = np.array([0.1, 2, 5, 30])
    assert_allclose(_nulls.location_p(-z, 9), 2 * stats.norm.sf(z))
    assert_allclose(_nulls.extreme_p(z[:2], 9), 1 - (1 - 2 * stats.norm.sf(z[:2])) ** 9)
    assert_allclose(one(_nulls.extreme_p, 30, 9), 18 * stats.norm.sf(30))
    ends = np.array([stats.chi2.ppf(1e-40, 9), stats.chi2.isf(1e-40, 9)])
    assert_allclose(_nulls.dispersion_p(ends, 9), 2e-40)


def test_one_value():
    u = np.array([1e-5, 0.1, 0.4])
    assert_allclose(_nulls.anderson_darling_p(-1 - np.log(u * (1 - u)), 1), 2 * u)
    assert_allclose(_nulls.cramer_von_mises_p(1 / 12 + (u - 0.5) ** 2, 1), 2 * u)
    assert_allclose(_nulls.kolmogorov_smirnov_p(1 - u, 1), 2 * u)


@pytest.mark.parametrize("n", [2, 5, 9, 27, 50])
def test_anderson_darling_far_tail(n):
    # With every value near one end, A² + n is a sum of exponentials with means 1/n, 2/n, ..., 1.
    expected = math.log(2) - n + n * math.log(n) - math.lgamma(n + 1) - 600
    assert math.log(one(_nulls.anderson_darling_p, 600, n)) == pytest.approx(expected, abs=0.02)


def test_anderson_darling_limit():
    a2 = np.array([10.0, 50, 600])
    limit = math.sqrt(3) * special.erfc(np.sqrt(a2)) * (1 + 11 / (36 * a2))
    assert_allclose(_nulls.anderson_darling_p(a2, 10**7), limit, rtol=0.005)


@pytest.mark.parametrize("n", [5, 11, 24])
def test_cramer_von_mises_far_tail(n):
    # With every value near one end, n / 3 - ω² is linear in the spacings, so the tail is a simplex's volume.
    gap = 1e-6
    expected = 2 * np.prod(gap * n / (n**2 - np.arange(n) ** 2.0))
    assert_accurate(one(_nulls.cramer_von_mises_p, n / 3 - gap, n), expected)


@pytest.mark.parametrize("n", [2, 5, 20, 141, 3000])
def test_kolmogorov_smirnov_against_scipy(n):
    d = np.linspace(0.3 / n**0.5, min(0.99, 15 / n**0.5), 15)
    assert_allclose(_nulls.kolmogorov_smirnov_p(d, n), stats.kstwo.sf(d, n), rtol=5e-3)


@pytest.mark.parametrize(("n1", "n2"), [(1, 9), (5, 5), (7, 40), (150, 90), (300, 400), (20, 5000)])
@pytest.mark.parametrize("shift", [0.3, 0.7])
def test_two_sample_ks_against_scipy(n1, n2, shift):
    rng = np.random.default_rng(0)
    expected = stats.ks_2samp(rng.normal(size=n1) + shift, rng.normal(size=n2), method="exact")
    p = one(_nulls.two_sample_ks_p, expected.statistic, n1, n2)
    if expected.pvalue < 1 - 1e-9:
        assert p == pytest.approx(expected.pvalue, rel=1e-9 if n1 * n2 <= 60_000 else 0.1, abs=0)
    else:
        assert 0.5 < p < 1


@pytest.mark.parametrize(("n1", "n2"), [(250, 250), (101, 900), (2, 40_000)])
def test_two_sample_ks_approximation_against_counting_paths(n1, n2):
    step = math.gcd(n1, n2) / (n1 * n2)
    d = np.minimum(np.array([0.6, 1, 1.4, 2, 3]) * math.sqrt(1 / n1 + 1 / n2), 0.99) // step * step
    exact = _kolmogorov_smirnov._exact_two_sample(d, n1, n2)
    assert_allclose(_nulls.two_sample_ks_p(d, n1, n2), exact, rtol=0.02)


@pytest.mark.parametrize(("n1", "n2"), [(1, 4), (2, 3), (3, 3), (3, 4)])
def test_two_groups_against_enumeration(n1, n2):
    first = permutations(n1 + n2) < n1
    u = first @ np.arange(n1 + n2) - n1 * (n1 - 1) / 2
    assert_allclose(_nulls.mann_whitney_p(u, n1, n2), enumerated_p(np.abs(u - n1 * n2 / 2)))
    d = np.abs(np.cumsum(np.where(first, 1 / n1, -1 / n2), axis=1)).max(axis=1)
    assert_allclose(_nulls.two_sample_ks_p(d, n1, n2), enumerated_p(d))


@pytest.mark.parametrize(("small", "large"), [(25, 25), (25, 300), (12, 10_000), (3, 50_000)])
def test_mann_whitney_against_whole_number_counts(small, large):
    counts = np.zeros(small * large // 2, object)
    counts[0] = 1
    for i in range(1, small + 1):
        counts[large + i :] = counts[large + i :] - counts[: -(large + i)]
        for start in range(i):
            counts[start::i] = np.cumsum(counts[start::i])
    expected = (2 * np.cumsum(counts) / math.comb(small + large, small)).astype(float)
    assert_allclose(_nulls.mann_whitney_p(np.arange(counts.size * 1.0), large, small), expected, rtol=1e-6)


def test_mann_whitney_one_against_a_million():
    u = np.array([0.0, 7, 123_456, 10**6])
    assert_allclose(_nulls.mann_whitney_p(u, 1, 10**6), 2 * (np.minimum(u, 10**6 - u) + 1) / (10**6 + 1))


@pytest.mark.parametrize("sizes", [(1, 2, 2), (1, 1, 3), (2, 2, 3), (1, 1, 1, 2, 2), (3, 4), (1,) * 5])
def test_kruskal_wallis_against_enumeration(sizes):
    sizes, n = np.array(sizes), sum(sizes)
    sums = np.add.reduceat(permutations(n) + 1, np.cumsum(sizes) - sizes, axis=1)
    h = 12 / (n * (n + 1)) * (sums**2 / sizes).sum(axis=1) - 3 * (n + 1)
    assert_allclose(_nulls.kruskal_wallis_p(h, sizes), enumerated_p(h))


@pytest.mark.parametrize("k", [3, 4, 6, 7, 30, 31, 32])
def test_kruskal_wallis_is_chi_squared_for_big_groups(k):
    h = np.array([0, 0.01, 1, k, 100, 1300])
    assert_allclose(_nulls.kruskal_wallis_p(h, np.full(k, 500)), stats.chi2.sf(h, k - 1), rtol=1e-10)


@pytest.mark.parametrize("covariate", [range(7), [0, 0, 0, 0, 0, 1], [0, 0, 1, 1, 1, 2, 3], [0, 0, 1, 1, 1]])
def test_spearman_against_enumeration(covariate):
    scores = stats.rankdata(covariate)
    rho = stats.pearsonr(permutations(scores.size), scores[None], axis=1).statistic
    assert_allclose(_nulls.spearman_p(rho, scores.size, scores=scores), enumerated_p(np.abs(rho)))


@pytest.mark.parametrize("n", [5, 10, 15, 21, 60, 150])
def test_hoeffding_of_perfect_dependence(n):
    # D ignores the order of the first two pairs, that of the last two, and the direction.
    assert_accurate(one(_nulls.hoeffding_p, 1 / 30, n, chain=False), 8 / math.factorial(n))


def test_scan_of_two_bins_against_integration():
    # The three intervals cut a hexagon from the plane, and the chance outside it is an integral over angle.
    angle = np.linspace(0, np.pi, 20_000, endpoint=False)
    reach = np.max([np.abs(np.cos(angle - to)) for to in (0, math.atan(math.sqrt(3)), np.pi / 2)], axis=0)
    x = np.array([0.3, 1, 2, 3, 5, 10, 30])
    expected = np.exp(-((x[:, None] / reach) ** 2) / 2).mean(axis=1)
    assert_allclose(_nulls.scan_p(x, np.array([10, 30])), expected, rtol=0.02)


def test_moran_of_mutual_pairs_is_a_beta():
    for n in (6, 40, 5000):
        weights = sparse.csr_array((np.ones(n), np.arange(n) ^ 1, np.arange(n + 1)))
        p = np.array([0.9, 0.3, 1e-2, 1e-5, 1e-10])
        i = 2 * stats.beta.isf(p, (n / 2 - 1) / 2, n / 4) - 1
        assert_allclose(_nulls.moran_p(i, weights), p, rtol=0.02)


def test_moran_sketch_against_every_eigenvalue(monkeypatch):
    n, points = 600, np.random.default_rng(0).random((600, 2))
    neighbours = spatial.KDTree(points).query(points, 9)[1][:, 1:]
    weights = sparse.csr_array((np.ones(n * 8), neighbours.ravel(), np.arange(n + 1) * 8))
    i = np.array([-0.03, 0, 0.04, 0.08, 0.16])
    sketched = _nulls.moran_p(i, weights)
    monkeypatch.setattr(_moran, "_MOST_DENSE", n)
    assert_allclose(sketched, _nulls.moran_p(i, weights), rtol=0.1)


@pytest.mark.parametrize("n", [5, 250])
def test_moran_is_no_evidence_when_every_row_neighbours_every_other(n):
    assert one(_nulls.moran_p, -1 / (n - 1), sparse.csr_array(1 - np.eye(n))) == 0.5


@pytest.mark.parametrize(("n", "rtol"), [(8, 0.01), (150, 0.01), (491, 0.15), (50_000, 0.15)])
def test_moran_when_every_row_picks_the_same_neighbour(n, rtol):
    weights = sparse.csr_array(
        (np.ones(n), np.append(1, np.zeros(n - 1, int)), np.arange(n + 1)), shape=(n, n)
    )
    # All but two eigenvalues are zero, and those two belong to the plane of the first two rows.
    plane = np.linalg.qr(np.eye(n, 2) - 1 / n)[0]
    low, high = np.linalg.eigvalsh(plane.T @ ((weights + weights.T) @ plane) / 2)

    def tail(i):
        def at(angle):
            reach = low * np.sin(angle) ** 2 + high * np.cos(angle) ** 2
            return stats.beta.sf(i / reach, 1, (n - 3) / 2) if reach > i else 0.0

        return integrate.quad(at, 0, np.pi / 2, points=[0.1, 0.3], epsabs=0)[0] * 2 / np.pi

    i = high * np.array([0.1, 1, 5]) / n
    assert_allclose(_nulls.moran_p(i, weights), [tail(value) for value in i], rtol=rtol)

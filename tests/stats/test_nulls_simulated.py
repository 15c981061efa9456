"""On data simulated from the null, p-values are uniform. The statistics here are computed by plain NumPy."""

import numpy as np
import pytest
from scipy import sparse, spatial, special, stats

from upc_widgets.stats import _nulls

LEVELS = np.array([0.001, 0.01, 0.05, 0.2, 0.5, 0.8])


def assert_calibrated(p, *, tolerance=0.03, conservative=False):
    """Within four standard errors and a relative tolerance. A discrete statistic can only fall short."""
    rates = np.mean(p[:, None] <= LEVELS, axis=0)
    slack = 4 * np.sqrt(LEVELS * (1 - LEVELS) / p.size) + tolerance * LEVELS
    assert np.all(rates <= LEVELS + slack), rates
    if conservative:
        assert rates[-2] > 0.3, rates
    else:
        assert np.all(rates >= LEVELS - slack), rates


def uniforms(n, cells=2_000_000):
    return np.random.default_rng(n).random((np.clip(cells // n, 600, 100_000), n))


def ranks(values):
    return values.argsort().argsort()


@pytest.mark.parametrize("n", [3, 5, 9, 13, 27, 110, 700, 10_000])
def test_uniformity(n):
    u, i = np.sort(uniforms(n)), np.arange(1, n + 1)
    a2 = -n - ((2 * i - 1) * (np.log(u) + np.log1p(-u[:, ::-1]))).mean(axis=1)
    assert_calibrated(_nulls.anderson_darling_p(a2, n), tolerance=0.01)
    assert_calibrated(_nulls.cramer_von_mises_p(1 / (12 * n) + ((u - (i - 0.5) / n) ** 2).sum(axis=1), n))
    d = np.maximum(i / n - u, u - (i - 1) / n).max(axis=1)
    assert_calibrated(_nulls.kolmogorov_smirnov_p(d, n), tolerance=0.01)
    z = special.ndtri(u)
    assert_calibrated(_nulls.extreme_p(np.abs(z).max(axis=1), n), tolerance=0)
    assert_calibrated(_nulls.location_p(z.sum(axis=1) / n**0.5, n), tolerance=0)
    assert_calibrated(_nulls.dispersion_p((z**2).sum(axis=1), n), tolerance=0)


def hoeffding(x, y):
    n = x.shape[1]
    s = ranks(np.take_along_axis(y, x.argsort(), axis=1))
    columns = np.ascontiguousarray(s.T, dtype=np.int16)
    q = np.array([(columns[:i] < columns[i]).sum(axis=0, dtype=np.int16) for i in range(n)], float).T
    r = np.arange(n * 1.0)
    total = (n - 2) * (n - 3) * q * (q - 1) + r * (r - 1) * s * (s - 1) - 2 * (n - 2) * (r - 1) * (s - 1) * q
    return total.sum(axis=1) / np.prod(n - np.arange(5.0))


@pytest.mark.parametrize("chain", [False, True])
@pytest.mark.parametrize("n", [5, 6, 8, 11, 17, 23, 55, 140, 900])
def test_hoeffding(n, chain):
    u = uniforms(2 * n)
    d = hoeffding(u[:, :n], u[:, 1 : n + 1] if chain else u[:, n:])
    p = _nulls.hoeffding_p(d, n, chain=chain)
    if n > 6:  # With fewer pairs D has at most seven values, and the check below says all there is to say.
        assert_calibrated(p, conservative=n < 12)
    # Discrete or not, p is the share of statistics at least as large.
    share = stats.rankdata(-d.round(14), method="max") / d.size
    checked = (share < 1) & (share * d.size >= 100)
    error = np.abs(p / share - 1) - 4 / np.sqrt(share * d.size)
    assert error[checked].max() < 0.04


@pytest.mark.parametrize(("n1", "n2"), [(2, 200), (25, 30), (26, 26), (40, 2000), (4000, 6000)])
def test_two_groups(n1, n2):
    first = uniforms(n1 + n2).argsort() < n1
    u = first @ np.arange(n1 + n2) - n1 * (n1 - 1) / 2
    assert_calibrated(_nulls.mann_whitney_p(u, n1, n2))
    d = np.abs(np.cumsum(np.where(first, 1 / n1, -1 / n2), axis=1)).max(axis=1)
    assert_calibrated(_nulls.two_sample_ks_p(d, n1, n2), conservative=n2 < 100)


@pytest.mark.parametrize(
    ("sizes", "conservative"),
    [
        ([2] * 500, False),
        ([6, 6, 6], False),
        ([1, 50, 50], False),
        ([1, 1, 298], False),
        ([1] * 5 + [80], False),
        ([1, 2, 3, 5, 8, 13, 40], False),
        ([1] * 20 + [20], False),
        ([30] * 4, False),
        ([2] * 6, True),
        ([1] * 300 + [2], True),
        ([1] * 90 + [10], True),
        ([1] * 40 + [2] * 5, True),
    ],
)
def test_kruskal_wallis(sizes, conservative):
    sizes, n = np.array(sizes), sum(sizes)
    sums = np.add.reduceat(uniforms(n).argsort() - (n - 1) / 2, np.cumsum(sizes) - sizes, axis=1)
    h = 12 / (n * (n + 1)) * (sums**2 / sizes).sum(axis=1)
    assert_calibrated(_nulls.kruskal_wallis_p(h, sizes), tolerance=0.05, conservative=conservative)


@pytest.mark.parametrize("ties", [[1] * 15, [1] * 10_000, [1, 1, 98], [5] * 4, [40, 1, 1, 1, 1], [30, 400]])
def test_spearman(ties):
    scores = stats.rankdata(np.repeat(np.arange(len(ties)), ties))
    rho = stats.pearsonr(uniforms(scores.size).argsort(), scores[None], axis=1).statistic
    p = _nulls.spearman_p(rho, scores.size, scores=scores if max(ties) > 1 else None)
    assert_calibrated(p, tolerance=0.05)


@pytest.mark.parametrize(("n", "lag"), [(5, 1), (5, 3), (7, 2), (8, 1), (12, 1), (12, 5), (30, 1), (500, 2)])
def test_spearman_of_lag_pairs(n, lag):
    u = uniforms(n + lag)
    rho = stats.pearsonr(ranks(u[:, :n]), ranks(u[:, lag:]), axis=1).statistic
    assert_calibrated(_nulls.spearman_p(rho, n, shared=n - lag), conservative=n < 12)


@pytest.mark.parametrize("sizes", [[1, 1000], [10] * 8, [100] * 32, [1, 1000] * 16])
def test_scan(sizes):
    edges = np.append(0, np.cumsum(sizes))
    steps = np.random.default_rng(0).normal(size=(len(sizes), 50_000)) * np.sqrt(sizes)[:, None]
    sums = np.vstack([np.zeros(50_000), steps.cumsum(axis=0)])
    largest = np.zeros(50_000)
    for i, j in zip(*np.triu_indices(edges.size, 1), strict=True):
        largest = np.maximum(largest, np.abs(sums[j] - sums[i]) / np.sqrt(edges[j] - edges[i]))
    assert_calibrated(_nulls.scan_p(largest, np.array(sizes)))


@pytest.mark.parametrize(("n", "k"), [(5, 1), (5, 3), (12, 8), (60, 4), (250, 8), (10_000, 8)])
def test_moran(n, k):
    points = np.random.default_rng(0).random((n, 2))
    neighbours = spatial.KDTree(points).query(points, k + 1)[1][:, 1:]
    weights = sparse.csr_array((np.ones(n * k), neighbours.ravel(), np.arange(n + 1) * k), shape=(n, n))
    e = special.ndtri(uniforms(n)).T
    e -= e.mean(axis=0)
    i = (e * (weights @ e)).sum(axis=0) / (e * e).sum(axis=0) / k
    assert_calibrated(_nulls.moran_p(i, weights), tolerance=0.01)


@pytest.mark.parametrize("n", [1, 2, 5, 66, 150, 151, 2000, 10**6])
def test_band_covers(n):
    grid = np.linspace(0, 1, 101)
    lower, upper = _nulls.ecdf_band(n, grid)
    assert np.all((-grid <= lower) & (lower <= 0) & (upper >= 0) & (upper <= 1 - grid))
    tilted = np.random.default_rng(n).multinomial(n, np.diff(grid), 10_000).cumsum(axis=1) / n - grid[1:]
    inside = np.all((tilted >= lower[1:] - 1e-12) & (tilted <= upper[1:] + 1e-12), axis=1)
    assert 0.942 < inside.mean() < (0.985 if n == 1 else 0.975)

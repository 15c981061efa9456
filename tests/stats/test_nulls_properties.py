"""What holds for every null distribution, at every size."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

from upc_widgets.stats import _nulls

SIZES = st.integers(1, 40) | st.integers(1, 1000) | st.integers(1, 10**7)
PAIRS = SIZES.map(lambda n: n + 4)
GROUPS = st.lists(st.integers(1, 4) | st.integers(1, 60) | st.integers(1, 10**6), min_size=2, max_size=32)
# From no departure at all to one that no real statistic reaches.
RISING = np.concatenate([[0], np.geomspace(1e-9, 1e8, 900), [1e30, 1e200]])

properties = settings(derandomize=True, deadline=None, max_examples=40)
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def assert_well_behaved(tail, statistics=RISING):
    p = tail(statistics)
    assert np.all((p >= 1e-300) & (p <= 1))
    assert np.all(p[1:] <= p[:-1] * (1 + 1e-12))
    # Draws come in chunks, so one draw's p-value must not depend on the others.
    assert_allclose(tail(statistics[::-97].copy()), p[::-97], rtol=1e-12)
    return p


@properties
@given(SIZES)
def test_one_sample(n):
    for name in ("extreme", "location", "anderson_darling", "cramer_von_mises", "kolmogorov_smirnov"):
        p = assert_well_behaved(partial(getattr(_nulls, f"{name}_p"), n=n))
        assert p[0] > 0.99
        assert p[-1] < 1e-15 if name == "kolmogorov_smirnov" and n < 20 else p[-1] == 1e-300
    assert_well_behaved(partial(_nulls.dispersion_p, n=n), n + RISING)
    assert_well_behaved(partial(_nulls.dispersion_p, n=n), 0.4 * n / (1 + RISING))


@properties
@given(PAIRS, st.booleans())
def test_hoeffding(n, chain):
    p = assert_well_behaved(
        partial(_nulls.hoeffding_p, n=n, chain=chain), np.append(-1 / 60, RISING - 0.03 / n)
    )
    assert p[0] > 0.7
    assert p[-1] == 1e-300 or n < 200


@properties
@given(SIZES, SIZES)
def test_two_groups(n1, n2):
    p = assert_well_behaved(partial(_nulls.mann_whitney_p, n1=n1, n2=n2), n1 * n2 / 2 + RISING)
    assert p[0] < 1
    assert_allclose(_nulls.mann_whitney_p(n1 * n2 / 2 - RISING, n2, n1), p, rtol=1e-6)
    assert_well_behaved(partial(_nulls.two_sample_ks_p, n1=n1, n2=n2))


@properties
@given(GROUPS)
def test_kruskal_wallis_and_scan(sizes):
    assert_well_behaved(partial(_nulls.kruskal_wallis_p, sizes=np.array(sizes)))
    assert assert_well_behaved(partial(_nulls.scan_p, sizes=np.array(sizes)))[-1] == 1e-300


def test_kruskal_wallis_with_a_lone_row_has_no_floor():
    assert _nulls.kruskal_wallis_p(np.array([3000.0]), np.array([1, 5000, 5000])) == 1e-300


@properties
@given(PAIRS.filter(lambda n: n < 10**5), st.floats(0, 0.99))
def test_spearman_of_lag_pairs(n, share):
    assert assert_well_behaved(partial(_nulls.spearman_p, n=n, shared=int(share * n)))[0] < 1


@properties
@given(st.lists(st.integers(1, 3) | st.integers(1, 3000), min_size=2, max_size=12))
def test_spearman_with_ties(ties):
    scores = np.repeat(np.cumsum(ties) - (np.array(ties) - 1) / 2, ties)
    tail = partial(_nulls.spearman_p, n=scores.size, scores=scores)
    assert_allclose(assert_well_behaved(tail), tail(-RISING), rtol=1e-6)


@properties
@given(st.integers(5, 30) | st.integers(5, 3000), st.integers(1, 12), st.booleans())
def test_moran(n, k, hubs):
    k = min(k, n - 1)
    # Rows at one location all pick the same few neighbours.
    neighbours = (
        np.arange(k) + (np.arange(k) >= np.arange(n)[:, None])
        if hubs
        else (np.arange(n)[:, None] + np.arange(1, k + 1)) % n
    )
    weights = sparse.csr_array((np.ones(n * k), neighbours.ravel(), np.arange(n + 1) * k), shape=(n, n))
    assert_well_behaved(partial(_nulls.moran_p, weights=weights), np.append(-RISING[::-3], RISING))

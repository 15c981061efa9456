import numba
import numpy as np
import pytest
from scipy import special

from upc_widgets.stats._random import uniforms
from upc_widgets.stats._rank_tree import count_lower_before, empty_tree
from upc_widgets.stats._scores import BINS, Scores
from upc_widgets.stats._sorting import sort_with_random_ties
from upc_widgets.stats._uniformity import anderson_darling


def awkward_rows(n):
    z = np.random.default_rng(n).normal(size=n)
    first = np.arange(n) == 0
    return np.stack(
        [
            z,
            np.sort(z)[::-1],
            z.round(1),
            1 + 1e-15 * z,
            np.exp(3 * z),
            np.where(z > 0, 0.0, -0.0),
            np.where(first, 1e100, z),
            np.where(first, -np.inf, z.round(2)),
            np.where(first, np.nan, z),
            5e-324 * np.round(5 * z),
            1e308 * np.tanh(z),
        ]
    )


@pytest.mark.parametrize("n", [1, 2, 7, 300, 5000, 70_000])
def test_the_order_is_numpys_with_ties_broken_by_each_elements_uniform(n):
    values = awkward_rows(n)
    order, draws = np.empty(values.shape, np.uint16 if n < 2**16 else np.uint32), np.arange(len(values)) + 3
    tied = sort_with_random_ties(values, order, 11, draws)
    np.testing.assert_array_equal(order, np.lexsort((uniforms(11, draws, n), values)))
    assert tied.tolist() == [np.unique(row).size < n for row in values]


@pytest.mark.parametrize("m", [5, 64, 65, 1024, 1025, 16_384, 16_385, 270_000])
def test_the_tree_counts_the_lower_entries_before_each(m):
    ranks, found = np.random.default_rng(m).permutation(m).astype(np.uint32), np.empty(m, np.int32)
    counted(ranks, empty_tree(m), found)
    places = np.unique(np.linspace(0, m - 1, 2000).astype(int))
    assert found[places].tolist() == [np.count_nonzero(ranks[:i] < ranks[i]) for i in places]


@numba.njit
def counted(ranks, tree, out):
    count_lower_before(ranks, tree, out)


def test_bins_are_those_of_the_normal_distribution_function_even_on_their_edges():
    edges = special.ndtri(np.arange(1, BINS) / BINS)
    z = np.concatenate([edges, edges - 1e-12, edges + 1e-12, np.linspace(-4, 4, 8193), [-1e100, 1e100]])
    expected = np.minimum(special.ndtr(z) * BINS, BINS - 1).astype(int)
    np.testing.assert_array_equal(Scores(z[None], 0, np.arange(1)).bins()[0], expected)


def test_sorted_logs_are_scipys_to_single_precision():
    z = np.concatenate([special.ndtri((np.arange(9000) + 0.3) / 9000), np.linspace(-9, 9, 73), [-300, 40]])
    scores = Scores(z[None], 0, np.arange(1))
    for found, expected, sign in zip(scores.sorted_logs(), scores.expected_logs, (1, -1), strict=True):
        np.testing.assert_allclose(found[0], special.log_ndtr(sign * np.sort(z)) - expected, 1e-7, 1e-12)


@pytest.mark.parametrize("far", [[], [-8.0, 8.0, 8.5], [-300.0, 40.0], [-1e9]])
def test_anderson_darling_of_all_rows_and_of_some_is_the_textbooks_however_far_the_scores(far):
    z = np.concatenate([np.random.default_rng(0).normal(size=500), far, [0.0]])
    for n in (z.size, z.size - 1):
        kept = np.sort(z[:n])
        logs = special.log_ndtr(kept) + special.log_ndtr(-kept[::-1])
        found = anderson_darling(Scores(z[None], 0, np.arange(1)), np.arange(z.size) < n)
        assert found == pytest.approx(-n - (2 * np.arange(n) + 1) @ logs / n, rel=1e-6)

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special

from upc_widgets import InputError
from upc_widgets.stats._combine import COMBINATIONS, _shuffle, combine, combined_interval

P_VALUES = st.lists(st.floats(0, 1) | st.floats(0, 700).map(lambda x: math.exp(-x)), min_size=1, max_size=40)


def test_cauchy_is_the_papers_equation():
    p = np.random.default_rng(0).uniform(0.001, 0.99, 500)
    assert combine(p) == pytest.approx(0.5 - np.arctan(np.mean(np.tan((0.5 - p) * np.pi))) / np.pi)


@pytest.mark.parametrize("p", [1e-300, 1e-30, 0.2])
def test_cauchy_returns_a_common_value(p):
    assert combine(np.full(1000, p)) == pytest.approx(p, rel=1e-9, abs=0)


def test_one_draw_at_one_does_not_cancel_the_others():
    assert combine([1.0] + [1e-4] * 999) == pytest.approx(1e-4, rel=0.01)


@pytest.mark.parametrize(("n_draws", "factor"), [(1, 1), (2, 2), (3, 2.7456), (1000, 10.1)])
def test_bound_factor(n_draws, factor):
    assert combine(np.full(n_draws, 0.01), "bound") == pytest.approx(0.01 * factor, rel=2e-3)


def test_harmonic_is_the_landau_tail():
    # The Landau density is the integral of exp(-t x - (2 / pi) t log t) sin(2 t) / pi; integrate it over x.
    x = (1 / 0.02 - math.log(100) - 0.874367) / (math.pi / 2)
    tail = integrate.quad(lambda t: np.exp(-t * x - 2 / np.pi * t * np.log(t)) * np.sin(2 * t) / t, 0, 5)[0]
    assert combine(np.full(100, 0.02), "harmonic") == pytest.approx(tail / np.pi, rel=1e-5)
    assert combine(np.full(100, 1e-200), "harmonic") == pytest.approx(1e-200, rel=1e-6, abs=0)


@pytest.mark.parametrize("n_draws", [2, 3, 20, 150])
@pytest.mark.parametrize("power", [1, 3, 20])
def test_exchangeable_is_the_minimum_over_every_l_and_m(n_draws, power):
    p = np.random.default_rng(n_draws).random(n_draws) ** power
    shuffled, c = p[_shuffle(n_draws)], math.log(n_draws) + math.log(math.log(n_draws)) + 1
    terms = [
        (first * c / m + 1) * m / np.sum(1 / np.sort(shuffled[:first])[:m])
        for first in range(1, n_draws + 1)
        for m in range(1, first + 1)
    ]
    assert combine(p, "exchangeable") == pytest.approx(min(1, *terms), rel=1e-12, abs=0)


@pytest.mark.parametrize("method", ["bound", "exchangeable"])
@pytest.mark.parametrize("correlation", [0, 0.5, 0.99])
def test_valid_under_dependence(method, correlation):
    rng = np.random.default_rng(1)
    z = correlation**0.5 * rng.normal(size=(1000, 1)) + (1 - correlation) ** 0.5 * rng.normal(size=(1000, 50))
    assert np.mean([combine(p, method) <= 0.1 for p in special.ndtr(z)]) <= 0.1


@settings(derandomize=True, deadline=None, max_examples=300)
@given(P_VALUES, st.sampled_from(COMBINATIONS), st.integers(0, 39), st.floats(0, 1))
def test_lowering_one_p_never_raises_the_combination(p, method, position, factor):
    lowered = list(p)
    lowered[position % len(p)] *= factor
    assert 1e-300 <= combine(lowered, method) <= combine(p, method) * (1 + 1e-12)
    assert combine(p, method) <= 1


@pytest.mark.parametrize("method", COMBINATIONS)
def test_zero_counts_as_the_smallest_p(method):
    assert combine([0, 0.5], method) == combine([1e-300, 0.5], method) < 1e-298


@pytest.mark.parametrize(
    ("p", "message"),
    [
        ([], "no p-values"),
        ([0.1, np.nan], r"p\[1\] is nan"),
        (np.ma.masked_array([0.1, 0.2], [False, True]), r"p\[1\] is nan"),
        ([-0.1], "between 0 and 1"),
        ([0.2, 1.5], r"p\[1\] is 1.5"),
        ([[0.1, 0.2]], "one-dimensional"),
        (0.1, "one-dimensional"),
        (["small"], "real numbers"),
        ([0.1j], "real numbers"),
        ([[0.1], [0.1, 0.2]], "real numbers"),
    ],
)
def test_bad_p_values(p, message):
    with pytest.raises(InputError, match=message):
        combine(p)


def test_misspelt_method():
    with pytest.raises(InputError, match='Did you mean "cauchy"'):
        combine([0.1], "couchy")


@pytest.mark.parametrize("method", COMBINATIONS)
def test_interval_is_repeatable_and_holds_the_estimate(method):
    p = np.random.default_rng(0).uniform(1e-4, 1e-2, 203)
    low, high = combined_interval(p, method)
    assert low < combine(p, method) < high
    assert (low, high) == combined_interval(p, method)
    assert combined_interval([0.2], method) == pytest.approx((0.2, 0.2))


def test_interval_covers_the_long_run_value():
    draws = np.random.default_rng(0).uniform(0.01, 0.1, (300, 400))
    truth = combine(draws.ravel())
    covered = [low <= truth <= high for low, high in map(combined_interval, draws)]
    assert 0.82 < np.mean(covered) < 0.95


def test_interval_widens_when_neighbouring_draws_are_alike():
    p = np.random.default_rng(0).uniform(0.01, 0.1, 1000)
    assert np.ptp(combined_interval(np.sort(p))) > 4 * np.ptp(combined_interval(p))

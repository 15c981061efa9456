import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from upc_widgets import InputError
from upc_widgets.stats._adjust import ADJUSTMENTS, adjust

R = json.loads((Path(__file__).parents[1] / "reference" / "r_values.json").read_text())["adjust"]


@pytest.mark.parametrize("method", ["holm", "bonferroni", "bh", "by"])
def test_matches_r(method):
    assert_allclose(adjust(R["p"], method), R[method], rtol=1e-10)


@pytest.mark.parametrize("method", ["bh", "by"])
def test_matches_scipy_with_ties(method):
    p = np.random.default_rng(0).random(200).round(2) ** 3
    assert_allclose(adjust(p, method), stats.false_discovery_control(p, method=method))


def test_none_gives_a_copy():
    p = np.array([0.5, 0.1])
    assert_array_equal(adjust(p, "none"), p)
    assert not np.shares_memory(adjust(p, "none"), p)


@pytest.mark.parametrize("method", ADJUSTMENTS)
def test_no_checks_and_one_check(method):
    assert adjust([], method).shape == (0,)
    assert adjust([0.3], method).tolist() == [0.3]


@settings(derandomize=True, deadline=None)
@given(st.lists(st.floats(1e-300, 1), min_size=1, max_size=30), st.sampled_from(ADJUSTMENTS))
def test_never_lowers_a_p_value_or_changes_their_order(p, method):
    adjusted = adjust(p, method)
    assert np.all((adjusted >= p) & (adjusted <= 1))
    assert np.all(np.diff(adjusted[np.argsort(p)]) >= 0)


@pytest.mark.parametrize(
    ("p", "method", "message"),
    [([0.1], "hlom", 'Did you mean "holm"'), ([0.1, np.nan], "holm", r"p\[1\] is nan"), (0.1, "bh", "shape")],
)
def test_bad_input(p, method, message):
    with pytest.raises(InputError, match=message):
        adjust(p, method)

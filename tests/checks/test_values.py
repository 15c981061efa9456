"""Checks as values: their repr, equality and validation."""

import copy
import dataclasses
import datetime
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import upc_widgets as upc
from tests.checks.models import of_u, uniform

names = st.text(max_size=8)
several = names | st.lists(names, min_size=1, max_size=3, unique=True).map(tuple)
levels = st.none() | st.booleans() | st.integers() | st.floats() | names | st.dates() | st.datetimes()
selections = st.dictionaries(
    names, levels | st.lists(levels, max_size=3) | st.builds(slice, levels, levels), max_size=3
)
where, aspect = st.none() | selections, st.sampled_from(["level", "spread"])
pair_tests, optional = st.sampled_from(["hoeffding", "spearman"]), st.none() | names
checks = st.one_of(
    st.builds(upc.Extreme, several, where=where),
    st.builds(upc.Uniformity, several, test=st.sampled_from(["anderson_darling", "location"]), where=where),
    st.builds(upc.Dependence, names, several, test=st.just("auto") | pair_tests, aspect=aspect, where=where),
    st.builds(upc.Contrast, names, selections, aspect=aspect, where=where),
    st.builds(
        upc.Lag, names, st.integers(1, 9), order=optional, within=optional, test=pair_tests, where=where
    ),
    st.builds(upc.Between, names, names, on=optional, test=pair_tests, where=where),
    st.builds(upc.Scan, names, names, where=where),
    st.builds(upc.Spatial, names, several, neighbors=st.integers(1, 20), where=where),
)


@settings(derandomize=True, deadline=None, max_examples=400)
@given(checks)
def test_a_check_survives_repr_pickle_and_copy(check):
    for again in (eval(repr(check), vars(upc)), pickle.loads(pickle.dumps(check)), copy.deepcopy(check)):
        assert again == check
        assert hash(again) == hash(check)


def test_repr_leaves_out_defaults_and_numpy_types():
    assert repr(upc.Lag("y", np.int64(1), test="hoeffding", where={})) == "Lag('y')"
    select = {"a": np.array([1, 2]), "b": slice(np.float32(0.1), np.inf), "c": pd.Timestamp("2024-03-01")}
    assert repr(upc.Contrast(np.str_("y"), select)) == (
        "Contrast('y', {'a': [1, 2], 'b': slice(0.1, None), 'c': '2024-03-01T00:00:00'})"
    )
    assert repr(upc.Uniformity("y", test=np.median)) == "Uniformity('y', test=median)"


def test_a_check_is_frozen_and_keeps_no_tie_to_its_arguments():
    select = {"g": ["a"], "x": slice(0, 1)}
    check = upc.Contrast("y", select)
    select["g"].append("b")
    check.select["g"].append("c")
    assert check.select == {"g": ["a"], "x": slice(0, 1)}
    assert check == upc.Contrast("y", {"x": slice(0, 1), "g": ("a",)})
    assert check != upc.Contrast("y", {"g": ["a"]})
    with pytest.raises(dataclasses.FrozenInstanceError):
        check.block = "z"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: upc.Uniformity("y", test="anderson"), 'Did you mean "anderson_darling"'),
        (lambda: upc.Lag("y", aspect="Spread"), 'Did you mean "spread"'),
        (lambda: upc.Spatial("y", ("a", "b"), neighbours=3), 'Did you mean "neighbors"'),
        (lambda: upc.run(None, None, alpah=0.1), 'Did you mean "alpha"'),
        (lambda: upc.observed([1], None, covariate={}), 'Did you mean "covariates"'),
        (lambda: upc.report(uniform(1, 9), adjust="holmes"), 'Did you mean "holm"'),
        (lambda: upc.report(uniform(1, 9), combine="couchy"), 'Did you mean "cauchy"'),
        (lambda: upc.report(uniform(1, 9), alpha=5), "between 0 and 1"),
        (lambda: upc.report(uniform(1, 9), ["y"]), "expected a check"),
        (lambda: upc.Lag("y", 0), "1 or more"),
        (lambda: upc.Lag(("a", "b")), "must be a name"),
        (lambda: upc.Lag("y", test=min), "no Lag test"),
        (lambda: upc.Extreme(("a", "a")), "each one once"),
        (lambda: upc.Contrast("y", np.array([True])), "with_covariates"),
        (lambda: upc.Contrast("y", {"x": slice(0, 4, 2)}), "has a step"),
    ],
)
def test_a_wrong_argument_gets_the_remedy(make, message):
    with pytest.raises(upc.InputError, match=message):
        make()


@pytest.fixture(scope="module")
def uv():
    days = pd.date_range("2024-02-25 18:00", periods=12, tz="Europe/Paris")
    return uniform(
        2,
        12,
        sex=["F", "M", None] * 4,
        wave=[1, 2, 3, 4] * 3,
        dose=np.arange(12, dtype=np.float32) / 10,
        day=days,
        size=pd.Categorical(["S", "L", "M"] * 4, ["S", "M", "L", "XL"], ordered=True),
        flag=[True, False] * 6,
        one=[7] * 12,
    )


@pytest.mark.parametrize(
    ("where", "n"),
    [
        ({"sex": "F"}, 4),
        ({"sex": None}, 4),
        ({"sex": ["M", None]}, 8),
        ({"wave": slice(2, 3)}, 6),
        ({"wave": [1, 4.0]}, 6),
        ({"wave": slice(None, 1), "sex": "F"}, 1),
        ({"dose": slice(0.1, 0.3)}, 3),
        ({"day": slice("2024-02-27", "2024-03-01")}, 4),
        ({"day": "2024-02"}, 5),
        ({"day": datetime.date(2024, 2, 29)}, 1),
        ({"day": slice("2024-03-06T17:00:00Z", None)}, 2),
        ({"size": slice("M", "XL")}, 8),
        ({"size": ["S", "XL"]}, 4),
        ({"flag": True}, 6),
        ({"index": slice(0, 4)}, 5),
    ],
    ids=str,
)
def test_selections_include_both_ends(uv, where, n):
    assert upc.run(uv, upc.Extreme("y", where=where)).n == n


def test_a_missing_covariate_drops_rows_only_where_it_is_used(uv):
    result = upc.run(uv, upc.Contrast("y", {"sex": "F"}))
    assert (result.n, result.notes) == (8, ('Dropped 4 rows where "sex" is missing.',))
    assert upc.run(uv, upc.Contrast("y", {"sex": None})).n == upc.run(uv, upc.Dependence("y", "wave")).n == 12


@pytest.mark.parametrize(
    ("check", "message"),
    [
        (upc.Uniformity("Y"), 'no block "Y". Did you mean "y"'),
        (upc.Dependence("y", "Sex"), 'block "y" has no covariate "Sex". Did you mean "sex"'),
        (upc.Contrast("y", {"sex": "f"}), 'no level "f". Did you mean "F"'),
        (upc.Contrast("y", {"wave": [1, 7]}), "no level 7. Did you mean 4"),
        (upc.Contrast("y", {"wave": slice(8, 9)}), "is empty"),
        (upc.Contrast("y", {}), "is empty"),
        (upc.Contrast("y", {"wave": slice(0, 9)}), "all 12 rows"),
        (upc.Contrast("y", {"wave": slice("a", None)}), "holds numbers"),
        (upc.Contrast("y", {"day": slice(3, None)}), "ISO date"),
        (upc.Uniformity("y", where={"size": "XL"}), "selects no rows"),
        (upc.Dependence("y", "one"), "is constant"),
        (upc.Scan("y", "sex", where={"sex": "F"}), "is constant"),
        (upc.Dependence("y", "wave", test="mann_whitney"), "compares two groups"),
        (upc.Dependence("y", "dose", test="kruskal_wallis"), "no groups to compare"),
        (upc.Dependence("y", ("wave", "flag"), test="spearman"), "needs one covariate"),
        (upc.Lag("y", 8), "at least 5 pairs, and there are 4"),
        (upc.Lag("y", 99), "there are 0"),
        (upc.Between("y", "y"), "depends on itself"),
        (upc.Spatial("y", ("dose", "sex"), neighbors=2), "holds categories"),
        (upc.Spatial("y", ("dose", "wave"), neighbors=11), "at least 13 rows"),
    ],
    ids=repr,
)
def test_a_check_that_cannot_run_raises_alone_and_is_a_row_in_a_report(uv, check, message):
    with pytest.raises(upc.InputError, match=message):
        upc.run(uv, check)
    report = upc.report(uv, [check, upc.Uniformity("y")])
    failed, other = report.results
    assert failed.verdict == "not run"
    assert failed.reading in str(report)
    assert np.isnan(report.table["p"][0])
    assert other.p_adjusted == other.p == upc.run(uv, other.check).p


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.lists(st.integers(0, 30), min_size=6, max_size=60).filter(lambda x: len(set(x)) > 1),
    st.sampled_from(["auto", "hoeffding", "spearman"]),
    aspect,
)
def test_an_increasing_recoding_changes_no_dependence(x, test, aspect):
    uv = uniform(3, len(x), x=x, recoded=np.exp(np.array(x) / 3) - 5)
    first, second = (
        upc.run(uv, upc.Dependence("y", on, test=test, aspect=aspect)) for on in ("x", "recoded")
    )
    np.testing.assert_array_equal(first.p_draws, second.p_draws)
    assert ((first.p_draws > 0) & (first.p_draws <= 1)).all()


@pytest.mark.parametrize("on", ["day", "time", "dose"])
def test_a_scans_interval_is_short_to_write_and_selects_its_own_rows(on):
    rng, inside = np.random.default_rng(0), (np.arange(320) >= 100) & (np.arange(320) < 150)
    days = pd.date_range("2024-01-01", periods=320, tz="Europe/Paris")
    columns = {"day": days, "time": days + pd.Timedelta("90min"), "dose": np.sort(rng.random(320))}
    uv = of_u(np.where(inside, 0.9999, rng.uniform(0.4, 0.6, 320)), **columns)
    select = upc.run(uv, upc.Scan("y", on)).select
    assert list(upc.run(uv, upc.Extreme("y", where=select)).elements["index"]) == list(range(100, 150))
    assert len(str(select[on].start)) <= {"day": 10, "time": 25, "dose": 8}[on]

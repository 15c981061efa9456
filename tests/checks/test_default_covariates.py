"""Dropping covariates, and group codes that look like numbers."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import upc_widgets as upc
from tests.checks.models import normal_fit, uniform

AS_GROUPS = upc.Dependence("y", "plot", test="kruskal_wallis")
PLOT = np.random.default_rng(0).permutation(np.repeat(np.arange(50), 20))


@pytest.fixture
def uv():
    rng = np.random.default_rng(1)
    return normal_fit(
        rng.normal(size=50), {name: rng.normal(size=50) for name in ("age", "dose", 7)}, draws=5
    )


@pytest.mark.parametrize(
    ("names", "left"),
    [
        ("age", ["dose", "7"]),
        (["age", 7], ["dose"]),
        (iter(["dose"]), ["age", "7"]),
        ([], ["age", "dose", "7"]),
    ],
)
def test_without_covariates_is_a_copy_with_the_same_u_values(uv, names, left, tmp_path):
    fewer = uv.without_covariates("y", names)
    fewer.save(tmp_path / "u.upc")
    for one in (fewer, upc.load(tmp_path / "u.upc")):
        assert list(one["y"].covariates) == [*left, "index"]
        assert {c.on for c in upc.default_checks(one) if isinstance(c, upc.Dependence)} == {*left, "index"}
        check = upc.Dependence("y", left[0])
        np.testing.assert_array_equal(upc.run(one, check).p_draws, upc.run(uv, check).p_draws)
    assert list(uv["y"].covariates) == ["age", "dose", "7", "index"]


@pytest.mark.parametrize(
    ("block", "names", "message"),
    [
        ("Y", "age", 'Did you mean "y"'),
        ("y", ["dose", "Age"], 'Did you mean "age"'),
        ("y", "index", "is the position"),
    ],
)
def test_without_covariates_refuses_what_is_not_there(uv, block, names, message):
    with pytest.raises(upc.InputError, match=message):
        uv.without_covariates(block, names)


def test_without_an_axis_elements_are_named_by_position():
    y = np.where(np.arange(12).reshape(4, 3) == 7, 9.0, 0.1)
    uv = upc.UValues({"y": upc.observed(y, stats.norm())})
    assert "y[2, 1]" in upc.run(uv, upc.Extreme("y")).reading
    assert "y[7]" in upc.run(uv.without_covariates("y", "axis_0"), upc.Extreme("y")).reading


@pytest.mark.parametrize(
    "codes",
    [
        PLOT,
        PLOT * 7.0 + 1000,
        PLOT.astype(str),
        [f"{code:03}" for code in PLOT],
        pd.array([None, *PLOT[1:]], "Int64"),
    ],
    ids=["whole", "floats", "digits", "padded", "nullable"],
)
def test_a_group_effect_is_found_when_the_codes_are_numbers(codes):
    rng = np.random.default_rng(2)
    y = rng.binomial(1, special.expit(rng.normal(0, 0.9, 50)[PLOT]))
    law = stats.bernoulli(rng.normal(y.mean(), 0.016, (50, 1)))
    uv = upc.UValues({"y": upc.observed(y, law, covariates={"plot": codes})})
    assert upc.default_checks(uv)[-1] == AS_GROUPS
    assert AS_GROUPS in [result.check for result in upc.report(uv).misfits]


def test_with_no_group_effect_the_comparison_is_uniform():
    assert stats.kstest(upc.run(uniform(1000, 1000, plot=PLOT), AS_GROUPS).p_draws, "uniform").pvalue > 1e-3


@pytest.mark.parametrize("values", [PLOT + 0.5, PLOT % 6, np.arange(1000) * 3, pd.Categorical(PLOT)])
def test_other_columns_get_no_second_comparison(values):
    assert AS_GROUPS not in upc.default_checks(uniform(1, 1000, plot=values))


def test_a_derived_column_stays_out_when_its_partner_is_dropped():
    rng = np.random.default_rng(0)
    exposure = rng.uniform(1, 9, 200)
    y = rng.poisson(3 * exposure)
    covariates = {"exposure": exposure, "rate": y / exposure}
    uv = upc.UValues({"y": upc.observed(y, stats.poisson(3 * exposure[None]), covariates=covariates)})
    assert upc.Dependence("y", "rate") not in upc.default_checks(uv.without_covariates("y", "exposure"))


def test_dates_as_text_are_left_out_with_the_remedy():
    days = pd.date_range("2021-01-01", periods=40).strftime("%d/%m/%Y")
    uv = upc.UValues(
        {"y": upc.precomputed(np.random.default_rng(0).random((5, 40)), covariates={"day": days})}
    )
    assert "pd.to_datetime" in " ".join(upc.report(uv).notes)

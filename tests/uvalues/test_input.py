"""Arrays and frames as people bring them."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import upc_widgets as upc

RNG = np.random.default_rng(0)
DRAWS, N = 30, 100
RATE = RNG.gamma(50, 0.06, DRAWS)
FRAME = pd.DataFrame(
    {
        "y": RNG.poisson(3, N),
        "x": RNG.integers(400, size=N) / 4,
        "g": RNG.choice(list("abc"), N),
        "flag": RNG.random(N) < 0.5,
        "day": pd.Timestamp("2024-01-01") + pd.to_timedelta(RNG.integers(90, size=N), "D"),
    }
)
Y, COVARIATES = FRAME["y"], FRAME.drop(columns="y")
CHECKS = [upc.Uniformity("y"), upc.Lag("y"), *(upc.Dependence("y", name) for name in COVARIATES)]
CHECKS += [
    upc.Contrast("y", {"x": slice(10, 70), "g": ["a", "c"], "flag": True, "day": slice("2024-01-09", None)})
]


def fit(y=Y, covariates=COVARIATES, rate=RATE[:, None], **options):
    blocks = {"rate": upc.parameter(RATE, stats.gamma(3))}
    return upc.UValues(blocks | {"y": upc.observed(y, stats.poisson(rate), covariates=covariates)}, **options)


def numbers(uv):
    return [upc.run(uv, check).p for check in CHECKS]


def test_u_values_are_the_cdf_and_both_tails_survive():
    mu, sigma, y = RNG.normal(size=4), RNG.gamma(3, size=4), RNG.normal(size=6)
    uv = upc.UValues(
        {
            "mu": upc.parameter(mu, stats.t(3, scale=sigma)),
            "y": upc.observed(y, stats.norm(mu[:, None], sigma[:, None])),
            "far": upc.observed([-10, 10], stats.norm()),
        }
    )
    assert_allclose(uv["mu"].u, stats.t.cdf(mu / sigma, 3)[:, None])
    assert_allclose(uv["y"].u, stats.norm.cdf(y, mu[:, None], sigma[:, None]))
    assert_allclose(stats.norm.sf(np.abs(uv["far"].z)), np.full((4, 2), 7.6e-24), rtol=0.01)
    assert (uv.n_draws, uv["mu"].role, uv["y"].role) == (4, "parameter", "observed")


def test_randomness_depends_on_the_seed_the_name_and_the_draw_alone():
    block = upc.observed(Y, stats.poisson(RATE[:, None]))
    u = fit()["y"].u
    assert_array_equal(upc.UValues({"other": block, "y": block})["y"].u, u)
    assert_array_equal(upc.UValues({"y": upc.observed(Y, stats.poisson(RATE[:7, None]))})["y"].u, u[:7])
    assert (upc.UValues({"other": block})["other"].u != u).all()
    assert (fit(seed=1)["y"].u != u).all()
    assert_array_equal(*(fit(seed=np.random.default_rng(4))["y"].u for _ in range(2)))
    below, upto = stats.poisson.cdf([Y - 1, Y], RATE[:, None, None]).transpose(1, 0, 2)
    assert stats.kstest(((u - below) / (upto - below)).ravel(), "uniform").pvalue > 1e-4


def test_a_series_is_matched_to_shuffled_covariates_by_index():
    kept = Y.drop([3, 40, 77])
    clean = fit(kept.to_numpy(), COVARIATES.loc[kept.index].reset_index(drop=True))
    shuffled = COVARIATES.sample(frac=1, random_state=1)
    assert numbers(fit(kept, shuffled)) == numbers(clean)
    assert numbers(fit(kept, dict(shuffled.items()))) == numbers(clean)
    assert numbers(fit(kept, None).with_covariates("y", shuffled)) == numbers(clean)


def test_a_series_parameter_is_matched_by_index_too():
    mean = FRAME["x"] + 1
    assert_array_equal(fit(rate=mean.sample(frac=1, random_state=2))["y"].u, fit(rate=mean.to_numpy())["y"].u)


@pytest.mark.parametrize(
    ("y", "covariates", "message"),
    [
        (Y.to_numpy()[3:], COVARIATES, "has 100 rows, but the block has 97"),
        (Y.set_axis(np.arange(N) // 2), COVARIATES, "index of the data repeats 0, 1, 2"),
        (Y, COVARIATES.set_axis(np.arange(N) // 2), "index of the covariates repeats"),
        (Y, COVARIATES.drop(5), r"index \(100 rows\) has 5, .* \(99 rows\) lacks"),
        (Y, COVARIATES.to_numpy(), "dict of columns"),
        (Y, COVARIATES[["x", "x"]], 'two columns named "x"'),
        (FRAME["g"], None, "must be numbers"),
        (Y * np.nan, None, "every value of the data is missing"),
        ([], None, "are empty"),
    ],
)
def test_rows_that_cannot_be_matched_are_refused(y, covariates, message):
    with pytest.raises(upc.InputError, match=f'block "y": .*{message}'):
        fit(y, covariates)


def test_a_duplicated_index_is_fine_when_both_share_it():
    index = np.arange(N) // 2
    assert numbers(fit(Y.set_axis(index), COVARIATES.set_axis(index))) == numbers(fit())


@pytest.mark.parametrize("n", [N, DRAWS, 1])
@pytest.mark.parametrize("alone", [False, True])
def test_one_value_per_draw_is_never_broadcast_over_rows(n, alone):
    blocks = {"y": upc.observed(np.ones(n), stats.norm(RATE, 1))}
    with pytest.raises(upc.InputError, match=r'block "y": .*shape \(30,\).*loc\[:, None\]'):
        upc.UValues(blocks if alone else blocks | {"mu": upc.parameter(RATE, stats.norm())})


@pytest.mark.parametrize("beta", [np.ones((3, 10, 2)), np.ones((2, DRAWS))])
def test_blocks_that_disagree_on_draws_get_their_shapes_and_the_fix(beta):
    with pytest.raises(upc.InputError, match=r"\(30,\).*\([23], [13]0.*reshape.*x\.T"):
        upc.UValues({"rate": upc.parameter(RATE, stats.gamma(3)), "beta": upc.parameter(beta, stats.norm())})


FORMS = {
    "lists": (Y.tolist(), {name: column.tolist() for name, column in COVARIATES.items()}),
    "column": (Y.to_numpy()[:, None], COVARIATES),
    "one-column frame": (FRAME[["y"]], COVARIATES.iloc[::-1]),
    "float32": (Y.astype("float32"), COVARIATES.astype({"x": "float32"})),
    "nullable": (Y.astype("Int64"), COVARIATES.convert_dtypes()),
    "arrow": (Y.astype("int64[pyarrow]"), COVARIATES.convert_dtypes(dtype_backend="pyarrow")),
    "objects": (Y.astype(object), COVARIATES.astype(object)),
    "categories": (Y.astype("category"), COVARIATES.astype({"g": pd.CategoricalDtype(list("abcd"))})),
    "text": (Y.astype(str), COVARIATES.astype({"x": str, "day": str})),
    "masked": (np.ma.array(Y), {name: np.ma.array(column) for name, column in COVARIATES.items()}),
    "polars": (pl.Series(Y), pl.from_pandas(COVARIATES)),
    "polars enum": (Y, pl.from_pandas(COVARIATES).cast({"g": pl.Enum(list("abc")), "day": pl.Date})),
    "xarray": (xr.DataArray(Y.to_numpy(), dims="row"), COVARIATES),
}


@pytest.mark.parametrize("form", FORMS)
def test_other_containers_give_the_clean_result(form):
    assert numbers(fit(*FORMS[form])) == numbers(fit())


def test_booleans_are_zeros_and_ones():
    flag = FRAME["flag"]
    u = [
        upc.UValues({"y": upc.observed(y, stats.bernoulli(0.4))})["y"].u
        for y in (flag * 1, flag, flag.astype("boolean"))
    ]
    assert_array_equal(u[1:], [u[0], u[0]])


GAPS = np.isin(np.arange(N), [0, 50, 51])


@pytest.mark.parametrize(
    "y",
    [
        Y.mask(GAPS),
        Y.astype("Int64").mask(GAPS),
        np.ma.array(Y, mask=GAPS),
        [None if gap else v for gap, v in zip(GAPS, Y, strict=True)],
        pl.Series(Y.mask(GAPS)),
    ],
)
def test_missing_data_drop_their_rows_and_are_counted(y):
    uv = fit(y, rate=np.where(GAPS, np.nan, RATE[:, None]))
    assert numbers(uv) == numbers(fit(Y[~GAPS]))
    assert_array_equal(uv["y"].covariates["index"], np.flatnonzero(~GAPS))
    assert upc.run(uv, CHECKS[0]).notes == ("Dropped 3 of 100 rows, where the data are missing.",)
    for extra in (np.arange(N), np.flatnonzero(~GAPS)):
        assert_array_equal(uv.with_covariates("y", {"k": extra})["y"].covariates["k"], np.flatnonzero(~GAPS))


def spoilt(value):
    return np.where(np.isin(np.arange(DRAWS), [7, 20]), value, RATE)


@pytest.mark.parametrize(
    ("block", "message"),
    [
        (upc.parameter(spoilt(np.nan), stats.norm()), "in draw 7, the value is nan"),
        (upc.parameter(spoilt(np.inf), stats.norm()), "in draw 7, the value is inf"),
        (upc.observed(Y, stats.norm(spoilt(np.nan)[:, None])), r'in draw 7, element 0, .*"loc" is nan'),
        (upc.observed(Y, stats.norm(spoilt(np.inf)[:, None])), "in draw 7"),
        (upc.observed(Y, stats.norm(0, spoilt(-1)[:, None])), "in draw 7.*scale"),
        (upc.observed([1, 2.5], stats.poisson(3)), r"element 1.*2\.5"),
        (upc.precomputed(spoilt(1.2) % 1.5 / np.where(spoilt(0), 2, 1)), r"in draw 7, the u-value is 1\.2"),
        (upc.censored([1, 3], [2, 2], stats.norm()), "element 1, the lower bound, 3.0, is above"),
        (upc.censored([1, 3], [2, np.nan], stats.norm()), "np.inf"),
        (upc.observed(Y, None), "distribution"),
        (RATE, "Wrap it in upc.parameter"),
    ],
)
def test_unusable_values_name_the_block_and_the_first_draw(block, message):
    with pytest.raises(upc.InputError, match=f'block "bad": .*{message}'):
        upc.UValues({"bad": block})


def test_odd_columns_work_and_say_what_was_assumed():
    columns = pd.DataFrame(
        {
            0: FRAME["x"],
            ("a", 1): FRAME["x"],
            "index": FRAME["g"],
            "text": FRAME["x"].astype(str),
            "codes": np.resize(["1", "01", "2"], N),
            "unused": pd.Categorical(FRAME["g"], list("abcxy")),
            "lone": ["rare", *FRAME["g"][1:]],
            "bins": pd.cut(FRAME["x"], 3),
            "wait": FRAME["day"] - FRAME["day"].min(),
        }
    )
    uv = fit(covariates=columns)
    assert upc.run(uv, upc.Dependence("y", 0)).p == upc.run(uv, upc.Dependence("y", "text")).p
    assert upc.run(uv, upc.Dependence("y", "index_")).p == upc.run(uv, upc.Dependence("y", "unused")).p
    assert upc.run(uv, upc.Uniformity("y", where={"codes": "01"})).n == 33
    assert_array_equal(uv["y"].covariates["index"], np.arange(N))
    report = upc.report(uv)
    assert "not run" not in set(report.table["verdict"])
    for words in ('called "index_"', "stored as text", "2 unused categories", "has one row", "as seconds"):
        assert words in " ".join(report.notes)


@pytest.mark.filterwarnings("ignore:.*exactly 0 or 1")
@pytest.mark.parametrize(
    "block",
    [
        upc.observed([500, *Y[1:]], stats.poisson(3), covariates=COVARIATES),
        upc.observed([1e30, -1e200, *RNG.normal(size=N - 2)], stats.norm(), covariates=COVARIATES),
        upc.precomputed([[0, *RNG.random(N - 1)]], covariates=COVARIATES),
        upc.precomputed([[1, *RNG.random(N - 1)]], covariates=COVARIATES),
    ],
)
def test_wild_values_give_a_tiny_finite_p_and_no_nan(block):
    uv = upc.UValues({"y": block})
    others = [upc.Scan("y", "x"), upc.Spatial("y", ("x", "index")), upc.Uniformity("y", test="location")]
    table = upc.report(uv, [*upc.default_checks(uv), *others]).table
    assert 0 < table["p"][0] < 1e-13
    assert np.isfinite(table[["p", "p_bound", "effect"]]).all(axis=None)


def test_a_value_on_the_edge_of_the_support_warns():
    with pytest.warns(upc.UPCWarning, match='block "y".*upc.censored') as caught:
        uv = upc.UValues({"y": upc.observed([0, 1.5], stats.expon())})
    assert caught[0].filename == __file__
    assert np.isfinite(uv["y"].z).all()


def test_later_changes_to_the_callers_data_change_nothing():
    y, frame, rate, u = (
        Y.to_numpy(float, copy=True),
        COVARIATES.copy(),
        RATE[:, None].copy(),
        RNG.random((DRAWS, 3)),
    )
    x = frame.pop("x").to_numpy(copy=True)
    uv = upc.UValues({**fit(y, frame, rate).with_covariates("y", {"x": x}), "u": upc.precomputed(u)})
    before = uv["u"].u
    y[:], x[:], rate[:], u[:] = 0, 0, 1, 0.5
    frame.loc[:, "g"] = "a"
    handed_out = uv["y"].covariates
    handed_out.loc[:, "x"] = 0.0
    assert numbers(uv) == numbers(fit())
    assert len(upc.default_checks(uv)) == len(upc.default_checks(fit())) + 1
    assert_array_equal(uv["u"].u, before)
    with pytest.raises(ValueError, match="read-only"):
        uv["y"].z[0, 0] = 1


def test_several_axes_flatten_in_c_order_and_become_covariates():
    y = RNG.normal(size=(4, 3))
    y[1, 1] = np.nan
    block = upc.observed(y, stats.norm(RATE[:, None, None], [1, 2, 3]), covariates={"row": list("abcd")})
    uv = upc.UValues({"y": block})
    assert_allclose(
        uv["y"].z, np.delete(((y - RATE[:, None, None]) / [1, 2, 3]).reshape(DRAWS, -1), 4, axis=1)
    )
    assert uv["y"].covariates.iloc[4].to_dict() == {"axis_0": 1, "axis_1": 2, "row": "b", "index": 5}


def test_a_dirichlet_row_has_one_element_fewer():
    draws = RNG.dirichlet([1, 2, 3], size=(DRAWS, 2))
    uv = upc.UValues(
        {"w": upc.parameter(draws, upc.distributions.Dirichlet([1, 2, 3]), covariates={"k": [7, 8]})}
    )
    assert list(uv["w"].covariates["k"]) == [7, 7, 8, 8]
    assert_allclose(uv["w"].u[:, 0], stats.beta.cdf(draws[:, 0, 0], 1, 5))


def test_xarray_is_flattened_chain_by_chain_and_lined_up_by_name():
    schools = ["Choate", "Andover", "Exeter"]
    theta = xr.DataArray(RNG.normal(size=(3, 5, 2)), {"school": schools}, ("school", "draw", "chain"))
    mu = xr.DataArray(RNG.normal(size=(2, 5)), dims=("chain", "draw"))
    y = xr.DataArray([3.0, 1.0, 2.0], {"school": schools[::-1]})
    uv = upc.UValues(
        {"theta": upc.parameter(theta, stats.norm(mu, 2)), "y": upc.observed(y, stats.norm(theta))}
    )
    flat = theta.to_numpy().transpose(2, 1, 0).reshape(10, 3)
    assert_allclose(uv["theta"].z, (flat - mu.to_numpy().reshape(10, 1)) / 2)
    assert_allclose(uv["y"].z, y.to_numpy() - flat[:, ::-1])
    assert list(uv["theta"].covariates["school"]) == schools
    assert upc.run(uv, upc.Extreme("theta")).elements["element"].str.contains("Choate").any()


def test_it_is_a_mapping():
    uv = fit()
    assert (list(uv), len(uv), "y" in uv, "z" in uv, uv.get("z")) == (["rate", "y"], 2, True, False, None)
    with pytest.raises(upc.InputError, match='Did you mean "rate"'):
        uv["rates"]

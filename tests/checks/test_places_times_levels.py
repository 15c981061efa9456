"""`Spatial` on repeated places, `Lag` on text, and `Scan` on unordered levels."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import upc_widgets as upc
from tests.checks.models import of_u, uniform
from upc_widgets.uvalues._covariate import Covariate
from upc_widgets.uvalues._times import read_times

SPATIAL = upc.Spatial("y", ("lon", "lat"))
RNG = np.random.default_rng(0)
LON, LAT = RNG.uniform(size=(2, 60))
SITE = RNG.permutation(np.repeat(np.arange(60), RNG.integers(1, 20, 60)))
PLACES = {"lon": LON[SITE], "lat": LAT[SITE]}


def test_spatial_is_morans_i_of_the_places_scores():
    uv = uniform(2000, SITE.size, **PLACES)
    scores = np.column_stack(
        [uv["y"].z[:, s == SITE].sum(axis=1) / np.sqrt(np.sum(s == SITE)) for s in range(60)]
    )
    nearest = np.argsort(np.hypot(LON[:, None] - LON, LAT[:, None] - LAT), axis=1)[:, 1:9]
    e = scores - scores.mean(axis=1, keepdims=True)
    result = upc.run(uv, SPATIAL)
    assert_allclose(
        result.statistics, (e * e[:, nearest].mean(axis=2)).sum(axis=1) / (e**2).sum(axis=1), atol=1e-12
    )
    assert stats.kstest(result.p_draws, "uniform").pvalue > 1e-3
    assert "are at 60 places" in result.notes[0]


def test_a_pattern_between_places_is_told_from_independent_effects_of_them():
    rng = np.random.default_rng(1)
    noise = rng.normal(size=(400, SITE.size))
    independent = of_u(stats.norm.cdf((noise + rng.normal(size=(400, 60))[:, SITE]) / 2**0.5), **PLACES)
    assert np.mean(upc.run(independent, SPATIAL).p_draws < 0.05) < 0.1
    smooth = upc.run(of_u(stats.norm.cdf(noise + 0.5 * np.sin(6 * LON)[SITE]), **PLACES), SPATIAL)
    assert np.mean(smooth.p_draws < 0.05) > 0.9
    assert smooth.effect > 0.05
    smooth.plot().to_dict()


@pytest.mark.parametrize(
    ("covariates", "words"),
    [
        ({"lon": LON, "lat": LAT}, "Run Spatial('a', ('lon', 'lat'))"),
        ({"site": np.arange(60)}, 'Block "a" holds effects for these places'),
        (None, 'Block "a" may hold effects for these places'),
    ],
)
def test_spatial_points_to_the_effects_of_its_places(covariates, words):
    rng = np.random.default_rng(2)
    columns = PLACES | {"site": SITE, "observer": rng.integers(7, size=SITE.size)}
    others = {
        "b": upc.parameter(rng.normal(size=(5, 7)), stats.norm(), covariates={"observer": np.arange(7)}),
        "y": upc.precomputed(rng.random((5, SITE.size)), covariates=columns),
    }
    assert len(upc.run(upc.UValues(others), SPATIAL).notes) == 1
    effects = upc.parameter(rng.normal(size=(5, 60)), stats.norm(), covariates=covariates)
    assert words in upc.run(upc.UValues(others | {"a": effects}), SPATIAL).notes[1]


def test_spatial_needs_enough_places():
    with pytest.raises(upc.InputError, match=r"100 rows are at 5 places.*fewer neighbors"):
        upc.run(uniform(2, 100, lon=np.arange(100) % 5, lat=np.zeros(100)), SPATIAL)


DAYS = pd.Series(pd.date_range("2020-11-20", periods=120)).sample(frac=1, random_state=0)
HOURS = pd.Series(pd.date_range("2021-01-11", periods=120, freq="61min")).sample(frac=1, random_state=0)
MONTHS = pd.Series(pd.date_range("1995-01-01", periods=120, freq="MS")).sample(frac=1, random_state=0)
QUARTERS = pd.Series(pd.date_range("1990-01-01", periods=120, freq="QS")).sample(frac=1, random_state=0)
WEEKS = pd.Series(pd.date_range("2020-01-06", periods=120, freq="7D")).sample(frac=1, random_state=0)
TEXTS = [
    *(
        (DAYS, form)
        for form in ("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%m/%d/%y", "%d-%b-%y", "%d%b%Y")
    ),
    *((DAYS, form) for form in ("%B %d, %Y", "%A, %d %B %Y", " %d-%m-%Y ")),
    *((HOURS, form) for form in ("%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%Y-%m-%dT%H:%M:%SZ")),
    *((MONTHS, form) for form in ("%Y-%m", "%b %Y", "%m/%Y", "%YM%m")),
    (WEEKS, "%G-W%V"),
]


@pytest.mark.parametrize("dtype", [object, "string", "category"])
@pytest.mark.parametrize(("times", "form"), TEXTS, ids=[form for _, form in TEXTS])
def test_lag_reads_dates_that_are_unambiguous(times, form, dtype):
    text = times.dt.strftime(form).astype(dtype)
    assert_array_equal(read_times(Covariate("t", text)).column, times)
    uv = uniform(3, 120, text=text.array, times=times.array)
    by_text, by_times = (upc.run(uv, upc.Lag("y", order=name)) for name in ("text", "times"))
    assert_array_equal(by_text.p_draws, by_times.p_draws)
    assert "is read as dates" in by_text.notes[0]


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["Q4 1999", "Q1 2000"], ["1999-10-01", "2000-01-01"]),
        (["1999Q4", "2000Q1"], ["1999-10-01", "2000-01-01"]),
        (["1st of May 1610", "Sept 2nd, 1610"], None),
        (["1/5/1610", "22/9/1610", "", None], ["1610-05-01", "1610-09-22", "NaT", "NaT"]),
        (["2021-10-31T02:30+02:00", "2021-10-31T02:10+01:00"], ["2021-10-31T00:30", "2021-10-31T01:10"]),
        (["31/01/2021", "31/01/2021 12:30 am"], ["2021-01-31", "2021-01-31T00:30"]),
    ],
)
def test_other_ways_to_write_a_time(texts, expected):
    covariate = Covariate("t", pd.Series(texts))
    if expected is None:
        with pytest.raises(upc.InputError, match="in the form of the others"):
            read_times(covariate)
    else:
        assert_array_equal(read_times(covariate).column.to_numpy(), np.array(expected, "datetime64[us]"))


@pytest.mark.parametrize("dtype", [object, "category"])
@pytest.mark.parametrize(
    ("texts", "why"),
    [
        (MONTHS.dt.strftime("%d/%m/%Y"), "may be 1995-02-01 or 1995-01-02"),
        (DAYS.dt.strftime("%d/%m/%y"), "may be"),
        (
            QUARTERS.map(lambda day: day.replace(year=1900 + 3 * (day.year - 1988))).dt.strftime("%d %b %y"),
            "two centuries",
        ),
        ([f"wave {i}" for i in range(120)], '"wave 0" is not a date'),
        (DAYS.dt.strftime("%B"), "is not a date"),
        (["unknown", *DAYS.dt.strftime("%d/%m/%Y")[1:]], '"unknown" is not a date'),
        (["31/01/2021", "01/31/2021"] * 60, "in the form of the others"),
        (["2021-01-31 10:00Z", "2021-01-31 11:00"] * 60, "some have none"),
    ],
)
def test_lag_refuses_other_text(texts, why, dtype):
    uv = uniform(2, 120, t=pd.Series(list(texts), dtype=dtype))
    with pytest.raises(upc.InputError, match=rf'block "y": covariate "t".*{why}.*pd\.to_datetime'):
        upc.run(uv, upc.Lag("y", order="t"))


def test_lag_keeps_an_order_that_was_given():
    place = np.random.default_rng(3).permutation(120)
    names = [f"wave {i}" for i in range(120)]
    columns = {
        "ordered": pd.Categorical.from_codes(place, names, ordered=True),
        "arranged": pd.Categorical.from_codes(place, names),
        "numbers": pd.Categorical(place, np.arange(120)[::-1]),
        "digits": pd.Categorical(place.astype(str)),
        "clock": [f"{8 + i // 30}:{2 * i % 60:02}" for i in place],
    }
    uv = uniform(3, 120, place=place, **columns)
    for name in columns:
        assert_array_equal(*(upc.run(uv, upc.Lag("y", order=one)).p_draws for one in (name, "place")))


LEVEL = RNG.choice([f"plot {i:03}" for i in range(200)], 2000)


@pytest.mark.parametrize("column", [LEVEL, pd.Categorical(LEVEL), pd.Categorical(pd.factorize(LEVEL)[0])])
def test_a_scan_of_unordered_levels_finds_the_one_that_is_off(column):
    bad = LEVEL == "plot 077"
    u = stats.norm.cdf(np.random.default_rng(4).normal(size=(20, 2000)) - 2.5 * bad)
    result = upc.run(of_u(u, plot=column), upc.Scan("y", "plot"))
    assert result.verdict == "misfit"
    assert result.select == {"plot": [column[bad][0]]}
    assert f"lower where plot is {column[bad][0]}:" in result.reading


def test_a_scan_of_unordered_levels_pays_for_its_search_and_ignores_their_names():
    renamed = pd.Series(LEVEL).str[::-1]
    uv = uniform(2000, 2000, plot=LEVEL, renamed=renamed, ordered=pd.Categorical(LEVEL, ordered=True))
    result = upc.run(uv, upc.Scan("y", "plot"))
    by_level = pd.DataFrame(uv["y"].z.T).groupby(LEVEL)
    largest = by_level.sum().div(np.sqrt(by_level.size()), axis=0).abs().max()
    assert_allclose(result.p_draws, 1 - (1 - 2 * stats.norm.sf(largest)) ** by_level.ngroups, rtol=1e-6)
    assert stats.kstest(result.p_draws, "uniform").pvalue > 1e-3
    assert_allclose(upc.run(uv, upc.Scan("y", "renamed")).p_draws, result.p_draws)
    assert len(upc.run(uv, upc.Scan("y", "ordered")).select["ordered"]) > 1

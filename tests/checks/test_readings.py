"""Every reading is true of its fault, whether that is weak, strong or extreme."""

import re

import numpy as np
import pytest
from scipy import signal, stats

import upc_widgets as upc

N = 3000
SEEDS = range(3)
ROWS = np.random.default_rng(100)
X, NORTH, SITE = ROWS.uniform(size=N), ROWS.uniform(size=N), ROWS.choice(list("abcde"), N)
RARE, INSIDE = ROWS.random(N) < 0.1, (X > 0.4) & (X < 0.6)
COLUMNS = {"x": X, "north": NORTH, "site": SITE, "rare": RARE}


def reading(y, check, law=None):
    uv = upc.UValues({"y": upc.observed(y, law or stats.norm(), covariates=COLUMNS)})
    result = upc.run(uv, check)
    assert result.verdict == "misfit"
    return result.reading


def noises():
    return [np.random.default_rng(seed).normal(size=N) for seed in SEEDS]


def sizes(faults):
    return [
        pytest.param(f, size, words, id=f"{name}-{size}")
        for name, (f, all_, words) in faults.items()
        for size in all_
    ]


def fitted_normal(y):
    return y, stats.norm(y.mean(), y.std())


def fitted_poisson(y):
    return y, stats.poisson(y.mean())


SHAPES = {
    "high": (lambda r, s: (r.normal(s, 1, N), None), (0.15, 2, 30), "are higher: the model predicts too low"),
    "low": (lambda r, s: (r.normal(-s, 1, N), None), (0.15, 2, 30), "are lower: the model predicts too high"),
    "wide": (lambda r, s: (r.normal(0, s, N), None), (1.2, 2, 3, 6, 100), "more spread out"),
    "narrow": (lambda r, s: (r.normal(0, s, N), None), (0.85, 0.3, 1e-4), "less spread out"),
    "wide counts": (
        lambda r, s: fitted_poisson(r.poisson(50 * r.gamma(s, 1 / s, N))),
        (100, 3, 0.5),
        "more spread out",
    ),
    "narrow counts": (
        lambda r, s: fitted_poisson(r.binomial(200, s, N)),
        (0.3, 0.7, 0.95),
        "less spread out",
    ),
    "tails": (lambda r, s: fitted_normal(r.standard_t(s, N)), (5, 3, 1.5), "tails are too light"),
    "outlier": (
        lambda r, s: fitted_normal(r.normal(size=N) + s * (np.arange(N) == 0)),
        (100, 1e3, 1e6),
        "tails are too light",
    ),
    "right": (lambda r, s: fitted_normal(r.lognormal(0, s, N)), (0.2, 1, 2), "skew to the right"),
    "left": (lambda r, s: fitted_normal(-r.gamma(s, 1, N)), (10, 1, 0.2), "skew to the left"),
    "zeros": (
        lambda r, s: fitted_poisson(r.poisson(9, N) * (r.random(N) > s)),
        (0.05, 0.15, 0.3),
        "pile up at zero",
    ),
    "groups": (lambda r, s: fitted_normal(r.normal(s * r.choice([-1, 1], N))), (1.3, 3, 50), "two groups"),
    "coin": (lambda r, s: (r.random(N) < s, stats.bernoulli(0.5)), (0.57, 0.8, 0.999), "predicts too low"),
}


@pytest.mark.filterwarnings("ignore:.*edge of")
@pytest.mark.parametrize(("fault", "size", "words"), sizes(SHAPES))
def test_uniformity(fault, size, words):
    for seed in SEEDS:
        y, law = fault(np.random.default_rng(seed), size)
        assert words in reading(y, upc.Uniformity("y"), law)


@pytest.mark.parametrize("df", [3, 2, 1])
def test_heavy_tails_that_empty_the_middle_are_not_said_to_fill_it(df):
    for seed in SEEDS:
        y = np.random.default_rng(seed).standard_t(df, N) * 1.1
        assert np.mean(np.abs(y) < stats.norm.ppf(0.7)) < 0.4
        assert "middle" not in reading(y, upc.Uniformity("y"))


@pytest.mark.parametrize("size", [0.5, 2, 30])
def test_a_shift_is_not_read_as_dispersion(size):
    for noise in noises():
        assert "predicts too low" in reading(noise + size, upc.Uniformity("y", test="dispersion"))
        assert "predicts too high" in reading(noise - size, upc.Uniformity("y", test="location"))


@pytest.mark.parametrize(
    ("size", "words"), [(1.1, "more"), (3, "more"), (100, "more"), (0.9, "less"), (1e-4, "less")]
)
def test_dispersion(size, words):
    for noise in noises():
        assert f"{words} spread out" in reading(noise * size, upc.Uniformity("y", test="dispersion"))


def test_dispersion_is_not_read_as_a_shift():
    for noise in noises():
        assert "more spread out" in reading(noise * 1000, upc.Uniformity("y", test="location"))


@pytest.mark.parametrize("size", [0.4, 3, 30])
@pytest.mark.parametrize(("sign", "how", "fault"), [(1, "higher", "low"), (-1, "lower", "high")])
def test_a_shift_in_some_rows_is_blamed_on_them(size, sign, how, fault):
    for noise in noises():
        for rows, place, checks in [
            (RARE, "rare is True", [upc.Dependence("y", "rare"), upc.Contrast("y", {"rare": True})]),
            (SITE == "c", "site is c", [upc.Dependence("y", "site"), upc.Scan("y", "site")]),
            (SITE == "c", "site is c", [upc.Contrast("y", {"site": "c"}, test="kolmogorov_smirnov")]),
        ]:
            for check in checks:
                expected = f"U-values are {how} where {place}: the model predicts too {fault} there."
                assert reading(noise + sign * size * rows, check) == expected
        for check, rows, place in [
            (upc.Scan("y", "x"), INSIDE, "0.[34]"),
            (upc.Dependence("y", "x"), X > 0.75, "0.7"),
        ]:
            assert re.search(
                f"{how} where x is {place}.*too {fault} there", reading(noise + sign * size * rows, check)
            )


@pytest.mark.parametrize("size", [0.4, 3, 30])
def test_selected_rows_that_fit_are_not_blamed_for_the_rest(size):
    for noise in noises():
        assert reading(noise + size * (SITE == "a"), upc.Contrast("y", {"site": list("bcde")})) == (
            "U-values are lower where site is b or c or d or e than elsewhere: "
            "the model predicts too low elsewhere."
        )


@pytest.mark.parametrize("size", [1, 3, 30])
def test_a_shift_in_some_rows_is_not_read_as_spread(size):
    checks = [upc.Dependence("y", "site", aspect="spread"), upc.Contrast("y", {"site": "c"}, aspect="spread")]
    for noise in noises():
        for check in checks:
            assert "higher where site is c" in reading(noise + size * (SITE == "c"), check)
        if size > 1:
            assert "predicts too" in reading(
                noise + 2 * size * (X - 0.3), upc.Dependence("y", "x", aspect="spread")
            )


@pytest.mark.parametrize(
    ("size", "words"),
    [(1.4, "more"), (4, "more"), (100, "more"), (0.7, "less"), (0.2, "less"), (1e-3, "less")],
)
def test_a_spread_in_some_rows_is_blamed_on_them(size, words):
    for noise in noises():
        for rows, place, check in [
            (RARE, "rare is True", upc.Dependence("y", "rare", aspect="spread")),
            (SITE == "c", "site is c", upc.Dependence("y", "site", aspect="spread")),
            (SITE == "c", "site is c", upc.Contrast("y", {"site": "c"}, aspect="spread")),
            (SITE == "c", "site is c", upc.Contrast("y", {"site": "c"}, test="kolmogorov_smirnov")),
            (X > 0.75, "x is 0.7", upc.Dependence("y", "x", aspect="spread")),
        ]:
            assert f"{words} spread out where {place}" in reading(noise * np.where(rows, size, 1), check)


@pytest.mark.parametrize("size", [6, 100])
def test_a_scan_does_not_read_spread_as_a_shift(size):
    for noise in noises():
        assert "more spread out" in reading(noise * np.where(INSIDE, size, 1), upc.Scan("y", "x"))


@pytest.mark.parametrize("test", ["hoeffding", "spearman"])
@pytest.mark.parametrize("rho", [0.1, 0.7, 0.999, -0.1, -0.7, -0.999])
def test_lag(rho, test):
    words = "misses positive" if rho > 0 else "misses negative"
    for noise in noises():
        y = signal.lfilter([1], [1, -rho], noise)
        # The last two put every u-value in one bin of the histogram.
        for series in (y, stats.zscore(y), stats.zscore(y) + 10, 1e-3 + 1e-5 * stats.zscore(y)):
            assert words in reading(series, upc.Lag("y", test=test))


@pytest.mark.parametrize("size", [0.5, 2, 8])
def test_lag_in_spread(size):
    for noise in noises():
        waves = noise * np.exp(size * np.sin(np.arange(N) / 20))
        assert "Large deviations cluster" in reading(waves, upc.Lag("y", aspect="spread"))
        assert "alternate" in reading(
            noise * np.exp(size * (np.arange(N) % 2)), upc.Lag("y", aspect="spread")
        )
        if size > 1:
            assert "not in a straight line" in reading(waves, upc.Lag("y"))


@pytest.mark.parametrize(
    ("link", "size", "words"),
    sizes(
        {
            "rise": (lambda b, e, s: e + s * b, (0.1, 1, 1000), "of a rise as"),
            "fall": (lambda b, e, s: e - s * b, (0.1, 1, 1000), "of a fall as"),
            "bowl": (lambda b, e, s: e + s * b**2, (0.2, 1, 1000), "spread or shape"),
            "funnel": (lambda b, e, s: e * np.exp(s * b), (0.4, 1, 5), "spread or shape"),
        }
    ),
)
def test_between(link, size, words):
    for seed in SEEDS:
        b, noise = np.random.default_rng(seed).normal(size=(2, N))
        blocks = {"a": upc.observed(link(b, noise, size), stats.norm()), "b": upc.observed(b, stats.norm())}
        assert words in upc.run(upc.UValues(blocks), upc.Between("a", "b")).reading


@pytest.mark.parametrize("size", [0.5, 3, 100])
def test_spatial(size):
    for noise in noises():
        y = noise + size * np.sin(9 * X) * np.sin(9 * NORTH)
        assert "misses a pattern in space" in reading(y, upc.Spatial("y", ("x", "north")))


@pytest.mark.parametrize("size", [5, 12, 1e6])
@pytest.mark.parametrize(("sign", "side"), [(1, "above"), (-1, "below")])
def test_extreme(size, sign, side):
    for noise in noises():
        noise[17] = sign * size
        assert f"y[17] lies far {side} what the model predicts" in reading(noise, upc.Extreme("y"))
        uv = upc.UValues({"mu": upc.parameter(sign * size + noise[20:120] / 10, stats.norm())})
        assert f"mu lie far {side} what its prior expects" in upc.run(uv, upc.Extreme("mu")).reading


def test_when_every_value_is_far_out_none_is_called_an_outlier():
    y = np.random.default_rng(0).normal(5, 1, 100)
    reading = upc.run(upc.UValues({"y": upc.observed(y, stats.norm())}), upc.Extreme("y")).reading
    assert "the whole fit is off" in reading
    assert "outlier" not in reading

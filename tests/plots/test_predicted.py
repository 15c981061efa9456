"""The numbers in `plots.predicted` and `plots.rootogram`, and that every form of them renders."""

import numpy as np
import pandas as pd
import pytest
import vl_convert
from scipy import stats

import upc_widgets as upc
from benchmarks import _prediction_models as models

HOSTILE = 'a.b["0"] <i>'


def data_of(chart):
    return pd.DataFrame(next(iter(chart.to_dict()["datasets"].values())))


def fit(model, **options):
    return upc.UValues({"y": model(np.random.default_rng(0), 30, **options)})


def test_each_row_is_drawn_as_rows_gives_it():
    uv, where = fit(models.normal), {"index": slice(10, 99)}
    drawn, rows = data_of(upc.plots.predicted(uv, "y", where=where)), uv.rows("y", where=where)
    columns = ["observed", "predicted", "lower", "upper", "index"]
    np.testing.assert_allclose(drawn[columns], rows[columns])
    np.testing.assert_allclose(drawn["x"], rows["predicted"])


def test_binary_data_are_binned():
    y, group, p = np.arange(120) % 4 == 0, np.arange(120) % 2, np.linspace(0.1, 0.5, 120)
    uv = upc.UValues({"y": upc.observed(y, stats.bernoulli(p[None]), covariates={"g": group})})
    drawn = data_of(upc.plots.predicted(uv, "y", against="g"))
    np.testing.assert_allclose(drawn[["observed", "predicted"]], [[0.5, p[::2].mean()], [0, p[1::2].mean()]])
    reach = 1.645 * np.sqrt(np.sum((p * (1 - p))[::2])) / 60
    assert drawn["upper"][0] - drawn["predicted"][0] == pytest.approx(reach)


def test_bins_of_fitted_values_do_not_bend_a_true_mixed_model():
    rng = np.random.default_rng(0)
    y = rng.normal(rng.normal(size=5000))
    uv = upc.UValues({"y": upc.observed(y, stats.norm(rng.normal(y / 2, 0.5**0.5, (30, 5000))))})
    drawn = data_of(upc.plots.predicted(uv, "y"))
    assert len(drawn) <= 30
    # Against the averaged fitted values, the slope would be 2.
    assert np.polyfit(drawn["predicted"], drawn["observed"], 1)[0] == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("mean", [3, 400])
def test_a_rootogram_counts_every_row(mean):
    y, law = np.random.default_rng(0).geometric(1 / mean, 500) - 1, stats.nbinom(1, 1 / mean)
    drawn = data_of(upc.plots.rootogram(upc.UValues({"y": upc.observed(y, law)}), "y"))
    starts = drawn["value"].str.extract(r"(\d+)")[0].astype(int).to_numpy()
    assert len(drawn) <= 41
    assert drawn["value"][0] == "0"
    np.testing.assert_array_equal(drawn["observed"], np.histogram(y, [*starts, np.inf])[0])
    np.testing.assert_allclose(drawn["expected"], 500 * np.diff([*law.cdf(starts - 1), 1]), atol=1e-3)


@pytest.mark.parametrize(
    "model", [models.poisson, models.binary, models.unordered, models.sampled(models.poisson)]
)
def test_every_form_renders_offline(model):
    uv = fit(model)
    n = uv["y"].z.shape[1]
    columns = {HOSTILE: np.array([HOSTILE, "b"])[np.arange(n) % 2], "day": pd.date_range("2024", periods=n)}
    uv = uv.with_covariates("y", columns | {"eta": np.random.default_rng(0).normal(size=(30, n))})
    checks = [upc.Frequency("y", 0), upc.Frequency("y", 1, by=HOSTILE), upc.Dependence("y", "eta")]
    charts = [upc.plots.predicted(uv, "y", against=name) for name in (None, HOSTILE, "day", "eta")]
    for chart in [*charts, upc.plots.rootogram(uv, "y"), *(upc.run(uv, check).plot() for check in checks)]:
        spec = chart._repr_mimebundle_()["application/vnd.vegalite.v5+json"]
        assert "NaN" not in vl_convert.vegalite_to_svg(spec)


def test_bad_input():
    uv = upc.UValues({"u": upc.precomputed([[0.1, 0.5]]), "y": upc.observed([0.5, 1], stats.norm())})
    for plot in (upc.plots.predicted, upc.plots.rootogram):
        with pytest.raises(upc.InputError, match="needs predictions"):
            plot(uv, "u")
    with pytest.raises(upc.InputError, match="whole numbers"):
        upc.plots.rootogram(uv, "y")
    with pytest.raises(upc.InputError, match="no covariate"):
        upc.plots.predicted(uv, "y", against="x")

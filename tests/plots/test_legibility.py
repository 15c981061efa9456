"""Plots keep names apart, keep their colours, and agree with their verdicts."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import upc_widgets as upc
from tests.widgets import scenes
from upc_widgets._format import p_statement
from upc_widgets.diagnosis._finding import grounds_of
from upc_widgets.plots._figure import figure_and_main
from upc_widgets.plots._findings import picture_panel
from upc_widgets.plots._labels import abbreviated
from upc_widgets.uvalues._collection import fit_of


def panels(uv, check):
    figure, main = figure_and_main(upc.run(uv, check), fit_of(uv))
    return main, figure.detail()


@pytest.mark.parametrize(
    ("form", "parts"),
    [
        ("household_survey_2019_question_{}_response_value", ["01", "02", "13"]),
        ("Metropolitan statistical area of the {} district", ["northern", "southern"]),
        ("{}PressureMeasuredAtTheFirstVisit", ["systolic", "diastolic"]),
        ("x" * 40 + "{}" + "x" * 40, ["a", "b"]),
    ],
)
def test_short_names_keep_the_part_that_differs(form, parts):
    short = abbreviated([form.format(part) for part in parts], 20)
    for part, name in zip(parts, short.values(), strict=True):
        assert part in name
        assert len(name) <= 20


def test_a_range_of_dates_is_written_whole():
    days = pd.date_range("1971-05-15", periods=200, freq="W")
    y = np.random.default_rng(0).normal(size=200)
    uv = upc.UValues({"y": upc.observed(y, stats.norm(), covariates={"day": days})})
    quarters = [f"{days[i]:%Y-%m-%d} to {days[i + 49]:%Y-%m-%d}" for i in range(0, 200, 50)]
    assert list(panels(uv, upc.Dependence("y", "day"))[0].names) == quarters


def test_a_findings_picture_keeps_long_levels_apart():
    parts = ["east", "north", "west"]
    area = np.tile([f"Metropolitan statistical area of the {part} district" for part in parts], 50)
    y = np.random.default_rng(0).normal(np.tile([0, 2, 0], 50))
    uv = upc.UValues({"y": upc.observed(y, stats.norm(), covariates={"area": area})})
    drawn = picture_panel(grounds_of(upc.diagnose(uv).findings[0]).picture).data["named"]
    assert "north" in drawn["x"][np.argmax(drawn["y"])]
    for part, label in zip(parts, drawn["x"], strict=True):
        assert part in label[:18]


def test_a_level_keeps_its_colour_when_it_is_selected():
    uv = scenes.rich(draws=5)
    for name, level in (("sex", "M"), ("sex", "F"), ("site", "c")):
        means = panels(uv, upc.Dependence("y", name))[0].data["means0"]
        before = dict(zip(means["stratum"].ravel(), means["colour"].ravel(), strict=True))
        selected, rest = panels(uv, upc.Contrast("y", {name: level}))[0].data["means0"]["colour"].ravel()
        assert selected == before.pop(level)
        assert (rest in before.values()) == (len(before) == 1)


def test_both_plots_of_a_spread_show_the_same_levels_with_the_worst_spread():
    rng = np.random.default_rng(0)
    group = np.repeat([f"g{i:02d}" for i in range(30)], 100)
    # Ten levels are shifted further from uniform than the last is narrowed.
    y = rng.normal(0.5 * (group < "g10"), np.where(group == "g29", 0.6, 1))
    uv = upc.UValues({"y": upc.observed(y, stats.norm(), covariates={"group": group})})
    main, detail = panels(uv, upc.Dependence("y", "group", aspect="spread"))
    assert main.names == detail.names
    assert "g29" in main.names


def test_the_average_of_binary_data_has_narrower_limits_that_hold():
    rng, inside = np.random.default_rng(0), []
    for _ in range(100):
        chance = rng.uniform(0.2, 0.8, 300)
        block = upc.observed(rng.random(300) < chance, stats.bernoulli(np.tile(chance, (100, 1))))
        data = panels(upc.UValues({"y": block}, seed=rng), upc.Uniformity("y"))[0].data
        lower, upper = data["bandOfMeans0"]["y"]
        assert upper[50] < 0.85 * data["band0"]["y2"][0, 50]
        inside.append(((lower <= data["means0"]["y"]) & (data["means0"]["y"] <= upper)).all())
    assert np.mean(inside) >= 0.9


def test_the_floor_is_a_limit_and_an_effect_names_its_scale():
    assert [p_statement(p) for p in (1e-300, 2.6e-299, 1e-200)] == [
        "p < 1e-300",
        "p < 1e-298",
        "p = 1.0e-200",
    ]
    uv = upc.UValues({"y": upc.observed(np.full(50, 60.0), stats.norm())})
    text = repr(upc.report(uv, [upc.Extreme("y"), upc.Uniformity("y")]))
    for words in ("<1e-300", "|z| 60.00", "gap 0.99"):
        assert words in text

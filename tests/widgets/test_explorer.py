"""The explorer's Python side. tests/browser drives the page."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import upc_widgets as upc
from tests.widgets import scenes
from upc_widgets.checks._check import definition_of
from upc_widgets.widgets.state import _model_results
from upc_widgets.widgets.view import _traits

FIT = scenes.rich()


def ask(explorer, kind, **request):
    """Send a request as the page would, and let the kernel finish its slow work."""
    explorer._receive(explorer, {"id": "0", "type": kind, **request}, [])
    while explorer._status["busy"]:
        explorer._receive(explorer, {"id": "0", "type": "work"}, [])
    assert explorer._status["message"] is None
    json.dumps({key: value for key, value in explorer.get_state().items() if key != "_esm"}, allow_nan=False)


def run_code(code, **namespace):
    exec(code, namespace)
    return namespace


@pytest.fixture
def explorer():
    return upc.explore(FIT)


def test_it_opens_on_the_first_finding_and_counts_the_overview(explorer):
    assert explorer.check == upc.diagnose(FIT).findings[0].check
    assert explorer.looks == len(upc.default_checks(FIT))
    explorer.check = upc.Lag("y")
    assert explorer.looks == len(upc.default_checks(FIT))


def test_check_is_a_trait(explorer):
    seen = []
    explorer.observe(lambda change: seen.append(change["new"]), "check")
    explorer.check = upc.Lag("y", 2)
    assert seen == [upc.Lag("y", 2)]
    assert explorer.result.p == upc.run(FIT, upc.Lag("y", 2)).p
    with pytest.raises(upc.InputError, match="expected a check"):
        explorer.check = "y"
    assert explorer.check == upc.Lag("y", 2)


@pytest.mark.parametrize("check", scenes.EVERY_KIND, ids=repr)
def test_every_block_kind_and_test_on_offer_can_run(check):
    explorer = upc.explore(FIT, check)
    for control in explorer._controls:
        if control["field"] in ("kind", "test", "aspect") or control["label"] == "Block":
            for option in control["options"]:
                explorer.check = check
                ask(explorer, "set", field=control["field"], slot=control["slot"], value=option)
                if len(definition_of(check).blocks) == 1 or control["label"] != "Block":
                    assert explorer._view["error"] is None, (control, option)


def test_a_scalar_block_offers_only_what_suits_it(explorer):
    ask(explorer, "set", field="block", slot=0, value="mu")
    assert explorer.check == upc.Extreme("mu")
    assert next(c["options"] for c in explorer._controls if c["field"] == "kind") == ["Extreme", "Uniformity"]


def test_a_drag_is_one_look_and_one_undo(explorer):
    first, looks = explorer.check, explorer.looks
    for high in (41, 45, 50):
        ask(explorer, "brush", name="age", low=40, high=high, dragging=True)
    assert explorer.looks == looks
    ask(explorer, "brush", name="age", low=40, high=50.0000001, dragging=False)
    assert (repr(explorer.check), explorer.looks) == ("Contrast('y', {'age': slice(40, 50)})", looks + 1)
    ask(explorer, "undo")
    assert explorer.check == first


def test_keeping_twice_intersects(explorer):
    for low, high in ((30, 60), (50, 75)):
        ask(explorer, "typed", name="age", low=str(low), high=str(high))
        ask(explorer, "keep")
    assert explorer.result.n == FIT["y"].covariates["age"].between(50, 60).sum()


def test_a_check_that_cannot_run_is_shown_and_the_pins_survive(explorer):
    explorer.pin()
    pins = explorer.pinned
    for check in (upc.Contrast("y", {"age": slice(0, 1)}), upc.Lag("Y"), upc.Dependence("y", "Age")):
        explorer.check = check
        assert explorer.result.verdict == "not run"
        assert explorer._view["error"] == explorer.result.reading
        with pytest.raises(upc.InputError, match="cannot be pinned"):
            explorer.pin()
    assert explorer.pinned == pins
    explorer.unpin(pins[0])
    assert explorer.pinned == []


def test_a_large_block_is_provisional_until_it_is_computed_in_full(monkeypatch):
    monkeypatch.setattr(_model_results, "LIVE_VALUES", 5000)
    explorer = upc.explore(FIT)
    assert explorer._view["provisional"] == "15 of 60 draws"
    assert explorer._overview["waiting"] == explorer._overview["total"]
    ask(explorer, "brush", name="age", low=40, high=50, dragging=True)
    assert float(explorer._view["headline"]["value"]) == upc.run(FIT.thin(15), explorer.check).p
    ask(explorer, "brush", name="age", low=40, high=50, dragging=False)
    assert explorer._view["provisional"] is None
    assert float(explorer._view["headline"]["value"]) == upc.run(FIT, explorer.check).p
    monkeypatch.undo()
    assert explorer._overview == upc.explore(FIT)._overview


def test_a_result_that_arrives_while_the_view_is_built_keeps_the_page_asking(monkeypatch):
    monkeypatch.setattr(_model_results, "LIVE_VALUES", 5000)
    explorer, build = upc.explore(FIT), _traits.TraitBuilder._overview

    def finishing(builder):
        for model, check in builder.state.waiting():
            model.result(check)
        return build(builder)

    monkeypatch.setattr(_traits.TraitBuilder, "_overview", finishing)
    explorer._builder._parts.pop("overview")
    ask(explorer, "brush", name="age", low=40, high=50, dragging=False)
    assert explorer._view["provisional"] is None


def test_a_gesture_publishes_once(explorer, monkeypatch):
    built, build = [], _traits.TraitBuilder.traits
    monkeypatch.setattr(_traits.TraitBuilder, "traits", lambda *a, **k: built.append(1) or build(*a, **k))
    explorer._receive(explorer, {"id": "0", "type": "stratify", "name": "sex", "add": False}, [])
    assert (explorer._view["code"], len(built)) == ("Dependence('y', 'sex')", 1)


def test_exported_code_gives_the_pins_numbers():
    explorer = upc.explore(FIT, alpha=0.1)
    for check in scenes.EVERY_KIND:
        explorer.pin(check)
    explorer.adjust = "by"
    code = explorer.to_code()
    assert f"after {explorer.looks} looks" in code
    found = run_code(code, FIT=FIT)
    assert found["checks"] == explorer.pinned
    assert found["report"].table.equals(upc.report(FIT, scenes.EVERY_KIND, adjust="by", alpha=0.1).table)


def test_the_variable_is_given_or_found_or_else_uv():
    assert "upc.report(fits['a'], checks)" in upc.explore(FIT, name="fits['a']").to_code()
    assert "upc.report(uv, checks)" in upc.explore(FIT.thin(5)).to_code()
    with pytest.raises(upc.InputError, match="name must be"):
        upc.explore(FIT, name="my model")


def test_several_models_export_a_report_each(tmp_path):
    models = {"first": FIT.thin(30), 'it\'s "mended"': scenes.rich(slope=1)}
    explorer = upc.explore(models, name="models")
    explorer.model = 'it\'s "mended"'
    for code in (explorer.to_code(), explorer.to_code(path=tmp_path / "fit.upc")):
        found = run_code(code, models=models)
        assert found["report"].results[0].p == explorer.result.p
        assert found["reports"]["first"].results[0].p == upc.run(models["first"], explorer.check).p
    with pytest.raises(upc.InputError, match="reference must be a dict"):
        upc.explore(models, reference={"third": None})


def test_hostile_names_export_as_text():
    uv = scenes.hostile()
    check = upc.Contrast(scenes.HOSTILE[2], {scenes.HOSTILE[0]: scenes.HOSTILE[1:], "a.b[0]": slice(0, 9)})
    assert run_code(upc.explore(uv, check).to_code(), uv=uv)["checks"] == [check]


def test_an_exported_test_fails_on_a_misfit_and_passes_without(tmp_path):
    def mean_test(u):
        return float(np.clip(abs(np.mean(u) - 0.5), 0.5, 1))

    for name, slope in (("wrong", 0), ("right", 1)):
        explorer = upc.explore(scenes.rich(slope), upc.Dependence("y", "age"))
        explorer.pin()
        explorer.pin(upc.Uniformity("y", test=mean_test))
        (tmp_path / f"test_{name}.py").write_text(explorer.to_code("pytest", path=tmp_path / f"{name}.upc"))
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q"], cwd=tmp_path, capture_output=True, text=True
    )
    assert "FAILED test_wrong.py::test_no_misfit" in done.stdout
    assert "1 failed, 1 passed" in done.stdout
    with pytest.raises(upc.InputError, match="Add path="):
        explorer.to_code("pytest")
    with pytest.raises(upc.InputError, match="Define it with def"):
        upc.explore(FIT, upc.Uniformity("y", test=lambda u: 0.5)).to_code()


@pytest.mark.parametrize(
    "column",
    [
        np.arange("1500", "1620", dtype="datetime64[Y]"),
        pd.date_range("2024-10-26", periods=120, freq="37min", tz="Europe/Paris"),
        pd.to_timedelta(np.arange(120) * 3601, "s"),
        np.linspace(0, 1e-12, 120),
        np.linspace(-1, 1, 120, dtype=np.float32),
        np.r_[np.inf, np.nan, np.arange(118)],
    ],
    ids=["old dates", "zoned times", "durations", "tiny", "float32", "infinite"],
)
def test_a_brush_selects_the_rows_under_it_on_any_axis(column):
    explorer = upc.explore(scenes.rich(n=120).with_covariates("y", {"x": column}))
    card = next(card for card in explorer._cards if card["name"] == "x")
    low, high = card["edges"][2] + card["reach"][0], card["edges"][9] - card["reach"][1]
    ask(explorer, "brush", name="x", low=low, high=high, dragging=False)
    assert explorer._view["headline"]["size"].startswith(f"{sum(card['counts'][2:9])} v ")
    assert explorer._view["marks"][0]["spans"][0] == pytest.approx([low, high], rel=1e-9, abs=0)

"""What the page is sent for the diagnosis, the tabs, the cards and the remarks."""

import base64
import threading
import time

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import upc_widgets as upc
from benchmarks import _prediction_models as models
from tests.widgets import scenes
from tests.widgets.test_explorer import ask, run_code
from upc_widgets.checks._cycle import Cycle
from upc_widgets.selection import _by_draw
from upc_widgets.widgets.state import _causes, _model_results, _right_of_way, _state

COUNTS = scenes.counts()


def normal(y, **covariates):
    return upc.UValues({"y": upc.observed(y, stats.norm(), covariates=covariates)})


def card(explorer, name):
    return next(one for one in explorer._cards if one["name"] == name)


def column(explorer, name):
    return next(one["texts"] for one in explorer._tab["rows"]["columns"] if one["name"] == name)


def test_a_brush_is_answered_while_the_search_is_under_way(monkeypatch):
    gate, search = threading.Event(), _causes.account_of
    monkeypatch.setattr(_causes, "account_of", lambda *given: gate.wait(60) and search(*given))
    monkeypatch.setattr(_causes, "_QUICK_CELLS", 0)
    explorer = upc.explore(COUNTS)
    assert explorer.check == upc.report(COUNTS).misfits[0].check
    for request in ({"type": "work"}, {"type": "brush", "name": "dose", "low": 0, "high": 1}):
        explorer._receive(explorer, {"id": "0", **request}, [])
    assert explorer._view["code"] == "Contrast('y', {'dose': slice(0, 1)})"
    assert explorer._causes["searching"]
    gate.set()
    assert explorer.diagnosis.table.equals(upc.diagnose(COUNTS).table)
    while explorer._status["searching"]:
        ask(explorer, "work")
    assert [one["kind"] for one in explorer._causes["findings"]] == list(explorer.diagnosis.table["kind"])
    assert explorer._view["code"] == "Contrast('y', {'dose': slice(0, 1)})"


def test_the_search_stands_still_during_a_drag(monkeypatch):
    steps, done, search = [], threading.Event(), _causes.account_of

    def counting(*given):
        while not done.wait(0.001):
            steps.append(None)
        return search(*given)

    monkeypatch.setattr(_causes, "account_of", counting)
    monkeypatch.setattr(_causes, "_QUICK_CELLS", 0)
    monkeypatch.setattr(_right_of_way, "_PAUSE_SECONDS", 60)
    explorer = upc.explore(COUNTS)
    ask(explorer, "work")
    while not steps:
        time.sleep(0.001)
    ask(explorer, "brush", name="dose", low=0, high=0.8, dragging=True)
    before = len(steps)
    ask(explorer, "brush", name="dose", low=0, high=0.9, dragging=True)
    time.sleep(0.05)
    during = len(steps) - before
    ask(explorer, "brush", name="dose", low=0, high=1)
    done.set()
    assert during == 0
    assert explorer.diagnosis.findings


def test_a_gesture_gets_a_lock_that_a_paused_thread_holds():
    lock, held, go = threading.Lock(), threading.Event(), threading.Event()

    def work():
        with lock:
            held.set()
            go.wait()

    _right_of_way.start_yielding(work)
    held.wait()
    with _right_of_way.right_of_way(dragging=False):
        go.set()
        assert lock.acquire(timeout=60)


def test_a_search_that_fails_leaves_the_checks(monkeypatch):
    monkeypatch.setattr(_causes, "account_of", lambda *_: 1 / 0)
    explorer = upc.explore(COUNTS)
    ask(explorer, "stratify", name="ward", add=False)
    assert "ZeroDivisionError" in explorer._causes["error"]
    assert explorer.result.verdict == "misfit"
    with pytest.raises(ZeroDivisionError):
        _ = explorer.diagnosis


def test_a_new_combination_reaches_the_overview_the_pins_and_the_code():
    explorer = upc.explore(COUNTS, upc.Dependence("y", "income"))
    explorer.pin()
    ask(explorer, "combine", value="averaged")
    expected = upc.run(COUNTS, explorer.check, combine="averaged").p
    assert explorer.result.p == expected != upc.run(COUNTS, explorer.check).p
    assert run_code(explorer.to_code(), COUNTS=COUNTS)["report"].results[0].p == expected
    assert explorer._pins["rows"][0]["cells"][0]["p"] == f"{expected:#.2g}"
    assert explorer._overview == upc.explore(COUNTS, combine="averaged")._overview
    with pytest.raises(upc.InputError, match="combination"):
        explorer.combine = "mean"


@pytest.mark.parametrize(
    "check",
    [
        upc.Contrast("y", {"ward": "east"}, where={"dose": slice(0, 1)}),
        upc.Uniformity("y", where={"ward": "east", "dose": slice(0, 1)}),
    ],
)
def test_the_rows_are_those_kept_and_brushed(check):
    explorer, expected = upc.explore(COUNTS, check), COUNTS.rows("y").query("ward == 'east' and dose <= 1")
    pd.testing.assert_frame_equal(explorer.rows, expected)
    ask(explorer, "tab", value="rows")
    shown = expected.loc[column(explorer, "row")]
    assert shown["z"].abs().tolist() == expected["z"].abs().nlargest(50).tolist()
    for name in ("observed", "predicted", "lower", "upper", "z", "dose"):
        np.testing.assert_allclose(np.array(column(explorer, name), float), shown[name], atol=0.006)


@pytest.mark.parametrize("n", [300, 3000], ids=["points", "bins"])
def test_a_brush_lights_up_its_part_of_the_data(n):
    rng = np.random.default_rng(0)
    y = np.r_[np.nan, rng.normal(size=n - 1)]
    uv = normal(y, x=rng.random(n), group=rng.choice(["a long name " * 3 + end for end in "abc"], n))
    explorer = upc.explore(uv, upc.Contrast("y", {"x": slice(0.2, 0.5)}))

    def lit():
        places = next(iter(explorer._side["data"].values()))["columns"]["x"]["values"]
        places = np.frombuffer(base64.b64decode(places), "<f8") if isinstance(places, str) else places
        return places, [one == "1" for one in explorer._tab["lit"]]

    places, on = lit()
    assert on == [0.2 <= x <= 0.5 for x in places]
    explorer.check = upc.Contrast("y", {"group": "a long name " * 3 + "b"})
    places, on = lit()
    assert on == [place.endswith("b") for place in places]
    assert any(on)


@pytest.mark.parametrize(
    "make",
    [
        *(
            lambda model=model: upc.UValues({"y": model(np.random.default_rng(0), 20)})
            for model in (models.poisson, models.binary, models.unordered)
        ),
        scenes.hostile,
        lambda: scenes.rich(draws=10),
    ],
)
def test_every_tab_is_drawn_or_says_why_not(make):
    uv = make()
    explorer = upc.explore(uv)
    for check in list({type(check): check for check in upc.default_checks(uv)}.values()):
        explorer.check = check
        for tab in ("u", "rows", "p", "data"):
            ask(explorer, "tab", value=tab)
            assert explorer._side or explorer._tab["rows"] or "needs predictions" in explorer._tab["message"]
        for picture in explorer._tab["pictures"]:
            ask(explorer, "picture", value=picture)
            assert explorer._side["spec"] in explorer._specs


def test_the_headline_says_why_it_differs_from_the_overview():
    rng = np.random.default_rng(0)
    y, x = stats.norm.ppf((np.arange(200) + 0.5) / 200), np.arange(200) % 2
    order = rng.permutation(200)
    uv = normal((y + 0.21 * (2 * x - 1))[order], x=x[order], **{f"n{i}": rng.random(200) for i in range(10)})
    explorer = upc.explore(uv, upc.Dependence("y", "x"))
    row = next(one for one in explorer._overview["rows"] if one["title"] == "y by x")
    assert explorer.result.verdict == "misfit" != row["verdict"]
    assert f"it is “{row['verdict']}”" in explorer._context["remarks"][0]


def test_it_says_when_the_fit_hides_a_check():
    rng = np.random.default_rng(0)
    group, y = np.arange(200) % 2, rng.normal(size=200)
    means = np.array([y[group == k].mean() for k in (0, 1)]) + rng.normal(0, 0.1, (400, 2))
    covariates = {"group": group, "other": np.arange(200) // 100}
    uv = upc.UValues({"y": upc.observed(y, stats.norm(means[:, group]), covariates=covariates)})
    explorer = upc.explore(uv, upc.Uniformity("y"))
    for name, hidden in (("group", True), ("other", False)):
        ask(explorer, "stratify", name=name, add=False)
        assert any("visible" in remark for remark in explorer._context["remarks"]) == hidden


@pytest.mark.parametrize(
    ("make", "scale"),
    [
        (lambda rng: rng.lognormal(10, 1.5, 2000).round(), "log"),
        (lambda rng: rng.lognormal(0, 1.5, 2000).round(2).clip(0.01).astype(np.float32), "log"),
        (lambda rng: rng.lognormal(-20, 2, 2000), "log"),
        (lambda rng: rng.poisson(rng.lognormal(2, 1.5, 2000)), "rank"),
        (lambda rng: rng.standard_cauchy(2000), "rank"),
        (lambda rng: rng.normal(size=2000), "linear"),
    ],
)
def test_a_skewed_covariate_spreads_over_its_bars_and_each_selects_its_own_rows(make, scale):
    rng = np.random.default_rng(0)
    explorer = upc.explore(normal(rng.normal(size=2000), x=make(rng)), upc.Uniformity("y"))
    own = card(explorer, "x")
    assert (own["scale"], sum(own["counts"])) == (scale, 2000)
    assert max(own["counts"]) < 400
    low, high = own["edges"][3] + own["reach"][0], own["edges"][9] - own["reach"][1]
    ask(explorer, "brush", name="x", low=low, high=high, dragging=False)
    assert len(explorer.rows) == sum(own["counts"][3:9])


def test_bars_are_tinted_by_evidence_and_levels_sorted_by_the_aspect():
    rng = np.random.default_rng(0)
    group = np.r_[np.repeat(list("abcdefghijklmn"), 200), ["lone"]]
    y = rng.normal(0.4 * (group == "c"), np.where(group == "k", 3, 1))
    y[-1] = 2
    explorer = upc.explore(normal(y, group=group), upc.Dependence("y", "group"))
    scores = {level[1]: level[4] for level in card(explorer, "group")["levels"]}
    assert next(iter(scores)) == "c"
    assert scores["lone"] == pytest.approx((stats.norm.cdf(2) - 0.5) * 12**0.5, abs=0.02)
    ask(explorer, "set", field="aspect", slot=0, value="spread")
    assert card(explorer, "group")["levels"][0][1] == "k"


def test_an_axis_reaches_its_last_value_and_zooms_to_what_is_kept():
    x = np.linspace(-3.0664101, 3.6244501, 3042)
    explorer = upc.explore(normal(np.zeros(3042), x=x, single=x.round(3).astype("f4")), upc.Uniformity("y"))
    assert card(explorer, "x")["ends"] == ["-3.1", "3.7"]
    assert card(explorer, "single")["ends"] == ["-3.066", "3.624"]
    assert card(explorer, "index")["ends"] == ["0", "3041"]
    explorer.check = upc.Uniformity("y", where={"index": slice(100, 199)})
    assert card(explorer, "index")["ends"] == ["100", "199"]
    assert np.count_nonzero(card(explorer, "index")["counts"]) >= 20


def test_a_balanced_design_can_be_crossed():
    rng = np.random.default_rng(0)
    day, subject = np.tile(np.arange(10), 18), np.repeat(list("abcdefghijklmnopqr"), 10)
    y = rng.normal((day - 4.5) * np.repeat(rng.normal(0, 0.5, 18), 10))
    explorer = upc.explore(normal(y, day=day, subject=subject, name=[f"d{i}" for i in day]))
    ask(explorer, "stratify", name="day", add=False)
    ask(explorer, "stratify", name="subject", add=True)
    cells = pd.Series(y).groupby([np.digitize(day, [3, 7]), subject])
    assert explorer.result.statistics[0] == pytest.approx(stats.kruskal(*(one for _, one in cells)).statistic)
    assert any('"day" is cut in 3' in note for note in explorer.result.notes)
    explorer.check = upc.Dependence("y", "name")
    explorer._receive(explorer, {"id": "0", "type": "stratify", "name": "subject", "add": True}, [])
    assert explorer.check == upc.Dependence("y", "name")
    assert "Keep only these" in explorer._status["message"]


@pytest.mark.parametrize("clicks", [("day", "unit"), ("unit", "day")])
@pytest.mark.parametrize("units", [9, 18])
def test_the_gesture_takes_integer_codes_as_levels(clicks, units):
    rng = np.random.default_rng(0)
    day, unit = np.tile(np.arange(10), units), np.repeat(300 + 3 * np.arange(units), 10)
    y = rng.normal((day - 4.5) * np.repeat(rng.normal(0, 0.5, units), 10))
    uv = normal(y, day=day, unit=unit)
    explorer = upc.explore(uv, upc.Uniformity("y"))
    for add, name in enumerate(clicks):
        ask(explorer, "stratify", name=name, add=bool(add))
        for tab in ("u", "data", "rows"):
            ask(explorer, "tab", value=tab)
            assert explorer._tab["message"] is None
    cells = pd.Series(y).groupby([np.digitize(day, [3, 7]), unit])
    assert explorer.result.statistics[0] == pytest.approx(stats.kruskal(*(one for _, one in cells)).statistic)
    assert explorer._view["on"] == list(clicks)
    assert run_code(explorer.to_code(), uv=uv)["report"].results[0].p == explorer.result.p
    assert upc.run(uv, upc.Dependence("y", clicks)).p != explorer.result.p


def test_subjects_with_numbers_are_clicked_and_scanned_as_levels_and_doses_are_brushed():
    subject, dose = np.tile(100 + np.arange(40), 10), np.repeat(np.arange(20), 20)
    y = np.random.default_rng(0).normal(3 * (subject == 117))
    uv = normal(y, subject=subject, dose=dose)
    explorer = upc.explore(uv, upc.Uniformity("y"))
    assert card(explorer, "dose")["kind"] == "number"
    assert card(explorer, "subject")["levels"][0][:2] == [17, "117"]
    for code in (17, 3):
        ask(explorer, "level", name="subject", code=code)
    assert explorer.check == upc.Contrast("y", {"subject": [103, 117]})
    assert [scan["name"] for scan in explorer._view["scans"]] == ["C(subject)"]
    for tab in ("u", "data"):
        ask(explorer, "tab", value=tab)
        assert "117" in explorer._side["names"]
    explorer.check = upc.Contrast("y", {"subject": slice(117, 117)})
    assert explorer._tab["lit"].count("1") == 10
    ask(explorer, "scan", name="subject")
    assert explorer.result.statistics[0] == pytest.approx(y[subject == 117].sum() / 10**0.5)
    assert [(one["name"], one["levels"]) for one in explorer._view["marks"]] == [("subject", [17])]
    for tab in ("u", "data", "rows"):
        ask(explorer, "tab", value=tab)
        assert explorer._tab["message"] is None
    assert set(explorer.rows["subject"]) == {117}
    ask(explorer, "keep")
    assert explorer.check == upc.Uniformity("y", where={"subject": [117]})


def test_a_later_finding_says_that_its_sizes_are_of_what_the_earlier_leave():
    explorer = upc.explore(COUNTS)
    for place in (0, 1):
        ask(explorer, "finding", place=place)
        assert any("finding 1 set aside" in remark for remark in explorer._context["remarks"]) == bool(place)


def test_whole_numbers_that_measure_something_are_still_cut():
    explorer = upc.explore(upc.examples.penguins(draws=20), upc.Dependence("y", "sex"))
    ask(explorer, "stratify", name="flipper_length_mm", add=True)
    assert explorer.check == upc.Dependence("y", ("sex", "flipper_length_mm"))


def test_a_pinned_check_on_the_outcome_is_not_valid_anywhere():
    explorer = upc.explore(COUNTS, upc.Dependence("y", "visits"))
    explorer.pin()
    explorer.pin(upc.Dependence("y", "ward"))
    assert explorer._view["headline"]["verdict"] == "not valid"
    assert [row["cells"][0]["verdict"] for row in explorer._pins["rows"]] == ["not valid", "misfit"]
    assert explorer._findings().count("y by visits") == explorer._findings().count("Not valid:") == 2


def test_on_two_cores_the_search_goes_ahead_of_the_checks_but_not_of_a_brush(monkeypatch):
    gate, search = threading.Event(), _causes.account_of
    monkeypatch.setattr(_causes, "account_of", lambda *given: gate.wait(60) and search(*given))
    monkeypatch.setattr(_causes, "_HEAD_START_SECONDS", 600)
    monkeypatch.setattr(_causes, "_FEW_CORES", 10_000)
    monkeypatch.setattr(_state, "_SEARCH_AHEAD_VALUES", 0)
    monkeypatch.setattr(_model_results, "LIVE_VALUES", 0)
    explorer = upc.explore(COUNTS)
    model = explorer._state.model
    for job in explorer._state.jobs():
        job()
    assert sorted(map(repr, model.waiting())) == sorted(map(repr, upc.default_checks(COUNTS)))
    assert list(model._fitted_orders) == ["y"]
    explorer._receive(explorer, {"id": "0", "type": "brush", "name": "dose", "low": 0, "high": 1}, [])
    for job in explorer._state.jobs():
        job()
    assert model.known(explorer.check) is not None
    gate.set()
    # The order that two checks shared is let go, so this report sorts for itself.
    assert not _by_draw._WHOLE_ORDERS
    for result in upc.report(COUNTS).results:
        np.testing.assert_array_equal(model.known(result.check).p_draws, result.p_draws)


def test_a_drag_draws_what_a_fresh_explorer_draws():
    explorer = upc.explore(COUNTS, upc.Uniformity("y"))
    ask(explorer, "tab", value="u")
    for low, high in ((0.2, 1), (0.2, 1.1), (0.3, 1.05), (0.3, 0.9)):
        ask(explorer, "brush", name="dose", low=low, high=high, dragging=True)
    fresh = upc.explore(scenes.counts(), explorer.check)
    ask(fresh, "tab", value="u")
    assert (explorer._view["panels"], explorer._side) == (fresh._view["panels"], fresh._side)
    assert explorer.result.effect == fresh.result.effect


@pytest.mark.parametrize("lag", [1, 24, 25, 52])
def test_the_lags_are_signed_and_follow_the_chosen_one(lag):
    y = np.sin(np.arange(400) / 2) + np.random.default_rng(0).normal(size=400)
    explorer = upc.explore(normal(y), upc.Lag("y", lag))
    ask(explorer, "work")
    bars = {k: v["values"] for k, v in explorer._view["panels"]["strip"]["data"]["bars"]["columns"].items()}
    assert lag in bars["lag"]
    expected = [stats.spearmanr(y[:-k], y[k:]).statistic for k in bars["lag"]]
    np.testing.assert_allclose(bars["y"], expected, atol=1e-4)


@pytest.mark.parametrize(
    ("part", "field"), [("month", "month"), ("weekday", "day_of_week"), ("hour", "hour")]
)
def test_a_cycle_compares_the_parts_of_the_local_calendar(part, field):
    times = pd.Series(pd.date_range("2023-01-01", periods=500, freq="31h", tz="Europe/Paris"))
    times[7] = pd.NaT
    y = np.random.default_rng(0).normal(size=500)
    uv = normal(y, time=times)
    explorer = upc.explore(uv, upc.Uniformity("y"))
    ask(explorer, "cycle", name="time", part=part)
    expected = stats.kruskal(*(one for _, one in pd.Series(y).groupby(getattr(times.dt, field))))
    assert explorer.result.statistics[0] == pytest.approx(expected.statistic)
    assert run_code(explorer.to_code(), uv=uv)["report"].results[0].p == explorer.result.p
    with pytest.raises(upc.InputError, match="does not hold dates"):
        upc.run(uv, Cycle("y", "index", part))

"""Every gesture, checked on the page and in the kernel. One notebook serves them all."""

import pytest
from playwright.sync_api import expect

from tests.browser.conftest import SETUP
from tests.browser.lab import Notebook, offline_page
from tests.browser.widget import Widget
from tests.widgets import scenes


@pytest.fixture(scope="module")
def notebook(server, browser):
    cell = """
models = {"plain": scenes.rich(), "mended": scenes.rich(slope=1)}
uv, reference = models["plain"], upc.null_reference(scenes.simulate, 20)
explorer = upc.explore(models, reference={"mended": reference})
first = explorer.check
explorer"""
    with offline_page(browser, height=1200) as page:
        opened = Notebook(server, page, [SETUP, cell])
        opened.run_all()
        yield opened
        assert page.outside == []
        opened.shut_down()


@pytest.fixture
def widget(notebook):
    reset = "explorer.model, explorer.check, explorer.adjust = 'plain', first, 'holm'"
    notebook.execute(f"{reset}\nfor pin in explorer.pinned: explorer.unpin(pin)")
    widget = Widget(notebook.page)
    widget.show_pins(False)
    widget.tab("u")
    return widget


@pytest.fixture
def shows(notebook, widget):
    """Asserts that the kernel has this check, and the page its p-value."""

    def check(code):
        assert notebook.value(f"explorer.check == {code}"), notebook.value("repr(explorer.check)")
        assert widget.p == notebook.value(f"upc.run(models[explorer.model], {code}).p")
        expect(widget.part("message")).to_be_hidden()
        expect(widget.root).not_to_contain_text("could not be drawn")

    return check


def test_the_overview_is_worst_first_and_a_click_loads_a_row(widget, shows):
    rows = widget.part("overview").get_by_role("button")
    expect(rows.first).to_contain_text("y by age")
    expect(rows.first).to_have_attribute("aria-current", "true")
    shows("Dependence('y', 'age')")
    names = widget.part("covariate").evaluate_all("charts => charts.map(chart => chart.dataset.name)")
    assert names[:2] == ["age", "sex"]
    widget.press(rows.filter(has_text="y, lag 1"))
    shows("Lag('y')")


def test_every_kind_of_covariate_brushes(notebook, widget, shows):
    widget.drag("age", 0.333, 0.583)
    shows("Contrast('y', {'age': slice(40, 55)})")
    expect(widget.card("age").locator(".upc-brush")).to_be_visible()
    widget.on_card("age", "clear")
    shows("Dependence('y', 'age')")
    widget.drag("wave", 0.25, 0.6)
    shows("Contrast('y', {'wave': slice(2, 4)})")
    widget.level("smoker", "True")
    widget.level("site", "b")
    widget.level("site", "e")
    shows("Contrast('y', {'wave': slice(2, 4), 'smoker': True, 'site': ['b', 'e']})")
    widget.level("site", "b")
    widget.level("smoker", "False")
    widget.press(widget.part("chip-clear").first)
    shows("Contrast('y', {'smoker': False, 'site': 'e'})")
    widget.press("reset")
    widget.drag("day", 0.5, 0.1)
    start, stop = notebook.value("[(s := explorer.check.select['day']).start, s.stop]")
    assert (start[:7], stop[:7], len(start)) == ("2024-02", "2024-07", 10)
    widget.on_card("income", "missing")
    shows(f"Contrast('y', {{'day': slice('{start}', '{stop}'), 'income': None}})")


def test_a_brush_is_exploratory_and_counts_once(notebook, widget):
    before = notebook.value("explorer.looks")
    expect(widget.part("exploratory")).to_have_count(0)
    widget.hold("east", 0.1, 0.7, steps=15)
    widget.settle()
    assert notebook.value("[explorer.looks, list(explorer.check.select)]") == [before, ["east"]]
    widget.page.mouse.up()
    widget.settle()
    expect(widget.part("looks")).to_have_text(str(before + 1))
    expect(widget.part("exploratory")).to_contain_text("exploratory")
    scan = notebook.value("upc.run(uv, Scan('y', 'east')).p")
    assert float(widget.part("scan-p").text_content()) == pytest.approx(scan, rel=0.05)
    expect(widget.part("code")).to_contain_text(f"after {before + 1} looks")


def test_the_end_of_a_fast_drag_wins(widget, shows):
    widget.hold("age", 0.333, 0.99, steps=40)
    widget.page.mouse.move(*widget.point("age", 0.583), steps=40)
    widget.page.mouse.up()
    widget.settle()
    shows("Contrast('y', {'age': slice(40, 55)})")


def test_scan_highlights_its_interval_which_can_be_kept(notebook, widget, shows):
    widget.on_card("age", "scan")
    shows("Scan('y', 'age')")
    low, high = notebook.value("[(s := explorer.result.select['age']).start, s.stop]")
    assert (low, high) == pytest.approx((40, 55), abs=2)
    expect(widget.control("age from")).to_have_value(str(low))
    expect(widget.card("age").locator(".upc-brush")).to_be_visible()
    widget.press("keep")
    where = f"where={{'age': slice({low}, {high})}}"
    shows(f"Uniformity('y', {where})")
    expect(widget.part("detail")).to_contain_text("Histogram of u")
    widget.on_card("sex", "title")
    shows(f"Dependence('y', 'sex', {where})")
    widget.press("chip-release")
    shows("Dependence('y', 'sex')")


def test_strata_by_one_covariate_and_by_two(widget, shows):
    widget.on_card("wave", "title")
    shows("Dependence('y', 'wave')")
    expect(widget.part("detail")).to_contain_text("u against wave")
    widget.on_card("sex", "add")
    shows("Dependence('y', ('wave', 'sex'))")
    widget.on_card("wave", "title", modifiers=["Shift"])
    shows("Dependence('y', 'sex')")
    widget.choose("Aspect", "spread")
    widget.choose("Test", "kruskal_wallis")
    shows("Dependence('y', 'sex', test='kruskal_wallis', aspect='spread')")


def test_the_controls_reach_every_other_check(widget, shows):
    widget.choose("Check", "Lag")
    widget.choose("Order", "wave")
    widget.choose("Within", "person")
    widget.type("Lag", "2")
    shows("Lag('y', 2, order='wave', within='person')")
    expect(widget.part("detail")).to_contain_text("Density of pairs")
    expect(widget.part("strip").locator("canvas")).to_be_visible()
    widget.choose("Check", "Between")
    shows("Between('y', 'effect', on='person')")
    expect(widget.part("strip")).to_be_hidden()
    widget.choose("Check", "Spatial")
    widget.type("Neighbours", "4")
    shows("Spatial('y', ('east', 'north'), neighbors=4)")
    expect(widget.part("detail")).to_contain_text("in space")
    widget.choose("Block", "mu")
    shows("Extreme('mu')")
    widget.choose("Pool with", "effect")
    shows("Extreme(('mu', 'effect'))")
    expect(widget.part("detail")).to_contain_text("most extreme")


def test_a_check_set_in_python_comes_back_unchanged(notebook, widget, shows):
    for i, check in enumerate(scenes.EVERY_KIND):
        notebook.execute(f"explorer.check = scenes.EVERY_KIND[{i}]")
        expect(widget.part("code")).to_contain_text(repr(check))
        widget.settle()
        expect(widget.control("Check")).to_have_value(type(check).__name__)
        shows(f"scenes.EVERY_KIND[{i}]")


def test_models_share_the_brush_and_the_pins(notebook, widget, shows):
    widget.press("pin")
    widget.level("sex", "M")
    widget.press("pin")
    expect(widget.part("overlay-refits")).to_be_hidden()
    widget.choose("Model", "mended")
    shows("Contrast('y', {'sex': 'M'})")
    expect(widget.card("sex").get_by_role("button", name="M", exact=True)).to_have_attribute(
        "aria-pressed", "true"
    )
    calibrated = notebook.value("upc.run(models['mended'], explorer.check, reference=reference).p_calibrated")
    assert float(widget.part("calibrated").text_content()) == pytest.approx(calibrated, rel=0.05)
    pictures = {widget.picture("ecdf")}
    for overlay in ("band", "nulls", "refits"):
        widget.press(f"overlay-{overlay}")
        pictures.add(widget.picture("ecdf"))
    assert len(pictures) == 4
    for overlay in ("band", "nulls", "refits"):
        widget.press(f"overlay-{overlay}")

    widget.show_pins()
    widget.choose("Adjust", "bonferroni")
    adjusted = notebook.value("upc.report(uv, explorer.pinned, adjust=explorer.adjust).results[1].p_adjusted")
    assert adjusted == pytest.approx(2 * notebook.value("upc.run(uv, explorer.check).p"), abs=0)
    plain, mended = (widget.part("pinned").nth(1).locator("td").nth(i) for i in (1, 2))
    assert float(plain.text_content().split()[0]) == pytest.approx(adjusted, rel=0.05, abs=0)
    expect(plain).to_contain_text("misfit")
    expect(mended).to_contain_text("no evidence")
    widget.press(widget.part("unpin").first)
    assert notebook.value("repr(explorer.pinned)") == "[Contrast('y', {'sex': 'M'})]"


def test_the_keyboard_alone_is_enough(notebook, widget, shows):
    keys = widget.page.keyboard

    def press(*names):
        for name in names:
            keys.press(name)
            widget.settle()

    widget.control("Aspect").focus()
    press("ArrowDown")
    shows("Dependence('y', 'age', aspect='spread')")
    press("ArrowUp")
    widget.card("age").locator("[data-upc=title]").focus()
    press("Tab", "Tab", "4", "0", "Tab", "5", "5", ".", "5", "Enter")
    shows("Contrast('y', {'age': slice(40, 55.5)})")
    press("Tab", "Tab", "Tab", "Space")
    shows("Contrast('y', {'age': slice(40, 55.5), 'sex': 'F'})")
    press("Control+z")
    shows("Contrast('y', {'age': slice(40, 55.5)})")
    widget.part("pin").focus()
    press("Enter")
    assert notebook.value("len(explorer.pinned)") == 1
    widget.press("undo")
    shows("Contrast('y', {'age': slice(40, None)})")


def test_mistakes_show_in_place_and_the_next_gesture_works(notebook, widget, shows):
    widget.press("pin")
    widget.type("age from", "900")
    expect(widget.part("message")).to_contain_text("is empty")
    expect(widget.part("pin")).to_be_disabled()
    assert widget.part("p").get_attribute("data-value") is None
    widget.type("age from", "old")
    expect(widget.part("message")).to_contain_text('"old" is not a number')
    for code, words in (
        ("Dependence('y', 'sex', where={'sex': 'F'})", "is constant"),
        ("Lag('y', where={'index': slice(0, 2)})", "at least 5 pairs"),
        ("Uniformity('y', test=lambda u: 1 / 0)", "ZeroDivisionError"),
    ):
        notebook.execute(f"explorer.check = {code}")
        expect(widget.part("message")).to_contain_text(words)
    widget.level("sex", "F")
    shows("Contrast('y', {'sex': 'F'})")
    expect(widget.part("pinned")).to_have_count(1)


def test_code_and_plots_can_be_saved(notebook, widget):
    def downloaded(button):
        with widget.page.expect_download() as download:
            button.click()
        return download.value.suggested_filename, download.value.path().read_bytes()

    assert downloaded(widget.part("ecdf").locator("[data-upc=png]"))[1].startswith(b"\x89PNG")
    name, svg = downloaded(widget.part("ecdf").locator("[data-upc=svg]"))
    assert (name, svg.count(b"<path") > 30, b"Tilted ECDFs, by age" in svg) == ("ecdf.svg", True, True)
    widget.show_pins()
    widget.choose("Code as", "pytest")
    name, code = downloaded(widget.part("download"))
    assert (name, code.decode()) == ("test_checks.py", widget.part("code").text_content())
    exec(code, namespace := {})
    assert namespace["report"].results[0].p == widget.p
    with pytest.raises(AssertionError, match="y by age"):
        namespace["test_no_misfit"]()
    widget.choose("Code as", "cell")


def test_each_plot_explains_itself_and_has_tooltips(widget):
    for name, tab in (("ecdf", "u"), ("detail", "u"), ("data", "data"), ("draws", "p")):
        widget.tab(tab)
        widget.part(name).get_by_label("How to read this").click()
        expect(widget.part(name).locator(".upc-guide")).to_contain_text("model")
        widget.part(name).get_by_label("How to read this").click()
    box = widget.part("draws").locator("canvas").bounding_box()
    for x in range(30, 70, 2):
        widget.page.mouse.move(box["x"] + x, box["y"] + box["height"] - 60)
        if widget.page.locator("#vg-tooltip-element.visible").count():
            break
    expect(widget.page.locator("#vg-tooltip-element")).to_contain_text("density")


def test_the_theme_is_followed_live(notebook, widget):
    light = widget.picture("ecdf")
    notebook.set_theme("Dark")
    expect(widget.root).to_have_attribute("data-theme", "dark")
    widget.settle()
    assert widget.picture("ecdf") != light
    notebook.set_theme("Light")
    expect(widget.root).to_have_attribute("data-theme", "light")


@pytest.mark.parametrize("width", [700, 1000, 1600, 1400])
def test_nothing_overflows_and_a_drag_moves_nothing(widget, width):
    widget.page.set_viewport_size({"width": width, "height": 1200})
    fits = """root => [...root.querySelectorAll('canvas')].every(c => !c.offsetParent ||
        Math.abs(c.clientWidth - c.parentElement.clientWidth) < 4) && root.scrollWidth <= root.clientWidth"""
    widget.page.wait_for_function(fits, arg=widget.root.element_handle())
    before = widget.point("age", 0)
    widget.drag("age", 0.2, 0.6)
    assert widget.point("age", 0) == before

"""What to change, the tabs and the layout, on a laptop's screen. One notebook serves them all."""

import itertools

import pytest
from playwright.sync_api import expect

from tests.browser.conftest import SETUP
from tests.browser.lab import Notebook, offline_page
from tests.browser.widget import Widget

LAPTOP = {"width": 1366, "height": 768}


@pytest.fixture(scope="module")
def notebook(server, browser):
    cell = "uv = scenes.counts()\nexplorer = upc.explore(uv)\nfirst = explorer.check\nexplorer"
    with offline_page(browser, **LAPTOP) as page:
        page.warnings = []
        page.on("console", lambda message: page.warnings.append(message.text))
        opened = Notebook(server, page, [SETUP, cell])
        opened.run_all()
        yield opened
        assert page.outside == []
        assert not [text for text in page.warnings if "Infinite extent" in text]
        opened.shut_down()


@pytest.fixture
def widget(notebook):
    notebook.page.set_viewport_size(LAPTOP)
    notebook.execute("explorer.check, explorer.combine = first, 'cauchy'")
    widget = Widget(notebook.page)
    widget.show_pins(False)
    yield widget
    expect(widget.root).not_to_contain_text("could not be drawn")


def click_on(widget, plot, share_across, shares_down, until):
    """Click down a line through a plot until that has an effect."""
    box = widget.part(plot).locator("canvas").bounding_box()
    for down in shares_down:
        widget.page.mouse.click(box["x"] + share_across * box["width"], box["y"] + down * box["height"])
        widget.settle()
        if until():
            return
    raise AssertionError("no click hit anything")


def column(widget, name):
    place = widget.part("rows").locator("th").all_text_contents().index(name)
    return widget.part("rows").locator(f"td:nth-child({place + 1})").all_text_contents()


def test_a_finding_shows_its_check_its_remedy_and_what_it_explains(notebook, widget):
    findings = widget.part("finding")
    kinds = findings.evaluate_all("all => all.map(one => one.dataset.kind)")
    assert kinds == notebook.value("[finding.kind for finding in upc.diagnose(uv)]")
    expect(findings.first).to_have_attribute("aria-current", "true")
    place = kinds.index("dispersion")
    notebook.execute(f"finding = explorer.diagnosis.findings[{place}]")
    widget.press(findings.nth(place))
    assert notebook.value("explorer.check == finding.check")
    expect(widget.part("remedy")).to_have_text(notebook.value("finding.remedy"))
    expect(widget.part("data").locator("canvas")).to_be_visible()
    explained = widget.part("explained").nth(place).get_by_role("button")
    expect(explained).to_have_count(notebook.value("len(finding.explains)"))
    widget.press(explained.last)
    assert notebook.value("explorer.check == finding.explains[-1].check")
    expect(explained.last).to_be_visible()


def test_the_data_and_the_rows_follow_the_brush(notebook, widget):
    widget.on_card("dose", "title")
    widget.tab("data")
    pictures = set()
    for name in ("counts", "predictions"):
        widget.press(widget.root.locator(f"[data-upc=picture][data-name={name}]"))
        for end in (0.4, 0.7):
            widget.drag("dose", 0.1, end)
            pictures.add(widget.picture("data"))
    assert len(pictures) == 4
    widget.tab("rows")
    widget.level("ward", "north")
    notebook.execute("rows = uv.rows('y', where=explorer.check.select)")
    assert notebook.value("explorer.rows.equals(rows)")
    assert column(widget, "row") == notebook.value("list(rows.z.abs().nlargest(50).index)")
    for descending in (True, False):
        widget.press(widget.part("rows").get_by_title("Sort by observed"))
        observed = [int(text) for text in column(widget, "observed")]
        assert observed == sorted(observed, reverse=descending)
    widget.press(widget.part("rows").get_by_title("Sort by observed"))


def test_a_click_on_a_point_finds_its_row(notebook, widget):
    widget.on_card("ward", "title")
    widget.tab("data")
    widget.press(widget.root.locator("[data-upc=picture][data-name=predictions]"))
    click_on(widget, "data", 0.55, [i / 100 for i in range(80, 40, -1)], widget.part("rows").is_visible)
    row = widget.part("rows").locator("tr[aria-current=true]")
    expect(row).to_be_in_viewport()
    label = row.locator("td").first.text_content()
    assert notebook.value(f"uv.rows('y').ward[{label!r}]") == "north"


def test_the_fitted_value_and_the_combination(notebook, widget):
    widget.press(widget.root.locator("[data-upc=covariate][data-name='.fitted']"))
    assert notebook.value("repr(explorer.check)") == "Dependence('y', '.fitted')"
    widget.choose("Combine", "averaged")
    assert widget.p == notebook.value("upc.run(uv, explorer.check, combine='averaged').p")
    expect(widget.part("code")).to_contain_text("combine='averaged'")
    expect(widget.part("visible")).to_have_text(notebook.value("f'{explorer.result.visible:.0%}'"))


def test_a_series_has_its_months_and_its_lags(notebook, widget):
    widget.on_card("day", "month")
    assert notebook.value("repr(explorer.check)") == "Cycle('y', 'day', 'month')"
    expect(widget.part("ecdf")).to_contain_text("month of day")
    widget.choose("Check", "Lag")
    click_on(widget, "strip", 0.5, [0.3], lambda: True)
    assert notebook.value("explorer.check.lag") == 12
    before = widget.picture("strip")
    widget.type("Lag", "52")
    assert widget.picture("strip") != before


def test_a_skewed_covariate_is_brushed_on_a_log_axis_that_zooms(notebook, widget):
    expect(widget.card("income")).to_contain_text("log axis")
    widget.drag("income", 0.3, 0.7)
    assert 0.5 < notebook.value("len(explorer.rows)") / 400 < 0.9
    low, high = notebook.value("[(x := explorer.rows.income).min().item(), x.max().item()]")
    widget.press("keep")
    ends = [float(widget.control(f"income {word}").get_attribute("placeholder")) for word in ("from", "to")]
    assert ends == pytest.approx([low, high], rel=0.05)


def test_a_check_on_the_outcome_gets_no_verdict(widget):
    widget.on_card("visits", "title")
    expect(widget.part("verdict")).to_have_text("not valid")
    expect(widget.part("reading")).to_contain_text("rejects any model")


def test_help_closes_and_any_plot_enlarges(widget):
    guide = widget.part("ecdf").locator(".upc-guide")
    for close in (lambda: widget.page.keyboard.press("Escape"), lambda: widget.press("p")):
        widget.part("ecdf").get_by_label("How to read this").click()
        expect(guide).to_be_visible()
        close()
        expect(guide).to_be_hidden()
    widget.choose("Check", "Lag")
    widget.tab("p")
    for name in ("ecdf", "draws", "strip"):
        canvas = widget.part(name).locator("canvas")
        before = canvas.bounding_box()
        widget.press(widget.part(name).locator("[data-upc=enlarge]"))
        after = canvas.bounding_box()
        assert after["width"] * after["height"] > 2 * before["width"] * before["height"]
        widget.page.keyboard.press("Escape")
        widget.settle()
        assert canvas.bounding_box() == before


@pytest.mark.parametrize(("width", "height"), [(1366, 768), (1440, 900), (900, 768)])
def test_no_plots_overlap_and_the_headline_and_pin_stay_in_view(notebook, widget, width, height):
    widget.page.set_viewport_size({"width": width, "height": height})
    boxes = """root => [root, ...root.querySelectorAll('canvas, .upc-table')]
        .filter(one => one.offsetParent).map(one => one.getBoundingClientRect().toJSON())"""
    checks = ["first", "Dependence('y', ('ward', 'dose'))", "Dependence('y', ('dose', 'ward'))", "Lag('y')"]
    for check, tab in zip(checks, ("data", "u", "rows", "p"), strict=True):
        notebook.execute(f"explorer.check = {check}")
        widget.tab(tab)
        for shown in (False, True):
            widget.show_pins(shown)
            widget.root.evaluate("root => root.scrollIntoView({block: 'start'})")
            widget.root.evaluate("() => new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
            widget.settle()
            whole, *plots = widget.root.evaluate(boxes)
            assert whole["height"] <= 650
            assert len(plots) >= 2
            for plot in plots:
                assert plot["right"] <= whole["right"]
                assert plot["bottom"] <= whole["bottom"]
            for a, b in itertools.combinations(plots, 2):
                across = min(a["right"], b["right"]) - max(a["left"], b["left"])
                down = min(a["bottom"], b["bottom"]) - max(a["top"], b["top"])
                assert min(across, down) <= 0, (check, a, b)
            for name in ("p", "verdict", "pin"):
                expect(widget.part(name)).to_be_in_viewport(ratio=1)
            expect(widget.root).to_be_in_viewport(ratio=0.99)

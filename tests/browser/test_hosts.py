"""The explorer in awkward company: odd names, huge tables, a second view, a lost kernel, other hosts."""

import sys

from playwright.sync_api import expect

import upc_widgets as upc
from tests.browser.conftest import SETUP
from tests.browser.lab import free_port, serving
from tests.browser.widget import Widget
from tests.widgets import scenes

EXPLORE = "uv = scenes.rich()\nexplorer = upc.explore(uv)\nexplorer"


def test_names_are_always_text(open_notebook, page):
    notebook = open_notebook([EXPLORE.replace("rich", "hostile"), "upc.report(uv)"])
    widget, (markup, dotted, quoted, _) = Widget(page), scenes.HOSTILE
    widget.tab("u")
    for name in scenes.HOSTILE:
        widget.on_card(name, "title")
        assert notebook.value("explorer.check.on") == name
        expect(widget.part("detail")).to_contain_text(f"u against {name}")
    widget.press(widget.card(markup).locator(".upc-levels").get_by_title(markup))
    widget.tab("rows")
    expect(widget.part("rows")).to_contain_text("<img")
    expect(widget.part("rows")).to_contain_text("</script>")
    widget.drag(dotted, 0.1, 0.9)
    widget.drag(quoted, 0.1, 0.9)
    widget.press("pin")
    assert notebook.value("list(explorer.check.select)") == [markup, dotted, quoted]
    notebook.run_new_cell(widget.part("code").text_content())
    assert notebook.value("report.results[0].p") == widget.p
    expect(widget.root).not_to_contain_text("could not be drawn")
    expect(page.locator(".jp-Notebook img, .jp-Notebook mjx-container")).to_have_count(0)
    assert page.evaluate("window.js") is None


def test_a_saved_report_opens_offline_with_its_plots(page, tmp_path):
    uv, block = scenes.hostile(), scenes.HOSTILE[2]
    upc.report(uv, [*(upc.Dependence(block, name) for name in scenes.HOSTILE), upc.Lag("z")]).to_html(
        tmp_path / "r.html", diagnosis=False
    )
    page.goto((tmp_path / "r.html").as_uri())
    expect(page.locator("[data-drawn] canvas")).to_have_count(4)
    expect(page.locator("body")).to_contain_text(scenes.HOSTILE[0])
    expect(page.locator("table").first).to_contain_text("not run")
    assert page.evaluate("[window.js, document.images.length]") == [None, 0]


def test_many_covariates_levels_and_blocks_stay_usable(open_notebook, page):
    cell = """
import numpy as np
rng = np.random.default_rng(0)
columns = {f"x{i}": rng.normal(size=6000) for i in range(199)}
columns["town"] = [f"town {i % 2000}" for i in range(6000)]
blocks = {f"b{i}": upc.precomputed(rng.random(10), role="parameter") for i in range(99)}
y = upc.precomputed(rng.random((10, 6000)) ** np.where(columns["x150"] > 0, 1.3, 1), covariates=columns)
explorer = upc.explore(upc.UValues(blocks | {"y": y}))
explorer"""
    notebook, widget = open_notebook([cell]), Widget(page)
    expect(widget.part("covariate").first).to_have_attribute("data-name", "x150")
    assert widget.root.locator("*").count() < 4000
    widget.control("Search covariates").fill("town")
    widget.control("Search town").fill("town 1234")
    widget.level("town", "town 1234")
    assert notebook.value("repr(explorer.check)") == "Contrast('y', {'town': 'town 1234'})"
    widget.on_card("town", "title")
    expect(widget.part("ecdf")).to_contain_text("the worst 8 of 2000")
    widget.choose("Block", "b98")
    assert widget.p == notebook.value("explorer.result.p")


def test_a_large_block_answers_provisionally_during_a_drag(open_notebook, page):
    notebook = open_notebook(
        [EXPLORE.replace("rich()", "rich(n=21_000, draws=1000)").replace("(uv)", "(uv, Lag('y'))")]
    )
    widget = Widget(page)
    expect(widget.part("overview")).to_contain_text("worst first")
    widget.hold("east", 0.2, 0.6)
    expect(widget.part("provisional")).to_contain_text("of 1,000 draws")
    page.mouse.up()
    widget.settle()
    expect(widget.part("provisional")).to_have_count(0)
    assert widget.p == notebook.value("upc.run(uv, explorer.check).p")


def test_a_long_search_holds_up_no_brush_and_fills_in(open_notebook, page):
    hold = """
import threading
from upc_widgets.widgets.state import _causes
gate, search = threading.Event(), _causes.account_of
_causes.account_of, _causes._QUICK_CELLS = lambda *given: gate.wait() and search(*given), 0"""
    notebook, widget = open_notebook([hold, EXPLORE]), Widget(page)
    widget.drag("wave", 0.25, 0.6)
    expect(widget.part("causes")).to_contain_text("Searching")
    notebook.execute("gate.set()")
    expect(widget.part("finding").first).to_contain_text("explains")
    assert widget.p == notebook.value("upc.run(uv, Contrast('y', {'wave': slice(2, 4)})).p")


def test_two_views_agree_and_two_explorers_do_not_interfere(open_notebook, page):
    notebook = open_notebook([EXPLORE, "explorer", "other = upc.explore(uv)\nother"])
    first, second, other = (Widget(page, i) for i in range(3))
    untouched = other.p
    first.level("sex", "F")
    second.drag("wave", 0.25, 0.6)
    second.press("pin")
    first.settle()
    assert notebook.value("repr(explorer.pinned)") == "[Contrast('y', {'sex': 'F', 'wave': slice(2, 4)})]"
    assert first.p == second.p == notebook.value("explorer.result.p")
    expect(first.card("wave").locator(".upc-brush")).to_have_count(1)
    assert other.p == untouched == notebook.value("other.result.p")
    expect(other.part("pinned")).to_have_count(0)


def test_a_busy_or_lost_kernel_is_announced_and_the_findings_outlive_it(open_notebook, page, tmp_path):
    gate = tmp_path / "gate"
    hold = f"""
import pathlib, time
def hold(change):
    while not pathlib.Path({str(gate)!r}).exists():
        time.sleep(0.05)
explorer.observe(hold, "check")"""
    notebook, widget = open_notebook([EXPLORE, hold]), Widget(page)
    widget.card("sex").get_by_text("F", exact=True).click()
    expect(widget.part("message")).to_contain_text("busy")
    gate.touch()
    widget.settle()
    expect(widget.part("message")).to_be_hidden()
    widget.press("pin")
    findings = page.locator(".jp-RenderedHTML", has_text="Findings after").locator("> div")
    expect(findings).to_contain_text("Pinned")
    expect(findings).to_be_hidden()

    notebook.command("docmanager:save")
    notebook.shut_down()
    widget.card("sex").get_by_text("M", exact=True).click()
    expect(widget.part("message")).to_contain_text("gone")
    notebook.open()
    expect(findings).to_be_visible()
    expect(findings).to_contain_text("y: sex is F")


def brush_and_pin(widget):
    widget.level("sex", "F")
    widget.drag("wave", 0.25, 0.6)
    widget.press("pin")
    assert widget.p == upc.run(scenes.rich(), upc.Contrast("y", {"sex": "F", "wave": slice(2, 4)})).p
    expect(widget.part("pinned")).to_have_count(1)
    expect(widget.part("ecdf").locator("canvas")).to_be_visible()
    expect(widget.part("code")).to_contain_text("upc.report(uv, checks)")


def test_it_works_in_notebook_7(open_notebook, page):
    open_notebook([EXPLORE], app="notebook")
    brush_and_pin(Widget(page))


def test_it_works_in_marimo(page, tmp_path):
    body = "\n".join(f"    {line}" for line in f"{SETUP}{EXPLORE}".splitlines())
    app = f"import marimo\napp = marimo.App(width='full')\n\n@app.cell\ndef _():\n{body}\n    return\n"
    (tmp_path / "app.py").write_text(app)
    url = f"http://127.0.0.1:{(port := free_port())}"
    command = [
        sys.executable,
        "-m",
        "marimo",
        "run",
        "app.py",
        "--headless",
        "--host=127.0.0.1",
        f"--port={port}",
    ]
    with serving(command, f"{url}/health", tmp_path, MARIMO_SKIP_UPDATE_CHECK="1"):
        page.goto(url)
        brush_and_pin(Widget(page))


def test_running_a_cell_again_frees_the_old_explorer_and_the_new_one_answers(open_notebook, page):
    count = "sum(issubclass(type(x), upc.Explorer) for x in gc.get_objects())"
    notebook = open_notebook(["import gc", "upc.explore(scenes.rich(draws=10))"])
    for _ in range(3):
        Widget(page)
        notebook.run_all()
    assert notebook.value(count, "gc.collect()") == 1
    widget = Widget(page)
    widget.level("sex", "F")
    expect(widget.root).to_contain_text("sex is F")


def test_a_check_from_a_cell_has_controls_and_a_failed_sampler_heads_the_page(open_notebook, page):
    cell = """
import numpy as np
from dataclasses import dataclass
from typing import Literal
from scipy import stats

@dataclass(frozen=True)
class Mine(upc.BlockCheck):
    skip: int = 0
    cut: float = 0.5
    two_sided: bool = True
    side: Literal["low", "high"] = "high"

    def test_draw(self, u, covariates):
        return u[self.skip]

stuck = np.repeat([0.0, 1.0], 50)[:, None] + np.random.default_rng(0).normal(0, 0.01, (100, 1))
explorer = upc.explore(upc.UValues({"y": upc.observed(np.linspace(-2, 2, 40), stats.norm(stuck))}))
explorer"""
    notebook = open_notebook([cell])
    widget = Widget(page)
    expect(widget.part("cautions")).to_contain_text("R-hat")
    widget.choose("Check", "Mine")
    widget.type("Skip", "3")
    widget.type("Cut", "0.25")
    widget.press(widget.control("Two sided"))
    widget.choose("Side", "low")
    assert notebook.value("explorer.check == Mine('y', 3, 0.25, False, 'low')")
    assert widget.p == notebook.value("explorer.result.p")

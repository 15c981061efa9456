"""The quickstart notebook, played as its text tells the reader to."""

from pathlib import Path

from playwright.sync_api import expect

from tests.browser.widget import Widget

QUICKSTART = Path(__file__).parents[2] / "demo_notebooks/01_quickstart.ipynb"


def test_the_scene(open_notebook, page):
    notebook = open_notebook(QUICKSTART)
    first_report = page.locator(".jp-RenderedHTML table", has_text="adjusted bound").first
    for row, name in enumerate(["sex", "species"]):
        expect(first_report.locator("tbody tr").nth(row)).to_contain_text(f"misfity by {name}")

    widget, on_screen, pictures = Widget(page), [], set()

    def look(check):
        assert notebook.value("repr(explorer.check)") == check
        assert widget.p == notebook.value("explorer.result.p")
        expect(widget.part("verdict")).to_have_text(notebook.value("explorer.result.verdict"))
        assert widget.picture("ecdf") not in pictures
        pictures.add(widget.picture("ecdf"))

    look("Dependence('y', 'sex')")
    widget.level("sex", "male")
    look("Contrast('y', {'sex': 'male'})")
    widget.drag("bill_depth_mm", 0.45, 0.9)
    look("Contrast('y', {'sex': 'male', 'bill_depth_mm': slice(17, 21)})")
    widget.press("pin")
    on_screen.append(widget.p)
    widget.choose("Check", "Lag")
    look("Lag('y')")
    widget.type("Lag", "2")
    look("Lag('y', lag=2)")
    widget.press("pin")
    on_screen.append(widget.p)

    widget.show_pins()
    widget.press("copy")
    expect(widget.part("notice")).to_contain_text("Copied")
    code = page.evaluate("navigator.clipboard.readText()")
    assert code == widget.part("code").text_content() == notebook.value("explorer.to_code()")
    notebook.run_new_cell(code)
    assert notebook.value("list(report.table.p)") == on_screen

    expect(page.locator(".jp-RenderedHTML:visible", has_text="no evidence of misfit")).to_have_count(1)
    plot = page.locator(".vega-embed canvas, .vega-embed svg.marks")
    expect(plot).to_have_count(2)
    assert plot.last.bounding_box()["width"] > 600

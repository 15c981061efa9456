"""The manual's code runs, its links lead somewhere, and its gallery shows what it says."""

import re
import sys
import types
from pathlib import Path

import pytest

import upc_widgets as upc
from scripts.gallery import faults

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CODE = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)


@pytest.mark.filterwarnings("default::upc_widgets.UPCWarning")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if CODE.search(page.read_text())], ids=lambda p: p.name
)
def test_the_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "page", module := types.ModuleType("page"))
    for block in CODE.findall(page.read_text()):
        exec(compile(block, page.name, "exec"), vars(module))
    assert vars(module)["upc"] is upc


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", CODE.sub("", page.read_text()))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_page_and_every_public_name_is_listed():
    readme, reference = (ROOT / "README.md").read_text(), (ROOT / "docs/api.md").read_text()
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
    names = [*upc.__all__, *upc.plots.__all__, *upc.distributions.__all__, *upc.examples.__all__]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", reference)] == []


def test_each_fault_in_the_gallery_is_found_by_its_check():
    gallery = (ROOT / "docs/reading-the-plots.md").read_text()
    for name, (uv, check) in faults().items():
        assert upc.run(uv, check).verdict == "misfit", name
        assert f"pictures/{name}.png" in gallery

"""The manual's code runs and prints what it shows, its reference is whole, and its links lead somewhere."""

import inspect
import re

import pytest

import upc_widgets as upc
from scripts.gallery import faults
from scripts.manual import EXAMPLE, PAGES, ROOT, run_page

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (upc, upc.distributions, upc.examples, upc.plots)
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
}
TUTORIAL = ROOT / "docs/tutorial.md"


def words(output):
    """A sampler's numbers differ from one machine to the next, and so do the breaks in its lines."""
    return re.sub(r"-?\d[\d.,]*(e[-+]?\d+)?", "0", output).split()


@pytest.mark.filterwarnings("default::upc_widgets.UPCWarning")
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if EXAMPLE.search(page.read_text()) and page != TUTORIAL],
    ids=lambda page: page.name,
)
def test_the_code_runs_and_prints_what_the_page_shows(page):
    examples = run_page(page)
    assert examples[-1].names["upc"] is upc
    for example in examples:
        if (shown := example.source["output"]) is not None:
            assert words(example.printed) == words(shown), f"Run: python -m scripts.manual {page}"


@pytest.mark.filterwarnings("default::upc_widgets.UPCWarning")
def test_the_tutorial_finds_what_it_tells():
    names = run_page(TUTORIAL)[-1].names
    assert names["second"].formula.main == "articles ~ gender + married + kids + mentor"
    assert names["second"].family.name == "negativebinomial"
    assert names["third"].formula.main == "articles ~ gender + married + kids + mentor + log(mentor + 1)"
    assert upc.diagnose(names["mended"]).findings == []
    assert names["report"].misfits == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"(?ms)^```.*?^```", "", page.read_text())
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in readme] == []


def test_the_reference_lists_exactly_the_public_names():
    listed, module = [], None
    for fence in re.findall(r"(?ms)^```\{eval-rst\}\n(.*?)^```", (ROOT / "docs/api.md").read_text()):
        module = match[1] if (match := re.search(r"currentmodule:: (\S+)", fence)) else module
        listed += [f"{module}.{name}" for name in re.findall(r"(?m)^   (\w+)$", fence)]
    assert sorted(listed) == sorted(PUBLIC)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_an_example_and_says_what_it_returns(name):
    thing = PUBLIC[name]
    assert re.search(r"(?s)Examples\n *-+\n.*>>> ", thing.__doc__)
    methods = [
        method
        for label, method in inspect.getmembers(thing, inspect.isfunction)
        if not label.startswith("_") and method.__module__.startswith("upc_widgets")
    ]
    for function in methods if inspect.isclass(thing) else [thing]:
        if inspect.signature(function).return_annotation is not None:
            assert re.search(r"(?m)^Returns\n-+\n\S", inspect.getdoc(function)), function.__qualname__


def test_each_fault_in_the_gallery_is_found_by_its_check():
    gallery = (ROOT / "docs/reading-the-plots.md").read_text()
    for name, (uv, check) in faults().items():
        assert upc.run(uv, check).verdict == "misfit", name
        assert f"pictures/{name}.png" in gallery

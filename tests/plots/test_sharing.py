"""Pages and single panels for other people to read."""

import re

import numpy as np
import pytest
import vl_convert
from scipy import stats

import upc_widgets as upc


@pytest.fixture(scope="module")
def uv():
    return upc.examples.penguins(draws=100)


CHECKS = [upc.Dependence("y", "sex"), upc.Uniformity("y"), upc.Extreme("y")]


def page_of(report, tmp_path, **options):
    report.to_html(tmp_path / "page.html", **options)
    return re.sub(r"<script.*?</script>", "", (tmp_path / "page.html").read_text(), flags=re.DOTALL)


def test_the_page_names_the_model_leads_with_the_cause_and_folds_the_rest(uv, tmp_path):
    page = page_of(upc.report(uv, CHECKS), tmp_path)
    assert "<h1>y ~ normal</h1>" in page
    assert (
        page.index("The effect of sex is missing") < page.index("<table") < page.index("<dt>adjusted bound")
    )
    shown = re.sub(r"<details>.*?</details>", "", page, flags=re.DOTALL)
    assert "y, extremes" in page
    assert "y, extremes" not in shown
    assert "Dependence(&#x27;y&#x27;, &#x27;sex&#x27;)" in shown


def test_the_page_takes_a_title_and_a_diagnosis(uv, tmp_path):
    report = upc.report(uv, CHECKS[:1])
    page = page_of(report, tmp_path, title="<b>Mass", diagnosis=upc.diagnose(uv, ignore=["sex"]))
    assert "<h1>&lt;b&gt;Mass</h1>" in page
    assert "What to change" in page
    assert "The effect of sex" not in page
    assert "What to change" not in page_of(report, tmp_path, diagnosis=False)
    with pytest.raises(upc.InputError, match=r"upc\.diagnose"):
        report.to_html(tmp_path / "page.html", diagnosis="yes")


def test_a_report_in_chunks_has_a_page_too(tmp_path):
    y = np.random.default_rng(0).normal(2, 1, 50)
    report = upc.report_in_chunks(lambda _: {"y": upc.observed(y, stats.norm())}, 1, progress=False)
    assert "<h1>y ~ normal</h1>" in page_of(report, tmp_path)


@pytest.mark.parametrize("panel", ["ecdf", "detail", "p", "lags"])
def test_one_panel_at_a_chosen_size_with_a_key_and_no_verdict(uv, panel):
    result = upc.run(uv, upc.Lag("y"))
    spec = result.plot(panel, width=333, height=222, key=True, verdict=False).to_dict()
    svg = vl_convert.vegalite_to_svg(spec)
    assert (spec["width"], spec["height"]) == (333, 222)
    assert spec["title"]["subtitle"]
    assert result.reading[:30] not in svg
    assert result.reading[:30] in vl_convert.vegalite_to_svg(result.plot(panel).to_dict())


@pytest.mark.parametrize(
    ("options", "message"),
    [({"panel": "ecfd"}, "Did you mean"), ({"panel": "lags"}, "no panel"), ({"width": 3}, "100 or more")],
)
def test_bad_plot_options(uv, options, message):
    with pytest.raises(upc.InputError, match=message):
        upc.run(uv, CHECKS[0]).plot(**options)

"""Charts are valid Vega-Lite, really render, and hold the right numbers."""

import numpy as np
import pytest
import vl_convert

import upc_widgets as upc
from tests.widgets import scenes

FIT = scenes.rich()


def rows(chart, layer):
    return chart.layer[layer].data


def dashed(chart):
    return [one.data for one in chart.layer if one.mark.to_dict().get("strokeDash") == [3, 2]]


@pytest.mark.parametrize("check", scenes.EVERY_KIND, ids=repr)
def test_every_kind_of_result_renders_with_its_verdict(check):
    result = upc.run(FIT, check)
    svg = vl_convert.vegalite_to_svg(result.plot().to_dict())
    assert f": {result.verdict}, p = " in svg
    assert ("Draws against the prior" if result.n == 1 else "Tilted ECDFs") in svg
    assert "NaN" not in svg


def test_the_curves_are_each_stratums_ecdf_less_the_diagonal():
    chart = upc.plots.tilted_ecdf(FIT, "y", by="sex", where={"smoker": False})
    frame, means, draws = FIT["y"].covariates, rows(chart, 3), rows(chart, 2)
    for number, level in enumerate("FM"):
        u = FIT["y"].u[:, (frame["sex"] == level) & ~frame["smoker"]]
        for curve, values in ((means[means["stratum"] == level], u), (draws[draws["line"] == number], u[0])):
            expected = [np.mean(values <= x) - x for x in curve["x"]]
            np.testing.assert_allclose(curve["y"], expected, atol=1e-4)
    assert list(rows(chart, 4)["label"]) == ["F", "M"]
    assert chart.layer[4].encoding.stroke["scale"]["range"] == list(means["colour"].unique())


def test_a_reference_adds_its_refits():
    reference = upc.null_reference(scenes.simulate, 5)
    assert not dashed(upc.plots.tilted_ecdf(FIT, "y", by="sex"))
    assert dashed(upc.plots.tilted_ecdf(FIT, "y", by="sex", reference=reference))[0]["line"].nunique() == 5
    chart = upc.plots.p_values(upc.run(FIT, upc.Lag("y"), reference=reference))
    assert rows(chart, 1)["line"].nunique() == 5


def test_the_histogram_and_the_pairs_are_densities():
    u = FIT["y"].u
    density = np.histogram(u, 20, (0, 1), density=True)[0]
    np.testing.assert_allclose(rows(upc.plots.histogram(FIT, "y"), 0)["y"], density, atol=1e-3)
    joint = np.histogram2d(u[:, :-2].ravel(), u[:, 2:].ravel(), 10, [(0, 1)] * 2, density=True)[0]
    np.testing.assert_allclose(upc.plots.pairs(FIT, "y", 2).data["density"], joint.ravel(), atol=0.006)


def test_hostile_names_are_drawn_as_text():
    uv, block = scenes.hostile(), scenes.HOSTILE[2]
    checks = [upc.Dependence(block, name) for name in scenes.HOSTILE]
    for check in [
        *checks,
        upc.Spatial(block, tuple(scenes.HOSTILE[1:3])),
        upc.Lag(block),
        upc.Extreme(block),
    ]:
        svg = vl_convert.vegalite_to_svg(upc.run(uv, check).plot().to_dict())
        assert "$a$" in svg
        assert "<img" not in svg


def test_charts_display_through_jupyterlabs_own_renderer():
    bundle = upc.plots.histogram(FIT, "y").properties(width=100)._repr_mimebundle_()
    assert bundle["application/vnd.vegalite.v5+json"]["width"] == 100


def test_charts_side_by_side_keep_their_own_legends():
    both = upc.plots.tilted_ecdf(FIT, "y", by="sex") | upc.plots.tilted_ecdf(FIT, "y", by="wave")
    assert vl_convert.vegalite_to_svg(both.to_dict()).count('class="mark-group role-legend"') == 2

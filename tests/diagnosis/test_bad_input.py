"""Awkward input gives a diagnosis or a clear reason."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import upc_widgets as upc
from tests.diagnosis.fits import fit, frame, named


def with_missing_w(data, rng, terms=("x",), **options):
    y = data["x"] + data["w"] + rng.normal(size=len(data))
    return lambda covariates: fit(y, data[list(terms)], covariates, **options)


def test_gaps_constants_copies_and_infinities():
    rng, data = frame()
    gaps = rng.uniform(size=(3, 300)) < 0.3
    awkward = data.assign(
        w=data["w"].mask(gaps[0]),
        site=data["site"].mask(gaps[1]),
        sex=data["sex"].mask(gaps[2]),
        dose=data["dose"].mask(gaps[1], np.inf),
        constant=1,
        empty=np.nan,
        double=2 * data["x"],
        huge=1e300 * rng.normal(size=300),
        tiny=1e-300 * rng.normal(size=300),
        rare=np.arange(300) == 5,
        nullable=pd.array(np.where(gaps[0], None, np.arange(300) % 4), "Int64"),
        wait=pd.to_timedelta(rng.uniform(size=300), "D"),
    )
    diagnosis = upc.diagnose(with_missing_w(data, rng)(awkward))
    assert named(diagnosis)[0] == ("term", "w")
    assert not any("double" in finding.on for finding in diagnosis)
    assert '"constant" is constant' in " ".join(diagnosis.notes)


def test_no_covariates():
    rng = np.random.default_rng(0)
    diagnosis = upc.diagnose(upc.UValues({"y": upc.observed(rng.normal(3, 1, 50), stats.norm())}))
    assert named(diagnosis) == [("term",)]
    assert "no covariates" in " ".join(diagnosis.notes)


@pytest.mark.parametrize("draws", [1, 3, 12])
def test_few_draws(draws):
    rng, data = frame()
    diagnosis = upc.diagnose(with_missing_w(data, rng)(data).thin(draws))
    assert named(diagnosis) == [("term", "w")]
    assert f"only {draws} draw" in " ".join(diagnosis.notes)


@pytest.mark.parametrize(("n", "words"), [(4, "4 of the 8 rows"), (10, "only a gross fault")])
def test_few_rows(n, words):
    rng, data = frame(n)
    diagnosis = upc.diagnose(fit(rng.normal(size=n), data[["x"]], data))
    assert not diagnosis.findings
    assert words in repr(diagnosis).replace("\n ", "").replace("  ", " ")


def test_200_columns_reach_the_limit_and_say_so():
    rng, data = frame(250)
    wide = pd.concat([pd.DataFrame(rng.normal(size=(250, 200))).add_prefix("c"), data], axis=1)
    diagnosis = upc.diagnose(with_missing_w(data, rng, draws=100)(wide))
    assert named(diagnosis) == [("term", "w")]
    assert any("limit of 500" in note and '"interaction"' in note for note in diagnosis.notes)


def test_a_factor_with_10000_levels():
    rng, group = np.random.default_rng(0), np.arange(30_000) % 10_000
    data = pd.DataFrame({"x": rng.normal(size=30_000), "g": pd.Categorical(group)})
    y = data["x"] + 0.5 * rng.normal(size=10_000)[group] + rng.normal(size=30_000)
    (finding,) = upc.diagnose(fit(y, data[["x"]], data, draws=30)).findings
    assert (finding.kind, finding.on) == ("group", ("g",))
    assert "10,000 levels" in finding.reading
    assert len(finding.plot().to_json()) < 50_000


def test_a_block_with_no_predictions():
    rng, data = frame()
    uv = with_missing_w(data, rng)(data)
    diagnosis = upc.diagnose(upc.UValues({"y": upc.precomputed(uv["y"].u, covariates=data)}))
    assert named(diagnosis) == [("term", "w")]
    assert "standard deviations" in diagnosis.findings[0].reading
    assert "no predictions" in " ".join(diagnosis.notes)


def test_a_file_of_format_1():
    diagnosis = upc.diagnose(upc.load(Path(__file__).parents[1] / "uvalues" / "format_1.upc"))
    assert list(diagnosis.table.columns) == ["block", "kind", "on", "p", "reading", "remedy", "term"]


def test_censored_data():
    rng, data = frame()
    latent = data["w"] + rng.normal(size=300)
    law = stats.norm(rng.normal(0, 0.08, (200, 1)), 2**0.5 * rng.lognormal(0, 0.047, (200, 1)))
    block = upc.censored(np.minimum(latent, 1), np.where(latent > 1, np.inf, latent), law, covariates=data)
    assert named(upc.diagnose(upc.UValues({"y": block}))) == [("term", "w")]


def test_a_likelihood_that_can_only_be_sampled():
    rng, data = frame()
    replicates = rng.poisson(np.exp(1 + data["x"].to_numpy() / 2), (100, 30, 300))
    for missing, expected in ((0, []), (0.3, [("term", "w")])):
        y = rng.poisson(np.exp(1 + data["x"] / 2 + missing * data["w"]))
        assert (
            named(upc.diagnose(upc.UValues({"y": upc.simulated(y, replicates, covariates=data)}))) == expected
        )


def test_averaged_fitted_values_are_no_cause():
    rng, data = frame()
    data["site"] = pd.Categorical(np.arange(300) // 2)
    uv = fit(
        rng.normal(size=150).repeat(2) + rng.normal(size=300), data[["x"]], data, group="site", draws=150
    )
    diagnosis = upc.diagnose(uv.with_covariates("y", {"guess": uv.rows("y")["predicted"]}))
    assert not diagnosis.findings
    assert '"guess" looks like averaged fitted values' in " ".join(diagnosis.notes)


def test_parameters_alone():
    diagnosis = upc.diagnose(upc.UValues({"mu": upc.parameter([50.0, 51.0], stats.norm())}))
    assert named(diagnosis) == [("prior",)]
    assert "no block of data" in " ".join(diagnosis.notes)


def test_data_that_never_vary():
    _, data = frame(50)
    for law in (stats.poisson(3), stats.norm(), stats.bernoulli(0.01)):
        diagnosis = upc.diagnose(upc.UValues({"y": upc.observed(np.zeros(50), law, covariates=data)}))
        assert all(finding.on == () for finding in diagnosis)
        assert "nan" not in repr(diagnosis)


def test_a_failed_convergence_check_comes_before_any_finding():
    rng, data = frame()
    stuck = np.r_[rng.normal(0, 0.06, 200), rng.normal(1, 0.06, 200)]
    with pytest.warns(upc.UPCWarning, match="R-hat"):
        uv = upc.UValues(
            {
                "mu": upc.parameter(stuck, stats.norm()),
                "y": upc.observed(
                    data["w"] + rng.normal(size=300), stats.norm(stuck[:, None]), covariates=data
                ),
            }
        )
    diagnosis = upc.diagnose(uv)
    assert "R-hat" in repr(diagnosis).splitlines()[0]
    assert "R-hat" in diagnosis.notes[0]
    html = diagnosis._repr_html_()
    assert html.index("R-hat") < html.index("<ol>")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 2}, "between 0 and 1"),
        ({"time": "dos"}, 'Did you mean "dose"'),
        ({"time": "site"}, "pd.to_datetime"),
        ({"time": 3}, "name of a covariate"),
        ({"within": ["site"]}, "name of a covariate"),
        ({"ignore": ["nothing"]}, "no block has"),
        ({"coordinates": "x"}, "two covariates"),
        ({"coordinates": ("x", "x")}, "two covariates"),
        ({"coordinates": ("x", "sex")}, "does not hold numbers"),
        ({"time": "x", "ignore": "x"}, "given twice"),
    ],
)
def test_bad_options(options, message):
    rng, data = frame(40)
    with pytest.raises(upc.InputError, match=message):
        upc.diagnose(with_missing_w(data, rng, draws=20)(data), **options)


def test_ignore_leaves_a_covariate_out():
    rng, data = frame()
    assert not upc.diagnose(with_missing_w(data, rng)(data), ignore="w").findings


def test_it_is_repeatable_and_can_be_pickled():
    rng, data = frame()
    uv = with_missing_w(data, rng)(data)
    before = uv["y"].z.copy()
    assert repr(pickle.loads(pickle.dumps(upc.diagnose(uv)))) == repr(upc.diagnose(uv))
    np.testing.assert_array_equal(uv["y"].z, before)


def test_names_stay_text_in_pages_and_charts(tmp_path):
    rng, data = frame()
    name = '</script><img src=x onerror="alert(1)">{datum.x}'
    diagnosis = upc.diagnose(with_missing_w(data, rng)(data.rename(columns={"w": name})))
    diagnosis.to_html(tmp_path / "page.html")
    assert diagnosis.findings[0].term == f"`{name}`"
    for page in (diagnosis._repr_html_(), (tmp_path / "page.html").read_text()):
        assert "<img src=x" not in page
        assert "&lt;img src=x" in page
    assert len(diagnosis.plot().to_dict()["vconcat"]) == 1

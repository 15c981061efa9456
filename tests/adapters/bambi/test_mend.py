"""`mend`, on real Bambi models. It is here so that it runs under both versions of Bambi."""

import bambi as bmb
import numpy as np
import pandas as pd
import pytest
import xarray

import upc_widgets as upc
from tests.diagnosis.fits import fit, frame
from upc_widgets.diagnosis.mending._carrying import components

pytestmark = pytest.mark.filterwarnings("ignore:For backward compatibility")


def case(outcome, family="normal", rename=None, **options):
    """The data, and the first finding of y ~ x."""
    rng, data = frame(400)
    data["date"] = pd.date_range("2015-01-01", periods=400, freq="7D")
    data["code"] = pd.factorize(data["site"])[0]
    data["y"] = outcome(rng, data)
    terms, data = data[["x"]], data.drop(columns="code").rename(columns=rename or {})
    return data, upc.diagnose(fit(data["y"], terms, data, family, **options)).findings[0]


def noisy(effect):
    return lambda rng, data: effect(rng, data) + rng.normal(size=len(data))


TERM = noisy(lambda r, d: d["w"])
OVER = lambda r, d: r.negative_binomial(2, 1 / 3, 400)  # noqa: E731
ZEROS = lambda r, d: r.poisson(5, 400) * (r.uniform(size=400) > 0.3)  # noqa: E731
SPREAD = lambda r, d: 1000 * np.exp(0.6 * d["w"]) * r.normal(size=400)  # noqa: E731


@pytest.mark.parametrize(
    ("outcome", "formula"),
    [
        (TERM, "y ~ x + w"),
        (noisy(lambda r, d: d["x"] ** 2), "y ~ bs(x, df=5)"),
        (noisy(lambda r, d: 2 * np.log(d["dose"])), "y ~ x + log(dose)"),
        (noisy(lambda r, d: d["x"] * np.where(d["sex"] == "male", 1, -1)), "y ~ x + x:sex + sex"),
        (noisy(lambda r, d: r.normal(size=20)[d["code"]]), "y ~ x + (1|site)"),
        (noisy(lambda r, d: d["x"] * r.normal(size=20)[d["code"]]), "y ~ x + (x|site)"),
        (noisy(lambda r, d: np.sin(d["date"].dt.day_of_year / 58.1)), "y ~ x + upc.fourier(date, 'year', 1)"),
        (noisy(lambda r, d: np.arange(400) / 100), "y ~ x + upc.as_number(date)"),
    ],
)
def test_the_mean(outcome, formula):
    data, finding = case(outcome)
    model = bmb.Model("y ~ x", data)
    mended = upc.mend(model, finding)
    assert mended.formula.main == formula
    assert (model.formula.main, mended.built) == ("y ~ x", False)
    mended.build()
    # The term also works as it stands, in a formula of one's own.
    bmb.Model(f"y ~ x + {finding.term}", data)


@pytest.mark.parametrize(
    ("outcome", "ours", "before", "after"),
    [
        (OVER, "poisson", "poisson", "negativebinomial"),
        (ZEROS, "poisson", "poisson", "zero_inflated_poisson"),
        (ZEROS, "poisson", "negativebinomial", "zero_inflated_negativebinomial"),
        (lambda r, d: r.standard_t(3, 400), "normal", "gaussian", "t"),
    ],
)
def test_the_family(outcome, ours, before, after):
    data, finding = case(outcome, ours)
    mended = upc.mend(
        bmb.Model("y ~ x", data, family=before, priors={"x": bmb.Prior("Laplace", mu=0, b=3)}), finding
    )
    mended.build()
    assert mended.family.name == after
    assert "x ~ Laplace(mu: 0.0, b: 3.0)" in str(mended)


def test_a_binomial_keeps_its_link():
    data, finding = case(lambda r, d: r.binomial(20, r.beta(3, 3, 400)), "binomial", trials=20)
    mended = upc.mend(bmb.Model("p(y, n) ~ x", data.assign(n=20), family="binomial", link="cloglog"), finding)
    assert (mended.family.name, mended.family.link["mu"].name) == ("beta_binomial", "cloglog")


def test_several_findings_combine():
    data, dispersion = case(OVER, "poisson")
    findings = [dispersion, case(ZEROS, "poisson")[1], case(TERM)[1], case(TERM)[1]]
    mended = upc.mend(bmb.Model("y ~ x", data, family="poisson"), findings)
    assert (mended.family.name, mended.formula.main) == ("zero_inflated_negativebinomial", "y ~ x + w")


def test_spread_gets_a_formula_with_priors_in_the_datas_units():
    data, finding = case(SPREAD)
    mended = upc.mend(bmb.Model("y ~ x", data), finding)
    mended.build()
    assert mended.formula.additionals == ("sigma ~ w",)
    prior = components(mended)["sigma"].terms["Intercept"].prior.args
    assert abs(np.log(1000) - prior["mu"]) < prior["sigma"]


def test_priors_options_aliases_and_own_functions_are_kept():
    data, finding = case(TERM)
    data.loc[3, "x"] = np.nan
    spread = bmb.Prior("Normal", mu=0, sigma=bmb.Prior("Exponential", lam=7))

    def model(values):
        return 2 * values

    old = bmb.Model(
        "y ~ model(x) + shifted(dose) + (1|site)",
        data,
        priors={"model(x)": bmb.Prior("Normal", mu=5, sigma=6), "1|site": spread, "sigma": 2.5},
        dropna=True,
        noncentered=False,
        center_predictors=False,
        extra_namespace={"shifted": lambda values: values + 1},
    )
    old.set_alias({"model(x)": "slope", "y": "outcome"})
    old.build()
    before = str(old)
    new = upc.mend(old, finding)
    new.build()
    assert str(old) == before
    assert set(before.splitlines()[1:]) - set(str(new).splitlines()) <= {
        line for line in before.splitlines() if "Intercept" in line
    }
    assert (new.dropna, new.noncentered, new.center_predictors) == (True, False, False)
    assert {"slope", "outcome", "w"} <= set(new.backend.model.named_vars)


@pytest.mark.parametrize(
    "name", ["weight (kg)", "a + b", "print('run')", "class", "2020", "größe", "x:y|z ~"]
)
def test_a_name_stays_a_name(name, capsys):
    data, finding = case(TERM, rename={"w": name})
    mended = upc.mend(upc.mend(bmb.Model("y ~ x", data), finding), finding)
    terms = components(mended)["mu"].terms
    assert list(terms) == ["Intercept", "x", name]
    np.testing.assert_array_equal(terms[name].data, data[name])
    assert "run" not in capsys.readouterr().out


def test_what_cannot_be_mended_says_what_to_do():
    data, term = case(TERM)
    model, skew = bmb.Model("y ~ x", data), case(lambda r, d: r.gamma(2, size=400))[1]
    for arguments, message in [
        ((model, skew), "by hand.*gamma"),
        ((model, case(TERM, rename={"w": "a`b"})[1]), "by hand"),
        ((model, case(OVER, "poisson")[1]), "no such form"),
        ((bmb.Model("y ~ x", data.drop(columns="w")), term), 'no column "w"'),
        ((bmb.Model("y ~ x", data.assign(w=data["w"].shift())), term), "dropna=True"),
        ((model, []), "no finding"),
        ((model, "w"), "expected findings"),
        (("y ~ x", term), "bambi.Model"),
    ]:
        with pytest.raises(upc.InputError, match=message):
            upc.mend(*arguments)


def test_the_formula_functions():
    days = pd.Series(pd.date_range("2000-01-01", periods=15))
    waves = upc.fourier(days, "week", 2)
    np.testing.assert_allclose(waves[:8], waves[7:], atol=1e-9)
    np.testing.assert_allclose(waves[:7].T @ waves[:7], 3.5 * np.eye(4), atol=1e-9)
    np.testing.assert_array_equal(
        upc.as_number(days.dt.strftime("%d/%m/%Y").astype("category")), upc.as_number(days)
    )
    for call in (
        lambda: upc.fourier([1, 2], "year"),
        lambda: upc.fourier(days, 7),
        lambda: upc.as_number(["a"]),
    ):
        with pytest.raises(upc.InputError):
            call()


@pytest.mark.parametrize("family", ["zero_inflated_poisson", "hurdle_poisson"])
def test_a_model_with_extra_zeros_goes_on_to_over_dispersion(family):
    rng = np.random.default_rng(0)
    y = rng.negative_binomial(6, 0.3, 400) * (rng.uniform(size=400) > 0.3)
    model = bmb.Model("y ~ 1", pd.DataFrame({"y": y}), family=family)
    # With a mean of 14 the Poisson gives no zeros, so the posterior is in closed form.
    kept = np.count_nonzero(y)
    draws = {"Intercept": np.log(rng.gamma(y.sum(), 1 / kept, 200)), "psi": rng.beta(kept, 400 - kept, 200)}
    posterior = xarray.Dataset({name: (("chain", "draw"), x[None]) for name, x in draws.items()})
    first = upc.diagnose(upc.from_bambi(model, posterior)).findings[0]
    assert first.kind == "dispersion"
    assert upc.mend(model, first).family.name == family.replace("poisson", "negativebinomial")

"""Bambi's other kinds of draws, its responses, its groups and its priors."""

import inspect
from functools import partialmethod

import numpy as np
import pandas as pd
import pytest

import upc_widgets as upc
from upc_widgets.uvalues._collection import fit_of

bmb = pytest.importorskip("bambi")
pytestmark = pytest.mark.usefixtures("pm")


@pytest.fixture(scope="module")
def frame():
    rng, unit = np.random.default_rng(0), np.repeat(np.arange(24), 3)
    x, size = rng.normal(3, 1, 72), rng.integers(8, 14, 72)
    columns = {
        "x": x,
        "y": 1 + 2 * x + rng.normal(size=72),
        "size": size,
        "sick": rng.binomial(size, 0.4),
        "vote": rng.choice(["yes", "no", "abstain"], 72),
        "site": unit // 4,
        "plot": [f"p{u % 4}" for u in unit],
        "unit": [f"u{u:02}" for u in unit],
        "shade": rng.normal(size=24)[unit],
    }
    return pd.DataFrame(columns)


@pytest.fixture
def at_ones(as_posterior):
    """The u-values of a model at one made-up draw."""

    def uvalues(model):
        model.build()
        inner = model.backend.model
        shapes = {rv.name: rv.shape.eval() for rv in inner.free_RVs}
        return upc.from_bambi(model, as_posterior({k: np.full((1, *x), 0.5) for k, x in shapes.items()}))

    return uvalues


def residuals(frame, posterior):
    mu, sigma = (np.concatenate(posterior[name].values) for name in ("mu", "sigma"))
    return (frame["y"].to_numpy() - mu) / sigma[:, None]


def test_draws_that_bambi_did_not_rewrite_are_not_centred_again(pm, frame):
    model = bmb.Model("y ~ x + (1|site)", frame)
    approximation = model.fit(inference_method="vi", n=5, progressbar=False, random_seed=0)
    posterior = approximation.sample(50, random_seed=0)["posterior"]
    posterior = posterior.to_dataset() if hasattr(posterior, "children") else posterior
    expected = residuals(frame, posterior)
    for draws in posterior, posterior.drop_vars("mu"), posterior.drop_attrs(), approximation:
        np.testing.assert_allclose(upc.from_bambi(model, draws, draws=50)["y"].z, expected)


def test_laplace_draws_match_bambis_own_predictions(pm, frame, monkeypatch):
    record = pm.backends.ndarray.NDArray.record
    if "in_warmup" in inspect.signature(record).parameters:
        # Bambi leaves out an argument that PyMC has come to require.
        monkeypatch.setattr(pm.backends.ndarray.NDArray, "record", partialmethod(record, in_warmup=False))
    model = bmb.Model("y ~ x", frame)
    idata = model.fit(inference_method="laplace", draws=15)
    uv = upc.from_bambi(model, idata)
    model.predict(idata)
    np.testing.assert_allclose(uv["y"].z, residuals(frame, idata["posterior"]))


@pytest.mark.parametrize(
    ("formula", "family", "named"),
    [
        ("vote['yes'] ~ x", "bernoulli", {"vote"}),
        ("p(sick, size) ~ x", "binomial", {"sick", "size"}),
        ("p(sick, size) ~ size", "binomial", {"sick"}),
        ("np.sin(y) ~ x", "gaussian", {"y"}),
        ("I(sick > 4) ~ x", "bernoulli", {"sick"}),
        ("I(size - sick) ~ x", "gaussian", {"sick", "size"}),
    ],
)
def test_a_column_that_the_response_names_is_left_out_with_a_note(frame, at_ones, formula, family, named):
    uv = at_ones(bmb.Model(formula, frame, family=family))
    (name,) = (name for name in uv if uv[name].role == "observed")
    against = {getattr(check, "on", None) for check in upc.default_checks(uv) if check.block == name}
    assert {"x", "size", "y", "vote", "sick"} - against >= named
    assert set(fit_of(uv)[name].leaks) <= named
    notes = " ".join(upc.report(uv).notes)
    assert "response" in notes
    assert all(f'"{column}"' in notes for column in named)


@pytest.mark.parametrize("group", ["site:plot", "site:unit", "C(site):plot"])
def test_nested_effects_get_the_covariates_of_their_groups(frame, at_ones, group):
    data = frame.assign(average=frame.groupby("unit")["y"].transform("mean"))
    plain = at_ones(bmb.Model("y ~ (1|unit)", data))["1|unit_offset"].covariates
    uv = at_ones(bmb.Model(f"y ~ (1|{group})", data))
    name = f"1|{group}_offset"
    # Pairs of levels that never occur have an effect too, and nothing is known about those.
    nested = uv[name].covariates.dropna()
    for column in "shade", "unit", "plot":
        assert list(nested[column]) == list(plain[column])
    assert set(fit_of(uv)[name].leaks) == {"average"}
    assert upc.run(uv, upc.Dependence(name, "shade")).n == 24
    assert upc.run(uv, upc.Between("y", name, on=group)).n > 0


@pytest.mark.parametrize(
    ("formula", "family"),
    [
        (["sick ~ x"], "zero_inflated_negativebinomial"),
        (["sick ~ (1|site)"], "poisson"),
        (["y ~ x + (x|site)"], "t"),
        (["y ~ x", "sigma ~ x"], "gaussian"),
        (["vote['yes'] ~ x + plot + (1|site)"], "bernoulli"),
        (["y ~ x"], "gamma"),
    ],
)
def test_only_priors_that_move_with_the_data_are_called_scaled(frame, at_ones, formula, family):
    other = frame.assign(x=frame["x"] ** 2, y=frame["y"] * 7, sick=frame["sick"] * 3)
    one, two = (at_ones(bmb.Model(bmb.Formula(*formula), data, family=family)) for data in (frame, other))
    priors = [name for name in one if one[name].role == "parameter"]
    # Intercepts are left out, since centring moves them whatever their prior.
    moved = {
        name
        for name in priors
        if "Intercept" not in name and not np.allclose(one[name].z, two[name].z, 1e-9, 0)
    }
    noted = {name for name in priors if "scaled from the data" in "".join(one[name].notes)}
    assert noted - {"Intercept"} == moved
    assert ("Intercept" in noted) == (family != "bernoulli" and formula != ["sick ~ (1|site)"])


def test_categories_keep_their_names(frame, at_ones):
    uv = at_ones(bmb.Model("vote ~ x", frame, family="categorical"))
    assert fit_of(uv)["vote"].predictions.categories == ("abstain", "no", "yes")

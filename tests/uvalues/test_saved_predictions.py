"""Format 2 keeps predictions, and covariates that vary by draw."""

import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import upc_widgets as upc
from upc_widgets import distributions as d

HERE = Path(__file__).parent
# No random numbers, so that the committed file can be made again with any NumPy.
M = 1 + np.arange(24).reshape(3, 8) * 7 % 11 / 4
Y = np.array([0, 1, 2, 1, 0, 2, 1, 1.0])


def small():
    """What format_2.upc holds."""
    covariates = {"site": list("abababab"), "eta": np.log(M)}
    return upc.UValues({
        "mu": upc.parameter(M[:, 0], stats.norm(0, 5)),
        "counts": upc.observed(Y, d.ZeroInflated(0.2, stats.nbinom(M, 0.5)), covariates=covariates),
        "times": upc.censored(Y + 1, np.where(Y > 1, np.inf, Y + 1), stats.gamma(2, scale=M)),
        "choice": upc.observed(Y, d.Categorical([0.2, 0.5, 0.3], labels=["car", "bus", "bike"])),
        "sampled": upc.simulated(Y, np.arange(96).reshape(3, 4, 8) % 5),
    })  # fmt: skip


def assert_same(loaded, uv):
    for name, block in uv.items():
        if block.role == "observed":
            pd.testing.assert_frame_equal(loaded.rows(name), uv.rows(name), check_dtype=False)
    for one, other in zip(upc.report(loaded), upc.report(uv), strict=True):
        assert (one.check, one.reading) == (other.check, other.reading)
        np.testing.assert_allclose(one.p_draws, other.p_draws, rtol=1e-9)


def test_a_file_of_format_2_opens():
    assert_same(upc.load(HERE / "format_2.upc"), small())


def test_format_1_has_no_predictions_and_says_so():
    uv = upc.load(HERE / "format_1.upc")
    name = next(name for name in uv if uv[name].role == "observed")
    with pytest.raises(upc.InputError, match="format 1"):
        uv.rows(name)


def own_family(base, method, function):
    return type("Own", (base,), {method: function})


LAWS = {
    "normal": stats.norm(M.astype(np.float32), 2),
    "mixture": d.Mixture([0.5, 0.5], [stats.t(3, M), d.Truncated(stats.norm(M), -1)]),
    "hurdle": d.Hurdle(0.3, stats.poisson(M)),
    "binomial": stats.binom(4, M / 5),
    "exp": stats.exp(stats.Normal(mu=M, sigma=1)) - 1,
    "vector": d.MultivariateNormal(M, np.eye(8) + 0.5),
    "own function": stats.Normal(mu=M, sigma=1) ** 3,
    "own density": own_family(stats.rv_continuous, "_cdf", lambda _, x: x**2)(a=0, b=1)(-1, M + 3),
    "own counts": own_family(stats.rv_discrete, "_cdf", lambda _, k, m: stats.poisson.cdf(k, m))()(M),
}


@pytest.mark.parametrize("name", LAWS)
def test_every_kind_of_likelihood_survives_a_file_and_a_pickle(name, tmp_path):
    uv = upc.UValues({"y": upc.observed(Y, LAWS[name])})
    uv.save(tmp_path / "fit.upc")
    assert_same(loaded := upc.load(tmp_path / "fit.upc"), uv)
    assert_same(pickle.loads(pickle.dumps(uv)), uv)
    assert loaded.thin(2).rows("y").shape == uv.rows("y").shape


@pytest.mark.parametrize(
    "damage",
    [
        lambda block: block["predictions"].update(n=9),
        lambda block: block["predictions"].update(shape=[2, 4]),
        lambda block: block["predictions"].update(kind="other"),
        lambda block: block["predictions"].update(law=None),
        lambda block: block["predictions"].update(law={"scipy": "describe", "arguments": {}}),
        lambda block: block["predictions"]["law"].update(kind="Distribution"),
        lambda block: block["predictions"]["law"]["arguments"].update(
            p_zero={"array": block["by_draw"].pop()[1]}
        ),
        lambda block: block.update(outcome=None),
    ],
)
def test_damaged_predictions_are_refused(damage, tmp_path):
    with zipfile.ZipFile(HERE / "format_2.upc") as old, zipfile.ZipFile(tmp_path / "bad.upc", "w") as new:
        manifest = json.loads(old.read("manifest.json"))
        damage(manifest["blocks"][1])
        for name in old.namelist():
            new.writestr(name, json.dumps(manifest) if name == "manifest.json" else old.read(name))
    with pytest.raises(upc.InputError, match="damaged"):
        upc.load(tmp_path / "bad.upc")

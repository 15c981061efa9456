"""A sampler that has not converged is named before any verdict, and one that has is left alone."""

import warnings

import numpy as np
import pytest
from scipy import signal, stats

import upc_widgets as upc
from upc_widgets.stats import _mixing

Y = np.random.default_rng(0).normal(size=100)


def chains(rho, shape, seed=0):
    """Stationary AR(1) draws of unit variance, shaped (chains, draws, ...)."""
    noise = np.random.default_rng(seed).normal(size=(shape[0], shape[1] + 500, *shape[2:]))
    return signal.lfilter([(1 - rho**2) ** 0.5], [1, -rho], noise, axis=1)[:, 500:]


def blocks(mu):
    mu = 0.1 * mu.ravel()
    return {"mu": upc.parameter(mu, stats.norm()), "y": upc.observed(Y, stats.norm(mu[:, None]))}


def failing(kind, shape=(4, 250)):
    mu = chains(0.995 if kind == "slow" else 0, shape)
    mu[-1] = {"stuck far": 30, "stuck inside": 0.1, "shifted": mu[-1] + 3, "slow": mu[-1]}[kind]
    return mu


@pytest.mark.parametrize("rho", [0, 0.5, 0.9])
def test_r_hat_and_effective_size_match_arviz(rho):
    az = pytest.importorskip("arviz")
    x = chains(rho, (4, 500)) + np.array([[0], [0], [0.2], [0]])
    runs = _mixing.split(x.reshape(-1, 1), 8)
    assert _mixing.r_hat(runs)[0] == pytest.approx(az.rhat(x), rel=1e-6)
    assert _mixing.bulk_size(runs)[0] == pytest.approx(az.ess(x), rel=0.03)


@pytest.mark.parametrize("shape", [(4, 250), (2, 100), (3, 333), (8, 500)], ids=str)
@pytest.mark.parametrize("kind", ["stuck far", "shifted", "slow"])
def test_arrays_that_have_not_converged_warn_and_head_the_report(kind, shape):
    with pytest.warns(upc.UPCWarning, match="R-hat"):
        uv = upc.UValues(blocks(failing(kind, shape)))
    report = upc.report(uv)
    assert "R-hat" in str(report).splitlines()[0]
    assert "no evidence of misfit" not in str(report)
    assert report._repr_html_().index("R-hat") < report._repr_html_().index("checks:")
    assert report.cautions == uv.notes


def test_a_chain_that_is_stuck_inside_the_posterior_is_found():
    with pytest.warns(upc.UPCWarning, match="R-hat"):
        upc.UValues(blocks(failing("stuck inside")))


def test_data_alone_show_it():
    with pytest.warns(upc.UPCWarning, match='R-hat is [\\d.]+ in block "y"'):
        upc.UValues({"y": blocks(failing("stuck far"))["y"]})


def test_one_bad_element_among_thousands_is_found():
    x = chains(0, (4, 250, 3000))
    x[1, :, 1234] += 3
    with pytest.warns(upc.UPCWarning, match='block "effects"'):
        upc.UValues({"effects": upc.parameter(x.reshape(1000, -1), stats.norm())})


@pytest.mark.parametrize("shape", [(4, 250, 5000), (2, 50, 5000), (1, 20, 5000), (4, 1000, 2000)], ids=str)
@pytest.mark.parametrize("rho", [-0.3, 0, 0.5])
def test_thousands_of_well_mixed_parameters_raise_no_alarm(rho, shape):
    x = chains(rho, shape).reshape(-1, shape[-1])
    assert upc.UValues({"effects": upc.parameter(x, stats.norm())}).notes == ()


def test_it_survives_thinning_saving_and_chunks_and_reaches_the_explorer(tmp_path):
    mu = failing("stuck far").ravel()
    with warnings.catch_warnings(action="ignore"):
        uv = upc.UValues(blocks(mu))
    uv.thin(10).with_covariates("y", {"x": Y[::-1]}).save(tmp_path / "fit.upc")
    assert upc.load(tmp_path / "fit.upc").notes == uv.notes
    assert "R-hat" in upc.run(uv, upc.Extreme("mu")).notes[0]
    assert upc.explore(uv)._status["cautions"] == uv.notes
    with pytest.warns(upc.UPCWarning, match="R-hat"):
        report = upc.report_in_chunks(lambda draws: blocks(mu[draws]), 1000, chunk=130, progress=False)
    assert report.cautions == uv.notes

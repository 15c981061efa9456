"""`simulator_from_pymc` draws from the model that is sampled, and can be sent to another process."""

import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from scipy import stats

import upc_widgets as upc
from upc_widgets.adapters.pymc._simulator import _draw_data
from upc_widgets.uvalues._collection import fit_of

pm = pytest.importorskip("pymc")
pytestmark = pytest.mark.usefixtures("pm")

QUICK = {"draws": 20, "tune": 40, "chains": 1, "nuts_sampler": "pymc"}


@pytest.fixture(scope="module")
def model(pm):
    with pm.Model() as model:
        data = pm.Data("data", np.full(30, 1000.0))
        pm.Normal("y", pm.Normal("mu", 0, 3), 1, observed=data, shape=data.shape)
    return model


def test_each_simulation_refits_new_data_and_leaves_the_model_alone(model):
    simulate = upc.simulator_from_pymc(model, covariates={"x": np.arange(30)}, **QUICK)
    first, other = (simulate(np.random.default_rng(seed)) for seed in (0, 1))
    assert first.n_draws == 20
    assert "x" in first["y"].covariates
    # Only a fit to the simulated data leaves residuals that are centred, and of the right size.
    for uv in first, other:
        assert abs(uv["y"].z.mean()) < 0.3
        assert 0.5 < uv["y"].z.std() < 1.5
    assert not np.array_equal(first["y"].z, other["y"].z)
    assert fit_of(first).seed != fit_of(other).seed
    assert (model["data"].get_value() == 1000).all()
    assert np.array_equal(pickle.loads(pickle.dumps(simulate))(np.random.default_rng(0))["y"].z, first["y"].z)


def test_a_reference_is_the_same_in_another_process(model, monkeypatch):
    monkeypatch.setenv("PYTENSOR_FLAGS", "cxx=,mode=FAST_COMPILE")
    simulate = upc.simulator_from_pymc(model, **QUICK)
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        there = pool.submit(simulate, np.random.default_rng(0)).result()
    assert np.array_equal(there["y"].z, simulate(np.random.default_rng(0))["y"].z)


def test_simulated_data_respect_an_ordered_prior():
    with pm.Model() as model:
        mu = pm.Normal("mu", shape=2, transform=pm.distributions.transforms.ordered)
        pm.Normal("y", mu, 1e-6, observed=[0.0, 0.0])
    rng = np.random.default_rng(0)
    data = np.array([_draw_data(model, rng)[0] for _ in range(25)])
    assert (data[:, 0] < data[:, 1]).all()
    assert stats.kstest(stats.norm.cdf(data[:, 1]) ** 2, "uniform").pvalue > 1e-4


def test_what_cannot_be_simulated_is_refused_at_once(model):
    with pm.Model() as flat:
        pm.Normal("y", pm.Flat("mu"), observed=[0.0])
    with pm.Model() as penalised:
        pm.Potential("penalty", -pm.Normal("mu"))
    with pm.Model() as lagged:
        y = pm.Data("data", np.arange(4.0))
        pm.Normal("y", pm.Normal("rho") * y[:-1], observed=y[1:])
    with pm.Model() as no_data:
        pm.Normal("mu")
    for refused, message in (
        (flat, "improper"),
        (penalised, "Potential"),
        (lagged, "also a predictor"),
        (no_data, "no observed"),
    ):
        with pytest.raises(upc.InputError, match=message):
            upc.simulator_from_pymc(refused)
    with pytest.raises(upc.InputError, match="random_seed"):
        upc.simulator_from_pymc(model, random_seed=1)

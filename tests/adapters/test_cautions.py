"""What must be said before any verdict: that the sampler failed, or that no data were checked."""

import numpy as np
import pandas as pd
import pytest

import upc_widgets as upc

QUIET = {"cores": 1, "progressbar": False, "compute_convergence_checks": False, "random_seed": 0}


def first_line(uv):
    return str(upc.report(uv)).splitlines()[0]


def chains_of(**draws):
    xarray = pytest.importorskip("xarray")
    return xarray.Dataset({name: (("chain", "draw"), x) for name, x in draws.items()})


@pytest.fixture(scope="module")
def two_modes(pm):
    """Real chains, each caught in the mode where it started."""
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mu", 0, 5) ** 2, 0.3, observed=[9.1, 8.7, 9.3])
        return model, pm.sample(60, tune=60, chains=2, initvals=[{"mu": 3.0}, {"mu": -3.0}], **QUIET)


@pytest.mark.parametrize("draws", [None, 40, 5])
def test_a_stuck_pymc_chain_is_said_first_however_few_draws_are_kept(two_modes, draws):
    with pytest.warns(upc.UPCWarning, match="R-hat") as caught:
        uv = upc.from_pymc(*two_modes, draws=draws)
    assert sum("R-hat" in str(warning.message) for warning in caught) == 1
    assert "R-hat is" in first_line(uv)


@pytest.mark.usefixtures("quick_jax")
def test_a_stuck_numpyro_chain_is_found_in_a_parameter_that_has_no_block():
    numpyro, jax = pytest.importorskip("numpyro"), pytest.importorskip("jax")
    dist = numpyro.distributions

    def model():
        mu = numpyro.sample("mu", dist.ImproperUniform(dist.constraints.real, (), ()))
        numpyro.sample("y", dist.Normal(mu**2, 0.3), obs=np.array([9.1, 8.7, 9.3]))

    settings = {"num_warmup": 100, "num_samples": 200, "num_chains": 2, "chain_method": "vectorized"}
    mcmc = numpyro.infer.MCMC(numpyro.infer.NUTS(model), progress_bar=False, **settings)
    mcmc.run(jax.random.key(0), init_params={"mu": jax.numpy.array([3.0, -3.0])})
    for samples in mcmc, mcmc.get_samples():
        with pytest.warns(upc.UPCWarning) as caught:
            uv = upc.from_numpyro(model, samples, draws=10)
        assert any("R-hat" in str(warning.message) for warning in caught)
        assert 'in block "mu"' in first_line(uv)


@pytest.mark.usefixtures("pm")
def test_a_stuck_bambi_chain_is_found_however_the_chains_are_stacked():
    bmb, rng = pytest.importorskip("bambi"), np.random.default_rng(0)
    model = bmb.Model("y ~ 1", pd.DataFrame({"y": rng.normal(size=30)}))
    draws = {"Intercept": rng.normal(0, 0.2, (4, 100)), "sigma": rng.gamma(60, 1 / 60, (4, 100))}
    assert not upc.from_bambi(model, chains_of(**draws)).notes
    draws["Intercept"][2] = 1.5
    stuck = chains_of(**draws)
    for posterior in stuck, stuck.stack(sample=("draw", "chain")):
        with pytest.warns(upc.UPCWarning, match="R-hat"):
            assert "R-hat" in first_line(upc.from_bambi(model, posterior, draws=15))


def test_divergences_are_counted_over_the_whole_run(pm):
    xarray, rng = pytest.importorskip("xarray"), np.random.default_rng(0)
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mu"), observed=[0.0])

    def fit(count):
        stats = chains_of(diverging=np.arange(400).reshape(2, 200) < count)
        return xarray.DataTree.from_dict(
            {"posterior": chains_of(mu=rng.normal(size=(2, 200))), "sample_stats": stats}
        )

    assert upc.from_pymc(model, fit(2)).notes == (
        "2 of 400 transitions diverged, too few to distrust the checks.",
    )
    with pytest.warns(upc.UPCWarning, match="40 of 400 transitions diverged"):
        assert "diverged" in first_line(upc.from_pymc(model, fit(40), draws=50))


def test_independent_draws_of_many_parameters_raise_no_alarm(pm, as_posterior):
    rng = np.random.default_rng(0)
    with pm.Model() as model:
        pm.Normal("effects", shape=2000)
        pm.Bernoulli("rare", 0.01, shape=200)
    for n in 25, 100, 1000:
        draws = {"effects": rng.normal(size=(n, 2000)), "rare": rng.binomial(1, 0.01, (n, 200))}
        assert not upc.from_pymc(model, as_posterior(draws), draws=50).notes


@pytest.mark.filterwarnings("ignore::upc_widgets.UPCWarning")
@pytest.mark.usefixtures("quick_jax")
def test_data_without_a_block_are_never_cleared(pm, as_posterior):
    bmb, numpyro = pytest.importorskip("bambi"), pytest.importorskip("numpyro")
    y, draws = np.arange(6.0), {"Intercept": np.array([0.1, 0.2]), "sigma": np.array([1.0, 2.0])}
    with pm.Model() as by_potential:
        pm.Potential("y", (y + 1) * pm.logp(pm.Normal.dist(pm.Normal("Intercept")), y))

    def by_factor():
        numpyro.factor("y", -((y - numpyro.sample("Intercept", numpyro.distributions.Normal())) ** 2))

    weighted = bmb.Model("weighted(y, w) ~ 1", pd.DataFrame({"y": y, "w": y + 1}))
    for uv in (
        upc.from_pymc(by_potential, as_posterior(draws)),
        upc.from_numpyro(by_factor, draws),
        upc.from_bambi(weighted, as_posterior(draws)),
    ):
        assert first_line(uv).startswith("The data were not checked")
        assert upc.report(uv).cautions
        assert "no evidence of misfit" not in str(upc.report(uv))


def test_the_headline_names_the_part_of_the_data_that_was_skipped(pm, as_posterior):
    with pm.Model() as model:
        mu = pm.Normal("mu")
        pm.Normal("y", mu, observed=[0.1, 0.5])
        pm.CustomDist("odd", mu, logp=lambda value, mu: -((value - mu) ** 2), observed=[1.0])
    with pytest.warns(upc.UPCWarning, match='Skipped "odd"'):
        assert 'skipped "odd"' in first_line(upc.from_pymc(model, as_posterior({"mu": [0.0]})))

"""True NumPyro models, written in ways that could make them look wrong."""

from collections import OrderedDict

import numpy as np
import pytest
from scipy import stats

import upc_widgets as upc
from upc_widgets.uvalues._collection import fit_of

numpyro = pytest.importorskip("numpyro")
jax, dist, sample = pytest.importorskip("jax"), numpyro.distributions, numpyro.sample
jnp, scan = jax.numpy, pytest.importorskip("numpyro.contrib.control_flow").scan
pytestmark = pytest.mark.usefixtures("quick_jax")

X, Z, Y = np.random.default_rng(0).normal(size=(3, 30))
B = {"b": np.array([0.5, 2.0])}


@pytest.mark.parametrize("kind", [dict, OrderedDict])
def test_dicts_among_the_arguments_keep_their_order(kind):
    def model(nested, **named):
        first, second = nested[0]["columns"].values()
        mean = sample("b", dist.Normal()) * first - second + next(iter(named.values()))
        sample("y", dist.Normal(mean), obs=Y)

    args = ([{"columns": kind(weight=X, age=Z)}],)
    uv = upc.from_numpyro(model, B, model_args=args, model_kwargs={"z": 1.0, "a": 9.0})
    np.testing.assert_allclose(uv["y"].z, Y - (B["b"][:, None] * X - Z + 1), atol=1e-5)


def test_dicts_are_sorted_if_the_sampler_compiled_its_arguments():
    def model(columns):
        sample("y", dist.Normal(sample("b", dist.Normal()) * next(iter(columns.values()))), obs=3 * Z + Y)

    settings = {"num_warmup": 30, "num_samples": 10, "jit_model_args": True, "progress_bar": False}
    mcmc = numpyro.infer.MCMC(numpyro.infer.NUTS(model), **settings)
    mcmc.run(jax.random.key(0), {"weight": X, "age": Z})
    b = np.asarray(mcmc.get_samples()["b"], float)[:, None]
    assert abs(b.mean() - 3) < 1
    np.testing.assert_allclose(upc.from_numpyro(model, mcmc)["y"].z, 3 * Z + Y - b * Z, atol=1e-5)


NOISE = {
    "normal": lambda: jax.random.normal(jax.random.key(7), (30,)),
    "integers": lambda: jax.random.randint(jax.random.key(7), (30,), 0, 5),
    "split": lambda: jax.random.bernoulli(jax.random.key(7), 0.5, (30,)),
}


@pytest.mark.parametrize("noise", NOISE.values(), ids=NOISE)
def test_a_fixed_key_gives_the_numbers_that_were_fitted(noise):
    def model():
        b = sample("b", dist.Normal())
        sample("y", dist.Normal(b * noise()), obs=Y)

    expected = Y - B["b"][:, None] * np.asarray(noise())
    np.testing.assert_allclose(upc.from_numpyro(model, B)["y"].z, expected, atol=1e-5)


def test_a_model_that_differs_by_precision_is_refused_if_its_own_is_unknown():
    def model():
        sample("b", dist.Normal(NOISE["normal"]().sum()))

    with jax.enable_x64(True), pytest.raises(upc.InputError, match='other numbers for "b"'):
        upc.from_numpyro(model, {"b": np.float32([0, 1])})


def test_a_model_that_changes_from_run_to_run_is_not_scored():
    rng = np.random.default_rng(0)

    def model():
        sample("y", dist.Normal(sample("b", dist.Normal()) * rng.normal(size=30)), obs=Y)

    with pytest.warns(upc.UPCWarning, match='Skipped "y".*own density'):
        assert list(upc.from_numpyro(model, B)) == ["b"]


@pytest.mark.parametrize("general", [False, True])
def test_a_latent_mixture_in_a_scan(general):
    def model():
        def step(last, _):
            choice = dist.Categorical(jnp.array([0.9, 0.1]))
            shock = dist.MixtureSameFamily(choice, dist.Normal(last, jnp.array([1.0, 5.0])))
            if general:
                shock = dist.MixtureGeneral(choice, [dist.Normal(last, 1.0), dist.Normal(last, 5.0)])
            return sample("x", shock), None

        scan(step, jnp.zeros(()), None, length=30)

    u = upc.from_numpyro(model, {"x": np.stack([X, Z]).cumsum(axis=1)})["x"].u
    np.testing.assert_allclose(
        u, 0.9 * stats.norm.cdf([X, Z]) + 0.1 * stats.norm(0, 5).cdf([X, Z]), atol=1e-5
    )


@pytest.mark.parametrize("by_value", [True, False])
def test_descendants_are_marked_and_ancestors_are_not(by_value):
    def model(x, z, y):
        b = sample("b", dist.Normal())
        middle = sample("z", dist.Normal(b * x), obs=z)
        sample("y", dist.Normal(b * (middle if by_value else z)), obs=y)
        sample("other", dist.Normal(b), obs=x)

    fit = fit_of(
        upc.from_numpyro(model, B, model_args=(X, Z, Y), covariates={"x": X, "dose": Z, "cost": 2 * Y})
    )
    assert {name: set(block.leaks) for name, block in fit.items() if block.leaks} == {
        "z": {"cost"},
        "other": {"dose", "cost"},
    }


@pytest.mark.filterwarnings("ignore:Skipped")
def test_data_whose_censored_values_are_imputed_are_scored_as_truncated():
    def model():
        b = sample("b", dist.Normal())
        beyond = sample("beyond", dist.ImproperUniform(dist.constraints.greater_than(1.0), (), (2,)))
        sample("censored", dist.Normal(b), obs=beyond)
        sample("seen", dist.Normal(b), obs=Y[Y < 1])

    uv = upc.from_numpyro(model, B | {"beyond": np.array([[1.5, 2.0], [3.0, 1.1]])})
    b = B["b"][:, None]
    np.testing.assert_allclose(uv["seen"].u, stats.truncnorm(-np.inf, 1 - b, b).cdf(Y[Y < 1]))


def test_series_are_marked_however_they_are_written():
    def model(x, y, z):
        b = sample("b", dist.Normal())
        sample("plain", dist.Normal(b * x + y.mean()), obs=y)
        sample("walk", dist.GaussianRandomWalk(b, 30), obs=y)
        sample("sliced", dist.Normal(jnp.tanh(b * z[:-1])), obs=z[1:])

        def step(level, seen):
            return level + 0.3 * (sample("smoothed", dist.Normal(b * level), obs=seen) - level), None

        scan(step, jnp.zeros(()), y)

    fit = fit_of(upc.from_numpyro(model, B, model_args=(X, Y, Z)))
    marked = {name for name, block in fit.items() if name != "b" and block.predictions.depends_on_past}
    assert marked == {"walk", "sliced", "smoothed"}
    assert fit["smoothed"].predictions.fitted()[1, 1] == pytest.approx(0.6 * Y[0], rel=1e-5)

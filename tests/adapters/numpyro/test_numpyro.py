"""`from_numpyro`: a real fit, the places where a wrong answer could hide, and bad input."""

import numpy as np
import pytest
from scipy import special, stats

import upc_widgets as upc

numpyro = pytest.importorskip("numpyro")
jax, dist, sample = pytest.importorskip("jax"), numpyro.distributions, numpyro.sample
scan = pytest.importorskip("numpyro.contrib.control_flow").scan
pytestmark = pytest.mark.usefixtures("quick_jax")
# The short run of a centred model has not converged, which does not matter to the arithmetic.
short_run = pytest.mark.filterwarnings("ignore:The sampler has not converged")


def eight_schools(sigma, y=None, spread=5):
    mu, tau = sample("mu", dist.Normal(0, spread)), sample("tau", dist.HalfCauchy(5))
    with numpyro.plate("school", 8):
        theta = sample("theta", dist.Normal(mu, tau))
        numpyro.deterministic("standardised", theta / sigma)
        sample("y", dist.Normal(theta, sigma), obs=y)


@pytest.fixture(scope="module")
def mcmc(quick_jax, schools):
    kernel = numpyro.infer.NUTS(eight_schools)
    fit = numpyro.infer.MCMC(
        kernel, num_warmup=50, num_samples=300, num_chains=2, chain_method="vectorized", progress_bar=False
    )
    fit.run(jax.random.key(0), schools[1], y=schools[0])
    return fit


@short_run
def test_eight_schools_matches_scipy_by_hand(mcmc, schools):
    y, sigma = schools
    mu, tau, theta = (np.asarray(mcmc.get_samples()[name], float) for name in ("mu", "tau", "theta"))
    uv = upc.from_numpyro(
        eight_schools, mcmc, model_args=(sigma,), model_kwargs={"y": y}, covariates={"sigma": sigma}
    )
    assert list(uv) == ["mu", "tau", "theta", "y"]
    np.testing.assert_allclose(uv["mu"].u[:, 0], stats.norm(0, 5).cdf(mu), rtol=1e-12)
    np.testing.assert_allclose(uv["tau"].u[:, 0], stats.halfcauchy(0, 5).cdf(tau), rtol=1e-12)
    np.testing.assert_allclose(uv["theta"].u, stats.norm(mu[:, None], tau[:, None]).cdf(theta), rtol=1e-12)
    np.testing.assert_allclose(uv["y"].u, stats.norm(theta, sigma).cdf(y), rtol=1e-12)
    assert list(uv["y"].covariates) == ["school", "sigma", "index"]


@short_run
def test_a_sampler_supplies_its_own_arguments_and_draws_are_thinned(mcmc, schools):
    whole = upc.from_numpyro(eight_schools, mcmc.get_samples(), model_args=schools[::-1])
    assert np.array_equal(upc.from_numpyro(eight_schools, mcmc, draws=100)["y"].z, whole["y"].z[::6])


def test_double_precision_is_used_and_then_put_back():
    data = np.array([1e8 + 1, 1e8 + 2])

    def model(y):
        sample("y", dist.Normal(1e8 + sample("mu", dist.Normal()), 1), obs=y + jax.numpy.zeros(2))

    jax.numpy.sin(data)
    uv = upc.from_numpyro(model, {"mu": np.float32([0.5, 1])}, model_args=(data,))
    assert uv["y"].z.tolist() == [[0.5, 1.5], [0, 1]]
    assert jax.numpy.sin(data).dtype == np.float32


def test_draws_that_do_not_belong_to_the_model_are_refused(mcmc, schools):
    y, sigma = schools
    draws = mcmc.get_samples()
    for samples, args, message in [
        (draws, (sigma,), 'no "y".*model_args'),
        ({k: x for k, x in draws.items() if k != "tau"}, (sigma, y), 'no "tau"'),
        (mcmc.get_samples(group_by_chain=True), (sigma, y), "group them by chain"),
        (draws | {"theta": draws["theta"][:, :1]}, (sigma, y), r'"theta" has shape \(1,\)'),
        (draws | {"mu": draws["mu"][:5]}, (sigma, y), "disagree on the number of draws"),
        (draws, (sigma * 3, y), 'does not reproduce the stored draws of "standardised"'),
        (mcmc, (sigma, y + 30), "do not come from this model"),
        (mcmc, (sigma, y, 50), "do not come from this model"),
        ([1, 2], (sigma, y), "must be an MCMC object"),
        (draws, sigma, "must be a tuple"),
    ]:
        with pytest.raises(upc.InputError, match=message):
            upc.from_numpyro(eight_schools, samples, model_args=args)


def test_a_large_logit_does_not_round():
    def model():
        sample("y", dist.Bernoulli(logits=sample("eta", dist.Normal(0, 100))), obs=np.zeros(2))

    z = upc.from_numpyro(model, {"eta": np.array([40.0, 900.0])})["y"].z
    assert (abs(special.log_ndtr(z) + np.array([[44], [904]])) < 4).all()


def test_masked_data_are_dropped_whatever_they_hold():
    y, seen = np.array([[1.0, -99.0], [np.nan, 4.0]]), np.array([[True, False], [False, True]])

    def model():
        mu = sample("mu", dist.Normal())
        sample("inner", dist.Normal(mu).expand((2, 2)).mask(seen).to_event(1), obs=y)
        with numpyro.handlers.mask(mask=np.array([False, True])):
            sample("outer", dist.Normal(mu).expand((2, 2)).to_event(1), obs=np.array([[1.0, 2], [3, 4]]))

    uv = upc.from_numpyro(model, {"mu": np.array([0.0, 1.0])})
    assert uv["inner"].z.tolist() == [[1, 4], [0, 3]]
    assert list(uv["inner"].covariates["index"]) == [0, 3]
    assert uv["outer"].z.tolist() == [[3, 4], [2, 3]]


def test_imputed_data_are_split_between_two_blocks():
    def model():
        with numpyro.plate("row", 3):
            sample(
                "y",
                dist.Normal(np.arange(3.0)),
                obs=np.array([1.0, 0, 5]),
                obs_mask=np.array([True, False, True]),
            )

    uv = upc.from_numpyro(
        model, {"y_unobserved": np.array([[9.0, 2, 9], [9, 3, 9]])}, covariates={"x": [7, 8, 9]}
    )
    assert uv["y_observed"].z.tolist() == [[1, 3], [1, 3]]
    assert list(uv["y_observed"].covariates["x"]) == [7, 9]
    assert uv["y_unobserved"].z.tolist() == [[1], [2]]


class Positive(dist.Normal):
    support = dist.constraints.positive


class Quartic(dist.Distribution):
    support = dist.constraints.real

    def log_prob(self, value):
        return -(value**4)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda mu: sample("odd", dist.ImproperUniform(dist.constraints.real, (), ())), "improper"),
        (lambda mu: sample("odd", dist.Normal().mask(False)), "improper"),
        (lambda mu: sample("odd", Quartic()), "its family, Quartic, is not covered"),
        (lambda mu: sample("odd", Positive()), "confines"),
        (lambda mu: sample("odd", dist.Normal(), obs=2 * mu), "acts as a factor"),
        (lambda mu: sample("odd", dist.Normal(np.zeros((3, 1))), obs=np.zeros(3)), "repeated"),
        (lambda mu: sample("odd", dist.Normal().mask(mu > 0.5), obs=1.0), "mask depends"),
    ],
)
def test_a_site_that_cannot_be_transformed_is_skipped(make, reason):
    with pytest.warns(upc.UPCWarning, match=f'Skipped "odd".*{reason}'):
        uv = upc.from_numpyro(
            lambda: make(sample("mu", dist.Normal())), {"mu": np.arange(2.0), "odd": np.ones(2)}
        )
    assert list(uv) == ["mu"]
    assert "odd" in uv.notes[0]


def test_factors_and_scales_warn():
    def model():
        mu = sample("mu", dist.Normal())
        numpyro.factor("penalty", -(mu**2))
        with numpyro.handlers.scale(scale=3.0):
            sample("y", dist.Normal(mu), obs=1.0)

    with pytest.warns(upc.UPCWarning, match='factor "penalty", the scale on "y"'):
        assert list(upc.from_numpyro(model, {"mu": np.arange(2.0)})) == ["mu", "y"]


def test_a_param_must_be_given_its_fitted_value():
    def model():
        sample("x", dist.Normal(0, numpyro.param("scale", 1.0)))

    draws = {"x": np.array([4.0, 8.0])}
    with pytest.raises(upc.InputError, match='param "scale" has no value'):
        upc.from_numpyro(model, draws)
    fitted = numpyro.handlers.substitute(model, {"scale": 4.0})
    assert upc.from_numpyro(fitted, draws)["x"].z.tolist() == [[1], [2]]


def test_a_subsample_is_refused():
    def model():
        with numpyro.plate("rows", 10, subsample_size=2):
            sample("x", dist.Normal())

    with pytest.raises(upc.InputError, match="subsample"):
        upc.from_numpyro(model, {"x": np.zeros((3, 2))})


@short_run
def test_a_reparametrised_model_has_the_same_u_values(mcmc, schools):
    draws = {name: np.asarray(x, float) for name, x in mcmc.get_samples().items()}
    z = (draws["theta"] - draws["mu"][:, None]) / draws["tau"][:, None]
    model = numpyro.handlers.reparam(eight_schools, {"theta": numpyro.infer.reparam.LocScaleReparam(0)})
    uv = upc.from_numpyro(model, draws | {"theta_decentered": z}, model_args=schools[::-1])
    np.testing.assert_allclose(uv["theta_decentered"].z, z)
    np.testing.assert_allclose(uv["y"].z, (schools[0] - draws["theta"]) / schools[1], atol=1e-12)


@pytest.mark.parametrize("start", [0.0, np.float32(0)], ids=["any precision", "float32 state"])
def test_a_scan_over_latent_states_and_data(start):
    y, states = np.array([1.0, 2, 4]), np.array([[1.0, 1, 3], [0, 2, 2]])

    def model():
        def step(previous, seen):
            state = sample("state", dist.Normal(previous / 2))
            sample("y", dist.Normal(state), obs=seen)
            return state, None

        scan(step, start, y)

    uv = upc.from_numpyro(model, {"state": states})
    assert uv["state"].z.tolist() == [[1, 0.5, 2.5], [0, 2, 1]]
    assert np.array_equal(uv["y"].z, y - states)


@pytest.mark.skipif(not hasattr(dist, "IntervalCensoredDistribution"), reason="needs a newer NumPyro")
def test_censored_data_match_upc_censored():
    y, flag, no = np.array([1.0, 2.0, 3.0]), np.array([False, True, False]), np.zeros(3, bool)

    def model():
        rate = sample("rate", dist.HalfNormal())
        sample("right", dist.RightCensoredDistribution(dist.Exponential(rate), flag), obs=y)
        sample("left", dist.LeftCensoredDistribution(dist.Exponential(rate), flag), obs=y)
        sample("count", dist.RightCensoredDistribution(dist.Poisson(rate), flag), obs=y)
        sample(
            "between",
            dist.IntervalCensoredDistribution(dist.Exponential(rate), no, flag),
            obs=np.c_[y, y + 1],
        )

    rate = np.array([[0.5], [2.0]])
    time = stats.expon(scale=1 / rate)
    by_hand = upc.UValues(
        {
            "right": upc.censored(y, [1, np.inf, 3], time),
            "left": upc.censored([1, -np.inf, 3], y, time),
            "count": upc.censored([1, 3, 3], [1, np.inf, 3], stats.poisson(rate)),
            "between": upc.censored(y, [2, np.inf, 4], time),
        }
    )
    uv = upc.from_numpyro(model, {"rate": rate[:, 0]})
    for name in by_hand:
        np.testing.assert_allclose(uv[name].z, by_hand[name].z)

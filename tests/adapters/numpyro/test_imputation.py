"""Missing data that are sampled under a mask, and given their density by the site that they are put into."""

import numpy as np
import pytest

import upc_widgets as upc

numpyro = pytest.importorskip("numpyro")
jnp, dist, sample = pytest.importorskip("jax.numpy"), numpyro.distributions, numpyro.sample
pytestmark = pytest.mark.usefixtures("quick_jax")

X, GAPS = np.array([0.5, np.nan, -1.0, np.nan]), np.array([1, 3])
DRAWS = {"mu": np.array([0.0, 1.0]), "filled": np.array([[0.1, 0.7], [0.2, 3.0]])}


def read(prior, change=lambda x: x):
    def model(x):
        mu = sample("mu", dist.Normal())
        whole = jnp.asarray(x).at[GAPS].set(change(sample("filled", prior)))
        sample("x", dist.Normal(mu * np.arange(4), 2), obs=whole)
        sample("y", dist.Normal(whole), obs=np.arange(4.0))

    return upc.from_numpyro(model, DRAWS, model_args=(X,), covariates={"row": np.arange(4) * 10})


@pytest.mark.parametrize(
    "prior",
    [dist.Normal(9, 9).expand([2]).mask(False), dist.ImproperUniform(dist.constraints.real, (2,), ())],
)
def test_both_parts_are_scored_by_the_observed_sites_law(prior):
    uv = read(prior)
    np.testing.assert_allclose(uv["x"].z, [[0.25, -0.5], [0.25, -1.5]])
    np.testing.assert_allclose(uv["filled"].z, [[0.05, 0.35], [-0.4, 0]], atol=1e-12)
    assert (uv["x"].role, uv["filled"].role) == ("observed", "parameter")
    assert list(uv["x"].covariates["row"]) == [0, 20]
    assert not uv.notes


@pytest.mark.parametrize(
    ("prior", "change"),
    [(dist.HalfNormal(), lambda x: x), (dist.Normal(), jnp.exp), (dist.Normal(), lambda x: x[0])],
    ids=["bounded", "transformed", "repeated"],
)
def test_other_uses_of_a_masked_site_are_skipped_and_not_called_improper(prior, change):
    with pytest.warns(upc.UPCWarning):
        uv = read(prior.expand([2]).mask(False), change)
    assert list(uv) == ["mu", "y"]
    assert 'Skipped "filled", because its only density is that of "x", whose value it goes into.' in uv.notes


@pytest.mark.parametrize(
    ("support", "mean", "is_read"),
    [
        (dist.constraints.real_vector, lambda x: 0.0, True),
        (dist.constraints.ordered_vector, lambda x: 0.0, False),
        (dist.constraints.real_vector, lambda x: x[::-1], False),
    ],
    ids=["free", "ordered", "smoothed"],
)
def test_a_prior_given_by_an_observed_site_is_read_only_if_the_values_are_free(
    support, mean, is_read, recwarn
):
    def model():
        sample("mu", dist.Normal())
        x = sample("filled", dist.ImproperUniform(support, (), (2,)))
        sample("prior", dist.Normal(mean(x), 2), obs=x)

    uv = upc.from_numpyro(model, DRAWS)
    assert ("filled" in uv) == is_read != any('Skipped "filled"' in note for note in uv.notes)
    if is_read:
        np.testing.assert_allclose(uv["filled"].z, DRAWS["filled"] / 2)

"""Every NumPyro family gives uniform, independent u-values, which follow from NumPyro's own density."""

import numpy as np
import pytest

import upc_widgets as upc

numpyro = pytest.importorskip("numpyro")
jax, dist = pytest.importorskip("jax"), numpyro.distributions
jnp, transforms = jax.numpy, dist.transforms

# These draws are grids of values, or two different models end to end, and so they do not mix.
pytestmark = [
    pytest.mark.usefixtures("quick_jax"),
    pytest.mark.filterwarnings("ignore:The sampler has not converged"),
]

N = 1000
COV = np.array([[2, 0.8, -0.5], [0.8, 1, 0.1], [-0.5, 0.1, 0.7]])
MEAN, WEIGHTS = np.array([1.0, 2, 3]), np.array([0.3, 0.7])

# Each is a function of a number that is 1 in the true model.
UNIVARIATE = {
    "AsymmetricLaplace": lambda w: dist.AsymmetricLaplace(1, 2, 3 * w),
    "AsymmetricLaplaceQuantile": lambda w: dist.AsymmetricLaplaceQuantile(1, 2, 0.3 * w),
    "Beta": lambda w: dist.Beta(2 * w, 3),
    "BetaProportion": lambda w: dist.BetaProportion(0.3 * w, 5),
    "Cauchy": lambda w: dist.Cauchy(2 * w, 3),
    "Chi2": lambda w: dist.Chi2(3 * w),
    "Exponential": lambda w: dist.Exponential(4 * w),
    "Gamma": lambda w: dist.Gamma(2, 4 * w),
    "Gompertz": lambda w: dist.Gompertz(2, 4 * w),
    "Gumbel": lambda w: dist.Gumbel(2, 3 * w),
    "HalfCauchy": lambda w: dist.HalfCauchy(3 * w),
    "HalfNormal": lambda w: dist.HalfNormal(3 * w),
    "InverseGamma": lambda w: dist.InverseGamma(3, 4 * w),
    "Kumaraswamy": lambda w: dist.Kumaraswamy(2 * w, 3),
    "Laplace": lambda w: dist.Laplace(2, 3 * w),
    "Levy": lambda w: dist.Levy(2, 3 * w),
    "Logistic": lambda w: dist.Logistic(2, 3 * w),
    "LogNormal": lambda w: dist.LogNormal(1, 0.5 * w),
    "LogUniform": lambda w: dist.LogUniform(2, 5 * w),
    "Normal": lambda w: dist.Normal(2, 3 * w),
    "Pareto": lambda w: dist.Pareto(2, 3 * w),
    "StudentT": lambda w: dist.StudentT(4, 2, 3 * w),
    "Uniform": lambda w: dist.Uniform(1, 4 * w),
    "VonMises": lambda w: dist.VonMises(2.5 * w, 2.0),
    "Weibull": lambda w: dist.Weibull(3 * w, 2),
    "folded": lambda w: dist.FoldedDistribution(dist.Normal(1, 2 * w)),
    "left-truncated": lambda w: dist.TruncatedNormal(w, 2, low=0.5),
    "right-truncated": lambda w: dist.TruncatedCauchy(w, 1, high=3),
    "truncated": lambda w: dist.TruncatedNormal(w, 1, low=0, high=3),
    "transformed": lambda w: dist.TransformedDistribution(
        dist.Normal(), [transforms.AffineTransform(w, -0.5), transforms.SigmoidTransform()]
    ),
    "exp": lambda w: dist.TransformedDistribution(dist.Laplace(w, 1), transforms.ExpTransform()),
    "mixture": lambda w: dist.MixtureSameFamily(
        dist.Categorical(WEIGHTS), dist.Normal(w * np.array([-1, 2]), 1)
    ),
    "general mixture": lambda w: dist.MixtureGeneral(
        dist.Categorical(WEIGHTS), [dist.Normal(0.0, 1), dist.Laplace(3 * w, 1)]
    ),
    "Bernoulli": lambda w: dist.Bernoulli(0.3 * w),
    "BernoulliLogits": lambda w: dist.Bernoulli(logits=2 - w * 1.5),
    "BetaBinomial": lambda w: dist.BetaBinomial(2 * w, 3, 7),
    "Binomial": lambda w: dist.Binomial(9, 0.3 * w),
    "BinomialLogits": lambda w: dist.Binomial(9, logits=0.5 * w),
    "Categorical": lambda w: dist.Categorical(jnp.stack([0.2 * w, 0.3, 0.7 - 0.2 * w])),
    "CategoricalLogits": lambda w: dist.Categorical(logits=w * MEAN),
    "DiscreteUniform": lambda w: dist.DiscreteUniform(0, 5 * w),
    "GammaPoisson": lambda w: dist.GammaPoisson(2, 0.5 * w),
    "Geometric": lambda w: dist.Geometric(0.3 * w),
    "GeometricLogits": lambda w: dist.Geometric(logits=-w),
    "NegativeBinomial2": lambda w: dist.NegativeBinomial2(4 * w, 1.5),
    "NegativeBinomialLogits": lambda w: dist.NegativeBinomialLogits(3, 0.5 * w),
    "NegativeBinomialProbs": lambda w: dist.NegativeBinomialProbs(3, 0.3 * w),
    "OrderedLogistic": lambda w: dist.OrderedLogistic(w, MEAN - 1.5),
    "Poisson": lambda w: dist.Poisson(3 * w),
    "ZeroInflatedPoisson": lambda w: dist.ZeroInflatedPoisson(0.3 * w, 2),
    "zero-inflated by logit": lambda w: dist.ZeroInflatedDistribution(dist.Poisson(2 * w), gate_logits=-1.0),
}
if hasattr(dist, "HurdlePoisson"):
    UNIVARIATE["HurdlePoisson"] = lambda w: dist.HurdlePoisson(0.3, 2 * w)
    UNIVARIATE["HurdleLogNormal"] = lambda w: dist.HurdleLogNormal(0.1, w, 0.5)
if hasattr(dist, "LeftTruncatedGamma"):
    UNIVARIATE["truncated gamma"] = lambda w: dist.LeftTruncatedGamma(dist.Gamma(2.0, w), 0.5)

MULTIVARIATE = {
    "MultivariateNormal": lambda w: dist.MultivariateNormal(MEAN, precision_matrix=COV * w**2),
    "LowRankMultivariateNormal": lambda w: dist.LowRankMultivariateNormal(MEAN, COV[:, :1] * w, MEAN * w**2),
    "MultivariateStudentT": lambda w: dist.MultivariateStudentT(3, MEAN, np.linalg.cholesky(COV) * w),
    "Dirichlet": lambda w: dist.Dirichlet(MEAN * w),
    "Multinomial": lambda w: dist.Multinomial(6, jnp.stack([0.2 * w, 0.3, 0.7 - 0.2 * w])),
    "MultinomialLogits": lambda w: dist.Multinomial(6, logits=MEAN * w),
    "DirichletMultinomial": lambda w: dist.DirichletMultinomial(jnp.stack([w, 2, 3]), 8),
    "LKJ": lambda w: dist.LKJ(3, 1.5 * w**3),
    "LKJCholesky": lambda w: dist.LKJCholesky(4, 1.5 * w**3),
    "ZeroSumNormal": lambda w: dist.ZeroSumNormal(3 * w, (2, 3)),
    "GaussianRandomWalk": lambda w: dist.GaussianRandomWalk(2 * w, 4),
    "independent": lambda w: dist.Normal(MEAN, w).expand((2, 3)).to_event(1),
    "ordered": lambda w: dist.TransformedDistribution(
        dist.Normal(0, w).expand((3,)), transforms.OrderedTransform()
    ),
}
FAMILIES = UNIVARIATE | MULTIVARIATE


def simulated(case):
    return np.asarray(FAMILIES[case](1.0).sample(jax.random.key(0), (N,)))


def u_values(case, x, w):
    def model():
        numpyro.sample("x", FAMILIES[case](numpyro.sample("w", dist.HalfNormal())))

    return upc.from_numpyro(model, {"x": x, "w": w})["x"].u


@pytest.mark.parametrize("case", FAMILIES)
def test_draws_from_the_prior_are_uniform_and_follow_numpyros_density(case, least_p):
    x = simulated(case)
    u = u_values(case, x, np.ones(N))
    assert least_p(u) > 1e-4
    assert least_p(u_values(case, x, np.full(N, 2.0))) < 1e-5
    if case in MULTIVARIATE:
        return
    true = FAMILIES[case](1.0)
    if true.support.is_discrete:
        x = x.astype(int)
        # One length for every family, so that JAX compiles each operation once.
        counts = np.minimum(np.arange(64), x.max())
        mass = np.exp(true.log_prob(counts)).ravel()
        share = (np.cumsum(mass)[x.ravel()] - u[:, 0]) / mass[x.ravel()]
        common = mass[x.ravel()] > 0.01
        np.testing.assert_allclose([share[common].min(), share[common].max()], [0.01, 0.99], atol=0.011)
    else:
        points = np.sort(x).astype(float)[200:700]
        slope = (
            np.diff(
                u_values(case, np.append(points - 1e-6, points + 1e-6), np.ones(N)).reshape(2, -1), axis=0
            )
            / 2e-6
        )
        np.testing.assert_allclose(slope[0], np.exp(true.log_prob(points)), rtol=1e-3)

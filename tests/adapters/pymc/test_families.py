"""Every PyMC family gives uniform, independent u-values, which follow from PyMC's own density."""

import numpy as np
import pytest
from scipy import stats

import upc_widgets as upc

pm = pytest.importorskip("pymc")
# These draws are grids of values, or two different models end to end, and so they do not mix.
pytestmark = [
    pytest.mark.usefixtures("pm"),
    pytest.mark.filterwarnings("ignore:The sampler has not converged"),
]

N = 1500
COV = np.array([[2, 0.8, -0.5], [0.8, 1, 0.1], [-0.5, 0.1, 0.7]])

# The class and its arguments, as a function of a number that is 1 in the true model.
UNIVARIATE = {
    "AsymmetricLaplace": lambda w: {"kappa": 2 * w, "mu": 3, "b": 4},
    "Beta": lambda w: {"alpha": 2 * w, "beta": 3},
    "Cauchy": lambda w: {"alpha": 2 * w, "beta": 3},
    "ChiSquared": lambda w: {"nu": 3 * w},
    "ExGaussian": lambda w: {"mu": 1, "sigma": 2, "nu": 3 * w},
    "Exponential": lambda w: {"lam": 4 * w},
    "Gamma": lambda w: {"alpha": 2, "beta": 4 * w},
    "Gumbel": lambda w: {"mu": 2, "beta": 3 * w},
    "HalfCauchy": lambda w: {"beta": 3 * w},
    "HalfNormal": lambda w: {"sigma": 3 * w},
    "HalfStudentT": lambda w: {"nu": 4, "sigma": 3 * w},
    "InverseGamma": lambda w: {"alpha": 3, "beta": 4 * w},
    "Kumaraswamy": lambda w: {"a": 2 * w, "b": 3},
    "Laplace": lambda w: {"mu": 2, "b": 3 * w},
    "Logistic": lambda w: {"mu": 2, "s": 3 * w},
    "LogitNormal": lambda w: {"mu": 0.5, "sigma": 0.7 * w},
    "LogNormal": lambda w: {"mu": 1, "sigma": 0.5 * w},
    "Moyal": lambda w: {"mu": 2, "sigma": 3 * w},
    "Normal": lambda w: {"mu": 2, "tau": 4 * w},
    "NormalMixture": lambda w: {"w": [0.3, 0.7], "mu": [-1, 2], "sigma": pm.math.stack([0.5, w])},
    "Pareto": lambda w: {"alpha": 3 * w, "m": 2},
    "Rice": lambda w: {"nu": 2, "sigma": 4 * w},
    "SkewNormal": lambda w: {"mu": 2, "sigma": 3 * w, "alpha": 4},
    "SkewStudentT": lambda w: {"a": 2 * w, "b": 3, "mu": 4, "sigma": 5},
    "StudentT": lambda w: {"nu": 4, "mu": 2, "sigma": 3 * w},
    "Triangular": lambda w: {"lower": 1, "c": 2, "upper": 4 * w},
    "TruncatedNormal": lambda w: {"mu": w, "sigma": 2, "lower": 0.5},
    "Uniform": lambda w: {"lower": 0.1, "upper": 0.7 * w},
    "VonMises": lambda w: {"mu": 2.5, "kappa": 2 * w},
    "Wald": lambda w: {"mu": 2 * w, "lam": 3},
    "Weibull": lambda w: {"alpha": 2, "beta": 3 * w},
    "Mixture": lambda w: {"w": [0.3, 0.7], "comp_dists": [pm.Gamma.dist(2, w), pm.LogNormal.dist(1, 1 / w)]},
    "Truncated": lambda w: {"dist": pm.Gamma.dist(2, 4 * w), "lower": 0.2, "upper": 1},
    "Censored": lambda w: {"dist": pm.Normal.dist(w, 2), "lower": 0, "upper": 3},
    "HurdleGamma": lambda w: {"psi": 0.7, "alpha": 2, "beta": 4 * w},
    "HurdleLogNormal": lambda w: {"psi": 0.7 / w, "mu": 1, "sigma": 0.5},
    "Bernoulli": lambda w: {"p": 0.3 * w},
    "Bernoulli by logit": lambda w: {"logit_p": 1 - 2 * w / 3},
    "BetaBinomial": lambda w: {"alpha": 2 * w, "beta": 3, "n": 7},
    "Binomial": lambda w: {"n": 9, "p": 0.3 * w},
    "Binomial by logit": lambda w: {"n": 9, "logit_p": 0.5 * w},
    "Categorical": lambda w: {"logit_p": pm.math.stack([0, w, 0.5])},
    "DiscreteUniform": lambda w: {"lower": -2, "upper": 5 * w},
    "DiscreteWeibull": lambda w: {"q": 0.8, "beta": 1.2 * w},
    "Geometric": lambda w: {"p": 0.3 * w},
    "HyperGeometric": lambda w: {"N": 30, "k": 7 * w, "n": 5},
    "NegativeBinomial": lambda w: {"mu": 4 * w, "alpha": 1.5},
    "OrderedLogistic": lambda w: {"eta": w, "cutpoints": [-1, 0.5, 2]},
    "OrderedProbit": lambda w: {"eta": w, "cutpoints": [-1, 0.5, 2], "sigma": 1.5},
    "Poisson": lambda w: {"mu": 3 * w},
    "ZeroInflatedBinomial": lambda w: {"psi": 0.7 / w, "n": 6, "p": 0.3},
    "ZeroInflatedNegativeBinomial": lambda w: {"psi": 0.7, "mu": 3 * w, "alpha": 2},
    "ZeroInflatedPoisson": lambda w: {"psi": 0.7, "mu": 2 * w},
    "HurdlePoisson": lambda w: {"psi": 0.7, "mu": 2 * w},
    "HurdleNegativeBinomial": lambda w: {"psi": 0.7, "mu": 2 * w, "alpha": 2},
    "Truncated counts": lambda w: {"dist": pm.Poisson.dist(3 * w), "lower": 2, "upper": 6},
    "Censored counts": lambda w: {"dist": pm.Poisson.dist(3 * w), "lower": 2, "upper": 5},
    "Mixture of counts": lambda w: {"w": [0.3, 0.7], "comp_dists": pm.Poisson.dist(w * np.array([1.0, 6]))},
}

MULTIVARIATE = {
    "MvNormal": lambda w: {"mu": [1, 2, 3], "cov": COV * w**2},
    "MvNormal by rows": lambda w: {"mu": [[1, 2, 3], [0, 0, 0]], "chol": np.linalg.cholesky(COV) * w},
    "MvStudentT": lambda w: {"nu": 3, "mu": [1, 2, 3], "scale": COV * w**2},
    "Dirichlet": lambda w: {"a": w * np.array([[0.5, 2, 3], [1, 1, 4]])},
    "Multinomial": lambda w: {"n": [5, 9], "p": pm.math.stack([0.2 * w, 0.3, 0.7 - 0.2 * w])},
    "DirichletMultinomial": lambda w: {"n": 8, "a": pm.math.stack([w, 2, 3])},
    "StickBreakingWeights": lambda w: {"alpha": 2 * w, "K": 3},
    "ZeroSumNormal": lambda w: {"sigma": 3 * w, "shape": 4},
    "ZeroSumNormal by rows": lambda w: {"sigma": w * np.array([[1.0], [5.0]]), "shape": (2, 3)},
    "ZeroSumNormal on two axes": lambda w: {"sigma": 3 * w, "n_zerosum_axes": 2, "shape": (3, 4)},
    "LKJCorr": lambda w: {"n": 4, "eta": 1.5 * w**3},
    "LKJCholeskyCov": lambda w: {"n": 3, "eta": 2, "sd_dist": pm.Exponential.dist(w * np.array([1.0, 2, 5]))},
    "GaussianRandomWalk": lambda w: {"mu": 1, "sigma": 2 * w, "init_dist": pm.Laplace.dist(9, 5), "steps": 4},
    "RandomWalk": lambda w: {
        "init_dist": pm.Normal.dist([0, 9], 3),
        "innovation_dist": pm.StudentT.dist(4, mu=[1, -1], sigma=w),
        "steps": 3,
    },
    "MvGaussianRandomWalk": lambda w: {
        "mu": [1, 0, -1],
        "cov": COV * w**2,
        "init_dist": pm.MvNormal.dist([5, 5, 5], 9 * np.eye(3)),
        "steps": 2,
    },
    "AR": lambda w: {
        "rho": pm.math.stack([0.4 * w]),
        "sigma": 2,
        "init_dist": pm.Normal.dist(3, 1),
        "steps": 4,
    },
    "AR of order two, by rows": lambda w: {
        "rho": [[1, 0.6, -0.3], [0, -0.5, 0.2]],
        "sigma": w * np.array([1.0, 3]),
        "constant": True,
        "init_dist": pm.Normal.dist([0, 7], [1, 2]),
        "steps": 3,
    },
}
FAMILIES = UNIVARIATE | MULTIVARIATE
# PyMC cannot give this a second batch axis.
BATCH_OF_SERIES = "AR of order two, by rows"


def variable(case, w, **more):
    """A variable called "x" in the current model."""
    name = case.split()[0]
    quiet = {"compute_p": False} if name.startswith("Ordered") else {}
    getattr(pm, name)("x", **FAMILIES[case](w), **quiet, **more)
    return pm.modelcontext(None)["x"]


def simulated(case, n=N):
    with pm.Model():
        x = variable(case, 1.0)
    if case == BATCH_OF_SERIES:
        return pm.draw(x, n, random_seed=1)
    many = pm.distributions.shape_utils.change_dist_size(x, n, expand=True)
    return pm.draw(many, random_seed=1)


@pytest.mark.parametrize("case", FAMILIES)
def test_draws_from_the_prior_are_uniform_and_independent_unless_a_parameter_is_wrong(
    case, as_posterior, least_p
):
    x = simulated(case)
    with pm.Model() as model:
        variable(case, pm.HalfNormal("w"))
    # The first draws have the parent's true value, and the rest a wrong one.
    u = upc.from_pymc(model, as_posterior({"w": np.repeat([1.0, 2.0], N), "x": np.concatenate([x, x])}))[
        "x"
    ].u
    assert least_p(u[:N]) > 1e-4
    assert least_p(u[N:]) < 1e-6


@pytest.mark.parametrize("case", [case for case in FAMILIES if "LKJ" not in case and case != BATCH_OF_SERIES])
def test_data_from_the_model_are_uniform_and_independent(case, as_posterior, least_p):
    x = simulated(case, 500)
    with pm.Model() as model:
        w = pm.HalfNormal("w")
        name, arguments = case.split()[0], FAMILIES[case](w)
        arguments.pop("shape", None)
        getattr(pm, name)("x", **arguments, observed=x)
    block = upc.from_pymc(model, as_posterior({"w": [1.0, 3.0]}))["x"]
    assert block.role == "observed"
    right, wrong = block.u.reshape(2, 500, -1)
    assert least_p(right) > 1e-4
    assert least_p(wrong) < 1e-4


@pytest.mark.parametrize("case", UNIVARIATE)
def test_u_values_follow_pymcs_own_density(case, as_posterior):
    sample = simulated(case, 200)
    with pm.Model() as model:
        x = variable(case, 1.0)
    points = np.unique(sample)
    if x.dtype.startswith("int"):
        counts = np.arange(-2, points.max() + 1)
        mass = np.exp(pm.logp(x, counts).eval())
        u = upc.from_pymc(model, as_posterior({"x": np.repeat(points, 300)}))["x"].u.reshape(-1, 300)
        share = (np.cumsum(mass)[points + 2, None] - u) / mass[points + 2, None]
        # Each value's u-values fill its own step of the distribution function, and nothing else.
        np.testing.assert_allclose(share.min(axis=1), 0.025, atol=0.0251)
        np.testing.assert_allclose(share.max(axis=1), 0.975, atol=0.0251)
    else:
        points = points[5:-5:20]
        u = upc.from_pymc(model, as_posterior({"x": np.concatenate([points - 1e-6, points + 1e-6])}))["x"].u
        np.testing.assert_allclose(
            np.diff(u.reshape(2, -1), axis=0)[0] / 2e-6, np.exp(pm.logp(x, points).eval()), rtol=1e-4
        )


# In these, every entry is free, so the scores are a change of variables from the whole density.
@pytest.mark.parametrize(
    "case", [c for c in MULTIVARIATE if c.startswith(("Mv", "AR", "Ga", "Ra", "LKJChol"))]
)
def test_multivariate_scores_follow_pymcs_own_density(case, as_posterior):
    with pm.Model() as model:
        x = variable(case, 1.0)
    gaps = []
    for point in simulated(case, 2):
        nudges = 1e-6 * np.eye(point.size).reshape(-1, *point.shape)
        z = upc.from_pymc(model, as_posterior({"x": [point, *(point + nudges), *(point - nudges)]}))["x"].z
        jacobian = (z[1 : point.size + 1] - z[point.size + 1 :]) / 2e-6
        ours = stats.norm.logpdf(z[0]).sum() + np.linalg.slogdet(jacobian)[1]
        gaps.append(ours - pm.logp(x, point).sum().eval())
    # PyMC leaves a constant out of the density of LKJCholeskyCov.
    np.testing.assert_allclose(gaps, gaps[0] if case.startswith("LKJ") else 0, atol=1e-4)

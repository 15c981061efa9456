"""Reading the law of a NumPyro distribution from its attributes.

Classes are matched by exact name, so a user's subclass is never taken for its parent.
"""

from typing import Any

import jax
import jax.numpy as jnp

from upc_widgets.adapters._law import IMPROPER, Law, UncoveredError, UnsupportedError

# The family, and then the attributes that are its arguments.
_PLAIN = {
    "AsymmetricLaplace": "asymmetric_laplace asymmetry loc scale",
    "BernoulliLogits": "bernoulli_by_logit logits",
    "BernoulliProbs": "bernoulli probs",
    "Beta": "beta concentration1 concentration0",
    "BetaBinomial": "beta_binomial total_count concentration1 concentration0",
    "BetaProportion": "beta concentration1 concentration0",
    "BinomialLogits": "binomial_by_logit total_count logits",
    "BinomialProbs": "binomial total_count probs",
    "CategoricalLogits": "categorical_by_logit logits",
    "CategoricalProbs": "categorical probs",
    "Cauchy": "cauchy loc scale",
    "Chi2": "gamma_by_rate concentration rate",
    "CirculantNormal": "stationary_normal loc covariance_row",
    "Delta": "point_mass v",
    "Dirichlet": "dirichlet concentration",
    "DirichletMultinomial": "dirichlet_multinomial total_count concentration",
    "DiscreteUniform": "discrete_uniform low high",
    "Exponential": "exponential_by_rate rate",
    "Gamma": "gamma_by_rate concentration rate",
    "GammaPoisson": "gamma_poisson concentration rate",
    "GaussianRandomWalk": "gaussian_walk scale",
    "GeometricLogits": "failures_to_success_by_logit logits",
    "GeometricProbs": "failures_to_success probs",
    "Gompertz": "gompertz concentration rate",
    "Gumbel": "gumbel loc scale",
    "HalfCauchy": "half_cauchy scale",
    "HalfNormal": "half_normal scale",
    "InverseGamma": "inverse_gamma concentration rate",
    "Kumaraswamy": "kumaraswamy concentration1 concentration0",
    "Laplace": "laplace loc scale",
    "Levy": "levy loc scale",
    "LKJCholesky": "lkj concentration",
    "Logistic": "logistic loc scale",
    "LogNormal": "lognormal loc scale",
    "LogUniform": "log_uniform low high",
    "LowRankMultivariateNormal": "multivariate_normal loc covariance_matrix",
    "MatrixNormal": "matrix_normal loc scale_tril_row scale_tril_column",
    "MultinomialLogits": "multinomial_by_logit total_count logits",
    "MultinomialProbs": "multinomial total_count probs",
    "MultivariateNormal": "multivariate_normal_by_factor loc scale_tril",
    "MultivariateStudentT": "multivariate_t_by_factor df loc scale_tril",
    "NegativeBinomial2": "gamma_poisson concentration rate",
    "NegativeBinomialLogits": "gamma_poisson concentration rate",
    "NegativeBinomialProbs": "gamma_poisson concentration rate",
    "Normal": "normal loc scale",
    "OrderedLogistic": "ordered_logistic predictor cutpoints",
    "Pareto": "pareto alpha scale",
    "Poisson": "poisson rate",
    "StudentT": "student_t df loc scale",
    "Uniform": "uniform low high",
    "VonMises": "von_mises loc concentration",
    "Weibull": "weibull concentration scale",
}

# One-to-one maps, so that a latent value can be scored where it came from.
_INVERTIBLE = {
    "AffineTransform",
    "CorrCholeskyTransform",
    "ExpTransform",
    "LowerCholeskyAffine",
    "OrderedTransform",
    "PowerTransform",
    "SigmoidTransform",
    "SimplexToOrderedTransform",
    "SoftplusTransform",
    "StickBreakingTransform",
}


def kind(obj: Any) -> str:
    """The name of an object's class, or "" if the class is not NumPyro's own."""
    return type(obj).__name__ if type(obj).__module__.startswith("numpyro.") else ""


def unwrapped(fn: Any) -> tuple[Any, Any]:
    """The distribution inside those that only reshape or mask it, and a mask that lines up with values."""
    mask: Any = True
    while kind(fn) in ("ExpandedDistribution", "Independent", "MaskedDistribution"):
        if kind(fn) == "MaskedDistribution":
            mask = mask & jnp.reshape(fn._mask, jnp.shape(fn._mask) + (1,) * fn.event_dim).astype(bool)
        fn = fn.base_dist
    return fn, mask


def read_part(fn: Any) -> Law:
    """The law of a distribution of single numbers, inside another distribution."""
    inner, mask = unwrapped(fn)
    if fn.event_dim or mask is not True:
        raise UnsupportedError("it is built from a multivariate or masked distribution")
    return read_law(inner)


def _transformed(fn: Any) -> Law:
    base, mask = unwrapped(fn.base_dist)
    if mask is not True:
        raise UnsupportedError("it is built from a masked distribution")
    law = read_law(base)
    for transform in fn.transforms:
        match kind(transform):
            case "AffineTransform":
                law = Law("affine", (transform.loc, transform.scale), (law,))
            case "ExpTransform":
                law = Law("exp", parts=(law,))
            case "SigmoidTransform":
                law = Law("sigmoid", parts=(law,))
            case _:
                raise UncoveredError(f"its transform, {type(transform).__name__}, is not covered")
    return law


def untransformed(fn: Any, value: Any) -> tuple[Any, Any]:
    """A latent variable's base distribution and value, if it is a one-to-one function of those."""
    if kind(fn) != "TransformedDistribution" or any(kind(t) not in _INVERTIBLE for t in fn.transforms):
        return fn, value
    base, mask = unwrapped(fn.base_dist)
    direct = all(kind(t) in ("AffineTransform", "ExpTransform", "SigmoidTransform") for t in fn.transforms)
    if mask is not True or (direct and not base.event_dim):
        return fn, value
    for transform in reversed(fn.transforms):
        value = transform.inv(value)
    return base, value


def read_law(fn: Any) -> Law:
    name = kind(fn)
    if name in _PLAIN:
        family, *attributes = _PLAIN[name].split()
        return Law(family, tuple(getattr(fn, attribute) for attribute in attributes))
    match name:
        case "ImproperUniform":
            raise UnsupportedError(IMPROPER)
        case "TransformedDistribution":
            return _transformed(fn)
        case "FoldedDistribution":
            return Law("folded", parts=(read_part(fn.base_dist),))
        case "AsymmetricLaplaceQuantile":
            return read_law(fn._ald)
        case "CAR":
            adjacency = fn.adj_matrix.toarray() if fn.is_sparse else fn.adj_matrix
            return Law("car", (fn.loc, adjacency, fn.correlation, fn.conditional_precision))
        case "LKJ":
            return Law("lkj", (fn.base_dist.concentration,))
        case "ZeroSumNormal":
            return Law("zero_sum_normal", (fn.scale,), options={"axes": fn.event_dim})
        case "ZeroInflatedProbs" | "ZeroInflatedLogits" | "ZeroInflatedPoisson":
            return Law("zero_inflated", (fn.gate,), (read_part(fn.base_dist),))
        case "HurdleProbs" | "HurdleLogits" | "HurdlePoisson" | "HurdleGamma" | "HurdleLogNormal":
            return Law("hurdle", (fn.gate,), (read_part(fn.base_dist),))
        case "LeftTruncatedDistribution" | "RightTruncatedDistribution" | "TwoSidedTruncatedDistribution":
            return _truncated(fn)
        case "LeftTruncatedGamma" | "RightTruncatedGamma" | "TwoSidedTruncatedGamma":
            return _truncated(fn)
        case "MixtureSameFamily":
            return Law("mixture", (fn.mixing_distribution.probs,), (read_part(fn.component_distribution),))
        case "MixtureGeneral" if len(fn.component_distributions) > 1:
            parts = tuple(read_part(component) for component in fn.component_distributions)
            return Law("mixture", (fn.mixing_distribution.probs,), parts)
    raise UncoveredError(f"its family, {type(fn).__name__}, is not covered")


def _euler_maruyama(fn: Any, value: Any) -> Law:
    start, mask = unwrapped(fn.init_dist)
    if mask is not True:
        raise UnsupportedError(IMPROPER)
    state = fn.event_shape[1:]

    def step(now: Any, time: Any, interval: Any) -> tuple[Any, Any]:
        drift, diffusion = fn.sde_fn(now, time)
        # NumPyro's density lines these up with the state from the right, as here.
        return now + interval * drift, jnp.broadcast_to(jnp.sqrt(interval) * diffusion, state)

    series = jnp.reshape(value, (-1, *fn.event_shape))
    leading = jnp.shape(value)[: jnp.ndim(value) - len(state)]
    times = jnp.broadcast_to(fn.t, leading).reshape(series.shape[:2])
    steps = jax.vmap(jax.vmap(step))(series[:, :-1], times[:, :-1], jnp.diff(times))
    arguments = tuple(x.reshape(*leading[:-1], -1, *state) for x in steps)
    return Law("normal_steps", arguments, (read_law(start),), {"state_axes": len(state)})


def read_law_at(fn: Any, value: Any) -> Law:
    """As `read_law`, and also for the laws that are known only at a value. `"by_cdf"` is yet to be tested."""
    if kind(fn) == "EulerMaruyama":
        return _euler_maruyama(fn, value)
    try:
        return read_law(fn)
    except UncoveredError as uncovered:
        if fn.event_dim:
            raise
        try:
            return Law("by_cdf", (jnp.log(fn.cdf(value)), fn.log_prob(value)))
        except (NotImplementedError, AttributeError, TypeError, ValueError):
            raise uncovered from None


def support_of(fn: Any) -> Any:
    """The support of each element, or of each vector if it ties the elements together, as an order does."""
    support = fn.support
    while hasattr(support, "base_constraint"):
        support = support.base_constraint
    return support


def bounds_of(fn: Any) -> tuple[Any, Any]:
    """The ends of a distribution's support, to which the sampler confines a latent site."""
    support = support_of(fn)
    return getattr(support, "lower_bound", -jnp.inf), getattr(support, "upper_bound", jnp.inf)


def _truncated(fn: Any) -> Law:
    lower = -jnp.inf if kind(fn).startswith("Right") else fn.low
    upper = jnp.inf if kind(fn).startswith("Left") else fn.high
    return Law("truncated", (lower, upper), (read_part(fn.base_dist),))


def censoring(fn: Any, value: Any) -> tuple[Any, Any] | None:
    """The ends, both included, of what is known about censored data. None if they are not censored."""
    if kind(fn) not in (
        "LeftCensoredDistribution",
        "RightCensoredDistribution",
        "IntervalCensoredDistribution",
    ):
        return None
    # NumPyro's intervals leave out their lower end, which matters for counts.
    step = 1 if fn.base_dist.support.is_discrete else 0
    if kind(fn) == "LeftCensoredDistribution":
        return jnp.where(fn.censored, -jnp.inf, value), value
    if kind(fn) == "RightCensoredDistribution":
        return jnp.where(fn.censored, value + step, value), jnp.where(fn.censored, jnp.inf, value)
    low, high = value[..., 0], value[..., 1]
    left, right = jnp.asarray(fn.left_censored, bool), jnp.asarray(fn.right_censored, bool)
    if jnp.any(left & right):
        raise UnsupportedError("some of its values are known only to lie outside an interval")
    exact = jnp.isclose(low, high) & ~left & ~right
    lower = jnp.where(left, -jnp.inf, jnp.where(exact, low, low + step))
    return lower, jnp.where(right, jnp.inf, jnp.where(exact, low, high))

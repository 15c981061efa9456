"""The table of families that the adapters share. Libraries supply parameter values, and never a CDF."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from upc_widgets.distributions._base import Distribution
from upc_widgets.distributions._categorical import Categorical, PointMass
from upc_widgets.distributions._counts import (
    Bernoulli,
    BetaBinomial,
    Binomial,
    DiscreteWeibull,
    NegativeBinomial,
    Poisson,
)
from upc_widgets.distributions._frozen import (
    CustomFamily,
    SciPyFamily,
    Uniform,
    VonMises,
    shape_names,
)
from upc_widgets.distributions._mixtures import Hurdle, ZeroInflated
from upc_widgets.distributions._multivariate import (
    Dirichlet,
    DirichletMultinomial,
    Multinomial,
    MultivariateNormal,
    MultivariateT,
)
from upc_widgets.distributions._restricted import Clipped, Truncated
from upc_widgets.distributions._transformed import Affine, Folded, Monotone


class Family(NamedTuple):
    # Called with the law's parts, as distributions, and then its arguments.
    build: Callable[..., Distribution]
    # For each argument, how many trailing axes belong to one row. Empty if none has any.
    core: tuple[int, ...] = ()
    multivariate: bool = False


class _Kumaraswamy(CustomFamily):  # type: ignore[misc]
    def _logpdf(self, x: Any, a: Any, b: Any) -> Any:
        return np.log(a * b) + special.xlogy(a - 1, x) + special.xlog1py(b - 1, -(x**a))

    def _cdf(self, x: Any, a: Any, b: Any) -> Any:
        return -np.expm1(b * np.log1p(-(x**a)))

    def _sf(self, x: Any, a: Any, b: Any) -> Any:
        return (-np.expm1(a * np.log(x))) ** b


_KUMARASWAMY = _Kumaraswamy(a=0, b=1, name="kumaraswamy", shapes="a, b")


def _scipy(family: Any, *arguments: Any, **named: Any) -> SciPyFamily:
    """As `family(*arguments, **named)`, without the cost of freezing."""
    names = [*shape_names(family), "loc", "scale"]
    return SciPyFamily(family, **dict(zip(names, arguments, strict=False)), **named)


def _as_in_scipy(family: Any) -> Family:
    return Family(lambda *arguments: _scipy(family, *arguments))


def _shape_and_scale(family: Any) -> Family:
    return Family(lambda shape, scale: _scipy(family, shape, scale=scale))


def _ordered_logistic(predictor: Any, cutpoints: Any) -> Categorical:
    cuts = cutpoints - predictor[..., None]
    ends = np.full((*cuts.shape[:-1], 1), np.inf)
    low, high = np.concatenate([-ends, cuts], axis=-1), np.concatenate([cuts, ends], axis=-1)
    # A product, since a difference of two probabilities near 1 rounds to 0.
    return Categorical(special.expit(high) * special.expit(-low) * -np.expm1(low - high))


FAMILIES: dict[str, Family] = {
    # Continuous
    "normal": _as_in_scipy(stats.norm),
    "student_t": _as_in_scipy(stats.t),
    "cauchy": _as_in_scipy(stats.cauchy),
    "laplace": _as_in_scipy(stats.laplace),
    "logistic": _as_in_scipy(stats.logistic),
    "gumbel": _as_in_scipy(stats.gumbel_r),
    "moyal": _as_in_scipy(stats.moyal),
    "levy": _as_in_scipy(stats.levy),
    "beta": _as_in_scipy(stats.beta),
    "kumaraswamy": _as_in_scipy(_KUMARASWAMY),
    "log_uniform": _as_in_scipy(stats.loguniform),
    "skew_t": _as_in_scipy(stats.jf_skew_t),
    "asymmetric_laplace": _as_in_scipy(stats.laplace_asymmetric),
    "asymmetric_laplace_by_rate": Family(
        lambda b, kappa, mu: _scipy(stats.laplace_asymmetric, kappa, mu, 1 / b)
    ),
    "skew_normal": Family(lambda loc, scale, a: _scipy(stats.skewnorm, a, loc, scale)),
    "ex_gaussian": Family(lambda mu, sigma, nu: _scipy(stats.exponnorm, nu / sigma, mu, sigma)),
    "uniform": Family(Uniform),
    "triangular": Family(lambda a, mode, b: _scipy(stats.triang, (mode - a) / (b - a), a, b - a)),
    "truncated_normal": Family(lambda loc, scale, a, b: Truncated(_scipy(stats.norm, loc, scale), a, b)),
    "half_normal": Family(lambda scale: _scipy(stats.halfnorm, scale=scale)),
    "shifted_half_normal": _as_in_scipy(stats.halfnorm),
    "half_cauchy": Family(lambda scale: _scipy(stats.halfcauchy, scale=scale)),
    "half_t": Family(lambda df, scale: Folded(_scipy(stats.t, df, scale=scale))),
    "lognormal": Family(lambda mu, sigma: _scipy(stats.lognorm, sigma, scale=np.exp(mu))),
    "exponential": Family(lambda scale: _scipy(stats.expon, scale=scale)),
    "exponential_by_rate": Family(lambda rate: _scipy(stats.expon, scale=1 / rate)),
    "gamma": _shape_and_scale(stats.gamma),
    "gamma_by_rate": Family(lambda shape, rate: _scipy(stats.gamma, shape, scale=1 / rate)),
    "inverse_gamma": _shape_and_scale(stats.invgamma),
    "weibull": _shape_and_scale(stats.weibull_min),
    "pareto": _shape_and_scale(stats.pareto),
    "f": _as_in_scipy(stats.f),
    "noncentral_chi_square": _as_in_scipy(stats.ncx2),
    "generalised_gamma": Family(
        lambda shape, power, scale: _scipy(stats.gengamma, shape, power, scale=scale)
    ),
    "rice": _shape_and_scale(stats.rice),
    "gompertz": Family(lambda shape, rate: _scipy(stats.gompertz, shape, scale=1 / rate)),
    "wald": Family(lambda mean, shape, shift: _scipy(stats.invgauss, mean / shape, shift, shape)),
    "von_mises": Family(lambda loc, kappa: VonMises(kappa, loc)),
    # Discrete
    "point_mass": Family(PointMass),
    "bernoulli": Family(Bernoulli),
    "bernoulli_by_logit": Family(lambda logit: Bernoulli(logit=logit)),
    "binomial": Family(Binomial),
    "binomial_by_logit": Family(lambda n, logit: Binomial(n, logit=logit)),
    "beta_binomial": Family(BetaBinomial),
    "poisson": Family(Poisson),
    "negative_binomial": Family(NegativeBinomial),
    "negative_binomial_by_logit": Family(lambda n, logit: NegativeBinomial(n, logit=logit)),
    "gamma_poisson": Family(lambda shape, rate: NegativeBinomial(shape, logit=np.log(rate))),
    "trials_to_success": Family(lambda p: Affine(NegativeBinomial(1.0, p), 1.0)),
    "failures_to_success": Family(lambda p: NegativeBinomial(1.0, p)),
    "failures_to_success_by_logit": Family(lambda logit: NegativeBinomial(1.0, logit=logit)),
    "discrete_uniform": Family(lambda low, high: _scipy(stats.randint, low, high + 1)),
    "discrete_weibull": Family(DiscreteWeibull),
    "hypergeometric": Family(lambda good, bad, n: _scipy(stats.hypergeom, good + bad, good, n)),
    "categorical": Family(Categorical, (1,)),
    "categorical_by_logit": Family(lambda logits: Categorical(special.softmax(logits, axis=-1)), (1,)),
    "ordered_logistic": Family(_ordered_logistic, (0, 1)),
    # Made from another law
    "truncated": Family(Truncated),
    "clipped": Family(Clipped),
    "zero_inflated": Family(lambda base, p_zero: ZeroInflated(p_zero, base)),
    "hurdle": Family(lambda base, p_zero: Hurdle(p_zero, base)),
    "affine": Family(Affine),
    "folded": Family(Folded),
    "exp": Family(lambda base: Monotone(base, np.exp, np.log)),
    "sigmoid": Family(lambda base: Monotone(base, special.expit, special.logit)),
    # Multivariate
    "multivariate_normal": Family(MultivariateNormal, (1, 2), True),
    "multivariate_normal_by_factor": Family(lambda mean, f: MultivariateNormal(mean, f @ f.mT), (1, 2), True),
    "multivariate_t": Family(MultivariateT, (0, 1, 2), True),
    "multivariate_t_by_factor": Family(
        lambda df, mean, f: MultivariateT(df, mean, f @ f.mT), (0, 1, 2), True
    ),
    "dirichlet": Family(Dirichlet, (1,), True),
    "multinomial": Family(Multinomial, (0, 1), True),
    "multinomial_by_logit": Family(lambda n, x: Multinomial(n, special.softmax(x, axis=-1)), (0, 1), True),
    "dirichlet_multinomial": Family(DirichletMultinomial, (0, 1), True),
}

"""Stan's distributions."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import special

from upc_widgets._types import FloatArray
from upc_widgets.adapters._law import Law
from upc_widgets.adapters.programs.running import _arithmetic as arithmetic
from upc_widgets.adapters.programs.running._forms import (
    Form,
    exponentiated,
    family,
    inverse,
    log_determinant,
    normalised,
    shifted,
    symmetric,
    wishart_density,
)
from upc_widgets.adapters.programs.running._graph import CONSTANT, OTHER
from upc_widgets.adapters.programs.running._trace import Trace
from upc_widgets.adapters.programs.running._values import MATRIX, ROW, VECTOR, Value, constant, spread
from upc_widgets.adapters.stan._kalman import forecasts
from upc_widgets.adapters.stan._matrix_functions import times


def _negative_binomial(log_mean: FloatArray, phi: FloatArray) -> Law:
    return Law("negative_binomial_by_logit", (phi, np.log(phi) - log_mean))


def _ordered_probit(predictor: FloatArray, cuts: FloatArray) -> Law:
    cuts = cuts - predictor[..., None]
    ends = np.full((*cuts.shape[:-1], 1), np.inf)
    low, high = np.concatenate([-ends, cuts], axis=-1), np.concatenate([cuts, ends], axis=-1)
    # From the nearer tail, since a difference of two probabilities near 1 rounds to 0.
    chances = np.where(
        low > 0, special.ndtr(-low) - special.ndtr(-high), special.ndtr(high) - special.ndtr(low)
    )
    return Law("categorical", (chances,))


def _skew_laplace(mu: FloatArray, sigma: FloatArray, tau: FloatArray) -> Law:
    return Law("asymmetric_laplace", (np.sqrt(tau / (1 - tau)), mu, sigma / (2 * np.sqrt(tau * (1 - tau)))))


def _lkj_constant(eta: FloatArray, size: int) -> FloatArray:
    later = np.arange(1, size)
    shape = eta[..., None] + (later - 1) / 2
    return np.asarray(-(later * ((2 * shape - 1) * np.log(2) + special.betaln(shape, shape))).sum(axis=-1))


def _log_diagonal(x: FloatArray) -> FloatArray:
    return np.log(np.diagonal(x, axis1=-2, axis2=-1))


def _lkj_density(x: FloatArray, eta: FloatArray) -> FloatArray:
    return np.asarray((eta - 1) * log_determinant(x) + _lkj_constant(eta, x.shape[-1]))


def _lkj_factor_density(x: FloatArray, eta: FloatArray) -> FloatArray:
    size = x.shape[-1]
    jacobian = (_log_diagonal(x) * np.arange(size - 1, -1, -1)).sum(axis=-1)
    return np.asarray(_lkj_density(x @ x.mT, eta) + jacobian)


def _inverse_wishart_density(x: FloatArray, df: FloatArray, scale: FloatArray) -> FloatArray:
    return np.asarray(wishart_density(inverse(x), df, scale) - (x.shape[-1] + 1) * log_determinant(x))


def _wishart_density(x: FloatArray, df: FloatArray, scale: FloatArray) -> FloatArray:
    return wishart_density(x, df, inverse(scale))


def _of_factors(density: Callable[..., FloatArray]) -> Callable[..., FloatArray]:
    def of_factors(x: FloatArray, df: FloatArray, scale: FloatArray) -> FloatArray:
        jacobian = (_log_diagonal(x) * np.arange(x.shape[-1], 0, -1)).sum(axis=-1)
        return np.asarray(density(x @ x.mT, df, scale @ scale.mT) + jacobian)

    return of_factors


def _discrete(name: str, law: Callable[..., Law], domains: str, **options: Any) -> Form:
    return Form(name, law, domains, is_discrete=True, **options)


_FORMS = [
    Form("normal", family("normal"), "r+"),
    Form("std_normal", lambda: Law("normal", (0.0, 1.0)), ""),
    Form("student_t", family("student_t"), "+r+"),
    Form("cauchy", family("cauchy"), "r+"),
    Form("double_exponential", family("laplace"), "r+"),
    Form("logistic", family("logistic"), "r+"),
    Form("gumbel", family("gumbel"), "r+"),
    Form("skew_normal", family("skew_normal"), "r+r"),
    Form("skew_double_exponential", _skew_laplace, "r+p"),
    Form("exp_mod_normal", lambda mu, sigma, rate: Law("ex_gaussian", (mu, sigma, 1 / rate)), "r++"),
    Form("lognormal", family("lognormal"), "r+"),
    Form("chi_square", lambda df: Law("gamma", (df / 2, 2.0)), "+"),
    Form("inv_chi_square", lambda df: Law("inverse_gamma", (df / 2, 0.5)), "+"),
    Form("scaled_inv_chi_square", lambda df, s: Law("inverse_gamma", (df / 2, df * s**2 / 2)), "++"),
    Form("exponential", family("exponential_by_rate"), "+"),
    Form("gamma", family("gamma_by_rate"), "++"),
    Form("inv_gamma", family("inverse_gamma"), "++"),
    Form("weibull", family("weibull"), "++"),
    Form("frechet", lambda shape, s: exponentiated(Law("gumbel", (np.log(s), 1 / shape))), "++"),
    Form("rayleigh", lambda sigma: Law("weibull", (2.0, sigma * np.sqrt(2))), "+"),
    Form("loglogistic", lambda s, shape: exponentiated(Law("logistic", (np.log(s), 1 / shape))), "++"),
    Form("pareto", lambda least, shape: Law("pareto", (shape, least)), "++"),
    Form("pareto_type_2", lambda mu, s, shape: shifted(Law("pareto", (shape, s)), mu - s), "r++"),
    Form("beta", family("beta"), "++"),
    Form("beta_proportion", lambda mean, size: Law("beta", (mean * size, (1 - mean) * size)), "p+"),
    Form("von_mises", family("von_mises"), "r+"),
    Form("uniform", family("uniform"), "rr"),
    _discrete("bernoulli", family("bernoulli"), "p"),
    _discrete("bernoulli_logit", family("bernoulli_by_logit"), "r"),
    _discrete("binomial", family("binomial"), "np"),
    _discrete("binomial_logit", family("binomial_by_logit"), "nr"),
    _discrete("beta_binomial", family("beta_binomial"), "n++"),
    _discrete("hypergeometric", lambda n, good, bad: Law("hypergeometric", (good, bad, n)), "rrr"),
    _discrete("discrete_range", family("discrete_uniform"), "rr"),
    _discrete("poisson", family("poisson"), "+"),
    _discrete("poisson_log", lambda x: Law("poisson", (np.exp(x),)), "r"),
    _discrete("neg_binomial", family("gamma_poisson"), "++"),
    _discrete("neg_binomial_2", lambda mean, phi: _negative_binomial(np.log(mean), phi), "++"),
    _discrete("neg_binomial_2_log", _negative_binomial, "r+"),
    _discrete("categorical", lambda p: Law("categorical", (normalised(p),)), "v", is_coded=True),
    _discrete("categorical_logit", family("categorical_by_logit"), "v", is_coded=True),
    _discrete("ordered_logistic", family("ordered_logistic"), "rv", is_coded=True),
    _discrete("ordered_probit", _ordered_probit, "rv", is_coded=True),
    _discrete("multinomial", lambda n, p: Law("multinomial", (n, normalised(p))), "nv", event=1),
    _discrete("multinomial_logit", family("multinomial_by_logit"), "nv", event=1),
    _discrete("dirichlet_multinomial", family("dirichlet_multinomial"), "nv", event=1),
    Form("multi_normal", lambda mu, cov: Law("multivariate_normal", (mu, symmetric(cov))), "vm", 1),
    Form("multi_normal_prec", lambda mu, q: Law("multivariate_normal", (mu, symmetric(inverse(q)))), "vm", 1),
    Form("multi_normal_cholesky", lambda mu, f: Law("multivariate_normal", (mu, f @ f.mT)), "vm", 1),
    Form("multi_student_t", lambda df, mu, s: Law("multivariate_t", (df, mu, symmetric(s))), "+vm", 1),
    Form("multi_student_t_cholesky", lambda df, mu, f: Law("multivariate_t", (df, mu, f @ f.mT)), "+vm", 1),
    Form("dirichlet", family("dirichlet"), "v", 1, support="simplex"),
    Form("lkj_corr", family("lkj"), "+", 2, density=_lkj_density, support="corr_matrix"),
    Form(
        "lkj_corr_cholesky",
        family("lkj"),
        "+",
        2,
        density=_lkj_factor_density,
        support="cholesky_factor_corr",
    ),
    Form("wishart", None, "+m", 2, density=_wishart_density, support="cov_matrix"),
    Form("inv_wishart", None, "+m", 2, density=_inverse_wishart_density, support="cov_matrix"),
    Form(
        "wishart_cholesky",
        None,
        "+m",
        2,
        density=_of_factors(_wishart_density),
        support="cholesky_factor_cov",
    ),
    Form(
        "inv_wishart_cholesky",
        None,
        "+m",
        2,
        density=_of_factors(_inverse_wishart_density),
        support="cholesky_factor_cov",
    ),
]
FORMS = {form.name: form for form in _FORMS}

Rewrite = Callable[..., Sequence[Value]]


def _predictor(trace: Trace, x: Value, alpha: Value, beta: Value) -> Value:
    return arithmetic.add(trace, times(trace, x, beta), alpha)


def _glm(trace: Trace, _: Value, x: Value, alpha: Value, beta: Value, *others: Value) -> Sequence[Value]:
    return _predictor(trace, x, alpha, beta), *others


def _categorical_glm(trace: Trace, _: Value, x: Value, alpha: Value, beta: Value) -> Sequence[Value]:
    logits = times(trace, x, beta)
    nodes = trace.derive(logits.shape, (logits.nodes, OTHER), (alpha.nodes, OTHER))
    return [Value(logits.array + alpha.array, nodes, VECTOR)]


def _with_total(_: Trace, counts: Value, chances: Value) -> Sequence[Value]:
    return Value(counts.array.sum(axis=-2), spread(CONSTANT, counts.shape[:-1])), chances


def _gp(factor: bool) -> Rewrite:
    """Each row has the same kernel, over a weight of its own."""

    def rewrite(trace: Trace, y: Value, kernel: Value, weights: Value) -> Sequence[Value]:
        scales = np.sqrt(weights.array) if factor else weights.array
        array = kernel.array / scales[:, None, None]
        nodes = spread(trace.join(kernel.nodes, weights.nodes), array.shape[:-1])
        return constant(np.zeros(y.shape[1]), ROW), Value(array, nodes, MATRIX)

    return rewrite


# Distributions that are others with their arguments worked out: from the value, and the arguments as written.
REWRITES: dict[str, tuple[str, Rewrite]] = {
    "normal_id_glm": ("normal", _glm),
    "bernoulli_logit_glm": ("bernoulli_logit", _glm),
    "poisson_log_glm": ("poisson_log", _glm),
    "neg_binomial_2_log_glm": ("neg_binomial_2_log", _glm),
    "binomial_logit_glm": ("binomial_logit", lambda trace, _, n, *terms: (n, _predictor(trace, *terms))),
    "ordered_logistic_glm": ("ordered_logistic", lambda trace, _, x, beta, c: (times(trace, x, beta), c)),
    "categorical_logit_glm": ("categorical_logit", _categorical_glm),
    "multinomial": ("multinomial", _with_total),
    "multinomial_logit": ("multinomial_logit", _with_total),
    "dirichlet_multinomial": ("dirichlet_multinomial", _with_total),
    "gaussian_dlm_obs": ("multi_normal", forecasts),
    "multi_gp": ("multi_normal", _gp(factor=False)),
    "multi_gp_cholesky": ("multi_normal_cholesky", _gp(factor=True)),
}

"""Each distribution and each constraint against Stan's own distribution functions and log density."""

import numpy as np
import pytest

import upc_widgets as upc

PARAMETERS = """
parameters {
  real<lower=-1, upper=1> x; real<lower=0.5, upper=3> a, b; real<lower=0.1, upper=0.9> p;
  vector<lower=-1, upper=1>[3] v; matrix<lower=-1, upper=1>[3, 3] M; simplex[3] s;
}
transformed parameters {
  matrix[3, 3] S = M * M' + diag_matrix(rep_vector(a, 3));
  vector[2] cuts = [x, x + a]';
}
"""
CONTINUOUS = {
    "normal": "x, a",
    "student_t": "b, x, a",
    "cauchy": "x, a",
    "double_exponential": "x, a",
    "logistic": "x, a",
    "gumbel": "x, a",
    "skew_normal": "x, a, b",
    "skew_double_exponential": "x, a, p",
    "exp_mod_normal": "x, a, b",
    "lognormal": "x, a",
    "chi_square": "a",
    "inv_chi_square": "a",
    "scaled_inv_chi_square": "a, b",
    "exponential": "a",
    "gamma": "a, b",
    "inv_gamma": "a, b",
    "weibull": "a, b",
    "frechet": "a, b",
    "rayleigh": "a",
    "loglogistic": "a, b",
    "pareto": "p / 2, a",
    "pareto_type_2": "x / 2, a, b",
    "beta": "a, b",
    "uniform": "-a, 1 + b",
}
DISCRETE = {
    "bernoulli": "p",
    "binomial": "4, p",
    "beta_binomial": "4, a, b",
    "poisson": "a",
    "neg_binomial": "a, b",
    "neg_binomial_2": "a, b",
}


def draws_of(fit):
    return {name: fit[name] for name in [*fit.variables, "lp__"]}


def test_u_values_are_stans_distribution_functions(stan, checked):
    names = {name: f"y_{name}" for name in CONTINUOUS | DISCRETE}
    declared = [f"{'int' if name in DISCRETE else 'real'} {y};" for name, y in names.items()]
    statements = [f"{names[name]} ~ {name}({given});" for name, given in (CONTINUOUS | DISCRETE).items()]
    tails = [f"real u_{n} = {n}_cdf({names[n]} | {given});" for n, given in CONTINUOUS.items()]
    tails += [
        f"vector[2] u_{n} = [{n}_cdf(0 | {given}), {n}_cdf(1 | {given})]';" for n, given in DISCRETE.items()
    ]
    program = f"data {{ {' '.join(declared)} }} {PARAMETERS} model {{ {' '.join(statements)} }}"
    program += f"generated quantities {{ {' '.join(tails)} }}"
    data = {y: 1 if name in DISCRETE else 0.7 for name, y in names.items()}
    fit = stan(program, data, samples=200)
    uv = checked(upc.from_stan, program, data, draws_of(fit), "lp__")
    for name in CONTINUOUS:
        np.testing.assert_allclose(uv[names[name]].u[:, 0], fit[f"u_{name}"], atol=1e-6, err_msg=name)
    for name in DISCRETE:
        below, upto = fit[f"u_{name}"].T
        share = (uv[names[name]].u[:, 0] - below) / (upto - below)
        assert -1e-5 < share.min() < 0.1, name
        assert 0.9 < share.max() < 1 + 1e-5, name


DATA = {
    "r": [0.2, 0.7, 0.1],
    "k": [1, 3, 2],
    "z": [1, 0, 1],
    "X": [[0.3, 1.0, -1.0], [0.5, 0.0, 2.0], [-0.7, 0.2, 0.1]],
    "R": [[0.3, 1.0, -1.0], [0.5, 0.0, 2.0]],
}
DECLARED = "data { simplex[3] r; array[3] int k, z; matrix[3, 3] X; array[2] vector[3] R; }"


@pytest.mark.parametrize(
    "statements",
    [
        "r ~ beta_proportion(p, a); z ~ bernoulli_logit(v); k ~ binomial_logit(5, v);",
        "r ~ std_normal(); k ~ poisson_log(v); z ~ neg_binomial_2_log(v, a);",
        "k ~ categorical(s); r ~ dirichlet(exp(v)); z ~ multinomial(s);",
        "k ~ categorical_logit(v); z ~ multinomial_logit(v); R ~ multi_normal(v, S);",
        "k ~ ordered_logistic(v, cuts); z ~ dirichlet_multinomial(exp(v)); R ~ multi_normal_prec(v, S);",
        "k ~ ordered_probit(v, cuts); R ~ multi_normal_cholesky(v, cholesky_decompose(S));",
        "R ~ multi_student_t(b, v, S); r ~ multi_student_t_cholesky(b, v, cholesky_decompose(S));",
        "r ~ normal_id_glm(X, x, v, a); z ~ bernoulli_logit_glm(X, x, v); k ~ poisson_log_glm(X, v, v);",
        "z ~ neg_binomial_2_log_glm(X, x, v, a); k ~ ordered_logistic_glm(X, v, cuts);",
        "z ~ binomial_logit_glm(k, M, x, v); X ~ multi_gp(S, exp(v));",
        "k ~ categorical_logit_glm(X, v, M); r ~ von_mises(x, a);",
        "for (i in 1:3) { r[i] ~ normal(x, a) T[0, 1]; k[i] ~ poisson(b) T[1, ]; z[i] ~ poisson(a) T[, 2]; }",
        "for (i in 1:3) target += log_mix(p, normal_lpdf(r[i] | x, a), gamma_lpdf(r[i] | a, b));",
        "for (i in 1:3) target += z[i] == 0 ? log(p) : log1m(p) + poisson_lpmf(z[i] | a) - log1m_exp(-a);",
        "for (i in 1:3) if (z[i] > 0) { 0 ~ bernoulli(p); z[i] ~ poisson(a); } "
        "else target += log_mix(p, 0, poisson_lpmf(z[i] | a));",
        "r[1:2] ~ weibull(a, b); target += weibull_lccdf(r[3] | a, b);",
        "k[1:2] ~ poisson(a); target += poisson_lccdf(k[3] | a);",
    ],
)
def test_other_forms_have_stans_density(stan, checked, statements):
    program = f"{DECLARED} {PARAMETERS} model {{ {statements} }}"
    uv = checked(upc.from_stan, program, DATA, draws_of(stan(program, DATA)), "lp__")
    assert not [note for note in uv.notes if note.startswith("Skipped")]


@pytest.mark.parametrize(
    ("declared", "prior"),
    [
        ("real<lower=a> t", "t ~ normal(0, 3)"),
        ("real<upper=a> t", "t ~ normal(0, 3)"),
        ("vector<lower=-a, upper=[1, 2]'>[2] t", "t ~ normal(0, 3)"),
        ("vector<offset=a, multiplier=a>[2] t", "t ~ normal(0, 3)"),
        ("array[2] simplex[3] t", "for (i in 1:2) t[i] ~ dirichlet([a, 2, 3]')"),
        ("ordered[3] t", "t ~ normal(0, a)"),
        ("positive_ordered[3] t", "t ~ normal(0, a)"),
        ("sum_to_zero_vector[3] t", "t ~ normal(0, a)"),
        ("corr_matrix[4] t", "t ~ lkj_corr(a)"),
        ("cholesky_factor_corr[4] t", "t ~ lkj_corr_cholesky(a)"),
        ("cov_matrix[3] t", "t ~ wishart(3 + a, a * identity_matrix(3))"),
        ("cov_matrix[3] t", "t ~ inv_wishart(3 + a, a * identity_matrix(3))"),
        ("cholesky_factor_cov[3] t", "t ~ wishart_cholesky(3 + a, a * identity_matrix(3))"),
        ("cholesky_factor_cov[3] t", "t ~ inv_wishart_cholesky(3 + a, a * identity_matrix(3))"),
    ],
)
def test_each_type_has_stans_jacobian(stan, checked, declared, prior):
    program = f"""
    parameters {{ real<lower=1, upper=3> a; real other; {declared}; }}
    model {{ other ~ normal(1, 2); {prior}; }}
    """
    fit = stan(program)
    uv = checked(upc.from_stan, program, {}, draws_of(fit), "lp__")
    np.testing.assert_allclose(uv["other"].z[:, 0], (fit["other"] - 1) / 2, atol=1e-5)

"""Each function gives what Stan itself computes."""

from functools import reduce

import numpy as np
import pytest

import upc_widgets as upc

# `x` is any number, `a` and `b` are positive, and `p` is a probability.
OF_X = """
    sin cos tan atan sinh cosh tanh asinh exp exp2 expm1 cbrt log1p_exp inv_logit log_inv_logit
    log1m_inv_logit inv_cloglog Phi Phi_approx erf erfc abs floor ceil round trunc square step
"""
OF_A = """
    log log2 log10 log1p sqrt inv inv_sqrt inv_square tgamma lgamma digamma trigamma lambert_w0
"""
OF_P = """
    asin acos atanh logit log1m inv_Phi inv_erfc
"""
OF_A_AND_B = """
    pow fmin fmax fmod fdim hypot atan2 beta lbeta gamma_p gamma_q lmultiply owens_t log_sum_exp
    log_rising_factorial log_modified_bessel_first_kind
"""
OTHERS = """
    acosh(1 + a); log1m_exp(-a); log_diff_exp(a + b, a); log_mix(p, x, a); inc_beta(a, b, p); fma(x, a, b);
    lchoose(a + b, a); choose(7, 3); log_falling_factorial(a + b, a); log_inv_logit_diff(a + b, a);
    ldexp(x, 3); rising_factorial(a, 3); falling_factorial(a, 2); lmgamma(3, a + 1); binary_log_loss(0, p);
    int_step(x); bessel_first_kind(1, x); bessel_second_kind(1, a); modified_bessel_first_kind(1, x);
    modified_bessel_second_kind(1, a); pi(); e(); sqrt2(); log2(); log10(); is_nan(x); is_inf(x); -a ^ 2;
    2 ^ 3 ^ 0.5; a - b - x; a / b / p; 2 ^ -a; 7 %/% 2; -7 %/% 2; -7 % 3; 7 / 2 * a; 1 + 2 * 3 % 4;
    x > 0 ? a : b; x > 0 && a > 1; x > 0 || a > 1; !(x > 0); 1 ? 2 : 0 ? 3 : 4; 1 < 2 == 1; 1e-1 + .5 + 2.;
    sum(v); prod(v); mean(M); sd(v); variance(v); min(v); max(M); max(2, 3); norm1(v); norm2(v);
    dot_self(v); dot_product(v, w); v' * w; distance(v, w); squared_distance(v, w); log_sum_exp(v);
    trace(S); determinant(S); log_determinant(S); quad_form(S, v); trace_quad_form(S, M); size(M);
    num_elements(M); rows(M); cols(v'); dims(M)[2]; M[2, 1]; M[3][2]; rank(c, 2); sort_indices_asc(c)[1];
    sort_indices_desc(c)[1]; quantile(c, 0.3); normal_cdf(x | a, b); linspaced_int_array(3, 1, 9)[2];
    to_array_1d(M)[2]; rep_array(x, 2, 3)[2, 3]; append_array({x}, {a, b})[2]; {{x, a}, {b, p}}[2, 1];
"""
NUMBERS = [
    *(f"{name}(3 * x)" for name in OF_X.split()),
    *(f"{name}(a)" for name in OF_A.split()),
    *(f"{name}(p)" for name in OF_P.split()),
    *(f"{name}(a, b)" for name in OF_A_AND_B.split()),
    *OTHERS.split(";"),
]
CONTAINERS = """
    M; M'; M * M'; S * v; v' * M; v * w'; v .* w; v ./ w; M / a; a ./ v; (v .* v) .^ p; -M; exp(M); S \\ v;
    v' / S; M[2]; M[:, 2]; M[2:3]; M[:2, 2:]; M[{3, 1}, {2, 1}]; v[{3, 3, 1}]; M[{3, 1}, 2]; [x, a];
    [[x, a], [b, p]]; head(v, 2); tail(v, 2); segment(v, 2, 2); row(M, 3); col(M, 1); sub_row(S, 2, 2, 2);
    sub_col(M, 2, 1, 2); block(S, 2, 1, 2, 3); diagonal(S); diag_matrix(v); add_diag(S, a); add_diag(S, v);
    reverse(v); append_row(v, x); append_row(v, w); append_row(M, M[1]); append_col(M, v);
    append_col(v, w); append_col(x, v'); rep_vector(x, 2); rep_row_vector(x, 2); rep_matrix(v, 2);
    rep_matrix(v', 2); rep_matrix(1, 2, 2) / 2; to_matrix(M, 2, 3); to_matrix(to_array_1d(M), 2, 3, 0);
    to_matrix(to_array_2d(M)); to_row_vector(M); softmax(v); log_softmax(v); cumulative_sum(v);
    sort_asc(v); sort_desc(v); crossprod(M); tcrossprod(M); rows_dot_self(M); columns_dot_self(M);
    rows_dot_product(M, exp(M)); columns_dot_product(M, exp(M)); quad_form(S, M); quad_form_sym(S, M);
    quad_form_diag(S, v); diag_pre_multiply(v, M); diag_post_multiply(S, v);
    multiply_lower_tri_self_transpose(S); cholesky_decompose(S); inverse(S); inverse_spd(S);
    matrix_exp(S / 9); chol2inv(cholesky_decompose(S)); mdivide_left_tri_low(S, v);
    mdivide_right_tri_low(v', S); matrix_power(S, 2); mdivide_left_spd(S, M); eigenvalues_sym(S);
    singular_values(M); qr_thin_Q(M); qr_thin_R(M); symmetrize_from_lower_tri(M[:2]); identity_matrix(2);
    zeros_vector(2); ones_row_vector(2); uniform_simplex(4); one_hot_vector(3, 2);
    linspaced_vector(3, 1, 2); gp_exp_quad_cov(to_array_1d(c), a, b); gp_exp_quad_cov({v, w}, a, b);
    gp_exponential_cov(to_array_1d(c), a, b); gp_matern32_cov(to_array_1d(c), a, b);
    gp_matern52_cov(to_array_1d(c), a, b); gp_periodic_cov({x}, {1.0}, a, b, p);
    gp_dot_prod_cov(to_array_1d(c), a); csr_matrix_times_vector(2, 3, v, {1, 3, 2}, {1, 3, 4}, w);
"""
EXPRESSIONS = [text.strip() for text in NUMBERS if text.strip()]
EXPRESSIONS += [f"digest(to_vector({text.strip()}))" for text in CONTAINERS.split(";") if text.strip()]
# The sampler lacks these functions, so it is given their definitions.
DEFINITIONS = {
    "inc_beta(a, b, p)": "beta_cdf(p | a, b)",
    "int_step(x)": "x > 0",
    "norm1(v)": "sum(abs(v))",
    "norm2(v)": "sqrt(v' * v)",
    " distance(v, w)": " sqrt(dot_self(v - w))",
    "trace(S)": "sum(diagonal(S))",
    " determinant(S)": " exp(log_determinant(S))",
    "trace_quad_form(S, M)": "sum(diagonal(M' * S * M))",
    "quantile(c, 0.3)": "-1 + 0.9 * 1.3",
    "sub_row(S, 2, 2, 2)": "S[2, 2:3]",
    "to_matrix(to_array_2d(M))": "M",
    "chol2inv(cholesky_decompose(S))": "inverse(S)",
    "matrix_power(S, 2)": "S * S",
    "singular_values(M)": "reverse(sqrt(eigenvalues_sym(M' * M)))",
    "qr_thin_Q(M)": "M * inverse(cholesky_decompose(M' * M)')",
    "qr_thin_R(M)": "cholesky_decompose(M' * M)'",
    "symmetrize_from_lower_tri(M[:2])": "[[M[1, 1], M[2, 1]], M[2]]",
    "gp_periodic_cov({x}, {1.0}, a, b, p)": "[a ^ 2 * exp(-2 * (sin(pi() * (1 - x) / p) / b) ^ 2)]",
    "gp_dot_prod_cov(to_array_1d(c), a)": "c * c' + a ^ 2",
}

HEAD = """
functions {
  real digest(vector x) {
    real total = 0;
    for (i in 1:rows(x)) total += x[i] / (i + 1);
    return total;
  }
}
data { vector[4] c; int K; vector[K] y; }
parameters {
  real<lower=-1, upper=1> x; real<lower=0.3, upper=3> a, b; real<lower=0.1, upper=0.9> p;
  vector<lower=-1, upper=1>[3] v, w; matrix<lower=-1, upper=1>[3, 2] M;
}
transformed parameters { matrix[3, 3] S = M * M' + diag_matrix(rep_vector(a, 3)); }
"""
DATA = {"c": [0.3, -1.0, 2.0, 0.7], "K": len(EXPRESSIONS), "y": np.zeros(len(EXPRESSIONS))}


def body(expressions):
    filled = "\n".join(f"r[{k + 1}] = {text};" for k, text in enumerate(expressions))
    return f"vector[{len(expressions)}] r;\n{filled}"


def stans_values(stan, expressions):
    """The sampler has two engines, and neither has all the functions. Its draws are the same in each run."""
    spelled_out = reduce(lambda text, pair: text.replace(*pair), DEFINITIONS.items(), body(expressions))
    fit = stan(f"{HEAD} generated quantities {{ {spelled_out} }}", DATA)
    if "r" in fit:
        return fit["r"]
    half = len(expressions) // 2
    assert half, f"the sampler cannot compute {expressions}"
    return np.hstack([stans_values(stan, expressions[:half]), stans_values(stan, expressions[half:])])


@pytest.mark.filterwarnings("ignore:stanli")
def test_each_function_gives_stans_value(stan):
    fit = stan(HEAD, DATA)
    draws = {name: fit[name] for name in fit.variables}
    uv = upc.from_stan(f"{HEAD} model {{ {body(EXPRESSIONS)} y ~ normal(r, 1e4); }}", DATA, draws)
    is_same = np.isclose(-1e4 * uv["y"].z, stans_values(stan, EXPRESSIONS), rtol=1e-5, atol=1e-6).all(axis=0)
    assert [text for text, same in zip(EXPRESSIONS, is_same, strict=True) if not same] == []

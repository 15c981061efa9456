"""Programs that are really sampled give the u-values that the same draws give by hand."""

import json

import numpy as np
import pytest
from scipy import special, stats

import upc_widgets as upc

SCHOOLS = """
data { int<lower=0> J; array[J] real y; vector<lower=0>[J] sigma; }
parameters { real mu; real<lower=0> tau; vector[J] eta; }
transformed parameters { vector[J] theta = mu + tau * eta; }
model {
  mu ~ normal(0, 5);
  tau ~ cauchy(0, 5);
  eta ~ std_normal();
  y ~ normal(theta, sigma);
}
generated quantities { array[J] real again = normal_rng(theta, sigma); }
"""

OLD_SCHOOLS = """
# As it would have been written in 2015.
data { int J; real y[J]; real<lower=0> sigma[J]; }
parameters { real mu; real<lower=0> tau; real eta[J]; }
transformed parameters { real theta[J]; for (j in 1:J) theta[j] <- mu + tau * eta[j]; }
model {
  increment_log_prob(normal_log(mu, 0, 5) + cauchy_log(tau, 0, 5));
  eta ~ normal(0, 1);
  if (J<-1) mu ~ normal(0, 1);
  y ~ normal(theta, sigma);
}
"""

# In the manner of programs that packages write.
VARYING_SLOPES = """
functions {
  matrix scaled(matrix z, vector sd, matrix L) { return transpose(diag_pre_multiply(sd, L) * z); }
}
data { int N, G; array[N] int Y; matrix[N, 3] X; array[N] int g; vector[N] exposure; int prior_only; }
transformed data {
  matrix[N, 2] Xc;
  for (k in 2:3) Xc[:, k - 1] = X[:, k] - mean(X[:, k]);
}
parameters {
  vector[2] b; real Intercept; real<lower=0> shape;
  vector<lower=0>[2] sd; matrix[2, G] z; cholesky_factor_corr[2] L;
}
transformed parameters {
  matrix[G, 2] r = scaled(z, sd, L);
  real lprior = normal_lpdf(b | 0, 2) + student_t_lpdf(Intercept | 3, 1, 2.5) + gamma_lpdf(shape | 2, 0.5);
  lprior += student_t_lpdf(sd | 3, 0, 2.5) - 2 * student_t_lccdf(0 | 3, 0, 2.5);
  lprior += lkj_corr_cholesky_lpdf(L | 2);
}
model {
  if (!prior_only) {
    vector[N] mu = rep_vector(0.0, N);
    mu += Intercept + log(exposure);
    for (n in 1:N) mu[n] += r[g[n], 1] + r[g[n], 2] * X[n, 2];
    target += neg_binomial_2_log_glm_lpmf(Y | Xc, mu, b, shape);
  }
  target += lprior + std_normal_lpdf(to_vector(z));
}
"""


def assert_same(ours, theirs):
    for name in theirs:
        np.testing.assert_allclose(ours[name].z, theirs[name].z, atol=1e-4, err_msg=name)


@pytest.fixture(scope="module")
def fitted(stan, schools):
    data = {"J": 8, "y": schools[0], "sigma": schools[1]}
    return data, stan(SCHOOLS, data, chains=2, warmup=300, samples=200)


@pytest.mark.parametrize("program", [SCHOOLS, OLD_SCHOOLS], ids=["new", "old"])
def test_eight_schools(fitted, program):
    data, fit = fitted
    uv = upc.from_stan(program, data, fit)
    by_hand = {
        "mu": upc.parameter(fit["mu"], stats.norm(0, 5)),
        "tau": upc.parameter(fit["tau"], stats.halfcauchy(0, 5)),
        "eta": upc.parameter(fit["eta"], stats.norm()),
        "y": upc.observed(data["y"], stats.norm(fit["theta"], data["sigma"])),
    }
    assert list(uv) == list(by_hand)
    assert_same(uv, upc.UValues(by_hand))
    assert list(uv["y"].covariates) == ["sigma", "index"]


def test_varying_slopes(stan):
    rng = np.random.default_rng(0)
    x, g, exposure = rng.normal(size=(60, 2)), rng.integers(0, 5, 60), rng.uniform(1, 2, 60)
    y = rng.poisson(exposure * np.exp(1 + x[:, 0] / 2))
    data = {"N": 60, "G": 5, "Y": y, "X": np.c_[np.ones(60), x], "g": g + 1, "exposure": exposure}
    fit = stan(VARYING_SLOPES, data | {"prior_only": 0}, max_depth=6)
    uv = upc.from_stan(VARYING_SLOPES, data | {"prior_only": 0}, fit, seed=3)
    r, shape = fit["r"][:, g], fit["shape"][:, None]
    predictor = fit["Intercept"][:, None] + fit["b"] @ (x - x.mean(0)).T + r[..., 0] + r[..., 1] * x[:, 0]
    by_hand = {
        "b": upc.parameter(fit["b"], stats.norm(0, 2)),
        "Intercept": upc.parameter(fit["Intercept"], stats.t(3, 1, 2.5)),
        "shape": upc.parameter(fit["shape"], stats.gamma(2, scale=2)),
        "z": upc.parameter(fit["z"], stats.norm()),
        "L": upc.parameter(fit["L"][:, 1, 0], stats.beta(2, 2, -1, 2)),
        "Y": upc.observed(y, stats.nbinom(shape, shape / (shape + exposure * np.exp(predictor)))),
    }
    assert_same(uv, upc.UValues(by_hand, seed=3))
    np.testing.assert_allclose(uv["sd"].u, 2 * stats.t.cdf(fit["sd"], 3, 0, 2.5) - 1, atol=1e-6)
    assert list(uv["Y"].covariates) == ["X[,2]", "X[,3]", "g", "exposure", "index"]


def test_a_volatility_model_with_branches_on_parameters(stan):
    program = """
    data { int T; vector[T] y; }
    parameters { real<lower=0, upper=1> a, b; real<lower=-1, upper=1> edge; }
    model {
      real variance = 1;
      for (t in 1:T) {
        y[t] ~ normal(0, sqrt(variance));
        if (y[t] < edge) variance = 0.5 + a * y[t] ^ 2; else variance = 0.5 + b * variance;
      }
    }
    """
    y = np.random.default_rng(0).normal(size=30)
    fit = stan(program, {"T": 30, "y": y}, max_depth=4)
    variances = [np.ones(20)]
    for last in y[:-1]:
        variances.append(0.5 + np.where(last < fit["edge"], fit["a"] * last**2, fit["b"] * variances[-1]))
    uv = upc.from_stan(program, {"T": 30, "y": y}, fit)
    np.testing.assert_allclose(uv["y"].z, y / np.sqrt(variances).T, atol=1e-5)


def test_saved_transformed_parameters_stand_in_for_a_solver(stan, quietly):
    program = """
    functions { vector slope(real t, vector x, real k) { return -k * x; } }
    data { array[3] real times, y; }
    parameters { real<lower=0> k; }
    transformed parameters { array[3] vector[1] x = ode_rk45(slope, [1.0]', 0, times, k); }
    model { k ~ lognormal(0, 1); y ~ normal(x[:, 1], 0.1); }
    """
    data = {"times": np.array([1.0, 2, 3]), "y": np.array([0.6, 0.3, 0.25])}
    fit = stan(program, data)
    expected = (data["y"] - np.exp(-fit["k"][:, None] * data["times"])) / 0.1
    np.testing.assert_allclose(upc.from_stan(program, data, fit)["y"].z, expected, atol=1e-3)
    unsaved = quietly(upc.from_stan, program, data, {"k": fit["k"]})
    assert "needs the function ode_rk45 on line 5, which is not covered. Save" in unsaved.notes[1]


@pytest.mark.parametrize("series", [1, 2])
def test_a_dynamic_linear_model_is_its_joint_normal(series):
    program = """
    data { int r; matrix[r, 5] y; matrix[2, r] F; matrix[2, 2] G; } parameters { real<lower=0> s; }
    model {
      y ~ gaussian_dlm_obs(F, G, rep_vector(s, r), identity_matrix(2), [1, 0]', s * identity_matrix(2));
    }
    """
    rng = np.random.default_rng(0)
    y, design, step = rng.normal(size=(series, 5)), rng.normal(size=(2, series)), rng.normal(size=(2, 2))
    uv = upc.from_stan(program, {"r": series, "y": y, "F": design, "G": step}, {"s": [0.5, 2.0]})
    # The observations as a linear map of the first state and of each step's noise.
    power = np.linalg.matrix_power
    linear = np.block(
        [[design.T @ power(step, max(t - k, 0)) * (k <= t) for k in range(6)] for t in range(1, 6)]
    )
    for s, z in zip([0.5, 2.0], uv["y"].z, strict=True):
        covariance = linear * [s, s, *[1] * 10] @ linear.T + s * np.eye(y.size)
        expected = np.linalg.solve(np.linalg.cholesky(covariance), y.T.ravel() - linear[:, 0])
        np.testing.assert_allclose(z.reshape(y.shape).T.ravel(), expected, atol=1e-4)


def test_ordered_categories_keep_their_numbers(stan):
    program = """
    data { array[6] int y; } parameters { ordered[2] cuts; }
    model { cuts ~ normal(0, 2); for (each in y) each ~ ordered_logistic(0, cuts); }
    """
    y = np.array([1, 3, 2, 3, 1, 2])
    fit = stan(program, {"y": y})
    ends = np.pad(special.expit(fit["cuts"]), [(0, 0), (1, 1)], constant_values=(0, 1))
    u = upc.from_stan(program, {"y": y}, fit)["y"].u
    assert ((ends[:, y - 1] < u) & (u < ends[:, y])).all()


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")]
)
def test_files_read_as_objects_do(fitted, tmp_path, encoding, newline):
    data, fit = fitted
    head, tail = SCHOOLS.split("  y ~ normal(theta, sigma);")
    texts = {
        "model.stan": f'// Écoles{head}#include "parts/likelihood.stan"{tail}',
        "parts/likelihood.stan": "y ~ normal(theta, sigma);",
        "data.json": json.dumps({name: np.asarray(x).tolist() for name, x in data.items()}, indent=1),
        "data.R": "\n".join(f"{name} <- c({str(np.ravel(x).tolist())[1:-1]})" for name, x in data.items()),
    }
    (tmp_path / "parts").mkdir()
    for name, text in texts.items():
        (tmp_path / name).write_text(text, encoding=encoding, newline=newline)
    for name in ("data.json", "data.R"):
        uv = upc.from_stan(tmp_path / "model.stan", str(tmp_path / name), fit)
        assert_same(uv, upc.from_stan(SCHOOLS, data, fit))


def test_draws_and_covariates_can_be_chosen(fitted):
    data, fit = fitted
    uv = upc.from_stan(SCHOOLS, data, fit, draws=50, covariates={"school": list("ABCDEFGH")})
    assert uv["y"].z.shape == (50, 8)
    assert list(uv["y"].covariates) == ["school", "index"]
    assert np.isin(uv["mu"].z, upc.from_stan(SCHOOLS, data, fit)["mu"].z).all()

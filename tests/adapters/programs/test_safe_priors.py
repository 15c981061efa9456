"""Draws from a program's true prior, as its own sampler makes them, give uniform u-values or a skip."""

import re

import numpy as np
import pytest
from scipy import stats

import upc_widgets as upc

DRAWS = 4000
# Independent draws pass this once in 100,000 columns. Ignoring a rule gives 0.05 to 0.5.
MOST_DISTANCE = 0.039

# The parameters, the model, the blocks that are scored, and those that are skipped. `m` and `s` come first.
STAN = {
    "a bound cuts a prior": ("real<lower=0> x;", "x ~ normal(1, 1);", "m s x", ""),
    "a half-normal loses the same mass in each draw": ("real<lower=0> x;", "x ~ normal(0, s);", "m s x", ""),
    "the lost mass varies": ("vector<lower=0>[3] x;", "x ~ normal(m, 1);", "s x", "m"),
    "T restores it": ("vector<lower=0>[3] x;", "for (i in 1:3) x[i] ~ normal(m, s) T[0, ];", "m s x", ""),
    "a normaliser restores it": (
        "vector<lower=0>[3] x;",
        "target += normal_lpdf(x | m, s) - 3 * normal_lccdf(0 | m, s);",
        "m s x",
        "",
    ),
    "a normaliser is too small": (
        "vector<lower=0>[3] x;",
        "target += normal_lpdf(x | m, 1) - normal_lccdf(0 | m, 1);",
        "s x",
        "m",
    ),
    "a scale is cut by its use": ("real x; real t;", "x ~ normal(3, 1); t ~ normal(0, x);", "m s x t", ""),
    "offset and multiplier": ("vector<offset=m, multiplier=s>[2] x;", "x ~ normal(m, s);", "m s x", ""),
    "flat on bounded ranges": (
        "real<lower=-1, upper=3> x; simplex[3] p; corr_matrix[3] R;",
        "",
        "m s x p R",
        "",
    ),
    "a bound is a parameter": ("real<lower=m> x;", "x ~ normal(0, 1);", "s x", "m"),
    "a flat prior up to a parameter": ("real<lower=0, upper=s> x;", "", "m x", "s"),
    "a uniform up to a parameter": ("real<lower=0, upper=s> x;", "x ~ uniform(0, s);", "m s x", ""),
    "a bound on a transformed parameter binds": (
        "real x; } transformed parameters { real<lower=-2> t = x + m;",
        "x ~ normal(0, 1);",
        "s",
        "m x",
    ),
    "such a bound cannot bind": (
        "real x; } transformed parameters { real<lower=0> t = s * exp(x);",
        "x ~ normal(0, 1);",
        "m s x",
        "",
    ),
    "reject": ("real x;", 'x ~ normal(m, 1); if (x > 2) reject("large");', "s", "m x"),
    "on the left twice": ("real x;", "x ~ normal(m, 1); x ~ normal(0, 2);", "s", "m x"),
    "one element on the left twice": ("vector[3] x;", "x ~ normal(0, 1); x[2] ~ normal(1, 1);", "m s x", ""),
    "different statements": (
        "vector<lower=0>[3] x;",
        "x[3] ~ gamma(3, s); x[1] ~ lognormal(m, 1); x[2] ~ exponential(2);",
        "m s x",
        "",
    ),
    "aliases": (
        "matrix[2, 2] x;",
        "vector[4] t = to_vector(x); real lprior = normal_lpdf(t | [1, 2, 3, 4], s); target += lprior;",
        "m s x",
        "",
    ),
    "earlier elements as parents": (
        "vector[4] x;",
        "x[1] ~ normal(m, 1); x[2:] ~ normal(x[:3], s);",
        "m s x",
        "",
    ),
    "a cycle": ("real x, t;", "x ~ normal(t / 2 + m, 1); t ~ normal(x / 2, 1);", "s", "m x t"),
    "ordered": ("ordered[3] x;", "x ~ normal(m, s);", "m s x", ""),
    "ordered, with unlike priors": (
        "ordered[2] x;",
        "x[2] ~ normal(0, 1); x[1] ~ normal(1, 2);",
        "m s x",
        "",
    ),
    "ordered, with unlike priors that vary": ("ordered[2] x;", "x ~ normal([m, 0], 1);", "s", "m x"),
    "positive and ordered": ("positive_ordered[2] x;", "x ~ normal(1, 1);", "m s x", ""),
    "a logarithm on the left": ("real<lower=0.1, upper=9> x;", "log(x) ~ normal(0, 1);", "m s", "x"),
    "a scaled value on the left": ("real x;", "x / s ~ normal(0, 1);", "m", "s x"),
    "sums to zero by type": ("sum_to_zero_vector[4] x;", "x ~ normal(0, 2);", "m s x", ""),
    "sums to zero, with a scale": ("sum_to_zero_vector[4] x;", "x ~ normal(0, s);", "m x", "s"),
    "sums to zero, with a corrected scale": (
        "sum_to_zero_vector[4] x;",
        "x ~ normal(0, s); target += log(s);",
        "m s x",
        "",
    ),
    "sums to zero softly": ("vector[3] x;", "x ~ normal(0, 1); sum(x) ~ normal(0, 0.1);", "m s x", ""),
    "sums to zero, and is not normal": ("sum_to_zero_vector[3] x;", "x ~ logistic(0, s);", "m", "s x"),
    "ICAR": ("vector[3] x;", "x ~ normal(0, 1); target += -dot_self(x[{1, 2}] - x[{2, 3}]) / s;", "m", "s x"),
    "a mixture": (
        "real x;",
        "target += log_mix(0.3, normal_lpdf(x | m, s), normal_lpdf(x | 1, 1));",
        "m s x",
        "",
    ),
    "weights that do not add up": (
        "real x;",
        "target += log_sum_exp(m + normal_lpdf(x | 0, 1), normal_lpdf(x | 1, 1));",
        "s",
        "m x",
    ),
    "a constant tail": ("real x;", "target += normal_lpdf(x | m, s) + normal_lccdf(0 | 1, 2);", "m s x", ""),
    "a lone tail": ("", "target += normal_lccdf(0 | m, 1);", "s", "m"),
    "a weighted density": ("real x;", "target += 0.5 * normal_lpdf(x | 0, s);", "m", "s x"),
    "a constant on the left": ("", "1 ~ bernoulli(inv_logit(m));", "s", "m"),
    "a density of its own": ("real x;", "x ~ own(s);", "m", "s x"),
    "a wrapped density": ("real x;", "x ~ wrapped(s);", "m s x", ""),
    "a branch on a parameter": ("real x;", "if (m > 0) x ~ normal(0, 1); else x ~ normal(0, 2);", "s", "m x"),
    "a bound cuts a multivariate prior": (
        "vector<lower=0>[2] x;",
        "x ~ multi_normal([m, m], [[1, 0.5], [0.5, 1]]);",
        "s",
        "m x",
    ),
    "multivariate priors": (
        "vector[2] x; simplex[3] p; cholesky_factor_corr[3] L;",
        "x ~ multi_normal([m, 0], [[1, 0.5], [0.5, 1]]); p ~ dirichlet([s, 2, 3]); L ~ lkj_corr_cholesky(s);",
        "m s x p L",
        "",
    ),
    "a Wishart": ("cov_matrix[2] W;", "W ~ wishart(5, s * identity_matrix(2));", "m s", "W"),
}

STAN_PROGRAM = """functions {{
  real own_lpdf(real x, real s) {{ return -abs(x) ^ 3 / s; }}
  real wrapped_lpdf(real x, real s) {{ return normal_lpdf(x | 1, 2 * s); }}
}}
parameters {{ real m; real<lower=0> s; {} }}
model {{
  m ~ normal(0, 1); s ~ lognormal(0.3, 0.3);
  {}
}}"""

JAGS = {
    "T": ("x ~ dnorm(m, s) T(0, )", {}, "m s x", ""),
    "T by a parameter": ("x ~ dnorm(0, s) T(m, )", {}, "m s x", ""),
    "I with fixed parents": ("x ~ dnorm(1, 1) I(0, )", {}, "m s x", ""),
    "a constraint by dinterval": ("x ~ dnorm(m, 1)\n one ~ dinterval(x, 0)", {"one": 1}, "s x", "m"),
    "an order by dinterval": ("x ~ dnorm(0, 1)\n one ~ dinterval(x, m)", {"one": 1}, "s", "m x"),
    "a sorted copy": ("for (i in 1:3) { x[i] ~ dnorm(m, s) }\n t <- sort(x)", {}, "m s x", ""),
    "a random index": ("k ~ dcat(p)\n x ~ dnorm(mu[k], s)", {"p": [1, 3], "mu": [0, 1]}, "m s k x", ""),
    "statements in any order": (
        "for (i in 2:4) { x[i] ~ dnorm(t[i], s)\n t[i] <- x[i - 1] / 2 }\n x[1] ~ dnorm(m, 1)",
        {},
        "m s x",
        "",
    ),
    "the zeros trick": ("zero ~ dpois(m * m)", {"zero": 0}, "s", "m zero"),
    "the ones trick": ("one ~ dbern(ilogit(m))", {"one": 1}, "s", "m one"),
    "dsum": ("x ~ dnorm(m, 1)\n t ~ dnorm(0, 1)\n total ~ dsum(x, t)", {"total": 2}, "s", "m x t total"),
    "a Wishart": ("W ~ dwish(R, 4)\n x ~ dmnorm(c(m, 0), W)", {"R": np.eye(2)}, "m s x", "W"),
}


def assert_right_or_skipped(uv, scored, skipped):
    assert set(uv) == set(scored.split()), uv.notes
    for name in skipped.split():
        assert any(re.match(rf'Skipped "{name}", .*line \d', note) for note in uv.notes), (name, uv.notes)
    u = np.hstack([uv[name].u for name in uv])
    assert stats.ks_1samp(u, stats.uniform.cdf, axis=0, method="asymp").statistic.max() < MOST_DISTANCE
    for side in (u, abs(u - 0.5)):
        correlations = np.atleast_2d(np.corrcoef(side.T))
        assert abs(correlations - np.eye(len(correlations))).max() < 0.08


@pytest.mark.parametrize("case", STAN)
def test_stan(stan, quietly, case):
    parameters, model, scored, skipped = STAN[case]
    program = STAN_PROGRAM.format(parameters, model)
    fit = stan(program, warmup=300, samples=5 * DRAWS, thin=5)
    assert_right_or_skipped(quietly(upc.from_stan, program, {}, fit), scored, skipped)


@pytest.mark.parametrize("case", JAGS)
def test_jags(jags, quietly, case):
    statements, data, scored, skipped = JAGS[case]
    model = f"model {{\n m ~ dnorm(0, 1)\n s ~ dgamma(9, 9)\n {statements}\n}}"
    names = " ".join(name for name in f"{scored} {skipped}".split() if name not in data)
    inits = {"x": 1, "t": 1} if "total" in data else {"x": 1, "m": 0} if "dinterval" in model else {}
    fit = jags(model, data, names, draws=DRAWS, thin=10, inits=inits)
    assert_right_or_skipped(quietly(upc.from_jags, model, data, fit), scored, skipped)


def test_an_unbounded_flat_prior_gets_one_calm_note():
    program = "data { real y; }\nparameters { real a;\nreal<lower=0> b; }\nmodel { y ~ normal(a, b); }"
    uv = upc.from_stan(program, {"y": 1.0}, {"a": [0.0, 1.0], "b": [1.0, 2.0]})
    assert list(uv) == ["y"]
    assert [note[:47] for note in uv.notes] == ['Skipped "a" (line 2), "b" (line 3): a flat prio']


def test_a_term_that_is_no_distribution_is_listed():
    program = STAN_PROGRAM.format("", "target += -m ^ 4;")
    with pytest.warns(upc.UPCWarning):
        uv = upc.from_stan(program, {}, {"m": [0.0, 1.0], "s": [1.0, 2.0]})
    assert any(note.startswith("The u-values ignore the term on line 8.") for note in uv.notes)

"""Data drawn from a program's true likelihood give uniform u-values, or a skip."""

import re

import numpy as np
import pytest
from scipy import special, stats

import upc_widgets as upc

N = 1500
TRUTH = {"m": 0.5, "s": 1.3, "p": 0.3}
DRAWS = {name: np.full(2, value) for name, value in TRUTH.items()}
M, S, P = TRUTH.values()

PROGRAM = """functions {{
  real own_lpdf(real y, real m) {{ return -abs(y - m) ^ 3; }}
  real inflated_lpmf(int y, real mean, real p) {{
    if (y == 0) return log_sum_exp(bernoulli_lpmf(1 | p), bernoulli_lpmf(0 | p) + poisson_lpmf(0 | mean));
    else {{ return bernoulli_lpmf(0 | p) + poisson_lpmf(y | mean); }}
  }}
  real part_lpdf(array[] real y, int first, int last, real m, real s) {{ return normal_lupdf(y | m, s); }}
}}
data {{ int N; {} }}
parameters {{ real m; real<lower=0> s; real<lower=0, upper=1> p; }}
model {{
  m ~ normal(0, 1); s ~ exponential(1);
  {}
}}"""


def normal(rng):
    return {"y": rng.normal(M, S, N)}


def positive(rng):
    return {"y": rng.lognormal(M, S, N)}


def cut(rng):
    return {"y": stats.truncnorm(-M / S, np.inf, M, S).rvs(N, random_state=rng)}


def cut_counts(rng):
    y = rng.poisson(S, 3 * N)
    return {"y": y[y > 0][:N]}


def censored(rng):
    y, limit = rng.normal(M, S, N), rng.normal(1, 1, N)
    return {"y": np.minimum(y, limit), "is_cut": (y > limit).astype(int), "limit": limit}


def censored_apart(rng):
    found = censored(rng)
    is_cut = found["is_cut"] == 1
    return {"y": found["y"][~is_cut], "limit": found["limit"][is_cut], "K": is_cut.sum()}


def clipped(rng):
    return {"y": np.minimum(rng.normal(M, S, N), 1)}


def counted(rng):
    y = rng.normal(M, S, N)
    return {"y": y[y < 1], "K": np.count_nonzero(y >= 1)}


def intervals(rng):
    y = np.floor(rng.normal(M, S, N))
    return {"y": y, "top": y + 1}


def mixed(rng):
    return {"y": np.where(rng.random(N) < P, rng.normal(M, S, N), rng.normal(-3, 1, N))}


def inflated(rng):
    return {"y": np.where(rng.random(N) < P, 0, rng.poisson(S, N))}


def hurdled(rng):
    return {"y": np.where(rng.random(N) < P, 0, cut_counts(rng)["y"])}


def hurdled_amounts(rng):
    return {"y": np.where(rng.random(N) < P, 0, rng.lognormal(M, S, N))}


def moving_average(rng):
    errors = rng.normal(0, S, N)
    return {"y": M + errors + P * np.append(0, errors[:-1])}


def autoregressive(rng):
    y = rng.normal(0, S, N)
    for i in range(1, N):
        y[i] += P * y[i - 1]
    return {"y": y}


def coded_missing(rng):
    return {"y": np.where(rng.random(N) < 0.2, -1, rng.poisson(S, N))}


def by_arm(rng):
    arm = rng.integers(0, 2, N)
    return {"y": np.where(arm, rng.normal(M, S, N), rng.logistic(0, 1, N)), "arm": arm}


def binary(rng):
    return {"y": (rng.random(N) < special.expit(M)).astype(int)}


REALS, COUNTS, EACH = "vector[N] y;", "array[N] int y;", "for (i in 1:N)"
# How the data arise, how they are declared, and the statements.
SCORED = {
    "bounds on data have no effect": (normal, "vector<lower=-9, upper=9>[N] y;", "y ~ normal(m, s);"),
    "a logarithm on the left": (positive, REALS, "log(y) ~ normal(m, s);"),
    "a falling function on the left": (positive, REALS, "1 / y ~ lognormal(-m, s);"),
    "a residual on the left": (normal, REALS, "m - y ~ normal(0, s);"),
    "moving-average errors": (
        moving_average,
        REALS,
        f"real error = 0; {EACH} {{ error = y[i] - m - p * error; error ~ normal(0, s); }}",
    ),
    "earlier elements as parents": (autoregressive, REALS, "y[2:] ~ normal(p * y[:N - 1], s);"),
    "different statements": (
        by_arm,
        f"{REALS} array[N] int arm;",
        f"{EACH} if (arm[i]) y[i] ~ normal(m, s); else y[i] ~ logistic(0, 1);",
    ),
    "T": (cut, REALS, "y ~ normal(m, s) T[0, ];"),
    "T on counts": (cut_counts, COUNTS, f"{EACH} y[i] ~ poisson(s) T[1, ];"),
    "a subtracted tail": (cut, REALS, "y ~ normal(m, s); target += -N * normal_lccdf(0 | m, s);"),
    "a subtracted tail of counts": (
        cut_counts,
        COUNTS,
        f"{EACH} target += poisson_lpmf(y[i] | s) - poisson_lccdf(0 | s);",
    ),
    "censored, by an indicator": (
        censored,
        f"{REALS} array[N] int is_cut;",
        f"{EACH} target += is_cut[i] ? normal_lccdf(y[i] | m, s) : normal_lpdf(y[i] | m, s);",
    ),
    "censored, by weights": (
        censored,
        f"{REALS} vector[N] is_cut;",
        f"{EACH} target += is_cut[i] * normal_lccdf(y[i] | m, s) + (1 - is_cut[i]) * normal_lpdf(y[i] | m, "
        "s);",
    ),
    "censored, in two vectors": (
        censored_apart,
        "int K; vector[N - K] y; vector[K] limit;",
        "y ~ normal(m, s); target += normal_lccdf(limit | m, s);",
    ),
    "censored, by value": (
        clipped,
        REALS,
        f"{EACH} if (y[i] < 1) y[i] ~ normal(m, s); else target += normal_lccdf(1 | m, s);",
    ),
    "censored, as a count": (
        counted,
        "int K; vector[N - K] y;",
        "y ~ normal(m, s); target += K * normal_lccdf(1 | m, s);",
    ),
    "intervals": (
        intervals,
        "vector[N] y, top;",
        f"{EACH} target += log_diff_exp(normal_lcdf(top[i] | m, s), normal_lcdf(y[i] | m, s));",
    ),
    "log_mix": (
        mixed,
        REALS,
        f"{EACH} target += log_mix(p, normal_lpdf(y[i] | m, s), normal_lpdf(y[i] | -3, 1));",
    ),
    "log_sum_exp": (
        mixed,
        REALS,
        f"""{EACH} {{
          vector[2] each = log([p, 1 - p]');
          for (k in 1:2) each[k] += normal_lpdf(y[i] | [m, -3][k], [s, 1][k]);
          target += log_sum_exp(each);
        }}""",
    ),
    "extra zeros": (
        inflated,
        COUNTS,
        f"""{EACH} if (y[i] == 0) target += log_sum_exp(log(p), log1m(p) + poisson_lpmf(y[i] | s));
        else target += log1m(p) + poisson_lpmf(y[i] | s);""",
    ),
    "a hurdle": (
        hurdled,
        COUNTS,
        f"{EACH} if (y[i] == 0) 1 ~ bernoulli(p); else {{ 0 ~ bernoulli(p); y[i] ~ poisson(s) T[1, ]; }}",
    ),
    "a hurdle, renormalised by hand": (
        hurdled,
        COUNTS,
        f"{EACH} target += y[i] > 0 ? log1m(p) + poisson_lpmf(y[i] | s) - log1m_exp(-s) : log(p);",
    ),
    "a hurdle, renormalised by a tail": (
        hurdled,
        COUNTS,
        f"{EACH} target += y[i] == 0 ? log(p) : log1m(p) + poisson_lpmf(y[i] | s) - poisson_lccdf(0 | s);",
    ),
    "extra zeros, in a function": (inflated, COUNTS, f"{EACH} y[i] ~ inflated(s, p);"),
    "components that drop the same constants": (
        mixed,
        REALS,
        f"{EACH} target += log_mix(p, normal_lupdf(y[i] | m, s), normal_lupdf(y[i] | m - 3.5, s / 1.3));",
    ),
    "log_mix of an array": (
        mixed,
        REALS,
        f"""array[N] vector[2] each;
        {EACH} each[i] = [normal_lpdf(y[i] | m, s), normal_lpdf(y[i] | -3, 1)]';
        target += log_mix([p, 1 - p]', each);""",
    ),
    "a hurdle before amounts": (
        hurdled_amounts,
        REALS,
        f"{EACH} target += y[i] == 0 ? log(p) : log1m(p) + lognormal_lpdf(y[i] | m, s);",
    ),
    "a code for missing values": (coded_missing, COUNTS, f"{EACH} if (y[i] >= 0) y[i] ~ poisson(s);"),
    "reduce_sum": (normal, "array[N] real y;", "target += reduce_sum(part_lupdf, y, 1, m, s);"),
    "a weight of 1": (normal, REALS, f"{EACH} target += 1.0 * normal_lpdf(y[i] | m, s);"),
}
SKIPPED = {
    "on the left twice": (normal, REALS, "y ~ normal(m, s); y[1] ~ normal(0, s);"),
    "a function that folds": (normal, REALS, "square(y) ~ gamma(1, s);"),
    "a sum on the left": (normal, REALS, "sum(y) ~ normal(N * m, s);"),
    "a weight": (normal, REALS, "target += 2 * normal_lpdf(y | m, s);"),
    "a density of its own": (normal, REALS, f"{EACH} y[i] ~ own(m);"),
    "one component for all the data": (
        normal,
        REALS,
        "target += log_mix(p, normal_lpdf(y | m, s), normal_lpdf(y | -3, 1));",
    ),
    "components that drop constants": (
        mixed,
        REALS,
        f"{EACH} target += log_mix(p, normal_lupdf(y[i] | m, s), normal_lupdf(y[i] | -3, 1));",
    ),
    "weights that do not add up": (
        mixed,
        REALS,
        f"{EACH} target += log_sum_exp(log(p) + normal_lpdf(y[i] | m, s), normal_lpdf(y[i] | -3, 1));",
    ),
    "selected by their own values": (normal, REALS, f"{EACH} if (y[i] > 0) y[i] ~ normal(m, s);"),
    "zeros whose chances do not add up": (
        inflated,
        COUNTS,
        f"{EACH} if (y[i] == 0) target += log(p); else target += log1m(p) + poisson_lpmf(y[i] | s);",
    ),
    "hidden states": (
        normal,
        REALS,
        f"""vector[2] a = log([0.5, 0.5]');
        {EACH} a = [log_sum_exp(a + log([p, 1 - p]')) + normal_lpdf(y[i] | m, s),
                    log_sum_exp(a + log([1 - p, p]')) + normal_lpdf(y[i] | 0, s)]';
        target += log_sum_exp(a);""",
    ),
    "occupancy": (
        binary,
        COUNTS,
        """for (i in 1:N %/% 2) {
          array[2] int visits = y[2 * i - 1:2 * i];
          if (sum(visits) > 0) { 1 ~ bernoulli(p); visits ~ bernoulli_logit(m); }
          else target += log_mix(p, bernoulli_logit_lpmf(visits | m), 0);
        }""",
    ),
    "a normaliser by hand": (cut, REALS, "y ~ normal(m, s); target += -N * log(Phi(m / s));"),
    "a branch on a parameter": (normal, REALS, "if (m > 0) y ~ normal(m, s); else y ~ cauchy(m, s);"),
    "a function that is not covered": (normal, REALS, "y ~ normal(hmm_marginal([[m]], [[1]], [1]'), s);"),
}


def read(quietly, simulate, declared, statements):
    data = {"N": N} | simulate(np.random.default_rng(0))
    return quietly(upc.from_stan, PROGRAM.format(declared, statements), data, DRAWS)


def assert_uniform(block):
    u = block.u[0]
    assert block.role == "observed"
    assert np.count_nonzero(~np.isnan(u)) > 0.7 * N
    assert stats.kstest(u, "uniform", nan_policy="omit").pvalue > 1e-4


@pytest.mark.parametrize("case", SCORED)
def test_scored_data_are_uniform(quietly, case):
    uv = read(quietly, *SCORED[case])
    assert set(uv) == {"m", "s", "p", "y"}, uv.notes
    assert_uniform(uv["y"])


@pytest.mark.parametrize("case", SKIPPED)
def test_other_data_are_skipped_with_the_line(quietly, case):
    declared, statements = SKIPPED[case][1:]
    program = PROGRAM.format(declared, statements).replace("real m;", "real m; real<lower=0, upper=1> other;")
    data = {"N": N} | SKIPPED[case][0](np.random.default_rng(0))
    uv = quietly(upc.from_stan, program, data, DRAWS | {"other": [0.2, 0.4]})
    assert "y" not in uv
    assert any(re.match(r'Skipped "y", because .*line \d', note) for note in uv.notes), uv.notes
    assert uv.notes[0].startswith('The data were not checked: there are no u-values for "y"')


def test_standardising_is_noted(quietly):
    uv = read(quietly, normal, REALS, "(y - mean(y)) / sd(y) ~ normal(m, s);")
    assert any("standardised by its own mean" in note for note in uv["y"].notes)


def test_an_outcome_that_selects_its_terms_leaves_the_priors(quietly):
    assert set(read(quietly, *SKIPPED["occupancy"])) == {"m", "s", "p"}


@pytest.mark.parametrize(
    ("formula", "is_scored"),
    [
        ("(2 * step(y[i]) - 1) * sqrt(abs(y[i]))", True),
        ("(2 * step(gap[i]) - 1) * sqrt(abs(gap[i]))", True),
        ("abs(y[i])", False),
        ("abs(gap[i])", False),
        ("fmax(y[i], 0)", False),
    ],
)
def test_transformed_data_are_scored_if_monotone(quietly, formula, is_scored):
    gap = "vector[N] gap = y - y .^ 2;" * ("gap" in formula)
    declared = f"{REALS} }} transformed data {{ {gap} vector[N] t; {EACH} t[i] = {formula};"
    uv = read(quietly, normal, declared, "t ~ normal(m, s);")
    assert ("t" in uv) == is_scored
    assert "y" not in uv


def test_rows_made_from_a_table_of_counts_are_data():
    program = """
    data { array[2] int pattern, count; }
    transformed data {
      array[5] int y = append_array(rep_array(pattern[1], count[1]), rep_array(pattern[2], count[2]));
    }
    parameters { real<lower=0, upper=1> p; }
    model { y ~ bernoulli(p); }
    """
    u = upc.from_stan(program, {"pattern": [0, 1], "count": [3, 2]}, DRAWS)["y"].u
    assert (u[:, :3] < 1 - P).all()
    assert (u[:, 3:] > 1 - P).all()


JAGS_MODEL = "model {{\n m ~ dnorm(0, 1)\n s ~ dexp(1)\n for (i in 1:N) {{\n {} \n}}\n}}"


def jags_censored(rng):
    found = censored(rng)
    return found | {"y": np.where(found["is_cut"], np.nan, found["y"])}


def jags_intervals(rng):
    y, cuts = rng.normal(M, S, N), rng.normal(0, 0.3, (N, 1)) + np.array([-1, 0, 1])
    return {"bin": (y[:, None] > cuts).sum(axis=1), "cuts": cuts}


def with_gaps(rng):
    return {"y": np.where(rng.random(N) < 0.2, np.nan, rng.normal(M, S, N))}


NORMAL = "y[i] ~ dnorm(m, 1 / s ^ 2)"
JAGS = {
    "T": (cut, f"{NORMAL} T(0, )"),
    "dinterval": (jags_censored, f"{NORMAL}\n is_cut[i] ~ dinterval(y[i], limit[i])"),
    "dinterval alone": (jags_intervals, f"{NORMAL}\n bin[i] ~ dinterval(y[i], cuts[i, ])"),
    "I": (
        lambda rng: (found := jags_censored(rng)) | {"limit": np.where(found["is_cut"], found["limit"], -99)},
        f"{NORMAL} I(limit[i], )",
    ),
    "dround": (lambda rng: {"seen": rng.normal(M, S, N).round()}, f"{NORMAL}\n seen[i] ~ dround(y[i], 0)"),
    "missing values": (with_gaps, NORMAL),
}


@pytest.mark.parametrize("case", JAGS)
def test_jags_data_are_uniform(case):
    simulate, statements = JAGS[case]
    uv = upc.from_jags(JAGS_MODEL.format(statements), {"N": N} | simulate(np.random.default_rng(0)), DRAWS)
    assert_uniform(uv["y"])

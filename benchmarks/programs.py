"""A loop over observations in Stan and in JAGS, against the same u-values by hand.

Run with `python -m benchmarks.performance programs`.
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special, stats

import upc_widgets as upc
from benchmarks.workload import table

ROWS, DRAWS, GROUPS, REPEATS = 10_000, 1000, 50, 3

STAN = """
data {{ int N, G; vector[N] x; array[N] int g; array[N] {} y; }}
parameters {{ vector[G] a; real b; real<lower=0> s; }}
model {{
  a ~ normal(0, 1); b ~ normal(0, 1); s ~ exponential(1);
  {}
}}"""
JAGS = """model {{
  for (j in 1:G) {{ a[j] ~ dnorm(0, 1) }}
  b ~ dnorm(0, 1); s ~ dexp(1); tau <- 1 / s ^ 2
  for (i in 1:N) {{ {} }}
}}"""
MEAN = "a[g[i]] + b * x[i]"
PROGRAMS = {
    "Stan, normal, a loop of ~": STAN.format("real", f"for (i in 1:N) y[i] ~ normal({MEAN}, s);"),
    "Stan, normal, a loop that fills the mean": STAN.format(
        "real", f"vector[N] mu; for (i in 1:N) mu[i] = {MEAN}; y ~ normal(mu, s);"
    ),
    "Stan, normal, a loop with a branch": STAN.format(
        "real", f"for (i in 1:N) if (g[i]) y[i] ~ normal({MEAN}, s);"
    ),
    "Stan, normal, no loop": STAN.format("real", "y ~ normal(a[g] + b * x, s);"),
    "Stan, logistic, a loop of ~": STAN.format("int", f"for (i in 1:N) y[i] ~ bernoulli_logit({MEAN});"),
    "JAGS, normal": JAGS.format(f"mu[i] <- {MEAN}; y[i] ~ dnorm(mu[i], tau)"),
    "JAGS, logistic": JAGS.format(f"logit(p[i]) <- {MEAN}; y[i] ~ dbern(p[i])"),
}


def timed(make: Callable[[], upc.UValues]) -> tuple[float, np.ndarray]:
    """The least processor time, and the data's normal scores."""
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        z = make()["y"].z
        times.append(time.process_time() - start)
    return min(times), z


def by_hand(data: dict[str, np.ndarray], draws: dict[str, np.ndarray], is_binary: bool) -> upc.UValues:
    mean = draws["a"][:, data["g"] - 1] + draws["b"][:, None] * data["x"]
    law = stats.bernoulli(special.expit(mean)) if is_binary else stats.norm(mean, draws["s"][:, None])
    blocks = {
        name: upc.parameter(draws[name], stats.expon() if name == "s" else stats.norm()) for name in draws
    }
    covariates = {name: data[name] for name in ("x", "g")}
    return upc.UValues(blocks | {"y": upc.observed(data["y"], law, covariates=covariates)})


def main() -> None:
    rng = np.random.default_rng(0)
    draws = {
        "a": rng.normal(size=(DRAWS, GROUPS)),
        "b": rng.normal(size=DRAWS),
        "s": rng.uniform(1, 2, DRAWS),
    }
    x, g, y = rng.normal(size=ROWS), rng.integers(1, GROUPS + 1, ROWS), rng.normal(size=ROWS)
    rows = []
    for name, program in PROGRAMS.items():
        is_binary = "logistic" in name
        data = {"N": ROWS, "G": GROUPS, "x": x, "g": g, "y": (y > 0).astype(int) if is_binary else y}
        adapter = upc.from_stan if name.startswith("Stan") else upc.from_jags
        ours, z = timed(partial(adapter, program, data, draws))
        theirs, expected = timed(partial(by_hand, data, draws, is_binary))
        np.testing.assert_allclose(z, expected, atol=1e-4)
        rows.append([name, f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.1f}"])
    table([f"{DRAWS} draws of {ROWS:,} rows", "CPU seconds", "By hand", "Ratio"], rows)

"""A loop gives the same, whether its passes are run at once or one by one."""

import numpy as np
import pytest

import upc_widgets as upc
from upc_widgets.adapters.programs.running import _lanes

N = 12
RNG = np.random.default_rng(0)
DATA = {
    "N": N,
    "y": RNG.normal(size=N),
    "k": RNG.integers(1, 4, N),
    "X": RNG.normal(size=(N, 3)),
    "gappy": np.where(np.arange(N) % 5, RNG.normal(size=N), np.nan),
}
DRAWS = {"b": RNG.normal(size=(4, 3)), "e": RNG.normal(size=(4, N)), "z": RNG.integers(1, 4, (4, N))}
STAN = """
data {{ int N; vector[N] y; array[N] int k; matrix[N, 3] X; }}
parameters {{ vector[3] b; vector[N] e; }}
model {{ vector[N] m = e; array[N] int n; b ~ std_normal(); e ~ normal(0, 2); {} }}
"""
JAGS = """model {{
  for (j in 1:3) {{ b[j] ~ dnorm(0, 1) }}
  for (i in 1:N) {{ e[i] ~ dnorm(b[1], 1); z[i] ~ dcat(1:3) }}
  {}
}}"""
EACH = "for (i in 1:N)"


def outcome(quietly, adapter, program, draws):
    try:
        uv = quietly(adapter, program, DATA, draws)
    except upc.InputError as error:
        return str(error), {}
    return uv.notes, {name: (uv[name].z.round(4), list(uv[name].covariates)) for name in uv}


def assert_same_both_ways(monkeypatch, *arguments):
    at_once = outcome(*arguments)
    monkeypatch.setattr(_lanes, "LEAST_LANES", 10**9)
    np.testing.assert_equal(at_once, outcome(*arguments))


@pytest.mark.parametrize(
    "statements",
    [
        f"{EACH} y[i] ~ normal(b[k[i]] + X[i] * b + i, exp(X[i][2]));",
        f"{EACH} target += normal_lpdf(y[i] | dot_product(b, X[i, :]), 1 + k[i] / 2);",
        f"{EACH} {{ m[i] += X[i, 1:2] * b[2:]; m[i] *= 2; y[i] ~ normal(m[i], 1) T[-9, ]; }}",
        f"{EACH} {{ real t = k[i]; int h = k[i] %/% 2; n[i] = h; y[i] ~ normal(t / 2 + n[i], e[i] ^ 2); }}",
        f"{EACH} {{ m[i] = k[i]; y[i] ~ normal(m[i] / 2, exp(b[1])); }}",
        f"{EACH} {{ y[i] ~ normal(m[i], 1); m[i] = 2 * m[i]; }}",
        f"{EACH} m[i] = m[1] + y[i] * 0 + 1; k ~ poisson_log(m);",
        f"{EACH} m[i] = sum(m) / 9; y ~ normal(m, 1);",
        f"{EACH} m[k[i]] += 1; y ~ normal(m, 1);",
        f"{EACH} y[i] ~ normal(X[i, k[i]] * b[1], 1);",
        f"{EACH} y[k[i]] ~ normal(b[1], 1);",
        f"{EACH} exp(y[i]) ~ lognormal(b[1], 1);",
        f"{EACH} y[i] - m[i] ~ normal(0, 1);",
        f"{EACH} X[i] ~ normal(b, 1);",
        f"{EACH} y[i] ~ normal(y[i] * b[1], 1);",
        f"{EACH} y[i] ~ normal(unheard_of(m[i]), 1);",
        f"{EACH} y[i] ~ normal(m[i + 1], 1);",
        "for (i in 2:N) y[i] ~ normal(b[1] * y[i - 1], 1);",
        "for (i in 2:N) m[i] = m[i - 1] + e[i]; y ~ normal(m, 1);",
        f"for (j in 1:3) {EACH} X[i, j] ~ normal(b[j] * y[i], 1);",
        f"if (b[1] > 0) {EACH} m[i] = X[i, 1]; y ~ normal(m, 1);",
    ],
)
def test_stan(monkeypatch, quietly, statements):
    assert_same_both_ways(monkeypatch, quietly, upc.from_stan, STAN.format(statements), DRAWS)


CHAIN = " ".join(f"m{k + 1}[i] <- m{k}[i] / 2" for k in range(20))


@pytest.mark.parametrize(
    "statements",
    [
        f"{EACH} {{ y[i] ~ dnorm(m[i], t[i]); m[i] <- inprod(X[i, ], b) + i; log(t[i]) <- b[k[i]] }}",
        f"{EACH} {{ y[i] ~ dnorm(b[z[i]], 1) T(-9, ) }}",
        f"{EACH} {{ y[i] ~ dnorm(X[i, z[i]] + X[i, k[i]] + sum(X[i, ]), 1) }}",
        f"{EACH} {{ gappy[i] ~ dnorm(e[i], 1) }}",
        f"{EACH} {{ gappy[i] ~ dnorm(e[i], 1); y[i] ~ dnorm(gappy[i], 1) }}",
        f"{EACH} {{ y[i] ~ dnorm(m[i], 1) }} m[1] <- 0; for (i in 2:N) {{ m[i] <- m[i - 1] + e[i] }}",
        f"{EACH} {{ y[i] ~ dnorm(m20[i], 1); m0[i] <- e[i]; {CHAIN} }}",
        f"{EACH} {{ y[i] ~ dnorm(m[i], 1); m[i] <- b[1] }}",
        f"{EACH} {{ y[i] ~ dnorm(unheard_of(e[i]), 1) }}",
        f"{EACH} {{ y[i] ~ dnorm(e[i + 1], 1) }}",
        f"for (j in 1:3) {{ {EACH} {{ X[i, j] ~ dnorm(m[j, i], 1); m[j, i] <- b[j] * e[i] }} }}",
        "for (i in 2:N) { y[i] ~ dnorm(b[1] * y[i - 1], 1) }",
    ],
)
@pytest.mark.parametrize("monitored", [N, 9])
def test_jags(monkeypatch, quietly, statements, monitored):
    draws = DRAWS | {"e": DRAWS["e"][:, :monitored]}
    assert_same_both_ways(monkeypatch, quietly, upc.from_jags, JAGS.format(statements), draws)

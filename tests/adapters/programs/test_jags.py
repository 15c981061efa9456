"""Models that JAGS really samples, against its own values and against u-values made by hand."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import upc_widgets as upc
from upc_widgets.examples._cohort import predictors, smoking_data
from upc_widgets.examples._person_effects import RATE
from upc_widgets.examples._smoking import from_draws

SHARED = Path(__file__).parents[4] / "shared" / "data"

PARAMETERS = """
x ~ dunif(-1, 1); a ~ dunif(0.5, 3); b ~ dunif(0.5, 3); p ~ dunif(0.1, 0.9)
for (i in 1:3) { v[i] ~ dunif(0.1, 1); for (j in 1:2) { M[i, j] ~ dunif(-1, 1) } }
S <- M %*% t(M) + a * E
"""
SAMPLED = "x a b p v M"
EXPRESSIONS = """
    abs(x); sin(x); arccos(x); atanh(x); exp(x); log(a); sqrt(a); pow(a, x); a ^ b; a ** b; -a ^ 2; 2 ^ b ^ p;
    logit(p); ilogit(x); probit(p); phi(x); cloglog(p); icloglog(x); loggam(a); logfact(a); round(3 * x);
    trunc(3 * x); step(x); equals(round(a), 1); ifelse(x > 0, a, b);
    x > 0 && a > 1; x > 0 || a > 1; 7 / 2; a - b - x;
    sum(v); sum(a, v); prod(v); mean(M); sd(v); max(v); min(a, b, x); inprod(v, M[, 1]); length(v);
    logdet(S); v %*% S %*% v; inprod(inverse(S), E); inprod(sort(v), 1:3); inprod(rank(v), 1:3);
    inprod(order(v), 1:3); inprod(c(M, x), 1:7); inprod(rep(v, 2), 1:6); inprod(rep(v, 1:3), 1:6);
    inprod(dim(M), 1:2); sum(1:3 * 2);
    interp.lin(x, c(-0.5, 0, 0.5), v); v[trunc(a) + 1]; sum(M[trunc(a) + 1, ]); sum(v[c(1, 1, 3)]);
    dinterval(p, sort(v)); dround(a, 1); pnorm(x, p, a); dgamma(p, a, b); logdensity.pois(2, a)
"""
CONTINUOUS = {
    "norm": "x, a",
    "t": "x, a, b",
    "lnorm": "x, a",
    "logis": "x, a",
    "dexp": "x, a",
    "beta": "a, b",
    "exp": "a",
    "gamma": "a, b",
    "chisqr": "a",
    "nchisqr": "a, b",
    "f": "a, b",
    "gen.gamma": "a, b, 1 + p",
    "weib": "a, b",
    "par": "a, p / 2",
}


def test_each_function_gives_jags_value(jags):
    texts = [text.strip() for text in EXPRESSIONS.split(";")]
    lines = [f"r[{k + 1}] <- {text}" for k, text in enumerate(texts)]
    model = "\n".join(
        ["model {", PARAMETERS, *lines, f"for (k in 1:{len(texts)}) {{ y[k] ~ dnorm(r[k], 1e-8) }} }}"]
    )
    data = {"E": np.eye(3), "y": np.zeros(len(texts))}
    fit = jags(model, data, f"{SAMPLED} r")
    ours, theirs = -1e4 * upc.from_jags(model, data, fit)["y"].z, upc.read_draws(fit)["r"]
    is_same = np.isclose(ours, theirs, rtol=1e-4, atol=1e-4).all(axis=0)
    assert [text for text, same in zip(texts, is_same, strict=True) if not same] == []


def test_u_values_are_jags_distribution_functions(jags, checked):
    lines = [f"y.{n} ~ d{n}({given}); u.{n} <- p{n}(y.{n}, {given})" for n, given in CONTINUOUS.items()]
    model = "\n".join(["model {", PARAMETERS, *lines, "}"])
    data = {"E": np.eye(3)} | {f"y.{name}": 0.7 for name in CONTINUOUS}
    draws = dict(
        upc.read_draws(jags(model, data, " ".join([SAMPLED, "deviance", *(f"u.{n}" for n in CONTINUOUS)])))
    )
    uv = checked(upc.from_jags, model, data, draws, "deviance")
    for name in CONTINUOUS:
        np.testing.assert_allclose(uv[f"y.{name}"].u[:, 0], draws[f"u.{name}"], atol=1e-4, err_msg=name)


@pytest.mark.parametrize(
    "statements",
    [
        "k[1] ~ dbin(p, 4); k[2] ~ dpois(a); k[3] ~ dnegbin(p, a); z[1] ~ dbern(p); z[2] ~ dbern(v[1])",
        "for (i in 1:3) { k[i] ~ dcat(v) } z ~ dmulti(v, 2); r ~ ddirch(v)",
        "for (i in 1:3) { k[i] ~ dbetabin(a, b, 4); r[i] ~ dnormmix(M[, 1], v, v) }",
        "r ~ dmnorm(v, S); z[1] ~ dunif(-a, 1 + b)",
        "r ~ dmnorm.vcov(v, S)",
        "r ~ dmt(v, S, 2 + b)",
        "for (i in 1:3) { r[i] ~ dnorm(x, a) T(0, 1); k[i] ~ dpois(b) T(1, 4) }",
        "for (i in 1:3) "
        "{ cloglog(q[i]) <- x * r[i]; z[i] ~ dbern(q[i]); log(m[i]) = q[i]; k[i] ~ dpois(m[i]) }",
    ],
)
def test_other_forms_have_jags_deviance(jags, checked, statements):
    model = f"model {{ {PARAMETERS} {statements} }}"
    data = {"E": np.eye(3), "k": [1, 3, 2], "z": [1, 0, 1], "r": [0.25, 0.625, 0.125]}
    draws = dict(upc.read_draws(jags(model, data, f"{SAMPLED} deviance")))
    uv = checked(upc.from_jags, model, data, draws, "deviance")
    assert not [note for note in uv.notes if note.startswith("Skipped")]


def assert_same(ours, theirs):
    assert set(ours) == set(theirs)
    for name in theirs:
        np.testing.assert_allclose(ours[name].z, theirs[name].z, atol=1e-3, err_msg=name)


def test_growth_curves_with_a_gap(jags):
    model = """
    var mu[N, T];
    data { for (j in 1:T) { centred[j] <- age[j] - mean(age) } }
    model {
      for (i in 1:N) {
        for (j in 1:T) { Y[i, j] ~ dnorm(mu[i, j], tau.c); mu[i, j] <- alpha[i] + beta * centred[j] }
        alpha[i] ~ dnorm(level, 1 / (sigma * sigma))
      }
      level ~ dnorm(0, 1.0E-2); beta ~ dt(0, 4, 3); tau.c ~ dgamma(2, 0.5); sigma ~ dunif(0, 10)
      next.alpha ~ dnorm(level, 1 / (sigma * sigma))
    }"""
    rng, age = np.random.default_rng(0), np.array([1.0, 2, 4, 8])
    y = rng.normal(size=(6, 1)) + age / 2 + rng.normal(size=(6, 4))
    y[2, 1] = np.nan
    data = {"N": 6, "T": 4, "Y": y, "age": age}
    fit = jags(model, data, "alpha level beta tau.c sigma deviance", draws=200, thin=5)
    draws, uv = upc.read_draws(fit), upc.from_jags(model, data, fit)
    mean = draws["alpha"][..., None] + draws["beta"][:, None, None] * (age - age.mean())
    by_hand = {
        "alpha": upc.parameter(draws["alpha"], stats.norm(draws["level"][:, None], draws["sigma"][:, None])),
        "level": upc.parameter(draws["level"], stats.norm(0, 10)),
        "beta": upc.parameter(draws["beta"], stats.t(3, 0, 0.5)),
        "tau.c": upc.parameter(draws["tau.c"], stats.gamma(2, scale=2)),
        "sigma": upc.parameter(draws["sigma"], stats.uniform(0, 10)),
        "Y": upc.observed(y, stats.norm(mean, draws["tau.c"][:, None, None] ** -0.5)),
    }
    assert_same(uv, upc.UValues(by_hand))
    assert "age" in uv["Y"].covariates


def test_survival_with_censoring_and_latent_groups(jags):
    model = """model {
      for (i in 1:N) {
        is.censored[i] ~ dinterval(t[i], limit[i])
        t[i] ~ dweib(shape, rate[group[i]])
        group[i] ~ dcat(c(0.3, 0.7))
      }
      shape ~ dgamma(4, 2); for (k in 1:2) { rate[k] ~ dexp(k) }
    }"""
    rng = np.random.default_rng(0)
    t, limit = rng.weibull(2, 30), rng.uniform(0.5, 2, 30)
    data = {"N": 30, "t": np.where(t > limit, np.nan, t), "limit": limit, "is.censored": t > limit}
    fit = jags(
        model, data, "shape rate group deviance", inits={"t": np.where(t > limit, limit + 0.1, np.nan)}
    )
    draws, uv = upc.read_draws(fit), upc.from_jags(model, data, fit)
    shape, group = draws["shape"][:, None], draws["group"].astype(int) - 1
    law = stats.weibull_min(shape, scale=np.take_along_axis(draws["rate"], group, 1) ** (-1 / shape))
    by_hand = {
        "shape": upc.parameter(draws["shape"], stats.gamma(4, scale=0.5)),
        "rate": upc.parameter(draws["rate"], stats.expon(scale=[1, 0.5])),
        "group": upc.parameter(group, stats.bernoulli(0.7)),
        "t": upc.censored(np.minimum(t, limit), np.where(t > limit, np.inf, t), law),
    }
    assert_same(uv, upc.UValues(by_hand))


PEOPLE = "for (j in 1:P) { alpha[j] ~ dnorm(mu, 1 / 25) }\nmu ~ dnorm(0, 1 / 25)"
KINDS_OF_PEOPLE = """
for (j in 1:P) { z[j] ~ dbern(pi); alpha[j] ~ dnorm(mu[z[j] + 1], tau[z[j] + 1]) }
for (k in 1:2) { mu[k] ~ dnorm(0, 1 / 25); tau[k] ~ dexp(RATE) }
pi ~ dunif(0, 1)
"""
ANSWERS = "for (i in 1:N) { y[i] ~ dbern(ilogit(alpha[person[i]])) }"
WITH_PREDICTORS = """
for (i in 1:N) { y[i] ~ dbern(p[i]); logit(p[i]) <- alpha[person[i]] + inprod(X[i, ], beta) }
for (k in 1:2) { beta[k] ~ dnorm(0, 1 / 25) }
"""
SMOKING = {1: (PEOPLE, ANSWERS), 2: (PEOPLE, WITH_PREDICTORS), 3: (KINDS_OF_PEOPLE, WITH_PREDICTORS)}


@pytest.mark.skipif(not (SHARED / "smoking.txt").exists(), reason="the paper's data are absent")
@pytest.mark.parametrize("number", SMOKING)
def test_the_smoking_models_match_the_examples(number):
    frame = smoking_data(SHARED / "smoking.txt")
    with np.load(SHARED / f"smoking_model{number}.npz") as saved:
        draws = {name: saved[name][::20] for name in saved}
    person = np.unique(frame["newid"], return_inverse=True)[1] + 1
    data = {
        "N": len(frame),
        "P": person.max(),
        "y": frame["smkreg"],
        "person": person,
        "X": predictors(frame),
    }
    uv = upc.from_jags("model {\n" + "\n".join(SMOKING[number]) + "\n}", data | {"RATE": RATE}, draws)
    assert_same(uv, from_draws(frame, draws, 0))

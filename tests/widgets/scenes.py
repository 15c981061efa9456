"""A model with every kind of block and covariate, and a check of every kind for it."""

import numpy as np
import pandas as pd
from scipy import stats

import upc_widgets as upc
from upc_widgets.checks._cycle import Cycle

# Short enough to be shown whole everywhere: with a part left out, markup would be harmless anyway.
HOSTILE = ["<img src onerror=js=1>", "a.b[0]", 'it\'s "x" \\ $a$', "</script>"]


def rich(slope=0.0, n=480, draws=60):
    """The data depend on age and sex, and the model has only as much of that as `slope` says."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "age": rng.uniform(20, 80, n).round(1),
            "sex": rng.choice(["F", "M"], n),
            "site": rng.choice(list("abcdef"), n),
            "smoker": rng.random(n) < 0.3,
            "wave": np.arange(n) // 40 % 6 + 1,
            "day": pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(366, size=n), "D"),
            "income": np.where(rng.random(n) < 0.1, np.nan, rng.gamma(4, 9000, n)),
            "person": np.arange(n) % 40,
            "east": rng.random(n),
            "north": rng.random(n),
        }
    )
    signal = 1.6 * frame["age"].between(40, 55) + 0.45 * (frame["sex"] == "M") - 0.62
    y, mu = rng.normal(signal, 0.8), rng.normal(0, n**-0.5, draws)
    people = {"person": np.arange(40)}
    blocks = {
        "mu": upc.parameter(mu, stats.norm()),
        "effect": upc.parameter(rng.normal(size=(draws, 40)), stats.norm(), covariates=people),
        "y": upc.observed(y, stats.norm(mu[:, None] + slope * signal.to_numpy()), covariates=frame),
    }
    return upc.UValues(blocks)


def counts(n=400, draws=60):
    """A Poisson model, right about the dose, of counts that vary too much and differ between wards."""
    rng = np.random.default_rng(2)
    frame = pd.DataFrame(
        {
            "dose": rng.uniform(0, 2, n).round(2),
            "ward": rng.choice(["east", "north", "west"], n),
            "day": pd.Timestamp("2023-01-01") + pd.to_timedelta(np.arange(n) * 2, "D"),
            "income": rng.lognormal(10, 1, n).round(),
        }
    ).set_axis([f"case {i}" for i in range(n)])
    shape = np.exp(0.5 * frame["dose"].to_numpy())
    frame["visits"] = rng.poisson(
        3 * shape * np.where(frame["ward"] == "west", 2, 1) * rng.gamma(4, 1 / 4, n)
    )
    rate = rng.gamma(frame["visits"].sum(), 1 / shape.sum(), (draws, 1))
    return upc.UValues({"y": upc.observed(frame["visits"], stats.poisson(rate * shape), covariates=frame)})


def simulate(rng):
    return upc.UValues({"y": upc.precomputed(rng.random((60, 480)))}, seed=rng)


def hostile():
    rng = np.random.default_rng(1)
    columns = {name: rng.normal(size=200) for name in HOSTILE[1:]} | {HOSTILE[0]: rng.choice(HOSTILE, 200)}
    return upc.UValues({HOSTILE[2]: upc.precomputed(rng.random((20, 200)), covariates=columns)})


def above_half(u):
    return stats.binomtest(int(np.sum(u > 0.5)), u.size).pvalue


EVERY_KIND = [
    upc.Extreme("mu"),
    upc.Extreme(("mu", "effect", "y")),
    upc.Uniformity("y", test="cramer_von_mises", where={"site": ["a", "b"], "age": slice(None, 50.25)}),
    upc.Uniformity(("mu", "effect"), test=above_half),
    upc.Dependence("y", "day", test="spearman", aspect="spread"),
    upc.Dependence("y", "person", test="kruskal_wallis"),
    upc.Dependence("y", ("age", "sex")),
    upc.Dependence("y", ("smoker", "site", "sex")),
    upc.Contrast("y", {"age": slice(40.123, 55), "wave": [1, 4], "smoker": False}),
    upc.Contrast("y", {"income": None, "day": slice("2024-03", None)}, test="kolmogorov_smirnov"),
    upc.Contrast("y", {"site": "a"}, where={"sex": "F"}),
    upc.Lag("y", 3, order="wave", within="person", aspect="spread"),
    upc.Between("y", "effect", on="person", test="spearman"),
    upc.Scan("y", "age"),
    upc.Scan("y", "site"),
    upc.Scan("y", "day"),
    Cycle("y", "day", "month", aspect="spread"),
    upc.Spatial("y", ("east", "north"), neighbors=5),
]

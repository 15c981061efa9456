"""What a release promises, as plain values that can be written down and compared.

`python -m tests.promises.released` records them in a new folder, named for the current commit. Folders
that are already there are never rewritten.
"""

import inspect
import json
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import upc_widgets as upc

HERE = Path(__file__).parent
MODULES = ("distributions", "examples", "plots")
# Only the package makes these, so their constructors are its own business.
MADE_FOR_USERS = ("Check", "Reference", "Report", "Result")


def parameters(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
        if p.name != "self"
    ]


def signatures():
    """Each public name, with its parameters if it can be called."""
    found = {}
    for prefix, module in {"": upc, **{f"{m}.": getattr(upc, m) for m in MODULES}}.items():
        for name in module.__all__:
            value = getattr(module, name)
            if not inspect.isclass(value):
                found[prefix + name] = parameters(value) if callable(value) else None
            elif name in MADE_FOR_USERS or issubclass(value, Exception):
                found[prefix + name] = None
            else:
                found[prefix + name] = parameters(value.__init__)
    for label, instance in instances().items():
        for name in dir(instance):
            # Ipywidgets gives a widget many more, which are not ours to promise.
            if not name.startswith("_") and (label != "Explorer" or name in vars(upc.Explorer)):
                value = getattr(instance, name)
                own = inspect.ismethod(value) and value.__module__.startswith("upc_widgets")
                found[f"{label}.{name}"] = parameters(value) if own else None
    return found


def instances():
    uv, d = fit(), upc.distributions
    budget = upc.AlphaSpending(0.1, 2)
    report = budget.report(uv, [upc.Extreme("mu")])
    others = [
        *(uv, uv["y"], report, report.results[0], budget, budget.history[0], upc.AlphaInvesting()),
        *(upc.explore(uv), upc.null_reference(simulate, 2, progress=False)),
        *(d.Categorical([1]), d.Dirichlet([1]), d.Multinomial(1, [1]), d.MultivariateNormal([0], [[1]])),
        *(d.Hurdle(0, stats.norm()), d.ZeroInflated(0, stats.norm()), d.Truncated(stats.norm())),
        d.Mixture([1], [stats.norm()]),
    ]
    return {type(one).__name__: one for one in [*others, *CHECKS]}


def fit(seed=0, n=90, draws=12):
    # NumPy promises that this older generator's numbers will never change.
    rng = np.random.RandomState(seed)
    frame = pd.DataFrame(
        {
            "x": rng.normal(size=n),
            "north": rng.normal(size=n),
            "sex": rng.choice(["F", "M"], n),
            "site": rng.choice(list("abcd"), n),
            "person": np.arange(n) % 15,
            "day": pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.randint(60, size=n), "D"),
        }
    )
    mu, effect = rng.normal(0, 0.1, (draws, 1)), rng.normal(size=(draws, 15))
    y, counts, time = rng.normal(0.4 * frame["x"]), rng.poisson(2.5, n), rng.exponential(size=n)
    blocks = {
        "mu": upc.parameter(mu[:, 0], stats.norm()),
        "effect": upc.parameter(effect, stats.norm(), covariates={"person": np.arange(15)}),
        "y": upc.observed(y, stats.norm(mu, 1), covariates=frame),
        "counts": upc.observed(
            counts, upc.distributions.ZeroInflated(0.1, stats.poisson(2 + mu)), covariates=frame
        ),
        "time": upc.censored(
            np.minimum(time, 1), np.where(time > 1, np.inf, time), stats.expon(0, 1 + mu), covariates=frame
        ),
    }
    return upc.UValues(blocks, seed=seed)


def simulate(rng):
    return fit(int(rng.bit_generator.random_raw() % 2**31), n=30, draws=4)


SHAPE_TESTS = ("anderson_darling", "kolmogorov_smirnov", "cramer_von_mises", "location", "dispersion")
CHECKS = [
    upc.Extreme("mu"),
    upc.Extreme(("effect", "y")),
    *(upc.Uniformity(block, test=test) for block in ("y", "counts", "time") for test in SHAPE_TESTS),
    upc.Uniformity(("mu", "effect")),
    *(
        upc.Dependence(block, on, aspect=aspect)
        for block in ("y", "counts")
        for on in ("x", "sex", "site", "day", "person", "index", ("x", "sex"))
        for aspect in ("level", "spread")
    ),
    upc.Dependence("time", "x", test="spearman", where={"site": ["a", "b"]}),
    upc.Contrast("y", {"x": slice(0, None)}),
    upc.Contrast("counts", {"day": slice("2024-02", None)}, test="kolmogorov_smirnov", aspect="spread"),
    upc.Lag("y"),
    upc.Lag("counts", 2, order="day", within="sex", test="spearman", aspect="spread"),
    upc.Between("y", "counts"),
    upc.Between("y", "effect", on="person", test="spearman"),
    upc.Scan("y", "x"),
    upc.Scan("y", "day"),
    upc.Spatial("y", ("x", "north"), neighbors=4),
]
# The cache's two kinds of file: the results of given checks, and whole u-values.
CACHED = [[upc.Uniformity("y"), upc.Dependence("counts", "x"), upc.Contrast("y", {"sex": "F"})], None]


def numbers():
    uv = fit()
    found = {}
    for check in CHECKS:
        result = upc.run(uv, check)
        combined = [upc.run(uv, check, combine=method).p for method in ("harmonic", "exchangeable")]
        found[repr(check)] = {
            "test": result.test,
            "n": result.n,
            "verdict": result.verdict,
            "p": [result.p, result.p_bound, *combined, *result.p_draws[:3]],
        }
    return found


def calibrated(simulate, cache):
    """Calibrated p-values, which use every simulation in the cache."""
    uv, found = fit(n=30, draws=4), []
    for checks in CACHED:
        reference = upc.null_reference(simulate, 4, checks=checks, seed=3, cache=cache, progress=False)
        found.append([upc.run(uv, check, reference=reference).p_calibrated for check in CACHED[0]])
    return found


if __name__ == "__main__":
    folder = HERE / subprocess.check_output(["git", "rev-parse", "--short", "HEAD"], text=True).strip()
    folder.mkdir()
    defaults = [repr(check) for check in upc.default_checks(fit())]
    for name, values in {
        "signatures": signatures(),
        "numbers": numbers(),
        "others": {"defaults": defaults, "calibrated": calibrated(simulate, folder / "cache")},
    }.items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in values.items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")

"""True models whose frames hold columns made from the outcome, beside honest ones."""

import numpy as np
import pandas as pd
from scipy import special, stats

import upc_widgets as upc


def left_out(uv):
    """The covariates on which the default list has no check."""
    tested = {check.on for check in upc.default_checks(uv) if isinstance(check, upc.Dependence)}
    return set(uv["y"].covariates) - tested - {"index"}


def of(y, law, **columns):
    two_draws = upc.parameter([0.1, -0.2], stats.norm())
    return upc.UValues({"mu": two_draws, "y": upc.observed(y, law, covariates=columns)})


def counts(rng, n, x):
    hours = rng.uniform(1, 10, n).round(rng.choice([1, 15]))
    law = stats.poisson(hours * np.exp(0.3 * x) * rng.choice([0.5, 3, 40]))
    return law, hours, lambda y: [y / hours, y * hours, y + hours, hours - y]


def successes(rng, n, x):
    trials = rng.integers(8, rng.choice([14, 60, 500]), n)
    law = stats.binom(trials, special.expit(0.3 * x - rng.uniform(0, 1)))
    return law, trials, lambda y: [y / trials, trials - y, 1 - y / trials]


def follow_up(rng, n, x):
    baseline = rng.normal(100, 12, n).round(rng.choice([0, 2, 15]))
    law = stats.norm(100 + rng.uniform(0.3, 1) * (baseline - 100) + x, rng.choice([3, 8]))
    formulas = [
        lambda y: y - baseline,
        lambda y: (y + baseline) / 2,
        lambda y: y / baseline - 1,
        lambda y: baseline / y,
    ]
    return law, baseline, lambda y: [formula(y) for formula in formulas]


def prices(rng, n, x):
    area = rng.lognormal(4, 0.5, n)
    law = stats.lognorm(0.3, scale=area**0.8 * np.exp(0.2 * x))
    return law, area, lambda y: [y / area, area / y, y * area, np.log(y / area), y / area**2]


def as_written(rng, values):
    """Scaled, and perhaps rounded to between a 5th and a 5000th of its spread, or to significant digits."""
    values = values * rng.choice([1, 1, 100, -1, 2.54, 1e-3])
    how = rng.integers(5)
    if how == 0:
        return values.astype(np.float32)
    if how == 1:
        return np.array([float(f"{value:.{4}g}") for value in values])
    return values if how == 2 else values.round(int(np.ceil(-np.log10(values.std() / 5))) + rng.integers(3))


def with_derived(seed):
    """U-values, and the name of the one derived column. Neither names nor order give it away."""
    rng = np.random.default_rng(seed)
    n = rng.choice([60, 200, 3000])
    x = rng.normal(size=n)
    law, partner, formulas = rng.choice([counts, successes, follow_up, prices])(rng, n, x)
    y = law.rvs(random_state=rng)
    made = formulas(y)
    derived = as_written(rng, made[rng.integers(len(made))] * 1.0)
    derived = np.where(rng.random(n) < rng.choice([0, 0.2]), np.nan, derived)
    names = rng.permutation(list("abcd"))
    frame = pd.DataFrame(dict(zip(names, [derived, partner, x, rng.integers(5, size=n)], strict=True)))
    return of(y, law, **frame.sort_index(axis=1)), str(names[0])


def with_strong_predictors(seed):
    """The outcome is nearly a formula of two columns, with R² from 0.99 to 0.999999."""
    rng = np.random.default_rng(seed)
    n = rng.choice([60, 200, 3000])
    a, b = rng.uniform(10, 50, (2, n)).round(rng.choice([0, 1, 3, 15]))
    group = rng.integers(3, size=n)
    mean = [a + b, a - b, a * b, a / b, 2 * a + 0.3 * b, a + 5 * group, b + 30 * (group == 1)][
        rng.integers(7)
    ]
    law = stats.norm(mean, mean.std() * 10 ** rng.uniform(-3, -1))
    return of(
        law.rvs(random_state=rng), law, a=a, b=b, group=group, treated=group == 1, near=a + rng.normal(size=n)
    )

"""The promise itself: on a true model, p-values are uniform and misfits are rare.

Every comparison is an exact one-sided binomial test. They share one error budget, split evenly, so that
correct code fails this file for at most 1 choice of seeds in 100.
"""

import functools
import zlib
from typing import NamedTuple

import numpy as np
import pytest
from scipy import special, stats

import upc_widgets as upc

ASPECTS = ("level", "spread")
PAIR_TESTS = ("hoeffding", "spearman")
LEVELS = (0.001, 0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9)
SIZES = (5, 6, 9, 14, 30, 66, 200, 1000)
# Fewer would have little power. That makes larger blocks too slow, so benchmarks/large_blocks.py has those.
DRAWS = 20_000
# Hoeffding's table for independent pairs stands in for longer lags and for lags within groups. It may be
# conservative by this factor.
STAND_IN = 1.7


class Case(NamedTuple):
    n: int
    check: upc.Check
    # U-values are rounded to this many distinct values.
    distinct: int | None = None
    # How many times too large a p-value may be.
    slack: float = 1.0

    def __str__(self):
        return f"n={self.n}{f', {self.distinct} values' if self.distinct else ''}: {self.check!r}"


def generator(*words):
    return np.random.default_rng(zlib.crc32(repr(words).encode()))


def covariates(n, rng):
    row = np.arange(n)
    return {
        "x": rng.normal(size=n),
        "north": rng.normal(size=n),
        # Sorted, as in a real file, so that breaking ties by row order would show.
        "tied": row * 4 // n,
        "mostly_zero": np.maximum(row - (n - max(3, n // 10)) + 1, 0),
        "half": row < n // 2,
        "tenth": row < max(2, n // 10),
        "one": row == 0,
        # Groups of 1, 2, 4, 8, ... rows.
        "unequal": np.log2(row + 1).astype(int),
        "pair": row // 2,
        "third": row % 3,
        "gappy": np.where(row % 5 == 0, np.nan, rng.normal(size=n)),
        "column": row % round(n**0.5),
        "line": row // round(n**0.5),
    }


@functools.lru_cache(maxsize=1)
def uniform_input(n, distinct):
    return uniform_blocks(n, distinct, DRAWS, generator(n, distinct))


def uniform_blocks(n, distinct, draws, rng):

    def block(size, **options):
        u = rng.uniform(size=(draws, size))
        return upc.precomputed((np.floor(u * distinct) + 0.5) / distinct if distinct else u, **options)

    blocks = {
        "y": block(n, covariates=covariates(n, rng)),
        "other": block(n),
        "pairs": block((n + 1) // 2, role="parameter", covariates={"pair": rng.permutation((n + 1) // 2)}),
        "thirds": block(3, role="parameter", covariates={"third": [2, 0, 1]}),
    }
    return upc.UValues(blocks, seed=rng)


def checks_of_values(n):
    """Those that use the u-values themselves, so that rounding them would be a real misfit."""
    yield from (upc.Extreme("y"), upc.Extreme(("y", "pairs")), upc.Extreme("y", where={"one": True}))
    for test in ("anderson_darling", "kolmogorov_smirnov", "cramer_von_mises", "location", "dispersion"):
        yield upc.Uniformity("y", test=test)
    yield from (upc.Uniformity(("y", "pairs")), upc.Uniformity("y", where={"half": False}))
    yield from (upc.Scan("y", on) for on in ("x", "tied", "unequal", "mostly_zero"))
    yield upc.Spatial("y", ("x", "north"), neighbors=min(8, n // 2))
    yield upc.Spatial("y", ("column", "line"), neighbors=min(4, n // 2))
    yield upc.Spatial("y", ("tied", "third"), neighbors=1)


def checks_of_ranks(n):
    for aspect in ASPECTS:
        for on in ("x", "tied", "mostly_zero", "half", *["gappy"] * (n > 6)):
            yield from (upc.Dependence("y", on, test=test, aspect=aspect) for test in PAIR_TESTS)
        for on in ("half", "tenth", "one"):
            yield upc.Dependence("y", on, test="mann_whitney", aspect=aspect)
            yield upc.Contrast("y", {on: True}, test="kolmogorov_smirnov", aspect=aspect)
        for on in ("tied", "unequal", "pair", "tenth", *[("x", "half")] * (n > 8)):
            yield upc.Dependence("y", on, test="kruskal_wallis", aspect=aspect)
        yield upc.Dependence("y", "index", aspect=aspect)
        yield upc.Contrast("y", {"tied": slice(1, 2)}, aspect=aspect, where={"one": False})
        for test in PAIR_TESTS:
            lag = functools.partial(upc.Lag, "y", test=test, aspect=aspect)
            yield from [lag(), lag(order="tied")] * (n > 5)
            yield from [lag(2), lag(within="third")] * (n > 8)
            yield from [lag(within="pair"), lag(2, order="x", within="half")] * (n > 9)
    for test in PAIR_TESTS:
        yield upc.Between("y", "other", test=test)
        yield upc.Between("y", "pairs", on="pair", test=test)
        yield upc.Between("y", "thirds", on="third", test=test)


def slack(check, distinct):
    if distinct and check.test == "kolmogorov_smirnov":
        # Ties can only shorten the gap between two ECDFs, and by any amount.
        return np.inf
    if isinstance(check, upc.Lag) and check.test == "hoeffding" and (check.lag > 1 or check.within):
        return STAND_IN
    return 1.0


def cases():
    for n in SIZES:
        yield from (Case(n, check) for check in checks_of_values(n))
        yield from (Case(n, check, None, slack(check, None)) for check in checks_of_ranks(n))
    for n, distinct in ((9, 3), (30, 4), (200, 2), (600, 10)):
        yield from (Case(n, check, distinct, slack(check, distinct)) for check in checks_of_ranks(n))


CASES = list(cases())
# Two sides at each level of each case, and an allowance for the tests on fitted models below.
THRESHOLD = 0.01 / (2 * len(LEVELS) * len(CASES) + 200)


def too_many(count, total, rate):
    return stats.binom.sf(count - 1, total, rate) < THRESHOLD


def too_few(count, total, rate):
    return stats.binom.cdf(count, total, rate) < THRESHOLD


def departures(p, slack=1.0):
    """The levels at which the p-values are not uniform, in words."""
    found = []
    # A discrete test's largest p-value is set below 1 on purpose, so levels from there up prove nothing.
    for level in (level for level in LEVELS if level < p.max()):
        below = p[p <= level]
        # A discrete p-value is uniform only at the values that it can take.
        attained = below.max() if below.size else 0.0
        if too_many(below.size, p.size, level) or too_few(below.size, p.size, attained / slack):
            found.append(
                f"{below.size / p.size:.4f} of {p.size} are at most {level} (largest: {attained:.4f})"
            )
    return found


# With few rows, these nulls are too large to enumerate and too small for their approximations to be close.
ROUGH = [
    "n=9: Lag('y', lag=2)",
    "n=9: Lag('y', lag=2, test='spearman')",
    "n=9: Lag('y', within='third', test='spearman')",
    "n=9: Lag('y', lag=2, aspect='spread')",
    "n=9: Lag('y', lag=2, test='spearman', aspect='spread')",
    "n=9: Lag('y', within='third', test='spearman', aspect='spread')",
    "n=14: Dependence('y', 'pair', test='kruskal_wallis')",
    "n=14: Dependence('y', ('x', 'half'), test='kruskal_wallis')",
    "n=14: Lag('y', lag=2)",
    "n=14: Lag('y', within='third')",
    "n=14: Dependence('y', 'pair', test='kruskal_wallis', aspect='spread')",
    "n=14: Dependence('y', ('x', 'half'), test='kruskal_wallis', aspect='spread')",
    "n=14: Lag('y', lag=2, aspect='spread')",
    "n=14: Lag('y', within='third', aspect='spread')",
    "n=14: Lag('y', lag=2, order='x', within='half', aspect='spread')",
    "n=30: Dependence('y', 'unequal', test='kruskal_wallis')",
    "n=30: Lag('y', lag=2, order='x', within='half')",
    "n=30: Dependence('y', 'unequal', test='kruskal_wallis', aspect='spread')",
    "n=30: Lag('y', lag=2, aspect='spread')",
    "n=30: Lag('y', lag=2, order='x', within='half', aspect='spread')",
    "n=9, 3 values: Lag('y', lag=2)",
    "n=9, 3 values: Lag('y', test='spearman')",
    "n=9, 3 values: Lag('y', order='tied', test='spearman')",
    "n=9, 3 values: Lag('y', lag=2, test='spearman')",
    "n=9, 3 values: Lag('y', within='third', test='spearman')",
    "n=9, 3 values: Lag('y', lag=2, aspect='spread')",
    "n=9, 3 values: Lag('y', within='third', test='spearman', aspect='spread')",
    "n=30, 4 values: Dependence('y', 'unequal', test='kruskal_wallis')",
    "n=30, 4 values: Lag('y', lag=2)",
    "n=30, 4 values: Dependence('y', 'unequal', test='kruskal_wallis', aspect='spread')",
    "n=30, 4 values: Lag('y', lag=2, aspect='spread')",
]


class NotUniformError(AssertionError):
    """The only way in which a rough case may fail."""


EXPECTED = pytest.mark.xfail(reason="valid, but not uniform", raises=NotUniformError, strict=True)


def test_every_expected_failure_is_a_case():
    assert set(ROUGH) <= set(map(str, CASES))


@pytest.mark.parametrize(
    "case", [pytest.param(case, id=str(case), marks=[EXPECTED] * (str(case) in ROUGH)) for case in CASES]
)
def test_single_draw_p_values_are_uniform(case):
    p = upc.run(uniform_input(case.n, case.distinct), case.check).p_draws
    assert p.min() > 0
    assert p.max() <= 1
    # A test that never gave a small p-value would have no departures.
    assert p.min() <= 0.5 or case.slack == np.inf
    # Even a rough case is valid at the levels that decide anything, and within 10% at the others.
    if str(case) in ROUGH:
        rates = {level: level if level <= 0.25 else min(1.1 * level, 1) for level in LEVELS}
        assert [level for level, rate in rates.items() if too_many(np.sum(p <= level), p.size, rate)] == []
    if found := departures(p, case.slack):
        raise NotUniformError("; ".join(found))


@pytest.mark.parametrize(
    "check",
    [
        upc.Dependence("y", "x"),
        upc.Lag("y"),
        upc.Uniformity("y"),
        upc.Uniformity("y", test="cramer_von_mises"),
    ],
    ids=str,
)
@pytest.mark.parametrize("n", [70, 140])
def test_interpolated_tables_give_their_share_of_p_values_near_one(n, check):
    """In the Cauchy combination these offset the small ones, so a shortage of them causes false alarms."""
    p = upc.run(uniform_input(n, None), check).p_draws
    assert not too_few(np.sum(p > 0.99), p.size, 0.01)
    assert not too_many(np.sum(p > 0.99), p.size, 0.01)


@pytest.mark.parametrize("power", [0.9, 1.1])
def test_slightly_wrong_p_values_would_be_caught(power):
    p = generator("distorted").uniform(size=20_000)
    assert departures(p) == []
    assert departures(p**power)


def random_effects(rng, draws=100, groups=12, size=4):
    """Counts of successes, with a chance for each group from a known beta distribution."""
    y = rng.binomial(10, rng.beta(2, 3, groups)[:, None], (groups, size))
    chance = rng.beta(2 + y.sum(axis=1), 3 + (10 - y).sum(axis=1), (draws, groups))
    rows = {"dose": np.tile(np.arange(size), groups), "group": np.repeat(np.arange(groups), size)}
    blocks = {
        "chance": upc.parameter(chance, stats.beta(2, 3), covariates={"size": np.arange(groups) ** 0.5}),
        "y": upc.observed(y.ravel(), stats.binom(10, chance[:, rows["group"]]), covariates=rows),
    }
    return upc.UValues(blocks, seed=rng)


TRUE_MODELS = {
    "newcomb": upc.examples.newcomb_simulator(draws=200),
    "bernoulli": upc.examples.bernoulli_simulator((5, 5), draws=200),
    "ar1": upc.examples.ar1_simulator(draws=30),
    "random effects": random_effects,
}


@pytest.mark.parametrize("model", TRUE_MODELS)
def test_a_true_model_is_rarely_called_a_misfit(model):
    rng, datasets, alpha = generator(model), 300, 0.05
    alone = together = 0
    for _ in range(datasets):
        uv = TRUE_MODELS[model](rng)
        alone += upc.run(uv, upc.Uniformity("y"), alpha=alpha).verdict == "misfit"
        together += bool(upc.report(uv, alpha=alpha).misfits)
    # The bound is conservative, so the promise should hold with no allowance for Monte Carlo error.
    assert alone <= alpha * datasets
    assert together <= alpha * datasets


def normal_mean(rng, draws=20, n=8):
    y = rng.normal(rng.normal(), size=n)
    mu = rng.normal(y.sum() / (n + 1), (n + 1) ** -0.5, (draws, 1))
    return upc.UValues({"y": upc.precomputed(special.ndtr(y - mu))}, seed=rng)


def test_calibrated_p_values_are_uniform_and_keep_misfits_to_alpha():
    checks = [upc.Uniformity("y", test="location"), upc.Extreme("y")]
    rng, datasets, n_sims, alpha = generator("calibrated"), 600, 9, 0.1
    alone, together = [], []
    for _ in range(datasets):
        # A reference of its own for each dataset keeps the datasets independent.
        reference = upc.null_reference(normal_mean, n_sims, checks=checks, seed=rng, progress=False)
        uv = normal_mean(rng)
        alone.append(upc.run(uv, checks[0], alpha=alpha, reference=reference))
        together.append(upc.report(uv, checks, alpha=alpha, reference=reference))

    assert departures(np.array([result.p_calibrated for result in alone])) == []
    assert departures(np.array([min(r.p_calibrated for r in report) for report in together])) == []
    assert not too_many(sum(result.verdict == "misfit" for result in alone), datasets, alpha)
    assert not too_many(sum(bool(report.misfits) for report in together), datasets, alpha)

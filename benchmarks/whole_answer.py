"""The time of a whole report or diagnosis, mostly in sorts of the same block.

Run it with `python -m benchmarks.performance whole-answer`. Times are medians, by the clock and of the CPU.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import stats

import upc_widgets as upc
from benchmarks import explorer_answer
from benchmarks.workload import DRAWS, ROWS, apart, peak_bytes, table

CONTINUOUS = ("a", "b", "c")
CHECKS = [
    upc.Extreme("y"),
    upc.Uniformity("y"),
    upc.Uniformity("y", test="dispersion"),
    *(
        upc.Dependence("y", on, aspect=a)
        for on in (*CONTINUOUS, "group", "index")
        for a in ("level", "spread")
    ),
    upc.Lag("y"),
]
# Seconds by the clock, and of the CPU in all threads.
Times = np.ndarray


def timed(work: Callable[..., object], *arguments: Any) -> Times:
    start = np.array([time.perf_counter(), time.process_time()])
    work(*arguments)
    return np.array([time.perf_counter(), time.process_time()]) - start


def regression(draws: int, rows: int, *, counts: bool = False, missed: float = 0.0) -> dict[str, Any]:
    """A regression on `a`, with draws from its posterior. `missed` is an effect of `b` that it lacks."""
    rng = np.random.default_rng(0)
    covariates = {name: rng.normal(size=rows) for name in CONTINUOUS} | {"group": rng.integers(6, size=rows)}
    design = np.column_stack([np.ones(rows), covariates["a"]])
    truth = design @ [1, 0.3] + missed * covariates["b"]
    y = rng.poisson(np.exp(truth)) if counts else rng.normal(truth)
    best = np.array([1, 0.3])
    for _ in range(5):
        mean = np.exp(design @ best) if counts else design @ best
        covariance = np.linalg.inv(design.T @ (design * (mean[:, None] if counts else 1)))
        best = best + covariance @ design.T @ (y - mean)
    predictor = rng.multivariate_normal(best, covariance, draws) @ design.T
    if counts:
        return {"y": upc.observed(y, stats.poisson(np.exp(predictor)), covariates=covariates)}
    sigma = np.sqrt(np.sum((y - mean) ** 2) / rng.chisquare(rows - 2, (draws, 1)))
    return {"y": upc.observed(y, stats.norm(predictor, sigma), covariates=covariates)}


def row(work: str, times: Times, unit: Times, of: str) -> list[str]:
    return [work, f"{times[0]:.2f}", *(f"{ratio:.1f}" for ratio in times / unit), of]


def in_sorts(name: str, work: Callable[[upc.UValues], object], blocks: Any, repeats: int) -> list[str]:
    """The u-values are fresh each time, so that no sorted form is left from the time before."""
    times = []
    for _ in range(repeats):
        uv = upc.UValues(blocks)
        times.append([timed(work, uv), timed(np.argsort, uv["y"].z, 1)])
    return row(name, *np.median(times, axis=0), "a sort")


def reports() -> Iterator[list[str]]:
    for rows, repeats in ((ROWS, 5), (100_000, 3)):
        upc.report(upc.UValues(regression(2, rows)), CHECKS).table  # noqa: B018
        name = f"A report of {len(CHECKS)} checks, {DRAWS} × {rows:,}"
        yield in_sorts(name, lambda uv: repr(upc.report(uv, CHECKS)), regression(DRAWS, rows), repeats)


def diagnoses() -> Iterator[list[str]]:
    upc.diagnose(upc.UValues(regression(20, ROWS, missed=0.2)))
    for name, missed in (("a true model", 0.0), ("a missing term", 0.2)):
        blocks = regression(DRAWS, ROWS, missed=missed)
        yield in_sorts(f"`diagnose`, {DRAWS} × {ROWS:,}, {name}", upc.diagnose, blocks, 5)
    # Printing says which of the default report's misfits a finding explains, so it runs that report.
    yield in_sorts("The same, printed", lambda uv: repr(upc.diagnose(uv)), blocks, 3)


def growth() -> Iterator[list[str]]:
    sizes = [regression(200, rows, counts=True) for rows in (5000, 50_000)]
    times = [[timed(upc.report, upc.UValues(blocks)) for blocks in sizes] for _ in range(4)]
    small, large = np.median(times[1:], axis=0)
    yield row("A Poisson default report, 200 × 50,000", large, small, "the same on 5,000 rows")


def explorer() -> Iterator[list[str]]:
    size = f"{DRAWS} × {explorer_answer.ROWS:,}"
    *waits, sort = np.median([explorer_answer.measure() for _ in range(3)], axis=0)
    for name, wait in zip(("first finding", "full overview"), waits, strict=True):
        yield [f"The explorer's {name}, {size}", f"{wait:.2f}", f"{wait / sort:.1f}", "", "a sort"]


def large_counts() -> Iterator[list[str]]:
    rng = np.random.default_rng(2)
    mean = np.exp(rng.normal(7, 0.5, ROWS) + rng.normal(0, 0.001, (200, 1)))
    size = rng.gamma(100, 0.2, (200, 1))
    families = {
        "Poisson": stats.poisson(mean),
        "Binomial": stats.binom(10_000, mean / (3000 + mean)),
        "Negative binomial": stats.nbinom(size, size / (size + mean)),
    }
    for name, family in families.items():
        y = family.rvs(random_state=rng)[0]

        def by_scipy(family: Any = family, y: Any = y) -> Any:
            below, upto = family.cdf(y - 1), family.cdf(y)
            return below + rng.random(below.shape) * (upto - below)

        times = [[timed(upc.UValues, {"y": upc.observed(y, family)}), timed(by_scipy)] for _ in range(3)]
        ours, theirs = np.median(times, axis=0)
        cells = [f"1/{ratio:.1f}" for ratio in theirs / ours]
        yield [
            f"{name} u-values, counts near 1000, 200 × {ROWS:,}",
            f"{ours[0]:.2f}",
            *cells,
            "two `cdf` calls",
        ]


def first_report() -> Iterator[list[str]]:
    """Whole processes, from importing to printing, with an empty folder for Numba's cache and a full one."""
    code = "import upc_widgets as upc; print(upc.report(upc.examples.penguins()))"

    def run(cache: str) -> Times:
        start, environment = np.array(os.times()), os.environ | {"NUMBA_CACHE_DIR": cache}
        subprocess.run([sys.executable, "-c", code], check=True, env=environment, capture_output=True)
        _, _, user, system, clock = np.array(os.times()) - start
        return np.array([clock, user + system])

    times = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as cache:
            times.append([run(cache), run(cache)])
    yield row("The first report after installing", *np.median(times, axis=0), "a later process")


def diagnose_a_million(draws: int, rows: int) -> dict[str, Any]:
    uv, start = upc.UValues(regression(draws, rows, missed=0.05)), time.perf_counter()
    found = [finding.term for finding in upc.diagnose(uv).findings]
    return {"seconds": time.perf_counter() - start, "peak": peak_bytes(), "found": found}


def million() -> None:
    rows = []
    for draws in (12, 100):
        one = apart(diagnose_a_million, draws, 1_000_000)
        cells = [
            f"{one['seconds']:.0f}",
            f"{one['peak'] / 1e9:.1f}",
            ", ".join(f"`{t}`" for t in one["found"]),
        ]
        rows.append([f"{draws} × 1,000,000", *cells])
    table(["`diagnose`, with `b` missing", "Seconds", "Peak resident GB", "Finds"], rows)


def main() -> None:
    parts = (reports, diagnoses, growth, explorer, large_counts, first_report)
    rows = [cells for part in parts for cells in part()]
    table(["Work", "Seconds", "Ratio", "Ratio of CPU time", "To"], rows)
    million()

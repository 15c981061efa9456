"""The model that the benchmarks share, and how they take a time."""

import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

import upc_widgets as upc

DRAWS, ROWS = 1000, 8730


def blocks_for(draws: int, rows: int) -> Callable[[slice], dict[str, Any]]:
    """A normal regression with its own mean for every draw and row, as a real one has."""
    rng = np.random.default_rng(0)
    covariates = {"x": rng.normal(size=rows), "group": rng.integers(6, size=rows), "t": rng.random(rows)}
    y, beta = rng.normal(covariates["x"]), rng.normal(1, rows**-0.5, draws)

    def blocks(part: slice) -> dict[str, Any]:
        likelihood = stats.norm(beta[part, None] * covariates["x"])
        return {
            "beta": upc.parameter(beta[part], stats.norm()),
            "y": upc.observed(y, likelihood, covariates=covariates),
        }

    return blocks


def fit(draws: int = DRAWS, rows: int = ROWS) -> upc.UValues:
    return upc.UValues(blocks_for(draws, rows)(slice(None)))


def seconds(work: Callable[[int], object], repeats: int) -> float:
    """The median time of `work(1)` to `work(repeats)`, after `work(0)` has warmed it."""
    work(0)
    times = []
    for i in range(1, repeats + 1):
        start = time.perf_counter()
        work(i)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def table(header: list[str], rows: list[list[str]]) -> None:
    for cells in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(cells)} |")
    print(flush=True)


def judge(met: bool) -> str:
    return "met" if met else "**missed**"

"""The model that the benchmarks share, and how they take a time."""

import json
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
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


def peak_bytes() -> int:
    """The most memory that this process has held."""
    # Linux's `ru_maxrss` starts from that of the parent process.
    if (status := Path("/proc/self/status")).exists():
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def apart(function: Callable[[int, int], dict[str, Any]], draws: int, rows: int) -> dict[str, Any]:
    """Call a benchmark's function in a process of its own."""
    module = Path(function.__code__.co_filename).stem
    code = f"import json, benchmarks.{module} as m; print(json.dumps(m.{function.__name__}({draws}, {rows})))"
    return json.loads(subprocess.check_output([sys.executable, "-c", code]))


def table(header: list[str], rows: list[list[str]]) -> None:
    for cells in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(cells)} |")
    print(flush=True)

"""Memory, growth with size, and start-up. Each measurement has a process of its own."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc

import upc_widgets as upc
from benchmarks.workload import DRAWS, ROWS, apart, blocks_for, fit, peak_bytes, seconds, table


def use(draws: int, rows: int) -> dict[str, float]:
    """Build the u-values and run the default report, with its effect sizes."""
    blocks = blocks_for(draws, rows)(slice(None))

    def work(_: int) -> tuple[upc.UValues, object]:
        uv = upc.UValues(blocks)
        return uv, upc.report(uv).table

    upc.report(fit(2, rows)).table  # noqa: B018
    tracemalloc.start()
    kept = work(0)
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    del kept
    return {"held": held, "peak": peak, "seconds": seconds(work, 3 if draws * rows < 5e7 else 1)}


def million(draws: int, rows: int) -> dict[str, float]:
    start = time.perf_counter()
    report = upc.report_in_chunks(blocks_for(draws, rows), draws)
    return {"seconds": time.perf_counter() - start, "peak": peak_bytes(), "checks": len(report.table)}


def growth() -> None:
    base, rows = apart(use, DRAWS, ROWS), []
    for draws, n in ((DRAWS, ROWS), (DRAWS, 10 * ROWS), (10 * DRAWS, ROWS)):
        one = base if (draws, n) == (DRAWS, ROWS) else apart(use, draws, n)
        held, peak = one["held"] / (draws * n), one["peak"] / (draws * n)
        slower, larger = one["seconds"] / base["seconds"], one["peak"] / base["peak"]
        rows.append(
            [f"{draws:,} × {n:,}", *(f"{x:.1f}" for x in (one["seconds"], held, peak, slower, larger))]
        )
    table(["Draws × rows", "Seconds", "Bytes held per value", "Peak", "Time ratio", "Memory ratio"], rows)


def chunks() -> None:
    one = apart(million, 1000, 1_000_000)
    cells = ["1,000 × 1,000,000", f"{one['checks']}", f"{one['seconds']:.0f}", f"{one['peak'] / 1e9:.2f}"]
    table(["`report_in_chunks`", "Checks", "Seconds", "Peak resident GB"], [cells])


def start_up() -> None:
    def run(code: str, **environment: str) -> float:
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-c", code], check=True, env=os.environ | environment, capture_output=True
        )
        return time.perf_counter() - start

    pairs = [(run("import upc_widgets"), run("import numpy, scipy.stats, pandas, numba")) for _ in range(7)]
    ours, theirs = map(statistics.median, zip(*pairs, strict=True))
    rows = [["`import upc_widgets`", f"{ours:.2f}", f"{ours / theirs:.2f}"]]
    code = "import upc_widgets as upc; print(upc.run(upc.examples.penguins(), upc.Dependence('y', 'sex')))"
    with tempfile.TemporaryDirectory() as cache:
        for state in ("cold", "warm"):
            taken = run(code, NUMBA_CACHE_DIR=cache)
            rows.append([f"First result, {state}", f"{taken:.1f}", f"{taken / theirs:.1f}"])
    table(["A new process", "Seconds", "Times the import of NumPy, `scipy.stats`, pandas and Numba"], rows)

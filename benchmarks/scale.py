"""Memory, growth with size, and start-up. Each measurement has a process of its own."""

import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc

import upc_widgets as upc
from benchmarks.workload import DRAWS, ROWS, blocks_for, fit, judge, seconds, table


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
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return {"seconds": time.perf_counter() - start, "peak": peak, "checks": len(report.table)}


def apart(function: str, draws: int, rows: int) -> dict[str, float]:
    code = f"import json; from benchmarks.scale import *; print(json.dumps({function}({draws}, {rows})))"
    return json.loads(subprocess.check_output([sys.executable, "-c", code]))


def growth() -> None:
    base, rows = apart("use", DRAWS, ROWS), []
    for draws, n in ((DRAWS, ROWS), (DRAWS, 10 * ROWS), (10 * DRAWS, ROWS)):
        one = base if (draws, n) == (DRAWS, ROWS) else apart("use", draws, n)
        held, peak = one["held"] / (draws * n), one["peak"] / (draws * n)
        slower, larger = one["seconds"] / base["seconds"], one["peak"] / base["peak"]
        met = held <= 32 and peak <= 36 and slower <= 15 and larger <= 11
        rows.append(
            [
                f"{draws:,} × {n:,}",
                *(f"{x:.1f}" for x in (one["seconds"], held, peak, slower, larger)),
                judge(met),
            ]
        )
    header = ["Draws × rows", "Seconds", "Bytes held per value (≤ 32)", "Peak (≤ 36)", "Time ratio (≤ 15)"]
    table([*header, "Memory ratio (≤ 11)", "Targets"], rows)


def chunks() -> None:
    one = apart("million", 1000, 1_000_000)
    cells = [
        f"{one['checks']}",
        f"{one['seconds']:.0f}",
        f"{one['peak'] / 1e9:.2f}",
        judge(one["peak"] < 4e9),
    ]
    table(
        ["`report_in_chunks`", "Checks", "Seconds", "Peak resident GB (≤ 4)", "Target"],
        [["1,000 × 1,000,000", *cells]],
    )


def start_up() -> None:
    def run(code: str, **environment: str) -> float:
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-c", code], check=True, env=os.environ | environment, capture_output=True
        )
        return time.perf_counter() - start

    pairs = [(run("import upc_widgets"), run("import numpy, scipy.stats, pandas, numba")) for _ in range(7)]
    ours, theirs = map(statistics.median, zip(*pairs, strict=True))
    rows = [
        ["`import upc_widgets`", f"{ours:.2f}", f"{ours / theirs:.2f}", f"1.5, {judge(ours <= 1.5 * theirs)}"]
    ]
    for name, call in (("result", "upc.run(uv, upc.Dependence('y', 'sex'))"), ("report", "upc.report(uv)")):
        code = f"import upc_widgets as upc; uv = upc.examples.penguins(); print({call})"
        with tempfile.TemporaryDirectory() as cache:
            for state in ("cold", "warm"):
                taken = run(code, NUMBA_CACHE_DIR=cache)
                rows.append([f"First {name}, {state}", f"{taken:.1f}", f"{taken / theirs:.1f}", ""])
    table(
        ["A new process", "Seconds", "Times the import of NumPy, `scipy.stats`, pandas and Numba", "Target"],
        rows,
    )

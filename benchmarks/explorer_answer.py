"""How long the explorer takes to its first finding and to its full overview, in sorts of the same block."""

import time
from typing import Any

import numpy as np
from scipy import stats

import upc_widgets as upc
from benchmarks.workload import DRAWS

ROWS = 100_000


def misfit(draws: int, rows: int) -> upc.UValues:
    """A regression that leaves out a small effect of `w`, so that there is something to find."""
    rng = np.random.default_rng(0)
    x, w = rng.normal(size=(2, rows))
    group = np.array(list("abcdef"))[rng.integers(6, size=rows)]
    y, beta = rng.normal(x + 15 * rows**-0.5 * w), rng.normal(1, rows**-0.5, draws)
    covariates = {"x": x, "w": w, "t": rng.random(rows), "group": group}
    return upc.UValues({"y": upc.observed(y, stats.norm(beta[:, None] * x), covariates=covariates)})


def waits(uv: upc.UValues) -> tuple[float, float]:
    """Seconds until the page is sent a finding, and every check on all draws. It asks as the page does."""
    start = time.perf_counter()
    explorer: Any = upc.explore(uv)
    first = full = None
    while True:
        sent = explorer.get_state(["_causes", "_overview", "_status"])
        now, status = time.perf_counter() - start, sent["_status"]
        first = first or (now if sent["_causes"]["findings"] else None)
        full = full or (None if sent["_overview"]["waiting"] else now)
        if not status["busy"] and not status["searching"]:
            break
        time.sleep(0.06 if status["busy"] else 0.4)
        explorer._handle_custom_msg({"id": "benchmark", "type": "work"}, [])
    assert explorer.diagnosis.findings[0].on == ("w",)
    assert first is not None
    assert full is not None
    return first, full


def measure(draws: int = DRAWS, rows: int = ROWS) -> tuple[float, float, float]:
    """Seconds to the first finding, to the full overview, and for one `np.argsort(z, axis=1)`."""
    # Kernels are compiled or loaded once in a process, and differ for blocks of over 65,536 rows.
    waits(misfit(20, rows))
    uv = misfit(draws, rows)
    z = uv["y"].z
    start = time.perf_counter()
    np.argsort(z, axis=1)
    sort = time.perf_counter() - start
    return *waits(uv), sort

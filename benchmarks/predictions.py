"""What keeping predictions costs, and how the checks that use them are calibrated.

Run `python -m benchmarks.predictions cost --against <a checkout of an earlier release>`, or `calibration`.
"""

import argparse
import inspect
import json
import os
import statistics
import subprocess
import sys
import tracemalloc
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special, stats

import upc_widgets as upc
from benchmarks import _prediction_models as models
from benchmarks.workload import DRAWS, ROWS, table

_HERE = Path(__file__).parents[1]
# It runs under either checkout, so it uses only released names. Each line read names a family to time.
_TIMER = """
import json, sys, time
import numpy as np
from scipy import special, stats
import upc_widgets as upc
{source}
blocks = families({draws}, {rows})
for line in sys.stdin:
    start = time.process_time(), time.perf_counter()
    upc.UValues(blocks[line.strip()]())
    print(json.dumps([time.process_time() - start[0], time.perf_counter() - start[1]]), flush=True)
"""


def families(draws: int, rows: int) -> "dict[str, Any]":
    rng = np.random.default_rng(0)
    x = rng.normal(size=rows)
    eta = rng.normal(0.5, 0.01, (draws, 1)) * x
    mean, sigma = 3 * np.exp(eta), rng.normal(1, 0.01, (draws, 1))
    laws = {
        "Normal": (stats.norm, eta, sigma),
        "Bernoulli": (stats.bernoulli, special.expit(eta)),
        "Poisson": (stats.poisson, mean),
        "Negative binomial": (stats.nbinom, 4 * sigma, 4 * sigma / (4 * sigma + mean)),
        "Normal, with a scale for each row": (stats.norm, eta, mean),
    }

    def block(family: "Any", *parameters: "Any") -> "Any":
        y, law = family(*(one[0] for one in parameters)).rvs(rows, random_state=rng), family(*parameters)
        return lambda: {"y": upc.observed(y, law, covariates={"x": x})}

    return {name: block(*law) for name, law in laws.items()}


def _times(checkouts: list[Path], names: list[str], repeats: int = 15) -> dict[str, Any]:
    """The checkouts take turns, so that a busy spell falls on both."""
    code = _TIMER.format(source=inspect.getsource(families), draws=DRAWS, rows=ROWS)
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    workers = [
        subprocess.Popen(
            [sys.executable, "-c", code], cwd=path, env=os.environ | {"PYTHONPATH": str(path)}, **pipes
        )
        for path in checkouts
    ]

    def once(worker: Any, name: str) -> list[float]:
        print(name, file=worker.stdin, flush=True)
        return json.loads(worker.stdout.readline())

    found = {
        name: np.array([[once(w, name) for w in workers] for _ in range(repeats + 1)])[1:] for name in names
    }
    for worker in workers:
        worker.communicate()
    return found


def _bytes_held(blocks: Any) -> tuple[float, float]:
    """Per u-value: when built, and after the default report."""
    upc.report(upc.UValues(blocks).thin(2)).table  # noqa: B018
    tracemalloc.start()
    uv = upc.UValues(blocks)
    built = tracemalloc.get_traced_memory()[0]
    upc.report(uv).table  # noqa: B018
    used = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return built / uv["y"].z.size, used / uv["y"].z.size


def cost(against: Path) -> None:
    blocks = families(DRAWS, ROWS)
    times, rows = _times([_HERE, against.resolve()], list(blocks)), []
    for name, block in blocks.items():
        work, wall = (statistics.median(ratios) for ratios in (times[name][:, 0] / times[name][:, 1]).T)
        built, used = _bytes_held(block())
        cells = [f"{wall:.2f}", f"{work:.2f}", f"{built:.1f}", f"{used:.1f}"]
        rows.append([name, *cells])
    table(["Likelihood", "Time ratio", "CPU ratio", "Bytes per value, built", "After a report"], rows)


def calibration(runs: int) -> None:
    level, spread = (upc.Dependence("y", ".fitted", aspect=aspect) for aspect in ("level", "spread"))
    zeros, categories = upc.Frequency("y", 0), upc.Frequency("y")
    cases = {
        "Normal regression, 150 rows": (models.normal, [level, spread]),
        "Mixed, 100 groups of 3": (models.mixed, [level, spread]),
        "Poisson, 30 groups of 8": (models.poisson, [level, zeros, upc.Frequency("y", 0, by=".fitted")]),
        "Binary, 300 rows": (models.binary, [level, categories]),
        "Four categories, 200 rows": (models.unordered, [categories, upc.Frequency("y", by="group")]),
        "Poisson, 10 simulations": (models.sampled(models.poisson), [upc.Uniformity("y"), level, zeros]),
        **{
            f"AR(1) near {rho}, {n} steps": (models.autoregression(rho, n), [level, spread])
            for rho, n in ((0.5, 100), (0.9, 100), (0.99, 100), (1, 100), (1, 1000))
        },
    }
    rows = []
    for name, (model, checks) in cases.items():
        for check, p in zip(checks, models.one_draw_p_values(model, checks, runs), strict=True):
            rates = (f"{np.mean(p <= alpha):.3f}" for alpha in (0.01, 0.05))
            rows.append([name, f"`{check!r}`", *rates, f"{stats.kstest(p, 'uniform').pvalue:.2g}"])
    table(["True model", "Check", "Below 0.01", "Below 0.05", "KS p"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["cost", "calibration"])
    parser.add_argument("--against", type=Path, help="a checkout of the release to compare times with")
    parser.add_argument("--runs", type=int, default=2000, help="data sets for each model")
    options = parser.parse_args()
    if options.part == "calibration":
        calibration(options.runs)
    elif options.against is None or not (options.against / "upc_widgets").is_dir():
        parser.error("cost needs --against, the folder of another checkout.")
    else:
        cost(options.against)

"""What it costs a report to look for columns that were made from the outcome.

Run it with `python -m benchmarks.outcome_guard`.
"""

import argparse
import time

import numpy as np
import pandas as pd
from scipy import stats

import upc_widgets as upc
from benchmarks.workload import table
from upc_widgets.selection._leaks import outcome_dependence
from upc_widgets.uvalues._collection import fit_of


def fit(draws: int, rows: int) -> upc.UValues:
    """Counts with 40 columns. Many are collinear or rounded, which gives the guard most to do."""
    rng = np.random.default_rng(0)
    x, hours = rng.normal(size=rows), rng.uniform(1, 10, rows).round(1)
    mean = hours * np.exp(1 + 0.3 * x)
    y = rng.poisson(mean)
    frame = pd.DataFrame(
        {"x": x, "hours": hours, "rate": (y / hours).round(2), "excess": y - hours, "any": y > 0}
        | {f"like_x_{i}": (x + rng.normal(0, 0.1, rows)).round(i % 4 + 1) for i in range(10)}
        | {
            f"gappy_{i}": np.where(rng.random(rows) < 0.1 * i, np.nan, rng.gamma(2, size=rows))
            for i in range(10)
        }
        | {f"code_{i}": rng.integers(2 + 5 * i, size=rows) for i in range(10)}
        | {f"label_{i}": rng.choice(list("abcdefgh")[: 2 + i], rows) for i in range(5)}
    )
    # A normal likelihood is the quickest to score, and scoring is not what is timed.
    law = stats.norm(mean[None, :], rng.normal(1, rows**-0.5, (draws, 1)) * np.sqrt(mean.mean()))
    return upc.UValues({"y": upc.observed(y, law, covariates=frame)})


def main(draws: int, rows: int) -> None:
    upc.report(fit(2, rows))
    uv = fit(draws, rows)
    block = fit_of(uv)["y"]
    start = time.perf_counter()
    found = [name for name in block.table if outcome_dependence(block, name)]
    guard = time.perf_counter() - start
    # The guard remembers its answers, so this is the rest of the report.
    upc.report(uv)
    rest = time.perf_counter() - start - guard
    size = f"{draws:,} × {rows:,} × {len(block.table) - 1}"
    header = ["Draws × rows × columns", "Left out", "Guard, seconds", "The rest of the report", "Ratio"]
    table(header, [[size, ", ".join(found), f"{guard:.2f}", f"{rest:.1f}", f"{guard / rest:.3f}"]])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--rows", type=int, default=100_000)
    main(**vars(parser.parse_args()))

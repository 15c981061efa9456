"""False alarms of `combine="averaged"` on true models: python -m benchmarks.averaged"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import upc_widgets as upc
from benchmarks._planted import COORDINATES, MODELS, simulate

CHECKS = {
    "contrast": upc.Contrast("y", {"colour": ["red", "blue"]}),
    "4 levels": upc.Dependence("y", "colour"),
    "20 levels": upc.Dependence("y", "rater"),
    "30 levels": upc.Dependence("y", "site"),
    "trend": upc.Dependence("y", "w"),
    "fitted": upc.Dependence("y", ".fitted"),
    "spread": upc.Dependence("y", "w", aspect="spread"),
    "lag": upc.Lag("y", test="spearman"),
    "shape": upc.Uniformity("y"),
    "space": upc.Spatial("y", COORDINATES),
    "zeros": upc.Frequency("y", 0),
}
LEVELS = (0.01, 0.05, 0.2)


def one_dataset(task: tuple[str, int, int]) -> list[tuple[str, int, str, float, float]]:
    model, n, number = task
    uv = simulate(model, None, 0, n, np.random.default_rng([list(MODELS).index(model), n, number]))
    with warnings.catch_warnings(action="ignore", category=upc.UPCWarning):
        report = upc.report(uv, list(CHECKS.values()), combine="averaged")
    return [(model, n, name, r.p, r.visible) for name, r in zip(CHECKS, report, strict=True) if r.n]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--datasets", type=int, default=1500)
    parser.add_argument("--rows", type=int, nargs="+", default=[200])
    parser.add_argument("--models", nargs="+", default=list(MODELS)[:4], choices=list(MODELS))
    parser.add_argument("--workers", type=int, default=2)
    given = parser.parse_args()
    tasks = [(model, n, i) for model in given.models for n in given.rows for i in range(given.datasets)]
    with ProcessPoolExecutor(given.workers) as pool:
        found = [row for rows in pool.map(one_dataset, tasks, chunksize=20) for row in rows]
    rows = pd.DataFrame(found, columns=["model", "rows", "check", "p", "visible"])
    rows = rows.assign(**{f"at {level}": 100.0 * (rows["p"] <= level) for level in LEVELS}).drop(columns="p")
    table = rows.groupby(["model", "rows", "check"], sort=False).mean()
    print(table.round(2).to_string(), "\n\nWhere visible is over 0.3:")
    seen = table[table["visible"] > 0.3].drop(columns="visible").groupby(["model", "rows"], sort=False)
    print(seen.agg(["min", "mean", "max"]).round(1).to_string())


if __name__ == "__main__":
    main()

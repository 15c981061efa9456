"""Whole calls of `upc.run` against the usual tools, each on a selection or covariate not seen before."""

import json
import shutil
import subprocess
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import stats

import upc_widgets as upc
from benchmarks.workload import DRAWS, ROWS, fit, seconds, table

REPEATS = 31
Row = tuple[str, float, str, float | None]


def hmisc_seconds() -> float | None:
    """R's time for all draws, from three of them."""
    script = f"""x <- rnorm({ROWS}); suppressMessages(library(Hmisc))
        cat(median(replicate(3, system.time(hoeffd(x, runif({ROWS})))[["elapsed"]])))"""
    if not shutil.which("Rscript"):
        return None
    done = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True)
    return float(done.stdout) * DRAWS if done.returncode == 0 else None


def check_rows(uv: upc.UValues) -> Iterator[Row]:
    rng, u, t = np.random.default_rng(1), uv["y"].u, uv["y"].covariates["t"].to_numpy()
    fresh = {f"g{i}": rng.integers(6, size=ROWS) for i in range(REPEATS + 1)}
    more = uv.with_covariates("y", fresh | {f"x{i}": rng.normal(size=ROWS) for i in range(REPEATS + 1)})

    def ours(check: Callable[[int], upc.Check]) -> float:
        return seconds(lambda i: upc.run(more, check(i)).p, REPEATS)

    def half(i: int) -> dict[str, slice]:
        return {"t": slice(i / 100, 0.5 + i / 100)}

    def by_numpy(_: int) -> Any:
        kept = np.sort(u[:, t <= 0.5], axis=1)
        n = kept.shape[1]
        return -n - ((2 * np.arange(n) + 1) * (np.log(kept) + np.log1p(-kept[:, ::-1]))).sum(axis=1) / n

    inside, outside, groups = u[:, t <= 0.5], u[:, t > 0.5], [u[:, fresh["g0"] == g] for g in range(6)]
    mann_whitney = seconds(lambda _: stats.mannwhitneyu(inside, outside, axis=1), 3)
    kruskal = seconds(lambda _: stats.kruskal(*groups, axis=1), 3)
    yield "`Contrast`", ours(lambda i: upc.Contrast("y", half(i))), "`mannwhitneyu`", mann_whitney
    yield "`Dependence`, six groups", ours(lambda i: upc.Dependence("y", f"g{i}")), "`kruskal`", kruskal
    uniformity = ours(lambda i: upc.Uniformity("y", where=half(i)))
    yield "`Uniformity`, half of the rows", uniformity, "NumPy", seconds(by_numpy, 5)
    yield "`Dependence`, Hoeffding", ours(lambda i: upc.Dependence("y", f"x{i}")), "`hoeffd`", hmisc_seconds()

    explorer = upc.explore(uv)

    def brush(i: int) -> None:
        request = {
            "id": "",
            "type": "brush",
            "name": "t",
            "low": i / 100,
            "high": 0.5 + i / 50,
            "dragging": True,
        }
        explorer._receive(explorer, request, [])
        json.dumps(explorer._view)

    yield "A whole brush, plot data included", seconds(brush, REPEATS), "`mannwhitneyu`", mann_whitney


def u_value_rows() -> Iterator[Row]:
    rng = np.random.default_rng(2)
    mean = np.exp(rng.normal(1, 0.5, ROWS) + rng.normal(0, 0.05, (DRAWS, 1)))
    size = rng.gamma(100, 0.04, (DRAWS, 1))
    families = {
        "Bernoulli": (stats.bernoulli(mean / (3 + mean)), rng.random(ROWS) < mean[0] / (3 + mean[0])),
        "Poisson": (stats.poisson(mean), rng.poisson(mean[0])),
        "Negative binomial": (
            stats.nbinom(size, size / (size + mean)),
            rng.negative_binomial(4, 4 / (4 + mean[0])),
        ),
    }
    for name, (family, counts) in families.items():

        def by_scipy(_: int, family: Any = family, y: Any = counts) -> Any:
            below, upto = family.cdf(y - 1.0), family.cdf(y)
            return below + rng.random(below.shape) * (upto - below)

        block = upc.observed(counts, family)
        ours = seconds(lambda i, block=block: upc.UValues({"y": block}, seed=i), 3)
        yield f"{name} u-values", ours, "two `cdf` calls", seconds(by_scipy, 3)


def main() -> None:
    uv = fit()
    z = uv["y"].z
    read = seconds(lambda _: z.max(), REPEATS)
    rows = []
    for name, ours, baseline, theirs in [*check_rows(uv), *u_value_rows()]:
        ratio = "not measured: install R's Hmisc"
        if theirs is not None:
            ratio = f"{theirs / ours:,.{int(theirs < 100 * ours)}f}"
        rows.append([name, f"{ours * 1000:.1f}", f"{ours / read:.1f}", baseline, ratio])
    print(f"{DRAWS} draws of {ROWS} rows. One read of the block takes {read * 1000:.1f} ms.\n")
    table(["Work", "ms", "Reads", "Baseline", "Times as fast"], rows)


if __name__ == "__main__":
    main()

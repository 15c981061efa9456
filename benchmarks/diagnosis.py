"""How often `diagnose` names a planted fault, beside the default report: python -m benchmarks.diagnosis

The search's thresholds were chosen on `--seeds` 0 and 1. docs/calibration.md gives `--seeds 2`.
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np
import pandas as pd

import upc_widgets as upc
from benchmarks._planted import COORDINATES, FAULTS, MODELS, MODERATE, STRONG, Planted, simulate

# The default checks that come nearest to naming each kind. An interaction or a field has none.
_NEAREST = {
    "prior": upc.Extreme,
    "outliers": upc.Extreme,
    "dispersion": upc.Uniformity,
    "skew": upc.Uniformity,
    "tails": upc.Uniformity,
    "zeros": upc.Frequency,
    "serial": upc.Lag,
}


def _is_named_by(check: upc.Check, fault: Planted) -> bool:
    if fault.kind in _NEAREST:
        return isinstance(check, _NEAREST[fault.kind]) and (check.block == "beta") == (fault.kind == "prior")
    on = (".fitted",) if fault.kind == "link" else fault.on
    return (
        isinstance(check, upc.Dependence)
        and (check.on,) == on
        and (check.aspect == "spread") == (fault.kind == "spread")
    )


def one_dataset(task: tuple[int, str, str | None, float, int, bool]) -> dict[str, Any]:
    seeds, model, name, size, number, with_report = task
    place = [list(MODELS).index(model), [None, *FAULTS].index(name), round(10 * size)]
    uv = simulate(model, name, size, (150, 300)[number % 2], np.random.default_rng([seeds, *place, number]))
    with warnings.catch_warnings(action="ignore", category=upc.UPCWarning):
        findings = upc.diagnose(uv, coordinates=COORDINATES).findings
        misfits = upc.report(uv).misfits if with_report else []
    row = {"model": model, "fault": name or "none", "size": size, "number": number}
    row["found"] = " ".join(f"{finding.kind}({','.join(finding.on)})" for finding in findings)
    if name is None:
        return row | {"any": bool(findings), "report any": bool(misfits)}
    fault = FAULTS[name]
    own = [finding.kind == fault.kind and set(finding.on) == set(fault.on) for finding in findings]
    theirs = [_is_named_by(result.check, fault) for result in misfits]
    return row | {
        "first": any(own[:1]),
        "only": own == [True],
        "report first": any(theirs[:1]),
        "report only": bool(theirs) and all(theirs),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--datasets", type=int, default=8, help="for each model, fault and size")
    parser.add_argument("--true-datasets", type=int, default=200, help="for each model")
    parser.add_argument("--models", nargs="+", default=list(MODELS), choices=list(MODELS))
    parser.add_argument("--faults", nargs="+", default=list(FAULTS), choices=list(FAULTS))
    parser.add_argument("--no-report", action="store_true")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--csv", help="write every dataset's findings here")
    given = parser.parse_args()
    cases = [
        (m, f, s, given.datasets) for f in given.faults for m in FAULTS[f].models for s in (MODERATE, STRONG)
    ]
    cases += [(model, None, 0.0, given.true_datasets) for model in MODELS]
    tasks = [
        (given.seeds, model, fault, size, number, not given.no_report)
        for model, fault, size, count in cases
        if model in given.models
        for number in range(count)
    ]
    with ProcessPoolExecutor(given.workers, get_context("spawn")) as pool:
        rows = pd.DataFrame(pool.map(one_dataset, tasks, chunksize=10))
    if given.csv:
        rows.to_csv(given.csv, index=False)

    def percent(chosen: pd.DataFrame, by: str, columns: list[str]) -> pd.DataFrame:
        both = pd.concat([chosen, chosen.assign(**{by: "all"})]).astype(dict.fromkeys(columns, float))
        return 100 * both.groupby([by, "size"], sort=False)[columns].mean().unstack()

    planted, true = rows[rows["fault"] != "none"], rows[rows["fault"] == "none"]
    for by in ("fault", "model") if len(planted) else ():
        print(
            percent(planted, by, ["first", "only", "report first", "report only"]).round(1).to_string(), "\n"
        )
    if len(true):
        print(percent(true, "model", ["any", "report any"]).round(1).to_string())


if __name__ == "__main__":
    main()

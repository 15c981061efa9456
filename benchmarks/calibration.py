"""False alarms and power of every check, on five models with exact posteriors.

    python benchmarks/calibration.py

prints the tables of docs/calibration.md. `--scale 0.1` gives a rough version in a tenth of the time.
"""

import argparse
import itertools
import time
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from _calibration_models import DESIGN, MODELS, Fit, Model, N
from scipy import spatial, stats

import upc_widgets as upc
from upc_widgets._types import FloatArray

ALPHA, DRAWS = 0.05, 500
TRUE_DATASETS, WRONG_DATASETS, SIMULATIONS = 1000, 200, 999
METHODS = ("Cauchy", "Bound", "Calibrated", "PPC")

W, HALF, SITE = DESIGN["w"], DESIGN["half"], DESIGN["site"]
_PLACES = np.column_stack([DESIGN["east"], DESIGN["north"]])
_NEIGHBOURS = np.eye(N)[spatial.KDTree(_PLACES).query(_PLACES, 9)[1][:, 1:]].mean(axis=1)
_WINDOWS = np.column_stack([np.abs(W - centre) < 0.3 for centre in np.linspace(-1.5, 1.5, 11)])


def along(values: FloatArray) -> Callable[[FloatArray], FloatArray]:
    return lambda r: np.abs(r @ (values - values.mean()))


def moment(power: int) -> Callable[[FloatArray], FloatArray]:
    return lambda r: np.abs(np.mean(r * r * r ** (power - 2), axis=1))


def lagged(lag: int) -> Callable[[FloatArray], FloatArray]:
    return lambda r: np.abs(np.sum(r[:, lag:] * r[:, :-lag], axis=1))


def effects_kurtosis(r: FloatArray) -> FloatArray:
    return -stats.kurtosis(r.reshape(len(r), -1, 4).mean(axis=2), axis=1)


def spread_by_mean(fit: Fit) -> Callable[[FloatArray], FloatArray]:
    centred = fit.mean - fit.mean.mean(axis=1, keepdims=True)
    return lambda r: np.abs(np.sum(centred * r * r, axis=1))


# For each defect, what a posterior predictive check would aim at it: a function of the Pearson residuals.
DISCREPANCIES = {
    "outlier": lambda r: np.abs(r).max(axis=1),
    "prior conflict": lambda r: np.abs(r.mean(axis=1)),
    "skew": moment(3),
    "overdispersion": moment(2),
    "trend": along(W),
    "spread": lambda r: along(W)(r * r),
    "shift": along(HALF),
    "one site": lambda r: np.sum((r @ np.eye(5)[SITE]) ** 2, axis=1),
    "interaction": along(np.sign(W) * (HALF - 0.5)),
    "bump": lambda r: np.abs(r @ _WINDOWS / np.sqrt(_WINDOWS.sum(axis=0))).max(axis=1),
    "lag 1": lagged(1),
    "lag 2": lagged(2),
    "field": lambda r: np.sum(r * (r @ _NEIGHBOURS.T), axis=1),
}


@dataclass(frozen=True)
class Case:
    """A check, and the defect against which its power is measured."""

    check: upc.Check
    defect: str


def cases(model: Model) -> list[Case]:
    checks_for = {
        "outlier": [upc.Extreme("y")],
        "prior conflict": [upc.Extreme(model.level)],
        "skew": [
            upc.Uniformity("y", test=test)
            for test in ("anderson_darling", "kolmogorov_smirnov", "cramer_von_mises")
        ],
        "overdispersion": [upc.Uniformity("y", test="dispersion")],
        "shift": [
            upc.Uniformity("y", test="location", where={"half": 1}),
            upc.Dependence("y", "half"),
            upc.Contrast("y", {"half": 1}),
            upc.Contrast("y", {"half": 1}, test="kolmogorov_smirnov"),
        ],
        "one site": [upc.Dependence("y", "site")],
        "trend": [upc.Dependence("y", "w"), upc.Dependence("y", "w", test="spearman")],
        "spread": [upc.Dependence("y", "w", aspect="spread")],
        "interaction": [upc.Dependence("y", ("w", "half"))],
        "bump": [upc.Scan("y", "w")],
        "lag 1": [upc.Lag("y")],
        "lag 2": [upc.Lag("y", 2, test="spearman")],
        "field": [upc.Spatial("y", ("east", "north"))],
    }
    if model.name == "Hierarchical":
        checks_for["two kinds of group"] = [upc.Uniformity("alpha")]
        checks_for["spread by effect"] = [upc.Between("y", "alpha", on="group")]
    return [Case(check, defect) for defect, checks in checks_for.items() for check in checks]


def predictive_p(fit: Fit, defect: str, replicates: FloatArray) -> float:
    if defect == "two kinds of group":
        real, simulated = (effects_kurtosis(fit.mean + fit.sd * r) for r in (fit.residuals, replicates))
    else:
        discrepancy = spread_by_mean(fit) if defect == "spread by effect" else DISCREPANCIES[defect]
        real, simulated = discrepancy(fit.residuals), discrepancy(replicates)
    return float(np.mean(simulated >= real - 1e-9))


def measure(fit: Fit, chosen: list[Case], null: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Each case's four p-values. `null` has the reference's Cauchy p-values, one column per case."""
    results, replicates = [upc.run(fit.uv, case.check) for case in chosen], fit.replicate(rng)
    p = np.array([result.p for result in results])
    # What `run(..., reference=)` gives, without combining the reference's draws again for every dataset.
    calibrated = (1 + np.sum(null <= p, axis=0)) / (len(null) + 1)
    predictive = {defect: predictive_p(fit, defect, replicates) for defect in {c.defect for c in chosen}}
    return np.column_stack(
        [p, [r.p_bound for r in results], calibrated, [predictive[c.defect] for c in chosen]]
    )


def combined_p(fits: list[upc.UValues], chosen: list[Case]) -> FloatArray:
    """The Cauchy p-values, (fits, cases). A test sees one draw at a time, so one run serves all the fits."""
    stacked = upc.UValues(
        {
            name: upc.precomputed(
                np.vstack([uv[name].u for uv in fits]), covariates=block.covariates.drop(columns="index")
            )
            for name, block in fits[0].items()
        }
    )
    p_draws = np.array([upc.run(stacked, case.check).p_draws for case in chosen])
    return np.apply_along_axis(upc.combine, 2, p_draws.reshape(len(chosen), len(fits), DRAWS)).T


def brushed(uv: upc.UValues) -> list[list[float]]:
    """The Cauchy p-value and the bound: of a contrast on the interval that looks worst, and of the scan."""
    scan = upc.run(uv, upc.Scan("y", "w"))
    try:
        contrast = upc.run(uv, upc.Contrast("y", scan.select))
    except upc.InputError:  # The interval is the whole range, which leaves nothing to compare it with.
        return [[1.0, 1.0], [scan.p, scan.p_bound]]
    return [[contrast.p, contrast.p_bound], [scan.p, scan.p_bound]]


@dataclass(frozen=True)
class Study:
    """P-values for one model, shaped (datasets, cases, methods)."""

    model: Model
    cases: list[Case]
    null: FloatArray
    true: FloatArray
    wrong: FloatArray
    brushes: FloatArray


def study(model: Model, scale: float) -> Study:
    rng, chosen = np.random.default_rng(zlib.crc32(model.name.encode())), cases(model)

    def fits(count: int, defect: str | None = None) -> Iterable[Fit]:
        return (model.simulate_and_fit(defect, DRAWS, rng) for _ in range(round(count * scale)))

    refits, parts = (fit.uv for fit in fits(SIMULATIONS)), []
    while batch := list(itertools.islice(refits, 20)):
        parts.append(combined_p(batch, chosen))
    null = np.concatenate(parts)
    true, brushes = zip(
        *((measure(fit, chosen, null, rng), brushed(fit.uv)) for fit in fits(TRUE_DATASETS)), strict=True
    )
    wrong = []
    for defect in dict.fromkeys(case.defect for case in chosen):
        own = [i for i, case in enumerate(chosen) if case.defect == defect]
        aimed = [chosen[i] for i in own]
        wrong.append([measure(fit, aimed, null[:, own], rng) for fit in fits(WRONG_DATASETS, defect)])
    return Study(model, chosen, null, np.array(true), np.concatenate(wrong, axis=1), np.array(brushes))


def print_table(title: str, header: Iterable[str], rows: Iterable[Iterable[str]]) -> None:
    names = list(header)
    lines = [f"| {' | '.join(row)} |" for row in (names, ["---"] * len(names), *rows)]
    print(f"### {title}", "", *lines, "", sep="\n")


def percent(p: FloatArray, level: float = ALPHA, digits: int = 1) -> list[str]:
    """How often each column's p-values are at most the level."""
    return [f"{100 * rate:.{digits}f}" for rate in np.mean(p <= level, axis=0)]


def family(one: Study) -> FloatArray:
    """Per true dataset, the smallest adjusted p-value of a report of all its checks."""
    smallest = one.true[:, :, :2].min(axis=1)
    beaten = np.sum(one.null.min(axis=1) <= smallest[:, :1], axis=1)
    return np.column_stack([smallest * len(one.cases), (1 + beaten) / (len(one.null) + 1)])


def print_tables(studies: list[Study]) -> None:
    print_table(
        "False alarms, averaged over the checks",
        ["Model", "Level", *METHODS],
        (
            [s.model.name, f"{100 * level:g}%", *percent(s.true.reshape(-1, len(METHODS)), level)]
            for s in studies
            for level in (0.01, 0.05, 0.1)
        ),
    )
    print_table(
        "False alarms of a report of all the checks",
        ["Model", "Checks", *METHODS[:3]],
        ([s.model.name, str(len(s.cases)), *percent(family(s))] for s in studies),
    )
    print_table(
        "False alarms of a brush on the worst interval",
        ["Model", "Contrast, Cauchy", "Contrast, bound", "Scan, Cauchy", "Scan, bound"],
        ([s.model.name, *percent(s.brushes.reshape(-1, 4))] for s in studies),
    )
    for s in studies:
        print_table(
            f"{s.model.name} model: false alarms / power",
            ["Check", "Defect", *METHODS],
            (
                [
                    f"`{case.check!r}`",
                    case.defect,
                    *map(
                        " / ".join, zip(percent(s.true[:, i]), percent(s.wrong[:, i], digits=0), strict=True)
                    ),
                ]
                for i, case in enumerate(s.cases)
            ),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies every number of datasets")
    scale = parser.parse_args().scale
    if scale < 0.02:
        parser.error("--scale must be 0.02 or more, for a reference that can reject at 5%")
    print_tables([study(model, scale) for model in MODELS])
    print(f"{time.process_time():.0f} seconds of CPU time.")


if __name__ == "__main__":
    main()

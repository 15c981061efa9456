"""The covariates as the page draws them: bars tinted by evidence, and the marks of a selection."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from upc_widgets._errors import InputError
from upc_widgets._types import Array, BoolArray, FloatArray, IntArray
from upc_widgets.checks._cycle import varying_parts
from upc_widgets.checks._names import Where
from upc_widgets.plots._labels import abbreviated
from upc_widgets.plots._scales import is_skewed, suits_log
from upc_widgets.selection._as_levels import column_named
from upc_widgets.selection._matching import matches
from upc_widgets.stats._scores import BINS
from upc_widgets.uvalues._block import BlockData
from upc_widgets.uvalues._by_draw import FITTED
from upc_widgets.uvalues._covariate import Covariate
from upc_widgets.uvalues._fit import evenly
from upc_widgets.widgets.state._axis import Axis
from upc_widgets.widgets.state._covariates import BlockCovariates
from upc_widgets.widgets.state._model_results import LIVE_VALUES

_MOST_LEVELS, _BARS = 5000, 24


class _Tints:
    """Each element's u-value, or its `2 abs(u - 0.5)`, in some draws. Either is uniform on a true model."""

    def __init__(self, block: BlockData, spread: bool) -> None:
        self.draws = evenly(block.scores.n_draws, int(np.clip(2_000_000 // block.scores.n, 10, 100)))
        u = (block.scores.bins()[self.draws] + np.float32(0.5)) / BINS
        self.by_draw: Array = np.abs(2 * u - 1) if spread else u
        self.means: FloatArray = self.by_draw.mean(axis=0, dtype=np.float64)
        # Averaging over draws takes out the randomisation of discrete data, which leaves less noise.
        self._noise = float(np.sqrt(max(1 / 12 - self.by_draw.var(axis=0).mean(), 0.01)))

    def bars(self, codes: IntArray, rows: BoolArray, n: int) -> dict[str, list[Any]]:
        return self.of(np.bincount(codes[rows], minlength=n), np.bincount(codes[rows], self.means[rows], n))

    def of(self, counts: Array, sums: Array) -> dict[str, list[Any]]:
        """`scores` are the means' distances from one half, in standard errors."""
        means = np.where(counts > 0, sums / np.maximum(counts, 1e-9), 0.5)
        return {
            "counts": np.ceil(counts).astype(int).tolist(),
            "means": means.round(3).tolist(),
            "scores": ((means - 0.5) * np.sqrt(counts) / self._noise).round(2).tolist(),
        }


def cards(covariates: BlockCovariates, where: Where, spread: bool) -> list[dict[str, Any]]:
    block, keep = covariates.block, covariates.kept(where)
    source = covariates.model.thinned[block.name] if block.scores.z.size > LIVE_VALUES else block
    tints, labels = _Tints(source, spread), abbreviated(covariates.all_names, 26)
    return [
        {"name": name, "label": labels[name], "caution": covariates.cautions.get(name), "spread": spread}
        | (
            _card(block.table[name], covariates.axis(name, where), keep, tints)
            if name in block.table
            else _card_by_draw(source, name, keep, tints)
        )
        for name in covariates.all_names
    ]


def marks(covariates: BlockCovariates, selection: Mapping[str, Any], where: Where) -> list[dict[str, Any]]:
    table = covariates.block.table
    columns = {column_named(covariates.block, name): value for name, value in selection.items()}
    found = (
        (name, _marks(table[name], covariates.axis(name, where), value))
        for name, value in columns.items()
        if name in table
    )
    return [{"name": name, **own} for name, own in found if own is not None]


def _card(covariate: Covariate, axis: Axis | None, keep: BoolArray, tints: _Tints) -> dict[str, Any]:
    count, mean, score = (
        one[0] for one in tints.bars(np.zeros(keep.size, int), keep & ~covariate.present, 1).values()
    )
    common = {"missing": {"count": count, "mean": mean, "score": score} if count else None}
    if axis is None:
        found = tints.bars(covariate.codes, keep & covariate.present, len(covariate.levels))
        codes = np.flatnonzero(found["counts"])
        if codes.size > 12:
            codes = codes[np.argsort(-np.abs(found["scores"])[codes], kind="stable")]
        names = {code: covariate.label(code) for code in codes[:_MOST_LEVELS].tolist()}
        short = abbreviated(names.values(), 22 if len(names) > 4 else max(36 // max(len(names), 1), 10))
        levels = [
            [code, name, *(found[key][code] for key in found), short[name]] for code, name in names.items()
        ]
        return {**common, "kind": "levels", "levels": levels, "total": codes.size}
    rows = keep & np.isfinite(covariate.numbers)
    # In single precision, a value that is on an edge may lie just below it.
    inner = axis.edges[1:-1] - (axis.reach[1] / 2 if axis.steps else 0)
    place = np.searchsorted(inner, np.nan_to_num(covariate.numbers), side="right")
    return {
        **common,
        **tints.bars(place, rows, axis.edges.size - 1),
        "kind": covariate.kind,
        "scale": axis.scale,
        "edges": axis.edges.tolist(),
        "step": axis.step,
        "steps": axis.steps,
        "reach": axis.reach,
        "values": axis.values,
        "ends": axis.ends,
        "cycles": varying_parts(covariate) if covariate.kind == "date" else [],
    }


def _card_by_draw(block: BlockData, name: str, keep: BoolArray, tints: _Tints) -> dict[str, Any]:
    """Each draw's u-values go into bars by that draw's own values."""
    x = block.draw_covariate(name).values(tints.draws)
    rows = keep & np.isfinite(x)
    x, u = x[rows], tints.by_draw[rows]
    sample = x[:: x.size // 20_000 + 1] if x.size else np.zeros(1)
    scale = "linear" if not is_skewed(sample) else "log" if suits_log(sample) else "rank"
    low, high = np.quantile(sample, [0.001, 0.999])
    if scale == "rank":
        edges = np.quantile(sample, np.linspace(0, 1, _BARS + 1))
    else:
        edges = (np.geomspace if scale == "log" else np.linspace)(low, high, _BARS + 1)
    place = np.searchsorted(edges[1:-1], x, side="right")
    counts, sums = (np.bincount(place, weights, _BARS) / tints.draws.size for weights in (None, u))
    return {
        **tints.of(counts, sums),
        **({"label": "fitted value"} if name == FITTED else {}),
        "kind": "draws",
        "missing": None,
        "scale": scale,
        "ends": [f"{float(f'{end:.3g}'):g}" for end in (low, high)],
    }


def _marks(covariate: Covariate, axis: Axis | None, condition: Any) -> dict[str, Any] | None:
    """Where a condition lies on a card, or None if it makes no sense there."""
    try:
        chosen = matches(covariate, condition)
    except InputError:
        return None
    found: dict[str, Any] = {
        "missing": bool((chosen & ~covariate.present).any()),
        "levels": [],
        "spans": [],
        "typed": ["", ""],
    }
    if axis is None:
        return found | {"levels": np.unique(covariate.codes[chosen & covariate.present]).tolist()}
    if isinstance(condition, slice):
        ends = [(condition.start, condition.stop)]
    else:
        ends = [
            (level, level)
            for level in (condition if isinstance(condition, list) else [condition])
            if level is not None
        ]
    found["spans"] = [[axis.position(low, axis.low), axis.position(high, axis.high)] for low, high in ends]
    if len(ends) == 1:
        found["typed"] = ["" if end is None else str(end) for end in ends[0]]
    return found

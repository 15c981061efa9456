"""The covariates as the page draws them: bars tinted by mean u-value, and the marks of a selection."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from upc_widgets._errors import InputError
from upc_widgets._types import BoolArray, FloatArray, IntArray
from upc_widgets.checks._names import Where
from upc_widgets.selection._matching import matches
from upc_widgets.selection._rows import Rows
from upc_widgets.stats._histograms import element_means
from upc_widgets.uvalues._covariate import Covariate
from upc_widgets.widgets.state._axis import Axis
from upc_widgets.widgets.state._covariates import BlockCovariates
from upc_widgets.widgets.state._model_results import LIVE_VALUES

_MOST_LEVELS = 5000


def cards(covariates: BlockCovariates, where: Where) -> list[dict[str, Any]]:
    block = covariates.block
    keep = np.ones(block.scores.n, bool)
    with suppress(InputError):  # The result says what is wrong with it.
        keep = Rows(block, where).keep
    source = covariates.model.thinned[block.name] if block.scores.z.size > LIVE_VALUES else block
    mean_u = element_means(source.scores)
    return [
        _card(block.table[name], covariates.axis(name), keep, mean_u, covariates.cautions[name])
        for name in covariates.names
    ]


def marks(covariates: BlockCovariates, selection: Mapping[str, Any]) -> list[dict[str, Any]]:
    table = covariates.block.table
    found = (
        (name, _marks(table[name], covariates.axis(name), value))
        for name, value in selection.items()
        if name in table
    )
    return [{"name": name, **own} for name, own in found if own is not None]


def _card(
    covariate: Covariate, axis: Axis | None, keep: BoolArray, mean_u: FloatArray, caution: str | None
) -> dict[str, Any]:
    def bars(codes: IntArray, rows: BoolArray, n: int) -> dict[str, list[Any]]:
        counts = np.bincount(codes[rows], minlength=n)
        sums = np.bincount(codes[rows], mean_u[rows], n)
        return {
            "counts": counts.tolist(),
            "means": np.where(counts, sums / np.maximum(counts, 1), 0.5).round(3).tolist(),
        }

    missing = bars(np.zeros(keep.size, int), keep & ~covariate.present, 1)
    common = {
        "name": covariate.name,
        "caution": caution,
        "missing": {"count": missing["counts"][0], "mean": missing["means"][0]}
        if missing["counts"][0]
        else None,
    }
    if axis is None:
        found = bars(covariate.codes, keep & covariate.present, len(covariate.levels))
        codes = np.flatnonzero(found["counts"])
        if codes.size > 12:
            distance = np.abs(np.array(found["means"]) - 0.5) * np.sqrt(found["counts"])
            codes = codes[np.argsort(-distance[codes], kind="stable")]
        levels = [
            [code, covariate.label(code), *(found[key][code] for key in found)]
            for code in codes[:_MOST_LEVELS].tolist()
        ]
        return {**common, "kind": "levels", "levels": levels, "total": codes.size}
    rows = keep & np.isfinite(covariate.numbers)
    place = np.searchsorted(axis.edges[1:-1], np.nan_to_num(covariate.numbers), side="right")
    return {
        **common,
        **bars(place, rows, axis.edges.size - 1),
        "kind": covariate.kind,
        "edges": axis.edges.tolist(),
        "step": axis.step,
        "reach": axis.reach,
        "values": axis.values,
        "ends": [str(axis.end(axis.low)), str(axis.end(axis.high))],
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

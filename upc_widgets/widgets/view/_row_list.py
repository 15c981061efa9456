"""The Rows tab: the selection's worst rows."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from upc_widgets._types import Array, BoolArray, IntArray
from upc_widgets.plots._labels import abbreviated
from upc_widgets.uvalues._covariate import Covariate
from upc_widgets.uvalues._row_table import censoring, named, recorded
from upc_widgets.uvalues._table import INDEX
from upc_widgets.widgets.state._rows import RowValues

MOST_ROWS, _MOST_COVARIATES = 50, 10
_CENSORED = {"no": "", "right": "≥ ", "left": "≤ ", "interval": "≈ "}


def row_list(
    values: RowValues, chosen: BoolArray, names: Sequence[str], found: int | None, *, hurried: bool
) -> dict[str, Any]:
    """`found` is a clicked point's position. If `hurried`, predictions that are not at hand are blank."""
    block, table = values.block, values.block.table
    elements = values.worst_first[chosen[values.worst_first]][:MOST_ROWS]
    total = int(np.count_nonzero(chosen))
    title = f"The worst {elements.size} of {total:,} rows" if elements.size < total else f"All {total} rows"
    clicked = np.flatnonzero(table.positions == found) if found is not None else np.empty(0, int)
    elements = np.concatenate([clicked[~np.isin(clicked, elements)], elements])
    positions = table.positions[elements]
    labels = positions if table.labels is None else table.labels[elements].to_numpy()
    columns = [_column("row", labels, [str(label) for label in labels])]
    columns += _outcomes(values, elements, hurried)
    columns.append(
        _column(
            "z", values.z[elements], [f"{z:.2f}" if abs(z) < 1e4 else f"{z:.2g}" for z in values.z[elements]]
        )
    )
    shown = [name for name in dict.fromkeys(names) if name in table and name != INDEX]
    short = abbreviated(table, 18)
    columns += [
        _covariate(table[name], elements) | {"label": short[name]} for name in shown[:_MOST_COVARIATES]
    ]
    more = len(shown) - _MOST_COVARIATES
    return {
        "title": title if total != 1 else "One row",
        "columns": columns,
        "positions": positions.tolist(),
        "found": found if clicked.size else None,
        "note": f"explorer.rows has every row{f', and {more} more covariates' * (more > 0)}."
        if block.predictions is not None
        else "This block has no predictions, so only its scores are shown.",
    }


def _outcomes(values: RowValues, elements: IntArray, hurried: bool) -> list[dict[str, Any]]:
    predictions, outcome = values.block.predictions, values.block.outcome
    if predictions is None or outcome is None:
        return []
    observed = recorded(outcome[:, elements])
    signs = [_CENSORED[kind] for kind in censoring(outcome[:, elements])]
    texts = [
        sign + y for sign, y in zip(signs, _texts(named(observed, predictions), 4, exact=True), strict=True)
    ]
    columns = [_column("observed", observed, texts)]
    if hurried and not values.has(elements):
        blank = ["predicted"] if predictions.is_unordered else ["predicted", "lower", "upper"]
        return columns + [_column(name, np.zeros(elements.size), ["…"] * elements.size) for name in blank]
    predicted, lower, upper = values.predicted(elements)
    columns.append(_column("predicted", named(predicted, predictions)))
    return columns + ([] if predictions.is_unordered else [_column("lower", lower), _column("upper", upper)])


def _covariate(covariate: Covariate, elements: IntArray) -> dict[str, Any]:
    codes = covariate.codes[elements]
    if covariate.kind == "number":
        return _column(covariate.name, codes, _texts(covariate.numbers[elements], 4, exact=True))
    labels = ["–" if code < 0 else covariate.label(code) for code in codes.tolist()]
    short = abbreviated(labels, 22)
    return _column(covariate.name, codes, [short[label] for label in labels])


def _texts(values: Array, digits: int, *, exact: bool = False) -> list[str]:
    """Numbers get the same decimals, for the largest to have `digits`. If `exact`, fewer where those do."""
    if values.dtype.kind != "f":
        return [str(value) for value in values.tolist()]
    finite = values[np.isfinite(values)].astype(float)
    largest = float(np.abs(finite).max(initial=0)) or 1.0
    decimals = max(digits - 1 - math.floor(math.log10(largest)), 0)
    if exact:
        fewer = (k for k in range(decimals + 2) if np.allclose(finite, finite.round(k), rtol=2e-7, atol=0))
        decimals = next(fewer, decimals)
    form = f".{decimals}f" if 1e-4 < largest < 1e15 else f".{digits}g"
    return ["–" if math.isnan(value) else format(value, form) for value in values.tolist()]


def _column(name: str, values: Array, texts: list[str] | None = None) -> dict[str, Any]:
    """The page sorts by `ranks`, so it needs to know nothing of types."""
    keys = values if values.dtype.kind in "biufM" else np.array([str(value) for value in values])
    return {
        "name": name,
        "label": name,
        "texts": _texts(values, 4, exact=True) if texts is None else texts,
        "ranks": np.unique(keys, return_inverse=True)[1].tolist(),
    }

"""A block's elements as a table: the data, the predictions and the covariates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from upc_widgets._types import Array, FloatArray, IntArray
from upc_widgets.uvalues._block import BlockData
from upc_widgets.uvalues._predictions import Predictions
from upc_widgets.uvalues._table import INDEX, Table


def recorded(outcome: FloatArray) -> FloatArray:
    """One number for each datum: itself, the point at which it was censored, or the middle of its bin."""
    lower, upper = outcome[0], outcome[-1]
    lower, upper = np.where(np.isinf(lower), upper, lower), np.where(np.isinf(upper), lower, upper)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(lower == upper, lower, lower / 2 + upper / 2))


def censoring(outcome: FloatArray) -> Array:
    """For each datum, "no", "left", "right" or "interval"."""
    lower, upper = outcome[0], outcome[-1]
    kinds = np.select([lower == upper, np.isinf(upper), np.isinf(lower)], [0, 1, 2], 3)
    return np.array(["no", "right", "left", "interval"], object).take(kinds)


def named(values: FloatArray, predictions: Predictions) -> Array:
    """The codes of an unordered outcome as their labels, if it has any."""
    names = predictions.categories
    if predictions.is_unordered and names != tuple(map(str, range(len(names)))):
        return np.array(names, object)[values.astype(np.intp)]
    return values


def with_covariates(columns: Mapping[str, Any], table: Table, elements: IntArray) -> dict[str, Any]:
    """These columns and then the covariates, with a trailing `_` on any name that clashes."""
    joined = dict(columns)
    for name in list(table)[1:]:
        free = name
        while free in joined or (free != name and free in table):
            free += "_"
        joined[free] = table[name].stored.array[elements]
    return joined


def row_table(block: BlockData, elements: IntArray) -> pd.DataFrame:
    predictions, table = block.require_predictions("rows"), block.table
    assert block.outcome is not None
    outcome = block.outcome[:, elements]
    blank = np.full(elements.size, np.nan)
    lower, upper = (blank, blank) if predictions.is_unordered else predictions.interval(elements)
    columns = {
        "observed": named(recorded(outcome), predictions),
        "predicted": named(predictions.predicted(elements), predictions),
        "lower": lower,
        "upper": upper,
        "z": block.scores.z.mean(axis=0)[elements],
    }
    columns = with_covariates(columns, table, elements) | {INDEX: table.positions[elements]}
    if (block.outcome[0] != block.outcome[-1]).any():
        columns[next(n for k in range(99) if (n := "censored" + "_" * k) not in columns)] = censoring(outcome)
    labels = pd.Index(table.positions[elements]) if table.labels is None else table.labels[elements]
    return pd.DataFrame(columns, labels)

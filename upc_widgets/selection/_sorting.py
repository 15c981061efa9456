"""Spotting rows that are in order of the outcome."""

import math

import numpy as np

from upc_widgets._errors import quoted
from upc_widgets._types import Array, FloatArray, IntArray
from upc_widgets.selection._recodings import LOG_CHANCE, log_chance_of_order
from upc_widgets.uvalues._table import INDEX, Table


def sorting(table: Table, y: FloatArray) -> str | None:
    """How the rows are sorted by `y`, in words, or None if they are not."""
    if _sorted_within(y, np.zeros(y.size, np.int32)):
        return "the rows are sorted by the outcome"
    for name, covariate in table.items():
        if name != INDEX and len(covariate.levels) <= y.size / 2 and _sorted_within(y, covariate.codes):
            return f"the rows are sorted by the outcome within each level of {quoted(name)}"
    return None


def _sorted_within(y: FloatArray, codes: IntArray) -> bool:
    order = np.argsort(codes, kind="stable")
    y, same = y[order], np.diff(codes[order]) == 0
    up, down = (y[1:] > y[:-1]) & same, (y[1:] < y[:-1]) & same
    if up.any() == down.any():
        return False

    def runs(breaks: Array) -> IntArray:
        return np.diff(np.flatnonzero(np.concatenate([[True], breaks, [True]])))

    return math.log(2) + log_chance_of_order(runs(up | down | ~same), runs(~same)) < LOG_CHANCE

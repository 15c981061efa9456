"""Spotting covariates and row orders that depend on the outcome. A check on one rejects any model."""

import math

import numpy as np
from scipy import special

from upc_widgets._errors import quoted
from upc_widgets._types import Array, FloatArray, IntArray
from upc_widgets.uvalues._block import BlockData
from upc_widgets.uvalues._covariate import Covariate
from upc_widgets.uvalues._table import INDEX

# An arrangement that unrelated values would fall into more often than this proves nothing.
_LOG_CHANCE = math.log(0.02)
# Almost every covariate is cleared by this many rows, with no sort of the whole column.
_GLANCE = 32


def outcome_dependence(block: BlockData, name: str) -> str | None:
    """How the covariate depends on the outcome, in words, or None if it shows no sign of that."""
    outcome = block.outcome
    if outcome is None:
        return None
    if name == INDEX:
        return block.table.memo("sorted", lambda: _sorting(block, _values(outcome)))
    covariate = block.table[name]
    for rows in (slice(_GLANCE), slice(None)):
        found = [
            what
            for what, values in _derived(outcome[:, rows])
            if _could_recode(values, covariate, rows) and (rows.stop or _recodes(values, covariate))
        ]
        if not found:
            return None
    return f"{quoted(name)} is {found[0]}, or a recoding of it"


def _values(outcome: FloatArray) -> FloatArray:
    return np.asarray(np.where(np.isfinite(outcome[0]), outcome[0], outcome[-1]))


def _derived(outcome: FloatArray) -> list[tuple[str, Array]]:
    if len(outcome) == 1:
        return [("the outcome", outcome[0])]
    lower, upper = outcome
    inexact = (lower != upper).astype(np.float64)
    return [
        ("the outcome", _values(outcome)),
        ("the censoring status", inexact),
        ("the censoring status", np.where(np.isinf(upper), 2, np.where(np.isinf(lower), -1, inexact))),
        ("the lower bound", lower),
        ("the upper bound", upper),
    ]


def _steps(y: Array, covariate: Covariate, rows: slice) -> tuple[Array, Array, Array, Array]:
    """The values in order of `y` and then of the covariate, and the sign of each step in either."""
    present = covariate.present[rows]
    x, y = covariate.numbers[rows][present], y[present]
    order = np.lexsort((x, y))
    x, y = x[order], y[order]
    return x, y, (x[1:] > x[:-1]).astype(np.int8) - (x[1:] < x[:-1]), y[1:] > y[:-1]


def _could_recode(y: Array, covariate: Covariate, rows: slice) -> bool:
    """Whether no two rows contradict a monotone relation. For categories, any order of them will do."""
    x, _, x_step, y_step = _steps(y, covariate, rows)
    if x.size < 2:
        return True
    if covariate.kind == "category":
        return not x_step[~y_step].any() and np.count_nonzero(x_step) == np.unique(x).size - 1
    if (x_step >= 0).all():
        return True
    starts = np.flatnonzero(np.concatenate([[True], y_step]))
    return bool((np.maximum.reduceat(x, starts)[1:] <= x[starts][:-1]).all())


def _recodes(y: Array, covariate: Covariate) -> bool:
    """Given a monotone relation, whether one side fixes the other, and not by chance."""
    x, y, x_step, y_step = _steps(y, covariate, slice(None))
    x_sizes, y_sizes = (np.unique(values, return_counts=True)[1] for values in (x, y))
    cells = 1 + np.count_nonzero(y_step | (x_step != 0))
    if x.size < 5 or min(x_sizes.size, y_sizes.size) < 2 or cells > max(x_sizes.size, y_sizes.size):
        return False
    orders = 2.0
    if covariate.kind == "category":
        if x_sizes.size > x.size / 2:
            return False
        orders = math.factorial(min(x_sizes.size, 100))
    coarser = x_sizes if x_sizes.size < y_sizes.size else y_sizes
    return x_sizes.size == y_sizes.size or math.log(orders) + _log_chance(coarser, x.size) < _LOG_CHANCE


def _log_chance(tie_sizes: IntArray, group_sizes: IntArray | int) -> float:
    """Of shuffled values coming out in increasing order within every group."""
    return float(special.gammaln(tie_sizes + 1).sum() - np.sum(special.gammaln(group_sizes + 1)))


def _sorting(block: BlockData, y: FloatArray) -> str | None:
    if _sorted_within(y, np.zeros(y.size, np.int32)):
        return "the rows are sorted by the outcome"
    for name, covariate in block.table.items():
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

    return math.log(2) + _log_chance(runs(up | down | ~same), runs(~same)) < _LOG_CHANCE

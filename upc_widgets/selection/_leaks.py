"""Spotting covariates and row orders that depend on the outcome. A check on one rejects any model."""

from collections.abc import Iterator
from itertools import chain, permutations

import numpy as np

from upc_widgets._errors import quoted
from upc_widgets._types import BoolArray, FloatArray, IntArray
from upc_widgets.selection._components import Components, trials_of
from upc_widgets.selection._derived import derived_columns
from upc_widgets.selection._recodings import fixes, recodes
from upc_widgets.selection._sorting import sorting
from upc_widgets.uvalues._block import BlockData
from upc_widgets.uvalues._covariate import Covariate
from upc_widgets.uvalues._table import INDEX, Table

_LEAST_MISSING = 5


def outcome_dependence(block: BlockData, name: str) -> str | None:
    """How the covariate depends on the outcome, in words, or None if it shows no sign of that."""
    outcome, table = block.outcome, block.table
    if outcome is None:
        return None
    if name == INDEX:
        return table.memo("sorted", lambda: sorting(table, _values(outcome)))
    # Formulas are tried on values at which they are undefined.
    with np.errstate(all="ignore"):
        guard = table.memo(
            "guard", lambda: _Guard(table.shape, table.positions, outcome, trials_of(block.predictions))
        )
        return guard.recoding(table, name) or guard.formula(table, name, block.scores.z[0])


def _values(outcome: FloatArray) -> FloatArray:
    return np.asarray(np.where(np.isfinite(outcome[0]), outcome[0], outcome[-1]))


class _Guard:
    """What has been found out about one table. It keeps no reference to it, which would be a cycle."""

    def __init__(
        self, shape: tuple[int, ...], positions: IntArray, outcome: FloatArray, trials: FloatArray | None
    ) -> None:
        self._y = _values(outcome)
        self._parts = [("the outcome", self._y), *_censoring(outcome)]
        self._vectors = [
            Components(shape, depth, positions, self._y, trials)
            for depth in range(1, len(shape))
            if max(shape[depth:]) > 1
        ]
        self._recodings: dict[str, str | None] = {}
        self._formulas: dict[str, str] | None = None

    def recoding(self, table: Table, name: str) -> str | None:
        if name not in self._recodings:
            covariate, vectors = table[name], [] if name in table.axes else self._vectors
            found = chain(
                (_recoding(covariate, *part) for part in self._parts),
                (one.recoding(covariate) for one in vectors),
            )
            self._recodings[name] = next(filter(None, found), None)
        return self._recodings[name]

    def formula(self, table: Table, name: str, z: FloatArray) -> str | None:
        if not _is_numeric(table[name]):
            return None
        if self._formulas is None:
            columns = {
                other: covariate.numbers
                for other, covariate in table.items()
                if other not in (INDEX, *table.axes)
                and _is_numeric(covariate)
                and not self.recoding(table, other)
            }
            reasons = derived_columns(self._y, "the outcome", columns, z)
            for one in self._vectors:
                reasons = one.formulas(columns, z) | reasons
            self._formulas = reasons
        return self._formulas.get(name)


def _is_numeric(covariate: Covariate) -> bool:
    """Whether a formula could use it. Two categories stand for 0 and 1."""
    return covariate.kind != "category" or len(covariate.levels) == 2


def _censoring(outcome: FloatArray) -> Iterator[tuple[str, FloatArray]]:
    if len(outcome) == 2:
        lower, upper = outcome
        inexact = (lower != upper).astype(np.float64)
        yield "the censoring status", inexact
        yield "the censoring status", np.where(np.isinf(upper), 2, np.where(np.isinf(lower), -1, inexact))
        yield "the lower bound", lower
        yield "the upper bound", upper


def _recoding(covariate: Covariate, words: str, y: FloatArray) -> str | None:
    x, name = covariate.numbers, quoted(covariate.name)
    if recodes(x, y, is_category=covariate.kind == "category"):
        return f"{name} is {words}, or a recoding of it"
    if fixes(x, y):
        return f"{name} is a column that fixes {words}"
    if fixes(y, x) or (covariate.kind == "number" and (y < 0).any() and recodes(x, np.abs(y))):
        return f"{name} is a function of {words}"
    if _decides_presence(y, covariate.present):
        return f"{name} is missing or not according to {words}"
    return None


def _decides_presence(y: FloatArray, present: BoolArray) -> bool:
    """As with a date of death. A mere threshold is not enough: a trend and a late start would give one."""
    if not _LEAST_MISSING <= np.count_nonzero(present) <= present.size - _LEAST_MISSING:
        return False
    return any(
        (side == side[0]).all() and side[0] not in rest
        for side, rest in permutations([y[present], y[~present]])
    )

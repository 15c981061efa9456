"""Columns that are made from a vector outcome, which has several elements to each row of the user's table."""

import math
from collections.abc import Mapping

import numpy as np

from upc_widgets._errors import quoted
from upc_widgets._types import Array, FloatArray, IntArray
from upc_widgets.selection._derived import derived_columns
from upc_widgets.selection._recodings import recodes
from upc_widgets.uvalues._covariate import Covariate
from upc_widgets.uvalues._predictions import Predictions

# The components of a longer vector are sought only as they are, or scaled.
_FEW = 8
_LEAST_ROWS = 5
_MOST_ROWS = 500
_ONE, _TOTAL = "a component of the outcome", "a total of the outcome's components"


class Components:
    """The outcome with a row for each index of its first `depth` axes, and a column for each of the rest."""

    def __init__(
        self,
        shape: tuple[int, ...],
        depth: int,
        positions: IntArray,
        y: FloatArray,
        trials: FloatArray | None,
    ) -> None:
        self._width = math.prod(shape[depth:])
        _, self._firsts, self._rows = np.unique(positions // self._width, True, True)
        self._columns = positions % self._width
        self._y = self._as_matrix(y)
        if trials is not None and depth == len(shape) - 1:
            # The rest of the trials is the last count. Unlike the total, it is a column of the user's.
            self._y[:, -1] = trials[self._firsts] - self._y[:, -1]
        self._last = _TOTAL if trials is None else _ONE

    def _as_matrix(self, values: FloatArray) -> FloatArray:
        """With the rows' totals as a last column. They stand for a simplex's last share, which is lost."""
        matrix = np.full((self._firsts.size, self._width), np.nan)
        matrix[self._rows, self._columns] = values
        return np.column_stack([matrix, matrix.sum(axis=1)])

    def _by_row(self, x: Array) -> Array | None:
        own = x[self._firsts]
        return own if own.size >= _LEAST_ROWS and np.array_equal(own[self._rows], x, equal_nan=True) else None

    def _words(self, column: int) -> str:
        return self._last if column == self._width else _ONE

    def recoding(self, covariate: Covariate) -> str | None:
        if (x := self._by_row(covariate.numbers)) is None:
            return None
        is_category = covariate.kind == "category"
        found = [] if is_category else _on_a_line(x[:_MOST_ROWS], self._y[:_MOST_ROWS])
        if not found and self._width <= _FEW:
            found = [j for j, y in enumerate(self._y.T) if recodes(x, y, is_category=is_category)]
        return f"{quoted(covariate.name)} is {self._words(found[0])}, or a recoding of it" if found else None

    def formulas(self, columns: Mapping[str, Array], z: FloatArray) -> dict[str, str]:
        by_row = {name: own for name, x in columns.items() if (own := self._by_row(x)) is not None}
        scores, reasons = self._as_matrix(z), dict[str, str]()
        few = range(self._width + 1) if self._width <= _FEW else [self._width]
        for j in few:
            others = [self._y[:, i] for i in few if i != j]
            reasons = derived_columns(self._y[:, j], self._words(j), by_row, scores[:, j], others) | reasons
        return reasons


def trials_of(predictions: Predictions | None) -> FloatArray | None:
    """Each element's number of trials, if it is a count of a multinomial, whose margins are binomial."""
    if predictions is None or predictions.family != "multinomial":
        return None
    mean, variance = predictions.fitted(slice(1))[0], predictions.variance(slice(1))[0]
    return np.asarray(np.round(mean**2 / (mean - variance)))


def _on_a_line(x: Array, matrix: FloatArray) -> list[int]:
    """The columns of the matrix that `x` is, but for its unit and origin."""
    present = np.isfinite(matrix) & np.isfinite(x)[:, None]
    n = present.sum(axis=0)
    a, b = (np.where(present, one, 0.0) for one in (x[:, None], matrix))
    a, b = (np.where(present, one - one.sum(axis=0) / n, 0.0) for one in (a, b))
    explained = (a * b).sum(axis=0) ** 2 / ((a * a).sum(axis=0) * (b * b).sum(axis=0))
    return [
        int(j)
        for j in np.flatnonzero((explained > 1 - 1e-10) & ((n > 20) | (np.unique(x).size >= _LEAST_ROWS)))
    ]

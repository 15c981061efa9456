"""The rows that a check on screen has selected, and what the model predicted for them."""

from functools import cached_property

import numpy as np

from upc_widgets._types import BoolArray, FloatArray, IntArray
from upc_widgets.checks._check import Check
from upc_widgets.results._result import Result
from upc_widgets.selection._rows import Rows
from upc_widgets.uvalues._block import BlockData
from upc_widgets.widgets.state._choices import selection_of, where_of


def selected_rows(block: BlockData, check: Check, result: Result) -> BoolArray:
    """Those that are kept and brushed, or that a scan found."""
    rows = Rows(block, where_of(check))
    chosen = rows.selected(selection_of(check) or result.select or {})
    return chosen & rows.keep


class RowValues:
    """Intervals are slow to find, so each row's are found once, when it is first shown."""

    def __init__(self, block: BlockData) -> None:
        self.block = block
        self._found = np.zeros(block.scores.n, bool)
        self._values = np.full((3, block.scores.n), np.nan)

    @cached_property
    def z(self) -> FloatArray:
        return np.asarray(self.block.scores.z.mean(axis=0))

    @cached_property
    def worst_first(self) -> IntArray:
        return np.argsort(-np.abs(self.z), kind="stable")

    def has(self, elements: IntArray) -> bool:
        return self.block.predictions is None or bool(self._found[elements].all())

    def predicted(self, elements: IntArray) -> FloatArray:
        """The predictions, and the lower and upper ends of their intervals."""
        predictions, new = self.block.require_predictions("rows"), elements[~self._found[elements]]
        if new.size:
            self._values[0, new] = predictions.predicted(new)
            if not predictions.is_unordered:
                self._values[1:, new] = predictions.interval(new)
            self._found[new] = True
        return self._values[:, elements]

"""The elements of one block that a check uses, with a record of what was left out on the way."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from upc_widgets._errors import InputError, quoted
from upc_widgets._types import BoolArray, IntArray
from upc_widgets.selection._as_levels import column_named, covariate_named
from upc_widgets.selection._leaks import outcome_dependence
from upc_widgets.selection._matching import matches
from upc_widgets.uvalues._block import BlockData
from upc_widgets.uvalues._covariate import Covariate


def leak_of(block: BlockData, name: str) -> str | None:
    """How a covariate depends on the outcome, in words, if the model or the data show that it does."""
    return block.leaks.get(name) or outcome_dependence(block, name)


class Rows:
    def __init__(self, block: BlockData, where: Mapping[str, Any] | None = None) -> None:
        self.block, self.scores = block, block.scores
        self.keep: BoolArray = np.ones(self.scores.n, bool)
        self.notes = list(block.notes)
        # Reasons to distrust the p-value, which are also warned about.
        self.doubts: list[str] = []
        if where:
            self.keep &= self.selected(where)
            if not self.keep.any():
                raise block.error(f"where={where!r} selects no rows. Widen it.")

    @property
    def n(self) -> int:
        return int(np.count_nonzero(self.keep))

    def covariate(self, name: str, *, drop_missing: bool = True) -> Covariate:
        covariate = covariate_named(self.block, name)
        self.notes += covariate.notes
        if reason := leak_of(self.block, column_named(self.block, name)):
            self.doubts.append(
                f"In block {quoted(self.block.name)}, {reason}, so this check rejects any model."
            )
        if drop_missing:
            self.drop(~covariate.present, f"{quoted(name)} is missing")
        return covariate

    def drop(self, rows: BoolArray, because: str) -> None:
        if count := int(np.count_nonzero(rows & self.keep)):
            self.keep &= ~rows
            if not self.keep.any():
                raise self.block.error(f"no rows are left, since {because} in all. Choose another check.")
            self.notes.append(f"Dropped {count} row{'s' * (count != 1)} where {because}.")

    def selected(self, selection: Mapping[str, Any]) -> BoolArray:
        """Which elements meet every condition. Those for which that is unknown are dropped."""
        chosen = np.ones(self.scores.n, bool)
        for name, condition in selection.items():
            wants_missing = condition is None or (isinstance(condition, list) and None in condition)
            covariate = self.covariate(name, drop_missing=not wants_missing)
            try:
                chosen &= matches(covariate, condition)
            except InputError as error:
                raise self.block.error(str(error)) from None
        return chosen

    def levels(self, covariate: Covariate) -> tuple[IntArray, IntArray]:
        """The codes of the levels that the kept rows have, and how many rows have each."""
        sizes = np.bincount(covariate.codes[self.keep], minlength=1)
        used = np.flatnonzero(sizes)
        return used, sizes[used]

    def varying(self, name: str) -> Covariate:
        covariate = self.covariate(name)
        codes = covariate.codes[self.keep]
        if (codes == codes[0]).all():
            raise self.block.error(
                f"covariate {quoted(name)} is constant ({covariate.label(int(codes[0]))}) in the "
                f"{self.n} row{'s' * (self.n != 1)} used, and the check needs two values or more. "
                "Choose another covariate, or select more rows."
            )
        return covariate

    def require(self, n: int, least: int, what: str, test: str) -> None:
        if n < least:
            raise self.block.error(
                f"{test} needs at least {least} {what}, and there {'is' if n == 1 else 'are'} {n}. "
                "Select more rows, or choose another check."
            )

"""Rows and strata by a covariate that has other values in each draw."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from weakref import WeakValueDictionary

import numpy as np

from upc_widgets._errors import quoted
from upc_widgets._types import BoolArray, IntArray
from upc_widgets.selection._rows import Rows
from upc_widgets.selection._strata import ALL_DRAWS, Strata
from upc_widgets.stats._random import make_key
from upc_widgets.stats._scores import BINS, Scores
from upc_widgets.stats._threads import in_parts
from upc_widgets.uvalues._block import BlockData
from upc_widgets.uvalues._by_draw import FITTED, DrawCovariate
from upc_widgets.uvalues._past import wanders

QUARTERS = ("lowest", "low", "high", "highest")
_ENOUGH_FOR_QUARTILES = 4000
# More at once would be shared out among threads.
_VALUES_AT_ONCE = 100_000
FROM_THE_PAST = (
    "The predictions are made from earlier outcomes, so this check is approximate. Pass a reference to "
    "calibrate it."
)
WANDERS = (
    "The series is close to a random walk, and then a check of level against its fitted values rejects a "
    "true model several times too often."
)


def is_wandering(block: BlockData) -> bool:
    """Whether the fitted values are sums of so many past errors that their level's check fails."""
    if block.predictions is None or block.outcome is None or not block.predictions.depends_on_past:
        return False
    return wanders(block.outcome[0])


def varying_by_draw(rows: Rows, name: str) -> DrawCovariate:
    """Like `Rows.varying`."""
    block = rows.block
    covariate = block.draw_covariate(name)
    rows.drop(~covariate.present, f"{quoted(name)} is missing")
    if not covariate.varies(rows.keep):
        raise block.error(
            f"{quoted(name)} is constant within each draw, in the {rows.n} row{'s' * (rows.n != 1)} used, "
            "and the check needs two values or more. Choose another covariate, or select more rows."
        )
    if name == FITTED and block.require_predictions(quoted(name)).depends_on_past:
        rows.notes += [FROM_THE_PAST, *[WANDERS] * is_wandering(block)]
    if name != FITTED and _is_residual(rows, covariate):
        rows.doubts.append(
            f"In block {quoted(block.name)}, {quoted(name)} is made from the outcome, so this check rejects "
            "any model."
        )
    return covariate


def _is_residual(rows: Rows, covariate: DrawCovariate) -> bool:
    """Whether it is in the same order as the first draw's scores, or as the data."""
    elements = np.flatnonzero(rows.keep)[:200]
    values, z = covariate.values(slice(1))[0, elements], rows.scores.z[0, elements]
    made_from = [z, np.abs(z), *([] if rows.block.outcome is None else rows.block.outcome[:1, elements])]
    for source in made_from if elements.size >= 10 else []:
        steps = np.diff(values[np.argsort(source)])
        if (steps > 0).all() or (steps < 0).all():
            return True
    return False


_WHOLE_ORDERS: WeakValueDictionary[tuple[Scores, object], IntArray] = WeakValueDictionary()


class OrderByDraw:
    """Each draw's elements from the lowest value to the highest, with ties broken at random.

    It stands in for an array shaped `(draws, elements)`, and sorts only the draws that are asked for.
    """

    def __init__(self, covariate: DrawCovariate, scores: Scores) -> None:
        self.covariate, self.draws, self.shape = covariate, scores.draws, scores.z.shape
        self.key = make_key(scores.key, "covariate", covariate.name)
        self._identity = scores, covariate.values
        self._whole = _WHOLE_ORDERS.get(self._identity)

    def __getitem__(self, part: slice) -> IntArray:
        if self._whole is not None:
            return self._whole[part]
        return Scores(np.array(self.covariate.values(part), order="C"), self.key, self.draws[part]).order()[0]

    def whole(self, *, on_one_core: bool) -> IntArray:
        """Every draw's. For as long as the caller holds it, checks of these fitted values sort nothing."""
        first = self[:1]
        whole = np.empty(self.shape, first.dtype)

        def fill(part: slice) -> None:
            whole[part] = self[part]

        if on_one_core:
            step = max(_VALUES_AT_ONCE // self.shape[1], 1)
            for start in range(0, len(whole), step):
                fill(slice(start, start + step))
        else:
            in_parts(fill, *self.shape, small=True)
        _WHOLE_ORDERS[self._identity] = whole
        return whole


def quarters(covariate: DrawCovariate, keep: BoolArray, draws: slice | IntArray) -> IntArray:
    """Codes from 1 to 4 within each draw, and 0 for the rows left out. Equal values are never split."""
    values, sample = covariate.values(draws), np.flatnonzero(keep)
    if sample.size > _ENOUGH_FOR_QUARTILES:
        sample = np.random.default_rng(0).choice(sample, _ENOUGH_FOR_QUARTILES, replace=False)
    ordered = np.sort(values[:, sample], axis=1)
    codes = np.ones(values.shape, np.uint8)
    for k in (1, 2, 3):
        # A run of equal values goes to the side of the cut on which its middle lies.
        cut = ordered[:, [k * sample.size // 4]]
        middle = (ordered < cut).sum(axis=1, keepdims=True) + (ordered <= cut).sum(axis=1, keepdims=True)
        codes += values >= np.where(2 * middle >= k * sample.size, cut, np.nextafter(cut, np.inf))
    codes *= keep
    return codes


@dataclass
class Quarters(Strata):
    covariate: DrawCovariate
    keep: BoolArray
    labels: Sequence[str] = field(default=QUARTERS, kw_only=True)
    ordered: bool = field(default=True, kw_only=True)

    def counts(self, draws: slice | IntArray = ALL_DRAWS) -> IntArray:
        numbers, bins = np.arange(self.scores.n_draws)[draws], self.scores.bins()

        def count(part: slice) -> IntArray:
            cells = quarters(self.covariate, self.keep, numbers[part]).astype(np.intp) * BINS
            return np.bincount((cells + bins[numbers[part]]).ravel(), minlength=5 * BINS)

        counts: IntArray = np.sum(in_parts(count, numbers.size, self.scores.n, small=True), axis=0)
        return counts.reshape(5, BINS)[1:]

"""What `Frequency` counts: which values, in which rows and strata, and their chances."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from upc_widgets._errors import quoted, suggestion
from upc_widgets._types import FloatArray, IntArray
from upc_widgets.checks._tally import Tally
from upc_widgets.selection._averaged_fit import doubt_averaged_fit
from upc_widgets.selection._by_draw import FROM_THE_PAST, Quarters, quarters, varying_by_draw
from upc_widgets.selection._rows import Rows
from upc_widgets.selection._strata import Strata, by_covariates, whole
from upc_widgets.stats._frequencies import category_scores, group_sums
from upc_widgets.stats._random import make_key, uniforms
from upc_widgets.stats._threads import in_parts
from upc_widgets.uvalues._predictions import Predictions


@dataclass(frozen=True)
class Counted:
    rows: Rows
    predictions: Predictions
    # One value, which is compared with all others together; or every category.
    values: list[float]
    # Each element's place among the values. It is 1 for any other, if there is only one.
    outcome: IntArray
    # From some draws to the values' chances, shaped `(values, draws, elements)`.
    chances: Callable[[slice], FloatArray]
    strata: Strata
    # From some draws to the strata's codes, shaped `(draws or 1, elements)`.
    codes: Callable[[slice], IntArray]

    @classmethod
    def of(cls, rows: Rows, value: float | str | None, by: str | None) -> "Counted":
        predictions = rows.block.require_predictions("Frequency")
        strata, codes = _strata(rows, by)
        _require_independent(rows, predictions)
        if predictions.depends_on_past:
            rows.notes.append(FROM_THE_PAST)
        values = _values(rows, predictions, value)
        assert rows.block.outcome is not None
        lower, upper = rows.block.outcome[[0, -1]]
        pile = _pile(rows, values)
        if pile is not None:
            rows.notes.append(f"The value {values[0]:g} stands for all that were censored there.")
            outcome = (lower != pile[0]) | (upper != pile[1])
        elif len(values) > 1:
            outcome = np.where(rows.keep, lower, 0)
        else:
            _require_possible(rows, predictions, values[0])
            outcome = lower != values[0]

        def chances(draws: slice) -> FloatArray:
            if pile is not None:
                return predictions.chance_between(*pile, draws)[None]
            return np.stack([predictions.chance_of(one, draws) for one in values])

        return cls(rows, predictions, values, outcome.astype(np.int64), chances, strata, codes)

    def signed_scores(self) -> FloatArray:
        """Shaped `(draws, k)`. On a true model, one draw's are independent standard normals."""
        scores, steps, groups = self.rows.scores, max(len(self.values) - 1, 1), len(self.strata.labels)
        key = make_key(scores.key, "frequency")

        def work(part: slice) -> FloatArray:
            chances = self.chances(part)
            if len(chances) == 1:
                chances = np.concatenate([chances, 1 - chances])
            shares = uniforms(key, scores.draws[part], steps * groups).reshape(-1, steps, groups)
            return category_scores(chances, self.outcome, self.codes(part), shares.swapaxes(0, 1))

        return np.concatenate(in_parts(work, scores.n_draws, scores.n * steps, small=True))

    def tally(self, n_draws: int) -> Tally:
        """`n_draws` is the number in all chunks together."""
        groups, scores = len(self.strata.labels), self.rows.scores

        def work(part: slice) -> FloatArray:
            chances = self.chances(part)
            codes = np.broadcast_to(self.codes(part), chances.shape[1:])
            terms = [(self.outcome == k, p, p * (1 - p), 1.0) for k, p in enumerate(chances)]
            return np.array([[group_sums(np.asarray(x), codes, groups).sum(0) for x in one] for one in terms])

        sums = np.sum(in_parts(work, scores.n_draws, scores.n * len(self.values), small=True), axis=0)
        observed, expected, variance, sizes = sums.swapaxes(0, 1) / n_draws
        own = self.predictions.own_share
        return Tally(
            "observed",
            self.strata.phrases(),
            False,
            np.zeros((0, 0), np.int64),
            [self.predictions.label(value) for value in self.values],
            [_claims(self.predictions, value) for value in self.values],
            list(self.strata.labels),
            observed,
            (expected - own * observed) / (1 - own),
            variance / (1 - own),
            sizes[0],
        )


def _claims(predictions: Predictions, value: float) -> tuple[str, str]:
    label = predictions.label(value)
    if label != f"{value:.15g}":
        subject = f"category {quoted(label)}"
    elif len(predictions.categories) > 2:
        subject = f"category {label}"
    elif value == 0:
        return "the share of zeros is lower", "the share of zeros is higher"
    else:
        subject = f"the value {label}"
    return f"{subject} is rarer", f"{subject} is commoner"


def _strata(rows: Rows, by: str | None) -> tuple[Strata, Callable[[slice], IntArray]]:
    if by is not None and rows.block.is_by_draw(by):
        changing = varying_by_draw(rows, by)
        return Quarters(rows.scores, changing.title, changing, rows.keep), lambda draws: quarters(
            changing, rows.keep, draws
        )
    if by is None:
        groups = whole(rows)
    else:
        doubt_averaged_fit(rows, covariate := rows.varying(by))
        groups = by_covariates(rows, [covariate])
    return groups, lambda _: groups.codes[None]


def _require_independent(rows: Rows, predictions: Predictions) -> None:
    table = rows.block.table
    if predictions.is_joint and np.unique(table.positions[rows.keep] // table.shape[-1]).size < rows.n:
        remedy = f"where={{{quoted(table.axes[-1])}: ...}}" if table.axes else "where"
        raise rows.block.error(
            "Frequency counts independent rows, and the components of a vector depend on each other. "
            f"Select one component, with {remedy}."
        )


def _values(rows: Rows, predictions: Predictions, value: float | str | None) -> list[float]:
    names = predictions.categories
    if value is None:
        if len(names) < 2:
            raise rows.block.error(
                f"its {predictions.family} outcome has no categories to compare. Name a value, as in "
                f"Frequency({quoted(rows.block.name)}, 0)."
            )
        return [1.0] if len(names) == 2 else list(map(float, range(len(names))))
    if not isinstance(value, str):
        return [float(value)]
    if value not in names:
        remedy = suggestion(value, names) if names else "Give a number."
        raise rows.block.error(f"the outcome has no category {quoted(value)}. {remedy}")
    return [float(names.index(value))]


def _require_possible(rows: Rows, predictions: Predictions, value: float) -> None:
    if predictions.can_produce(value):
        return
    low, high = predictions.support()
    reason = (
        f"its values run from {low.min():g} to {high.max():g}. Choose a value that has some probability"
        if predictions.is_discrete
        else "it is continuous there, and gives a single value no probability. If the data pile up at that "
        "value, use a hurdle or upc.censored"
    )
    raise rows.block.error(
        f"the {predictions.family} likelihood cannot produce the value {value:g}: {reason}."
    )


def _pile(rows: Rows, values: list[float]) -> tuple[float, float] | None:
    """The one interval that the value stands for, where data are censored at a common limit."""
    assert rows.block.outcome is not None
    lower, upper = rows.block.outcome[[0, -1]][:, rows.keep]
    unknown = (lower < upper) & (lower <= max(values)) & (upper >= min(values))
    if not unknown.any():
        return None
    start, end = float(lower[unknown][0]), float(upper[unknown][0])
    same, apart = (lower == start) & (upper == end), (upper < start) | (lower > end)
    if values in ([start], [end]) and (same | apart).all():
        return start, end
    raise rows.block.error(
        f"{np.count_nonzero(unknown)} rows are censored, so that their values cannot be counted. Choose a "
        "value outside their intervals, or a limit that all rows share."
    )

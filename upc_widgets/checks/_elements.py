"""What `Extreme` saw of each element, as a table and as a sentence."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from upc_widgets._types import FloatArray, IntArray
from upc_widgets.checks._summary import SUMMED, Summary
from upc_widgets.selection._rows import Rows
from upc_widgets.stats._cauchy import cauchy_tail
from upc_widgets.stats._nulls._range import SMALLEST_P
from upc_widgets.uvalues._columns import Column
from upc_widgets.uvalues._covariate import literal
from upc_widgets.uvalues._row_table import recorded, with_covariates
from upc_widgets.uvalues._table import INDEX, Table

_MOST_NAMED = 3


@dataclass(frozen=True)
class Places:
    """Where one block's selected elements are: by position, and along its axes unless it is a scalar."""

    block: str
    positions: Column
    axes: list[Column]
    table: Table
    # Their numbers in the block, the whole block's data, and their own as one number each.
    elements: IntArray
    outcome: FloatArray | None
    observed: FloatArray | None
    # The categories of an unordered outcome.
    labels: tuple[str, ...]

    def shown(self, place: int, digits: int) -> str:
        assert self.outcome is not None
        lower, upper = self.outcome[[0, -1], self.elements[place]]
        low, high = _number(lower, digits), _number(upper, digits)
        if lower == upper:
            return low
        return (
            f"{low} or more"
            if upper == np.inf
            else f"{high} or less"
            if lower == -np.inf
            else f"{low} to {high}"
        )

    def described(self, place: int) -> str:
        """The element's first few covariates."""
        element, words = self.elements[place], []
        for name in [name for name in list(self.table)[1:] if name not in self.table.axes][:_MOST_NAMED]:
            value = self.table[name].column.iloc[element]
            if not pd.isna(value):
                level = literal(value)
                text = _number(level, 4) if isinstance(level, float) else str(level).removesuffix("T00:00:00")
                words.append(f"{name} = {text:.24}")
        return ", ".join(words)

    def names(self, chosen: IntArray) -> list[str]:
        if not self.axes:
            return [self.block] * chosen.size
        places = zip(*(axis.iloc[chosen].tolist() for axis in self.axes), strict=True)
        return [f"{self.block}[{', '.join(map(str, place))}]" for place in places]


def places_of(rows: Rows) -> Places:
    block, table = rows.block, rows.block.table
    axes = [table[name].stored[rows.keep] for name in table.axes or (INDEX,)] if table.shape else []
    elements, predictions = np.flatnonzero(rows.keep), block.predictions
    observed = None if block.outcome is None else recorded(block.outcome[:, elements])
    labels = predictions.categories if predictions is not None and predictions.is_unordered else ()
    return Places(
        block.name, table[INDEX].stored[rows.keep], axes, table, elements, block.outcome, observed, labels
    )


def predicted_for(rows: Rows) -> FloatArray:
    predictions = rows.block.predictions
    if predictions is None or predictions.is_unordered:
        return np.full(rows.n, np.nan)
    return predictions.predicted(np.flatnonzero(rows.keep))


@dataclass(frozen=True)
class Elements(Summary):
    places: list[Places]
    mean_z: FloatArray = field(metadata=SUMMED)
    mean_cauchy: FloatArray = field(metadata=SUMMED)
    predicted: FloatArray = field(metadata=SUMMED)

    def effect(self, statistics: FloatArray) -> float:
        return float(statistics.mean())

    def _worst(self, most: int | None) -> tuple[FloatArray, IntArray]:
        p = np.maximum(cauchy_tail(self.mean_cauchy), SMALLEST_P)
        return p, np.lexsort((-np.abs(self.mean_z), p))[:most]

    def _by_block(self, worst: IntArray) -> Iterator[tuple[Places, IntArray, IntArray]]:
        """Each block that has some of these elements, with their numbers overall and within it."""
        start = 0
        for places in self.places:
            own = worst[(worst >= start) & (worst < start + len(places.positions))]
            if own.size:
                yield places, own, own - start
            start += len(places.positions)

    def elements(self, most: int | None = None) -> pd.DataFrame:
        p, worst = self._worst(most)
        frames = []
        for places, own, chosen in self._by_block(worst):
            columns = {
                "element": places.names(chosen),
                "block": places.block,
                INDEX: places.positions.to_numpy()[chosen],
                "z": self.mean_z[own],
                "p": p[own],
            }
            if any(other.observed is not None for other in self.places):
                columns["observed"] = np.nan if places.observed is None else places.observed[chosen]
            if not np.isnan(self.predicted).all():
                columns["predicted"] = self.predicted[own]
            frames.append(pd.DataFrame(with_covariates(columns, places.table, places.elements[chosen]), own))
        return pd.concat(frames).loc[worst].reset_index(drop=True)

    def worst_datum(self, name: str, side: str) -> str:
        places, own, chosen = next(self._by_block(self._worst(1)[1]))
        place, predicted, facts = int(chosen[0]), self.predicted[own[0]], []
        if places.observed is not None and places.labels:
            facts.append(f"category {places.labels[int(places.observed[place])]}")
        elif places.observed is not None:
            value = places.observed[place]
            digits = next((k for k in range(3, 16) if f"{value:.{k - 1}g}" != f"{predicted:.{k - 1}g}"), 3)
            facts.append(f"observed {places.shown(place, digits + 1)}")
            if not np.isnan(predicted):
                facts[0] += f", predicted {_number(predicted, digits)}"
        known = "; ".join(filter(None, [*facts, places.described(place)]))
        start = f"the value {name} lies far {side} what the model predicts{f' ({known})' if known else ''}"
        # A true model puts 1 value in 370 this far out.
        if (far := int(np.sum(np.abs(self.mean_z) > 3))) > max(3, 0.15 * self.mean_z.size):
            return (
                f"{start}, and {far - 1:,} more of the {self.mean_z.size:,} are far out: the whole fit is off"
            )
        return f"{start}: it is an outlier, or the tails are too light"


def _number(value: float, digits: int) -> str:
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e12 else f"{value + 0.0:.{digits}g}"

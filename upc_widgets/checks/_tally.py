"""The counts that `Frequency` compares, and their sentence."""

from dataclasses import dataclass, field

import numpy as np

from upc_widgets._types import FloatArray
from upc_widgets.checks._summary import SUMMED, Summary


@dataclass(frozen=True)
class Tally(Summary):
    """Arrays are shaped `(values, strata)`, and are averages over draws."""

    # Each value as a label, and in the words that say that it is too rare, and too common.
    labels: list[str]
    claims: list[tuple[str, str]]
    strata: list[str]
    observed: FloatArray = field(metadata=SUMMED)
    expected: FloatArray = field(metadata=SUMMED)
    variance: FloatArray = field(metadata=SUMMED)
    sizes: FloatArray = field(metadata=SUMMED)

    def effect(self, statistics: FloatArray) -> float:
        return float((np.abs(self.observed - self.expected) / np.maximum(self.sizes, 1)).max())

    def departures(self) -> FloatArray:
        """In standard deviations. With strata, what they have in common is set aside."""
        gaps, variance = self.observed - self.expected, np.maximum(self.variance, 1e-12)
        if len(self.strata) > 1:
            gaps = gaps - variance * (gaps.sum(axis=1) / variance.sum(axis=1))[:, None]
        # One stray row in a cell that expects almost none should not outweigh a large, plain excess.
        return np.asarray(gaps / np.sqrt(variance + 0.5))

    def symptom(self) -> str:
        departures = self.departures()
        value = int(np.argmax(np.abs(departures).max(axis=1)))
        own, used = departures[value], np.count_nonzero(self.sizes >= 0.5)
        # Two strata stand equally far from each other, and the higher one reads better.
        stratum = int(np.argmax(own if used == 2 else np.abs(own)))
        seen, due = self.observed[value], self.expected[value]
        claim = self.claims[value][bool(own[stratum] > 0)]
        counts = f"{_count(seen[stratum])} observed, {_count(due[stratum])} expected"
        if len(self.strata) == 1:
            return f"{claim} than the model expects: {counts}"
        return (
            f"{claim} where {self.phrases[stratum]}: {counts} there, against "
            f"{_count(seen.sum() - seen[stratum])} and {_count(due.sum() - due[stratum])} elsewhere"
        )


def _count(value: float) -> str:
    if value >= 9.95 or abs(value - round(value)) < 1e-9 * value or value <= 0:
        return f"{max(value, 0):,.0f}"
    return f"{value:.1f}" if value >= 0.95 else f"{value:.2g}"

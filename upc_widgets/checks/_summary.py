"""What a check saw, summed over draws. Summaries of chunks of draws add up to that of the whole."""

from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from upc_widgets._types import FloatArray, IntArray
from upc_widgets.stats._histograms import folded, mean_u, tilted

# Marks a field that is a sum over draws.
SUMMED = {"summed": True}


@dataclass(frozen=True)
class Summary:
    role: str
    # Each stratum in words, and its binned u-values.
    phrases: list[str]
    spread: bool
    counts: IntArray = field(metadata=SUMMED)

    def __add__(self, other: Self) -> Self:
        names = [f.name for f in fields(self) if f.metadata.get("summed")]
        return replace(self, **{name: getattr(self, name) + getattr(other, name) for name in names})

    def effect(self, statistics: FloatArray) -> float:
        return largest_gap(folded(self.counts) if self.spread else self.counts)

    def elements(self, most: int | None = None) -> pd.DataFrame | None:
        return None

    def selection(self) -> dict[str, Any] | None:
        return None

    @property
    def subject(self) -> str:
        return "the model" if self.role == "observed" else "the prior"

    def departure(self, *, spread_too: bool = False, stratum: int | None = None) -> str:
        """A sentence on one stratum, by default that which stands furthest from the others."""
        sizes = self.counts.sum(axis=1)
        level, spread = (
            np.nan_to_num(mean_u(counts) - mean_u(counts.sum(axis=0) - counts))
            for counts in (self.counts, folded(self.counts))
        )
        weight = np.sqrt(sizes * (sizes.sum() - sizes).astype(float))
        in_spread = self.spread or (
            spread_too and np.abs(spread * weight).max() > np.abs(level * weight).max()
        )
        gaps = spread if in_spread else level
        if stratum is None:
            # Two strata stand equally far from each other, and the higher one reads better.
            stratum = int(np.argmax(gaps if gaps.size == 2 else np.abs(gaps) * weight))
        return self.sentence(f" where {self.phrases[stratum]}", gaps[stratum] > 0, in_spread)

    def sentence(self, place: str, up: bool, in_spread: bool) -> str:
        there = " there" if place else ""
        if in_spread:
            how, fault = ("more", "too little") if up else ("less", "too much")
            return f"u-values are {how} spread out{place}: {self.subject} allows {fault} variation{there}"
        how, fault = ("higher", "too low") if up else ("lower", "too high")
        verb = "predicts" if self.role == "observed" else "sits"
        return f"u-values are {how}{place}: {self.subject} {verb} {fault}{there}"

    def slope(self) -> float:
        """How much higher, or more spread out, the last stratum is than the first."""
        means = mean_u(folded(self.counts) if self.spread else self.counts)
        means = means[~np.isnan(means)]
        return float(means[-1] - means[0])


def largest_gap(counts: IntArray) -> float:
    """Between the strata's ECDFs, or between a lone stratum's and the uniform."""
    curves = tilted(counts[counts.any(axis=1)])
    return float(np.abs(curves).max() if len(counts) == 1 else np.ptp(curves, axis=0).max())

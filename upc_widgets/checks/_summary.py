"""What a check saw, summed over draws. Summaries of chunks of draws add up to that of the whole."""

from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from upc_widgets._types import FloatArray, IntArray
from upc_widgets.stats._histograms import folded, mean_u, tilted
from upc_widgets.stats._shape import score_moments

# Marks a field that is a sum over draws.
SUMMED = {"summed": True}
# A stratum is at fault if its own distance from uniform makes up this share of its gap to the others.
_LEAST_BLAME = 0.2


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
        """A sentence on one stratum, by default that which is most to blame for the strata's differing."""
        sizes = self.counts.sum(axis=1)
        weight = np.sqrt(sizes * (sizes.sum() - sizes).astype(float))
        level, spread = (_gaps(counts) for counts in (self.counts, folded(self.counts)))
        in_spread = self.spread or (
            spread_too and np.abs(spread * weight).max() > np.abs(level * weight).max()
        )
        if in_spread and _is_shifted(self.counts):
            in_spread = False
        gaps = spread if in_spread else level
        # How far each stratum is from uniform, in the direction in which it differs from the others.
        own = np.nan_to_num(mean_u(folded(self.counts) if in_spread else self.counts) - 0.5) * np.sign(gaps)
        to_blame = own > _LEAST_BLAME * np.abs(gaps)
        if stratum is None:
            # Two strata stand equally far from each other, and the higher one reads better.
            ranking = gaps if gaps.size == 2 else np.abs(gaps) * weight
            stratum = int(np.argmax(np.where(to_blame | ~to_blame.any(), ranking, -np.inf)))
        place, up = f" where {self.phrases[stratum]}", bool(gaps[stratum] > 0)
        if to_blame[stratum] or not to_blame.any():
            return self.sentence(place, up, in_spread)
        return f"{_symptom(up, in_spread)}{place} than elsewhere: {self._fault(not up, in_spread)} elsewhere"

    def sentence(self, place: str, up: bool, in_spread: bool) -> str:
        return f"{_symptom(up, in_spread)}{place}: {self._fault(up, in_spread)}{' there' if place else ''}"

    def _fault(self, up: bool, in_spread: bool) -> str:
        if in_spread:
            return f"{self.subject} allows too {'little' if up else 'much'} variation"
        verb = "predicts" if self.role == "observed" else "sits"
        return f"{self.subject} {verb} too {'low' if up else 'high'}"


def _symptom(up: bool, in_spread: bool) -> str:
    if in_spread:
        return f"u-values are {'more' if up else 'less'} spread out"
    return f"u-values are {'higher' if up else 'lower'}"


def _gaps(counts: IntArray) -> FloatArray:
    """Each stratum's mean less that of all the others."""
    return np.nan_to_num(mean_u(counts) - mean_u(counts.sum(axis=0) - counts))


def _is_shifted(counts: IntArray) -> bool:
    """Whether the strata differ in `abs(u - 0.5)` because of their means, and not of their variances."""
    counts = counts[counts.any(axis=1)]
    means, variances = score_moments(counts)
    shares = counts.sum(axis=1) / counts.sum()
    by_mean, by_variance = (shares @ (part - shares @ part) ** 2 for part in (means**2, variances))
    return bool(by_mean > by_variance)


def largest_gap(counts: IntArray) -> float:
    """Between the strata's ECDFs, or between a lone stratum's and the uniform."""
    curves = tilted(counts[counts.any(axis=1)])
    return float(np.abs(curves).max() if len(counts) == 1 else np.ptp(curves, axis=0).max())

"""A tail that is costly to compute, kept as knots of its logarithm."""

from typing import NamedTuple, Self

import numpy as np
from scipy import interpolate

from upc_widgets._types import FloatArray
from upc_widgets.stats._nulls._range import from_log


class Curve(NamedTuple):
    """Linear between the knots and flat beyond them, so it never rises."""

    statistic: FloatArray
    log_p: FloatArray

    @classmethod
    def smooth(cls, statistic: FloatArray, log_p: FloatArray) -> Self:
        """A curve that follows a monotone cubic through a few knots."""
        dense = subdivided(statistic)
        falling = np.minimum.accumulate(np.minimum(log_p, 0.0))
        return cls(dense, np.minimum.accumulate(interpolate.PchipInterpolator(statistic, falling)(dense)))

    def log_at(self, statistic: FloatArray) -> FloatArray:
        return np.interp(statistic, self.statistic, self.log_p)

    def at(self, statistic: FloatArray) -> FloatArray:
        return from_log(self.log_at(statistic))


def subdivided(knots: FloatArray, parts: int = 16) -> FloatArray:
    return np.interp(np.arange((knots.size - 1) * parts + 1) / parts, np.arange(knots.size), knots)


def stretched(share: FloatArray) -> FloatArray:
    """-log(1 - share). Near the end of its range, a statistic's log tail is a line on this scale."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-np.minimum(share, 1.0))

"""A distribution that is known only by its distribution function at the values to be scored."""

from typing import Any, ClassVar

import numpy as np

from upc_widgets._types import FloatArray
from upc_widgets.distributions._base import Chunk
from upc_widgets.distributions._parameters import Parametric
from upc_widgets.distributions._univariate import Tails, log_complement, score_between


class Evaluated(Parametric):
    """`log P(X <= x)`, and `log P(X = x)`, which is minus infinity for a continuous distribution.

    A distribution function of exactly 1 says only that the upper tail is under `resolution`.
    """

    _parameters: ClassVar = {"log_cdf": 0, "log_mass": 0}

    def __init__(self, log_cdf: Any, log_mass: Any, resolution: float) -> None:
        self.log_cdf, self.log_mass, self.resolution = log_cdf, log_mass, resolution

    def scores(self, values: FloatArray, chunk: Chunk) -> FloatArray:
        with np.errstate(all="ignore"):
            below = np.where(self.log_cdf >= 0, -self.resolution, self.log_cdf)
            end = Tails(below, log_complement(below))
            before = np.where(np.isneginf(below), below, below + log_complement(self.log_mass - below))
            start = Tails(before, np.logaddexp(end.above, self.log_mass))
            return score_between(start, end, chunk.uniform())

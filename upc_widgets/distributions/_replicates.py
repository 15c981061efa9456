"""A distribution that is known only through values drawn from it."""

from typing import Any, ClassVar

import numpy as np
from scipy import special

from upc_widgets._types import FloatArray
from upc_widgets.distributions._base import Chunk
from upc_widgets.distributions._parameters import Parametric, require


class Replicates(Parametric):
    """Each element's simulations are on the last axis. A u-value is the datum's randomised rank."""

    _parameters: ClassVar = {"replicates": 1}

    def __init__(self, replicates: Any) -> None:
        self.replicates = replicates

    def scores(self, values: FloatArray, chunk: Chunk) -> FloatArray:
        largest = np.maximum(self.replicates.max(axis=-1), -self.replicates.min(axis=-1))
        require(np.isfinite(largest), "the size of a replicate", largest, "finite")
        below = np.count_nonzero(self.replicates < values[..., None], axis=-1)
        equal = np.count_nonzero(self.replicates == values[..., None], axis=-1)
        u = (below + chunk.uniform() * (equal + 1)) / (self.replicates.shape[-1] + 1)
        return np.asarray(special.ndtri(np.minimum(u, 1 - 2**-53)))

"""The null distribution of Hoeffding's D."""

import math

import numpy as np

from upc_widgets._types import FloatArray
from upc_widgets.stats._nulls._tables import tail_table


def hoeffding_p(d: FloatArray, n: int, *, chain: bool) -> FloatArray:
    """The chance of a D at least this large, from n >= 5 untied pairs. D is at most 1/30.

    `chain` says that they are the lag-1 pairs of one unbroken series, and not independent pairs.
    """
    if chain:
        return tail_table("hoeffding_chain").p(d, n)
    # Eight orders reach the largest D, and interpolating between sample sizes can fall below their chance.
    return np.maximum(tail_table("hoeffding_pairs").p(d, n), math.exp(math.log(8) - math.lgamma(n + 1)))

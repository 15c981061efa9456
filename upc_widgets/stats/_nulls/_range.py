"""The range that every p-value is kept in."""

import numpy as np

from upc_widgets._types import FloatArray

# Small enough never to matter, and large enough that a sum of reciprocals stays finite.
SMALLEST_P = 1e-300


def in_range(p: FloatArray) -> FloatArray:
    return np.minimum(np.maximum(p, SMALLEST_P), 1.0)


def from_log(log_p: FloatArray) -> FloatArray:
    # Clipping first keeps exp away from underflow, where it is slow and may warn.
    return in_range(np.exp(np.minimum(np.maximum(log_p, -700.0), 0.0)))

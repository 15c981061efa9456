"""A simultaneous band for the ECDF of uniform values."""

import numpy as np

from upc_widgets._types import FloatArray


def ecdf_band(n: int, grid: FloatArray) -> tuple[FloatArray, FloatArray]:
    half = 3.05 * np.sqrt(grid * (1 - grid) / n)
    return -half, half

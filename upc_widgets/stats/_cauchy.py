"""The two halves of the Cauchy combination (Liu and Xie, 2020), between which scores are averaged."""

import numpy as np

from upc_widgets._types import FloatArray


def cauchy_scores(p: FloatArray, n_draws: int) -> FloatArray:
    # A p-value of exactly 1 scores minus infinity, which would cancel every other draw.
    return 1 / np.tan(np.pi * np.minimum(p, 1 - 1 / max(n_draws, 1000)))


def cauchy_tail(mean_score: FloatArray) -> FloatArray:
    return np.arctan2(1, mean_score) / np.pi

"""Each draw's skewness and weight of tails, as scores that are standard normal for a normal sample."""

from typing import NamedTuple

import numpy as np

from upc_widgets._types import FloatArray
from upc_widgets.stats._threads import in_parts


class Moments(NamedTuple):
    """Each has a value per draw. The last three are of the standardised scores."""

    mean: FloatArray
    sd: FloatArray
    absolute: FloatArray
    third: FloatArray
    fourth: FloatArray


def moments_of(z: FloatArray) -> Moments:
    def work(part: slice) -> FloatArray:
        mean = z[part].mean(axis=1)
        centred = z[part] - mean[:, None]
        squares = centred * centred
        sums = [squares.sum(axis=1), np.vecdot(squares, centred), np.vecdot(squares, squares)]
        return np.vstack([mean, *sums, np.abs(centred, out=centred).sum(axis=1)])

    mean, *sums = np.hstack(in_parts(work, *z.shape, small=True))
    second, third, fourth, absolute = np.divide(sums, z.shape[1])
    sd = np.sqrt(second)
    with np.errstate(all="ignore"):
        return Moments(mean, sd, absolute / sd, third / sd**3, fourth / second**2)


def skewness_scores(third: FloatArray, size: int) -> FloatArray:
    """D'Agostino's (1970) transformation. `scipy.stats.skewtest` would take the moments again, slowly."""
    n = float(size)
    standard = third * np.sqrt((n + 1) * (n + 3) / (6 * (n - 2)))
    kurtosis = 3 * (n**2 + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    w_squared = np.sqrt(2 * (kurtosis - 1)) - 1
    return np.asarray(np.arcsinh(standard * np.sqrt((w_squared - 1) / 2)) / np.sqrt(np.log(w_squared) / 2))


def kurtosis_scores(fourth: FloatArray, size: int) -> FloatArray:
    """Anscombe and Glynn's (1983) transformation, as in `scipy.stats.kurtosistest`."""
    n = float(size)
    variance = 24 * n * (n - 2) * (n - 3) / ((n + 1) ** 2 * (n + 3) * (n + 5))
    standard = (fourth - 3 * (n - 1) / (n + 1)) / np.sqrt(variance)
    skewness = 6 * (n**2 - 5 * n + 2) / ((n + 7) * (n + 9))
    skewness *= np.sqrt(6 * (n + 3) * (n + 5) / (n * (n - 2) * (n - 3)))
    df = 6 + 8 / skewness * (2 / skewness + np.sqrt(1 + 4 / skewness**2))
    with np.errstate(divide="ignore"):
        root = np.cbrt((1 - 2 / df) / (1 + standard * np.sqrt(2 / (df - 4))))
    # Two sharp humps have less kurtosis than the transformation can take.
    scores = np.nan_to_num((1 - 2 / (9 * df) - root) / np.sqrt(2 / (9 * df)), nan=-30.0, neginf=-30.0)
    return np.asarray(np.where(fourth < 2.5, -np.abs(scores), scores))


def geary_scores(absolute: FloatArray, n: int) -> FloatArray:
    """High where the mean deviation is small for the standard deviation."""
    return np.asarray((np.sqrt(2 / np.pi) * (1 + 0.25 / n) - absolute) / np.sqrt((1 - 3 / np.pi) / n))

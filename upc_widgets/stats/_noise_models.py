"""Rough maximum likelihood fits of rival accounts of the noise, to tell which suits it best."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from upc_widgets._types import FloatArray

_MOST_ROWS = 5000


class ShapeFits(NamedTuple):
    # "skew", "tails" or "outliers".
    best: str
    # Another of those that fits nearly as well.
    rival: str | None
    # Of the best t.
    df: float
    n_outliers: int


class CountFits(NamedTuple):
    """Log likelihoods: with a wider family, with extra zeros, with both, and with a few outliers."""

    wide: float
    zeros: float
    both: float
    outliers: float


def _most_outliers(n: int) -> int:
    return int(np.clip(n // 30, 2, 25))


def _outlier_costs(n: int, reach: float) -> FloatArray:
    """What it costs to call 1, 2 and more rows outliers, each anywhere in a range of this length."""
    counts = np.arange(1, _most_outliers(n) + 1)
    return np.asarray(counts * (np.log(n / counts) + 1 + np.log(reach)))


def fit_shapes(samples: FloatArray) -> ShapeFits:
    """Each row is a sample of the scores."""
    n = samples.shape[1]
    centred = samples - np.median(samples, axis=1, keepdims=True)
    z = centred / centred.std(axis=1, keepdims=True)

    nearest = np.take_along_axis(z, np.argsort(np.abs(z), axis=1), axis=1)
    kept = n - np.arange(1, _most_outliers(n) + 1)
    variances = (
        np.cumsum(nearest**2, axis=1)[:, kept - 1] / kept
        - (np.cumsum(nearest, axis=1)[:, kept - 1] / kept) ** 2
    )
    rest = np.mean(-kept / 2 * (np.log(2 * np.pi * np.maximum(variances, 1e-300)) + 1), axis=0)
    outliers = rest - _outlier_costs(n, 2 * max(float(np.abs(nearest[:, -1]).mean()) - 2, 1))

    def t_fit(z: FloatArray, df: float) -> float:
        squares, size = z**2, z.shape[1]
        variance = np.median(squares, axis=1, keepdims=True) / 0.45 + 1e-12
        for _ in range(15):
            variance = (df + 1) / size * np.vecdot(squares, variance / (df * variance + squares))[:, None]
        peaks = -special.betaln(df / 2, 0.5) - np.log(df * variance) / 2
        return float(np.mean(peaks - (df + 1) / 2 * np.log1p(squares / (df * variance))) * size)

    def skewed_fit(shift: float, side: int) -> float:
        """A lognormal whose floor lies `shift` below the least value."""
        logs = np.log(side * z - np.min(side * z, axis=1, keepdims=True) + shift)
        return float(np.mean(-n / 2 * (np.log(2 * np.pi * logs.var(axis=1)) + 1) - logs.sum(axis=1)))

    heavy = {df: t_fit(z, df) for df in (1, 1.5, 2, 3, 4, 6, 10, 20)}
    # Outliers leave a normal behind. If what they leave has heavy tails still, they were only its ends.
    count = int(outliers.argmax()) + 1
    left = nearest[:, :-count]
    still_heavy = max(max(t_fit(left, df) for df in (4, 10)) - rest[count - 1], 0)
    # Light tails, by the generalised normal of power 4.
    spread = (4 * np.mean(np.square((z - z.mean(axis=1, keepdims=True)) ** 2), axis=1)) ** 0.25
    light = float(np.mean(n * (np.log(2 / (spread * special.gamma(0.25))) - 0.25)))
    skewed = max(skewed_fit(shift, side) for shift in (0.03, 0.1, 0.3, 1, 3, 10) for side in (1, -1))
    # Each pays for its freedom. The prices balance the mistakes on simulated samples of each sort.
    fits = {
        "skew": skewed - 1,
        "tails": max(*heavy.values(), light) - 0.5,
        "outliers": outliers.max() - 2 * still_heavy - 0.75,
    }
    best, second, _ = sorted(fits, key=lambda name: -fits[name])
    rival = second if fits[best] - fits[second] < 2 else None
    return ShapeFits(best, rival, max(heavy, key=heavy.__getitem__), count)


def fit_counts(y: FloatArray, mean: FloatArray, trials: FloatArray | None) -> CountFits:
    """Poisson counts, or binomial ones with `trials`. Each account may rescale the mean."""
    rows = np.random.default_rng(0).permutation(y.size)[:_MOST_ROWS]
    y, mean, size = y[rows], np.maximum(mean[rows], 1e-9), None if trials is None else trials[rows]

    def log_chances(values: FloatArray, shift: float, log_width: float | None) -> FloatArray:
        concentration = 1e7 if log_width is None else np.exp(-np.clip(log_width, -16, 8))
        if size is None:
            moved = mean * np.exp(np.clip(shift, -10, 10))
            total = concentration + moved
            return np.asarray(
                -special.betaln(values + 1, concentration)
                - np.log(values + concentration)
                - concentration * np.log1p(moved / concentration)
                + values * np.log(moved / total)
            )
        chance = special.expit(special.logit(np.clip(mean / size, 1e-9, 1 - 1e-9)) + np.clip(shift, -10, 10))
        a, b = chance * concentration, (1 - chance) * concentration
        ways = -special.betaln(values + 1, size - values + 1) - np.log(size + 1)
        return np.asarray(ways + special.betaln(values + a, size - values + b) - special.betaln(a, b))

    def inflated(shift: float, log_width: float | None, logit: float) -> float:
        own = log_chances(y, shift, log_width) + special.log_expit(-logit)
        return float(np.where(y == 0, np.logaddexp(own, special.log_expit(logit)), own).sum())

    def best(total: Callable[..., float], *start: float) -> float:
        def loss(at: FloatArray) -> float:
            return -total(*at)

        return -float(optimize.fmin_l_bfgs_b(loss, start, approx_grad=True, epsilon=1e-5, factr=1e9)[1])

    wide = best(lambda shift, width: float(log_chances(y, shift, width).sum()), 0.0, -1.5)
    zeros = best(lambda shift, logit: inflated(shift, None, logit), 0.1, -2.0)
    both = max(best(inflated, 0.1, -1.5, -2.0), wide, zeros)

    def without_worst(shift: float) -> float:
        rest = np.cumsum(np.sort(log_chances(y, shift, None))[::-1])[::-1][1 : _most_outliers(y.size) + 1]
        return float(np.max(rest - _outlier_costs(y.size, y.max() + 1)[: rest.size]))

    return CountFits(wide, zeros, both, max(without_worst(shift) for shift in np.linspace(-0.5, 0.1, 13)))

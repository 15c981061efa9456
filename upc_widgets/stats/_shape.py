"""Naming the shape of a histogram of u-values, for a sentence and never for a test.

Each fault is a family of laws for the normal scores, on a grid of sizes. The simplest family that accounts
for the histogram names it. Moments would not do: those of a strong fault mimic those of other faults.
"""

import functools
from collections.abc import Callable
from typing import Literal

import numpy as np
from scipy import special

from upc_widgets._types import Array, FloatArray, IntArray
from upc_widgets.stats._scores import BINS

Shape = Literal[
    "high",
    "low",
    "wide",
    "narrow",
    "peaked",
    "ends",
    "right skew",
    "left skew",
    "zero",
    "one",
    "humps",
    "flat",
]

# Bins are merged, except at the ends, and in the middle where a narrow law lies.
_HALF = np.array([0, 1, 2, 4, 7, 12, 20, 30, 40, 50, 60, 70, 78, 85, 90, 94, 97, 99]) * BINS // 200
_EDGES = np.concatenate([_HALF, [BINS // 2], BINS - _HALF[::-1]])
_WIDTHS = np.diff(_EDGES) / BINS
_CENTRES = np.sinh(np.linspace(-2.4, 2.4, 81)) * np.abs(np.linspace(-1, 1, 81)) ** 0.5
_SCALES = np.exp(np.linspace(-2, 2, 41) * (1 + np.abs(np.linspace(-1, 1, 41))))
# What a further parameter must gain in log likelihood: outright, and as a share of all there is to gain.
_LEAST_GAIN, _LEAST_SHARE = 1.0, 0.03
_LEAST_SPIKE = 0.03


def _log_masses(cdf: Callable[[FloatArray], Array], centres: Array, scales: Array) -> FloatArray:
    """One row for each centre and scale: the log of each bin's probability."""
    z = (special.ndtri(_EDGES[1:-1] / BINS) - centres[:, None, None]) / scales[:, None]
    masses = np.diff(cdf(z), prepend=0.0, append=1.0).reshape(-1, _WIDTHS.size)
    return np.asarray(np.log(np.maximum(masses, 1e-15)))


@functools.cache
def _families() -> dict[str, tuple[int, FloatArray]]:
    """Each family's number of parameters, and its laws."""

    def laws(*cdfs: Callable[[FloatArray], Array]) -> FloatArray:
        return np.concatenate([_log_masses(cdf, _CENTRES[20:-20], _SCALES[:30]) for cdf in cdfs])

    def lognormal(skew: float, z: FloatArray) -> Array:
        return special.ndtr(np.log(np.maximum(1 + skew * z, 1e-300)) / skew)

    def heavy(weight: float, z: FloatArray) -> Array:
        return special.ndtr(np.arcsinh(weight * z) / weight)

    def stray(share: float, z: FloatArray) -> Array:
        return (1 - share) * special.ndtr(z) + share * (0.5 + np.arctan(z / 10) / np.pi)

    def two(gap: float, share: float, z: FloatArray) -> Array:
        return share * special.ndtr(z + gap * (1 - share)) + (1 - share) * special.ndtr(z - gap * share)

    each = functools.partial
    right = laws(*(each(lognormal, skew) for skew in (0.12, 0.25, 0.45, 0.7, 1.0, 1.5)))
    tails = [*(each(heavy, w) for w in (0.4, 0.7, 1.2, 2.5)), *(each(stray, s) for s in (0.005, 0.03, 0.1))]
    return {
        "shift": (1, _log_masses(special.ndtr, _CENTRES, np.ones(1))),
        "scale": (1, _log_masses(special.ndtr, np.zeros(1), _SCALES)),
        "both": (2, _log_masses(special.ndtr, _CENTRES, _SCALES)),
        "tails": (3, laws(*tails)),
        "right skew": (3, right),
        "left skew": (3, right[:, ::-1]),
        "humps": (4, laws(*(each(two, g, s) for g in (2, 2.6, 3.5, 5, 8, 16) for s in (0.3, 0.5, 0.7)))),
    }


def _share(counts: IntArray, low: float, high: float) -> float:
    return float(counts[round(low * BINS) : round(high * BINS)].sum() / counts.sum())


def _gains(shares: FloatArray) -> dict[str, tuple[int, float]]:
    """Each family's number of parameters, and its best log likelihood per value over the uniform's."""
    uniform, families = shares @ np.log(_WIDTHS), _families()
    gains = {name: (k, float((laws @ shares).max() - uniform)) for name, (k, laws) in families.items()}
    normal = families["both"][1]
    for name, end, inner in (("zero", 0, slice(1, None)), ("one", -1, slice(None, -1))):
        spike = shares[end]
        if max(_LEAST_SPIKE, 1.5 * shares[-1 - end]) < spike < 1:
            # The end bin takes what it has, and a normal law the rest.
            rest = normal[:, inner] @ shares[inner] - (1 - spike) * np.log(
                np.exp(normal[:, inner]).sum(axis=1)
            )
            gains[name] = 3, rest.max() + spike * np.log(spike) + (1 - spike) * np.log1p(-spike) - uniform
    return gains


def shape_of(counts: IntArray, n: float) -> Shape:
    """`counts` has `BINS` bins, summed over draws of `n` values each."""
    gains = _gains(np.add.reduceat(counts, _EDGES[:-1]) / counts.sum())
    most = max(gain for _, gain in gains.values())
    price = _LEAST_GAIN / n + _LEAST_SHARE * most
    best = max(gains, key=lambda name: gains[name][1] - price * gains[name][0])
    shift, scale = gains["shift"][1], gains["scale"][1]
    side: Shape = "high" if counts @ (np.arange(BINS) + 0.5) > counts.sum() * BINS / 2 else "low"
    # Densities, where the uniform's is 1.
    middle = _share(counts, 0.3, 0.7) / 0.4
    lesser_end = min(_share(counts, 0, 0.1), _share(counts, 0.9, 1)) / 0.1
    if best in ("zero", "one"):
        return "zero" if best == "zero" else "one"
    if best == "humps" and lesser_end < 2 and min(_share(counts, 0, 0.025), _share(counts, 0.975, 1)) < 0.025:
        if _has_valley(counts, n):
            return "humps"
        if _share(counts, 0.025, 0.975) > 0.96:
            return "flat"
    if lesser_end > 1.5 and middle < 0.75:
        return "wide"
    is_one_sided = not 0.1 < _share(counts, 0, 0.5) < 0.9 and middle < 1.25
    if is_one_sided or best == "shift" or (shift > scale and (best == "both" or shift > most / 2)):
        return side
    if best == "tails":
        return "peaked" if middle > 1 else "ends"
    is_wide, has_strays = _share(counts, 0.15, 0.85) < 0.7, _has_strays(counts, n)
    # Counts that vary too much or too little are also skewed, but that is the lesser fault.
    has_tail = not is_wide and (has_strays or counts[0] + counts[-1] > 0.002 * counts.sum())
    if best.endswith("skew") and (has_tail or scale < 0.6 * most) and _share(counts, 0.48, 0.52) < 0.99:
        return "right skew" if best == "right skew" else "left skew"
    return "wide" if is_wide else "peaked" if has_strays else "narrow"


def _has_strays(counts: IntArray, n: float) -> bool:
    """Whether a value lies in an end bin, where a normal law as narrow as the bulk would put none."""
    scale = special.ndtri(0.85) / special.ndtri((1 + _share(counts, 0.15, 0.85)) / 2)
    expected = 2 * n * special.ndtr(special.ndtri(1 / BINS) / max(scale, 0.01))
    return bool(expected < 0.01 and n * (counts[0] + counts[-1]) / counts.sum() > 0.5)


def _has_valley(counts: IntArray, n: float) -> bool:
    """Whether the scores' density, and not only that of u, dips between two peaks by more than chance."""
    tenths = counts.reshape(10, -1).sum(axis=1) * (n / counts.sum())
    widths = np.diff(special.ndtri(np.linspace(0, 1, 11)).clip(-2, 2))
    density, noise = tenths / widths, np.sqrt(tenths + 1) / widths
    peaks = np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])
    return bool((peaks - density > 3 * noise).any())


def score_moments(counts: IntArray) -> tuple[FloatArray, FloatArray]:
    """The mean and the variance of each row's normal scores, taken at its bins' centres."""
    z = special.ndtri((np.arange(BINS) + 0.5) / BINS)
    shares = counts / counts.sum(axis=-1, keepdims=True)
    return shares @ z, shares @ z**2 - (shares @ z) ** 2

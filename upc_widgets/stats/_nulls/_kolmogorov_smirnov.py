"""Null distributions of the one-sample and two-sample Kolmogorov-Smirnov statistics."""

import functools
import math

import numpy as np
from scipy import special, stats

from upc_widgets._types import FloatArray
from upc_widgets.stats._compile import kernel
from upc_widgets.stats._nulls._curve import Curve, stretched
from upc_widgets.stats._nulls._range import from_log, in_range

_MOST_TERMS = 400
_MOST_CELLS = 60_000


def _log_one_sided(d: FloatArray, n: int) -> FloatArray:
    """Birnbaum and Tingey's sum. Its terms vary smoothly, so a long one is taken in strides."""
    d = d[:, None]
    count = np.ceil(n * (1 - d))
    stride = np.maximum(count / _MOST_TERMS, 1.0)
    j = (np.arange(min(n, _MOST_TERMS)) + 0.5) * stride - 0.5
    used = j < count
    j = np.where(used, j, 0.0)
    with np.errstate(divide="ignore"):
        terms = (n - j) * np.log(np.maximum(1 - d - j / n, 0.0)) + (j - 1) * np.log(d + j / n)
    terms += np.log(d * stride / (n + 1)) - special.betaln(j + 1, n - j + 1)
    return np.asarray(special.logsumexp(np.where(used, terms, -np.inf), axis=1))


@functools.lru_cache(maxsize=32)
def _one_sample_curve(n: int) -> Curve:
    # Beyond this, the chance of crossing both boundaries is under 1e-5 of the p-value.
    seam = min(0.5, math.sqrt(2 / n))
    body = np.linspace(max(0.5 / n, 0.2 / math.sqrt(n)), seam, 32, endpoint=False)
    tail = np.geomspace(-math.log1p(-seam), min(36.0, max(1500 / n, 30 / math.sqrt(n))), 96)
    log_p = [np.log(stats.kstwo.sf(body, n)), math.log(2) + _log_one_sided(-np.expm1(-tail), n)]
    return Curve.smooth(np.concatenate([stretched(body), tail]), np.concatenate(log_p))


def kolmogorov_smirnov_p(d: FloatArray, n: int) -> FloatArray:
    """The chance of a two-sided D at least this large, from n uniform values."""
    if n == 1:
        return in_range(2 * (1 - d))
    return _one_sample_curve(n).at(stretched(d))


@kernel
def _crossing(gaps: FloatArray, small: int, large: int) -> FloatArray:
    """For each gap, the share of lattice paths to (large, small) on which |i small - j large| reaches it."""
    out = np.empty(gaps.size)
    for start in range(0, gaps.size, 64):
        block = gaps[start : start + 64].copy()
        # Shares that have crossed, not counts of those that have not, so that a small tail cannot cancel.
        crossed = np.zeros((small + 2, block.size))
        for i in range(large + 1):
            for j in range(small + 1):
                here, before = crossed[j + 1], crossed[j]
                distance, step = float(abs(i * small - j * large)), 1 / max(i + j, 1)
                from_i, from_j = i * step, j * step
                for g in range(block.size):
                    mixed = from_i * here[g] + from_j * before[g]
                    here[g] = 1.0 if distance >= block[g] else mixed
        for g in range(block.size):
            out[start + g] = crossed[small + 1, g]
    return out


def _exact_two_sample(d: FloatArray, small: int, large: int) -> FloatArray:
    gaps, position = np.unique(np.ceil(np.clip(d, 0, 1) * (small * large) - 1e-6), return_inverse=True)
    p = _crossing(gaps, small, large)
    certain = p > 1 - 1e-12
    if certain.any():
        p[certain] = (1 + _crossing(gaps[certain] + 1, small, large)) / 2
    return in_range(p[position])


def two_sample_ks_p(d: FloatArray, n1: int, n2: int) -> FloatArray:
    """The chance of a two-sided D at least this large, between untied samples of these sizes."""
    small, large = sorted((int(n1), int(n2)))
    if small * large <= _MOST_CELLS:
        return _exact_two_sample(d, small, large)
    # The one-sample tail at the effective size, with its shift of 1 / (6 n) swapped for that of the lattice.
    effective = small * large / (small + large)
    n = round(effective)
    shift = (large + 2 * small - 3 * math.gcd(small, large)) / (6 * small * large)
    d = np.minimum(d, 1.0)
    # The cubic term matches the two tails to the next order in d, which tells only below about 1e-6.
    equivalent = (d + shift - d**3 * (effective / (9 * (small + large)))) * math.sqrt(effective / n) - 1 / (
        6 * n
    )
    log_separated = math.log(2 * (small + large + 1)) + special.betaln(small + 1, large + 1)
    return np.maximum(kolmogorov_smirnov_p(equivalent, n), from_log(np.asarray(log_separated)))

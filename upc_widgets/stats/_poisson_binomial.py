"""How surprising a count of independent events is, when each has a chance of its own."""

import math

import numpy as np
from scipy import special

from upc_widgets._types import Array, BoolArray, FloatArray, IntArray
from upc_widgets.stats._compile import kernel, summing_kernel

# Above this variance, or this far from the mean, the saddlepoint approximation replaces the exact sum.
_EXACT_VARIANCE, _EXACT_REACH = 10.0, 40.0
_MOST_RARE_EVENTS = 120


def count_scores(chances: FloatArray, hits: BoolArray, codes: IntArray, shares: FloatArray) -> FloatArray:
    """The normal score of each group's count of hits, which is standard normal if the chances are right.

    The first three arrays broadcast to `(draws, elements)`. Groups are coded from 1, and 0 leaves an
    element out. `shares` are uniforms shaped `(draws, groups)`, which randomise within the count's own mass.
    """

    def full(array: Array, dtype: type) -> Array:
        return np.array(np.broadcast_to(array, chances.shape), dtype, order="C")

    tails = _group_tails(full(chances, float), full(hits, bool), full(codes, np.int32), shares.shape[1])
    less, at_most, at_least, more = tails
    below, above = less + shares * (at_most - less), more + (1 - shares) * (at_least - more)
    z = special.ndtri(np.clip(np.minimum(below, above), 1e-300, 0.5))
    return np.asarray(np.where(below < above, z, -z))


@kernel
def _group_tails(chances: FloatArray, hits: BoolArray, codes: IntArray, groups: int) -> FloatArray:
    out, grouped = np.empty((4, chances.shape[0], groups)), np.empty(chances.shape[1])
    for t in range(chances.shape[0]):
        starts, counts = np.zeros(groups + 2, np.int64), np.zeros(groups + 1, np.int64)
        for code in codes[t]:
            starts[code + 1] += 1
        starts = np.cumsum(starts)
        ends = starts.copy()
        for i in range(grouped.size):
            code, chance, hit = codes[t, i], chances[t, i], hits[t, i]
            # What was certain to happen, and did, says nothing.
            if code and chance != hit:
                grouped[ends[code]] = min(max(chance, 1e-30), 1 - 1e-16)
                ends[code] += 1
                counts[code] += hit
        for g in range(groups):
            found = _tails(grouped[starts[g + 1] : ends[g + 1]], counts[g + 1])
            for side in range(4):
                out[side, t, g] = found[side]
    return out


@kernel
def _tails(p: FloatArray, k: int) -> tuple[float, float, float, float]:
    """`P(S < k)`, `P(S <= k)`, `P(S >= k)` and `P(S > k)`."""
    mean, variance = _tilted(p, 1.0)
    if variance > _EXACT_VARIANCE or abs(k - mean) > _EXACT_REACH:
        before, after = _saddlepoint(p, k - 0.5), _saddlepoint(p, k + 0.5)
        return _phi(before), _phi(after), _phi(-before), _phi(-after)
    # S is the number of likely events, plus the rare ones that happen, less the likely ones that do not.
    likely = p > 0.5
    gains, losses, excess = _masses(p[~likely]), _masses(1 - p[likely]), k - np.count_nonzero(likely)
    less, equal, more = 0.0, 0.0, 0.0
    for j in range(losses.size):
        for i in range(gains.size):
            mass = gains[i] * losses[j]
            less += mass * (i - j < excess)
            equal += mass * (i - j == excess)
            more += mass * (i - j > excess)
    return less, less + equal, more + equal, more


@kernel
def _masses(p: FloatArray) -> FloatArray:
    """The chances that 0, 1, 2 and so on of these rare events happen, as far as they matter."""
    size = min(p.size, _MOST_RARE_EVENTS) + 2
    old, new, top = np.zeros(size), np.zeros(size), 1
    old[1] = 1.0
    for chance in p:
        top += top < size - 1 and old[top] > 1e-200
        for j in range(top):
            new[j + 1] = old[j + 1] * (1 - chance) + old[j] * chance
        old, new = new, old
    return old[1 : top + 1]


@kernel
def _phi(z: float) -> float:
    return 0.5 * math.erfc(-z / math.sqrt(2))


@summing_kernel
def _tilted(p: FloatArray, odds: float) -> tuple[float, float]:
    """The count's mean and variance, with every event's odds multiplied by `odds`."""
    mean, variance = 0.0, 0.0
    for i in range(p.size):
        scale = 1 / (1 - p[i] + p[i] * odds)
        mean += p[i] * odds * scale
        variance += p[i] * odds * scale * (1 - p[i]) * scale
    return mean, variance


@kernel
def _saddlepoint(p: FloatArray, x: float) -> float:
    """The normal score of a cut halfway between two counts: Barndorff-Nielsen's r*, for a lattice."""
    if x < 0 or x > p.size:
        return math.copysign(math.inf, x)
    tilt, low, high, variance = 0.0, -200.0, 200.0, 1.0
    for _ in range(200):
        mean, variance = _tilted(p, math.exp(tilt))
        if abs(x - mean) < 1e-7 * math.sqrt(variance):
            break
        low, high = (tilt, high) if mean < x else (low, tilt)
        tilt += min(max((x - mean) / variance, -4.0), 4.0)
        if not low < tilt < high:
            tilt = (low + high) / 2
    if abs(tilt) * math.sqrt(variance) < 0.02:
        # The formula below is 0 / 0 at the mean, where only the skewness is left of its correction.
        skew = np.sum(p * (1 - p) * (1 - 2 * p)) / variance**1.5
        return float(tilt * math.sqrt(variance) + skew / 6)
    odds, cumulant, product = math.exp(tilt), 0.0, 1.0
    for chance in p:
        product *= 1 - chance + chance * odds
        if not 1e-100 < product < 1e100:
            cumulant, product = cumulant + math.log(product), 1.0
    w = math.copysign(math.sqrt(2 * (tilt * x - cumulant - math.log(product))), tilt)
    return w + math.log(2 * math.sinh(tilt / 2) * math.sqrt(variance) / w) / w

"""The null distribution of the Kruskal-Wallis statistic."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from upc_widgets._types import FloatArray, IntArray
from upc_widgets.stats._nulls._curve import Curve
from upc_widgets.stats._nulls._enumeration import Atoms, can_enumerate, log_arrangements, rank_totals
from upc_widgets.stats._nulls._mann_whitney import mann_whitney_p
from upc_widgets.stats._nulls._range import from_log, in_range

_BIG_GROUP = 30
_SIZE_CLASSES = (2, 3, 6, 16, 50)
_CELLS = 1024

Tail = Callable[[FloatArray], FloatArray]


class _Part(NamedTuple):
    """What groups of similar size add to H: a beta variable on [0, top], as in Wallace (1959)."""

    mean: float
    variance: float
    top: float

    def widened(self) -> "_Part":
        """With a higher top, where the true one would make the tail too light.

        The tail is kept as heavy as that of a squared length in `mean` dimensions, and of a symmetric beta.
        """
        spherical = 2 * (self.variance + self.mean**2) / max(2 * self.mean - self.variance, 1e-6)
        return self._replace(top=max(self.top, spherical, 2 * self.mean))

    def tail(self, h: FloatArray) -> FloatArray:
        total = self.mean * (self.top - self.mean) / self.variance - 1
        a = total * self.mean / self.top
        return np.asarray(special.betainc(total - a, a, np.clip(1 - h / self.top, 0.0, 1.0)))


def _chi_squared_tail(h: FloatArray, df: int) -> FloatArray:
    if df > 30:
        return np.asarray(special.chdtrc(df, np.maximum(h, 0.0)))
    # The finite series for whole degrees of freedom is several times as fast as SciPy's general routine.
    x = np.clip(h / 2, 0.0, 1000.0)
    series = np.zeros_like(x)
    for j in range(df // 2, 0, -1):
        series = 1 + series * x / (j + df % 2 / 2)
    root = np.exp(-x / 2)  # In two factors, since exp(-x) can underflow while the tail does not.
    if df % 2:
        return (special.erfcx(np.sqrt(x)) + series * np.sqrt(x * (4 / np.pi))) * root * root
    return series * root * root


def _largest(sizes: FloatArray, n: float) -> float:
    """H when these groups, and one more that holds the rest of the n rows, do not overlap at all."""
    return float((n**3 - np.sum(sizes**3) - (n - sizes.sum()) ** 3) / (n * (n + 1)))


def _parts(sizes: FloatArray) -> list[_Part]:
    """Split H by group size. One beta for all would make the tail of a few big groups far too light."""
    k, n, inverses = sizes.size, float(sizes.sum()), float(np.sum(1 / sizes))
    variance = 2 * (k - 1) - 0.4 * (3 * k * k - 6 * k + n * (2 * k * k - 6 * k + 1)) / (n * (n + 1))
    variance -= 1.2 * inverses
    # Each group's share of that: from products of two ranks, and from squared ranks, whose total is fixed.
    shares = 2 * (1 - 1 / sizes) + 0.8 * max(1 - k * k / (n * inverses), 0.0) / sizes
    classes = np.searchsorted(_SIZE_CLASSES, sizes, side="right")
    *lesser, greatest = (np.flatnonzero(classes == c) for c in np.unique(classes))
    parts = []
    for members in lesser:
        independent = members.size <= 8 and sizes[members].sum() < n / 4
        for some in members[:, None] if independent else [members]:
            parts.append(_Part(some.size, float(shares[some].sum()), _largest(sizes[some], n)))
    if greatest.size > 1:
        # The degree of freedom that H loses comes from the biggest groups.
        df, own = greatest.size - 1, sizes[greatest]
        parts.append(_Part(df, df * float(shares[greatest].mean()), _largest(own, own.sum())))
    scale = variance / sum(part.variance for part in parts)
    return [part._replace(variance=part.variance * scale).widened() for part in parts]


def _convolved(parts: list[_Part], end: float) -> Curve:
    """The tail of the parts' sum up to `end`. Only positive terms are added, so tiny tails stay accurate."""
    step = end / _CELLS
    edges = (np.arange(_CELLS) + 0.5) * step
    tail, mean = np.zeros(_CELLS), 0.0
    for part in parts:
        own = part.tail(edges)
        tail = own + np.convolve(np.maximum(-np.diff(own, prepend=1.0), 0.0), tail)[:_CELLS]
        # Rounding to the grid moves a part's mean. That is known, and undone, if the grid holds all of it.
        mean += part.mean - own.sum() * step if own[-1] < 1e-6 else 0.0
    return Curve(edges + mean, np.log(np.clip(tail, 1e-305, 1.0)))


def _sum_of_parts(parts: list[_Part]) -> Tail:
    if len(parts) == 1:
        return parts[0].tail
    mean, variance, top = (sum(values) for values in zip(*parts, strict=True))
    # A fine grid for the body, then coarser ones until the tail is below 1e-300.
    ends = np.unique(np.minimum(mean + math.sqrt(variance) * np.array([8, 40, 40]) + [0, 100, 1500], top))
    statistic, log_p = np.array([0.0]), np.array([0.0])
    for end in ends:
        curve = _convolved(parts, end)
        later = curve.statistic > statistic[-1]
        statistic, log_p = np.append(statistic, curve.statistic[later]), np.append(log_p, curve.log_p[later])
    return Curve(statistic, np.minimum.accumulate(log_p)).at


@functools.lru_cache(maxsize=16)
def _small_group_tail(distinct: tuple[int, ...], repeats: tuple[int, ...]) -> Tail:
    sizes = np.repeat(distinct, repeats)
    n = int(sizes.sum())
    # Groups of one are interchangeable, so they are dealt as one group that adds its squared ranks.
    singles = repeats[0] if distinct[0] == 1 else 0
    dealt = np.append(sizes[singles:], singles)
    if can_enumerate(dealt):
        grouped = np.arange(dealt.size) < dealt.size - 1
        weights = 12 / (n * (n + 1)) / np.where(grouped, dealt, 1)
        return Atoms.of(rank_totals(dealt, weights, grouped, np.where(grouped, 1, 2))).at
    df = sizes.size - 1
    if singles > n / 2 and n - sizes.size < 8:
        # H is n - 1 less the spread within a few groups. The F test on ranks knows how often that is small.
        tail: Tail = _Part(df, 2 * df * (n - 1 - df) / (n + 1), n - 1).tail
    else:
        tail = _sum_of_parts(_parts(sizes.astype(np.float64)))
    no_overlap = from_log(np.asarray(math.lgamma(sizes.size + 1) - log_arrangements(sizes)))
    return lambda h: np.maximum(tail(h), no_overlap)


def kruskal_wallis_p(h: FloatArray, sizes: IntArray) -> FloatArray:
    """The chance of an H at least this large, for two or more groups of these sizes with no ties."""
    sizes = sizes[sizes > 0]
    if sizes.size == 2:
        n1, n2 = map(int, sizes)
        distance = np.sqrt(np.maximum(h, 0.0)) * math.sqrt(n1 * n2 * (n1 + n2 + 1) / 12)
        return mann_whitney_p(n1 * n2 / 2 + distance, n1, n2)
    if sizes.min() >= _BIG_GROUP:
        return in_range(_chi_squared_tail(h, sizes.size - 1))
    distinct, repeats = np.unique(sizes, return_counts=True)
    return in_range(_small_group_tail(tuple(distinct.tolist()), tuple(repeats.tolist()))(h))

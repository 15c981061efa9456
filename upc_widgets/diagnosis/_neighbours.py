"""Which rows are next to each other, in time or in space, and how much their likeness inflates a test."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from upc_widgets._types import FloatArray, IntArray
from upc_widgets.stats._moran import nearest_neighbours

_MOST_LAGS = 200
_NEIGHBOURS, _WIDER_NEIGHBOURS = 6, 60


@dataclass(frozen=True, eq=False)
class Series:
    """The rows in order, and which series each of them is in. With no `time`, the order is the file's."""

    sequence: IntArray
    parts: IntArray
    time: str | None = None
    within: str | None = None

    def pairs(self, lag: int = 1) -> tuple[IntArray, IntArray]:
        same = self.parts[:-lag] == self.parts[lag:]
        return self.sequence[:-lag][same], self.sequence[lag:][same]

    def correlation(self, values: FloatArray, lag: int = 1) -> float:
        earlier, later = self.pairs(lag)
        return float(values[earlier] @ values[later] / max(float(values @ values), 1e-300))

    def inflation(self, direction: FloatArray, errors: FloatArray, df: int) -> float:
        """How many times the variance of `direction @ errors` exceeds that for independent errors."""
        n = self.sequence.size
        # A file is often sorted by something near the outcome, which makes no covariate less sure.
        if n < 8 or (self.time is None and self.correlation(direction) < 0.6):
            return 1.0
        first, second, third = (self.correlation(errors, lag) for lag in (1, 2, 3))
        if first < 1.5 / np.sqrt(n):
            return 1.0
        # Fitting `df` smooth columns hides some of the correlation.
        hidden = min((df + 2) * (1 + first) / n, 0.25)
        # With noise on top of a slow process, the correlation decays more slowly than its first step says.
        decay = min(max(first, (second + third) / max(first + second, 1e-9)) + hidden, 0.995)
        lags = np.arange(1, min(_MOST_LAGS, n // 2))
        alike = min(first + hidden, 0.995) * decay ** (lags - 1)
        own = [self.correlation(direction, int(lag)) for lag in lags[alike > 0.005]]
        return max(1.0, 1 + 2 * float(alike[: len(own)] @ own))


@dataclass(frozen=True, eq=False)
class Places:
    """The distinct places, and each row's place or -1."""

    names: tuple[str, ...]
    points: FloatArray
    place_of: IntArray

    @cached_property
    def _nearest(self) -> IntArray:
        return nearest_neighbours(self.points, min(_WIDER_NEIGHBOURS, len(self.points) // 3))

    @cached_property
    def pairs(self) -> tuple[IntArray, IntArray]:
        """Neighbouring places, each pair once."""
        others = self._nearest[:, :_NEIGHBOURS]
        own = np.repeat(np.arange(len(others)), others.shape[1])
        first, second = np.unique(np.sort([own, others.ravel()], axis=0), axis=1)
        return first, second

    def totals(self, values: FloatArray) -> FloatArray:
        """The sum at each place over the root of its count of rows, along the last axis."""
        rows = np.flatnonzero(self.place_of >= 0)
        rows = rows[np.argsort(self.place_of[rows], kind="stable")]
        counts = np.bincount(self.place_of[rows])
        return np.asarray(
            np.add.reduceat(values[..., rows], np.cumsum(counts) - counts, -1) / np.sqrt(counts)
        )

    def inflation(self, direction: FloatArray, errors: FloatArray, df: int) -> float:
        def by_distance(values: FloatArray) -> FloatArray:
            totals = self.totals(values)
            return np.asarray(totals @ totals[self._nearest] / max(float(totals @ totals), 1e-300))

        alike = by_distance(errors)
        if alike[:_NEIGHBOURS].mean() < 1 / np.sqrt(len(self.points)):
            return 1.0
        return max(1.0, 1 + float(np.maximum(alike, 0) @ by_distance(direction)))

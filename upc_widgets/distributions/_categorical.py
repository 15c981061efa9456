"""Distributions on a few given values."""

from typing import Any, ClassVar

import numpy as np

from upc_widgets._types import BoolArray, FloatArray
from upc_widgets.distributions._counts import Count
from upc_widgets.distributions._parameters import require, require_simplex
from upc_widgets.distributions._univariate import Tails, Univariate


def _pick(table: FloatArray, k: FloatArray) -> FloatArray:
    """Each value's entry on the last axis of a table, clipped to that axis."""
    index = np.clip(k, 0, table.shape[-1] - 1).astype(np.intp)[..., None]
    rank = max(index.ndim, table.ndim)
    table = table.reshape((1,) * (rank - table.ndim) + table.shape)
    index = index.reshape((1,) * (rank - index.ndim) + index.shape)
    return np.take_along_axis(table, index, axis=-1)[..., 0]


class Categorical(Count):
    """One of the categories 0, 1, ..., K - 1."""

    _parameters: ClassVar = {"probs": 1}

    def __init__(self, probs: Any, *, ordered: bool | None = None, labels: tuple[str, ...] = ()) -> None:
        self.probs, self.ordered, self.labels = probs, ordered, labels

    def validate(self) -> None:
        require_simplex("probs", self.probs)

    def support(self) -> tuple[Any, Any]:
        return 0.0, self.probs.shape[-1] - 1.0

    def is_atom(self, x: FloatArray) -> BoolArray:
        return super().is_atom(x) & (_pick(self.probs, x) > 0)

    def _count_tails(self, k: FloatArray) -> Tails:
        up_to = np.cumsum(self.probs, axis=-1)
        down_to = np.cumsum(self.probs[..., ::-1], axis=-1)[..., ::-1]
        total = up_to[..., -1]
        return Tails(np.log(_pick(up_to, k) / total), np.log(_pick(down_to, k + 1) / total))


class PointMass(Univariate):
    _parameters: ClassVar = {"point": 0}

    def __init__(self, point: Any) -> None:
        self.point = point

    @property
    def has_atoms(self) -> bool:
        return True

    def validate(self) -> None:
        require(np.isfinite(self.point), "point", self.point, "finite")

    def support(self) -> tuple[Any, Any]:
        return self.point, self.point

    def is_atom(self, x: FloatArray) -> BoolArray:
        return np.asarray(x == self.point)

    def tails(self, x: FloatArray) -> Tails:
        return _step(x >= self.point)

    def tails_before(self, x: FloatArray) -> Tails:
        return _step(x > self.point)


def _step(passed: BoolArray) -> Tails:
    return Tails(np.where(passed, 0.0, -np.inf), np.where(passed, -np.inf, 0.0))

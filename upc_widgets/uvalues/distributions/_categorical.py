"""Distributions on a few given values."""

from typing import Any, ClassVar

import numpy as np

from upc_widgets._keywords import suggests_keywords
from upc_widgets._types import BoolArray, FloatArray
from upc_widgets.uvalues.distributions._counts import Count
from upc_widgets.uvalues.distributions._parameters import require, require_simplex
from upc_widgets.uvalues.distributions._univariate import Tails, Univariate


def _pick(table: FloatArray, k: FloatArray) -> FloatArray:
    """Each value's entry on the last axis of a table, clipped to that axis."""
    index = np.clip(k, 0, table.shape[-1] - 1).astype(np.intp)[..., None]
    rank = max(index.ndim, table.ndim)
    table = table.reshape((1,) * (rank - table.ndim) + table.shape)
    index = index.reshape((1,) * (rank - index.ndim) + index.shape)
    return np.take_along_axis(table, index, axis=-1)[..., 0]


class Categorical(Count):
    """One of the categories 0, 1, ..., K - 1.

    Parameters
    ----------
    probs
        The categories' probabilities, on the last axis. Their order is the order of the u-values, so
        use the natural one for an ordinal outcome.

    Examples
    --------
    >>> import upc_widgets as upc
    >>> likelihood = upc.distributions.Categorical([[[0.2, 0.3, 0.5]]])  # (draws, rows, categories)
    >>> u = upc.UValues({"y": upc.observed([0, 1, 2], likelihood)})["y"].u[0]
    >>> bool(u[0] < 0.2 < u[1] < 0.5 < u[2])
    True
    """

    _parameters: ClassVar = {"probs": 1}

    @suggests_keywords
    def __init__(self, probs: Any) -> None:
        self.probs = probs

    def _check(self) -> None:
        require_simplex("probs", self.probs)

    def _support(self) -> tuple[Any, Any]:
        return 0.0, self.probs.shape[-1] - 1.0

    def _is_atom(self, x: FloatArray) -> BoolArray:
        return super()._is_atom(x) & (_pick(self.probs, x) > 0)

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
    def _has_atoms(self) -> bool:
        return True

    def _check(self) -> None:
        require(np.isfinite(self.point), "point", self.point, "finite")

    def _support(self) -> tuple[Any, Any]:
        return self.point, self.point

    def _is_atom(self, x: FloatArray) -> BoolArray:
        return np.asarray(x == self.point)

    def _tails(self, x: FloatArray) -> Tails:
        return _step(x >= self.point)

    def _tails_before(self, x: FloatArray) -> Tails:
        return _step(x > self.point)


def _step(passed: BoolArray) -> Tails:
    return Tails(np.where(passed, 0.0, -np.inf), np.where(passed, -np.inf, 0.0))

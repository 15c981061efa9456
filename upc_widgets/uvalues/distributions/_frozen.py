"""SciPy's classic families, with their parameters held apart so that they can be sliced cheaply."""

from typing import Any, Self

import numpy as np
from scipy import stats

from upc_widgets._types import BoolArray, FloatArray
from upc_widgets.uvalues.distributions._base import Chunk, ParameterMap
from upc_widgets.uvalues.distributions._univariate import Tails, Univariate, require


class SciPyFamily(Univariate):
    def __init__(self, family: Any, **parameters: Any) -> None:
        self.family = family
        self.parameters = parameters

    @classmethod
    def from_frozen(cls, frozen: Any) -> Self:
        names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
        return cls(frozen.dist, **dict(zip(names, frozen.args, strict=False)), **frozen.kwds)

    def _map(self, change: ParameterMap) -> Self:
        return type(self)(self.family, **{k: change(k, v, 0) for k, v in self.parameters.items()})

    @property
    def _has_atoms(self) -> bool:
        return isinstance(self.family, stats.rv_discrete)

    def _check(self) -> None:
        scale = self.parameters.get("scale", 1.0)
        require(scale > 0, "scale", scale, "positive")
        require(~np.isnan(self._support()[0]), "a parameter", np.nan, "valid")

    def _support(self) -> tuple[Any, Any]:
        low, high = self.family.support(**self.parameters)
        return low, high

    def _tails(self, x: FloatArray) -> Tails:
        return Tails(self.family.logcdf(x, **self.parameters), self.family.logsf(x, **self.parameters))

    def _tails_before(self, x: FloatArray) -> Tails:
        return self._tails(np.ceil(x) - 1 if self._has_atoms else x)

    def _is_atom(self, x: FloatArray) -> BoolArray:
        if not self._has_atoms:
            return super()._is_atom(x)
        return np.asarray(self.family.logpmf(x, **self.parameters) > -np.inf)

    def _scores(self, values: FloatArray, chunk: Chunk) -> FloatArray:
        if self.family.name == "norm":
            self._check()
            return np.asarray((values - self.parameters.get("loc", 0.0)) / self.parameters.get("scale", 1.0))
        return super()._scores(values, chunk)

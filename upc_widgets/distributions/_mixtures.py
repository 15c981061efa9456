"""Mixtures, and the two ways to give zero a probability of its own."""

import copy
from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Any, ClassVar, Self

import numpy as np

from upc_widgets._types import BoolArray, FloatArray
from upc_widgets.distributions._base import ElementError, ParameterMap
from upc_widgets.distributions._categorical import PointMass
from upc_widgets.distributions._parameters import brief, require_probability, require_simplex
from upc_widgets.distributions._restricted import WithoutZero
from upc_widgets.distributions._univariate import Tails, Univariate


class Blend(Univariate):
    """A weighted sum of distributions."""

    @property
    @abstractmethod
    def members(self) -> Sequence[Univariate]: ...

    @abstractmethod
    def _log_weights(self) -> Iterable[Any]: ...

    def weighted(self) -> Iterable[tuple[Any, Univariate]]:
        """Each member, after the logarithm of its weight."""
        return zip(self._log_weights(), self.members, strict=True)

    @property
    def has_atoms(self) -> bool:
        return any(member.has_atoms for member in self.members)

    @property
    def has_density(self) -> bool:
        return any(member.has_density for member in self.members)

    def support(self) -> tuple[Any, Any]:
        low: Any = np.inf
        high: Any = -np.inf
        for weight, member in self.weighted():
            start, end = member.support()
            low = np.minimum(low, np.where(weight > -np.inf, start, np.inf))
            high = np.maximum(high, np.where(weight > -np.inf, end, -np.inf))
        return low, high

    def _in_any(self, holds: Callable[[Univariate], BoolArray]) -> BoolArray:
        each = (holds(member) & (weight > -np.inf) for weight, member in self.weighted())
        return np.asarray(reduce(np.logical_or, each))

    def is_atom(self, x: FloatArray) -> BoolArray:
        return self._in_any(lambda member: member.is_atom(x))

    def is_possible(self, x: FloatArray) -> BoolArray:
        return self._in_any(lambda member: member.is_possible(x))

    def _blended(self, tails_of: Callable[[Univariate], Tails]) -> Tails:
        below: Any = -np.inf
        above: Any = -np.inf
        for weight, member in self.weighted():
            tails = tails_of(member)
            below = np.logaddexp(below, weight + tails.below)
            above = np.logaddexp(above, weight + tails.above)
        return Tails(below, above)

    def tails(self, x: FloatArray) -> Tails:
        return self._blended(lambda member: member.tails(x))

    def tails_before(self, x: FloatArray) -> Tails:
        return self._blended(lambda member: member.tails_before(x))


class Mixture(Blend):
    """A value from one of several distributions, with the choice summed out."""

    def __init__(self, weights: Any, components: Sequence[Univariate]) -> None:
        self.weights, self.components = weights, list(components)

    def __repr__(self) -> str:
        return f"Mixture(weights={brief(self.weights)}, components={self.components})"

    def map_parameters(self, change: ParameterMap) -> Self:
        mapped = copy.copy(self)
        mapped.weights = change("weights", self.weights, 1)
        mapped.components = [component.map_parameters(change) for component in self.components]
        return mapped

    @property
    def members(self) -> Sequence[Univariate]:
        return self.components

    def _log_weights(self) -> Iterable[Any]:
        return list(np.moveaxis(np.log(self.weights / self.weights.sum(axis=-1, keepdims=True)), -1, 0))

    def validate(self) -> None:
        if self.weights.shape[-1] != len(self.components):
            raise ElementError(
                f"weights has {self.weights.shape[-1]} entries on its last axis, but there are "
                f"{len(self.components)} components. Give one weight for each.",
                np.ones((1, 1), dtype=bool),
            )
        require_simplex("weights", self.weights)
        for component in self.components:
            component.validate()


class _WithZeros(Blend):
    _parameters: ClassVar = {"p_zero": 0}
    _parts = ("base",)

    def __init__(self, p_zero: Any, base: Univariate) -> None:
        self.p_zero, self.base = p_zero, base

    def _log_weights(self) -> Iterable[Any]:
        return np.log(self.p_zero), np.log1p(-self.p_zero)

    def validate(self) -> None:
        require_probability("p_zero", self.p_zero)
        self.members[1].validate()


class ZeroInflated(_WithZeros):
    """Zero with some probability, and otherwise a value from `base`, which may be zero too."""

    @property
    def members(self) -> Sequence[Univariate]:
        return PointMass(0.0), self.base


class Hurdle(_WithZeros):
    """Zero with some probability, and otherwise a value from `base` that is not zero."""

    @property
    def members(self) -> Sequence[Univariate]:
        return PointMass(0.0), WithoutZero(self.base) if self.base.has_atoms else self.base

"""Mixtures, and the two ways to give zero a probability of its own."""

import copy
from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Any, ClassVar, Self

import numpy as np

from upc_widgets._errors import InputError
from upc_widgets._keywords import suggests_keywords
from upc_widgets._types import BoolArray, FloatArray
from upc_widgets.uvalues.distributions._base import ElementError, ParameterMap
from upc_widgets.uvalues.distributions._categorical import PointMass
from upc_widgets.uvalues.distributions._parameters import brief, require_probability, require_simplex
from upc_widgets.uvalues.distributions._restricted import WithoutZero
from upc_widgets.uvalues.distributions._univariate import Tails, Univariate, as_univariate


class _Blend(Univariate):
    """A weighted sum of distributions."""

    @property
    @abstractmethod
    def _members(self) -> Sequence[Univariate]: ...

    @abstractmethod
    def _log_weights(self) -> Iterable[Any]: ...

    def _weighted(self) -> Iterable[tuple[Any, Univariate]]:
        return zip(self._log_weights(), self._members, strict=True)

    @property
    def _has_atoms(self) -> bool:
        return any(member._has_atoms for member in self._members)

    @property
    def _has_density(self) -> bool:
        return any(member._has_density for member in self._members)

    def _support(self) -> tuple[Any, Any]:
        low: Any = np.inf
        high: Any = -np.inf
        for weight, member in self._weighted():
            start, end = member._support()
            low = np.minimum(low, np.where(weight > -np.inf, start, np.inf))
            high = np.maximum(high, np.where(weight > -np.inf, end, -np.inf))
        return low, high

    def _in_any(self, holds: Callable[[Univariate], BoolArray]) -> BoolArray:
        each = (holds(member) & (weight > -np.inf) for weight, member in self._weighted())
        return np.asarray(reduce(np.logical_or, each))

    def _is_atom(self, x: FloatArray) -> BoolArray:
        return self._in_any(lambda member: member._is_atom(x))

    def _is_possible(self, x: FloatArray) -> BoolArray:
        return self._in_any(lambda member: member._is_possible(x))

    def _blended(self, tails_of: Callable[[Univariate], Tails]) -> Tails:
        below: Any = -np.inf
        above: Any = -np.inf
        for weight, member in self._weighted():
            tails = tails_of(member)
            below = np.logaddexp(below, weight + tails.below)
            above = np.logaddexp(above, weight + tails.above)
        return Tails(below, above)

    def _tails(self, x: FloatArray) -> Tails:
        return self._blended(lambda member: member._tails(x))

    def _tails_before(self, x: FloatArray) -> Tails:
        return self._blended(lambda member: member._tails_before(x))


class Mixture(_Blend):
    """A value from one of several distributions, with the choice summed out.

    Parameters
    ----------
    weights
        The components' probabilities, on the last axis.
    components
        One univariate distribution for each weight. They may be of different families, and discrete
        ones may be mixed with continuous ones.

    Examples
    --------
    >>> import upc_widgets as upc
    >>> from scipy import stats
    >>> weights = [[[0.25, 0.75]]]  # (draws, rows, components)
    >>> likelihood = upc.distributions.Mixture(weights, [stats.norm(-9, 1), stats.norm(9, 1)])
    >>> upc.UValues({"y": upc.observed([-9, 0, 9], likelihood)})["y"].u.round(3)
    array([[0.125, 0.25 , 0.625]])
    """

    @suggests_keywords
    def __init__(self, weights: Any, components: Sequence[Any]) -> None:
        if not isinstance(components, list | tuple) or not components:
            raise InputError(
                "a Mixture needs a list of distributions, one for each weight, such as "
                "[stats.norm(mu[:, [0]], 1), stats.norm(mu[:, [1]], 1)]."
            )
        self.weights = weights
        self.components = [as_univariate(component, "a Mixture's component") for component in components]

    def __repr__(self) -> str:
        return f"Mixture(weights={brief(self.weights)}, components={self.components})"

    def _map(self, change: ParameterMap) -> Self:
        mapped = copy.copy(self)
        mapped.weights = change("weights", self.weights, 1)
        mapped.components = [component._map(change) for component in self.components]
        return mapped

    @property
    def _members(self) -> Sequence[Univariate]:
        return self.components

    def _log_weights(self) -> Iterable[Any]:
        return list(np.moveaxis(np.log(self.weights / self.weights.sum(axis=-1, keepdims=True)), -1, 0))

    def _check(self) -> None:
        if self.weights.shape[-1] != len(self.components):
            raise ElementError(
                f"weights has {self.weights.shape[-1]} entries on its last axis, but there are "
                f"{len(self.components)} components. Give one weight for each.",
                np.ones((1, 1), dtype=bool),
            )
        require_simplex("weights", self.weights)
        for component in self.components:
            component._check()


class _WithZeros(_Blend):
    _parameters: ClassVar = {"p_zero": 0}
    _parts = ("base",)

    @suggests_keywords
    def __init__(self, p_zero: Any, base: Any) -> None:
        self.p_zero = p_zero
        self.base = as_univariate(base, f"the base of {type(self).__name__}")

    def _log_weights(self) -> Iterable[Any]:
        return np.log(self.p_zero), np.log1p(-self.p_zero)

    def _check(self) -> None:
        require_probability("p_zero", self.p_zero)
        self._members[1]._check()


class ZeroInflated(_WithZeros):
    """Zero with some probability, and otherwise a value from `base`, which may be zero too.

    Parameters
    ----------
    p_zero
        The probability of an extra zero. PyMC's `psi` is `1 - p_zero`.
    base
        A univariate distribution.

    Examples
    --------
    >>> import upc_widgets as upc
    >>> from scipy import stats
    >>> likelihood = upc.distributions.ZeroInflated([[0.5]], stats.poisson(3))
    >>> u = upc.UValues({"y": upc.observed([0, 1], likelihood)})["y"].u[0]
    >>> bool(u[0] < 0.5 + 0.5 * stats.poisson(3).pmf(0) < u[1])
    True
    """

    @property
    def _members(self) -> Sequence[Univariate]:
        return PointMass(0.0), self.base


class Hurdle(_WithZeros):
    """Zero with some probability, and otherwise a value from `base` that is not zero.

    Parameters
    ----------
    p_zero
        The whole probability of zero. PyMC's `psi` is `1 - p_zero`.
    base
        A univariate distribution, not truncated: its own zeros are removed here.

    Examples
    --------
    >>> import upc_widgets as upc
    >>> from scipy import stats
    >>> likelihood = upc.distributions.Hurdle([[0.2]], stats.lognorm(1))
    >>> upc.UValues({"y": upc.observed([1.0], likelihood)})["y"].u.round(3)
    array([[0.6]])
    """

    @property
    def _members(self) -> Sequence[Univariate]:
        return PointMass(0.0), WithoutZero(self.base) if self.base._has_atoms else self.base

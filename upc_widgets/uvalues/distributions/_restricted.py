"""Distributions with part of their range removed, or piled up at its ends."""

from typing import Any, ClassVar

import numpy as np

from upc_widgets._keywords import suggests_keywords
from upc_widgets._types import BoolArray, FloatArray
from upc_widgets.uvalues.distributions._base import ElementError
from upc_widgets.uvalues.distributions._parameters import first, require
from upc_widgets.uvalues.distributions._univariate import (
    Tails,
    Univariate,
    as_univariate,
    confined,
    log_mass,
)

_LOG_EPSILON = np.log(np.finfo(float).eps)


def resolved_mass(start: Tails, end: Tails, apart: Any) -> FloatArray:
    """`log_mass`, but no less than a rounding error where there is density between the cuts."""
    mass = log_mass(start, end)
    return np.where(apart & np.isneginf(mass), np.minimum(end.below, start.above) + _LOG_EPSILON, mass)


class Derived(Univariate):
    """A distribution made from another, with atoms and density wherever that has them."""

    _parts = ("base",)
    base: Univariate

    @property
    def _has_atoms(self) -> bool:
        return self.base._has_atoms

    @property
    def _has_density(self) -> bool:
        return self.base._has_density

    def _check(self) -> None:
        self.base._check()


class _Bounded(Derived):
    _parameters: ClassVar = {"lower": 0, "upper": 0}

    @suggests_keywords
    def __init__(self, base: Any, lower: Any = -np.inf, upper: Any = np.inf) -> None:
        self.base = as_univariate(base, f"the base of {type(self).__name__}")
        self.lower: Any = -np.inf if lower is None else lower
        self.upper: Any = np.inf if upper is None else upper

    def _check(self) -> None:
        self.base._check()
        require(self.lower <= self.upper, "lower", self.lower, "no more than upper")

    def _support(self) -> tuple[Any, Any]:
        low, high = (np.clip(end, self.lower, self.upper) for end in self.base._support())
        return low, high


class Truncated(_Bounded):
    """A value from `base`, given that it lies from `lower` to `upper`, both included.

    Use this where values outside the bounds are never recorded. Where they are recorded as being
    beyond a bound, use `upc.censored`.

    Parameters
    ----------
    base
        A univariate distribution.
    lower, upper
        The bounds. Either may be infinite, or None.

    Examples
    --------
    >>> import upc_widgets as upc
    >>> from scipy import stats
    >>> prior = upc.distributions.Truncated(stats.cauchy(), 0, None)
    >>> upc.UValues({"tau": upc.parameter([1.0], prior)})["tau"].u.round(3)
    array([[0.5]])
    """

    def _ends(self) -> tuple[Tails, Tails]:
        return self.base._tails_before(self.lower), self.base._tails(self.upper)

    def _check(self) -> None:
        super()._check()
        empty = ~(log_mass(*self._ends()) > -np.inf)
        if empty.any():
            raise ElementError(
                f"the base has no probability from lower = {first(self.lower, empty)} to upper = "
                f"{first(self.upper, empty)}. Widen the bounds.",
                empty,
            )

    def _within(self, x: FloatArray) -> BoolArray:
        return np.asarray((x >= self.lower) & (x <= self.upper))

    def _is_atom(self, x: FloatArray) -> BoolArray:
        return self.base._is_atom(x) & self._within(x)

    def _is_possible(self, x: FloatArray) -> BoolArray:
        return self.base._is_possible(x) & self._within(x)

    def _rescaled(self, cut: Tails, x: FloatArray) -> Tails:
        start, end = self._ends()
        total = log_mass(start, end)
        below = resolved_mass(start, cut, self._has_density & (x > self.lower))
        above = resolved_mass(cut, end, self._has_density & (x < self.upper))
        return Tails(below - total, above - total)

    def _tails(self, x: FloatArray) -> Tails:
        return confined(self._rescaled(self.base._tails(x), x), x < self.lower, x >= self.upper)

    def _tails_before(self, x: FloatArray) -> Tails:
        return confined(self._rescaled(self.base._tails_before(x), x), x <= self.lower, x > self.upper)


class Clipped(_Bounded):
    """A value from `base`, recorded as the bound if it lies beyond one."""

    @property
    def _has_atoms(self) -> bool:
        return True

    def _is_atom(self, x: FloatArray) -> BoolArray:
        low, high = self.base._support()
        piled = ((x == self.lower) & (low < x)) | ((x == self.upper) & (high > x))
        return np.asarray(piled | (self.base._is_atom(x) & (x >= self.lower) & (x <= self.upper)))

    def _is_possible(self, x: FloatArray) -> BoolArray:
        return np.asarray(
            self._is_atom(x) | (self.base._is_possible(x) & (x >= self.lower) & (x <= self.upper))
        )

    def _tails(self, x: FloatArray) -> Tails:
        return confined(self.base._tails(x), x < self.lower, x >= self.upper)

    def _tails_before(self, x: FloatArray) -> Tails:
        return confined(self.base._tails_before(x), x <= self.lower, x > self.upper)


class WithoutZero(Derived):
    """A value from `base`, given that it is not zero."""

    def __init__(self, base: Univariate) -> None:
        self.base = base

    def _around_zero(self) -> tuple[Tails, Tails]:
        zero = np.zeros(1)
        return self.base._tails_before(zero), self.base._tails(zero)

    def _check(self) -> None:
        self.base._check()
        low, high = self.base._support()
        require((low != 0) | (high != 0), "the base's probability of zero", 1, "less than 1")

    def _support(self) -> tuple[Any, Any]:
        return self.base._support()

    def _is_atom(self, x: FloatArray) -> BoolArray:
        return np.asarray(self.base._is_atom(x) & (x != 0))

    def _is_possible(self, x: FloatArray) -> BoolArray:
        return np.asarray(self.base._is_possible(x) & (x != 0))

    def _rescaled(self, cut: Tails, past_zero: BoolArray) -> Tails:
        before, after = self._around_zero()
        total = np.logaddexp(before.below, after.above)
        below = np.where(past_zero, np.logaddexp(before.below, log_mass(after, cut)), cut.below)
        above = np.where(past_zero, cut.above, np.logaddexp(log_mass(cut, before), after.above))
        return Tails(below - total, above - total)

    def _tails(self, x: FloatArray) -> Tails:
        return self._rescaled(self.base._tails(x), x >= 0)

    def _tails_before(self, x: FloatArray) -> Tails:
        return self._rescaled(self.base._tails_before(x), x > 0)

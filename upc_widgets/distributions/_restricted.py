"""Distributions with part of their range removed, or piled up at its ends."""

from typing import Any, ClassVar

import numpy as np

from upc_widgets._types import BoolArray, FloatArray
from upc_widgets.distributions._base import ElementError
from upc_widgets.distributions._parameters import first, require
from upc_widgets.distributions._univariate import (
    Tails,
    Univariate,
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
    def has_atoms(self) -> bool:
        return self.base.has_atoms

    @property
    def has_density(self) -> bool:
        return self.base.has_density

    def validate(self) -> None:
        self.base.validate()


class _Bounded(Derived):
    _parameters: ClassVar = {"lower": 0, "upper": 0}

    def __init__(self, base: Univariate, lower: Any = -np.inf, upper: Any = np.inf) -> None:
        self.base, self.lower, self.upper = base, lower, upper

    def validate(self) -> None:
        self.base.validate()
        require(self.lower <= self.upper, "lower", self.lower, "no more than upper")

    def support(self) -> tuple[Any, Any]:
        low, high = (np.clip(end, self.lower, self.upper) for end in self.base.support())
        return low, high


class Truncated(_Bounded):
    """A value from `base`, given that it lies from `lower` to `upper`, both included."""

    def _ends(self) -> tuple[Tails, Tails]:
        return self.base.tails_before(self.lower), self.base.tails(self.upper)

    def validate(self) -> None:
        super().validate()
        empty = ~(log_mass(*self._ends()) > -np.inf)
        if empty.any():
            raise ElementError(
                f"the base has no probability from lower = {first(self.lower, empty)} to upper = "
                f"{first(self.upper, empty)}. Widen the bounds.",
                empty,
            )

    def _within(self, x: FloatArray) -> BoolArray:
        return np.asarray((x >= self.lower) & (x <= self.upper))

    def is_atom(self, x: FloatArray) -> BoolArray:
        return self.base.is_atom(x) & self._within(x)

    def is_possible(self, x: FloatArray) -> BoolArray:
        return self.base.is_possible(x) & self._within(x)

    def _rescaled(self, cut: Tails, x: FloatArray) -> Tails:
        start, end = self._ends()
        total = log_mass(start, end)
        below = resolved_mass(start, cut, self.has_density & (x > self.lower))
        above = resolved_mass(cut, end, self.has_density & (x < self.upper))
        return Tails(below - total, above - total)

    def tails(self, x: FloatArray) -> Tails:
        return confined(self._rescaled(self.base.tails(x), x), x < self.lower, x >= self.upper)

    def tails_before(self, x: FloatArray) -> Tails:
        return confined(self._rescaled(self.base.tails_before(x), x), x <= self.lower, x > self.upper)


class Clipped(_Bounded):
    """A value from `base`, recorded as the bound if it lies beyond one."""

    @property
    def has_atoms(self) -> bool:
        return True

    def is_atom(self, x: FloatArray) -> BoolArray:
        low, high = self.base.support()
        piled = ((x == self.lower) & (low < x)) | ((x == self.upper) & (high > x))
        return np.asarray(piled | (self.base.is_atom(x) & (x >= self.lower) & (x <= self.upper)))

    def is_possible(self, x: FloatArray) -> BoolArray:
        return np.asarray(
            self.is_atom(x) | (self.base.is_possible(x) & (x >= self.lower) & (x <= self.upper))
        )

    def tails(self, x: FloatArray) -> Tails:
        return confined(self.base.tails(x), x < self.lower, x >= self.upper)

    def tails_before(self, x: FloatArray) -> Tails:
        return confined(self.base.tails_before(x), x <= self.lower, x > self.upper)


class WithoutZero(Derived):
    """A value from `base`, given that it is not zero."""

    def __init__(self, base: Univariate) -> None:
        self.base = base

    def _around_zero(self) -> tuple[Tails, Tails]:
        zero = np.zeros(1)
        return self.base.tails_before(zero), self.base.tails(zero)

    def validate(self) -> None:
        self.base.validate()
        low, high = self.base.support()
        require((low != 0) | (high != 0), "the base's probability of zero", 1, "less than 1")

    def support(self) -> tuple[Any, Any]:
        return self.base.support()

    def is_atom(self, x: FloatArray) -> BoolArray:
        return np.asarray(self.base.is_atom(x) & (x != 0))

    def is_possible(self, x: FloatArray) -> BoolArray:
        return np.asarray(self.base.is_possible(x) & (x != 0))

    def _rescaled(self, cut: Tails, past_zero: BoolArray) -> Tails:
        before, after = self._around_zero()
        total = np.logaddexp(before.below, after.above)
        below = np.where(past_zero, np.logaddexp(before.below, log_mass(after, cut)), cut.below)
        above = np.where(past_zero, cut.above, np.logaddexp(log_mass(cut, before), after.above))
        return Tails(below - total, above - total)

    def tails(self, x: FloatArray) -> Tails:
        return self._rescaled(self.base.tails(x), x >= 0)

    def tails_before(self, x: FloatArray) -> Tails:
        return self._rescaled(self.base.tails_before(x), x > 0)

"""Distributions of functions of a random value."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from upc_widgets._types import BoolArray, FloatArray
from upc_widgets.distributions._incomplete import beta_tails
from upc_widgets.distributions._parameters import require, require_count
from upc_widgets.distributions._restricted import Derived, resolved_mass
from upc_widgets.distributions._univariate import Tails, Univariate, confined


class Affine(Derived):
    """`loc + scale * base`, where the scale may be negative."""

    _parameters: ClassVar = {"loc": 0, "scale": 0}

    def __init__(self, base: Univariate, loc: Any = 0.0, scale: Any = 1.0) -> None:
        self.base, self.loc, self.scale = base, loc, scale

    def validate(self) -> None:
        self.base.validate()
        require(np.isfinite(self.loc), "loc", self.loc, "finite")
        require(np.isfinite(self.scale) & (self.scale != 0), "scale", self.scale, "finite and not 0")

    def _undone(self, x: FloatArray) -> FloatArray:
        return np.asarray((x - self.loc) / self.scale)

    def support(self) -> tuple[Any, Any]:
        ends = [self.loc + self.scale * end for end in self.base.support()]
        return np.minimum(*ends), np.maximum(*ends)

    def is_atom(self, x: FloatArray) -> BoolArray:
        return self.base.is_atom(self._undone(x))

    def _cut(self, x: FloatArray, same: Callable[[FloatArray], Tails], other: Callable[..., Tails]) -> Tails:
        x = self._undone(x)
        kept, rising = same(x), self.scale > 0
        if np.all(rising):
            return kept
        turned = other(x) if self.has_atoms else kept
        return Tails(np.where(rising, kept.below, turned.above), np.where(rising, kept.above, turned.below))

    def tails(self, x: FloatArray) -> Tails:
        return self._cut(x, self.base.tails, self.base.tails_before)

    def tails_before(self, x: FloatArray) -> Tails:
        return self._cut(x, self.base.tails_before, self.base.tails)

    def continuous_scores(self, values: FloatArray) -> FloatArray:
        return np.asarray(np.sign(self.scale) * self.base.continuous_scores(self._undone(values)))


class Monotone(Derived):
    """`forward(base)` for a continuous base and a strictly monotone function, given with its inverse."""

    def __init__(
        self,
        base: Univariate,
        forward: Callable[..., Any],
        inverse: Callable[..., Any],
        *,
        rising: bool = True,
    ) -> None:
        self.base, self.forward, self.inverse, self.rising = base, forward, inverse, rising

    def support(self) -> tuple[Any, Any]:
        low, high = (np.asarray(end, dtype=float) for end in self.base.support())
        # The upper end is approached from below, which matters to a reciprocal.
        low, high = self.forward(low), self.forward(np.where(high == 0, -0.0, high))
        return (low, high) if self.rising else (high, low)

    def tails(self, x: FloatArray) -> Tails:
        low, high = self.support()
        below, above = self.base.tails(self.inverse(np.clip(x, low, high)))
        return confined(Tails(below, above) if self.rising else Tails(above, below), x <= low, x >= high)


class Folded(Derived):
    """The absolute value of a continuous base."""

    def __init__(self, base: Univariate) -> None:
        self.base = base

    def support(self) -> tuple[Any, Any]:
        low, high = self.base.support()
        return np.maximum(np.maximum(low, -high), 0.0), np.maximum(-low, high)

    def tails(self, x: FloatArray) -> Tails:
        start, end = self.base.tails(-x), self.base.tails(x)
        return confined(
            Tails(resolved_mass(start, end, True), np.logaddexp(start.below, end.above)), x <= 0, False
        )


class OrderStatistic(Derived):
    """The `r`th smallest of `n` values from a continuous base."""

    _parameters: ClassVar = {"r": 0, "n": 0}

    def __init__(self, base: Univariate, r: Any, n: Any) -> None:
        self.base, self.r, self.n = base, r, n

    def validate(self) -> None:
        self.base.validate()
        require_count("n", self.n)
        require_count("r", self.r)
        require((self.r >= 1) & (self.r <= self.n), "r", self.r, "from 1 to n")

    def support(self) -> tuple[Any, Any]:
        return self.base.support()

    def tails(self, x: FloatArray) -> Tails:
        return beta_tails(self.r, self.n - self.r + 1, *self.base.tails(x))

"""Scores for any distribution on the line, from the logarithms of its two tails."""

from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from upc_widgets._errors import InputError
from upc_widgets._types import BoolArray, FloatArray
from upc_widgets.distributions._base import Chunk, Distribution, ElementError
from upc_widgets.distributions._parameters import Parametric, first

# Stands in for the logarithm of a tail that is not empty, but is too small even for logarithms.
_LOG_FLOOR = -1e300


class Tails(NamedTuple):
    """The log probabilities on either side of a cut. The smaller one carries the precision."""

    below: FloatArray
    above: FloatArray


def log_complement(log_p: Any) -> FloatArray:
    """`log(1 - p)` from `log(p)`."""
    capped: FloatArray = np.minimum(log_p, 0.0)
    return np.where(capped > -0.7, np.log(-np.expm1(capped)), np.log1p(-np.exp(capped)))


def from_smaller(log_p: FloatArray, is_below: BoolArray) -> Tails:
    """Both tails, given one of them and which side it is on."""
    other = log_complement(log_p)
    return Tails(np.where(is_below, log_p, other), np.where(is_below, other, log_p))


def confined(tails: Tails, under: Any, over: Any) -> Tails:
    """These tails, except where the cut is known to be under, or over, all of the probability."""
    if not (np.any(under) or np.any(over)):
        return tails
    return Tails(
        np.where(under, -np.inf, np.where(over, 0.0, tails.below)),
        np.where(under, 0.0, np.where(over, -np.inf, tails.above)),
    )


def score(tails: Tails) -> FloatArray:
    """The normal score with these tails, finite even if one has underflowed."""
    z: FloatArray = special.ndtri_exp(np.maximum(np.minimum(*tails), _LOG_FLOOR))
    return np.where(tails.below <= tails.above, z, -z)


def score_between(start: Tails, end: Tails, share: FloatArray) -> FloatArray:
    """The score of the point this share of the way, in probability, from one cut to another."""
    near, far = np.log1p(-share), np.log(share)
    below = np.logaddexp(near + start.below, far + end.below)
    above = np.logaddexp(near + start.above, far + end.above)
    return score(Tails(below, above))


def log_mass(start: Tails, end: Tails) -> FloatArray:
    """The log probability between two cuts, taken on the side where the difference is precise."""
    left = end.below <= start.above
    whole, part = np.where(left, end.below, start.above), np.where(left, start.below, end.above)
    return np.where(np.isneginf(whole), -np.inf, whole + log_complement(part - whole))


class Univariate(Parametric):
    """A distribution on the line: continuous, discrete, or a blend of the two.

    The methods that subclasses write run with floating-point warnings off, and after `validate`.
    """

    @property
    @abstractmethod
    def has_atoms(self) -> bool:
        """Whether any single value can have a positive probability."""

    @property
    def has_density(self) -> bool:
        """Whether any of the probability is spread continuously."""
        return not self.has_atoms

    @abstractmethod
    def validate(self) -> None:
        """Raise `ElementError` if a parameter is invalid."""

    @abstractmethod
    def support(self) -> tuple[Any, Any]:
        """The least and the greatest value, which may be infinite."""

    @abstractmethod
    def tails(self, x: FloatArray) -> Tails:
        """`log P(X <= x)` and `log P(X > x)`, for any `x` at all."""

    def tails_before(self, x: FloatArray) -> Tails:
        """`log P(X < x)` and `log P(X >= x)`. A distribution with atoms overrides this."""
        return self.tails(x)

    def is_atom(self, x: FloatArray) -> BoolArray:
        """Where `x` has a positive probability. A distribution with atoms overrides this."""
        return np.zeros(np.shape(x), dtype=bool)

    def is_possible(self, x: FloatArray) -> BoolArray:
        """Where the distribution can produce `x`."""
        if not self.has_density:
            return self.is_atom(x)
        low, high = self.support()
        return np.asarray((x >= low) & (x <= high) & np.isfinite(x))

    def continuous_scores(self, values: FloatArray) -> FloatArray:
        return score(self.tails(values))

    def randomised_scores(self, values: FloatArray, share: FloatArray) -> FloatArray:
        """Scores at this share of the way through each value's own probability."""
        return score_between(self.tails_before(values), self.tails(values), share)

    def scores(self, values: FloatArray, chunk: Chunk) -> FloatArray:
        with np.errstate(all="ignore"):
            self.validate()
            self._refuse_impossible(values, np.True_)
            if self.has_atoms:
                z = self.randomised_scores(values, chunk.uniform())
            else:
                z = self.continuous_scores(values)
            return self._finished(z, values, np.True_, chunk)

    def interval_scores(self, lower: FloatArray, upper: FloatArray, chunk: Chunk) -> FloatArray:
        with np.errstate(all="ignore"):
            self.validate()
            exact = lower == upper
            self._refuse_impossible(lower, exact)
            start, end = self.tails_before(lower), self.tails(upper)
            self._refuse_empty(lower, upper, start, end)
            z = score_between(start, end, chunk.uniform())
            if not self.has_atoms and exact.any():
                z = np.where(exact, self.continuous_scores(lower), z)
            return self._finished(z, lower, exact, chunk)

    def _refuse_impossible(self, values: FloatArray, among: Any) -> None:
        bad = ~self.is_possible(values) & among
        if bad.any():
            low, high, bad = np.broadcast_arrays(*self.support(), bad)
            extent = f"from {first(low, bad)} to {first(high, bad)}"
            kind = "its values" if self.has_density else "it is discrete, and its values"
            raise ElementError(
                f"the distribution cannot produce the value {first(values, bad)}: {kind} run {extent}. "
                "Correct the value, or use a distribution that gives it some probability.",
                bad,
            )

    def _refuse_empty(self, lower: FloatArray, upper: FloatArray, start: Tails, end: Tails) -> None:
        low, high = self.support()
        empty = (upper < low) | (lower > high)
        empty = empty | ((upper == low) & ~self.is_atom(upper)) | ((lower == high) & ~self.is_atom(lower))
        if not self.has_density:
            flat = (start.below == end.below) & (start.above == end.above)
            # Cuts also look equal if their tails have underflowed, or if what lies between is tiny.
            holds_one = self.is_atom(np.ceil(lower)) & (np.ceil(lower) <= upper)
            empty = empty | (flat & np.isfinite(np.minimum(*start)) & ~holds_one)
        empty = empty & (lower != upper)
        if empty.any():
            raise ElementError(
                f"the distribution cannot produce a value from {first(lower, empty)} to "
                f"{first(upper, empty)}. Correct the bounds, or use a distribution that allows them.",
                empty,
            )

    def _finished(self, z: FloatArray, values: FloatArray, exact: Any, chunk: Chunk) -> FloatArray:
        """Record values on the edge of the support, and let no NaN through."""
        if self.has_density:
            low, high = self.support()
            at_low, at_high = (values == low) & exact, (values == high) & exact
            if at_low.any() or at_high.any():
                edge = (at_low | at_high) & ~self.is_atom(values)
                if edge.any():
                    chunk.on_edge.append(np.broadcast_to(edge, np.broadcast_shapes(edge.shape, z.shape)))
                    z = np.where(edge, np.where(at_low, -np.inf, np.inf), z)
        failed = np.isnan(z)
        if failed.any():
            raise ElementError(
                f"the distribution function cannot be computed at {first(values, failed)}. "
                "Check the parameters for extreme values.",
                failed,
            )
        return z


def require_univariate(distribution: Distribution, role: str) -> Univariate:
    """A distribution to build another from. `role` says which part it plays, for the error."""
    if not isinstance(distribution, Univariate):
        raise InputError(
            f"{role} must be a distribution of single numbers on a line, which {type(distribution).__name__} "
            "is not. Compute its u-values yourself, and pass them to upc.precomputed."
        )
    return distribution

"""What a likelihood predicted for each element of a block of data, draw by draw."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from upc_widgets._errors import InputError
from upc_widgets._types import FloatArray, IntArray

# Which draws, by their place in the block. None is all of them.
Draws = slice | IntArray | None
# The share of the posterior predictive distribution on either side of its interval.
TAIL = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Predictions(ABC):
    """Arrays come back read-only, and shaped `(draws, elements)` unless a method says otherwise.

    Censored data are predicted as they were before censoring. A component of a vector is predicted
    by its own marginal distribution.
    """

    # Such as "normal", "negative_binomial", "hurdle_gamma", "censored_normal" or "simulated".
    family: str
    n_draws: int
    n: int
    is_discrete: bool
    # Whether any single value can have a positive probability, as zero does under a hurdle.
    has_atoms: bool
    # Whether the values are codes of three or more categories that have no order.
    is_unordered: bool
    # Whether the predictions are made from earlier outcomes, as in an autoregression.
    depends_on_past: bool
    # Whether neighbours on the last axis are components of one vector, and so dependent given a draw.
    is_joint: bool
    # The names of the codes 0, 1, 2 and so on, if the outcome is categorical or binary.
    categories: tuple[str, ...]

    @abstractmethod
    def fitted(self, draws: Draws = None, elements: IntArray | None = None) -> FloatArray:
        """Each draw's own mean, or its median where there is no mean."""

    @abstractmethod
    def variance(self, draws: Draws = None) -> FloatArray:
        """NaN or infinite where there is none."""

    @abstractmethod
    def chance_of(self, value: float, draws: Draws = None) -> FloatArray:
        """The probability of exactly this value."""

    def chance_between(self, lower: float, upper: float, draws: Draws = None) -> FloatArray:
        """The probability of this interval, with its ends."""
        raise InputError(
            f"the family {self.family} is made of your own code, so the chance of an interval was not saved "
            "with it. Make the block from its likelihood again."
        )

    @property
    def own_share(self) -> float:
        """The weight that `chance_of` gives to the datum itself. Only a simulator's gives it any."""
        return 0.0

    @abstractmethod
    def can_produce(self, value: float) -> bool:
        """Whether this value has a positive probability in any element, however small."""

    @abstractmethod
    def support(self) -> tuple[FloatArray, FloatArray]:
        """The lowest and the highest value that any draw allows, each shaped `(elements,)`."""

    @abstractmethod
    def take(self, draws: slice | IntArray) -> Self: ...

    @abstractmethod
    def predicted(self, elements: IntArray) -> FloatArray:
        """These elements' posterior predictive means, or medians where there is no mean."""

    @abstractmethod
    def interval(self, elements: IntArray) -> tuple[FloatArray, FloatArray]:
        """The ends of these elements' central 90% posterior predictive intervals."""

    @abstractmethod
    def expected_below(self, values: FloatArray, elements: IntArray) -> FloatArray:
        """How many of these elements should be under each whole number, shaped `(some draws, values)`."""

    @property
    @abstractmethod
    def nbytes(self) -> int: ...

    def is_slow(self) -> bool:
        """Whether all the fitted values would take many seconds, for want of a formula."""
        return False

    def is_flat(self) -> bool:
        """Whether the elements' fitted values differ by little more than the noise of simulation."""
        return False

    def traits(self) -> dict[str, Any]:
        """The fields that all predictions have."""
        return {field.name: getattr(self, field.name) for field in fields(Predictions)}

    def numbers(self, draws: Draws) -> IntArray:
        return np.arange(self.n_draws)[slice(None) if draws is None else draws]

    def some_draws(self, most: int) -> IntArray:
        """At most this many draws, evenly spaced."""
        return np.unique(np.linspace(0, self.n_draws - 1, min(most, self.n_draws)).round().astype(np.intp))

    def label(self, value: float) -> str:
        """A value as the data name it."""
        return self.categories[int(value)] if value in range(len(self.categories)) else f"{value:.15g}"

"""What a block needs from a distribution: its parameters, and a normal score for each value."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

from upc_widgets._types import BoolArray, FloatArray, IntArray
from upc_widgets.stats._random import make_key, uniforms

# Called with a parameter's name, its value, and how many of its trailing axes belong to one element
# (0 for a scale, 1 for category probabilities, 2 for a covariance). Returns the value to use instead.
ParameterMap = Callable[[str, Any, int], Any]


class ElementError(Exception):
    """A parameter or value that cannot be used, at a position that the block puts into words.

    `where` broadcasts to `(draws, rows)` and is true at the faults. `reason` gives the cause and the
    remedy for the first of them, in C order.
    """

    def __init__(self, reason: str, where: BoolArray) -> None:
        super().__init__(reason)
        self.reason = reason
        self.where = where


@dataclass
class Chunk:
    """Some draws of one block: their source of randomness, and a place to record doubts."""

    key: int
    draws: IntArray
    rows: int
    # Masks over (draws, rows) of continuous values that lie exactly on the edge of the support.
    on_edge: list[BoolArray] = field(default_factory=list)

    def uniform(self, *core: int, stream: int = 0) -> FloatArray:
        """Uniforms shaped `(draws, rows, *core)`. Different streams are independent."""
        flat = uniforms(make_key(self.key, "u", stream), self.draws, self.rows * math.prod(core))
        return flat.reshape(self.draws.size, self.rows, *core)


class Distribution(ABC):
    """A distribution whose parameters may vary by draw and by row.

    Parameters are kept as the user gave them (lists, arrays, xarray, Series) until a block calls
    `map_parameters` to check and shape them. By the time scores are asked for, each is a finite or infinite
    float64 array shaped `(draws or 1, rows or 1, *core)`, and values are `(draws or 1, rows)`, with one
    more axis for the components if `multivariate`. No value is missing.
    """

    multivariate: bool = False

    @abstractmethod
    def map_parameters(self, change: ParameterMap) -> Self:
        """A copy with every parameter, nested ones too, passed through `change`, in a fixed order."""

    @abstractmethod
    def scores(self, values: FloatArray, chunk: Chunk) -> FloatArray:
        """Normal scores of the u-values: never NaN, and infinite only on the edge of the support.

        They broadcast to `(draws, rows)`, or to `(draws, rows, self.n_scores(K))` if multivariate.
        """

    def n_scores(self, components: int) -> int:
        """How many u-values a multivariate row of this many components has."""
        return components

    def interval_scores(self, lower: FloatArray, upper: FloatArray, chunk: Chunk) -> FloatArray:
        """Scores for values known only to lie in `[lower, upper]`. Equal ends are an exact value."""
        raise NotImplementedError

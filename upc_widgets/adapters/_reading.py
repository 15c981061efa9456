"""What an adapter finds in a model, in terms that belong to no library."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from upc_widgets._errors import quoted
from upc_widgets._types import Array, BoolArray
from upc_widgets.adapters._law import Law
from upc_widgets.adapters._run import Run


@dataclass(frozen=True)
class Constraint:
    """What a sampler's transform imposes on a prior, without renormalising it."""

    lower: Any = -np.inf
    upper: Any = np.inf
    # 1 if the values rise along their last axis, and -1 if they fall.
    order: int = 0


@dataclass(frozen=True)
class Density:
    """The library's own log density of a variable, at a few draws."""

    draws: Array
    # Draws first, and then a term for each element, or for each vector or series.
    values: Array
    is_double: bool

    @property
    def slack(self) -> float:
        """How far rounding can move a term, which may be a difference of large log factorials."""
        return 0.02 if self.is_double else 0.5


@dataclass(frozen=True)
class Data:
    """An observed variable's place in the model. It is known even if its distribution is not."""

    # With no axis of draws, and NaN where missing.
    values: Array
    ancestors: tuple[str, ...]


@dataclass(frozen=True)
class Variable:
    """One random variable, with numbers in place of the library's symbols."""

    name: str
    is_observed: bool
    law: Law
    # Draws first. Data have a first axis of length 1, unless some of them are imputed.
    values: Array
    # A name and labels (or None) for each axis, or else empty.
    axes: dict[str, Any] = field(default_factory=dict)
    # The elements that belong to this variable, if not all do. `values` has that shape, or only those.
    mask: BoolArray | None = None
    constraint: Constraint | None = None
    # The upper ends, if `values` are only the lower ends of intervals.
    upper: Array | None = None
    # The latent variables that it depends on, at any remove.
    ancestors: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    density: Density | None = None
    # Whether its law's arguments are computed from its own earlier values.
    depends_on_past: bool = False
    # The names of the codes 0, 1, 2 and so on, if the library knows them.
    categories: tuple[str, ...] = ()
    # The covariates that the adapter knows to be made from its values, each with the reason.
    leaks: dict[str, str] = field(default_factory=dict)
    # If its rows are those of several of the model's terms, end to end: each one's name and number of rows.
    parts: dict[str, int] = field(default_factory=dict)


@dataclass
class Reading:
    """What an adapter found in a model."""

    variables: list[Variable] = field(default_factory=list)
    # The reason, by the variable's name.
    skipped: dict[str, str] = field(default_factory=dict)
    # Terms of the density that belong to no variable's distribution, as phrases.
    extra_terms: list[str] = field(default_factory=list)
    # The observed variables, skipped or not, and the terms that may hold data.
    to_check: list[str] = field(default_factory=list)
    observed: dict[str, Data] = field(default_factory=dict)
    # Latent values that are given their distribution by being observed, and so have no block.
    imputed: list[Variable] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # Where each variable's statement is in a program, such as "line 12".
    places: dict[str, str] = field(default_factory=dict)
    run: Run = field(default_factory=Run)

    def skip_ancestors(self, name: str, ancestors: tuple[str, ...]) -> None:
        """A constraint on a variable reweights its ancestors by the probability that it holds."""
        for ancestor in ancestors:
            self.skipped.setdefault(ancestor, f"the transform on {quoted(name)} changes its prior")

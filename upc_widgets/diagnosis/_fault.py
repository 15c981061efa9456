"""What every kind of fault must be able to do. An instance is one candidate, such as a curve in x."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import ClassVar, Self

from upc_widgets.checks._check import Check
from upc_widgets.diagnosis._change import Change
from upc_widgets.diagnosis._picture import Picture
from upc_widgets.diagnosis._residuals import Residuals
from upc_widgets.diagnosis._target import Signal


class Tier(IntEnum):
    """Faults of an earlier tier imitate those of later ones, so they are looked for first."""

    PRIOR = 0
    MEAN = 1
    DISPERSION = 2
    SPREAD = 3
    NEIGHBOURS = 4
    SHAPE = 5
    ROW_ORDER = 6


@dataclass(frozen=True)
class Description:
    reading: str
    remedy: str
    picture: Picture
    # The checks that may show it. The finding takes the one that shows it best.
    checks: tuple[Check, ...]
    change: Change | None = None
    # The finding's term, if it is not the first of the change's.
    term: str | None = None


class Fault(ABC):
    KIND: ClassVar[str]
    TIER: ClassVar[Tier]
    # The kind's share of alpha, relative to the other kinds'.
    SHARE: ClassVar[float]
    # Its strength is multiplied by this, so that of two equal accounts the more useful one is given.
    PREFERENCE: ClassVar[float] = 1.0

    # Its share of its kind's alpha, relative to the other candidates'.
    weight: float = 1.0

    @classmethod
    @abstractmethod
    def propose(cls, residuals: Residuals) -> Iterator[Self]:
        """The candidates, likeliest first, since their number is limited."""

    @abstractmethod
    def measure(self, residuals: Residuals, robust: bool) -> Signal | None:
        """The evidence; None if the model has this already. A `robust` test is slower and more cautious."""

    @abstractmethod
    def set_aside(self, residuals: Residuals) -> Residuals:
        """What would be left if the model were mended."""

    @abstractmethod
    def describe(self, residuals: Residuals) -> Description: ...

    @property
    @abstractmethod
    def title(self) -> str:
        """A few words, as in "a curve in x"."""

    @property
    def kind(self) -> str:
        return self.KIND

    @property
    def tier(self) -> Tier:
        return self.TIER

    @property
    def on(self) -> tuple[str, ...]:
        return ()

    def supersedes(self, other: "Fault", residuals: Residuals, is_stronger: bool) -> bool:
        """Whether this is the better account of the same symptoms, though `other` would come first."""
        return False

    def own_rivals(self, residuals: Residuals) -> list[str]:
        """The titles of other causes that would do as well, where the search itself cannot see that."""
        return []

    def absorbs(self, earlier: "Fault") -> bool:
        """Whether mending this also mends an earlier finding, so that the two are one."""
        return False

    def accounts_for(self, check: Check) -> bool:
        """Whether mending this answers a check of its block, though `set_aside` is too rough to show it."""
        return False

    def spill_over(self, other: Residuals) -> Residuals:
        """What setting this aside does to another block."""
        return other

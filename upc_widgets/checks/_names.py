"""The options that name a model's blocks, their covariates or their rows."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from upc_widgets._errors import InputError
from upc_widgets.checks._options import Control, Menu, Option, Scope
from upc_widgets.selection._selection import Selection
from upc_widgets.uvalues._by_draw import FITTED
from upc_widgets.uvalues._covariate import Covariate


def as_tuple(names: str | tuple[str, ...]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else names


@dataclass(frozen=True)
class Name(Option):
    optional: bool = False
    # Whether it may be a tuple of names. Then it gets a control for each, and one to add another.
    several: bool = False

    def clean(self, owner: str, field: str, value: Any) -> Any:
        def text(name: Any) -> str:
            # Columns that are named by numbers are known by their text.
            if not isinstance(name, str | int | float | np.number):
                wanted = "a name or a tuple of names" if self.several else "a name"
                raise InputError(f"{owner}'s {field} must be {wanted}, not {type(name).__name__}.")
            return str(name)

        if self.several and isinstance(value, tuple | list):
            names = tuple(map(text, value))
            if not names or len(set(names)) < len(names):
                raise InputError(f"{field} must name each one once, and at least one, not {value!r}.")
            return names
        return None if value is None and self.optional else text(value)

    def _menus(self, value: Any, names: list[str], further: str, most: int) -> list[Control]:
        chosen: list[str | None] = [None] if value is None else list(as_tuple(value))
        has_room = self.several and len(chosen) < min(len(names), most)
        return [
            Menu(
                further if slot else self.label,
                one,
                [*[None] * bool(slot or self.optional), *(n for n in names if n == one or n not in chosen)],
            )
            for slot, one in enumerate(chosen + [None] * has_room)
        ]

    def changes(self, check: Any, field: str, slot: int, value: Any) -> dict[str, Any]:
        if not self.several:
            return {field: value}
        names = list(as_tuple(getattr(check, field)))
        names[slot : slot + 1] = [] if value is None else [value]
        return {field: names[0] if len(names) == 1 else tuple(names)}


@dataclass(frozen=True)
class BlockName(Name):
    """The block whose rows a check uses. Every check's first field is one."""

    label: str = "Block"

    def controls(self, check: Any, value: Any, scope: Scope) -> list[Control]:
        return self._menus(value, list(scope.fit), "Pool with", len(scope.fit))


@dataclass(frozen=True)
class OtherBlock(Name):
    def controls(self, check: Any, value: Any, scope: Scope) -> list[Control]:
        return self._menus(value, [name for name in scope.fit if name != scope.block], "", 1)

    def starts(self, scope: Scope) -> Iterator[Any]:
        return (name for name, block in scope.fit.items() if name != scope.block and block.scores.n > 1)


@dataclass(frozen=True)
class CovariateName(Name):
    # Whether it may also name `".fitted"`, or another covariate that has values for each draw.
    takes_draws: bool = False

    def suits(self, covariate: Covariate, check: Any, scope: Scope) -> bool:
        """Whether the menu offers a covariate that varies."""
        return True

    def controls(self, check: Any, value: Any, scope: Scope) -> list[Control]:
        position, *others = scope.fit[scope.block].table.values() if scope.block in scope.fit else [None]
        varying = [c for c in (*others, position) if c is not None and len(c.levels) > 1]
        names = [c.name for c in varying if self.suits(c, check, scope)]
        if not self.takes_draws or position is None:
            return self._menus(value, names, "And", 2)
        block = scope.fit[scope.block]
        by_draw = [*block.by_draw, *[FITTED] * block.has_fitted_values()]
        # These are tested alone, so they are offered only in the first menu, and then have no second.
        first, *further = self._menus(value, names + by_draw, "And", 2)
        return [first, *([] if value in by_draw or not further else self._menus(value, names, "And", 2)[1:])]

    def starts(self, scope: Scope) -> Iterator[Any]:
        return (covariate.name for covariate in promising(scope))


def promising(scope: Scope) -> list[Covariate]:
    table = scope.fit[scope.block].table
    return [table[name] for name in scope.covariates if name in table]


@dataclass(frozen=True)
class SelectedRows(Option):
    """A selection. The explorer's brushes set it, so it has no control."""

    optional: bool = False

    def clean(self, owner: str, field: str, value: Any) -> Any:
        if self.optional:
            return None if value is None else Selection(value) or None
        return Selection(value)

    def starts(self, scope: Scope) -> Iterator[Any]:
        return ({covariate.name: _some_of(covariate)} for covariate in promising(scope))


def _some_of(covariate: Covariate) -> Any:
    if covariate.kind == "category" or len(covariate.levels) < 3:
        return covariate.level(len(covariate.levels) - 1) if len(covariate.levels) else None
    return slice(covariate.level(int(np.median(covariate.codes[covariate.present])) or 1), None)


OneBlock = Annotated[str, BlockName()]
Blocks = Annotated[str | tuple[str, ...], BlockName(several=True)]
Where = Annotated[Mapping[str, Any] | None, SelectedRows(optional=True)]

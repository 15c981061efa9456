"""The controls above the plots, read off a check's fields, and the checks that they lead to.

Nothing here knows one kind of check from another: a field's name says what it can hold.
"""

from collections.abc import Iterator, Sequence
from dataclasses import MISSING, dataclass, fields, replace
from itertools import islice, product
from typing import Any

import numpy as np

from upc_widgets._errors import InputError
from upc_widgets.checks._check import ASPECTS, Check, as_tuple, function_name
from upc_widgets.checks._extreme import Extreme
from upc_widgets.checks._format import format_test
from upc_widgets.checks._uniformity import Uniformity
from upc_widgets.uvalues._collection import UValues
from upc_widgets.uvalues._covariate import Covariate

_BLOCKS = {"block": "Block", "a": "Block", "b": "Against"}
_COVARIATES = {"on": "On", "order": "Order", "within": "Within", "coordinates": "Coordinates"}
_COUNTS = {"lag": "Lag", "neighbors": "Neighbours"}
_MOST_TRIES = 12

KINDS = {kind.__name__: kind for kind in Check.__subclasses__()}


def can_run(uv: UValues, check: Check) -> bool:
    try:
        check._plan(uv)
    except InputError:
        return False
    return True


@dataclass(frozen=True)
class Choices:
    """What the controls may offer for one block of one model."""

    uv: UValues
    block: str
    # The block's covariates that are fit to test, worst first.
    covariates: Sequence[str]

    def start(self, kind: type[Check], like: Check | None = None) -> Check | None:
        """A check of this kind that can run, keeping as much of `like` as it can."""
        names = [field.name for field in fields(kind)]
        carried = {name: getattr(like, name) for name in names[1:] if getattr(like, name, None) is not None}
        if type(like) is not kind:
            carried = {name: carried[name] for name in ("aspect", "where") if name in carried}
        in_view = [
            name for field in ("select", "on") for name in reversed(_names(getattr(like, field, None)))
        ]
        covariates = list(dict.fromkeys([*in_view, *self.covariates]))
        required = [field.name for field in fields(kind)[1:] if field.default is MISSING]
        for kept in (carried, {name: carried[name] for name in carried if name in ("aspect", "where")}, {}):
            open_fields = [name for name in required if name not in kept]
            options = [list(islice(self._values(name, covariates), _MOST_TRIES)) for name in open_fields]
            for values in product(*options):
                arguments = {names[0]: self.block, **kept, **dict(zip(open_fields, values, strict=True))}
                for joined in self._joins(arguments):
                    if can_run(self.uv, check := kind(**joined)):
                        return check
        return None

    def _values(self, field: str, covariates: list[str]) -> Iterator[Any]:
        table = self.uv[self.block]._table
        own = [table[name] for name in covariates if name in table]
        if field in _BLOCKS:
            yield from (name for name, block in self.uv.items() if name != self.block and block._scores.n > 1)
        elif field == "select":
            yield from ({covariate.name: _some_of(covariate)} for covariate in own)
        elif field == "coordinates":
            numbers = sorted(
                (c for c in own if c.kind == "number"), key=lambda c: _unlike_a_place(c, list(table))
            )
            if len(numbers) > 1:
                yield numbers[0].name, numbers[1].name
        else:
            yield from (covariate.name for covariate in own)

    def _joins(self, arguments: dict[str, Any]) -> Iterator[dict[str, Any]]:
        """The arguments as they are and, for two blocks, joined on each covariate that they share."""
        yield arguments
        if arguments.get("b") in self.uv:
            for name in list(self.uv[arguments["b"]]._table)[1:]:
                if name in self.uv[self.block]._table:
                    yield {**arguments, "on": name}

    def rejoined(self, check: Check) -> Check:
        """After a change of second block, the check with a join that works, if there is one."""
        arguments = {field.name: getattr(check, field.name) for field in fields(check)} | {"on": None}
        candidates = [check, *(type(check)(**joined) for joined in self._joins(arguments))]
        return next((candidate for candidate in candidates if can_run(self.uv, candidate)), check)

    def carry(self, check: Check) -> Check:
        """The nearest thing to the check that can run on this block."""
        few = self.uv[self.block]._scores.n < 5
        kinds: list[type[Check]] = [Extreme] if few else [type(check), Uniformity]
        return next(filter(None, (self.start(kind, check) for kind in kinds)))


def _names(value: Any) -> list[str]:
    return [] if value is None else [value] if isinstance(value, str) else list(value)


def _some_of(covariate: Covariate) -> Any:
    if covariate.kind == "category" or len(covariate.levels) < 3:
        return covariate.level(len(covariate.levels) - 1) if len(covariate.levels) else None
    return slice(covariate.level(int(np.median(covariate.codes[covariate.present])) or 1), None)


def _unlike_a_place(covariate: Covariate, names: list[str]) -> tuple[int, bool, int]:
    name = covariate.name.lower()
    across, up = (
        name == "x" or name.startswith(("lon", "lng", "east")),
        name == "y" or name.startswith(("lat", "north")),
    )
    return 0 if across else 1 if up else 2, covariate.name == names[0], names.index(covariate.name)


def describe(
    check: Check, choices: Choices | None, uv: UValues, kinds: Sequence[str]
) -> list[dict[str, Any]]:
    """One entry per control. A field that takes a tuple gets one control per name, and one to add another."""
    own = type(check).__name__
    controls = []
    for field in fields(check):
        name, value = field.name, getattr(check, field.name)
        if name in _COUNTS:
            controls.append({"field": name, "slot": 0, "label": _COUNTS[name], "number": value})
        elif name == "aspect":
            controls.append(_menu(name, "Aspect", value, ASPECTS))
        elif name == "test":
            tests = [
                test for test in check._TESTS if test == value or can_run(uv, changed(check, name, 0, test))
            ]
            controls.append(_menu(name, "Test", function_name(value) if callable(value) else value, tests))
        elif name in _BLOCKS or name in _COVARIATES:
            options = list(uv) if name in _BLOCKS else _covariate_options(check, name, uv, choices)
            chosen: list[str | None] = [None] if value is None else list(as_tuple(value))
            room = len(options) > len(chosen) and (name in _BLOCKS or len(chosen) < 2)
            for slot, one in enumerate([*chosen, None] if name in check._TUPLES and room else chosen):
                label = (
                    {**_BLOCKS, **_COVARIATES}[name]
                    if slot == 0
                    else "Pool with"
                    if name in _BLOCKS
                    else "And"
                )
                taken = [other for other in chosen if other != one] + (
                    [check._blocks[0]] if name == "b" else []
                )
                free: list[str | None] = [None] if slot or field.default is None else []
                controls.append(
                    _menu(name, label, one, [*free, *(o for o in options if o not in taken)], slot)
                )
        if field is fields(check)[0]:
            controls.append(
                _menu("kind", "Check", own, [kind for kind in KINDS if kind == own or kind in kinds])
            )
    return controls


def _covariate_options(check: Check, field: str, uv: UValues, choices: Choices | None) -> list[str]:
    if choices is None:
        return []
    table = uv[choices.block]._table
    names = [name for name in [*list(table)[1:], *list(table)[:1]] if len(table[name].levels) > 1]
    if field == "coordinates":
        return [name for name in names if table[name].kind != "category"]
    if field == "within":
        return [name for name in names if len(table[name].levels) <= len(table.positions) / 2]
    other = getattr(check, "b", "")
    return [name for name in names if other not in uv or name in uv[other]._table]


def _menu(
    field: str, label: str, value: str | None, options: Sequence[str | None], slot: int = 0
) -> dict[str, Any]:
    shown = list(options) if value in options else [value, *options]
    texts = [
        "–" if option is None else format_test(option) if field == "test" else option for option in shown
    ]
    return {"field": field, "slot": slot, "label": label, "value": value, "options": shown, "texts": texts}


def changed(check: Check, field: str, slot: int, value: Any) -> Check:
    """The check with one control moved."""
    old = getattr(check, field)
    if callable(old) and value == function_name(old):
        return check
    if field in check._TUPLES:
        names = list(as_tuple(old))
        names[slot : slot + 1] = [] if value is None else [value]
        value = names[0] if len(names) == 1 else tuple(names)
    changes = {field: value}
    if field == "on" and hasattr(check, "test") and not callable(check.test):
        changes["test"] = check._TESTS[0] if "auto" in check._TESTS else check.test
    return replace(check, **changes)

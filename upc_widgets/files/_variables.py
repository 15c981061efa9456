"""Folding columns such as `beta[1,2]` and `beta.1.2` into arrays of their natural shape."""

import math
import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from upc_widgets._errors import InputError, warn
from upc_widgets._types import FloatArray, IntArray
from upc_widgets.files import _limits
from upc_widgets.files._text import excerpt

_BRACKETS = re.compile(r"([^\[\]]+)\[([^\[\]]+)\]")

# The labels of each of a variable's elements, and the column that holds it.
Elements = dict[tuple[str, ...], int]


class Columns(NamedTuple):
    """One table's draws. `names[k]` is in `values[:, positions[k]]`."""

    place: str  # Where the names were read, for messages.
    names: list[str]
    values: FloatArray
    positions: IntArray

    def error(self, reason: str) -> InputError:
        return InputError(f"{self.place}: {reason}")


def _is_index(label: str) -> bool:
    return label.isascii() and label.isdecimal()


def _parse(name: str, dots: bool) -> tuple[str, tuple[str, ...]]:
    if match := _BRACKETS.fullmatch(name):
        return match[1].strip(), tuple(label.strip() for label in match[2].split(","))
    # R turns beta[1,2] into beta.1.2. with a last dot, and Stan puts .real or .imag after the indices.
    pieces = name.removesuffix(".").split(".")
    part = [pieces.pop()] if pieces[-1] in ("real", "imag") else []
    stem = len(pieces)
    while dots and stem > 1 and _is_index(pieces[stem - 1]):
        stem -= 1
    return (".".join(pieces[:stem] + part), tuple(pieces[stem:])) if stem < len(pieces) else (name, ())


def _grouped(columns: Columns, dots: bool) -> dict[str, Elements]:
    variables: dict[str, Elements] = defaultdict(dict)
    for name, position in zip(columns.names, columns.positions.tolist(), strict=True):
        if not name:
            raise columns.error(f"column {position + 1} of the values has no name. Name it or remove it.")
        variable, labels = _parse(name, dots)
        if labels in variables[variable]:
            raise columns.error(f"{excerpt(name)} appears twice. Keep one.")
        variables[variable][labels] = position
    for variable, elements in list(variables.items()):
        # With no sigma.1 beside it, sigma.2 is a name for the variance, and not part of a vector.
        if elements.keys() - {()} == {("2",)} and f"{variable}.2" in columns.names:
            variables[f"{variable}.2"] = {(): elements.pop(("2",))}
    return {variable: elements for variable, elements in variables.items() if elements}


def _axes(elements: Elements) -> list[list[int]]:
    """Each element's place on each axis: by number from 0 or 1, or by the order in which labels appear."""
    axes = list(zip(*elements, strict=True))
    if all(_is_index(label) for axis in axes for label in axis):
        numbers = [[int(label.lstrip("0")[:18] or 0) for label in axis] for axis in axes]
        base = min(1, *map(min, numbers))
        return [[value - base for value in axis] for axis in numbers]
    orders = [{label: place for place, label in enumerate(dict.fromkeys(axis))} for axis in axes]
    return [[order[label] for label in axis] for order, axis in zip(orders, axes, strict=True)]


def _layout(variable: str, elements: Elements, columns: Columns, coda: bool) -> IntArray:
    """The column of each element, in the variable's shape, with -1 where there is none."""
    name, n_axes = excerpt(variable), {len(labels) for labels in elements}
    if len(n_axes) > 1:
        raise columns.error(f"{name} appears with {min(n_axes)} and with {max(n_axes)} indices. Rename one.")
    if n_axes == {0}:
        return np.array(elements[()])
    if max(n_axes) > _limits.MOST_AXES:
        raise columns.error(f"{name} has {max(n_axes)} indices, and the limit is {_limits.MOST_AXES}.")
    places = _axes(elements)
    shape = tuple(max(axis) + 1 for axis in places)
    size = math.prod(shape)
    # JAGS leaves out the elements that a model does not define, such as a reference level.
    if size > len(elements) * (10 if coda else 1):
        raise columns.error(
            f"the indices of {name} imply shape {shape}, or {size:,} elements, but the file has "
            f"{len(elements):,}. Save every element, or rename the columns so that they have no indices."
        )
    layout = np.full(shape, -1)
    layout[tuple(places)] = list(elements.values())
    if np.count_nonzero(layout >= 0) < len(elements):
        raise columns.error(f"an element of {name} appears twice. Keep one.")
    if size > len(elements):
        warn(f"{columns.place}: {name} has only {len(elements)} of its {size} elements. The others are NaN.")
    return layout


def layouts(columns: Columns, *, coda: bool) -> dict[str, IntArray]:
    # Where brackets hold the indices, as they always do in CODA, a dot is part of the name.
    dots = not coda and not any("[" in name for name in columns.names)
    return {
        variable: _layout(variable, elements, columns, coda)
        for variable, elements in _grouped(columns, dots).items()
    }


def folded(values: FloatArray, layout: dict[str, IntArray]) -> dict[str, FloatArray]:
    variables = {}
    for variable, positions in layout.items():
        variables[variable] = np.take(values, positions, axis=1)
        if positions.min() < 0:
            variables[variable][:, positions < 0] = np.nan
    return variables

"""A block's covariates, and how the rows of a user's table map onto its elements."""

import math
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from upc_widgets._errors import InputError
from upc_widgets._types import Array, IntArray
from upc_widgets.uvalues._arrays import match_rows
from upc_widgets.uvalues._columns import Column, plain
from upc_widgets.uvalues._covariate import Covariate

T = TypeVar("T")

INDEX = "index"
_MEMO_SIZE = 16


@dataclass(frozen=True, eq=False)
class Table(Mapping[str, Covariate]):
    """Covariates by name. `shape` is that of the elements before missing ones were dropped."""

    covariates: dict[str, Covariate]
    shape: tuple[int, ...]
    # The covariates that number the element axes, which together name an element.
    axes: tuple[str, ...] = ()
    # Each element's row label, if the data came from pandas.
    labels: "pd.Index[Any] | None" = None
    notes: tuple[str, ...] = ()
    _memo: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(
        cls,
        shape: tuple[int, ...],
        positions: IntArray,
        axes: Mapping[str, Array | None],
        index: "pd.Index[Any] | None",
    ) -> "Table":
        """The covariates that every block has: its elements' positions, overall and along each axis."""
        covariates = {INDEX: Covariate(INDEX, pd.Series(positions))}
        named = dict(axes) if len(axes) == len(shape) else {f"axis_{i}": None for i in range(len(shape))}
        several = sum(length > 1 for length in shape) > 1
        places = np.unravel_index(positions, shape or (1,))
        for (name, labels), length, place in zip(named.items(), shape, places, strict=False):
            numbered = labels is None or np.array_equal(labels[:length], np.arange(length))
            if length > 1 and (several or not numbered or (axes and labels is not None)):
                name = _unused(name, covariates)
                covariates[name] = Covariate(name, _axis_column(labels, length, place))
        return cls(covariates, shape, tuple(covariates)[1:], None if index is None else index[places[0]])

    def __getitem__(self, name: str) -> Covariate:
        return self.covariates[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.covariates)

    def __len__(self) -> int:
        return len(self.covariates)

    @property
    def positions(self) -> IntArray:
        return self.covariates[INDEX].numbers

    def frame(self) -> pd.DataFrame:
        names = [*list(self)[1:], INDEX]
        frame = pd.DataFrame({name: self[name].stored for name in names}, copy=True)
        return frame if self.labels is None else frame.set_axis(self.labels)

    def extended(self, columns: list[tuple[str, Column, bool]], *, dropped: bool) -> "Table":
        """With more columns. If `dropped`, a column may also leave out the rows of missing data."""
        covariates, notes = dict(self.covariates), list(self.notes)
        for name, column, indexed in columns:
            values = column.iloc[self._rows(name, column, indexed, dropped)]
            if name == INDEX:
                if values.dtype.kind in "iu" and np.array_equal(values, self.positions):
                    continue
                name = _unused(name, [INDEX, *(other for other, _, _ in columns)])
                notes.append(f'Your column "{INDEX}" is called "{name}" here: "{INDEX}" is the position.')
            covariates[name] = Covariate(name, values)
        return replace(self, covariates=covariates, notes=tuple(notes))

    def without(self, names: Collection[str]) -> "Table":
        if INDEX in names:
            raise InputError(f'"{INDEX}" is the position, which every block has. Leave it out of the names.')
        # Without one of its axes, an element is named by its position.
        axes = () if any(axis in names for axis in self.axes) else self.axes
        return replace(self, covariates={k: v for k, v in self.items() if k not in names}, axes=axes)

    def _rows(self, name: str, column: Column, indexed: bool, dropped: bool) -> IntArray:
        if indexed and self.labels is not None:
            if column.index.equals(self.labels):
                return np.arange(len(column))
            rows = self.positions // math.prod(self.shape[1:])
            if len(column) == self.shape[0] and column.index[rows].equals(self.labels):
                return rows
            _, first, repeats = np.unique(rows, return_index=True, return_inverse=True)
            return match_rows(self.labels[first], column.index, "the covariates")[repeats]
        if dropped and len(column) == self.positions.size:
            return np.arange(len(column))
        for depth in range(len(self.shape), -1, -1):
            if len(column) == math.prod(self.shape[:depth]) and (depth or not self.shape):
                return self.positions // math.prod(self.shape[depth:])
        rows_wanted = self.shape[0] if self.shape else 1
        raise InputError(
            f'covariate "{name}" has {len(column)} rows, but the block has {rows_wanted}. Give one row for '
            "each, or pass the data as a pandas Series, so that rows are matched by index."
        )

    def memo(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Remember something slow that depends only on these covariates and their block's data."""
        try:
            value: T = self._memo[key]
        except KeyError:
            if len(self._memo) >= _MEMO_SIZE:
                self._memo.clear()
            value = self._memo[key] = compute()
        return value


def _unused(name: str, taken: Any) -> str:
    while name in taken:
        name += "_"
    return name


def _axis_column(labels: Array | None, length: int, place: IntArray) -> Column:
    if labels is None:
        return pd.Series(place)
    column = plain(pd.Series(list(labels[:length])))
    if column.dtype.kind == "O" and column.is_unique and column.notna().all():
        # Named levels keep the axis's own order.
        return pd.Series(pd.Categorical(column.iloc[place], column))
    return column.iloc[place]

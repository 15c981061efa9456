"""Covariates that have other values in each draw: fitted values, a linear predictor, a latent state."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from upc_widgets._errors import InputError, quoted
from upc_widgets._types import Array, BoolArray, FloatArray, IntArray
from upc_widgets.uvalues._arrays import read
from upc_widgets.uvalues._compact import compact_copy
from upc_widgets.uvalues._table import INDEX, Table

FITTED = ".fitted"


@dataclass(frozen=True)
class DrawCovariate:
    name: str
    # From some draws to their values, shaped `(draws, elements)`.
    values: Callable[[slice | IntArray], FloatArray]
    # The elements that have a value in every draw.
    present: BoolArray
    n_draws: int

    @classmethod
    def of(cls, name: str, array: Array) -> "DrawCovariate":
        present = ~np.isnan(array.min(axis=0))
        return cls(name, lambda draws: np.asarray(array[draws], float), present, len(array))

    @property
    def title(self) -> str:
        return "the fitted value" if self.name == FITTED else self.name

    def varies(self, keep: BoolArray) -> bool:
        """Whether these elements differ by more than rounding, within any draw."""
        start, step, most = 0, 1, max(1, 1_000_000 // keep.size)
        while start < self.n_draws:
            values = self.values(slice(start, start + step))[:, keep]
            low, high = values.min(axis=1), values.max(axis=1)
            if (high > low + 1e-13 * np.abs(np.nan_to_num(low))).any():
                return True
            start, step = start + step, min(8 * step, most)
        return False


def split_by_draw(covariates: Any, table: Table, n_draws: int) -> tuple[Any, dict[str, Array]]:
    """The ordinary columns, and a copy of each other one, shaped `(draws, elements)`."""
    if not isinstance(covariates, Mapping):
        return covariates, {}
    stacked = {name: values for name, values in covariates.items() if _has_draws(values, n_draws, table)}
    ordinary = {name: values for name, values in covariates.items() if name not in stacked}
    return ordinary, {str(k): _elements(str(k), values, table, n_draws) for k, values in stacked.items()}


def _has_draws(values: Any, n_draws: int, table: Table) -> bool:
    if hasattr(values, "columns") or not hasattr(values, "shape"):
        return False
    shape = tuple(values.shape)
    is_column = shape[1:] == (1,) and (shape[0] != n_draws or math.prod(table.shape) > 1 or n_draws == 1)
    return len(shape) > 1 and not is_column


def _elements(name: str, given: Any, table: Table, n_draws: int) -> Array:
    what = f"covariate {quoted(name)}"
    if name in (INDEX, FITTED):
        raise InputError(f"{what} has a name that is kept for the block's own. Rename it.")
    values, n = read(given, what).values, table.positions.size
    rows = values.shape[1:]
    if len(values) != n_draws or rows not in (table.shape, (math.prod(table.shape),), (n,), table.shape[:1]):
        raise InputError(
            f"{what} has shape {np.shape(given)}. Give one value for each row, or an array shaped "
            f"{(n_draws, *table.shape)}, with a row for each of the block's draws."
        )
    flat = values.reshape(n_draws, -1)
    if flat.shape[1] != n:
        flat = flat[:, table.positions // (math.prod(table.shape) // flat.shape[1])]
    return compact_copy(flat if flat.dtype.kind == "f" else flat.astype(float), core=2)

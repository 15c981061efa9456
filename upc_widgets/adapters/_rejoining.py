"""One block from data that a model splits into the rows that were seen and those that were censored.

Neither part is uniform alone. Nor may the parts stand one after the other, or only one have covariates,
since a check on order or on a covariate would then be a check on the outcome.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from upc_widgets._errors import listed, quoted
from upc_widgets._types import Array, FloatArray
from upc_widgets.adapters._build import padded
from upc_widgets.adapters._law import Law
from upc_widgets.adapters._leaks import is_recoding
from upc_widgets.adapters._reading import Variable
from upc_widgets.uvalues._columns import read_columns


class Rows(NamedTuple):
    """Part of some data. Each array has an axis of draws and one of rows, and either may have length 1."""

    name: str
    arguments: tuple[FloatArray, ...]
    lower: Array
    upper: Array


def rejoined(seen: Variable, censored: Sequence[Rows]) -> Variable:
    """The parts end to end, to be put in order by `in_row_order`."""
    upper = seen.values if seen.upper is None else seen.upper
    parts = [Rows(seen.name, tuple(padded(x, 1) for x in seen.law.arguments), seen.values, upper), *censored]
    sizes = {part.name: part.lower.shape[1] for part in parts}

    def stacked(*arrays: Array) -> Array:
        if arrays[0].shape[1] == 1 and all(np.array_equal(x, arrays[0]) for x in arrays):
            return arrays[0]
        n_draws = max(map(len, arrays))
        return np.hstack(
            [np.broadcast_to(x, (n_draws, n)) for x, n in zip(arrays, sizes.values(), strict=True)]
        )

    return replace(
        seen,
        law=Law(seen.law.family, tuple(map(stacked, *(part.arguments for part in parts)))),
        values=np.hstack([part.lower for part in parts]),
        upper=np.hstack([part.upper for part in parts]),
        axes={},
        density=None,
        parts=sizes,
    )


def _frame(table: Any) -> pd.DataFrame:
    columns = () if table is None else read_columns(table)
    return pd.DataFrame({name: column.reset_index(drop=True) for name, column, _ in columns})


def _splits(frame: pd.DataFrame, recorded: Array, part_of: Array) -> Iterator[Array]:
    """Guesses at the part that each row of the frame went to: by a status, or by the outcome itself."""
    n_parts = part_of[-1] + 1
    is_told_apart = np.unique([recorded, part_of], axis=1).shape[1] == np.unique(recorded).size
    for _, column in frame.items():
        codes, levels = pd.factorize(column)
        if len(levels) == n_parts and codes.min() == 0:
            yield from (np.array(parts)[codes] for parts in itertools.permutations(range(n_parts)))
        elif is_told_apart and column.dtype.kind in "iuf" and column.notna().all():
            yield part_of[np.argsort(recorded)][np.argsort(np.argsort(column.to_numpy(float)))]


def _order_in(frame: pd.DataFrame, variable: Variable) -> Array | None:
    """The frame's own order of the rows, if it holds the outcome."""
    assert variable.upper is not None
    recorded = np.where(np.isfinite(variable.values[0]), variable.values[0], variable.upper[0])
    part_of = np.repeat(np.arange(len(variable.parts)), list(variable.parts.values()))
    for split in _splits(frame, recorded, part_of) if len(frame) == len(recorded) else ():
        order = np.argsort(np.argsort(split, kind="stable"))
        if np.array_equal(np.sort(split), part_of) and any(
            is_recoding(column, recorded[order]) for _, column in frame.items()
        ):
            return order
    return None


def in_row_order(variable: Variable, tables: Mapping[str, Any]) -> tuple[Variable, Any]:
    """A rejoined variable in an order that its outcome did not choose, and its covariates, if any fit."""
    assert variable.upper is not None
    frames = [_frame(tables.get(name)) for name in variable.parts]
    table, order = tables.get(variable.name), _order_in(frames[0], variable)
    note = f"{quoted(variable.name)} includes the censored rows of {listed(list(variable.parts)[1:])}."
    if order is None:
        order = np.random.default_rng(0).permutation(variable.values.shape[1])
        note += " Its rows are shuffled, since the model does not give their order."
        if list(map(len, frames)) == list(variable.parts.values()):
            table = pd.concat(frames, join="inner").iloc[order].reset_index(drop=True)
        elif any(name in tables for name in variable.parts):
            table = None
            note += (
                " The covariates could not be matched to them, and were left out. Pass one frame of all the "
                "rows, with the outcome and its status, or a dict with a frame for each part."
            )
    law = variable.law.map(lambda x: x if x.shape[1] == 1 else x[:, order])
    ends = {"values": variable.values[:, order], "upper": variable.upper[:, order]}
    return replace(variable, law=law, notes=(*variable.notes, note), **ends), table  # type: ignore[arg-type]

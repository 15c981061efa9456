"""The data's other columns, as the covariates of an observed block."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from upc_widgets._types import Array
from upc_widgets.adapters._families import FAMILIES
from upc_widgets.adapters._reading import Reading
from upc_widgets.adapters.programs.rules._ancestry import COMPUTED
from upc_widgets.adapters.programs.rules._context import Context
from upc_widgets.adapters.programs.running._graph import INDEX

# A wider matrix is a basis or a table of distances, and its columns mean nothing one by one.
_MOST_COLUMNS = 100


def _columns(name: str, values: Array, shape: tuple[int, ...]) -> Iterator[tuple[str, Array]]:
    if values.shape in (shape, shape[:1]):
        yield name, values.ravel()
    elif len(shape) == 2 and values.shape == shape[1:]:
        yield name, np.tile(values, shape[0])
    elif values.shape[:-1] in (shape, shape[:1]) and 0 < values.shape[-1] <= _MOST_COLUMNS:
        for k in range(values.shape[-1]):
            yield f"{name}[{',' * (values.ndim - 1)}{k + 1}]", values[..., k].ravel()


def default_covariates(data: Mapping[str, Any], reading: Reading, context: Context) -> dict[str, Any]:
    ancestry, owners, tables = context.ancestry, context.trace.owners, {}
    for variable in reading.variables:
        if not variable.is_observed or variable.parts:
            continue
        shape = variable.values.shape[1:]
        if variable.law.family not in ("mixture", *FAMILIES) or (
            variable.law.family in FAMILIES and FAMILIES[variable.law.family].multivariate
        ):
            shape = shape[: len(shape) - context.pieces[variable.name][0].event]
        written = [piece.written for piece in context.pieces[variable.name]]
        own = (
            ancestry.names_in(ancestry.behind(written, COMPUTED - {INDEX})) | owners[variable.name].made_from
        )
        table: dict[str, Array] = {}
        for name, given in data.items():
            if shape and isinstance(given, np.ndarray) and name != variable.name and name not in own:
                is_whole = name in owners and owners[name].array.dtype.kind == "i"
                columns = _columns(name, given.astype(np.int64) if is_whole else given, shape)
                table |= {label: column for label, column in columns if _tells_rows_apart(column)}
        if table:
            tables[variable.name] = table
    return tables


def _tells_rows_apart(column: Array) -> bool:
    if column.dtype.kind not in "if" and not all(np.isscalar(x) or x is None for x in column):
        return bool(pd.api.types.infer_dtype(column) in ("datetime", "date"))
    return column.dtype.kind != "c" and pd.Series(column).nunique() > 1

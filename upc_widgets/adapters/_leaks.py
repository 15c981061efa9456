"""The covariates that a model's own structure shows to be made from a block's values."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from upc_widgets._errors import quoted
from upc_widgets._types import Array
from upc_widgets.adapters._reading import Data, Reading, Variable
from upc_widgets.uvalues._columns import read_columns

# With fewer rows, two columns may be in the same order by chance.
_LEAST_ROWS = 10
# Nearly every pair of columns already differs in so many rows.
_FIRST_ROWS = 200


def _agree(column: Any, values: Array) -> bool:
    present = column.notna().to_numpy() & ~np.isnan(values)
    column, values = column[present], values[present]
    if column.dtype.kind not in "biuf":
        codes, levels = pd.factorize(column)
        return 2 * len(levels) <= len(values) and np.array_equal(codes, pd.factorize(values)[0])
    numbers = column.to_numpy(float)
    if len(values) < _LEAST_ROWS:
        return bool(np.allclose(numbers, values, rtol=1e-6, atol=0))
    order = np.lexsort([values, numbers])
    moves, steps = np.diff(numbers[order]) > 0, np.diff(values[order])
    # Single precision makes a few more ties.
    same_ties = not steps[~moves].any() and np.count_nonzero(steps) >= 0.9 * moves.sum()
    return same_ties and bool((steps >= 0).all() or (steps <= 0).all())


def is_recoding(column: Any, values: Array) -> bool:
    """Whether a column holds these values: as they are, on another scale, or as labels."""
    if len(column) != len(values):
        return False
    values = values.astype(float)
    if column.dtype.kind in "biuf" and not _agree(column.iloc[:_FIRST_ROWS], values[:_FIRST_ROWS]):
        return False
    return column[~np.isnan(values)].nunique() > 1 and _agree(column, values)


def _series_of(data: Data) -> Iterator[Array]:
    """The data as columns: all of them in one, and each component by itself."""
    values = data.values
    yield values.ravel()
    if values.ndim == 2 and values.shape[1] <= _FIRST_ROWS:
        yield from values.T


def leaks_of(variable: Variable, table: Any, reading: Reading) -> dict[str, str]:
    """The columns of its table that hold a descendant of this variable, or a component of it."""
    if table is None:
        return {}
    block = quoted(variable.name)
    later = {name: data for name, data in reading.observed.items() if variable.name in data.ancestors}
    suspects = [(x, f"depends on {block} in the model") for data in later.values() for x in _series_of(data)]
    if own := reading.observed.get(variable.name):
        suspects += [(x, "is a component of the outcome") for x in list(_series_of(own))[1:]]
    leaks = {}
    for name, column, _ in read_columns(table) if suspects else ():
        if name in later or f"{name}_observed" in later:
            leaks[name] = f"{quoted(name)} depends on {block} in the model"
        elif reason := next((why for x, why in suspects if is_recoding(column, x)), None):
            leaks[name] = f"{quoted(name)} {reason}"
    return leaks

"""Which variables of a PyMC model each observed one depends on."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from pytensor.graph import ancestors

from upc_widgets._types import Array
from upc_widgets.adapters._lags import holds_the_past
from upc_widgets.adapters._leaks import is_recoding


def _arrays_in(expressions: list[Any], blockers: list[Any]) -> Iterator[Array]:
    """The fixed arrays of numbers whose values, and not only shapes, go into these expressions."""
    shapes = [x for x in ancestors(expressions) if x.owner and type(x.owner.op).__name__.startswith("Shape")]
    for x in ancestors(expressions, blockers=[*blockers, *shapes]):
        array = x.get_value(borrow=True) if hasattr(x, "get_value") else getattr(x, "data", None)
        if isinstance(array, np.ndarray) and array.dtype.kind in "biuf" and array.size > 2:
            yield array


def _holds(array: Array, data: Array) -> bool:
    """Whether an array, or a column of it, is these data."""
    columns = array.T if array.ndim == 2 and array.size != data.size else [array.ravel()]
    return any(is_recoding(pd.Series(column), data.ravel()) for column in columns if column.size == data.size)


def uses_own_past(model: Any, rv: Any, data: Array) -> bool:
    """Whether a variable's parameters are made from its own data, as in an autoregression written by hand."""
    return any(holds_the_past(x, data, least_lag=0) for x in _arrays_in(rv.owner.inputs, model.basic_RVs))


def ancestry(model: Any, data: dict[Any, Array]) -> dict[Any, tuple[str, ...]]:
    """A variable whose data are a predictor is a parent, whether it is used as a symbol or as an array."""
    above = {rv: set(ancestors(rv.owner.inputs)) & set(model.basic_RVs) for rv in model.basic_RVs}
    for rv in model.basic_RVs if len(data) > 1 else ():
        arrays = list(_arrays_in(rv.owner.inputs, model.basic_RVs))
        above[rv] |= {other for other in data if any(_holds(x, data[other][0]) for x in arrays)}

    def closure(rv: Any) -> set[Any]:
        found, new = set(), above[rv]
        while new:
            found |= new
            new = set().union(*(above[parent] for parent in new)) - found
        return found - {rv}

    return {rv: tuple(parent.name for parent in closure(rv)) for rv in data}

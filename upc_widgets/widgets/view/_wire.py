"""Results and plots in the form that the page receives. `js/src/protocol.ts` has the same shapes."""

import base64
import math
from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache
from typing import Any

import altair as alt
import numpy as np

from upc_widgets._format import MARKS, describe_effect, format_p_cell, format_test, p_statement
from upc_widgets._types import Array
from upc_widgets.checks._check import definition_of
from upc_widgets.checks._plan import Plan
from upc_widgets.plots._panel import Panel
from upc_widgets.results._result import Result
from upc_widgets.stats._random import make_key

_LEAST_PACKED = 100
# What stands in for the verdict of a check that can reject a true model.
_NOT_VALID = {"verdict": "not valid", "mark": "!"}


def panel(one: Panel) -> dict[str, Any]:
    data = {name: _table(list(columns), list(columns.values())) for name, columns in one.data.items()}
    return {
        "title": one.title,
        "guide": one.guide,
        "spec": specification(one)[0],
        "names": one.names,
        "data": data,
    }


def specification(one: Panel) -> tuple[str, dict[str, Any]]:
    return _specification(one.template, one.options)


@lru_cache(maxsize=256)
def _specification(template: Callable[..., Any], options: tuple[Hashable, ...]) -> tuple[str, dict[str, Any]]:
    # Validation takes longer than a whole brush, and the tests validate these same templates.
    with alt.utils.schemapi.debug_mode(False):
        # The numbers need no parsing, for which Vega would copy every row at each change.
        as_sent: Any = {"parse": None}
        chart = template(lambda name: alt.Chart(alt.NamedData(name=name, format=as_sent)), *options)
        spec = chart.to_dict(validate=False, context={"top_level": False, "pre_transform": False})
    return f"{make_key(template.__module__, template.__name__, options):x}", spec


def _table(names: Sequence[str], arrays: Sequence[Array]) -> dict[str, Any]:
    """Columns that broadcast, unexpanded: row `i` has value `i // each % len(values)` of each."""
    height = max((array.shape[0] for array in arrays if array.shape[0] != 1), default=1)
    width = max(array.shape[1] if array.ndim == 2 else 1 for array in arrays)
    columns = {
        name: {"values": _values(array), "each": width if array.shape[1:] == (1,) else 1}
        for name, array in zip(names, arrays, strict=True)
    }
    return {"rows": height * width, "columns": columns}


def _values(array: Array) -> list[Any] | str:
    """Many numbers go as base64 of their bytes. As JSON they would take a quarter of a brush's time."""
    if array.dtype.kind in "fi" and array.size >= _LEAST_PACKED:
        return base64.b64encode(np.asarray(array, "<f8").tobytes()).decode()
    return array.ravel().tolist()


def verdict(result: Result, doubts: Sequence[str]) -> dict[str, Any]:
    return _NOT_VALID if doubts else {"verdict": result.verdict, "mark": MARKS[result.verdict]}


def row(result: Result, short: Callable[[str], str], doubts: Sequence[str] = ()) -> dict[str, Any]:
    """A result as one line of the overview or the pins."""
    return verdict(result, doubts) | {
        "title": definition_of(result.check).title,
        "label": short(definition_of(result.check).title),
        "code": repr(result.check),
        "p": format_p_cell(result.p),
        "adjusted": format_p_cell(result.p_adjusted),
        "strength": round(-math.log10(result.p), 2) if result.n else 0,
        "reason": (" ".join(doubts) or None) if result.n else result.reading,
    }


def headline(result: Result, plan: Plan) -> dict[str, Any]:
    doubts = list(dict.fromkeys(plan.rows.doubts))
    return verdict(result, doubts) | {
        "value": repr(result.p),
        "p": p_statement(result.p),
        "bound": format_p_cell(result.p_bound),
        "calibrated": None if result.p_calibrated is None else format_p_cell(result.p_calibrated),
        "effect": describe_effect(result.effect, result.test),
        "size": plan.size or f"{result.n:,} row{'s' * (result.n != 1)}",
        "test": format_test(result.test),
        "notes": [note for note in result.notes if note not in doubts],
        "doubts": doubts,
    }


def interval(result: Result) -> str:
    return " to ".join(map(format_p_cell, result.p_interval))

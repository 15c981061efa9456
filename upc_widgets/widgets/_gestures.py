"""What each gesture on a covariate does to the check on screen."""

from dataclasses import replace
from typing import Any

import numpy as np

from upc_widgets._errors import InputError, quoted
from upc_widgets.checks._check import Check, as_tuple
from upc_widgets.checks._contrast import Contrast
from upc_widgets.checks._dependence import Dependence
from upc_widgets.checks._matching import matches
from upc_widgets.checks._rows import Rows
from upc_widgets.checks._scan import Scan
from upc_widgets.checks._uniformity import Uniformity
from upc_widgets.widgets._sidebar import Sidebar

Gesture = dict[str, Any]


def selection_of(check: Check) -> dict[str, Any]:
    return dict(getattr(check, "select", {}))


def where_of(check: Check) -> Any:
    return getattr(check, "where", None)


def _kept(check: Check) -> dict[str, Any]:
    return {"aspect": getattr(check, "aspect", "level"), "where": where_of(check)}


def _selecting(check: Check, sidebar: Sidebar, name: str, conditions: list[Any]) -> Check:
    """The check with this covariate's condition replaced by the one in the list, or removed."""
    selection = {other: value for other, value in selection_of(check).items() if other != name}
    if conditions:
        selection[name] = conditions[0]
    if not selection:
        return Dependence(sidebar.block.name, name, **_kept(check))
    if isinstance(check, Contrast):
        return replace(check, select=selection)
    return Contrast(sidebar.block.name, selection, **_kept(check))


def brush(check: Check, sidebar: Sidebar, gesture: Gesture) -> Check:
    axis = sidebar.axis(gesture["name"])
    assert axis is not None
    low, high = axis.end(gesture["low"]), axis.end(gesture["high"])
    single = low == high and axis.values is not None
    return _selecting(check, sidebar, gesture["name"], [low if single else slice(low, high)])


def typed(check: Check, sidebar: Sidebar, gesture: Gesture) -> Check:
    name, texts = gesture["name"], [gesture["low"].strip(), gesture["high"].strip()]
    if not any(texts):
        return clear(check, sidebar, gesture)
    is_date = sidebar.block._covariate(name).kind == "date"
    ends = [None if not text else text if is_date else _number(name, text) for text in texts]
    return _selecting(check, sidebar, name, [slice(*ends)])


def _number(name: str, text: str) -> float:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    raise InputError(f"{quoted(text)} is not a number. Type a limit for {quoted(name)}, such as 12.5.")


def level(check: Check, sidebar: Sidebar, gesture: Gesture) -> Check:
    """Add a level to the selection, or take it out. Code -1 is the missing values."""
    name, code = gesture["name"], gesture["code"]
    covariate, selection = sidebar.block._covariate(name), selection_of(check)
    try:
        chosen = (
            matches(covariate, selection[name]) if name in selection else np.zeros_like(covariate.present)
        )
        keep = Rows(sidebar.block, where_of(check)).keep
    except InputError:
        chosen, keep = np.zeros_like(covariate.present), np.ones_like(covariate.present)
    codes = set(covariate.codes[chosen].tolist()) ^ {code}
    # With every level selected there is nothing to compare, so the click means "this one instead".
    everything = codes >= set(covariate.codes[keep & covariate.present].tolist())
    if code in codes and (covariate.kind != "category" or everything):
        codes = {code}
    levels = [None if one < 0 else covariate.level(one) for one in sorted(codes)]
    return _selecting(check, sidebar, name, levels if len(levels) < 2 else [levels])


def clear(check: Check, sidebar: Sidebar, gesture: Gesture) -> Check:
    return (
        _selecting(check, sidebar, gesture["name"], []) if gesture["name"] in selection_of(check) else check
    )


def stratify(check: Check, sidebar: Sidebar, gesture: Gesture) -> Check:
    names = [gesture["name"]]
    if gesture["add"] and isinstance(check, Dependence):
        old = list(as_tuple(check.on))
        names = (
            ([name for name in old if name not in names] or names) if names[0] in old else [old[0], *names]
        )
    return Dependence(sidebar.block.name, names[0] if len(names) == 1 else tuple(names), **_kept(check))


def scan(check: Check, sidebar: Sidebar, gesture: Gesture) -> Check:
    return Scan(sidebar.block.name, gesture["name"], where=where_of(check))


def keep(check: Check, sidebar: Sidebar, gesture: Gesture) -> Check:
    """Make the selection, or the interval that a scan found, the `where` of the checks that follow."""
    where, selection = dict(where_of(check) or {}), selection_of(check) or sidebar.model.result(check).select
    for name, condition in (selection or {}).items():
        where[name] = _both(sidebar, name, where[name], condition) if name in where else condition
    return Uniformity(sidebar.block.name, where=where) if selection else check


def _both(sidebar: Sidebar, name: str, first: Any, second: Any) -> Any:
    covariate = sidebar.block._covariate(name)
    wanted = matches(covariate, second)
    both = wanted & matches(covariate, first)
    if (both == wanted).all():
        return second
    levels = [
        None if code < 0 else covariate.level(code) for code in np.unique(covariate.codes[both]).tolist()
    ]
    contiguous = isinstance(first, slice) and isinstance(second, slice) and levels
    return slice(levels[0], levels[-1]) if contiguous else levels


def release(check: Check, name: str) -> Check:
    """Take one covariate out of `where`."""
    changes: dict[str, Any] = {"where": {k: v for k, v in (where_of(check) or {}).items() if k != name}}
    return replace(check, **changes)


ON_COVARIATES = {
    function.__name__: function for function in (brush, typed, level, clear, stratify, scan, keep)
}

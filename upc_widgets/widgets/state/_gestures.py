"""What each gesture on a covariate does to the check on screen."""

from dataclasses import replace
from typing import Any

import numpy as np

from upc_widgets._errors import InputError, quoted
from upc_widgets.checks._block_check import BlockCheck
from upc_widgets.checks._check import Check
from upc_widgets.checks._contrast import Contrast
from upc_widgets.checks._cycle import Cycle
from upc_widgets.checks._dependence import Dependence
from upc_widgets.checks._names import as_tuple
from upc_widgets.checks._uniformity import Uniformity
from upc_widgets.selection._as_levels import as_levels, column_named, holds_codes
from upc_widgets.selection._matching import matches
from upc_widgets.selection._rows import Rows
from upc_widgets.selection._strata import MOST_LEVELS
from upc_widgets.widgets.state._choices import can_run, selection_of, where_of
from upc_widgets.widgets.state._covariates import BlockCovariates

Gesture = dict[str, Any]


def _kept(check: Check) -> dict[str, Any]:
    return {
        "aspect": "level" if isinstance(check, BlockCheck) else getattr(check, "aspect", "level"),
        "where": where_of(check),
    }


def _selecting(check: Check, covariates: BlockCovariates, name: str, conditions: list[Any]) -> Check:
    """The check with this covariate's condition replaced by the one in the list, or removed."""
    selection = {other: value for other, value in selection_of(check).items() if other != name}
    if conditions:
        selection[name] = conditions[0]
    if not selection:
        return Dependence(covariates.block.name, _to_test(covariates, name, MOST_LEVELS), **_kept(check))
    if isinstance(check, Contrast):
        return replace(check, select=selection)
    return Contrast(covariates.block.name, selection, **_kept(check))


def brush(check: Check, covariates: BlockCovariates, gesture: Gesture) -> Check:
    axis = covariates.axis(gesture["name"], where_of(check))
    assert axis is not None
    low, high = axis.end(gesture["low"]), axis.end(gesture["high"])
    single = low == high and axis.values is not None
    return _selecting(check, covariates, gesture["name"], [low if single else slice(low, high)])


def typed(check: Check, covariates: BlockCovariates, gesture: Gesture) -> Check:
    name, texts = gesture["name"], [gesture["low"].strip(), gesture["high"].strip()]
    if not any(texts):
        return clear(check, covariates, gesture)
    is_date = covariates.block.covariate(name).kind == "date"
    ends = [None if not text else text if is_date else _number(name, text) for text in texts]
    return _selecting(check, covariates, name, [slice(*ends)])


def _number(name: str, text: str) -> float:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    raise InputError(f"{quoted(text)} is not a number. Type a limit for {quoted(name)}, such as 12.5.")


def level(check: Check, covariates: BlockCovariates, gesture: Gesture) -> Check:
    """Add a level to the selection, or take it out. Code -1 is the missing values."""
    name, code = gesture["name"], gesture["code"]
    covariate, selection = covariates.block.covariate(name), selection_of(check)
    try:
        chosen = (
            matches(covariate, selection[name]) if name in selection else np.zeros_like(covariate.present)
        )
        keep = Rows(covariates.block, where_of(check)).keep
    except InputError:
        chosen, keep = np.zeros_like(covariate.present), np.ones_like(covariate.present)
    codes = set(covariate.codes[chosen].tolist()) ^ {code}
    # With every level selected there is nothing to compare, so the click means "this one instead".
    everything = codes >= set(covariate.codes[keep & covariate.present].tolist())
    if code in codes and (name not in covariates.factors or everything):
        codes = {code}
    levels = [None if one < 0 else covariate.level(one) for one in sorted(codes)]
    return _selecting(check, covariates, name, levels if len(levels) < 2 else [levels])


def clear(check: Check, covariates: BlockCovariates, gesture: Gesture) -> Check:
    return (
        _selecting(check, covariates, gesture["name"], [])
        if gesture["name"] in selection_of(check)
        else check
    )


def stratify(check: Check, covariates: BlockCovariates, gesture: Gesture) -> Check:
    names = [gesture["name"]]
    if gesture["add"] and isinstance(check, Dependence) and not covariates.block.is_by_draw(names[0]):
        tested = (column_named(covariates.block, name) for name in as_tuple(check.on))
        old = [name for name in tested if not covariates.block.is_by_draw(name)] or names
        names = (
            ([name for name in old if name not in names] or names) if names[0] in old else [old[0], *names]
        )
    block = covariates.block.name
    if len(names) == 1:
        return Dependence(block, _to_test(covariates, names[0], MOST_LEVELS), **_kept(check))
    # In a pair, even a number with few values may be cut.
    on = tuple(_to_test(covariates, name, 3) for name in names)
    pair, fit = Dependence(block, on, **_kept(check)), covariates.model.fit
    if not can_run(fit, pair) and all(can_run(fit, replace(pair, on=name)) for name in names):
        raise InputError(
            f"{' and '.join(map(quoted, names))} together leave no groups of rows to compare. Click a level "
            "of one and Keep only these, then click the other's name."
        )
    return pair


def _to_test(covariates: BlockCovariates, name: str, most: int) -> str:
    """Codes of groups are taken as levels if there are more than `most`, which would be cut like numbers."""
    block = covariates.block
    is_cut = holds_codes(covariates.model.fit, block, name) and len(block.table[name].levels) > most
    return as_levels(name) if is_cut and as_levels(name) not in block.table else name


def cycle(check: Check, covariates: BlockCovariates, gesture: Gesture) -> Check:
    return Cycle(covariates.block.name, gesture["name"], gesture["part"], **_kept(check))


def scan(check: Check, covariates: BlockCovariates, gesture: Gesture) -> Check:
    return covariates.model.scan(covariates.block.name, gesture["name"], where_of(check))


def keep(check: Check, covariates: BlockCovariates, gesture: Gesture) -> Check:
    """Make the selection, or the interval that a scan found, the `where` of the checks that follow."""
    where, selection = (
        dict(where_of(check) or {}),
        selection_of(check) or covariates.model.result(check).select,
    )
    for tested, condition in (selection or {}).items():
        name = column_named(covariates.block, tested)
        where[name] = _both(covariates, name, where[name], condition) if name in where else condition
    return Uniformity(covariates.block.name, where=where) if selection else check


def _both(covariates: BlockCovariates, name: str, first: Any, second: Any) -> Any:
    covariate = covariates.block.covariate(name)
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
    function.__name__: function for function in (brush, typed, level, clear, stratify, cycle, scan, keep)
}

"""The checks that the controls lead to. A check's fields say what it can hold."""

import inspect
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice, product
from typing import Any

from upc_widgets._errors import InputError
from upc_widgets.checks._block_check import BlockCheck
from upc_widgets.checks._check import Check, definition_of, options_of, required_fields
from upc_widgets.checks._contrast import Contrast
from upc_widgets.checks._extreme import Extreme
from upc_widgets.checks._lag import Lag
from upc_widgets.checks._names import CovariateName, as_tuple
from upc_widgets.checks._options import Scope
from upc_widgets.checks._scan import Scan
from upc_widgets.checks._uniformity import Uniformity
from upc_widgets.uvalues._fit import Fit
from upc_widgets.widgets.state._model_results import ModelResults

_MOST_TRIES, _LAGS = 12, 24
# With fewer elements, only their extremes say much.
_FEW = 5


def offered_kinds(scope: Scope, seen: Iterable[Check]) -> dict[str, type[Check]]:
    """The built-in kinds, then users' own. Of two with one name, the last seen or defined wins."""
    kinds = {kind.__name__: kind for kind in Check.__subclasses__() if _is_built_in(kind)}
    enough = scope.block in scope.fit and scope.fit[scope.block].scores.n >= _FEW
    defined = [kind for kind in _descendants(BlockCheck) if enough and "<locals>" not in kind.__qualname__]
    own = [*defined, *(type(check) for check in seen if not _is_built_in(type(check)))]
    return kinds | {kind.__name__ + " (own)" * (kind.__name__ in kinds): kind for kind in own}


def _is_built_in(kind: type[Check]) -> bool:
    return kind.__module__.startswith("upc_widgets.") and kind is not BlockCheck


def _descendants(kind: Any) -> Iterator[type[Check]]:
    for child in kind.__subclasses__():
        yield from () if inspect.isabstract(child) else [child]
        yield from _descendants(child)


def kind_field(check: Check) -> str:
    """What the menu of kinds is called: a user's check may have a field "kind" of its own."""
    return "kind of check" if "kind" in options_of(type(check)) else "kind"


def selection_of(check: Check) -> dict[str, Any]:
    return dict(check.select) if isinstance(check, Contrast) else {}


def where_of(check: Check) -> Any:
    return getattr(check, "where", None)


def tested_covariates(check: Check) -> tuple[str, ...]:
    # A field of a user's own may be called "on", and mean anything.
    is_covariate = isinstance(options_of(type(check)).get("on"), CovariateName)
    return as_tuple(getattr(check, "on", None) or ()) if is_covariate else ()


def can_run(fit: Fit, check: Check) -> bool:
    try:
        definition_of(check).plan(fit)
    except InputError:
        return False
    return True


def runnable(fit: Fit, check: Check) -> Check | None:
    """The check if it can run, or else the first of its alternatives that can."""
    return next(
        (one for one in chain([check], definition_of(check).alternatives(fit)) if can_run(fit, one)), None
    )


def start_check(scope: Scope, kind: type[Check], like: Check | None = None) -> Check | None:
    """A check of this kind that can run, keeping as much of `like` as it can."""
    try:
        options = options_of(kind)
    except InputError:  # A user's class that is not finished. Calling it says why.
        return None
    first, *others = options
    given = {name: getattr(like, name) for name in others if hasattr(like, name)}
    general = {name: given[name] for name in ("aspect", "where") if name in given}
    in_view = [] if like is None else [*reversed(selection_of(like)), *reversed(tested_covariates(like))]
    scope = replace(scope, covariates=list(dict.fromkeys([*in_view, *scope.covariates])))
    for kept in (given if type(like) is kind else general, general, {}):
        open_fields = [name for name in required_fields(kind)[1:] if name not in kept]
        for values in product(
            *(list(islice(options[name].starts(scope), _MOST_TRIES)) for name in open_fields)
        ):
            try:
                check = kind(**kept | {first: scope.block} | dict(zip(open_fields, values, strict=True)))
            except ValueError:
                continue
            if found := runnable(scope.fit, check):
                return found
    return None


def carry_check(scope: Scope, check: Check) -> Check:
    """The nearest thing to the check that can run on this block."""
    kinds: list[type[Check]] = (
        [Extreme] if scope.fit[scope.block].scores.n < _FEW else [type(check), Uniformity]
    )
    return next(filter(None, (start_check(scope, kind, check) for kind in kinds)))


def with_control(check: Check, field: str, slot: int, value: Any) -> Check:
    """The check with one control moved."""
    return replace(check, **options_of(type(check))[field].changes(check, field, slot, value))


def companions(model: ModelResults, check: Check) -> list[Check]:
    """The checks whose p-values stand beside this one's."""
    return [*scans_of(model, check), *lags_around(check)]


def lags_around(check: Check) -> list[Lag]:
    """The signed test at a run of lags, which moves only when the chosen one leaves it."""
    if not isinstance(check, Lag):
        return []
    first = 1 if check.lag <= _LAGS else (check.lag - _LAGS // 4 - 1) // (_LAGS // 2) * (_LAGS // 2) + 1
    return [replace(check, lag=lag, test="spearman") for lag in range(first, first + _LAGS)]


def scans_of(model: ModelResults, check: Check) -> list[Scan]:
    return [model.scan(definition_of(check).blocks[0], name, where_of(check)) for name in selection_of(check)]

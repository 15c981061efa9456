"""The checks that suit any model."""

import re
from collections.abc import Iterator

import numpy as np

from upc_widgets._errors import InputError, quoted
from upc_widgets._keywords import suggests_keywords
from upc_widgets.checks._check import Check
from upc_widgets.checks._counted import Counted
from upc_widgets.checks._dependence import Dependence
from upc_widgets.checks._extreme import Extreme
from upc_widgets.checks._frequency import Frequency
from upc_widgets.checks._lag import Lag
from upc_widgets.checks._options import ASPECTS
from upc_widgets.checks._paired import LEAST_PAIRS
from upc_widgets.checks._uniformity import Uniformity
from upc_widgets.selection._by_draw import WANDERS, is_wandering, varying_by_draw
from upc_widgets.selection._rows import Rows, leak_of
from upc_widgets.selection._strata import MOST_LEVELS
from upc_widgets.uvalues._block import BlockData
from upc_widgets.uvalues._by_draw import FITTED
from upc_widgets.uvalues._collection import UValues, fit_of
from upc_widgets.uvalues._covariate import Covariate
from upc_widgets.uvalues._fit import Fit
from upc_widgets.uvalues._table import INDEX

_IDENTIFIER = re.compile(
    r"(?i:(^|[\W_])(id|key|uuid|row|no|number|unnamed)([\W_\d]|$))|[a-z](ID|Id)$|^\w{1,8}id$"
)
_DATE = re.compile(r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4}")
_TIME = re.compile(r"(?i)^[tx]$|time|day|week|month|year|wave|step|age")


@suggests_keywords
def default_checks(uv: UValues) -> list[Check]:
    """The checks that suit any model.

    Every block gets `Extreme`. With five elements or more it gets `Uniformity`, and `Dependence` on each
    covariate for level and for spread; data also get dispersion, `Lag` and `"index"`. Whole numbers that
    repeat may be group codes, so they are also compared as groups. Columns made from the outcome,
    constants and identifiers are left out, and `report` says so in its notes.

    Then come `".fitted"` wherever it varies, the covariates that have values for each draw, and
    `Frequency` of zeros for counts. An unordered outcome gets only `Frequency`, overall and by each
    covariate, since any other check would depend on the order of its codes.

    Parameters
    ----------
    uv : UValues

    Returns
    -------
    list of Check
        What `report` runs when it is given no checks. Add to the list, or filter it, and pass it on.

    Examples
    --------
    >>> upc.default_checks(upc.UValues({"mu": upc.parameter([0.1, 0.4], stats.norm())}))
    [Extreme('mu')]
    """
    return explained_defaults(fit_of(uv))[0]


def explained_defaults(fit: Fit) -> tuple[list[Check], list[str]]:
    """The default checks, and notes on what they leave out."""
    checks: list[Check] = []
    notes: list[str] = []
    # The list grows only at its end, so that a check keeps its place from one release to the next.
    as_groups: list[Check] = []
    of_predictions: list[Check] = []
    for name, block in fit.items():
        if block.predictions is not None and block.predictions.is_unordered and _can_count(block, None):
            of_predictions += _unordered_checks(block, notes)
            continue
        checks.append(Extreme(name))
        if block.scores.n < 5:
            continue
        checks.append(Uniformity(name))
        observed = block.role == "observed"
        if observed:
            checks.append(Uniformity(name, test="dispersion"))
        for on in [*list(block.table)[1:], *[INDEX] * observed]:
            if reason := reason_to_leave_out(block, on):
                left_out = f'Lag and "{INDEX}" are' if on == INDEX else "it is"
                notes.append(f"Block {quoted(name)}: {reason}, so {left_out} left out.")
                continue
            checks += [Dependence(name, on, aspect=aspect) for aspect in ASPECTS]
            if _may_be_group_codes(block.table[on]):
                as_groups.append(Dependence(name, on, test="kruskal_wallis"))
            if on == INDEX and block.scores.n > LEAST_PAIRS:
                checks.append(Lag(name))
        by_draw = [*_fitted(block, notes), *_draw_covariates(block, notes)]
        of_predictions += [Dependence(name, on, aspect=aspect) for on in by_draw for aspect in ASPECTS]
        if FITTED in by_draw and is_wandering(block):
            of_predictions.remove(Dependence(name, FITTED))
            notes.append(f"Block {quoted(name)}: {WANDERS} So it is left out.")
        if _is_count(block) and _can_count(block, 0):
            of_predictions.append(Frequency(name, 0))
    return checks + as_groups + of_predictions, notes


def _is_count(block: BlockData) -> bool:
    return (
        block.predictions is not None and block.predictions.is_discrete and not block.predictions.categories
    )


def _can_count(block: BlockData, value: float | None) -> bool:
    try:
        Counted.of(Rows(block), value, None)
    except InputError:
        return False
    return True


def _fitted(block: BlockData, notes: list[str]) -> Iterator[str]:
    if block.predictions is None or not block.has_fitted_values():
        return
    if block.predictions.is_slow():
        notes.append(
            f"Block {quoted(block.name)}: its means take numerical integration, which is slow, so "
            f"{quoted(FITTED)} is left out. Check it on fewer draws, with uv.thin."
        )
    else:
        yield FITTED


def _draw_covariates(block: BlockData, notes: list[str]) -> Iterator[str]:
    for name in block.by_draw:
        rows = Rows(block)
        try:
            varying_by_draw(rows, name)
            reason = "is made from the outcome" if rows.doubts else None
        except InputError:
            reason = "is constant or missing within each draw"
        if reason:
            notes.append(f"Block {quoted(block.name)}: {quoted(name)} {reason}, so it is left out.")
        else:
            yield name


def _unordered_checks(block: BlockData, notes: list[str]) -> Iterator[Check]:
    notes.append(
        f"Block {quoted(block.name)}: its categories are taken to have no order, so only their counts are "
        "checked. For an ordinal outcome, give upc.distributions.Categorical ordered=True."
    )
    yield Frequency(block.name)
    if block.scores.n < 5:
        return
    for on in [*list(block.table)[1:], INDEX]:
        if reason := reason_to_leave_out(block, on):
            notes.append(
                f"Block {quoted(block.name)}: {reason}, so {quoted(on) if on == INDEX else 'it'} is left out."
            )
        else:
            yield Frequency(block.name, by=on)
    yield from (Frequency(block.name, by=on) for on in _draw_covariates(block, notes))


def reason_to_leave_out(block: BlockData, name: str) -> str | None:
    covariate = block.table[name]
    if name != INDEX:
        n, distinct = np.count_nonzero(covariate.present), len(covariate.levels)
        if distinct < 2:
            return f"{quoted(name)} is {'constant' if distinct else 'always missing'}"
        if n < 5:
            return f"{quoted(name)} is present in only {n} rows"
    if reason := leak_of(block, name):
        return reason
    if name != INDEX and _is_identifier(covariate):
        hint = " (if it holds dates, use pd.to_datetime)" * _may_be_dates(covariate)
        return f"{quoted(name)}{hint} is an identifier"
    return None


def _may_be_dates(covariate: Covariate) -> bool:
    return covariate.kind == "category" and bool(_DATE.match(covariate.label(0)))


def _may_be_group_codes(covariate: Covariate) -> bool:
    """Whole numbers that repeat. With few values, the automatic test already compares them as groups."""
    values, distinct = covariate.numbers[covariate.present], len(covariate.levels)
    is_whole = covariate.kind == "number" and bool((values == np.round(values)).all())
    return is_whole and MOST_LEVELS < distinct <= values.size / 2


def _is_identifier(covariate: Covariate) -> bool:
    n, distinct = np.count_nonzero(covariate.present), len(covariate.levels)
    if covariate.kind == "category":
        return bool(distinct > 0.9 * n)
    values = covariate.numbers[covariate.present]
    if covariate.kind == "date" or distinct < n or (values != np.round(values)).any():
        return False
    # Distinct whole numbers may also be a time or a dose, and only their name can tell.
    counts_rows = bool((np.diff(np.sort(values)) == 1).all())
    return bool(_IDENTIFIER.search(covariate.name)) or (counts_rows and not _TIME.search(covariate.name))

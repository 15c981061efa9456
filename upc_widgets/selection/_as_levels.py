"""Numbers that are the codes of groups. As in a formula, `"C(name)"` takes a covariate's values as levels."""

import re

import numpy as np

from upc_widgets.uvalues._block import BlockData
from upc_widgets.uvalues._covariate import Covariate
from upc_widgets.uvalues._fit import Fit

_GROUP = re.compile(
    r"(?i:(^|[\W_])(id|code|subj(ect)?|participant|person|patient|group|cluster|site|school)$)|[a-z](ID|Id)$"
)
_TIME = re.compile(r"(?i)^t$|time|day|week|month|year|wave|step|age")


def as_levels(name: str) -> str:
    return f"C({name})"


def column_named(block: BlockData, name: str) -> str:
    """The column behind a name. One that is itself called "C(...)" takes precedence."""
    inner = name[2:-1]
    is_own = name in block.table or name in block.by_draw
    return inner if not is_own and name == as_levels(inner) and inner in block.table else name


def covariate_named(block: BlockData, name: str) -> Covariate:
    covariate = block.covariate(column_named(block, name))
    if covariate.name == name or covariate.kind == "category":
        return covariate
    return block.table.memo(
        ("as levels", name), lambda: Covariate(covariate.name, covariate.column.astype("category"))
    )


def group_codes(fit: Fit, block: BlockData, most: int) -> dict[str, str]:
    """The columns that surely hold codes, and more than `most`, each with its name as levels."""
    return {
        name: as_levels(name)
        for name, covariate in block.table.items()
        if holds_codes(fit, block, name, surely=True)
        and len(covariate.levels) > most
        and as_levels(name) not in block.table
    }


def holds_codes(fit: Fit, block: BlockData, name: str, *, surely: bool = False) -> bool:
    """Whether whole numbers that repeat stand for groups, as the model, their name or their layout shows.

    `surely` leaves out the layout, which the doses of an experiment may have too.
    """
    covariate = block.table.get(name)
    if covariate is None or covariate.kind != "number":
        return False
    values, codes = covariate.numbers[covariate.present], covariate.codes[covariate.present]
    if not 0 < len(covariate.levels) <= values.size / 2 or (values != np.round(values)).any():
        return False
    has_effects = any(
        other.role != "observed" and name in other.table and other.scores.n == len(covariate.levels)
        for other in fit.values()
    )
    # A balanced study in long form has each group's rows together, and as many for each.
    is_stacked = np.count_nonzero(np.diff(codes)) < len(covariate.levels) and not np.ptp(np.bincount(codes))
    is_shown = has_effects or (is_stacked and not surely)
    return bool(_GROUP.search(name) or (is_shown and not _TIME.search(name)))

"""The Data tab: the data over the predictions, a rootogram, or a finding's own picture."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from upc_widgets._types import BoolArray
from upc_widgets.checks._check import Check
from upc_widgets.checks._plan import Plan
from upc_widgets.diagnosis._finding import Finding, grounds_of
from upc_widgets.plots._counts import has_rootogram, rootogram_panel
from upc_widgets.plots._findings import picture_panel
from upc_widgets.plots._labels import Aliases, level_labels
from upc_widgets.plots._panel import Panel
from upc_widgets.plots._predicted import predicted_panel
from upc_widgets.selection._as_levels import covariate_named
from upc_widgets.selection._matching import matches
from upc_widgets.selection._rows import Rows
from upc_widgets.uvalues._block import BlockData
from upc_widgets.uvalues._table import INDEX
from upc_widgets.widgets.state._choices import where_of

PICTURES = ("finding", "predictions", "counts")


def pictures(plan: Plan, finding: Finding | None) -> list[str]:
    """Those that can be drawn, the most telling first."""
    block = plan.rows.block
    found = ["finding"] * (finding is not None)
    if block.predictions is not None and block.outcome is not None:
        counts = ["counts"] * (has_rootogram(Rows(block)) and len(block.predictions.categories) != 2)
        is_along = plan.view in ("covariate", "pairs")
        found += ["predictions", *counts] if is_along else [*counts, "predictions"]
    return found


def against(plan: Plan, check: Check) -> str | None:
    if plan.view == "pairs":
        order = getattr(check, "order", INDEX) or INDEX
        return order if order in plan.rows.block.table else None
    return next(iter(plan.view_of), None)


def finding_panel(finding: Finding, short: Aliases) -> Panel:
    grounds = grounds_of(finding)
    title = short(grounds.title)
    return replace(picture_panel(grounds.picture, short), title=title[:1].upper() + title[1:])


def data_panel(picture: str, block: BlockData, check: Check, x: str | None, only: Mapping[str, Any]) -> Panel:
    """Of the rows that the check keeps, and that `only` selects."""
    rows = Rows(block, where_of(check))
    rows.keep &= rows.selected(only)
    panel = rootogram_panel(rows) if picture == "counts" else predicted_panel(rows, x)
    return replace(panel, title=f"Selected rows: {panel.title}") if only else panel


def lit(panel: Panel, block: BlockData, x: str, condition: Any) -> BoolArray:
    """Which of the points, or the bins, of the predictions against `x` meet a condition on it."""
    covariate = covariate_named(block, x)
    meets = matches(block.covariate(covariate.name), condition)
    if "rows" in panel.data:
        return meets[np.searchsorted(block.table.positions, panel.data["rows"]["index"])]
    bins = panel.data["bins"]
    places = np.broadcast_to(bins["x"], bins["observed"].shape).ravel()
    if covariate.kind == "category":
        # Each bin is a level, and the plot has a shortened label for it.
        codes = np.unique(covariate.codes[meets & covariate.present])
        return np.isin(places, level_labels(covariate, codes))
    numbers = covariate.numbers[meets & covariate.present].astype(float)
    if not numbers.size:
        return np.zeros(places.size, bool)
    if isinstance(condition, slice):
        slack = 1e-9 * np.abs(places)
        return np.asarray((places >= numbers.min() - slack) & (places <= numbers.max() + slack))
    return np.asarray(np.isclose(places[:, None], np.unique(numbers), rtol=1e-9, atol=0).any(axis=1))

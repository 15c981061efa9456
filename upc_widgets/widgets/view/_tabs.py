"""What is drawn beside the ECDFs. Only the tab that is open is worked out."""

from collections import OrderedDict
from typing import Any

from upc_widgets._errors import InputError
from upc_widgets.checks._cycle import Cycle
from upc_widgets.checks._frequency import Frequency
from upc_widgets.checks._plan import Plan
from upc_widgets.diagnosis._finding import Finding
from upc_widgets.plots._panel import Panel
from upc_widgets.selection._as_levels import column_named
from upc_widgets.widgets.state._choices import selection_of, where_of
from upc_widgets.widgets.state._rows import RowValues, selected_rows
from upc_widgets.widgets.state._state import ExplorerState
from upc_widgets.widgets.view import _data_view, _wire
from upc_widgets.widgets.view._check_view import CheckView
from upc_widgets.widgets.view._row_list import row_list

TABS = ("u", "data", "rows", "p")
_MOST_PANELS = 8
# Past this many values, a rootogram or a row's interval is too slow to follow the mouse.
_LIVE_VALUES = 400_000


class Tabs:
    def __init__(self, state: ExplorerState) -> None:
        self._state = state
        # What the user has chosen. Until then, or where that cannot be drawn, the check decides.
        self.tab: str | None = None
        self.picture: str | None = None
        # The position of the point that was clicked.
        self.row: int | None = None
        self._panels: OrderedDict[Any, tuple[Panel, dict[str, Any]]] = OrderedDict()
        self._values: RowValues | None = None

    def drawn(self, shown: CheckView, *, dragging: bool) -> tuple[dict[str, Any], Panel | None, Any]:
        """The tab; its plot; and that as it is sent, which stays the same object while the plot does."""
        tab: dict[str, Any] = {"pictures": [], "picture": None, "lit": None, "rows": None, "message": None}
        if shown.figure is None:
            return tab | {"name": self.tab or "u"}, None, None
        plan, finding = shown.figure.plan, self._state.finding
        pictures = _data_view.pictures(plan, finding)
        # Here the check's own plot tells more than the data do.
        says_more = plan.view in ("map", "elements") or isinstance(shown.check, Cycle | Frequency)
        tab["name"] = name = self.tab or ("data" if finding or (pictures and not says_more) else "u")
        try:
            if name == "rows":
                return tab | {"rows": self._rows(shown, plan, dragging)}, None, None
            if name == "data":
                more, panel, sent = self._data(shown, plan, pictures, finding, dragging)
                return tab | more, panel, sent
            panel = shown.figure.detail() if name == "u" else shown.p_panel()
            return tab, panel, _wire.panel(panel)
        except InputError as error:
            return tab | {"message": f"{str(error)[:1].upper()}{str(error)[1:]}"}, None, None
        except Exception as error:  # A user's own likelihood can raise anything, and the rest still works.
            return tab | {"message": f"{type(error).__name__}: {error}"}, None, None

    def _rows(self, shown: CheckView, plan: Plan, dragging: bool) -> dict[str, Any]:
        covariates = self._state.covariates()
        assert covariates is not None
        block = covariates.block
        if self._values is None or self._values.block is not block:
            self._values = RowValues(block)
        tested = [column_named(block, name) for name in (*selection_of(shown.check), *plan.view_of)]
        names = [*tested, *covariates.names]
        chosen = selected_rows(block, shown.check, shown.result)
        hurried = dragging and block.scores.z.size > _LIVE_VALUES
        return row_list(self._values, chosen, names, self.row, hurried=hurried)

    def _data(
        self, shown: CheckView, plan: Plan, pictures: list[str], finding: Finding | None, dragging: bool
    ) -> tuple[dict[str, Any], Panel, Any]:
        model, check = self._state.model, shown.check
        if not pictures:
            plan.rows.block.require_predictions("a plot of the data")
        picture = self.picture if self.picture in pictures else pictures[0]
        x, selection = _data_view.against(plan, check), selection_of(check) or shown.result.select or {}
        # A check may add a covariate of its own, but the plan of a provisional result has fewer draws.
        block = model.fit[plan.rows.block.name]
        column = x and column_named(block, x)
        block = block if x is None or column in block.table or block.is_by_draw(x) else plan.rows.block
        selection = {column_named(block, name): one for name, one in selection.items()}
        # Along its own axis a brush lights up its rows, which takes no work. Any other narrows the plot.
        only = {name: one for name, one in selection.items() if picture == "counts" or name != column}
        source = (model, block.name, picture, x, where_of(check))
        key: Any = finding if picture == "finding" else (source, repr(only))
        tab: dict[str, Any] = {"pictures": pictures, "picture": picture}
        if key not in self._panels:
            last = next(reversed(self._panels), None)
            if (
                dragging
                and block.scores.z.size > _LIVE_VALUES
                and isinstance(last, tuple)
                and last[0] == source
            ):
                return tab | {"stale": True}, *self._panels[last]
            if finding is not None and picture == "finding":
                panel = _data_view.finding_panel(finding, model.short)
            else:
                panel = _data_view.data_panel(picture, block, check, x, only)
            self._panels[key] = panel, _wire.panel(panel)
            if len(self._panels) > _MOST_PANELS:
                self._panels.popitem(last=False)
        self._panels.move_to_end(key)
        panel, sent = self._panels[key]
        if picture == "predictions" and x and column and column in selection:
            lit = _data_view.lit(panel, block, x, selection[column])
            tab["lit"] = "".join("01"[one] for one in lit.tolist())
        return tab, panel, sent

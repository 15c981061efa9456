"""What the page shows for the check on screen."""

from dataclasses import dataclass, field
from typing import Any

from upc_widgets.checks._check import Check, as_tuple
from upc_widgets.checks._format import format_p
from upc_widgets.checks._result import Result
from upc_widgets.checks._scan import Scan
from upc_widgets.checks._selection import in_words
from upc_widgets.plots._figure import Figure
from upc_widgets.plots._p_values import p_panel, strip_panel
from upc_widgets.plots._panel import Panel
from upc_widgets.widgets import _wire
from upc_widgets.widgets._background import failure
from upc_widgets.widgets._gestures import selection_of, where_of
from upc_widgets.widgets._model import Model
from upc_widgets.widgets._sidebar import Sidebar


def companions(check: Check) -> list[Check]:
    """The checks whose p-values stand beside this one's."""
    return [*_scans(check), *check._relatives().values()]


def _scans(check: Check) -> list[Scan]:
    return [Scan(check._blocks[0], name, where=where_of(check)) for name in selection_of(check)]


@dataclass
class Screen:
    """The parts that take work are made once, and `view` adds the companions' results as they arrive."""

    model: Model
    check: Check
    result: Result
    provisional: bool
    headline: dict[str, Any] | None = None
    panels: dict[str, Panel] = field(default_factory=dict)

    @classmethod
    def of(cls, model: Model, check: Check) -> "Screen":
        provisional = model.is_slow(check) and model.known(check) is None
        try:
            result = model.provisional(check) if provisional else model.result(check)
            if not result.n:
                return cls(model, check, result, False)
            figure = Figure(model.thinned if provisional else model.uv, check, result)
            panels = {
                "ecdf": figure.main(None if provisional else model.reference),
                "detail": figure.detail(),
                "draws": p_panel(result.p_draws, result._simulated),
            }
            return cls(model, check, result, provisional, _wire.headline(result, figure.plan.size), panels)
        except Exception as error:  # A user's own test can raise anything, and the page must say so.
            return cls(model, check, failure(check, error), False)

    def all_panels(self) -> dict[str, Panel]:
        known = {label: self.model.known(check) for label, check in self.check._relatives().items()}
        if not known or not self.result.n:
            return self.panels
        strip = strip_panel(known, self.check)
        return {**self.panels, "strip": strip}

    def view(self, sidebar: Sidebar | None, panels: dict[str, Panel]) -> dict[str, Any]:
        selection, found = selection_of(self.check), self.result.select or {}
        scans = [(scan.on, self.model.known(scan)) for scan in _scans(self.check)]
        draws = self.result.p_draws.size
        return {
            "title": self.check._title,
            "code": repr(self.check),
            "headline": self.headline,
            "error": None if self.result.n else self.result.reading,
            "provisional": f"{draws:,} of {self.model.uv.n_draws:,} draws" if self.provisional else None,
            "scans": [{"name": name, "p": scan and format_p(scan.p)} for name, scan in scans],
            "panels": {name: _wire.panel(panel) for name, panel in panels.items()},
            "marks": sidebar.marks(selection or found) if sidebar else [],
            "found": in_words(found) or None,
            "brushable": bool(sidebar and sidebar.names),
            "on": list(as_tuple(getattr(self.check, "on", None) or ())),
            "canAdd": "on" in self.check._TUPLES,
            "selected": [{"name": name, "text": in_words({name: one})} for name, one in selection.items()],
            "where": [
                {"name": name, "text": in_words({name: one})}
                for name, one in (where_of(self.check) or {}).items()
            ],
        }

"""What the page shows for the check on screen."""

import math
from dataclasses import dataclass, field
from typing import Any

from upc_widgets._format import format_p
from upc_widgets.checks._check import Check, definition_of
from upc_widgets.checks._dependence import Dependence
from upc_widgets.plots._figure import figure_and_main
from upc_widgets.plots._p_values import p_panel, strip_panel
from upc_widgets.plots._panel import Panel
from upc_widgets.results._result import Result, evidence_of
from upc_widgets.selection._selection import in_words
from upc_widgets.widgets.state._background import failure
from upc_widgets.widgets.state._choices import scans_of, selection_of, tested_covariates, where_of
from upc_widgets.widgets.state._covariates import BlockCovariates
from upc_widgets.widgets.state._model_results import ModelResults
from upc_widgets.widgets.view import _wire
from upc_widgets.widgets.view._cards import marks


@dataclass
class CheckView:
    """The parts that take work are made once, and `drawn` adds the companions' results as they arrive."""

    model: ModelResults
    check: Check
    result: Result
    provisional: bool
    headline: dict[str, Any] | None = None
    panels: dict[str, Panel] = field(default_factory=dict)

    @classmethod
    def of(cls, model: ModelResults, check: Check, *, provisional: bool) -> "CheckView":
        try:
            result = model.provisional(check) if provisional else model.result(check)
            if not result.n:
                return cls(model, check, result, False)
            figure, main = figure_and_main(result, model.thinned if provisional else model.fit)
            panels = {
                "ecdf": main,
                "detail": figure.detail(),
                "draws": p_panel(result.p_draws, evidence_of(result).null_p_draws),
            }
            return cls(model, check, result, provisional, _wire.headline(result, figure.plan.size), panels)
        except Exception as error:  # A user's own test can raise anything, and the page must say so.
            return cls(model, check, failure(check, error), False)

    def all_panels(self) -> dict[str, Panel]:
        known = {
            label: self.model.known(check) for label, check in definition_of(self.check).relatives().items()
        }
        if not known or not self.result.n:
            return self.panels
        strip = strip_panel({label: math.nan if r is None else r.p for label, r in known.items()}, self.check)
        return {**self.panels, "strip": strip}

    def drawn(self, covariates: BlockCovariates | None, panels: dict[str, Panel]) -> dict[str, Any]:
        selection, found = selection_of(self.check), self.result.select or {}
        scans = [(scan.on, self.model.known(scan)) for scan in scans_of(self.check)]
        draws = self.result.p_draws.size
        return {
            "title": definition_of(self.check).title,
            "code": repr(self.check),
            "headline": self.headline,
            "error": None if self.result.n else self.result.reading,
            "provisional": f"{draws:,} of {self.model.fit.n_draws:,} draws" if self.provisional else None,
            "scans": [{"name": name, "p": scan and format_p(scan.p)} for name, scan in scans],
            "panels": {name: _wire.panel(panel) for name, panel in panels.items()},
            "marks": marks(covariates, selection or found) if covariates else [],
            "found": in_words(found) or None,
            "brushable": bool(covariates and covariates.names),
            "on": list(tested_covariates(self.check)),
            "canAdd": isinstance(self.check, Dependence),
            "selected": [{"name": name, "text": in_words({name: one})} for name, one in selection.items()],
            "where": [
                {"name": name, "text": in_words({name: one})}
                for name, one in (where_of(self.check) or {}).items()
            ],
        }

"""What the page shows for the check on screen."""

from dataclasses import dataclass, replace
from typing import Any

from upc_widgets._format import format_p_cell
from upc_widgets.checks._check import Check, definition_of
from upc_widgets.checks._cycle import Cycle
from upc_widgets.checks._dependence import Dependence
from upc_widgets.checks._lag import Lag
from upc_widgets.plots._figure import Figure, figure_and_main
from upc_widgets.plots._lags import lags_panel
from upc_widgets.plots._p_values import p_panel
from upc_widgets.plots._panel import Panel
from upc_widgets.results._result import Result, evidence_of
from upc_widgets.selection._as_levels import column_named
from upc_widgets.selection._selection import in_words
from upc_widgets.widgets.state._background import failure
from upc_widgets.widgets.state._choices import (
    lags_around,
    scans_of,
    selection_of,
    tested_covariates,
    where_of,
)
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
    figure: Figure | None = None
    main: Panel | None = None

    @classmethod
    def of(cls, model: ModelResults, check: Check, *, provisional: bool) -> "CheckView":
        try:
            result = model.provisional(check) if provisional else model.result(check)
            if not result.n:
                return cls(model, check, result, False)
            figure, main = figure_and_main(result, model.thinned if provisional else model.fit)
            if selection_of(check):
                codes = model.group_codes[figure.plan.rows.block.name]
                along = tuple(codes.get(name, name) for name in figure.plan.view_of)
                figure.plan = replace(figure.plan, view_of=along)
            headline = _wire.headline(result, figure.plan) | {"reading": model.brief(result.reading)}
            return cls(model, check, result, provisional, headline, figure, main)
        except Exception as error:  # A user's own test can raise anything, and the page must say so.
            return cls(model, check, failure(check, error), False)

    def p_panel(self) -> Panel:
        return p_panel(self.result.p_draws, evidence_of(self.result).null_p_draws)

    def all_panels(self) -> dict[str, Panel]:
        """Those that are not in a tab."""
        if self.main is None:
            return {}
        if not isinstance(self.check, Lag):
            return {"ecdf": self.main}
        known = {one.lag: self.model.known(one) for one in lags_around(self.check)}
        known = {lag: result for lag, result in known.items() if result is None or result.n}
        return {"ecdf": self.main, "strip": lags_panel(known, self.check.lag)}

    def drawn(self, covariates: BlockCovariates | None, panels: dict[str, Panel]) -> dict[str, Any]:
        selection, found = selection_of(self.check), self.result.select or {}
        scans = [(scan.on, self.model.known(scan)) for scan in scans_of(self.model, self.check)]
        draws, where, short = self.result.p_draws.size, where_of(self.check), self.model.short
        tested = tested_covariates(self.check)

        def conditions(given: Any) -> list[dict[str, str]]:
            texts = {name: in_words({name: one}) for name, one in given.items()}
            return [{"name": name, "text": text, "label": short(text)} for name, text in texts.items()]

        return {
            "title": short(definition_of(self.check).title),
            "code": repr(self.check),
            "headline": self.headline,
            "error": None if self.result.n else self.result.reading,
            "provisional": f"{draws:,} of {self.model.fit.n_draws:,} draws" if self.provisional else None,
            "scans": [{"name": short(name), "p": scan and format_p_cell(scan.p)} for name, scan in scans],
            "panels": {name: _wire.panel(panel) for name, panel in panels.items()},
            "marks": marks(covariates, selection or found, where) if covariates else [],
            "found": short(in_words(found)) or None,
            "brushable": bool(covariates and covariates.names),
            "on": [column_named(covariates.block, name) if covariates else name for name in tested],
            "cycle": self.check.part if isinstance(self.check, Cycle) else None,
            "canAdd": isinstance(self.check, Dependence)
            and not (covariates and any(map(covariates.block.is_by_draw, tested))),
            "selected": conditions(selection),
            "where": conditions(where or {}),
        }

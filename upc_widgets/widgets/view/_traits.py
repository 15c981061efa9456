"""An explorer's state as the widget's synced traits. Each part is rebuilt only when it can differ."""

from collections.abc import Callable
from typing import Any, TypeVar

from upc_widgets._errors import InputError
from upc_widgets.checks._check import definition_of
from upc_widgets.plots._panel import Panel
from upc_widgets.results._display import worst_first
from upc_widgets.stats._adjust import ADJUSTMENTS
from upc_widgets.stats._combine import AVERAGED, COMBINATIONS
from upc_widgets.widgets.export._exporter import Exporter
from upc_widgets.widgets.state._choices import companions, where_of
from upc_widgets.widgets.state._state import ExplorerState
from upc_widgets.widgets.view import _advice, _wire
from upc_widgets.widgets.view._cards import cards
from upc_widgets.widgets.view._check_view import CheckView
from upc_widgets.widgets.view._controls import controls
from upc_widgets.widgets.view._tabs import Tabs

T = TypeVar("T")

FORMATS = ("cell", "script", "pytest")
COMBINE = (*COMBINATIONS, AVERAGED)


class TraitBuilder:
    def __init__(self, state: ExplorerState, exporter: Exporter) -> None:
        self.state, self.exporter = state, exporter
        self.format = "cell"
        self.tabs = Tabs(state)
        # Why the last request failed.
        self.message: str | None = None
        self._parts: dict[str, tuple[Any, Any]] = {}

    def _part(self, name: str, key: Any, build: Callable[[], T]) -> T:
        if name not in self._parts or self._parts[name][0] != key:
            self._parts[name] = key, build()
        value: T = self._parts[name][1]
        return value

    def check_view(self) -> CheckView:
        model, check = self.state.model, self.state.check
        provisional = model.is_provisional(check)
        return self._part(
            "check",
            (model, model.combine, check, repr(check), provisional),
            lambda: CheckView.of(model, check, provisional=provisional),
        )

    def traits(self, *, dragging: bool) -> dict[str, Any]:
        # Read first: a result that arrives while the rest is built must lead the page to ask again.
        causes = self.state.model.causes
        stage = causes.stage
        busy = not dragging and (bool(self.state.jobs()) or (causes.is_quick and not stage[1]))
        state, shown = self.state, self.check_view()
        model, check, covariates = state.model, state.check, state.covariates()
        arrived = sum(model.known(other) is not None for other in companions(model, check))

        def view() -> tuple[dict[str, Any], list[Panel]]:
            panels = shown.all_panels()
            return shown.drawn(covariates, panels), list(panels.values())

        key, tabs, waiting = self._parts["check"][0], self.tabs, len(model.waiting())
        drawn, panels = self._part("view", (key, arrived), view)
        tab, side, sent = self._part(
            "tab",
            (key, tabs.tab, tabs.picture, tabs.row, state.finding, dragging),
            lambda: tabs.drawn(shown, dragging=dragging),
        )
        spread = getattr(check, "aspect", None) == "spread"

        def context() -> dict[str, Any]:
            # The interval resamples the draws, which a drag has no time for.
            interval = _wire.interval(shown.result) if shown.result.n and not dragging else None
            return _advice.context(state, shown.result) | {"interval": interval}

        traits = {
            "_view": drawn,
            "_tab": tab,
            "_side": sent,
            "_specs": dict(map(_wire.specification, [*panels, *filter(None, [side])])),
            "_causes": self._part("causes", (model, stage), lambda: _advice.causes(model)),
            "_context": self._part(
                "context", (key, state.finding, check in model.visibility, waiting, dragging), context
            ),
            "_controls": self._part(
                "controls", (model, type(check) if dragging else check), lambda: controls(state)
            ),
            "_cards": self._part(
                "cards",
                (covariates, where_of(check), spread),
                lambda: cards(covariates, where_of(check), spread) if covariates else [],
            ),
            "_overview": self._part("overview", (model, model.combine, waiting), self._overview),
            "_status": self._status(busy) | {"searching": not dragging and not stage[1]},
        }
        return traits if dragging else traits | {"_pins": self._pins()}

    def _overview(self) -> dict[str, Any]:
        model = self.state.model
        rows = [
            _wire.row(r, model.short, model.doubts(r.check)) | {"provisional": model.known(r.check) is None}
            for r in worst_first(model.overview())
        ]
        return {
            "rows": rows,
            "total": len(model.defaults),
            "waiting": len(model.waiting()),
            "notes": model.notes,
        }

    def _status(self, busy: bool) -> dict[str, Any]:
        state = self.state
        return {
            "models": [model.name for model in state.models],
            "model": state.model.name,
            "combine": state.model.combine,
            "combinations": COMBINE,
            "alpha": state.model.alpha,
            "looks": state.looks,
            "canUndo": state.can_undo,
            "pinned": state.check in state.pins,
            "cautions": state.model.fit.cautions,
            "message": self.message,
            "busy": busy,
        }

    def _pins(self) -> dict[str, Any]:
        state, results = self.state, self.state.pin_results()
        rows = [
            {
                "title": state.model.short(definition_of(pin).title),
                "code": repr(pin),
                "cells": [
                    _wire.row(own[i], str, model.doubts(pin)) if own else None
                    for model, own in zip(state.models, results.values(), strict=True)
                ],
            }
            for i, pin in enumerate(state.pins)
        ]
        try:
            code = self.export(save=False)["code"]
        except InputError as error:
            code = f"# Cannot export: {' '.join(str(error).split())}\n"
        return {
            "rows": rows,
            "adjust": state.adjust,
            "adjustments": ADJUSTMENTS,
            "format": self.format,
            "code": code,
        }

    def export(self, *, save: bool) -> dict[str, str]:
        if self.format == "cell":
            return {"code": self.exporter.code("script", None)}
        path = self.exporter.unnamed_path()
        code = self.exporter.code(self.format, path, save=save)
        return {"code": code, "notice": f"It loads the u-values from {path}, now in the notebook's folder."}

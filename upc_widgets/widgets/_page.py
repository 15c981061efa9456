"""A session as the values of the widget's synced traits. Each part is rebuilt only when it can differ."""

from collections.abc import Callable
from typing import Any, TypeVar

from upc_widgets._errors import InputError
from upc_widgets.checks._display import worst_first
from upc_widgets.stats._adjust import ADJUSTMENTS
from upc_widgets.widgets import _controls, _wire
from upc_widgets.widgets._gestures import where_of
from upc_widgets.widgets._screen import Screen, companions
from upc_widgets.widgets._session import Session

T = TypeVar("T")

FORMATS = ("cell", "script", "pytest")


class Page:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.format = "cell"
        # Why the last request failed.
        self.message: str | None = None
        self._parts: dict[str, tuple[Any, Any]] = {}

    def _part(self, name: str, key: Any, build: Callable[[], T]) -> T:
        if name not in self._parts or self._parts[name][0] != key:
            self._parts[name] = key, build()
        value: T = self._parts[name][1]
        return value

    def screen(self) -> Screen:
        model, check = self.session.model, self.session.check
        waiting = model.is_slow(check) and model.known(check) is None
        return self._part("screen", (model, check, repr(check), waiting), lambda: Screen.of(model, check))

    def traits(self, *, dragging: bool) -> dict[str, Any]:
        session, screen = self.session, self.screen()
        model, check, sidebar = session.model, session.check, session.sidebar()
        arrived = sum(model.known(other) is not None for other in companions(check))

        def view() -> dict[str, Any]:
            panels = screen.all_panels()
            return {
                "_view": screen.view(sidebar, panels),
                "_specs": dict(map(_wire.specification, panels.values())),
            }

        def controls() -> list[dict[str, Any]]:
            return _controls.describe(
                check, sidebar.choices if sidebar else None, model.uv, sidebar.kinds if sidebar else []
            )

        traits = self._part("view", (id(screen), self._parts["screen"][0], arrived), view) | {
            "_controls": self._part("controls", (model, type(check) if dragging else check), controls),
            "_cards": self._part(
                "cards", (sidebar, where_of(check)), lambda: sidebar.cards(where_of(check)) if sidebar else []
            ),
            "_overview": self._part("overview", (model, len(model.waiting())), self._overview),
            "_status": self._status(dragging),
        }
        return traits if dragging else traits | {"_pins": self._pins()}

    def _overview(self) -> dict[str, Any]:
        model = self.session.model
        rows = [
            _wire.row(r) | {"provisional": model.known(r.check) is None}
            for r in worst_first(model.overview())
        ]
        return {
            "rows": rows,
            "total": len(model.defaults),
            "waiting": len(model.waiting()),
            "notes": model.notes,
        }

    def _status(self, dragging: bool) -> dict[str, Any]:
        session = self.session
        return {
            "models": [model.name for model in session.models],
            "model": session.model.name,
            "alpha": session.model.alpha,
            "looks": session.looks,
            "canUndo": session.can_undo,
            "pinned": session.check in session.pins,
            "message": self.message,
            "busy": not dragging and bool(session.jobs()),
        }

    def _pins(self) -> dict[str, Any]:
        session, results = self.session, self.session.pin_results()
        rows = [
            {
                "title": pin._title,
                "code": repr(pin),
                "cells": [_wire.row(own[i]) if own else None for own in results.values()],
            }
            for i, pin in enumerate(session.pins)
        ]
        try:
            code = self.export(save=False)["code"]
        except InputError as error:
            code = f"# Cannot export: {' '.join(str(error).split())}\n"
        return {
            "rows": rows,
            "adjust": session.adjust,
            "adjustments": ADJUSTMENTS,
            "format": self.format,
            "code": code,
        }

    def export(self, *, save: bool) -> dict[str, str]:
        if self.format == "cell":
            return {"code": self.session.code("script", None)}
        # One file serves every export of this model.
        path = self._part("path", self.session.model, self.session.free_path)
        code = self.session.code(self.format, path, save=save)
        return {"code": code, "notice": f"It loads the u-values from {path}, now in the notebook's folder."}

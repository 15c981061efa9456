"""The explorer's state, and how each request from the page changes it. It knows nothing of widgets."""

import itertools
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from upc_widgets._errors import InputError, quoted, require_choice
from upc_widgets.checks._check import Check
from upc_widgets.checks._display import worst_first
from upc_widgets.checks._result import Result
from upc_widgets.checks._run import Rules
from upc_widgets.uvalues._collection import UValues, require_uvalues
from upc_widgets.widgets import _controls, _gestures
from upc_widgets.widgets._background import Job
from upc_widgets.widgets._export import KINDS, Export, Names
from upc_widgets.widgets._model import Model, warm_up
from upc_widgets.widgets._screen import companions
from upc_widgets.widgets._sidebar import Sidebar

_MOST_UNDO = 200


class Session:
    def __init__(self, uv: Any, check: Check | None, alpha: float, reference: Any, name: str | None) -> None:
        self._given, self._reference, self._names = uv, reference, Names(name)
        self._keys, self.models = _read_models(uv, reference, alpha)
        warm_up()
        self.model = self.models[0]
        self.pins: list[Check] = []
        self.adjust = "holm"
        self._opened: set[Model] = set()
        self._seen: set[Check] = set()
        self._sidebar: Sidebar | None = None
        self.show_model(self.model)
        self.check = self.first = check or worst_first(self.model.overview())[0].check
        # The checks that were settled on, the current one last. Those passed in mid-drag are not among them.
        self._history: list[Check] = []

    @property
    def looks(self) -> int:
        return len(self._seen)

    @property
    def can_undo(self) -> bool:
        return len(self._history) > 1

    def show_model(self, model: Model) -> None:
        if model not in self._opened:
            model.open()
            self._opened.add(model)
            self._seen.update(model.defaults)
        self.model = model

    def settle(self, *, ran: bool) -> None:
        if ran:
            self._seen.add(self.check)
        if self._history[-1:] != [self.check]:
            self._history = [*self._history[-_MOST_UNDO:], self.check]

    def sidebar(self, block: str | None = None) -> Sidebar | None:
        block = self.check._blocks[0] if block is None else block
        if block not in self.model.uv:
            return None
        if self._sidebar is None or (self._sidebar.model, self._sidebar.block.name) != (self.model, block):
            self._sidebar = Sidebar(self.model, block)
        return self._sidebar

    def jobs(self) -> list[Job]:
        """What has yet to be computed on all draws, most urgent first."""
        jobs = [(self.model, check) for check in (self.check, *companions(self.check))]
        jobs += [(model, pin) for pin in self.pins for model in self.models]
        jobs += [(self.model, check) for check in self.model.waiting()]
        return [(model, check) for model, check in jobs if model.known(check) is None]

    def pin(self, check: Check) -> None:
        if not (result := self.model.result(check)).n:
            raise InputError(f"{check!r} cannot run, so it cannot be pinned: {result.reading}")
        if check not in self.pins:
            self.pins.append(check)
            self._seen.add(check)
            self._hold_pins()

    def unpin(self, check: Check) -> None:
        if check not in self.pins:
            raise InputError(f"{check!r} is not pinned. The pins are {self.pins}.")
        self.pins.remove(check)
        self._hold_pins()

    def _hold_pins(self) -> None:
        for model in self.models:
            model.hold(self.pins)

    def pin_results(self) -> dict[str, list[Result]]:
        """For each model, the pins adjusted together; none until all of them have run."""
        found = {}
        for model in self.models:
            results = [model.known(pin) for pin in self.pins]
            ready = [result for result in results if result is not None]
            found[model.name] = model.adjusted(ready, self.adjust) if all(results) else []
        return found

    def respond(self, request: dict[str, Any]) -> Check:
        """Carry out a request, and return the check to show next."""
        kind = request["type"]
        if kind in _gestures.ON_COVARIATES:
            return _gestures.ON_COVARIATES[kind](self.check, self._needed_sidebar(), request)
        handler: Callable[[dict[str, Any]], Check | None] = getattr(self, f"_on_{kind}")
        return handler(request) or self.check

    def _needed_sidebar(self, block: str | None = None) -> Sidebar:
        sidebar = self.sidebar(block)
        if sidebar is None:
            raise InputError(
                f"this model has no block {quoted(self.check._blocks[0])}. Choose another block."
            )
        return sidebar

    def _on_set(self, request: dict[str, Any]) -> Check:
        field, slot, value = request["field"], request["slot"], request["value"]
        if field == "kind":
            started = self._needed_sidebar().choices.start(_controls.KINDS[value], self.check)
            if started is None:
                raise InputError(
                    f"{value} cannot run on block {quoted(self.check._blocks[0])}. Choose another."
                )
            return started
        if field in ("block", "a") and len(self.check._blocks) == 1 and slot == 0:
            return self._needed_sidebar(value).choices.carry(self.check)
        check = _controls.changed(self.check, field, slot, value)
        return self._needed_sidebar().choices.rejoined(check) if field == "b" else check

    def _on_release(self, request: dict[str, Any]) -> Check:
        return _gestures.release(self.check, request["name"])

    def _named(self, request: dict[str, Any]) -> Check | None:
        """Rows are named by their code, since they can move while a click is on its way."""
        return next(
            (check for check in [*self.pins, *self.model.defaults] if repr(check) == request["code"]), None
        )

    def _on_load(self, request: dict[str, Any]) -> Check | None:
        return self._named(request)

    def _on_pin(self, request: dict[str, Any]) -> None:
        self.pin(self.check)

    def _on_unpin(self, request: dict[str, Any]) -> None:
        if (check := self._named(request)) is not None and check in self.pins:
            self.unpin(check)

    def _on_undo(self, request: dict[str, Any]) -> Check:
        if self.can_undo:
            self._history.pop()
        return self._history[-1]

    def _on_reset(self, request: dict[str, Any]) -> Check:
        return self.first

    def _export(self) -> Export:
        return Export(self.pins or [self.check], self.models, self.model, self.adjust, self.looks)

    def code(self, kind: str, path: str | os.PathLike[str] | None, *, save: bool = True) -> str:
        require_choice("kind of code", kind, KINDS)
        export = self._export()
        if path is not None:
            paths = export.paths(path)
            code = export.standalone(kind, paths)
            for model, own in zip(self.models, paths, strict=True):
                if save and (kind == "script" or model is self.model):
                    model.uv.save(own)
            return code
        if kind == "pytest":
            raise InputError(
                'a test runs outside the notebook, so it needs the u-values. Add path="fit.upc".'
            )
        sources, references = [], []
        for key, model in zip(self._keys, self.models, strict=True):
            found = None if self._names.given else self._names.of_member(model.uv, self._given, key)
            sources.append(found or (self._names.given or "uv") + ("" if key is None else f"[{key!r}]"))
            references.append(
                model.reference and self._names.of_member(model.reference, self._reference, key)
            )
        return export.for_notebook(sources, [name or None for name in references])

    def free_path(self) -> Path:
        """A place in the working folder for the u-values of exported code, which overwrites nothing."""
        paths = (Path(f"u-values{number}.upc") for number in itertools.count(1))
        return next(path for path in paths if not any(own.exists() for own in self._export().paths(path)))


def _read_models(uv: Any, reference: Any, alpha: float) -> tuple[list[Any], list[Model]]:
    """Each model, and its key in the dict that was given, or None if there was no dict."""
    several = isinstance(uv, Mapping) and not isinstance(uv, UValues)
    models, references = (uv, reference or {}) if several else ({None: uv}, {None: reference})
    if not models or len({str(key) for key in models}) < len(models):
        raise InputError("give UValues, or a dict of them with a different name for each model.")
    if not isinstance(references, Mapping) or set(references) - set(models):
        raise InputError(f"with several models, reference must be a dict with their keys: {list(models)}.")
    rules = {key: Rules(alpha, reference=references.get(key)) for key in models}
    return list(models), [
        Model(str(key) if several else "model", require_uvalues(one), rules[key].reference, float(alpha))
        for key, one in models.items()
    ]

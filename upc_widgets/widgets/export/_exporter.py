"""Exporting an explorer's pins: which variables or files the code takes its u-values from."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from upc_widgets._errors import InputError, require_choice
from upc_widgets.widgets.export._code import KINDS, Export
from upc_widgets.widgets.export._files import Files
from upc_widgets.widgets.export._names import Names
from upc_widgets.widgets.state._state import ExplorerState


class Exporter:
    """`given` and `reference` are as `explore` received them, so that their variables can be found."""

    def __init__(self, state: ExplorerState, given: Any, reference: Any, names: Names) -> None:
        self._state, self._given, self._reference, self._names = state, given, reference, names
        self._files = Files()
        self._uvalues = [given if key is None else given[key] for key in state.keys]

    def _export(self) -> Export:
        state = self._state
        return Export(state.pins or [state.check], state.models, state.model, state.adjust, state.looks)

    def code(self, kind: str, path: str | os.PathLike[str] | None, *, save: bool = True) -> str:
        require_choice("kind of code", kind, KINDS)
        export = self._export()
        if path is not None:
            paths = self._files.paths(path, self._state.models, self._state.model)
            code = export.standalone(kind, paths)
            for model, own in zip(self._state.models, paths, strict=True):
                if save and (kind == "script" or model is self._state.model):
                    self._files.save(model, own)
            return code
        if kind == "pytest":
            raise InputError(
                'a test runs outside the notebook, so it needs the u-values. Add path="fit.upc".'
            )
        sources, references, guesses = [], [], {}
        for key, uv, model in zip(self._state.keys, self._uvalues, self._state.models, strict=True):
            found = None if self._names.given else self._names.of_member(uv, self._given, key)
            sources.append(found or (self._names.given or "uv") + ("" if key is None else f"[{key!r}]"))
            if not (found or self._names.given):
                guesses[sources[-1]] = uv
            references.append(
                model.reference and self._names.of_member(model.reference, self._reference, key)
            )
        return replace(export, guesses=guesses).for_notebook(
            sources, [name or None for name in references], self._names
        )

    def unnamed_path(self) -> Path:
        return self._files.unnamed(self._state.model)

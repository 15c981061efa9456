"""Where exported code's u-values are saved. Only a file that the user named is ever overwritten."""

import itertools
import os
import secrets
from collections.abc import Sequence
from pathlib import Path

from upc_widgets.uvalues._collection import as_uvalues
from upc_widgets.widgets.state._model_results import ModelResults


class Files:
    def __init__(self) -> None:
        # Random, so that no other explorer's code, in this kernel or another, can name the same file.
        self._unnamed: dict[ModelResults, Path] = {}
        # What was last written to each file, and the state that it was left in.
        self._written: dict[Path, tuple[ModelResults, int, int]] = {}

    def unnamed(self, model: ModelResults) -> Path:
        """A place in the working folder, which serves every export of this model."""
        while model not in self._unnamed or not self._is_free(self._unnamed[model].resolve(), model):
            self._unnamed[model] = Path(f"u-values-{secrets.token_hex(3)}.upc")
        return self._unnamed[model]

    def paths(
        self, named: str | os.PathLike[str], models: Sequence[ModelResults], shown: ModelResults
    ) -> list[Path]:
        """The named path for the model on screen, and free ones beside it for the others.

        They are absolute, so that the code runs from any folder.
        """
        first = Path(named).resolve()
        paths: list[Path] = []
        for place, model in enumerate(models, 1):
            beside = (first.with_stem(f"{first.stem}-{number}") for number in itertools.count(place))
            free = (path for path in beside if path not in paths and self._is_free(path, model))
            paths.append(first if model is shown else next(free))
        return paths

    def save(self, model: ModelResults, path: Path) -> None:
        as_uvalues(model.fit).save(path)
        self._written[path] = _stamp(path, model)

    def _is_free(self, path: Path, model: ModelResults) -> bool:
        return not os.path.lexists(path) or (
            path.is_file() and self._written.get(path) == _stamp(path, model)
        )


def _stamp(path: Path, model: ModelResults) -> tuple[ModelResults, int, int]:
    return model, path.stat().st_mtime_ns, path.stat().st_size

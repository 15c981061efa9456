"""Finding the variables that exported code can use."""

import ast
import sys
from collections.abc import Iterator, Mapping
from types import FrameType
from typing import Any

from upc_widgets._errors import InputError


class Names:
    """Finds the variables that hold objects, in the module or notebook that made the explorer."""

    def __init__(self, given: str | None) -> None:
        try:
            if given is not None and (not given.strip().isprintable() or not ast.parse(given, mode="eval")):
                raise SyntaxError
        except (SyntaxError, AttributeError):
            raise InputError(
                f'name must be the variable that holds the u-values, as "uv", not {given!r}.'
            ) from None
        self.given = given
        frame: FrameType | None = sys._getframe()
        while frame is not None and str(frame.f_globals.get("__name__")).startswith("upc_widgets."):
            frame = frame.f_back
        self._globals: dict[str, Any] = {} if frame is None else frame.f_globals

    def _spaces(self) -> Iterator[Mapping[str, Any]]:
        yield self._globals
        shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
        if shell is not None:
            yield shell.user_ns

    def find(self, target: object) -> str | None:
        for space in self._spaces():
            for name, value in list(space.items()):
                # IPython keeps old outputs under names that begin with an underscore.
                if value is target and name.isidentifier() and not name.startswith("_"):
                    return name
        return None

    def lookup(self, name: str, default: object = None) -> object:
        return next((space[name] for space in self._spaces() if name in space), default)

    def of_member(self, target: object, whole: object, key: str | None) -> str | None:
        """An expression for `target`, which is `whole` itself or its entry `key`."""
        holder = self.find(whole)
        return self.find(target) if key is None or holder is None else f"{holder}[{key!r}]"

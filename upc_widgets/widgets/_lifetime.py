"""Letting go of explorers, and so of their u-values, once nothing shows or names them.

Jupyter keeps every widget, and every cell's result, until the kernel ends. Here an explorer is kept only
while a cell's output shows it, or a variable holds it.
"""

import weakref
from typing import Any

from IPython import get_ipython
from ipywidgets.widgets import widget as registry


def hold_weakly(widget: Any) -> None:
    """Replace the references that ipywidgets keeps. A widget closes itself when it is collected."""
    handler = weakref.WeakMethod(widget._handle_msg)  # noqa: SLF001
    widget.comm.on_msg(lambda message: (handle := handler()) and handle(message))
    getattr(registry, "_instances", {})[widget.model_id] = weakref.proxy(widget)


class _Outputs:
    """The widgets in each cell's output. A cell is known by its id or, if it has none, by its code."""

    def __init__(self, shell: Any) -> None:
        self._shell = shell
        self._shown: dict[str | None, list[Any]] = {}
        request = shell.get_parent() if hasattr(shell, "get_parent") else {}
        self._cell = request.get("metadata", {}).get("cellId") or request.get("content", {}).get("code")
        shell.events.register("pre_run_cell", self._start)

    def add(self, widget: Any) -> None:
        self._shown.setdefault(self._cell, []).append(widget)

    def _start(self, info: Any) -> None:
        self._cell = getattr(info, "cell_id", None) or info.raw_cell
        cleared = {id(widget) for widget in self._shown.pop(self._cell, [])}
        names, hook = self._shell.user_ns, self._shell.displayhook
        results = names.get("_oh", {})
        for number in [number for number, value in results.items() if id(value) in cleared]:
            del results[number]
            for space in (names, self._shell.user_ns_hidden):
                space.pop(f"_{number}", None)
        for name in ("_", "__", "___"):
            for space in (names, self._shell.user_ns_hidden, vars(hook)):
                if id(space.get(name)) in cleared:
                    space[name] = ""


_OUTPUTS: dict[Any, _Outputs] = {}


def keep_while_shown(widget: Any) -> None:
    if (shell := get_ipython()) is not None:
        if shell not in _OUTPUTS:
            _OUTPUTS[shell] = _Outputs(shell)
        _OUTPUTS[shell].add(widget)

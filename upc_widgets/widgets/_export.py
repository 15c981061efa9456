"""The explorer's checks as Python. Users' text enters the code only through `repr`."""

import ast
import inspect
import keyword
import os
import sys
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from types import FrameType
from typing import Any

from upc_widgets._errors import InputError
from upc_widgets.checks._check import Check, function_name
from upc_widgets.widgets._model import Model

KINDS = ("script", "pytest")

_TEST = """

def test_no_misfit():
    failed = [r for r in report.results if r.verdict in ("misfit", "not run")]
    assert not failed, str(report)
"""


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

    def of_member(self, target: object, whole: object, key: str | None) -> str | None:
        """An expression for `target`, which is `whole` itself or its entry `key`."""
        holder = self.find(whole)
        return self.find(target) if key is None or holder is None else f"{holder}[{key!r}]"


@dataclass(frozen=True)
class Export:
    checks: Sequence[Check]
    models: Sequence[Model]
    shown: Model
    adjust: str
    looks: int

    def paths(self, path: str | os.PathLike[str]) -> list[Path]:
        """Where each model's u-values go. Absolute, so that the code runs from any folder."""
        first = Path(path).resolve()
        others = (first.with_stem(f"{first.stem}-{i}") for i in range(1, len(self.models) + 1))
        return [
            first if model is self.shown else other for model, other in zip(self.models, others, strict=True)
        ]

    def for_notebook(self, sources: Sequence[str], references: Sequence[str | None]) -> str:
        return self._code(sources, references, standalone=False) + "report\n"

    def standalone(self, kind: str, paths: Sequence[Path]) -> str:
        loads = [f"upc.load({str(path)!r})" for path in paths]
        if kind == "script":
            return self._code(loads, [None] * len(loads), standalone=True) + "print(report)\n"
        only = replace(self, models=[self.shown])
        return only._code([loads[self.models.index(self.shown)]], [None], standalone=True) + _TEST

    def _code(self, sources: Sequence[str], references: Sequence[str | None], *, standalone: bool) -> str:
        functions = list(
            dict.fromkeys(test for check in self.checks if callable(test := getattr(check, "test", None)))
        )
        definitions = [_definition(function, standalone) for function in functions]
        lines = ["import upc_widgets as upc", *filter(None, definitions), ""]
        lines += [
            f"# Chosen after {self.looks} looks, which the adjustment ignores.",
            "checks = [",
            *(f"    upc.{check!r}," for check in self.checks),
            "]",
        ]
        calls = []
        for model, source, reference in zip(self.models, sources, references, strict=True):
            options = [f"adjust={self.adjust!r}"] * (self.adjust != "holm")
            options += [f"alpha={model.alpha!r}"] * (model.alpha != 0.05)
            options += [f"reference={reference}"] * (reference is not None)
            calls.append(f"upc.report({', '.join([source, 'checks', *options])})")
        if any(model.reference and not name for model, name in zip(self.models, references, strict=True)):
            lines.append("# To calibrate, pass the null reference as reference=.")
        if len(calls) == 1:
            lines.append(f"report = {calls[0]}")
        else:
            entries = (f"    {model.name!r}: {call}," for model, call in zip(self.models, calls, strict=True))
            lines += ["reports = {", *entries, "}", f"report = reports[{self.shown.name!r}]"]
        return "\n".join(lines) + "\n"


def _definition(function: Callable[..., Any], standalone: bool) -> str | None:
    """Code that provides a function given as a test, or None if the notebook already has it."""
    name, module = function_name(function), getattr(function, "__module__", None) or "__main__"
    if not name.isidentifier() or keyword.iskeyword(name):
        raise InputError(f"the test {name} has no name to export. Define it with def.")
    if module != "__main__" and getattr(sys.modules.get(module), name, None) is function:
        return f"from {module} import {name}"
    if not standalone:
        return None
    try:
        source = textwrap.dedent(inspect.getsource(function))
        used = inspect.getclosurevars(function)
    except (OSError, TypeError) as error:
        raise InputError(f"the source of the test {name} cannot be found. Define it in a module.") from error
    needed = {**used.globals, **used.nonlocals}
    if others := [key for key, value in needed.items() if not inspect.ismodule(value)]:
        raise InputError(f"the test {name} uses {', '.join(others)} from around it. Define it in a module.")
    return "".join(f"import {value.__name__} as {key}\n" for key, value in needed.items()) + f"\n\n{source}"

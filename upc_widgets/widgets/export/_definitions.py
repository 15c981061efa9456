"""Code that provides users' own tests and checks, and whatever those use."""

import ast
import builtins
import inspect
import itertools
import keyword
import re
import symtable
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from upc_widgets._errors import InputError
from upc_widgets._format import as_code, function_name
from upc_widgets._source import names_around, source_of
from upc_widgets.widgets.export._names import Names

_UNBOUND = object()


class Definitions:
    """`notebook` holds the names that the code can rely on, or is None if it runs in a new process."""

    def __init__(self, notebook: Names | None) -> None:
        self._notebook = notebook
        self._bound: dict[str, object] = dict.fromkeys(("checks", "report", "reports"), object())
        self._bound["upc"] = sys.modules["upc_widgets"]
        self._imports: list[str] = []
        self._statements: list[str] = []

    def lines(self) -> list[str]:
        return [*dict.fromkeys(self._imports), *(f"\n\n{text.rstrip()}\n" for text in self._statements)]

    def name_of(self, definition: Any) -> str:
        """An expression for this very function or class, even if its name has since been given to another."""
        name = function_name(definition)
        if getattr(sys.modules["upc_widgets"], name, None) is definition:
            return f"upc.{name}"
        if not name.isidentifier() or keyword.iskeyword(name):
            raise InputError(f"the test {name} has no name to export. Define it with def.")
        if known := next((key for key, value in self._bound.items() if value is definition), None):
            return known
        module = self._home(definition)
        if module is None and self._holder(name) is definition:
            return name
        names = itertools.chain([name], (f"{name}_{number}" for number in itertools.count(1)))
        free = next(one for one in names if self._holder(one) is _UNBOUND or self._holder(one) is definition)
        self._bound[free] = definition
        if module is None:
            self._write_out(definition, free)
        else:
            self._import(module, f"from {module} import {name}" + f" as {free}" * (free != name))
        return free

    def _holder(self, name: str) -> object:
        if name in self._bound or self._notebook is None:
            return self._bound.get(name, _UNBOUND)
        return self._notebook.lookup(name, _UNBOUND)

    def _home(self, definition: Any) -> str | None:
        """The module that it can be imported from."""
        name = function_name(definition)
        parts = str(getattr(definition, "__module__", None) or "__main__").split(".")
        # The shortest path is the public one, as scipy.stats is for scipy.stats._morestats.
        for module in (".".join(parts[:depth]) for depth in range(1, len(parts) + 1)):
            if module != "__main__" and vars(sys.modules.get(module, builtins)).get(name) is definition:
                return module if self._notebook is not None or _search_path(module) is not None else None
        return None

    def _import(self, module: str, statement: str) -> None:
        for folder in (self._notebook is None and _search_path(module)) or ():
            self._imports += ["import sys", f"sys.path.insert(0, {folder!r})"]
        self._imports.append(statement)

    def _write_out(self, definition: Any, free: str) -> None:
        name, source = function_name(definition), source_of(definition)
        if source is None:
            raise InputError(f"the source of {name} cannot be found. Define it in a cell, or in a module.")
        around = names_around(definition)
        for used in dict.fromkeys(_outer_names(source)):
            if used in around:
                self._provide(used, around[used], name)
            elif not hasattr(builtins, used) and not used.startswith("__"):
                raise InputError(f"{name} uses {used}, which is no longer defined. Define it in a module.")
        self._statements.append(re.sub(rf"(?m)^(def|class) {name}\b", rf"\1 {free}", source, count=1))

    def _provide(self, name: str, value: Any, user: str) -> None:
        if self._holder(name) is value:
            return
        refusal = InputError(
            f"{user} uses {name} from around it, which cannot be exported. Define it in a module."
        )
        if self._holder(name) is not _UNBOUND:
            raise refusal
        if inspect.ismodule(value):
            self._import(
                value.__name__, f"import {value.__name__}" + f" as {name}" * (name != value.__name__)
            )
        elif inspect.isfunction(value) or inspect.isclass(value) or self._home(value):
            if (found := self.name_of(value)) != name:
                self._statements.append(f"{name} = {found}")
        elif module := _module_holding(name, value):
            self._import(module, f"from {module} import {name}")
        elif is_literal(value):
            self._statements.append(f"{name} = {as_code(value)}")
        else:
            raise refusal
        self._bound[name] = value


def is_literal(value: Any) -> bool:
    """Whether its `as_code` needs no names to be read back."""
    if type(value) is tuple:
        return all(map(is_literal, value))
    try:
        return type(value) is float or bool(ast.literal_eval(repr(value)) == value)
    except (ValueError, SyntaxError, TypeError):
        return False


def _module_holding(name: str, value: Any) -> str | None:
    """Where a library's object, such as scipy.stats.norm, can be imported from."""
    parts = type(value).__module__.split(".")
    modules = (".".join(parts[:depth]) for depth in range(1, len(parts) + 1))
    holds = (m for m in modules if m in sys.modules and vars(sys.modules[m]).get(name, _UNBOUND) is value)
    return next((module for module in holds if module != "__main__"), None)


def _outer_names(source: str) -> Iterator[str]:
    """The names that a definition takes from outside, those in comprehensions and annotations too."""
    top = symtable.symtable(source, "<export>", "exec")
    yield from (s.get_name() for s in top.get_symbols() if s.is_referenced() and not s.is_assigned())
    tables = top.get_children()
    for table in tables:
        yield from (s.get_name() for s in table.get_symbols() if s.is_global() and s.is_referenced())
        tables += table.get_children()


def _search_path(module: str) -> list[str] | None:
    """The folders that a new process must search to import a module, or None if none would do."""
    top, file = module.partition(".")[0], getattr(sys.modules[module], "__file__", None)
    if top in sys.stdlib_module_names or top == "upc_widgets":
        return []
    if file is None:
        return None
    path = Path(file).resolve()
    path = path.parent if path.stem == "__init__" else path.with_name(path.name.partition(".")[0])
    depth = module.count(".") + 1
    if list(path.parts[-depth:]) != module.split("."):
        return None
    folder = path.parents[depth - 1]
    if folder.name in ("site-packages", "dist-packages"):
        return []
    # A folder with no __init__.py loses to any installed package of its name.
    return [str(folder)] if depth == 1 or (folder / top / "__init__.py").exists() else None

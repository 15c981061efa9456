"""The explorer's checks as Python. Users' text enters the code only through `repr`."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from upc_widgets._errors import InputError
from upc_widgets.checks._check import Check, code_of, given_fields
from upc_widgets.selection._selection import Selection
from upc_widgets.uvalues._collection import UValues
from upc_widgets.widgets.export._definitions import Definitions, is_literal
from upc_widgets.widgets.export._names import Names
from upc_widgets.widgets.state._model_results import ModelResults

KINDS = ("script", "pytest")

_GUARD = """# No variable held the explorer's u-values, so make sure that these are the same.
try:
    assert [sum(zlib.crc32(b.z[-1].tobytes()) for b in one.values()) for one in [{sources}]] == {sums}
except Exception:
    raise NameError(
        "The explorer's u-values are in no variable. Assign them to uv, as in uv = fit(), or export "
        "with to_code(path=...)."
    ) from None
"""

_TEST = """

def test_no_misfit():
    failed = [r for r in report.results if r.verdict in ("misfit", "not run")]
    assert not failed and not report.cautions, str(report)
"""


@dataclass(frozen=True)
class Export:
    checks: Sequence[Check]
    models: Sequence[ModelResults]
    shown: ModelResults
    adjust: str
    looks: int
    # The expressions that are only hoped to give these u-values, since no variable was found to hold them.
    guesses: Mapping[str, UValues] = field(default_factory=dict)

    def for_notebook(self, sources: Sequence[str], references: Sequence[str | None], names: Names) -> str:
        return self.code(sources, references, names) + "report\n"

    def standalone(self, kind: str, paths: Sequence[Path]) -> str:
        loads = [f"upc.load({str(path)!r})" for path in paths]
        if kind == "script":
            return self.code(loads, [None] * len(loads), None) + "print(report)\n"
        only = replace(self, models=[self.shown])
        return only.code([loads[self.models.index(self.shown)]], [None], None) + _TEST

    def code(self, sources: Sequence[str], references: Sequence[str | None], notebook: Names | None) -> str:
        definitions = Definitions(notebook)
        entries = [f"    {_check_code(check, definitions)}," for check in self.checks]
        lines = ["import upc_widgets as upc", *definitions.lines(), ""]
        if self.guesses:
            lines = ["import zlib", "", *lines, _guard(self.guesses)]
        lines += [
            f"# Chosen after {self.looks} looks, which the adjustment ignores.",
            "checks = [",
            *entries,
            "]",
        ]
        calls = []
        for model, source, reference in zip(self.models, sources, references, strict=True):
            options = [f"adjust={self.adjust!r}"] * (self.adjust != "holm")
            options += [f"alpha={model.alpha!r}"] * (model.alpha != 0.05)
            options += [f"combine={model.combine!r}"] * (model.combine != "cauchy")
            options += [f"reference={reference}"] * (reference is not None)
            calls.append(f"upc.report({', '.join([source, 'checks', *options])})")
        if any(model.reference and not name for model, name in zip(self.models, references, strict=True)):
            lines.append("# To calibrate, pass the null reference as reference=.")
        if len(calls) == 1:
            lines.append(f"report = {calls[0]}")
        else:
            reports = (f"    {model.name!r}: {call}," for model, call in zip(self.models, calls, strict=True))
            lines += ["reports = {", *reports, "}", f"report = reports[{self.shown.name!r}]"]
        return "\n".join(lines) + "\n"


def _guard(guesses: Mapping[str, UValues]) -> str:
    sums = [sum(zlib.crc32(block.z[-1].tobytes()) for block in uv.values()) for uv in guesses.values()]
    return _GUARD.format(sources=", ".join(guesses), sums=sums)


def _check_code(check: Check, definitions: Definitions) -> str:
    for name, value in given_fields(check).items():
        if not (callable(value) or isinstance(value, Selection) or is_literal(value)):
            raise InputError(
                f"{type(check).__name__}'s {name} cannot be written as code. Give it a number, text or a "
                "tuple of those."
            )
    return code_of(check, definitions.name_of)

"""A program's text, with its `#include` lines filled in, and its errors of syntax."""

import bisect
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import lark

from upc_widgets._errors import InputError, quoted
from upc_widgets.adapters.programs import _limits
from upc_widgets.adapters.programs._syntax import Node, too_deep
from upc_widgets.files._paths import existing
from upc_widgets.files._text import read_text

# Comments and strings come first, so that an `#include` inside one is left alone.
_INCLUDE = re.compile(
    r"""//[^\n]*|/\*.*?(?:\*/|\Z)|"[^"\n]*"|"""
    r"""\#include[ \t]*(?P<name>"[^"\n]*"|<[^>\n]*>|'[^'\n]*'|\S*)|\#[^\n]*""",
    re.DOTALL,
)
_WORDS = {"NAME": "a name", "NUMBER": "a number", "$END": "the end"}
_MOST_EXPECTED = 4


@dataclass
class Source:
    title: str | None
    text: str = ""
    # Where each stretch of the text starts, with the included file that it is from and its first line there.
    starts: list[int] = field(default_factory=list)
    origins: list[tuple[str | None, int]] = field(default_factory=list)
    _lines: int = 1

    def add(self, text: str, file: str | None, line: int) -> None:
        self.starts.append(self._lines)
        self.origins.append((file, line))
        self.text += text
        self._lines += text.count("\n")
        if len(self.text) > _limits.MOST_BYTES:
            raise InputError(
                f"the program is longer than the limit of {_limits.MOST_BYTES:,} characters. Keep the data "
                "in a file of their own."
            )

    def place(self, line: int) -> str:
        stretch = max(bisect.bisect_right(self.starts, line) - 1, 0)
        file, first = self.origins[stretch]
        return f"line {first + line - self.starts[stretch]}" + (f" of {quoted(file)}" if file else "")

    def error(self, place: str, reason: object) -> InputError:
        return InputError(f"{self.title or 'the program'}, {place}: {reason}")


def _included(name: str, folder: Path | None, chain: tuple[Path, ...]) -> Path | str:
    """The file to include, or why there is none."""
    if folder is None:
        return "#include reads from the program's folder, so pass the program as a path and not as text."
    try:
        # Links are followed first, since one may lead out of the folder.
        path = (folder / name.replace("\\", "/")).resolve()
        if not path.is_relative_to(folder):
            return (
                f"#include reads only from the program's folder, and {quoted(name)} is outside. Copy it in."
            )
        if not path.is_file():
            return f"there is no file {quoted(name)} in the program's folder to include."
    except (OSError, ValueError, RuntimeError):
        return f"{name!r:.80} is not the name of a file that can be included."
    return f"{quoted(name)} includes itself. Remove that line." if path in chain else path


def _expand(
    source: Source, text: str, file: str | None, folder: Path | None, chain: tuple[Path, ...]
) -> None:
    done, line = 0, 1
    for match in _INCLUDE.finditer(text):
        if match["name"] is None:
            continue
        before = text[done : match.start()]
        source.add(before + "\n", file, line)
        done, line = match.end(), line + before.count("\n")
        name = match["name"].strip("\"'<>")
        found = _included(name, folder, chain)
        if len(source.starts) > 2 * _limits.MOST_INCLUDES:
            found = f"there are more than the limit of {_limits.MOST_INCLUDES} includes."
        if isinstance(found, str):
            raise source.error(f"line {line}" + (f" of {quoted(file)}" if file else ""), found)
        _expand(source, read_text(found, _limits.MOST_BYTES) + "\n", name, folder, (*chain, found))
    source.add(text[done:], file, line)


def load(program: Any, *, includes: bool) -> Source:
    """From a path, or from the text itself, which has a brace or more than one line."""
    if not isinstance(program, str | os.PathLike):
        raise InputError(
            f"program must be the path of a program, or its text, not {type(program).__name__}. Pass it "
            "first."
        )
    path = None
    if isinstance(program, str) and re.search(r"[{\n]", program) and not os.path.isfile(program):  # noqa: PTH113
        text = program.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    else:
        path = existing(program)
        text = read_text(path, _limits.MOST_BYTES)
    if not text.strip():
        raise InputError(
            f"{path.name if path else 'the program'} is empty. Pass the program that was fitted."
        )
    source = Source(path.name if path else None)
    if includes:
        _expand(source, text, None, path and path.parent.resolve(), (path.resolve(),) if path else ())
    else:
        source.add(text, None, 1)
    return source


def _expected(parser: lark.Lark, error: lark.UnexpectedInput) -> str:
    names = getattr(error, "accepts", None) or getattr(error, "allowed", None) or ()
    patterns = {terminal.name: terminal.pattern for terminal in parser.terminals}
    words: set[str | None] = {
        quoted(patterns[n].value) if n in patterns and patterns[n].type == "str" else _WORDS.get(n)
        for n in names
    }
    known = sorted(word for word in words if word)
    if len(known) > _MOST_EXPECTED:
        known = [word for word in known if word in ('";"', '")"', '"]"', '"}"', "a number")]
    return f" Expected {' or '.join(known)}." if known else ""


def parsed(source: Source, text: str, parser: lark.Lark, builder: Callable[[], Any]) -> Any:
    """The tree that the builder makes of the text, which has the lines and columns of the source."""
    try:
        tree = parser.parse(text)
    except lark.UnexpectedInput as error:
        token = getattr(error, "token", None)
        line, column = error.line, error.column
        if token is not None and token.type == "$END":
            what, text = "the program ends too soon", text.rstrip()
            line, column = text.count("\n") + 1, len(text) - text.rfind("\n")
        else:
            what = f"{str(token or getattr(error, 'char', ''))!r:.40} does not belong here"
        place = f"{source.place(line)}, column {column}"
        raise source.error(place, f"syntax error: {what}.{_expected(parser, error)}") from None
    try:
        built: Node = builder().transform(tree)
    except lark.exceptions.VisitError as error:
        raise error.orig_exc from None
    if deepest := too_deep(built, _limits.MOST_NESTING):
        raise source.error(
            deepest, f"this is nested deeper than the limit of {_limits.MOST_NESTING}. Split it into steps."
        )
    return built

"""Run the manual's examples, and write what they print and draw back into its pages.

    python -m scripts.manual [page ...]

An `output` block straight after a `python` block holds what that code prints. If the code ends in a chart,
the picture that follows is of that chart.
"""

import ast
import contextlib
import io
import re
import sys
import tempfile
import types
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import altair as alt

from scripts.gallery import save

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(
    r"^```python\n(?P<code>.*?)^```\n"
    r"(?:\n```output\n(?P<output>.*?)^```\n)?"
    r"(?:\n!\[[^\]]*\]\(pictures/(?P<picture>[\w-]+)\.png\))?",
    re.DOTALL | re.MULTILINE,
)


@dataclass(frozen=True)
class Example:
    source: re.Match[str]
    printed: str
    value: Any  # Of its last line, which a notebook would show.
    names: dict[str, Any]  # The page's variables, just after it ran.


def _execute(code: str, page: Path, names: dict[str, Any]) -> Any:
    tree = ast.parse(code, page.name)
    last = tree.body.pop().value if isinstance(tree.body[-1], ast.Expr) else ast.parse("0", mode="eval").body
    exec(compile(tree, page.name, "exec"), names)
    return eval(compile(ast.Expression(last), page.name, "eval"), names)


@contextlib.contextmanager
def _as_module(module: types.ModuleType) -> Iterator[None]:
    """Dataclasses and pickles look up the module that defined them."""
    sys.modules[module.__name__] = module
    try:
        yield
    finally:
        del sys.modules[module.__name__]


def run_page(page: Path) -> list[Example]:
    """Run a page's code from top to bottom, in a folder of its own."""
    examples, module = [], types.ModuleType("page")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), _as_module(module):
        for source in EXAMPLE.finditer(page.read_text()):
            with contextlib.redirect_stdout(io.StringIO()) as stream:
                value = _execute(source["code"], page, vars(module))
            printed = "".join(f"{line.rstrip()}\n" for line in stream.getvalue().splitlines())
            examples.append(Example(source, printed, value, dict(vars(module))))
    return examples


def refresh(page: Path) -> None:
    text = page.read_text()
    if "```output" not in text:
        return
    for example in reversed(run_page(page)):
        if example.source["output"] is not None:
            start, end = example.source.span("output")
            text = text[:start] + example.printed + text[end:]
        if example.source["picture"] and isinstance(example.value, alt.TopLevelMixin):
            save(example.value, example.source["picture"])
    page.write_text(text)


if __name__ == "__main__":
    for path in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        refresh(path)

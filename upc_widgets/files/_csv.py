"""Reading a table with one column per quantity and one row per draw."""

import itertools
from contextlib import closing
from pathlib import Path

import numpy as np

from upc_widgets._errors import listed, warn
from upc_widgets._types import FloatArray
from upc_widgets.files import _limits, _stan
from upc_widgets.files._header import Header, find_header, split
from upc_widgets.files._numbers import NumberReader, number
from upc_widgets.files._run import Run, run_of_table
from upc_widgets.files._text import Line, excerpt, read_lines


def _remarks(first: Line, header: Header) -> dict[int, str]:
    """The columns that start with a word, and so are notes that someone added, with that word."""
    cells = split(first.text, header.separator)[header.row_names :]
    return {
        j: cell.strip() for j, cell in enumerate(cells) if cell.strip()[:1].isalpha() and number(cell) is None
    }


def _cells(line: Line, header: Header, numbered: bool, remarks: dict[int, str], first: Line) -> list[str]:
    """A row's cells without its row name, and with NaN for any remarks."""
    cells = split(line.text, header.separator)
    while len(cells) - header.row_names in remarks:
        cells.append("")
    if len(cells) != len(header.names) + header.row_names:
        raise line.error(
            f"it has {len(cells) - header.row_names} values, but the header on line {header.line.number} "
            f"names {len(header.names)}. The file may be truncated, or have empty cells or a footer."
        )
    if numbered and number(cells[0]) is None:
        raise line.error("the rows above are numbered and this one is not. Remove it if it is not a draw.")
    cells = cells[header.row_names :]
    for j, word in remarks.items():
        if number(cells[j]) is not None:
            raise first.error(f"{excerpt(header.names[j])} is {excerpt(word)}, which is not a number.")
        cells[j] = "nan"
    return cells


def _warn_of_warmup(header: Header, values: FloatArray) -> None:
    if "stepsize__" in header.names:
        changes = np.count_nonzero(np.diff(values[:, header.names.index("stepsize__")]))
        if changes > max(20, len(values) / 10):
            warn(
                f"{header.line.path}: the step size keeps changing, as in warm-up, but the comments that say "
                "which rows those are have been removed. All rows were kept; read Stan's own file instead."
            )


def read_csv(path: Path) -> Run:
    reader = NumberReader()
    rows: list[FloatArray] = []
    adapted_after = None
    with closing(read_lines(path)) as lines:
        header, comments, first = find_header(lines, path)
        numbered = header.row_names and number(split(first.text, header.separator)[0]) is not None
        remarks, last = _remarks(first, header), first
        for line in itertools.chain([first], lines):
            if line.is_comment:
                if adapted_after is None and "Adaptation terminated" in line.text:
                    adapted_after = len(rows)
            elif line.text != header.line.text:  # Chains that were joined end to end repeat the header.
                rows.append(reader.row(_cells(line, header, numbered, remarks, first), line, header.names))
                _limits.require_room(path, len(rows) * len(header.names))
                last = line
    reader.finish()
    settings = _stan.settings(comments)
    values = np.array(rows[_stan.leading_rows(settings, len(rows), adapted_after, last) :])
    if not settings:
        _warn_of_warmup(header, values)
    by_stan = bool(settings) or header.names[:2] == ["lp__", "accept_stat__"]
    if remarks:
        notes = listed(header.names[j] for j in remarks)
        warn(f"{header.line.place}: left out {notes}, for holding only text.")
    return run_of_table(header.line.place, header.names, values, without=remarks, by_stan=by_stan)

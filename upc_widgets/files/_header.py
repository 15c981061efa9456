"""Finding a table's header and its separator, below any comments and titles."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from upc_widgets._errors import InputError, warn
from upc_widgets.files import _limits
from upc_widgets.files._numbers import number
from upc_widgets.files._text import Line, excerpt

# A comma comes after the semicolon and the tab, since beside them it is a decimal mark.
_SEPARATORS = ("\t", ";", ",", "|", " ")
_MOST_TITLES = 50
_ROW_NAMES = re.compile(r"|#|Unnamed: \d+|\.\.\.1|row\.names", re.IGNORECASE)


class Header(NamedTuple):
    line: Line
    separator: str
    names: list[str]
    row_names: bool  # Each row starts with a cell that `names` leaves out.


def split(text: str, separator: str) -> list[str]:
    """A line's cells, without the empty ones that a spreadsheet pads it with."""
    if '"' not in text:
        cells = text.split() if separator == " " else text.split(separator)
    else:
        try:
            cells = next(csv.reader([text.strip(" ")], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [text]  # A quote that never closes; the count of cells then reports the line.
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def split_names(text: str, separator: str) -> list[str]:
    """Like `split`, but `beta[1,2]` is one name even without quotes."""
    names: list[str] = []
    pieces = 0
    for cell in split(text, separator):
        if 0 < pieces < _limits.MOST_AXES and names[-1].count("[") > names[-1].count("]"):
            names[-1], pieces = names[-1] + separator + cell, pieces + 1
        else:
            names.append(cell)
            pieces = 1
    return [name.strip().strip("'\"").strip() for name in names]


def _is_draws(cells: list[str]) -> bool:
    """Half is enough, so that a first row with a bad cell is reported, and not taken for the header."""
    sample = cells[:20]
    return bool(sample) and 2 * sum(number(cell) is not None for cell in sample) >= len(sample)


def _is_names(names: list[str]) -> bool:
    # "NA", "inf" and "true" read as numbers, but can be names too.
    return bool(names) and not any(number(name) is not None and not name.isalpha() for name in names[:20])


def _match(line: Line, row: Line) -> Header | None:
    """`line` as the header of `row`, if some separator makes them names and numbers that pair up."""
    text = line.text.strip()[1:] if line.is_comment else line.text
    for separator in _SEPARATORS:
        if separator not in row.text.strip():
            continue
        names, cells = split_names(text, separator), split(row.text, separator)
        if not (_is_draws(cells) and _is_names(names)):
            continue
        if len(cells) == len(names) > 1:
            row_names = _ROW_NAMES.fullmatch(names[0]) is not None
            return Header(line, separator, names[row_names:], row_names)
        # R's write.table gives row names no heading. Unquoted, they could be a number cut at its comma.
        labelled = row.text.lstrip().startswith('"') or (separator != "," and cells[0].strip() == "1")
        if len(cells) == len(names) + 1 and labelled:
            return Header(line, separator, names, row_names=True)
    for separator in (";", ","):
        names, cells = split_names(text, separator), split(row.text, separator)
        alone = len(cells) == len(names) == len(split_names(text, ",")) == 1 and "\t" not in text.strip()
        if alone and _is_draws(cells) and _is_names(names):
            return Header(line, separator, names, row_names=False)
    return None


def _require_clear(header: Header, above: Line | None) -> None:
    line = header.line
    if len(header.names) > _limits.MOST_COLUMNS:
        raise line.error(
            f"there are {len(header.names):,} columns, and the limit is {_limits.MOST_COLUMNS:,}."
        )
    rival = split_names(above.text, header.separator)[header.row_names :] if above else []
    if above and len(rival) == len(header.names) > 1 and all(rival):
        raise line.error(f"either this line or line {above.number} could be the header. Keep only one.")
    if line.legacy and (name := next((name for name in header.names if not name.isascii()), None)):
        warn(f"{line.place}: not Unicode, so {excerpt(name)} was read as Windows-1252. Save it as UTF-8.")


def _mismatch(line: Line, row: Line) -> InputError:
    separator = max(_SEPARATORS[:-1], key=lambda mark: len(split_names(line.text, mark)))
    return row.error(
        f"it has {len(split(row.text, separator))} cells, but the header on line {line.number} has "
        f"{len(split_names(line.text, separator))}. The file may be truncated, have empty cells, or use "
        "commas both between cells and in numbers."
    )


def find_header(lines: Iterator[Line], path: Path) -> tuple[Header, list[Line], Line]:
    """The header, the comments so far, and the first row of draws."""
    comments: list[Line] = []
    above: list[Line] = []
    problem = None
    for line in lines:
        if line.is_comment:
            comments.append(line)
            continue
        # NumPy's savetxt writes its header as a comment.
        for candidate in above[-1:] or comments[-1:]:
            if header := _match(candidate, line):
                if problem and _is_draws(split(above[-1].text, header.separator)):
                    raise problem
                _require_clear(header, above[-2] if len(above) > 1 else None)
                return header, comments, line
        if not problem and any(_is_draws(split(line.text, separator)) for separator in _SEPARATORS[:-1]):
            missing = line.error("there are numbers, but no header above them. Add a row of names.")
            problem = _mismatch(above[-1], line) if above else missing
        above.append(line)
        if len(above) > _MOST_TITLES:
            break
    last = f", line {above[-1].number}" if above else ""
    raise problem or InputError(
        f"{path}{last}: found no draws. Expected a row of names, then rows of numbers; it may be truncated."
    )

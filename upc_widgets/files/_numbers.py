"""Cells of text to numbers, with a decimal point or a decimal comma, but never a guess between them."""

import math
import re

import numpy as np

from upc_widgets._types import FloatArray
from upc_widgets.files._text import Line, excerpt

_WORDS = {"na": math.nan, "true": 1.0, "false": 0.0}
# How programs that were compiled on Windows print infinity and NaN.
_WINDOWS = re.compile(r"(?P<sign>[-+]?)(nan\(\w*\)|1\.#((?P<infinite>inf)|ind|[qs]nan)0*)", re.IGNORECASE)
_MAYBE_THOUSANDS = re.compile(r"\s*[-+−]?[1-9]\d{0,2},\d{3}\s*")


def number(cell: str) -> float | None:
    text = cell.strip().replace(",", ".").replace("−", "-")
    try:
        # Python would take 1_0 for ten.
        return None if "_" in text else float(text)
    except ValueError:
        if match := _WINDOWS.fullmatch(text):
            return float(f"{match['sign']}inf") if match["infinite"] else math.nan
        return _WORDS.get(text.casefold())


class NumberReader:
    """Reads one file's rows, and remembers which decimal mark they use."""

    def __init__(self) -> None:
        self._first_with: dict[str, tuple[Line, str]] = {}
        self._comma_is_decimal = False

    def row(self, cells: list[str], line: Line, names: list[str]) -> FloatArray:
        joined = "\n".join(cells)
        self._note_marks(cells, joined, line)
        if "_" not in joined:
            try:
                return np.array(joined.replace(",", ".").split("\n") if "," in joined else cells, np.float64)
            except ValueError:
                pass  # Go cell by cell, which knows more spellings and can name the bad one.
        values = [number(cell) for cell in cells]
        if None in values:
            bad = values.index(None)
            if not cells[bad].strip():
                raise line.error(
                    f"{excerpt(names[bad])} is empty. The file may be truncated; if not, write NaN there."
                )
            raise line.error(
                f"{excerpt(names[bad])} is {excerpt(cells[bad].strip())}, which is not a number."
            )
        return np.array(values, np.float64)

    def _note_marks(self, cells: list[str], joined: str, line: Line) -> None:
        for mark in ".,":
            if mark not in self._first_with and mark in joined:
                self._first_with[mark] = line, next(cell for cell in cells if mark in cell).strip()
        if len(self._first_with) == 2:
            (point_line, point), (comma_line, comma) = self._first_with["."], self._first_with[","]
            raise line.error(
                f"numbers have both points ({excerpt(point)}, line {point_line.number}) and commas "
                f"({excerpt(comma)}, line {comma_line.number}), so the decimal mark is ambiguous. "
                "Save them with one decimal mark and no thousands separator."
            )
        if not self._comma_is_decimal and "," in joined:
            self._comma_is_decimal = ";" in line.text or any(
                "," in cell and not _MAYBE_THOUSANDS.fullmatch(cell) for cell in cells
            )

    def finish(self) -> None:
        if "," in self._first_with and not self._comma_is_decimal:
            line, cell = self._first_with[","]
            raise line.error(
                f"the comma in {excerpt(cell)} is ambiguous: it could mark decimals or thousands. "
                "Save the numbers with a decimal point and no thousands separator."
            )

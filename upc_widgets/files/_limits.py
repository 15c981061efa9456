"""Limits on size, set well above real use, so that a damaged file is refused before it fills memory."""

from pathlib import Path

from upc_widgets._errors import InputError

MOST_VALUES = 1_000_000_000
MOST_COLUMNS = 5_000_000
MOST_AXES = 16
LONGEST_LINE = 200_000_000
MOST_LINES_WITHOUT_DRAWS = 100_000

MOST_DATA_BYTES = 500_000_000
# A few characters of a dump, such as 1:2000000000, can stand for any number of values.
MOST_IMPLIED_VALUES = 50_000_000
DEEPEST_NESTING = 50


def require_room(path: Path, values: int) -> None:
    if values > MOST_VALUES:
        raise InputError(
            f"{path}: reading it takes {values:,} values or more, and the limit is {MOST_VALUES:,}. "
            "Save fewer draws, or only the variables that you need."
        )

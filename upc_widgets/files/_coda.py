"""Reading CODA, as JAGS and BUGS write it: an index of variables, and one long file per chain."""

import array
import itertools
import re
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np

from upc_widgets._errors import InputError
from upc_widgets.files import _limits
from upc_widgets.files._numbers import NumberReader, number
from upc_widgets.files._text import Line, excerpt, read_lines
from upc_widgets.files._variables import Columns

_INDEX_LINE = re.compile(
    r'\s*"?([^\W\d][^\s;"\[]*(?:\[[^\]]*\])?)"?[\s;,]+(\d{1,18})[\s;,]+(\d{1,18})[\s;,]*'
)
_CHAIN_LINE = re.compile(r'\s*"?(\d{1,18})"?[\s;,]+"?([^\s;"]*[^\s;",])"?[\s;,]*')


class Index(NamedTuple):
    first_line: Line
    names: list[str]
    n_draws: int


def _opening(path: Path) -> list[Line]:
    with closing(read_lines(path)) as lines:
        return list(itertools.islice((line for line in lines if not line.is_comment), 1))


def is_index(path: Path) -> bool:
    match = next((_INDEX_LINE.fullmatch(line.text[:1000]) for line in _opening(path)), None)
    return match is not None and match[2] == "1"


def is_chain(path: Path) -> bool:
    match = next((_CHAIN_LINE.fullmatch(line.text[:1000]) for line in _opening(path)), None)
    return match is not None and number(match[2]) is not None


def read_index(path: Path) -> Index:
    names: list[str] = []
    n_draws = 0
    with closing(read_lines(path)) as lines:
        for line in (line for line in lines if not line.is_comment):
            match = _INDEX_LINE.fullmatch(line.text)
            if match is None:
                raise line.error(f"expected a name and two line numbers, not {excerpt(line.text)}.")
            start, end = int(match[2]), int(match[3])
            n_draws = n_draws or max(end, 1)
            expected = len(names) * n_draws + 1, (len(names) + 1) * n_draws
            if (start, end) != expected:
                raise line.error(
                    f"{excerpt(match[1])} is on lines {start} to {end}, not {expected[0]} to {expected[1]}. "
                    "The index is damaged, or the variables were not monitored for the same draws."
                )
            _limits.require_room(path, end)
            names.append(match[1])
    return Index(_opening(path)[0], names, n_draws)


def read_chain(path: Path, index: Index) -> Columns:
    reader, values, iterations = NumberReader(), array.array("d"), array.array("q")
    total, place = len(index.names) * index.n_draws, str(path)
    with closing(read_lines(path)) as lines:
        for line in (line for line in lines if not line.is_comment):
            match = _CHAIN_LINE.fullmatch(line.text)
            if match is None:
                raise line.error(
                    f"expected an iteration and a value, not {excerpt(line.text)}. The file may be truncated."
                )
            if len(values) == total:
                raise line.error(
                    f"{index.first_line.path} lists only {total} lines. It is truncated, or from another run."
                )
            column, draw = divmod(len(values), index.n_draws)
            if column == 0:
                iterations.append(int(match[1]))
            elif int(match[1]) != iterations[draw]:
                raise line.error(
                    f"{excerpt(index.names[column])} has iteration {match[1]} where the first variable "
                    f"has {iterations[draw]}. A line is missing, or the index is from another run."
                )
            values.append(reader.row([match[2]], line, [index.names[column]])[0])
            last = line.number
    reader.finish()
    if len(values) < total:
        place += f", line {last}" if values else ""
        raise InputError(
            f"{place}: the file ends after {len(values)} values, but {index.first_line.path} lists {total}. "
            "It is truncated, or from another run."
        )
    table = np.frombuffer(values).reshape(-1, index.n_draws).T
    return Columns(index.first_line.place, index.names, table, np.arange(len(index.names)))

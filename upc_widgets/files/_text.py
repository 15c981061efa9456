"""The lines of a text file, however it was compressed and encoded."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Generator
from pathlib import Path
from typing import IO, NamedTuple, cast

from upc_widgets._errors import InputError
from upc_widgets.files import _limits

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNDECODED = re.compile("[\udc80-\udcff]")
_INVISIBLE = dict.fromkeys([0xFEFF, 0x200B, 0x200E, 0x200F])
_CONTENT = re.compile(r"[^\s,;|\"\x1a]")
# A row of draws can start with a spreadsheet's error, such as #DIV/0! or #N/A, and is no comment.
_COMMENT = re.compile(r'\s*"?\s*#(?![A-Z¡¿][A-Z/0]+[!?]|N/?[ADV]\b|#+"?[,;\t]"?-?\d)')


class Line(NamedTuple):
    path: Path
    number: int
    text: str
    ended: bool  # by a line break
    legacy: bool  # not Unicode, and so read as Windows-1252

    @property
    def is_comment(self) -> bool:
        return _COMMENT.match(self.text) is not None

    @property
    def place(self) -> str:
        return f"{self.path}, line {self.number}"

    def error(self, reason: str) -> InputError:
        return InputError(f"{self.place}: {reason}")


def excerpt(text: str) -> str:
    return f'"{text}"' if len(text) <= 60 else f'"{text[:57]}..."'


def first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(8)


def _encoding(head: bytes, path: Path) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head.startswith(b"PK\x03\x04"):
        raise InputError(f"{path} is a workbook or a zip archive. Save or extract its contents as text.")
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) == 0:
        return "utf-16-le" if odd else "utf-16-be"
    return "utf-8"


def _decoded(text: io.TextIOWrapper, path: Path) -> Generator[Line, None, None]:
    number = idle = 0
    while raw := text.readline(_limits.LONGEST_LINE + 1):
        number += 1
        legacy = False
        if not raw.isascii():
            legacy = _UNDECODED.search(raw) is not None
            if legacy:
                raw = raw.encode("utf-8", "surrogateescape").decode("cp1252", "replace")
            raw = raw.translate(_INVISIBLE)
        line = Line(path, number, raw.rstrip("\n\x1a"), raw.endswith("\n"), legacy)
        if "\0" in raw:
            raise line.error("this is not text. Draws can be read from CSV, CODA and netCDF files.")
        if len(raw) > _limits.LONGEST_LINE:
            raise line.error(f"the line is longer than the limit of {_limits.LONGEST_LINE:,} characters.")
        blank = _CONTENT.search(raw) is None
        idle = idle + 1 if blank or line.is_comment else 0
        if idle > _limits.MOST_LINES_WITHOUT_DRAWS:
            raise line.error(f"over {_limits.MOST_LINES_WITHOUT_DRAWS:,} lines in a row hold no draws.")
        if not blank:
            yield line


def _open(path: Path) -> IO[bytes]:
    return cast(IO[bytes], gzip.open(path) if first_bytes(path).startswith(b"\x1f\x8b") else path.open("rb"))


def _damaged(path: Path, error: Exception) -> InputError:
    return InputError(f"{path} is truncated or damaged ({error}). Copy or write it again.")


def read_text(path: Path, most_bytes: int) -> str:
    """A whole file, with "\\n" for every line ending. What is not Unicode is read as Windows-1252."""
    content = bytearray()
    try:
        with _open(path) as file:
            while piece := file.read(1 << 20):
                content += piece
                if len(content) > most_bytes:
                    raise InputError(f"{path} is larger than the limit of {most_bytes:,} bytes.")
        encoding = _encoding(bytes(content[:256]), path)
        text = content.decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    except (EOFError, zlib.error, gzip.BadGzipFile, UnicodeError) as error:
        raise _damaged(path, error) from error
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from error
    if not text.isascii():
        if _UNDECODED.search(text):
            text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
        text = text.translate(_INVISIBLE).replace("\xa0", " ")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def error_at(path: Path, text: str, offset: int, reason: str) -> InputError:
    line, column = text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset)
    return InputError(f"{path}, line {line}, column {column}: {reason}")


def read_lines(path: Path) -> Generator[Line, None, None]:
    """Every line that holds more than spaces and separators, read as it is asked for."""
    try:
        with _open(path) as file:
            encoding = _encoding(file.read(256), path)
            file.seek(0)
            errors = "surrogateescape" if encoding == "utf-8" else "strict"
            with io.TextIOWrapper(file, encoding, errors) as text:
                yield from _decoded(text, path)
    except (EOFError, zlib.error, gzip.BadGzipFile, UnicodeError) as error:
        raise _damaged(path, error) from error

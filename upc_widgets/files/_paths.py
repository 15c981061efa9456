"""From what the user named to the files to read: folders are listed, and CODA files find their partners."""

import io
import os
import re
from collections.abc import Iterable
from pathlib import Path

from upc_widgets._errors import InputError, listed, suggestion
from upc_widgets.files import _coda
from upc_widgets.files._text import excerpt, first_bytes

PathLike = str | os.PathLike[str]

_TABLES = (".csv", ".tsv")
_NETCDF = (".nc", ".nc4", ".netcdf")
_CODA = (".txt", ".ind", ".out")


def is_netcdf(path: Path) -> bool:
    head = first_bytes(path)
    if head[:4] in (b"CDF\x01", b"CDF\x02", b"CDF\x05"):
        raise InputError(f'{path} is classic netCDF, which has no groups. Save it with engine="h5netcdf".')
    return head == b"\x89HDF\r\n\x1a\n"


def _in_folder(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    """In natural order, so that chain 10 follows chain 9. Hidden and lock files are left out."""
    found = [
        path
        for path in folder.iterdir()
        if path.name.casefold().removesuffix(".gz").endswith(suffixes)
        and not path.name.startswith((".", "~$"))
        and path.is_file()
    ]
    return sorted(found, key=lambda path: re.sub(r"\d+", lambda run: run[0].zfill(20), path.name))


def _stem(index: Path) -> str:
    """What the names of an index's chains start with: CODAindex.txt goes with CODAchain1.txt or coda1.txt."""
    return re.sub(r"index.*|\.\w+(\.gz)?$", "", index.name.casefold())


def _belongs(chain: Path, index: Path) -> bool:
    pattern = re.escape(_stem(index)) + r"(chain)?[-_ ]?\d*\.(txt|out)(\.gz)?"
    return chain != index and re.fullmatch(pattern, chain.name.casefold()) is not None


def _indexes(folder: Path) -> list[Path]:
    named = [path for path in _in_folder(folder, _CODA) if re.search(r"index|\.ind", path.name.casefold())]
    return [path for path in named if _coda.is_index(path)]


def _folder_files(folder: Path) -> list[Path]:
    kinds = [
        found
        for found in (_in_folder(folder, _TABLES), _in_folder(folder, _NETCDF), _indexes(folder))
        if found
    ]
    if not kinds:
        raise InputError(f"{folder} holds no CSV, netCDF or CODA files. Name the files of draws themselves.")
    if len(kinds) > 1:
        raise InputError(
            f"{folder} holds files of several kinds, such as {listed(found[0].name for found in kinds)}. "
            "Name the ones to read."
        )
    return kinds[0]


def existing(given: PathLike) -> Path:
    try:
        path = Path(given).expanduser()
        found = path.exists()
    except (OSError, RuntimeError) as error:
        raise InputError(
            f"{excerpt(str(given))} cannot be read: {getattr(error, 'strerror', error)}."
        ) from None
    if not found:
        beside = path.parent.is_dir()
        near = suggestion(path.name, (entry.name for entry in path.parent.iterdir())) if beside else ""
        raise InputError(f"there is no file or folder {path}. {near}".strip())
    return path


def list_files(path_or_paths: PathLike | Iterable[PathLike]) -> list[Path]:
    given: list[object] = [path_or_paths]
    if isinstance(path_or_paths, Iterable) and not isinstance(path_or_paths, str | bytes | io.IOBase):
        given = list(path_or_paths)
    if not given:
        raise InputError("the list of files is empty. Give a file, a list of files or a folder.")
    files: dict[Path, Path] = {}
    for item in given:
        if not isinstance(item, str | os.PathLike):
            raise InputError(f"expected the path of a file or folder, but got a {type(item).__name__}.")
        path = existing(item)
        for file in _folder_files(path) if path.is_dir() else [path]:
            if file.resolve() in files:
                raise InputError(f"{file} is given twice, which would repeat its draws. Give it once.")
            files[file.resolve()] = file
    return list(files.values())


def coda_files(files: list[Path]) -> tuple[Path, list[Path]] | None:
    """The index and the chains, if these are CODA files. One left out is sought beside the other."""
    indexes = [path for path in files if _coda.is_index(path)]
    chains = [path for path in files if path not in indexes]
    if not indexes and _coda.is_chain(files[0]):
        indexes = [path for path in _indexes(files[0].parent) if _belongs(files[0], path)]
        if not indexes and files[0].name.casefold().removesuffix(".gz").endswith(_CODA):
            raise InputError(
                f"{files[0]}, line 1: this looks like a CODA chain, but no index is beside it. Give the "
                "index too, or add a row of names if it is a table."
            )
    if not indexes:
        return None
    if len(indexes) > 1:
        raise InputError(f"there are several CODA indexes: {listed(map(str, indexes))}. Read one at a time.")
    chains = chains or [path for path in _in_folder(indexes[0].parent, _CODA) if _belongs(path, indexes[0])]
    if not chains:
        raise InputError(f"{indexes[0]} is a CODA index, but no chains are beside it. List them too.")
    return indexes[0], chains

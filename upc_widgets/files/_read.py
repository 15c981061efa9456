"""`read_draws`: choosing a reader for each file, and joining the chains."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from upc_widgets._errors import InputError
from upc_widgets._keywords import suggests_keywords
from upc_widgets._types import FloatArray
from upc_widgets.files import _coda, _limits
from upc_widgets.files._csv import read_csv
from upc_widgets.files._netcdf import read_netcdf
from upc_widgets.files._paths import PathLike, coda_files, is_netcdf, list_files
from upc_widgets.files._text import excerpt
from upc_widgets.files._variables import folded, layouts


class _Chain(NamedTuple):
    path: Path
    place: str  # Where the file names its variables.
    variables: dict[str, FloatArray]


def _chains(files: list[Path]) -> Iterator[_Chain]:
    netcdf = [is_netcdf(path) for path in files]
    if not any(netcdf) and (coda := coda_files(files)):
        index = _coda.read_index(coda[0])
        layout = None
        for path in coda[1]:
            columns = _coda.read_chain(path, index)
            layout = layout or layouts(columns, coda=True)
            yield _Chain(path, str(path), folded(columns.values, layout))
        return
    for path, binary in zip(files, netcdf, strict=True):
        if binary:
            yield _Chain(path, str(path), read_netcdf(path))
        else:
            columns = read_csv(path)
            yield _Chain(path, columns.header.place, folded(columns.values, layouts(columns, coda=False)))


def _require_same_variables(chain: _Chain, first: _Chain) -> None:
    for name in first.variables | chain.variables:
        here, there = (
            f"of shape {each.variables[name].shape[1:]}" if name in each.variables else "missing"
            for each in (chain, first)
        )
        if here != there:
            raise InputError(
                f"{chain.place}: the chains have different columns. {excerpt(name)} is {here} here, but "
                f"{there} in {first.path}. Give only the chains of one fit."
            )


@suggests_keywords
def read_draws(path_or_paths: PathLike | Iterable[PathLike]) -> dict[str, FloatArray]:
    r"""Read posterior draws from CmdStan CSV, JAGS or BUGS CODA, ArviZ netCDF, or plain CSV files.

    Parameters
    ----------
    path_or_paths : path, or list of paths
        A file, the files of several chains, or a folder that holds them. Formats are told by their content.
        For CODA, the index alone is enough. netCDF needs the `netcdf` extra.

    Returns
    -------
    dict of str to numpy.ndarray
        One float array per variable, shaped `(draws, ...)`, chain after chain. Columns such as `beta[1,2]`
        or `beta.1.2` are folded into their array. Warm-up and the sampler's own columns are left out.

    Raises
    ------
    InputError
        If a file is missing, truncated, ambiguous or too large, or if the chains have different columns.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "chain.csv").write_text("lp__,sigma,beta.1,beta.2\n-7,0.5,1,2\n-8,0.6,3,4\n")
    ...     draws = read_draws(folder)
    >>> {name: values.shape for name, values in draws.items()}
    {'sigma': (2,), 'beta': (2, 2)}
    """
    chains: list[_Chain] = []
    total = 0
    try:
        for chain in _chains(list_files(path_or_paths)):
            chains.append(chain)
            _require_same_variables(chain, chains[0])
            total += sum(values.size for values in chain.variables.values())
            _limits.require_room(chain.path, total)
    except OSError as error:
        raise InputError(
            f"{error.filename or 'a file'} cannot be read: {error.strerror or error}."
        ) from error
    if len(chains) == 1:
        return chains[0].variables
    # Popping frees each variable's pieces as soon as they are joined.
    names = list(chains[0].variables)
    return {name: np.concatenate([chain.variables.pop(name) for chain in chains]) for name in names}

"""`read_draws`: choosing a reader for each file, and joining the chains."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from upc_widgets._errors import InputError
from upc_widgets._keywords import suggests_keywords
from upc_widgets._types import FloatArray
from upc_widgets.files import _coda, _limits
from upc_widgets.files._csv import read_csv
from upc_widgets.files._netcdf import read_netcdf
from upc_widgets.files._paths import PathLike, coda_files, is_netcdf, list_files
from upc_widgets.files._run import Run, joined
from upc_widgets.files._text import excerpt
from upc_widgets.files._variables import folded, layouts


def _runs(files: list[Path], statistics: bool) -> Iterator[tuple[Path, Run]]:
    netcdf = [is_netcdf(path) for path in files]
    if not any(netcdf) and (coda := coda_files(files)):
        index = _coda.read_index(coda[0])
        layout = None
        for path in coda[1]:
            columns = _coda.read_chain(path, index)
            layout = layout or layouts(columns, coda=True)
            yield path, Run(str(path), folded(columns.values, layout), {}, [index.n_draws])
        return
    for path, binary in zip(files, netcdf, strict=True):
        yield path, read_netcdf(path, statistics=statistics) if binary else read_csv(path)


def _require_same_variables(run: Run, first: Run, first_path: Path) -> None:
    for name in first.variables | run.variables:
        here, there = (
            f"of shape {each.variables[name].shape[1:]}" if name in each.variables else "missing"
            for each in (run, first)
        )
        if here != there:
            raise InputError(
                f"{run.place}: the chains have different columns. {excerpt(name)} is {here} here, but "
                f"{there} in {first_path}. Give only the chains of one fit."
            )


def read_run(path_or_paths: PathLike | Iterable[PathLike], *, statistics: bool = True) -> Run:
    """The files' chains, joined. Without `statistics`, a netCDF file's are left unread."""
    runs: dict[Path, Run] = {}
    total = 0
    try:
        for path, run in _runs(list_files(path_or_paths), statistics):
            runs[path] = run
            first = next(iter(runs))
            _require_same_variables(run, runs[first], first)
            total += sum(values.size for values in run.variables.values())
            _limits.require_room(path, total)
    except OSError as error:
        raise InputError(
            f"{error.filename or 'a file'} cannot be read: {error.strerror or error}."
        ) from error
    return joined(list(runs.values()))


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
    >>> from pathlib import Path
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "chain.csv").write_text("lp__,sigma,beta.1,beta.2\n-7,0.5,1,2\n-8,0.6,3,4\n")
    ...     draws = upc.read_draws(folder)
    >>> {name: values.shape for name, values in draws.items()}
    {'sigma': (2,), 'beta': (2, 2)}
    """
    return read_run(path_or_paths, statistics=False).variables

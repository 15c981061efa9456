"""Reading the posterior group of a netCDF file, as ArviZ saves it."""

import math
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from upc_widgets._errors import InputError, import_extra, listed
from upc_widgets.files import _limits
from upc_widgets.files._run import Run, run_of_datasets


def _groups(path: Path, statistics: bool) -> list[str | None]:
    """Those to read, with None for the root. Sizes are checked here, since xarray loads coordinates."""
    import_extra("h5py", "netcdf")
    groups: dict[str | None, Any]
    with import_extra("h5netcdf", "netcdf").File(path, "r", phony_dims="sort") as file:
        if "posterior" in file.groups:
            wanted = ["posterior", "sample_stats"] if statistics else ["posterior"]
            groups = {name: file.groups[name] for name in wanted if name in file.groups}
        elif "draw" in file.dimensions:
            groups = {None: file}
        else:
            raise InputError(
                f'{path} has no "posterior" group. Its groups are: {listed(file.groups) or "none"}. '
                "Save the whole result of sampling, with its to_netcdf method."
            )
        for group in groups.values():
            sizes = [math.prod(map(int, item.shape)) for item in group.variables.values()]
            _limits.require_room(path, sum(sizes))
            _limits.require_room(path, max((int(axis.size) for axis in group.dimensions.values()), default=0))
    return list(groups)


def read_netcdf(path: Path, *, statistics: bool) -> Run:
    xarray = import_extra("xarray", "netcdf")
    try:
        with ExitStack() as stack:
            groups = [
                stack.enter_context(
                    xarray.open_dataset(
                        path,
                        engine="h5netcdf",
                        group=name,
                        decode_times=False,
                        cache=False,
                        phony_dims="sort",
                    )
                )
                for name in _groups(path, statistics)
            ]
            run = run_of_datasets(str(path), *groups)
    except InputError:
        raise
    except (OSError, KeyError, RuntimeError, ValueError) as error:
        raise InputError(f"{path} is truncated or damaged ({error}). Copy or write it again.") from error
    if not any(len(values) for values in run.variables.values()):
        raise InputError(f'{path} holds no draws: no numeric variable has any along a "draw" dimension.')
    return run

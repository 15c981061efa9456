"""Reading the posterior group of a netCDF file, as ArviZ saves it."""

import math
from pathlib import Path

import numpy as np

from upc_widgets._errors import InputError, import_extra, listed
from upc_widgets._types import FloatArray
from upc_widgets.files import _limits


def _posterior_group(path: Path) -> str | None:
    """Its name, or None for the root. Sizes are checked here, since xarray loads coordinates on opening."""
    import_extra("h5py", "netcdf")
    with import_extra("h5netcdf", "netcdf").File(path, "r", phony_dims="sort") as file:
        if "posterior" in file.groups:
            name, group = "posterior", file.groups["posterior"]
        elif "draw" in file.dimensions:
            name, group = None, file
        else:
            raise InputError(
                f'{path} has no "posterior" group. Its groups are: {listed(file.groups) or "none"}. '
                "Save the whole result of sampling, with its to_netcdf method."
            )
        _limits.require_room(path, sum(math.prod(map(int, item.shape)) for item in group.variables.values()))
        _limits.require_room(path, max((int(axis.size) for axis in group.dimensions.values()), default=0))
    return name


def read_netcdf(path: Path) -> dict[str, FloatArray]:
    xarray = import_extra("xarray", "netcdf")
    variables = {}
    try:
        group = _posterior_group(path)
        with xarray.open_dataset(
            path, engine="h5netcdf", group=group, decode_times=False, cache=False, phony_dims="sort"
        ) as posterior:
            for name, data in posterior.data_vars.items():
                if "draw" in data.dims and data.dtype.kind in "biuf":
                    leading = [axis for axis in ("chain", "draw") if axis in data.dims]
                    values = np.asarray(data.transpose(*leading, ...).values, np.float64)
                    n_draws = math.prod(values.shape[: len(leading)])
                    variables[str(name)] = values.reshape(n_draws, *values.shape[len(leading) :])
    except InputError:
        raise
    except (OSError, KeyError, RuntimeError, ValueError) as error:
        raise InputError(f"{path} is truncated or damaged ({error}). Copy or write it again.") from error
    if not any(len(values) for values in variables.values()):
        raise InputError(f'{path} holds no draws: no numeric variable has any along a "draw" dimension.')
    return variables

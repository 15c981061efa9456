"""What every source of draws comes down to: the model's variables, apart from the sampler's own columns."""

import math
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from upc_widgets._errors import InputError
from upc_widgets._types import FloatArray
from upc_widgets.files._variables import Columns, folded, layouts

_COUNTERS = {"chain", "draw", "iteration", "iter"}
_ARVIZ_STATISTICS = {"lp": "lp__", "diverging": "divergent__", "lp_approx": "lp_approx__"}


class Run(NamedTuple):
    """Draws, chain after chain."""

    place: str  # Where the variables were named, for messages.
    variables: dict[str, FloatArray]
    statistics: dict[str, FloatArray]  # Under Stan's names, such as "lp__".
    lengths: list[int] | None  # Of the chains, if they are known.

    @property
    def n_draws(self) -> int:
        return len(next(iter(self.variables.values()), ()))


def _is_counter(name: str, values: FloatArray) -> bool:
    if name == "X":  # What R calls the row names of a file that it has read and written again.
        return values.size > 2 and np.array_equal(values, np.arange(1, values.size + 1))
    return name.lstrip(".").casefold() in _COUNTERS and bool(np.all(values == np.round(values)))


def run_of_table(
    place: str, names: list[str], values: FloatArray, *, without: Collection[int] = (), by_stan: bool = False
) -> Run:
    """A table with a row for each draw, put chain by chain if a column numbers the chains."""

    def is_samplers(name: str, column: FloatArray) -> bool:
        # Stan writes no counters, so a name that its language allows is the model's.
        return name.endswith("__") or (not (by_stan and name[:1].isalpha()) and _is_counter(name, column))

    samplers = {j: name for j, name in enumerate(names) if is_samplers(name, values[:, j])}
    kept = [j for j in range(len(names)) if j not in samplers and j not in without]
    if not kept:
        raise InputError(f"{place}: every column is the sampler's own, so there are no variables to read.")
    lengths = [len(values)] if by_stan else None
    for j, name in samplers.items():
        if name.strip("._").casefold() == "chain":
            if np.any(np.diff(values[:, j]) < 0):
                values = values[np.argsort(values[:, j], kind="stable")]
            lengths = np.unique(values[:, j], return_counts=True)[1].tolist()
    columns = Columns(place, [names[j] for j in kept], values, np.array(kept))
    statistics = {name: values[:, j].copy() for j, name in samplers.items() if j not in without}
    return Run(place, folded(values, layouts(columns, coda=False)), statistics, lengths)


def draws_first(array: Any) -> FloatArray:
    """An xarray variable, with its chains and draws on one axis."""
    leading = [axis for axis in ("chain", "draw") if axis in array.dims]
    values = np.asarray(array.transpose(*leading, ...).values, np.float64)
    return values.reshape(math.prod(values.shape[: len(leading)]), *values.shape[len(leading) :])


def run_of_datasets(place: str, posterior: Any, sample_stats: Any = None) -> Run:
    """The groups of ArviZ's object, or of its file."""

    def drawn(dataset: Any, only: Collection[str] | None = None) -> dict[str, FloatArray]:
        return {
            str(name): draws_first(array)
            for name, array in dataset.data_vars.items()
            if "draw" in array.dims and array.dtype.kind in "biuf" and (only is None or name in only)
        }

    statistics = {}
    # A posterior that was thinned or cut by itself no longer lines up with the statistics.
    if sample_stats is not None and all(
        axis in sample_stats.dims and np.array_equal(posterior[axis], sample_stats[axis])
        for axis in ("chain", "draw")
        if axis in posterior.dims
    ):
        found = drawn(sample_stats, _ARVIZ_STATISTICS)
        statistics = {_ARVIZ_STATISTICS[name]: values for name, values in found.items()}
    lengths = [posterior.sizes.get("draw", 0)] * posterior.sizes.get("chain", 1)
    return Run(place, drawn(posterior), statistics, lengths)


def joined(runs: list[Run]) -> Run:
    """Runs with the same variables, end to end. They are emptied on the way, to save memory."""
    first = runs[0]
    if len(runs) == 1:
        return first
    # Among several files, one that does not number its chains holds one.
    lengths = [n for run in runs for n in run.lengths or [run.n_draws]]
    variables = {
        name: np.concatenate([run.variables.pop(name) for run in runs]) for name in list(first.variables)
    }
    statistics = {
        name: np.concatenate([run.statistics[name] for run in runs])
        for name, values in first.statistics.items()
        if values.ndim == 1 and all(name in run.statistics for run in runs)
    }
    return Run(first.place, variables, statistics, lengths)

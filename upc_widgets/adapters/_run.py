"""A sampler's whole run. Thinning, and skipping a parameter, must not hide that it did not converge."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from upc_widgets._arguments import require_count
from upc_widgets._errors import InputError, warn
from upc_widgets._types import Array, FloatArray
from upc_widgets.uvalues._convergence import Sampling, convergence_failure
from upc_widgets.uvalues._fit import Fit, evenly

# Of a variable with more values than this, in all its draws, only some elements are followed.
_MOST_VALUES = 10_000_000


@dataclass(frozen=True)
class Run:
    sampling: Sampling = field(default_factory=Sampling)
    # Every draw of each sampled variable, chain after chain.
    draws: dict[str, Array] = field(default_factory=dict)


def chosen_draws(available: int, wanted: int | None) -> Array:
    if available == 0:
        raise InputError("there are no draws. Pass the result of sampling the model.")
    return evenly(available, available if wanted is None else require_count("draws", wanted))


def compared_draws(n_draws: int) -> Array:
    """The few draws at which a density is compared with the library's."""
    return evenly(n_draws, 3)


def sampling_of(chains: int | None, diverging: Array | None) -> Sampling:
    if diverging is None:
        return Sampling(chains)
    return Sampling(chains, int(np.count_nonzero(diverging)), diverging.size)


def _traces(draws: Array) -> FloatArray:
    traces = draws.reshape(len(draws), -1)[:, :: math.ceil(draws.size / _MOST_VALUES)]
    return np.asarray(np.subtract(traces, traces[0], dtype=float))


def with_whole_run(fit: Fit, run: Run) -> Fit:
    """The fit, with the failure to converge that the run shows and its u-values did not, if there is one."""
    traces = {name: _traces(draws) for name, draws in run.draws.items() if draws.size}
    if fit.unconverged or not traces or not (failure := convergence_failure(traces, run.sampling)):
        return fit
    warn(failure)
    notes = tuple(note for note in fit.notes if not note.startswith(run.sampling.divergent))
    return replace(fit, unconverged=failure, notes=notes)

"""Checking the reading against the log density that the sampler recorded.

It is computed from the very laws that are scored, so a misread argument shows, as do draws of another
program. Only its differences between draws are compared, since samplers drop constants.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from upc_widgets._types import FloatArray, IntArray
from upc_widgets.adapters._build import build
from upc_widgets.adapters._density import log_density
from upc_widgets.adapters._law import UnsupportedError
from upc_widgets.adapters.programs.rules._batches import Batch
from upc_widgets.adapters.programs.rules._context import at_columns
from upc_widgets.adapters.programs.running._columns import Columns
from upc_widgets.adapters.programs.running._forms import normalised
from upc_widgets.adapters.programs.running._terms import Opaque
from upc_widgets.adapters.programs.running._trace import Trace
from upc_widgets.distributions._base import ElementError

# A step of the sampler changes the log density by about 1, so this is far below any real difference.
_LEAST_SLACK = 5e-3


def _used(columns: Columns) -> IntArray:
    return np.concatenate([columns.compared, columns.moved])


def row_densities(batch: Batch, columns: Columns) -> FloatArray:
    """In the compared draws, and then in their moved copies. NaN where it cannot be told."""
    used = _used(columns)

    def at(array: FloatArray) -> FloatArray:
        return np.broadcast_to(array if len(array) == 1 else array[used], (len(used), *array.shape[1:]))

    lower, upper = (at(stack.array) for stack in batch.ends or (batch.left, batch.left) if stack)
    found = np.full((len(used), len(batch)), np.nan)
    if batch.form.density:
        found = batch.form.density(lower, *(at(stack.array) for stack in batch.arguments))
    elif batch.law:
        if batch.law.family == "dirichlet":
            lower = upper = normalised(lower)
        # Making the block reports invalid values or arguments, with their place.
        with suppress(ElementError, UnsupportedError, ValueError):
            found = log_density(build(at_columns(batch.law, used), 1), lower, upper)
    return np.asarray((found if batch.log_total is None else found + at(batch.log_total)) * batch.weight)


def whole_density(
    trace: Trace, batches: Sequence[Batch], opaque: Sequence[tuple[Opaque, float, int]]
) -> FloatArray:
    total = trace.jacobian + sum(extra.total for extra in trace.extras.values())
    for term, weight, _ in opaque:
        total = total + weight * (np.nan if term.total is None else term.total)
    total = total[_used(trace.columns)]
    if np.isfinite(total).any():
        total = total + sum(row_densities(b, trace.columns).sum(axis=1) for b in batches if b.varies)
    return np.asarray(total)


def disagreement(ours: FloatArray, recorded: FloatArray, columns: Columns) -> float | None:
    """How far the two differ between draws: 0 if within rounding, and None if that cannot be told."""
    theirs = recorded[columns.chosen[columns.compared]]
    ours, moved = np.split(ours, 2)
    is_known = np.isfinite(ours + moved + theirs)
    if np.count_nonzero(is_known) < 2:
        return None
    ours, shifts, theirs = ours[is_known], np.abs(moved - ours)[is_known], theirs[is_known]
    slack = (
        _LEAST_SLACK + 10 * (shifts + np.median(shifts)) + max(4 * columns.rounding, 1e-7) * np.abs(theirs)
    )
    gaps = np.abs((theirs - ours) - np.median(theirs - ours))
    # One draw may be on a jump of the density.
    return float(gaps.max()) if np.count_nonzero(gaps > slack) > 1 else 0.0

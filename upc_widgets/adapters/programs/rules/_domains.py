"""The limits that a distribution puts on its arguments, which cut a prior just as declared bounds do."""

from collections.abc import Iterator, Sequence

import numpy as np

from upc_widgets._types import BoolArray, FloatArray
from upc_widgets.adapters.programs.rules._batches import Batch, Stack
from upc_widgets.adapters.programs.rules._context import Context
from upc_widgets.adapters.programs.running._graph import SAME

_SLACK = 1e-4
_LARGEST_MATRIX = 50


def _arguments(batches: Sequence[Batch]) -> Iterator[tuple[Batch, Stack, str]]:
    for batch in batches:
        yield from _arguments(batch.components)
        for stack, domain in zip(batch.arguments, batch.form.domains, strict=False):
            if len(stack.array) > 1 and domain not in "rn":
                yield batch, stack, domain


def _is_invalid(batch: Batch, x: FloatArray, domain: str) -> BoolArray:
    """For each element of an argument, whether some probe gives it a value that the distribution refuses."""
    name = batch.form.name
    found = np.zeros(x.shape, bool)
    if domain in "+p" or name in ("categorical", "multinomial", "dirichlet"):
        found = (x < -_SLACK) | ((x > 1 + _SLACK) & (domain == "p"))
    elif name.startswith("ordered"):
        found |= (np.diff(x) < -_SLACK).any(axis=-1, keepdims=True)
    elif domain == "m" and "cholesky" not in name and x.shape[-1] <= _LARGEST_MATRIX:
        values = np.linalg.eigvalsh(np.where(np.isfinite(x).all(axis=(-2, -1), keepdims=True), x, 0))
        found |= (values[..., 0] < -_SLACK * np.abs(values[..., -1]))[..., None, None]
    return np.asarray(found.any(axis=0))


def implied_bounds(batches: Sequence[Batch], context: Context) -> tuple[BoolArray, BoolArray]:
    """The parameters that are used as they are, where they must be positive, and where at most 1.

    A function of parameters that can be out of range restricts them all.
    """
    ancestry, trace, same = context.ancestry, context.trace, frozenset({SAME})
    is_plain = ancestry.ahead([np.flatnonzero(ancestry.is_latent)], same)
    used = list(_arguments(batches))
    for batch, stack, domain in used if trace.columns.n_probes else ():
        invalid = stack.nodes[_is_invalid(batch, stack.array[trace.columns.probes], domain)]
        invalid = invalid[~is_plain[invalid]] if domain in "+p" else invalid
        if invalid.size:
            trace.place = batch.place
            trace.restrict(f"the range that {batch.form.name} allows", invalid)
    positive, small = (
        ancestry.behind([stack.nodes for _, stack, domain in used if domain in domains], same)
        & ancestry.is_latent
        for domains in ("+p", "p")
    )
    return positive, small

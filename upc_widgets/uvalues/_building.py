"""From the descriptions of blocks to the blocks, once they agree on the number of draws."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from upc_widgets._errors import InputError, quoted, warn
from upc_widgets._types import Array, FloatArray
from upc_widgets.distributions._base import Distribution
from upc_widgets.distributions._replicates import Replicates
from upc_widgets.stats._random import make_key
from upc_widgets.uvalues._block import Block, data_of
from upc_widgets.uvalues._convergence import Sampling, convergence_failure, traces_of
from upc_widgets.uvalues._fit import Fit
from upc_widgets.uvalues._memory import require_memory
from upc_widgets.uvalues._shapes import STACK_CHAINS, Inputs, aligned_with_values, read_inputs
from upc_widgets.uvalues._specs import BlockSpec
from upc_widgets.uvalues._transform import build_block, scores_per_row


@contextmanager
def naming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"block {quoted(name)}: {error}") from error.__cause__


def build_fit(
    specs: Mapping[str, BlockSpec | Block],
    seed: int,
    part: slice | None = None,
    *,
    sampling: Sampling | None = None,
) -> Fit:
    """Make the blocks, and warn if the sampler has not converged.

    `part` says which of a model's draws they hold, if not all. Convergence is then the caller's to judge.
    """
    if not isinstance(specs, Mapping) or not specs:
        raise InputError('blocks must be a dict with at least one entry, such as {"y": upc.observed(...)}.')
    read: dict[str, Inputs] = {}
    claims: dict[str, tuple[int, tuple[int, ...]]] = {}
    for name, spec in specs.items():
        if not isinstance(name, str):
            raise InputError(f"a block's name must be a string, not {name!r}.")
        with naming(name):
            if isinstance(spec, Block):
                claims[name] = len(spec.z), spec.z.shape
                continue
            if not isinstance(spec, BlockSpec):
                raise InputError(
                    f"got {type(spec).__name__}. Wrap it in upc.parameter, upc.observed, upc.censored, "
                    "upc.simulated or upc.precomputed."
                )
            inputs = read[name] = read_inputs(spec)
        if inputs.n_draws is not None and (spec.has_draws or inputs.n_draws > 1):
            claims[name] = inputs.n_draws, inputs.evidence

    n_draws = _agreed_draws(claims, part)
    if n_draws is None and any(inputs.n_draws for inputs in read.values()):
        n_draws = 1
    distributions = {}
    for name, inputs in read.items():
        with naming(name):
            distributions[name] = inputs.distribution and aligned_with_values(
                inputs, inputs.distribution, n_draws
            )
    draws = np.arange(n_draws or 1) + (part.start if part else 0)
    elements = sum(math.prod(inputs.rows + scores_per_row(inputs)) for inputs in read.values())
    require_memory(
        f"{draws.size:,} draws of {elements:,} elements",
        draws.size * elements,
        "Use a smaller chunk." if part else "Thin the draws, as in x[::10], or use upc.report_in_chunks.",
        sum(_copied_bytes(distributions[name]) for name, own in read.items() if not own.spec.has_draws),
    )
    blocks = {}
    for name, spec in specs.items():
        if isinstance(spec, Block):
            blocks[name] = replace(data_of(spec), name=name)
            continue
        with naming(name):
            blocks[name] = build_block(
                name, read[name], distributions[name], make_key(seed, str(name)), draws
            )
    if part is not None:
        return Fit(blocks, seed)
    sampling = sampling or Sampling(next((inputs.chains for inputs in read.values() if inputs.chains), None))
    return with_convergence(Fit(blocks, seed), {name: traces_of(b) for name, b in blocks.items()}, sampling)


def _copied_bytes(likelihood: Distribution | None) -> int:
    """About what a block will keep of its likelihood."""
    sizes: list[int] = []

    def measure(_: str, array: Array, core: int) -> None:
        lengths = [length for length, stride in zip(array.shape, array.strides, strict=True) if stride]
        sizes.append(math.prod(lengths) * array.itemsize)

    if likelihood is not None and not (likelihood.multivariate or isinstance(likelihood, Replicates)):
        likelihood.map_parameters(measure)
    return sum(sizes)


def with_convergence(fit: Fit, traces: Mapping[str, FloatArray], sampling: Sampling) -> Fit:
    if failure := convergence_failure(traces, sampling):
        warn(failure)
        return replace(fit, unconverged=failure)
    if sampling.divergences:
        return replace(fit, notes=(*fit.notes, f"{sampling.divergent}, too few to distrust the checks."))
    return fit


def _agreed_draws(claims: dict[str, tuple[int, tuple[int, ...]]], part: slice | None) -> int | None:
    counts = {count: name for name, (count, _) in reversed(claims.items())}
    found = ", ".join(
        f"block {quoted(name)} has {count} (shape {claims[name][1]})"
        for count, name in reversed(counts.items())
    )
    if part is not None:
        wanted: int = part.stop - part.start
        if set(counts) - {wanted}:
            raise InputError(
                f"blocks_for was asked for {wanted} draws ({part.start} to {part.stop - 1}), but {found}. "
                "Index every array of draws with the slice, and check n_draws."
            )
        return wanted
    if len(counts) > 1:
        raise InputError(f"the blocks disagree on the number of draws: {found}. {STACK_CHAINS}")
    return next(iter(counts), None)

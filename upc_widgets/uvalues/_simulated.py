"""Reducing a simulator's replicates to what a block keeps of them."""

import math

import numpy as np

from upc_widgets._types import Array, FloatArray, IntArray
from upc_widgets.stats._threads import in_parts
from upc_widgets.uvalues._predictions import TAIL
from upc_widgets.uvalues._specs import BlockSpec
from upc_widgets.uvalues._table import Table
from upc_widgets.uvalues._tabulated import Simulated

# `Frequency` needs simulations themselves. With this many, its variance is an eighth above the least.
_KEPT = 8
_ENOUGH_FOR_AN_INTERVAL = 20_000


def keep_replicates(
    spec: BlockSpec, replicates: Array, table: Table, y: FloatArray, n_draws: int
) -> Simulated:
    """`replicates` is shaped `(draws or 1, *rows, simulations)`."""
    n, count, shape = y.size, replicates.shape[-1], table.shape or (1,)
    replicates = np.broadcast_to(replicates if table.shape else replicates[:, None], (n_draws, *shape, count))

    def at(draws: slice, elements: slice | IntArray = slice(None), most: int = count) -> Array:
        chosen = replicates[draws, ..., :most]
        if isinstance(elements, slice) and n == math.prod(shape):
            return chosen.reshape(len(chosen), n, -1)
        places = np.unravel_index(table.positions[elements], shape)
        return chosen[(slice(None), *places)]  # type: ignore[arg-type]

    means, variances = np.empty((n_draws, n)), np.empty((n_draws, n), np.float32)

    def summarise(part: slice) -> tuple[bool, bool, Array, Array]:
        values = np.asarray(at(part), float)
        means[part] = (values.sum(axis=-1) + y) / (count + 1)
        squares = ((values - means[part, :, None]) ** 2).sum(axis=-1) + (y - means[part]) ** 2
        with np.errstate(over="ignore"):
            variances[part] = squares / count
        whole, tied = (values == np.round(values)).all(), (values == y[:, None]).any(axis=(0, 2)).sum() > 1
        return bool(whole), bool(tied), values.min(axis=(0, 2)), values.max(axis=(0, 2))

    whole, tied, least, most = zip(*in_parts(summarise, n_draws, n * count, small=True), strict=True)
    is_discrete = all(whole) and bool((y == np.round(y)).all())
    has_atoms = is_discrete or (any(tied) and np.unique(y).size < 0.98 * n)
    limits = np.array([np.min([*least, y], axis=0), np.max([*most, y], axis=0)])
    kept = np.empty((n_draws, n, 0), np.uint8)
    if has_atoms:
        small = np.result_type(*(np.min_scalar_type(int(end)) for end in (limits.min(), limits.max())))
        kept = np.array(at(slice(None), most=_KEPT), small if is_discrete and small.kind != "O" else float)

    some = slice(None, None, -(-n_draws * count // max(_ENOUGH_FOR_AN_INTERVAL, 100 * count)))

    def interval(part: slice) -> Array:
        values = np.asarray(at(some, np.arange(part.start, part.stop)), float)
        return np.asarray(np.quantile(values, [TAIL, 1 - TAIL], axis=(0, 2), method="inverted_cdf"))

    is_binary = is_discrete and limits.min() == 0 and limits.max() == 1
    return Simulated(
        family="simulated",
        n_draws=n_draws,
        n=n,
        is_discrete=is_discrete,
        has_atoms=has_atoms,
        is_unordered=False,
        depends_on_past=spec.depends_on_past,
        is_joint=False,
        categories=("0", "1") if is_binary else (),
        means=means,
        variances=variances,
        ends=np.hstack(in_parts(interval, n, len(replicates[some]) * count, small=True)),
        limits=limits,
        n_simulations=count,
        data=y,
        kept=kept,
    )

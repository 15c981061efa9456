"""Turning a block's values into normal scores, a few draws at a time."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from upc_widgets._errors import InputError, quoted, warn
from upc_widgets._types import Array, BoolArray, FloatArray, IntArray
from upc_widgets.distributions._base import Chunk, Distribution, ElementError
from upc_widgets.distributions._frozen import SciPyFamily
from upc_widgets.distributions._replicates import Replicates
from upc_widgets.stats._nulls._range import SMALLEST_P
from upc_widgets.stats._scores import LARGEST_SCORE, Scores
from upc_widgets.stats._threads import in_parts
from upc_widgets.uvalues._block import BlockData
from upc_widgets.uvalues._by_draw import split_by_draw
from upc_widgets.uvalues._columns import read_columns
from upc_widgets.uvalues._likelihood import keep_likelihood
from upc_widgets.uvalues._predictions import Predictions
from upc_widgets.uvalues._shapes import Inputs
from upc_widgets.uvalues._simulated import keep_replicates
from upc_widgets.uvalues._table import Table

# The score of a value with no probability beyond it.
_EDGE_SCORE = float(-special.ndtri(SMALLEST_P))


def scores_per_row(inputs: Inputs) -> tuple[int, ...]:
    if inputs.distribution is None or not inputs.components:
        return ()
    return (inputs.distribution.n_scores(inputs.components[0]),)


def build_block(
    name: str, inputs: Inputs, distribution: Distribution | None, key: int, draws: IntArray
) -> BlockData:
    spec, per_row = inputs.spec, scores_per_row(inputs)
    kept, width = _present_rows(inputs), math.prod(per_row)
    if width == 0:
        raise InputError("its one component is fixed, so it has no u-value. Leave the block out.")
    positions = (kept[:, None] * width + np.arange(width)).ravel()
    table = Table.of(inputs.rows + per_row, positions, inputs.axes, inputs.index)
    columns, by_draw = split_by_draw(spec.covariates, table, draws.size)
    if columns is not None:
        table = table.extended(read_columns(columns), dropped=False)
    table = table.without(by_draw.keys() & table.keys()) if by_draw else table

    def flat(array: Array, part: slice, core: int) -> FloatArray:
        """Some draws of an array, as float64 shaped (draws or 1, kept rows or 1, *core)."""
        array = array if array.shape[0] == 1 else array[part]
        tail, n_rows = array.shape[array.ndim - core :], math.prod(inputs.rows)
        if math.prod(array.shape[1 : array.ndim - core]) == 1:
            return np.asarray(array, np.float64).reshape(array.shape[0], 1, *tail)
        if array.shape[1 : array.ndim - core] != inputs.rows:
            array = np.broadcast_to(array, (array.shape[0], *inputs.rows, *tail))
        array = array.reshape(array.shape[0], n_rows, *tail)
        return np.asarray(array if kept.size == n_rows else array[:, kept], np.float64)

    def score(part: slice, key: int) -> tuple[FloatArray, bool]:
        chunk = Chunk(key, draws[part], kept.size)
        values = [flat(array, part, len(inputs.components)) for array in inputs.values]
        try:
            with np.errstate(all="ignore"):
                z = _score(inputs, distribution, values, chunk, lambda array, core: flat(array, part, core))
        except ElementError as error:
            where = np.broadcast_to(error.where, (chunk.draws.size, kept.size))
            draw, row = np.unravel_index(np.argmax(where), where.shape)
            place = f", element {kept[row]}" if math.prod(inputs.rows) > 1 else ""
            raise InputError(f"in draw {chunk.draws[draw]}{place}, {error.reason}") from None
        z = np.broadcast_to(z, (chunk.draws.size, kept.size, *per_row)).reshape(chunk.draws.size, -1)
        return z, any(mask.any() for mask in chunk.on_edge)

    z = np.empty((draws.size, positions.size))

    def fill(part: slice) -> bool:
        if isinstance(distribution, SciPyFamily) and len(inputs.values) == 1:
            unchecked = distribution.map_parameters(lambda _, array, core: flat(array, part, core))
            with np.errstate(all="ignore"):
                if unchecked.write_plain_scores(flat(inputs.values[0], part, 0), z[part]):
                    return False
        scores, on_edge = score(part, key)
        np.clip(scores, -LARGEST_SCORE, LARGEST_SCORE, out=z[part])
        if not np.isfinite(scores).all():
            if np.isnan(scores).any():
                raise InputError(
                    f"in draw {draws[part][np.isnan(scores).any(axis=1)][0]}, {inputs.owner} gives no "
                    "probability. Check that its parameters are valid there."
                )
            z[part] = np.where(np.isinf(scores), np.sign(scores) * _EDGE_SCORE, z[part])
        return on_edge

    notes = list(spec.notes)
    replicates = distribution.replicates if isinstance(distribution, Replicates) else None
    if any(
        in_parts(fill, len(z), z.shape[1] * (1 if replicates is None else replicates.shape[-1]), small=True)
    ):
        notes.append(
            "Some u-values are exactly 0 or 1, and count as extreme. Clip them if that is only rounding."
            if distribution is None
            else f"Some values lie exactly on the edge of {inputs.owner}'s support, and count as extreme. "
            "If they were rounded or censored, use upc.censored."
        )
        warn(f"block {quoted(name)}: {notes[-1]}")
    if missing := math.prod(inputs.rows) - kept.size:
        notes.append(f"Dropped {missing} of {math.prod(inputs.rows)} rows, where the data are missing.")

    outcome = None
    predictions: Predictions | None = None
    if not spec.has_draws:
        data = np.stack([flat(array, slice(None), len(inputs.components))[0] for array in inputs.values])
        outcome = (data[..., :width] if per_row else data).reshape(len(data), -1)
        if len(data) == 1 and _looks_rounded(outcome[0], z[0], lambda: score(slice(0, 1), key + 1)[0][0]):
            notes.append(
                "Many values are equal under a continuous likelihood. If they were rounded, describe "
                "them with upc.censored(y - step / 2, y + step / 2, likelihood)."
            )
        if replicates is not None:
            predictions = keep_replicates(spec, replicates, table, outcome[0], draws.size)
        elif distribution is not None:
            predictions = keep_likelihood(spec, distribution, table, outcome, draws.size)
    scores = Scores(z, key, draws)
    return BlockData(name, spec.role, scores, table, outcome, tuple(notes), spec.leaks, predictions, by_draw)


def _present_rows(inputs: Inputs) -> IntArray:
    n_rows = math.prod(inputs.rows)
    if inputs.spec.has_draws:
        return np.arange(n_rows)
    missing = np.stack([np.isnan(array).reshape(n_rows, -1).any(axis=1) for array in inputs.values])
    if (lopsided := missing.any(axis=0) != missing.all(axis=0)).any():
        # One bound missing and the other infinite is a censored row whose time is unknown.
        other = np.fmax(*(np.abs(array.reshape(n_rows, -1)[:, 0]) for array in inputs.values))
        if (lopsided := lopsided & np.isfinite(other)).any():
            raise InputError(
                f"element {np.argmax(lopsided)} has one bound and lacks the other. Write an open end as "
                "np.inf or -np.inf, and a missing value as NaN in both."
            )
    if missing.any(axis=0).all():
        raise InputError("every value of the data is missing. Give at least one.")
    return np.flatnonzero(~missing.any(axis=0))


def _score(
    inputs: Inputs,
    distribution: Distribution | None,
    values: list[FloatArray],
    chunk: Chunk,
    flat: Callable[[Array, int], FloatArray],
) -> FloatArray:
    if len(values) == 1:
        bad = ~np.isfinite(values[0])
        _refuse(bad, values[0], "the value is {}. Values must be finite: check what produced it.")
    if distribution is None:
        return _precomputed_scores(values[0], inputs.values[0].dtype, chunk)

    def checked(name: str, parameter: Any, core: int) -> FloatArray:
        array = flat(parameter, core)
        what = f'{inputs.owner}\'s "{name}"'.replace("{", "{{").replace("}", "}}")
        _refuse(np.isnan(array), array, what + " is {}. Look for missing values in what it is made from.")
        return array

    distribution = distribution.map_parameters(checked)
    if len(values) == 1:
        return distribution.scores(values[0], chunk)
    if distribution.multivariate:
        raise InputError("censored data need a univariate likelihood. Give each component its conditional.")
    lower, upper = values
    _refuse(lower > upper, lower, "the lower bound, {}, is above the upper. Swap them.")
    _refuse((lower == upper) & np.isinf(lower), lower, "both bounds are {}. Make one of them finite.")
    return distribution.interval_scores(lower, upper, chunk)


def _refuse(bad: BoolArray, values: FloatArray, reason: str) -> None:
    if bad.any():
        raise ElementError(
            reason.format(values[bad][0]), np.asarray(bad.reshape(*bad.shape[:2], -1).any(axis=2))
        )


def _precomputed_scores(u: FloatArray, dtype: np.dtype[Any], chunk: Chunk) -> FloatArray:
    _refuse((u < 0) | (u > 1), u, "the u-value is {}. Give probabilities, from 0 to 1.")
    chunk.on_edge.append((u == 0) | (u == 1))
    # A 1 says only that the tail is below the type's resolution; so does a 0 in single precision.
    single = dtype.kind == "f" and dtype.itemsize < 8
    resolution = float(special.ndtri(float(np.finfo(dtype if single else np.float64).eps) / 8))
    zero = resolution if single else -_EDGE_SCORE
    return np.where(u == 0, zero, np.where(u == 1, -resolution, special.ndtri(u)))


def _looks_rounded(y: FloatArray, z: FloatArray, rescore: Callable[[], FloatArray]) -> bool:
    if y.size < 10 or (distinct := np.unique(y).size) > y.size / 2:
        return False
    if np.unique(z).size <= z.size / 2:
        return True
    # Scores that ignore the seed come from a continuous likelihood.
    return distinct <= min(20, y.size / 4) and np.array_equal(z, rescore())

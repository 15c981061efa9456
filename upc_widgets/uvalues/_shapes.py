"""Lining up a block's values with its distribution's parameters, and refusing shapes that could mislead."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from upc_widgets._errors import InputError
from upc_widgets._types import Array
from upc_widgets.distributions._base import Distribution
from upc_widgets.distributions._convert import as_distribution
from upc_widgets.uvalues._arrays import Labelled, match_rows, read
from upc_widgets.uvalues._specs import BlockSpec

STACK_CHAINS = (
    "Draws go on the first axis: stack (chains, draws, ...) with x.reshape(-1, *x.shape[2:]), "
    "and transpose (elements, draws) with x.T."
)


class AmbiguousShapeError(InputError):
    """A one-dimensional parameter as long as both the draws and the elements."""


@dataclass(frozen=True)
class Inputs:
    """A block's arrays, read but not yet checked against the number of draws."""

    spec: BlockSpec
    # Each is shaped (draws or 1, *rows, *components).
    values: list[Array]
    rows: tuple[int, ...]
    components: tuple[int, ...]
    axes: dict[str, Array | None]
    index: "pd.Index[Any] | None"
    # Its parameters are `Labelled`. None for precomputed u-values.
    distribution: Distribution | None
    # How many draws the block says there are, if it says, and the shape that says so.
    n_draws: int | None
    evidence: tuple[int, ...]
    chains: int | None

    @property
    def owner(self) -> str:
        return "the prior" if self.spec.role == "parameter" else "the likelihood"


def read_inputs(spec: BlockSpec) -> Inputs:
    arrays = [read(value, what) for what, value in spec.inputs.items()]
    first = max(arrays, key=lambda array: (array.values.ndim, array.index is not None))
    values = [_by_index(array, first.index, "the other bound").values for array in arrays]
    if len(values) == 2:
        values = _broadcast_bounds(*values)
    if spec.has_draws and values[0].ndim == 0:
        raise InputError(f"{next(iter(spec.inputs))} are a single number. Give an array, draws first.")
    if first.has_draws and not spec.has_draws:
        raise InputError("the data have a draw dimension. Pass the observed data, or use upc.parameter.")
    given = values[0].shape
    values = values if spec.has_draws else [array[None] for array in values]
    if values[0].size == 0:
        raise InputError(f"{next(iter(spec.inputs))} are empty, with shape {given}. Give at least one value.")

    parameters: list[tuple[Labelled, int]] = []

    def collect(name: str, value: Any, core: int) -> Labelled:
        parameters.append((read(value, f'the distribution\'s "{name}"'), core))
        return parameters[-1][0]

    distribution = (
        None if spec.distribution is ... else as_distribution(spec.distribution).map_parameters(collect)
    )
    multivariate = distribution is not None and distribution.multivariate
    axes = spec.axes or first.axes
    deepest = max((p.values.ndim - core for p, core in parameters), default=0)
    if not spec.has_draws and not multivariate and given[1:] == (1,) and deepest < 3:
        values, axes = [array[..., 0] for array in values], dict(list(axes.items())[:1])
    shape = values[0].shape[1:]
    if multivariate and not shape:
        raise InputError("a multivariate distribution needs values with their components on the last axis.")
    rows, components = (shape[:-1], shape[-1:]) if multivariate else (shape, ())

    n_draws, evidence = (given[0], given) if spec.has_draws else (None, given)
    for p, core in parameters if n_draws is None else []:
        if (p.has_draws or p.values.ndim - core > len(rows)) and p.values.shape[0] >= (n_draws or 1):
            n_draws, evidence = p.values.shape[0], p.values.shape
    index = None if spec.has_draws or not rows else first.index
    return Inputs(spec, values, rows, components, axes, index, distribution, n_draws, evidence, first.chains)


def _broadcast_bounds(lower: Array, upper: Array) -> list[Array]:
    if lower.ndim and upper.ndim and lower.shape != upper.shape:
        if lower.squeeze().shape != upper.squeeze().shape:
            raise InputError(
                f"the lower bounds have shape {lower.shape} and the upper {upper.shape}. Give both per row."
            )
        return [lower.squeeze(), upper.squeeze()]
    return list(np.broadcast_arrays(lower, upper))


def _by_index(array: Labelled, index: "pd.Index[Any] | None", what: str) -> Labelled:
    if index is None or array.index is None or array.values.ndim != 1:
        return array
    return replace(array, values=array.values[match_rows(index, array.index, what)])


def aligned_with_values(inputs: Inputs, distribution: Distribution, n_draws: int | None) -> Distribution:
    """The distribution with each parameter as an array shaped `(draws or 1, *rows or 1s, *core)`.

    `n_draws` is None if nothing in any block has an axis of draws.
    """
    full = (n_draws or 1, *inputs.rows)

    def shape(name: str, parameter: Labelled, core: int) -> Array:
        what = f'{inputs.owner}\'s "{name}"'
        values = _by_index(parameter, inputs.index if core == 0 else None, what).values
        by_name = _by_dimension(parameter, core, inputs, what)
        if by_name is not None:
            values = by_name
        elif parameter.has_draws:
            values = np.expand_dims(values, tuple(range(1, 1 + len(full) + core - values.ndim)))
        if values.ndim < core:
            raise InputError(f"{what} has shape {values.shape}, but needs at least {core} axes.")
        batch = values.shape[: values.ndim - core]
        per_draw = f"{name}[:, {', '.join(['None'] * len(inputs.rows))}]"
        if len(batch) == 1 and inputs.rows and batch[0] == full[-1] > 1 and n_draws in (None, batch[0]):
            raise AmbiguousShapeError(
                f"{what} has shape {values.shape}, which is ambiguous: it could hold one value per draw or "
                f"one for each of the {batch[0]} elements. Write {per_draw} for the first, or "
                f"{name}[None, :] for the second."
            )
        padded = (1,) * (len(full) - len(batch)) + batch
        if len(padded) > len(full) or any(a not in (1, b) for a, b in zip(padded, full, strict=True)):
            one_per_draw = len(batch) == 1 and inputs.rows and n_draws in (None, batch[0])
            target = (batch[0], *inputs.rows) if one_per_draw else full
            needed = dict.fromkeys([target, (target[0], *(1 for _ in inputs.rows))])
            raise InputError(
                f"{what} has shape {parameter.values.shape}, but {target[0]} draws of "
                f"{math.prod(inputs.rows)} elements need "
                f"{' or '.join(str(option + values.shape[len(batch) :]) for option in needed)}. "
                + (f"For one value per draw, write {per_draw}." if one_per_draw else STACK_CHAINS)
            )
        return values.reshape(padded + values.shape[len(batch) :])

    return distribution.map_parameters(shape)


def _by_dimension(parameter: Labelled, core: int, inputs: Inputs, what: str) -> Array | None:
    """An xarray parameter lined up by the names and labels of its dimensions, if the values share them."""
    names = list(inputs.axes)[: len(inputs.rows)]
    own = list(parameter.axes)
    extra = [name for name in own if name not in names]
    if not own or len(names) != len(inputs.rows) or len(extra) != core:
        return None
    values = parameter.values if parameter.has_draws else parameter.values[None]
    for axis, (name, labels) in enumerate(parameter.axes.items(), start=1):
        wanted = inputs.axes.get(name)
        if labels is not None and wanted is not None:
            found = match_rows(pd.Index(wanted), pd.Index(labels), what)
            if not np.array_equal(found, np.arange(labels.size)):
                values = values.take(found, axis)
    values = values.transpose(0, *(own.index(name) + 1 for name in [*names, *extra] if name in own))
    return np.expand_dims(values, tuple(i + 1 for i, name in enumerate(names) if name not in own))

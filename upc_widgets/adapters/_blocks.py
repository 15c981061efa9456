"""From a model's evaluated variables to `UValues`: constraints, missing data, labels and covariates."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from upc_widgets._arguments import Seed, resolve_seed
from upc_widgets._errors import InputError, quoted, suggestion, warn
from upc_widgets._types import Array, BoolArray, FloatArray
from upc_widgets.adapters._build import padded, univariate, varies_by_draw, within
from upc_widgets.adapters._conditionals import SERIES, Scored, scored
from upc_widgets.adapters._density import require_same_density
from upc_widgets.adapters._idioms import trick_note, with_imputed_censoring
from upc_widgets.adapters._law import UnsupportedError
from upc_widgets.adapters._leaks import leaks_of
from upc_widgets.adapters._reading import Constraint, Reading, Variable
from upc_widgets.adapters._rejoining import in_row_order
from upc_widgets.adapters._run import with_whole_run
from upc_widgets.distributions._base import Distribution
from upc_widgets.distributions._constrained import Ordered, ZeroSumNormal, is_same_along_last_axis
from upc_widgets.distributions._evaluated import Evaluated
from upc_widgets.distributions._restricted import Clipped
from upc_widgets.distributions._transformed import Affine
from upc_widgets.distributions._univariate import Univariate
from upc_widgets.uvalues._building import build_fit, naming
from upc_widgets.uvalues._collection import UValues, as_uvalues
from upc_widgets.uvalues._specs import BlockSpec, censored, observed, parameter


def _constrained(variable: Variable, constraint: Constraint, reading: Reading) -> Scored:
    values, rank = variable.values, variable.values.ndim - 1
    try:
        given = univariate(variable.law, rank)
    except UnsupportedError:
        reading.skip_ancestors(variable.name, variable.ancestors)
        raise
    require_same_density(variable, Scored(values, given))
    prior = within(given, padded(constraint.lower, rank), padded(constraint.upper, rank))
    ordered = bool(constraint.order) and rank > 0 and values.shape[-1] > 1
    alike = not ordered or is_same_along_last_axis(prior)
    if (prior is not given or not alike) and varies_by_draw(prior):
        reading.skip_ancestors(variable.name, variable.ancestors)
        if not alike:
            raise UnsupportedError("it is ordered, and its elements have unlike priors that vary by draw")
    if not ordered:
        return Scored(values, prior)
    if prior.has_atoms:
        raise UnsupportedError("it is ordered, and its prior has point masses")
    if constraint.order < 0:
        values, prior = -values, Affine(prior, padded(0.0, rank), padded(-1.0, rank))
    return Scored(values, Ordered(prior, alike=alike))


def _gathered(distribution: Distribution, shape: tuple[int, ...], positions: Array) -> Distribution:
    """The distribution of the elements at these flat positions, in the shape of `positions`."""

    def gather(_: str, value: FloatArray, core: int) -> FloatArray:
        tail = value.shape[value.ndim - core :]
        if math.prod(value.shape[1 : value.ndim - core]) == 1:
            return value.reshape(len(value), *(1,) * positions.ndim, *tail)
        full = np.broadcast_to(value, (len(value), *shape, *tail))
        index: Any = (slice(None), *np.unravel_index(positions, shape))
        return np.asarray(full[index])

    return distribution.map_parameters(gather)


def _masked(variable: Variable, mask: BoolArray, found: Scored) -> Scored:
    """Data keep their full shape, with NaN outside the mask. A parameter keeps only what is inside."""
    values, distribution, _ = found
    if isinstance(distribution, ZeroSumNormal):
        raise UnsupportedError("it is part of a variable that sums to zero")
    if variable.is_observed and values.shape[1:] == mask.shape:
        return Scored(np.where(mask, values[:1], np.nan), distribution)
    if not isinstance(distribution, Univariate | Evaluated):
        raise UnsupportedError("it is part of a multivariate variable")
    if variable.is_observed:
        positions = np.maximum(np.cumsum(mask) - 1, 0).reshape(mask.shape)
        return Scored(
            np.where(mask, values[:1, positions], np.nan),
            _gathered(distribution, values.shape[1:], positions),
        )
    if values.shape[1:] == mask.shape:
        return Scored(values[:, mask], _gathered(distribution, mask.shape, np.flatnonzero(mask)))
    return found


def _data_spec(variable: Variable, y: Array, likelihood: Distribution, covariates: Any) -> BlockSpec:
    if variable.upper is not None:
        return censored(
            y, np.where(np.isnan(y), np.nan, variable.upper[0]), likelihood, covariates=covariates
        )
    if isinstance(likelihood, Clipped) and len(likelihood.lower) == len(likelihood.upper) == 1:
        low, high = likelihood.lower[0], likelihood.upper[0]
        # As intervals, so that the default checks can tell the censoring status from a covariate.
        if not np.any((y < low) | (y > high)):
            ends = np.where(y == low, -np.inf, y), np.where(y == high, np.inf, y)
            return censored(*ends, likelihood.base, covariates=covariates)
    return observed(y, likelihood, covariates=covariates)


def _spec(variable: Variable, covariates: Any, reading: Reading) -> BlockSpec:
    if variable.values.size == 0:
        raise UnsupportedError("it has no elements")
    if variable.constraint is None:
        found = scored(variable.law, variable.values)
        require_same_density(variable, found)
        if (uncensored := with_imputed_censoring(variable, reading)) is not variable:
            variable, found = uncensored, scored(uncensored.law, variable.values)
            reading.notes.append(variable.notes[-1])
    else:
        found = _constrained(variable, variable.constraint, reading)
    axes = variable.axes
    if variable.mask is not None:
        found = _masked(variable, variable.mask, found)
        axes = axes if variable.is_observed else {"position": np.flatnonzero(variable.mask)}
    if found.entries is not None:
        leading = list(axes.items()) or [(f"axis_{i}", None) for i in range(found.values.ndim)]
        axes = dict(leading[: found.values.ndim - 2], entry=found.entries)
    if variable.is_observed:
        spec = _data_spec(variable, found.values[0], found.distribution, covariates)
        spec = spec.with_categories(variable.categories)
        if variable.depends_on_past or variable.law.family in SERIES:
            spec = spec.with_past()
    else:
        spec = parameter(found.values, found.distribution, covariates=covariates)
    if note := trick_note(variable):
        spec = spec.with_notes(note)
        reading.notes.append(note)
    leaks = leaks_of(variable, covariates, reading) | variable.leaks
    return spec.with_axes(axes).with_notes(*variable.notes).with_leaks(leaks)


def _is_table(value: Any) -> bool:
    return isinstance(value, Mapping) or hasattr(value, "columns")


def is_by_block(covariates: Any) -> bool:
    return isinstance(covariates, Mapping) and all(map(_is_table, covariates.values()))


def _covariates_by_block(covariates: Any, reading: Reading) -> dict[str, Any]:
    if covariates is None:
        return {}
    if not _is_table(covariates):
        raise InputError(
            "covariates must be a data frame, or a dict from block name to frame, not "
            f"{type(covariates).__name__}."
        )
    if is_by_block(covariates):
        names = [*(variable.name for variable in reading.variables), *reading.skipped]
        names += [part for variable in reading.variables for part in variable.parts if part not in names]
        # Imputation renames the data, which users still know by the name that they gave.
        tables = {
            f"{k}_observed" if k not in names and f"{k}_observed" in names else k: v
            for k, v in covariates.items()
        }
        for name in tables:
            if name not in names:
                raise InputError(
                    f"covariates names {quoted(name)}, which is not a random variable of the model. "
                    f"{suggestion(name, names)}"
                )
        return tables
    shapes = {
        variable.name: variable.values.shape[1:] if variable.mask is None else variable.mask.shape
        for variable in reading.variables
        if variable.is_observed
    }
    if len(shapes) == 1:
        return dict.fromkeys(shapes, covariates)
    rows = np.size(next(iter(covariates.values()))) if isinstance(covariates, Mapping) else len(covariates)
    fitting = [name for name, shape in shapes.items() if shape and rows in (shape[0], math.prod(shape))]
    fitting += [variable.name for variable in reading.variables if rows in variable.parts.values()]
    if not fitting and not reading.skipped:
        raise InputError(
            f"covariates has {rows} rows, which fits no observed variable (their shapes are {shapes}). "
            "Pass a dict from block name to frame."
        )
    return dict.fromkeys(fitting, covariates)


def to_uvalues(reading: Reading, covariates: Any, seed: Seed, title: str | None = None) -> UValues:
    tables = _covariates_by_block(covariates, reading)
    reading = replace(reading, skipped=dict(reading.skipped), notes=list(reading.notes))
    specs = {}
    for variable in reading.variables:
        try:
            with naming(variable.name):
                ordered, table = variable, tables.get(variable.name)
                if variable.parts:
                    ordered, table = in_row_order(variable, tables)
                    reading.notes.append(ordered.notes[-1])
                specs[variable.name] = _spec(ordered, table, reading)
        except UnsupportedError as reason:
            place = reading.places.get(variable.name)
            reading.skipped[variable.name] = f"{reason} (see {place})" if place else str(reason)
    specs = {name: spec for name, spec in specs.items() if name not in reading.skipped}
    notes = [f"Skipped {quoted(name)}, because {reason}." for name, reason in reading.skipped.items()]
    if not specs:
        remedy = "Give a parameter a proper prior, or describe the data by hand with upc.observed."
        raise InputError(" ".join(["no variable of the model can be given u-values.", *notes, remedy]))
    if reading.extra_terms:
        notes.append(
            f"The u-values ignore {', '.join(reading.extra_terms)}. Such a term changes the model, so the "
            "checks may find a misfit where there is none."
        )
    for note in notes:
        warn(note)
    fit = with_whole_run(build_fit(specs, resolve_seed(seed), sampling=reading.run.sampling), reading.run)
    unchecked = tuple(name for name in reading.to_check if name not in specs)
    return as_uvalues(
        replace(fit, notes=(*fit.notes, *notes, *reading.notes), unchecked=unchecked, name=title)
    )

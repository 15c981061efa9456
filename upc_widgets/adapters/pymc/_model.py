"""Reading every random variable of a PyMC model at the draws of a fit."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from pytensor import config
from pytensor.graph import ancestors

from upc_widgets._errors import InputError, listed, quoted
from upc_widgets._types import Array, BoolArray
from upc_widgets.adapters._law import HELD_OUT, Law, UncoveredError, UnsupportedError
from upc_widgets.adapters._own_cdf import CONFINED
from upc_widgets.adapters._reading import Data, Density, Reading, Variable
from upc_widgets.adapters._run import compared_draws
from upc_widgets.adapters._terms import read_terms
from upc_widgets.adapters.pymc._ancestry import ancestry, uses_own_past
from upc_widgets.adapters.pymc._graph import Evaluator, without_compiler
from upc_widgets.adapters.pymc._laws import as_conditional_normals, kind, read_constraint, read_law_at
from upc_widgets.adapters.pymc._own_cdf import law_by_logcdf
from upc_widgets.adapters.pymc._posterior import Posterior
from upc_widgets.adapters.pymc._potentials import law_by_logp, term_of
from upc_widgets.adapters.pymc._replicates import is_simulator, simulated_law

# PyMC leaves the normalising constant out of these densities, so ours cannot be compared with them.
_UNNORMALISED = {"car", "intrinsic_car"}


def _require_shape(rv: Any, values: Array, evaluate: Evaluator) -> None:
    shape = rv.type.shape
    if None in shape:
        try:
            # A twin of the variable, since the variable itself would stand for its draws.
            shape = tuple(int(n) for n in evaluate.at([0])([rv.owner.clone().outputs[rv.index].shape])[0][0])
        except UnsupportedError:
            shape = tuple(own or given for own, given in zip(shape, values.shape[1:], strict=False))
    if values.shape[1:] != shape or values.ndim != rv.ndim + 1:
        raise InputError(
            f"each draw of {quoted(rv.name)} has shape {values.shape[1:]}, but the model needs {shape}. "
            "Pass the model that was sampled, unchanged, with its own draws."
        )
    if not np.isfinite(values).all() or (rv.dtype.startswith("int") and np.any(values != np.floor(values))):
        needed = "whole numbers" if rv.dtype.startswith("int") else "finite"
        raise InputError(f"the draws of {quoted(rv.name)} must be {needed}. Check the sampler's output.")


def _joined(model: Any, rv: Any) -> Any | None:
    """If imputation split a variable and this is one half, the deterministic that joins the halves."""
    stem = rv.name.rpartition("_")[0]
    halves = [model.named_vars.get(f"{stem}_{half}") for half in ("observed", "unobserved")]
    whole = model.named_vars.get(stem)
    if not any(rv is half for half in halves) or whole is None or whole not in model.deterministics:
        return None
    above = set(ancestors([whole]))
    is_filled_in = any(x.owner and kind(x.owner.op) == "AllocEmpty" for x in above)
    return whole if is_filled_in and set(halves) <= above else None


def _own_elements(rv: Any, whole: Any, evaluate: Evaluator) -> BoolArray:
    marked = {x: np.full_like(values[:1], x is rv) for x, values in evaluate.values.items()}
    return np.asarray(Evaluator(marked)([whole])[0][0] == 1)


def _axes(model: Any, variable: Any) -> dict[str, Any]:
    dims = model.named_vars_to_dims.get(variable.name) or ()
    axes: dict[str, Any] = {}
    for i, dim in enumerate(dims if len(dims) == variable.ndim else ()):
        labels = model.coords.get(dim)
        # Tuples, from a MultiIndex, would otherwise become a second axis.
        labels = labels and [", ".join(map(str, x)) if isinstance(x, tuple) else x for x in labels]
        axes[f"axis_{i}" if dim is None or dim in axes else dim] = labels
    return axes


def _evaluated(law: Law, evaluate: Evaluator) -> Law:
    results = iter(evaluate(list(law.all_arguments())))
    return law.map(lambda _: next(results))


def _density(rv: Any, value: Any, evaluate: Evaluator) -> Density | None:
    some = compared_draws(max(map(len, evaluate.values.values())))
    values = evaluate.at(some).log_density(rv, value)
    return None if values is None else Density(some, values, is_double=config.floatX == "float64")


def _by_logcdf(
    rv: Any, value: Any, transform: Any, evaluate: Evaluator, skip_ancestors: Callable[[], None]
) -> Law | None:
    try:
        return law_by_logcdf(rv, value, transform, evaluate)
    except UnsupportedError as reason:
        if str(reason) == CONFINED:
            skip_ancestors()
        raise


def _variable(model: Any, rv: Any, evaluate: Evaluator, reading: Reading, seed: int) -> Variable:
    if rv not in evaluate.values:
        raise UnsupportedError("its data are a random minibatch")
    whole = _joined(model, rv)
    source, value = rv, rv
    if kind(rv.owner.op) == "PartialObservedRV":
        source, value = rv.owner.inputs[0], whole
    above = set(ancestors(source.owner.inputs))
    latent = tuple(other.name for other in model.free_RVs if other in above)
    is_observed, transform = rv in model.observed_RVs, model.rvs_to_transforms.get(rv)

    def described(law: Law, *, is_conditional: bool = False, **more: Any) -> Variable:
        return Variable(
            name=rv.name,
            is_observed=is_observed,
            law=law,
            values=evaluate([value])[0],
            axes=_axes(model, rv if whole is None else whole),
            mask=None if whole is None else _own_elements(rv, whole, evaluate),
            ancestors=latent,
            depends_on_past=is_observed
            and (is_conditional or uses_own_past(model, source, reading.observed[rv.name].values)),
            **more,
        )

    if is_observed and whole is None and is_simulator(rv):
        law, note = simulated_law(rv, evaluate, seed)
        reading.notes.append(note)
        return described(law, notes=(note,))
    try:
        law = read_law_at(source, value)
    except UncoveredError:
        if (called := law_by_logp(source)) is not None:
            law = called
        elif (
            own := _by_logcdf(
                source, value, transform, evaluate, partial(reading.skip_ancestors, rv.name, latent)
            )
        ) is not None:
            return described(own)
        else:
            raise
    if law.family == "intrinsic_car":
        for name in latent:
            reading.skipped.setdefault(
                name, f"the ICAR {quoted(rv.name)} is not normalised, which changes its prior"
            )
    try:
        constraint = read_constraint(rv, transform, law.family)
    except UnsupportedError:
        reading.skip_ancestors(rv.name, latent)
        raise
    given = law
    if constraint is None:
        law = as_conditional_normals(law, value)
    elif source is not rv:
        raise UnsupportedError("it is imputed through a transform")
    else:
        lower, upper = evaluate([constraint.lower, constraint.upper])
        constraint = replace(constraint, lower=lower, upper=upper)
    return described(
        _evaluated(law, evaluate),
        is_conditional=law is not given,
        constraint=constraint,
        density=None if law.family in _UNNORMALISED else _density(source, value, evaluate),
    )


def _data(model: Any) -> dict[Any, Array]:
    data = {}
    for rv in model.observed_RVs:
        try:
            (data[rv],) = Evaluator({})([model.rvs_to_values[rv]])
        except UnsupportedError:
            continue
    return data


def _observed(model: Any, data: dict[Any, Array], evaluate: Evaluator) -> dict[str, Data]:
    found = {}
    for rv, above in ancestry(model, data).items():
        values = data[rv][0]
        if (whole := _joined(model, rv)) is not None:
            values = np.where(_own_elements(rv, whole, evaluate), evaluate.at([0])([whole])[0][0], np.nan)
        found[rv.name] = Data(values, above)
    return found


def _notes(model: Any, posterior: Posterior, evaluate: Evaluator) -> list[str]:
    notes = list(posterior.notes)
    if added := [rv.name for rv in model.free_RVs if rv not in evaluate.values]:
        notes.append(f"Left out {listed(added)}, which the draws lack, and on which no data depend.")
    # Only a posterior that came without its data can have escaped the comparison with them. Bambi
    # overwrites its stored means with predictions, so those say nothing.
    if posterior.dataset is posterior.idata and "__obs__" not in model.coords:
        used = set(ancestors(model.observed_RVs))
        stale = [
            x.name for x in model.deterministics if x in used and posterior.reproduces(x, evaluate) is False
        ]
        if stale:
            notes.append(
                f"The model does not reproduce the stored draws of {listed(stale)}, so its data may not be "
                f"those that were fitted. {HELD_OUT}"
            )
    return notes


def read_model(model: Any, posterior: Posterior, draws: dict[str, Array]) -> Reading:
    """`draws` holds the values of the sampled variables, as the model itself defines them."""
    with without_compiler():
        data = _data(model)
        inputs = {x.name: x.get_value(borrow=True) for x in model.data_vars if hasattr(x, "get_value")}
        posterior.require_same_data(inputs | {rv.name: values[0] for rv, values in data.items()})
        free = [rv for rv in model.free_RVs if rv.name in draws]
        evaluate = Evaluator(data | {rv: draws[rv.name] for rv in free})
        for rv in free:
            _require_shape(rv, draws[rv.name], evaluate)
        posterior.require_same_density(evaluate)

        reading = Reading(
            extra_terms=[f"the Potential {quoted(term.name)}" for term in model.potentials],
            to_check=[x.name for x in (*model.observed_RVs, *model.potentials)],
            observed=_observed(model, data, evaluate),
            notes=_notes(model, posterior, evaluate),
            run=posterior.run(),
        )
        for rv in (*free, *model.observed_RVs):
            try:
                reading.variables.append(_variable(model, rv, evaluate, reading, posterior.seed))
            except UnsupportedError as reason:
                reading.skipped[rv.name] = str(reason)
        read_terms(reading, [term_of(model, term, evaluate) for term in model.potentials])
    return reading

"""The draws as the sampler made them. Bambi rewrites most kinds of draws for reporting."""

from typing import Any

import numpy as np

from upc_widgets._errors import InputError, quoted
from upc_widgets._types import Array
from upc_widgets.adapters.bambi._terms import name_of, predictors
from upc_widgets.adapters.pymc._graph import Evaluator, without_compiler
from upc_widgets.adapters.pymc._posterior import Posterior


def _with_offsets(inner: Any, posterior: Posterior) -> dict[str, Array]:
    values: dict[Any, Array] = {}
    for rv in inner.free_RVs:
        effect = rv.name.removesuffix("_offset")
        if rv.name in posterior or effect == rv.name or effect not in inner.named_vars:
            values[rv] = posterior[rv.name]
            continue
        # The effect is its offset times a scale, so at an offset of 1 it is that scale.
        effects = posterior[effect]
        with without_compiler():
            (scale,) = Evaluator(values | {rv: np.ones_like(effects[:1])})([inner[effect]])
        values[rv] = effects / scale
    return {rv.name: x for rv, x in values.items()}


def _centred(model: Any, posterior: Posterior, reported: dict[str, Array]) -> dict[str, Array]:
    """With each intercept at the mean of its predictors."""
    draws = dict(reported)
    for component, built in predictors(model):
        if component.intercept_term and component.common_terms and model.center_predictors:
            name = name_of(component.intercept_term)
            shape = (posterior.n_draws, -1, *draws[name].shape[1:])
            slopes = np.concatenate(
                [posterior[name_of(t)].reshape(shape) for t in component.common_terms.values()], 1
            )
            means = np.asarray(built.design_matrix_without_intercept).mean(axis=0)
            if slopes.shape[1] != means.size:
                raise InputError(
                    f"the draws have {slopes.shape[1]} coefficients for {quoted(component.name)}, but the "
                    f"model has {means.size}. Pass the model that was fitted, with its own draws."
                )
            draws[name] = draws[name] + np.einsum("j,tj...->t...", means, slopes)
    return draws


def _is_rewritten(inner: Any, posterior: Posterior, draws: dict[str, Array]) -> bool:
    """Bambi signs what it rewrites. Variational draws, and those of `pm.sample`, have only PyMC's mark."""
    marks = posterior.dataset.attrs
    if "modeling_interface" in marks or "inference_library" in marks:
        return "modeling_interface" in marks
    # With the marks lost, a stored mean still shows which intercept it was computed from.
    evaluate = Evaluator({rv: draws[rv.name] for rv in inner.free_RVs})
    stored = [x for x in inner.deterministics if "__obs__" in inner.named_vars_to_dims.get(x.name, ())]
    with without_compiler():
        found = {posterior.reproduces(x, evaluate) for x in stored}
    return found - {None} != {True}


def sampled_draws(model: Any, posterior: Posterior) -> dict[str, Array]:
    """The draws of every free variable: the groups' offsets, and intercepts that are centred."""
    draws = _with_offsets(model.backend.model, posterior)
    centred = _centred(model, posterior, draws)
    return centred if _is_rewritten(model.backend.model, posterior, draws) else draws

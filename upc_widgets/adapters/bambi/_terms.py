"""The terms of a Bambi model, and which of their priors Bambi scaled."""

from collections.abc import Iterator
from typing import Any

import numpy as np

# The widths that Bambi gives a default prior when it takes nothing from the data.
_FIXED_WIDTHS = (1.0, 1.5, 2.5)


def name_of(term: Any) -> str:
    return str(term.alias or term.name)


def predictors(model: Any) -> Iterator[tuple[Any, Any]]:
    """Each parameter that has a formula: Bambi's description of it, and what was built from that."""
    for built in model.backend.components.values():
        if hasattr(built.component, "design"):
            yield built.component, built


def scaled_priors(model: Any) -> set[str]:
    """The names of the variables whose priors Bambi computed from the outcome or the predictors."""
    by_outcome = model.family.likelihood.name in ("Normal", "StudentT")
    names: set[str] = set()
    for built in model.backend.components.values() if model.auto_scale else ():
        component = built.component
        if not hasattr(component, "design"):
            if by_outcome and component.name == "sigma" and getattr(component.prior, "auto_scale", False):
                names.add(name_of(component))
            continue
        for term in component.terms.values() if component.is_parent else ():
            prior, name = getattr(term, "prior", None), name_of(term)
            if prior is None or not getattr(prior, "auto_scale", False):
                continue
            if term.name in component.group_specific_terms:
                prior, name = prior.args["sigma"], f"{name}_{term.hyperprior_alias.get('sigma', 'sigma')}"
            if by_outcome or not np.isin(prior.args.get("sigma", 1.0), _FIXED_WIDTHS).all():
                names.add(name)
    return names

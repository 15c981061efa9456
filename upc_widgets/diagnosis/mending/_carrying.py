"""What a Bambi model was given, read back from it: Bambi does not keep its own arguments."""

from collections import ChainMap
from copy import deepcopy
from typing import Any

import numpy as np

from upc_widgets.diagnosis.mending._formula import identifiers

_ON_THE_DATA_SCALE = ("sigma", "b")


def components(model: Any) -> dict[str, Any]:
    found: dict[str, Any] = model.parameters if hasattr(model, "parameters") else model.components
    return found


def _response(model: Any) -> Any:
    return model.response_term if hasattr(model, "response_term") else model.response_component.term


def _is_given(prior: Any) -> bool:
    return prior is not None and not getattr(prior, "auto_scale", False)


def given_priors(old: Any, new: Any) -> dict[str, Any]:
    """The priors that the user chose, for the terms that the new model still has."""
    priors: dict[str, Any] = {}
    for name, component in components(new).items():
        before = components(old).get(name)
        if getattr(component, "is_parent", False):
            before = components(old)[old.family.likelihood.parent]
        if not hasattr(component, "terms"):
            if before is not None and _is_given(getattr(before, "prior", None)):
                priors[name] = before.prior
            continue
        own = (
            {} if component.is_parent else _spread_priors(name, component, new, getattr(before, "terms", {}))
        )
        for key, term in getattr(before, "terms", {}).items():
            if key in component.terms and term.kind != "offset" and _is_given(term.prior):
                own[key] = term.prior
        priors |= own if component.is_parent else {name: own}
    return deepcopy(priors)


def _spread_priors(name: str, component: Any, model: Any, had: Any) -> dict[str, Any]:
    """Bambi gives these a standard normal whatever the units, which would conflict with most data."""
    from bambi import Prior

    priors = {}
    for key, term in component.common_terms.items():
        if key not in had:
            priors[key] = Prior("Normal", mu=0, sigma=1 / np.maximum(np.std(term.data, axis=0), 1e-300))
    if component.intercept_term is not None and not had:
        centre = np.log(np.std(_response(model).data)) - 1 if name in _ON_THE_DATA_SCALE else 1.0
        priors["Intercept"] = Prior("Normal", mu=float(centre), sigma=2.0)
    return priors


def namespace(model: Any) -> dict[str, Any]:
    """The user's own functions and values that the formulas name."""
    scopes = [part.design.env.namespace for part in components(model).values() if hasattr(part, "design")]
    names = identifiers(" ".join(model.formula.get_all_formulas()))
    known = ChainMap(*({name: scope[name] for name in names if name in scope} for scope in scopes))
    return dict(known)


def copy_aliases(old: Any, new: Any) -> None:
    if _response(old).alias is not None:
        _response(new).alias = _response(old).alias
    for name, before in components(old).items():
        after = components(new).get(
            new.family.likelihood.parent if getattr(before, "is_parent", False) else name
        )
        if after is None:
            continue
        after.alias = before.alias
        for key, term in getattr(before, "terms", {}).items():
            if (same := getattr(after, "terms", {}).get(key)) is not None:
                if term.alias is not None:
                    same.alias = term.alias
                if getattr(term, "hyperprior_alias", None):
                    same.hyperprior_alias = dict(term.hyperprior_alias)

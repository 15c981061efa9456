"""U-values from a Bambi model. Bambi rewrites its draws for reporting, so that is undone first."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from upc_widgets._arguments import Seed
from upc_widgets._errors import InputError, import_extra, quoted
from upc_widgets._keywords import suggests_keywords
from upc_widgets._types import Array
from upc_widgets.adapters._blocks import to_uvalues
from upc_widgets.adapters._reading import Variable
from upc_widgets.uvalues._collection import UValues

if TYPE_CHECKING:
    from upc_widgets.adapters.pymc._posterior import Posterior

_GROUPS = "__factor_dim"
_SCALED = "This is one of Bambi's default priors, which are scaled from the data, so its u-values say little."


def _name(term: Any) -> str:
    return str(term.alias or term.name)


def _predictors(model: Any) -> Iterator[tuple[Any, Any]]:
    """Each parameter that has a formula: Bambi's description of it, and what was built from that."""
    for built in model.backend.components.values():
        if hasattr(built.component, "design"):
            yield built.component, built


def _sampled_draws(model: Any, posterior: "Posterior") -> dict[str, Array]:
    """The draws as the sampler made them: with the intercept centred, and the groups' offsets."""
    from upc_widgets.adapters.pymc._graph import Evaluator, without_compiler

    inner = model.backend.model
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
    draws = {rv.name: x for rv, x in values.items()}

    for component, built in _predictors(model):
        if component.intercept_term and component.common_terms and model.center_predictors:
            name = _name(component.intercept_term)
            shape = (posterior.n_draws, -1, *draws[name].shape[1:])
            slopes = np.concatenate(
                [posterior[_name(t)].reshape(shape) for t in component.common_terms.values()], 1
            )
            means = np.asarray(built.design_matrix_without_intercept).mean(axis=0)
            if slopes.shape[1] != means.size:
                raise InputError(
                    f"the draws have {slopes.shape[1]} coefficients for {quoted(component.name)}, but the "
                    f"model has {means.size}. Pass the model that was fitted, with its own draws."
                )
            draws[name] = draws[name] + np.einsum("j,tj...->t...", means, slopes)
    return draws


def _default_priors(model: Any) -> set[str]:
    """The names of the variables whose priors Bambi scaled."""
    names: set[str] = set()
    for built in model.backend.components.values() if model.auto_scale else ():
        for term in getattr(built.component, "terms", {"": built.component}).values():
            if getattr(getattr(term, "prior", None), "auto_scale", False):
                spread = getattr(term, "hyperprior_alias", {}).get("sigma", "sigma")
                names.add(f"{_name(term)}_{spread}" if "|" in term.name else _name(term))
    return names


def _covariates(model: Any, design: Any) -> pd.DataFrame:
    """The rows that were fitted: `model.data` still has those that `dropna` removed."""
    data: pd.DataFrame = model.data
    if len(design.data) != len(data):
        data = data[data[[c for c in data if c in design.model.var_names]].notna().all(axis=1)]
    # The default checks can spot the outcome among the covariates, but not a part of it, as in c(a, b).
    parts = [c for c in data if c in design.response.term.var_names]
    if len(parts) > 1 and not design.response.name.startswith(("p(", "prop", "censored(", "truncated(")):
        predictors = set().union(*(term.var_names for term in design.model.terms))
        data = data.drop(columns=[c for c in parts if c not in predictors])
    return data


def _group_table(term: Any, data: pd.DataFrame, outcome: set[str], labels: Any) -> pd.DataFrame | None:
    """The columns that are constant within each group, with a row for each group in `labels`."""
    columns = list(term.term.factor.var_names)
    if len(columns) != 1 or columns[0] not in data:
        return None
    text = data[columns[0]].astype(str).to_numpy()
    if set(labels) != set(text):
        return None
    # With one row in most groups, even a copy of the outcome would look like a trait of the group.
    candidates = [c for c in data if c not in outcome] if len(data) >= 2 * len(labels) else columns
    constant = []
    for column in candidates:
        try:
            if data[column].groupby(text).nunique(dropna=False).max() == 1:
                constant.append(column)
        except TypeError:
            continue
    first = {label: row for row, label in reversed(list(enumerate(text)))}
    return data[constant].iloc[[first[label] for label in labels]].reset_index(drop=True)


def _renamed(variable: Variable) -> Variable:
    """With axes named as in the data frame, and no covariate for Bambi's own row numbers."""
    axes = {
        "row" if dim == "__obs__" else dim.removesuffix(_GROUPS): None if dim == "__obs__" else labels
        for dim, labels in variable.axes.items()
    }
    return replace(variable, axes=axes if len(axes) == len(variable.axes) else variable.axes)


@suggests_keywords
def from_bambi(model: Any, idata: Any, *, draws: int | None = None, seed: Seed = 0) -> UValues:
    """Make a block of every random variable in a Bambi model, with its data frame as covariates.

    Blocks are named as in the underlying PyMC model, so the effects of `(1|g)` are `"1|g_offset"`. They
    get the columns that are constant within groups as covariates.

    Parameters
    ----------
    model : bambi.Model
    idata : InferenceData or DataTree
        What `model.fit` returned.
    draws : int, optional
        Keep at most this many draws, evenly spaced.
    seed : int or numpy.random.Generator
        As for `UValues`.

    Examples
    --------
    >>> import bambi as bmb
    >>> import pandas, xarray
    >>> model = bmb.Model("y ~ x", pandas.DataFrame({"y": [1.0, 4.0, 4.0], "x": [0.0, 1.0, 2.0]}))
    >>> draw = {"Intercept": 1.0, "x": 2.0, "sigma": 0.5}  # Or model.fit().
    >>> posterior = xarray.Dataset({name: (("chain", "draw"), [[x]]) for name, x in draw.items()})
    >>> upc.from_bambi(model, posterior)["y"].z
    array([[ 0.,  2., -2.]])
    """
    if not isinstance(model, import_extra("bambi", "bambi").Model):
        raise InputError(
            f"model must be a bambi.Model, not {type(model).__name__}. For a PyMC model, use upc.from_pymc."
        )
    from upc_widgets.adapters.pymc._model import read_model
    from upc_widgets.adapters.pymc._posterior import Posterior

    if model.backend is None:
        model.build()
    inner = model.backend.model
    posterior = Posterior(inner, idata, draws)
    reading = read_model(inner, posterior, _sampled_draws(model, posterior))

    design = next(component.design for component, _ in _predictors(model) if component.is_parent)
    data = _covariates(model, design)
    tables: dict[str, Any] = {rv.name: data for rv in inner.observed_RVs}
    by_name = {variable.name: variable for variable in reading.variables}
    for component, _ in _predictors(model):
        for term in component.group_specific_terms.values():
            variable = by_name.get(f"{_name(term)}_offset") or by_name.get(_name(term))
            if variable and variable.axes and (dim := next(iter(variable.axes))).endswith(_GROUPS):
                table = _group_table(term, data, design.response.term.var_names, variable.axes[dim])
                tables |= {} if table is None else {variable.name: table}

    scaled = _default_priors(model)
    reading.variables = [
        replace(_renamed(variable), notes=(_SCALED,) if variable.name in scaled else ())
        for variable in reading.variables
    ]
    return to_uvalues(reading, tables, seed)

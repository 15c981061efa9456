"""U-values from a Bambi model. Bambi rewrites its draws for reporting, so that is undone first."""

from dataclasses import replace
from typing import Any

import numpy as np

from upc_widgets._arguments import Seed, resolve_seed
from upc_widgets._errors import InputError, import_extra
from upc_widgets._keywords import suggests_keywords
from upc_widgets.adapters._blocks import to_uvalues
from upc_widgets.adapters._reading import Reading, Variable
from upc_widgets.adapters.bambi._tables import (
    Covariates,
    fitted_rows,
    group_codes,
    group_table,
    response_columns,
    row_table,
)
from upc_widgets.adapters.bambi._terms import name_of, predictors, scaled_priors
from upc_widgets.uvalues._collection import UValues

_GROUPS = "__factor_dim"
_SCALED = "This is one of Bambi's default priors, which are scaled from the data, so its u-values say little."


def _renamed(variable: Variable) -> Variable:
    """With axes named as in the data frame, and no covariate for Bambi's own row numbers."""
    axes = {
        "row" if dim == "__obs__" else dim.removesuffix(_GROUPS): None if dim == "__obs__" else labels
        for dim, labels in variable.axes.items()
    }
    return replace(variable, axes=axes if len(axes) == len(variable.axes) else variable.axes)


def _covariates(model: Any, reading: Reading) -> dict[str, Covariates]:
    components = sorted((component for component, _ in predictors(model)), key=lambda c: not c.is_parent)
    designs = [component.design for component in components]
    data = fitted_rows(model, designs[0])
    named = response_columns(data, designs)
    rows = row_table(data, designs[0].response, named)
    axes = {variable.name: list(variable.axes) for variable in reading.variables}
    found, groups = {}, {}
    for term in (term for component in components for term in component.group_specific_terms.values()):
        name = next((x for x in (f"{name_of(term)}_offset", name_of(term)) if axes.get(x)), None)
        if name is None or not axes[name][0].endswith(_GROUPS):
            continue
        found[name] = group_table(term, rows.frame, [c for c in named if c in rows.frame])
        if len(term.term.factor.var_names) > 1:
            # The column that one grouping variable would be, so that rows can be matched with their effects.
            groups[axes[name][0].removesuffix(_GROUPS)] = np.asarray(term.groups)[group_codes(term)]
    rows = rows._replace(frame=rows.frame.assign(**{k: x for k, x in groups.items() if k not in data}))
    return found | {rv.name: rows for rv in model.backend.model.observed_RVs}


def _categories(model: Any, variable: Variable) -> tuple[str, ...]:
    if not variable.is_observed or variable.law.family != "categorical":
        return ()
    design = next(component.design for component, _ in predictors(model) if component.is_parent)
    levels = design.response.levels or ()
    return tuple(map(str, levels)) if len(levels) == variable.law.arguments[0].shape[-1] else ()


@suggests_keywords
def from_bambi(model: Any, idata: Any, *, draws: int | None = None, seed: Seed = 0) -> UValues:
    """Make a block of every random variable in a Bambi model, with its data frame as covariates.

    Blocks are named as in the underlying PyMC model, so the effects of `(1|g)` are `"1|g_offset"`. They
    get the columns that are constant within groups as covariates.

    Parameters
    ----------
    model : bambi.Model
    idata : InferenceData, DataTree or Approximation
        What `model.fit` returned. From a variational approximation, 1000 draws are made.
    draws : int, optional
        Keep at most this many draws, evenly spaced.
    seed : int or numpy.random.Generator
        As for `UValues`.

    Returns
    -------
    UValues
        A block for each parameter, and one for the response.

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
    from upc_widgets.adapters.bambi._draws import sampled_draws
    from upc_widgets.adapters.pymc._model import read_model
    from upc_widgets.adapters.pymc._posterior import Posterior

    if model.backend is None:
        model.build()
    inner, seed = model.backend.model, resolve_seed(seed)
    posterior = Posterior(inner, idata, draws, seed)
    reading = read_model(inner, posterior, sampled_draws(model, posterior))

    tables, scaled = _covariates(model, reading), scaled_priors(model)
    for i, variable in enumerate(reading.variables):
        _, leaks, notes = tables.get(variable.name, (None, {}, ()))
        notes += (_SCALED,) * (variable.name in scaled)
        reading.variables[i] = replace(
            _renamed(variable), notes=notes, leaks=leaks, categories=_categories(model, variable)
        )
    title = f"{'; '.join(model.formula.get_all_formulas())} ({model.family.name})"
    return to_uvalues(reading, {name: table.frame for name, table in tables.items()}, seed, title)

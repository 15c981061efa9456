"""The law of a PyMC variable whose family is not covered, from its `logcdf`."""

from typing import Any

import numpy as np
import pymc as pm
from pymc.logprob.abstract import _logcdf
from pytensor import config

from upc_widgets._types import Array, FloatArray
from upc_widgets.adapters._law import Law, UnsupportedError
from upc_widgets.adapters._own_cdf import CONFINED, law_by_cdf
from upc_widgets.adapters._reading import Density
from upc_widgets.adapters._run import compared_draws
from upc_widgets.adapters.pymc._graph import FAILURES, Evaluator
from upc_widgets.adapters.pymc._laws import read_constraint


def _log_cdf(rv: Any, value: Any, **options: Any) -> Any:
    try:
        # `pm.logcdf` would pass a name, which a user's function does not expect.
        return _logcdf(rv.owner.op, value, *rv.owner.inputs)
    except NotImplementedError:
        return pm.logcdf(rv, value, **options)


def law_by_logcdf(rv: Any, value: Any, transform: Any, evaluate: Evaluator) -> Law | None:
    """The evaluated law, or None if PyMC has no distribution function for it."""
    if getattr(rv.owner.op, "ndim_supp", None) != 0:
        return None
    try:
        log_cdf, log_density = (evaluate.function_of_value(rv, f) for f in (_log_cdf, pm.logp))
        (values,) = evaluate([value])
        at_values = log_cdf(values, slice(None)), log_density(values, slice(None))
    except (*FAILURES, AttributeError, NameError):
        return None
    some = compared_draws(max(map(len, evaluate.values.values())))
    bounds: Any = (-np.inf, np.inf)
    if (constraint := read_constraint(rv, transform, "")) is not None:
        if constraint.order:
            raise UnsupportedError(CONFINED)
        ends = evaluate.at(some)([constraint.lower, constraint.upper])
        bounds = [x.reshape(len(x), *(1,) * (values.ndim - x.ndim), *x.shape[1:]) for x in ends]

    def at(points: FloatArray) -> Array:
        return log_cdf(points, some)

    density = Density(some, at_values[1][some % len(at_values[1])], is_double=config.floatX == "float64")
    return law_by_cdf(values, at_values, at, density, bounds)

"""Simulating from a PyMC model and refitting it, for a null reference."""

import logging
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from upc_widgets._errors import InputError, import_extra, listed, quoted
from upc_widgets._types import Array
from upc_widgets.adapters._law import IMPROPER, UnsupportedError
from upc_widgets.adapters.pymc._adapter import from_pymc, require_model
from upc_widgets.uvalues._collection import UValues

_MOST_TRIES = 100_000
# Many fits run in a row, or one in each worker, so each is silent and keeps to one core.
_SAMPLING = {"progressbar": False, "cores": 1, "compute_convergence_checks": False}


@contextmanager
def _quietly() -> Iterator[None]:
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


def _constrained(model: Any) -> list[Any]:
    """The free variables that a transform may confine. Refuses a model that cannot be simulated."""
    from pytensor.graph import ancestors

    from upc_widgets.adapters.pymc._laws import read_constraint, read_law

    by_hand = "Write a simulate function by hand."
    if model.potentials:
        names = listed(term.name for term in model.potentials)
        raise InputError(f"data cannot be simulated from a model with a Potential ({names}). {by_hand}")
    if not model.observed_RVs:
        raise InputError("the model has no observed variable, so there is nothing to simulate. Give it data.")
    found = []
    for rv in model.free_RVs:
        try:
            family = read_law(rv).family
        except UnsupportedError as reason:
            if str(reason) == IMPROPER:
                raise InputError(f"{quoted(rv.name)} has an improper prior. Give it a proper one.") from None
            family = ""
        try:
            if read_constraint(rv, model.rvs_to_transforms[rv], family) is not None:
                found.append(rv)
        except UnsupportedError as reason:
            raise InputError(f"{quoted(rv.name)} cannot be simulated, because {reason}. {by_hand}") from None
    for rv in model.observed_RVs:
        data = set(ancestors([model.rvs_to_values[rv]])) & set(model.data_vars)
        uses = (x.owner for x in ancestors(model.basic_RVs) if x.owner and data & set(x.owner.inputs))
        if any(not _only_for_shape(node, model) for node in uses):
            raise InputError(
                f"the data of {quoted(rv.name)} are also a predictor, which simulation would not update. "
                f"{by_hand}"
            )
    return found


def _only_for_shape(node: Any, model: Any) -> bool:
    """Whether the model's variables depend on this node through nothing but shapes."""
    from pytensor.graph import ancestors

    shapes = [
        x for x in ancestors(model.basic_RVs) if x.owner and type(x.owner.op).__name__.startswith("Shape")
    ]
    return node.outputs[0] in shapes or node.outputs[0] not in set(
        ancestors(model.basic_RVs, blockers=shapes)
    )


def _draw_data(model: Any, rng: np.random.Generator) -> list[Array]:
    """Data from the prior. Forward sampling ignores transforms, so reject the draws that break one."""
    import pymc as pm
    import pytensor.tensor as pt

    from upc_widgets.adapters.pymc._graph import without_compiler

    broken = [
        pt.isnan(model.rvs_to_transforms[rv].forward(rv, *rv.owner.inputs)).any()
        for rv in _constrained(model)
    ]
    with without_compiler():
        draw = pm.compile([], [*model.observed_RVs, *broken], random_seed=int(rng.integers(2**63)))
        for _ in range(_MOST_TRIES):
            try:
                values = draw()
            except ValueError:
                # Parameters that break their constraint, such as unordered cutpoints, may be invalid.
                if not broken:
                    raise
                continue
            if not any(values[len(model.observed_RVs) :]):
                return list(values[: len(model.observed_RVs)])
    raise InputError(
        f"none of {_MOST_TRIES:,} draws from the prior met the model's transforms and gave valid data. "
        "Write a simulate function by hand."
    )


@dataclass(frozen=True)
class _Simulator:
    # Pickled, so that it can go to any worker, and each simulation gets a copy of its own to change.
    model: bytes = field(repr=False)
    covariates: Any = field(repr=False)
    sample_kwargs: dict[str, Any]

    def __call__(self, rng: np.random.Generator) -> UValues:
        pm = import_extra("pymc", "pymc")
        model = pickle.loads(self.model)
        for rv, data in zip(model.observed_RVs, _draw_data(model, rng), strict=True):
            value = rv.type.filter_variable(np.asarray(data, dtype=rv.dtype))
            del model.values_to_rvs[model.rvs_to_values[rv]]
            model.rvs_to_values[rv], model.values_to_rvs[value], rv.tag.observations = value, rv, value
        with model, _quietly():
            idata = pm.sample(**(_SAMPLING | self.sample_kwargs), random_seed=int(rng.integers(2**31)))
        return from_pymc(model, idata, covariates=self.covariates, seed=rng)


def simulator_from_pymc(
    model: Any, *, covariates: Any = None, **sample_kwargs: Any
) -> Callable[[np.random.Generator], UValues]:
    """Make the `simulate` function that `null_reference` needs.

    Each call draws parameters from the prior and data from the model, refits, and returns the u-values.
    The function holds a copy of the model as it is now, and can be sent to other processes.

    Parameters
    ----------
    model : pymc.Model
        Its priors must be proper, and it must have no `Potential`.
    covariates : DataFrame or dict, optional
        As for `from_pymc`. Give those of the real fit, so that the same checks can run on both.
    **sample_kwargs
        Passed to `pm.sample`. The seed comes from the generator that `simulate` is given.

    Returns
    -------
    callable
        From a NumPy generator to the `UValues` of a fit to simulated data.

    Examples
    --------
    >>> import pymc as pm
    >>> with pm.Model() as model:
    ...     y = pm.Normal("y", pm.Normal("mu", 0, 10), 2, observed=[1.0, 5.0])
    >>> simulate = upc.simulator_from_pymc(model, draws=500, chains=2)
    >>> reference = upc.null_reference(simulate, 50)  # doctest: +SKIP
    """
    require_model(model)
    if "random_seed" in sample_kwargs:
        raise InputError(
            "random_seed would tie the simulations together. Pass seed to null_reference instead."
        )
    if "step" in sample_kwargs:
        raise InputError("a step method is bound to the original data. Write a simulate function by hand.")
    _constrained(model)
    return _Simulator(import_extra("cloudpickle", "pymc").dumps(model), covariates, sample_kwargs)

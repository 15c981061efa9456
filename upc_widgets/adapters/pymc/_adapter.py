"""U-values from a PyMC model and its draws."""

from typing import Any

from upc_widgets._arguments import Seed, resolve_seed
from upc_widgets._errors import InputError, import_extra, listed
from upc_widgets._keywords import suggests_keywords
from upc_widgets.adapters._blocks import to_uvalues
from upc_widgets.uvalues._collection import UValues


def require_model(model: Any) -> None:
    if not isinstance(model, import_extra("pymc", "pymc").Model):
        is_bambi = type(model).__module__.startswith("bambi")
        remedy = "For a Bambi model, use upc.from_bambi." if is_bambi else "Pass the model first."
        raise InputError(f"model must be a pymc.Model, not {type(model).__name__}. {remedy}")
    if named := [rv.name for rv in model.basic_RVs if hasattr(rv.type, "dims")]:
        raise InputError(
            f"variables from pymc.dims are not covered ({listed(named)}). Use the ordinary distributions, "
            "with dims=, or describe the blocks by hand."
        )


@suggests_keywords
def from_pymc(
    model: Any, idata: Any, *, covariates: Any = None, draws: int | None = None, seed: Seed = 0
) -> UValues:
    """Make a block of every random variable in a PyMC model.

    A variable that cannot be given right u-values, such as one with a flat prior, is skipped with a
    warning, and listed in `UValues.notes`. Draws that do not belong to the model raise `InputError`.

    Parameters
    ----------
    model : pymc.Model
        The model as it was sampled. Its coordinates become covariates.
    idata : InferenceData, DataTree, Dataset or Approximation
        What `pm.sample` returned, or its posterior group. From what `pm.fit` returned, 1000 draws are made.
    covariates : DataFrame or dict, optional
        A frame with a row for each observation, in the model's order, or a dict from block name to frame.
    draws : int, optional
        Keep at most this many draws, evenly spaced.
    seed : int or numpy.random.Generator
        As for `UValues`.

    Returns
    -------
    UValues
        A block for each random variable, under its name in the model.

    Examples
    --------
    >>> import pymc as pm
    >>> import xarray
    >>> with pm.Model() as model:
    ...     mu = pm.Normal("mu", 0, 10)
    ...     y = pm.Normal("y", mu, 2, observed=[1.0, 5.0])
    >>> posterior = xarray.Dataset({"mu": (("chain", "draw"), [[1.0, 3.0]])})  # Or pm.sample().
    >>> upc.from_pymc(model, posterior)["y"].z
    array([[ 0.,  2.],
           [-1.,  1.]])
    """
    require_model(model)
    from upc_widgets.adapters.pymc._model import read_model
    from upc_widgets.adapters.pymc._posterior import Posterior

    seed = resolve_seed(seed)
    posterior = Posterior(model, idata, draws, seed)
    if posterior.dataset.attrs.get("modeling_interface") == "bambi":
        raise InputError(
            "Bambi has rewritten these draws, so they do not fit its PyMC model. Use upc.from_bambi."
        )
    reading = read_model(model, posterior, {rv.name: posterior[rv.name] for rv in posterior.free})
    return to_uvalues(reading, covariates, seed, model.name or None)

"""U-values from a NumPyro model and its draws."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from upc_widgets._arguments import Seed
from upc_widgets._errors import InputError, import_extra, quoted
from upc_widgets._keywords import suggests_keywords
from upc_widgets._types import Array
from upc_widgets.adapters._blocks import is_by_block, to_uvalues
from upc_widgets.adapters._law import HELD_OUT
from upc_widgets.adapters._reading import Reading
from upc_widgets.adapters._run import Run, chosen_draws, sampling_of
from upc_widgets.uvalues._collection import UValues


def _thinned(samples: Any, wanted: int | None) -> dict[str, Array]:
    if not isinstance(samples, Mapping) or not samples:
        raise InputError(
            f"samples must be an MCMC object that has run, or its dict of draws, not {samples!r:.60}. "
            "Pass the model first and the samples second."
        )
    arrays = {name: np.asarray(x) for name, x in samples.items()}
    lengths = {name: len(x) if x.ndim else 0 for name, x in arrays.items()}
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{quoted(name)} has {n}" for name, n in lengths.items())
        raise InputError(
            f"the samples disagree on the number of draws: {found}. Put draws on the first axis."
        )
    chosen = chosen_draws(min(lengths.values()), wanted)
    return {name: x[chosen] for name, x in arrays.items()}


def _run(mcmc: Any, samples: Mapping[str, Any], reading: Reading) -> Run:
    sampled = {*(variable.name for variable in reading.variables), *reading.skipped} - set(reading.to_check)
    draws = {name: np.asarray(x) for name, x in samples.items() if name in sampled}
    if mcmc is None:
        return Run(draws=draws)
    return Run(sampling_of(mcmc.num_chains, mcmc.get_extra_fields().get("diverging")), draws)


def _require_same_density(mcmc: Any, model: Callable[[], Any]) -> None:
    """Recompute the density at the chain's last state. This finds a changed prior, or changed data."""
    import jax
    from numpyro.infer.util import potential_energy

    from upc_widgets.adapters.numpyro._trace import SAME_MODEL

    state = mcmc.last_state
    if type(mcmc.sampler).__name__ not in ("NUTS", "HMC") or not isinstance(state.z, Mapping):
        return
    point, stored = state.z, np.asarray(state.potential_energy)
    if stored.ndim:
        point, stored = jax.tree.map(lambda x: x[0], point), stored[0]
    computed = float(potential_energy(model, (), {}, point))
    if np.isfinite(computed) and not np.isclose(computed, stored, rtol=1e-3, atol=1e-2):
        raise InputError(
            f"these draws do not come from this model: the sampler recorded a log density of {-stored:.6g} "
            f"where the model gives {-computed:.6g}. {SAME_MODEL} {HELD_OUT} To go on regardless, "
            "pass mcmc.get_samples()."
        )


@suggests_keywords
def from_numpyro(
    model: Callable[..., Any],
    samples: Any,
    *,
    model_args: Sequence[Any] = (),
    model_kwargs: Mapping[str, Any] | None = None,
    covariates: Any = None,
    draws: int | None = None,
    seed: Seed = 0,
) -> UValues:
    """Make a block of every sample site in a NumPyro model.

    A site that cannot be given right u-values, such as one with an improper prior, is skipped with a
    warning, and listed in `UValues.notes`. Draws that do not belong to the model raise `InputError`.

    Parameters
    ----------
    model : callable
        The model as it was sampled. Its plates become covariates.
    samples : numpyro.infer.MCMC or dict
        A sampler that has run, or its draws, not grouped by chain.
    model_args, model_kwargs : optional
        What the model was called with, data included. With neither, an `MCMC` object supplies its own.
    covariates : DataFrame or dict, optional
        A frame with a row for each observation, in the model's order, or a dict from block name to frame.
    draws : int, optional
        Keep at most this many draws, evenly spaced.
    seed : int or numpy.random.Generator
        As for `UValues`.

    Returns
    -------
    UValues
        A block for each sample site, under its name in the model.

    Examples
    --------
    >>> import numpyro
    >>> def model(y):
    ...     mu = numpyro.sample("mu", numpyro.distributions.Normal(0, 10))
    ...     numpyro.sample("y", numpyro.distributions.Normal(mu, 2), obs=y)
    >>> samples = {"mu": np.array([1.0, 3.0])}  # Or an MCMC object.
    >>> upc.from_numpyro(model, samples, model_args=(np.array([1.0, 5.0]),))["y"].z
    array([[ 0.,  2.],
           [-1.,  1.]])
    """
    import_extra("numpyro", "numpyro")
    if not callable(model):
        raise InputError(f"model must be the model's function, not {type(model).__name__}. Pass it first.")
    if not isinstance(model_args, tuple | list):
        raise InputError(f"model_args must be a tuple, not {type(model_args).__name__}. Write (x,) for one.")
    args, kwargs = tuple(model_args), dict(model_kwargs or {})
    mcmc = samples if hasattr(samples, "get_samples") else None
    if mcmc is not None:
        if mcmc.last_state is None:
            raise InputError("the MCMC object has no draws. Call its run method first.")
        samples = mcmc.get_samples()
        if not args and not kwargs:
            args, kwargs = tuple(getattr(mcmc, "_args", ())), dict(getattr(mcmc, "_kwargs", {}))
        if getattr(mcmc, "_jit_model_args", False):
            # The sampler passed them through JAX, which sorts the keys of a dict.
            args, kwargs = import_extra("jax", "numpyro").tree.map(lambda x: x, (args, kwargs))
    from upc_widgets.adapters.numpyro._precision import read_as_fitted

    bound = partial(model, *args, **kwargs)
    with_tables = None if covariates is None else list(covariates) if is_by_block(covariates) else []
    reading = read_as_fitted(bound, _thinned(samples, draws), with_tables)
    if mcmc is not None:
        _require_same_density(mcmc, bound)
    reading.run = _run(mcmc, samples, reading)
    return to_uvalues(reading, covariates, seed)

"""`read_fit`: the draws of a Stan or JAGS program, from whichever object or files hold them."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from upc_widgets._errors import InputError, listed, quoted
from upc_widgets._types import BoolArray, FloatArray
from upc_widgets.files._digits import significant_digits
from upc_widgets.files._read import read_run
from upc_widgets.files._run import Run, draws_first, run_of_datasets, run_of_table
from upc_widgets.files._values import as_array

_PLACE = "fit"
# Columns that only Stan's variational, Pathfinder and Laplace methods write.
_APPROXIMATE = {"log_p__", "log_g__", "log_q__", "lp_approx__"}


@dataclass(frozen=True)
class Sample:
    """Posterior draws, chain after chain, with what the sampler said of them."""

    variables: dict[str, FloatArray]  # Draws first, then the variable's own shape.
    chains: int | None  # None if unknown, or if the chains differ in length.
    log_density: FloatArray | None  # Only from MCMC.
    diverging: BoolArray | None
    digits: int | None  # The significant digits that were saved; None for full double precision.


def _run_of_arrays(arrays: Mapping[Any, Any], lengths: list[int] | None = None) -> Run:
    found: dict[str, FloatArray] = {}
    for name, given in arrays.items():
        if "draw" in getattr(given, "dims", ()):
            found[str(name)] = draws_first(given)
        elif np.iscomplexobj(values := as_array(given)):
            found |= {f"{name}.real": values.real, f"{name}.imag": values.imag}
        elif values.dtype != object:
            found[str(name)] = values.astype(np.float64, copy=False)
    by_length = {values.shape[:1]: name for name, values in reversed(found.items())}
    if len(by_length) > 1 or () in by_length:
        shapes = ", ".join(f"{quoted(name)} has shape {found[name].shape}" for name in by_length.values())
        raise InputError(
            f"fit: every variable needs the same number of draws on its first axis, but {shapes}."
        )
    statistics = {name: found.pop(name) for name in list(found) if name.endswith("__")}
    if elements := {name: values for name, values in found.items() if "[" in name and values.ndim == 1}:
        table = run_of_table(_PLACE, list(elements), np.column_stack(list(elements.values())))
        found = {name: values for name, values in found.items() if name not in elements} | table.variables
    return Run(_PLACE, found, statistics, lengths)


def _run_of_frame(frame: Any) -> Run:
    if isinstance(frame, pd.DataFrame):
        if "chain" in frame.index.names and "chain" not in frame.columns:
            frame = frame.reset_index("chain")
        given = list(frame.items())
    else:
        given = [(name, frame[name]) for name in frame.columns]
    arrays = [(str(name), as_array(column)) for name, column in given]
    numeric = [(name, values) for name, values in arrays if values.dtype.kind in "if" and values.ndim == 1]
    if not numeric:
        return Run(_PLACE, {}, {}, None)
    names, columns = zip(*numeric, strict=True)
    return run_of_table(_PLACE, list(names), np.column_stack(columns).astype(np.float64, copy=False))


def _run_of_cmdstanpy(fit: Any) -> Run:
    kind = type(fit)
    if hasattr(kind, "optimized_params_np"):
        raise InputError('fit: Stan\'s method "optimize" gives no posterior draws. Use "sample".')
    if hasattr(kind, "variational_sample"):
        return _run_of_arrays(fit.stan_variables(mean=False))
    run = _run_of_arrays(fit.stan_variables())
    own = fit.method_variables() if hasattr(kind, "method_variables") else {}
    chains = fit.chains if hasattr(kind, "chains") else None
    kept = run.n_draws // (chains or 1)
    # The sampler's own columns are shaped (draws, chains), and start with any saved warm-up.
    statistics = {name: np.ravel(values[-kept:], order="F") for name, values in own.items()}
    return run._replace(statistics=statistics, lengths=[kept] * chains if chains else None)


def _run_of_pystan(fit: Any) -> Run:
    """PyStan 3 puts draws last, takes the chains in turn, and keeps any saved warm-up among them."""
    warmup = math.ceil(fit.num_warmup * fit.save_warmup / fit.num_thin)
    kept = math.ceil(fit.num_samples / fit.num_thin)
    order = (np.arange(fit.num_chains)[:, None] + fit.num_chains * np.arange(warmup, warmup + kept)).ravel()
    shapes = dict.fromkeys(fit.sample_and_sampler_param_names, ()) | dict(
        zip(fit.param_names, fit.dims, strict=True)
    )
    arrays = {
        name: np.moveaxis(fit[name], -1, 0)[order].reshape(order.size, *shape)
        for name, shape in shapes.items()
    }
    return _run_of_arrays(arrays, [kept] * fit.num_chains)


def _run_of_stanli(fit: Any) -> Run:
    names = [*fit.variables, "lp__", "divergent__"]
    return _run_of_arrays({name: fit[name] for name in names}, [fit.n_draws] * fit.n_chains)


def _run_of_arviz(fit: Any) -> Run:
    if not hasattr(fit, "posterior") and "draw" not in getattr(fit, "coords", ()):
        raise InputError(
            f'fit: this {type(fit).__name__} has no "posterior" group. Give the whole result of sampling.'
        )
    posterior = getattr(fit, "posterior", fit)
    if "sample" in posterior.dims and "draw" not in posterior.dims:  # From arviz.extract.
        arrays = {name: array.transpose("sample", ...).values for name, array in posterior.data_vars.items()}
        return _run_of_arrays(arrays)
    return run_of_datasets(_PLACE, posterior, getattr(fit, "sample_stats", None))


def _run_of(fit: Any) -> Run:
    # The class is asked, since these objects also answer to the names of their variables.
    kind = type(fit)
    if hasattr(kind, "stan_variables"):
        return _run_of_cmdstanpy(fit)
    if hasattr(kind, "columns"):
        return _run_of_frame(fit)
    if hasattr(kind, "data_vars") or hasattr(kind, "groups"):
        return _run_of_arviz(fit)
    if hasattr(fit, "sample_and_sampler_param_names"):
        return _run_of_pystan(fit)
    if hasattr(fit, "sampler_stats") and hasattr(fit, "n_chains"):
        return _run_of_stanli(fit)
    if isinstance(fit, Mapping):
        return _run_of_arrays(fit)
    if isinstance(fit, os.PathLike | Iterable) and not (
        isinstance(fit, np.ndarray) and fit.dtype.kind in "if"
    ):
        return read_run(fit)
    raise InputError(
        f"fit: expected a CmdStanPy, PyStan or ArviZ fit, a dict or DataFrame of draws, or the path of their "
        f"files, but got a {kind.__name__}."
    )


def read_fit(fit: Any) -> Sample:
    """The draws in a CmdStanPy, PyStan, stanli or ArviZ object, a mapping, a DataFrame, or files."""
    run = _run_of(fit)
    own = {name: values for name, values in run.variables.items() if name.endswith("__")} | run.statistics
    variables = {name: values for name, values in run.variables.items() if name not in own}
    if not variables or not run.n_draws:
        others = f", only {listed(own)}" if own and not variables else ""
        raise InputError(
            f"{run.place}: there are no draws of any variable{others}. Give the result of sampling."
        )
    log_density, diverging = (
        own[name].reshape(-1) if name in own and own[name].size == run.n_draws else None
        for name in ("lp__", "divergent__")
    )
    # The variational and fixed_param methods fill the column with zeros.
    if log_density is not None and (own.keys() & _APPROXIMATE or not log_density.any()):
        log_density = None
    return Sample(
        variables,
        len(run.lengths) if run.lengths and len(set(run.lengths)) == 1 else None,
        log_density,
        None if diverging is None else diverging > 0,
        significant_digits([*([] if log_density is None else [log_density]), *variables.values()]),
    )

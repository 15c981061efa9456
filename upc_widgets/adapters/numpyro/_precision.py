"""Reading a model in double precision, unless that would make it another model than the one fitted."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

import jax
import numpy as np

from upc_widgets._errors import InputError, import_extra, listed
from upc_widgets._types import Array
from upc_widgets.adapters._reading import Reading
from upc_widgets.adapters._terms import read_terms
from upc_widgets.adapters.numpyro._ancestry import Dependence, add_ancestry
from upc_widgets.adapters.numpyro._factors import factors_in, terms_of
from upc_widgets.adapters.numpyro._imputation import split_imputed
from upc_widgets.adapters.numpyro._model import read_model
from upc_widgets.adapters.numpyro._trace import (
    FAILURES,
    SAME_MODEL,
    Trace,
    is_same,
    sample_sites,
    with_arrays,
)


def _precision(*, double: bool) -> Any:
    # Older versions of JAX keep this switch in `experimental`.
    home = jax if hasattr(jax, "enable_x64") else import_extra("jax.experimental", "numpyro")
    return home.enable_x64(double)


def _copied(model: partial[Any]) -> partial[Any]:
    """JAX remembers the precision in which it last saw a NumPy array, and crashes if that changes."""
    args, kwargs = with_arrays(
        lambda x: x.copy() if isinstance(x, np.ndarray) else x, (model.args, model.keywords)
    )
    return partial(model.func, *args, **kwargs)


def _last(draws: Mapping[str, Array]) -> dict[str, Array]:
    return {name: x[-1].copy() for name, x in draws.items()}


def _differing(one: Trace, other: Trace) -> list[str]:
    def held(site: Mapping[str, Any]) -> Any:
        return site["fn"], site["value"]

    return [name for name in one if name not in other or not is_same(held(one[name]), held(other[name]))]


def _read(model: partial[Any], draws: Mapping[str, Array], with_tables: Collection[str] | None) -> Reading:
    reading = read_model(model, draws)
    asked = (
        []
        if with_tables is None
        else [*with_tables, *(reading.observed if len(reading.observed) > 1 else ())]
    )
    if not asked and not reading.to_check:
        return reading
    dependence = Dependence(model, _last(draws))
    split_imputed(reading, model, dependence.draw, dependence.sites)
    add_ancestry(reading, dependence, [*asked, *(dependence.latent if factors_in(dependence.sites) else ())])
    read_terms(reading, terms_of(dependence, draws))
    return reading


def _require_one_model(model: partial[Any], draws: Mapping[str, Array], double: Trace) -> None:
    """Draws in single precision, while JAX is in double, may have been fitted in either."""
    try:
        with _precision(double=False):
            differing = _differing(sample_sites(_copied(model), _last(draws)), double)
    except FAILURES:
        return
    if differing:
        raise InputError(
            f"the draws are in float32, but JAX is set to float64, where the model gives other numbers for "
            f"{listed(differing)}. Call numpyro.enable_x64(False) if it was fitted so, or else convert the "
            "draws to float64."
        )


def read_as_fitted(
    model: partial[Any], draws: Mapping[str, Array], with_tables: Collection[str] | None
) -> Reading:
    """`with_tables` names the blocks with covariates of their own. It is None if no covariates are given."""
    doubles = {name: x.astype(float) if x.dtype.kind == "f" else x.copy() for name, x in draws.items()}
    copy = _copied(model)
    try:
        with _precision(double=True):
            double = sample_sites(copy, _last(doubles))
        if jax.config.read("jax_enable_x64") and any(x.dtype == np.float32 for x in draws.values()):
            _require_one_model(model, draws, double)
        # A fixed random key, for one, gives other numbers in double precision.
        if not _differing(sample_sites(model, _last(draws)), double):
            with _precision(double=True):
                return _read(copy, doubles, with_tables)
    except InputError:
        raise
    except FAILURES:
        pass  # A model may be tied to float32, as by the state of a scan.
    try:
        return _read(model, draws, with_tables)
    except InputError:
        raise
    except (TypeError, ValueError, IndexError) as error:
        raise InputError(
            f"the model does not run with these draws and arguments ({error}). {SAME_MODEL} Draws go on "
            "the first axis, so do not group them by chain."
        ) from error

"""One run of a NumPyro model, at one draw."""

import copy
from collections.abc import Callable, Collection, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpyro import handlers, validation_enabled

from upc_widgets._errors import InputError, listed, quoted
from upc_widgets._types import Array
from upc_widgets.adapters.numpyro._laws import untransformed, unwrapped

Trace = Mapping[str, Any]

SAME_MODEL = "Pass the model that was sampled, with the same model_args and model_kwargs."
# What a model raises when it is run with values, or in a precision, that it does not expect.
FAILURES = (TypeError, ValueError, RuntimeError, IndexError)


def with_arrays(change: Callable[[Any], Any], arguments: Any) -> Any:
    """Arguments with each array changed. JAX's own `tree.map` would sort the keys of a dict."""

    def changed(x: Any) -> Any:
        if isinstance(x, dict):
            rebuilt = copy.copy(x)
            rebuilt.update({key: with_arrays(change, value) for key, value in x.items()})
            return rebuilt
        return change(x) if hasattr(x, "shape") else x

    return jax.tree.map(changed, arguments, is_leaf=lambda x: isinstance(x, dict))


def trace_at(model: Callable[[], Any], draw: Mapping[str, Any], data: Collection[str] = ()) -> Trace:
    """Run the model with no seed, so that nothing can be drawn afresh without notice.

    `data` names the observed sites that also take their values from `draw`.
    """

    def latent(site: Mapping[str, Any]) -> Any:
        name = site["name"]
        if site["type"] == "plate" and site["args"][1] not in (None, site["args"][0]):
            raise InputError(f"the plate {quoted(name)} takes a subsample. Run the model on all of the data.")
        if site["type"] == "param" and site["value"] is None:
            # Left alone, it would take its initial value, and not the one that was fitted.
            raise InputError(
                f"the param {quoted(name)} has no value. Pass numpyro.handlers.substitute(model, params) as "
                "the model."
            )
        if site["type"] != "sample" or (site["is_observed"] and name not in data):
            return None
        if name not in draw:
            raise InputError(
                f"the draws have no {quoted(name)}; they have {listed(draw)}. If it is data, pass it in "
                "model_args or model_kwargs. If it was enumerated, draw it with "
                "Predictive(infer_discrete=True)."
            )
        return draw[name]

    trace: Trace = handlers.trace(handlers.substitute(model, substitute_fn=latent)).get_trace()
    return trace


def sample_sites(model: Callable[[], Any], draw: Mapping[str, Any], data: Collection[str] = ()) -> Trace:
    """The sample sites at one draw. Invalid values are left to be reported where they are scored."""
    with validation_enabled(False):
        trace = trace_at(model, {name: jnp.asarray(x) for name, x in draw.items()}, data)
    return {name: site for name, site in trace.items() if site["type"] == "sample"}


def scored_at(site: Mapping[str, Any]) -> tuple[Any, Any]:
    """The distribution and the value that are scored at a site."""
    fn, mask = unwrapped(site["fn"])
    is_plain = site["is_observed"] or mask is not True
    return (fn, site["value"]) if is_plain else untransformed(fn, site["value"])


def log_density(site: Mapping[str, Any]) -> Array | None:
    """NumPyro's own log density of what is scored at a site, if it can be computed."""
    try:
        with validation_enabled(False), np.errstate(all="ignore"):
            fn, value = scored_at(site)
            return np.asarray(fn.log_prob(value))
    except FAILURES:
        return None


def is_same(first: Any, second: Any) -> bool:
    """Whether two distributions or values hold the same numbers, but for single precision's rounding."""

    def close(a: Array, b: Array) -> bool:
        if a.dtype.kind not in "biuf" or a.shape != b.shape:
            return a.shape == b.shape
        a, b = a.astype(float), b.astype(float)
        slack = 1e-5 * np.max(np.abs(a), where=np.isfinite(a), initial=0)
        return np.allclose(a, b, rtol=1e-4, atol=slack, equal_nan=True)

    ones, others = jax.tree.leaves(first), jax.tree.leaves(second)
    return len(ones) == len(others) and all(map(close, map(np.asarray, ones), map(np.asarray, others)))

"""Running a NumPyro model at every draw, to read each site's distribution."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpyro import validation_enabled

from upc_widgets._errors import InputError, quoted
from upc_widgets._types import Array
from upc_widgets.adapters._law import HELD_OUT, IMPROPER, UnsupportedError
from upc_widgets.adapters._own_cdf import law_by_cdf
from upc_widgets.adapters._reading import Data, Density, Reading, Variable
from upc_widgets.adapters._run import compared_draws
from upc_widgets.adapters.numpyro._laws import (
    bounds_of,
    censoring,
    kind,
    read_law_at,
    read_part,
    untransformed,
    unwrapped,
)
from upc_widgets.adapters.numpyro._trace import (
    SAME_MODEL,
    Trace,
    log_density,
    sample_sites,
    scored_at,
    trace_at,
)

# Draws that run at once. It bounds the memory that the model's intermediate arrays take.
_BATCH = 500


@dataclass(frozen=True)
class _Site:
    """A variable whose arrays are still JAX's."""

    variable: Variable
    mask: Any

    def map(self, change: Callable[[Any], Any]) -> "_Site":
        old = self.variable
        upper = None if old.upper is None else change(old.upper)
        return _Site(
            replace(old, law=old.law.map(change), values=change(old.values), upper=upper), change(self.mask)
        )


def _axes(site: Mapping[str, Any], shape: tuple[int, ...]) -> dict[str, Any]:
    names = [f"axis_{i}" for i in range(len(shape))]
    labels: list[Any] = [None] * len(shape)
    batch = len(shape) - site["fn"].event_dim
    for plate in site["cond_indep_stack"]:
        if plate.dim is not None and 0 <= batch + plate.dim < len(shape):
            names[batch + plate.dim], labels[batch + plate.dim] = (
                plate.name,
                np.arange(shape[batch + plate.dim]),
            )
    return dict(zip(names, labels, strict=True))


def _site(site: Mapping[str, Any]) -> _Site:
    name, value, is_observed = site["name"], site["value"], site["is_observed"]
    shape, needed = jnp.shape(value), tuple(site["fn"].shape(site["kwargs"].get("sample_shape", ())))
    # After a scan, NumPyro leaves the axis of steps out of the shape of some distributions, such as mixtures.
    if site.get("_control_flow_done") and shape[1:] == needed:
        needed = shape
    if not is_observed and shape != needed:
        raise InputError(
            f"each draw of {quoted(name)} has shape {shape}, but the model needs {needed}. {SAME_MODEL} "
            "Draws go on the first axis, so do not group them by chain."
        )
    fn, mask = unwrapped(site["fn"])
    upper = None
    if is_observed and (ends := censoring(fn, value)) is not None:
        if jnp.shape(ends[0]) != shape:
            mask = mask if mask is True else mask[..., 0]
        (value, upper), law = ends, read_part(fn.base_dist)
    else:
        if np.broadcast_shapes(shape, needed) != shape:
            raise UnsupportedError(
                f"its data, of shape {shape}, are repeated to fit a distribution of shape {needed}"
            )
        if not is_observed and mask is True:
            fn, value = untransformed(fn, value)
        law = read_law_at(fn, value)
    return _Site(Variable(name, is_observed, law, value, _axes(site, jnp.shape(value)), upper=upper), mask)


def _read_trace(trace: Mapping[str, Any]) -> tuple[list[_Site], Reading]:
    sites, reading = [], Reading()
    for name, site in trace.items():
        if site["type"] != "sample":
            continue
        inner = kind(unwrapped(site["fn"])[0])
        if site["is_observed"]:
            reading.to_check.append(name)
        if inner == "Unit":
            reading.extra_terms.append(f"the factor {quoted(name)}")
            continue
        scale = site.get("scale")
        if scale is not None and (isinstance(scale, jax.core.Tracer) or np.any(scale != 1)):
            reading.extra_terms.append(f"the scale on {quoted(name)}")
        try:
            sites.append(_site(site))
        except UnsupportedError as reason:
            reading.skipped[name] = str(reason)
    return sites, reading


def _constant(array: Array) -> Array | None:
    """The array's first draw, if every draw is the same. Inside `scan`, even data get an axis of draws."""
    same = np.array_equal(array, np.broadcast_to(array[:1], array.shape), equal_nan=array.dtype.kind == "f")
    return array[:1] if same else None


def _finished(site: _Site) -> Variable:
    variable, mask = site.variable, _constant(site.mask)
    if mask is None:
        raise UnsupportedError("its mask depends on other variables")
    if not mask.any():
        raise UnsupportedError("it is masked out" if variable.is_observed else IMPROPER)
    if mask.all():
        return variable
    return replace(variable, mask=np.broadcast_to(mask[0], variable.values.shape[1:]))


def _varies(data: Variable) -> bool:
    return _constant(data.values if data.mask is None else np.where(data.mask, data.values, 0)) is None


def _require_same_deterministics(computed: Mapping[str, Array], draws: Mapping[str, Array]) -> None:
    for name, now in computed.items():
        then = draws[name][: len(now)]
        # The fit may have been in float32, where a difference of large terms keeps few digits.
        slack = 1e-2 * np.max(np.abs(now), where=np.isfinite(now), initial=0) + 1e-5
        if then.shape != now.shape or np.isclose(then, now, rtol=0, atol=slack, equal_nan=True).mean() < 0.5:
            raise InputError(
                f"the model does not reproduce the stored draws of {quoted(name)}. {SAME_MODEL} {HELD_OUT}"
            )


def _density(name: str, draws: Array, traces: list[Trace]) -> Density | None:
    each = [values for trace in traces if (values := log_density(trace[name])) is not None]
    if len(each) < len(traces):
        return None
    return Density(draws, np.stack(each), is_double=each[0].dtype == np.float64)


def _with_tested_cdf(variable: Variable, traces: list[Trace]) -> Variable:
    if variable.density is None:
        raise UnsupportedError("its family is not covered, and its density cannot be computed")
    fns = [scored_at(trace[variable.name])[0] for trace in traces]

    def log_cdf(points: Array) -> Array:
        with validation_enabled(False):
            return np.log([fn.cdf(jnp.asarray(x)) for fn, x in zip(fns, points, strict=True)])

    shape = variable.values.shape[1:]
    lower, upper = (np.array([np.broadcast_to(bounds_of(fn)[i], shape) for fn in fns]) for i in (0, 1))
    values, (below, density) = variable.values, variable.law.arguments
    if variable.mask is not None:
        # What is masked out may be anything, and a NaN is no evidence.
        below = np.where(variable.mask, below, -np.inf)
        values = np.where(variable.mask, values, np.nan)
    law = law_by_cdf(values, (below, density), log_cdf, variable.density, (lower, upper))
    return replace(variable, law=law, density=None)


def _observed(sites: Trace) -> dict[str, Data]:
    found = {}
    for name, site in sites.items():
        fn, mask = unwrapped(site["fn"])
        if site["is_observed"] and kind(fn) != "Unit":
            found[name] = Data(np.where(mask, np.asarray(site["value"], float), np.nan), ())
    return found


def read_model(model: Callable[[], Any], draws: Mapping[str, Array]) -> Reading:
    """`draws` holds arrays of equal length, in the precision in which the model is to run."""
    sites: list[_Site] = []
    reading = Reading()
    fixed: dict[int, Array] = {}

    def run(draw: Mapping[str, Any]) -> tuple[dict[int, Any], dict[str, Any]]:
        nonlocal sites, reading
        trace = trace_at(model, draw)
        found, reading = _read_trace(trace)
        arrays: list[Any] = []

        def numbered(array: Any) -> int:
            arrays.append(array)
            return len(arrays) - 1

        sites = [site.map(numbered) for site in found]
        # What no draw affects stays outside the mapping, and is not repeated for each draw.
        varying = {i: x for i, x in enumerate(arrays) if isinstance(x, jax.core.Tracer)}
        fixed.update({i: np.asarray(x)[None] for i, x in enumerate(arrays) if i not in varying})
        stored = {k: s["value"] for k, s in trace.items() if s["type"] == "deterministic" and k in draw}
        return varying, stored

    n_draws = len(next(iter(draws.values())))
    results: dict[int, Array] = {}
    for start in range(0, n_draws, _BATCH):
        batch = {name: jnp.asarray(x[start : start + _BATCH]) for name, x in draws.items()}
        varying, stored = jax.vmap(run)(batch)
        if start == 0:
            _require_same_deterministics({name: np.asarray(x) for name, x in stored.items()}, draws)
            results = {i: np.empty((n_draws, *x.shape[1:]), x.dtype) for i, x in varying.items()}
        for i, x in varying.items():
            results[i][start : start + _BATCH] = x

    some = compared_draws(n_draws)
    traces = [sample_sites(model, {name: x[t] for name, x in draws.items()}) for t in some]
    reading.observed = _observed(traces[0])
    for site in sites:
        try:
            variable = _finished(site.map((fixed | results).__getitem__))
            variable = replace(variable, density=_density(variable.name, some, traces))
            if variable.is_observed and _varies(variable):
                reading.imputed.append(variable)
                raise UnsupportedError(
                    "its observed value depends on other variables, so it acts as a factor"
                )
            is_own = variable.law.family == "by_cdf"
            reading.variables.append(_with_tested_cdf(variable, traces) if is_own else variable)
        except UnsupportedError as reason:
            reading.skipped[site.variable.name] = str(reason)
    return reading

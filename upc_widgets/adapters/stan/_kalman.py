"""A dynamic linear model as the normal of each time's observations, given those before."""

from collections.abc import Sequence

import numpy as np

from upc_widgets.adapters.programs._limits import require_room
from upc_widgets.adapters.programs.running._forms import inverse, symmetric
from upc_widgets.adapters.programs.running._graph import OTHER
from upc_widgets.adapters.programs.running._trace import Trace
from upc_widgets.adapters.programs.running._values import MATRIX, VECTOR, Value, draws_first


def forecasts(trace: Trace, y: Value, *arguments: Value) -> Sequence[Value]:
    """The means and covariances, by Kalman's filter. `y` has a row for each time."""
    (times, size), width = y.shape, max(value.array.shape[-1] for value in (y, *arguments))
    require_room(times * size * size, width)
    design, step, noise, drift, state, spread = (draws_first(value.array) for value in arguments)
    noise = noise if noise.ndim == 3 else noise[:, None] * np.eye(size)
    means, covariances, state = (
        np.empty((times, size, width)),
        np.empty((times, size, size, width)),
        state[..., None],
    )
    for t in range(times):
        state, spread = step @ state, symmetric(step @ spread @ step.mT) + drift
        mean, covariance = design.mT @ state, symmetric(design.mT @ spread @ design) + noise
        means[t], covariances[t] = mean[..., 0].T, np.moveaxis(covariance, 0, -1)
        gain = spread @ design @ inverse(covariance)
        state, spread = state + gain @ (y.array[t].T[..., None] - mean), spread - gain @ covariance @ gain.mT
    nodes = trace.fresh((times,))
    trace.link(nodes[:1], trace.join(*(value.nodes for value in arguments)), OTHER)
    trace.link(nodes[1:, None], np.column_stack([nodes, y.nodes])[:-1], OTHER)
    return [
        Value(means, np.broadcast_to(nodes[:, None], means.shape[:-1]), VECTOR),
        Value(covariances, np.broadcast_to(nodes[:, None, None], covariances.shape[:-1]), MATRIX),
    ]

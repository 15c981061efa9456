"""A vector's distribution as one conditional for each element, for a vector that is not a variable's own."""

from dataclasses import replace

import numpy as np

from upc_widgets._types import FloatArray
from upc_widgets.adapters._law import Law
from upc_widgets.adapters.programs.rules._batches import Batch, Stack
from upc_widgets.adapters.programs.running._forms import Form, cholesky, inverse
from upc_widgets.adapters.programs.running._graph import OTHER
from upc_widgets.adapters.programs.running._trace import Trace


def _normal(x: FloatArray, mean: FloatArray, cov: FloatArray) -> tuple[FloatArray, ...]:
    factor = cholesky(cov)
    scale = np.diagonal(factor, axis1=-2, axis2=-1)
    return x - scale * (inverse(factor) @ (x - mean)[..., None])[..., 0], scale


def _binomial(x: FloatArray, _: FloatArray, chances: FloatArray) -> tuple[FloatArray, ...]:
    trials, rest = (np.cumsum(each[..., ::-1], axis=-1)[..., ::-1] for each in (x, chances))
    return trials, np.where(rest > 0, chances / rest, 0.0)


_CONDITIONALS = {"multivariate_normal": ("normal", _normal), "multinomial": ("binomial", _binomial)}


def can_split(batch: Batch) -> bool:
    return batch.law is not None and batch.law.family in _CONDITIONALS


def split(trace: Trace, batch: Batch) -> Batch:
    assert batch.law is not None
    assert batch.left is not None
    family, conditionals = _CONDITIONALS[batch.law.family]
    x, nodes = batch.left.array, batch.left.nodes
    # The last count is whatever is left over.
    size = nodes.shape[1] - batch.form.is_discrete

    def flat(array: FloatArray) -> FloatArray:
        return np.broadcast_to(array, (len(array), *nodes.shape))[..., :size].reshape(len(array), -1)

    parents = trace.fresh((len(batch), size))
    trace.link(parents, batch.parents[:, None], OTHER)
    trace.link(parents[:, 1:], parents[:, :-1], OTHER)
    trace.link(parents[:, 1:], nodes[:, : max(size - 1, 0)], OTHER)
    return replace(
        batch,
        form=Form(f"conditional {family}", None, "", is_discrete=batch.form.is_discrete),
        law=Law(family, tuple(map(flat, conditionals(x, *batch.law.arguments)))),
        arguments=[],
        left=Stack(flat(x), nodes[:, :size].ravel()),
        parents=parents.ravel(),
        control=np.repeat(batch.control, size),
        weight=np.repeat(batch.weight, size),
        order=np.repeat(batch.order, size),
    )

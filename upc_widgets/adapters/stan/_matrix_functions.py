"""Stan's reductions, linear algebra and covariance functions."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg, sparse, special

from upc_widgets._types import FloatArray
from upc_widgets.adapters.programs._limits import require_room
from upc_widgets.adapters.programs.running import _arithmetic as arithmetic
from upc_widgets.adapters.programs.running._arithmetic import Function, each, reduced, takes_terms, whole
from upc_widgets.adapters.programs.running._forms import cholesky, each_matrix, inverse, log_determinant
from upc_widgets.adapters.programs.running._graph import OTHER, SUMMARY
from upc_widgets.adapters.programs.running._mathematics import variance
from upc_widgets.adapters.programs.running._terms import opaque
from upc_widgets.adapters.programs.running._trace import Trace
from upc_widgets.adapters.programs.running._values import MATRIX, ROW, SCALAR, VECTOR, Value, spread
from upc_widgets.adapters.stan._containers import as_matrix, transpose
from upc_widgets.adapters.stan._scalar_functions import divide

_PRODUCTS = {(MATRIX, MATRIX): MATRIX, (MATRIX, VECTOR): VECTOR, (ROW, MATRIX): ROW, (ROW, VECTOR): SCALAR}


@takes_terms
def times(trace: Trace, a: Value, b: Value) -> Value:
    if a.array.ndim == 1 or b.array.ndim == 1:
        return arithmetic.multiply(trace, a, b)
    if a.terms is not None or b.terms is not None:
        return (
            _dot(trace, a, b)
            if a.kind == ROW and b.kind == VECTOR
            else opaque(trace, arithmetic.COMPUTED, (a, b))
        )
    if (a.kind, b.kind) == (VECTOR, ROW):
        a, b = as_matrix(a), as_matrix(b)
    if (a.kind, b.kind) not in _PRODUCTS:
        raise TypeError
    return arithmetic.product(trace, a, b, _PRODUCTS[a.kind, b.kind])


@takes_terms
def _dot(trace: Trace, a: Value, b: Value) -> Value:
    if a.terms is None and b.terms is None:
        return arithmetic.product(trace, a.real(), b, SCALAR)
    return arithmetic.total(trace, arithmetic.multiply(trace, a, b))


_inverse = whole(inverse)
_lower_inverse = whole(lambda x: inverse(np.tril(x)))


def _solved(invert: Function) -> Function:
    return lambda trace, a, b: times(trace, invert(trace, a), b)


def _solved_from_right(invert: Function) -> Function:
    return lambda trace, b, a: times(trace, b, invert(trace, a))


@takes_terms
def _over(trace: Trace, a: Value, b: Value) -> Value:
    return times(trace, a, _inverse(trace, b)) if b.kind == MATRIX and a.shape else divide(trace, a, b)


def _quad_form(trace: Trace, a: Value, b: Value) -> Value:
    return times(trace, transpose(trace, b), times(trace, a, b))


def _scaled(axis: int) -> Callable[[Trace, Value, Value], Value]:
    """The rows of a matrix, or its columns, each times a number."""

    def scale(trace: Trace, matrix: Value, by: Value) -> Value:
        if matrix.shape[axis] != by.shape[0]:
            raise ValueError
        nodes = trace.derive(matrix.shape, (matrix.nodes, OTHER), (np.expand_dims(by.nodes, 1 - axis), OTHER))
        return Value(matrix.array * np.expand_dims(by.array, 1 - axis), nodes, MATRIX)

    return scale


def _dots(axis: int) -> Function:
    def dots(trace: Trace, a: Value, b: Value | None = None) -> Value:
        both = arithmetic.multiply(trace, as_matrix(a), as_matrix(b or a))
        nodes = trace.across(np.moveaxis(both.nodes, axis, -1), 1)
        return Value(both.array.sum(axis=axis), nodes, VECTOR if axis else ROW)

    return dots


def _extreme(pair: Any, empty: float) -> Function:
    def of_all(x: Any, axis: int) -> Any:
        return pair.reduce(x, axis=axis) if len(x) else np.full(x.shape[1:], empty)

    one, two = reduced(of_all), each(pair, real=False)
    return lambda trace, *values: (one if len(values) == 1 else two)(trace, *values)


def _cumulative_sum(trace: Trace, value: Value) -> Value:
    nodes = trace.derive(value.shape, (value.nodes, OTHER))
    if nodes.any():
        trace.link(nodes[1:], nodes[:-1], OTHER)
    return Value(np.cumsum(value.array, axis=0), nodes, value.kind)


def _add_diag(x: FloatArray, diagonal: FloatArray) -> FloatArray:
    added = np.array(np.broadcast_to(x, (max(len(x), len(diagonal)), *x.shape[1:])))
    index = np.arange(min(x.shape[1:]))
    added[:, index, index] += diagonal.reshape(len(diagonal), -1)
    return added


def _qr(x: FloatArray, mode: Any) -> tuple[FloatArray, FloatArray]:
    """Stan makes the diagonal of R positive."""
    q, r = np.linalg.qr(x, mode)
    signs = np.ones(r.shape[:-1])
    signs[:, : min(r.shape[1:])] = np.where(np.diagonal(r, axis1=1, axis2=2) < 0, -1, 1)
    return q * signs[:, None], r * signs[..., None]


def _csr_times(trace: Trace, m: Value, n: Value, w: Value, v: Value, u: Value, b: Value) -> Value:
    shape, columns, starts = (m.whole(), n.whole()), v.array[:, 0] - 1, u.array[:, 0] - 1
    ones = sparse.csr_array(
        (np.ones(len(columns)), np.arange(len(columns)), starts), (shape[0], len(columns))
    )
    ones.check_format()
    nodes = trace.fresh(shape[:1])
    for parents in (w.nodes, b.nodes[columns]):
        trace.link(np.repeat(nodes, np.diff(starts)), parents, OTHER)
    return Value(ones @ (w.array * b.array[columns]), nodes, VECTOR)


def _extracted(part: Callable[[Any], Any], kind: int) -> Function:
    return whole(lambda x: part(sparse.csr_array(np.squeeze(x, 0)))[None], kind)


def _kernel(shape_of: Callable[..., Any], n_settings: int = 2, *, is_scaled: bool = True) -> Function:
    """A covariance of one set of points, or between two, from distances in units of the length scale."""

    def covariance(trace: Trace, *values: Value) -> Value:
        points, (size, length, *others) = values[:-n_settings], values[-n_settings:]
        a, b = (x.array.reshape(len(x.array), -1, x.array.shape[-1]) for x in (points[0], points[-1]))
        require_room(len(a) * len(b), max(value.array.shape[-1] for value in values))
        lengths = np.broadcast_to(length.array, (a.shape[1], length.array.shape[-1]))
        squares = sum(
            ((a[:, None, k] - b[None, :, k]) / (lengths[k] if is_scaled else 1)) ** 2
            for k in range(a.shape[1])
        )
        settings = [] if is_scaled else [length.array, *(other.array for other in others)]
        matrix = size.array**2 * shape_of(np.sqrt(squares), *settings)
        return Value(matrix, spread(trace.join(*(value.nodes for value in values)), matrix.shape[:2]), MATRIX)

    return covariance


def _dot_product_kernel(trace: Trace, *values: Value) -> Value:
    a, b = (
        Value(x.array.reshape(len(x.array), -1, x.array.shape[-1]), x.nodes.reshape(len(x.array), -1), MATRIX)
        for x in (values[0], values[-2])
    )
    squared = arithmetic.multiply(trace, values[-1], values[-1])
    return arithmetic.add(trace, times(trace, a, transpose(trace, b)), squared)


def _quantile(trace: Trace, value: Value, chances: Value) -> Value:
    found = np.quantile(value.array, np.squeeze(chances.array, -1), axis=0)
    return Value(found, spread(trace.join(value.nodes), chances.shape))


def _symmetric(function: Callable[[FloatArray], Any]) -> Callable[[FloatArray], Any]:
    """A probe may have overflowed, which would fail the whole stack."""
    return lambda x: function(np.where(np.isfinite(x), x, 0))


_trace_of = whole(lambda x: np.trace(x, axis1=1, axis2=2), SCALAR)
_exp_quad = _kernel(lambda d: np.exp(-(d**2) / 2))
_matrix_exp = whole(lambda x: each_matrix(linalg.expm, x))
_squared_distance = whole(lambda a, b: ((a - b) ** 2).reshape(max(len(a), len(b)), -1).sum(axis=1), SCALAR)

MATRIX_FUNCTIONS: dict[str, Function] = {
    "*": times,
    "/": _over,
    "\\": _solved(_inverse),
    "min": _extreme(np.minimum, np.inf),
    "max": _extreme(np.maximum, -np.inf),
    "variance": reduced(variance, SUMMARY),
    "norm1": reduced(lambda x, axis: np.abs(x).sum(axis=axis)),
    "norm2": reduced(np.linalg.norm),
    "dot_self": reduced(lambda x, axis: np.einsum("nc,nc->c", x, x)),
    "dot_product": _dot,
    "rows_dot_product": _dots(1),
    "rows_dot_self": _dots(1),
    "columns_dot_product": _dots(0),
    "columns_dot_self": _dots(0),
    "squared_distance": _squared_distance,
    "distance": lambda trace, a, b: each(np.sqrt)(trace, _squared_distance(trace, a, b)),
    "quantile": _quantile,
    "cumulative_sum": _cumulative_sum,
    "softmax": whole(lambda x: special.softmax(x, axis=-1)),
    "log_softmax": whole(lambda x: x - special.logsumexp(x, axis=-1, keepdims=True)),
    "sort_asc": whole(np.sort),
    "sort_desc": whole(lambda x: -np.sort(-x)),
    "sort_indices_asc": whole(lambda x: np.argsort(x, kind="stable") + 1, SCALAR),
    "sort_indices_desc": whole(lambda x: np.argsort(-x, kind="stable") + 1, SCALAR),
    "rank": whole(lambda x, k: (x < x[:, [k.item() - 1]]).sum(axis=1), SCALAR),
    "crossprod": lambda trace, x: times(trace, transpose(trace, x), x),
    "tcrossprod": lambda trace, x: times(trace, x, transpose(trace, x)),
    "multiply_lower_tri_self_transpose": whole(lambda x: np.tril(x) @ np.tril(x).mT),
    "quad_form": _quad_form,
    "quad_form_sym": _quad_form,
    "quad_form_diag": lambda trace, x, v: _scaled(0)(trace, _scaled(1)(trace, x, v), v),
    "diag_pre_multiply": lambda trace, v, x: _scaled(0)(trace, x, v),
    "diag_post_multiply": _scaled(1),
    "add_diag": whole(_add_diag),
    "trace": _trace_of,
    "trace_quad_form": lambda trace, a, b: _trace_of(trace, _quad_form(trace, a, as_matrix(b))),
    "trace_gen_quad_form": lambda trace, d, a, b: _trace_of(trace, times(trace, d, _quad_form(trace, a, b))),
    "determinant": whole(np.linalg.det, SCALAR),
    "log_determinant": whole(log_determinant, SCALAR),
    "log_determinant_spd": whole(log_determinant, SCALAR),
    "inverse": _inverse,
    "inverse_spd": _inverse,
    "generalized_inverse": whole(_symmetric(np.linalg.pinv)),
    "chol2inv": whole(lambda x: inverse(x @ x.mT)),
    "mdivide_left": _solved(_inverse),
    "mdivide_left_spd": _solved(_inverse),
    "mdivide_left_tri_low": _solved(_lower_inverse),
    "mdivide_right": _solved_from_right(_inverse),
    "mdivide_right_spd": _solved_from_right(_inverse),
    "mdivide_right_tri_low": _solved_from_right(_lower_inverse),
    "cholesky_decompose": whole(cholesky),
    "matrix_exp": _matrix_exp,
    "matrix_exp_multiply": _solved(_matrix_exp),
    "scale_matrix_exp_multiply": lambda trace, t, a, b: times(
        trace, _matrix_exp(trace, times(trace, t, a)), b
    ),
    "matrix_power": whole(lambda x, n: np.linalg.matrix_power(x, n.item())),
    # Eigenvectors and singular vectors are left out, since their signs depend on the library.
    "eigenvalues_sym": whole(_symmetric(np.linalg.eigvalsh), VECTOR),
    "singular_values": whole(_symmetric(np.linalg.svdvals), VECTOR),
    "qr_thin_Q": whole(lambda x: _qr(x, "reduced")[0]),
    "qr_thin_R": whole(lambda x: _qr(x, "reduced")[1]),
    "qr_Q": whole(lambda x: _qr(x, "complete")[0]),
    "qr_R": whole(lambda x: _qr(x, "complete")[1]),
    "csr_matrix_times_vector": _csr_times,
    "csr_extract_w": _extracted(lambda x: x.data, VECTOR),
    "csr_extract_v": _extracted(lambda x: x.indices.astype(np.int64) + 1, SCALAR),
    "csr_extract_u": _extracted(lambda x: x.indptr.astype(np.int64) + 1, SCALAR),
    "gp_exp_quad_cov": _exp_quad,
    "cov_exp_quad": _exp_quad,
    "gp_exponential_cov": _kernel(lambda d: np.exp(-d)),
    "gp_matern32_cov": _kernel(lambda d: (1 + 3**0.5 * d) * np.exp(-(3**0.5) * d)),
    "gp_matern52_cov": _kernel(lambda d: (1 + 5**0.5 * d + 5 * d**2 / 3) * np.exp(-(5**0.5) * d)),
    "gp_periodic_cov": _kernel(
        lambda d, length, period: np.exp(-2 * (np.sin(np.pi * d / period) / length) ** 2), 3, is_scaled=False
    ),
    "gp_dot_prod_cov": _dot_product_kernel,
}

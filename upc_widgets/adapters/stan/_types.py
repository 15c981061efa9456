"""Stan's types: their shapes, and what each constraint means for the draws and for the log density."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from upc_widgets._types import BoolArray, FloatArray
from upc_widgets.adapters.programs.running._forms import cholesky
from upc_widgets.adapters.programs.running._values import MATRIX, ROW, SCALAR, VECTOR

KINDS = {
    **dict.fromkeys(["int", "real"], SCALAR),
    **dict.fromkeys(["vector", "simplex", "unit_vector", "ordered", "positive_ordered"], VECTOR),
    **dict.fromkeys(["matrix", "cov_matrix", "corr_matrix", "cholesky_factor_cov"], MATRIX),
    **dict.fromkeys(["cholesky_factor_corr", "row_stochastic_matrix", "column_stochastic_matrix"], MATRIX),
    "row_vector": ROW,
    "sum_to_zero_vector": VECTOR,
    "sum_to_zero_matrix": MATRIX,
}


class Constrained(NamedTuple):
    """Each function takes values with their columns first."""

    # The terms of the log Jacobian, up to a constant.
    jacobian: Callable[[FloatArray], Any]
    # How far each is from having the type, on a scale of 1.
    error: Callable[[FloatArray], Any]
    # Values of the type that are far from these, from standard normal noise.
    probe: Callable[[FloatArray, FloatArray], Any] = lambda x, _: x


def _diagonal(x: FloatArray) -> FloatArray:
    return np.diagonal(x, axis1=-2, axis2=-1)


def _stochastic(axis: int) -> Constrained:
    return Constrained(
        np.log,
        lambda x: np.maximum(np.abs(x.sum(axis=axis) - 1), -x.min(axis=axis)),
        lambda _, noise: special.softmax(3 * noise, axis=axis),
    )


def _correlation_jacobian(factor: FloatArray, of_matrix: bool) -> FloatArray:
    rows, columns = np.tril_indices(size := factor.shape[-1], -1)
    left = np.cumsum(factor[..., ::-1] ** 2, axis=-1)[..., ::-1]
    each = np.log(left[..., rows, columns + 1] / left[..., rows, columns])
    if of_matrix:
        return np.asarray(each * (size - columns) / 2)
    return np.asarray(each + np.log(left[..., rows, columns]) / 2)


def _not_positive(x: FloatArray) -> FloatArray:
    x = np.where(np.isfinite(x).all(axis=(-2, -1), keepdims=True), x, np.eye(x.shape[-1]))
    values = np.linalg.eigvalsh(x)
    skew = np.abs(x - x.mT).max(axis=(-2, -1))
    return np.asarray(np.maximum(-values[..., 0], skew) / np.abs(values).max(axis=-1))


def _not_a_factor(x: FloatArray) -> FloatArray:
    above = np.abs(np.triu(x, 1)).max(axis=(-2, -1))
    return np.asarray(np.maximum(above, -_diagonal(x).min(axis=-1)) / np.abs(x).max(axis=(-2, -1)))


def _falls(x: FloatArray, start: float) -> FloatArray:
    return np.asarray(-np.diff(x, prepend=start) / (1 + np.abs(x)))


def _centred(x: FloatArray, *axes: int) -> FloatArray:
    for axis in axes:
        x = x - x.mean(axis=axis, keepdims=True)
    return x


def _sums_to_zero(*axes: int) -> Constrained:
    return Constrained(
        np.zeros_like,
        lambda x: np.abs(x - _centred(x, *axes)) / (1 + np.abs(x).max(axis=axes, keepdims=True)),
        lambda x, noise: _centred(wide(x, noise, None, None), *axes),
    )


CONSTRAINED = {
    "simplex": _stochastic(-1),
    "row_stochastic_matrix": _stochastic(-1),
    "column_stochastic_matrix": _stochastic(-2),
    # Its density depends on a length that the fit does not keep.
    "unit_vector": Constrained(lambda x: x * np.nan, lambda x: np.abs((x**2).sum(axis=-1) - 1)),
    "ordered": Constrained(
        lambda x: np.log(np.diff(x)),
        lambda x: _falls(x, -np.inf),
        lambda x, z: np.sort(wide(x, z, None, None)),
    ),
    "positive_ordered": Constrained(
        lambda x: np.log(np.diff(x, prepend=0)),
        lambda x: _falls(x, 0),
        lambda x, z: np.sort(wide(x, z, 0, None)),
    ),
    "sum_to_zero_vector": _sums_to_zero(-1),
    "sum_to_zero_matrix": _sums_to_zero(-1, -2),
    "cov_matrix": Constrained(
        lambda x: np.log(_diagonal(cholesky(x))) * np.arange(x.shape[-1] + 1, 1, -1), _not_positive
    ),
    "corr_matrix": Constrained(
        lambda x: _correlation_jacobian(cholesky(x), of_matrix=True),
        lambda x: np.maximum(_not_positive(x), np.abs(_diagonal(x) - 1).max(axis=-1)),
    ),
    "cholesky_factor_cov": Constrained(lambda x: np.log(_diagonal(x)), _not_a_factor),
    "cholesky_factor_corr": Constrained(
        lambda x: _correlation_jacobian(x, of_matrix=False),
        lambda x: np.maximum(_not_a_factor(x), np.abs((x**2).sum(axis=-1) - 1).max(axis=-1)),
    ),
}


def wide(x: FloatArray, noise: FloatArray, lower: Any, upper: Any) -> FloatArray:
    """Values all over the range that the bounds allow, on many scales."""
    lower, upper = (default if end is None else end for end, default in ((lower, -np.inf), (upper, np.inf)))
    size = (1 + np.abs(x)) * np.exp(2.5 * noise)
    # The sign comes from the noise's later digits, which have nothing to do with its size.
    found = np.where(np.isfinite(upper), upper - size, np.sign(np.sin(1e6 * noise)) * size)
    found = np.where(np.isfinite(lower), lower + size, found)
    between = lower + (upper - lower) * special.expit(3 * noise)
    return np.asarray(np.where(np.isfinite(upper - lower), between, found))


def bounds_jacobian(x: FloatArray, lower: Any, upper: Any) -> FloatArray:
    def log_gap(gap: Any) -> Any:
        return np.log(np.where(np.isinf(gap), 1.0, gap))

    return np.asarray(log_gap(x - lower) + log_gap(upper - x) - log_gap(upper - lower))


def is_outside(x: FloatArray, lower: Any, upper: Any, slack: float) -> BoolArray:
    room = slack * (1 + np.abs(x))
    return np.asarray((x < lower - room) | (x > upper + room))

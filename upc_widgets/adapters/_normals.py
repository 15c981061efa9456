"""Normal vectors with a structured covariance, as each element's mean and sd given the elements before it.

No covariance matrix is kept for each draw. Each function takes the values, and then the law's arguments.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse

from upc_widgets._types import Array, FloatArray
from upc_widgets.adapters._build import padded
from upc_widgets.adapters._law import UnsupportedError

Moments = tuple[FloatArray, FloatArray]
# From residuals, with a vector in each column, to their scores and each element's conditional sd.
_Whitener = Callable[[FloatArray], Moments]

_SINGULAR = "its covariance is not positive definite in every draw"


def _shared(argument: Array, core: int) -> FloatArray:
    """An argument that all the vectors of a draw have in common."""
    if any(length != 1 for length in np.shape(argument)[1 : np.ndim(argument) - core]):
        raise UnsupportedError("it is a batch of vectors with unlike covariances, which is not covered")
    return padded(argument, core)


def _by_draw(values: Array, mean: Array, factorise: Callable[..., _Whitener], *given: FloatArray) -> Moments:
    residuals = values - padded(mean, values.ndim - 1)
    n_factors = max(map(len, given))
    residuals = np.broadcast_to(residuals, (max(len(residuals), n_factors), *residuals.shape[1:]))
    z, spread = np.empty(residuals.shape), np.empty((n_factors, values.shape[-1]))
    for t in range(n_factors):
        part = slice(None) if n_factors == 1 else slice(t, t + 1)
        try:
            whiten = factorise(*(x[t % len(x)] for x in given))
        except (np.linalg.LinAlgError, ValueError):
            raise UnsupportedError(_SINGULAR) from None
        white, spread[t] = whiten(residuals[part].reshape(-1, values.shape[-1]).T)
        z[part] = white.T.reshape(z[part].shape)
    scale = padded(spread, values.ndim - 1)
    return values - scale * z, scale


def _neighbours(adjacency: Array) -> FloatArray:
    if len(adjacency) > 1:
        raise UnsupportedError("its adjacency matrix depends on other variables")
    return np.asarray(_shared(adjacency, 2)[0])


def car(values: Array, mean: Array, adjacency: Array, alpha: Array, tau: Array) -> Moments:
    """The precision is `tau * (D - alpha * W)`. Factorised from its far end, it gives the conditionals."""
    weights = _neighbours(adjacency)[::-1, ::-1]
    n, (rows, columns) = len(weights), np.nonzero(np.tril(weights))
    bands, degrees = np.zeros((1 + np.max(rows - columns, initial=0), n)), weights.sum(axis=0)
    bands[rows - columns, columns] = weights[rows, columns]

    def factorise(alpha: FloatArray, tau: FloatArray) -> _Whitener:
        precision = -alpha * bands
        precision[0] += degrees
        factor = linalg.cholesky_banded(tau * precision, lower=True)
        lower = sparse.dia_array((factor, -np.arange(len(factor))), shape=(n, n))
        return lambda x: ((x[::-1].T @ lower).T[::-1], 1 / factor[0, ::-1])

    return _by_draw(values, mean, factorise, _shared(alpha, 0), _shared(tau, 0))


def intrinsic_car(values: Array, adjacency: Array, sigma: Array, sd_of_mean: Array) -> Moments:
    """Differences between neighbours have the scale `sigma`, and a normal prior on the mean anchors them."""
    weights = _neighbours(adjacency)
    if sparse.csgraph.connected_components(weights)[0] > 1:
        raise UnsupportedError("its map is in several pieces, which makes its prior improper")
    laplacian = np.diag(weights.sum(axis=0)) - weights

    def factorise(sigma: FloatArray, sd_of_mean: FloatArray) -> _Whitener:
        precision = laplacian / sigma**2 + 1 / (sd_of_mean * len(weights)) ** 2
        factor = np.linalg.cholesky(precision[::-1, ::-1]).T[::-1, ::-1]
        return lambda x: (factor @ x, 1 / np.diag(factor))

    return _by_draw(values, np.zeros(1), factorise, _shared(sigma, 0), _shared(sd_of_mean, 0))


def _product(first: Array, *rest: Array) -> FloatArray:
    return np.asarray(np.kron(first, _product(*rest)) if rest else first)


def _by_factors(*factors: Array) -> _Whitener:
    """The covariance's Cholesky factor is the Kronecker product of these."""

    def whiten(x: FloatArray) -> Moments:
        grid = x.reshape(*map(len, factors), -1)
        for axis, factor in enumerate(factors):
            moved = np.moveaxis(grid, axis, 0)
            solved = linalg.solve_triangular(factor, moved.reshape(len(factor), -1), lower=True)
            grid = np.moveaxis(solved.reshape(moved.shape), 0, axis)
        return grid.reshape(x.shape), _product(*map(np.diag, factors))

    return whiten


def kronecker(values: Array, mean: Array, noise: Array, *covariances: Array) -> Moments:
    def factorise(noise: FloatArray, *each: FloatArray) -> _Whitener:
        if noise != 0:
            each = (_product(*each) + noise**2 * np.eye(values.shape[-1]),)
        return _by_factors(*map(np.linalg.cholesky, each))

    return _by_draw(values, mean, factorise, _shared(noise, 0), *(_shared(x, 2) for x in covariances))


def matrix(values: Array, mean: Array, row_factor: Array, column_factor: Array) -> Moments:
    """The elements are taken row by row."""

    def flat(x: Array) -> Array:
        return np.broadcast_to(x, (len(x), *values.shape[1:])).reshape(len(x), *values.shape[1:-2], -1)

    factors = _shared(row_factor, 2), _shared(column_factor, 2)
    loc, scale = _by_draw(flat(values), flat(padded(mean, values.ndim - 1)), _by_factors, *factors)
    return loc.reshape(*loc.shape[:-1], *values.shape[-2:]), scale.reshape(
        *scale.shape[:-1], *values.shape[-2:]
    )


def stationary(values: Array, mean: Array, autocovariance: Array) -> Moments:
    """A Toeplitz covariance, as a circulant one is, by the recursion of Levinson and Durbin."""
    row = padded(autocovariance, values.ndim - 1)
    residuals = values - padded(mean, values.ndim - 1)
    expected = np.zeros(np.broadcast_shapes(residuals.shape, row.shape))
    variance, weights = row.copy(), np.zeros(row.shape)
    with np.errstate(all="ignore"):
        for k in range(1, values.shape[-1]):
            earlier = weights[..., : k - 1]
            partial = (row[..., k] - np.vecdot(earlier, row[..., k - 1 : 0 : -1])) / variance[..., k - 1]
            earlier -= partial[..., None] * earlier[..., ::-1]
            weights[..., k - 1], variance[..., k] = partial, variance[..., k - 1] * (1 - partial**2)
            expected[..., k] = np.vecdot(weights[..., :k], residuals[..., k - 1 :: -1])
    if not (variance > 0).all():
        raise UnsupportedError(_SINGULAR)
    return values - residuals + expected, np.sqrt(variance)


NORMALS: dict[str, Callable[..., Moments]] = {
    "car": car,
    "intrinsic_car": intrinsic_car,
    "kronecker_normal": kronecker,
    "matrix_normal": matrix,
    "stationary_normal": stationary,
}

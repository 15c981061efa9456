"""Series, correlation matrices and constrained vectors, as one conditional distribution per element."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats

from upc_widgets._errors import InputError
from upc_widgets._types import Array, BoolArray, FloatArray
from upc_widgets.adapters._build import along_last_axis, build, padded, univariate, varies_by_draw, within
from upc_widgets.adapters._families import FAMILIES
from upc_widgets.adapters._law import Law, UnsupportedError
from upc_widgets.adapters._normals import NORMALS
from upc_widgets.distributions._base import Distribution
from upc_widgets.distributions._constrained import ZeroSumNormal
from upc_widgets.distributions._evaluated import Evaluated
from upc_widgets.distributions._frozen import SciPyFamily
from upc_widgets.distributions._mixtures import Mixture
from upc_widgets.distributions._multivariate import MultivariateNormal, MultivariateT, StickBreaking
from upc_widgets.distributions._replicates import Replicates
from upc_widgets.distributions._transformed import Affine
from upc_widgets.distributions._univariate import Univariate

# A t with so many degrees of freedom is a normal, to more digits than a score needs.
_NORMAL_DF = 1e10


class Scored(NamedTuple):
    """What a block scores: values, draws first, and their distribution."""

    values: Array
    distribution: Distribution
    # Names for the last axis, if the values are no longer the variable's own.
    entries: list[str] | None = None


def _either(is_first: BoolArray, first: Univariate, second: Univariate, rank: int) -> Mixture:
    """One distribution at some positions on the last axis, and another at the rest."""
    return Mixture(padded(np.stack([is_first, ~is_first], axis=-1)[None], rank + 1), [first, second])


def _lagged(values: Array, lag: int, axis: int = -1) -> FloatArray:
    """Each value's predecessor, with zeros before the start."""
    shifted = np.roll(values, lag, axis).astype(float)
    np.moveaxis(shifted, axis, 0)[:lag] = 0
    return shifted


def _random_walk(law: Law, values: Array) -> Scored:
    """The laws of the start and of the steps have time as their first axis; the values have it last."""
    if all(part.family in ("multivariate_normal", "multivariate_t") for part in law.parts):
        return _multivariate_walk(law, values)
    rank = values.ndim - 1
    start, step = (
        univariate(part, rank).map_parameters(lambda _, x, __: np.moveaxis(x, 1, rank)) for part in law.parts
    )
    onward = Affine(step, _lagged(values, 1), padded(1.0, rank))
    return Scored(values, _either(np.arange(values.shape[-1]) == 0, start, onward, rank))


def _multivariate_walk(law: Law, values: Array) -> Scored:
    rank = values.ndim - 2
    is_start = np.arange(values.shape[-2]) == 0

    def joined(argument: int, core: int) -> FloatArray:
        given = ((_NORMAL_DF, *part.arguments)[argument] for part in law.parts)
        start, step = (np.moveaxis(padded(x, rank + core), 1, rank) for x in given)
        return np.where(is_start.reshape(-1, *(1,) * core), start, step)

    mean, cov = joined(-2, 1) + _lagged(values, 1, axis=-2), joined(-1, 2)
    if all(part.family == "multivariate_normal" for part in law.parts):
        return Scored(values, MultivariateNormal(mean, cov))
    return Scored(values, MultivariateT(joined(-3, 0), mean, cov))


def _normal_steps(law: Law, values: Array) -> Scored:
    """A start, and then a mean and an sd for each later time. `state_axes` axes come after that of time."""
    rank, axis = values.ndim - 1, -1 - law.options["state_axes"]
    later = np.delete(values, 0, axis).shape[1:]

    def from_the_start(argument: Array) -> FloatArray:
        steps = np.broadcast_to(padded(argument, rank), (len(argument), *later))
        return np.asarray(np.insert(steps, 0, 1.0, axis))

    start = univariate(law.parts[0], rank - 1).map_parameters(
        lambda _, x, core: np.expand_dims(x, axis - core)
    )
    loc, scale = map(from_the_start, law.arguments)
    is_first = (np.arange(values.shape[axis]) == 0).reshape(-1, *(1,) * law.options["state_axes"])
    return Scored(values, _either(is_first, start, SciPyFamily(stats.norm, loc=loc, scale=scale), rank))


def _structured_normal(law: Law, values: Array) -> Scored:
    loc, scale = NORMALS[law.family](values, *law.arguments)
    return Scored(values, SciPyFamily(stats.norm, loc=loc, scale=scale))


def _by_cdf(law: Law, values: Array) -> Scored:
    log_cdf, log_mass = (padded(x, values.ndim - 1) for x in law.arguments)
    return Scored(values, Evaluated(log_cdf, log_mass, law.options["resolution"]))


def _simulated(law: Law, values: Array) -> Scored:
    return Scored(values, Replicates(law.arguments[0]))


def _gaussian_walk(law: Law, values: Array) -> Scored:
    scale = padded(law.arguments[0], values.ndim - 2)[..., None]
    return Scored(values, SciPyFamily(stats.norm, loc=_lagged(values, 1), scale=scale))


def _autoregression(law: Law, values: Array) -> Scored:
    rank, order, constant = values.ndim - 1, law.options["order"], law.options["constant"]
    rho, sigma = padded(law.arguments[0], rank), padded(law.arguments[1], rank - 1)[..., None]
    mean = rho[..., :1] if constant else np.zeros(1)
    for lag in range(1, order + 1):
        mean = mean + rho[..., lag - 1 + constant, None] * _lagged(values, lag)
    times = np.arange(values.shape[-1])
    start = univariate(law.parts[0], rank)
    if order > 1:
        start = along_last_axis(start, times)
    return Scored(values, _either(times < order, start, SciPyFamily(stats.norm, loc=mean, scale=sigma), rank))


def _zero_sum_normal(law: Law, values: Array) -> Scored:
    scale = padded(law.arguments[0], values.ndim - 1)
    if any(length > 1 for length in scale.shape[-law.options["axes"] :]):
        raise UnsupportedError("its scale varies along an axis that sums to zero")
    return Scored(values, ZeroSumNormal(scale, values.shape[1:], law.options["axes"]))


def _stick_breaking(law: Law, values: Array) -> Scored:
    ones = padded(np.ones((1, values.shape[-1])), values.ndim - 1)
    return Scored(values, StickBreaking(padded(law.arguments[0], values.ndim - 2), ones))


def _partial_correlations(factor: FloatArray) -> FloatArray:
    """Entry `(i, j)` is the correlation of variables `i` and `j`, given those before `j`."""
    with np.errstate(all="ignore"):
        return np.asarray(factor / np.sqrt(np.cumsum(factor[..., ::-1] ** 2, axis=-1)[..., ::-1]))


def _lkj_prior(eta: FloatArray, n: int, columns: Array, rank: int) -> SciPyFamily:
    """Under an LKJ prior these are independent betas (Lewandowski, Kurowicka and Joe, 2009)."""
    shape = padded(eta, rank - 1)[..., None] + (n - 2 - np.minimum(columns, n - 2)) / 2
    return SciPyFamily(stats.beta, a=shape, b=shape, loc=padded(-1.0, rank), scale=padded(2.0, rank))


def _entry_names(rows: Array, columns: Array) -> list[str]:
    return [f"sd {i}" if i == j else f"corr {j},{i}" for i, j in zip(rows, columns, strict=True)]


def _side(entries: int) -> int:
    """The side of a triangle with this many entries."""
    return int((np.sqrt(8 * entries + 1) - 1) // 2)


def _lkj(law: Law, values: Array) -> Scored:
    """A correlation matrix, its Cholesky factor, or its entries above the diagonal."""
    matrix = values.astype(float)
    if law.options.get("packed"):
        n = _side(values.shape[-1]) + 1
        matrix = np.zeros((*values.shape[:-1], n, n))
        matrix[(..., *np.triu_indices(n, 1))] = values
        matrix += matrix.mT + np.eye(n)
    if np.triu(matrix, 1).any():
        try:
            matrix = np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError as error:
            raise InputError("a draw is not a correlation matrix. Pass the draws of this model.") from error
    rows, columns = np.tril_indices(matrix.shape[-1], -1)
    prior = _lkj_prior(law.arguments[0], matrix.shape[-1], columns, matrix.ndim - 2)
    return Scored(_partial_correlations(matrix)[..., rows, columns], prior, _entry_names(rows, columns))


def _lkj_covariance(law: Law, values: Array) -> Scored:
    """A packed Cholesky factor: standard deviations on its diagonal, and partial correlations off it."""
    rank, n = values.ndim - 1, _side(values.shape[-1])
    rows, columns = np.tril_indices(n)
    factor = np.zeros((*values.shape[:-1], n, n))
    factor[..., rows, columns] = values
    spread = np.linalg.norm(factor, axis=-1)[..., rows]
    free = np.where(rows == columns, spread, _partial_correlations(factor)[..., rows, columns])
    given = along_last_axis(univariate(law.parts[0], rank), rows)
    positive = within(given, padded(0.0, rank), padded(np.inf, rank))
    if positive is not given and varies_by_draw(given):
        raise UnsupportedError("its sd_dist allows negative values, and depends on other variables")
    prior = _either(rows == columns, positive, _lkj_prior(law.arguments[0], n, columns, rank), rank)
    return Scored(free, prior, _entry_names(rows, columns))


_STRUCTURED: dict[str, Callable[[Law, Array], Scored]] = {
    "random_walk": _random_walk,
    "gaussian_walk": _gaussian_walk,
    "autoregression": _autoregression,
    "zero_sum_normal": _zero_sum_normal,
    "stick_breaking": _stick_breaking,
    "lkj": _lkj,
    "lkj_covariance": _lkj_covariance,
    "normal_steps": _normal_steps,
    "by_cdf": _by_cdf,
    "simulated": _simulated,
    **dict.fromkeys(NORMALS, _structured_normal),
}

# Families that give each value's distribution in terms of the values before it.
SERIES = {"random_walk", "gaussian_walk", "autoregression", "normal_steps", *NORMALS}


def scored(law: Law, values: Array) -> Scored:
    """What to score for a variable with this law and these values, draws first."""
    if law.family in _STRUCTURED:
        return _STRUCTURED[law.family](law, values)
    if law.family == "point_mass":
        raise UnsupportedError("it can take only one value")
    multivariate = law.family in FAMILIES and FAMILIES[law.family].multivariate
    result = build(law, values.ndim - 1 - multivariate)
    if multivariate and result.n_scores(values.shape[-1]) == 0:
        raise UnsupportedError("it can take only one value")
    return Scored(values, result)

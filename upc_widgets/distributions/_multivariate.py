"""Distributions of vectors. Each component is scored given the components before it."""

from typing import Any, ClassVar

import numpy as np

from upc_widgets._types import BoolArray, FloatArray
from upc_widgets.distributions._base import Chunk, ElementError
from upc_widgets.distributions._counts import BetaBinomial, Binomial, Count
from upc_widgets.distributions._incomplete import beta_tails
from upc_widgets.distributions._parameters import (
    Parametric,
    first,
    require,
    require_count,
    require_positive,
    require_simplex,
)
from upc_widgets.distributions._standard_tails import student_t
from upc_widgets.distributions._univariate import score
from upc_widgets.stats._compile import kernel


@kernel
def _whiten(factor: FloatArray, residuals: FloatArray) -> None:
    """Solve `factor @ z = residuals` in place. The factor's first two axes may have length 1."""
    for t in range(residuals.shape[0]):
        for i in range(residuals.shape[1]):
            lower, z = factor[t % factor.shape[0], i % factor.shape[1]], residuals[t, i]
            for k in range(z.size):
                for j in range(k):
                    z[k] -= lower[k, j] * z[j]
                z[k] /= lower[k, k]


def _require_components(name: str, given: tuple[int, ...], values: FloatArray) -> None:
    if set(given) != {values.shape[-1]}:
        raise ElementError(
            f"{name} is for {' by '.join(map(str, given))} components, but each row has {values.shape[-1]}. "
            "Put the components on the last axis of both.",
            np.ones((1, 1), dtype=bool),
        )


def _require_each(valid: BoolArray, name: str, values: FloatArray, rule: str) -> None:
    """`require` for an array with an axis of components."""
    if not valid.all():
        raise ElementError(
            f"{name} is {first(values, ~valid)}, but must be {rule}.", np.asarray(~valid.all(axis=-1))
        )


def _require_concentrations(alpha: FloatArray, values: FloatArray) -> None:
    _require_components("alpha", alpha.shape[-1:], values)
    _require_each((alpha > 0) & (alpha < np.inf), "an entry of alpha", alpha, "positive and finite")


def _cholesky(cov: FloatArray) -> FloatArray:
    spread = np.sqrt(np.abs(np.diagonal(cov, axis1=-2, axis2=-1)))
    symmetric = np.abs(cov - cov.mT) <= 1e-5 * spread[..., :, None] * spread[..., None, :]
    bad = np.asarray(~symmetric.all(axis=(-2, -1)))
    if not bad.any():
        try:
            return np.ascontiguousarray(np.linalg.cholesky(cov), dtype=float)
        except np.linalg.LinAlgError:
            least = np.linalg.eigvalsh(cov)[..., 0]
            bad = least <= max(least.min(), 0.0)
    raise ElementError(
        "cov must be finite, symmetric and positive definite. For a Cholesky factor L, pass L @ L.mT.", bad
    )


def later_sums(x: FloatArray) -> FloatArray:
    """For each component but the last, the sum of those after it. Subtraction would lose small ones."""
    return np.cumsum(x[..., :0:-1], axis=-1)[..., ::-1]


class MultivariateNormal(Parametric):
    """A normal vector. A row of K components has K u-values."""

    multivariate = True
    _parameters: ClassVar = {"mean": 1, "cov": 2}

    def __init__(self, mean: Any, cov: Any) -> None:
        self.mean, self.cov = mean, cov

    def scores(self, values: FloatArray, chunk: Chunk) -> FloatArray:
        if self.mean.shape[-1] != 1:
            _require_components("mean", self.mean.shape[-1:], values)
        _require_components("cov", self.cov.shape[-2:], values)
        _require_each(np.isfinite(self.mean), "an entry of mean", self.mean, "finite")
        _require_each(np.isfinite(values), "a component", values, "finite")
        with np.errstate(all="ignore"):
            factor = _cholesky(self.cov)
        z = np.empty(np.broadcast_shapes(values.shape, self.mean.shape, factor.shape[:-1]))
        _whiten(factor, np.subtract(values, self.mean, out=z))
        return z


class MultivariateT(MultivariateNormal):
    """A Student t vector, whose scale matrix is `cov`."""

    _parameters: ClassVar = {"df": 0, "mean": 1, "cov": 2}

    def __init__(self, df: Any, mean: Any, cov: Any) -> None:
        super().__init__(mean, cov)
        self.df = df

    def scores(self, values: FloatArray, chunk: Chunk) -> FloatArray:
        require_positive("df", self.df)
        white, df = super().scores(values, chunk), self.df[..., None]
        earlier = np.zeros_like(white)
        earlier[..., 1:] = np.cumsum(white[..., :-1] ** 2, axis=-1)
        given = df + np.arange(white.shape[-1])
        with np.errstate(all="ignore"):
            return score(student_t(white * np.sqrt(given / (df + earlier)), given))


class Dirichlet(Parametric):
    """Shares that sum to one. A row of K shares has K - 1 u-values, since the last is then known."""

    multivariate = True
    _parameters: ClassVar = {"alpha": 1}

    def __init__(self, alpha: Any) -> None:
        self.alpha = alpha

    def n_scores(self, components: int) -> int:
        return components - 1

    def _later_concentrations(self) -> FloatArray:
        return later_sums(self.alpha)

    def scores(self, values: FloatArray, chunk: Chunk) -> FloatArray:
        _require_concentrations(self.alpha, values)
        require_simplex("the shares", values)
        share, rest = values[..., :-1], later_sums(values)
        with np.errstate(all="ignore"):
            whole = np.log(share + rest)
            cut = np.log(share) - whole, np.log(rest) - whole
            z = score(beta_tails(self.alpha[..., :-1], self._later_concentrations(), *cut))
        if (values == 0).any():
            chunk.on_edge.append(np.asarray((values == 0).any(axis=-1)))
            z = np.where(share == 0, -np.inf, np.where(rest == 0, np.inf, z))
        return z


class StickBreaking(Dirichlet):
    """Shares broken in turn off what is left, each by a Beta(1, `concentration`) fraction."""

    _parameters: ClassVar = {"alpha": 1, "concentration": 0}

    def __init__(self, concentration: Any, ones: Any) -> None:
        super().__init__(ones)
        self.concentration = concentration

    def _later_concentrations(self) -> FloatArray:
        require_positive("concentration", self.concentration)
        return np.asarray(self.concentration[..., None])


class _Allocation(Parametric):
    """`n` trials shared among categories."""

    multivariate = True
    n: Any

    def n_scores(self, components: int) -> int:
        return components - 1

    def _trials_left(self, values: FloatArray) -> FloatArray:
        require_count("n", self.n)
        whole = (values >= 0) & (values == np.floor(values))
        _require_each(whole, "a count", values, "a whole number, 0 or more")
        total = values.sum(axis=-1)
        require(total == self.n, "the sum of a row's counts", total, "equal to n")
        return values[..., :-1] + later_sums(values)

    def _in_turn(self, each: Count, values: FloatArray, chunk: Chunk) -> FloatArray:
        """Score all the components in one pass, as if each were a row of its own."""
        share = chunk.uniform(values.shape[-1] - 1)

        def flat(array: Any) -> FloatArray:
            return np.broadcast_to(array, share.shape).reshape(len(share), -1)

        each = each.map_parameters(lambda _, value, __: flat(value))
        with np.errstate(all="ignore"):
            return each.randomised_scores(flat(values[..., :-1]), flat(share)).reshape(share.shape)


class Multinomial(_Allocation):
    """Counts that sum to `n`. A row of K counts has K - 1 u-values, since the last is then known."""

    _parameters: ClassVar = {"n": 0, "probs": 1}

    def __init__(self, n: Any, probs: Any) -> None:
        self.n, self.probs = n, probs

    def scores(self, values: FloatArray, chunk: Chunk) -> FloatArray:
        _require_components("probs", self.probs.shape[-1:], values)
        require_simplex("probs", self.probs)
        left = self._trials_left(values)
        _require_each((values == 0) | (self.probs > 0), "a count whose probability is 0", values, "0")
        own, rest = self.probs[..., :-1], later_sums(self.probs)
        with np.errstate(all="ignore"):
            logit = np.where(own == 0, -np.inf, np.log(own) - np.log(rest))
        return self._in_turn(Binomial(left, logit=logit), values, chunk)


class DirichletMultinomial(_Allocation):
    _parameters: ClassVar = {"n": 0, "alpha": 1}

    def __init__(self, n: Any, alpha: Any) -> None:
        self.n, self.alpha = n, alpha

    def scores(self, values: FloatArray, chunk: Chunk) -> FloatArray:
        _require_concentrations(self.alpha, values)
        each = BetaBinomial(self._trials_left(values), self.alpha[..., :-1], later_sums(self.alpha))
        return self._in_turn(each, values, chunk)

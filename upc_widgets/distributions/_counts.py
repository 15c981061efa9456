"""Distributions of counts. The common ones sum their masses directly, which is quick for small counts."""

import math
from abc import abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
from scipy import special

from upc_widgets._types import BoolArray, FloatArray
from upc_widgets.distributions._incomplete import beta_tails, gamma_tails
from upc_widgets.distributions._large_counts import (
    LEAST_TAIL,
    UNSUMMED,
    fill_from_beta,
    fill_poisson,
    temme_coefficients,
)
from upc_widgets.distributions._normal_quantile import bulk_quantiles
from upc_widgets.distributions._parameters import (
    require,
    require_count,
    require_positive,
    require_probability,
)
from upc_widgets.distributions._univariate import Tails, Univariate, confined, log_complement
from upc_widgets.stats._compile import kernel

# Past this count, an incomplete gamma or beta function is cheaper than the sum.
_MOST_SUMMED = 200
_RECIPROCALS = 1 / np.arange(1.0, _MOST_SUMMED + 1)


@kernel
def _summed_u(k: FloatArray, share: FloatArray, zero: FloatArray, a: FloatArray, b: FloatArray) -> FloatArray:
    """U-values where `P(0) = zero` and `P(j + 1) = P(j) (a + b j) / (j + 1)`; NaN where imprecise."""
    out = np.full(share.shape, np.nan)
    for t in range(share.shape[0]):
        for i in range(share.shape[1]):
            mass, total, factor, step = zero[t, i], 0.0, a[t, i], b[t, i]
            if k[t, i] > _MOST_SUMMED or not mass > 1e-280:
                out[t, i] = UNSUMMED
                continue
            for j in range(int(k[t, i])):
                total += mass
                mass *= factor * _RECIPROCALS[j]
                factor += step
            u = total + share[t, i] * mass
            if u < 1 - LEAST_TAIL:
                out[t, i] = u
    return out


@kernel
def _beta_binomial_log_odds(k: FloatArray, n: FloatArray, a: FloatArray, b: FloatArray) -> FloatArray:
    """`log(P(X <= k) / P(X > k))` for `0 <= k < n`, summing masses outward from `k`."""
    out = np.zeros(k.size)
    for i in range(k.size):
        for side in (-1, 1):
            term, total, log_scale = 1.0, 1.0 if side < 0 else 0.0, 0.0
            for j in range(int(k[i]) - (side < 0), -1 if side < 0 else int(n[i]), side):
                up, down = (n[i] - j) * (j + a[i]), (j + 1) * (n[i] - j - 1 + b[i])
                term *= down / up if side < 0 else up / down
                total += term
                if total > 1e100:
                    term, total, log_scale = term / total, 1.0, log_scale + math.log(total)
            out[i] -= side * (log_scale + math.log(total))
    return out


class Count(Univariate):
    """A distribution on consecutive whole numbers."""

    @property
    def has_atoms(self) -> bool:
        return True

    @abstractmethod
    def _count_tails(self, k: FloatArray) -> Tails:
        """The tails at whole numbers. Only those from the least value to under the greatest matter."""

    def tails(self, x: FloatArray) -> Tails:
        low, high = self.support()
        under, over = x < low, x >= high
        return confined(self._count_tails(np.where(under | over, 0.0, np.floor(x))), under, over)

    def tails_before(self, x: FloatArray) -> Tails:
        return self.tails(np.ceil(x) - 1)

    def is_atom(self, x: FloatArray) -> BoolArray:
        low, high = self.support()
        return np.asarray(((x == np.floor(x)) & np.isfinite(x)) & (x >= low) & (x <= high))


class _Summed(Count):
    """A family whose successive masses have the ratio `(a + b j) / (j + 1)`."""

    @abstractmethod
    def recurrence(self) -> tuple[Any, Any, Any]:
        """`P(0)`, `a` and `b`."""

    def _quick_scores(self, values: FloatArray, share: FloatArray) -> FloatArray:
        """Scores, with NaN wherever the quick way would be imprecise."""
        if values.min() > _MOST_SUMMED:
            u = np.full(share.shape, UNSUMMED)
        else:
            u = _summed_u(*_alike(share.shape, values, share, *self.recurrence()))
        if (u == UNSUMMED).any():
            self._fill_unsummed(values, share, u)
        return bulk_quantiles(u)

    @abstractmethod
    def _fill_unsummed(self, k: FloatArray, share: FloatArray, u: FloatArray) -> None:
        """Write the u-values that were too long to sum, or NaN in the tails."""

    def randomised_scores(self, values: FloatArray, share: FloatArray) -> FloatArray:
        z = self._quick_scores(values, share)
        if (rest := np.isnan(z)).any():
            where = np.nonzero(rest)
            own = self._at(where, z.shape)
            z[where] = Count.randomised_scores(own, np.broadcast_to(values, z.shape)[where], share[where])
        return z

    def _at(self, where: Any, shape: tuple[int, ...]) -> Self:
        return self.map_parameters(lambda _, value, __: np.broadcast_to(value, shape)[where])


def _alike(shape: tuple[int, ...], *arrays: Any) -> list[FloatArray]:
    """Read-only views of one shape and layout, so that Numba compiles a single version."""
    views = [np.ascontiguousarray(np.broadcast_to(array, shape), dtype=float).view() for array in arrays]
    for view in views:
        view.flags.writeable = False
    return views


def _unless(degenerate: Any, special_case: Any, usual: Any) -> Any:
    """`np.where` that leaves `usual` small when, as nearly always, nothing is degenerate."""
    return np.where(degenerate, special_case, usual) if np.any(degenerate) else usual


class Poisson(_Summed):
    _parameters: ClassVar = {"mu": 0}

    def __init__(self, mu: Any) -> None:
        self.mu = mu

    def validate(self) -> None:
        require((self.mu >= 0) & (self.mu < np.inf), "mu", self.mu, "finite, and 0 or more")

    def support(self) -> tuple[Any, Any]:
        return 0.0, _unless(self.mu == 0, 0.0, np.inf)

    def recurrence(self) -> tuple[Any, Any, Any]:
        return np.exp(-self.mu), self.mu, 0.0

    def _fill_unsummed(self, k: FloatArray, share: FloatArray, u: FloatArray) -> None:
        k, share, mu = _alike(u.shape, k, share, self.mu)
        fill_poisson(k, share, mu, temme_coefficients(), u)

    def _count_tails(self, k: FloatArray) -> Tails:
        above, below = gamma_tails(k + 1, self.mu)
        return Tails(below, above)


class _Trials(_Summed):
    """Trials whose chance of success is `p`, or else has the log odds `logit`, which never rounds to 1."""

    _parameters: ClassVar = {"n": 0, "p": 0, "logit": 0}

    def __init__(self, n: Any, p: Any = None, *, logit: Any = None) -> None:
        self.n, self.p, self.logit = n, p, logit

    def chances(self) -> tuple[Any, Any]:
        """Of success and of failure."""
        if self.p is None:
            return special.expit(self.logit), special.expit(-self.logit)
        return self.p, 1 - self.p

    def _log_chance(self, success: bool) -> Any:
        if self.p is None:
            return special.log_expit(self.logit if success else -self.logit)
        return np.log(self.p) if success else np.log1p(-self.p)

    def _is_certain(self, success: bool) -> Any:
        if self.p is None:
            return self.logit == (np.inf if success else -np.inf)
        return self.p == success


class Binomial(_Trials):
    def validate(self) -> None:
        require_count("n", self.n)
        if self.p is not None:
            require_probability("p", self.p)

    def support(self) -> tuple[Any, Any]:
        return _unless(self._is_certain(True), self.n, 0.0), _unless(self._is_certain(False), 0.0, self.n)

    def recurrence(self) -> tuple[Any, Any, Any]:
        odds = np.exp(self.logit) if self.p is None else self.p / (1 - self.p)
        return np.exp(self.n * self._log_chance(False)), self.n * odds, -odds

    def _fill_unsummed(self, k: FloatArray, share: FloatArray, u: FloatArray) -> None:
        (success, failure), failures = self.chances(), self.n - k
        a, b, x, y, share = _alike(u.shape, failures, k + 1, failure, success, share)
        fill_from_beta(a, b, x, y, a, share, u)

    def _count_tails(self, k: FloatArray) -> Tails:
        return beta_tails(self.n - k, k + 1, self._log_chance(False), self._log_chance(True))


class Bernoulli(Binomial):
    _parameters: ClassVar = {"p": 0, "logit": 0}

    def __init__(self, p: Any = None, *, logit: Any = None) -> None:
        super().__init__(1.0, p, logit=logit)

    def _quick_scores(self, values: FloatArray, share: FloatArray) -> FloatArray:
        # A failure has u = share (1 - p), and a success has 1 - u = (1 - share) p.
        sign = 1 - 2 * values
        mass = 1 / (1 + np.exp(sign * self.logit)) if self.p is None else (1 - values) - sign * self.p
        z = bulk_quantiles((values + sign * share) * mass)
        z *= sign
        return z

    def _count_tails(self, k: FloatArray) -> Tails:
        below, above, _ = np.broadcast_arrays(self._log_chance(False), self._log_chance(True), k)
        return Tails(below, above)


class NegativeBinomial(_Trials):
    """Failures before the `n`th success, as in SciPy."""

    def validate(self) -> None:
        require_positive("n", self.n)
        if self.p is None:
            require(self.logit > -np.inf, "the mean", np.inf, "finite")
        else:
            require((self.p > 0) & (self.p <= 1), "p", self.p, "above 0 and at most 1")

    def support(self) -> tuple[Any, Any]:
        return 0.0, _unless(self._is_certain(True), 0.0, np.inf)

    def recurrence(self) -> tuple[Any, Any, Any]:
        failure = special.expit(-self.logit) if self.p is None else 1 - self.p
        return np.exp(self.n * self._log_chance(True)), self.n * failure, failure

    def _fill_unsummed(self, k: FloatArray, share: FloatArray, u: FloatArray) -> None:
        a, b, x, y, divisor, share = _alike(u.shape, self.n, k + 1, *self.chances(), self.n + k, share)
        fill_from_beta(a, b, x, y, divisor, share, u)

    def _count_tails(self, k: FloatArray) -> Tails:
        return beta_tails(self.n, k + 1, self._log_chance(True), self._log_chance(False))


class BetaBinomial(Count):
    _parameters: ClassVar = {"n": 0, "a": 0, "b": 0}

    def __init__(self, n: Any, a: Any, b: Any) -> None:
        self.n, self.a, self.b = n, a, b

    def validate(self) -> None:
        require_count("n", self.n)
        require_positive("a", self.a)
        require_positive("b", self.b)

    def support(self) -> tuple[Any, Any]:
        return 0.0, self.n

    def _count_tails(self, k: FloatArray) -> Tails:
        arrays = np.broadcast_arrays(k, np.maximum(self.n, 1), self.a, self.b)
        flat = (np.array(x, dtype=float).ravel() for x in arrays)
        log_odds = _beta_binomial_log_odds(*flat).reshape(arrays[0].shape)
        return Tails(special.log_expit(log_odds), special.log_expit(-log_odds))


class DiscreteWeibull(Count):
    _parameters: ClassVar = {"q": 0, "beta": 0}

    def __init__(self, q: Any, beta: Any) -> None:
        self.q, self.beta = q, beta

    def validate(self) -> None:
        require((self.q > 0) & (self.q < 1), "q", self.q, "strictly between 0 and 1")
        require_positive("beta", self.beta)

    def support(self) -> tuple[Any, Any]:
        return 0.0, np.inf

    def _count_tails(self, k: FloatArray) -> Tails:
        above = (k + 1) ** self.beta * np.log(self.q)
        return Tails(log_complement(above), above)

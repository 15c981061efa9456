"""The distributions that users name. Each is checked when it is made, and built when a block needs it."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from upc_widgets._errors import InputError
from upc_widgets._keywords import suggests_keywords
from upc_widgets.distributions import _categorical, _mixtures, _multivariate, _restricted
from upc_widgets.distributions._base import Distribution
from upc_widgets.distributions._convert import Description, as_distribution
from upc_widgets.distributions._univariate import Univariate, require_univariate


def _part(given: Any, role: str) -> Univariate:
    return require_univariate(as_distribution(given), role)


class Categorical(Description):
    """One of the categories 0, 1, ..., K - 1.

    Parameters
    ----------
    probs
        The categories' probabilities, on the last axis. Their order is the order of the u-values, so
        use the natural one for an ordinal outcome.
    ordered : bool, optional
        Whether that order means anything, which decides the default checks. By default it does only if
        the rows' probabilities are those of an ordinal regression, with common cutpoints.
    labels : list, optional
        The categories' names, for sentences, tables and plots.

    Examples
    --------
    >>> likelihood = upc.distributions.Categorical([[[0.2, 0.3, 0.5]]])  # (draws, rows, categories)
    >>> u = upc.UValues({"y": upc.observed([0, 1, 2], likelihood)})["y"].u[0]
    >>> bool(u[0] < 0.2 < u[1] < 0.5 < u[2])
    True
    """

    @suggests_keywords
    def __init__(
        self, probs: Any, *, ordered: bool | None = None, labels: Iterable[Any] | None = None
    ) -> None:
        if not isinstance(ordered, bool | None):
            raise InputError(f"ordered must be True, False or None, not {ordered!r}.")
        if labels is not None and (isinstance(labels, str) or not isinstance(labels, Iterable)):
            raise InputError(f"labels must be a list with a name for each category, not {labels!r}.")
        self.probs, self.ordered = probs, ordered
        self.labels = () if labels is None else tuple(map(str, labels))
        if len(set(self.labels)) < len(self.labels):
            raise InputError(f"labels must name each category once, not {list(self.labels)}.")

    def _build(self) -> Distribution:
        return _categorical.Categorical(self.probs, ordered=self.ordered, labels=self.labels)


class Mixture(Description):
    """A value from one of several distributions, with the choice summed out.

    Parameters
    ----------
    weights
        The components' probabilities, on the last axis.
    components
        One univariate distribution for each weight. They may be of different families, and discrete
        ones may be mixed with continuous ones.

    Examples
    --------
    >>> weights = [[[0.25, 0.75]]]  # (draws, rows, components)
    >>> likelihood = upc.distributions.Mixture(weights, [stats.norm(-9, 1), stats.norm(9, 1)])
    >>> upc.UValues({"y": upc.observed([-9, 0, 9], likelihood)})["y"].u.round(3)
    array([[0.125, 0.25 , 0.625]])
    """

    @suggests_keywords
    def __init__(self, weights: Any, components: Sequence[Any]) -> None:
        if not isinstance(components, list | tuple) or not components:
            raise InputError(
                "a Mixture needs a list of distributions, one for each weight, such as "
                "[stats.norm(mu[:, [0]], 1), stats.norm(mu[:, [1]], 1)]."
            )
        self.weights, self.components = weights, list(components)
        self._build()

    def _build(self) -> Distribution:
        parts = [_part(component, "a Mixture's component") for component in self.components]
        return _mixtures.Mixture(self.weights, parts)


class _WithZeros(Description):
    @suggests_keywords
    def __init__(self, p_zero: Any, base: Any) -> None:
        self.p_zero, self.base = p_zero, base
        self._build()


class ZeroInflated(_WithZeros):
    """Zero with some probability, and otherwise a value from `base`, which may be zero too.

    Parameters
    ----------
    p_zero
        The probability of an extra zero. PyMC's `psi` is `1 - p_zero`.
    base
        A univariate distribution.

    Examples
    --------
    >>> likelihood = upc.distributions.ZeroInflated([[0.5]], stats.poisson(3))
    >>> u = upc.UValues({"y": upc.observed([0, 1], likelihood)})["y"].u[0]
    >>> bool(u[0] < 0.5 + 0.5 * stats.poisson(3).pmf(0) < u[1])
    True
    """

    def _build(self) -> Distribution:
        return _mixtures.ZeroInflated(self.p_zero, _part(self.base, "the base of ZeroInflated"))


class Hurdle(_WithZeros):
    """Zero with some probability, and otherwise a value from `base` that is not zero.

    Parameters
    ----------
    p_zero
        The whole probability of zero. PyMC's `psi` is `1 - p_zero`.
    base
        A univariate distribution, not truncated: its own zeros are removed here.

    Examples
    --------
    >>> likelihood = upc.distributions.Hurdle([[0.2]], stats.lognorm(1))
    >>> upc.UValues({"y": upc.observed([1.0], likelihood)})["y"].u.round(3)
    array([[0.6]])
    """

    def _build(self) -> Distribution:
        return _mixtures.Hurdle(self.p_zero, _part(self.base, "the base of Hurdle"))


class Truncated(Description):
    """A value from `base`, given that it lies from `lower` to `upper`, both included.

    Use this where values outside the bounds are never recorded. Where they are recorded as being
    beyond a bound, use `upc.censored`.

    Parameters
    ----------
    base
        A univariate distribution.
    lower, upper
        The bounds. Either may be infinite, or None.

    Examples
    --------
    >>> prior = upc.distributions.Truncated(stats.cauchy(), 0, None)
    >>> upc.UValues({"tau": upc.parameter([1.0], prior)})["tau"].u.round(3)
    array([[0.5]])
    """

    @suggests_keywords
    def __init__(self, base: Any, lower: Any = -np.inf, upper: Any = np.inf) -> None:
        self.base = base
        self.lower: Any = -np.inf if lower is None else lower
        self.upper: Any = np.inf if upper is None else upper
        self._build()

    def _build(self) -> Distribution:
        return _restricted.Truncated(_part(self.base, "the base of Truncated"), self.lower, self.upper)


class MultivariateNormal(Description):
    """A normal vector. A row of K components has K u-values.

    Parameters
    ----------
    mean
        The mean, with the components on the last axis.
    cov
        The covariance matrix, on the last two axes.

    Examples
    --------
    >>> prior = upc.distributions.MultivariateNormal([0, 0], [[1, 0.6], [0.6, 1]])
    >>> upc.UValues({"beta": upc.parameter([[1.0, 1.0]], prior)})["beta"].z.round(3)
    array([[1. , 0.5]])
    """

    @suggests_keywords
    def __init__(self, mean: Any, cov: Any) -> None:
        self.mean: Any = [mean] if np.isscalar(mean) else mean
        self.cov = cov

    def _build(self) -> Distribution:
        return _multivariate.MultivariateNormal(self.mean, self.cov)


class Dirichlet(Description):
    """Shares that sum to one. A row of K shares has K - 1 u-values, since the last is then known.

    Parameters
    ----------
    alpha
        The concentrations, on the last axis.

    Examples
    --------
    >>> prior = upc.distributions.Dirichlet([1, 1, 1])
    >>> upc.UValues({"w": upc.parameter([[0.5, 0.1, 0.4]], prior)})["w"].u.round(3)
    array([[0.75, 0.2 ]])
    """

    @suggests_keywords
    def __init__(self, alpha: Any) -> None:
        self.alpha = alpha

    def _build(self) -> Distribution:
        return _multivariate.Dirichlet(self.alpha)


class Multinomial(Description):
    """Counts that sum to `n`. A row of K counts has K - 1 u-values, since the last is then known.

    Parameters
    ----------
    n
        The number of trials.
    probs
        The categories' probabilities, on the last axis.

    Examples
    --------
    >>> likelihood = upc.distributions.Multinomial(10, [[[0.2, 0.3, 0.5]]])  # (draws, rows, categories)
    >>> upc.UValues({"y": upc.observed([[2, 3, 5], [0, 4, 6]], likelihood)})["y"].u.shape
    (1, 4)
    """

    @suggests_keywords
    def __init__(self, n: Any, probs: Any) -> None:
        self.n, self.probs = n, probs

    def _build(self) -> Distribution:
        return _multivariate.Multinomial(self.n, self.probs)

"""The mean and variance of each family. Call these with floating-point warnings off."""

from collections.abc import Iterable
from functools import singledispatch
from typing import Any

import numpy as np
from scipy import special

from upc_widgets._types import FloatArray
from upc_widgets.distributions._categorical import Categorical, PointMass
from upc_widgets.distributions._counts import BetaBinomial, Binomial, NegativeBinomial, Poisson
from upc_widgets.distributions._far_tails import writes_own
from upc_widgets.distributions._frozen import SciPyFamily, Uniform, builtin_name, shape_names
from upc_widgets.distributions._mixtures import Blend
from upc_widgets.distributions._partial_moments import STANDARD_WITHIN
from upc_widgets.distributions._quadrature import Moments, moments_of_function, numerical_moments
from upc_widgets.distributions._quantiles import quantile
from upc_widgets.distributions._restricted import Clipped, Truncated, WithoutZero
from upc_widgets.distributions._transformed import Affine, Folded, Monotone
from upc_widgets.distributions._univariate import Univariate, log_mass


def centre(law: Univariate) -> FloatArray:
    """The mean, or the median where there is none."""
    mean = np.asarray(moments(law).mean, float)
    has_mean = np.isfinite(mean)
    return mean if has_mean.all() else np.where(has_mean, mean, _median(law))


def has_formula(law: Univariate, *, cut: bool = False) -> bool:
    """Whether the moments are quick, with no numerical integration for each element."""
    match law:
        case Truncated() | Clipped() | Folded():
            return not cut and has_formula(law.base, cut=True)
        case Affine() | WithoutZero():
            return has_formula(law.base, cut=cut) and not (cut and isinstance(law, WithoutZero))
        case Blend():
            return all(has_formula(member, cut=cut) for member in law.members)
        case Monotone():
            return not cut and law.forward is np.exp and _is_normal(law.base)
        case SciPyFamily() if cut:
            return builtin_name(law.family) in STANDARD_WITHIN
        case SciPyFamily():
            return writes_own(law.family, "_stats") or all(
                np.size(x[0]) == 1 for x in _standardised(law)[0].shapes
            )
    quick = PointMass | Poisson | Binomial | NegativeBinomial
    return isinstance(law, quick) or (not cut and isinstance(law, Uniform | BetaBinomial | Categorical))


def _is_normal(law: Univariate) -> bool:
    return isinstance(law, SciPyFamily) and builtin_name(law.family) == "norm"


def _states_moments(law: SciPyFamily) -> bool:
    is_builtin = builtin_name(law.family) is not None
    return writes_own(law.family, "_stats") or (is_builtin and writes_own(law.family, "_munp"))


def mass_between(law: Univariate, lower: Any, upper: Any) -> FloatArray:
    """The probability from `lower` to `upper`, both included."""
    lower, upper = np.atleast_1d(lower, upper)
    return np.asarray(np.exp(log_mass(law.tails_before(lower), law.tails(upper))))


def _median(law: Univariate) -> Any:
    if isinstance(law, SciPyFamily):
        standard, loc, scale = _standardised(law)
        return loc + scale * quantile(standard, 0.0, whole=law.has_atoms)
    return quantile(law, 0.0)


@singledispatch
def moments(law: Univariate) -> Moments:
    """Arrays that broadcast to the shape of the law's parameters."""
    return numerical_moments(law)


def _standardised(law: SciPyFamily) -> tuple[SciPyFamily, Any, Any]:
    shapes = {name: law.parameters[name] for name in shape_names(law.family)}
    return SciPyFamily(law.family, **shapes), law.parameters.get("loc", 0.0), law.parameters.get("scale", 1.0)


def _moved(standard: Moments, loc: Any, scale: Any) -> Moments:
    mean = loc + scale * standard.mean if np.any(standard.mean) else loc
    return Moments(mean, scale**2 * standard.variance)


@moments.register
def _(law: SciPyFamily) -> Moments:
    (standard, loc, scale), name = _standardised(law), builtin_name(law.family)
    shapes = standard.shapes
    if name == "norm":
        return Moments(loc, scale**2)
    if name == "truncnorm":
        # SciPy's own formula takes one element at a time.
        return _moved(STANDARD_WITHIN["norm"](*shapes), loc, scale)
    if name == "vonmises_line":
        return Moments(loc, scale**2 * numerical_moments(standard).variance)
    if _states_moments(law):
        return _moved(Moments(*law.family.stats(*shapes, moments="mv")), loc, scale)
    return _moved(numerical_moments(standard), loc, scale)


@moments.register
def _(law: Uniform) -> Moments:
    return Moments((law.a + law.b) / 2, (law.b - law.a) ** 2 / 12)


@moments.register
def _(law: PointMass) -> Moments:
    return Moments(law.point, 0.0)


@moments.register
def _(law: Poisson) -> Moments:
    return Moments(law.mu, law.mu)


@moments.register
def _(law: Binomial) -> Moments:
    success, failure = law.chances()
    mean = law.n * success
    return Moments(mean, mean * failure)


@moments.register
def _(law: NegativeBinomial) -> Moments:
    success, failure = law.chances()
    mean = law.n * failure / success
    return Moments(mean, mean / success)


@moments.register
def _(law: BetaBinomial) -> Moments:
    total = law.a + law.b
    mean = law.n * law.a / total
    return Moments(mean, mean * law.b / total * (total + law.n) / (total + 1))


@moments.register
def _(law: Categorical) -> Moments:
    codes, total = np.arange(law.probs.shape[-1], dtype=float), law.probs.sum(axis=-1)
    mean = (law.probs * codes).sum(axis=-1) / total
    return Moments(mean, (law.probs * (codes - mean[..., None]) ** 2).sum(axis=-1) / total)


@moments.register
def _(law: Affine) -> Moments:
    return _moved(moments(law.base), law.loc, law.scale)


@moments.register
def _(law: Monotone) -> Moments:
    if law.forward is np.exp and _is_normal(law.base):
        mu, variance = moments(law.base)
        mean = np.exp(mu + variance / 2)
        return Moments(mean, mean**2 * np.expm1(variance))
    if law.forward is special.expit and _is_normal(law.base):
        mu, variance = moments(law.base)
        if np.all(variance < 9):
            return moments_of_function(special.expit, mu, np.sqrt(variance))
    return numerical_moments(law)


@moments.register
def _(law: Blend) -> Moments:
    return _pooled((np.exp(weight), moments(member)) for weight, member in law.weighted())


@moments.register
def _(law: WithoutZero) -> Moments:
    mean, variance = moments(law.base)
    zero = np.zeros(1)
    rest = np.exp(law.base.tails_before(zero).below) + np.exp(law.base.tails(zero).above)
    return Moments(mean / rest, np.maximum((variance + mean**2) / rest - (mean / rest) ** 2, 0.0))


@moments.register
def _(law: Truncated) -> Moments:
    return _within(law.base, law.lower, law.upper)


@moments.register
def _(law: Clipped) -> Moments:
    base, (lower, upper) = law.base, np.atleast_1d(law.lower, law.upper)
    return _pooled([
        (np.exp(base.tails_before(lower).below), Moments(lower, 0.0)),
        (mass_between(base, lower, upper), _within(base, lower, upper)),
        (np.exp(base.tails(upper).above), Moments(upper, 0.0)),
    ])  # fmt: skip


@moments.register
def _(law: Folded) -> Moments:
    negative, positive = _within(law.base, -np.inf, 0.0), _within(law.base, 0.0, np.inf)
    below, above = np.exp(law.base.tails(np.zeros(1)))
    return _pooled([(below, _moved(negative, 0.0, -1.0)), (above, positive)])


def _pooled(parts: Iterable[tuple[Any, Moments]]) -> Moments:
    """The moments of a mixture. A part with no weight may have no moments."""
    parts = list(parts)
    total = sum(weight for weight, _ in parts)
    mean = sum(np.where(weight > 0, weight * part.mean, 0.0) for weight, part in parts) / total
    squares = (np.where(w > 0, w * (part.variance + (part.mean - mean) ** 2), 0.0) for w, part in parts)
    return Moments(mean, sum(squares) / total)


def _within(law: Univariate, lower: Any, upper: Any) -> Moments:
    """The moments given a value from `lower` to `upper`."""
    lower, upper = np.atleast_1d(lower, upper)
    if isinstance(law, PointMass):
        return moments(law)
    if isinstance(law, Blend):
        return _pooled(
            (np.exp(weight) * mass_between(member, lower, upper), _within(member, lower, upper))
            for weight, member in law.weighted()
        )
    if isinstance(law, Affine):
        ends = (lower - law.loc) / law.scale, (upper - law.loc) / law.scale
        return _moved(_within(law.base, np.minimum(*ends), np.maximum(*ends)), law.loc, law.scale)
    if isinstance(law, Poisson | Binomial | NegativeBinomial):
        return _counts_within(law, lower, upper)
    if isinstance(law, SciPyFamily):
        law, loc, scale = _standardised(law)
        lower, upper = (lower - loc) / scale, (upper - loc) / scale
        if formula := STANDARD_WITHIN.get(builtin_name(law.family)):
            return _moved(formula(lower, upper, *law.shapes), loc, scale)
        if law.has_atoms:
            lower, upper = np.ceil(lower), np.floor(upper)
        return _moved(numerical_moments(Truncated(law, lower, upper)), loc, scale)
    if not law.has_density:
        lower, upper = np.ceil(lower), np.floor(upper)
    return numerical_moments(Truncated(law, lower, upper))


def _counts_within(law: Poisson | Binomial | NegativeBinomial, lower: Any, upper: Any) -> Moments:
    """Sums of `k P(k)` telescope, since `(k + 1) P(k + 1) = (a + b k) P(k)`."""
    _, a, b = law.recurrence()
    log_total = log_mass(law.tails_before(lower), law.tails(upper))
    first, second = a, a
    for sign, k in ((1, np.ceil(lower)), (-1, np.floor(upper) + 1)):
        k = np.where(np.isfinite(k), k, 0.0)
        edge = sign * k * np.exp(log_mass(law.tails_before(k), law.tails(k)) - log_total)
        first, second = first + edge, second + k * edge
    mean = first / (1 - b)
    variance = np.maximum((second + (a + b) * mean) / (1 - b) - mean**2, 0.0)
    # A binomial whose trials cannot fail has infinite odds.
    return Moments(np.where(np.isinf(b), law.support()[0], mean), np.where(np.isinf(b), 0.0, variance))


def chance_of(law: Univariate, value: float) -> FloatArray:
    """The probability of exactly this value."""
    x = np.full(1, float(value))
    if not law.has_atoms:
        return np.zeros(1)
    if isinstance(law, Blend):
        return np.asarray(sum(np.exp(weight) * chance_of(member, value) for weight, member in law.weighted()))
    if isinstance(law, Categorical) and value in range(law.probs.shape[-1]):
        return np.asarray(law.probs[..., int(value)] / law.probs.sum(axis=-1))
    if isinstance(law, Binomial) and np.all(law.n == 1) and value in (0, 1):
        return np.asarray(law.chances()[value == 0])
    if isinstance(law, Poisson):
        mass = np.exp(special.xlogy(x, law.mu) - law.mu - special.gammaln(x + 1))
    elif isinstance(law, Binomial | NegativeBinomial) and value == 0:
        mass = np.where(law.n == 0, 1.0, law.recurrence()[0])
    else:
        mass = mass_between(law, x, x)
    return np.where(law.is_atom(x), mass, 0.0)

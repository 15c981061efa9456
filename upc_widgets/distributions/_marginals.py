"""Each element's own distribution, where a likelihood is of vectors or of angles."""

import math
from typing import Any

import numpy as np
from scipy import stats

from upc_widgets.distributions._base import Distribution
from upc_widgets.distributions._constrained import ZeroSumNormal
from upc_widgets.distributions._counts import BetaBinomial, Binomial
from upc_widgets.distributions._frozen import SciPyFamily, VonMises
from upc_widgets.distributions._multivariate import (
    Dirichlet,
    DirichletMultinomial,
    Multinomial,
    MultivariateNormal,
    MultivariateT,
    StickBreaking,
)
from upc_widgets.distributions._univariate import Univariate


def marginal(law: Distribution) -> Univariate | None:
    """A vector's components become the last axis of elements, less any that has no u-value."""
    match law:
        case Univariate():
            return law
        case VonMises():
            return SciPyFamily(stats.vonmises_line, kappa=law.kappa, loc=law.loc, scale=law.scale)
        case ZeroSumNormal():
            kept = math.prod(1 - 1 / length for length in law.shape[-law.axes :])
            return SciPyFamily(stats.norm, scale=law.scale * kept**0.5)
        case MultivariateNormal():
            scale = np.sqrt(np.diagonal(law.cov, axis1=-2, axis2=-1))
            if isinstance(law, MultivariateT):
                return SciPyFamily(stats.t, df=law.df[..., None], loc=law.mean, scale=scale)
            return SciPyFamily(stats.norm, loc=law.mean, scale=scale)
        case StickBreaking():
            return _broken_sticks(law.concentration[..., None], law.alpha.shape[-1] - 1)
        case Dirichlet():
            return SciPyFamily(stats.beta, a=law.alpha[..., :-1], b=_others(law.alpha))
        case Multinomial():
            return Binomial(law.n[..., None], (law.probs / law.probs.sum(axis=-1, keepdims=True))[..., :-1])
        case DirichletMultinomial():
            return BetaBinomial(law.n[..., None], law.alpha[..., :-1], _others(law.alpha))
    return None


def _others(alpha: Any) -> Any:
    return alpha.sum(axis=-1, keepdims=True) - alpha[..., :-1]


def _broken_sticks(concentration: Any, shares: int) -> SciPyFamily:
    """A product of betas has no simple form, so this is the beta with the same mean and variance."""
    c, k = concentration, np.arange(shares)
    mean = (c / (c + 1)) ** k / (c + 1)
    square = (c / (c + 2)) ** k * 2 / ((c + 1) * (c + 2))
    total = (mean - square) / (square - mean**2)
    return SciPyFamily(stats.beta, a=mean * total, b=(1 - mean) * total)

"""One plain name for each family, whichever library described it."""

import re

import numpy as np
from scipy import special

from upc_widgets.distributions._base import Distribution
from upc_widgets.distributions._categorical import Categorical, PointMass
from upc_widgets.distributions._counts import Binomial, NegativeBinomial
from upc_widgets.distributions._frozen import SciPyFamily
from upc_widgets.distributions._mixtures import Hurdle, Mixture, ZeroInflated
from upc_widgets.distributions._restricted import Clipped, Truncated
from upc_widgets.distributions._transformed import Affine, Folded, Monotone

_SCIPY = {
    "norm": "normal",
    "t": "student_t",
    "lognorm": "lognormal",
    "halfnorm": "half_normal",
    "halfcauchy": "half_cauchy",
    "foldnorm": "folded_normal",
    "truncnorm": "truncated_normal",
    "skewnorm": "skew_normal",
    "jf_skew_t": "skew_t",
    "expon": "exponential",
    "exponnorm": "ex_gaussian",
    "erlang": "gamma",
    "chi2": "gamma",
    "invgamma": "inverse_gamma",
    "invgauss": "wald",
    "weibull_min": "weibull",
    "gumbel_r": "gumbel",
    "laplace_asymmetric": "asymmetric_laplace",
    "loguniform": "log_uniform",
    "triang": "triangular",
    "vonmises_line": "von_mises",
    "geom": "geometric",
    "hypergeom": "hypergeometric",
    "randint": "discrete_uniform",
}
_PREFIXES: dict[type, str] = {
    Truncated: "truncated",
    Clipped: "censored",
    Folded: "folded",
    ZeroInflated: "zero_inflated",
    Hurdle: "hurdle",
}


def family_of(law: Distribution) -> str:
    """Such as "student_t" or "zero_inflated_poisson". The parameters must already be arrays."""
    match law:
        case SciPyFamily():
            return _SCIPY.get(law.family.name, str(law.family.name).lower())
        case Binomial():
            return "bernoulli" if np.all(law.n == 1) else "binomial"
        case Truncated() | Clipped() | Folded() | ZeroInflated() | Hurdle():
            return f"{_PREFIXES[type(law)]}_{family_of(law.base)}"
        case Affine():
            if not law.has_atoms or (np.all(law.loc == 0) and np.all(law.scale == 1)):
                return family_of(law.base)
            if isinstance(law.base, NegativeBinomial) and np.all(law.base.n == 1) and np.all(law.loc == 1):
                return "geometric"
            return f"shifted_{family_of(law.base)}"
        case Monotone():
            prefix = (
                "log" if law.forward is np.exp else "logit" if law.forward is special.expit else "transformed"
            )
            return f"{prefix}_{family_of(law.base)}".replace("log_normal", "lognormal")
        case Mixture(components=[PointMass() as zero, base]) if np.all(zero.point == 0):
            # This is how PyMC writes both.
            if isinstance(base, Truncated):
                return f"hurdle_{family_of(base.base)}"
            return f"{'zero_inflated' if base.has_atoms else 'hurdle'}_{family_of(base)}"
        case Mixture() if np.isin(law.weights[:1], (0, 1)).all():
            # No mixture at all: a series gives its first values one law, and the rest another.
            uses = law.weights[0].reshape(-1, len(law.components)).sum(axis=0)
            return family_of(law.components[int(np.argmax(uses))])
    words = re.findall("[A-Z][a-z]*", getattr(law, "kind", type(law)).__name__)
    return "_".join(words).lower() or "custom"


def is_unordered(law: Distribution) -> bool:
    """Whether the values are codes of three or more categories, in an order that means nothing."""
    if not isinstance(law, Categorical) or law.probs.shape[-1] < 3:
        return False
    return not (_has_cutpoints(law) if law.ordered is None else law.ordered)


def _has_cutpoints(law: Categorical) -> bool:
    """Whether rows differ only by a shift against common cutpoints, as in ordinal regression."""
    probs = np.asarray(law.probs[0], float).reshape(-1, law.probs.shape[-1])
    up_to = np.cumsum(probs, axis=-1)[:, :-1]
    up_to = up_to[((up_to > 1e-3) & (up_to < 1 - 1e-3)).all(axis=1)]
    if len(up_to) < 2:
        return False
    for cuts in (special.logit(up_to), special.ndtri(up_to), np.log(-np.log1p(-up_to))):
        shift = np.ptp(cuts[:, 0])
        if shift > 1e-3 and np.ptp(np.diff(cuts, axis=1), axis=0).max() < 2e-4 * min(shift, 1.0):
            return True
    return False

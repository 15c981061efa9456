"""Distributions that SciPy lacks, or cannot vary by draw. Categories and components go on the last axis."""

from upc_widgets.uvalues.distributions._categorical import Categorical
from upc_widgets.uvalues.distributions._mixtures import Hurdle, Mixture, ZeroInflated
from upc_widgets.uvalues.distributions._multivariate import Dirichlet, Multinomial, MultivariateNormal
from upc_widgets.uvalues.distributions._restricted import Truncated

__all__ = [
    "Categorical",
    "Dirichlet",
    "Hurdle",
    "Mixture",
    "Multinomial",
    "MultivariateNormal",
    "Truncated",
    "ZeroInflated",
]

"""Distributions that SciPy lacks, or cannot vary by draw. Categories and components go on the last axis."""

from upc_widgets.distributions._public import (
    Categorical,
    Dirichlet,
    Hurdle,
    Mixture,
    Multinomial,
    MultivariateNormal,
    Truncated,
    ZeroInflated,
)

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

"""Choosing our distribution for one of SciPy's classic families."""

from collections.abc import Callable
from typing import Any

import numpy as np

from upc_widgets._errors import InputError
from upc_widgets.distributions._base import Distribution
from upc_widgets.distributions._categorical import PointMass
from upc_widgets.distributions._counts import (
    Bernoulli,
    BetaBinomial,
    Binomial,
    NegativeBinomial,
    Poisson,
)
from upc_widgets.distributions._frozen import SciPyFamily, VonMises, builtin_name
from upc_widgets.distributions._mixtures import Mixture
from upc_widgets.distributions._transformed import Affine
from upc_widgets.distributions._univariate import Univariate

_COUNTS: dict[str | None, Callable[..., Univariate]] = {
    "bernoulli": Bernoulli,
    "binom": Binomial,
    "poisson": Poisson,
    "nbinom": NegativeBinomial,
    "betabinom": BetaBinomial,
}


def from_family(family: Any, parameters: dict[str, Any]) -> Distribution:
    name = builtin_name(family)
    if name == "vonmises":
        return VonMises(**parameters)
    if name == "poisson_binom":
        raise InputError("poisson_binom is not supported. Pass its u-values to upc.precomputed.")
    shapes = {key: value for key, value in parameters.items() if key != "loc"}
    if name in _COUNTS:
        unshifted = _COUNTS[name](**shapes)
    elif hasattr(family, "xk"):
        # Made by rv_discrete(values=...), whose values need not be whole numbers.
        unshifted = Mixture(np.asarray(family.pk), [PointMass(float(point)) for point in family.xk])
    else:
        return SciPyFamily(family, **parameters)
    return Affine(unshifted, parameters["loc"]) if "loc" in parameters else unshifted

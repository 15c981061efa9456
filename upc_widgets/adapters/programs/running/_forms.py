"""How a language writes a distribution, in terms of the adapters' shared families."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from upc_widgets._types import FloatArray
from upc_widgets.adapters._law import Law

# The letters of `Form.domains`, and the rank of each: real, count of trials, positive, probability, vector,
# matrix.
RANK_OF = {"r": 0, "n": 0, "+": 0, "p": 0, "v": 1, "m": 2}


@dataclass(frozen=True, eq=False)
class Form:
    name: str
    # From its arguments, with draws first and then rows. None if it has no u-values.
    law: Callable[..., Law] | None
    # A letter for each argument.
    domains: str
    # The rank of one value.
    event: int = 0
    is_discrete: bool = False
    # Whether its values are categories, which the languages count from 1 and the families from 0.
    is_coded: bool = False
    # Its log density up to a constant, from the value and the arguments, where the law cannot give that.
    density: Callable[..., FloatArray] | None = None
    # The type that a Stan parameter must have for this to be its prior.
    support: str | None = None

    @cached_property
    def is_scalar(self) -> bool:
        return not self.event and not any(RANK_OF[domain] for domain in self.domains)


def family(name: str) -> Callable[..., Law]:
    """For a distribution whose arguments are those of a family."""
    return lambda *arguments: Law(name, arguments)


def shifted(base: Law, loc: Any, scale: Any = 1.0) -> Law:
    return Law("affine", (loc, scale), (base,))


def exponentiated(base: Law) -> Law:
    return Law("exp", (), (base,))


def normalised(weights: FloatArray) -> FloatArray:
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def symmetric(matrix: FloatArray) -> FloatArray:
    return (matrix + matrix.mT) / 2


def each_matrix(function: Callable[..., Any], matrices: FloatArray) -> FloatArray:
    """A function from square matrices to others, with NaN where it fails, as it may at a probe."""
    try:
        return np.asarray(function(matrices))
    except np.linalg.LinAlgError:
        if matrices.shape[-1] != matrices.shape[-2]:
            raise
        if matrices.ndim == 2:
            return np.full(matrices.shape, np.nan)
        return np.stack([each_matrix(function, part) for part in matrices])


def inverse(matrices: FloatArray) -> FloatArray:
    return each_matrix(np.linalg.inv, matrices)


def cholesky(matrices: FloatArray) -> FloatArray:
    return each_matrix(np.linalg.cholesky, matrices)


def log_determinant(matrices: FloatArray) -> FloatArray:
    return np.asarray(np.linalg.slogdet(matrices)[1])


def wishart_density(x: FloatArray, df: FloatArray, inverse_scale: FloatArray) -> FloatArray:
    k = x.shape[-1]
    gammas = special.gammaln((df[..., None] - np.arange(k)) / 2).sum(axis=-1)
    kernel = (df - k - 1) * log_determinant(x) - (inverse_scale * x).sum(axis=(-2, -1))
    return np.asarray((kernel + df * (log_determinant(inverse_scale) - k * np.log(2))) / 2 - gammas)

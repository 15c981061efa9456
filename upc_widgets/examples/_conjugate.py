"""Normal linear regression under its conjugate prior, which gives exact posterior draws."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from upc_widgets._types import FloatArray
from upc_widgets.uvalues._specs import BlockSpec, parameter


@dataclass(frozen=True)
class NormalInverseGamma:
    """`sigma² ~ InvGamma(shape, scale)`, and each coefficient `~ Normal(mean, spread sigma²)`."""

    mean: float
    spread: float
    shape: float
    scale: float

    def simulate(self, x: FloatArray, rng: np.random.Generator) -> FloatArray:
        """An outcome for the design `x`, with parameters from the prior."""
        sigma = np.sqrt(self.scale / rng.gamma(self.shape))
        beta = rng.normal(self.mean, np.sqrt(self.spread) * sigma, x.shape[1])
        return np.asarray(rng.normal(x @ beta, sigma))

    def posterior(
        self, y: FloatArray, x: FloatArray, draws: int, rng: np.random.Generator
    ) -> tuple[FloatArray, FloatArray]:
        """Draws of the coefficients, `(draws, k)`, and of the variance, `(draws,)`."""
        covariance = np.linalg.inv(x.T @ x + np.eye(x.shape[1]) / self.spread)
        centre = covariance @ (x.T @ y + self.mean / self.spread)
        squares = np.sum((y - x @ centre) ** 2) + np.sum((centre - self.mean) ** 2) / self.spread
        variance = (self.scale + squares / 2) / rng.gamma(self.shape + y.size / 2, size=draws)
        noise = rng.normal(size=(draws, centre.size)) @ np.linalg.cholesky(covariance).T
        return centre + np.sqrt(variance)[:, None] * noise, variance

    def variance_block(self, variance: FloatArray) -> BlockSpec:
        return parameter(variance, stats.invgamma(self.shape, scale=self.scale))

    def coefficient_block(self, beta: FloatArray, sigma: FloatArray) -> BlockSpec:
        """`sigma` broadcasts against `beta`."""
        return parameter(beta, stats.norm(self.mean, np.sqrt(self.spread) * sigma))

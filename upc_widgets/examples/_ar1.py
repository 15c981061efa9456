"""A first-order autoregression, fitted to series from five processes, four of which it gets wrong."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import special, stats

from upc_widgets._arguments import Seed, require_count
from upc_widgets._keywords import suggests_keywords
from upc_widgets._types import FloatArray
from upc_widgets.examples._arguments import generator, require_numbered
from upc_widgets.results._simulation import Simulate
from upc_widgets.uvalues._collection import UValues
from upc_widgets.uvalues._specs import observed, parameter

_LENGTH = 500
_CELLS = 1000


@dataclass(frozen=True)
class _Prior:
    """A normal distribution, cut off half a unit either side of its centre."""

    centre: float
    sd: float

    @property
    def ends(self) -> tuple[float, float]:
        return self.centre - 0.5, self.centre + 0.5

    @cached_property
    def distribution(self) -> Any:
        return stats.truncnorm(-0.5 / self.sd, 0.5 / self.sd, self.centre, self.sd)

    def draw(self, rng: np.random.Generator) -> float:
        below = special.ndtr(-0.5 / self.sd)
        return float(self.centre + self.sd * special.ndtri(rng.uniform(below, 1 - below)))

    def inside(self, draws: FloatArray) -> FloatArray:
        # An explosive series presses the posterior closer to an end than a float can express.
        low, high = self.ends
        return np.clip(draws, low + 1e-14, high - 1e-14)


_PHI, _SIGMA = _Prior(0, 0.4), _Prior(1.5, 0.4)
# What the model assumes in each scenario. The data always take their parameters from the two above.
_PRIORS = {
    1: (_PHI, _SIGMA),
    2: (_Prior(0, 0.1), _SIGMA),
    3: (_PHI, _Prior(1.5, 0.1)),
    4: (_PHI, _SIGMA),
    5: (_PHI, _SIGMA),
}


@suggests_keywords
def ar1(scenario: int = 1, *, draws: int = 1000, seed: Seed = 0) -> UValues:
    """Simulate a series of 500 values, and fit `y[i] = phi y[i - 1] + sigma e[i]` to it.

    The blocks are `"phi"`, `"sigma"` and `"y"`. The scenarios are those of Covington and Miller (2025).

    Parameters
    ----------
    scenario : {1, 2, 3, 4, 5}
        1: the model is right. 2: its prior on `phi` is too narrow. 3: its prior on `sigma` is too narrow.
        4: the noise grows along the series. 5: the series has a second lag, which can make it explode.
    draws : int
        Independent draws from the posterior.
    seed : int or numpy.random.Generator
        Each seed gives another series, with its own true parameters.

    Returns
    -------
    UValues
        The fit to the series.

    Examples
    --------
    >>> upc.run(upc.examples.ar1(4, draws=100), upc.Dependence("y", "index", aspect="spread")).verdict
    'misfit'
    """
    scenario, draws = require_numbered("scenario", scenario, len(_PRIORS)), require_count("draws", draws)
    rng = generator(seed)
    return _fit(_series(_PHI.draw(rng), _SIGMA.draw(rng), scenario, rng), *_PRIORS[scenario], draws, rng)


@suggests_keywords
def ar1_simulator(scenario: int = 1, *, draws: int = 1000) -> Simulate:
    """A `simulate` function for `null_reference`, for the model that `ar1` fits in a scenario.

    Its series come from that model and its priors, so they have none of the scenario's defects.

    Returns
    -------
    callable
        From a NumPy generator to the `UValues` of a fit to simulated data.

    Examples
    --------
    >>> upc.examples.ar1_simulator(draws=10)(np.random.default_rng(0))["y"]
    <observed block 'y': 10 draws of 500 elements>
    """
    scenario = require_numbered("scenario", scenario, len(_PRIORS))
    return partial(_simulate, scenario, require_count("draws", draws))


def _simulate(scenario: int, draws: int, rng: np.random.Generator) -> UValues:
    phi, sigma = _PRIORS[scenario]
    return _fit(_series(phi.draw(rng), sigma.draw(rng), 1, rng), phi, sigma, draws, rng)


def _series(phi: float, sigma: float, scenario: int, rng: np.random.Generator) -> FloatArray:
    noise = rng.normal(0, sigma, _LENGTH)
    if scenario == 4:
        noise *= np.sqrt((2 * np.arange(_LENGTH) + 1) / _LENGTH)
    second = math.copysign(abs(phi) ** 0.25, phi) if scenario == 5 else 0.0
    y = [0.0, 0.0]
    for shock in noise.tolist():
        y.append(phi * y[-1] + second * y[-2] + shock)
    return np.array(y[2:])


def _fit(y: FloatArray, on_phi: _Prior, on_sigma: _Prior, draws: int, rng: np.random.Generator) -> UValues:
    previous = np.concatenate([[0.0], y[:-1]])
    phi, sigma = _posterior(y, previous, on_phi, on_sigma, draws, rng)
    blocks = {
        "phi": parameter(phi, on_phi.distribution),
        "sigma": parameter(sigma, on_sigma.distribution),
        "y": observed(y, stats.norm(phi[:, None] * previous, sigma[:, None])),
    }
    return UValues(blocks, seed=rng)


def _posterior(
    y: FloatArray,
    previous: FloatArray,
    on_phi: _Prior,
    on_sigma: _Prior,
    draws: int,
    rng: np.random.Generator,
) -> tuple[FloatArray, FloatArray]:
    """Draw `sigma` with `phi` integrated out, then `phi`, which given `sigma` is a truncated normal."""
    squares = previous @ previous
    slope = previous @ y / squares
    residual = np.sum((y - slope * previous) ** 2)

    def phi_given(sigma: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        # The prior is symmetric, so work with abs(slope): the range then lies in the precise, lower tail.
        sd = (squares / sigma**2 + on_phi.sd**-2) ** -0.5
        mean = abs(slope) * squares * (sd / sigma) ** 2
        low, high = (special.log_ndtr((end - mean) / sd) for end in on_phi.ends)
        return mean, sd, low, high

    def log_density(sigma: FloatArray) -> FloatArray:
        _, sd, low, high = phi_given(sigma)
        misfit = residual / sigma**2 + slope**2 / (sigma**2 / squares + on_phi.sd**2)
        prior = ((sigma - on_sigma.centre) / on_sigma.sd) ** 2
        log_mass = high + np.log1p(-np.exp(low - high))
        return np.asarray(np.log(sd) + log_mass - y.size * np.log(sigma) - (misfit + prior) / 2)

    sigma = on_sigma.inside(_from_grid(log_density, *on_sigma.ends, draws, rng))
    mean, sd, low, high = phi_given(sigma)
    u = rng.uniform(size=draws)
    phi = mean + sd * special.ndtri_exp(np.logaddexp(low + np.log1p(-u), high + np.log(u)))
    return on_phi.inside(np.sign(slope) * phi), sigma


def _from_grid(
    log_density: Callable[[FloatArray], FloatArray],
    low: float,
    high: float,
    draws: int,
    rng: np.random.Generator,
) -> FloatArray:
    """Draws from a density with one peak, on a grid that closes in until the peak fills it."""
    while True:
        step = (high - low) / _CELLS
        middles = low + (np.arange(_CELLS) + 0.5) * step
        height = log_density(middles)
        height -= height.max()
        peak = middles[height > -30]
        if peak.size > _CELLS / 4 or step < 1e-14:
            weights = np.exp(height)
            chosen: FloatArray = rng.choice(middles, draws, p=weights / weights.sum())
            return chosen + rng.uniform(-0.5, 0.5, draws) * step
        low, high = max(low, peak[0] - step), min(high, peak[-1] + step)

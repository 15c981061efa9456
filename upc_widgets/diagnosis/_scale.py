"""The model's own scale, recovered from its predictions: its link, and the directions that it has fitted."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from upc_widgets._types import FloatArray
from upc_widgets.uvalues._fit import evenly

_Function = Callable[[FloatArray], FloatArray]


class Link(NamedTuple):
    name: str
    forward: _Function
    inverse: _Function
    # The derivative of the mean, given the mean, as a new array.
    slope: _Function


_IDENTITY = Link("identity", np.asarray, np.positive, np.ones_like)
_OF_POSITIVES = (
    Link("log", np.log, np.exp, np.positive),
    Link("inverse", lambda m: -1 / m, lambda e: -1 / np.minimum(e, -1e-300), np.square),
)
_OF_CHANCES = (
    Link("logit", special.logit, special.expit, lambda p: p * (1 - p)),
    Link("probit", special.ndtri, special.ndtr, lambda p: np.exp(-(special.ndtri(p) ** 2) / 2) / 2.5066),
    Link(
        "cloglog",
        lambda p: np.log(-np.log1p(-p)),
        lambda e: -np.expm1(-np.exp(e)),
        lambda p: -np.log1p(-p) * (1 - p),
    ),
)
# A direction counts as fitted if the draws move along it by this share of the noise's variance.
_LEAST_LEVERAGE = 0.02
_SPAN_DRAWS = 600


@dataclass(frozen=True, eq=False)
class Scale:
    link: Link
    observed: FloatArray
    # Averaged over draws.
    fitted: FloatArray
    sd: FloatArray
    # What a chance is multiplied by to give the mean, if the mean is of that sort.
    trials: FloatArray | None
    # Each draw's linear predictor, and how many standard deviations of the data a unit of it is worth.
    predictor: FloatArray
    weights: FloatArray
    # Columns that span the model's terms; None if there are too many to tell from these draws.
    span: FloatArray | None

    @cached_property
    def mean_predictor(self) -> FloatArray:
        return np.asarray(self.predictor.mean(axis=0))

    @cached_property
    def mean_weights(self) -> FloatArray:
        return np.asarray(self.weights.mean(axis=0))

    @cached_property
    def standard_predictor(self) -> FloatArray | None:
        centred = self.predictor - self.predictor.mean(axis=1, keepdims=True)
        spreads = np.sqrt(np.vecdot(centred, centred) / centred.shape[1])
        if spreads.min() <= 1e-12 * max(self.predictor.max(), -self.predictor.min()):
            return None
        centred /= spreads.mean()
        return np.asarray(centred)

    def fitted_after(self, shift: FloatArray) -> FloatArray:
        """The fitted values, moved by `shift` standard deviations along the link."""
        with np.errstate(all="ignore"):
            moved = self.link.inverse(self.mean_predictor + shift / self.mean_weights)
        moved = moved if self.trials is None else moved * self.trials
        return np.where(np.isfinite(moved) & (shift != 0), moved, self.fitted)


def recover_scale(
    observed: FloatArray, fitted: FloatArray, variance: FloatArray, low: FloatArray, high: FloatArray
) -> Scale | None:
    """`fitted` and `variance` have a row per draw; `low` and `high` bound each element's support."""
    if not np.isfinite(fitted).all():
        return None
    is_bounded = bool((low == 0).all() and np.isfinite(high).all() and (high > 0).all())
    trials = high.astype(np.float64) if is_bounded else None
    means = fitted if trials is None else np.clip(fitted / trials, 1e-15, 1 - 1e-15)
    links = [_IDENTITY, *_OF_POSITIVES] if (means > 0).all() else [_IDENTITY]
    if (low >= 0).all() and len(links) > 1:
        links = [*_OF_CHANCES * is_bounded, *_OF_POSITIVES, _IDENTITY]
    link = _simplest(links, means)
    with np.errstate(all="ignore"):
        sd = np.sqrt(variance)
        if not (np.isfinite(sd).all() and (sd > 0).any()):
            # The likelihood has no variance, so the errors' own size must do.
            typical = 1.48 * np.median(np.abs(observed - fitted.mean(axis=0)))
            sd = np.full((1, observed.size), typical or 1.0)
        np.maximum(sd, 1e-12 * sd.max(), out=sd)
        weights = link.slope(means)
        if trials is not None:
            weights *= trials
        weights /= sd
    np.maximum(weights, 1e-8 * weights.max(), out=weights)
    predictor = link.forward(means)
    span = _span(predictor, weights.mean(axis=0))
    return Scale(link, observed, fitted.mean(axis=0), sd.mean(axis=0), trials, predictor, weights, span)


def _simplest(links: list[Link], means: FloatArray) -> Link:
    """The link under which the draws vary in the fewest directions: there the model is linear."""
    if len(links) == 1:
        return links[0]
    sample = means[np.ix_(evenly(len(means), 120), evenly(means.shape[1], 1500))]

    def rank(link: Link) -> int:
        values = link.forward(sample)
        values = values - values.mean(axis=0)
        sizes = np.linalg.eigvalsh(values @ values.T)
        return int(np.sum(sizes > 1e-10 * sizes[-1]))

    ranks = [rank(link) for link in links]
    return links[0] if min(ranks) > 0.7 * min(sample.shape) else links[int(np.argmin(ranks))]


def _span(predictor: FloatArray, weights: FloatArray) -> FloatArray | None:
    moves = predictor[evenly(len(predictor), _SPAN_DRAWS)]
    n_draws, n = moves.shape
    if n_draws < 10:
        return None
    moves -= moves.mean(axis=0)
    moves *= weights / np.sqrt(n_draws - 1)
    if n < n_draws:
        leverages, axes = np.linalg.eigh(moves.T @ moves)
        directions = axes[:, leverages > _LEAST_LEVERAGE]
    else:
        leverages, axes = np.linalg.eigh(moves @ moves.T)
        kept = leverages > _LEAST_LEVERAGE
        directions = moves.T @ (axes[:, kept] / np.sqrt(leverages[kept]))
    if directions.shape[1] > 0.55 * min(n_draws, n):
        return None
    return np.asarray(directions / weights[:, None])

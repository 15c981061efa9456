"""Independent values under a constraint: that they sum to zero, or that they rise."""

import copy
from typing import Any, ClassVar, Self

import numpy as np
from scipy import special

from upc_widgets._types import FloatArray
from upc_widgets.distributions._base import Chunk, Distribution, ParameterMap
from upc_widgets.distributions._parameters import Parametric, require, require_positive
from upc_widgets.distributions._restricted import resolved_mass
from upc_widgets.distributions._univariate import Tails, Univariate, log_complement, log_mass, score

# Normal scores at which each component's quantiles go on the grid: close together where the mass is.
_GRID_SCORES = 2 * np.sinh(np.linspace(-4.2, 4.2, 1601))


class ZeroSumNormal(Parametric):
    """Normal effects less their mean along each of the last `axes` axes of `shape`, one effect per row.

    The data say nothing about the means that were removed, so their posterior is their prior. Redrawing
    them gives back independent normals, one for each effect (Covington and Miller, section 2.2).
    """

    _parameters: ClassVar = {"scale": 0}

    def __init__(self, scale: Any, shape: tuple[int, ...], axes: int) -> None:
        self.scale, self.shape, self.axes = scale, shape, axes

    def scores(self, values: FloatArray, chunk: Chunk) -> FloatArray:
        require_positive("scale", self.scale)
        z = (values / self.scale).reshape(-1, *self.shape)
        noise = centred = special.ndtri(chunk.uniform()).reshape(-1, *self.shape)
        for axis in range(-self.axes, 0):
            mean = np.broadcast_to(z.mean(axis=axis, keepdims=True), z.shape).reshape(len(z), -1)
            size = 1 + np.abs(z).reshape(len(z), -1).max(axis=1, keepdims=True)
            require(np.abs(mean) < 1e-4 * size, "the mean of the effects", mean * self.scale, "0")
            centred = centred - centred.mean(axis=axis, keepdims=True)
        return np.asarray((z + noise - centred).reshape(chunk.draws.size, -1))


def is_same_along_last_axis(distribution: Distribution) -> bool:
    same: list[bool] = []

    def compare(_: str, value: Any, core: int) -> Any:
        same.append(bool(np.all(value == value.take([0], axis=-1 - core))))
        return value

    distribution.map_parameters(compare)
    return all(same)


class Ordered(Distribution):
    """Independent continuous values, given that they rise along the last axis.

    If they are `alike`, they are order statistics. Otherwise the parameters must not vary by draw, since
    each set of them costs a numerical integration.
    """

    multivariate = True

    def __init__(self, base: Univariate, *, alike: bool) -> None:
        self.base, self.alike = base, alike

    def map_parameters(self, change: ParameterMap) -> Self:
        mapped = copy.copy(self)
        mapped.base = self.base.map_parameters(lambda name, value, core: change(name, value, core + 1))
        return mapped

    def scores(self, values: FloatArray, chunk: Chunk) -> FloatArray:
        with np.errstate(all="ignore"):
            fall = np.diff(values, prepend=-np.inf).min(axis=-1)
            require(fall >= 0, "the smallest step between ordered values", fall, "0 or more")
            possible = self.base.is_possible(values)
            worst = np.where(possible, -np.inf, values).max(axis=-1)
            require(possible.all(axis=-1), "an ordered value", worst, "inside the support")
            if self.alike:
                return _order_statistic_scores(self.base.tails(values))
            return np.stack([self._unlike_scores(values[:, i], i) for i in range(values.shape[1])], axis=1)

    def _unlike_scores(self, values: FloatArray, row: int) -> FloatArray:
        def component(k: int) -> Univariate:
            return self.base.map_parameters(lambda _, x, __: x[0, row % x.shape[1], k % x.shape[2]][None])

        components = [component(k) for k in range(values.shape[-1])]
        inner = np.unique(np.concatenate([_quantiles(each) for each in components]))
        grid = np.concatenate([[-np.inf], inner, [np.inf]])
        z = np.empty(values.shape)
        # The log probability that the later components all fit, in order, above each point of the grid.
        room = np.zeros(grid.size)
        for k in reversed(range(len(components))):
            tilted = _Tilted(components[k], grid, room)
            cut = tilted.tails(values[:, k])
            start = tilted.tails(values[:, k - 1] if k else grid[:1])
            z[:, k] = score(Tails(resolved_mass(start, cut, True) - start.above, cut.above - start.above))
            room = tilted.above
        return z


def _order_statistic_scores(tails: Tails) -> FloatArray:
    """Given the value before it, each is the least of those that remain, all of which lie above that."""
    ends = (-np.inf, 0.0)
    start = Tails(
        *(np.insert(side[..., :-1], 0, end, axis=-1) for side, end in zip(tails, ends, strict=True))
    )
    remaining = np.arange(tails.below.shape[-1], 0, -1, dtype=float)
    passed = resolved_mass(start, tails, True) - start.above
    above = remaining * np.where(passed < -1, log_complement(passed), tails.above - start.above)
    return score(Tails(np.where(passed < -40, np.log(remaining) + passed, log_complement(above)), above))


def _quantiles(distribution: Univariate) -> FloatArray:
    """By bisection on `arcsinh(x)`, which spans every scale."""
    low, high = np.full(_GRID_SCORES.size, -230.0), np.full(_GRID_SCORES.size, 230.0)
    for _ in range(60):
        middle = (low + high) / 2
        under = score(distribution.tails(np.sinh(middle))) < _GRID_SCORES
        low, high = np.where(under, middle, low), np.where(under, high, middle)
    return np.asarray(np.sinh(high))


class _Tilted:
    """A distribution times a weight, which is taken as constant in each cell of a grid. Not normalised."""

    def __init__(self, distribution: Univariate, grid: FloatArray, log_weight: FloatArray) -> None:
        self.distribution, self.grid = distribution, grid
        self.at_grid = np.array(distribution.tails(grid))
        self.weight = np.logaddexp(log_weight[:-1], log_weight[1:]) - np.log(2)
        cells = log_mass(Tails(*self.at_grid[:, :-1]), Tails(*self.at_grid[:, 1:])) + self.weight
        self.below = np.insert(np.logaddexp.accumulate(cells), 0, -np.inf)
        self.above = np.append(np.logaddexp.accumulate(cells[::-1])[::-1], -np.inf)

    def tails(self, x: FloatArray) -> Tails:
        cell = np.searchsorted(self.grid, x, side="right") - 1
        cut, weight = self.distribution.tails(x), self.weight[cell]
        below = np.logaddexp(self.below[cell], log_mass(Tails(*self.at_grid[:, cell]), cut) + weight)
        above = np.logaddexp(self.above[cell + 1], log_mass(cut, Tails(*self.at_grid[:, cell + 1])) + weight)
        total = self.above[0]
        return Tails(below - total, above - total)

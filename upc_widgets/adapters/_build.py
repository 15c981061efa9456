"""From an evaluated law to one of our distributions, with every parameter at full rank."""

from typing import Any, TypeVar

import numpy as np

from upc_widgets._types import Array, FloatArray
from upc_widgets.adapters._families import FAMILIES
from upc_widgets.adapters._law import Law, UnsupportedError
from upc_widgets.distributions._base import Distribution
from upc_widgets.distributions._mixtures import Mixture
from upc_widgets.distributions._restricted import Truncated
from upc_widgets.distributions._univariate import Univariate

D = TypeVar("D", bound=Distribution)

_NEED_A_DENSITY = {"folded", "exp", "sigmoid"}


def padded(argument: Any, axes: int) -> FloatArray:
    """An argument with exactly this many axes after its draws, by adding or removing ones on the left."""
    array = np.asarray(argument, dtype=float)
    if array.ndim == 0:
        return array.reshape((1,) * (1 + axes))
    shape = (1,) * axes + array.shape[1:]
    surplus, kept = shape[: len(shape) - axes], shape[len(shape) - axes :]
    if any(length != 1 for length in surplus):
        raise UnsupportedError(f"a parameter has shape {array.shape[1:]}, with more axes than its values")
    return array.reshape(len(array), *kept)


def along_last_axis(distribution: D, index: Any) -> D:
    """The distribution at these positions on its last axis. A single position removes the axis."""
    return distribution.map_parameters(lambda _, value, core: value.take(index, axis=-1 - core, mode="clip"))


def build(law: Law, rank: int) -> Distribution:
    """The distribution of a variable that has `rank` axes, not counting draws or components."""
    if law.family == "mixture":
        weights = padded(law.arguments[0], rank + 1)
        if len(law.parts) > 1:
            return Mixture(weights, [univariate(part, rank) for part in law.parts])
        stacked = univariate(law.parts[0], rank + 1)
        return Mixture(weights, [along_last_axis(stacked, k) for k in range(weights.shape[-1])])
    family = FAMILIES[law.family]
    parts = [univariate(part, rank) for part in law.parts]
    if law.family in _NEED_A_DENSITY and parts[0].has_atoms:
        raise UnsupportedError("it is a function of a discrete variable")
    cores = family.core or (0,) * len(law.arguments)
    arguments = [padded(x, rank + core) for x, core in zip(law.arguments, cores, strict=True)]
    with np.errstate(all="ignore"):
        built = family.build(*parts, *arguments)
    # Constants that the table fills in have no axes yet.
    return built.map_parameters(lambda _, value, core: padded(value, rank + core))


def univariate(law: Law, rank: int) -> Univariate:
    known = law.family == "mixture" or (law.family in FAMILIES and not FAMILIES[law.family].multivariate)
    if not known or not isinstance(built := build(law, rank), Univariate):
        raise UnsupportedError(f"a {law.family} distribution is not covered inside another, or constrained")
    return built


def varies_by_draw(distribution: Distribution) -> bool:
    lengths: list[int] = []

    def measure(_: str, value: Array, __: int) -> Array:
        lengths.append(len(value))
        return value

    distribution.map_parameters(measure)
    return any(length > 1 for length in lengths)


def within(distribution: Univariate, lower: FloatArray, upper: FloatArray) -> Univariate:
    """The distribution truncated to these bounds, or itself if they cut nothing off."""
    with np.errstate(all="ignore"):
        low, high = distribution.support()
        # An end that was computed as `loc + scale` may be off by a rounding error.
        slack = 1e-12 * np.where(np.isfinite(high - low), np.abs(high) + np.abs(low), 0.0)
        cuts = np.any(low < lower - slack) or np.any(high > upper + slack)
    return Truncated(distribution, lower, upper) if cuts else distribution

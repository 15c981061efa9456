"""The ways to describe a block. `UValues` does the work, since only it knows the name and the seed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from upc_widgets._errors import InputError, require_choice
from upc_widgets._keywords import suggests_keywords
from upc_widgets._types import Array
from upc_widgets.distributions._replicates import Replicates
from upc_widgets.uvalues._arrays import read

ROLES = ("observed", "parameter")


@dataclass(frozen=True, eq=False, repr=False)
class BlockSpec:
    """A block that is waiting to be passed to `UValues`."""

    role: str
    # The arrays, by what error messages call them: one, or the two bounds of censored data.
    inputs: dict[str, Any]
    has_draws: bool
    # Ellipsis for precomputed u-values: None is a mistake that users make.
    distribution: Any
    covariates: Any
    axes: dict[str, Array | None] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    leaks: Mapping[str, str] = field(default_factory=dict)
    depends_on_past: bool = False
    categories: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<{self.role} block: pass it to UValues>"

    def with_axes(self, axes: Mapping[str, Any]) -> "BlockSpec":
        """Name each element axis, in order, and give its labels (or None)."""
        return replace(self, axes={str(k): None if v is None else np.asarray(v) for k, v in axes.items()})

    def with_leaks(self, leaks: Mapping[str, str]) -> "BlockSpec":
        """Name covariates that depend on the outcome, each with a reason such as '"z" is a response'."""
        return replace(self, leaks={**self.leaks, **leaks})

    def with_past(self) -> "BlockSpec":
        """Say that the likelihood of an element is conditional on the outcomes before it."""
        return replace(self, depends_on_past=True)

    def with_categories(self, names: Iterable[Any]) -> "BlockSpec":
        """Name the outcome's codes 0, 1, 2 and so on."""
        return replace(self, categories=tuple(map(str, names)))

    def with_notes(self, *notes: str) -> "BlockSpec":
        return replace(self, notes=self.notes + notes)


@suggests_keywords
def parameter(draws: Any, prior: Any, *, covariates: Any = None) -> BlockSpec:
    """Describe a parameter by its posterior draws and its prior.

    Parameters
    ----------
    draws : array_like
        Draws on the first axis, or an xarray with `chain` and `draw` dimensions.
    prior : distribution
        A frozen SciPy distribution, a SciPy random variable, or one from `upc.distributions`. It is
        conditional on the parents' values in the same draw.
    covariates : DataFrame or dict, optional
        One row per element.

    Returns
    -------
    block description
        One entry of the dict that `UValues` takes.

    Examples
    --------
    >>> uv = upc.UValues({"mu": upc.parameter([0.0, 10.0], stats.norm(0, 10))})
    >>> uv["mu"].z
    array([[0.],
           [1.]])
    """
    return BlockSpec("parameter", {"the draws": draws}, True, prior, covariates)


@suggests_keywords
def observed(y: Any, likelihood: Any, *, covariates: Any = None) -> BlockSpec:
    """Describe data by their likelihood.

    Parameters
    ----------
    y : array_like
        The data. Missing values are dropped.
    likelihood : distribution
        Its parameters broadcast to `(draws, *y.shape)`.
    covariates : DataFrame or dict, optional
        One row per element. A pandas frame is matched to a pandas `y` by index. In a dict, an array shaped
        `(draws, elements)` gives each draw values of its own.

    Returns
    -------
    block description
        One entry of the dict that `UValues` takes.

    Examples
    --------
    >>> mu = np.array([0.0, 1.0])
    >>> upc.UValues({"y": upc.observed([1, 2, 3], stats.norm(mu[:, None], 1))})["y"].z
    array([[1., 2., 3.],
           [0., 1., 2.]])
    """
    return BlockSpec("observed", {"the data": y}, False, likelihood, covariates)


@suggests_keywords
def censored(lower: Any, upper: Any, likelihood: Any, *, covariates: Any = None) -> BlockSpec:
    """Describe censored, binned or rounded data, known only to lie in `[lower, upper]`.

    Parameters
    ----------
    lower, upper : array_like
        The ends, which are included and may be infinite. Equal ends mean an exact value.
    likelihood, covariates
        As for `observed`.

    Returns
    -------
    block description
        One entry of the dict that `UValues` takes.

    Examples
    --------
    >>> block = upc.censored([0, 0], [0, np.inf], stats.norm())
    >>> exact, above = upc.UValues({"y": block})["y"].u[0]
    >>> bool(exact == 0.5 < above)
    True
    """
    bounds = {"the lower bounds": lower, "the upper bounds": upper}
    return BlockSpec("observed", bounds, False, likelihood, covariates)


@suggests_keywords
def simulated(y: Any, replicates: Any, *, covariates: Any = None) -> BlockSpec:
    """Describe data whose likelihood can only be sampled.

    A u-value is the datum's rank among its draw's simulations, with ties and the rank's own width
    randomised. Elements must be independent given the draw.

    Parameters
    ----------
    y : array_like
        The data. Missing values are dropped.
    replicates : array_like
        Shaped `(draws, simulations, *y.shape)`: for each draw, several data sets simulated from it.
    covariates
        As for `observed`.

    Returns
    -------
    block description
        One entry of the dict that `UValues` takes.

    Examples
    --------
    >>> replicates = np.arange(9.0).reshape(1, 9, 1)
    >>> u = upc.UValues({"y": upc.simulated([6.5], replicates)})["y"].u
    >>> bool(0.7 < u[0, 0] < 0.8)
    True
    """
    shape, values = read(y, "the data").values.shape, read(replicates, "the replicates").values
    if values.ndim != len(shape) + 2 or values.shape[2:] != shape or not values.size:
        wanted = ", ".join(map(str, ("draws", "simulations", *shape)))
        raise InputError(
            f"the replicates have shape {values.shape}, but data of shape {shape} need ({wanted}). Simulate "
            "several data sets from each draw. If there is only one, write replicates[:, None]."
        )
    law = Replicates(np.moveaxis(values, 1, -1))
    return BlockSpec("observed", {"the data": y}, False, law, covariates)


@suggests_keywords
def precomputed(u: Any, *, role: str = "observed", covariates: Any = None) -> BlockSpec:
    """Describe a block by u-values that were made elsewhere, or sampled directly.

    Parameters
    ----------
    u : array_like
        Values from 0 to 1, with draws on the first axis.
    role : {"observed", "parameter"}
    covariates : DataFrame or dict, optional
        One row per element.

    Returns
    -------
    block description
        One entry of the dict that `UValues` takes.

    Examples
    --------
    >>> upc.UValues({"y": upc.precomputed([[0.1, 0.5, 0.8]])})["y"]
    <observed block 'y': 1 draws of 3 elements>
    """
    require_choice("role", role, ROLES)
    return BlockSpec(role, {"the u-values": u}, True, ..., covariates)

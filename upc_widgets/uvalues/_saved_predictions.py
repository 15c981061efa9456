"""A block's predictions in a saved file."""

import math
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import numpy as np

from upc_widgets._types import Array
from upc_widgets.distributions import _portable
from upc_widgets.distributions._base import ElementError
from upc_widgets.uvalues._likelihood import Likelihood
from upc_widgets.uvalues._predictions import Predictions
from upc_widgets.uvalues._tabulated import Simulated, Tabulated

_KINDS: dict[str, Any] = {"likelihood": Likelihood, "tabulated": Tabulated, "simulated": Simulated}


def describe_predictions(predictions: Predictions, put: Callable[[Array], str]) -> dict[str, Any]:
    if isinstance(predictions, Likelihood) and not _portable.is_portable(predictions.law):
        predictions = Tabulated.of(predictions)
    entry: dict[str, Any] = {"kind": type(predictions).__name__.lower()}
    for field in fields(predictions):
        if field.init:
            value = getattr(predictions, field.name)
            is_plain = isinstance(value, int | str | tuple)
            entry[field.name] = value if is_plain else _portable.describe(value, put)
    return entry


def restore_predictions(
    entry: dict[str, Any], get: Callable[[str], Array], n_draws: int, n: int
) -> Predictions:
    """A damaged entry raises one of the errors that the reader of files expects."""
    arguments = {name: _portable.restore(kept, get) for name, kept in entry.items() if name != "kind"}
    found: Predictions = _KINDS[entry["kind"]](**arguments)
    is_text = all(isinstance(text, str) for text in (found.family, *found.categories))
    if not (is_text and (found.n_draws, found.n) == (n_draws, n) and _has_its_shapes(found)):
        raise ValueError("a block's predictions have the wrong shape")
    if isinstance(found, Likelihood):
        try:
            found.validate()
        except ElementError as error:
            raise ValueError(f"in a block's likelihood, {error.reason}") from None
    return found


def _has_its_shapes(found: Any) -> bool:
    full = (found.n_draws, found.n)
    if isinstance(found, Likelihood):
        fits, wanted = [math.prod(found.shape) == found.n], (found.n_draws, *found.shape)

        def measure(_: str, array: Array, core: int) -> None:
            own = array.shape[: array.ndim - core]
            fits.append(array.dtype.kind in "biuf" and array.size > 0 and len(own) == len(wanted))
            fits.append(np.broadcast_shapes(own, wanted) == wanted)

        found.law.map_parameters(measure)
        return all(fits)
    if isinstance(found, Simulated):
        own = found.data.shape == full[1:] and found.kept.shape[:-1] == full and found.n_simulations > 0
    else:
        own = found.centres.shape == full[1:] and found.chances.shape == (*full, len(found.values))
    return bool(
        own
        and found.means.shape == found.variances.shape == full
        and found.ends.shape == found.limits.shape == (2, found.n)
    )

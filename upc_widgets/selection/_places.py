"""The distinct places that rows are at, and the block that holds a model's effects for them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from upc_widgets._errors import quoted
from upc_widgets._types import IntArray
from upc_widgets.uvalues._block import BlockData
from upc_widgets.uvalues._fit import Fit
from upc_widgets.uvalues._table import INDEX


def place_numbers(block: BlockData, coordinates: Sequence[str], elements: IntArray) -> IntArray:
    """Each element's place, numbered from 0 in order of first appearance."""
    places = np.zeros(elements.size, np.int64)
    for name in coordinates:
        axis = block.table[name]
        places = pd.factorize(places * len(axis.levels) + axis.codes[elements])[0]
    return places


def effects_note(fit: Fit, block: BlockData, coordinates: tuple[str, ...]) -> str | None:
    """Where to look instead, if the model has effects for the places: they take up any pattern in space."""
    located = np.flatnonzero(np.all([block.table[name].present for name in coordinates], axis=0))
    places = place_numbers(block, coordinates, located)
    n_places = int(places.max()) + 1

    def names_places(name: str) -> bool:
        if name == INDEX or name not in block.table:
            return False
        codes = block.table[name].codes[located]
        # Two sites may share a place, but a site has only one.
        return np.unique(codes).size == np.unique(codes.astype(np.int64) * n_places + places).size

    others = [other for other in fit.values() if other.role == "parameter" and other.name != block.name]
    absorbed = "which take up much of any pattern in space"
    for other in others:
        if all(name in other.table and name != INDEX for name in coordinates):
            return (
                f"Block {quoted(other.name)} holds effects for these places, {absorbed}. "
                f"Run Spatial({other.name!r}, {coordinates!r})."
            )
    keyed = [other for other in others if any(map(names_places, other.table))]
    for other in keyed or [other for other in others if other.scores.n == n_places]:
        return (
            f"Block {quoted(other.name)} {'holds' if keyed else 'may hold'} effects for these places, "
            f"{absorbed}. Give it the coordinates with uv.with_covariates, and run Spatial on it."
        )
    return None

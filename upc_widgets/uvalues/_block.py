"""A block: the u-values of one variable, with its covariates."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy import special

from upc_widgets._errors import InputError, quoted, suggestion
from upc_widgets._types import Array, FloatArray, IntArray
from upc_widgets.stats._scores import Scores
from upc_widgets.uvalues._by_draw import FITTED, DrawCovariate
from upc_widgets.uvalues._covariate import Covariate
from upc_widgets.uvalues._predictions import Predictions
from upc_widgets.uvalues._table import Table


@dataclass(frozen=True, eq=False, repr=False)
class BlockData:
    """All that the package knows of one variable. Users see it through a `Block`."""

    name: str
    role: str
    scores: Scores
    table: Table
    # The data, one row; or the lower and upper bounds of censored data, two rows. None if unknown.
    outcome: FloatArray | None = None
    # The notes that are not about its covariates.
    own_notes: tuple[str, ...] = ()
    # The covariates that the model itself shows to depend on the outcome, each with the reason.
    leaks: Mapping[str, str] = field(default_factory=dict)
    # What the likelihood predicted for the data. None for a parameter, and where only u-values were given.
    predictions: Predictions | None = None
    # The covariates that the user gave for each draw, shaped `(draws, elements)`.
    by_draw: Mapping[str, Array] = field(default_factory=dict)

    @property
    def notes(self) -> tuple[str, ...]:
        return self.own_notes + self.table.notes

    def covariate(self, name: str) -> Covariate:
        if self.is_by_draw(name):
            if name == FITTED:
                self.require_predictions(quoted(name))
            raise self.error(
                f"{quoted(name)} has other values in each draw, so it cannot select, order or cross rows. "
                f"Test it alone, with Dependence({quoted(self.name)}, {quoted(name)})."
            )
        if name not in self.table:
            known = [*self.table, *self.by_draw]
            if self.predictions is not None and "fit" in name.casefold() and name not in known:
                known.append(FITTED)
            raise InputError(
                f"block {quoted(self.name)} has no covariate {quoted(name)}. {suggestion(name, known)}"
            )
        return self.table[name]

    def is_by_draw(self, name: str) -> bool:
        """Whether the name is that of a covariate with values for each draw. A column takes precedence."""
        return name not in self.table and (name == FITTED or name in self.by_draw)

    def draw_covariate(self, name: str) -> DrawCovariate:
        if name != FITTED:
            return DrawCovariate.of(name, self.by_draw[name])
        predictions = self.require_predictions(quoted(name))
        if predictions.is_unordered:
            raise self.error(
                f"its categories have no order, and so no fitted value. Use Frequency({quoted(self.name)}, "
                "by=...), or give the Categorical ordered=True."
            )
        return DrawCovariate(name, predictions.fitted, np.ones(self.scores.n, bool), self.scores.n_draws)

    def has_fitted_values(self) -> bool:
        """Whether `".fitted"` is the block's own, and varies."""
        if self.predictions is None or self.predictions.is_unordered or FITTED in self.table:
            return False
        fitted = self.draw_covariate(FITTED)
        return fitted.varies(fitted.present) and not self.predictions.is_flat()

    def take(self, draws: IntArray) -> "BlockData":
        predictions = self.predictions and self.predictions.take(draws)
        by_draw = {name: values[draws] for name, values in self.by_draw.items()}
        return replace(self, scores=self.scores.take(draws), predictions=predictions, by_draw=by_draw)

    def require_predictions(self, purpose: str) -> Predictions:
        if self.predictions is not None:
            return self.predictions
        if self.role != "observed":
            raise self.error(f"{purpose} needs predictions, and a parameter has none. Name a block of data.")
        raise self.error(
            f"{purpose} needs predictions, which precomputed u-values and files of format 1 do not have. "
            "Make the block with upc.observed, upc.censored, upc.simulated or an adapter."
        )

    def error(self, message: str) -> InputError:
        return InputError(f"block {quoted(self.name)}: {message}")


@dataclass(frozen=True, repr=False)
class Block:
    """The u-values of one variable, as `uv[name]` gives them.

    Attributes
    ----------
    name : str
    role : str
        `"parameter"` or `"observed"`.
    u, z : ndarray
        The u-values and their normal scores, shaped `(draws, elements)`. Only `z` keeps the upper tail.
    covariates : DataFrame
        A copy of the covariates, with one row per element.
    notes : tuple of str
        What was dropped or assumed.
    """

    _data: BlockData

    @property
    def name(self) -> str:
        return self._data.name

    @property
    def role(self) -> str:
        return self._data.role

    @property
    def z(self) -> FloatArray:
        return self._data.scores.z.view()

    @property
    def u(self) -> FloatArray:
        u: FloatArray = special.ndtr(self._data.scores.z)
        u.flags.writeable = False
        return u

    @property
    def covariates(self) -> pd.DataFrame:
        return self._data.table.frame()

    @property
    def notes(self) -> tuple[str, ...]:
        return self._data.notes

    def __repr__(self) -> str:
        n_draws, n = self.z.shape
        return f"<{self.role} block {self.name!r}: {n_draws} draws of {n} elements>"


def data_of(block: Block) -> BlockData:
    return block._data  # noqa: SLF001

"""A block: the u-values of one variable, with its covariates."""

from dataclasses import dataclass, replace

import pandas as pd
from scipy import special

from upc_widgets._errors import InputError, quoted, suggestion
from upc_widgets._types import FloatArray
from upc_widgets.stats._scores import Scores
from upc_widgets.uvalues._covariate import Covariate
from upc_widgets.uvalues._table import Table

ROLES = ("observed", "parameter")


@dataclass(frozen=True, eq=False, repr=False)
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

    name: str
    role: str
    _scores: Scores
    _table: Table
    # The data, one row; or the lower and upper bounds of censored data, two rows. None if unknown.
    _outcome: FloatArray | None = None
    _notes: tuple[str, ...] = ()

    @property
    def z(self) -> FloatArray:
        return self._scores.z.view()

    @property
    def u(self) -> FloatArray:
        u: FloatArray = special.ndtr(self._scores.z)
        u.flags.writeable = False
        return u

    @property
    def covariates(self) -> pd.DataFrame:
        return self._table.frame()

    @property
    def notes(self) -> tuple[str, ...]:
        return self._notes + self._table.notes

    def __repr__(self) -> str:
        return f"<{self.role} block {self.name!r}: {self._scores.n_draws} draws of {self._scores.n} elements>"

    def _covariate(self, name: str) -> Covariate:
        if name not in self._table:
            raise InputError(
                f"block {quoted(self.name)} has no covariate {quoted(name)}. {suggestion(name, self._table)}"
            )
        return self._table[name]

    def _with_table(self, table: Table) -> "Block":
        return replace(self, _table=table)

    def _error(self, message: str) -> InputError:
        return InputError(f"block {quoted(self.name)}: {message}")

"""The base of checks that users write."""

from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass
from typing import Any

import pandas as pd

from upc_widgets._format import as_code
from upc_widgets._types import FloatArray
from upc_widgets.checks._check import Check, given_fields
from upc_widgets.checks._custom import apply_test
from upc_widgets.checks._names import OneBlock, Where
from upc_widgets.checks._plan import Measured, Plan
from upc_widgets.checks._summary import Summary
from upc_widgets.selection._rows import Rows
from upc_widgets.selection._strata import whole
from upc_widgets.uvalues._fit import Fit


@dataclass(frozen=True)
class BlockCheck(Check):
    """The base of a check of your own. Subclass it as a frozen dataclass, and write `test_draw`.

    The check then runs, reports, plots, takes a reference, is pinned and exports. A field of type `int`,
    `float`, `bool` or `Literal` is validated, and gets a control in the explorer.

    Parameters
    ----------
    block : str
    where : dict, optional
        The rows to use: from covariate name to a level, a list of levels, None or a slice.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Above(upc.BlockCheck):
    ...     level: float = 0.5
    ...
    ...     def test_draw(self, u, covariates):
    ...         return stats.binomtest(int(np.sum(u > self.level)), u.size, 1 - self.level)
    >>> uv = upc.UValues({"y": upc.observed(np.linspace(0, 3, 50), stats.norm())})
    >>> upc.run(uv, Above("y", level=0.9)).verdict
    'misfit'
    """

    block: OneBlock
    _: KW_ONLY
    where: Where = None

    _CLAIM = "the model fails this check"

    @abstractmethod
    def test_draw(self, u: FloatArray, covariates: pd.DataFrame) -> Any:
        """Test one draw, in which the u-values of a true model are independent and uniform.

        Parameters
        ----------
        u : ndarray
            The draw's u-values, for the rows that `where` selects.
        covariates : DataFrame
            Those rows' covariates, in the same order.

        Returns
        -------
        float or SciPy test result
            A p-value, or an object with a `pvalue` and perhaps a `statistic`.
        """

    def _subject(self) -> str:
        return f"{self.block}, {type(self).__name__}"

    def _asides(self) -> list[str]:
        own = {name: value for name, value in given_fields(self).items() if name not in ("block", "where")}
        return [f"{name}={as_code(value)}" for name, value in own.items()]

    @property
    def _spread(self) -> bool:
        # A field that happens to be called "aspect" means what its author says.
        return False

    def _plan(self, fit: Fit) -> Plan:
        rows, name = Rows(fit[self.block], self.where), type(self).__name__

        def measure() -> Measured:
            return apply_test(self.test_draw, rows, rows.block.table.frame()[rows.keep], name=name)

        return Plan(rows, name, rows.n, measure, lambda: whole(rows), "histogram")

    def _symptom(self, summary: Summary, statistics: FloatArray) -> str:
        return f"{summary.subject} fails the check {type(self).__name__}"

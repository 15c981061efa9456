"""The check of how often a value occurs."""

import math
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Real
from typing import Annotated, Any

import numpy as np
from scipy import special

from upc_widgets._errors import InputError
from upc_widgets._types import FloatArray
from upc_widgets.checks._check import Check, Definition
from upc_widgets.checks._counted import Counted
from upc_widgets.checks._names import CovariateName, OneBlock, Where
from upc_widgets.checks._options import Control, Entry, Menu, Option, Scope
from upc_widgets.checks._plan import Measured, Plan
from upc_widgets.checks._summary import Summary
from upc_widgets.checks._tally import Tally
from upc_widgets.selection._rows import Rows
from upc_widgets.stats._components import pooled_if_many
from upc_widgets.stats._nulls._range import SMALLEST_P
from upc_widgets.uvalues._fit import Fit


@dataclass(frozen=True)
class _Value(Option):
    def clean(self, owner: str, field: str, value: Any) -> Any:
        if value is None or isinstance(value, str):
            return None if value is None else str(value)
        if not isinstance(value, Real | np.bool_) or not math.isfinite(value):
            raise InputError(f"{owner}'s {field} must be a finite number, a label or None, not {value!r}.")
        return int(float(value)) if float(value).is_integer() else float(value)

    def controls(self, check: Any, value: Any, scope: Scope) -> list[Control]:
        predictions = scope.fit[scope.block].predictions if scope.block in scope.fit else None
        if predictions is None or not predictions.categories:
            return [Entry(self.label, None if isinstance(value, str) else value, whole=False)]
        codes = [None, *range(len(predictions.categories))]
        return [
            Menu(self.label, value, codes, lambda code: predictions.label(code) if code in codes else code)
        ]


@dataclass(frozen=True)
class Frequency(Check):
    """Is a value commoner or rarer than the model expects: zeros, a ceiling, a category?

    Each draw's count is compared with its distribution under that draw's own chances.

    Parameters
    ----------
    block : str
    value : number or str, optional
        A value, or a category's code or label. With None, every category of a categorical outcome.
    by : str, optional
        A covariate, or `".fitted"`. The check then asks whether the excess differs between its levels, or
        between its quartiles if it is continuous. An excess that is the same in all is left out.
    where : dict, optional
        The rows to use: from covariate name to a level, a list of levels, None or a slice.

    Examples
    --------
    >>> y = np.repeat([0, 2, 3, 4], 25)
    >>> upc.run(upc.UValues({"y": upc.observed(y, stats.poisson(2.25))}), upc.Frequency("y", 0)).reading
    'The share of zeros is higher than the model expects: 25 observed, 11 expected.'
    """

    block: OneBlock
    value: Annotated[float | str | None, _Value("Value")] = None
    _: KW_ONLY
    by: Annotated[str | None, CovariateName("By", optional=True, takes_draws=True)] = None
    where: Where = None

    _CLAIM = "any value is commoner or rarer than the model expects"

    def _subject(self) -> str:
        counted = (
            "categories" if self.value is None else "zeros" if self.value == 0 else f"count of {self.value}"
        )
        return f"{self.block}, {counted}" + ("" if self.by is None else f" by {self.by}")

    def _definition(self) -> Definition:
        what = (
            "any category is" if self.value is None else "zeros are" if self.value == 0 else "this value is"
        )
        place = "" if self.by is None else " in some rows than in others, beyond what"
        claim = f"{what} commoner{place or ' or rarer than'} the model expects"
        return replace(super()._definition(), claim=claim)

    def _alternatives(self, fit: Fit) -> Iterator[Check]:
        yield from (replace(self, value=value) for value in (None, 0))

    def _plan(self, fit: Fit) -> Plan:
        counted = Counted.of(Rows(fit[self.block], self.where), self.value, self.by)

        def measure() -> Measured:
            z = counted.signed_scores()
            squares = (z**2).sum(axis=1)
            p = np.maximum(special.chdtrc(z.shape[1], squares), SMALLEST_P)
            return (z[:, 0] if z.shape[1] == 1 else squares), p

        rows = counted.rows
        return Plan(
            rows,
            "frequency",
            rows.n,
            measure,
            lambda: counted.strata,
            "histogram",
            own_summary=counted.tally,
            components=lambda _, p: pooled_if_many(counted.signed_scores(), p),
        )

    def _symptom(self, summary: Summary, statistics: FloatArray) -> str:
        assert isinstance(summary, Tally)
        return summary.symptom()

"""The result of one check."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from upc_widgets._errors import InputError
from upc_widgets._format import format_p, format_p_cell, p_statement
from upc_widgets._keywords import suggests_keywords
from upc_widgets._types import FloatArray
from upc_widgets.checks._check import Check, definition_of
from upc_widgets.checks._summary import Summary
from upc_widgets.results._averaging import Averaging
from upc_widgets.results._reference import Simulations
from upc_widgets.stats._combine import AVERAGED, combine, combined_interval
from upc_widgets.uvalues._fit import Fit

if TYPE_CHECKING:
    import altair as alt

NOT_RUN = "not run"


@dataclass(frozen=True, eq=False)
class Evidence:
    """What stands behind a result, for its sentence and its plots."""

    check: Check
    # The u-values, to summarise on demand; or their summary, if they were never in memory together.
    source: Fit | Summary | None
    combine: str = "cauchy"
    simulations: Simulations | None = None
    # Each of those simulations' p-values per draw.
    null_p_draws: Sequence[FloatArray] = ()
    # Whether their data are about the size of the real data.
    is_null_alike: bool = True
    averaging: Averaging | None = None

    @cached_property
    def summary(self) -> Summary | None:
        if isinstance(self.source, Fit):
            return definition_of(self.check).plan(self.source).summary(self.source.n_draws)
        return self.source

    def relatives(self) -> dict[str, float]:
        """The combined p-values of the check's relatives, or NaN for one that cannot run."""
        if not isinstance(self.source, Fit):
            return {}
        relatives = definition_of(self.check).relatives()
        return {label: self._p_of(self.source, check) for label, check in relatives.items()}

    def _p_of(self, fit: Fit, check: Check) -> float:
        try:
            plan = definition_of(check).plan(fit)
            statistics, p = plan.measure()
        except InputError:
            return math.nan
        if self.combine == AVERAGED:
            return Averaging(check, plan.n, statistics, p, fit).p
        return combine(p, self.combine)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What one check found. `run` and `report` make these.

    Attributes
    ----------
    check : Check
        The check that was run.
    test : str
        The name of the test that ran.
    n : int
        The number of elements or pairs used.
    statistics : ndarray
        One statistic per draw.
    p_draws : ndarray
        One p-value per draw.
    p : float
        The combined p-value.
    p_bound : float
        The combined p-value that is valid under any dependence between draws.
    p_adjusted : float
        `p`, adjusted for the other checks in a report.
    p_bound_adjusted : float
        `p_bound`, adjusted in the same way.
    p_calibrated : float or None
        The p-value calibrated against a reference, if there was one.
    verdict : str
        `"misfit"`, `"suspect"` or `"no evidence"`; in a report, also `"not run"`.
    notes : tuple of str
        What was dropped or assumed, and why.

    Examples
    --------
    >>> result = upc.run(upc.examples.penguins(draws=200), upc.Dependence("y", "sex"))
    >>> result.verdict, result.n, result.p_draws.shape
    ('misfit', 333, (200,))
    """

    check: Check
    test: str
    n: int
    statistics: FloatArray
    p_draws: FloatArray
    notes: tuple[str, ...]
    _evidence: Evidence
    p: float = math.nan
    p_bound: float = math.nan
    p_adjusted: float = math.nan
    p_bound_adjusted: float = math.nan
    p_calibrated: float | None = None
    verdict: str = NOT_RUN

    @property
    def _summary(self) -> Summary | None:
        return self._evidence.summary

    @cached_property
    def p_interval(self) -> tuple[float, float]:
        """A 90% interval for the Monte Carlo error of `p`."""
        if not self.p_draws.size:
            return math.nan, math.nan
        if self._evidence.combine == AVERAGED and self._evidence.averaging is not None:
            low, high = self._evidence.averaging.interval()
        else:
            low, high = combined_interval(self.p_draws, self._evidence.combine)
        return min(low, self.p), max(high, self.p)

    @property
    def visible(self) -> float | None:
        """From 0 to 1, how much of this check the model's own fitting leaves to be seen.

        It is near 0 where the model has a parameter for what is checked, and None for a check that has no
        averaged form.
        """
        averaging = self._evidence.averaging
        return None if averaging is None or averaging.test is None else averaging.test.visible

    @cached_property
    def effect(self) -> float:
        """The largest gap between the draw-averaged ECDFs; for `Extreme`, the mean largest `abs(z)`.

        The ECDFs are compared on a grid of 200 bins.
        """
        if self.test == "extreme":
            return float(self.statistics.mean())
        return math.nan if self._summary is None else self._summary.effect(self.statistics)

    @cached_property
    def reading(self) -> str:
        """One sentence on what the result suggests about the model."""
        if self.verdict == "no evidence":
            return f"No evidence that {definition_of(self.check).claim}."
        if self._summary is None:
            return self.notes[0]
        symptom = definition_of(self.check).symptom(self._summary, self.statistics)
        if self.verdict == "suspect":
            return f"There are weak signs that {symptom}."
        return f"{symptom[0].upper()}{symptom[1:]}."

    @property
    def elements(self) -> pd.DataFrame | None:
        """For `Extreme`, each element's mean z and Cauchy-combined p-value, worst first; else None.

        The columns are `element`, `block`, `index`, `z`, `p`, `observed`, `predicted` and the covariates.
        """
        return None if self._summary is None else self._summary.elements()

    @property
    def select(self) -> dict[str, Any] | None:
        """For `Scan`, the interval or level that fits worst, as a selection; else None."""
        return None if self._summary is None else self._summary.selection()

    @suggests_keywords
    def plot(
        self,
        panel: str | None = None,
        *,
        width: int | None = None,
        height: int | None = None,
        key: bool = False,
        verdict: bool = True,
    ) -> "alt.TopLevelMixin":
        """An Altair chart that suits the check. It displays in JupyterLab with no network.

        Parameters
        ----------
        panel : {"ecdf", "detail", "p", "lags"}, optional
            One panel alone: the tilted ECDFs, the plot beside them, the p-values of the draws, or for `Lag`
            the other lags.
        width, height : int, optional
            In pixels, without the axes and titles.
        key : bool
            Whether to say over each panel how to read it.
        verdict : bool
            Whether to head the chart with the verdict and its reading.

        Returns
        -------
        altair.Chart
            With the `export` extra, `chart.save("plot.png")` writes it as a picture.
        """
        if self.verdict == NOT_RUN:
            raise InputError(f"{self.check!r} did not run, so there is nothing to plot. {self.notes[0]}")
        from upc_widgets.plots._result_chart import result_chart

        return result_chart(self, panel, width, height, key, verdict)

    def __repr__(self) -> str:
        head = f"{self.check!r}: {self.verdict}"
        if self.verdict == NOT_RUN:
            return f"{head}\n  {self.notes[0]}"
        calibrated = "" if self.p_calibrated is None else f", calibrated {format_p(self.p_calibrated)}"
        numbers = f"{p_statement(self.p)}, bound {format_p_cell(self.p_bound)}{calibrated}"
        numbers += f"; {self.test}, n = {self.n}"
        return "\n  ".join([head, numbers, self.reading, *self.notes])


def evidence_of(result: Result) -> Evidence:
    return result._evidence  # noqa: SLF001


def with_evidence(result: Result, **changes: Any) -> Result:
    return replace(result, _evidence=replace(evidence_of(result), **changes))


def not_run(check: Check, reason: str) -> Result:
    return Result(check, "", 0, np.empty(0), np.empty(0), (reason,), Evidence(check, None))

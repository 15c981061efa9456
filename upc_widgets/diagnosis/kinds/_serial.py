"""Rows that are like the ones before them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from upc_widgets.checks._check import Check
from upc_widgets.checks._dependence import Dependence
from upc_widgets.checks._lag import Lag
from upc_widgets.diagnosis._fault import Description, Fault, Tier
from upc_widgets.diagnosis._neighbours import Series
from upc_widgets.diagnosis._picture import Picture, Trace
from upc_widgets.diagnosis._residuals import SHAPES, Residuals
from upc_widgets.diagnosis._target import Signal
from upc_widgets.diagnosis.kinds._of_mean import MEANS
from upc_widgets.diagnosis.kinds._of_neighbours import explains_dispersion, neighbour_signal
from upc_widgets.uvalues._table import INDEX

_LEAST_PAIRS = 8


@dataclass(frozen=True, eq=False)
class Serial(Fault):
    series: Series

    KIND, TIER, SHARE = "serial", Tier.NEIGHBOURS, 5

    @classmethod
    def propose(cls, residuals: Residuals) -> Iterator[Self]:
        series = residuals.subject.series
        if series is not None and series.pairs()[0].size >= _LEAST_PAIRS:
            yield cls(series)

    @property
    def tier(self) -> Tier:
        return Tier.ROW_ORDER if self.series.time is None else self.TIER

    @property
    def on(self) -> tuple[str, ...]:
        return () if self.series.time is None else (self.series.time,)

    @property
    def title(self) -> str:
        return "rows that are alike in the file's order" if self.series.time is None else "autocorrelation"

    def measure(self, residuals: Residuals, robust: bool) -> Signal:
        return neighbour_signal(residuals.subject, residuals.ranks, *self.series.pairs(), one_sided=False)

    def supersedes(self, other: Fault, residuals: Residuals, is_stronger: bool) -> bool:
        return self.series.time is not None and explains_dispersion(other, residuals, *self.series.pairs())

    def accounts_for(self, check: Check) -> bool:
        is_drift = isinstance(check, Dependence) and check.on in (INDEX, *self.on) and check.aspect == "level"
        return is_drift or isinstance(check, Lag)

    def _correlation(self, residuals: Residuals, lag: int = 1) -> float:
        earlier, later = self.series.pairs(lag)
        return float(np.clip(np.mean(residuals.ranks[:, earlier] * residuals.ranks[:, later]), -0.99, 0.99))

    def set_aside(self, residuals: Residuals) -> Residuals:
        (earlier, later), z = self.series.pairs(), residuals.z - residuals.z.mean()
        rho = float(np.clip(np.sum(z[:, earlier] * z[:, later]) / np.sum(z[:, earlier] ** 2), -0.99, 0.99))
        z[:, later] = (z[:, later] - rho * z[:, earlier]) / np.sqrt(1 - rho**2)
        errors = residuals.errors.copy()
        errors[later] -= rho * errors[earlier]
        closed: tuple[str, ...] = (*MEANS, "dispersion")
        if residuals.subject.is_discrete or self.series.time is None:
            closed += ("zeros", "spread", *SHAPES)
        return replace(residuals, z=z, errors=errors).divided(np.ones(errors.size)).noting(self.KIND, *closed)

    def describe(self, residuals: Residuals) -> Description:
        subject, series, rho = residuals.subject, self.series, self._correlation(residuals)
        within = "" if series.within is None else f" within {series.within}"
        how = "alike" if rho > 0 else "opposed"
        what = "Errors" if subject.is_data else f"The values of {subject.name}"
        if series.time is None:
            reading = (
                f"{what} of neighbouring rows{within} are {how}, with a correlation of {rho:.2f}. Row order "
                "is "
                "weak evidence: the file may be sorted by something that is not in it, or by the outcome."
            )
            rising = [c.name for c in subject.columns if c.is_number and (np.diff(c.raw) > 0).all()]
            remedy = (
                "Find out how the rows were ordered. If it is by time, pass "
                f"time={repr(rising[0]) if rising else ''} "
                "and try an AR term; if by a place or a group, add that."
            )
        else:
            reading = (
                f"{what} that follow each other in {series.time}{within} are {how} (autocorrelation): their "
                f"correlation at lag 1 is {rho:.2f}."
            )
            has_past = subject.block.predictions is not None and subject.block.predictions.depends_on_past
            remedy = f"Try an AR term, or a Gaussian process in {series.time}."
            if has_past:
                remedy = "Try more lags than the model has, or a moving-average term."
            elif rho < 0:
                remedy = "Try an AR or a moving-average term, and look for needless differencing."
        lags = [
            lag
            for lag in range(1, 21)
            if series.pairs(lag)[0].size >= max(_LEAST_PAIRS, series.pairs()[0].size // 4)
        ]
        margins = np.array([2 / np.sqrt(series.pairs(lag)[0].size) for lag in lags])
        trace = Trace(
            "mean",
            np.array(lags, float),
            np.array([self._correlation(residuals, lag) for lag in lags]),
            margins,
        )
        return Description(
            reading,
            remedy,
            Picture(
                f"lag, in rows{' by ' + series.time if series.time else ''}{within}",
                "correlation of the errors",
                "number",
                (trace,),
            ),
            (Lag(subject.name, order=series.time, within=series.within),),
        )

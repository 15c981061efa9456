"""More or less variation than the family allows."""

from collections.abc import Iterator
from typing import Self

import numpy as np

from upc_widgets.checks._uniformity import Uniformity
from upc_widgets.diagnosis._change import Change
from upc_widgets.diagnosis._fault import Description, Fault, Tier
from upc_widgets.diagnosis._picture import frequencies
from upc_widgets.diagnosis._residuals import SHAPES, Residuals
from upc_widgets.diagnosis._target import Signal, beyond
from upc_widgets.diagnosis._words import family_of, number
from upc_widgets.diagnosis.kinds._of_counts import count_fits, gain
from upc_widgets.stats._components import chi2_score

_WIDER = {
    "poisson": "a negative binomial",
    "geometric": "a negative binomial",
    "binomial": "a beta-binomial",
    "zero_inflated_poisson": "a zero-inflated negative binomial",
    "hurdle_poisson": "a hurdle negative binomial",
    "exponential": "a gamma or a Weibull",
}
_NARROWER = {
    "poisson": "a narrower family, such as the Conway-Maxwell-Poisson; or a binomial, if there is a ceiling",
    "negative_binomial": "a narrower family, such as the Conway-Maxwell-Poisson",
    "binomial": "checking the numbers of trials, and whether the trials of a row are independent",
    "exponential": "a gamma or a Weibull",
}


class Dispersion(Fault):
    KIND, TIER, SHARE = "dispersion", Tier.DISPERSION, 6

    @classmethod
    def propose(cls, residuals: Residuals) -> Iterator[Self]:
        subject = residuals.subject
        if subject.is_data and not subject.is_binary and not subject.has_free_scale:
            yield cls()

    @property
    def title(self) -> str:
        return "the wrong dispersion"

    def measure(self, residuals: Residuals, robust: bool) -> Signal | None:
        subject = residuals.subject
        if "zeros" in residuals.mended:
            return None if (fits := count_fits(residuals)) is None else gain(fits.both - fits.zeros)
        scores = chi2_score(np.einsum("ti,ti->t", residuals.z, residuals.z), subject.n)
        signal = Signal.of(subject.test(scores))
        if not robust or subject.series is None or subject.series.time is None:
            return signal
        # Neighbours that are alike make the variance of a series less sure.
        squares = np.mean(residuals.z**2, axis=0)
        return signal.deflated(subject.series.inflation(np.ones(subject.n), squares - squares.mean(), 1))

    def set_aside(self, residuals: Residuals) -> Residuals:
        subject, scale = residuals.subject, residuals.subject.scale
        if scale is None or not subject.is_discrete:
            return residuals.divided(np.ones(subject.n)).noting(self.KIND)
        # The extra variance of counts grows with their mean, and their family gives the shape.
        sizes = np.log1p(scale.fitted_after(residuals.shift) if scale.trials is None else scale.trials)
        basis = beyond(np.empty((subject.n, 0)), np.column_stack([np.ones(subject.n), sizes]))
        moved = residuals.without_spread(basis)
        closed = () if count_fits(residuals) else ("zeros",)
        return moved.with_normal_shape().noting(self.KIND, *SHAPES, *closed)

    def describe(self, residuals: Residuals) -> Description:
        subject, scale = residuals.subject, residuals.subject.scale
        ratio = float(np.mean(residuals.z**2))
        if scale is not None and "zeros" not in residuals.mended and "spread" not in residuals.mended:
            free = max(subject.n - min(subject.noise * subject.n, residuals.level.basis.shape[1]), 1)
            pearson = float(np.sum((residuals.errors / scale.sd) ** 2)) / free
            ratio = pearson if (pearson > 1) == (ratio > 1) else ratio
        checks = (Uniformity(subject.name, test="dispersion"), Uniformity(subject.name))
        family, is_over = subject.family or "", ratio > 1 or "zeros" in residuals.mended
        remedy = (_WIDER if is_over else _NARROWER).get(family)
        if subject.family is None:
            remedy = "a family with a fitted scale: for counts, a negative binomial" if is_over else remedy
        reading = (
            f"The data vary {'more' if is_over else 'less'} than {family_of(subject)} allows "
            f"({'over' if is_over else 'under'}-dispersion)"
        )
        if "zeros" in residuals.mended:
            reading, remedy = (
                f"{reading}, even with the extra zeros.",
                _WIDER.get(f"zero_inflated_{family}", remedy),
            )
        else:
            reading += (
                f": their variance is {number(ratio, 2 if abs(ratio - 1) > 0.2 else 3)} times the model's."
            )
        return Description(
            reading,
            f"Try {remedy or 'fitting the scale of the noise, and check its units'}.",
            frequencies(residuals),
            checks,
            Change(family="wider") if is_over else None,
        )

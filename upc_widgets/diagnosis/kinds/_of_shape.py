"""What the faults of the noise's shape share. Each imitates the others, so likelihood tells them apart."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Self

import numpy as np
from scipy import stats

from upc_widgets._types import FloatArray
from upc_widgets.diagnosis._fault import Fault, Tier
from upc_widgets.diagnosis._residuals import SHAPES, Residuals
from upc_widgets.diagnosis._target import Signal, best_of
from upc_widgets.stats._averaged import LEAST_ROWS, chi2_log_tail
from upc_widgets.stats._noise_models import ShapeFits, fit_shapes
from upc_widgets.stats._shape_scores import geary_scores, kurtosis_scores, skewness_scores
from upc_widgets.uvalues._fit import evenly


def shape_fits(residuals: Residuals) -> ShapeFits:
    # The mean of noisy scores has a shape of its own, so a few whole draws are taken instead.
    z, is_noisy = residuals.z, residuals.subject.noise > 0.1
    return residuals.remembered(
        "shapes", lambda: fit_shapes(z[evenly(len(z), 6)] if is_noisy else z.mean(axis=0, keepdims=True))
    )


class Shape(Fault):
    TIER = Tier.SHAPE

    @classmethod
    def propose(cls, residuals: Residuals) -> Iterator[Self]:
        subject = residuals.subject
        if not subject.is_binary and subject.n >= LEAST_ROWS and residuals.moments.sd.min() > 0:
            yield cls()

    def measure(self, residuals: Residuals, robust: bool) -> Signal | None:
        """Any sign of a wrong shape counts for the kind that fits best, and for no other."""
        signs = residuals.remembered("signs", lambda: _signs(residuals))
        strongest = max(signs.values(), key=lambda signal: signal.strength)
        log_p = min(signal.log_p for signal in signs.values())
        if log_p > np.log(0.1):
            return signs[self.KIND]
        if shape_fits(residuals).best != self.KIND:
            return Signal(0.0, 0.0, 1)
        return replace(strongest, log_p=log_p)

    def own_rivals(self, residuals: Residuals) -> list[str]:
        titles = {"skew": "skewed noise", "tails": "heavy tails", "outliers": "a few outliers"}
        return [] if (rival := shape_fits(residuals).rival) is None else [titles[rival]]

    def supersedes(self, other: Fault, residuals: Residuals, is_stronger: bool) -> bool:
        # A far value drags its group's effect, and the group's other rows then look noisy.
        subject = residuals.subject
        groups = {c.name for c in subject.columns if c.is_grouping and subject.has_effects_for(c)}
        return other.kind == "spread" and is_stronger and other.on[0] in groups

    def set_aside(self, residuals: Residuals) -> Residuals:
        return residuals.with_normal_shape().noting(self.KIND, *SHAPES, "zeros", "dispersion")


def standardised(residuals: Residuals) -> FloatArray:
    return np.asarray((residuals.z - residuals.moments.mean[:, None]) / residuals.moments.sd[:, None])


def _signs(residuals: Residuals) -> dict[str, Signal]:
    subject, moments, n = residuals.subject, residuals.moments, residuals.subject.n
    skew = Signal.of(subject.test(skewness_scores(moments.third, n)))
    # Kurtosis answers to a few far values, and Geary's ratio to tails that are heavy throughout.
    kurtosis, geary = kurtosis_scores(moments.fourth, n), geary_scores(moments.absolute, n)
    tails = best_of([Signal.of(subject.test(scores)) for scores in (kurtosis, geary)], [1, 1])
    assert tails is not None
    if subject.series is not None:
        # In a Gaussian series, these are as alike as a power of the values' correlation.
        rho = min(subject.series.correlation(residuals.ranks.mean(axis=0)), 0.97)
        skew = skew.deflated((1 + rho**3) / (1 - rho**3))
        tails = tails.deflated((1 + rho**4) / (1 - rho**4))
    # The farthest row, against the spread of the others.
    squares = np.max(
        ((1 / moments.sd) @ residuals.z / moments.sd.size - np.mean(moments.mean / moments.sd)) ** 2
    )
    df = max(n - 2 - residuals.level.basis.shape[1], 3)
    t = np.sqrt(squares / max((n - 1 - squares * n / (n - 1)) / (n - 2), 1e-12) * n / (n - 1))
    chi2 = float(stats.chi2.isf(max(2 * stats.t.sf(t, df), 1e-300), 1))
    outliers = Signal(min(chi2_log_tail(chi2, 1) + np.log(n), 0.0), chi2, 1, penalty=float(np.log(n)))
    return {"skew": skew, "tails": tails, "outliers": outliers}

"""Too many zeros, or too few."""

from collections.abc import Iterator
from typing import Self

import numpy as np
from scipy import special, stats

from upc_widgets._types import FloatArray
from upc_widgets.checks._check import Check
from upc_widgets.checks._frequency import Frequency
from upc_widgets.checks._uniformity import Uniformity
from upc_widgets.diagnosis._change import Change
from upc_widgets.diagnosis._fault import Description, Fault, Tier
from upc_widgets.diagnosis._picture import frequencies
from upc_widgets.diagnosis._residuals import SHAPES, Residuals
from upc_widgets.diagnosis._subject import Subject
from upc_widgets.diagnosis._target import Signal
from upc_widgets.diagnosis._words import family_of
from upc_widgets.diagnosis.kinds._of_counts import count_fits, gain
from upc_widgets.diagnosis.kinds._of_mean import MEANS
from upc_widgets.stats._averaged import chi2_log_tail
from upc_widgets.uvalues._by_draw import FITTED

_NAMES = {"poisson": "Poisson", "negative_binomial": "negative binomial", "binomial": "binomial"}


class Zeros(Fault):
    KIND, TIER, SHARE = "zeros", Tier.SHAPE, 5

    @classmethod
    def propose(cls, residuals: Residuals) -> Iterator[Self]:
        subject, predictions = residuals.subject, residuals.subject.block.predictions
        if (
            predictions is None
            or subject.scale is None
            or subject.is_binary
            or subject.scale.observed.min() < 0
        ):
            return
        family = predictions.family
        is_had = family.startswith(("zero_inflated", "hurdle", "censored")) or predictions.categories
        if not is_had and (predictions.can_produce(0) or _has_spike(subject)):
            yield cls()

    @property
    def title(self) -> str:
        return "the wrong number of zeros"

    def _chances(self, residuals: Residuals) -> FloatArray:
        predictions, scale = residuals.subject.block.predictions, residuals.subject.scale
        assert predictions is not None
        assert scale is not None
        chances = predictions.chance_of(0)
        if not residuals.shift.any():
            return chances
        return np.asarray(special.ndtr((special.ndtri(chances) - residuals.shift) * residuals.stretch))

    def measure(self, residuals: Residuals, robust: bool) -> Signal | None:
        subject, zeros = residuals.subject, _count(residuals.subject)
        if _has_spike(subject):
            # Rounding makes ties in continuous data too, so zero must far outnumber any other value.
            chi2 = float(
                stats.chi2.isf(max(stats.binom.sf(zeros - 1, zeros + _next_count(subject), 0.5), 1e-300), 1)
            )
            return Signal(chi2_log_tail(chi2, 1), chi2, 1, mean=1.0)
        if "dispersion" in residuals.mended:
            return None if (fits := count_fits(residuals)) is None else gain(fits.both - fits.wide)
        chances = self._chances(residuals)
        expected, variance = chances.sum(axis=1), np.sum(chances * (1 - chances), axis=1)
        # The root steadies the variance of a small count, which is far from normal.
        share = np.sqrt(np.maximum(variance, 1e-300) / np.maximum(expected, 1e-300))
        scores = 2 * (np.sqrt(zeros + 0.375) - np.sqrt(expected + 0.125)) / np.maximum(share, 1e-9)
        scores = np.where(expected < 0.3 * subject.n, scores, (zeros - expected) / np.sqrt(variance + 0.25))
        if expected.mean() < 5:
            # Exact, and cautious: a Poisson varies more than any sum of such chances.
            tail = min(
                stats.poisson.sf(zeros - 1, expected).mean(), stats.poisson.cdf(zeros, expected).mean()
            )
            chi2 = float(stats.chi2.isf(np.clip(2 * tail, 1e-300, 1), 1))
            return Signal(chi2_log_tail(chi2, 1), chi2, 1, mean=float(scores.mean()))
        return Signal.of(subject.test(scores))

    def _is_excess(self, residuals: Residuals) -> bool:
        subject = residuals.subject
        if _has_spike(subject) or "dispersion" in residuals.mended:
            return True
        return bool(_count(subject) > self._chances(residuals).sum(axis=1).mean())

    def supersedes(self, other: Fault, residuals: Residuals, is_stronger: bool) -> bool:
        if other.kind not in ("dispersion", "spread", *SHAPES):
            return False
        if _has_spike(residuals.subject):
            return True
        if not self._is_excess(residuals):
            # Too few zeros narrow the counts; but narrow counts also have few zeros.
            return is_stronger or not _count(residuals.subject)
        fits = count_fits(residuals)
        if fits is not None and other.kind == "dispersion":
            return fits.zeros > fits.wide
        return is_stronger or other.kind in SHAPES or other.on == (FITTED,)

    def accounts_for(self, check: Check) -> bool:
        return isinstance(check, Frequency) and check.value == 0

    def set_aside(self, residuals: Residuals) -> Residuals:
        is_open = count_fits(residuals) is not None and self._is_excess(residuals)
        closed = (*SHAPES, "spread", *("dispersion",) * (not is_open), *MEANS * _has_spike(residuals.subject))
        return residuals.noting(self.KIND, *closed).noting("dispersion").with_normal_shape()

    def describe(self, residuals: Residuals) -> Description:
        subject, zeros = residuals.subject, _count(residuals.subject)
        picture, family = frequencies(residuals), _NAMES.get(subject.family or "")
        if _has_spike(subject):
            return Description(
                f"{zeros:,} of the {subject.n:,} values are exactly zero (zero inflation), which "
                f"{family_of(subject)} cannot give.",
                "Try a hurdle gamma or a hurdle lognormal; or, if zero is a limit of detection, censoring.",
                picture,
                (Uniformity(subject.name),),
            )
        checks = (Frequency(subject.name, 0),)
        counted = (
            f"{zeros:,} where {family_of(subject)} expects {self._chances(residuals).sum(axis=1).mean():,.0f}"
        )
        if "dispersion" in residuals.mended:
            reading = (
                f"There are more zeros (zero inflation) than the extra variation accounts for: {counted}."
            )
            family = {"poisson": "negative binomial", "binomial": "beta-binomial"}.get(subject.family or "")
        elif self._is_excess(residuals):
            reading = f"There are too many zeros (zero inflation): {counted}."
        else:
            remedy = "Try a hurdle model." if zeros else "Try a family truncated at zero, or a hurdle model."
            return Description(
                f"There are too few zeros: {counted}.", remedy, picture, checks, Change(family="fewer zeros")
            )
        remedy = f"Try a zero-inflated {family or 'family'}, or a hurdle model."
        return Description(reading, remedy, picture, checks, Change(family="more zeros"))


def _count(subject: Subject) -> int:
    assert subject.scale is not None
    return int(np.count_nonzero(subject.scale.observed == 0))


def _next_count(subject: Subject) -> int:
    assert subject.scale is not None
    y = subject.scale.observed
    return int(np.unique(y[y != 0], return_counts=True)[1].max(initial=0))


def _has_spike(subject: Subject) -> bool:
    """Whether data under a continuous family are piled up at exactly zero."""
    predictions = subject.block.predictions
    return (
        predictions is not None
        and not predictions.has_atoms
        and _count(subject) >= max(5, 3 * _next_count(subject))
    )

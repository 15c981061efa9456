"""Noise that is lopsided."""

import numpy as np

from upc_widgets.checks._extreme import Extreme
from upc_widgets.checks._uniformity import Uniformity
from upc_widgets.diagnosis._fault import Description
from upc_widgets.diagnosis._picture import quantiles
from upc_widgets.diagnosis._residuals import Residuals
from upc_widgets.diagnosis._subject import Subject
from upc_widgets.diagnosis._words import family_of, number
from upc_widgets.diagnosis.kinds._of_shape import Shape, standardised


class Skew(Shape):
    KIND, SHARE = "skew", 4

    @property
    def title(self) -> str:
        return "skewed noise"

    def set_aside(self, residuals: Residuals) -> Residuals:
        # The ranks of skewed noise can imitate a spread, and they are all that is left of it.
        return super().set_aside(residuals).noting(self.KIND, "spread")

    def describe(self, residuals: Residuals) -> Description:
        subject = residuals.subject
        low, middle, high = np.quantile(standardised(residuals), [0.025, 0.5, 0.975], axis=1).mean(axis=1)
        is_right = bool(residuals.moments.third.mean() > 0)
        ratio = max(high - middle, 1e-9) / max(middle - low, 1e-9)
        ratio, (far, near) = (ratio, ("above", "below")) if is_right else (1 / ratio, ("below", "above"))
        what = "The noise is" if subject.is_data else f"The values of {subject.name} are"
        reach = f": the scores reach {number(ratio)} times as far {far} their median as {near} it" * bool(
            ratio > 1.1
        )
        return Description(
            f"{what} more skewed to the {'right' if is_right else 'left'} than {family_of(subject)} allows"
            f"{reach}.",
            _remedy(subject, is_right),
            quantiles(residuals),
            (Uniformity(subject.name), Extreme(subject.name)),
        )


def _remedy(subject: Subject, is_right: bool) -> str:
    outcome = subject.block.outcome
    if not subject.is_data:
        return "Look for a covariate that sets some of them apart, or try a skewed distribution or a mixture."
    if subject.is_discrete:
        return "Try a mixture, or another family of counts; and look for a ceiling or for rounding."
    if subject.family not in (None, "normal", "student_t", "laplace"):
        return f"Try a family with {'more' if is_right else 'less'} skew to the right."
    if (
        is_right
        and outcome is not None
        and (outcome >= 0).all()
        and (outcome == np.round(outcome)).all()
        and outcome.min() == 0
    ):
        return "Try a family for counts, such as the negative binomial."
    if is_right and subject.is_positive:
        return "Try a gamma or a lognormal family, or the logarithm of the outcome."
    return "Try a skew-normal family, or a transformed outcome" + (
        "." if is_right else "; and look for a ceiling."
    )

"""Noise whose tails are too heavy for the family, or too light."""

import numpy as np

from upc_widgets.checks._extreme import Extreme
from upc_widgets.checks._uniformity import Uniformity
from upc_widgets.diagnosis._change import Change
from upc_widgets.diagnosis._fault import Description, Fault
from upc_widgets.diagnosis._picture import quantiles
from upc_widgets.diagnosis._residuals import Residuals
from upc_widgets.diagnosis._words import element_names, family_of, joined, number
from upc_widgets.diagnosis.kinds._of_shape import Shape, shape_fits, standardised


class Tails(Shape):
    KIND, SHARE = "tails", 4

    @property
    def title(self) -> str:
        return "the wrong tails"

    def supersedes(self, other: Fault, residuals: Residuals, is_stronger: bool) -> bool:
        if other.kind != "dispersion":
            return super().supersedes(other, residuals, is_stronger)
        # Heavy tails around a core of the right size also add to the variance.
        core = np.subtract(*np.quantile(residuals.z, [0.75, 0.25])) / 1.349
        is_wide = np.mean(residuals.z**2) > 1
        return not residuals.subject.is_discrete and bool(is_wide and core < 1.25)

    def describe(self, residuals: Residuals) -> Description:
        subject, z = residuals.subject, standardised(residuals)
        what = "The noise has" if subject.is_data else f"The values of {subject.name} have"
        checks = (Uniformity(subject.name), Extreme(subject.name))
        if np.mean(z**4) < 3:
            return Description(
                f"{what} lighter tails than {family_of(subject)} has: there may be two humps, or a floor and "
                "a ceiling.",
                "Look for a covariate that splits the rows in two; or try a mixture, or a bounded family.",
                quantiles(residuals),
                checks,
            )
        worst = joined(element_names(subject, np.argsort(-np.abs(z.mean(axis=0)))[:3].tolist()))
        is_normal = subject.family in (None, "normal", "censored_normal", "truncated_normal")
        like = f", like a t with {number(shape_fits(residuals).df, 1)} degrees of freedom" * is_normal
        remedy = "Try a mixture, or a family with heavier tails; and look at the farthest rows."
        return Description(
            f"{what} heavier tails than {family_of(subject)} allows{like}. The farthest are {worst}.",
            "Try Student's t." if is_normal else remedy,
            quantiles(residuals),
            checks,
            Change(family="heavier tails") if is_normal and subject.is_data else None,
        )

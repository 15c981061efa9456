"""A parameter that lies far out in its prior."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from scipy import special

from upc_widgets.checks._extreme import Extreme
from upc_widgets.checks._uniformity import Uniformity
from upc_widgets.diagnosis._fault import Description, Fault, Tier
from upc_widgets.diagnosis._picture import Picture, Trace, quantiles
from upc_widgets.diagnosis._residuals import SHAPES, Residuals
from upc_widgets.diagnosis._target import Signal
from upc_widgets.diagnosis._words import element_names, number
from upc_widgets.stats._averaged import chi2_log_tail
from upc_widgets.stats._components import chi2_score

_REMEDY = "Check the units of the data and of the prior; then move the prior, or widen it."


@dataclass(frozen=True, eq=False)
class Prior(Fault):
    name: str
    # One element is far out; or a block of many is shifted, or too wide, as a whole.
    form: Literal["element", "shift", "width"]

    KIND, TIER, SHARE = "prior", Tier.PRIOR, 4

    @classmethod
    def propose(cls, residuals: Residuals) -> Iterator[Self]:
        subject = residuals.subject
        # Bambi makes a default prior as wide as it can, so a scale may lie in its lowest sliver at no harm.
        if any("scaled from the data" in note for note in subject.block.notes) and subject.z.max() < 0:
            return
        # Where the prior's scale is itself fitted, a far element is an outlier among the effects.
        if not subject.is_data and not (subject.is_searched and subject.has_free_scale):
            yield cls(subject.name, "element")
            if subject.n >= 3:
                yield from (cls(subject.name, "shift"), cls(subject.name, "width"))

    @property
    def title(self) -> str:
        return f"the prior of {self.name}"

    def measure(self, residuals: Residuals, robust: bool) -> Signal:
        # A mean over draws has a variance of 1 at most, and that is what a parameter's has.
        z, n = residuals.z, residuals.subject.n
        if self.form == "element":
            chi2, penalty = float(np.max(z.mean(axis=0) ** 2)), float(np.log(n))
        elif self.form == "shift":
            chi2, penalty = n * float(z.mean()) ** 2, 0.0
        else:
            chi2, penalty = max(float(chi2_score(np.sum(z**2, axis=1), n).mean()), 0.0) ** 2, -np.log(2) / 2
        return Signal(chi2_log_tail(chi2, 1) + penalty, chi2, 1, penalty=penalty)

    def set_aside(self, residuals: Residuals) -> Residuals:
        # Under a prior that suited them, the same values would score as any others do.
        return replace(residuals, z=residuals.ranks).noting(self.KIND, self.KIND, *SHAPES)

    def spill_over(self, other: Residuals) -> Residuals:
        """A prior in conflict drags the other parameters, and the fit with them."""
        subject = other.subject
        if not subject.is_searched:
            return other.noting(self.KIND, self.KIND)
        refitted = other.without_columns(np.empty((subject.n, 0)))
        if not subject.is_data or subject.may_have_scale:
            return refitted.divided(np.ones(subject.n)).noting(self.KIND, self.KIND, "dispersion")
        return refitted.noting(self.KIND)

    def describe(self, residuals: Residuals) -> Description:
        subject, means = residuals.subject, residuals.z.mean(axis=0)
        checks = (Extreme(self.name), *[Uniformity(self.name)] * (subject.n >= 5))
        if self.form == "element":
            worst = int(np.argmax(np.abs(means)))
            (name,), share = element_names(subject, [worst]), float(special.ndtr(-abs(means[worst])))
            odds = f"only 1 part in {number(1 / share, 1)}" if share > 1e-9 else "less than a billionth"
            side = "above" if means[worst] > 0 else "below"
            reading = f"The prior of {name} conflicts with the data: {odds} of it lies {side} the draws."
            return Description(reading, _REMEDY, _picture(name, residuals.z[:, worst]), checks)
        how = (
            f"lie {number(abs(means.mean()))} standard deviations {'above' if means.mean() > 0 else 'below'} "
            "its centre"
            if self.form == "shift"
            else f"vary {number(np.sqrt(np.mean(residuals.z**2)))} times as widely as it allows"
        )
        reading = f"The prior of {self.name} conflicts with the data: its {subject.n:,} values {how}."
        return Description(reading, _REMEDY, quantiles(residuals), checks)


def _picture(name: str, z: np.ndarray) -> Picture:
    centre, width = z.mean(), max(z.std(), 0.01 * (abs(z.mean()) + 4))
    grid = np.linspace(-4, 4, 61)
    posterior = Trace("posterior", centre + width * grid, np.exp(-(grid**2) / 2))
    return Picture(
        f"{name}, as a normal score of its prior",
        "density, relative to its peak",
        "number",
        (Trace("prior", grid, np.exp(-(grid**2) / 2)), posterior),
        expected=None,
    )

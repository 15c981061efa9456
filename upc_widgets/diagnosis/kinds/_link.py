"""Errors that curve with the fitted value."""

from collections.abc import Iterator
from typing import Self

import numpy as np

from upc_widgets._types import FloatArray
from upc_widgets.checks._dependence import Dependence
from upc_widgets.diagnosis._fault import Description, Fault, Tier
from upc_widgets.diagnosis._picture import errors_against
from upc_widgets.diagnosis._residuals import Residuals
from upc_widgets.diagnosis._target import Signal, best_of
from upc_widgets.diagnosis._words import how_far, stretch, worst_stretch
from upc_widgets.diagnosis.kinds._of_fitted import fitted_column, standard_predictor
from upc_widgets.selection._by_draw import is_wandering
from upc_widgets.uvalues._by_draw import FITTED


class Link(Fault):
    # A curve or an interaction that does as well is easier to act on.
    KIND, TIER, SHARE, PREFERENCE = "link", Tier.MEAN, 5, 0.96

    @classmethod
    def propose(cls, residuals: Residuals) -> Iterator[Self]:
        subject = residuals.subject
        if (
            standard_predictor(subject) is not None
            and subject.category is None
            and not is_wandering(subject.block)
        ):
            yield cls()

    @property
    def title(self) -> str:
        return "another link"

    def _predictor(self, residuals: Residuals) -> FloatArray:
        predictor = standard_predictor(residuals.subject)
        assert predictor is not None
        return predictor

    def _without_groups(self, residuals: Residuals) -> FloatArray | None:
        """In a mixed model, the part of the averaged predictor that the plain terms give."""
        subject = residuals.subject
        groups = [c for c in subject.columns if c.is_grouping and subject.has_effects_for(c)]
        plain = [c for c in subject.columns if (c.is_number or c.has_few_levels) and residuals.has(c)]
        effects = [c.effect for c in plain if not any(c is g or c.is_within(g) for g in groups)]
        if not groups or len(effects) < 2:
            return None
        design = np.column_stack([np.ones(subject.n), *effects])
        return np.asarray(design @ np.linalg.lstsq(design, self._predictor(residuals).mean(axis=0))[0])[
            :, None
        ]

    def _forms(self, residuals: Residuals, robust: bool) -> list[Signal | None]:
        predictor, level, scale = self._predictor(residuals), residuals.level, residuals.subject.scale

        def bend(line: FloatArray | None) -> Signal | None:
            return None if line is None else level.along(level.new(line**2, line), robust=robust)

        if scale is not None and scale.span is not None:
            # The averaged predictor lies in the basis, so it says nothing of what is left.
            whole = bend(predictor.mean(axis=0)[:, None])
        else:
            weights = level.weights**2 / np.sum(level.weights**2)
            centred = predictor - (predictor @ weights)[:, None]
            skew = (centred**3 @ weights) / (centred**2 @ weights)
            whole = level.along_each(centred**2 - skew[:, None] * centred, robust=robust)
        return [whole, bend(self._without_groups(residuals))]

    def measure(self, residuals: Residuals, robust: bool) -> Signal | None:
        return best_of(self._forms(residuals, robust), [2, 1])

    def _line(self, residuals: Residuals) -> FloatArray:
        """The predictor along which the errors curve most."""
        whole, part = (0.0 if signal is None else signal.chi2 for signal in self._forms(residuals, False))
        line = self._without_groups(residuals) if part > whole else None
        return self._predictor(residuals).mean(axis=0) if line is None else line[:, 0]

    def set_aside(self, residuals: Residuals) -> Residuals:
        line = self._line(residuals)
        return residuals.without_columns(np.column_stack([line, line**2, line**3])).noting(self.KIND)

    def describe(self, residuals: Residuals) -> Description:
        subject, column, level = residuals.subject, fitted_column(residuals.subject), residuals.level
        assert subject.scale is not None
        mean = self._line(residuals)
        basis = level.with_also(mean[:, None])
        bend = mean**2 * level.weights
        is_convex = (bend - basis @ (basis.T @ bend)) @ level.mean > 0
        rows = worst_stretch(residuals, column)
        return Description(
            f"The errors curve with the fitted value, so the effects do not add up on the "
            f"{subject.scale.link.name} scale: where the prediction is "
            f"{stretch(column, rows).removeprefix('at ')}, the model is {how_far(residuals, rows)}.",
            self._remedy(residuals, bool(is_convex)),
            errors_against(residuals, column),
            (Dependence(subject.name, FITTED),),
        )

    def _remedy(self, residuals: Residuals, is_convex: bool) -> str:
        subject = residuals.subject
        assert subject.scale is not None
        link = subject.scale.link.name
        if link in ("logit", "probit", "cloglog"):
            if is_convex and link != "cloglog":
                return "Try another link, such as cloglog; or a floor on the chance, as when people guess."
            return "Try another link; or a ceiling on the chance, as when people lapse."
        if link == "identity" and is_convex and subject.is_positive:
            return "Try a log link, or the logarithm of the outcome."
        if link == "log" and not is_convex:
            return "Try another link, such as the square root or the identity; and check any offset."
        return "Try another link, or a transformed outcome."

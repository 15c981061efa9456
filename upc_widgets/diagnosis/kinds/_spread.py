"""Noise whose size changes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from upc_widgets._types import BoolArray, FloatArray
from upc_widgets.checks._dependence import Dependence
from upc_widgets.diagnosis._change import SPREAD_PARAMETERS, Change, as_name, as_numeric, as_term
from upc_widgets.diagnosis._column import Column
from upc_widgets.diagnosis._fault import Description, Fault, Tier
from upc_widgets.diagnosis._picture import against
from upc_widgets.diagnosis._residuals import SHAPES, Residuals
from upc_widgets.diagnosis._subject import Subject
from upc_widgets.diagnosis._target import Signal, Target, best_of
from upc_widgets.diagnosis._words import number, stretch
from upc_widgets.diagnosis.kinds._of_counts import count_fits
from upc_widgets.diagnosis.kinds._of_fitted import fitted_column, standard_predictor
from upc_widgets.diagnosis.kinds._of_mean import dependence
from upc_widgets.uvalues._by_draw import FITTED


@dataclass(frozen=True, eq=False)
class Spread(Fault):
    # None for the fitted value.
    column: Column | None
    weight: float = 1.0

    KIND, TIER, SHARE = "spread", Tier.SPREAD, 12

    @classmethod
    def propose(cls, residuals: Residuals) -> Iterator[Self]:
        subject = residuals.subject
        if subject.is_binary:
            return
        # For counts, this is what a wider family has already mended.
        is_mended = subject.is_discrete and "dispersion" in residuals.mended
        # If one covariate alone moves the mean, the spread is best told along that.
        is_one = any(c.is_number and abs(_with_mean(subject, c)) > 0.98 for c in subject.columns)
        if standard_predictor(subject) is not None and not is_mended and not is_one:
            yield cls(None, 2.0)
        for column in subject.columns:
            # Only in normal data does moving the mean leave the spread as a refit would.
            if column.name in residuals.moved_along and subject.family != "normal":
                continue
            if _is_grouping(column) and residuals.has(column) and residuals.mended & set(SHAPES):
                continue
            if (
                column.is_number
                or column.has_few_levels
                or (column.is_grouping and column.n_levels <= subject.n / 4)
            ):
                yield cls(column, 1.0 if residuals.has(column) and not _is_grouping(column) else 0.5)

    @property
    def on(self) -> tuple[str, ...]:
        return (FITTED if self.column is None else self.column.name,)

    @property
    def title(self) -> str:
        return f"noise that changes with {'the fitted value' if self.column is None else self.column.name}"

    def measure(self, residuals: Residuals, robust: bool) -> Signal | None:
        signal = self._along(residuals.size, residuals, robust)
        if signal is None or not robust or residuals.subject.is_discrete or not residuals.is_skewed:
            return signal
        # Where skewed noise ends abruptly, a small error in the mean moves many ranks. So the plain sizes
        # must show it too.
        plain = self._along(residuals.plain_size, residuals, False)
        return signal if plain is None else replace(signal, log_p=max(signal.log_p, plain.log_p))

    def _along(self, size: Target, residuals: Residuals, robust: bool) -> Signal | None:
        column = self.column
        if column is None:
            predictor = standard_predictor(residuals.subject)
            assert predictor is not None
            signal = size.along_each(np.clip(predictor, -2.5, 2.5), robust=robust)
        elif _is_grouping(column):
            signal = size.between(column.indicators, column.gaps, robust=robust)
        elif column.is_number:
            forms = [size.new(form, column.gaps) for form in self._forms(column)]
            signal = best_of([size.along(form, robust=robust) for form in forms], [5, 1])
        else:
            signal = size.along(size.new(column.effect, column.gaps), robust=robust)
        # In continuous data, only a parameter for this very spread hides so much.
        is_had = signal is not None and signal.visible < 0.25 and residuals.subject.noise < 0.15
        return None if is_had else signal

    def _forms(self, column: Column) -> list[FloatArray]:
        """A trend, and a trend with a bend."""
        return [column.ranked, np.column_stack([column.ranked, np.abs(column.ranked)])]

    def _is_bent(self, residuals: Residuals, column: Column) -> bool:
        trend, bent = (
            residuals.size.along(residuals.size.new(form, column.gaps)) for form in self._forms(column)
        )
        return trend is not None and bent is not None and bent.chi2 - trend.chi2 > max(7, 0.3 * trend.chi2)

    def supersedes(self, other: Fault, residuals: Residuals, is_stronger: bool) -> bool:
        if other.tier == Tier.MEAN:
            # A few noisy rows can pass for a curve. Once they are weighted as they should be, is it there?
            before = other.measure(residuals, False)
            if residuals.subject.is_discrete or before is None or before.strength > 60:
                return False
            left = other.measure(self.set_aside(residuals), False)
            return left is not None and left.strength < 8
        if other.kind != "dispersion" or not is_stronger:
            return False
        # A wider family of counts has more noise where the mean is larger.
        return not (residuals.subject.is_discrete and self.column is None)

    def set_aside(self, residuals: Residuals) -> Residuals:
        subject, column = residuals.subject, self.column or fitted_column(residuals.subject)
        if _is_grouping(column):
            levels, squares = column.indicators, np.mean(residuals.z**2, axis=0)
            variances = (squares @ levels + 2 * squares.mean()) / (levels.sum(axis=0) + 2)
            moved = residuals.divided(np.sqrt(np.where(column.present, levels @ variances, squares.mean())))
        else:
            forms = [column.line, self._forms(column)[1]] if column.is_number else [column.effect]
            moved = residuals.without_spread(residuals.size.with_also(*forms, column.gaps))
        if subject.is_discrete:
            closed = () if count_fits(residuals) else ("zeros",)
            return moved.noting(self.KIND, "dispersion", *SHAPES, *closed).noting("dispersion")
        return moved.noting(self.KIND)

    def describe(self, residuals: Residuals) -> Description:
        subject, column = residuals.subject, self.column or fitted_column(residuals.subject)
        squares = np.mean(residuals.z**2, axis=0)
        is_bent = column.is_number and self._is_bent(residuals, column)
        is_number = column.is_number and not _is_grouping(column)
        bins = column.bins(5 if is_bent else 4) if is_number else column.codes
        counts = np.bincount(bins[bins >= 0])
        # A small level borrows from the rest, so that chance does not pick it.
        variances = (np.bincount(bins[bins >= 0], squares[bins >= 0]) + 2 * squares.mean()) / (counts + 2)
        tried = np.arange(counts.size) if is_bent or not is_number else np.array([0, counts.size - 1])
        wide, narrow = (bins == tried[pick(variances[tried])] for pick in (np.argmax, np.argmin))
        ratio = np.sqrt(squares[wide].mean() / max(squares[narrow].mean(), 1e-300))

        def place(rows: BoolArray) -> str:
            return (
                stretch(column, rows).removeprefix("at ")
                if is_number
                else column.label(int(column.codes[rows][0]))
            )

        name = "the fitted value" if self.column is None else column.name
        is_rising = is_number and not is_bent and column.raw[wide].mean() > column.raw[narrow].mean()
        remedy, term, change = self._remedy(subject, is_rising, is_bent)
        check = (
            Dependence(subject.name, FITTED, aspect="spread")
            if self.column is None
            else dependence(subject, column, as_groups=_is_grouping(column), aspect="spread")
        )
        typical = np.mean(np.abs(residuals.z), axis=0) / np.sqrt(2 / np.pi)
        return Description(
            f"The {'noise changes' if subject.is_data else f'spread of {subject.name} changes'} with {name} "
            f"(heteroscedasticity): measured against the model's, it is {number(ratio)} times as large where "
            f"{name} is {place(wide)} as where it is {place(narrow)}.",
            remedy,
            against(
                column,
                typical,
                "size of the error ÷ the model's",
                dots=True,
                expected=1.0,
                levels=not is_number,
            ),
            (check,),
            change,
            term,
        )

    def _remedy(
        self, subject: Subject, is_rising: bool, is_bent: bool
    ) -> tuple[str, str | None, Change | None]:
        column, family = self.column, (subject.family or "normal").removeprefix("censored_")
        if not subject.is_data:
            return f"Try a scale for {subject.name} that depends on {self.on[0]}.", None, None
        if column is None:
            if subject.is_discrete and family in ("poisson", "binomial"):
                wider = "a negative binomial" if family == "poisson" else "a beta-binomial"
                return f"Try {wider}.", None, Change(family="wider")
            if is_rising and _may_be_logged(subject):
                return "Try the logarithm of the outcome, or a gamma or lognormal family.", None, None
            return (
                "Try letting the spread depend on the mean, or on the covariates that drive it.",
                None,
                None,
            )
        if _is_grouping(column):
            term = f"(1|{as_name(column.name)})"
        else:
            term = f"bs({as_numeric(column)}, df=4)" if is_bent and column.n_levels > 6 else as_term(column)
        change, formula = (
            Change.of([column], spread=term),
            f"{SPREAD_PARAMETERS.get(family, 'sigma')} ~ {term}",
        )
        wider = {"poisson": "a negative binomial, and ", "binomial": "a beta-binomial, and "}.get(family, "")
        follows_mean = (
            column.is_number and not is_bent and _with_mean(subject, column) * (2 * is_rising - 1) > 0.7
        )
        logged = "the logarithm of the outcome, or " * bool(follows_mean and _may_be_logged(subject))
        remedy = f"Try {logged}{wider}letting the spread depend on {column.name}"
        return (f"{remedy}.", None, None) if change is None else (f"{remedy}: {formula}.", formula, change)


def _is_grouping(column: Column) -> bool:
    return column.is_grouping and not column.is_number


def _may_be_logged(subject: Subject) -> bool:
    return subject.is_positive and subject.family in ("normal", "student_t")


def _with_mean(subject: Subject, column: Column) -> float:
    """The correlation of a number with the averaged linear predictor."""
    if subject.scale is None:
        return 0.0
    mean, line = subject.scale.mean_predictor - subject.scale.mean_predictor.mean(), column.line[:, 0]
    return float(line @ mean) / max(float(np.linalg.norm(line) * np.linalg.norm(mean)), 1e-300)

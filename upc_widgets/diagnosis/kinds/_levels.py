"""A few levels that are off, among many that are not."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from upc_widgets._types import FloatArray, IntArray
from upc_widgets.checks._contrast import Contrast
from upc_widgets.diagnosis._fault import Description, Fault
from upc_widgets.diagnosis._picture import errors_against
from upc_widgets.diagnosis._residuals import Residuals
from upc_widgets.diagnosis._target import Signal
from upc_widgets.diagnosis._words import how_far, joined, the_model
from upc_widgets.diagnosis.kinds._of_mean import AlongColumn, open_groupings
from upc_widgets.stats._averaged import chi2_log_tail

_LEAST_ROWS = 3


@dataclass(frozen=True, eq=False)
class Levels(AlongColumn):
    KIND, SHARE = "levels", 3

    @classmethod
    def propose(cls, residuals: Residuals) -> Iterator[Self]:
        yield from map(cls, open_groupings(residuals))

    @property
    def title(self) -> str:
        return f"a few levels of {self.column.name} that are off"

    def _scores(self, residuals: Residuals) -> tuple[IntArray, FloatArray]:
        """The levels that can be judged, and each one's mean score in standard errors."""
        level, levels = residuals.level, self.column.indicators
        scores, overlap = level.by_level(level.unit(levels), self.column.gaps)
        left = 1 - np.sum(overlap**2, axis=1)
        used = np.flatnonzero((left > 0.3) & (levels.sum(axis=0) >= _LEAST_ROWS))
        variance = np.maximum(left - scores.var(axis=0), 0.3 * left)[used]
        return used, scores.mean(axis=0)[used] / np.sqrt(variance)

    def _worst(self, residuals: Residuals) -> IntArray | None:
        """The levels that stand out; or None if the rest differ too, so that it is no matter of a few."""
        used, scores = self._scores(residuals)
        if used.size < 6:
            return None
        order = np.argsort(-np.abs(scores))
        count = max(1, int(np.sum(np.abs(scores) > -special.ndtri(0.025 / used.size))))
        if count > max(2, used.size // 7):
            return np.empty(0, int)
        rest = scores[order[count:]]
        # A few levels that are far off drag the model away from the others, all to one side.
        is_rest_quiet = chi2_log_tail(float(np.sum((rest - rest.mean()) ** 2)), rest.size - 1) > np.log(0.03)
        is_rest_quiet |= (
            np.sum((rest - rest.mean()) ** 2) - rest.size < 0.3 * np.sum(scores[order[:count]] ** 2) / count
        )
        return used[order[:count]] if is_rest_quiet else np.empty(0, int)

    def measure(self, residuals: Residuals, robust: bool) -> Signal | None:
        if (worst := self._worst(residuals)) is None:
            return None
        level = residuals.level
        signal = (
            level.along(level.new(self._columns(worst), self.column.gaps), robust=robust)
            if worst.size
            else None
        )
        if signal is None:
            return Signal(0.0, 0.0, 1)
        penalty = float(np.log(special.binom(self.column.n_levels, worst.size))) + (worst.size - 1) * np.log(
            2
        )
        return replace(signal, log_p=signal.log_p + penalty, penalty=penalty)

    def _columns(self, worst: IntArray | None) -> FloatArray:
        assert worst is not None
        return np.asarray(self.column.codes[:, None] == worst, np.float64)

    def supersedes(self, other: Fault, residuals: Residuals, is_stronger: bool) -> bool:
        return other.kind == "group" and other.on == self.on and is_stronger

    def set_aside(self, residuals: Residuals) -> Residuals:
        return residuals.without_columns(self._columns(self._worst(residuals))).noting(self.KIND)

    def describe(self, residuals: Residuals) -> Description:
        subject, column, worst = residuals.subject, self.column, self._worst(residuals)
        assert worst is not None
        gaps = [
            f"{how_far(residuals, column.codes == level)} for {column.label(level)}" for level in worst[:6]
        ]
        count = "One level" if worst.size == 1 else f"{worst.size} levels"
        return Description(
            f"{count} of {column.name} {'is' if worst.size == 1 else 'are'} off, and the other "
            f"{column.n_levels - worst.size:,} show nothing: {the_model(subject)} is {joined(gaps)}.",
            f"Look at the data of {'that level' if worst.size == 1 else 'those levels'} for an error, or for "
            "something that sets them apart.",
            errors_against(residuals, column, levels=True),
            tuple(
                Contrast(subject.name, {column.name: [column.value(level) for level in chosen]})
                for chosen in (worst, worst[:1])
            ),
        )

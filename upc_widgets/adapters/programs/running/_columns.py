"""The points at which a program is run: the draws, and then some that only serve to learn about it."""

from dataclasses import dataclass

import numpy as np

from upc_widgets._types import FloatArray, IntArray
from upc_widgets.uvalues._fit import evenly

_COMPARED = 8
_FINEST = 1e-9


@dataclass(frozen=True)
class Columns:
    """After the draws come a few of them moved by a rounding error, and then probes far from any draw.

    The moved draws show how far rounding can shift a log density. The probes show whether a limit can bind.
    """

    # Which of the fit's draws are used.
    chosen: IntArray
    digits: int | None
    n_probes: int

    @property
    def n_draws(self) -> int:
        return len(self.chosen)

    @property
    def compared(self) -> IntArray:
        return evenly(self.n_draws, _COMPARED)

    @property
    def moved(self) -> IntArray:
        return self.n_draws + np.arange(min(self.n_draws, _COMPARED))

    @property
    def count(self) -> int:
        return self.n_draws + min(self.n_draws, _COMPARED) + self.n_probes

    @property
    def probes(self) -> slice:
        return slice(self.count - self.n_probes, self.count)

    @property
    def few(self) -> IntArray:
        """Enough columns to tell whether something is the same everywhere."""
        return np.concatenate([self.compared, np.arange(self.n_draws, self.count)])

    @property
    def rounding(self) -> float:
        """The largest relative error of a saved number."""
        return max(5 * 10.0 ** -(self.digits or 17), _FINEST)

    @property
    def slack(self) -> float:
        """How far rounding may carry a computed value. Round numbers must not hide a real difference."""
        return min(100 * self.rounding, 0.01)

    def of(self, saved: FloatArray) -> FloatArray:
        """A variable of the fit, with columns last. The probes start as copies of draws."""
        draws = np.moveaxis(saved if len(saved) == self.n_draws else saved[self.chosen], 0, -1)
        some = draws[..., self.compared]
        with np.errstate(all="ignore"):
            # A function of the value, so that a symmetric matrix stays so. Counts and labels are exact.
            moved = some * (1 + self.rounding * np.sin(1e5 * np.log(np.abs(some))))
            is_exact = (some % 1 == 0).all(axis=-1, keepdims=True) | ~np.isfinite(moved)
        probes = draws[..., np.arange(self.n_probes) % self.n_draws]
        out = np.empty((*draws.shape[:-1], self.count))
        return np.concatenate([draws, np.where(is_exact, some, moved), probes], axis=-1, out=out)

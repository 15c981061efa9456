"""Reading the tables that scripts/null_tables makes, and interpolating them over the sample size."""

import bisect
import functools
from importlib import resources

import numpy as np

from upc_widgets._types import FloatArray
from upc_widgets.stats._nulls._curve import Curve
from upc_widgets.stats._nulls._range import from_log


@functools.cache
def read_table(name: str) -> dict[str, FloatArray]:
    source = resources.files(__package__) / "tables" / f"{name}.npz"
    with source.open("rb") as file, np.load(file) as arrays:
        return {key: arrays[key].astype(np.float64) for key in arrays.files}


class TailTable:
    """Tails, by sample size n, of a bounded statistic for which n times the statistic has a limit."""

    def __init__(self, name: str) -> None:
        table = read_table(name)
        cuts = table["ends"][:-1].astype(int)
        self._sizes = [int(n) for n in table["n"]]
        *self._curves, limit = map(Curve, np.split(table["statistic"], cuts), np.split(table["log_p"], cuts))
        largest = self._curves[-1]
        self._limit = limit
        self._largest_quantiles = self._sizes[-1] * np.interp(-limit.log_p, -largest.log_p, largest.statistic)

    def p(self, statistic: FloatArray, n: int) -> FloatArray:
        if n > self._sizes[-1]:
            # Quantiles approach those of the limit in proportion to 1 / n.
            share = self._sizes[-1] / n
            quantiles = share * self._largest_quantiles + (1 - share) * self._limit.statistic
            return Curve(quantiles / n, self._limit.log_p).at(statistic)
        above = bisect.bisect_left(self._sizes, n)
        if self._sizes[above] == n or above == 0:
            return self._curves[above].at(statistic)
        # At a fixed value of the statistic, log p is nearly linear in n, from the body to the far tail.
        share = (n - self._sizes[above - 1]) / (self._sizes[above] - self._sizes[above - 1])
        lower, upper = self._curves[above - 1].log_at(statistic), self._curves[above].log_at(statistic)
        return from_log((1 - share) * lower + share * upper)


@functools.cache
def tail_table(name: str) -> TailTable:
    return TailTable(name)

"""Reading the tables that scripts/null_tables makes, and interpolating them over the sample size."""

import bisect
import functools
from importlib import resources

import numpy as np

from upc_widgets._types import FloatArray
from upc_widgets.stats._nulls._curve import Curve

_END_OF_BODY = np.log(0.4)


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
        return self._between(above, n).at(statistic)

    def _between(self, above: int, n: int) -> Curve:
        n_lower, n_upper = self._sizes[above - 1 : above + 1]
        lower, upper = self._curves[above - 1 : above + 1]
        # In the body, a quantile of n times the statistic is nearly linear in 1 / n.
        share = (1 / n - 1 / n_lower) / (1 / n_upper - 1 / n_lower)
        body_log_p = upper.log_p[upper.log_p > _END_OF_BODY]
        of_lower = n_lower * np.interp(-body_log_p, -lower.log_p, lower.statistic)
        body = ((1 - share) * of_lower + share * n_upper * upper.statistic[: body_log_p.size]) / n
        # In the tail, log p at a fixed statistic is nearly linear in n. Used in the body, that rule gives
        # too few p-values near 1, which lowers their Cauchy combination.
        share = (n - n_lower) / (n_upper - n_lower)
        tail = np.union1d(lower.statistic, upper.statistic)
        tail = tail[tail > body[-1]]
        tail_log_p = (1 - share) * lower.log_at(tail) + share * upper.log_at(tail)
        return Curve(np.append(body, tail), np.minimum.accumulate(np.append(body_log_p, tail_log_p)))


@functools.cache
def tail_table(name: str) -> TailTable:
    return TailTable(name)

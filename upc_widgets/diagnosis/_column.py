"""A covariate as the search sees it: as a number, as a factor, or as either."""

from functools import cached_property

import numpy as np
from scipy import sparse, special, stats

from upc_widgets._types import BoolArray, FloatArray, IntArray
from upc_widgets.uvalues._covariate import Covariate

# With this many levels a factor is a grouping, whose effects are better drawn from a distribution.
MANY_LEVELS = 8


def rows_times(levels: sparse.csr_array, factors: FloatArray) -> sparse.csr_array:
    values = levels.data * np.repeat(factors, np.diff(levels.indptr))
    return sparse.csr_array((values, levels.indices, levels.indptr), levels.shape)


class Column:
    """`is_code` says that the model or the user takes its numbers for labels."""

    def __init__(self, covariate: Covariate, *, is_code: bool = False) -> None:
        self.covariate, self.name = covariate, covariate.name
        self.raw: FloatArray = covariate.numbers.astype(np.float64)
        self.present: BoolArray = np.isfinite(self.raw)
        used, codes = np.unique(covariate.codes[self.present], return_inverse=True)
        self._used, self.n_levels = used, int(used.size)
        # From 0, with -1 for a missing value.
        self.codes: IntArray = np.full(self.raw.size, -1)
        self.codes[self.present] = codes
        is_category = covariate.kind == "category" or is_code
        values = self.raw[self.present]
        may_be_code = bool((values == np.round(values)).all()) and self.n_levels <= values.size / 2.5
        self.is_number = not is_category and self.n_levels > 2
        self.is_factor = is_category or self.n_levels == 2 or may_be_code

    @property
    def is_date(self) -> bool:
        return self.covariate.kind == "date"

    @property
    def has_few_levels(self) -> bool:
        return self.is_factor and self.n_levels < MANY_LEVELS

    @property
    def is_grouping(self) -> bool:
        return self.is_factor and MANY_LEVELS <= self.n_levels <= int(self.present.sum()) / 1.5

    def is_within(self, group: "Column") -> bool:
        """Whether it is constant within each level of a finer grouping."""
        if (
            self.n_levels > group.n_levels
            or (self.n_levels == group.n_levels and not self.is_number)
            or self is group
        ):
            return False
        return bool(np.unique(group.codes * (self.n_levels + 1) + self.codes).size <= group.n_levels + 1)

    def label(self, level: int) -> str:
        return self.covariate.label(int(self._used[level]))

    def value(self, level: int) -> object:
        """A level, as it is written in a selection."""
        return self.covariate.level(int(self._used[level]))

    def filled(self, values: FloatArray) -> FloatArray:
        """Columns for the rows that are present, standardised, with 0 in the other rows."""
        # Sums down a few long columns are far quicker if each column is contiguous.
        values = np.asfortranarray(values.reshape(len(values), -1))
        values = values / np.maximum(np.abs(values).max(axis=0), 1e-300)
        values = (values - values.mean(axis=0)) / np.maximum(values.std(axis=0), 1e-14)
        if len(values) == self.raw.size:
            return np.asarray(values)
        out = np.zeros((self.raw.size, values.shape[1]), order="F")
        out[self.present] = values
        return out

    @cached_property
    def line(self) -> FloatArray:
        values = self.raw[self.present]
        return self.filled(values / 2 - np.median(values) / 2)

    @cached_property
    def ranked(self) -> FloatArray:
        """The normal scores of its ranks, which no far value can dominate."""
        values = self.raw[self.present]
        return self.filled(special.ndtri((stats.rankdata(values) - 0.5) / values.size))

    @cached_property
    def indicators(self) -> sparse.csr_array:
        rows = np.flatnonzero(self.present)
        shape = (self.raw.size, self.n_levels)
        return sparse.csr_array((np.ones(rows.size), (rows, self.codes[rows])), shape=shape)

    @property
    def effect(self) -> FloatArray:
        """The columns of its plain term."""
        return self.line if self.is_number else self.indicators.toarray()

    @property
    def gaps(self) -> FloatArray:
        """A column that marks the missing values, if there are any, so that they count for nothing."""
        return np.empty((self.raw.size, 0)) if self.present.all() else (~self.present)[:, None].astype(float)

    def bins(self, count: int) -> IntArray:
        """Its levels; or, for a number with more values than `count`, bins of about equal size."""
        if not self.is_number or self.n_levels <= count:
            return self.codes
        places = (stats.rankdata(self.raw[self.present]) - 0.5) / np.count_nonzero(self.present)
        out = self.codes.copy()
        out[self.present] = np.unique((places * count).astype(int), return_inverse=True)[1]
        return out

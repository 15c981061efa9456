"""One block, made ready for the search."""

import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from upc_widgets._types import FloatArray
from upc_widgets.diagnosis._column import Column, rows_times
from upc_widgets.diagnosis._neighbours import Places, Series
from upc_widgets.diagnosis._scale import Scale
from upc_widgets.stats._averaged import LEAST_ROWS, AveragedTest, Components, averaged_test, effective_draws
from upc_widgets.stats._components import chi2_score
from upc_widgets.stats._threads import in_parts
from upc_widgets.uvalues._block import BlockData

# Their variance follows from their mean.
_WITHOUT_SCALE = ("poisson", "binomial", "bernoulli", "geometric", "exponential", "categorical")
FEWEST_ROWS = 8


@dataclass(frozen=True, eq=False)
class Subject:
    block: BlockData
    z: FloatArray
    columns: list[Column]
    series: Series | None = None
    places: Places | None = None
    scale: Scale | None = None
    family: str | None = None
    # For an unordered outcome, each category is a subject of its own: is a row in it, or not?
    category: str | None = None
    # The covariates by which the model has a block of effects.
    grouped_by: frozenset[str] = frozenset()
    # For a block of effects: the covariate that names its elements, and the one that they are slopes of.
    key: Column | None = None
    slope_of: str | None = None
    # How a formula writes that.
    slope_term: str | None = None
    _memo: dict[str, bool] = field(default_factory=dict, init=False, repr=False)

    @property
    def name(self) -> str:
        return self.block.name

    @property
    def n(self) -> int:
        return int(self.z.shape[1])

    @property
    def is_data(self) -> bool:
        return self.block.role == "observed"

    @property
    def is_discrete(self) -> bool:
        return self.block.predictions is not None and self.block.predictions.is_discrete

    @cached_property
    def is_binary(self) -> bool:
        if self.scale is not None and self.scale.trials is not None and self.is_discrete:
            return bool((self.scale.trials == 1).all())
        outcome = self.block.outcome
        return outcome is not None and self.n > 10 and np.unique(outcome).size <= 2 and self.noise > 0.1

    @property
    def is_censored(self) -> bool:
        return (self.family or "").startswith("censored")

    @property
    def is_positive(self) -> bool:
        return self.block.outcome is not None and bool((self.block.outcome > 0).all())

    @cached_property
    def is_searched(self) -> bool:
        """Coefficients under a wide prior all score near 0, and their pattern means nothing."""
        return self.n >= FEWEST_ROWS and (self.is_data or float(np.mean(self.z**2)) > 0.4)

    @cached_property
    def noise(self) -> float:
        """How much a typical score varies between draws."""
        mean = self.z.mean(axis=0)
        sums = in_parts(lambda part: np.square(self.z[part] - mean).sum(), *self.z.shape, small=True)
        return float(sum(sums)) / self.z.size

    @property
    def may_have_scale(self) -> bool:
        plain = re.sub("^(zero_inflated|hurdle|truncated|censored)_", "", self.family or "")
        return plain not in _WITHOUT_SCALE and not self.is_binary

    @cached_property
    def has_free_scale(self) -> bool:
        """Whether the model has a parameter for how much this block varies."""
        if not self.may_have_scale:
            return False
        scores = chi2_score(np.einsum("ti,ti->t", self.z, self.z), self.n)
        if len(scores) < 10:
            return bool(abs(scores.mean()) < 2)
        return bool(scores.var() > 0.55 and abs(scores.mean()) < 3)

    @cached_property
    def effective(self) -> float:
        """The effective number of draws, for a statistic that varies between them as much as any."""
        slow = self.z @ np.column_stack([np.ones(self.n), *(c.line for c in self.columns[:10])])
        return effective_draws(np.column_stack([slow, np.einsum("ti,ti->t", self.z, self.z)]))

    def test(self, values: FloatArray, *, one_sided: bool = False) -> AveragedTest:
        """The averaged test of statistics with a row per draw."""
        values = values.reshape(len(values), -1)
        # With few rows the mean is tested against a variance of 1, which is safe.
        values = values if self.n >= LEAST_ROWS else values.mean(axis=0, keepdims=True)
        return averaged_test(Components(values, one_sided), self.effective)

    @cached_property
    def _weights(self) -> FloatArray:
        return np.ones(self.n) if self.scale is None else self.scale.mean_weights

    def leverage(self, columns: FloatArray | sparse.csr_array) -> float:
        """How freely the model moves along these columns: 1 if it has a parameter for each, 0 if none."""
        # What varies between draws; and how much of that is mere noise.
        fit, noise = (self.z, min(self.noise, 0.8)) if self.scale is None else (self.scale.predictor, 0.0)
        squares = self._weights**2
        sizes = squares @ columns**2
        if isinstance(columns, np.ndarray):
            variances = np.var(fit @ (columns * squares[:, None]), axis=0)
        else:
            variances = np.var(fit @ rows_times(columns, squares), axis=0)
        return (float(np.mean(variances[sizes > 0] / sizes[sizes > 0])) - noise) / (1 - noise)

    @cached_property
    def known(self) -> FloatArray:
        """Columns for the terms that the model has."""
        if self.scale is not None and self.scale.span is not None:
            return self.scale.span
        weights = self._weights**2
        plain = [c.effect for c in self.columns if c.is_number or c.has_few_levels]
        centred = [own - weights @ own / weights.sum() for own in plain]
        had = [own for own in [np.ones((self.n, 1)), *centred] if self.leverage(own) > 0.7]
        return np.column_stack([np.empty((self.n, 0)), *had])

    def has_effects_for(self, column: Column) -> bool:
        """Whether the model has an effect for each level of a grouping."""
        if column.name not in self._memo:
            self._memo[column.name] = column.name in self.grouped_by or (
                self.is_data and self.leverage(column.indicators) > 0.6
            )
        return self._memo[column.name]

"""A block's scores, with the faults found so far set aside."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from upc_widgets._types import FloatArray
from upc_widgets.diagnosis._column import Column
from upc_widgets.diagnosis._subject import Subject
from upc_widgets.diagnosis._target import Target, beyond
from upc_widgets.stats._components import normal_scores
from upc_widgets.stats._random import make_key
from upc_widgets.stats._shape_scores import Moments, moments_of
from upc_widgets.stats._sorting import deal, order_type, sort_into
from upc_widgets.stats._threads import in_parts

T = TypeVar("T")

# The kinds that look at the shape of the noise, of which a block gets one finding at most.
SHAPES = ("skew", "tails", "outliers")
# More levels than this are set aside one by one, and not jointly with the other columns.
_MOST_DENSE = 300


def rank_scores(z: FloatArray) -> FloatArray:
    """Each draw's scores, replaced by the normal scores of their ranks."""
    out, table = np.empty(z.shape), normal_scores(z.shape[1])

    def fill(part: slice) -> None:
        order = np.empty(z[part].shape, order_type(z.shape[1]))
        tied = sort_into(z[part], order)
        # Equal values would be left in the order of their rows, which looks like a trend.
        order[tied] = np.argsort(z[part][tied], axis=1)
        deal(table, order, out[part])

    in_parts(fill, *z.shape, small=True)
    return out


@dataclass(frozen=True, eq=False)
class Residuals:
    subject: Subject
    z: FloatArray
    # What a unit of the linear predictor is worth in each row, in standard deviations; by draw, or once.
    weights: FloatArray
    # The terms that the model has, and those set aside.
    known: FloatArray
    # Observed less predicted, in the data's units if there are predictions, and else the mean score.
    errors: FloatArray
    # How far the predictions have been moved, in standard deviations.
    shift: FloatArray
    # What the scores have then been multiplied by, where the model would fit its scale again.
    stretch: float = 1.0
    # The kinds that have been set aside, and those that it no longer makes sense to look for.
    mended: frozenset[str] = frozenset()
    closed: frozenset[str] = frozenset()
    # The covariates along which the mean has been moved.
    moved_along: frozenset[str] = frozenset()

    @classmethod
    def of(cls, subject: Subject) -> "Residuals":
        scale, n = subject.scale, subject.n
        weights = np.ones((1, n)) if scale is None else scale.weights
        errors = subject.z.mean(axis=0) if scale is None else scale.observed - scale.fitted
        known = subject.known if subject.is_searched else np.empty((n, 0))
        return cls(subject, subject.z, weights, known, errors, np.zeros(n))

    @cached_property
    def ranks(self) -> FloatArray:
        """With ranks, neither outliers nor over-dispersion can imitate a missing term."""
        return rank_scores(self.z)

    @cached_property
    def moments(self) -> Moments:
        return moments_of(self.z)

    @cached_property
    def level(self) -> Target:
        weights = self.weights
        norms = np.sqrt(np.vecdot(weights, weights) / self.subject.n)
        typical = np.sqrt(np.einsum("t,ti,ti->i", 1 / norms**2, weights, weights) / len(weights))
        # Ranks forget the mean, which unequal weights need.
        centres = self.moments.mean / np.maximum(self.moments.sd, 1e-300)
        centres, values, ranks = np.clip(centres, -3, 3), np.empty(self.z.shape), self.ranks
        weights, norms = np.broadcast_to(weights, values.shape), np.broadcast_to(norms, centres.shape)

        def fill(part: slice) -> None:
            own = np.add(ranks[part], centres[part, None], out=values[part])
            own *= weights[part]
            own *= 1 / norms[part, None]
            own *= 1 / typical

        in_parts(fill, *self.z.shape, small=True)
        basis = beyond(np.empty((self.subject.n, 0)), self.known * typical[:, None])
        return Target(self.subject, values, typical, basis)

    @cached_property
    def size(self) -> Target:
        table, n = np.abs(normal_scores(self.subject.n)), self.subject.n
        values, ranks, mean, sd = np.empty(self.z.shape), self.ranks, table.mean(), table.std(ddof=1)

        def fill(part: slice) -> None:
            np.divide(np.abs(ranks[part]) - mean, sd, out=values[part])

        in_parts(fill, *self.z.shape, small=True)
        return Target(self.subject, values, np.ones(n), np.empty((n, 0)), may_be_unequal=False)

    @cached_property
    def plain_size(self) -> Target:
        """Like `size`, but from the distances to the median themselves."""
        sizes = np.abs(self.z - np.median(self.z, axis=1, keepdims=True))
        sizes = np.minimum(sizes, np.quantile(sizes, 0.95, axis=1, keepdims=True))
        sizes -= sizes.mean(axis=1, keepdims=True)
        return replace(self.size, values=sizes / np.maximum(sizes.std(axis=1, keepdims=True), 1e-300))

    @cached_property
    def is_skewed(self) -> bool:
        low, middle, high = np.quantile(self.z.mean(axis=0), [0.05, 0.5, 0.95])
        return bool(abs(high + low - 2 * middle) > 0.15 * (high - low))

    @cached_property
    def _memo(self) -> dict[Hashable, Any]:
        return {}

    def remembered(self, key: Hashable, compute: Callable[[], T]) -> T:
        if key not in self._memo:
            self._memo[key] = compute()
        value: T = self._memo[key]
        return value

    def has(self, column: Column) -> bool:
        """Whether the column's plain term is in the model, or has been set aside."""
        if not (column.is_number or column.has_few_levels):
            return self.subject.has_effects_for(column)
        return self.remembered(
            column, lambda: not self.level.new(column.effect, column.gaps, least=0.02).size
        )

    def noting(self, kind: str, *closed: str) -> "Residuals":
        return replace(self, mended=self.mended | {kind}, closed=self.closed | set(closed))

    def without_columns(self, columns: FloatArray) -> "Residuals":
        """As if the model had these columns too, and had been fitted again."""
        weights, subject = self.level.weights, self.subject
        columns = np.column_stack([np.ones(subject.n), columns])
        if subject.scale is not None and subject.family != "normal" and columns.shape[1] > 1:
            # Along a link, a shift is not quite a shift of the scores. These take up the second order.
            added = beyond(self.level.basis, columns * weights[:, None])
            fit = added @ (added.T @ self.level.mean) / weights
            predictor = subject.scale.mean_predictor
            columns = np.column_stack([columns, fit**2, fit * (predictor - predictor.mean())])
        basis = np.column_stack([self.level.basis, beyond(self.level.basis, columns * weights[:, None])])
        moved = self._without(basis)
        return replace(moved, known=np.column_stack([self.known, columns]))

    def without_levels(self, *parts: sparse.csr_array) -> "Residuals":
        """Likewise for many columns. Those of one part share no row."""
        if sum(part.shape[1] for part in parts) <= _MOST_DENSE:
            return self.without_columns(np.column_stack([part.toarray() for part in parts]))
        moved = self
        for part in parts:
            moved = moved._without(self.level.unit(part))
        return moved

    def _without(self, basis: FloatArray | sparse.csr_array) -> "Residuals":
        """A refit's draws would have fresh noise where the scores now have their projection on the basis."""

        def project(values: FloatArray) -> FloatArray:
            return np.asarray((values @ basis) @ basis.T)

        subject, mean, df = self.subject, self.z.mean(axis=0), basis.shape[1]
        shift = np.zeros(subject.n)
        for _ in range(4):
            # Huber's steps, so that an outlier does not drag the rest.
            left = mean - shift
            reach = 6 * np.median(np.abs(left - np.median(left))) + 2 * np.sqrt(subject.noise)
            shift += project(np.clip(left, np.median(left) - reach, np.median(left) + reach))
        z = np.ascontiguousarray(project(self.z))
        np.subtract(self.z, z, out=z)
        z -= shift - project(mean)
        spare = np.clip(z, -2 * reach, 2 * reach)
        sd = np.sqrt(np.vecdot(spare, spare).mean() / max(subject.n - df, 1))
        rng = np.random.default_rng(make_key(subject.block.scores.key, "refit", self.known.shape[1], df))
        noise = sd * (rng.standard_normal(out=spare) @ basis)
        del spare
        z += noise @ basis.T
        unit = 1.0 if subject.scale is None else subject.scale.sd
        errors = self.errors - unit * project(self.errors / unit)
        # Scores that are mostly drawn at random within an interval lose their shape when they are shifted.
        is_drawn = subject.is_censored or (subject.is_discrete and subject.noise > 0.25)
        closed = self.closed | set(SHAPES if is_drawn else ())
        shift = self.shift + shift / self.stretch
        return replace(self.with_scores(z), errors=errors, shift=shift, closed=closed)

    def with_scores(self, z: FloatArray) -> "Residuals":
        """With new scores, whose scale a refit would put right if the model has a parameter for it."""
        if not self.subject.has_free_scale:
            return replace(self, z=z)
        squares = [np.vecdot(values, values)[:, None] / z.shape[1] for values in (self.z, z)]
        factors = np.sqrt(squares[0] / np.maximum(squares[1], 1e-300))
        return replace(self, z=z * factors, stretch=self.stretch * float(factors.mean()))

    def without_spread(self, basis: FloatArray) -> "Residuals":
        """Divided by a scale whose logarithm lies in the span of an orthonormal basis."""
        squares = np.mean(self.z**2, axis=0)
        log_variance = np.full(self.subject.n, np.log(max(squares.mean(), 1e-300)))
        for _ in range(25):
            log_variance += basis @ (basis.T @ np.minimum(squares / np.exp(log_variance) - 1, 15)) * 0.6
        return self.divided(np.exp(log_variance / 2))

    def divided(self, scale: FloatArray) -> "Residuals":
        z = self.z / scale
        return replace(self, z=z / np.sqrt(np.mean(z**2)), weights=self.weights / scale)

    def with_normal_shape(self) -> "Residuals":
        is_settled = self.subject.has_free_scale or "dispersion" in self.mended
        size = 1.0 if is_settled else np.subtract(*np.quantile(self.z, [0.841, 0.159])) / 2
        return replace(self, z=self.ranks * size)

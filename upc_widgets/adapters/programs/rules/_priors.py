"""A parameter's true prior, which its bounds and its type may make other than its statement."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from upc_widgets._errors import quoted
from upc_widgets._types import BoolArray, FloatArray
from upc_widgets.adapters._build import padded, univariate, varies_by_draw, within
from upc_widgets.adapters._law import Law, UnsupportedError
from upc_widgets.adapters._reading import Constraint, Variable
from upc_widgets.adapters.programs.rules._ancestry import PRIOR
from upc_widgets.adapters.programs.rules._batches import Batch
from upc_widgets.adapters.programs.rules._context import Context, Loose, Piece, at_columns, is_fixed
from upc_widgets.adapters.programs.running._forms import normalised
from upc_widgets.adapters.programs.running._graph import Nodes
from upc_widgets.adapters.programs.running._trace import Owner
from upc_widgets.adapters.programs.running._values import draws_first
from upc_widgets.distributions._constrained import is_same_along_last_axis
from upc_widgets.distributions._univariate import log_mass

_SAME_MASS = 1e-6
_SIMPLEXES = ("simplex", "row_stochastic_matrix")


@dataclass(frozen=True)
class SoftSum:
    """A statement such as `sum(x) ~ normal(0, 0.01)`, as the law that it gives the sum."""

    batch: Batch
    mean: FloatArray
    sd: FloatArray


def soft_sum(batch: Batch, context: Context) -> tuple[Owner, SoftSum] | None:
    left = batch.left
    if left is None or len(batch) != 1 or batch.weight[0] != 1 or len(left.array) == 1:
        return None
    if batch.law is None or batch.law.family != "normal":
        return None
    owners = context.ancestry.owners_in(context.ancestry.behind([left.nodes]) & context.ancestry.is_latent)
    if len(owners) != 1 or len(owners[0].shape) != 1 or owners[0].nodes.size < 2 or owners[0].type:
        return None
    x, (mean, sd) = owners[0].array, (each[:, 0] for each in batch.law.arguments)
    for factor in (1, len(x)):
        if (np.abs(left.array[:, 0] * factor - x.sum(axis=0)) <= 1e-9 * np.abs(x).sum(axis=0)).all():
            return owners[0], SoftSum(batch, mean * factor, sd * factor)
    return None


class Priors:
    def __init__(
        self, context: Context, implied: tuple[BoolArray, BoolArray], sums: dict[str, SoftSum]
    ) -> None:
        self.context, self.implied, self.sums = context, implied, sums
        self.columns = context.trace.columns
        # The parameters with elements that have no statement and no bounded range.
        self.flat: list[Owner] = []

    def bounds(self, owner: Owner) -> tuple[FloatArray, FloatArray]:
        """With columns first."""
        rank = len(owner.shape)
        lower, upper = (
            padded(default if end is None else draws_first(end.array), rank)
            for end, default in ((owner.lower, -np.inf), (owner.upper, np.inf))
        )
        if owner.type == "positive_ordered":
            lower = padded(0.0, rank)
        positive, small = (np.asarray(each[owner.nodes]) & (owner.type is None) for each in self.implied)
        lower = np.where(positive, np.maximum(lower, 0), lower) if positive.any() else lower
        return lower, np.where(small, np.minimum(upper, 1), upper) if small.any() else upper

    def _bound_nodes(self, owner: Owner) -> list[Nodes]:
        return [np.broadcast_to(end.nodes, owner.shape) for end in (owner.lower, owner.upper) if end]

    def link_bounds(self, owner: Owner, is_lost: BoolArray, modelled: BoolArray) -> None:
        """A bound is a parent, unless it comes from the outcome, when it is a part of the likelihood."""
        context, nodes = self.context, self._bound_nodes(owner)
        if any(is_lost[each].any() for each in nodes):
            context.skip(owner.name, f"a bound of it on {owner.place} cannot be computed")
            self._skip_parents(owner, nodes, "bounds", whole=False)
        elif any(modelled[each].any() for each in nodes):
            context.skip(
                owner.name, f"a bound of it on {owner.place} is set by the data that are being checked"
            )
            return
        for each in nodes:
            context.ancestry.add(owner.nodes, each, PRIOR)

    def _skip_parents(self, owner: Owner, nodes: list[Nodes], what: str, *, whole: bool) -> None:
        reason = f"{quoted(owner.name)} depends on it, and the {what} on {owner.place} change its prior"
        self.context.skip_ancestors(nodes, reason)
        for parent in (
            self.context.ancestry.owners_in(self.context.ancestry.ancestors(nodes)) if whole else ()
        ):
            self.context.skip(parent.name, reason)

    def _is_restored(self, log_factor: FloatArray) -> bool:
        """Whether a term of the program cancels this factor. If so, the term is no longer loose."""
        extras, few = self.context.trace.extras, self.columns.few
        # A correction for a soft constraint is right only where that is tight, as it is in the draws.
        used = slice(len(self.columns.compared) if self.columns.n_draws > 3 else None)
        for statement, extra in extras.items():
            left = (extra.total[few] + log_factor)[used]
            if np.isfinite(left).all() and np.ptp(left) < 0.01 * np.ptp(log_factor[used]):
                del extras[statement]
                return True
        return False

    def fill(self, owner: Owner) -> None:
        """Give a prior to the elements that have no statement, where being flat is one."""
        context, shape = self.context, owner.shape
        is_bare = owner.is_latent.copy().ravel()
        for piece in context.pieces.get(owner.name, ()):
            is_bare[piece.targets.ravel() - owner.start] &= piece.values is not None
        if not is_bare.any():
            return
        law, event, positions = None, 0, np.flatnonzero(is_bare)
        if owner.type in _SIMPLEXES and is_bare.all():
            law, event = Law("dirichlet", (np.ones((1, 1, shape[-1])),)), 1
        elif is_bare.all() and (
            owner.type == "corr_matrix" or (owner.type, shape[-1:]) == ("cholesky_factor_corr", (2,))
        ):
            law, event = Law("lkj", (np.ones((1, 1)),)), 2
        elif owner.type in (
            *_SIMPLEXES,
            "corr_matrix",
            "cholesky_factor_corr",
            "unit_vector",
            "column_stochastic_matrix",
        ):
            if owner.name not in context.pieces or owner.type not in _SIMPLEXES:
                context.skip(
                    owner.name, f"a flat prior on a {owner.type}, as on {owner.place}, is not covered"
                )
            return
        else:
            lower, upper = (
                np.broadcast_to(x, (len(x), *shape)).reshape(len(x), -1)[:, positions]
                for x in self.bounds(owner)
            )
            width = upper - lower
            is_proper = np.isfinite(width[0])
            moves = ~is_fixed(
                np.where(is_proper, np.log(width), np.where(np.isfinite(lower), lower, upper)), _SAME_MASS
            )
            if moves.any() and not (
                is_proper.all() and self._is_restored(np.log(width[self.columns.few]).sum(axis=1))
            ):
                nodes = [each.ravel()[positions[moves]] for each in self._bound_nodes(owner)]
                self._skip_parents(owner, nodes, "bounds", whole=False)
            if not is_proper.all():
                self.flat.append(owner)
            if not is_proper.any():
                return
            law, positions = Law("uniform", (lower[:, is_proper], upper[:, is_proper])), positions[is_proper]
        targets = owner.nodes.reshape(-1, *shape[len(shape) - event :])
        targets = targets if event else targets[positions]
        none = np.zeros(len(targets), np.int32)
        positions = np.arange(len(targets)) if event else positions
        context.add(owner.name, Piece(owner.place, None, law, positions, none, none, targets, targets))

    def constrained(
        self, owner: Owner, variable: Variable, pieces: list[Piece], is_covered: BoolArray
    ) -> Variable:
        """The variable under its constraint. Whatever that reweights is skipped."""
        parents: list[Nodes] = [*(piece.parents for piece in pieces), *self._bound_nodes(owner)]
        try:
            if pieces[0].event:
                return self._multivariate(owner, variable, pieces)
            if owner.type == "sum_to_zero_vector" or owner.name in self.sums:
                return self._zero_sum(owner, variable, parents, bool(is_covered.all()))
            if owner.type in ("ordered", "positive_ordered"):
                return self._ordered(owner, variable, parents, bool(is_covered.all()))
            if owner.type:
                raise UnsupportedError(
                    f"it is a {owner.type}, but has a prior for each element on {pieces[0].place}"
                )
            return self._bounded(owner, variable, parents, is_covered)
        except UnsupportedError:
            parents += [self.sums[owner.name].batch.parents] if owner.name in self.sums else []
            self._skip_parents(owner, parents, "constraints", whole=False)
            raise

    def skip_unused_sums(self, scored: Collection[str]) -> None:
        """A soft constraint on a vector with no prior to match is a term like any other."""
        for name, soft in self.sums.items():
            if name not in scored:
                batch = soft.batch
                reason = (
                    f"it affects the statement on {batch.place}, which has a function of parameters on its "
                    "left"
                )
                self.context.loose.append(
                    Loose(
                        batch.place,
                        [batch.parents, *batch.subject()],
                        reason,
                        may_complete=False,
                        is_prior=True,
                    )
                )

    def _multivariate(self, owner: Owner, variable: Variable, pieces: list[Piece]) -> Variable:
        batch = pieces[0].batch
        needed = batch.form.support if batch else owner.type
        is_bounded = (
            any(np.isfinite(end).any() for end in self.bounds(owner)) and variable.law.family != "dirichlet"
        )
        is_typed = owner.type == needed or (needed == "simplex" and owner.type in _SIMPLEXES)
        if is_bounded or not is_typed or owner.name in self.sums:
            raise UnsupportedError(
                f"its constraint on {owner.place} cuts its multivariate prior on {pieces[0].place}"
            )
        if variable.law.family == "dirichlet":
            if not variable.law.arguments[0][0].all():
                raise UnsupportedError(f"its prior on {pieces[0].place} holds some of its elements at zero")
            return replace(variable, values=normalised(variable.values))
        return variable

    def _zero_sum(self, owner: Owner, variable: Variable, parents: list[Nodes], is_whole: bool) -> Variable:
        law, soft, rank = variable.law, self.sums.get(owner.name), len(owner.shape)
        is_bounded = any(np.isfinite(end).any() for end in self.bounds(owner))
        place = soft.batch.place if soft else owner.place
        is_normal = law.family == "normal" and is_whole and not is_bounded
        if not is_normal or not is_same_along_last_axis(
            univariate(at_columns(law, self.columns.compared), rank)
        ):
            raise UnsupportedError(f"it sums to zero on {place}, and its elements are not alike and normal")
        size, few = owner.shape[-1], self.columns.few
        mean, scale = (x[..., 0] for x in at_columns(law, few).arguments)
        centre, slack = (
            (0.0, 0.0) if soft is None else (x if len(x) == 1 else x[few] for x in (soft.mean, soft.sd))
        )
        # The density of the sum at the value to which it is held.
        variance = size * scale**2 + np.square(slack)
        each = -np.log(variance) / 2 - (size * mean - centre) ** 2 / (2 * variance)
        log_factor = np.broadcast_to(each, (len(few), *owner.shape[:-1])).reshape(len(few), -1).sum(axis=1)
        if not is_fixed(log_factor, _SAME_MASS) and not self._is_restored(log_factor):
            reason = (
                f"{quoted(owner.name)} depends on it and sums to zero on {place}, which changes its prior"
            )
            self.context.skip_ancestors([*parents, *([soft.batch.parents] if soft else [])], reason)
        centred = variable.values - variable.values.mean(axis=-1, keepdims=True)
        return replace(
            variable,
            values=centred,
            law=Law("zero_sum_normal", (law.arguments[1][..., :1],), options={"axes": 1}),
        )

    def _ordered(self, owner: Owner, variable: Variable, parents: list[Nodes], is_whole: bool) -> Variable:
        if not is_whole:
            raise UnsupportedError(f"it is ordered on {owner.place}, and not all its elements have a prior")
        rank, (lower, upper) = len(owner.shape), self.bounds(owner)
        given = univariate(at_columns(variable.law, self.columns.few), rank)
        is_alike, varies = is_same_along_last_axis(given), varies_by_draw(given)
        if varies and not is_alike:
            raise UnsupportedError(
                f"it is ordered on {owner.place}, and its elements have unlike priors that vary by draw"
            )
        if within(given, lower, upper) is not given:
            if not is_fixed(log_mass(given.tails_before(lower), given.tails(upper)), _SAME_MASS).all():
                self._skip_parents(owner, parents, "bounds", whole=False)
            variable = replace(variable, law=Law("truncated", (lower, upper), (variable.law,)))
        return replace(variable, constraint=Constraint(order=1))

    def _bounded(
        self, owner: Owner, variable: Variable, parents: list[Nodes], is_covered: BoolArray
    ) -> Variable:
        lower, upper = self.bounds(owner)
        if np.isinf(lower).all() and np.isinf(upper).all():
            return variable
        if variable.law.family == "von_mises":
            if not np.allclose(upper - lower, 2 * np.pi, rtol=1e-3):
                raise UnsupportedError(
                    f"its bounds on {owner.place} are not one whole turn of its circular prior"
                )
            return variable
        few = self.columns.few
        given: Any = univariate(at_columns(variable.law, few), len(owner.shape))
        # Elements with no prior of their own have borrowed one, which their bounds need not suit.
        if not is_covered.all():
            lower, upper = np.where(is_covered, lower, -np.inf), np.where(is_covered, upper, np.inf)
        low, high = (x if len(x) == 1 else x[few] for x in (lower, upper))
        if within(given, low, high) is given:
            return variable
        mass = np.broadcast_to(log_mass(given.tails_before(low), given.tails(high)), (len(few), *owner.shape))
        if is_fixed(mass, _SAME_MASS).all() or self._is_restored(mass.reshape(len(few), -1).sum(axis=1)):
            return replace(variable, law=Law("truncated", (lower, upper), (variable.law,)))
        self._skip_parents(owner, parents, "bounds", whole=True)
        return replace(variable, constraint=Constraint(lower, upper))

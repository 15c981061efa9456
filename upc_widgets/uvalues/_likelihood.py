"""Predictions that are worked out when they are asked for, from a copy of the likelihood's parameters."""

import copy
import math
import pickle
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self, SupportsIndex

import numpy as np
from scipy import special

from upc_widgets._errors import InputError
from upc_widgets._types import Array, FloatArray, IntArray
from upc_widgets.distributions._base import Distribution
from upc_widgets.distributions._categorical import Categorical
from upc_widgets.distributions._constrained import ZeroSumNormal
from upc_widgets.distributions._marginals import marginal
from upc_widgets.distributions._moments import centre, chance_of, has_formula, mass_between, moments
from upc_widgets.distributions._naming import family_of, is_unordered
from upc_widgets.distributions._quantiles import Cut, invert
from upc_widgets.distributions._univariate import Tails, Univariate
from upc_widgets.stats._threads import in_parts
from upc_widgets.uvalues._compact import compact_copy
from upc_widgets.uvalues._past import MOST_DRAWS, follows_the_past
from upc_widgets.uvalues._predictions import TAIL, Draws, Predictions
from upc_widgets.uvalues._specs import BlockSpec
from upc_widgets.uvalues._table import Table
from upc_widgets.uvalues._tabulated import Tabulated

# Intervals and expected counts use as many draws as make this many values, but no fewer than the least.
_ENOUGH_VALUES, _LEAST_DRAWS = 2_000_000, 100
# A mean that has no formula takes about 0.1 ms.
_MOST_INTEGRATED = 100_000


@dataclass(frozen=True, eq=False, repr=False)
class Likelihood(Predictions):
    # Each parameter is shaped `(draws or 1, *shape or 1s, *core)`, and the shape holds `n` elements.
    law: Univariate
    shape: tuple[int, ...]
    # Whether all the values are whole numbers.
    is_whole: bool
    # The fitted values by draw, if they take numerical integration, which is too slow to do twice.
    _integrated: dict[int, FloatArray] = field(default_factory=dict, init=False)

    def _at(self, draws: slice | IntArray, elements: IntArray | None = None) -> Univariate:
        """The law with float64 parameters shaped `(draws or 1, elements or 1, *core)`."""

        def flat(_: str, array: Array, core: int) -> FloatArray:
            tail = array.shape[array.ndim - core :]
            if math.prod(array.shape[1 : array.ndim - core]) == 1:
                array = array.reshape(len(array), 1, *tail)
            elif elements is not None:
                whole = np.broadcast_to(array, (len(array), *self.shape, *tail))
                rows = self.numbers(draws) if len(array) > 1 else np.zeros(1, np.intp)
                return np.asarray(whole[(rows[:, None], *np.unravel_index(elements, self.shape))], float)
            array = array if len(array) == 1 else array[draws]
            if array.shape[1 : array.ndim - core] not in ((1,), (self.n,)):
                array = np.broadcast_to(array, (len(array), *self.shape, *tail)).reshape(-1, self.n, *tail)
            return np.asarray(array, float)

        return self.law.map_parameters(flat)

    def _each(self, compute: Callable[[Univariate], Any], draws: Draws) -> FloatArray:
        numbers = self.numbers(draws)
        out = np.empty((numbers.size, self.n))

        def fill(part: slice) -> None:
            with np.errstate(all="ignore"):
                out[part] = compute(self._at(part if draws is None else numbers[part]))

        in_parts(fill, numbers.size, self.n, small=True)
        out.flags.writeable = False
        return out

    def fitted(self, draws: Draws = None, elements: IntArray | None = None) -> FloatArray:
        if elements is not None:
            numbers = self.numbers(draws)
            with np.errstate(all="ignore"):
                return np.broadcast_to(centre(self._at(numbers, elements)), (numbers.size, elements.size))
        if has_formula(self.law):
            return self._each(centre, draws)
        numbers, known = self.numbers(draws).tolist(), self._integrated
        if new := [number for number in numbers if number not in known]:
            known.update(zip(new, self._each(centre, np.array(new)), strict=True))
        return np.array([known[number] for number in numbers]).reshape(-1, self.n)

    def is_slow(self) -> bool:
        return self.n_draws * self.n > _MOST_INTEGRATED and not has_formula(self.law)

    def validate(self) -> None:
        """Raise `ElementError` if a parameter is invalid."""
        with np.errstate(all="ignore"):
            for start in range(0, self.n_draws, step := max(1, 1_000_000 // self.n)):
                self._at(slice(start, start + step)).validate()

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        try:
            pickle.dumps(self.law.map_parameters(lambda *_: 0.0))
        except (pickle.PicklingError, AttributeError, TypeError):
            # A family of the user's own must not keep the u-values from reaching another process.
            return copy.copy, (Tabulated.of(self),)
        return super().__reduce_ex__(protocol)

    def variance(self, draws: Draws = None) -> FloatArray:
        return self._each(lambda law: moments(law).variance, draws)

    def chance_of(self, value: float, draws: Draws = None) -> FloatArray:
        return self._each(lambda law: np.minimum(chance_of(law, value), 1.0), draws)

    def chance_between(self, lower: float, upper: float, draws: Draws = None) -> FloatArray:
        return self._each(lambda law: mass_between(law, lower, upper), draws)

    def _over_draws(self, compute: Callable[[Univariate], Any], join: np.ufunc) -> Array:
        def one(part: slice) -> Array:
            with np.errstate(all="ignore"):
                found = np.atleast_2d(compute(self._at(part)))
            return np.broadcast_to(join.reduce(found, axis=0), self.n)

        return np.asarray(join.reduce(in_parts(one, self.n_draws, self.n // 16 + 1, small=True), axis=0))

    def can_produce(self, value: float) -> bool:
        x = np.full(1, float(value))
        with np.errstate(all="ignore"):
            if not self.has_atoms or self._at(slice(1)).is_atom(x).any():
                return self.has_atoms
        return bool(self._over_draws(lambda law: law.is_atom(x), np.logical_or).any())

    def support(self) -> tuple[FloatArray, FloatArray]:
        low = self._over_draws(lambda law: law.support()[0], np.minimum)
        return low.astype(float), self._over_draws(lambda law: law.support()[1], np.maximum).astype(float)

    def take(self, draws: slice | IntArray) -> Self:
        numbers = self.numbers(draws)
        law = self.law.map_parameters(lambda _, array, __: array if len(array) == 1 else array[numbers])
        return replace(self, law=law, n_draws=numbers.size)

    def _by_element(
        self, compute: Callable[[Univariate], Any], elements: IntArray, draws: IntArray
    ) -> FloatArray:
        """One number for each element, from all of these draws at once."""

        def one(part: slice) -> FloatArray:
            with np.errstate(all="ignore"):
                return np.broadcast_to(compute(self._at(draws, elements[part])), elements[part].shape)

        return np.concatenate([np.empty(0), *in_parts(one, elements.size, draws.size, small=True)])

    def _enough_draws(self) -> IntArray:
        return self.some_draws(max(_LEAST_DRAWS, _ENOUGH_VALUES // self.n))

    def predicted(self, elements: IntArray) -> FloatArray:
        if self.is_unordered:
            chances = [
                self._by_element(_average_chance(code), elements, self.numbers(None))
                for code in range(len(self.categories))
            ]
            return np.asarray(np.argmax(chances, axis=0), float)
        draws = self.numbers(None) if has_formula(self.law) else self.some_draws(_LEAST_DRAWS)
        mean = self._by_element(lambda law: np.atleast_2d(moments(law).mean).mean(axis=0), elements, draws)
        if (lacking := ~np.isfinite(mean)).any():
            mean[lacking] = self._quantile(0.5, elements[lacking])
        return mean

    def interval(self, elements: IntArray) -> tuple[FloatArray, FloatArray]:
        return self._quantile(TAIL, elements), self._quantile(1 - TAIL, elements)

    def _quantile(self, share: float, elements: IntArray) -> FloatArray:
        z = float(special.ndtri(share))

        def solve(law: Univariate) -> FloatArray:
            rough = law if has_formula(law) else law.map_parameters(lambda _, array, __: array[:1])
            mean, variance = np.atleast_2d(*moments(rough))
            spread = np.sqrt(variance.mean(axis=0) + mean.var(axis=0))
            known = np.isfinite(spread) & (spread > 0)
            low, high = np.atleast_2d(*law.support())
            return invert(
                _averaged(law.tails),
                _averaged(law.tails_before) if law.has_atoms else None,
                z,
                (low.min(axis=0), high.max(axis=0)),
                guess=np.where(known, mean.mean(axis=0) + z * spread, 0.0),
                step=np.where(known, spread / 8, 1.0),
                whole=self.is_whole,
                tolerance=1e-7,
            )

        return self._by_element(solve, elements, self._enough_draws())

    def expected_below(self, values: FloatArray, elements: IntArray) -> FloatArray:
        draws = self.some_draws(int(np.clip(_ENOUGH_VALUES // (elements.size * values.size + 1), 10, 400)))

        def one(part: slice) -> FloatArray:
            law, out = self._at(draws[part], elements), np.empty((draws[part].size, values.size))
            with np.errstate(all="ignore"):
                for k in range(values.size):
                    chances = np.exp(law.tails_before(values[k : k + 1]).below)
                    out[:, k] = chances.mean(axis=-1) * elements.size
            return out

        return np.concatenate(in_parts(one, draws.size, elements.size, small=True))

    @property
    def nbytes(self) -> int:
        sizes: list[int] = []
        self.law.map_parameters(lambda _, array, __: sizes.append(array.nbytes))
        return sum(sizes)


def _average_chance(value: float) -> Callable[[Univariate], Any]:
    return lambda law: np.atleast_2d(chance_of(law, value)).mean(axis=0)


def _averaged(cut: Cut) -> Cut:
    """The tails of the mixture over draws."""
    return lambda x: Tails(*(np.log(np.exp(np.atleast_2d(side)).mean(axis=0)) for side in cut(x[None])))


def keep_likelihood(
    spec: BlockSpec, given: Distribution, table: Table, outcome: FloatArray, n_draws: int
) -> Likelihood | None:
    """The predictions of a distribution whose parameters are aligned with the data."""
    with np.errstate(all="ignore"):
        law = marginal(given)
    if law is None:
        return None
    n, shape = outcome.shape[1], table.shape or (1,)

    def kept(_: str, array: Array, core: int) -> Array:
        array = array if table.shape else array[:, None]
        tail = array.shape[array.ndim - core :]
        if n == math.prod(shape):
            return compact_copy(array, core)
        if math.prod(array.shape[1 : array.ndim - core]) == 1:
            return compact_copy(array.reshape(len(array), 1, *tail), core)
        whole = np.broadcast_to(array, (len(array), *shape, *tail))
        index: Any = (slice(None), *np.unravel_index(table.positions, shape))
        return compact_copy(whole[index], core)

    law = law.map_parameters(kept)
    family = family_of(given if given.multivariate else law)
    is_censored = bool((outcome[0] != outcome[-1]).any())
    finite = outcome[np.isfinite(outcome)]
    predictions = Likelihood(
        family=f"censored_{family}" if is_censored else family,
        n_draws=n_draws,
        n=n,
        is_discrete=not law.has_density,
        has_atoms=law.has_atoms,
        is_unordered=is_unordered(law) and not is_censored,
        depends_on_past=spec.depends_on_past,
        is_joint=given.multivariate or isinstance(given, ZeroSumNormal),
        categories=_categories(spec, law, family),
        law=law,
        shape=shape if n == math.prod(shape) else (n,),
        is_whole=not law.has_density and bool((finite == np.round(finite)).all()),
    )
    fitted_at = partial(predictions.fitted, predictions.some_draws(MOST_DRAWS))
    if not (spec.depends_on_past or predictions.is_unordered) and follows_the_past(
        fitted_at, outcome[0], table
    ):
        return replace(predictions, depends_on_past=True)
    return predictions


def _categories(spec: BlockSpec, law: Univariate, family: str) -> tuple[str, ...]:
    if isinstance(law, Categorical):
        count, names = law.probs.shape[-1], spec.categories or law.labels
    else:
        count, names = 2 * (family == "bernoulli"), spec.categories
    if count and names and len(names) != count:
        raise InputError(f"there are {len(names)} labels for {count} categories. Give one for each.")
    return names if count and names else tuple(map(str, range(count)))

"""Predictions that are kept as numbers: those of a simulator, and of a family that cannot be saved."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from upc_widgets._errors import InputError
from upc_widgets._types import Array, FloatArray, IntArray
from upc_widgets.uvalues._predictions import Draws, Predictions

_MOST_VALUES, _MOST_CHANCES = 64, 20_000_000


@dataclass(frozen=True, eq=False, repr=False)
class _Stored(Predictions):
    # Shaped `(draws, elements)`.
    means: Array
    variances: Array
    # Shaped `(2, elements)`. They are of the draws that the block was made with, even after thinning.
    ends: FloatArray
    limits: FloatArray

    def _read(self, array: Array, draws: Draws, elements: IntArray | None = None) -> FloatArray:
        found = array[slice(None) if draws is None else draws]
        view = np.asarray(found if elements is None else found[:, elements], float).view()
        view.flags.writeable = False
        return view

    def fitted(self, draws: Draws = None, elements: IntArray | None = None) -> FloatArray:
        return self._read(self.means, draws, elements)

    def variance(self, draws: Draws = None) -> FloatArray:
        return self._read(self.variances, draws)

    def support(self) -> tuple[FloatArray, FloatArray]:
        return self.limits[0].copy(), self.limits[1].copy()

    def interval(self, elements: IntArray) -> tuple[FloatArray, FloatArray]:
        return self.ends[0, elements], self.ends[1, elements]

    def _taken(self, draws: slice | IntArray, other: str) -> Self:
        numbers = self.numbers(draws)
        arrays: dict[str, Any] = {
            name: getattr(self, name)[numbers] for name in ("means", "variances", other)
        }
        return replace(self, n_draws=numbers.size, **arrays)

    @property
    def nbytes(self) -> int:
        return sum(getattr(getattr(self, field.name), "nbytes", 0) for field in fields(self))


@dataclass(frozen=True, eq=False, repr=False)
class Tabulated(_Stored):
    # Shaped `(elements,)`.
    centres: FloatArray
    # Some values, and their chances, shaped `(draws, elements, values)`.
    values: FloatArray
    chances: FloatArray

    @classmethod
    def of(cls, source: Predictions) -> "Tabulated":
        elements = np.arange(source.n)
        ends = np.array(source.interval(elements))
        room = int(np.clip(_MOST_CHANCES // (source.n_draws * source.n), 1, _MOST_VALUES))
        wanted = np.arange(min(room, max(2 * ends.max(), 0) + 2) if source.is_discrete else 1, dtype=float)
        values = np.array([value for value in wanted if source.has_atoms and source.can_produce(value)])
        chances = np.empty((source.n_draws, source.n, values.size))
        for k, value in enumerate(values):
            chances[..., k] = source.chance_of(value)
        return cls(
            **source.traits(),
            means=source.fitted(),
            variances=source.variance(),
            ends=ends,
            limits=np.array(source.support()),
            centres=source.predicted(elements),
            values=values,
            chances=chances,
        )

    def can_produce(self, value: float) -> bool:
        inside = self.limits[0].min() <= value <= self.limits[1].max()
        return value in self.values or bool(self.is_discrete and inside and float(value).is_integer())

    def chance_of(self, value: float, draws: Draws = None) -> FloatArray:
        if value in self.values:
            return self._read(self.chances[..., int(np.argmax(self.values == value))], draws)
        if not self.can_produce(value):
            return np.zeros((self.numbers(draws).size, self.n))
        raise InputError(
            f"the family {self.family} is made of your own code, so the chance of {value:g} was not saved "
            "with it. Make the block from its likelihood again."
        )

    def take(self, draws: slice | IntArray) -> Self:
        return self._taken(draws, "chances")

    def predicted(self, elements: IntArray) -> FloatArray:
        return self.centres[elements]

    def expected_below(self, values: FloatArray, elements: IntArray) -> FloatArray:
        each = np.arange(max(self.limits[0].min(), -1), values.max(initial=0))
        counts = [self.chance_of(value)[:, elements].sum(axis=1) for value in each]
        return np.asarray(np.reshape(counts, (each.size, self.n_draws)).T @ (each[:, None] < values))


@dataclass(frozen=True, eq=False, repr=False)
class Simulated(_Stored):
    """Each datum is pooled with its own simulations, with which a true model makes it exchangeable.

    Its rank is independent of the pool, though not of the simulations alone. So checks against the
    pool's mean and frequencies are exact, however few the simulations.
    """

    n_simulations: int
    # Shaped `(elements,)`.
    data: FloatArray
    # The first few simulations, shaped `(draws, elements, few)`. There are none if no values are tied.
    kept: Array

    @property
    def own_share(self) -> float:
        return 1 / (int(self.kept.shape[-1]) + 1)

    def can_produce(self, value: float) -> bool:
        inside = self.limits[0].min() <= value <= self.limits[1].max()
        if self.is_discrete:
            return bool(inside and float(value).is_integer())
        return bool((self.kept == value).any())

    def chance_of(self, value: float, draws: Draws = None) -> FloatArray:
        kept = self.kept[slice(None) if draws is None else draws]
        hits = np.count_nonzero(kept == value, axis=-1) + ((self.data == value) & self.has_atoms)
        return np.asarray(hits * self.own_share)

    def take(self, draws: slice | IntArray) -> Self:
        return self._taken(draws, "kept")

    def predicted(self, elements: IntArray) -> FloatArray:
        pooled = self.means.mean(axis=0)[elements]
        return np.asarray(pooled + (pooled - self.data[elements]) / self.n_simulations)

    def expected_below(self, values: FloatArray, elements: IntArray) -> FloatArray:
        kept = np.sort(
            self.kept[self.some_draws(400)][:, elements].reshape(-1, elements.size * self.kept.shape[-1])
        )
        return np.array([np.searchsorted(one, values) / self.kept.shape[-1] for one in kept])

    def is_flat(self) -> bool:
        noise = self.variances.mean(dtype=float) / (self.n_simulations + 1)
        return bool(self.means.var(axis=1).mean() < 2 * noise)

"""A term that is added to a model's log density, as the arrays that are computed on the way to it."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from upc_widgets._types import Array, BoolArray, FloatArray
from upc_widgets.adapters._build import padded
from upc_widgets.adapters._law import Law, UnsupportedError

# A term that takes more steps than this is not plainly anything.
MOST_STEPS = 1000
_MOST_ADDENDS = 4


class Step(NamedTuple):
    """An array that is computed on the way to a term."""

    # At the term's few draws. The first axis has length 1 if no draw affects it.
    values: Array
    inputs: tuple[int, ...]
    is_fixed: bool


class Call(NamedTuple):
    """A use of the library's own log density. The law's arguments, like the rest, are numbers of steps."""

    law: Law
    value: int
    result: int


def total(values: Array) -> FloatArray:
    """The sum of the elements in each draw."""
    return np.asarray(values.reshape(len(values), -1).sum(axis=1, dtype=float))


@dataclass(frozen=True)
class Term:
    """A `Potential` or a `factor`, as the steps that compute it."""

    name: str
    # What `Reading.extra_terms` calls it.
    phrase: str
    ancestors: tuple[str, ...]
    draws: Array
    is_double: bool
    # There are none if it could not be followed.
    steps: Sequence[Step] = ()
    calls: Sequence[Call] = ()
    at_every_draw: Callable[[list[int]], list[Array]] = lambda _: []
    # The step that is the term itself.
    result: int = -1

    @property
    def values(self) -> Array:
        return self.steps[self.result].values

    def is_close(self, first: Any, second: Array) -> BoolArray:
        slack = 1e-6 if self.is_double else 1e-4
        return np.asarray(np.isclose(first, second, rtol=slack, atol=slack) & np.isfinite(first))

    def adds_up(self, *steps: Step) -> bool:
        """Whether the elements of these steps add up to the term."""
        return bool(self.is_close(sum(total(x.values) for x in steps), total(self.values)).all())

    def summands(self) -> Iterator[Array]:
        """The arrays whose elements add up to the term, largest first."""
        varying = [step for step in self.steps if not step.is_fixed and step.values.size]
        return (x.values for x in sorted(varying, key=lambda x: -x.values.size) if self.adds_up(x))

    def addends(self) -> list["Term"]:
        """The single numbers of which the term is a sum, or else the term itself."""
        for step in self.steps:
            inputs = [self.steps[i] for i in step.inputs]
            are_numbers = all(not x.is_fixed and x.values[0].size == 1 and x.values.any() for x in inputs)
            is_sum = len(inputs) > 1 and are_numbers and self.adds_up(step) and self.adds_up(*inputs)
            if is_sum and not any(map(self.adds_up, inputs)):
                return [part for i in step.inputs for part in replace(self, result=i).addends()]
        return [self]

    def fixed_inputs(self, law: Law) -> list[Array]:
        """The data from which a law's arguments are computed."""
        found, new = set(), set(law.all_arguments())
        while new:
            found |= new
            new = {i for j in new for i in self.steps[j].inputs} - found
        return [self.steps[i].values[0] for i in found if self.steps[i].is_fixed]

    def _signs(self, step: Step) -> dict[int, int]:
        """The sign of each input that varies, if the step only adds, picks from or rescales them."""
        varying = [i for i in step.inputs if not self.steps[i].is_fixed]
        if len(varying) == 1 and np.isin(step.values, self.steps[varying[0]].values).all():
            return {varying[0]: 1}
        if not varying or len(step.inputs) > _MOST_ADDENDS:
            return {}
        try:
            values, *each = (
                np.broadcast_to(padded(x.values, step.values.ndim - 1), step.values.shape)
                for x in (step, *(self.steps[i] for i in step.inputs))
            )
        except (UnsupportedError, ValueError):
            return {}
        inputs = dict(zip(step.inputs, each, strict=True))
        for added in varying, step.inputs:
            for signs in itertools.product((1, -1), repeat=len(added)):
                chosen = dict(zip(added, signs, strict=True))
                if self.is_close(sum(sign * inputs[i] for i, sign in chosen.items()), values).all():
                    return {i: chosen[i] for i in varying}
        is_scaled = len(each) == 2 and len(varying) == 1 and self.is_close(each[0] * each[1], values).all()
        return {varying[0]: 1} if is_scaled else {}

    @cached_property
    def negated(self) -> set[int]:
        """The steps in which all that varies is subtracted, as it is in `-mu` and in `y - a - b * x`."""
        found: set[int] = set()
        for i in TopologicalSorter({i: x.inputs for i, x in enumerate(self.steps)}).static_order():
            signs = self._signs(self.steps[i])
            if signs and all((j in found) == (sign > 0) for j, sign in signs.items()):
                found.add(i)
        return found

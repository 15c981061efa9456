"""Terms added to a model's log density that are plainly the density of data, or the chance of censoring.

A term is taken for one only if its value is that one's, element by element, at several draws. So a term
with weights, with rows left out, or with anything added, is left as it is.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from upc_widgets._errors import quoted
from upc_widgets._types import Array, BoolArray, FloatArray
from upc_widgets.adapters._build import padded, univariate
from upc_widgets.adapters._conditionals import scored
from upc_widgets.adapters._density import require_same_density
from upc_widgets.adapters._families import FAMILIES
from upc_widgets.adapters._lags import holds_the_past
from upc_widgets.adapters._law import Law, UnsupportedError
from upc_widgets.adapters._reading import Data, Density, Reading, Variable
from upc_widgets.adapters._rejoining import Rows, rejoined
from upc_widgets.distributions._base import ElementError

# A term that takes more steps than this is not plainly anything.
MOST_STEPS = 1000
_MOST_TRIES = 1000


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


@dataclass(frozen=True)
class Term:
    """A `Potential` or a `factor`, as the steps that compute it."""

    name: str
    # What `Reading.extra_terms` calls it.
    phrase: str
    ancestors: tuple[str, ...]
    draws: Array
    is_double: bool
    # The last is the term itself. There are none if it could not be followed.
    steps: Sequence[Step] = ()
    calls: Sequence[Call] = ()
    at_every_draw: Callable[[list[int]], list[Array]] = lambda _: []

    def is_close(self, first: Array, second: Array) -> BoolArray:
        slack = 1e-6 if self.is_double else 1e-4
        return np.asarray(np.isclose(first, second, rtol=slack, atol=slack) & np.isfinite(first))

    def summands(self) -> Iterator[Array]:
        """The arrays whose elements add up to the term, largest first."""

        def total(step: Step) -> FloatArray:
            return np.asarray(step.values.reshape(len(step.values), -1).sum(axis=1, dtype=float))

        varying = [step for step in self.steps if not step.is_fixed and step.values.size]
        for step in sorted(varying, key=lambda step: -step.values.size):
            if self.is_close(total(step), total(self.steps[-1])).all():
                yield step.values

    def fixed_inputs(self, law: Law) -> list[Array]:
        """The data from which a law's arguments are computed."""
        found, new = set(), set(law.all_arguments())
        while new:
            found |= new
            new = {i for j in new for i in self.steps[j].inputs} - found
        return [self.steps[i].values[0] for i in found if self.steps[i].is_fixed]


def _censoring(law: Law, limits: Array) -> list[tuple[FloatArray, Array, Array]]:
    """For each way to be censored at these limits: its log probability, and the ends, both included."""
    try:
        distribution = univariate(law, limits.ndim - 1)
        distribution.validate()
        tails, beyond = distribution.tails(limits.astype(float)), np.full(limits.shape, np.inf)
    except (UnsupportedError, ElementError, ValueError):
        return []
    if not distribution.has_atoms:
        return [(tails.above, limits, beyond), (tails.below, -beyond, limits)]
    if distribution.has_density or np.any(limits % 1):
        return []
    at_least = distribution.tails_before(limits.astype(float)).above
    return [(tails.above, limits + 1, beyond), (at_least, limits, beyond), (tails.below, -beyond, limits)]


def _is_same_data(first: Array, second: Array) -> bool:
    return first.size == second.size and np.allclose(first.ravel(), second.ravel(), rtol=1e-6, atol=0)


def _as_data(term: Term, call: Call, summand: Array) -> Variable | None:
    """The data of which each element of `summand` is the log density, or else the chance of censoring."""
    data, density = term.steps[call.value], term.steps[call.result].values
    y, inputs = data.values, term.fixed_inputs(call.law)
    # One number, however often it is repeated, is the target of a soft constraint.
    if not data.is_fixed or np.unique(y).size < 2 or any(_is_same_data(x, y) for x in inputs):
        return None
    if not summand.shape[1:] == density.shape[1:] == y.shape[1 : density.ndim]:
        return None
    is_read = is_exact = term.is_close(summand, density).all(axis=0)
    lower, upper = y, y
    if not is_exact.all() and is_exact.any() and density.ndim == y.ndim:
        for chance, low, high in _censoring(call.law.map(lambda i: term.steps[i].values), y):
            # A row that was left out adds exactly 0, which a tail may be close to.
            fits = ~is_read & term.is_close(summand, chance).all(axis=0) & _is_there(summand, chance)
            lower, upper, is_read = np.where(fits, low, lower), np.where(fits, high, upper), is_read | fits
    if not is_read.all():
        return None
    arguments = iter(term.at_every_draw(list(call.law.all_arguments())))
    return Variable(
        name=term.name,
        is_observed=True,
        law=call.law.map(lambda _: next(arguments)),
        values=lower,
        upper=None if is_exact.all() else upper,
        ancestors=term.ancestors,
        density=Density(term.draws, summand, term.is_double),
        depends_on_past=any(holds_the_past(x, y[0], least_lag=0) for x in inputs),
    )


def _is_there(summand: Array, chance: FloatArray) -> BoolArray:
    return np.asarray((summand != 0).any(axis=0) | (chance > -1e-7).all(axis=0))


def _own_data(term: Term) -> Variable | None:
    found = (_as_data(term, call, summand) for summand in term.summands() for call in term.calls)
    return next(filter(None, found), None)


def _is_host(variable: Variable, term: Term) -> bool:
    """Whether these could be the rows that were seen, of data whose censored rows are in the term."""
    law = variable.law
    if not variable.is_observed or set(variable.ancestors) != set(term.ancestors) or variable.depends_on_past:
        return False
    if variable.values.ndim != 2 or variable.mask is not None or law.parts or law.family not in FAMILIES:
        return False
    try:
        require_same_density(variable, scored(law, variable.values))
    except UnsupportedError:
        return False
    return not FAMILIES[law.family].core


class _Argument(NamedTuple):
    """A guess at an argument of the censored rows: a step or its reciprocal, or else the seen rows' own."""

    step: int | None
    is_inverted: bool = False

    def among(self, steps: Callable[[int], Array], own: FloatArray) -> FloatArray:
        if self.step is None:
            return own
        values = padded(steps(self.step), 1)
        return 1 / values if self.is_inverted else values


def _censored_rows(term: Term, host: Variable, summand: Array) -> Rows | None:
    """The rows whose chance of censoring, in the host's family, is `summand`.

    Such a term is often a formula written by hand, so its limits, and the arguments that differ by row,
    are looked for among its steps.
    """
    summand, own = padded(summand, 1), [padded(x, 1) for x in host.law.arguments]
    n, shapes = summand.shape[1], [step.values.shape[1:] for step in term.steps]
    by_row = [i for i, shape in enumerate(shapes) if shape == (n,)]
    limits = [
        i for i in by_row + [i for i, shape in enumerate(shapes) if not shape] if term.steps[i].is_fixed
    ]
    guesses = [_Argument(i, is_inverted) for is_inverted in (False, True) for i in by_row]
    choices = [[_Argument(None)] if x.shape[1] == 1 else guesses for x in own]
    at_few = [x[term.draws % len(x)] for x in own]
    for i, chosen in itertools.product(limits, itertools.islice(itertools.product(*choices), _MOST_TRIES)):
        arguments = (x.among(lambda j: term.steps[j].values, y) for x, y in zip(chosen, at_few, strict=True))
        limit = padded(term.steps[i].values, 1)
        for chance, lower, upper in _censoring(Law(host.law.family, tuple(arguments)), limit):
            # One limit for all must be beyond all that was seen. Its term may be multiplied by a count.
            if limit.size == 1 and np.any((host.values > lower) & (host.values < upper)):
                continue
            count = np.round(summand[0, 0] / chance[0, 0]) if n == 1 else 1
            if 1 <= count <= 1000 * host.values.size and term.is_close(summand, count * chance).all():
                every = (
                    x.among(lambda j: term.at_every_draw([j])[0], y) for x, y in zip(chosen, own, strict=True)
                )
                ends = (np.broadcast_to(end, (1, n * int(count))) for end in (lower, upper))
                return Rows(term.name, tuple(every), *ends)
    return None


def _hosted(term: Term, variables: list[Variable]) -> tuple[str, Rows] | None:
    found = []
    for host in (x for x in variables if term.steps and _is_host(x, term)):
        each = (_censored_rows(term, host, x) for x in term.summands() if x.ndim <= 2)
        if rows := next(filter(None, each), None):
            found.append((host.name, rows))
    return found[0] if len(found) == 1 else None


def _missing_log(term: Term, variables: list[Variable]) -> Iterator[str]:
    """A note for a term that would be the censoring of some data, if its logarithm had been taken."""
    if term.steps and np.all(term.steps[-1].values > 0):
        logged = term.steps[-1]._replace(values=np.log(term.steps[-1].values))
        if found := _hosted(replace(term, steps=[*term.steps, logged]), variables):
            yield (
                f"{quoted(term.name)} adds the probability that rows of {quoted(found[0])} were censored, "
                "where the likelihood needs its logarithm. Take the log, and refit."
            )


def read_terms(reading: Reading, terms: Sequence[Term]) -> None:
    """Make blocks of the terms that are data, and join censored rows to the rows that were seen."""
    with np.errstate(all="ignore"):
        own = {term.name: x for term in terms if (x := _own_data(term))}
        every = [x.values for x in reading.observed.values()] + [x.values for x in own.values()]
        # Data that enter twice have a weight of two.
        own = {k: x for k, x in own.items() if sum(_is_same_data(x.values, y) for y in every) == 1}
        variables = [*reading.variables, *own.values()]
        hosted = {t.name: found for t in terms if t.name not in own and (found := _hosted(t, variables))}
        reading.notes += [note for t in terms if t.name not in hosted for note in _missing_log(t, variables)]
    # Another term in the same parameters may belong to the same likelihood, as that of a truncation does.
    unread = {name for t in terms if t.name not in own and t.name not in hosted for name in t.ancestors}
    read = set()
    reading.variables = []
    for variable in variables:
        if variable.name in own and unread & set(variable.ancestors):
            continue
        rows = [rows for host, rows in hosted.values() if host == variable.name]
        read |= {variable.name, *(x.name for x in rows)}
        reading.variables.append(rejoined(variable, rows) if rows else variable)
        if variable.name in own:
            reading.observed[variable.name] = Data(variable.values[0], variable.ancestors)
    phrases = {term.phrase for term in terms if term.name in read}
    reading.extra_terms = [phrase for phrase in reading.extra_terms if phrase not in phrases]
    reading.to_check = [name for name in reading.to_check if not (name in hosted and name in read)]

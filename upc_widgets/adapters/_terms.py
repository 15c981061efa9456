"""Terms added to a model's log density that are plainly the density of data, or the chance of censoring.

A term is taken for one only if its value is that one's, element by element, at several draws. So a term
with weights, with rows left out, or with anything added, is left as it is.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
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
from upc_widgets.adapters._steps import Call, Term, total
from upc_widgets.distributions._base import ElementError

_MOST_TRIES = 1000
_MOST_CALLS = 4
# Most rows that were censored had a better chance of it than this.
_LOG_UNLIKELY = -5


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


def _are_data(term: Term, call: Call) -> bool:
    y, inputs = term.steps[call.value], term.fixed_inputs(call.law)
    # One number, however often it is repeated, is the target of a soft constraint.
    return y.is_fixed and np.unique(y.values).size > 1 and not any(_is_same_data(x, y.values) for x in inputs)


def _as_data(term: Term, call: Call, summand: Array) -> Variable | None:
    """The data of which each element of `summand` is the log density, or else the chance of censoring."""
    y, density = term.steps[call.value].values, term.steps[call.result].values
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
    data = _data_of(term, call.law, y, summand)
    return data if is_exact.all() else replace(data, values=lower, upper=upper)


def _data_of(term: Term, law: Law, y: Array, density: Array) -> Variable:
    arguments = iter(term.at_every_draw(list(law.all_arguments())))
    return Variable(
        name=term.name,
        is_observed=True,
        law=law.map(lambda _: next(arguments)),
        values=y,
        ancestors=term.ancestors,
        density=Density(term.draws, density, term.is_double),
        depends_on_past=any(holds_the_past(x, y[0], least_lag=0) for x in term.fixed_inputs(law)),
    )


def _is_there(summand: Array, chance: FloatArray) -> BoolArray:
    return np.asarray((summand != 0).any(axis=0) | (chance > -1e-7).all(axis=0))


def _as_labelled(term: Term, off: Call, on: Call) -> Variable | None:
    """The data of which each has one of two densities, as its own sampled label of 0 or 1 says."""
    y, results = term.steps[off.value].values, [term.steps[call.result].values for call in (off, on)]
    if not np.array_equal(y, term.steps[on.value].values) or any(x.shape[1:] != y.shape[1:] for x in results):
        return None

    def agrees(label: Array, first: Array, second: Array, whole: Array) -> bool:
        chosen = total(np.where(label, second, first))
        return bool(np.isin(label, (0, 1)).all() and term.is_close(chosen, total(whole)).all())

    for i, label in enumerate(term.steps):
        is_sampled = not label.is_fixed and not label.inputs and label.values.shape[1:] == y.shape[1:]
        if is_sampled and agrees(label.values, results[0], results[1], term.values):
            # A rare label may be 0 throughout the few draws.
            every = term.at_every_draw([i, off.result, on.result, term.result])
            if agrees(*every):
                law = Law("mixture", parts=(off.law, on.law))
                data = _data_of(term, law, y, np.where(label.values, results[1], results[0]))
                weights = np.stack([every[0] == 0, every[0] == 1], axis=-1).astype(float)
                return replace(data, law=replace(data.law, arguments=(weights,)))
    return None


def _own_data(term: Term) -> Variable | None:
    calls = [call for call in term.calls if _are_data(term, call)]
    plain = (_as_data(term, call, summand) for summand in term.summands() for call in calls)
    labelled = (_as_labelled(term, *pair) for pair in itertools.permutations(calls[:_MOST_CALLS], 2))
    return next(filter(None, itertools.chain(plain, labelled)), None)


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


def _count(term: Term, summand: Array, chance: FloatArray) -> int:
    """The number of rows, each with this log chance, that an element of `summand` stands for, or else 0."""
    count = np.round(summand[0, 0] / chance[0, 0]) if summand.shape[1] == 1 else 1
    if not count >= 1 or not term.is_close(summand, count * chance).all():
        return 0
    is_given = any(x.is_fixed and x.values.size == 1 and x.values.item() == count for x in term.steps)
    return int(count) if count == 1 or is_given else 0


def _may_be_totals(term: Term, n: int, chance: FloatArray, elsewhere: FloatArray) -> bool:
    """Whether each limit may be the total of many rows' limits, as in `-rate * times.sum()`.

    That needs a log tail that keeps one ratio to its value `elsewhere`, as an exponential's does.
    """
    ratio = elsewhere / chance
    is_suspect = n == 1 or np.median(chance, axis=1).max() < _LOG_UNLIKELY
    return bool(is_suspect and term.is_close(ratio, ratio[:1]).all())


def _censored_rows(term: Term, host: Variable, summand: Array) -> Rows | None:
    """The rows whose chance of censoring, in the host's family, is `summand`.

    Such a term is often a formula written by hand, so its limits, and the arguments that differ by row,
    are looked for among its steps.
    """
    summand, own = padded(summand, 1), [padded(x, 1) for x in host.law.arguments]
    n, shapes = summand.shape[1], [step.values.shape[1:] for step in term.steps]
    by_row = [i for i, shape in enumerate(shapes) if shape == (n,) and term.steps[i].values.dtype != bool]
    middle = np.sort(host.values)[:, host.values.size // 2, None]
    # In `-rate * count * limit` either number could be the limit. It is the one that is nearer to the data.
    single = [i for i, shape in enumerate(shapes) if not shape]
    limits = [*by_row, *sorted(single, key=lambda i: abs(float(term.steps[i].values[0]) - middle.item()))]
    # A tail at the seen values themselves is part of their density, as in a skew normal.
    limits = [
        i for i in limits if term.steps[i].is_fixed and not _is_same_data(term.steps[i].values, host.values)
    ]
    # An upper tail is often written as the lower tail of the mirror image, whose rows are not the data's.
    upright = [i for i in by_row if i not in term.negated]
    guesses = [_Argument(i, is_inverted) for is_inverted in (False, True) for i in upright]
    choices = [[_Argument(None)] if x.shape[1] == 1 else guesses for x in own]
    at_few = [x[term.draws % len(x)] for x in own]
    for i, chosen in itertools.product(limits, itertools.islice(itertools.product(*choices), _MOST_TRIES)):
        arguments = (x.among(lambda j: term.steps[j].values, y) for x, y in zip(chosen, at_few, strict=True))
        law, limit = Law(host.law.family, tuple(arguments)), padded(term.steps[i].values, 1)
        for way, (chance, lower, upper) in enumerate(_censoring(law, limit)):
            # One limit for all must be beyond all that was seen. Its term may be multiplied by a count.
            if limit.size == 1 and np.any((host.values > lower) & (host.values < upper)):
                continue
            count = _count(term, summand, chance)
            if count == 1 and _may_be_totals(term, n, chance, _censoring(law, middle)[way][0]):
                continue
            if 1 <= count <= 1000 * host.values.size:
                every = (
                    x.among(lambda j: term.at_every_draw([j])[0], y) for x, y in zip(chosen, own, strict=True)
                )
                ends = (np.broadcast_to(end, (1, n * count)) for end in (lower, upper))
                return Rows(term.name, tuple(every), *ends)
    return None


def _hosted(term: Term, variables: list[Variable]) -> tuple[str, Rows] | None:
    found = []
    for host in (x for x in variables if term.steps and _is_host(x, term)):
        each = (_censored_rows(term, host, x) for x in term.summands() if x.ndim <= 2)
        if rows := next(filter(None, each), None):
            found.append((host.name, rows))
    return found[0] if len(found) == 1 else None


def _in_parts(term: Term, variables: list[Variable]) -> list[Term]:
    """A sum as its addends, if those are the seen and the censored rows of some data."""
    if len(parts := term.addends()) == 1 or _own_data(term) or _hosted(term, variables):
        return [term]
    found = [_own_data(part) for part in parts]
    seen = [part for part, data in zip(parts, found, strict=True) if data]
    rest = [part for part, data in zip(parts, found, strict=True) if not data]
    if len(seen) > 1 or not all(_hosted(part, [*variables, *filter(None, found)]) for part in rest):
        return [term]
    first, *others = [*seen, *rest]
    return [first, *(replace(x, name=f"{term.name}, part {k}") for k, x in enumerate(others, 2))]


def _logged(term: Term) -> Term:
    """The term's logarithm, which cannot be followed unless the term is positive."""
    if not term.steps or not np.all(term.values > 0):
        return replace(term, steps=(), calls=())
    logged = term.steps[term.result]._replace(values=np.log(term.values))
    return replace(term, steps=[*term.steps, logged], result=-1)


def read_terms(reading: Reading, terms: Sequence[Term]) -> None:
    """Make blocks of the terms that are data, and join censored rows to the rows that were seen."""
    with np.errstate(all="ignore"):
        terms = [part for term in terms for part in _in_parts(term, reading.variables)]
        own = {term.name: x for term in terms if (x := _own_data(term))}
        every = [x.values for x in reading.observed.values()] + [x.values for x in own.values()]
        # Data that enter twice have a weight of two.
        own = {k: x for k, x in own.items() if sum(_is_same_data(x.values, y) for y in every) == 1}
        variables = [*reading.variables, *own.values()]
        hosted = {t.name: found for t in terms if t.name not in own and (found := _hosted(t, variables))}
        others = [t for t in terms if t.name not in own and t.name not in hosted]
        # The fit is then wrong, but the rows were censored all the same.
        unlogged = {t.name: found for t in others if (found := _hosted(_logged(t), variables))}
    hosted |= unlogged
    reading.notes += [
        f"{quoted(name)} adds the probability that rows of {quoted(host)} were censored, where the "
        "likelihood needs its logarithm. Take the log, and refit."
        for name, (host, _) in unlogged.items()
    ]
    # Another term in the same parameters may belong to the same likelihood, as that of a truncation does.
    unread = {name for t in others if t.name not in unlogged for name in t.ancestors}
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
    phrases = {term.phrase for term in terms if term.name in read and term.name not in unlogged}
    reading.extra_terms = [phrase for phrase in reading.extra_terms if phrase not in phrases]
    reading.to_check = [name for name in reading.to_check if not (name in hosted and name in read)]

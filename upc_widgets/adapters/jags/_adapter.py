"""U-values from a JAGS or BUGS model, its data and its draws."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from upc_widgets._arguments import Seed
from upc_widgets._errors import listed, quoted
from upc_widgets._keywords import suggests_keywords
from upc_widgets._types import FloatArray, IntArray
from upc_widgets.adapters.jags._parser import Program, parse
from upc_widgets.adapters.jags._relations import (
    random_names,
    relations_of,
    undefined_names,
    unmonitored_names,
)
from upc_widgets.adapters.jags._statements import Statements
from upc_widgets.adapters.jags._store import Store
from upc_widgets.adapters.jags._unobserved import Unobserved
from upc_widgets.adapters.programs._adapter import finish, require_same_density, running, start
from upc_widgets.adapters.programs._inputs import missing
from upc_widgets.adapters.programs._limits import ProgramError
from upc_widgets.adapters.programs._source import load
from upc_widgets.adapters.programs._syntax import Tilde
from upc_widgets.adapters.programs.rules._ancestry import Ancestry
from upc_widgets.adapters.programs.rules._batches import Batch, collect
from upc_widgets.adapters.programs.rules._oracle import row_densities
from upc_widgets.adapters.programs.rules._reader import read
from upc_widgets.adapters.programs.running._graph import SAME
from upc_widgets.adapters.programs.running._trace import Trace
from upc_widgets.adapters.programs.running._values import UNKNOWN
from upc_widgets.files._data import read_data
from upc_widgets.files._fits import read_fit
from upc_widgets.uvalues._collection import UValues


def _run(
    program: Program, data: Mapping[str, Any], draws: Mapping[str, FloatArray], trace: Trace
) -> Statements:
    before, model = relations_of(program.data), relations_of(program.model)
    absent = [*undefined_names(before, data), *undefined_names(model, {*data, *before})]
    unmonitored = unmonitored_names(model, {*data, *before, *draws})
    is_observed = any(name in data or name in before for name in random_names(model))
    if absent or (unmonitored and not is_observed):
        raise missing(list(dict.fromkeys(absent)), unmonitored, data, draws)
    bare = [name for name in random_names(model) if name not in {*data, *before, *draws}]
    if bare and not is_observed:
        raise missing(bare, [], data, draws)
    given = dict(data)
    store, made = Store(trace, before, program.declared, given, {}), {}
    for name, relations in before.items():
        trace.place = relations[0].statement.place
        if name not in data and any(isinstance(relation.statement, Tilde) for relation in relations):
            raise ProgramError(
                f"the data block simulates {quoted(name)}. Pass the values that it drew as data."
            )
        store.whole(name)
        if (value := store.slots[name].value).kind == UNKNOWN:
            raise ProgramError(
                f"{quoted(name)} needs a function that is not covered. Pass it as data instead."
            )
        made[name] = value, trace.place
    for name, (value, trace.place) in made.items():
        made_of = np.where(np.isnan(value.array[..., 0]), 0, value.nodes)
        given[name] = trace.own(name, value.array[..., :1], value.kind, False, made_of)
    statements = Statements(Store(trace, model, program.declared, given, draws), given)
    try:
        statements.run()
    except ProgramError:
        # With no draws, a variable's size may have been guessed wrong.
        if unmonitored:
            raise missing([], unmonitored, data, draws) from None
        raise
    return statements


def _deviance(trace: Trace, batches: Sequence[Batch], observed: Sequence[IntArray]) -> FloatArray:
    """JAGS counts the observed nodes, and neither priors nor missing and censored values."""
    is_observed = Ancestry(trace).ahead(observed, frozenset({SAME}))
    # A trick's constants are observed too.
    is_observed[0] = True
    total = np.zeros(2 * len(trace.columns.compared))
    for batch in batches:
        if batch.left and (rows := is_observed[batch.left.nodes].reshape(len(batch), -1).all(axis=1)).any():
            total -= 2 * row_densities(batch, trace.columns)[:, rows].sum(axis=1)
    return total


@suggests_keywords
def from_jags(
    program: str | os.PathLike[str],
    data: Any,
    fit: Any,
    *,
    covariates: Any = None,
    draws: int | None = None,
    seed: Seed = 0,
) -> UValues:
    """Make a block of every stochastic variable in a JAGS or BUGS model. It does not need JAGS.

    A variable that cannot be given right u-values is skipped, and `UValues.notes` gives the line and the
    reason. If the fit has `deviance`, the likelihood that was read is checked against it.

    Parameters
    ----------
    program : path or str
        The model's file, or its text.
    data : dict or path
        The data that were fitted, with NaN for NA, or their R dump or JSON file.
    fit
        Draws of every unobserved stochastic node that the data depend on: CODA files, a dict of arrays with
        draws first, an ArviZ object, or whatever else `read_draws` takes.
    covariates : DataFrame or dict, optional
        A frame with a row for each observation, or a dict from block name to frame. By default, an observed
        block gets the data's other columns of its length.
    draws : int, optional
        Keep at most this many draws, evenly spaced.
    seed : int or numpy.random.Generator
        As for `UValues`.

    Returns
    -------
    UValues
        A block for each variable on the left of a `~`.

    Raises
    ------
    InputError
        For a syntax error, missing data or draws, draws of another model, or a model beyond the limits.

    Examples
    --------
    >>> model = '''model {
    ...   for (i in 1:2) { y[i] ~ dnorm(mu, 0.25) }
    ...   mu ~ dnorm(0, 0.01)
    ... }'''
    >>> upc.from_jags(model, {"y": [1, 5]}, {"mu": [1.0, 3.0]})["y"].z
    array([[ 0.,  2.],
           [-1.,  1.]])
    """
    source = load(program, includes=False)
    tree, given, sample = parse(source), read_data(data), read_fit(fit)
    trace = start(sample, draws, n_probes=0)
    with running(source, trace):
        statements = _run(tree, given, sample.variables, trace)
        unobserved = Unobserved(statements)
        unobserved.resolve()
        if unobserved.unmonitored:
            raise missing([], unobserved.unmonitored, given, sample.variables)
        batches, opaque = collect(trace)
        recorded = None if "deviance" in statements.store.relations else sample.variables.get("deviance")
        # BUGS and JAGS differ on what `I(,)` adds to the deviance.
        is_comparable = not opaque and all(limit.name for limit in unobserved.censored.values())
        if recorded is not None and recorded.size == len(recorded) and is_comparable:
            ours = _deviance(trace, batches, unobserved.observed)
            require_same_density(ours, recorded.ravel(), "deviance", trace)
        reading, context = read(trace, batches, opaque)
    reading.skipped |= statements.skipped
    reading.to_check += [
        name for name in statements.skipped if name not in reading.to_check and not context.observed
    ]
    reading.notes += unobserved.notes
    known = {*sample.variables, *given, *context.observed, *relations_of(tree.data)}
    if bare := [name for name in random_names(statements.store.relations) if name not in known]:
        reading.notes.append(f"Left out {listed(bare)}, for which there are neither data nor draws.")
    return finish(reading, context, given, sample, covariates, seed, source)

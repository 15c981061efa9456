"""U-values from a Stan program, its data and its draws."""

import os
from typing import Any

from upc_widgets._arguments import Seed
from upc_widgets._keywords import suggests_keywords
from upc_widgets.adapters.programs._adapter import finish, require_same_density, running, start
from upc_widgets.adapters.programs._source import load
from upc_widgets.adapters.programs.rules._batches import collect
from upc_widgets.adapters.programs.rules._oracle import whole_density
from upc_widgets.adapters.programs.rules._reader import read
from upc_widgets.adapters.stan._parser import parse
from upc_widgets.adapters.stan._program import N_PROBES, Runner
from upc_widgets.files._data import read_data
from upc_widgets.files._fits import read_fit
from upc_widgets.uvalues._collection import UValues


@suggests_keywords
def from_stan(
    program: str | os.PathLike[str],
    data: Any,
    fit: Any,
    *,
    covariates: Any = None,
    draws: int | None = None,
    seed: Seed = 0,
) -> UValues:
    """Make a block of every variable that a Stan program gives a distribution. It needs no compiler.

    A variable that cannot be given right u-values is skipped, and `UValues.notes` gives the line and the
    reason. If the fit has `lp__`, the reading is checked against it.

    Parameters
    ----------
    program : path or str
        The program's file, or its text. Old and new syntax are both read.
    data : dict or path
        The data that were fitted, or their JSON or R dump file.
    fit
        A CmdStanPy, PyStan or ArviZ fit, a dict of arrays with draws first, or whatever `read_draws` takes.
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
        A block for each variable on the left of a statement, and for each parameter with a flat prior on a
        bounded range.

    Raises
    ------
    InputError
        For a syntax error, missing data or draws, draws of another program, or a program beyond the limits.

    Examples
    --------
    >>> program = '''
    ... data { int N; vector[N] y; }
    ... parameters { real mu; }
    ... model { mu ~ normal(0, 10); y ~ normal(mu, 2); }
    ... '''
    >>> upc.from_stan(program, {"N": 2, "y": [1, 5]}, {"mu": [1.0, 3.0]})["y"].z
    array([[ 0.,  2.],
           [-1.,  1.]])
    """
    source = load(program, includes=True)
    tree, given, sample = parse(source), read_data(data), read_fit(fit)
    trace = start(sample, draws, N_PROBES)
    with running(source, trace):
        runner = Runner(trace, given, sample.variables)
        runner.run(tree)
        batches, opaque = collect(trace)
        if sample.log_density is not None:
            require_same_density(whole_density(trace, batches, opaque), sample.log_density, "lp__", trace)
        reading, context = read(trace, batches, opaque)
    reading.skipped |= runner.unread
    return finish(reading, context, given, sample, covariates, seed, source)

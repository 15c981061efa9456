"""The law of a `pm.Simulator`, as data simulated from each draw."""

from typing import Any

import numpy as np
from scipy import special, stats

from upc_widgets._errors import quoted
from upc_widgets._types import FloatArray
from upc_widgets.adapters._law import Law, UnsupportedError
from upc_widgets.adapters._run import compared_draws
from upc_widgets.adapters.pymc._graph import Evaluator
from upc_widgets.stats._random import make_key
from upc_widgets.uvalues._memory import require_memory

# Simulations for each draw: any number gives uniform u-values, and more of them see further into the tails.
_LEAST, _MOST = 9, 99
_MOST_CALLS, _MOST_VALUES = 50_000, 20_000_000
# The simulations at one draw, and the elements of them, in which dependence is looked for.
_TRIALS, _ELEMENTS = 300, 1000
_SURPRISING = 1e-7


def is_simulator(rv: Any) -> bool:
    return any(parent.__name__ == "SimulatorRV" for parent in type(rv.owner.op).__mro__)


def _normal_ranks(x: FloatArray, rng: np.random.Generator) -> FloatArray:
    ranks = np.lexsort([rng.random(x.shape), x], axis=0).argsort(axis=0)
    return np.asarray(special.ndtri((ranks + 0.5) / len(x)))


def _p_uncorrelated(z: FloatArray) -> float:
    """The least p-value for correlation in any pairs, in all of them alike, and at each lag."""
    df, n = len(z) - 1, z.shape[1]
    r = np.corrcoef(z.T)
    lags = np.array([np.trace(r, k) * np.sqrt(df / (n - k)) for k in range(1, n)])
    anywhere = stats.chi2.sf(df * ((r**2).sum() - n) / 2, n * (n - 1) / 2)
    total = stats.chi2(df, scale=n / df)
    by_lag = stats.norm.sf(np.abs(lags).max()) * n
    return float(min(anywhere, total.sf(r.sum()), total.cdf(r.sum()), by_lag))


def _require_independent_noise(trials: FloatArray, rng: np.random.Generator) -> None:
    trials = trials.reshape(len(trials), -1)
    is_fixed = np.ptp(trials, axis=0) == 0
    # A count may be the same in every trial by chance.
    if is_fixed.all() or np.any(trials[0, is_fixed] % 1):
        raise UnsupportedError("its simulator gives the same values every time, so the data have no rank")
    if (varying := trials[:, ~is_fixed][:, :_ELEMENTS]).shape[1] > 1:
        z = _normal_ranks(varying, rng)
        if min(_p_uncorrelated(z), _p_uncorrelated(_normal_ranks(np.abs(z), rng))) < _SURPRISING:
            raise UnsupportedError("its simulator's elements depend on each other, and so would their ranks")


def simulated_law(rv: Any, evaluate: Evaluator, seed: int) -> tuple[Law, str]:
    """The law, and a note on how far to trust it."""
    op, node, data = rv.owner.op, rv.owner, evaluate.values[rv][0]
    parameters = evaluate(op.dist_params(node))
    n_draws = max(map(len, evaluate.values.values()))
    given = op.size_param(node)
    size = None if getattr(given, "data", ...) is None else data.shape[: data.ndim - op.ndim_supp]
    dtypes = [x.dtype for x in op.dist_params(node)]
    rng = np.random.default_rng(make_key(seed, rv.name, 0))

    def simulate(t: int, count: int) -> FloatArray:
        now = [np.array(x[t % len(x)], dtype) for x, dtype in zip(parameters, dtypes, strict=True)]
        found = np.array([np.array(op.rng_fn(rng, *now, size), float) for _ in range(count)])
        if found.shape[1:] != data.shape:
            raise UnsupportedError(f"its simulator gives shape {found.shape[1:]}, and its data {data.shape}")
        if not np.isfinite(found).all():
            raise UnsupportedError("its simulator gives values that are not finite")
        return found

    for t in compared_draws(n_draws):
        _require_independent_noise(simulate(t, _TRIALS), rng)
    count = int(np.clip(min(_MOST_CALLS, _MOST_VALUES // max(data.size, 1)) // n_draws, _LEAST, _MOST))
    values = n_draws * count * data.size
    require_memory(f"simulations with {values:,} values", values // 3, "Thin the draws with draws=.")
    replicates = np.empty((n_draws, *data.shape, count))
    for t in range(n_draws):
        replicates[t] = np.moveaxis(simulate(t, count), 0, -1)
    note = (
        f"{quoted(rv.name)} is ranked among {count} simulations from each draw. A Simulator's posterior is "
        "approximate, so a large epsilon or a poor summary can make a true model look wrong."
    )
    return Law("simulated", (replicates,)), note

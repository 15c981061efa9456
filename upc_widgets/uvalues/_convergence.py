"""Whether the draws can be trusted to come from the posterior. It is judged from the u-values themselves."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import stats

from upc_widgets._errors import quoted
from upc_widgets._types import FloatArray
from upc_widgets.stats import _mixing
from upc_widgets.uvalues._block import BlockData

_LEAST_DRAWS = 20
_R_HAT = 1.05
_DIVERGENT_SHARE = 0.01
# A chain counts as well mixed if one draw in this many is effective. Chance is allowed for at that rate.
_DRAWS_PER_EFFECTIVE = 4
# So many traces of each block, the most suspicious by each sign, get the full calculation.
_EXAMINED = 8
_DATA_ELEMENTS = 500


@dataclass(frozen=True)
class Sampling:
    """What is known of the sampler's run. The draws are in order, chain after chain."""

    chains: int | None = None
    divergences: int = 0
    transitions: int = 0

    @property
    def divergent(self) -> str:
        return f"{self.divergences:,} of {self.transitions:,} transitions diverged"


def traces_of(block: BlockData, most: int | None = None) -> FloatArray:
    """What to follow from draw to draw: a parameter's scores, or the location and scale of the data's."""
    if block.role == "parameter":
        return block.scores.z[:, :: 1 if most is None else -(-block.scores.n // most)]
    z = block.scores.z[:, :: -(-block.scores.n // _DATA_ELEMENTS)]
    # The contrasts move with the slopes, which the two means may not.
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (z.shape[1], 4))
    return np.column_stack([z.mean(axis=1), np.abs(z).mean(axis=1), z @ signs])


def convergence_failure(traces: Mapping[str, FloatArray], sampling: Sampling) -> str | None:
    """Why the draws cannot be trusted, in two sentences, or None."""
    diverged = sampling.divergences > _DIVERGENT_SHARE * sampling.transitions
    facts, failed = _mixing_facts(traces, sampling.chains)
    if not (failed or diverged):
        return None
    facts += [sampling.divergent] * bool(sampling.divergences)
    return (
        f"The sampler has not converged: {', '.join(facts)}. That can make a true model look wrong, so run "
        "it for longer or reparametrise before you trust any check."
    )


def _mixing_facts(traces: Mapping[str, FloatArray], chains: int | None) -> tuple[list[str], bool]:
    n_draws, count = len(next(iter(traces.values()))), sum(own.shape[1] for own in traces.values())
    if n_draws < _LEAST_DRAWS:
        return ["there are too few draws for R-hat"], False
    # Without the chains, four stacked ones are a guess that also splits one or two rightly.
    pieces = min(2 * (chains or (4 if n_draws >= 200 else 2)), n_draws // 5)
    r_hats, sizes = {}, {}
    for name, own in traces.items():
        runs = _mixing.split(own, pieces)
        if own.shape[1] > 3 * _EXAMINED:
            runs = runs[..., np.unique(np.argpartition(-_mixing.suspicion(runs), _EXAMINED)[:, :_EXAMINED])]
        r_hats[name], sizes[name] = _mixing.r_hat(runs).max(), _mixing.bulk_size(runs).min()
    worst, size = max(r_hats, key=r_hats.__getitem__), min(sizes.values())

    # The worst of many traces looks bad by chance, and more so in short runs.
    spread = stats.chi2.isf(0.005 / count, pieces - 1) / (pieces - 1)
    limit = max(_R_HAT, math.sqrt(1 + (_DRAWS_PER_EFFECTIVE * spread - 1) / (n_draws // pieces)))
    least = min(100, n_draws / (_DRAWS_PER_EFFECTIVE * spread * math.log(n_draws) / 4 + 10))
    shown = f"{r_hats[worst]:.2f}" if r_hats[worst] < 100 else "over 100"
    facts = [
        f"R-hat is {shown} in block {quoted(worst)}",
        f"as few as {size:,.0f} of {n_draws:,} draws are effective",
    ]
    return facts, bool(r_hats[worst] > limit or size < least)

"""The tail of the Cramér-von Mises statistic, on the scale -log(1 - 3 ω² / n).

ω² is at most n / 3, and near there the tail is a power n of the gap. On this scale that is a line.
"""

import numba
import numpy as np

from scripts.null_tables import splitting
from scripts.null_tables.laplace import limit_log_tail

SIZES = (*range(2, 11), 12, 15, 19, 24, 30, 38, 48, 60, 76, 96, 125, 160, 210, 280, 370, 500)


def statistic(u: np.ndarray) -> np.ndarray:
    n = u.shape[-1]
    w2 = 1 / (12 * n) + np.sum((np.sort(u) - (np.arange(n) + 0.5) / n) ** 2, axis=-1)
    return -np.log1p(-3 * w2 / n)


@numba.njit(fastmath=True)
def _walk(u: np.ndarray, gap: float, widest: float, moves: int, rng: np.random.Generator) -> np.ndarray:
    """Move one value at a time, keeping gap = 1 - 3 ω² / n at most `widest` once it has got there."""
    n, done = u.size, 0
    gaps = np.empty(moves)
    reach = min(1.0, 2 * widest)
    while done < moves:
        i = int(rng.random() * n)
        old, new = u[i], abs(u[i] + reach * (2 * rng.random() - 1))
        new = min(new, 2 - new)
        # ω² = n / 3 + sum(u²) - (sum over all i and j of max(u[i], u[j])) / n
        change = 0.0
        for j in range(n):
            change += max(new, u[j]) - max(old, u[j])
        change = 2 * (change - max(new, old) + old) + new - old
        proposed = gap + 3 * (change / n - new * new + old * old) / n
        if proposed <= max(gap, widest):
            u[i], gap = new, proposed
        if gap <= widest:
            gaps[done] = gap
            done += 1
    return gaps


def column(n: int, seed: int = 0) -> splitting.Knots:
    rng = np.random.default_rng([seed, n])
    knots = splitting.body(np.concatenate([statistic(rng.random((10_000, n))) for _ in range(100)]))
    u = rng.random(n)

    def walk(level: float, moves: int) -> np.ndarray:
        return -np.log(_walk(u, np.exp(-statistic(u)), np.exp(-level), moves, rng))

    tail = splitting.climb(walk, knots[0][-1], knots[1][-1], top=6.0, moves=(1_000_000, 40_000))
    return splitting.extended(splitting.joined(knots, tail), slope=n if tail[0][-1] >= 6 else None)


def table() -> dict[str, np.ndarray]:
    w2 = np.geomspace(0.008, 300, 500)
    limit = limit_log_tail(w2, 1 / (np.pi * np.arange(1, 3001)) ** 2, mean=1 / 6)
    return splitting.packed({n: column(n) for n in SIZES}, (3 * w2, limit))

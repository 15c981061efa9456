"""Tails by simulation: plain sampling down to 1%, then multilevel splitting down to 1e-300.

Splitting runs a Markov chain on the samples whose statistic is at least some level, measures the share of
its time above a higher level, and moves up to that one. The tail is the product of the shares.
"""

from collections.abc import Callable

import numpy as np

# Ascending values of a statistic, and log P(statistic >= value).
Knots = tuple[np.ndarray, np.ndarray]

DEEPEST = -700.0
_CAREFUL_ABOVE = np.log(1e-13)


def shares_at_least(ascending: np.ndarray, quantiles: np.ndarray) -> Knots:
    values = np.unique(ascending[(quantiles * ascending.size).astype(int)])
    return values, np.log1p(-np.searchsorted(ascending, values) / ascending.size)


def body(sample: np.ndarray) -> Knots:
    quantiles = np.concatenate(
        [[0], np.geomspace(1e-4, 0.02, 10), np.linspace(0.03, 0.69, 45), 1 - np.geomspace(0.3, 0.01, 45)]
    )
    return shares_at_least(np.sort(sample), quantiles)


def climb(
    walk: Callable[[float, int], np.ndarray], level: float, log_p: float, top: float, moves: tuple[int, int]
) -> Knots:
    """Knots above `level`, whose tail is `log_p`, until `top` or the smallest p-value is reached.

    `walk(level, moves)` first gets the chain to the level, then returns the statistic after each move. It
    returns nothing if it cannot get there. `moves` is per level: down to 1e-13, and beyond.
    """
    values, logs = [level], [log_p]
    while logs[-1] > DEEPEST and values[-1] < top:
        careful = logs[-1] > _CAREFUL_ABOVE
        visited = np.sort(walk(values[-1], moves[0] if careful else moves[1]))
        if not visited.size or visited[-1] <= values[-1]:
            break
        higher, shares = shares_at_least(visited, np.array([0.3, 0.55, 0.7, 0.8] if careful else [0.8]))
        if higher[-1] <= values[-1]:
            # One atom holds most of what is left, so step just past it.
            first = np.searchsorted(visited, values[-1], side="right")
            higher, shares = visited[[first]], np.log1p([-first / visited.size])
        new = higher > values[-1]
        logs.extend(logs[-1] + shares[new])
        values.extend(higher[new])
    return np.array(values), np.array(logs)


def extended(knots: Knots, slope: float | None = None) -> Knots:
    """Continue in a line well past 1e-300, so that interpolating between sample sizes reaches it."""
    values, logs = knots
    if slope is None:
        slope = (logs[-30] - logs[-1]) / (values[-1] - values[-30])
    return np.append(values, values[-1] + (logs[-1] - 2 * DEEPEST) / slope), np.append(logs, 2 * DEEPEST)


def joined(first: Knots, second: Knots) -> Knots:
    later = second[0] > first[0][-1]
    return np.append(first[0], second[0][later]), np.append(first[1], second[1][later])


def packed(columns: dict[int, Knots], limit: Knots) -> dict[str, np.ndarray]:
    """The layout that the package's `TailTable` reads. The limit is that of n times the statistic."""
    parts = [*columns.values(), limit]
    return {
        "n": np.array(list(columns)),
        "ends": np.cumsum([values.size for values, _ in parts]),
        "statistic": np.concatenate([values for values, _ in parts]).astype(np.float32),
        "log_p": np.concatenate([logs for _, logs in parts]).astype(np.float32),
    }

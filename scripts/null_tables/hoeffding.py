"""The tail of Hoeffding's D, for independent pairs and for the lag-1 pairs of one series."""

import math

import numba
import numpy as np

from scripts.null_tables import splitting
from scripts.null_tables.laplace import limit_log_tail

EXACT = tuple(range(5, 11))
SIMULATED = (*range(11, 21), 22, 25, 29, 34, 41, 50, 62, 78, 98, 125, 160, 210, 280, 370, 500)
TOP = 1 / 30


@numba.njit(fastmath={"reassoc", "contract"})
def _from_counts(r: np.ndarray, s: np.ndarray, q: np.ndarray) -> tuple[float, bool]:
    """D, and whether the pairs rise, from the counts of pairs left of, below, and both, for each pair."""
    n = float(r.size)
    total = product = 0.0
    for i in range(r.size):
        a, b, c = np.float64(r[i]), np.float64(s[i]), np.float64(q[i])
        total += (n - 2) * (n - 3) * c * (c - 1) + (a - 1) * (b - 1) * (a * b - 2 * (n - 2) * c)
        product += a * b
    return total / (n * (n - 1) * (n - 2) * (n - 3) * (n - 4)), 4 * product > n * (n - 1) ** 2


@numba.njit
def _from_order(order: np.ndarray, chain: bool, work: np.ndarray) -> tuple[float, bool]:
    """D for a permutation: the ranks of a series if `chain`, else the ranks of y in order of x."""
    r, s, q, tree = work[0, 1:], work[1, 1:], work[2, 1:], work[3]
    n = r.size
    for i in range(n):
        r[i] = i
        if chain:
            s[order[i] - (order[i] > order[n])] = order[i + 1] - (order[i + 1] > order[0])
        else:
            s[i] = order[i]
    tree[:] = 0
    for i in range(n):
        below, j = 0, s[i]
        while j > 0:
            below += tree[j]
            j &= j - 1
        q[i], j = below, s[i] + 1
        while j <= n:
            tree[j] += 1
            j += j & -j
    return _from_counts(r, s, q)


@numba.njit
def _enumerate(n: int, chain: bool) -> np.ndarray:
    """D for every permutation, by Heap's algorithm."""
    order, work = np.arange(n + chain), np.zeros((4, n + 1), np.int64)
    out = np.empty(np.prod(order + 1))
    swaps = np.zeros(order.size + 1, np.int64)
    for done in range(out.size):
        out[done] = _from_order(order, chain, work)[0]
        i = 1
        while swaps[i] == i:
            swaps[i] = 0
            i += 1
        if i < order.size:
            j = swaps[i] if i % 2 else 0
            order[i], order[j] = order[j], order[i]
            swaps[i] += 1
    return out


@numba.njit
def _sample(n: int, chain: bool, size: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    order, work = np.arange(n + chain), np.zeros((4, n + 1), np.int64)
    values, rising = np.empty(size), np.empty(size, np.bool_)
    for done in range(size):
        for i in range(1, order.size):
            j = int(rng.random() * (i + 1))
            order[i], order[j] = order[j], order[i]
        values[done], rising[done] = _from_order(order, chain, work)
    return values, rising


@numba.njit(inline="always")
def _place(x: np.ndarray, y: np.ndarray, counts: np.ndarray, k: int, new_x: float, new_y: float) -> None:
    """Move pair k, and bring the three rows of counts up to date."""
    r, s, q = counts[0], counts[1], counts[2]
    old_x, old_y = x[k], y[k]
    x[k], y[k] = new_x, new_y
    new_x, new_y = x[k], y[k]
    left = below = both = np.int32(0)
    for j in range(x.size):
        r[j] += np.int32(new_x < x[j]) - np.int32(old_x < x[j])
        s[j] += np.int32(new_y < y[j]) - np.int32(old_y < y[j])
        q[j] += np.int32((new_x < x[j]) & (new_y < y[j])) - np.int32((old_x < x[j]) & (old_y < y[j]))
    for j in range(x.size):
        left = np.int32(left + (x[j] < new_x))
        below = np.int32(below + (y[j] < new_y))
        both = np.int32(both + ((x[j] < new_x) & (y[j] < new_y)))
    r[k], s[k], q[k] = left, below, both


@numba.njit(inline="always")
def _reflected(value: float) -> float:
    return min(abs(value), 2 - abs(value))


@numba.njit
def _walk(
    x: np.ndarray, y: np.ndarray, chain: bool, level: float, moves: int, rng: np.random.Generator
) -> np.ndarray:
    """Move one pair, or one value of the series, keeping D at `level` or more and the direction fixed."""
    n, done = x.size, 0
    counts, values = np.zeros((3, n), np.int32), np.empty(moves)
    for k in range(n):
        _place(x, y, counts, k, x[k], y[k])
    saved = counts.copy()
    flat, flat_saved = counts.ravel(), saved.ravel()
    value, rising = _from_counts(counts[0], counts[1], counts[2])
    for _ in range(4 * moves):
        # Long steps mix fastest, but far into the tail only short ones are accepted.
        reach = 1.0 if rng.random() < 0.5 else float(n) ** -rng.random()
        step = reach * (2 * rng.random() - 1)
        t = int(rng.random() * (n + chain))
        first, second = (max(t - 1, 0), min(t, n - 1)) if chain else (t, t)
        before = x[first], y[first], x[second], y[second]
        if chain:
            new = _reflected((x[t] if t < n else y[n - 1]) + step)
            if t > 0:
                _place(x, y, counts, first, x[first], new)
            if t < n:
                _place(x, y, counts, second, new, y[second])
        else:
            other = reach * (2 * rng.random() - 1)
            _place(x, y, counts, t, _reflected(x[t] + step), _reflected(y[t] + other))
        proposed, direction = _from_counts(counts[0], counts[1], counts[2])
        if proposed >= min(value, level) and (direction == rising or not chain):
            value = proposed
            for j in range(flat.size):
                flat_saved[j] = flat[j]
        else:
            x[first], y[first], x[second], y[second] = before
            for j in range(flat.size):
                flat[j] = flat_saved[j]
        if value >= level:
            values[done] = value
            done += 1
            if done == moves:
                return values
    return values[:0]


def _tail(
    n: int, chain: bool, rising: bool, start: tuple[float, float], log_top: float, rng: np.random.Generator
) -> splitting.Knots:
    work = np.zeros((4, n + 1), np.int64)
    while True:
        u = rng.random(n + chain).astype(np.float32)
        value, direction = _from_order(u.argsort().argsort(), chain, work)
        if value >= start[0] and direction == rising:
            break
    x, y = (u[:-1].copy(), u[1:].copy()) if chain else (np.sort(rng.random(n).astype(np.float32)), u)
    moves = (500_000, 20_000) if chain else (800_000, 40_000)
    values, logs = splitting.climb(lambda level, m: _walk(x, y, chain, level, m, rng), *start, TOP, moves)
    if logs[-1] <= splitting.DEEPEST and log_top < splitting.DEEPEST:
        return splitting.extended((values, logs))
    inside = (values < TOP * (1 - 1e-6)) & (logs > log_top)
    return np.append(values[inside], TOP), np.append(logs[inside], log_top)


def exact_column(n: int, chain: bool) -> splitting.Knots:
    values, counts = np.unique(_enumerate(n, chain), return_counts=True)
    p = np.cumsum(counts[::-1])[::-1] / counts.sum()
    p[0] = (1 + p[1]) / 2  # A p-value of exactly 1 would cancel the other draws in a Cauchy combination.
    return values, np.log(p)


def simulated_column(n: int, chain: bool, perfect: float, seed: int = 0) -> splitting.Knots:
    """`perfect` is the number of permutations that have the largest D."""
    rng = np.random.default_rng([seed, n, chain])
    sample, rising = _sample(n, chain, 1_000_000, rng)
    knots = splitting.body(sample)
    knots[1][0] = np.log1p(-np.mean(sample == knots[0][0]) / 2)
    level, log_top = knots[0][-1], math.log(perfect) - math.lgamma(n + chain + 1)
    if not chain:
        return splitting.joined(knots, _tail(n, chain, True, (level, knots[1][-1]), log_top, rng))
    # A series that persists and one that alternates have different tails, and no walk passes between them.
    starts = {way: (level, np.log(np.mean((sample >= level) & (rising == way)))) for way in (True, False)}
    tails = [_tail(n, chain, way, start, log_top - math.log(2), rng) for way, start in starts.items()]
    values = max((tail[0] for tail in tails), key=lambda values: values[-1])
    return splitting.joined(knots, (values, np.logaddexp(*(np.interp(values, *tail) for tail in tails))))


def table(chain: bool) -> dict[str, np.ndarray]:
    columns = {n: exact_column(n, chain) for n in EXACT}
    perfect = [round(np.exp(columns[n][1][-1]) * math.factorial(n + chain)) for n in EXACT]
    if len(set(perfect[-3:])) > 1:
        raise RuntimeError(f"the number of permutations with the largest D does not settle: {perfect}")
    columns |= {n: simulated_column(n, chain, perfect[-1]) for n in SIMULATED}
    # n D + 1/36 tends to a sum of chi-squares with weights 1 / (π⁴ j² k²), for both kinds of pairs.
    products = np.concatenate([j * np.arange(1, 600 // j + 1) for j in range(1, 601)])
    x = np.geomspace(0.006, 30, 500)
    limit = limit_log_tail(x, 1 / (np.pi**4 * products**2.0), mean=1 / 36)
    return splitting.packed(columns, (x - 1 / 36, limit))

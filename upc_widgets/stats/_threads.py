"""Spreading work over draws across threads.

Kernels release the GIL and run on plain Python threads. Numba's own threading layers are not safe under
both fork and concurrent callers, and process pools and Dask workers need both.
"""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar, cast

import numba
import numpy as np

from upc_widgets._types import Array, FloatArray

T = TypeVar("T")

# Below this many values, waking a thread costs more than it saves.
_LEAST_PER_PART = 100_000


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, thread_name_prefix="upc-widgets")


if hasattr(os, "register_at_fork"):
    # A forked child inherits the pool but none of its threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)


def in_parts(work: Callable[[slice], T], n_draws: int, n: int, *, small: bool = False) -> list[T]:
    """Call `work` on consecutive slices of the draws, and raise the earliest slice's error, if any.

    `small` keeps each slice near 100,000 values, for work that makes temporary arrays.
    """
    threads = int(numba.config.NUMBA_NUM_THREADS)
    step = max(1, _LEAST_PER_PART // max(n, 1), 0 if small else -(-n_draws // (4 * threads)))
    parts = [slice(start, min(start + step, n_draws)) for start in range(0, n_draws, step)]
    results: list[T | None] = [None] * len(parts)
    errors: dict[int, BaseException] = {}
    waiting, lock = iter(range(len(parts))), threading.Lock()

    def drain() -> None:
        while not errors:
            with lock:
                i = next(waiting, None)
            if i is None:
                return
            try:
                results[i] = work(parts[i])
            except BaseException as error:
                errors[i] = error

    others = [_pool().submit(drain) for _ in range(min(threads, len(parts)) - 1)]
    drain()
    for other in others:
        if not other.cancel():
            other.result()
    if errors:
        raise errors[min(errors)]
    return cast(list[T], results)


def per_draw(work: Callable[[slice], Array], n_draws: int, n: int) -> Array:
    """Join the results of `work`, which has one row for each draw that it is given."""
    return np.concatenate(in_parts(work, n_draws, n))


def fill_per_draw(work: Callable[[slice, FloatArray], None], n_draws: int, n: int, *shape: int) -> FloatArray:
    """An array shaped `(draws, *shape)`. `work` is given some draws, and their zeroed rows to fill."""
    out = np.zeros((n_draws, *shape))
    in_parts(lambda part: work(part, out[part]), n_draws, n)
    return out

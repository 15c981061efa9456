"""Running numbered tasks here, on an executor or on a Dask cluster, with a progress bar."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from typing import Any, Generic, TypeVar

from upc_widgets._errors import InputError

T = TypeVar("T")
R = TypeVar("R")


class _Portable(Generic[T, R]):
    """A function that pickles by value, so that lambdas and notebooks' functions reach other processes."""

    def __init__(self, function: Callable[[T], R]) -> None:
        self.function = function

    def __call__(self, item: T) -> R:
        return self.function(item)

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        return cloudpickle.loads, (cloudpickle.dumps(self.function),)


def with_progress(
    items: Iterable[T], total: int, label: str, *, show: bool = True, delay: float = 0
) -> Iterable[T]:
    if not show or total == 0:
        return items
    # A plain text bar leaves no dead widget behind in a saved notebook.
    from tqdm import tqdm

    bar: Iterable[T] = tqdm(items, label, total, leave=False, delay=delay, file=sys.stderr)
    return bar


def completed(task: Callable[[T], R], items: Sequence[T], executor: Any) -> Iterator[tuple[T, R]]:
    """Each item with its result, as they finish. Those that have not started are cancelled on an error."""
    if executor is None:
        yield from ((item, task(item)) for item in items)
        return
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)
    if not isinstance(executor, Executor):
        raise InputError(
            "executor must be a concurrent.futures.Executor or a dask.distributed.Client, such as "
            f"ProcessPoolExecutor(4), not {executor!r}."
        )
    portable = _Portable(task)
    waiting = {executor.submit(portable, item): item for item in items}
    try:
        for future in as_completed(waiting):
            yield waiting.pop(future), future.result()
    finally:
        for future in waiting:
            future.cancel()

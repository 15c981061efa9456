"""Slow results, computed off the thread that answers gestures."""

import threading
import time
from collections.abc import Callable, Sequence

from upc_widgets.checks._check import Check
from upc_widgets.results._result import Result, not_run

Job = Callable[[], None]

# A batch ends after this long, so that the page can say what matters most now.
_BATCH_SECONDS = 0.15


class Background:
    """Works only when asked, so an explorer that nobody is looking at uses no processor."""

    def __init__(self) -> None:
        self._thread: threading.Thread | None = None

    def advance(self, jobs: Sequence[Job]) -> None:
        """Start on the most urgent jobs if idle, and wait a moment for them."""
        if self._thread is None or not self._thread.is_alive():
            self._thread = threading.Thread(target=_work, args=(jobs,), daemon=True)
            self._thread.start()
        self._thread.join(0.03)


def _work(jobs: Sequence[Job]) -> None:
    deadline = time.monotonic() + _BATCH_SECONDS
    for job in jobs:
        job()
        if time.monotonic() > deadline:
            return


def failure(check: Check, error: Exception) -> Result:
    return not_run(check, f"{type(error).__name__}: {error}")

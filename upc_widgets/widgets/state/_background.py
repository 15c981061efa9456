"""Slow results, computed off the thread that answers gestures."""

import threading
import time
from collections import deque
from collections.abc import Callable, Sequence

from upc_widgets.checks._check import Check
from upc_widgets.results._result import Result, not_run
from upc_widgets.widgets.state._right_of_way import start_yielding

Job = Callable[[], None]

# No job is begun this long after the page last asked.
_LEASE_SECONDS = 1.0


class Background:
    """Works only when asked, so an explorer that nobody is looking at uses no processor."""

    def __init__(self) -> None:
        self._thread: threading.Thread | None = None
        self._jobs: deque[Job] = deque()
        self._asked = 0.0

    def advance(self, jobs: Sequence[Job], seconds: float) -> None:
        """Put these jobs, most urgent first, in place of any that are waiting, and wait a moment for them."""
        self._jobs, self._asked = deque(jobs), time.monotonic()
        if self._thread is None or not self._thread.is_alive():
            self._thread = start_yielding(self._work)
        self._thread.join(seconds)

    def _work(self) -> None:
        while (jobs := self._jobs) and time.monotonic() < self._asked + _LEASE_SECONDS:
            jobs.popleft()()


def failure(check: Check, error: Exception) -> Result:
    return not_run(check, f"{type(error).__name__}: {error}")

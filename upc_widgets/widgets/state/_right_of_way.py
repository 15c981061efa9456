"""Threads that stand still while a gesture is answered and drawn, in any explorer of this process."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

# A thread may stop while it holds a lock that the gesture needs, so no pause outlasts this.
_PAUSE_SECONDS = 0.25


class _Pause:
    until = 0.0


@contextmanager
def right_of_way(*, dragging: bool) -> Iterator[None]:
    """In a drag the pause goes on after the answer, for the page has to draw it and will soon ask again."""
    _Pause.until = time.monotonic() + _PAUSE_SECONDS
    try:
        yield
    finally:
        _Pause.until = time.monotonic() + _PAUSE_SECONDS if dragging else 0.0


def start_yielding(work: Callable[[], None]) -> threading.Thread:
    def run() -> None:
        # This hook is the thread's own. It reaches every call, also in a user's test or likelihood.
        sys.setprofile(_give_way)
        work()

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    return thread


def _give_way(_frame: FrameType, _event: str, _argument: object) -> None:
    while _Pause.until and time.monotonic() < _Pause.until:
        time.sleep(0.01)

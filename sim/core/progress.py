"""How long work tells its caller where it is. The model itself never prints."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import TypeVar

Step = TypeVar("Step")

Progress = Callable[[str, int, int, str], None]
"""Called with a stage's name, the steps done, the most steps it may take, and a short remark."""


def silent(stage: str, done: int, total: int, remark: str) -> None:
    """Report nothing."""


_watcher: ContextVar[Progress] = ContextVar("watcher", default=silent)


@contextmanager
def watching(progress: Progress) -> Iterator[None]:
    """Hear of work deep in the model, which is long only in the largest cities."""
    token = _watcher.set(progress)
    try:
        yield
    finally:
        _watcher.reset(token)


def shown_as(stage: str, steps: Iterable[Step], total: int) -> Iterator[Step]:
    """The steps, each of which is reported to whoever is `watching` if the stage has a name."""
    progress = _watcher.get() if stage else silent
    for done, step in enumerate(steps, 1):
        progress(stage, done, total, "")
        yield step


class SharedProgress:
    """One bar for tasks that run side by side. Each reports often, so this is also where they learn to stop."""

    def __init__(self, progress: Progress, tasks: int) -> None:
        self._progress = progress
        self._shares_done = [0.0] * tasks
        self._lock = threading.Lock()
        self._cancelled = False

    def of_task(self, index: int) -> Progress:
        return self._progress if len(self._shares_done) == 1 else partial(self._report, index)

    def cancel(self) -> None:
        self._cancelled = True

    def _report(self, index: int, stage: str, done: int, total: int, remark: str) -> None:
        if self._cancelled:
            raise CancelledError
        with self._lock:
            self._shares_done[index] = done / total if total else 0.0
            self._progress(stage, int(100 * sum(self._shares_done) / len(self._shares_done)), 100, "")

"""Runs independent compiled tasks on all cores. Results come back in task order, so threads never change them."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numba

from sim.core.progress import shown_as

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_thread_count: int = numba.config.NUMBA_NUM_THREADS


def set_threads(count: int) -> None:
    """Use this many threads from now on. The default is `NUMBA_NUM_THREADS`, or else every core."""
    global _thread_count
    _thread_count = max(1, count)


def map_on_threads(
    work: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    on_interrupt: Callable[[], None] | None = None,
    *,
    stage: str = "",
) -> list[Outcome]:
    """`on_interrupt` tells long tasks to stop, since after Ctrl-C or an error those under way are waited for.

    With a `stage`, the tasks that are done are shown as its steps, to whoever is `watching`.
    """
    if _thread_count == 1 or len(tasks) < 2:
        return list(shown_as(stage, map(work, tasks), len(tasks)))
    pool = ThreadPoolExecutor(_thread_count)
    try:
        return list(shown_as(stage, pool.map(work, tasks), len(tasks)))
    except BaseException:
        if on_interrupt is not None:
            on_interrupt()
        raise
    finally:
        pool.shutdown(cancel_futures=True)  # Ctrl-C need not wait for the queue.

"""Runs independent compiled tasks on all cores. Results come back in task order, so threads never change them."""

import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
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


@contextmanager
def later(steps: Generator[None, None, Outcome], *, at_once: bool) -> Iterator[Callable[[], Outcome]]:
    """Lets the block ask for the outcome of these steps, which are taken then.

    `at_once`, another core takes them meanwhile, if there is one. The block's end breaks them off.
    """
    is_over = threading.Event()

    @cache
    def work() -> Outcome:
        return finish(steps, is_over.is_set)

    with ThreadPoolExecutor(1) as pool:
        try:
            yield pool.submit(work).result if at_once and _thread_count > 1 else work
        finally:
            is_over.set()


def finish(steps: Generator[None, None, Outcome], is_cancelled: Callable[[], bool] = bool) -> Outcome:
    """Take all the steps of a generator, and give what it returns."""
    while not is_cancelled():
        try:
            next(steps)
        except StopIteration as done:
            outcome: Outcome = done.value
            return outcome
    raise CancelledError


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

"""Long work, done one task at a time while the page goes on being answered."""

import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from analysis.studies.processes import core_count, workers_made_ready
from sim.core.errors import InputError

_CTRL_C_S = 0.5  # On Windows, only a wait that ends lets Ctrl-C through.


class _StopError(Exception):
    """Raised in a task, where it reports its progress."""


@dataclass(eq=False)
class Task:
    work: Callable[["Task"], None]
    state: Literal["waiting", "running", "cancelled", "failed", "done"] = "waiting"
    can_wait: bool = False  # It has given a first answer, so it makes way for a task that has not.
    step: tuple[str, int, int] = ("", 0, 0)  # Its stage, the steps done, and the most that it may take.
    faults: tuple[str, ...] = ()
    is_making_way: bool = False

    @property
    def is_due(self) -> bool:
        return self.state in ("waiting", "running")

    def cancel(self) -> None:
        if self.is_due:
            self.state = "cancelled"

    def progress(self, stage: str, done: int, total: int, remark: str) -> None:
        if self.state == "cancelled" or self.is_making_way:
            raise _StopError
        self.step = stage, done, total


class Tasks:
    """Any thread may add one, and one thread serves them. Their runs are on `workers` processes, which stay warm."""

    def __init__(self) -> None:
        self.workers = max(2, core_count())  # With one, the runs would be in this process.
        self._due: list[Task] = []
        self._changed = threading.Condition()
        self._is_closed = False

    def add(self, work: Callable[[Task], None], *, can_wait: bool = False) -> Task:
        with self._changed:
            self._due.append(task := Task(work, can_wait=can_wait))
            self._make_way()
            self._changed.notify()
        return task

    def let_wait(self, task: Task, can_wait: bool = True) -> None:
        """A task that can wait is stopped for one that cannot, and begun again later."""
        with self._changed:
            task.can_wait = can_wait
            self._make_way()

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            for task in self._due:
                task.cancel()
            self._changed.notify()

    def _make_way(self) -> None:
        is_urgent = any(task.is_due and not task.can_wait for task in self._due)
        for task in self._due:
            task.is_making_way = is_urgent and task.can_wait

    def serve(self) -> None:
        """Until it is closed or interrupted. The workers end with it."""
        with workers_made_ready(self.workers):
            while task := self._next():
                try:
                    task.work(task)
                    task.state = "done"
                except _StopError:
                    with self._changed:
                        task.state = "waiting" if task.is_due else task.state
                except InputError as error:
                    task.state, task.faults = "failed", error.faults
                except Exception as error:  # The other schemes can still be run.
                    traceback.print_exc()
                    task.state, task.faults = "failed", (f"{type(error).__name__}: {error}",)

    def _next(self) -> Task | None:
        with self._changed:
            while not (self._is_closed or any(task.is_due for task in self._due)):
                self._changed.wait(_CTRL_C_S)
            if self._is_closed:
                return None
            self._due = [task for task in self._due if task.is_due]
            self._make_way()
            task = min(self._due, key=lambda task: task.can_wait)
            task.state = "running"
            return task

"""Jobs on local processes, which loky starts without running the user's script again."""

import gc
import importlib
import math
import os
import signal
import sys
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from multiprocessing import Pipe
from typing import Any

import loky
import numba
import psutil
from loky.process_executor import TerminatedWorkerError

from analysis.studies.jobs import Job, Outcome, named_code
from sim.core.errors import InputError
from sim.core.progress import Progress
from sim.core.threads import set_threads
from sim.inputs.scenario import Scenario

MOST_DEATHS = 3
"""A job that has ended this many workers is the likely cause, and is not tried again."""

_PARENT_CHECK_S = 0.2
_PROGRESS_S = 0.25
_NO_RECYCLING = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}  # A worker grows because it keeps the settled cars.

_ready: list["Worker"] = []
_to_parent: list[Any] = []  # In a worker: its end of the pipe for progress.
_wanted = [0]  # How many each open `workers_made_ready` keeps ready.


def core_count() -> int:
    """The cores that we may use, or `NUMBA_NUM_THREADS` where that is set."""
    return int(numba.config.NUMBA_NUM_THREADS)


@contextmanager
def workers_made_ready(count: int) -> Iterator[None]:
    """Keep so many processes for the studies in this block. They load the model while this one reads files."""
    _wanted.append(count)
    try:
        _fill_up()
        yield
    finally:
        _wanted.pop()
        while len(_ready) > max(_wanted):
            _ready.pop().stop()


def has_workers_ready() -> bool:
    return bool(_ready)


def _fill_up() -> None:
    while len(_ready) < max(_wanted):
        _ready.insert(0, Worker(1, {}))
        _ready[0].submit(_load_model)


def on_processes(
    scenario: Scenario, jobs: Mapping[int, Job], count: int, progress: Progress, needed: Callable[[], int]
) -> Generator[tuple[int, Outcome], None, None]:
    """Yield each job's number and outcome as it finishes.

    Jobs from the number `needed` on begin only on workers that would otherwise stand idle for a whole round.
    """
    waiting = deque(jobs)
    deaths: Counter[int] = Counter()
    script = vars(sys.modules["__main__"])
    named = [name for module, name in named_code(scenario, jobs.values()) if module == "__main__"]
    from_script = {name: script[name] for name in named if name in script}
    threads = max(1, core_count() // count)
    workers = [_ready.pop() if _ready and not from_script else Worker(threads, from_script) for _ in range(count)]
    for worker in workers:
        worker.submit(set_threads, threads)
    idle = list(workers)
    running: dict[Future[Outcome], tuple[int, Worker]] = {}

    def hand_out() -> None:
        while waiting and idle and waiting[0] < math.ceil(needed() / count) * count:
            index, worker = waiting.popleft(), idle.pop()
            running[worker.submit(_reporting, jobs[index], scenario)] = index, worker

    try:
        while waiting or running:
            hand_out()
            steps = [worker.last_step() for _, worker in running.values()]
            progress(
                f"on {len(running)} of {count} workers" + "".join(f"; {step}" for step in steps[:1] if step), 0, 0, ""
            )
            for future in wait(running, timeout=_PROGRESS_S, return_when=FIRST_COMPLETED).done:
                index, worker = running.pop(future)
                idle.append(worker)
                if not isinstance(future.exception(), TerminatedWorkerError):
                    hand_out()  # The caller may take its time.
                    yield index, future.result()
                    continue
                deaths[index] += 1
                if deaths[index] == MOST_DEATHS:
                    raise InputError(
                        f"--workers: run {index + 1} lost its worker {MOST_DEATHS} times; "
                        "if memory ran out, use fewer workers, or --workers 1 to see the cause"
                    )
                waiting.appendleft(index)
    finally:
        for worker in workers:
            if worker in idle and not from_script and len(_ready) < max(_wanted):
                _ready.append(worker)
            else:
                worker.stop()
        _fill_up()


class Worker:
    """A process that leaves Ctrl-C to this one, never outlives it, and is replaced if it dies.

    It is an executor of its own, because one death ends all of an executor's processes, and their runs with them.

    from_script  classes and functions of the user's script, which `__main__:name` then finds in the process too
    idle_s       it ends after so long without work
    """

    def __init__(self, threads: int, from_script: Mapping[str, Any], idle_s: float | None = None) -> None:
        self._steps, its_end = Pipe(duplex=False)
        self._last_step = ""
        self._options = {"initargs": (os.getpid(), threads, from_script, its_end), "timeout": idle_s}
        self._executor = self._new_executor()

    def submit(self, work: Callable[..., Any], *arguments: object) -> Future[Any]:
        with _ignoring_ctrl_c():
            try:
                future: Future[Any] = self._executor.submit(work, *arguments)
            except TerminatedWorkerError:
                self.stop()
                self._executor = self._new_executor()
                future = self._executor.submit(work, *arguments)
        return future

    def last_step(self) -> str:
        """Of those that its jobs have reported."""
        while self._steps.poll():
            self._last_step = self._steps.recv()
        return self._last_step

    def stop(self) -> None:
        self._executor.shutdown(kill_workers=True)

    def _new_executor(self) -> Any:
        return loky.ProcessPoolExecutor(1, initializer=_begin, env=_NO_RECYCLING, **self._options)


@contextmanager
def _ignoring_ctrl_c() -> Iterator[None]:
    """A process that starts now inherits this, and leaves Ctrl-C to us."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _begin(parent: int, threads: int, from_script: Mapping[str, Any], steps: Any) -> None:
    _to_parent.append(steps)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    set_threads(threads)
    gc.set_threshold(100_000)  # As the command does, since a run makes many objects that live on.
    vars(sys.modules["__main__"]).update(from_script)


def _reporting(job: Job, scenario: Scenario) -> Outcome:
    """A job in a worker, which now and then tells its parent where it is."""
    sent_s = -math.inf

    def report(stage: str, done: int, total: int, remark: str) -> None:
        nonlocal sent_s
        if time.monotonic() > sent_s + _PROGRESS_S:
            sent_s = time.monotonic()
            _to_parent[0].send(f"{stage} {done}/{total}" if total else stage)

    return job(scenario, report)


def _load_model() -> None:
    importlib.import_module("analysis.schemes.pairs")


def _end_with(parent: int) -> None:
    """A parent that is killed cannot stop its workers."""
    try:
        process = psutil.Process(parent)
        while process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_PARENT_CHECK_S)
    except psutil.NoSuchProcess:
        pass
    os._exit(1)

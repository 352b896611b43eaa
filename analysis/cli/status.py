"""What a command is busy with, on standard error: a live bar in a terminal, and a line now and then in a log.

Either goes by the clock, so a long step that reports nothing, such as compiling, is not silent.
"""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from rich.progress import Progress as Bars

SECONDS_BETWEEN_PLAIN_LINES = 4.0
READING = "Reading"
_LOADING_S = 3.0  # Of processor time. A busy machine is slow to load the libraries, and a refusal should stay one line.


class Status:
    """A `Progress` that is displayed while it is `shown`, unless its stage is empty."""

    def __init__(self) -> None:
        self._text = ""
        self._bars: Bars | None = None
        self._lock = threading.RLock()
        self._written_s = time.monotonic()

    def __call__(self, stage: str, done: int = 0, total: int = 0, remark: str = "") -> None:
        count = f"{done}/{total}" if total else ""
        with self._lock:
            self._text = stage and " ".join(filter(None, [f"{stage}:" if count or remark else stage, count, remark]))
            if (bars := self._bars) is not None:
                steps = max(total, done + 1)
                bars.update(bars.task_ids[0], description=stage, completed=done, total=steps, count=count, note=remark)
                self._draw(bool(stage))

    def write(self, text: str, stream: TextIO) -> None:
        """Print a text, clear of the bar."""
        with self._lock:
            self._draw(False)
            print(text, file=stream, flush=True)
            self._draw(bool(self._text))
            if stream is sys.stderr:
                self._written_s = time.monotonic()

    @contextmanager
    def shown(self) -> Iterator[None]:
        ended = threading.Event()
        if sys.stderr.isatty():
            self._bars = _new_bars()
        if self._bars is None or not self._bars.console.is_interactive:
            self._bars = None
            threading.Thread(target=self._log_until, args=(ended,), daemon=True).start()
        try:
            yield
        finally:
            ended.set()
            self("")

    def _draw(self, is_wanted: bool) -> None:
        if self._bars is not None and is_wanted != self._bars.live.is_started:
            (self._bars.start if is_wanted else self._bars.stop)()

    def _log_until(self, ended: threading.Event) -> None:
        started_s = self._written_s = time.monotonic()
        while not ended.wait(SECONDS_BETWEEN_PLAIN_LINES / 40):
            with self._lock:
                has_begun = self._text and (self._text != READING or time.process_time() > _LOADING_S)
                if has_begun and time.monotonic() - self._written_s >= SECONDS_BETWEEN_PLAIN_LINES:
                    self.write(f"{self._text} ({time.monotonic() - started_s:.0f} s)", sys.stderr)


def _new_bars() -> "Bars":
    from rich import progress
    from rich.console import Console

    bars = progress.Progress(
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(bar_width=20),
        progress.TextColumn("{task.fields[count]}", markup=False),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.fields[note]}", markup=False),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    bars.add_task("", total=None, count="", note="")
    return bars


status = Status()

"""Ctrl-C as a request that the searches end now, each with the best that it has."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_ECHO_S = 1.0  # Some programs send a signal twice, to a process and to its group.


class StopRequest:
    """One for the process, as its signals are."""

    def __init__(self) -> None:
        self.has_plan = False  # A search has found something to keep.
        self._made_s: float | None = None

    @property
    def is_made(self) -> bool:
        return self._made_s is not None

    @contextmanager
    def on_ctrl_c(self) -> Iterator[None]:
        """Before there is a plan, and at the second time, Ctrl-C interrupts as usual."""
        is_ours = threading.current_thread() is threading.main_thread()
        usual = signal.default_int_handler
        signals = [each for each in (signal.SIGINT, signal.SIGTERM) if is_ours and signal.getsignal(each) is usual]
        self.has_plan = False
        for each in signals:
            signal.signal(each, self._hear)
        try:
            yield
        finally:
            for each in signals:
                signal.signal(each, usual)
            self._made_s = None

    def _hear(self, number: int, frame: FrameType | None) -> None:
        if self._made_s is None and self.has_plan:
            self._made_s = time.monotonic()
        elif self._made_s is None or time.monotonic() > self._made_s + _ECHO_S:
            raise KeyboardInterrupt


stop_request = StopRequest()

"""Arrays of records that begin at the start of a cache line, workspaces to use again, and giving memory back."""

import ctypes
import gc
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import numpy as np

from sim.core.arrays import Records
from sim.core.machine import CACHE_LINE_BYTES

Workspace = TypeVar("Workspace")

_idle: deque[tuple[Callable[[int], Any], int, Any]] = deque(maxlen=16)  # Each with its maker and its size.
_lending = threading.Lock()


def aligned_zeros(count: int, dtype: np.dtype[Any]) -> Records:
    """NumPy aligns to 16 bytes, which leaves many records across two lines. Pages that are never used cost nothing."""
    size = count * dtype.itemsize
    space = np.zeros(size + CACHE_LINE_BYTES, np.uint8)
    start = -space.ctypes.data % CACHE_LINE_BYTES
    return space[start : start + size].view(dtype)


def enlarged(array: Records, size: int) -> Records:
    larger = aligned_zeros(size, array.dtype)
    larger[: len(array)] = array
    return larger


@contextmanager
def workspace(make: Callable[[int], Workspace], size: int) -> Iterator[Workspace]:
    """As its last user left it, if one is idle. Fresh memory can take as long as the work that is done in it."""
    with _lending:
        found = next((position for position, each in enumerate(_idle) if each[:2] == (make, size)), None)
        if found is not None:
            space = _idle[found][2]
            del _idle[found]
    if found is None:
        space = make(size)
    yield space
    with _lending:
        _idle.append((make, size, space))


def release_unused() -> None:
    """Collect cycles. Then have the GNU C library, which keeps what threads have freed, hand that to the system."""
    with _lending:
        _idle.clear()
    gc.collect()
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):  # Another C library.
            ctypes.CDLL(None).malloc_trim(0)

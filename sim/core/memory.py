"""Arrays of records that begin at the start of a cache line, and giving memory back."""

import ctypes
import gc
import sys
from contextlib import suppress
from typing import Any

import numpy as np

from sim.core.arrays import Records
from sim.core.machine import CACHE_LINE_BYTES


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


def release_unused() -> None:
    """Collect cycles. Then have the GNU C library, which keeps what threads have freed, hand that to the system."""
    gc.collect()
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):  # Another C library.
            ctypes.CDLL(None).malloc_trim(0)

"""A binary heap of keys. A key is a cost in fixed point above a vertex's number, so one comparison orders both."""

from sim.core.arrays import Ints
from sim.core.compiled import part, unsigned

VERTEX_BITS = 24
VERTEX_MASK = (1 << VERTEX_BITS) - 1


@part
def push(heap: Ints, size: int, key: int) -> None:
    """Add a key to a heap that holds `size`."""
    while size > 0 and heap[unsigned((size - 1) >> 1)] > key:
        heap[unsigned(size)] = heap[unsigned((size - 1) >> 1)]
        size = (size - 1) >> 1
    heap[unsigned(size)] = key


@part
def pop(heap: Ints, size: int) -> None:
    """Drop the top of a heap that then holds `size` keys. Sinking the gap to the bottom avoids branches."""
    key, gap = heap[unsigned(size)], 0
    while 2 * gap + 1 < size:
        child = 2 * gap + 1
        left, right = heap[unsigned(child)], heap[unsigned(child + 1)]
        heap[unsigned(gap)] = min(left, right)
        gap = child + (right < left)
    push(heap, gap, key)

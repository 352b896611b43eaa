"""A binary heap of keys. A key is a cost in fixed point above a vertex's number, so one comparison orders both."""

from sim.core.arrays import Ints
from sim.core.compiled import part

VERTEX_BITS = 24
VERTEX_MASK = (1 << VERTEX_BITS) - 1


@part
def push(heap: Ints, size: int, key: int) -> None:
    """Add a key to a heap that holds `size`."""
    while size > 0 and heap[(size - 1) >> 1] > key:
        heap[size] = heap[(size - 1) >> 1]
        size = (size - 1) >> 1
    heap[size] = key


@part
def pop(heap: Ints, size: int) -> None:
    """Drop the top of a heap that then holds `size` keys. Sinking the gap to the bottom avoids branches."""
    key, gap = heap[size], 0
    while 2 * gap + 1 < size:
        child = 2 * gap + 1
        child += heap[child + 1] < heap[child]
        heap[gap] = heap[child]
        gap = child
    push(heap, gap, key)

"""Holes: space freed at a link's exit, on its way back to the entrance. A link's holes are first in, first out.

They are chained, and handed out in blocks, so that a link's next hole is usually in the same line of the cache.
"""

from typing import NamedTuple

import numpy as np

from sim.core.arrays import Records
from sim.core.compiled import part
from sim.core.memory import aligned_zeros, enlarged
from sim.loading.agenda import NOBODY

_BLOCK = 8
_HOLE = np.dtype([("arrive_min", "f8"), ("pcu", "f4"), ("next", "i4")], align=True)
_STOCK = np.dtype([("used", "i8"), ("free_block", "i8")])


class Holes(NamedTuple):
    stock: Records  # One record.
    records: Records


def new_holes(links: int) -> Holes:
    return Holes(np.array([(0, NOBODY)], _STOCK), aligned_zeros(_BLOCK * (links + 1), _HOLE))


def with_more_room(holes: Holes) -> Holes:
    return holes._replace(records=enlarged(holes.records, 4 * len(holes.records)))


@part
def have_room(holes: Holes) -> bool:
    """For one more."""
    return holes.stock[0].used < len(holes.records)  # type: ignore[no-any-return]


@part
def _take_block(holes: Holes) -> int:
    stock = holes.stock[0]
    first: int = stock.free_block
    if first == NOBODY:
        first = stock.used
        stock.used += _BLOCK
    else:
        stock.free_block = holes.records[first].next
    return first


@part
def append(holes: Holes, last: int, pcu: float, arrive_min: float) -> int:
    """Add a hole behind a link's last, which is NOBODY if it has none. Returns the new one."""
    hole = last + 1
    if hole % _BLOCK == 0:
        hole = _take_block(holes)
    record = holes.records[hole]
    record.arrive_min, record.pcu, record.next = arrive_min, pcu, NOBODY
    if last != NOBODY:
        holes.records[last].next = hole
    return hole


@part
def drop(holes: Holes, first: int) -> int:
    """Let go of a link's first hole. Returns its next, or NOBODY."""
    following: int = holes.records[first].next
    if following == NOBODY or (first + 1) % _BLOCK == 0:
        block = first - first % _BLOCK
        holes.records[block].next = holes.stock[0].free_block
        holes.stock[0].free_block = block
    return following

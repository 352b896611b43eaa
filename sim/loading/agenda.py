"""The agenda: when each line has its next event, kept as a calendar queue.

key     a time in fixed point above a line's number, so that events within 0.2 µs go in the order of their lines.
bucket  a chain of the lines whose events fall within a few milliseconds. Buckets form a wheel, which comes round again.
near    the next few keys, taken off the wheel and sorted. They tell the kernel which records it will soon need.
scout   walks the next buckets' chains, a step at each event, so that they are in the cache when their turn comes.
"""

from typing import NamedTuple

import numpy as np

from sim.core.arrays import Ints, Records
from sim.core.compiled import part, routine, unsigned
from sim.core.machine import lowest_bit, prefetch

NOBODY = -1
LAST_MIN = 2.0**12
FORESIGHT = 13
"""So many events are near, where as many are due within about a second."""

_NEVER = np.iinfo(np.int64).max
_LINE_BITS = 22
_LINE_MASK = (1 << _LINE_BITS) - 1
_KEYS_PER_MIN = 2.0**28
_BUCKET_SHIFT = _LINE_BITS + 13  # A bucket lasts 2 ms, in which a metropolis has about three events.
_BUCKETS = 1 << 15
_AHEAD_BUCKETS = 512  # Further ahead, too many later keys would have to be sorted in among the near ones.
_WORD_BITS = 64
_FRONT = 4  # Places that are kept free before the near keys.
_SCOUTS, _SCOUTED_BUCKETS = 2, 6

_ENTRY = np.dtype([("key", "i8"), ("next", "i8")])
_MARKS = np.dtype([("first", "i8"), ("end", "i8"), ("horizon", "i8"), ("scouted", "i8")])


class Agenda(NamedTuple):
    marks: Records  # One record. `near[first:end]` holds all the keys of the buckets before `horizon`.
    entries: Records  # By line.
    heads: Ints  # By bucket: its first line.
    in_use: Ints  # A bit for each bucket that may hold a line.
    near: Ints
    scouts: Ints  # The line at which each stands.


def new_agenda(lines: int, start_min: float) -> Agenda:
    return Agenda(
        marks=np.array([(_FRONT, _FRONT, _key(0, start_min) >> _BUCKET_SHIFT, 0)], _MARKS),
        entries=np.full(lines, np.array((_NEVER, NOBODY), _ENTRY)),
        heads=np.full(_BUCKETS, NOBODY, np.int32),
        in_use=np.zeros(_BUCKETS // _WORD_BITS, np.int64),
        near=np.zeros(2 * lines + 8 * FORESIGHT, np.int64),
        scouts=np.full(_SCOUTS, NOBODY, np.int64),
    )


@part
def _key(line: int, at_min: float) -> int:
    return int(at_min * _KEYS_PER_MIN) << _LINE_BITS | line


@part
def _move_near_to_front(agenda: Agenda) -> None:
    marks = agenda.marks[0]
    if marks.first > _FRONT:
        end = _FRONT
        for position in range(marks.first, marks.end):
            agenda.near[unsigned(end)] = agenda.near[unsigned(position)]
            end += 1
        marks.first, marks.end = _FRONT, end


@part
def _sort_in(near: Ints, first: int, end: int, key: int) -> None:
    while end > first and near[unsigned(end - 1)] > key:
        near[unsigned(end)] = near[unsigned(end - 1)]
        end -= 1
    near[unsigned(end)] = key


@routine
def _add_near(agenda: Agenda, key: int) -> None:
    marks = agenda.marks[0]
    if marks.end + FORESIGHT >= len(agenda.near):
        _move_near_to_front(agenda)
    _sort_in(agenda.near, marks.first, marks.end, key)
    marks.end += 1


@routine
def _withdraw(agenda: Agenda, line: int) -> None:
    """Take a line's event off, wherever it stands."""
    marks, entry = agenda.marks[0], agenda.entries[line]
    if entry.key >> _BUCKET_SHIFT < marks.horizon:
        position = marks.first
        carried = agenda.near[position]
        while carried != entry.key:
            position += 1
            agenda.near[position], carried = carried, agenda.near[position]
        marks.first += 1
        return
    bucket = entry.key >> _BUCKET_SHIFT & _BUCKETS - 1
    before = agenda.heads[bucket]
    if before == line:
        agenda.heads[bucket] = entry.next
        return
    while agenda.entries[before].next != line:
        before = agenda.entries[before].next
    agenda.entries[before].next = entry.next


@part
def add(agenda: Agenda, line: int, at_min: float) -> None:
    """Give a line that has no event one at this time; infinite for none."""
    entry = agenda.entries[unsigned(line)]
    if not at_min < LAST_MIN:
        entry.key = _NEVER
        return
    entry.key = key = _key(line, at_min)
    marks = agenda.marks[0]
    if key >> _BUCKET_SHIFT < marks.horizon:
        if 0 < marks.first < marks.end and key < agenda.near[unsigned(marks.first)]:  # As on a link that takes no time.
            marks.first -= 1
            agenda.near[unsigned(marks.first)] = key
        else:
            _add_near(agenda, key)
        return
    bucket = key >> _BUCKET_SHIFT & _BUCKETS - 1
    entry.next = agenda.heads[bucket]
    agenda.heads[bucket] = line
    agenda.in_use[bucket // _WORD_BITS] |= 1 << bucket % _WORD_BITS


@part
def move(agenda: Agenda, line: int, at_min: float) -> None:
    """Put any line's event at another time."""
    marks, key = agenda.marks[0], agenda.entries[unsigned(line)].key
    if key == agenda.near[unsigned(marks.first)] and marks.first < marks.end:  # Nearly always, it is the earliest.
        marks.first += 1
    elif key != _NEVER:
        _withdraw(agenda, line)
    add(agenda, line, at_min)


@part
def _take_bucket(agenda: Agenda, number: int, end: int) -> int:
    """Sort a bucket's keys in among the near ones, but for those of the wheel's later turns. Returns their new end."""
    bucket = number & _BUCKETS - 1
    line = agenda.heads[bucket]
    staying = NOBODY
    while line != NOBODY:
        entry = agenda.entries[unsigned(line)]
        following = entry.next
        if entry.key >> _BUCKET_SHIFT == number:
            _sort_in(agenda.near, agenda.marks[0].first, end, entry.key)
            end += 1
        else:
            entry.next = staying
            staying = line
        line = following
    agenda.heads[bucket] = staying
    agenda.in_use[bucket // _WORD_BITS] ^= (staying == NOBODY) << bucket % _WORD_BITS
    return end


@routine
def _turn_wheel(agenda: Agenda, last_number: int) -> None:
    """Take buckets, up to about this one, until enough keys are near."""
    _move_near_to_front(agenda)
    marks = agenda.marks[0]
    number, end = marks.horizon, marks.end
    while end < 2 * FORESIGHT + _FRONT and number <= last_number:
        bucket = number & _BUCKETS - 1
        later_in_word = agenda.in_use[bucket // _WORD_BITS] >> bucket % _WORD_BITS
        if later_in_word == 0:
            number += _WORD_BITS - bucket % _WORD_BITS
        else:
            number += lowest_bit(later_in_word)
            end = _take_bucket(agenda, number, end)
            number += 1
    marks.horizon, marks.end = number, end


@part
def earliest(agenda: Agenda, by_min: float) -> int:
    """The line with the earliest event. NOBODY says only that there is none up to `by_min`."""
    marks = agenda.marks[0]
    if marks.end - marks.first < FORESIGHT:
        number = _key(0, min(by_min, LAST_MIN)) >> _BUCKET_SHIFT
        if marks.horizon <= number + _AHEAD_BUCKETS:
            _turn_wheel(agenda, number + 2 * _AHEAD_BUCKETS)
        if marks.first == marks.end:
            return NOBODY
    return line_after(agenda, 0)


@part
def line_after(agenda: Agenda, events: int) -> int:
    """The line whose turn comes after so many events, fewer than FORESIGHT, if none comes between. Else any line."""
    return agenda.near[unsigned(agenda.marks[0].first + events)] & _LINE_MASK  # type: ignore[no-any-return]


@part
def scout(agenda: Agenda) -> None:
    """Hand optimisation. A chain that changes under a scout only leads it to a line that is not needed."""
    marks = agenda.marks[0]
    for each in range(_SCOUTS):
        line = agenda.scouts[each]
        if line != NOBODY:
            line = agenda.entries[unsigned(line)].next
        if line == NOBODY and marks.scouted < marks.horizon + _SCOUTED_BUCKETS:
            marks.scouted = max(marks.scouted + 1, marks.horizon)
            line = agenda.heads[marks.scouted & _BUCKETS - 1]
        agenda.scouts[each] = line
        prefetch(agenda.entries, line)

"""The event kernel's memory, and the moves that all link models share.

slot      a vehicle's record while it is on the road. Slots are reused, so those in use stay in the cache.
line      the vehicles in a lane group, first in first out, chained through `behind`. Most links are one group, and
          the kernel takes each further group for a link of its own. Only routes name the network's links alone.
driveway  an extra line, after the real links, for vehicles that have left but cannot yet enter their first link.
border    an extra line for each zone, after the driveways, for those who wait because it is full or gated.
turn      an extra line, after the borders, for all who are making a turn with one length of delay.
gate      what slows a link's outflow while it has lost capacity.
agenda    the time of each line's next event. Only a line's first vehicle has an entry.
"""

from typing import NamedTuple

import numpy as np

from sim.core.arrays import Floats, Ints, Records
from sim.core.compiled import hot, part, unsigned
from sim.core.machine import prefetch
from sim.loading import agenda
from sim.loading.agenda import NOBODY as NOBODY
from sim.loading.agenda import Agenda
from sim.loading.meter import Meter, count_entry
from sim.loading.steps import Steps
from sim.paths.turns import END, NO_DELAY, TurnDelays, delay_level_at

NO_SLICE = -1

# A slot's flags. Bits from FIRST_CLASS_BIT up say which class's bans bind it.
TRACED, AWAITED, ASKS_AT_NODES, CLEARED = 1, 2, 4, 8
FIRST_CLASS_BIT = 4
CLASS_BITS = 11  # More classes than this share bits, which only costs time.

# Why the kernel handed control back.
TIME_UP, AT_NODE, ARRIVED, OUT_OF_ROOM = range(4)

# How many events ahead each record is asked for. Main memory takes about as long as three events do.
LINE_AHEAD, SLOT_AHEAD, NEXT_LINK_AHEAD, TAIL_AHEAD = 12, 9, 5, 2
_COLUMNS_AHEAD, _ROUTE_AHEAD = 10, 4  # The same, in departures.
_CACHED_LINES = 30_000  # The agenda of fewer stays in the cache by itself.

_DECAY_STEPS = 32
_KEPT = np.append(np.exp(-np.arange(32 * _DECAY_STEPS) / _DECAY_STEPS), 0.0)  # Of a flow, by its age in these steps.

LINK = np.dtype(
    [
        ("first_exit_min", "f8"),
        ("first", "i4"),
        ("last", "i4"),
        ("zone", "u4"),
        ("closed_to", "i2"),
        ("gated", "?"),
        ("controlled", "?"),  # It ends at a signal or a give-way line, or its movements have rules.
        ("pcu", "f8"),
        ("pcu_moment", "f8"),  # Σ PCU · entry time − Σ PCU · exit time in this slice; gives the mean PCU.
        ("entered_pcu", "f8"),
        ("entered", "i4"),
        ("stretched_pcu", "f4"),  # What their movements' stretches add to the PCU that entered.
        ("time_sum_min", "f8"),
        ("last_exit_min", "f8"),
        ("inflow_pcu_h", "f8"),
        ("inflow_at_min", "f8"),
        ("free_time_min", "f8"),
        ("h_per_pcu", "f8"),
        ("alpha", "f8"),
        ("beta", "f4"),
        ("second_group", "i4"),  # Of a link's lane groups, the rest of which follow it. Or the line itself.
        ("time_factor", "f8"),
    ],
    align=True,
)
SLOT = np.dtype(
    [
        ("behind_exit_min", "f8"),  # Kept with the one in front, so that the next event needs no other record.
        ("behind", "i4"),
        ("next_link", "i4"),
        ("cursor", "i4"),  # Where `next_link` stands in the pool of routes.
        ("vehicle", "i4"),
        ("pcu", "f4"),
        ("flags", "i2"),
        ("entry_slice", "i2"),  # In which it entered its link; NO_SLICE before its first.
    ],
    align=True,
)
GATE = np.dtype(
    [
        ("share", "f8"),  # Of the link's capacity.
        ("until_min", "f4"),  # When the loss is known to end.
        ("random_pcu_min", "f4"),  # The random waits of those who entered in this slice.
        ("opens_min", "f8"),  # When the next vehicle may leave.
        ("ready_min", "f8"),  # When the first vehicle comes to the link's end; infinite until that is known.
        ("queued_pcu", "f4"),
        ("random_share", "f4"),  # Of the last one's time on the link.
        ("lone_min", "f8"),  # Of its signal or give-way line, as is the next. They are here to share a cache line.
        ("green_share", "f8"),
        ("stretch", "f4"),  # The mean of its recent movements'.
        ("first_movement", "i4"),  # Or NO_RULES.
    ],
    align=True,
)
ZONE = np.dtype(
    [
        ("pcu", "f8"),
        ("queued_pcu", "f8"),  # Of those, the ones that stand at gates.
        ("elsewhere_pcu", "f8"),  # Of those, the ones whose queues reach out of it, less those of queues that reach in.
        ("load_pcu", "f8"),  # With a default curve, as of the last count.
        ("free_pcu", "f8"),  # Up to this load, it slows nobody.
        ("full_pcu", "f8"),  # With so many in it, it lets nobody in.
        ("most_load_pcu", "f8"),  # At which it is full, with a default curve; otherwise infinite.
        ("first_point", "i8"),
        ("waiting_since_min", "f8"),  # Of the first at its border.
        ("waited_min", "f8"),  # By all who were let in after a wait.
        ("entry_min_per_pcu", "f8"),  # The headway of the limit on its entry; 0 with none.
        ("next_turn_min", "f8"),  # Under that limit, as is the next.
        ("admitted_pcu", "f8"),
    ],
    align=True,
)
BORDER_TALLY = np.dtype(  # Of those who came to a full zone by road.
    [
        ("waiting_pcu", "f8"),  # By the slice in which they entered their last link, as is the next.
        ("waits_pcu_min", "f8"),
        ("let_in_pcu", "f8"),  # By the slice in which their wait ended.
    ]
)
MOVE = np.dtype([("vehicle", "i4"), ("link", "i4"), ("enter_min", "f8")], align=True)
CLOCK = np.dtype(
    [
        ("now_min", "f8"),
        ("departed", "i8"),
        ("used_slots", "i8"),
        ("free_slot", "i8"),
        ("moves", "i8"),
        ("slot", "i8"),  # The slot that the kernel stopped for.
        ("slice", "i8"),
        ("tick", "i8"),  # The moment for which a movement's flow has the next as its unit.
        ("weight", "f8"),
        ("slack_headways", "f8"),  # Of a gate at a stop line.
    ],
    align=True,
)


class Departures(NamedTuple):
    """Columns by driver, and the order in which they leave."""

    order: Ints
    depart_min: Floats
    route: Ints
    pcu: Floats
    flags: Ints


class State(NamedTuple):
    clock: Records  # One record.
    links: Records  # Real links, then driveways, borders and turns.
    slots: Records
    agenda: Agenda
    zones: Records  # The last one holds the links of no zone.
    routes: Ints
    arrive_min: Floats
    moves: Records
    meter: Meter
    delays: TurnDelays
    gates: Records  # By link; valid where the link is `gated` or `controlled`.
    waits_pcu_min: Floats  # At gates, by slice of entry and link.
    border_tallies: Records  # By slice and zone.
    steps: Steps
    barred_from: Ints  # By link that is `closed_to` some: the one link from which it is, or END for any.
    movements: Records  # As in `Movements`, as is the next.
    foes: Records


@part
def retry(state: State, line: int, at_min: float) -> None:
    """Have a line's first vehicle try to leave at another time."""
    state.links[line].first_exit_min = at_min
    agenda.move(state.agenda, line, at_min)


@part
def next_line(state: State, by_min: float) -> tuple[int, float]:
    """The line with the earliest event, and its time. One after `by_min` may be given as never."""
    line = agenda.earliest(state.agenda, by_min)
    if line == NOBODY:
        return NOBODY, np.inf
    return line, state.links[unsigned(line)].first_exit_min


@part
def coming(state: State, events: int) -> tuple[int, int]:
    """A guess at the line and the slot whose turn comes after so many events. It is good only for prefetching."""
    line = agenda.line_after(state.agenda, events)
    return line, state.links[unsigned(line)].first


@part
def look_ahead(state: State) -> None:
    """Hand optimisation: load the records of coming events into the cache, each as soon as another has named it."""
    prefetch(state.links, agenda.line_after(state.agenda, LINE_AHEAD))
    prefetch(state.slots, coming(state, SLOT_AHEAD)[1])
    line, slot = coming(state, NEXT_LINK_AHEAD)
    record = state.slots[slot]
    prefetch(state.links, record.next_link)
    prefetch(state.agenda.entries, record.next_link)
    prefetch(state.routes, record.cursor + 1)
    prefetch(state.arrive_min, record.vehicle if record.next_link == END else 0)
    if len(state.links) > _CACHED_LINES:
        agenda.scout(state.agenda)
    has_turns = len(state.delays.level) > 0
    if has_turns:
        prefetch(state.routes, record.cursor - 1)  # It may lie in the cache line before.
        prefetch(state.delays.first, line)
        prefetch(state.delays.rank, record.next_link)
    line, slot = coming(state, TAIL_AHEAD)
    next_link = state.slots[slot].next_link
    prefetch(state.slots, state.links[next_link].last)
    if has_turns:
        row = state.delays.first[unsigned(min(line, len(state.delays.rank)))] + state.delays.rank[next_link]
        prefetch(state.delays.to_link, row)
        prefetch(state.delays.level, row)


@part
def next_departure_min(state: State, departures: Departures) -> float:
    departed = state.clock[0].departed
    return departures.depart_min[departures.order[departed]] if departed < len(departures.order) else np.inf


@part
def _take_slot(state: State) -> int:
    clock = state.clock[0]
    slot: int = clock.free_slot
    if slot == NOBODY:
        slot = clock.used_slots
        clock.used_slots += 1
    else:
        clock.free_slot = state.slots[unsigned(slot)].behind
    prefetch(state.slots, clock.used_slots + 4)
    return slot


@part
def _free_slot(state: State, slot: int) -> None:
    state.slots[slot].behind = state.clock[0].free_slot
    state.clock[0].free_slot = slot


@part
def board(state: State, vehicle: int, route: int, pcu: float, flags: int) -> int:
    """Give a vehicle that starts a trip its slot."""
    slot = _take_slot(state)
    record = state.slots[slot]
    record.vehicle, record.cursor, record.next_link = vehicle, route, state.routes[route]
    record.pcu, record.flags = pcu, flags
    record.entry_slice = NO_SLICE
    return slot


@part
def _look_ahead_at_departures(state: State, departures: Departures) -> None:
    """Hand optimisation: drivers leave in another order than that of their columns."""
    departed, last = state.clock[0].departed, len(departures.order) - 1
    later = departures.order[unsigned(min(departed + _COLUMNS_AHEAD, last))]
    prefetch(departures.depart_min, later)
    prefetch(departures.route, later)
    prefetch(departures.pcu, later)
    prefetch(departures.flags, later)
    soon = departures.order[unsigned(min(departed + _ROUTE_AHEAD, last))]
    prefetch(state.routes, departures.route[unsigned(soon)])


@part
def board_next_driver(state: State, departures: Departures) -> int:
    driver = departures.order[state.clock[0].departed]
    state.clock[0].departed += 1
    _look_ahead_at_departures(state, departures)
    return board(state, driver, departures.route[driver], departures.pcu[driver], departures.flags[driver])


@part
def is_barred(state: State, slot: int) -> bool:
    record = state.slots[slot]
    if record.next_link == END or state.links[record.next_link].closed_to & record.flags == 0:
        return False
    barred_from = state.barred_from[record.next_link]
    return barred_from == END or (record.cursor > 0 and barred_from == state.routes[record.cursor - 1])  # type: ignore[no-any-return]


@part
def must_ask(state: State, slot: int) -> bool:
    """Whether Python has to decide before this vehicle moves on."""
    record = state.slots[unsigned(slot)]
    if record.flags < ASKS_AT_NODES or record.flags & CLEARED or record.next_link == END:
        return False
    return record.flags & ASKS_AT_NODES != 0 or is_barred(state, slot)


@part
def join_line(state: State, line: int, slot: int, at_min: float, exit_min: float) -> None:
    link, record = state.links[unsigned(line)], state.slots[unsigned(slot)]
    record.behind = NOBODY
    if link.first == NOBODY:
        link.first, link.first_exit_min = slot, exit_min
        agenda.add(state.agenda, line, exit_min)
    else:
        ahead = state.slots[unsigned(link.last)]
        ahead.behind, ahead.behind_exit_min = slot, exit_min
    link.last = slot
    link.pcu += record.pcu
    link.pcu_moment += record.pcu * at_min
    state.zones[link.zone].pcu += record.pcu


@part
def leave_line(state: State, line: int, at_min: float, next_exit_from_min: float) -> None:
    link = state.links[unsigned(line)]
    record = state.slots[unsigned(link.first)]
    link.first = record.behind
    link.first_exit_min = np.inf if record.behind == NOBODY else max(record.behind_exit_min, next_exit_from_min)
    agenda.move(state.agenda, line, link.first_exit_min)
    link.pcu -= record.pcu
    link.pcu_moment -= record.pcu * at_min
    state.zones[link.zone].pcu -= record.pcu


@part
def recent_inflow_pcu_h(state: State, line: int, at_min: float, per_memory_min: float) -> float:
    """An exponential average. `per_memory_min` is one over its time constant."""
    link = state.links[unsigned(line)]
    age = max(at_min - link.inflow_at_min, 0.0) * per_memory_min
    # Hand optimisation: a table and a series give exp(-age) to 1e-12, with no call and no branch.
    step = unsigned(min(age * _DECAY_STEPS, len(_KEPT) - 1))
    age = min(age - step * (1 / _DECAY_STEPS), 1.0)
    square = age * age
    kept = _KEPT[step] * ((1 - age) + square * ((1 / 2 - age * (1 / 6)) + square * (1 / 24 - age * (1 / 120))))
    return link.inflow_pcu_h * kept  # type: ignore[no-any-return]


@part
def count_wait(state: State, link: int, slot: int, wait_min: float) -> None:
    """Add a wait at a link's end to the time that was known when the vehicle entered it."""
    record = state.slots[unsigned(slot)]
    if wait_min > 0:
        state.waits_pcu_min[record.entry_slice, link] += record.pcu * wait_min


@part
def is_turn(state: State, line: int) -> bool:
    return line >= len(state.links) - len(state.delays.levels_min)


@part
def begin_turn(state: State, left_line: int, slot: int, at_min: float) -> float:
    """Hold a vehicle that has left a line for the delay of its turn, and return that delay; 0 if there is none."""
    record = state.slots[unsigned(slot)]
    level = delay_level_at(state.delays, state.routes, record.cursor)
    if level == NO_DELAY or is_turn(state, left_line):
        return 0.0
    delay_min: float = state.delays.levels_min[level]
    join_line(state, len(state.links) - len(state.delays.levels_min) + level, slot, at_min, at_min + delay_min)
    record.flags &= ~CLEARED  # A ban may begin meanwhile.
    return delay_min


@part
def trace(state: State, slot: int, link: int, at_min: float) -> None:
    record, clock = state.slots[unsigned(slot)], state.clock[0]
    if record.flags & TRACED and clock.moves < len(state.moves):
        move = state.moves[clock.moves]
        move.vehicle, move.link, move.enter_min = record.vehicle, link, at_min
        clock.moves += 1


@part
def count_next_link(state: State, slot: int, line: int, at_min: float) -> None:
    """Count a vehicle's entry into this line of its next link, and move it on along its route."""
    record = state.slots[unsigned(slot)]
    entered = record.next_link
    link = state.links[unsigned(line)]
    link.entered += record.pcu > 0
    link.entered_pcu += record.pcu
    record.entry_slice = state.clock[0].slice
    record.cursor += 1
    record.next_link = state.routes[unsigned(record.cursor)]
    record.flags &= ~CLEARED
    trace(state, slot, entered, at_min)
    count_entry(state.meter, record.vehicle, entered, state.clock[0].slice, at_min)


@part
def arrive(state: State, slot: int, at_min: float) -> bool:
    """End a trip. Returns whether Python is waiting for it."""
    record = state.slots[slot]
    state.arrive_min[record.vehicle] = at_min
    trace(state, slot, END, at_min)
    _free_slot(state, slot)
    return record.flags & AWAITED != 0  # type: ignore[no-any-return]


@part
def hand_back(state: State, reason: int, slot: int, at_min: float) -> int:
    state.clock[0].slot, state.clock[0].now_min = slot, at_min
    return reason


@hot
def list_slots(state: State, link_count: int, slots: Ints) -> int:
    """Write the slots of the vehicles that are on a link and have another ahead. Returns how many there are."""
    count = 0
    for line in range(link_count):
        slot = state.links[line].first
        while slot != NOBODY:
            slots[count] = slot
            count += state.slots[slot].next_link != END
            slot = state.slots[slot].behind
    return count


@hot
def list_entries(moves: Records, vehicle: int, positions: Ints) -> int:
    """Write where in `moves` this vehicle entered a link. Returns how often it did."""
    count = 0
    for position, move in enumerate(moves):
        if move.vehicle == vehicle and move.link != END:
            positions[count] = position
            count += 1
    return count


@hot
def close_accounts(
    state: State,
    at_min: float,
    length_min: float,
    mean_time_min: Floats,
    flow_pcu_h: Floats,
    present_pcu: Floats,
    stretch: Floats,
) -> int:
    """Write a slice's figures for each link, and open the next slice. Returns how many vehicles entered links.

    Where no time was known on entry, the mean is left as it is.
    """
    entered, waits_pcu_min = 0, state.waits_pcu_min[state.clock[0].slice]
    for index in range(len(state.gates)):
        link, gate = state.links[index], state.gates[index]
        entered += link.entered
        if link.time_sum_min > 0:
            mean_time_min[index] = link.time_sum_min / link.entered
        if gate.random_pcu_min > 0:
            waits_pcu_min[index] += gate.random_pcu_min
        if len(state.movements) > 0:
            stretch[index] = 1 + link.stretched_pcu / max(link.entered_pcu, 1e-9)
        flow_pcu_h[index] = link.entered_pcu * 60 / length_min
        present_pcu[index] = max(link.pcu * at_min - link.pcu_moment, 0.0) / length_min
        link.entered = 0
        link.entered_pcu = link.time_sum_min = link.stretched_pcu = gate.random_pcu_min = 0.0
        link.pcu_moment = link.pcu * at_min
    return entered

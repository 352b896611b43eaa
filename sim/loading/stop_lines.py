"""The end of a link in the event kernel: which lanes a vehicle takes, and what its movement waits and needs there.

The flow that a movement must give way to is an exponential average. So that no record has to be aged, each vehicle is
counted with a weight that grows with the time, and a sum is read against the weight of the moment.
"""

import math

from sim.core.arrays import Floats, Records
from sim.core.compiled import hot, part, routine, unsigned, wide
from sim.core.machine import lowest_bit, prefetch, prefetch_start
from sim.loading.layout import NEXT_LINK_AHEAD, NOBODY, SLOT_AHEAD, TAIL_AHEAD, State, coming
from sim.paths.lane_groups import MOST_LANES
from sim.paths.movements import NO_RULES, conflicting_flow, service
from sim.paths.turns import END

_MEMORY_MIN = 5.0  # It evens out single cars. With twice as long routes settle sooner, but jams are too light.
_TICKS_PER_MIN = 20  # The weight grows in steps.
_UNIT_WEIGHT_AT_MIN = 1000.0  # Then no weight overflows, from two days before midnight until three after.
_TRACE_PCU_H = 1e-3  # Lets a movement that nobody makes count for something.
_CACHED_LINKS = 2000


@part
def fits_cache(state: State) -> bool:
    """Whether this is a small street map, on which looking ahead costs more than it saves."""
    return len(state.movements) > 0 and len(state.gates) <= _CACHED_LINKS


@part
def _weight_at(tick: int) -> float:
    return math.exp((tick / _TICKS_PER_MIN - _UNIT_WEIGHT_AT_MIN) / _MEMORY_MIN)


@part
def _weight(state: State, at_min: float) -> float:
    """What a flow of one PCU an hour sums to."""
    clock, tick = state.clock[0], math.floor(at_min * _TICKS_PER_MIN)
    if tick != clock.tick or clock.weight == 0:
        clock.tick = tick
        clock.weight = _weight_at(tick)
    return clock.weight  # type: ignore[no-any-return]


@part
def _row(state: State, line: int, to_link: int) -> int:
    """The movement from a line that has rules."""
    first: int = state.gates[unsigned(line)].first_movement
    return first if to_link == END else first + 1 + wide(state.delays.rank[unsigned(to_link)])


@part
def look_ahead(state: State) -> None:
    """Hand optimisation: load a coming vehicle's next two gates and movements, and the lane group that it may take."""
    prefetch(state.gates, coming(state, SLOT_AHEAD)[0])
    prefetch(state.gates, state.slots[coming(state, NEXT_LINK_AHEAD)[1]].next_link)
    if len(state.movements) > 0:
        line, slot = coming(state, TAIL_AHEAD + 1)
        record, rank, last = state.slots[slot], state.delays.rank, len(state.delays.rank) - 1
        to_link = unsigned(min(unsigned(record.next_link), last))
        ahead = state.routes[unsigned(min(record.cursor + 1, len(state.routes) - 1))]
        beyond = unsigned(min(unsigned(ahead), last))
        first_movement = state.gates[unsigned(min(line, len(state.gates) - 1))].first_movement
        prefetch_start(state.movements, first_movement + 1 + rank[to_link])
        prefetch_start(state.movements, state.gates[to_link].first_movement + 1 + rank[beyond])
        prefetch(state.links, state.links[to_link].second_group)
        prefetch(state.gates, state.links[to_link].second_group)


@part
def has_rules(state: State, line: int) -> bool:
    return state.links[unsigned(line)].controlled and state.gates[unsigned(line)].first_movement != NO_RULES  # type: ignore[no-any-return]


@part
def next_movement(state: State, slot: int) -> int:
    """The one that a vehicle will make at the end of its next link, or NO_RULES."""
    record = state.slots[unsigned(slot)]
    if not has_rules(state, record.next_link):
        return NO_RULES
    return _row(state, record.next_link, state.routes[unsigned(record.cursor + 1)])


@part
def enters_ring(state: State, line: int) -> bool:
    """Whether a line's first vehicle is about to enter a roundabout."""
    if not has_rules(state, line):
        return False
    return state.movements[_row(state, line, state.slots[state.links[line].first].next_link)].enters_ring  # type: ignore[no-any-return]


@part
def _group_at(state: State, link: int, position: int) -> int:
    return link if position == 0 else wide(state.links[unsigned(link)].second_group) + position - 1


@part
def _position_of(state: State, link: int, line: int) -> int:
    return 0 if line == link else 1 + line - wide(state.links[unsigned(link)].second_group)


@part
def next_group(state: State, line: int) -> int:
    """The next of the same link's lane groups, or NOBODY. A link's first has the link's own number."""
    if has_rules(state, line):
        ending = state.movements[_row(state, line, END)]
        position = _position_of(state, wide(ending.link), line) + 1
        if ending.group_bits >> position:
            return _group_at(state, wide(ending.link), position)
    return NOBODY


@part
def may_use(state: State, row: int, line: int) -> bool:
    movement = state.movements[unsigned(row)]
    position = min(max(_position_of(state, wide(movement.link), line), 0), MOST_LANES)
    return (movement.group_bits >> position & 1) > 0 and _group_at(state, wide(movement.link), position) == line


@part
def chosen_line(state: State, slot: int, row: int) -> int:
    """Of the lane groups that a vehicle may take on its next link, the one that would be the first to clear."""
    best = link = wide(state.slots[unsigned(slot)].next_link)
    if row != NO_RULES and state.links[unsigned(link)].second_group != link:
        bits, least_h = wide(state.movements[unsigned(row)].group_bits), math.inf
        while bits != 0:
            line = _group_at(state, link, lowest_bit(bits))
            clearing_h = saturation(state, line, state.links[unsigned(line)].pcu + 1)
            if clearing_h < least_h:
                best, least_h = line, clearing_h
            bits &= bits - 1
    return best


@routine
def _service_now(movements: Records, foes: Records, row: int, weight: float) -> tuple[float, float]:
    return service(movements[unsigned(row)], conflicting_flow(movements, foes, row) / weight)


@part
def _service(state: State, row: int, at_min: float) -> tuple[float, float]:
    """Hand optimisation: a movement's holds for a minute, or for ever if it gives way to nobody.

    The minutes go by the clock, or a vehicle that came a second later would shift all the rest.
    """
    movement = state.movements[unsigned(row)]
    if at_min >= movement.due_min:
        stretch, wait_min = _service_now(state.movements, state.foes, row, _weight(state, at_min))
        movement.stretch, movement.gap_wait_min = stretch, wait_min
        movement.due_min = math.floor(at_min) + 1 if movement.first_foe < movement.end_foe else math.inf
    return movement.stretch, movement.gap_wait_min


@part
def saturation(state: State, line: int, inflow_pcu_h: float) -> float:
    """Flow over capacity, for the movements that a line has had of late."""
    link = state.links[unsigned(line)]
    return inflow_pcu_h * link.h_per_pcu * (state.gates[unsigned(line)].stretch if link.controlled else 1.0)  # type: ignore[no-any-return]


@part
def usual_wait_min(state: State, line: int, load: float) -> float:
    """At the end of a `controlled` link, as in `Controls`."""
    gate = state.gates[unsigned(line)]
    return gate.lone_min / (1 - gate.green_share * min(load, 1.0))  # type: ignore[no-any-return]


@part
def approach(state: State, line: int, row: int, pcu: float, earlier_pcu: float, load: float, at_min: float) -> float:
    """Count a vehicle's movement into a `controlled` line's stretch, and return its wait for green or for a gap.

    `earlier_pcu` is the traffic that the line's recent inflow stands for, and `load` its saturation.
    """
    if row == NO_RULES:
        return usual_wait_min(state, line, load)
    movement, gate = state.movements[unsigned(row)], state.gates[unsigned(line)]
    stretch, gap_wait_min = _service(state, row, at_min)
    if pcu > 0:
        gate.stretch += (stretch - gate.stretch) * pcu / (pcu + earlier_pcu)
    state.links[unsigned(line)].stretched_pcu += pcu * (stretch - 1)
    return gap_wait_min + movement.lone_min / (1 - movement.green_share * min(load, 1.0))  # type: ignore[no-any-return]


@part
def cross(state: State, line: int, at_min: float) -> float:
    """Count a line's first vehicle, as it leaves, into its movement's flow. Returns the stretch of the next headway.

    That is the next vehicle's, but with slack a gate does not hold one for its own gap, and charges it afterwards.
    """
    if not has_rules(state, line):
        return 1.0
    record = state.slots[unsigned(state.links[unsigned(line)].first)]
    row = _row(state, line, record.next_link)
    movement = state.movements[unsigned(row)]
    movement.flow += record.pcu * (60 / _MEMORY_MIN) * _weight(state, at_min)
    if state.clock[0].slack_headways > 0:
        return _service(state, row, at_min)[0]
    if record.behind == NOBODY:  # Whoever comes next has the wait for a gap still ahead.
        return movement.free_stretch  # type: ignore[no-any-return]
    return _service(state, _row(state, line, state.slots[unsigned(record.behind)].next_link), at_min)[0]


@hot
def probe(state: State, at_min: float, only_unused: bool, first: int, end: int, added_min: Floats) -> None:
    """By line: what its movements would now wait beyond the usual, with nobody else on it. Busier ones count more."""
    weight = _weight_at(math.floor(at_min * _TICKS_PER_MIN))
    trace = _TRACE_PCU_H * weight
    for line in range(first, min(end, len(added_min))):
        flow, waits_min, row = 0.0, 0.0, wide(state.gates[line].first_movement)
        if row == NO_RULES or (only_unused and state.links[line].entered > 0):
            continue
        link = wide(state.movements[row].link)
        bit = 1 << _position_of(state, link, line)
        while row < len(state.movements) and state.movements[row].link == link:
            movement = state.movements[row]
            if movement.group_bits & bit:
                wait_min = movement.lone_min - state.gates[line].lone_min
                if at_min < movement.due_min:
                    wait_min += movement.gap_wait_min
                elif movement.first_foe < movement.end_foe:
                    wait_min += _service_now(state.movements, state.foes, row, weight)[1]
                flow += movement.flow + trace
                waits_min += (movement.flow + trace) * wait_min
            row += 1
        added_min[line] = waits_min / flow

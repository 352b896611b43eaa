"""The event loop for links whose time is known on entry: from BPR and the zone's NFD, or from a table."""

from typing import NamedTuple

from sim.core.arrays import Floats
from sim.core.compiled import hot, part, unsigned, wide
from sim.loading import borders, gates, layout, stop_lines, zone_loads
from sim.loading.layout import Departures, State
from sim.loading.zone_loads import Curves
from sim.network.conditions import LinkTimes, exit_min, lane_wait_min, locate
from sim.paths.movements import NO_RULES
from sim.paths.turns import END

_LEAST_SPAN_MIN = 0.25  # Over a shorter time, two cars close together would pass for a great flow.
_CATCHING_UP = 1.2  # An assumption: on a link over capacity, a queue of one minute's flow clears in five.
_TURNING = -1


class Timing(NamedTuple):
    per_memory_min: float  # One over the time constant of a link's recent inflow.
    slowest_share: float
    curves: Curves
    queues: bool  # Every link has a gate, and BPR counts flow only up to capacity.
    uses_table: bool
    table: LinkTimes
    capacity_pcu_h: Floats  # Without incidents; its length is the number of real links.


@part
def _time_min(state: State, timing: Timing, line: int, row: int, at_min: float, load: float, wait_min: float) -> float:
    """How long a vehicle that enters now takes, with no queue. For its movement `row` it has this wait."""
    link = state.links[unsigned(line)]
    if timing.uses_table:
        interval, along = locate(timing.table, at_min)
        own = line if row == NO_RULES else wide(state.movements[row].link)
        time_min = exit_min(timing.table, own, at_min, interval, along) - at_min
        if row != NO_RULES and timing.table.lane_waits_min.shape[1] > 0:
            interval, along = locate(timing.table, at_min + time_min)
            time_min += lane_wait_min(timing.table, state.movements[row].lane_choice, interval, along)
        squeeze = link.h_per_pcu * timing.capacity_pcu_h[line]
        if abs(squeeze - 1) > 1e-9:  # Lost capacity scales the delay as on the BPR curve, but not beyond its own end.
            lone_min = link.free_time_min + state.gates[unsigned(line)].lone_min
            added_min = max(time_min - lone_min, 0.0) * (squeeze**link.beta - 1)
            time_min += min(added_min, state.gates[unsigned(line)].until_min - at_min)
    else:
        if timing.queues:
            load = min(load, 1.0)
        power = (load * load) * (load * load) if link.beta == 4 else load**link.beta
        time_min = link.free_time_min * (1 + link.alpha * power) + wait_min
        time_min = zone_loads.slowed_min(state, timing.curves, line, time_min, timing.slowest_share)
    return time_min * link.time_factor  # type: ignore[no-any-return]


@part
def _random_wait_min(state: State, timing: Timing, line: int, inflow_pcu_h: float) -> float:
    h_per_pcu = stop_lines.saturation(state, line, 1.0) / zone_loads.capacity_share(state, timing.curves, line)
    return gates.random_wait_min(state, line, inflow_pcu_h, h_per_pcu)


@part
def _count_inflow(state: State, timing: Timing, slot: int, line: int, at_min: float, inflow_pcu_h: float) -> None:
    """Add a vehicle to the recent inflow of a line."""
    record = state.slots[unsigned(slot)]
    link = state.links[unsigned(line)]
    if record.pcu > 0:
        link.inflow_pcu_h = inflow_pcu_h + record.pcu * 60 * timing.per_memory_min
        link.inflow_at_min = at_min


@part
def _enter(state: State, timing: Timing, slot: int, at_min: float, may_be_controlled: bool) -> None:
    row = stop_lines.next_movement(state, slot) if may_be_controlled else NO_RULES
    pcu = state.slots[unsigned(slot)].pcu
    line = stop_lines.chosen_line(state, slot, row)
    link = state.links[unsigned(line)]
    inflow_pcu_h = layout.recent_inflow_pcu_h(state, line, at_min, timing.per_memory_min)
    load, wait_min, random_min = inflow_pcu_h * link.h_per_pcu, 0.0, 0.0
    is_controlled = may_be_controlled and link.controlled
    if is_controlled:
        load = stop_lines.saturation(state, line, inflow_pcu_h)
        random_min = _random_wait_min(state, timing, line, inflow_pcu_h)
        earlier_pcu = inflow_pcu_h * (1 / (60 * timing.per_memory_min))
        wait_min = stop_lines.approach(state, line, row, pcu, earlier_pcu, load, at_min)
    time_min = _time_min(state, timing, line, row, at_min, load, wait_min) + random_min
    leave_min = max(at_min + time_min, link.last_exit_min)
    if pcu > 0:  # A vehicle of no size is a probe, and leaves no trace.
        link.last_exit_min = leave_min
        link.time_sum_min += leave_min - at_min - random_min
        if is_controlled:
            gate = state.gates[unsigned(line)]
            gate.random_pcu_min += pcu * random_min
            gate.random_share = random_min / max(time_min, 1e-9)
    _count_inflow(state, timing, slot, line, at_min, inflow_pcu_h)
    layout.join_line(state, line, slot, at_min, leave_min)
    layout.count_next_link(state, slot, line, at_min)
    if link.gated and pcu > 0:
        gates.count_queue(state, line, at_min)


@part
def _takes_no_time(state: State, timing: Timing, slot: int, plain_lines: int) -> bool:
    """Whether a vehicle would leave its next link, such as a connector, in the moment that it enters."""
    record = state.slots[unsigned(slot)]
    link = state.links[unsigned(record.next_link)]
    if link.free_time_min > 0 or record.next_link >= plain_lines or timing.uses_table:
        return False
    return link.first == layout.NOBODY and not (link.gated or link.controlled) and record.flags < layout.ASKS_AT_NODES


@part
def _pass_through(state: State, timing: Timing, slot: int, at_min: float) -> None:
    line = state.slots[unsigned(slot)].next_link
    inflow_pcu_h = layout.recent_inflow_pcu_h(state, line, at_min, timing.per_memory_min)
    _count_inflow(state, timing, slot, line, at_min, inflow_pcu_h)
    layout.count_next_link(state, slot, line, at_min)


@part
def _gate_h_per_pcu(state: State, timing: Timing, line: int, stretch: float, at_min: float) -> float:
    """The headway that a gate scales: the capacity's, or where BPR lets any flow through, the inflow's if shorter.

    The recent inflow lags when traffic sets in, so the flow of those behind the first vehicle counts too.
    """
    link = state.links[line]
    h_per_pcu = link.h_per_pcu * stretch
    if timing.queues:
        return h_per_pcu / zone_loads.capacity_share(state, timing.curves, line)  # type: ignore[no-any-return]
    inflow_pcu_h = layout.recent_inflow_pcu_h(state, line, at_min, timing.per_memory_min)
    if link.first != layout.NOBODY:
        span_min = link.last_exit_min - min(state.gates[line].ready_min, link.first_exit_min)
        behind_pcu = link.pcu - state.slots[link.first].pcu
        inflow_pcu_h = max(inflow_pcu_h, behind_pcu * 60 / max(span_min, _LEAST_SPAN_MIN))
    if state.gates[line].share == 1:  # The loss is over. At the inflow's own rate, its queue would stand for ever.
        inflow_pcu_h *= _CATCHING_UP
    return h_per_pcu / max(stop_lines.saturation(state, line, inflow_pcu_h), 1.0)  # type: ignore[no-any-return]


@part
def _zone_behind(state: State, slot: int) -> int:
    """That of the link which a turning vehicle has left. It still counts there, so that nobody takes its place."""
    return state.links[state.routes[state.slots[slot].cursor - 1]].zone  # type: ignore[no-any-return]


@part
def _leave(state: State, timing: Timing, line: int, at_min: float) -> int:
    """Take the first vehicle off a line. Returns the zone in which it has a place, or _TURNING."""
    link = state.links[unsigned(line)]
    slot = link.first
    zone: int = link.zone
    gated = link.gated
    next_exit_from_min = at_min
    stretch = stop_lines.cross(state, line, at_min)
    if gated:
        wait_min = gates.let_through(state, line, at_min, _gate_h_per_pcu(state, timing, line, stretch, at_min))
        layout.count_wait(state, line, slot, wait_min)
        link.gated |= timing.queues
        if link.gated:
            next_exit_from_min = state.gates[unsigned(line)].opens_min
    elif borders.is_border(state, line):
        borders.let_in(state, line, at_min)
        layout.leave_line(state, line, at_min, at_min)
        return line - borders.line_of(state, 0)
    layout.leave_line(state, line, at_min, next_exit_from_min)
    if gated and state.slots[unsigned(slot)].pcu > 0:
        gates.count_queue(state, line, at_min)
    if layout.is_turn(state, line):
        zone = _zone_behind(state, slot)
        state.zones[zone].pcu -= state.slots[unsigned(slot)].pcu
    elif layout.begin_turn(state, line, slot, at_min):
        state.zones[_zone_behind(state, slot)].pcu += state.slots[unsigned(slot)].pcu
        return _TURNING
    return zone


@part
def _look_ahead(state: State, timing: Timing) -> None:
    if stop_lines.fits_cache(state):
        return
    layout.look_ahead(state)
    if timing.queues:
        stop_lines.look_ahead(state)


@hot
def start_trip(state: State, timing: Timing, vehicle: int, route: int, pcu: float, flags: int, at_min: float) -> int:
    slot = layout.board(state, vehicle, route, pcu, flags)
    layout.join_line(state, len(timing.capacity_pcu_h), slot, at_min, at_min)
    return slot


@hot
def set_capacity(state: State, timing: Timing, line: int, factor: float, until_min: float, at_min: float) -> None:
    """For each of a link's lane groups."""
    while line != layout.NOBODY:
        if timing.uses_table:  # Not all the traffic is on the road, so no queue would form.
            state.links[line].h_per_pcu = 1 / (timing.capacity_pcu_h[line] * factor)
            state.gates[line].until_min = until_min
        else:
            gates.set_capacity(state, line, timing.capacity_pcu_h[line], factor, until_min, at_min)
        line = stop_lines.next_group(state, line)


@hot
def advance(state: State, timing: Timing, departures: Departures, until_min: float) -> int:
    """Run the events before `until_min`, or up to the first that Python must see."""
    departure_min = layout.next_departure_min(state, departures)
    # Hand optimisation: these two spare most events the tests for turns and borders, which cost a quarter of the time.
    plain_lines = len(timing.capacity_pcu_h) if len(state.delays.levels_min) + len(state.movements) == 0 else 0
    anyone_waits = borders.anyone_waits(state)
    pause_min = min(until_min, timing.curves.due_min[0])
    while True:
        line, at_min = layout.next_line(state, min(departure_min, until_min))
        if min(at_min, departure_min) >= pause_min:
            if min(at_min, departure_min) >= until_min:
                return layout.TIME_UP
            zone_loads.recount(state, timing.curves, min(at_min, departure_min), timing.per_memory_min, timing.queues)
            pause_min = min(until_min, timing.curves.due_min[0])
            continue
        if departure_min < at_min:
            at_min = departure_min
            slot = layout.board_next_driver(state, departures)
            departure_min = layout.next_departure_min(state, departures)
            if layout.is_barred(state, slot):
                layout.join_line(state, len(timing.capacity_pcu_h), slot, at_min, at_min)
                continue
            from_zone = len(state.zones) - 1
        elif line < plain_lines and not state.links[unsigned(line)].gated:
            layout.look_ahead(state)
            slot = state.links[unsigned(line)].first
            if layout.must_ask(state, slot):
                return layout.hand_back(state, layout.AT_NODE, slot, at_min)
            from_zone = state.links[unsigned(line)].zone
            layout.leave_line(state, line, at_min, at_min)
        else:
            _look_ahead(state, timing)
            slot = state.links[unsigned(line)].first
            if state.links[unsigned(line)].gated and gates.holds(state, line, at_min):
                continue
            if borders.is_border(state, line) and borders.holds(state, line, at_min):
                continue
            if layout.must_ask(state, slot):
                return layout.hand_back(state, layout.AT_NODE, slot, at_min)
            from_zone = _leave(state, timing, line, at_min)
            if from_zone == _TURNING:
                continue
        while True:  # Hand optimisation: it goes round again for a link that takes no time, which needs no event.
            next_link = state.slots[unsigned(slot)].next_link
            to_zone = len(state.zones) - 1 if next_link == END else state.links[unsigned(next_link)].zone
            if (anyone_waits or not borders.has_room(state, to_zone, slot)) and to_zone != from_zone:
                borders.make_room(state, from_zone, at_min)
                if borders.turns_away(state, to_zone, slot, at_min):
                    anyone_waits = True
                    break
            if next_link == END:
                if layout.arrive(state, slot, at_min):
                    return layout.hand_back(state, layout.ARRIVED, slot, at_min)
                break
            if not _takes_no_time(state, timing, slot, plain_lines):
                if state.links[unsigned(next_link)].controlled:  # Hand optimisation: a copy without a stop line's work.
                    _enter(state, timing, slot, at_min, True)
                else:
                    _enter(state, timing, slot, at_min, False)
                break
            _pass_through(state, timing, slot, at_min)
            from_zone = to_zone


@hot
def probe(state: State, timing: Timing, at_min: float, added_min: Floats, time_min: Floats) -> None:
    """What a vehicle that entered each link now would take. `added_min` is from `stop_lines.probe`."""
    for line in range(len(time_min)):
        inflow_pcu_h = layout.recent_inflow_pcu_h(state, line, at_min, timing.per_memory_min)
        load, gate = stop_lines.saturation(state, line, inflow_pcu_h), state.gates[line]
        wait_min = stop_lines.usual_wait_min(state, line, load) + added_min[line]
        own_min = _time_min(state, timing, line, gate.first_movement, at_min, load, wait_min)
        own_min += _random_wait_min(state, timing, line, inflow_pcu_h)
        time_min[line] = max(own_min, state.links[line].last_exit_min - at_min)
        if state.links[line].gated:
            h_per_pcu = _gate_h_per_pcu(state, timing, line, gate.stretch, at_min)
            time_min[line] = max(time_min[line], gates.clearing_min(state, line, at_min, h_per_pcu))

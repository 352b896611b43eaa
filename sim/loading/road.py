"""One day's road: the event kernel as Python sees it. Cars and trucks share it, so each delays the other."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from sim.core.arrays import Floats, Ints, Records
from sim.core.memory import aligned_zeros, enlarged
from sim.core.threads import map_on_threads
from sim.inputs.scenario import Scenario
from sim.loading import by_group, gates, layout, stop_lines
from sim.loading.agenda import new_agenda
from sim.loading.border_waits import WaysIn
from sim.loading.layout import Departures, State
from sim.loading.link_models import EventLoop, LinkModel, road_events
from sim.loading.meter import Meter, no_meter
from sim.loading.steps import new_steps, write_means
from sim.loading.zone_loads import Curves, pack_zones
from sim.network.conditions import Conditions, LinkTimes, link_times_of
from sim.network.network import Network
from sim.network.zones import Zones
from sim.paths.lane_groups import lane_groups
from sim.paths.movements import NO_RULES, movements_of, usual_records
from sim.paths.turns import END, links_remembered, turn_delays

_SPARE = 4096
_LINES_IN_TASK = 20_000
_LARGE_TABLE = 10_000_000  # Slices times links. Beyond it, counts of vehicles are kept in single precision.
_MARKS_PER_MOVE = 2  # A vehicle may leave the road after any link, to wait at a full zone.
_SHUT_PCU_H = 1e-3  # Stands for a limit of 0, so that headways stay finite.
_SLACK_HEADWAYS = 10.0  # With fewer, the chance queues of a stop line near its capacity keep the routes from settling.
_NO_LINKS = np.empty(0, np.int32)


class Road:
    """Vehicles are numbered with the drivers first. `link_model` takes the zones' curves, the start and the slices.

    With `fine_steps_from_min`, it keeps times in steps as short as a day that began then has room for.
    Its methods take and give the network's links. Its own tables are by lane group.
    """

    def __init__(
        self,
        scenario: Scenario,
        zones: Zones,
        departures: Departures,
        routes: Ints,
        *,
        other_vehicles: int,
        start_min: float,
        end_min: float,
        traced_moves: int = 0,
        fine_steps_from_min: float | None = None,
        meter: Callable[[int], Meter] = no_meter,
        link_model: Callable[[Curves, float, int], LinkModel],
    ) -> None:
        self._network, self._departures = scenario.network, departures
        self._groups, self._movements = lane_groups(self._network), movements_of(self._network)
        self._lines = lines = by_group.network_by_group(self._network)
        self._usual_pcu_h = lines.capacity_pcu_h.astype(np.float32)
        zones = replace(zones, link_zone=zones.link_zone[self._groups.link])
        self.start_min, self.end_min, self.slice_min = start_min, end_min, scenario.traffic.slice_min
        self._memory_min = scenario.traffic.memory_min
        slices = max(1, math.ceil((end_min - start_min) / self.slice_min - 1e-9))
        zone_records, curves = pack_zones(replace(scenario, network=lines), zones)
        self.meter = meter(slices)
        self.model = link_model(curves, start_min, slices)
        delays = turn_delays(self._network)
        links = _pack_links(lines, zones, self.model.driveways + len(zone_records) + len(delays.levels_min))
        gate_records = _pack_gates(lines.link_count)
        gate_records["first_movement"] = self._movements.first[self._groups.link]
        links["last_exit_min"] = links["inflow_at_min"] = gate_records["opens_min"] = min(start_min, 0.0)
        split = np.flatnonzero(self._groups.is_split)
        links["second_group"][split] = self._groups.first_extra[split]
        links["gated"][: lines.link_count] = self.model.gates_all_links
        if not self.model.has_zones:
            zone_records["full_pcu"] = np.inf
        vehicles = len(departures.depart_min) + other_vehicles
        clock = np.zeros(1, layout.CLOCK)
        clock["free_slot"], clock["slack_headways"] = layout.NOBODY, _SLACK_HEADWAYS * self.model.evens_out_chance
        self._state = State(
            clock=clock,
            links=links,
            slots=aligned_zeros(vehicles + _SPARE, layout.SLOT),
            agenda=new_agenda(len(links), start_min),
            zones=zone_records,
            routes=enlarged(routes, len(routes) * 9 // 8 + _SPARE) if other_vehicles else routes,  # For trucks' paths.
            arrive_min=np.full(vehicles, np.nan),
            moves=np.empty(_MARKS_PER_MOVE * traced_moves + _SPARE, layout.MOVE),
            meter=self.meter,
            delays=delays,
            barred_from=np.full(self._network.link_count, END, np.int32),
            gates=gate_records,
            waits_pcu_min=np.zeros((slices, lines.link_count)),
            border_tallies=np.zeros((slices, len(zone_records)), layout.BORDER_TALLY),
            steps=new_steps(start_min, self.slice_min, slices, lines.link_count, fine_steps_from_min),
            movements=usual_records(self._network),
            foes=self._movements.foes,
        )
        self._links_remembered = links_remembered(self._network)
        self.capacity_factors = np.full((self._network.link_count, 2), np.nan)  # And known ends; NaN until one is set.
        self._routes_used, self._moves_needed = len(routes), traced_moves
        self._clock, self._streets = self._state.clock[0], links[: lines.link_count]
        self._set_controls()
        shape = slices, lines.link_count
        of_counts = np.float32 if math.prod(shape) > _LARGE_TABLE else np.float64
        self._seen_min, self._added_min, self._stretch = np.zeros(shape), np.zeros(shape), np.zeros(shape, np.float32)
        self._flow_pcu_h, self._present_pcu = np.zeros(shape, of_counts), np.zeros(shape, of_counts)
        self.probes_links = True  # False: it spares itself that, and has no `conditions`.
        self._running_min: Floats | None = None  # The day's times without queues, where steps are kept.
        self._half_slices_done = 0
        self.limited_zones: set[int] = set()  # Whose entry has been limited today.
        self.traversals = 0

    def advance(self, until_min: float, loop: EventLoop = road_events) -> tuple[int, int, float]:
        """Move vehicles up to a time, or to an event that Python must see. Returns the reason, the slot and when."""
        until_min = min(until_min, self.end_min)
        while self._half_slices_done < 2 * len(self._seen_min):
            mark_min = self._mark_min(self._half_slices_done + 1)
            reason = self.model.advance(self._state, self._departures, float(min(until_min, mark_min)), loop)
            if reason != layout.TIME_UP:
                return reason, int(self._clock["slot"]), float(self._clock["now_min"])
            if until_min < mark_min:
                break
            self._measure(mark_min)
        return layout.TIME_UP, layout.NOBODY, until_min

    def add_route(self, links: Ints | Sequence[int], came_by: Ints = _NO_LINKS) -> int:
        """Put a route in the pool, behind the links that lead up to it, and return its place."""
        state = self._state
        at = self._routes_used + len(came_by)
        self._routes_used = at + len(links) + 1
        self._moves_needed += len(links) + 1
        if self._routes_used > len(state.routes):
            state = state._replace(routes=enlarged(state.routes, self._routes_used * 5 // 4))
        if _MARKS_PER_MOVE * self._moves_needed > len(state.moves):
            state = state._replace(moves=enlarged(state.moves, 2 * _MARKS_PER_MOVE * self._moves_needed))
        state.routes[at - len(came_by) : at] = came_by
        state.routes[at : at + len(links)] = links
        state.routes[at + len(links)] = END
        self._state = state
        return at

    def route_from(self, at: int) -> Ints:
        links = self._state.routes[at : at + 64]
        while not (links == END).any():
            links = self._state.routes[at : at + 8 * len(links)]
        return links[: np.argmax(links == END)].copy()

    def set_route(self, driver: int, path: Ints) -> None:
        """Change the route of a driver who has not yet left."""
        self._departures.route[driver] = self.add_route(path)

    def start_trip(
        self, vehicle: int, path: Ints, pcu: float, flags: int, at_min: float, came_by: Ints = _NO_LINKS
    ) -> int:
        """Put a vehicle on a path of one link or more, and return its slot."""
        return self.start_on_route(vehicle, self.add_route(path, came_by), pcu, flags, at_min)

    def start_on_route(self, vehicle: int, route: int, pcu: float, flags: int, at_min: float) -> int:
        """The same, for a path that is in the pool already."""
        return self.model.start_trip(self._state, int(vehicle), route, float(pcu), int(flags), float(at_min))

    def ride_along(self, vehicle: int, link: int, pcu: float, at_min: float) -> None:
        """Record a move beside the traffic, along a route that was added. It counts in the flow, and joins no queue."""
        self._state.moves[["vehicle", "link", "enter_min"]][self._clock["moves"]] = vehicle, link, at_min
        self._clock["moves"] += 1
        if link != END:
            street = self._streets[link]
            kept = math.exp((street["inflow_at_min"] - at_min) / self._memory_min)
            street["inflow_pcu_h"] = street["inflow_pcu_h"] * kept + pcu * 60 / self._memory_min
            street["inflow_at_min"] = at_min
            street["entered_pcu"] += pcu

    def vehicle_in(self, slot: int) -> int:
        return int(self._state.slots[slot]["vehicle"])

    def route_of(self, slot: int) -> int:
        """The place in the pool of the links that a vehicle has not yet entered."""
        return int(self._state.slots[slot]["cursor"])

    def links_ahead(self, slot: int) -> Ints:
        return self.route_from(self.route_of(slot))

    def links_behind(self, slot: int) -> Ints:
        """The links that a vehicle entered last, as far back as a rule for turns can look."""
        cursor = int(self._state.slots[slot]["cursor"])
        links = self._state.routes[max(cursor - self._links_remembered, 0) : cursor]
        return links[np.flatnonzero(links == END).max(initial=-1) + 1 :].copy()

    def redirect(self, slot: int, path: Ints | Sequence[int]) -> None:
        """Replace the links that a vehicle has not yet entered. With none, it leaves the road at the next node."""
        route = self.add_route(path, self.links_behind(slot))
        record = self._state.slots[slot]
        record["cursor"], record["next_link"] = route, self._state.routes[route]
        record["flags"] &= ~layout.CLEARED

    @property
    def routes(self) -> Ints:
        """The pool, as it now stands."""
        return self._state.routes

    def under_way(self) -> tuple[Ints, Ints, Ints]:
        """The slot, number and place in the pool of each vehicle that is on a link and has another ahead."""
        slots = np.empty(self._clock["used_slots"] + 1, np.int64)
        slots = slots[: layout.list_slots(self._state, self._lines.link_count, slots)]
        return slots, self._state.slots["vehicle"][slots], self._state.slots["cursor"][slots]

    def take_routes(self, drivers: Ints, slots: Ints, places: Ints, pool: Ints) -> None:
        """Give drivers routes from another pool. A slot of NOBODY is for one who has not yet left."""
        places = places + self.add_route(pool)
        waiting = slots == layout.NOBODY
        self._departures = self._departures._replace(route=self._departures.route.copy())  # It may be the population's.
        self._departures.route[drivers[waiting]] = places[waiting]
        records, slots, places = self._state.slots, slots[~waiting], places[~waiting]
        records["cursor"][slots] = places
        records["next_link"][slots] = self._state.routes[places]
        records["flags"][slots] &= ~layout.CLEARED

    def flags_of(self, slot: int) -> int:
        return int(self._state.slots[slot]["flags"])

    def flag(self, slot: int, flags: int) -> None:
        self._state.slots[slot]["flags"] |= flags

    def stop_asking(self, slot: int) -> None:
        """From now on no ban of its class stops this vehicle."""
        self._state.slots[slot]["flags"] &= (1 << layout.FIRST_CLASS_BIT) - 1

    def refit(self, network: Network, at_min: float) -> None:
        """From now on the links have this network's own speeds, lanes, capacities and greens. Incidents act on top."""
        changed = np.flatnonzero(network.capacity_pcu_h != self._network.capacity_pcu_h)
        has_new_greens = (network.green_share != self._network.green_share).any()
        self._network, self._lines = network, by_group.refitted(self._groups, self._lines, network)
        self._streets["free_time_min"] = self._lines.free_time_min
        if has_new_greens:
            self._set_controls()
        if len(changed):
            records = self._movements.on(network)
            records["flow"] = self._state.movements["flow"]
            self._state = self._state._replace(movements=records)
        self.model.refit(self._lines)
        for link in changed.tolist():
            known = self.capacity_factors[link].tolist()
            factor, until_min = (1.0, math.inf) if math.isnan(known[0]) else known
            self.model.set_capacity(self._state, link, factor, until_min, float(at_min))

    def set_time_factor(self, link: int, factor: float) -> None:
        self._streets["time_factor"][self._groups.of_link(link)] = factor

    def set_capacity(self, link: int, factor: float, *, at_min: float, until_min: float) -> None:
        """Scale a link's capacity from `at_min`, which is now. `until_min` is when that is known to end."""
        if factor == 1 and math.isnan(self.capacity_factors[link, 0]):
            return
        self.capacity_factors[link] = factor, until_min
        self.model.set_capacity(self._state, int(link), float(factor), float(until_min), float(at_min))

    def set_charges(self, amounts: Floats) -> None:
        """From now on, drivers also pay what this array holds for a link at the moment when they enter it."""
        self._state = self._state._replace(meter=self.meter._replace(set_charges=amounts))

    def limit_entry(self, zone: int, pcu_h: float, at_min: float) -> None:
        """Limit the flow into a zone from `at_min`, which is now. Infinity lifts the limit."""
        record = self._state.zones[zone]
        old_min, new_min = float(record["entry_min_per_pcu"]), 60 / max(pcu_h, _SHUT_PCU_H)
        if new_min == old_min:
            return
        stretch = new_min / old_min if old_min else 0.0
        wait_min = max(record["next_turn_min"] - at_min, 0.0) * stretch
        record["next_turn_min"] = at_min + (max(wait_min, new_min) if pcu_h <= _SHUT_PCU_H else wait_min)
        record["entry_min_per_pcu"] = new_min
        self.limited_zones.add(zone)
        self.model.move_turns(self._state, zone, stretch, float(at_min))

    def admitted_pcu(self, zone: int) -> float:
        """Today, while the zone's entry was limited."""
        return float(self._state.zones["admitted_pcu"][zone])

    def set_closures(self, closed_to: Ints, barred_from: Ints) -> None:
        """For each link, the class bits of the vehicles that Python must stop before it.

        `barred_from` has the one link from which it must, where only that turn is banned, and otherwise END.
        """
        self._streets["closed_to"][: len(closed_to)] = closed_to
        self._state.barred_from[:] = barred_from

    def link_times_now_min(self, at_min: float) -> Floats:
        """What a vehicle that entered each link now would take. At a full zone, it waits as long as the first has."""
        return self._groups.mean(self._times_now_min(at_min), self._streets["pcu"].clip(0))

    def times_now(self, at_min: float) -> LinkTimes:
        """The same for choosing routes, with each lane group's own wait."""
        time_min, waits_min = by_group.quickest_min(self._groups, self._times_now_min(at_min)[None, :])
        return link_times_of(at_min, self.slice_min, time_min, waits_min)

    def zone_pcu(self, zone: int) -> float:
        """On the zone's streets now."""
        record = self._state.zones[zone]
        return max(float(record["pcu"] - record["elsewhere_pcu"]), 0.0)

    def recent_flow_pcu_h(self, link: int, at_min: float) -> float:
        """Into a link, over the length of a slice up to `at_min`, which is now. The last slice's counts as even."""
        slices_done = self._half_slices_done // 2
        share_gone = (at_min - self.start_min) / self.slice_min - slices_done
        lines = self._groups.of_link(link)
        earlier_pcu_h = self._flow_pcu_h[slices_done - 1, lines] * min(1 - share_gone, 1.0) if slices_done else 0.0
        return float((earlier_pcu_h + self._streets["entered_pcu"][lines] * 60 / self.slice_min).sum())

    def queue_pcu(self, link: int, at_min: float) -> float:
        """Those who have come to a link's end by `at_min`, which is now, and have not yet left it."""
        return sum(self._queued_pcu(line, at_min) for line in self._groups.of_link(link))

    def _queued_pcu(self, link: int, at_min: float) -> float:
        slots, slot = self._state.slots, self._streets["first"][link]
        if slot == layout.NOBODY:
            return 0.0
        behind, behind_exit_min, pcu = slots["behind"], slots["behind_exit_min"], slots["pcu"]
        first_pcu, behind_pcu = float(pcu[slot]), 0.0
        while behind[slot] != layout.NOBODY and behind_exit_min[slot] < at_min:
            slot = behind[slot]
            behind_pcu += float(pcu[slot])
        is_at_gate = self._streets["gated"][link] and self._state.gates["ready_min"][link] < at_min
        return first_pcu + behind_pcu if behind_pcu or is_at_gate else 0.0

    @property
    def arrive_min(self) -> Floats:
        return self._state.arrive_min

    @property
    def moves(self) -> Records:
        """Each link entry of the traced vehicles so far, in time order. Link END marks leaving the road."""
        return self._state.moves[: self._clock["moves"]]

    def entries_of(self, vehicle: int, first_move: int = 0) -> Records:
        """Those of the `moves`, from this one on, in which a vehicle entered a link."""
        moves = self.moves[first_move:]
        found = np.empty(len(moves), np.int32)
        return moves[found[: layout.list_entries(moves, vehicle, found)]]

    def conditions(self, slices: int | None = None) -> Conditions:
        """What the day measured in so many slices, or in all. Call it once, when they are over."""
        day = Conditions(
            start_min=self.start_min,
            slice_min=self.slice_min,
            time_min=self._seen_min[:slices],
            flow_pcu_h=self._flow_pcu_h[:slices],
            present_pcu=self._present_pcu[:slices],
        )
        if len(self._state.movements):  # The capacities take the place of the stretches.
            stretch = self._stretch[:slices]
            day = replace(day, capacity_pcu_h=np.divide(self._usual_pcu_h, stretch, out=stretch))
        time_min, queue_min = self.model.slice_times_min(self._state, day, self._added_min[:slices], self._measured_min)
        has_gates = self.model.gates_all_links or not np.isnan(self.capacity_factors).all()
        if queue_min is None and (has_gates or self.border_waits_min.any()):
            queue_min = self._mean_waits_min(day.flow_pcu_h)
            time_min += queue_min
        if len(self._state.steps.tallies) and queue_min is not None:
            self._running_min = time_min - queue_min
        return by_group.by_link(self._groups, replace(day, time_min=time_min, queue_min=queue_min))

    def experienced_times(self, conditions: Conditions) -> LinkTimes | None:
        """The times in steps shorter than a slice, if they were kept. `conditions` are the day's."""
        steps = self._state.steps
        if self._running_min is None:
            return None
        busy_slices = np.flatnonzero(conditions.flow_pcu_h.any(axis=1)).max(initial=0) + 2
        rows = min(busy_slices, len(conditions.time_min)) * steps.per_slice
        time_min = np.empty_like(steps.tallies[:rows], np.float64)
        write_means(steps, self._running_min, time_min)
        return link_times_of(self.start_min, 1 / steps.per_min, *by_group.quickest_min(self._groups, time_min))

    @property
    def border_waits_min(self) -> Floats:
        """By zone: the minutes that vehicles have waited off the road to enter it."""
        return self._state.zones["waited_min"][:-1].copy()

    def release(self) -> None:
        """Let go of the day's arrays."""
        vars(self).clear()

    @property
    def _lengths_min(self) -> Floats:
        """Of the slices."""
        starts_min = self.start_min + self.slice_min * np.arange(len(self._seen_min))
        return np.minimum(self.slice_min, self.end_min - starts_min)

    def _set_controls(self) -> None:
        records = self._state.gates
        records["lone_min"], records["green_share"] = self._lines.controls
        self._streets["controlled"] = (records["lone_min"] > 0) | (records["first_movement"] != NO_RULES)

    def _probe(self, at_min: float, *, only_unused: bool = False) -> tuple[Floats, Floats]:
        """Each link's time, and what its movements wait beyond its control's usual delay.

        With `only_unused`, they hold only for links that nobody has entered in this slice.
        """
        added_min = np.zeros(len(self._streets))

        def probe(first: int) -> None:
            stop_lines.probe(self._state, float(at_min), only_unused, first, first + _LINES_IN_TASK, added_min)

        if len(self._state.movements):
            map_on_threads(probe, range(0, len(added_min), _LINES_IN_TASK))
        return self.model.probe(self._state, float(at_min), added_min), added_min

    def _times_now_min(self, at_min: float) -> Floats:
        """By lane group."""
        time_min = self._probe(at_min)[0]
        zones = self._state.zones
        first_border = len(self._streets) + self.model.driveways
        has_line = self._state.links["first"][first_border : first_border + len(zones)] != layout.NOBODY
        if has_line.any():
            ways_in = WaysIn(self._lines, self._streets["zone"], self._flow_pcu_h)
            time_min += ways_in.by_link_min(np.where(has_line, at_min - zones["waiting_since_min"], 0.0))
        return time_min

    def _mean_waits_min(self, flow_pcu_h: Floats) -> Floats:
        """At gates and borders, by slice of entry and link, for the slices that have these flows."""
        gates.count_unfinished_waits(self._state, self._measured_min)
        slices = len(flow_pcu_h)
        lengths_min, waits_min = self._lengths_min[:slices], self._state.waits_pcu_min[:slices]
        for row, own_pcu_h, length_min in zip(waits_min, flow_pcu_h, lengths_min, strict=True):
            row /= np.maximum(own_pcu_h * length_min / 60, 1e-9)  # In place, since a city's table is large.
        if self.border_waits_min.any():
            ways_in = WaysIn(self._lines, self._streets["zone"], flow_pcu_h * lengths_min[:, None] / 60)
            waits_min += ways_in.by_link_min(ways_in.mean_waits_min(self._state.border_tallies[:slices]))
        return waits_min

    @property
    def _measured_min(self) -> float:
        return self._mark_min(self._half_slices_done)

    def _mark_min(self, half_slices: int) -> float:
        return float(min(self.start_min + half_slices * self.slice_min / 2, self.end_min))

    def _measure(self, at_min: float) -> None:
        """Probe the links in the middle of a slice, and close their accounts at its end."""
        index, at_end = divmod(self._half_slices_done, 2)
        self._half_slices_done += 1
        if not (at_end or self.probes_links):
            return
        if not at_end:
            self._seen_min[index], added_min = self._probe(at_min, only_unused=not self.model.needs_added_waits)
            if self.model.needs_added_waits:  # Otherwise the table's memory is never touched.
                self._added_min[index] = added_min
            return
        length_min = at_min - (self.start_min + index * self.slice_min)
        rows = (table[index] for table in (self._seen_min, self._flow_pcu_h, self._present_pcu, self._stretch))
        self.traversals += layout.close_accounts(self._state, at_min, length_min, *rows)
        self._clock["slice"] = min(index + 1, len(self._seen_min) - 1)


def _pack_links(network: Network, zones: Zones, other_lines: int) -> Records:
    links = aligned_zeros(network.link_count + other_lines, layout.LINK)
    links["first"], links["zone"], links["time_factor"] = layout.NOBODY, len(zones.names), 1.0
    links["second_group"] = np.arange(len(links))
    streets, zone = links[: network.link_count], zones.street_zone(network)
    streets["zone"] = np.where(zone < 0, len(zones.names), zone)
    streets["free_time_min"], streets["h_per_pcu"] = network.free_time_min, 1 / network.capacity_pcu_h
    streets["alpha"], streets["beta"] = network.alpha, np.where(network.alpha == 0, 4, network.beta)
    return links


def _pack_gates(count: int) -> Records:
    records = aligned_zeros(count, layout.GATE)
    records["share"], records["until_min"], records["ready_min"] = 1.0, np.inf, np.inf
    records["stretch"] = 1.0
    return records

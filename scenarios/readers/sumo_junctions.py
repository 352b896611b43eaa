"""The movements at a SUMO network's junctions: their lanes, greens and priorities, and the time that each takes."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import fmean

import numpy as np

from scenarios.readers.sumo_platoons import Crossing, progressions
from scenarios.readers.sumo_roads import Connection, Lane, Roads, barred_kinds, general_lanes, lets
from scenarios.readers.sumo_signals import Green, Program
from scenarios.readers.sumo_types import USUAL_CLASSES, VehicleType
from sim.core.groups import grouped
from sim.maps.capacity import lane_factor
from sim.network.junctions import Movement
from sim.network.network import Network
from sim.network.regulations import Turn
from sim.paths.turn_geometry import every_way_on

_MINOR, _STOPS = "m=sw", "sw"  # A connection's states.
_SIGHT_M = 4.5  # SUMO's default: a driver who gives way is ready to stop until this near.
_TIME_GAP_S = 1.5  # SUMO's default of a second before the next with priority, and half of its step.
_USUAL_WIDTH_M = 15.0  # An assumption, for a network without lanes inside its junctions.
_MERGING_S = 7.0  # Of driving, in which to leave a lane that ends. Measured in SUMO, with two lanes and three.
_DELAY_STEP_S = 0.25  # The model keeps a queue of events for each different delay.
_LEAST_GREEN = 0.01

Pair = tuple[int, int]


def with_sumo_junctions(network: Network, roads: Roads, programs: Mapping[str, Program], car: VehicleType) -> Network:
    """With its movements and turns. A link reaches across the junction at its end, as it does on any map."""
    junctions = _Junctions(roads, programs, car)
    crossings = {pair: junctions.crossing(pair) for pair in roads.connections}
    by_link = grouped(crossings.values(), lambda each: each.movement.from_link)
    across_km, cycle_s = np.zeros((2, network.link_count))
    green_share, gives_way = np.ones(network.link_count), np.zeros(network.link_count, np.bool_)
    for link, own in by_link.items():
        main = max(own, key=lambda each: (bool(each.cycle_s), each.is_straight, each.movement.green_share))
        across_km[link] = min(each.length_m for each in own if each.is_straight == main.is_straight) / 1000
        green_share[link] = max(each.movement.green_share or 1.0 for each in own)
        cycle_s[link], gives_way[link] = main.cycle_s, all(each.gives_way for each in own)
    across_min = across_km * network.free_time_min / network.length_km
    progression = progressions(crossings, 60 * network.free_time_min, car.speed_spread)

    turns = []
    from_links, to_links = every_way_on(network, network.head)
    for pair in zip(from_links.tolist(), to_links.tolist(), strict=True):
        connections = roads.connections.get(pair, ())
        barred = barred_kinds(name for name in USUAL_CLASSES.values() if any(lets(each, name) for each in connections))
        barred &= ~int(network.closed_to[pair[0]] | network.closed_to[pair[1]])
        delay_s = max(crossings[pair].time_s - 60 * across_min[pair[0]], 0.0) if connections else 0.0
        delay_min = round(delay_s / _DELAY_STEP_S) * _DELAY_STEP_S / 60
        if barred or delay_min:
            turns.append(Turn(from_link=pair[0], to_link=pair[1], banned_to=barred, delay_min=delay_min))
    return replace(
        network,
        length_km=network.length_km + across_km,
        free_time_min=network.free_time_min + across_min,
        capacity_pcu_h=network.capacity_pcu_h * green_share,
        green_share=green_share,
        cycle_s=cycle_s,
        gives_way=gives_way,
        turns=tuple(turns),
        movements=tuple(
            replace(own.movement, progression=progression.get(pair, 1.0)) for pair, own in crossings.items()
        ),
    )


def _lane_use(connections: Sequence[Connection]) -> float:
    """The share of a movement's lanes that drivers fill at a signal: its lane utilisation factor.

    Drivers line up for later turns, so several lanes carry less each than one, as on any map. They also shun one that
    ends soon after the signal. Where such a lane serves a turn too, those who turn fill half of what is left empty.
    """
    use: dict[Lane, float] = defaultdict(float)
    for each in connections:
        lane, onto = each.getFromLane(), each.getToLane()
        ends = not onto.getOutgoing() and any(other.getToLane().getOutgoing() for other in connections)
        unused = min(_MERGING_S * onto.getSpeed() / max(onto.getLength(), 1.0), 1.0) if ends else 0.0
        is_shared = any(
            other.getTo() is not each.getTo() and other.getDirection() != "t" for other in lane.getOutgoing()
        )
        use[lane] = max(use[lane], 1 - unused / (1 + is_shared))
    return float(lane_factor(min(sum(use.values()), len({each.getToLane() for each in connections})))) / len(use)


class _Junctions:
    def __init__(self, roads: Roads, programs: Mapping[str, Program], car: VehicleType) -> None:
        self._roads = roads
        self._programs = programs
        self._car = car
        self._sight_speed_m_s = math.sqrt(2 * car.following.braking_m_s2 * _SIGHT_M)
        self._index = {each: each.getJunctionIndex() for own in roads.connections.values() for each in own}
        self._at_index = {
            (each.getJunction(), self._index[each]): (pair, each)
            for pair, own in roads.connections.items()
            for each in own
        }

    def crossing(self, pair: Pair) -> Crossing:
        """Cars use the connections that are open to them. One from a reserved lane counts as a pocket."""
        every = self._roads.connections[pair]
        used = [each for each in every if lets(each, "passenger")] or every
        edge = self._roads.edges[pair[0]]
        general = general_lanes(edge)
        lanes = general + [lane for lane in edge.getLanes() if lane not in general]
        speed_m_s = fmean(map(self._limit_m_s, used))
        greens = [self._green(each, speed_m_s) for each in used]
        foes, free_shares = zip(*map(self._conflicts, used), strict=True)
        green_share = max(fmean(green.share for green in greens), _LEAST_GREEN)
        gives_way_to = tuple(sorted(set().union(*foes) - {pair}))
        movement = Movement(
            from_link=pair[0],
            to_link=pair[1],
            lanes=tuple(sorted({lanes.index(each.getFromLane()) for each in used})),
            green_share=green_share,
            protected_share=green_share * fmean(free_shares) if gives_way_to else 0.0,
            lane_pcu_h=self._car.lane_pcu_h(speed_m_s) * (_lane_use(used) if green_share < 1 else 1.0),
            gives_way_to=gives_way_to,
        )
        if gives_way_to:
            movement = self._with_gaps(movement, used[0])
        return Crossing(
            movement,
            cycle_s=max(green.cycle_s for green in greens),
            gives_way=all(each.getState() in _MINOR for each in used),
            length_m=fmean(sum(lane.getLength() for lane in self._roads.inner_lanes(each)) for each in used),
            time_s=fmean(map(self._time_s, used)),
            is_straight=any(each.getDirection() == "s" for each in used),
            program=self._program(used[0]),
            light=used[0].getTLLinkIndex(),
        )

    def _with_gaps(self, movement: Movement, connection: Connection) -> Movement:
        """SUMO's drivers go if they can clear the junction from rest. One who merges also leaves room to brake.

        At a signal, one who waits in a lane for straight on breaks up its platoon, whose new start lengthens the gap.
        """
        following, inner = self._car.following, self._roads.inner_lanes(connection)
        across_m = sum(lane.getLength() for lane in inner) or _USUAL_WIDTH_M
        waits_inside = len(inner) > 1
        ahead_m = inner[-1].getLength() if waits_inside else across_m
        clearing_s = math.sqrt(2 * (ahead_m + following.spacing_m) / self._car.mean_acceleration_m_s2)
        onto_m_s = connection.getToLane().getSpeed()
        merging_s = following.reaction_s + onto_m_s / (2 * following.braking_m_s2)
        merging_share = fmean(to_link == movement.to_link for _, to_link in movement.gives_way_to or ())
        lane = connection.getFromLane()
        holds_up = any(
            each in self._index and each.getDirection() == "s" and not self._conflicts(each)[0]
            for each in lane.getOutgoing()
        )
        restart_s = following.start_loss_s(lane.getSpeed()) if holds_up and self._program(connection) else 0.0
        follow_up_s = 3600 / following.saturation_pcu_h(min(self._limit_m_s(connection), self._sight_speed_m_s))
        if connection.getState() in _STOPS:  # Each moves up from one standstill to the next.
            slowness = 1 / self._car.mean_acceleration_m_s2 + 1 / following.braking_m_s2
            follow_up_s = following.reaction_s + math.sqrt(2 * following.spacing_m * slowness)
        return replace(
            movement,
            critical_gap_s=clearing_s + _TIME_GAP_S + merging_share * merging_s + restart_s,
            follow_up_s=follow_up_s,
            sneakers_pcu=max((across_m - ahead_m) / following.spacing_m, 1.0) * waits_inside,
        )

    def _limit_m_s(self, connection: Connection) -> float:
        lanes = [connection.getFromLane(), *self._roads.inner_lanes(connection), connection.getToLane()]
        return float(min(lane.getSpeed() for lane in lanes))

    def _program(self, connection: Connection) -> Program | None:
        program, index = self._programs.get(connection.getTLSID()), connection.getTLLinkIndex()
        if program and index >= len(program.states[0]):
            raise program.source.fault(
                "state", f"it has {len(program.states[0])} letters, but a connection has linkIndex {index}; add more"
            )
        return program if index >= 0 else None

    def _green(self, connection: Connection, speed_m_s: float) -> Green:
        if program := self._program(connection):
            return program.green(connection.getTLLinkIndex(), self._car.following.start_loss_s(speed_m_s))
        return Green(1.0, 0.0)

    def _conflicts(self, connection: Connection) -> tuple[set[Pair], float]:
        """The movements that it gives way to, and the share of its green that is free of them."""
        junction = connection.getJunction()
        indices = self._roads.gives_way_to(junction.getID(), self._index[connection])
        foes = [self._at_index[junction, at] for at in indices if (junction, at) in self._at_index]
        if program := self._program(connection):
            lights = [(pair, each.getTLLinkIndex()) for pair, each in foes if self._program(each) is program]
            met, free_share = program.conflicts(connection.getTLLinkIndex(), [light for _, light in lights])
            return {pair for pair, light in lights if light in met}, free_share
        has_priority = connection.getState() in "MOZ"  # Or takes turns, at a zipper.
        return set() if has_priority else {pair for pair, _ in foes}, 0.0

    def _time_s(self, connection: Connection) -> float:
        car, following = self._car, self._car.following
        before, after = (car.cruise_m_s(lane.getSpeed()) for lane in (connection.getFromLane(), connection.getToLane()))
        inner = self._roads.inner_lanes(connection)
        across = car.cruise_m_s(self._limit_m_s(connection))
        at_line = across
        if (state := connection.getState()) in _MINOR:
            at_line = 0.0 if state in _STOPS else min(across, self._sight_speed_m_s)
        lost_s = (before - at_line) ** 2 / (2 * following.braking_m_s2 * before)
        for slow, fast in ((at_line, across), (across, after)):
            lost_s += (fast - slow) * (1 - (slow + fast) / (2 * after)) / car.mean_acceleration_m_s2
        return float(lost_s + sum(lane.getLength() / car.cruise_m_s(lane.getSpeed()) for lane in inner))

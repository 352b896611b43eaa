"""Who may drive where and when, and at what charge. Every model asks here, so a ban binds the same vehicles in all."""

import copy
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.core.compiled import part
from sim.inputs.scenario import Restriction, Scenario
from sim.inputs.schemes import Change, Charge
from sim.inputs.vehicle_classes import VehicleClass
from sim.network.network import CLOSED, STOPS_ONLY, Network
from sim.network.places import node_of
from sim.network.regulations import Closure, Turn
from sim.paths.graph import Arcs, RoadGraph, Walk, road_graph
from sim.paths.speed_caps import SpeedCaps, speed_caps
from sim.paths.surcharges import NO_SURCHARGES, Surcharges
from sim.paths.tolls import Tolls, tolls_of, without_passes
from sim.paths.turns import ANY_HEADING, END, Heading, turn_delays

START, END_OF_BAN, EXEMPTION, VERTEX, _BEHIND = range(5)
"""The columns of `Rules.bans`.

A ban that lets stops through has its own number from 1 as its exemption; others have 0. A ban on a turn binds only at
one vertex, and from `_BEHIND` on it lists the links that lead there, the latest first, and then END.
"""

ANY_VERTEX = -1


class TimedBan(NamedTuple):
    """A scenario's restriction, or one day's hours of a map's closure."""

    links: Ints
    start_min: float
    end_min: float
    stops_only: bool  # True: it bars only trips that neither start nor end on these links.


class TimedTurnBan(NamedTuple):
    """One day's hours of a turn that is banned only at times."""

    walk: Walk
    start_min: float
    end_min: float


class Rules(NamedTuple):
    """A class's access for compiled code. A path costs `time_weight` a minute, `steer_min`, tolls and surcharges."""

    arcs: Arcs
    access: Ints
    first_ban: Ints  # Link l owns rows `first_ban[l]:first_ban[l + 1]` of `bans`, which are sorted by start.
    bans: Floats
    steer_min: Floats  # By slice and link; one row serves for all slices.
    time_weight: float
    tolls: Tolls
    least_min: Floats  # By span of time and link, the time at the class's top speed. Empty if nothing slows it.
    least_from_min: Floats  # When each of those spans begins.
    passes_queues: bool = False  # True: it takes just those times.
    surcharges: Surcharges = NO_SURCHARGES


class Access:
    """The roads as one class of vehicle may use them, under the map's rules and those of a scheme."""

    def __init__(
        self,
        network: Network,
        vehicle_class: VehicleClass,
        restrictions: Iterable[Restriction] = (),
        changes: Iterable[Change] = (),
        charges: Iterable[Charge] = (),
    ) -> None:
        self.network = network
        self.vehicle_class = vehicle_class
        bans = [
            TimedBan(each.links, each.start_min, each.end_min, each.except_delivery)
            for each in restrictions
            if vehicle_class.is_among(each.classes, each.fuels)
        ]
        bans += [TimedBan(each.links, each.start_min, each.end_min, False) for each in changes if each.closed]
        bans += _daily_bans(network, vehicle_class)
        self.bans = tuple(sorted(bans, key=lambda ban: ban.start_min))
        self.turn_bans = tuple(
            TimedTurnBan(turn.links, *period)
            for turn in self._banned_turns
            if not turn.is_all_day
            for period in turn.periods_min
        )
        self.tolls = tolls_of(network, vehicle_class, charges)

    @cached_property
    def always(self) -> Ints:
        """OPEN, STOPS_ONLY or CLOSED for each link, outside the hours of any ban."""
        access = self.network.access(self.vehicle_class.kind)
        for closure in self.vehicle_class.bound_by(self.network.signs_of(Closure)):
            if closure.is_all_day:
                links = list(closure.links)
                access[links] = np.maximum(access[links], STOPS_ONLY if closure.stops_only else CLOSED)
        return access

    @cached_property
    def graph(self) -> RoadGraph:
        """With the turns that the class may make at some time."""
        return self._graph_with_stops(frozenset())

    def graph_at(self, at_min: float) -> RoadGraph:
        """With the turns that it may make at this moment."""
        now = frozenset(ban.walk for ban in self.turn_bans_at(at_min))
        return road_graph(self.network, self.graph.banned | now, frozenset()) if now else self.graph

    def with_stops_on(self, links: frozenset[int]) -> "Access":
        """The same, on a graph that also leads to the kerbs of these links."""
        if not links:
            return self
        access = copy.copy(self)
        access.graph = self._graph_with_stops(links)
        for made_from_the_graph in ("rules", "signature"):
            vars(access).pop(made_from_the_graph, None)
        return access

    def with_passes(self, day_passes: int) -> "Access":
        """The same, for a vehicle that has paid these charges by the day."""
        if not day_passes:
            return self
        access = copy.copy(self)
        access.tolls = without_passes(self.tolls, day_passes)
        for made_from_the_tolls in ("rules", "signature"):
            vars(access).pop(made_from_the_tolls, None)
        return access

    def _graph_with_stops(self, links: frozenset[int]) -> RoadGraph:
        banned = frozenset(turn.links for turn in self._banned_turns if turn.is_all_day)
        return road_graph(self.network, banned, frozenset(ban.walk for ban in self.turn_bans), links)

    @cached_property
    def _banned_turns(self) -> list[Turn]:
        network, vehicle_class = self.network, self.vehicle_class
        turn_delays(network)  # It checks the turns.
        turns = (turn for turn in network.turns if turn.bans(vehicle_class.kind, vehicle_class.size))
        return [turn for turn in turns if network.through[network.head[list(turn.links[:-1])]].all()]

    @cached_property
    def speed_caps(self) -> SpeedCaps:
        return speed_caps(self.network, self.vehicle_class)

    def times_min(self, links: Ints, traffic_min: Floats, at_min: float) -> Floats:
        """The class's times on these links. `traffic_min` has the traffic's time on every link."""
        if not self.speed_caps.slows:
            return traffic_min[links]
        least_min = self.speed_caps.least_min_at(at_min)[links]
        return least_min if self.speed_caps.passes_queues else np.maximum(traffic_min[links], least_min)

    @property
    def has_bans(self) -> bool:
        """Whether any link or turn is shut to it for some hours."""
        return bool(self.bans or self.turn_bans)

    @property
    def changes_min(self) -> set[float]:
        """The moments at which a ban starts or ends."""
        bans: tuple[TimedBan | TimedTurnBan, ...] = (*self.bans, *self.turn_bans)
        return {at_min for ban in bans for at_min in (ban.start_min, ban.end_min)}

    def turn_bans_at(self, at_min: float) -> list[TimedTurnBan]:
        return [ban for ban in self.turn_bans if ban.start_min <= at_min < ban.end_min]

    def bans_at(self, at_min: float) -> list[TimedBan]:
        return [ban for ban in self.bans if ban.start_min <= at_min < ban.end_min]

    def under(self, bans: Iterable[TimedBan]) -> Ints:
        """Each link's access while these bans are in force."""
        access = self.always.copy()
        for ban in bans:
            access[ban.links] = np.maximum(access[ban.links], STOPS_ONLY if ban.stops_only else CLOSED)
        return access

    def at(self, at_min: float) -> Ints:
        """Each link's access at this moment."""
        return self.under(self.bans_at(at_min))

    def opens_min(
        self, link: int, at_min: float, origin: int, destination: int, heading: Heading = ANY_HEADING
    ) -> float:
        """The first moment, from `at_min` on, at which no ban keeps a trip between these places out of the link."""
        rules = with_exemptions(self.rules, exemptions_at(self.network, self.rules, origin, destination))
        vertex = vertex_behind(rules, link, heading.came_by, len(heading.came_by))
        return float(admission(rules, link, at_min, vertex)[0])

    @cached_property
    def rules(self) -> Rules:
        links, bans = self._ban_rows()
        order = np.lexsort((bans[:, START], links))
        first_ban = np.searchsorted(links[order], np.arange(self.network.link_count + 1)).astype(np.int32)
        steer_min = np.array([self.network.toll_min * (not self.vehicle_class.in_fleet)])
        return Rules(self.graph.arcs, self.always, first_ban, bans[order], steer_min, 1.0, self.tolls, *self.speed_caps)

    def _ban_rows(self) -> tuple[Ints, Floats]:
        """The rows of `Rules.bans` in any order, and the link of each."""
        links = [ban.links for ban in self.bans]
        rows = [
            [ban.start_min, ban.end_min, ban.stops_only * number, ANY_VERTEX] for number, ban in enumerate(self.bans, 1)
        ]
        for ban in self.turn_bans:
            for vertex, behind in self.graph.vertices_after(ban.walk[:-1]).items():
                links.append(np.array(ban.walk[-1:]))
                rows.append([ban.start_min, ban.end_min, 0, vertex, *reversed(behind)])
        width = max(map(len, rows), default=_BEHIND) + 1
        table = np.array([row + [END] * (width - len(row)) for row in rows], float).reshape(-1, width)
        return np.concatenate([np.empty(0, np.int64), *links]), np.repeat(table, list(map(len, links)), axis=0)

    @cached_property
    def signature(self) -> tuple[object, ...]:
        """Equal for classes that may take the same ways at the same times and the same price."""
        tolls = self.tolls
        prices = (tolls.first.tobytes(), tolls.rows.tobytes(), tolls.min_per_money) if len(tolls.rows) else ()
        bans = self.rules.first_ban.tobytes(), self.rules.bans.tobytes()
        return (
            self.graph,
            self.always.tobytes(),
            bans,
            prices,
            *(np.asarray(each).tobytes() for each in self.speed_caps),
        )


_known: WeakKeyDictionary[Scenario, dict[VehicleClass, Access]] = WeakKeyDictionary()


def access_of(scenario: Scenario, vehicle_class: VehicleClass) -> Access:
    """A class's access in a scenario. It is worked out once and shared, so leave its arrays as they are."""
    by_class = _known.setdefault(scenario, {})
    if vehicle_class not in by_class:
        by_class[vehicle_class] = Access(
            scenario.network, vehicle_class, scenario.restrictions, scenario.changes, scenario.charges
        )
    return by_class[vehicle_class]


def _daily_bans(network: Network, vehicle_class: VehicleClass) -> Iterator[TimedBan]:
    """Closures with the same hours count as one area, so that a stop in one street may be reached through the next."""
    areas: dict[tuple[float, float, bool], list[int]] = defaultdict(list)
    for closure in vehicle_class.bound_by(network.signs_of(Closure)):
        for start_min, end_min in () if closure.is_all_day else closure.periods_min:
            areas[start_min, end_min, closure.stops_only] += closure.links
    for (start_min, end_min, stops_only), links in areas.items():
        yield TimedBan(np.unique(np.array(links, np.int32)), start_min, end_min, stops_only)


@part
def admission(rules: Rules, link: int, at_min: float, vertex: int) -> tuple[float, bool]:
    """When the link can be entered from this vertex, and whether it is then for stops only."""
    stops_only = rules.access[link] == STOPS_ONLY
    for ban in range(rules.first_ban[link], rules.first_ban[link + 1]):
        if rules.bans[ban, START] <= at_min < rules.bans[ban, END_OF_BAN]:
            if rules.bans[ban, EXEMPTION]:
                stops_only = True
            elif rules.bans[ban, VERTEX] == ANY_VERTEX or rules.bans[ban, VERTEX] == vertex:
                at_min = rules.bans[ban, END_OF_BAN]
    return at_min, stops_only


@part
def vertex_behind(rules: Rules, link: int, pool: Ints, at: int) -> int:
    """The vertex after the links before `pool[at]`, if a turn from there into the link is ever banned."""
    vertex, longest = ANY_VERTEX, 0
    for ban in range(rules.first_ban[link], rules.first_ban[link + 1]):
        known = 0
        while known < at and END != rules.bans[ban, _BEHIND + known] == pool[at - 1 - known]:
            known += 1
        if known > longest and rules.bans[ban, _BEHIND + known] == END:
            vertex, longest = int(rules.bans[ban, VERTEX]), known
    return vertex


@part
def at_top_speed_min(rules: Rules, link: int, enter_min: float, leave_min: float) -> float:
    """When a vehicle leaves a link that the traffic which entered with it leaves at `leave_min`."""
    if len(rules.least_min) == 0:
        return leave_min
    span = len(rules.least_min) - 1
    while rules.least_from_min[span] > enter_min:
        span -= 1
    return max(enter_min if rules.passes_queues else leave_min, enter_min + rules.least_min[span, link])


def with_margin(rules: Rules, margin_min: float) -> Rules:
    """The rules with each ban starting early, for those who cannot time their trip exactly."""
    bans = rules.bans.copy()
    bans[:, START] -= margin_min
    return rules._replace(bans=bans)


def exemptions_at(network: Network, rules: Rules, *places: int) -> frozenset[float]:
    """The numbers of the bans that except a trip which starts or ends at one of these places."""
    rows = np.flatnonzero(rules.bans[:, EXEMPTION])
    if not len(rows):
        return frozenset()
    links = np.searchsorted(rules.first_ban, rows, side="right") - 1
    nodes = [node_of(network, place) for place in places]
    inside = np.isin(network.tail[links], nodes) | np.isin(network.head[links], nodes)
    return frozenset(rules.bans[rows[inside], EXEMPTION].tolist())


def with_exemptions(rules: Rules, exemptions: frozenset[float]) -> Rules:
    """The rules for one trip: a ban that excepts deliveries, but not this one, is like any other ban."""
    if not rules.bans[:, EXEMPTION].any():
        return rules
    bans = rules.bans.copy()
    bans[~np.isin(bans[:, EXEMPTION], list(exemptions)), EXEMPTION] = 0
    return rules._replace(bans=bans)

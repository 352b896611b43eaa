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
from sim.network.regulations import VehicleKind
from sim.paths.graph import Arcs, RoadGraph, road_graph
from sim.paths.surcharges import NO_SURCHARGES, Surcharges
from sim.paths.tolls import Tolls, tolls_of

_DAY_MIN = 24 * 60.0
_DAYS = 3  # No run is longer.

START, END_OF_BAN, EXEMPTION = range(3)
"""The columns of `Rules.bans`. A ban that lets stops through has its own number from 1 in the last; others have 0."""


class TimedBan(NamedTuple):
    """A scenario's restriction, or one day's hours of a map's closure."""

    links: Ints
    start_min: float
    end_min: float
    stops_only: bool  # True: it bars only trips that neither start nor end on these links.


class Rules(NamedTuple):
    """A class's access for compiled code. A path costs `time_weight` a minute, `steer_min`, tolls and surcharges."""

    arcs: Arcs
    access: Ints
    first_ban: Ints  # Link l owns rows `first_ban[l]:first_ban[l + 1]` of `bans`, which are sorted by start.
    bans: Floats
    steer_min: Floats  # By slice and link; one row serves for all slices.
    time_weight: float
    tolls: Tolls
    least_min: Floats  # By link, the time at the class's top speed. Empty if it has none.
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
            if vehicle_class.is_called(*each.classes)
        ]
        bans += [TimedBan(each.links, each.start_min, each.end_min, False) for each in changes if each.closed]
        bans += _daily_bans(network, vehicle_class)
        self.bans = tuple(sorted(bans, key=lambda ban: ban.start_min))
        self.tolls = tolls_of(network, vehicle_class, charges)

    @cached_property
    def always(self) -> Ints:
        """OPEN, STOPS_ONLY or CLOSED for each link, outside the hours of any ban."""
        network, weight_t = self.network, self.vehicle_class.weight_t
        by_kind = {
            VehicleKind.CAR: network.car_access,
            VehicleKind.VAN: network.truck_access if network.van_access is None else network.van_access,
            VehicleKind.HEAVY: network.truck_access,
        }
        access = by_kind[self.vehicle_class.kind]
        access = np.where(weight_t > network.stops_only_above_t, np.maximum(access, STOPS_ONLY), access)
        return np.where(weight_t > network.max_weight_t, CLOSED, access).astype(np.int8)

    @cached_property
    def graph(self) -> RoadGraph:
        """With the turns that the class may make."""
        return road_graph(self.network, self.vehicle_class.kind)

    def with_stops_on(self, links: frozenset[int]) -> "Access":
        """The same, on a graph that also leads to the kerbs of these links."""
        if not links:
            return self
        access = copy.copy(self)
        access.graph = road_graph(self.network, self.vehicle_class.kind, links)
        for made_from_the_graph in ("rules", "signature"):
            vars(access).pop(made_from_the_graph, None)
        return access

    @property
    def charge_min(self) -> Floats:
        """What each link costs beside its time."""
        return self.network.toll_min * self.vehicle_class.pays_tolls

    @cached_property
    def least_min(self) -> Floats:
        """The least time on each link at the class's top speed, or nothing if it has none.

        Where that is slower than the link's own speed, the wait at a signal or a give-way line comes on top.
        """
        if self.vehicle_class.max_speed_kmh == np.inf:
            return np.empty(0)
        network = self.network
        running_min = 60 * network.length_km / self.vehicle_class.max_speed_kmh
        return np.where(running_min > network.free_time_min, running_min + network.controls.lone_min, running_min)

    def times_min(self, links: Ints, traffic_min: Floats) -> Floats:
        """The class's times on these links. `traffic_min` has the traffic's time on every link."""
        return np.maximum(traffic_min[links], self.least_min[links]) if len(self.least_min) else traffic_min[links]

    @property
    def changes_min(self) -> set[float]:
        """The moments at which a ban starts or ends."""
        return {at_min for ban in self.bans for at_min in (ban.start_min, ban.end_min)}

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

    def opens_min(self, link: int, at_min: float, origin: int, destination: int) -> float:
        """The first moment, from `at_min` on, at which no ban keeps a trip between these places out of the link."""
        rules = with_exemptions(self.rules, exemptions_at(self.network, self.rules, origin, destination))
        return float(admission(rules, link, at_min)[0])

    @cached_property
    def rules(self) -> Rules:
        links = np.concatenate([np.empty(0, np.int64), *(ban.links for ban in self.bans)])
        rows = [(ban.start_min, ban.end_min, ban.stops_only * number) for number, ban in enumerate(self.bans, 1)]
        bans = np.repeat(np.array(rows, float).reshape(-1, 3), [len(ban.links) for ban in self.bans], axis=0)
        by_link = np.argsort(links, kind="stable")
        first_ban = np.searchsorted(links[by_link], np.arange(self.network.link_count + 1)).astype(np.int32)
        steer_min = np.array([self.charge_min])
        return Rules(self.graph.arcs, self.always, first_ban, bans[by_link], steer_min, 1.0, self.tolls, self.least_min)

    @cached_property
    def signature(self) -> tuple[object, ...]:
        """Equal for classes that may take the same ways at the same times and the same price."""
        tolls = self.tolls
        prices = (tolls.first.tobytes(), tolls.rows.tobytes(), tolls.min_per_money) if len(tolls.rows) else ()
        bans = self.rules.first_ban.tobytes(), self.rules.bans.tobytes()
        return self.graph, self.always.tobytes(), bans, prices, self.vehicle_class.max_speed_kmh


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
    for closure in network.closures:
        heavy_enough = closure.above_t == 0 or vehicle_class.weight_t > closure.above_t
        if closure.kinds & vehicle_class.kind and heavy_enough:
            end_min = closure.end_min + _DAY_MIN * (closure.end_min <= closure.start_min)
            areas[closure.start_min, end_min, closure.stops_only] += closure.links
    for (start_min, end_min, stops_only), listed in areas.items():
        links = np.unique(np.array(listed, np.int32))
        if end_min - start_min >= _DAY_MIN:
            yield TimedBan(links, -np.inf, np.inf, stops_only)
            continue
        for day in range(-1 if end_min > _DAY_MIN else 0, _DAYS):
            yield TimedBan(links, start_min + day * _DAY_MIN, end_min + day * _DAY_MIN, stops_only)


@part
def admission(rules: Rules, link: int, at_min: float) -> tuple[float, bool]:
    """When the link can be entered, and whether it is then for stops only."""
    stops_only = rules.access[link] == STOPS_ONLY
    for ban in range(rules.first_ban[link], rules.first_ban[link + 1]):
        if rules.bans[ban, START] <= at_min < rules.bans[ban, END_OF_BAN]:
            if rules.bans[ban, EXEMPTION]:
                stops_only = True
            else:
                at_min = rules.bans[ban, END_OF_BAN]
    return at_min, stops_only


@part
def at_top_speed_min(rules: Rules, link: int, enter_min: float, leave_min: float) -> float:
    """When a vehicle leaves a link that the traffic which entered with it leaves at `leave_min`."""
    return max(leave_min, enter_min + rules.least_min[link]) if len(rules.least_min) > 0 else leave_min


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

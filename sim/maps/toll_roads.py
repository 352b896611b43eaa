"""The links on which a map's tolls fall due, so that each is paid once for a passage however its road is split."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from sim.core.groups import grouped
from sim.maps.osm_tags import TaggedRoad
from sim.maps.osm_tolls import NO_AMOUNT
from sim.maps.turn_restrictions import links_out_of
from sim.network.network import Network
from sim.network.regulations import Toll
from sim.paths.turn_geometry import bearings_degrees, degrees_between

_SHARPEST_BEND_DEGREES = 135  # Anything sharper leads back along the other carriageway.


def placed_tolls(network: Network, roads: Sequence[TaggedRoad]) -> tuple[list[Toll], dict[int, str]]:
    """The tolls with their links, and by link what could not be charged there."""
    tolled = {link: road for link, road in enumerate(roads) if road.tariff or road.booths}
    if not tolled:
        return [], {}
    streets = _Streets(network)
    due: dict[Toll, list[int]] = defaultdict(list)
    priced: dict[Toll, set[int]] = defaultdict(set)
    for link, road in tolled.items():
        for toll in road.tariff.tolls if road.tariff else ():
            priced[toll].add(link)
    unpriced = {link for link, road in tolled.items() if road.tariff and not road.tariff.tolls}
    doubts: dict[int, str] = {}
    for toll, links in priced.items():
        if toll.per_km:
            due[toll] += links
            continue
        between = _spread(links, unpriced, streets.after) & _spread(links, unpriced, streets.before)
        entries, crossings = streets.ways_into(between)
        due[toll] += entries
        doubts |= dict.fromkeys(crossings, "streets that cross a toll road, from which it is joined for free")
    for link, road in tolled.items():
        is_priced_as_road = road.tariff and road.tariff.tolls
        for toll in () if is_priced_as_road else (toll for booth in road.booths for toll in booth.tolls):
            if priced.get(toll, set()).isdisjoint(streets.after(link)):
                due[toll].append(link)

    tariffs = {link: [*filter(None, [road.tariff]), *road.booths] for link, road in tolled.items()}
    complete = {link for link, own in tariffs.items() if any(not tariff.lacks_amounts for tariff in own)}
    # A toll road whose booth has the amounts lacks none.
    paid = _spread(complete, set(tolled), streets.after) | _spread(complete, set(tolled), streets.before)
    doubts |= dict.fromkeys(tolled.keys() - paid, NO_AMOUNT)
    return [replace(toll, links=tuple(sorted(links))) for toll, links in due.items() if links], doubts


def _spread(sources: set[int], over: set[int], step: Callable[[int], Iterable[int]]) -> set[int]:
    """The sources, and those of `over` that steps lead to from them."""
    reached, waiting = set(sources), list(sources)
    while waiting:
        found = over.intersection(step(waiting.pop())) - reached
        reached |= found
        waiting += found
    return reached


class _Streets:
    """Which link leads into which, without turning back."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._tail, self._head = network.tail.tolist(), network.head.tolist()
        self._into = grouped(range(network.link_count), self._head.__getitem__)
        self._start_degrees, self._end_degrees = bearings_degrees(network)

    def after(self, link: int) -> list[int]:
        return [out for out in links_out_of(self._network, self._head[link]) if self._head[out] != self._tail[link]]

    def before(self, link: int) -> list[int]:
        return [earlier for earlier in self._into[self._tail[link]] if self._tail[earlier] != self._head[link]]

    def ways_into(self, stretch: set[int]) -> tuple[set[int], set[int]]:
        """The links of which each passage uses one, and those that join the stretch midway but also lead elsewhere."""
        entries, joining = set(), set()
        for link in stretch:
            earlier = set(self.before(link))
            inside, outside = earlier & stretch, earlier - stretch
            if not inside or (outside and all(self._turns_back(other, link) for other in inside)):
                entries.add(link)
            else:
                joining |= outside
        side_roads = {link for link in joining if (stretch - entries).issuperset(self.after(link))}
        return entries | side_roads, joining - side_roads

    def _turns_back(self, link: int, onward: int) -> bool:
        return bool(abs(degrees_between(self._end_degrees[link], self._start_degrees[onward])) > _SHARPEST_BEND_DEGREES)

"""What OpenStreetMap holds for bikes: their own map, cut at its own junctions, less what the streets already give."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from scenarios import limits
from scenarios.city_settings import NetworkSettings
from scenarios.readers.osm import driven_steps, junction_points, links_by_way, segments_of
from scenarios.readers.osm_file import read_road_map
from sim.core.arrays import Bools
from sim.maps.cycleways import BikeLinks, cycleway_id, cycleway_network
from sim.maps.gateways import reached_nodes
from sim.maps.osm_bikes import is_pushed
from sim.maps.streets import Segment, signs_on
from sim.network.components import keep_links
from sim.network.network import Network
from sim.network.regulations import VehicleKind

_GREEN_SHARE = 0.5  # An assumption, for a signal that only bikes meet.


def read_osm_cycleways(path: Path, settings: NetworkSettings, streets: Network) -> BikeLinks:
    """A stretch of the street LINK is LINK:bike1 and so on, and any other link of a way is WAY:bike1 and so on."""
    bike_map = read_road_map(path, settings.junctions.drive_on, for_bikes=True)
    ridden = driven_steps(bike_map, ~np.isnan(bike_map.lon_lat[:, 0]))
    street_nodes = np.array(streets.node_ids, np.int64)
    is_node = junction_points(bike_map, ridden) | np.isin(bike_map.node_ids, street_nodes)
    node_ids, first = np.unique(bike_map.node_ids[is_node], return_index=True)
    limits.NODES.check(len(node_ids), path.name)
    segments = list(segments_of(bike_map, ridden, is_node, np.searchsorted(node_ids, bike_map.node_ids).tolist()))
    street_node = [streets.node_index.get(str(node_id), -1) for node_id in node_ids.tolist()]
    on_way = links_by_way(streets.link_ids)
    own = [
        each
        for way, links in links_by_way([segment.id for segment in segments]).items()
        for each in _beyond(streets, on_way.get(way, []), [segments[link] for link in links], street_node)
        if VehicleKind.BIKE not in each.road.access.closed_to
    ]
    roads = [each.road for each in own]
    has_signal = np.array([each.has_signal and streets.junctions is not None for each in own], np.bool_)
    cycleways = cycleway_network(
        node_ids=node_ids.tolist(),
        xy=bike_map.lon_lat[is_node][first],
        link_ids=[each.id for each in own],
        tail=[each.tail for each in own],
        head=[each.head for each in own],
        length_km=np.array([each.length_km for each in own]),
        speed_kmh=np.array([road.speed_kmh for road in roads]),
        stops_only_to=[road.access.stops_only_to & VehicleKind.BIKE for road in roads],
        can_stop=[road.can_stop for road in roads],
        green_share=np.where(has_signal, _GREEN_SHARE, 1.0),
        signs=[replace(sign, kinds=VehicleKind.BIKE) for sign in signs_on(roads) if VehicleKind.BIKE in sign.kinds],
        names=[road.name for road in roads],
        road_classes=[road.road_class for road in roads],
        shapes=[each.shape for each in own],
    )
    tags = {way: drawn.tags for way, drawn in bike_map.elements.roads.items() if way in on_way}
    pushed = tuple(link for way in sorted(tags) if is_pushed(tags[way]) for link in on_way[way])
    return BikeLinks(keep_links(cycleways, _lead_to_streets(cycleways, np.array(street_node) >= 0)), pushed)


def _beyond(
    streets: Network, links: Sequence[int], segments: Sequence[Segment], street_node: Sequence[int]
) -> Iterator[Segment]:
    """One way's segments under their new ids, without those that are a whole one of its `links` among the streets."""
    numbers: Counter[str] = Counter()
    for is_back in (False, True):
        starting_at = {streets.tail[link]: link for link in links if streets.link_ids[link].endswith("back") == is_back}
        street = None
        for segment in [each for each in segments if each.id.endswith("back") == is_back][:: -1 if is_back else 1]:
            street = starting_at.get(street_node[segment.tail], street)
            stem = segment.id.rpartition("-")[0] if street is None else streets.link_ids[street]
            ends_street = street is not None and streets.head[street] == street_node[segment.head]
            if not (ends_street and street_node[segment.tail] in starting_at):
                numbers[stem] += 1
                has_signal = segment.has_signal and street is None  # A stretch gets its street's.
                yield segment._replace(id=cycleway_id(stem, numbers[stem]), has_signal=has_signal)
            street = None if ends_street else street


def _lead_to_streets(cycleways: Network, is_on_street: Bools) -> Bools:
    """The links that can be reached from some street, and from which one can be reached."""
    sources, count = np.flatnonzero(is_on_street), cycleways.node_count
    from_street = reached_nodes(cycleways.tail, cycleways.head, sources, count)
    to_street = reached_nodes(cycleways.head, cycleways.tail, sources, count)
    return from_street[cycleways.tail] & to_street[cycleways.head]

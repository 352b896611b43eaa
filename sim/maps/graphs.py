"""Networks to and from NetworkX, OSMnx's graphs included."""

import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from sim.core.errors import InputError
from sim.maps.capacity import CapacitySettings
from sim.maps.driving_side import DrivingSide, driving_side, is_ring
from sim.maps.gateways import links_to_keep
from sim.maps.graph_geometry import GraphMap
from sim.maps.graph_regulations import regulations_as_text, with_regulations
from sim.maps.junction_controls import Mark
from sim.maps.osm_points import Control, checkpoint_at, control_at
from sim.maps.osm_tags import TaggedRoad, is_motor_road, read_road
from sim.maps.streets import (
    PLAIN_LINKS,
    Segment,
    StreetSettings,
    describe_assumptions,
    describe_unmodelled,
    network_of_segments,
)
from sim.maps.toll_signs import toll_signs
from sim.network.components import describe_dropped, keep_links
from sim.network.network import CLOSED, LANE_CAPACITY_PCU_H, Network
from sim.network.records import ACCESS_COLUMNS, LIMIT_COLUMNS, access_columns, with_access_columns

# A network's columns, and the edge attributes that may give each, with their factors.
_COLUMNS: dict[str, dict[str, float]] = {
    "length_km": {"length_km": 1, "length_m": 0.001, "length": 0.001},
    "free_time_min": {"free_time_min": 1, "time_min": 1, "travel_time": 1 / 60},
    "capacity_pcu_h": {"capacity_pcu_h": 1, "capacity": 1},
    **{name: {name: 1} for name in ("alpha", "beta", "toll_min", "can_stop")},
    **{name: {name: 1} for name in ("green_share", "cycle_s", "gives_way", "roundabout")},
    "cycleway": {"is_cycleway": 1},  # OpenStreetMap has a tag of the plain name.
}
_SPEED = {"speed_kmh": 1.0, "speed_kph": 1.0}
_MOST = {
    **dict.fromkeys(ACCESS_COLUMNS, CLOSED),
    **dict.fromkeys(LIMIT_COLUMNS, math.inf),
    "green_share": 1,
}
_TRUCK_TAGS = ("hgv", "goods", "maxweight", "maxheight", "motor_vehicle", "motorcar", "vehicle")
_NODE_TAGS = {"barrier": "barriers", "traffic_signals": "the tag traffic_signals, which tells those that stop nobody"}
_MARKS = {Control.SIGNAL: Mark.SIGNAL_AT_HEAD, Control.MINI_ROUNDABOUT: Mark.GIVE_WAY_SIGN}
_ABOVE_ZERO = {"capacity_pcu_h", "capacity", "lanes", "green_share", *_SPEED}


class _Edge(NamedTuple):
    tail: Any
    head: Any
    data: dict[str, Any]
    mirrored: bool  # The way back along an undirected edge.

    def number(self, factors: dict[str, float]) -> float | None:
        """From the first of these attributes that the edge has."""
        name = next((name for name in factors if not _is_missing(self.data.get(name))), None)
        if name is None:
            return None
        try:
            value = float(self.data[name])
        except (TypeError, ValueError, OverflowError):
            value = math.nan
        most = _MOST.get(name, 1e15)
        if not (1e-9 if name in _ABOVE_ZERO else 0) <= value <= most:
            fix = "a number above 0" if name in _ABOVE_ZERO else f"a number from 0 to {most:g}"
            raise InputError(
                f"edge {self.tail!r} → {self.head!r}, {name}: {self.data[name]!r:.60} is not {fix}; give one"
            )
        return value * factors[name]


def to_networkx(network: Network) -> Any:
    """Returns a MultiDiGraph keyed by link id, from which `from_networkx` gives the same network back."""
    import shapely

    graph = nx.MultiDiGraph(crs="EPSG:4326" if network.geographic else "local")
    for node, node_id in enumerate(network.node_ids):
        place = {} if network.xy is None else dict(zip("xy", network.xy[node].tolist(), strict=True))
        graph.add_node(node_id, through=bool(network.through[node]), **place)
    columns = {next(iter(attributes)): getattr(network, name).tolist() for name, attributes in _COLUMNS.items()}
    columns["lanes"] = network.lanes.tolist()
    columns |= {"link_id": network.link_ids, "name": network.names, "road_class": network.road_classes}
    columns |= {name: column.tolist() for name, column in access_columns(network).items()}
    graph.graph.update(regulations_as_text(network))
    for link, shape in enumerate(network.shapes):
        data = {name: column[link] for name, column in columns.items()} | {"link_order": link}
        if shape is not None:
            data["geometry"] = shapely.LineString(shape)
        graph.add_edge(
            network.node_ids[network.tail[link]], network.node_ids[network.head[link]], data["link_id"], **data
        )
    return graph


def from_networkx(
    graph: Any,
    *,
    connected: bool = False,
    capacity: CapacitySettings | None = None,
    note: Callable[[str], None] | None = None,
) -> Network:
    """Convert any NetworkX graph. An undirected edge becomes two links, and parallel edges stay apart.

    graph       nodes may have `x` and `y` (or `pos`) in the graph's `crs`; edges what `to_networkx` writes, or OSMnx's
                `length` in metres, `travel_time` in seconds, `speed_kph`, and OpenStreetMap's tags
    connected   whether to keep only the largest connected part
    capacity    the scenario's settings for a map's capacities, for edges that state none
    note        is told what was assumed or left out, which is otherwise given as one warning

    Returns the network.
    """
    settings = StreetSettings() if is_street_map(graph) else PLAIN_LINKS
    settings = settings._replace(capacity=capacity or settings.capacity)
    network, notes, doubts = read_graph(graph, connected=connected, settings=settings)
    if note is not None:
        for line in doubts + notes:
            note(line)
    elif doubts or notes:
        warnings.warn("\n".join(doubts + notes), stacklevel=2)
    return network


def read_graph(graph: Any, *, connected: bool, settings: StreetSettings) -> tuple[Network, list[str], list[str]]:
    """The network, notes of what was assumed, and warnings of what is lacking or not used."""
    node_ids = [str(node) for node in graph]
    if twice := [name for name, count in Counter(node_ids).items() if count > 1]:
        raise InputError(f"two nodes are both written {twice[0]!r}; ids are text, so give each node its own")
    edges = sorted(_directed_edges(graph), key=lambda edge: edge.number({"link_order": 1}) or 0)
    of_map = is_street_map(graph)
    # OSMnx makes an edge of every way in a file, be it a stream or a wall. An edge that a user added has no osmid.
    ways = [edge for edge in edges if not (of_map and "osmid" in edge.data and _is_missing(edge.data.get("highway")))]
    places = GraphMap(graph)
    at_nodes = {node: _tags(data) for node, data in graph.nodes(data=True)}
    tagged = [(edge, {} if _is_missing(edge.data.get("highway")) else _tags(edge.data)) for edge in ways]
    side = _driving_side(settings.junctions.drive_on or graph.graph.get("drive_on"), tagged, at_nodes, places)
    roads = [(edge, road) for edge, tags in tagged if (road := _road(edge, tags, at_nodes[edge.head], side))]
    if not roads:
        raise InputError("the graph has no edge that cars or trucks may use; give a road network")
    segments = _segments(roads, at_nodes, places)
    network, unmodelled = network_of_segments(
        node_ids, places.xy, places.geographic, segments, settings, keeps_left=side.keeps_left
    )
    network = _with_given_columns(network, graph, [edge for edge, _ in roads])
    notes = _assumptions([edge for edge, _ in roads], segments, places, settings.capacity) + [str(side)] * of_map
    doubts = describe_unmodelled(unmodelled) + (_what_osmnx_left_out(graph) if of_map else [])
    if len(ways) < len(edges):
        doubts.append(
            f"left out {len(edges) - len(ways):,} edges that are no roads, having no highway tag; "
            "simplifying may have merged more of them into roads, so build the graph from roads alone"
        )
    if len(roads) < len(ways):
        notes.append(f"left out {len(ways) - len(roads):,} edges that are closed to cars and trucks")
    if connected and not (kept := links_to_keep(network, gateways=settings.gateways)).all():
        notes.append(describe_dropped(network, kept))
        network = keep_links(network, kept)
    return network, notes, doubts


def is_street_map(graph: Any) -> bool:
    """Whether its edges have OpenStreetMap's tags."""
    return any("highway" in data for *_, data in graph.edges(data=True))


def _what_osmnx_left_out(graph: Any) -> list[str]:
    edge_tags = {key for *_, data in graph.edges(data=True) for key in data}
    lacking = ["reversible roads", "turn restrictions"] if "turns" not in graph.graph else []
    if absent := [key for key in _TRUCK_TAGS if key not in edge_tags]:
        lacking.append(f"the tags {', '.join(absent)}, which keep trucks or cars out")
    if not any(key.endswith(":conditional") for key in edge_tags):
        lacking.append("conditional tags")
    node_tags = {key for data in graph.nodes.values() for key in data}
    lacking += [what for key, what in _NODE_TAGS.items() if key not in node_tags]
    if _text(graph.graph.get("simplified")) == "True":
        lacking.append("signals and barriers between junctions")
    return [
        f"a graph from OSMnx holds less than its map, and this one has none of: {'; '.join(lacking)}; "
        'read the map itself with format = "osm", or add to osmnx.settings.useful_tags_way and useful_tags_node'
    ] * bool(lacking)


def _is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def _text(value: Any) -> str:
    """OSMnx lists the values of the ways that it merged, in no fixed order."""
    values = value if isinstance(value, list | tuple | set) else [value]
    return ";".join(sorted({str(item) for item in values if not _is_missing(item)}))


def _directed_edges(graph: Any) -> Iterator[_Edge]:
    for tail, head, data in graph.edges(data=True):
        if not graph.is_directed() and {data.get("from"), data.get("to")} == {tail, head}:
            tail, head = data["from"], data["to"]  # OSMnx's undirected graphs remember the direction.
        yield _Edge(tail, head, data, False)
        if not graph.is_directed() and not _is_one_way(data):
            yield _Edge(head, tail, data, True)


def _is_one_way(data: dict[str, Any]) -> bool:
    return _text(data.get("oneway")).casefold() in ("true", "yes", "1")


def _tags(data: dict[Any, Any]) -> dict[str, str]:
    return {str(key): text for key, value in data.items() if key != "geometry" and (text := _text(value))}


def _driving_side(
    written: Any, tagged: list[tuple[_Edge, dict[str, str]]], at_nodes: dict[Any, dict[str, str]], places: GraphMap
) -> DrivingSide:
    rings = []
    for edge, tags in tagged:
        if places.xy is not None and is_ring(tags) and _is_one_way(edge.data):
            ends = [places.position[edge.tail], places.position[edge.head]]
            shape = places.shape(edge.data.get("geometry"), *ends)
            rings.append(({"oneway": "yes"}, places.xy[ends] if shape is None else shape))
    return driving_side(_text(written), [tags for _, tags in tagged if tags], rings, at_nodes.values())


def _road(edge: _Edge, tags: dict[str, str], at_head: dict[str, str], side: DrivingSide) -> TaggedRoad | None:
    data = edge.data
    if not tags:
        speed_kmh = edge.number(_SPEED)
        return TaggedRoad(_text(data.get("name")), _text(data.get("road_class")), speed_kmh, edge.number({"lanes": 1}))
    backward = (tags.get("reversed") == "True") != edge.mirrored
    direction = "backward" if backward else "forward"
    if tags.get("oneway") not in ("reversible", "alternating"):
        # The graph has an edge for each direction that may be driven.
        tags = tags | {"oneway": ("-1" if backward else "yes") if _is_one_way(data) else "no"}
    road = read_road(tags, direction, keeps_left=side.keeps_left) if is_motor_road(tags) else None
    if road is None:
        return None
    road = road._replace(speed_kmh=edge.number(_SPEED) or road.speed_kmh)
    if checkpoint := checkpoint_at(at_head, direction):
        road = checkpoint.on(road)
    return None if road.access.is_closed else road


def _segments(
    roads: list[tuple[_Edge, TaggedRoad]], at_nodes: dict[Any, dict[str, str]], places: GraphMap
) -> list[Segment]:
    uses: Counter[str] = Counter()
    segments = []
    for edge, road in roads:
        tail, head = places.position[edge.tail], places.position[edge.head]
        link_id = stem = _text(edge.data.get("link_id")) or f"{edge.tail}-{edge.head}"
        while link_id in uses:
            uses[stem] += 1
            link_id = f"{stem}-{uses[stem]}"
        uses[link_id] = 1
        shape = places.shape(edge.data.get("geometry"), tail, head)
        length_km = edge.number(_COLUMNS["length_km"])
        if length_km is None:
            length_km = places.length_km(shape, tail, head) if places.geographic else 1.0
        control = control_at(at_nodes[edge.head])
        marks = _MARKS.get(control, Mark.NONE) if control else Mark.NONE
        segments.append(Segment(link_id, tail, head, length_km, road, control is Control.SIGNAL, shape, marks))
    return segments


def _with_given_columns(network: Network, graph: Any, edges: list[_Edge]) -> Network:
    """What the graph states outright replaces what was derived."""
    columns = {name: getattr(network, name).copy() for name in (*_COLUMNS, "lanes")}
    for link, edge in enumerate(edges):
        for name, factors in _COLUMNS.items():
            if (value := edge.number(factors)) is not None:
                columns[name][link] = value
                if name == "capacity_pcu_h" and _is_missing(edge.data.get("lanes")):
                    columns["lanes"][link] = value / LANE_CAPACITY_PCU_H
    through = np.array([bool(flag) for _, flag in graph.nodes(data="through", default=True)])
    named = {name for edge in edges for name in edge.data} & {*ACCESS_COLUMNS, *LIMIT_COLUMNS}
    stated = {name: np.array([edge.number({name: 1}) for edge in edges], np.float64) for name in named}
    network = with_access_columns(replace(network, through=through, **columns), stated)
    tolls = toll_signs(np.array([_toll_amount(edge) for edge in edges], np.float64))
    return with_regulations(replace(network, signs=network.signs + tolls), graph.graph)


def _toll_amount(edge: _Edge) -> float:
    """OpenStreetMap's tag of that name says only whether there is one."""
    text = _text(edge.data.get("toll")).casefold()
    is_tag = text in ("", "yes", "no", "true", "false") or ("highway" in edge.data and not text[0].isdigit())
    return 0 if is_tag else edge.number({"toll": 1}) or 0


def _assumptions(
    edges: list[_Edge], segments: list[Segment], places: GraphMap, capacity: CapacitySettings
) -> list[str]:
    def lacking(*attributes: str) -> int:
        return sum(all(_is_missing(edge.data.get(name)) for name in attributes) for edge in edges)

    if not lacking("highway"):
        return describe_assumptions(segments, capacity)
    gaps = {
        "length_km (or length in metres), taken as 1 km": 0 if places.geographic else lacking(*_COLUMNS["length_km"]),
        "free_time_min or speed_kmh, taken from road_class, or as 40 km/h": lacking(
            *_COLUMNS["free_time_min"], *_SPEED
        ),
        f"capacity_pcu_h, estimated from lanes ({capacity})": lacking(*_COLUMNS["capacity_pcu_h"]),
    }
    return [f"{count:,} of {len(edges):,} links have no {what}" for what, count in gaps.items() if count]

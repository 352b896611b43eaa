"""What the ids in a table of trips stand for: nodes, points, or the zones of a GMNS network."""

from collections.abc import Mapping
from dataclasses import dataclass

from scenarios.document import Document
from scenarios.findings import Findings
from scenarios.readers.columns import position_of
from scenarios.readers.gmns_tables import find_table
from scenarios.readers.gmns_zones import ZoneNodes, read_node_table, zone_nodes
from scenarios.readers.trips import TripTable
from sim.core.phrases import counted, listed
from sim.network.network import Network

_NEARLY_ALL = 0.95


@dataclass(frozen=True)
class TripPlaces:
    origin: Mapping[str, int]  # Each id's node, for trips that start there.
    destination: Mapping[str, int]
    unknown: str  # What is wrong with any other id, and the fix.


def trip_places(
    document: Document, table: TripTable, stated: str | None, network: Network, findings: Findings
) -> TripPlaces:
    """One reading holds for the whole file: the `stated` one, else that of its headings, else its format's."""
    as_nodes = TripPlaces(
        network.node_index,
        network.node_index,
        "is not a node of the network; check the id, or give `districts` if the ids are areas",
    )
    said = stated or table.ids_by_heading
    if said == "node" or (zones := gmns_zones(document, network)) is None:
        return as_nodes
    if not zones.node:
        if said == "zone":
            findings.warn(
                f"{table.name}: the ids are zones, but {zones.name} has no zone_id, so they were read as nodes; "
                'fill in zone_id, or set ids = "node" in [[demand]]'
            )
        return as_nodes
    named = {*table.origins, *table.destinations}
    reading = said or _likely_reading(table, named, zones.node, network.node_index, findings)
    if reading == "node":
        return as_nodes
    findings.note(f"{zones.name}: trips between zones start and end at one node of each zone_id, its centroid if any")
    strays = _nodes_for_zones(named, zones.node, network)
    if strays:
        findings.warn(
            f"{table.name}: {zones.name} numbers its zones as their nodes, but does not put {listed(sorted(strays))} "
            "in a zone of that id; their trips use the node all the same; correct its zone_id if that is right"
        )
    if spread := sorted(zones.without_centroid & named - strays.keys()):
        findings.warn(
            f"{zones.name}: no centroid among the nodes of {counted(len(spread), 'zone')} ({listed(spread)}), so all "
            "of a zone's trips use its first node; add centroids, or give `districts` to spread the trips"
        )
    fix = 'check the id, or set ids = "node" in [[demand]] if all the ids are nodes'
    return TripPlaces(zones.node | strays, zones.node | strays, f"is no zone_id in {zones.name}; {fix}")


def gmns_zones(document: Document, network: Network) -> ZoneNodes | None:
    """None for a network of another format."""
    source = document.settings.network
    is_gmns = source is not None and source.format == "gmns"
    path = find_table(document.locate(source.path), "node") if source and source.path and is_gmns else None
    return zone_nodes(read_node_table(path, Findings()), network) if path else None


def _nodes_for_zones(named: set[str], zones: Mapping[str, int], network: Network) -> dict[str, int]:
    """Where nearly every zone has its node's id, the nodes of those that do not, such as stations on the boundary."""
    namesakes = sum(network.node_ids[node] == zone for zone, node in zones.items())
    if namesakes < _NEARLY_ALL * len(zones):
        return {}
    strays = {}
    for name in named:
        node, zone_node = position_of(name, network.node_index), position_of(name, zones)
        if node >= 0 and node != zone_node and (zone_node < 0 or network.through[zone_node]):
            strays[name] = node
    return strays


def _likely_reading(
    table: TripTable, named: set[str], zones: Mapping[str, int], nodes: Mapping[str, int], findings: Findings
) -> str:
    """The format's usual one, unless most ids fit only the other, so that no single row can tip it."""
    usual = table.usual_ids
    other = "node" if usual == "zone" else "zone"
    positions = {"zone": zones, "node": nodes}
    found = [(position_of(name, positions[usual]), position_of(name, positions[other])) for name in named]
    if sum(first < 0 <= second for first, second in found) > len(found) / 2:
        findings.note(f"{table.name}: the ids were read as {other}s, since most are no {usual}s")
        return other
    fit_both = [(first, second) for first, second in found if first >= 0 and second >= 0]
    if len(fit_both) >= len(found) / 2 and any(first != second for first, second in fit_both):
        findings.warn(
            f"{table.name}: the ids fit both the network's zones and its nodes, which lie in different places, and "
            f'were read as {usual}s; set ids = "zone" or "node" in [[demand]]'
        )
    return usual

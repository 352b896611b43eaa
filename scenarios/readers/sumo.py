"""A SUMO network with its additional files and vehicles. They are read together: the types set what a lane carries."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby
from statistics import fmean
from typing import NamedTuple

import numpy as np

from scenarios.city_settings import KM_PER_UNIT, DemandSettings, NetworkSettings
from scenarios.document import Document
from scenarios.findings import Findings
from scenarios.readers.coordinates import to_lon_lat
from scenarios.readers.sumo_junctions import with_sumo_junctions
from scenarios.readers.sumo_roads import Roads, barred_kinds, general_lanes
from scenarios.readers.sumo_routes import Definitions
from scenarios.readers.sumo_signals import Program, read_programs
from scenarios.readers.sumo_trips import PlacedTrip, TripPlacer
from scenarios.readers.sumo_types import VehicleType, mean_car
from sim.core.arrays import Floats
from sim.core.errors import InputError
from sim.core.phrases import counted
from sim.maps.road_classes import is_motorway
from sim.network.junctions import JunctionSettings
from sim.network.network import Network

_ALWAYS, _NEVER = (0.0, math.inf), (0.0, 0.0)
_SHORTEST_M = 0.1
# Each movement has its own delay in place of these. Starting from a signal is taken off its green.
_IN_MOVEMENTS = ("stop_s", "give_way_s", "turn_s", "u_turn_s")


class SumoCity(NamedTuple):
    network: Network
    trips: dict[str, list[PlacedTrip]]  # By the key of their [[demand]].
    car: VehicleType  # The mean one, which is 1 PCU.


def sumo_city(document: Document, findings: Findings) -> SumoCity:
    """The network and the demand both ask for it, and it is read once."""
    if "sumo" not in document.parsed:
        document.parsed["sumo"] = _read(document, findings)
    city: SumoCity = document.parsed["sumo"]
    return city


def _read(document: Document, findings: Findings) -> SumoCity:
    settings = document.settings.network
    assert settings is not None and settings.path is not None
    roads, defined = Roads(document.locate(settings.path)), Definitions(settings.step_s or 1.0)
    if not roads.edges:
        raise InputError(f"{roads.name}: there are no edges that road vehicles can use; check the file")
    sections = {key: section for key, section in document.numbered("demand") if section.is_route_file}
    paths = {key: document.locate(section.path) for key, section in sections.items()}
    for path in map(document.locate, settings.additional):
        if defined.read(path, _NEVER if path in paths.values() else _ALWAYS):
            findings.warn(f"{path.name}: its vehicles are left out; give it as the path of a [[demand]] as well")
    vehicles = {key: defined.read(paths[key], _window_s(section)) for key, section in sections.items()}
    car = mean_car(Counter(vehicle.type for own in vehicles.values() for vehicle in own))
    programs = read_programs([*roads.programs, *defined.programs])
    network = with_sumo_junctions(_links(roads, car, settings), roads, programs, car)
    if settings.junctions.delays:
        usual = JunctionSettings()
        unset = {key: 0.0 for key in _IN_MOVEMENTS if getattr(settings.junctions, key) == getattr(usual, key)}
        network = replace(network, junctions=settings.junctions.model_copy(update=unset))
    else:
        network = replace(network, turns=tuple(replace(turn, delay_min=0.0) for turn in network.turns))
    placer = TripPlacer(roads, network, findings)
    trips = {key: placer.placed(vehicles[key], keep_routes=section.keep_routes) for key, section in sections.items()}
    _report(roads, programs, defined, car, findings)
    return SumoCity(placer.network_with_connectors(), trips, car)


def _window_s(section: DemandSettings) -> tuple[float, float]:
    return 60 * (section.start or 0.0), math.inf if section.end is None else 60 * section.end


def _links(roads: Roads, car: VehicleType, settings: NetworkSettings) -> Network:
    """One for each edge, from stop line to stop line and with no signals yet."""
    edges = roads.edges
    nodes = list(dict.fromkeys(node for edge in edges for node in (edge.getFromNode(), edge.getToNode())))
    position = {node: at for at, node in enumerate(nodes)}
    lanes = [general_lanes(edge) for edge in edges]
    limits_m_s = [fmean(lane.getSpeed() for lane in own) for own in lanes]
    length_m = np.maximum([own[0].getLength() for own in lanes], _SHORTEST_M)
    lines = [[point for point, _ in groupby(edge.getRawShape())] for edge in edges]
    points = np.array([node.getCoord() for node in nodes] + [point for line in lines for point in line])
    points, geographic = _placed(np.nan_to_num(points), roads, settings.crs)
    xy, *shapes = np.split(points, np.cumsum([len(nodes), *map(len, lines)])[:-1])
    lane_pcu_h = [car.lane_pcu_h(limit_m_s) for limit_m_s in limits_m_s]
    classes = [edge.getType().partition("|")[0].removeprefix("highway.") for edge in edges]
    rings = {name for ring in roads.net.getRoundabouts() for name in ring.getEdges()}
    return Network.build(
        node_ids=[node.getID() for node in nodes],
        xy=xy,
        geographic=geographic,
        link_ids=list(roads.link_of),
        tail=[position[edge.getFromNode()] for edge in edges],
        head=[position[edge.getToNode()] for edge in edges],
        length_km=length_m / 1000,
        free_time_min=length_m / [car.cruise_m_s(limit_m_s) for limit_m_s in limits_m_s] / 60,
        lanes=list(map(len, lanes)),
        capacity_pcu_h=np.multiply(lane_pcu_h, list(map(len, lanes))),
        toll_min=settings.distance_weight * length_m / 1000 / KM_PER_UNIT[settings.length_unit or "km"],
        closed_to=[barred_kinds(edge.getPermissions()) for edge in edges],
        names=[edge.getName() for edge in edges],
        road_classes=classes,
        can_stop=[not is_motorway(name) for name in classes],
        roundabout=[name in rings for name in roads.link_of],
        shapes=[shape if len(shape) > 2 else None for shape in shapes],
        keeps_left=roads.keeps_left,
    )


def _placed(points: Floats, roads: Roads, crs: str | None) -> tuple[Floats, bool]:
    """As longitude and latitude if the network has a projection, and whether it has."""
    location = roads.location
    crs = crs or (location.keys.get("projParameter", "!") if location else "!")
    if crs in ("!", "-", ".", "", "local"):
        return points, False
    offset = [0.0, 0.0]
    if location:
        parts = location.text("netOffset").partition(",")
        offset = [location.checked("netOffset", text, float, -1e9, 1e9) for text in (parts[0], parts[2].split(",")[0])]
    return to_lon_lat(points - offset, crs, f"{roads.name}, projParameter"), True


def _report(
    roads: Roads, programs: Mapping[str, Program], defined: Definitions, car: VehicleType, findings: Findings
) -> None:
    following = car.following
    findings.note(
        f"{roads.name}: {counted(len(programs), 'signal program')}; cars are {following.spacing_m:.1f} m apart in a "
        f"queue and react in {following.reaction_s:.1f} s, so at 50 km/h a lane carries "
        f"{car.lane_pcu_h(50 / 3.6):,.0f} in an hour of green"
    )
    if roads.other_edges:
        findings.note(f"{roads.name}: left out {counted(len(roads.other_edges), 'edge')} for rails, ships or walking")
    unmodelled = {name: Counter(counts) for name, counts in defined.unmodelled.items()}
    own = unmodelled.setdefault(roads.name, Counter())
    own["signals that adapt to traffic, which run their stated times"] = sum(not p.is_fixed for p in programs.values())
    own["people at crossings"] = sum(edge.getFunction() == "crossing" for edge in roads.net.getEdges())
    own["trains at level crossings"] = sum(node.getType() == "rail_crossing" for node in roads.net.getNodes())
    for name, counts in unmodelled.items():
        if parts := [f"{what} ({count:,})" for what, count in sorted(counts.items()) if count]:
            findings.warn(f"{name}: not modelled: {'; '.join(parts)}")

"""Networks in the General Modeling Network Specification: a folder with node.csv and link.csv."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.city_settings import KM_PER_UNIT, NetworkSettings
from scenarios.findings import Findings
from scenarios.readers.gmns_capacity import given_capacity_pcu_h
from scenarios.readers.gmns_geometry import Geometry, read_geometry
from scenarios.readers.gmns_junctions import with_capacities, with_junctions
from scenarios.readers.gmns_links import LinkNumbers, link_numbers, read_link_table, report_unused_columns
from scenarios.readers.gmns_movements import read_movements
from scenarios.readers.gmns_profiles import OwnRow, read_profiles
from scenarios.readers.gmns_signs import lasting_tolls, with_profiles
from scenarios.readers.gmns_tables import find_table, warn_of_unused_tables
from scenarios.readers.gmns_tolls import read_tolls
from scenarios.readers.gmns_units import read_config, resolve_units
from scenarios.readers.gmns_uses import Uses
from scenarios.readers.gmns_zones import read_node_table, with_centroids
from scenarios.readers.table import Table
from sim.core.arrays import Bools, Floats, Ints
from sim.core.errors import InputError
from sim.core.groups import grouped
from sim.core.phrases import counted
from sim.maps.cycleways import AMONG_WALKERS_KMH, CYCLEWAY_KMH, BikeLinks, cycleway_id, cycleway_network
from sim.maps.road_classes import NOT_FOR_MOTORS, is_motorway, road_class
from sim.network.network import Network
from sim.network.regulations import Closure, LaneUse, SpeedLimit, Toll, VehicleKind

_NEVER_FULL_PCU_H = 100_000


def read_gmns(path: Path, settings: NetworkSettings, findings: Findings) -> Network:
    """A link that is not directed also runs backwards, as ID:back. No route passes a centroid."""
    nodes, links = _read_tables(path, findings)
    config = read_config(path, findings)
    node_ids, link_ids = nodes.ids("node_id"), links.ids("link_id")
    positions = {node_id: node for node, node_id in enumerate(node_ids)}
    tail, head = (links.lookup(end, positions, f"a node in {nodes.name}") for end in ("from_node_id", "to_node_id"))
    given = link_numbers(links)
    if not (given.capacity > 0).any() and not find_table(path, "link_tod"):  # Unknown, and not a network that is shut.
        given.capacity[:] = np.nan
    two_way = _two_way(links, tail, head, settings.directed)
    geometry = read_geometry(path, nodes, links, tail, head)
    geometry, units = resolve_units(geometry, given, config, settings, links)
    length_km = _length_km(given, units.length, geometry.drawn_km(), links)
    speed_kmh, lanes = _speed_and_lanes(given, units.kmh_per_speed, length_km, links)
    # A connector stands for many streets, so some files give it no lanes.
    is_laneless = (lanes == 0) & np.array(["connector" in kind.casefold() for kind in links.text("facility_type")])
    lanes[is_laneless] = 1
    uses = Uses.read(path, links)
    barred = _barred(links, uses)
    tolls = np.nan_to_num(read_tolls(links))
    links.stop_if_faulty()
    is_outranked = (given.capacity == 0) & ((given.link_capacity > 0) | (given.lane_capacity > 0))
    capacity = np.where(is_outranked, np.nan, given.capacity)
    own = OwnRow(length_km, lanes, ~np.isnan(given.lanes), capacity, given.free_speed, speed_kmh, barred, *tolls)
    profiles = read_profiles(path, links, own, units, uses)
    lanes[list(profiles)] = [profile.own_lanes for profile in profiles.values()]

    # A link that has a profile may be shut by its own row, and open in some hours.
    has_profile = np.isin(np.arange(len(links)), list(profiles))
    closed_to = np.array([profiles[at].always_barred if at in profiles else kinds for at, kinds in enumerate(barred)])
    lanes, speed_kmh = (np.where(has_profile & (column == 0), 1, column) for column in (lanes, speed_kmh))
    capacity_pcu_h, per_lane = given_capacity_pcu_h(links, given, lanes, speed_kmh, settings.capacity_per)
    capacity_pcu_h[has_profile & (capacity_pcu_h == 0)] = np.nan
    capacity_pcu_h[is_laneless & ~(capacity_pcu_h > 0)] = _NEVER_FULL_PCU_H
    above_zero = {"lanes": lanes, "capacity": capacity_pcu_h, "free_speed": speed_kmh}
    kept = _usable(links, above_zero, closed_to != VehicleKind.ALL)

    row = np.repeat(np.flatnonzero(kept), 1 + two_way[kept])
    back = np.diff(row, prepend=-1) == 0
    network = Network.build(
        node_ids=node_ids,
        xy=geometry.xy,
        geographic=geometry.geographic,
        **_directed(links, geometry, length_km, row, back),
        free_time_min=np.where(
            np.isnan(given.time_min[row]), 60 * length_km[row] / speed_kmh[row], given.time_min[row]
        ),
        capacity_pcu_h=capacity_pcu_h[row],
        alpha=np.nan_to_num(given.alpha[row], nan=0.15),
        beta=np.nan_to_num(given.beta[row], nan=4),
        lanes=lanes[row],
        toll_min=length_km[row] / KM_PER_UNIT[units.length] * settings.distance_weight,
        closed_to=(closed_to | int(VehicleKind.BIKE) * ~uses.admit_bikes(links))[row],
        signs=lasting_tolls(*(tolls * ~has_profile)[:, row]),
        toll_weight=settings.toll_weight,
        can_stop=np.array([not is_motorway(kind) for kind in links.text("facility_type")])[row],
    )
    network = with_centroids(network, nodes, is_laneless[row])
    directed = grouped(range(len(row)), lambda link: link_ids[row[link]])
    movements = read_movements(path, network, links, directed, uses)
    network, ends_at_signal = with_junctions(network, nodes, movements, settings)
    network = with_capacities(
        network, speed_kmh[row], np.isnan(given.link_capacity)[row], ends_at_signal, links, settings
    )
    by_link = {link: profiles[index] for link, index in enumerate(row.tolist()) if index in profiles}
    most_pcu_h = movements.saturation_pcu_h * network.green_share
    network = with_profiles(
        replace(network, turns=movements.turns), by_link, speed_kmh[row], most_pcu_h, per_lane=per_lane
    )
    _note_signs(network, len(by_link), links)
    report_unused_columns(links)
    warn_of_unused_tables(path, findings)
    return network


def read_gmns_cycleways(path: Path, settings: NetworkSettings, streets: Network) -> BikeLinks:
    """The rows that only bikes may use, and the way back on a street's counter-flow lane as ID:back:bike."""
    findings = Findings()  # The streets' reader has said all that there is to say of these tables.
    nodes, links = _read_tables(path, findings)
    ends = ("from_node_id", "to_node_id")
    tail, head = (links.lookup(end, streets.node_index, f"a node in {nodes.name}") for end in ends)
    given = link_numbers(links)
    geometry = read_geometry(path, nodes, links, tail, head)
    geometry, units = resolve_units(geometry, given, read_config(path, findings), settings, links)
    length_km = _length_km(given, units.length, geometry.drawn_km(), links)
    uses, link_ids = Uses.read(path, links), links.ids("link_id")
    is_street = np.array([link_id in streets.link_index for link_id in link_ids])
    for_bikes = uses.admit_bikes(links)
    is_own = for_bikes & ~is_street & (np.array(_barred(links, uses)) == VehicleKind.ALL)
    two_way = _two_way(links, tail, head, settings.directed)
    counter_flow = np.array([text.casefold().startswith(("counter", "contra")) for text in links.text("bike_facility")])
    backward = np.flatnonzero((is_own & two_way) | (counter_flow & is_street & ~two_way))
    row = np.append(np.flatnonzero(is_own), backward)
    back = np.arange(len(row)) >= is_own.sum()
    kinds = links.text("facility_type")
    among_walkers = np.array([kind.casefold() in ("pedestrian", "footway", "sidewalk") for kind in kinds])
    speed_kmh = _speed_and_lanes(given, units.kmh_per_speed, length_km, links)[0]
    has_speed = is_street | (given.free_speed > 0) | (given.speed_mph > 0) | (given.time_min > 0)
    speed_kmh = np.where(
        has_speed & (speed_kmh > 0), speed_kmh, np.where(among_walkers, AMONG_WALKERS_KMH, CYCLEWAY_KMH)
    )
    columns = _directed(links, geometry, length_km, row, back)
    ids = zip(columns["link_ids"], is_street[row], strict=True)
    columns["link_ids"] = [cycleway_id(link_id) if is_against else link_id for link_id, is_against in ids]
    return BikeLinks(cycleway_network(node_ids=streets.node_ids, xy=streets.xy, speed_kmh=speed_kmh[row], **columns))


def _directed(links: Table, geometry: Geometry, length_km: Floats, row: Ints, back: Bools) -> dict[str, Any]:
    """A network's columns for these rows of the table, of which some run `back`."""
    shapes = zip((geometry.shapes[index] for index in row), back, strict=True)
    return {
        "link_ids": _directed_ids(links.text("link_id"), row, back),
        "tail": np.where(back, geometry.head[row], geometry.tail[row]),
        "head": np.where(back, geometry.tail[row], geometry.head[row]),
        "length_km": length_km[row],
        "names": np.array(links.text("name"), object)[row].tolist(),
        "road_classes": np.array(links.text("facility_type"), object)[row].tolist(),
        "shapes": [shape[::-1] if turn and shape is not None else shape for shape, turn in shapes],
    }


def _read_tables(folder: Path, findings: Findings) -> tuple[Table, Table]:
    node_path, link_path = find_table(folder, "node"), find_table(folder, "link")
    if node_path is None or link_path is None:
        problem = f"there is no {'link' if node_path else 'node'}.csv" if folder.is_dir() else "no such folder"
        raise InputError(f"{folder}: {problem}; network.path must be the folder that holds node.csv and link.csv")
    nodes = read_node_table(node_path, findings)
    links = read_link_table(link_path, findings)
    for table in (nodes, links):
        if not len(table):
            raise InputError(f"{table.name}: there are no rows under the header; export the table again")
    return nodes, links


def _two_way(links: Table, tail: Ints, head: Ints, directed: bool | None) -> Bools:
    """The rows that stand for both directions. `directed` is the scenario's key."""
    if directed:
        return np.zeros(len(links), np.bool_)
    unsaid = ~links.filled("directed")
    if not links.has("directed"):  # The dialects have a row for each direction, and a dir_flag of 1 to say so.
        unsaid &= np.array([flag not in ("1", "1.0") for flag in links.text("dir_flag")])
    if unsaid.any():
        links.findings.warn(
            f"{links.name}: directed is blank for {counted(unsaid.sum(), 'link')}, taken as one-way; "
            "write false where a row stands for both directions"
        )
    two_way = ~links.flags("directed", default=True)
    ends = np.array([tail, head], np.int64)[:, two_way]
    has_twin = (
        np.isin(ends[0] << 32 | ends[1], ends[1] << 32 | ends[0]) & (ends[0] != ends[1]) & (ends >= 0).all(axis=0)
    )
    if directed is None and has_twin.sum() > two_way.sum() / 2:
        links.fault(
            int(np.flatnonzero(two_way)[has_twin.argmax()]),
            "directed",
            f"says that the row runs both ways, yet another is its way back ({counted(has_twin.sum(), 'such row')}); "
            "set network.directed = true if every row is one direction, or false if the flags are right",
        )
    return two_way


def _length_km(given: LinkNumbers, unit: str, drawn_km: Floats | None, links: Table) -> Floats:
    given_km = np.where(given.length_mi > 0, given.length_mi * KM_PER_UNIT["mi"], given.length * KM_PER_UNIT[unit])
    given_km[np.isnan(given_km) & (given.length_mi == 0)] = 0
    missing = np.isnan(given_km)
    if drawn_km is None:
        links.refuse(missing, "length", "is empty, and the coordinates have no known scale; fill it in or set crs")
        links.stop_if_faulty()
        return given_km
    if missing.any():
        links.findings.note(f"{links.name}: length of {counted(missing.sum(), 'link')} measured from the coordinates")
    return np.where(missing, drawn_km, given_km)


def _speed_and_lanes(given: LinkNumbers, kmh_per_unit: float, length_km: Floats, links: Table) -> tuple[Floats, Floats]:
    """With the gaps filled by facility_type. A stated free-flow time settles the speed."""
    speed_kmh = np.where(given.speed_mph > 0, given.speed_mph * KM_PER_UNIT["mi"], given.free_speed * kmh_per_unit)
    timed = ~np.isnan(given.time_min)
    if timed.any():
        links.findings.note(f"{links.name}: {counted(timed.sum(), 'link')} with a free-flow time, read as minutes")
        speed_kmh[timed] = np.clip(60 * length_km[timed] / np.maximum(given.time_min[timed], 1e-9), 1, 130)
    classes = links.text("facility_type")
    usual = {name: road_class(name) for name in set(classes)}
    usual_speed_kmh, usual_lanes = np.array([usual[name] for name in classes], np.float64).T
    gaps = {"free_speed": np.isnan(speed_kmh), "lanes": np.isnan(given.lanes)}
    if filled := [f"{name} of {counted(gap.sum(), 'link')}" for name, gap in gaps.items() if gap.any()]:
        links.findings.note(f"{links.name}: {' and '.join(filled)} assumed from facility_type")
    return np.where(gaps["free_speed"], usual_speed_kmh, speed_kmh), np.where(gaps["lanes"], usual_lanes, given.lanes)


def _barred(links: Table, uses: Uses) -> list[VehicleKind]:
    """By allowed_uses, or where that is blank by facility_type."""
    said = zip(uses.barred(links), links.text("allowed_uses"), links.text("facility_type"), strict=True)
    return [VehicleKind.ALL if not cell and kind.lower() in NOT_FOR_MOTORS else own for own, cell, kind in said]


def _usable(links: Table, above_zero: dict[str, Floats], for_motors: Bools) -> Bools:
    if not for_motors.all():
        count = counted((~for_motors).sum(), "link")
        links.findings.note(f"{links.name}: left out {count} for walking, cycling or transit alone, or shut all day")
    kept = for_motors.copy()
    for column, values in above_zero.items():
        if (closed := kept & (values < 1e-9)).any():
            links.findings.warn(
                f"{links.where_all(closed)}: {column} is 0, so {counted(closed.sum(), 'link')} left out"
            )
            kept &= ~closed
    if not kept.any():
        raise InputError(f"{links.name}: no link is open to cars or trucks; check allowed_uses, lanes and capacity")
    return kept


def _note_signs(network: Network, with_profile: int, links: Table) -> None:
    phrases = {Toll: "a toll", Closure: "closures", LaneUse: "other lanes or capacity", SpeedLimit: "lower speeds"}
    parts = [f"{counted(with_profile, 'link')} with lanes, segments or hours in other tables"] if with_profile else []
    for what, phrase in phrases.items():
        if count := len({link for sign in network.signs if isinstance(sign, what) for link in sign.links}):
            parts.append(
                f"{counted(count, 'link')} with {phrase}" + ("" if what is Toll else " in some hours of a Wednesday")
            )
    if parts:
        links.findings.note(f"{links.name}: {'; '.join(parts)}")


def _directed_ids(link_ids: list[str], row: Ints, back: Bools) -> list[str]:
    suffix, taken = ":back", set(link_ids)
    while any(link_ids[index] + suffix in taken for index in row[back]):
        suffix += "_"
    return [link_ids[index] + (suffix if turn else "") for index, turn in zip(row, back, strict=True)]

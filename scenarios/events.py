"""The [[restriction]] and [[incident]] sections."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.day import period_min
from scenarios.document import Document
from scenarios.findings import Findings
from scenarios.readers.areas import Area, link_areas, outlined_area, read_areas
from scenarios.run_hours import RunHours, hours_in_words, periods_in_words
from scenarios.scheme_settings import PlaceAndHours
from sim.core.arrays import Ints
from sim.core.clock import DAY_MIN, format_clock
from sim.core.errors import InputError
from sim.core.phrases import counted, listed, nearest, quoted, suggestion
from sim.inputs.fleet import Freight
from sim.inputs.scenario import Breakdown, Incident, Restriction, Scenario
from sim.inputs.vehicle_words import vehicles_in_words
from sim.maps.cycleways import with_stretches
from sim.network.network import Network
from sim.network.street_names import links_of_street
from sim.network.zones import Zones


def read_incidents(document: Document, network: Network, run: RunHours, findings: Findings) -> tuple[Incident, ...]:
    incidents = []
    named = {section.link for section in document.settings.incident if section.link}
    for key, section in document.numbered("incident"):
        if section.link is None:
            continue
        with findings.collecting():
            link = links_of([section.link], network, document.where(f"{key}.link"))[0]
            where = document.where(key)
            if section.day is None:
                start_min, end_min = run.once(section.start, section.end, where)
            else:
                start_min, end_min = (
                    each + (section.day - 1) * DAY_MIN for each in period_min(section.start, section.end)
                )
            if (start_min, end_min) != (section.start, section.end):
                findings.note(f"{where}: taken to last from {hours_in_words(start_min, end_min)}, past midnight")
            run.warn_if_outside([(start_min, end_min)], where)
            note_other_direction([section.link], named, network, where, findings)
            incidents.append(
                Incident(
                    link=int(link),
                    start_min=start_min,
                    end_min=end_min,
                    time_factor=section.time_factor,
                    capacity_factor=section.capacity_factor,
                )
            )
    return tuple(incidents)


def read_breakdowns(
    document: Document, freight: Freight | None, run: RunHours, findings: Findings
) -> tuple[Breakdown, ...]:
    """The incidents that name a truck, by its id or its plate."""
    vehicles = freight.vehicles if freight else ()
    by_name = {vehicle.name: vehicle for vehicle in vehicles} | {vehicle.id: vehicle for vehicle in vehicles}
    breakdowns: dict[str, Breakdown] = {}
    for key, section in document.numbered("incident"):
        if section.truck is None or (freight is None and findings.faults):
            continue
        where, vehicle = document.where(f"{key}.truck"), by_name.get(section.truck)
        if vehicle is None:
            like = (
                f"give one like {listed([each.name or each.id for each in vehicles], 3)}"
                if vehicles
                else "add [freight]"
            )
            findings.fault(f"{where}: the fleet has no truck {quoted(section.truck)}; {like}")
        elif vehicle.id in breakdowns:
            findings.fault(f"{where}: {quoted(section.truck)} has already broken down; keep one of the two")
        else:
            assert run.shifts is not None
            shift = run.shifts.among([(vehicle.shift_start_min, vehicle.shift_end_min)])
            start_min = shift.start_min(section.start)
            if section.day is not None:
                start_min = section.start + (section.day - 1) * DAY_MIN
            if start_min >= vehicle.shift_end_min:
                findings.warn(f"{where}: {format_clock(start_min)} is after its shift; check the time")
            breakdowns[vehicle.id] = Breakdown(truck=vehicle.id, start_min=start_min)
    return tuple(breakdowns[truck] for truck in sorted(breakdowns))


def read_restrictions(
    document: Document, network: Network, zones: Zones | None, run: RunHours, findings: Findings
) -> tuple[Restriction, ...]:
    restrictions = []
    for key, section in document.numbered("restriction"):
        with findings.collecting():
            links = links_in_place(document, key, section, network, zones, findings)
            periods = run.daily(section.start, section.end, document.where(key))
            restrictions += [
                Restriction(
                    links=links,
                    classes=section.classes,
                    fuels=section.fuels or (),
                    start_min=start_min,
                    end_min=end_min,
                    except_delivery=section.except_delivery,
                )
                for start_min, end_min in periods
            ]
            hours, barred = periods_in_words(periods), vehicles_in_words(section.classes, section.fuels or ())
            findings.note(f"{document.where(key)}: {counted(len(links), 'link')} closed to {barred}, {hours}")
    return tuple(restrictions)


def links_in_place(
    document: Document, key: str, section: PlaceAndHours, network: Network, zones: Zones | None, findings: Findings
) -> Ints:
    """Those of a section's street, area, zone or list."""
    if section.street:
        return links_of_street(network, section.street, document.where(f"{key}.street"))
    if isinstance(section.area, str):
        return links_in_area(document.locate(section.area), network, findings)
    if section.area:
        where = document.where(f"{key}.area")
        return _links_within([outlined_area(section.area, network, where, findings)], network, where)
    if section.zone:
        if zones is None:  # Their own fault has been reported.
            raise InputError(*findings.faults)
        return links_in_zone(section.zone, zones, document.where(f"{key}.zone"))
    note_other_direction(section.links, set(section.links), network, document.where(key), findings)
    return with_stretches(network, links_of(section.links, network, document.where(f"{key}.links")))


def place_of(section: Mapping[str, Any], scenario: Scenario) -> tuple[Ints, list[Area]]:
    """The links and any areas of a change, charge or restriction, as it stands in a loaded scenario's `settings`."""
    network, area = scenario.network, section.get("area")
    if section.get("street"):
        return links_of_street(network, section["street"], "street"), []
    if section.get("zone"):
        assert scenario.zones is not None
        return links_in_zone(section["zone"], scenario.zones, "zone"), []
    if not area:
        return links_of(section["links"], network, "links"), []
    if isinstance(area, str):
        areas = read_areas(Path(area), network, Findings())
    else:
        areas = [outlined_area(area, network, "area", Findings())]
    return _links_within(areas, network, "area"), areas


def links_in_area(path: Path, network: Network, findings: Findings) -> Ints:
    return _links_within(read_areas(path, network, findings), network, path.name)


def _links_within(areas: list[Area], network: Network, where: str) -> Ints:
    links = np.flatnonzero(link_areas(areas, network) >= 0)
    if not len(links):
        raise InputError(f"{where}: no link lies in this area; check its coordinates, and that they are not swapped")
    return links.astype(np.int32)


def links_in_zone(name: str, zones: Zones, where: str) -> Ints:
    if name not in zones.names:
        fix = suggestion(name, zones.names) if zones.names else "this network has none, so give links"
        raise InputError(f"{where}: there is no zone {quoted(name)}; {fix}")
    return np.flatnonzero(zones.link_zone == zones.names.index(name)).astype(np.int32)


def note_other_direction(ids: Sequence[str], named: set[str], network: Network, where: str, findings: Findings) -> None:
    """One row of a GMNS table, or one way of a map, may have become two links."""
    backs = [f"{link_id}:back" for link_id in ids]
    if others := [quoted(back) for back in backs if back in network.link_index and back not in named]:
        findings.note(f"{where}: this holds in one direction only; the other is {listed(others)}")


def node_named(node_id: str, network: Network, where: str) -> int:
    if node_id not in network.node_index:
        meant = nearest(node_id, network.node_ids, cutoff=0.85)
        fix = f"did you mean {quoted(meant)}?" if meant else "give the id of a junction"
        raise InputError(f"{where}: {quoted(node_id)} is no node of the network; {fix}")
    return network.node_index[node_id]


def links_of(ids: Sequence[str], network: Network, where: str) -> Ints:
    if unknown := [quoted(link_id) for link_id in ids if link_id not in network.link_index]:
        like = listed([quoted(link_id) for link_id in network.link_ids[:3]])
        raise InputError(f"{where}: the network has no link {listed(unknown)}; give ids like {like}")
    return np.array([network.link_index[link_id] for link_id in ids], np.int32)

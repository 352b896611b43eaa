"""The [[restriction]] and [[incident]] sections."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scenarios.day import DAY_MIN, Period, doubt_about_length, on_its_day, period_min, working_hours
from scenarios.document import Document
from scenarios.findings import Findings
from scenarios.readers.areas import link_areas, read_areas
from scenarios.settings import RestrictionSettings
from sim.core.arrays import Ints
from sim.core.clock import format_clock
from sim.core.errors import InputError
from sim.core.phrases import counted, listed, quoted, suggestion
from sim.inputs.fleet import Freight
from sim.inputs.scenario import Breakdown, Incident, Restriction
from sim.network.network import Network
from sim.network.zones import Zones


def read_incidents(document: Document, network: Network, day_min: Period, findings: Findings) -> tuple[Incident, ...]:
    incidents = []
    named = {section.link for section in document.settings.incident if section.link}
    for key, section in document.numbered("incident"):
        if section.link is None:
            continue
        with findings.collecting():
            link = links_of([section.link], network, document.where(f"{key}.link"))[0]
            if doubt := doubt_about_length(section.start, section.end):
                findings.warn(f"{document.where(key)}: the time {doubt}")
            start_min, end_min = period_min(section.start, section.end)
            if end_min <= day_min[0] and start_min + DAY_MIN < day_min[1]:  # 00:30 on a night shift.
                start_min, end_min = start_min + DAY_MIN, end_min + DAY_MIN
            if (start_min, end_min) != (section.start, section.end):
                findings.note(
                    f"{document.where(key)}: taken to last from {hours_in_words(start_min, end_min)}, past midnight"
                )
            if end_min <= day_min[0] or start_min >= day_min[1]:
                findings.warn(
                    f"{document.where(key)}: {hours_in_words(start_min, end_min)} lies outside the run, "
                    f"{hours_in_words(*day_min)}, so it has no effect; check the times"
                )
            note_other_direction([section.link], named, network, document.where(key), findings)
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


def read_breakdowns(document: Document, freight: Freight | None, findings: Findings) -> tuple[Breakdown, ...]:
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
            shift = working_hours(vehicle.shift_start_min, vehicle.shift_end_min)
            start_min, _ = on_its_day((section.start, math.inf), frozenset([shift]))
            if start_min >= vehicle.shift_end_min:
                findings.warn(f"{where}: {format_clock(start_min)} is after its shift; check the time")
            breakdowns[vehicle.id] = Breakdown(truck=vehicle.id, start_min=start_min)
    return tuple(breakdowns[truck] for truck in sorted(breakdowns))


def check_restricted_classes(document: Document, freight: Freight | None, findings: Findings) -> None:
    """A misspelt class would ban or charge nobody, and say nothing."""
    known = {"car", "truck"} | {section.vehicle_class for section in document.settings.demand}
    vehicles = freight.vehicles if freight else ()
    present = {name for vehicle in vehicles for name in (vehicle.vehicle_class, vehicle.type)}
    present |= {section.vehicle_class for section in document.settings.demand}
    for key, section in (*document.numbered("restriction"), *document.numbered("charge")):
        where = document.where(f"{key}.classes")
        for name in section.classes or ():
            if name.casefold() not in map(str.casefold, known | present):
                findings.fault(f"{where}: no vehicle is a {quoted(name)}; {suggestion(name, sorted(known | present))}")
            elif name.casefold() not in map(str.casefold, present):
                fate = "charged" if key.startswith("charge") else "barred"
                findings.warn(f"{where}: no vehicle is a {quoted(name)}, so none is {fate} as one")


def read_restrictions(
    document: Document, network: Network, zones: Zones | None, day_min: Period, findings: Findings
) -> tuple[Restriction, ...]:
    restrictions = []
    for key, section in document.numbered("restriction"):
        with findings.collecting():
            links = _restricted_links(document, key, section, network, zones, findings)
            if section.start and section.end and (doubt := doubt_about_length(section.start, section.end)):
                findings.warn(f"{document.where(key)}: the time {doubt}")
            periods = daily_periods(section.start, section.end, day_min)
            restrictions += [
                Restriction(
                    links=links,
                    classes=section.classes,
                    start_min=start_min,
                    end_min=end_min,
                    except_delivery=section.except_delivery,
                )
                for start_min, end_min in periods
            ]
            hours = (
                "all day"
                if periods == [(-math.inf, math.inf)]
                else " and ".join(hours_in_words(*one) for one in periods)
            )
            findings.note(
                f"{document.where(key)}: {counted(len(links), 'link')} closed to {listed(section.classes)}, {hours}"
            )
    return tuple(restrictions)


def daily_periods(start_min: float | None, end_min: float | None, day_min: Period) -> list[Period]:
    """The hours as written, and the same hours of the day before and after where the run meets them."""
    if start_min is None or end_min is None:
        return [(-math.inf if start_min is None else start_min, math.inf if end_min is None else end_min)]
    start_min, end_min = period_min(start_min, end_min)
    offsets = [0.0]
    if start_min < DAY_MIN and end_min - DAY_MIN > day_min[0]:
        offsets.insert(0, -DAY_MIN)
    if start_min + DAY_MIN < day_min[1]:
        offsets.append(DAY_MIN)
    return [(max(start_min + offset, min(day_min[0], 0)), end_min + offset) for offset in offsets]


def hours_in_words(start_min: float, end_min: float) -> str:
    start = format_clock(start_min) if math.isfinite(start_min) else "the start"
    return f"{start} to {format_clock(end_min) if math.isfinite(end_min) else 'the end of the day'}"


def _restricted_links(
    document: Document,
    key: str,
    section: RestrictionSettings,
    network: Network,
    zones: Zones | None,
    findings: Findings,
) -> Ints:
    if section.area:
        return links_in_area(document.locate(section.area), network, findings)
    if section.zone:
        if zones is None:  # Their own fault has been reported.
            raise InputError(*findings.faults)
        return links_in_zone(section.zone, zones, document.where(f"{key}.zone"))
    note_other_direction(section.links, set(section.links), network, document.where(key), findings)
    return np.unique(links_of(section.links, network, document.where(f"{key}.links")))


def links_in_area(path: Path, network: Network, findings: Findings) -> Ints:
    links = np.flatnonzero(link_areas(read_areas(path, network, findings), network) >= 0)
    if not len(links):
        raise InputError(
            f"{path.name}: no link lies in this area; check its coordinates, and that they are not swapped"
        )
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


def links_of(ids: Sequence[str], network: Network, where: str) -> Ints:
    if unknown := [quoted(link_id) for link_id in ids if link_id not in network.link_index]:
        like = listed([quoted(link_id) for link_id in network.link_ids[:3]])
        raise InputError(f"{where}: the network has no link {listed(unknown)}; give ids like {like}")
    return np.array([network.link_index[link_id] for link_id in ids], np.int32)

"""A [[demand]] whose path is one of SUMO's route files."""

from dataclasses import replace
from pathlib import Path
from statistics import fmean

import numpy as np

from scenarios import limits
from scenarios.city_settings import DemandSettings
from scenarios.document import Document
from scenarios.findings import Findings
from scenarios.readers.sumo import SumoCity, sumo_city
from scenarios.readers.sumo_trips import PlacedTrip
from scenarios.readers.sumo_types import USUAL_CLASSES, VehicleType
from sim.core.clock import format_clock
from sim.core.errors import InputError
from sim.core.groups import grouped
from sim.core.phrases import counted
from sim.inputs.scenario import Demand, ListedTrips
from sim.inputs.vehicle_kinds import USUAL_PCU
from sim.network.network import Network
from sim.network.regulations import VehicleKind

_PERIOD_MIN = 15.0
_LATEST_MIN = 48 * 60


def route_file_demand(
    document: Document, key: str, section: DemandSettings, stated: Demand, network: Network | None, findings: Findings
) -> list[Demand]:
    """One demand for each vClass and quarter of an hour. `stated` is the vehicle that the section's own keys give."""
    where = f"{document.where(key)} ({Path(section.path or '').name})"
    if document.settings.network is None or document.settings.network.format != "sumo":
        if ("network",) in document.broken:
            return []
        raise InputError(f'{where}: a route file names the edges of a SUMO network; give one, with format = "sumo"')
    if network is None:
        return []
    city = sumo_city(document, findings)
    trips = city.trips[key]
    if not trips:
        findings.warn(
            f"{where}: no road vehicle leaves in it; if it only defines things, move it to network.additional"
        )
        return []
    limits.TRIPS.check(len(trips) * section.scale, where)
    first_min, last_min = min(trip.depart_min for trip in trips), max(trip.depart_min for trip in trips)
    if last_min > _LATEST_MIN:
        raise InputError(f'{where}: vehicles leave for more than two days; add an end, such as "24:00"')
    groups = grouped(trips, lambda trip: (trip.type.vclass, trip.depart_min // _PERIOD_MIN * _PERIOD_MIN))
    vehicles = {
        each.vclass: _vehicle(each, city, section, stated) for each in {t.type.vclass: t.type for t in trips}.values()
    }
    kept = sum(bool(trip.way.route) for trip in trips)
    findings.note(
        f"{where}: {counted(round(len(trips) * section.scale), 'vehicle')}, leaving {format_clock(first_min)} to "
        f"{format_clock(last_min)}, of which {round(kept * section.scale):,} keep their routes; "
        + ", ".join(f"{each.vehicle_class} is {each.pcu:g} PCU" for each in vehicles.values())
    )
    return [
        _block(own, vehicles[vclass], start_min, section)
        for (vclass, start_min), own in sorted(groups.items())
        if section.scale
    ]


def _vehicle(own: VehicleType, city: SumoCity, section: DemandSettings, stated: Demand) -> Demand:
    """A class is named after its vClass, and has the mean PCU of its vehicles in all files."""
    if own.vclass == "passenger" or section.vehicle_class != "car":
        return stated
    types = [trip.type for trips in city.trips.values() for trip in trips if trip.type.vclass == own.vclass]
    pcu = USUAL_PCU[own.kind] if own.kind == VehicleKind.BIKE else round(fmean(each.pcu(city.car) for each in types), 1)
    nowhere = Demand(origin=stated.origin, destination=stated.origin, trips=stated.trips, start_min=0.0, end_min=0.0)
    return replace(nowhere, vehicle_class=own.vclass, kind=own.kind, pcu=max(pcu, 0.1))


def _block(trips: list[PlacedTrip], vehicle: Demand, start_min: float, section: DemandSettings) -> Demand:
    origin, destination, routes = zip(*(trip.way for trip in trips), strict=True)
    depart_share = (np.array([trip.depart_min for trip in trips]) - start_min) / _PERIOD_MIN
    is_exempt = trips[0].type.vclass not in USUAL_CLASSES.values()
    chooses_once = section.keep_routes and not vehicle.elasticity
    return replace(
        vehicle,
        origin=np.array(origin, np.int32),
        destination=np.array(destination, np.int32),
        trips=np.full(len(trips), section.scale),
        start_min=start_min,
        end_min=start_min + _PERIOD_MIN,
        value_per_hour=section.value_per_hour,
        synthetic=section.synthetic,
        is_ordered=True,
        listed=ListedTrips(depart_share=depart_share, routes=routes, is_exempt=is_exempt, chooses_once=chooses_once),
    )

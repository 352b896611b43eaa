"""The [[demand]] sections: trips put on nodes and spread over the day."""

import hashlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scenarios import limits
from scenarios.city_settings import DemandSettings
from scenarios.day import Period, period_min
from scenarios.departure_choice import departure_choice_of, note_departure_choice
from scenarios.document import Document
from scenarios.findings import MOST_OF_A_KIND, Findings
from scenarios.land_use.rates import TripRates
from scenarios.readers.columns import position_of
from scenarios.readers.files import read_bytes
from scenarios.readers.trips import TripTable, read_tntp_trips, read_trip_table, summed_by_pair
from scenarios.settings import FILE_KEYS
from scenarios.trip_places import TripPlaces, trip_places
from scenarios.vehicles import assumptions_about, is_plain_car
from sim.core.arrays import Floats, Ints
from sim.core.clock import format_clock
from sim.core.errors import InputError
from sim.core.phrases import counted, listed, quoted
from sim.inputs.scenario import Demand, Recipe
from sim.inputs.vehicle_classes import class_of
from sim.inputs.vehicle_kinds import KIND_NAMES, USUAL_PCU
from sim.network.network import Network

Matrix = tuple[Ints, Ints, Floats]
"""Origin nodes, destination nodes and trips."""

Matrices = dict[tuple[str, Period | None], Matrix]
"""By the class and the period that a table's rows give. Without those, they are "" and None."""

ROW_PERIODS = limits.Limit(3_000, "different periods", "round the rows' times, as to five minutes")
_TRIP_COLUMNS = ("origin", "destination", "trips")
_VEHICLE_KEYS = {"kind", "gross_weight_t", "height_m", "width_m", "length_m", "axle_load_t", "fuel", "pcu"}
_SOURCE_KEYS = (
    "path",
    "land_use",
    "gateway_counts",
    "rates",
    "is_timed_by_rows",
    "places",
    "districts",
    "district_column",
    "ids",
    "matrix",
    "lookup",
    "peak_delay",
)


def read_demand(document: Document, network: Network | None, findings: Findings) -> tuple[Demand, ...]:
    """Without a network the files are only checked."""
    blocks: list[Demand] = []
    matrices: dict[object, Matrices | None] = {}  # A day often uses one file for each of its periods.
    digests: dict[object, str] = {}
    vehicles = _vehicles_by_class(document, findings)
    total_trips, total_pairs = 0.0, 0
    for key, section in document.numbered("demand"):
        source = (*(getattr(section, key) for key in _SOURCE_KEYS), bool(section.classes))
        with findings.collecting():
            if section.is_route_file:
                from scenarios.readers.sumo_demand import route_file_demand

                blocks += route_file_demand(document, key, section, vehicles[section.vehicle_class], network, findings)
                continue
            if not section.is_timed_by_rows and not section.land_use:
                _need_times(document, key, section, "add it")
            if source not in matrices:
                matrices[source] = None
                matrices[source] = _matrices(document, key, section, network, findings)
                digests[source] = _source_digest(document, section)
            if (found := matrices[source]) is None:
                continue
            file = section.path or section.land_use
            where = document.where(key) + (f" ({Path(file).name})" if file else "")
            has_classes = any(called for called, _ in found)
            for called, name in (section.class_names if has_classes else {"": section.vehicle_class}).items():
                by_period = {period: matrix for (each, period), matrix in found.items() if each == called}
                parts = [(matrix, *_profile(section, period)) for period, matrix in by_period.items()]
                total_trips += sum(matrix[2].sum() * shares.sum() for matrix, _, shares in parts)
                limits.TRIPS.check(total_trips, where)
                total_pairs += sum(len(matrix[2]) * int(np.count_nonzero(shares)) for matrix, _, shares in parts)
                limits.PAIRS.check(total_pairs, where)
                for period, (matrix, borders_min, shares) in zip(by_period, parts, strict=True):
                    recipe = f"{digests[source]} {called} {period}"
                    blocks += _blocks(matrix, vehicles[name], section, borders_min, shares, recipe)
                _note_trips(parts, name, section, where, findings)
            taken = {name for other in document.settings.demand if other.path == section.path for name in other.classes}
            if section.classes and has_classes and (left := sorted({called for called, _ in found} - taken)):
                findings.warn(f"{where}: the rows of class {listed(left)} are left out; add it to classes")
            note_departure_choice(section, document.where(key), findings)
    return tuple(blocks)


def _note_trips(
    parts: list[tuple[Matrix, Floats, Floats]], name: str, section: DemandSettings, where: str, findings: Findings
) -> None:
    if not parts:
        (findings.note if section.land_use else findings.warn)(f"{where}: there are no {name} trips")
        return
    trips = sum(matrix[2].sum() * shares.sum() for matrix, _, shares in parts)
    times_min = np.concatenate([borders_min for _, borders_min, _ in parts])
    kind = f"{'synthetic ' if section.synthetic else ''}{name} trip"
    hours_mean = "wishing to arrive" if section.choose_departure else "leaving"
    (findings.note if trips else findings.warn)(
        f"{where}: {counted(round(trips), kind)} in {counted(sum(len(matrix[2]) for matrix, *_ in parts), 'pair')}, "
        f"{hours_mean} {format_clock(times_min.min())} to {format_clock(times_min.max())}"
    )


def _source_digest(document: Document, section: DemandSettings) -> str:
    """The same for sections with the same keys and the same content in their files, wherever those lie."""
    parts = []
    for key in _SOURCE_KEYS:
        value = getattr(section, key)
        if value and key in FILE_KEYS and document.locate(value).is_file():
            with document.locate(value).open("rb") as file:
                value = hashlib.file_digest(file, "sha256").hexdigest()
        parts.append(value)
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _need_times(document: Document, key: str, section: DemandSettings, fix: str) -> None:
    if missing := [f"{key}.{name}" for name in ("start", "end") if getattr(section, name) is None]:
        raise InputError(*(f"{document.where(name)}: this is missing; {fix}" for name in missing))


def _vehicles_by_class(document: Document, findings: Findings) -> dict[str, Demand]:
    """Each class as a demand with no trips. Results go by its name, so what one section says of it holds in all."""
    stated: defaultdict[str, dict[str, Any]] = defaultdict(dict)
    first_keys: dict[str, str] = {}
    for key, section in document.numbered("demand"):
        for name in section.class_names.values():
            first_keys.setdefault(name, key)
        for name, value in section.model_dump(include=_VEHICLE_KEYS, exclude_none=True).items():
            if stated[section.vehicle_class].setdefault(name, value) != value:
                findings.fault(
                    f"{document.where(f'{key}.{name}')}: {value} differs from an earlier {name} of class "
                    f"{quoted(section.vehicle_class)}; give both the same {name}, or this one another class"
                )
    for section in document.settings.demand:
        if section.land_use:
            stated["lorry"].setdefault("pcu", (section.rates or TripRates()).lorry_pcu)
    vehicles = {name: _vehicle(name, stated[name]) for name in first_keys}
    for name, vehicle in vehicles.items():
        if not is_plain_car(vehicle) and (assumed := assumptions_about(vehicle, has_pcu="pcu" in stated[name])):
            findings.note(f"{document.where(first_keys[name])}: class {quoted(name)} is taken to have {assumed}")
    return vehicles


def _vehicle(name: str, keys: dict[str, Any]) -> Demand:
    nowhere = np.zeros(0, np.int32)
    no_trips = Demand(origin=nowhere, destination=nowhere, trips=np.zeros(0), start_min=0.0, end_min=0.0)
    kind = next((kind for kind, word in KIND_NAMES.items() if word == keys.get("kind")), None)
    fields: dict[str, Any] = keys | {"kind": kind}
    vehicle = replace(no_trips, vehicle_class=name, **fields)
    return replace(vehicle, pcu=keys.get("pcu", USUAL_PCU[class_of(vehicle).kind]))


def vehicle_keys(demand: Demand) -> dict[str, Any]:
    """The keys of a [[demand]] section that give its vehicles again."""
    keys = {name: getattr(demand, name) for name in sorted(_VEHICLE_KEYS) if getattr(demand, name)}
    return {"class": demand.vehicle_class, **keys, **({"kind": KIND_NAMES[demand.kind]} if demand.kind else {})}


def driver_keys(demand: Demand) -> dict[str, Any]:
    """The keys of a [[demand]] section that give its drivers again."""
    keys: dict[str, Any] = {"value_per_hour": demand.value_per_hour, "synthetic": demand.synthetic}
    keys |= {"elasticity": demand.elasticity} if demand.elasticity else {}
    if choice := demand.departure_choice:
        keys |= {"choose_departure": True, "early_per_hour": choice.early_per_hour}
        keys |= {"late_per_hour": choice.late_per_hour, "departure_logit_scale": choice.logit_scale}
    return keys


def _profile(section: DemandSettings, period: Period | None) -> tuple[Floats, Floats]:
    """The borders of equal parts of the period, and the multiple of the matrix that leaves in each."""
    weights = np.array(section.profile or (1.0,))
    weights /= weights.max()
    if period is None:
        assert section.start is not None and section.end is not None
        period = period_min(section.start, section.end)
    borders_min = np.linspace(*period, len(weights) + 1)
    whole = _busiest_hour(borders_min, weights) if section.peak_delay else weights.sum()
    return borders_min, section.scale * weights / whole


def _busiest_hour(borders_min: Floats, weights: Floats) -> float:
    """The most weight in any 60 minutes. A shorter period counts at its hourly rate."""
    window_min = min(60.0, borders_min[-1] - borders_min[0])
    so_far = np.concatenate([[0], weights.cumsum()])
    starts_min = np.concatenate([borders_min, borders_min - window_min])
    within = np.interp(starts_min + window_min, borders_min, so_far) - np.interp(starts_min, borders_min, so_far)
    return float(within.max() * 60 / window_min)


def _blocks(
    matrix: Matrix, vehicle: Demand, section: DemandSettings, borders_min: Floats, shares: Floats, source: str
) -> list[Demand]:
    origin, destination, trips = matrix
    return [
        replace(
            vehicle,
            origin=origin,
            destination=destination,
            trips=trips * share,
            start_min=float(borders_min[part]),
            end_min=float(borders_min[part + 1]),
            value_per_hour=section.value_per_hour,
            elasticity=section.elasticity,
            synthetic=section.synthetic,
            departure_choice=departure_choice_of(section),
            recipe=Recipe(source, float(share), float((trips * share).sum())),
        )
        for part, share in enumerate(shares)
        if share > 0 and len(trips)
    ]


def _matrices(
    document: Document, key: str, section: DemandSettings, network: Network | None, findings: Findings
) -> Matrices | None:
    seed = document.settings.seed
    if section.land_use:
        from scenarios.land_use.tables import land_use_trips

        rows = land_use_trips(document, section, network, findings)
        return None if rows is None else _hourly_matrices(rows)
    if section.path is None:
        if network is None:
            return None
        from scenarios.generators.gravity import gravity_demand

        assert section.peak_delay is not None
        traffic = document.settings.traffic
        made = gravity_demand(network, traffic, peak_delay=section.peak_delay, seed=seed, findings=findings)
        return {("", None): summed_by_pair(*made)}
    path = document.locate(section.path)
    table = _read_trips(path, section, findings)
    if section.is_timed_by_rows and (table.periods_min is None or not len(table.trips)):
        _need_times(document, key, section, f"add it, or give {path.name} rows with their own start and end")
    limits.TRIPS.check(table.trips.sum() * min(section.scale, 1), path.name)
    if network is None:
        return None
    if section.places:
        from scenarios.readers.trip_points import read_trip_points

        return _on_nodes(table, read_trip_points(document.locate(section.places), table, network, findings), findings)
    if section.districts is None:
        return _on_nodes(table, trip_places(document, table, section.ids, network, findings), findings)
    from scenarios.readers.districts import spread_over_districts

    _warn_of_repeats(table, findings)
    districts = document.locate(section.districts)
    spread = spread_over_districts(
        table.origins, table.destinations, table.trips, districts, network, seed, findings, section.district_column
    )
    return {("", None): spread}


def _hourly_matrices(rows: pd.DataFrame) -> Matrices:
    """Of a table of class, hour, origin node, destination node and trips."""
    return {
        (name, (60.0 * hour, 60.0 * hour + 60)): summed_by_pair(*(own[column].to_numpy() for column in _TRIP_COLUMNS))
        for (name, hour), own in rows.groupby(["class", "hour"])
    }


def _read_trips(path: Path, section: DemandSettings, findings: Findings) -> TripTable:
    start = read_bytes(path, limits.MAP_BYTES, count=200)
    if start.startswith(b"\x89HDF") or path.suffix.casefold() == ".omx":
        from scenarios.readers.omx import read_omx

        origins, destinations, trips = read_omx(path, section.matrix, section.lookup, findings)
        return TripTable(path.name, origins, destinations, trips, lambda _: path.name, usual_ids="zone")
    if section.matrix or section.lookup:
        raise InputError(f"{path.name}: matrix and lookup are only for OMX files; remove them")
    if path.suffix.casefold() == ".tntp" or b"<NUMBER OF ZONES>" in start.upper():
        return read_tntp_trips(path, findings, section.scale)
    return read_trip_table(path, findings, timed=section.is_timed_by_rows, classed=bool(section.classes))


def _on_nodes(table: TripTable, places: TripPlaces, findings: Findings) -> Matrices:
    origin = _nodes(table.origins, "origin", table, places.origin, places.unknown, findings)
    destination = _nodes(table.destinations, "destination", table, places.destination, places.unknown, findings)
    used = np.flatnonzero(table.trips > 0)
    if (origin[used] < 0).any() or (destination[used] < 0).any():
        raise InputError(*findings.faults)
    if table.periods_min is None and table.classes is None:
        _warn_of_repeats(table, findings)
        return {("", None): summed_by_pair(origin[used], destination[used], table.trips[used])}
    keys = pd.DataFrame({"class": table.classes or "", "start_min": 0.0, "end_min": 0.0}, range(len(origin)))
    if table.periods_min is not None:
        keys[["start_min", "end_min"]] = table.periods_min
        ROW_PERIODS.check(keys.groupby(["start_min", "end_min"]).ngroups, table.name)
    matrices: Matrices = {}
    for (name, start_min, end_min), rows in sorted(keys.groupby(list(keys)).indices.items()):
        period = None if table.periods_min is None else (float(start_min), float(end_min))
        own = rows[table.trips[rows] > 0]
        matrices[name, period] = summed_by_pair(origin[own], destination[own], table.trips[own])
    return matrices


def _warn_of_repeats(table: TripTable, findings: Findings) -> None:
    pairs = pd.DataFrame({"origin": table.origins, "destination": table.destinations}, dtype=object)[table.trips > 0]
    if len(repeats := pairs.index[pairs.duplicated()]):
        entry = int(repeats[0])
        findings.warn(
            f"{table.where(entry)}: {quoted(table.origins[entry])} to {quoted(table.destinations[entry])} is a "
            f"duplicate pair ({counted(len(repeats), 'repeat')} in all); the trips of equal pairs are added up"
        )


def _nodes(
    ids: Sequence[str], column: str, table: TripTable, positions: Mapping[str, int], unknown: str, findings: Findings
) -> Ints:
    """Each id's node, or -1. An unknown id is a fault at the first entry in which it has trips."""
    node_of = {name: position_of(name, positions) for name in set(ids)}
    nodes = np.fromiter(map(node_of.__getitem__, ids), np.int32, len(ids))
    entries: dict[str, int] = {}
    for entry in np.flatnonzero((nodes < 0) & (table.trips > 0)).tolist():
        entries.setdefault(ids[entry], entry)
    for name, entry in list(entries.items())[:MOST_OF_A_KIND]:
        findings.fault(f"{table.where(entry)}, {column}: {quoted(name)} {unknown}")
    if len(entries) > MOST_OF_A_KIND:
        findings.fault(f"{table.where(max(entries.values()))}, {column}: {len(entries):,} unknown ids up to here")
    return nodes

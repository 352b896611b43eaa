"""Checks a plan for a scenario on a plane, with hubs, batteries and shipments. It shares no code with the planner.

It reads the scenario's three tables and the result's, drives each truck again, and prices the plan itself. A scenario
with a column that it does not know is refused, so that no rule goes unchecked.
"""

import csv
import math
import tomllib
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

SLACK = 1e-5
"""In minutes, kWh and units of load."""

_COLUMNS = {
    "sites": {"id": "", "x": 0.0, "y": 0.0, "hub": "false", "charger_kw": 0.0, "chargers": 1.0},
    "customers": {"id": "", "x": 0.0, "y": 0.0, "demand": 0.0, "pickup": 0.0, "shipment": "", "skills": ""}
    | {"window_start": 0.0, "window_end": math.inf, "service_min": 0.0},
    "fleet": {"type": "", "depot": "", "count": 1.0, "capacity": 0.0, "skills": "", "fuel": ""}
    | {"shift_start": 0.0, "shift_end": math.inf, "battery_kwh": math.inf, "kwh_per_km": 0.0}
    | {"fixed_cost": 0.0, "cost_per_hour": 60.0, "cost_per_km": 0.0},
}

Row = dict[str, Any]


class Case(NamedTuple):
    sites: dict[str, Row]
    customers: dict[str, Row]
    fleet: dict[tuple[str, str], Row]  # By depot and type.
    min_per_km: float

    def km(self, one: str, other: str) -> float:
        a, b = (self.sites.get(name) or self.customers[name] for name in (one, other))
        return math.hypot(a["x"] - b["x"], a["y"] - b["y"])


class Call(NamedTuple):
    kind: str  # load, deliver, collect, feed or charge
    place: str  # A customer, or a name of the place where a site is.
    start_min: float
    end_min: float


class Truck(NamedTuple):
    depot: str
    type: str
    calls: list[Call]  # It then drives home.


class Transfer(NamedTuple):
    customer: str
    hub: str
    feeder: str
    quantity: float


class Verdict(NamedTuple):
    faults: list[str]
    trucks: int
    distance_km: float
    cost: float


def read_case(folder: Path) -> Case:
    sites, customers, fleet = (list(_filled(folder / f"{name}.csv", _COLUMNS[name])) for name in _COLUMNS)
    speed_kmh = tomllib.loads((folder / "scenario.toml").read_text(encoding="utf-8"))["network"]["speed_kmh"]
    by_id = [{row["id"]: row for row in rows} for rows in (sites, customers)]
    return Case(*by_id, {(row["depot"], row["type"]): row for row in fleet}, 60 / speed_kmh)


def read_plan(folder: Path) -> tuple[dict[str, Truck], list[Transfer]]:
    """From a result's trucks.csv, activities.csv and transfers.csv."""
    trucks = {row["truck"]: Truck(row["depot"], row["type"], []) for row in _rows(folder / "trucks.csv")}
    for row in _rows(folder / "activities.csv"):
        if row["kind"] not in ("drive", "wait"):
            place = row["customer"] if row["kind"] in ("deliver", "collect") else row["node"]
            trucks[row["truck"]].calls.append(Call(row["kind"], place, float(row["start_min"]), float(row["end_min"])))
    rows = _rows(folder / "transfers.csv") if (folder / "transfers.csv").exists() else []
    return trucks, [Transfer(row["customer"], row["hub"], row["feeder"], float(row["quantity"])) for row in rows]


def check(case: Case, trucks: dict[str, Truck], transfers: Sequence[Transfer] = ()) -> Verdict:
    faults = [*_fleet_faults(case, trucks), *_hub_faults(case, trucks, transfers), *_charger_faults(case, trucks)]
    distance_km = cost = 0.0
    for name, truck in trucks.items():
        terms = case.fleet[truck.depot, truck.type]
        fed = sum(transfer.quantity for transfer in transfers if transfer.feeder == name)
        found = [*_time_faults(case, truck), *_load_faults(case, truck, fed), *_battery_faults(case, truck)]
        faults += [f"{name}: {fault}" for fault in found]
        legs_km = _legs_km(case, truck)
        duration_min = truck.calls[-1].end_min + legs_km[-1] * case.min_per_km - truck.calls[0].start_min
        distance_km += sum(legs_km)
        cost += terms["fixed_cost"] + terms["cost_per_km"] * sum(legs_km) + terms["cost_per_hour"] * duration_min / 60
    return Verdict(faults, len(trucks), distance_km, cost)


def charger_at(case: Case, place: str) -> Row | None:
    return next((site for site in case.sites.values() if site["charger_kw"] and not case.km(site["id"], place)), None)


def _rows(path: Path) -> list[Row]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def _filled(path: Path, defaults: Row) -> Iterator[Row]:
    for row in _rows(path):
        if unknown := set(row) - set(defaults):
            raise ValueError(f"{path}: the checker has no rule for {', '.join(sorted(unknown))}")
        given = {name: text for name, text in row.items() if text}
        yield defaults | {
            name: text if isinstance(defaults[name], str) else _number(text) for name, text in given.items()
        }


def _number(text: str) -> float:
    """A clock time becomes minutes."""
    hours, colon, minutes = text.partition(":")
    return 60 * float(hours) + float(minutes) if colon else float(text)


def _legs_km(case: Case, truck: Truck) -> list[float]:
    """To each call, and then home."""
    places = [truck.depot, *(call.place for call in truck.calls), truck.depot]
    return list(map(case.km, places, places[1:]))


def _customers(case: Case, truck: Truck) -> list[Row]:
    return [case.customers[call.place] for call in truck.calls if call.kind in ("deliver", "collect")]


def _fleet_faults(case: Case, trucks: dict[str, Truck]) -> Iterator[str]:
    for (depot, kind), used in Counter((truck.depot, truck.type) for truck in trucks.values()).items():
        if used > case.fleet[depot, kind]["count"]:
            yield f"{depot} has too few of type {kind}"
    visits = Counter(customer["id"] for truck in trucks.values() for customer in _customers(case, truck))
    yield from (f"{name} is served {visits[name]} times" for name in case.customers if visits[name] != 1)


def _time_faults(case: Case, truck: Truck) -> Iterator[str]:
    terms = case.fleet[truck.depot, truck.type]
    *legs_km, home_km = _legs_km(case, truck)
    now_min = terms["shift_start"]
    for call, km in zip(truck.calls, legs_km, strict=True):
        if min(call.start_min, call.end_min) < now_min + km * case.min_per_km - SLACK:
            yield f"cannot be at {call.place} so soon"
        if call.kind in ("deliver", "collect"):
            customer = case.customers[call.place]
            if not customer["window_start"] - SLACK <= call.start_min <= customer["window_end"] + SLACK:
                yield f"misses the window of {call.place}"
            if call.end_min - call.start_min < customer["service_min"] - SLACK:
                yield f"cuts the service at {call.place} short"
        now_min = call.end_min
    if now_min + home_km * case.min_per_km > terms["shift_end"] + SLACK:
        yield "is home after its shift"


def _load_faults(case: Case, truck: Truck, fed: float) -> Iterator[str]:
    """`fed` is what it takes to hubs, which is counted as aboard all the way."""
    terms = case.fleet[truck.depot, truck.type]
    if [k for k, call in enumerate(truck.calls) if call.kind == "load"] != [0] or _legs_km(case, truck)[0]:
        yield "does not load once, at its depot, before all else"
    customers = _customers(case, truck)
    peak = aboard = fed + sum(customer["demand"] for customer in customers if not customer["shipment"])
    shipments = set()
    for customer in customers:
        if not set(customer["skills"].split()) <= set(terms["skills"].split()):
            yield f"lacks a skill for {customer['id']}"
        if customer["shipment"] and customer["pickup"]:
            shipments.add(customer["shipment"])
        elif customer["shipment"] and customer["shipment"] not in shipments:
            yield f"delivers {customer['shipment']} without having collected it"
        aboard += customer["pickup"] - customer["demand"]
        peak = max(peak, aboard)
    if peak > terms["capacity"] + SLACK:
        yield "is overloaded"


def _battery_faults(case: Case, truck: Truck) -> Iterator[str]:
    terms = case.fleet[truck.depot, truck.type]
    used_kwh = 0.0
    for call, km in zip([*truck.calls, Call("end", truck.depot, 0, 0)], _legs_km(case, truck), strict=True):
        used_kwh += km * terms["kwh_per_km"]
        if used_kwh > terms["battery_kwh"] + SLACK:
            yield f"runs flat before {call.place}"
        if call.kind == "charge" and (site := charger_at(case, call.place)):
            used_kwh = max(0.0, used_kwh - site["charger_kw"] * (call.end_min - call.start_min) / 60)


def _charger_faults(case: Case, trucks: dict[str, Truck]) -> Iterator[str]:
    charges = [call for truck in trucks.values() for call in truck.calls if call.kind == "charge"]
    for call in charges:
        site = charger_at(case, call.place)
        there = [other for other in charges if not case.km(other.place, call.place)]
        if site is None:
            yield f"{call.place} has no charger"
        elif sum(other.start_min <= call.start_min < other.end_min - SLACK for other in there) > site["chargers"]:
            yield f"{site['id']} has too few charging points"


def _hub_faults(case: Case, trucks: dict[str, Truck], transfers: Sequence[Transfer]) -> Iterator[str]:
    """All that a hub's truck delivers was brought to that hub from a depot, before the truck loaded."""
    brought = defaultdict(list)
    for transfer in transfers:
        brought[transfer.hub, transfer.customer].append(transfer)
    for name, truck in trucks.items():
        for customer in _customers(case, truck) if case.sites[truck.depot]["hub"] == "true" else ():
            lots = brought[truck.depot, customer["id"]]
            if abs(sum(lot.quantity for lot in lots) - customer["demand"]) > SLACK:
                yield f"{name}: the goods of {customer['id']} are not fed to {truck.depot}"
            for lot in lots:
                feeder = trucks.get(lot.feeder)
                calls = feeder.calls if feeder and case.sites[feeder.depot]["hub"] != "true" else []
                feeds = [call for call in calls if call.kind == "feed" and not case.km(call.place, lot.hub)]
                if not any(call.end_min <= truck.calls[0].start_min + SLACK for call in feeds):
                    yield f"{name}: loads before {lot.feeder} has brought the goods of {lot.customer}"

"""Why an order is unserved. Each reason is true of the order, whatever the solver did."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from sim.core.clock import format_clock
from sim.inputs.fleet import Order, Vehicle
from sim.tours.fleet_kinds import Kinds
from sim.tours.plan import RELOAD, charges_of
from sim.tours.pricing import TourEvaluation
from sim.tours.problem import Plan, Problem, Tour
from sim.tours.ties import broken_ties, may_serve, shipment_partners, ties_of
from sim.tours.visit import LOAD_TOLERANCE

_Fleet = list[tuple[Vehicle, bool]]
"""One vehicle of each kind, and whether it is idle."""

_BROKEN = {
    "shift_end": ("shift", "is back {} min after the shift ends"),
    "max_duration_min": ("shift", "lasts {} min more than max_duration_min"),
    "max_distance_km": ("shift", "is {} km longer than max_distance_km"),
    "site_closes": ("hours", "is at a site {} min after it closes"),
    "battery_kwh": ("battery", "takes {} kWh more than the battery holds"),
    "break_after_min": ("break", "has {} min more work at a stretch than break_after_min"),
}
"""For each limit that a tour to one order can break, the kind of reason and its wording."""


def unserved_reasons(
    problem: Problem, plan: Plan, dimensions: Sequence[str] = (), busy: Collection[int] = ()
) -> dict[int, str]:
    """A reason for each order that the plan leaves out. The two ends of a shipment have one reason.

    `dimensions` names the loads' units, and `busy` are trucks that serve orders outside the problem.
    """
    served = {order for tour in plan.tours for order in tour.orders}
    missing = [order for order in range(len(problem.orders)) if order not in served]
    if not missing or not problem.vehicles:
        return dict.fromkeys(missing, "fleet too small: there are no trucks")
    used = {tour.vehicle for tour in plan.tours if tour.orders}.union(busy)
    vehicles = [min(members, key=used.__contains__) for members in Kinds.of(problem).members]
    fleet = [(problem.vehicles[vehicle], vehicle not in used) for vehicle in vehicles]
    partners = shipment_partners(problem.orders)
    reasons = {}
    for order in missing:
        ends = [problem.orders[end] for end in {order, partners.get(order, order)}]
        ends.sort(key=lambda end: not any(end.pickup))
        reasons[order] = _reason(problem, ends, fleet, dimensions)
    return reasons


def _reason(problem: Problem, ends: list[Order], fleet: _Fleet, dimensions: Sequence[str]) -> str:
    """`ends` is one order, or a shipment's two in the sequence served."""
    if ends[0].shipment and len(ends) == 1 and not any(ends[0].id in (each.aboard or ()) for each, _ in fleet):
        return f"shipment: the other end of {ends[0].shipment} cannot be served"
    if unmet := _unmet_ties(ends, [vehicle for vehicle, _ in fleet]):
        return unmet
    fleet = [(vehicle, idle) for vehicle, idle in fleet if all(may_serve(vehicle, end) for end in ends)]
    shares = [_overload(ends[0], vehicle) for vehicle, _ in fleet]
    if min(shares)[0] > LOAD_TOLERANCE:
        _, dimension, amount = min(shares)
        unit = f" {dimensions[dimension]}".rstrip() if dimensions else ""
        return f"too heavy by {amount:.6g}{unit} for the largest truck that may carry it"
    fleet = [entry for entry, share in zip(fleet, shares, strict=True) if share[0] <= LOAD_TOLERANCE]
    tours = [_alone(problem, vehicle, ends) for vehicle, _ in fleet]
    if all(tour.breaches for tour in tours):
        return _battery(problem, ends, tours, fleet) or _obstacle(tours, ends[0], [vehicle for vehicle, _ in fleet])
    able = [
        (tour, idle)
        for (_, idle), tour in zip(fleet, tours, strict=True)
        if not (tour.breaches or tour.buffer_used_min)
    ]
    if not able:
        return f"buffer: a tour to it alone keeps its limits, but by less than {problem.buffer_min:g} min"
    prices = [end.unserved_cost for end in ends if end.unserved_cost is not None]
    if prices:
        return f"optional: no way was found to serve it for less than its unserved_cost of {sum(prices):g}"
    spare = [tour for tour, idle in able if idle]
    if spare and all(tour.has_charges for tour in spare):
        return f"battery: an idle truck would have to charge, as at {_chargers(spare[0])}, and no free turn was found"
    if spare:
        return "left out by the solver, though an idle truck could serve it"
    return "fleet too small: every truck that could serve it is in use, and no room was found"


def _unmet_ties(ends: list[Order], vehicles: list[Vehicle]) -> str | None:
    """What no truck offers, if the depot, the carrier or the skills that are asked for rule out them all."""
    owned = [each for each in vehicles if all(set(broken_ties(each, ties_of(end))) <= {"skills"} for end in ends)]
    owners = [f"{tie} {name}" for end in ends for tie, name in (("depot", end.depot), ("carrier", end.carrier)) if name]
    owner = " and ".join(dict.fromkeys(owners))
    if not owned:
        return f"fleet too small: no truck belongs to {owner}"
    skills = frozenset[str]().union(*(end.skills for end in ends))
    if any(skills <= vehicle.skills for vehicle in owned):
        return None
    nobodys = skills.difference(*(vehicle.skills for vehicle in owned))
    lacked = " or ".join(sorted(nobodys)) if nobodys else f"all of {' and '.join(sorted(skills))}"
    return f"skills: no truck {f'of {owner} ' if owner else ''}has {lacked}"


def _overload(order: Order, vehicle: Vehicle) -> tuple[float, int, float]:
    """The worst dimension's excess as a share of the capacity, that dimension, and the excess."""
    sizes = map(max, order.demand, order.pickup or order.demand)
    return max(
        ((size - capacity) / max(capacity, 1e-300) if size > capacity else 0.0, dimension, size - capacity)
        for dimension, (size, capacity) in enumerate(zip(sizes, vehicle.capacity, strict=True))
    )


def _alone(problem: Problem, vehicle: Vehicle, ends: list[Order]) -> TourEvaluation:
    """A truck that has left must first go back for goods that it lacks."""
    lacks_goods = vehicle.aboard is not None and ends[0].id not in vehicle.aboard and not ends[0].shipment
    tour = Tour(0, tuple(range(len(ends))), None, ((0, RELOAD),) if lacks_goods and vehicle.max_trips > 1 else ())
    return replace(problem, vehicles=(vehicle,), orders=tuple(ends)).price(Plan((tour,))).tours[0]


def _battery(problem: Problem, ends: list[Order], tours: list[TourEvaluation], fleet: _Fleet) -> str | None:
    """What the battery does to the order's tour, if some truck could serve it alone but for that."""
    found = []
    for (vehicle, _), tour in zip(fleet, tours, strict=True):
        unlimited = replace(vehicle, battery_kwh=math.inf, charge_at=())
        if vehicle.battery_kwh == math.inf or (free := _alone(problem, unlimited, ends)).breaches:
            continue
        if all(breach.limit != "battery_kwh" for breach in tour.breaches):
            return f"battery: a tour to it alone must charge, as at {_chargers(tour)}, and then breaks another limit"
        held_kwh = vehicle.battery_kwh - vehicle.used_kwh
        lacks = "no charger is within reach" if vehicle.charge_at else "there is no charger"
        text = f"a tour to it alone takes {free.energy_kwh:.4g} kWh, the battery holds {held_kwh:.4g}, and {lacks}"
        found.append((free.energy_kwh - held_kwh, f"battery: {text}"))
    return min(found)[1] if found else None


def _chargers(tour: TourEvaluation) -> str:
    return " and ".join(dict.fromkeys(charge.site.id for charge in charges_of(tour)))


def _obstacle(tours: list[TourEvaluation], order: Order, vehicles: list[Vehicle]) -> str:
    """What stops the truck that gets furthest with the order alone."""
    if all(math.isinf(tour.arrive_min[-1]) for tour in tours):
        return "unreachable: no way there from any depot that may serve it"
    tours = [tour for tour in tours if math.isfinite(tour.return_min)]
    if not tours:
        return "unreachable: no way back to the depot"
    broken = [{breach.limit: breach.amount for breach in tour.breaches} for tour in tours]
    waits_for_goods = all(any(entry.visit.start_min == order.release_min for entry in tour.entries) for tour in tours)
    cause = f", as its goods are released at {format_clock(order.release_min)}" if waits_for_goods else ""
    shifts_end_min = max(vehicle.shift_end_min for vehicle in vehicles)
    if order.early_per_hour is None and order.window_start_min >= shifts_end_min:
        cause = f", as its window opens only at {format_clock(order.window_start_min)}"
    if all("window_end" in limits for limits in broken):
        return f"window: at least {_floor(min(limits['window_end'] for limits in broken))} min late{cause}"
    limits = min((limits for limits in broken if "window_end" not in limits), key=lambda limits: sum(limits.values()))
    faults = [(kind, text.format(_floor(limits[limit]))) for limit, (kind, text) in _BROKEN.items() if limit in limits]
    if not faults:
        return "fleet too small: every truck that could serve it has left, and has no room or no trip left for it"
    return f"{faults[0][0]}: a tour to it alone {' and '.join(text for _, text in faults)}{cause}"


def _floor(amount: float) -> str:
    """Rounded down, so that "at least" stays true."""
    if amount < 0.1:
        return np.format_float_positional(amount, precision=1, fractional=False)
    return f"{math.floor(amount * 10 + 1e-6) / 10:g}"

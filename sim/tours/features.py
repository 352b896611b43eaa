"""The parts of a working day that not every solver can plan. Each is named as its column is."""

import math

from sim.core.errors import InputError
from sim.tours.absence import absences
from sim.tours.problem import Problem

CHANGING_LOADS_OR_BREAKS = frozenset(
    {"max_trips", "pickup", "shipment", "release", "break_after_min", "aboard", "charger_kw"}
)
"""With any of these, a tour is more than one load and a row of deliveries, and the search works trip by trip."""

JOINED_TOURS = frozenset({"hub", "split"})
"""With either of these, an order may need several trucks."""

_ONLY_IN_SEARCH = CHANGING_LOADS_OR_BREAKS | JOINED_TOURS | {"priority", "battery_kwh", "unload_at"}
_LACKING = {
    "search": frozenset[str](),
    "exact": _ONLY_IN_SEARCH,
    "insertion": _ONLY_IN_SEARCH | {"unserved_cost"},
    "genetic": _ONLY_IN_SEARCH | {"unserved_cost"},
    "ants": _ONLY_IN_SEARCH | {"unserved_cost"},
}


def features_of(problem: Problem) -> set[str]:
    """Those that can make a difference to this problem."""
    vehicles = problem.vehicles
    aboard = {order_id for vehicle in vehicles for order_id in vehicle.aboard or ()}
    waiting = [order for order in problem.orders if order.id not in aboard]
    first_min = min(vehicle.shift_start_min for vehicle in vehicles)
    priorities = {each.priority for each in absences(problem.orders)}
    collects = any(any(order.pickup) and not order.shipment for order in problem.orders)
    collects = collects or any(any(vehicle.returns_aboard) for vehicle in vehicles)
    has = {
        "max_trips": bool(waiting) and any(vehicle.max_trips > 1 for vehicle in vehicles),
        "pickup": collects,
        "shipment": any(order.shipment for order in waiting),
        "release": any(order.release_min > first_min for order in waiting),
        "break_after_min": any(vehicle.break_after_min < math.inf for vehicle in vehicles),
        "aboard": bool(waiting) and any(vehicle.aboard is not None for vehicle in vehicles),
        "priority": len(priorities - {None}) > 1,
        "unserved_cost": None in priorities,
        "hub": any(vehicle.hub for vehicle in vehicles),
        "split": any(order.split for order in waiting),
        "battery_kwh": any(vehicle.battery_kwh < math.inf for vehicle in vehicles),
        "charger_kw": any(vehicle.charge_at for vehicle in vehicles),
        "unload_at": collects and any(vehicle.unload_at for vehicle in vehicles),
    }
    return {name for name, present in has.items() if present}


def refuse_lacking(solver: str, problem: Problem) -> None:
    """Raises InputError if a built-in solver cannot plan all that the problem has."""
    lacking = sorted(features_of(problem) & _LACKING[solver]) if _LACKING[solver] else []
    if lacking:
        names = ", ".join("orders for trucks that have left" if name == "aboard" else repr(name) for name in lacking)
        raise InputError(f"planner.solver: {solver!r} cannot plan with {names}; use 'search'")

"""The orders for which a plan would have room but for its trucks' batteries."""

from dataclasses import replace

from sim.tours.plan import Plan, Tour, reloads_of
from sim.tours.problem import Problem
from sim.tours.solvers import solve

_ENDLESS_KWH = 1e12  # Not infinite, so that the search needs no other compiled code.


def held_back_by_batteries(problem: Problem, plan: Plan) -> dict[int, str]:
    """A reason for each order that fits into the plan's tours once their trucks need not charge or spare energy."""
    tours = plan.tours
    vehicles = tuple(
        replace(problem.vehicles[tour.vehicle], battery_kwh=_ENDLESS_KWH, alternatives=()) for tour in tours
    )
    start = Plan(tuple(Tour(k, tour.orders, None, reloads_of(tour.extra_stops)) for k, tour in enumerate(tours)))
    fuller = solve(replace(problem, vehicles=vehicles), options={"iterations": 0}, start=start)
    served = {order for tour in tours for order in tour.orders}
    return {
        order: f"battery: {vehicles[tour.vehicle].id} has the room and the time for it, but not the range"
        for tour in fuller.tours
        for order in tour.orders
        if order not in served
    }

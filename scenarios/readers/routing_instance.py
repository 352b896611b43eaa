"""A routing benchmark file as a problem, and its solutions in VRPLIB's form."""

from dataclasses import dataclass, replace

from scenarios.limits import Limit
from sim.core.arrays import Floats
from sim.tours.evaluator import Evaluation
from sim.tours.problem import Problem

PLACES = Limit(5_001, "places in a benchmark file", "split it into smaller instances")


@dataclass(frozen=True, eq=False, kw_only=True)
class Instance:
    """Nodes are the file's places counted from 0, which is how solutions name them. Each order's id is its node."""

    name: str
    problem: Problem
    rule: str  # How distances and costs were understood.
    xy: Floats | None = None
    cautious: Problem | None = None  # What to plan on, if not on the problem itself.

    def solution_text(self, evaluation: Evaluation) -> str:
        """Where vehicles differ, route k is vehicle k, so idle vehicles get empty routes."""
        vehicles, orders = self.problem.vehicles, self.problem.orders
        routes: list[list[int]] = [[] for _ in vehicles]
        for tour in evaluation.tours:
            routes[tour.vehicle] = [orders[order].node for order in tour.orders]
            vehicle = vehicles[tour.vehicle]
            for served, _ in reversed(tour.extra_stops):
                routes[tour.vehicle].insert(served, vehicle.reload_at.node if vehicle.reload_at else vehicle.node)
        if len({replace(vehicle, id="") for vehicle in vehicles}) == 1:
            routes = [route for route in routes if route]
        lines = [" ".join([f"Route #{k}:", *map(str, route)]) for k, route in enumerate(routes, 1)]
        return "\n".join([*lines, f"Cost: {evaluation.cost:.6f}".rstrip("0").rstrip("."), ""])

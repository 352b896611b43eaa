"""Says whose battery ran flat."""

from sim.core.clock import format_clock
from sim.core.phrases import listed
from sim.freight.planning import Fleet
from sim.tours.evaluator import Evaluation
from sim.tours.pricing import TourEvaluation
from sim.tours.visit import TOLERANCE


def flat_battery_warnings(fleet: Fleet, driven: Evaluation) -> list[str]:
    flat = [
        f"{fleet[tour.vehicle].id} at about {format_clock(_flat_min(fleet[tour.vehicle].battery_kwh, tour))}"
        for tour in driven.tours
        if any(breach.limit == "battery_kwh" for breach in tour.breaches)
    ]
    if not flat:
        return []
    return [
        f"Flat battery: {listed(flat)}. The results let such a truck drive on, which a real one could not; "
        "give it a charge, a shorter tour, or some slack with planner.buffer_min."
    ]


def _flat_min(full_kwh: float, tour: TourEvaluation) -> float:
    """The moment at which it first has nothing left, if it drives that leg at an even speed."""
    leave_min, leave_kwh = tour.depart_min, full_kwh
    for entry, (arrive_kwh, after_kwh) in zip(tour.entries, tour.levels_kwh, strict=True):
        if arrive_kwh < -TOLERANCE:
            return leave_min + (entry.visit.arrive_min - leave_min) * leave_kwh / (leave_kwh - arrive_kwh)
        leave_min, leave_kwh = entry.visit.leave_min, after_kwh
    return tour.return_min

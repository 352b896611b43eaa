"""Why the reported day cost something other than the morning's plan promised."""

import math
from collections.abc import Iterator

from sim.core.phrases import counted
from sim.freight.unforeseen import late_orders
from sim.reporting.record import RunRecord
from sim.summary import CostCauses
from sim.tours.evaluator import Evaluation
from sim.tours.stops import CHARGE, LOAD
from sim.traffic.day import Day

_TRACE = 0.005  # Less, in minutes or money, is never shown.


def cost_causes(record: RunRecord, planned: Evaluation, day: Day) -> CostCauses:
    """For the summary's `freight` block.

    The last day of learning had the same plan and the same traffic, but none of the surprises. So its cost, the
    `ordinary_cost`, parts what any day would add to the promise from what this day's surprises added.
    """
    surprises = list(_surprises(record, planned, day.freight))
    last_cost = record.days[-1].freight_cost if record.days else math.nan
    ordinary_cost = last_cost if surprises else day.freight.cost
    return {
        "ordinary_cost": ordinary_cost if math.isfinite(ordinary_cost) else None,
        "ordinary_causes": list(_ordinary_causes(record, planned, day, was_upset=bool(surprises))),
        "surprises": surprises,
    }


def _surprises(record: RunRecord, planned: Evaluation, driven: Evaluation) -> Iterator[str]:
    """Those that can have touched the fleet: none that came when it had gone home, or struck an idle truck."""
    scenario = record.scenario
    assert scenario.freight is not None
    tours = [*planned.tours, *driven.tours]
    last_min = max((tour.return_min for tour in tours), default=-math.inf)
    at_work = {record.fleet[tour.vehicle].id for tour in tours}
    if starts_min := {each.start_min for each in scenario.incidents if each.start_min < last_min}:
        yield "an incident" if len(starts_min) == 1 else "incidents"
    if broken := sum(each.truck in at_work and each.start_min < last_min for each in scenario.breakdowns):
        yield "a breakdown" if broken == 1 else counted(broken, "breakdown")
    if late := late_orders(scenario.freight):
        yield f"{counted(len(late), 'order')} that came in during the day"
    if any(order.service_sd_min and order.service_min for order in scenario.freight.orders):
        yield "service times that varied"


def _ordinary_causes(record: RunRecord, planned: Evaluation, day: Day, *, was_upset: bool) -> Iterator[str]:
    """What the day shows. After a surprise, other charges and stops than planned may be its doing, and go unnamed."""
    scenario, driven = record.scenario, day.freight
    waited_min = sum(parked.waited_min for tour in driven.tours for parked in tour.parking)
    if _differ_in("driving_min", driven, planned):
        if scenario.demand or scenario.traffic.traits.has_own_times:
            yield "traffic"
        elif len(driven.tours) > 1 and not day.trucks_out:
            yield "the trucks' own congestion"
    if waited_min > _TRACE:
        yield "waits for loading bays"
    if _waiting_min(record, driven, CHARGE) > _waiting_min(record, planned, CHARGE) + _TRACE:
        yield "waits for charging points"
    if _waiting_min(record, driven, LOAD) > _waiting_min(record, planned, LOAD) + _TRACE:
        yield "waits for feeders"
    if day.trucks_out:
        yield "tours that the end of the day cut short"
    elif not was_upset:
        if _differ_in("charges", driven, planned):
            yield "road charges that differ from the plan's"
        if planned.unserved == driven.unserved and _differ_in("service_min", driven, planned):
            yield "stops that did not take the planned time"


def _waiting_min(record: RunRecord, evaluation: Evaluation, kind: int) -> float:
    """Before the stops to CHARGE, or before those to LOAD at a hub."""
    tours = [
        tour
        for tour in evaluation.tours
        if (record.fleet[tour.vehicle].charge_at if kind == CHARGE else record.fleet[tour.vehicle].hub)
    ]
    return math.fsum(
        visit.start_min - visit.arrive_min for tour in tours for stop, visit, *_ in tour.entries if stop.kind == kind
    )


def _differ_in(figure: str, driven: Evaluation, planned: Evaluation) -> bool:
    """Whether their tours' totals of this figure are more than a trace apart."""
    real, promised = (math.fsum(getattr(tour, figure) for tour in each.tours) for each in (driven, planned))
    return abs(real - promised) > _TRACE

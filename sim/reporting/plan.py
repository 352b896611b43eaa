"""The result of planning without driving."""

import numpy as np
import pandas as pd

from sim.freight.forecast import STAY
from sim.freight.planning import Fleet, MorningPlan, promised
from sim.reporting.common import heading, labels, place_tables
from sim.reporting.hours import uncovered_min, uncovered_warnings
from sim.reporting.record import RunRecord
from sim.result import Result
from sim.summary import PlanSummary, PlanTiming
from sim.tours.evaluator import Evaluation
from sim.tours.tables import freight_summary, freight_tables


def plan_result(
    record: RunRecord, plan: MorningPlan, reasons: dict[int, str], timing: PlanTiming
) -> Result[PlanSummary]:
    """What the plan promises along its paths. `reasons` are those of the unserved orders."""
    scenario = record.scenario
    assert scenario.freight is not None
    promise = promised(plan.forecast, record.fleet, plan.itineraries)
    tables = freight_tables(
        scenario.freight.vehicles,
        scenario.freight.orders,
        promise,
        node_ids=scenario.network.node_ids,
        reasons=reasons,
        dimensions=scenario.freight.dimensions,
        unplaced=scenario.freight.unplaced,
    )
    tables["truck_moves"] = moves = _moves_table(plan, record.fleet, promise)
    figures = freight_summary(promise, unplaced=scenario.freight.unplaced)
    outside_min = uncovered_min(scenario, moves["enter_min"].to_numpy(), moves["leave_min"].to_numpy())
    start = heading(record, uncovered_warnings(scenario, outside_min, figures["driving_min"]))
    summary: PlanSummary = {**start, "solver": scenario.planner.solver, "freight": figures, "timing": timing}
    tables |= place_tables(scenario)
    return Result(summary=summary, tables=tables, network=scenario.network, settings=scenario.settings)


def _moves_table(plan: MorningPlan, fleet: Fleet, promise: Evaluation) -> pd.DataFrame:
    links = [np.concatenate(each.paths) for each in plan.itineraries]
    timetables_min = [
        plan.forecast.timetable_min(fleet[each.vehicle], each, tour)
        for each, tour in zip(plan.itineraries, promise.tours, strict=True)
    ]
    enter_min, leave_min = np.concatenate([np.empty((0, 2)), *timetables_min]).T
    trucks = np.array([fleet[each.vehicle].id for each in plan.itineraries], object)
    return pd.DataFrame(
        {
            "truck": trucks.repeat([len(own) for own in links]),
            "link_id": labels(plan.forecast.scenario.network.link_ids, np.concatenate([STAY, *links])),
            "enter_min": enter_min,
            "leave_min": leave_min,
        }
    )

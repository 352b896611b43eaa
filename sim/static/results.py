"""Static assignment on its own, as a result with a summary and a table of flows."""

import time
from typing import Any

import numpy as np
import pandas as pd

from sim.assignment.costs import beckmann
from sim.assignment.periods import PeriodFlows, assign_periods, check_options, period_name
from sim.core.arrays import Floats
from sim.core.errors import InputError
from sim.core.progress import Progress, silent
from sim.inputs.scenario import Demand, Scenario, controller_names, refuse_controllers
from sim.loading.time_tables import static_conditions
from sim.network.network import Network
from sim.paths.day_charges import refuse_day_charges
from sim.reporting.common import provenance
from sim.reporting.emissions import all_emissions, background_driving, use_tables
from sim.result import Result
from sim.static.fleet_load import fleet_load
from sim.summary import AssignedTrips, AssignmentSummary, EquilibriumFigures, MethodFigures
from sim.traffic.road_use import assigned_use


def assign(
    scenario: Scenario,
    *,
    method: str = "bush",
    gap: float | None = None,
    objective: str | None = None,
    max_iterations: int | None = None,
    fleet: Result | bool = True,
    progress: Progress = silent,
) -> Result[AssignmentSummary]:
    """Find a static equilibrium of a scenario's demand for each period.

    method           bush, fw, bfw or msa
    gap              the relative gap at which to stop; by default 1e-8 for bush and the logit, and else 1e-4
    objective        ue, so or sue; by default it follows `traffic.choice`
    max_iterations   the most for each period; by default 1,000 for bush, and else 20,000
    fleet            the fixed load: True plans the scenario's fleet now, a result gives its trucks, and False none
    progress         as for `sim.run`

    Returns a summary and the tables `flows` and `classes`.
    """
    started_s = time.perf_counter()
    objective = objective or ("sue" if scenario.traffic.choice == "logit" else "ue")
    check_options(method, objective, gap, max_iterations)
    refuse_controllers(scenario, controller_names(scenario), "a static assignment")
    refuse_day_charges(scenario, "use run")
    load = fleet_load(scenario, fleet, progress)
    if not scenario.demand and load.pcu_h is None:
        raise InputError(f"{scenario.name}: there is no traffic to assign; add a [[demand]] section")
    _compile(method, objective)
    solving_s = time.perf_counter()
    flows = assign_periods(
        scenario,
        load.borders_min,
        fixed_pcu_h=load.pcu_h,
        method=method,
        gap=gap,
        objective=objective,
        max_iterations=max_iterations,
        keep_memory=False,
        progress=progress,
    )
    solve_s = time.perf_counter() - solving_s
    table, figures = _flow_table(scenario.network, flows, load.pcu_h), _figures(flows)
    conditions = static_conditions(flows, scenario.traffic.slice_min)
    classes = use_tables(scenario, conditions, list(assigned_use(flows, conditions)))["classes"]
    summary: AssignmentSummary = {
        **provenance(scenario),
        **figures,
        "assign": _details(flows, figures, objective),
        "trips": _trips(flows, classes),
        "emissions": all_emissions(classes),
        "revenue": float(classes["charges"].sum()),
        "timing": {"total_s": time.perf_counter() - started_s, "solve_s": solve_s},
        "notes": [*scenario.notes, *load.notes, *_notes(scenario, objective)],
        "warnings": [*scenario.warnings, *load.warnings, *flows.warnings],
    }
    return Result(
        summary=summary,
        tables={"flows": table, "classes": classes},
        network=scenario.network,
        settings=scenario.settings,
    )


def _compile(method: str, objective: str) -> None:
    """Assign one trip, so that the time reported for the method holds no compiling or loading of code."""
    network = Network.build(node_ids="ab", tail=[0], head=[1], free_time_min=1)
    trip = Demand(origin=np.array([0]), destination=np.array([1]), trips=np.ones(1), start_min=0, end_min=60)
    assign_periods(Scenario(network=network, demand=(trip,)), (0, 60), method=method, objective=objective)


def _figures(flows: PeriodFlows) -> EquilibriumFigures:
    pcu_min_h = (flows.flow_pcu_h * flows.time_min).sum(axis=1) + flows.turn_delay_pcu_min_h
    by_rules = float((flows.flow_pcu_h * flows.by_rules_min).sum())  # Theirs has no integral, so it is whole.
    beside_links = by_rules + float(flows.turn_delay_pcu_min_h.sum()) + flows.toll_pcu_min_h
    return {
        "converged": flows.converged,
        "relative_gap": flows.relative_gap,
        "objective": sum(map(beckmann, flows.networks, flows.flow_pcu_h)) + beside_links,
        "total_time_min": float(pcu_min_h @ np.diff(flows.borders_min)) / 60,
    }


def _details(flows: PeriodFlows, figures: EquilibriumFigures, objective: str) -> MethodFigures:
    gaps = {period_name(flows.borders_min, period): gap for period, gap in enumerate(flows.period_gaps)}
    return {
        **figures,
        "equilibrium": objective,
        "method": flows.method,
        "goal_gap": flows.goal_gap,
        "iterations": flows.iterations,
        "period_gaps": gaps,
    }


def _trips(flows: PeriodFlows, classes: pd.DataFrame) -> AssignedTrips:
    trips = flows.trips
    return {
        "demanded": trips.demanded,
        "arrived": trips.assigned,
        "unfinished": trips.outside_periods + trips.banned,
        "unreachable": trips.unreachable,
        "within_centroid": trips.within_centroid,
        "outside_periods": trips.outside_periods,
        "banned": trips.banned,
        "moved": trips.moved,
        "moved_hours": trips.moved_hours,
        "walk_hours": trips.walk_hours,
        "given_up": 0,
        "mean_min": flows.mean_trip_min,
        **background_driving(classes),
    }


def _notes(scenario: Scenario, objective: str) -> list[str]:
    traffic = scenario.traffic
    notes = []
    if objective == "sue":
        notes.append(f"Drivers choose by logit, with traffic.logit_per_min = {traffic.logit_per_min:g}.")
    if traffic.controlled_share and objective != "so":
        notes.append(f"{100 * traffic.controlled_share:g}% of the trips are controlled: they follow marginal costs.")
    if scenario.incidents:
        notes.append("Incidents are left out: nobody knows of them beforehand, so they are no part of an equilibrium.")
    if traffic.driver:
        notes.append("traffic.driver is not used: a static assignment has flows, not drivers.")
    return notes


def _flow_table(network: Network, flows: PeriodFlows, fleet_pcu_h: Floats | None) -> pd.DataFrame:
    periods = range(len(flows.flow_pcu_h))
    node_ids = np.array(network.node_ids, object)
    by_link = {"link_id": np.array(network.link_ids, object), "from_node": node_ids[network.tail]}
    by_link["to_node"] = node_ids[network.head]
    columns: dict[str, Any] = {
        **{name: np.tile(values, len(periods)) for name, values in by_link.items()},
        "period": np.repeat([period_name(flows.borders_min, period) for period in periods], network.link_count),
        "flow_pcu_h": flows.flow_pcu_h.ravel(),
        "time_min": flows.time_min.ravel(),
        "cost_min": (flows.time_min + network.toll_min + flows.toll_min).ravel(),
        "period_start_min": np.repeat(flows.borders_min[:-1], network.link_count),
        "period_end_min": np.repeat(flows.borders_min[1:], network.link_count),
    }
    if fleet_pcu_h is not None:
        columns["fleet_pcu_h"] = fleet_pcu_h.ravel()
    if flows.controlled_pcu_h.any():
        columns["controlled_pcu_h"] = flows.controlled_pcu_h.ravel()
    if len(flows.class_pcu_h) > 1:
        columns |= {f"class_{name}_pcu_h": pcu_h.ravel() for name, pcu_h in flows.class_pcu_h.items()}
    return pd.DataFrame(columns)

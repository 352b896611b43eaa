"""What can be asked of the model: a run, a plan, or the driving of a given plan."""

import time
from collections.abc import Sequence
from dataclasses import replace

from sim.agents.classes import AgentClasses
from sim.agents.controller import ControllerMaker
from sim.agents.driver import Driver
from sim.agents.planner import Planner
from sim.agents.truck import Truck
from sim.core.progress import Progress, silent
from sim.core.threads import finish
from sim.equilibrium.days import reported_day, result_of
from sim.equilibrium.loop import equilibrate
from sim.equilibrium.revision import first_plan
from sim.equilibrium.state import RunState
from sim.experiments import begun, need_fleet, with_planner
from sim.freight.planning import MorningPlan, given_plan, why_unserved, why_upset, with_paths
from sim.inputs.scenario import Scenario
from sim.reporting.plan import plan_result
from sim.result import Result
from sim.summary import PlanSummary, PlanTiming, RunSummary
from sim.tours.problem import Plan, Problem


def run(
    scenario: Scenario,
    *,
    progress: Progress = silent,
    driver: type[Driver] | None = None,
    truck: type[Truck] | None = None,
    planner: type[Planner] | None = None,
    controllers: Sequence[ControllerMaker] | None = None,
) -> Result[RunSummary]:
    """Simulate a scenario day after day until flows are stable.

    progress   called as the work goes on, with a stage's name, the steps done, the most steps, and a remark
    driver, truck, planner   subclasses to use in place of those that the scenario names
    controllers   subclasses of `sim.Controller`, or partials of them, in place of `traffic.controllers`

    Returns the summary and tables of one more day.
    """
    classes = AgentClasses(driver, truck, planner, controllers)
    return finish(result_of(finish(equilibrate(begun(scenario, progress, classes)))))


def plan(
    scenario: Scenario, *, progress: Progress = silent, planner: type[Planner] | None = None
) -> Result[PlanSummary]:
    """Route a scenario's fleet on the cars' traffic, without driving it. `progress` and `planner` are as for `run`.

    Orders that come in during the day are placed as they would be then, by living that day once.
    Returns the tours and what they promise.
    """
    started_s = time.perf_counter()
    state = _ready_to_plan(_as_expected(scenario), progress, planner)
    posed_s = time.perf_counter()
    forecast = state.forecast()
    if len(state.carriers.groups) == 1:  # Several carriers each find their own legs, as they come to plan.
        state.carriers.all_work().problem(forecast, progress)
    solving_s = time.perf_counter()
    morning = first_plan(state.carriers, forecast, progress)
    reasons: dict[int, str] = {}
    if state.carriers.late_orders:
        morning, reasons = _with_late_orders(state, morning)
    solve_s = time.perf_counter() - solving_s
    reasons = why_unserved(morning, state.carriers.fleet) | reasons
    timing = PlanTiming(total_s=time.perf_counter() - started_s, legs_s=solving_s - posed_s, solve_s=solve_s)
    return plan_result(state.record(), morning, reasons, timing)


def evaluate(scenario: Scenario, plan: Plan, *, progress: Progress = silent) -> Result[RunSummary]:
    """Drive a given plan, in its own stop order, in traffic that settles round it.

    plan       its vehicles and orders are positions in `scenario.freight`; paths are chosen on the cars' traffic
    progress   as for `sim.run`

    Returns the driven day, as `sim.run` does.
    """
    need_fleet(scenario, "evaluate")
    return finish(result_of(finish(equilibrate(_with_given_plan(scenario, plan, progress)))))


def fleet_problem(scenario: Scenario, *, progress: Progress = silent) -> Problem:
    """The scenario's fleet and orders, with legs on the cars' traffic, or on empty roads for `free-flow`."""
    state = _ready_to_plan(scenario, progress, None)
    return state.carriers.all_work().problem(state.forecast(), progress)


def _ready_to_plan(scenario: Scenario, progress: Progress, planner: type[Planner] | None) -> RunState:
    need_fleet(scenario, "plan")
    if scenario.planner.equilibrium == "free-flow":
        scenario = replace(scenario, demand=())
    return finish(equilibrate(begun(scenario, progress, AgentClasses(planner=planner)), until="planning"))


def _with_given_plan(scenario: Scenario, plan: Plan, progress: Progress) -> RunState:
    state = _ready_to_plan(with_planner(scenario, equilibrium="partial"), progress, None)
    return replace(state, plan=given_plan(state.forecast(), state.carriers.fleet, plan), stage="settling")


def _as_expected(scenario: Scenario) -> Scenario:
    """With no incident or breakdown, and each service taking its mean time."""
    if scenario.freight is None:
        return scenario
    orders = tuple(replace(order, service_sd_min=0.0) for order in scenario.freight.orders)
    return replace(scenario, incidents=(), breakdowns=(), freight=replace(scenario.freight, orders=orders))


def _with_late_orders(state: RunState, morning: MorningPlan) -> tuple[MorningPlan, dict[int, str]]:
    """The plan as it is at the end of a day on which orders came in, and why any of those is left out."""
    fleet = state.carriers.fleet
    to_the_last_tour = replace(state.scenario, traffic=state.scenario.traffic.model_copy(update={"end": None}))
    _, day = finish(reported_day(replace(state, scenario=to_the_last_tour, plan=morning)))
    reasons = why_upset(morning, fleet, day.freight, day.upset_orders)
    tours = [tour.as_tour() for tour in day.freight.tours]
    return replace(morning, itineraries=with_paths(morning.forecast, fleet, tours)), reasons

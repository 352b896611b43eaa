"""What can be asked of the model: a run, a plan, or the driving of a given plan."""

import time
from dataclasses import replace

from sim.agents.city import City
from sim.agents.driver import Driver
from sim.agents.equilibrium import settle_around, settle_cars
from sim.agents.planner import Planner
from sim.agents.revision import first_plan
from sim.agents.today import finish
from sim.agents.truck import Truck
from sim.core.progress import Progress, silent
from sim.experiments import need_fleet, with_planner
from sim.freight.planning import MorningPlan, given_plan, tours_of, why_unserved, why_upset, with_paths
from sim.inputs.scenario import Scenario
from sim.reporting.plan import plan_result
from sim.result import Result
from sim.tours.problem import Plan, Problem


def run(
    scenario: Scenario,
    *,
    progress: Progress = silent,
    driver: type[Driver] | None = None,
    truck: type[Truck] | None = None,
    planner: type[Planner] | None = None,
) -> Result:
    """Simulate day after day until flows are stable, and return the tables of one more day.

    progress   called as the work goes on, with a stage's name, the steps done, the most steps, and a remark
    driver, truck, planner   subclasses to use in place of those that the scenario names
    """
    return finish(City(scenario, driver=driver, truck=truck, planner=planner, progress=progress).whole_run())


def plan(scenario: Scenario, *, progress: Progress = silent, planner: type[Planner] | None = None) -> Result:
    """Route the fleet on the cars' traffic, without driving it. The arguments are as for `run`.

    Orders that come in during the day are placed as they would be then, by living that day once.
    """
    started_s = time.perf_counter()
    city = _planning_city(_as_expected(scenario), progress, planner)
    posed_s = time.perf_counter()
    forecast = city.forecast()
    if len(city.carriers.groups) == 1:  # Several carriers each find their own legs, as they come to plan.
        city.carriers.all_work().problem(forecast, progress)
    solving_s = time.perf_counter()
    morning = first_plan(city.carriers, forecast, progress)
    reasons: dict[int, str] = {}
    if city.carriers.late_orders:
        morning, reasons = _with_late_orders(city, morning)
    timing = {"legs_s": solving_s - posed_s, "solve_s": time.perf_counter() - solving_s}
    assert scenario.freight is not None
    tours = tours_of(morning.itineraries)
    reasons = why_unserved(forecast, city.carriers.fleet, tours, scenario.freight.dimensions) | reasons
    result = plan_result(city.record(), morning, reasons)
    result.summary["timing"] = {"total_s": time.perf_counter() - started_s, **timing}
    return result


def evaluate(scenario: Scenario, plan: Plan, *, progress: Progress = silent) -> Result:
    """Drive a given plan, in its own stop order, in traffic that settles round it.

    Its vehicles and orders are positions in `scenario.freight`. Paths are chosen on the cars' traffic.
    """
    need_fleet(scenario, "evaluate")
    city = City(with_planner(scenario, equilibrium="partial"), progress=progress)
    finish(settle_cars(city, fleet_follows=True))
    city.plan = given_plan(city.forecast(), city.carriers.fleet, plan)
    finish(settle_around(city, city.plan))
    return finish(city.reported_day())


def fleet_problem(scenario: Scenario, *, progress: Progress = silent) -> Problem:
    """The scenario's fleet and orders, with legs on the cars' traffic, or on empty roads for `free-flow`."""
    city = _planning_city(scenario, progress, None)
    return city.carriers.all_work().problem(city.forecast(), progress)


def _planning_city(scenario: Scenario, progress: Progress, planner: type[Planner] | None) -> City:
    need_fleet(scenario, "plan")
    if scenario.planner.equilibrium == "free-flow":
        scenario = replace(scenario, demand=())
    city = City(scenario, planner=planner, progress=progress)
    city.unregister()
    finish(settle_cars(city, fleet_follows=True))
    return city


def _as_expected(scenario: Scenario) -> Scenario:
    """With no incident or breakdown, and each service taking its mean time."""
    if scenario.freight is None:
        return scenario
    orders = tuple(replace(order, service_sd_min=0.0) for order in scenario.freight.orders)
    return replace(scenario, incidents=(), breakdowns=(), freight=replace(scenario.freight, orders=orders))


def _with_late_orders(city: City, morning: MorningPlan) -> tuple[MorningPlan, dict[int, str]]:
    """The plan as it is at the end of a day on which orders came in, and why any of those is left out."""
    fleet, freight = city.carriers.fleet, city.inputs.freight
    assert freight is not None
    city.plan = morning
    day = finish(city.rehearsal())
    reasons = why_upset(morning, fleet, day.freight, day.upset_orders, freight.dimensions)
    tours = [tour.as_tour() for tour in day.freight.tours]
    return replace(morning, itineraries=with_paths(morning.forecast, fleet, tours)), reasons

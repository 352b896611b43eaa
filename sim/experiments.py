"""Runs that are compared with each other.

They start from one settled base, get the same seeds and equally many days, and are measured on the same fresh days.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Protocol, Self

import numpy as np

from sim.agents.classes import AgentClasses
from sim.agents.mesa_agents import first_state
from sim.agents.packing import can_be_packed, packed, unpacked
from sim.agents.view import CityView
from sim.core.arrays import Ints
from sim.core.errors import InputError
from sim.core.progress import Progress, silent
from sim.core.threads import finish
from sim.demand.variation import redrawn, varied
from sim.equilibrium import revision
from sim.equilibrium.days import after_a_day, result_of, simulated
from sim.equilibrium.demand_response import with_demand_response
from sim.equilibrium.loop import equilibrate
from sim.equilibrium.paired_plans import (
    caught_up,
    going_on,
    no_dearer_than,
    plan_alike,
    planned,
    planned_together,
    revised,
    with_tours_of,
)
from sim.equilibrium.state import RunState
from sim.freight.planning import MorningPlan, best_of, given_plan, promised
from sim.inputs.plan_names import PLANS
from sim.inputs.scenario import Scenario
from sim.result import Result
from sim.summary import RunSummary
from sim.tours.plan import Plan

_MOST_OFFERS = 12
_MEASURED_DAYS = 3  # On street maps, days differ less than replications do, so more would add little.
_WARM_DAYS = (6, 12)  # The fewest and the most that drivers who start from settled routes get to close the gap again.
_LIKE_GAPS = 1.5  # Two runs have settled equally far when their gaps differ by less than this factor.
_FIRST_LOOK_DAYS = (3, 7)  # Before the trucks choose their paths anew, and after.


class Shelf(Protocol):
    """Where one base's states are kept, by name. A dict will do."""

    def get(self, name: str, /) -> bytes | None: ...

    def __setitem__(self, name: str, content: bytes, /) -> None: ...


@dataclass(frozen=True, eq=False)
class SettledBase:
    """What any number of schemes can start from. None of them changes it."""

    scenario: Scenario
    cars: RunState  # Settled alone.
    shelf: Shelf | None = None

    @classmethod
    def on(cls, shelf: Shelf, scenario: Scenario, settle: Callable[[], RunState], progress: Progress) -> Self:
        """With whatever the shelf has of it. `settle` gives its cars otherwise."""
        return cls(scenario, _kept(shelf, "cars", settle, scenario, progress), shelf)

    @cached_property
    def with_plan(self) -> RunState:
        return self._kept("plan", lambda: with_fleet(self.cars, self.scenario))

    @property
    def drivers_can_go_on(self) -> bool:
        """Those who also learn when to leave, or who choose by logit, adapt too slowly to start from these routes."""
        return self.cars.traffic.learns_only_routes and bool(self.scenario.demand)

    @cached_property
    def restarted_cars(self) -> RunState:
        """Its cars after the fewest days that a scheme's get, having started from the settled routes as those do."""

        def restart() -> RunState:
            run = _on_routes_of(self.cars, _cars_begun(self.scenario, self.cars.progress))
            fewest_days = min(_WARM_DAYS[0], self.scenario.traffic.max_days // 2)
            return _alone_until(finish(equilibrate(run, "planning")), fewest_days)

        return self._kept("restarted cars", restart)

    def cars_towards(self, days: int) -> RunState:
        """The restarted cars, as near to so many days as it is worth keeping them."""
        days -= days % _WARM_DAYS[0]
        if days <= len(self.restarted_cars.days):
            return self.restarted_cars
        return self._kept(f"cars after {days} days", lambda: _alone_until(self.cars_towards(days - 1), days))

    def plans_for(self, scheme: RunState, *, is_restarted: bool = False) -> list[RunState]:
        """The base's and a scheme's, which is a run of cars alone. `is_restarted`: so are the base's cars."""
        base = (self.restarted_cars if is_restarted else self.cars).with_new_fleet(self.scenario)
        if plan_alike(base, scheme):
            return planned_together(self.with_plan, self.replanned(is_restarted=is_restarted), scheme)
        return [planned(base), planned(scheme)]

    def replanned(self, *, is_restarted: bool) -> RunState:
        """After as long a search from its own plan as a scheme gets."""
        cars = self.restarted_cars if is_restarted else self.cars
        return self._kept(
            f"replanned {is_restarted}", lambda: going_on(cars.with_new_fleet(self.scenario), self.with_plan)
        )

    @cached_property
    def with_trucks(self) -> RunState:
        """With its cars settled round its plan."""
        return self._kept("with trucks", lambda: finish(equilibrate(replace(self.with_plan, stage="settling"))))

    @cached_property
    def first_look(self) -> RunState:
        return self._kept("first look", lambda: _first_look(self, self.scenario, None))

    def prepare(self) -> None:
        """Put on the shelf all that does not depend on a scheme."""
        if self.drivers_can_go_on:
            _ = self.restarted_cars
        if plan_alike(*[self.cars.with_new_fleet(self.scenario)] * 2):
            for is_restarted in {False, self.drivers_can_go_on}:
                self.replanned(is_restarted=is_restarted)

    def _kept(self, name: str, make: Callable[[], RunState]) -> RunState:
        return _kept(self.shelf, name, make, self.scenario, self.cars.progress)


def _kept(
    shelf: Shelf | None, name: str, make: Callable[[], RunState], scenario: Scenario, progress: Progress
) -> RunState:
    """A new state is unpacked too, so that no result depends on what was on the shelf."""
    if shelf is None or not can_be_packed(scenario):
        return make()
    if (content := shelf.get(name)) is None:
        shelf[name] = content = packed(make(), scenario)
    return unpacked(content, scenario, progress)


def with_planner(scenario: Scenario, **settings: object) -> Scenario:
    """The scenario with some of its planner's settings changed."""
    return replace(scenario, planner=scenario.planner.model_copy(update=settings))


def need_fleet(scenario: Scenario, verb: str) -> None:
    if scenario.freight is None or not scenario.freight.vehicles:
        raise InputError(f"{scenario.name}: there is no fleet to {verb}; add [freight] with sites, fleet and customers")


def begun(scenario: Scenario, progress: Progress = silent, classes: AgentClasses | None = None) -> RunState:
    """A run before its first day, with agents that nobody steps."""
    model = CityView(scenario)
    state = first_state(model, classes or AgentClasses(), progress)
    model.unregister()
    return state


def settled_cars(scenario: Scenario, *, progress: Progress = silent) -> RunState:
    """The cars' equilibrium without trucks. It can serve any number of fleets, and none of them changes it."""
    return finish(equilibrate(_cars_begun(scenario, progress), "planning"))


def with_fleet(cars: RunState, scenario: Scenario) -> RunState:
    """A fork of the settled cars, in which the scenario's fleet has made its plan."""
    return planned(cars.with_new_fleet(scenario))


def with_given_plan(cars: RunState, scenario: Scenario, plan: Plan) -> RunState:
    """A fork of the settled cars, which have settled again round these tours."""
    run = cars.with_new_fleet(scenario)
    return settled_together([replace(run, plan=given_plan(run.forecast(), run.carriers.fleet, plan))])[0]


def paired_runs(
    base: SettledBase,
    scheme: Scenario,
    *,
    link_here: Ints | None = None,
    same_for_cars: bool = False,
    same_trips: bool = True,
) -> list[RunState]:
    """The base and a scheme, which have both gone on from the settled base, and for equally long.

    link_here      the position of each of the base's links in the scheme's network, or -1; by default the same
    same_for_cars  the scheme changes nothing that cars without trucks would meet
    same_trips     it has the base's trips, so that those can answer to its costs
    """
    cars, is_restarted = ([base.cars, base.cars], False) if same_for_cars else _cars_together(base, scheme, link_here)
    if same_trips and not same_for_cars:
        cars = with_demand_response(cars, "cars alone")
    runs = base.plans_for(cars[1].with_new_fleet(scheme), is_restarted=is_restarted)
    runs = settled_together([run.with_drivers_of(each) for run, each in zip(runs, cars, strict=True)])
    if same_trips and (base.scenario.freight or scheme.freight):  # Trucks change what cars meet.
        runs = settled_together(with_demand_response(runs, "settling"))
    return runs


def has_first_look(scenario: Scenario) -> bool:
    """Whether it has drivers who learn only their routes, so that a few days bring them near to where they settle."""
    traffic, chooses_times = scenario.traffic, any(block.departure_choice for block in scenario.demand)
    return (
        bool(scenario.demand) and traffic.traits.has_moving_traffic and traffic.choice != "logit" and not chooses_times
    )


def first_looks(base: SettledBase, scheme: Scenario, link_here: Ints) -> list[RunState]:
    """A quick stand-in for `paired_runs`: a few days from the base as it settled with its trucks, on its tours."""
    return [base.first_look, _first_look(base, scheme, link_here)]


def compared_plans(
    scenario: Scenario, *, plans: Sequence[str] = PLANS, progress: Progress = silent, cars: RunState | None = None
) -> dict[str, RunState]:
    """These plans, searched equally long, in traffic that has settled as far. Each starts from the one before it."""
    need_fleet(scenario, "compare")
    cars = cars or settled_cars(scenario, progress=progress)

    def fork(run: RunState, name: str) -> RunState:
        run = run.with_new_fleet(with_planner(scenario, equilibrium=name))
        return replace(run, progress=prefixed(progress, name), days_taken_back=len(run.days) - len(cars.days))

    if "free-flow" in plans:
        blind = fork(cars, "free-flow")
        base = SettledBase(blind.scenario, replace(cars, progress=blind.progress))
        runs = dict(zip(PLANS, base.plans_for(fork(cars, "partial")), strict=False))
    else:
        runs = {"partial": planned(fork(cars, "partial"))}
    for name in (name for name in PLANS[2:] if name in plans):
        *_, last = runs.values()
        assert last.plan is not None
        runs[name] = revised(fork(last, name), last.plan)
    for later, earlier in pairwise(reversed(list(runs))):
        runs[earlier] = caught_up(runs[earlier], runs[later])
    if "total" in runs:
        runs["total"] = no_dearer_than(runs["total"], runs["partial"])
    # Some have had more days, which must count neither for nor against their plan.
    return dict(zip(plans, settled_together([runs[name].with_drivers_of(cars) for name in plans]), strict=True))


def settled_together(with_plans: Sequence[RunState]) -> list[RunState]:
    """Each run's cars settled round its plan, and then given as many days as the slowest took.

    Drivers go on learning for as long as they are let, so a run with more days would seem to have the better plan.
    """
    runs = [finish(equilibrate(replace(state, stage="settling"))) for state in with_plans]
    while learning := [at for at, run in enumerate(runs) if run.days_left > 0 and not run.traffic.times_are_given]:
        days_learnt = [run.traffic.learning.days for run in runs]
        behind = min(learning, key=days_learnt.__getitem__)
        if days_learnt[behind] == max(days_learnt) and all(runs[at].is_settled for at in learning):
            break
        runs[behind] = after_a_day(replace(runs[behind], stage="settling"))
    return runs


def reported(state: RunState) -> Result[RunSummary]:
    """The run's last day, with the cars on the routes that they now have."""
    if state.traffic.times_are_given:  # They must first take in the fleet's load.
        state = finish(equilibrate(state))
    return finish(result_of(state))


def measured_days(
    runs: Sequence[RunState], tables: Collection[str] | None = None, *, first_is_shown: bool = False
) -> Iterator[list[Result[RunSummary]]]:
    """For each of a few reported days, every run's result. The runs share each day's departures and service times.

    Drivers fit their routes to the very moments at which they leave, and one stop can decide a day. So no single day,
    and least of all the one that they have learnt, tells what a run is worth. Where nothing varies there is only one.

    A result has only these `tables`, if any are named, except on a first day that is to be shown. Only
    that one has `kerbs` unasked.
    """
    runs = [finish(equilibrate(run)) if run.traffic.times_are_given else run for run in runs]
    usual = [run.traffic.copy_for().reported_journeys() for run in runs]
    for number in range(_MEASURED_DAYS if any(map(_has_varying_days, runs)) else 1):
        is_shown = first_is_shown and not number
        results, wanted = [], None if is_shown else tables
        for run, journeys in zip(runs, usual, strict=True):
            if not run.traffic.times_are_given:
                journeys = redrawn(run.expected_scenario, run.traffic.population, journeys, number)
            results.append(finish(result_of(run.fork(variant=number), journeys, wanted, kerbs=is_shown)))
        yield results


def varying_day(state: RunState, number: int, *, sigma: float = 0.1) -> Result[RunSummary]:
    """A reported day with the same routes and plan, on which departures, demand and the agents' luck vary.

    All of that follows from the seed and `number` alone. `sigma` is that of the demand's lognormal factor.
    """
    usual = state.traffic.copy_for().reported_journeys()
    variation = varied(usual, state.scenario.seed, number, sigma)
    fork = state.fork(usual_rows=variation.usual_rows, variant=1 + number)
    traffic = fork.traffic.copy_for()
    if traffic.scale_demand(variation.demand_factor):
        fork = finish(simulated(replace(fork, traffic=traffic, stage="settling")))
    result = finish(result_of(fork, variation.journeys, kerbs=False))
    result.summary["demand_factor"] = variation.demand_factor
    return result


def run_alternatives(cars: RunState, scenarios: Sequence[Scenario]) -> Iterator[RunState]:
    """The same orders under several scenarios, such as other start times, each planned on the cars' traffic.

    Each may borrow the tours found for another, so that the solver's luck does not pass for a better scenario. Their
    cars keep the same routes.
    """
    found = []
    ranks = []
    for scenario in scenarios:
        run = cars.with_new_fleet(scenario)
        plan = revision.first_plan(run.carriers, run.forecast(), run.progress)
        found.append(plan.itineraries)  # Without its legs, which are too large to keep for each.
        ranks.append(promised(plan.forecast, run.carriers.fleet, plan.itineraries).rank)
    offers = [found[index] for index in sorted(range(len(found)), key=ranks.__getitem__)[:_MOST_OFFERS]]
    for scenario, itineraries in zip(scenarios, found, strict=True):
        run = cars.with_new_fleet(scenario)
        plan = best_of(MorningPlan(itineraries=itineraries, forecast=run.forecast()), run.carriers.fleet, offers)
        yield replace(run, plan=plan, stage="settling")


def _cars_together(base: SettledBase, scheme: Scenario, link_here: Ints | None) -> tuple[list[RunState], bool]:
    """The cars alone, in the base and in the scheme, and whether both had equally many days from the settled routes."""
    changed = _cars_begun(scheme, base.cars.progress)
    if not (base.drivers_can_go_on and changed.traffic.learns_only_routes):
        return [base.cars, finish(equilibrate(changed, "planning"))], False
    changed = finish(equilibrate(_on_routes_of(base.cars, changed, link_here), "planning"))
    runs = [base.cars_towards(len(changed.days)), changed]
    most_days = min(_WARM_DAYS[1], *(run.scenario.traffic.max_days // 2 for run in runs))
    while True:
        days, gaps = [len(run.days) for run in runs], sorted(run.traffic.learning.gap for run in runs)
        are_alike = days[0] >= _WARM_DAYS[0] and gaps[1] <= _LIKE_GAPS * gaps[0]
        behind = days.index(min(days))
        if runs[behind].days_left <= 0 or (days[0] == days[1] and (are_alike or days[0] >= most_days)):
            return runs, True
        runs[behind] = _alone_until(runs[behind], days[behind] + 1)


def _on_routes_of(settled: RunState, run: RunState, link_here: Ints | None = None) -> RunState:
    links = np.arange(settled.scenario.network.link_count) if link_here is None else link_here
    return replace(run, traffic=run.traffic.starting_from(settled.traffic, links))


def _alone_until(cars: RunState, days: int) -> RunState:
    while len(cars.days) < days and cars.days_left > 0:
        cars = replace(after_a_day(replace(cars, stage="cars alone")), stage="planning")
    return cars


def _first_look(base: SettledBase, scenario: Scenario, link_here: Ints | None) -> RunState:
    run, planner = _on_routes_of(base.with_trucks, begun(scenario, base.cars.progress), link_here), base.with_trucks
    for days in _FIRST_LOOK_DAYS:
        run = planner = (
            with_tours_of(run, planner) if scenario.freight and planner.plan else replace(run, stage="settling")
        )
        for _ in range(days):
            run = after_a_day(run)
    return run


def _cars_begun(scenario: Scenario, progress: Progress) -> RunState:
    return replace(begun(replace(scenario, freight=None), progress), fleet_follows=scenario.freight is not None)


def _has_varying_days(run: RunState) -> bool:
    scenario = run.scenario
    has_own_agents = bool(scenario.traffic.driver or scenario.traffic.controllers or scenario.planner.truck)
    cars_vary = bool(scenario.demand) and not run.traffic.times_are_given
    return cars_vary or has_own_agents or any(order.service_sd_min for order in run.carriers.orders)


def prefixed(progress: Progress, name: str) -> Progress:
    """With a name before each stage."""
    return lambda stage, done, total, remark: progress(f"{name}: {stage}", done, total, remark)

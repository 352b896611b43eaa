"""Runs that are compared with each other. They start from the same cars, and get the same seeds and the same days."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from sim.agents.classes import AgentClasses
from sim.agents.mesa_agents import first_state
from sim.agents.view import CityView
from sim.core.errors import InputError
from sim.core.progress import Progress, silent
from sim.demand.variation import varied
from sim.equilibrium import revision
from sim.equilibrium.days import next_morning, result_of, scored, simulated
from sim.equilibrium.loop import equilibrate
from sim.equilibrium.rounds import starting_rounds
from sim.equilibrium.state import RunState
from sim.freight.planning import MorningPlan, best_of, promised
from sim.inputs.plan_names import PLANS
from sim.inputs.scenario import Scenario
from sim.operations.network_loading import finish
from sim.result import Result
from sim.summary import RunSummary

_MOST_OFFERS = 12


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
    follows = scenario.freight is not None
    return finish(
        equilibrate(replace(begun(replace(scenario, freight=None), progress), fleet_follows=follows), "planning")
    )


def with_fleet(cars: RunState, scenario: Scenario) -> RunState:
    """A fork of the settled cars, in which the scenario's fleet has made its plan."""
    return finish(equilibrate(cars.with_new_fleet(scenario), until="settling"))


def settled_together(planned: Sequence[RunState]) -> list[RunState]:
    """Each run's cars settled round its plan, and then given as many days as the slowest took.

    Drivers go on learning for as long as they are let, so a run with more days would seem to have the better plan.
    """
    runs = [finish(equilibrate(replace(state, stage="settling"))) for state in planned]
    while learning := [at for at, run in enumerate(runs) if run.days_left > 0 and not run.traffic.times_are_given]:
        days_learnt = [run.traffic.learning.days for run in runs]
        behind = min(learning, key=days_learnt.__getitem__)
        if days_learnt[behind] == max(days_learnt) and all(runs[at].is_settled for at in learning):
            break
        runs[behind] = next_morning(replace(runs[behind], stage="settling"))
        runs[behind] = scored(finish(simulated(runs[behind])))
    return runs


def reported(state: RunState) -> Result[RunSummary]:
    """The run's last day, with the cars on the routes that they now have."""
    if state.traffic.times_are_given:  # They must first take in the fleet's load.
        state = finish(equilibrate(state))
    return finish(result_of(state))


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
    result = finish(result_of(fork, variation.journeys))
    result.summary["demand_factor"] = variation.demand_factor
    return result


def run_equilibria(
    scenario: Scenario, *, plans: Sequence[str] = PLANS, progress: Progress = silent, cars: RunState | None = None
) -> dict[str, Result[RunSummary]]:
    """These plans, searched equally long, each driven on the same fresh seed in traffic that has settled as far."""
    need_fleet(scenario, "compare")
    cars = cars or settled_cars(scenario, progress=progress)
    forks = {
        name: replace(cars.with_new_fleet(with_planner(scenario, equilibrium=name)), progress=_prefixed(progress, name))
        for name in PLANS
    }
    # Some have had more days, which must count neither for nor against their plan.
    runs = [run.with_drivers_of(cars) for run in _planned_equally(forks, plans)]
    for run in runs:
        run.traffic.redraw_departures()
    runs = settled_together(runs)
    return dict(zip(plans, map(reported, runs), strict=True))


def run_alternatives(cars: RunState, scenarios: Sequence[Scenario]) -> Iterator[Result[RunSummary]]:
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
        yield reported(replace(run, plan=plan, stage="settling"))


def _planned_equally(forks: Mapping[str, RunState], plans: Sequence[str]) -> list[RunState]:
    """The plans get the same warm starts, and those on a fixed forecast as many rounds of search as any other had."""
    free, partial = forks["free-flow"], forks["partial"]
    blind = revision.first_plan(free.carriers, free.forecast(), free.progress)
    informed = revision.first_plan(partial.carriers, partial.forecast(), partial.progress)
    starts = {"partial": revision.warm_started(partial.carriers, informed, blind)}
    if "free-flow" in plans:
        starts["free-flow"] = revision.warm_started(free.carriers, blind, informed)
    runs = {
        name: finish(equilibrate(starting_rounds(replace(forks[name], plan=starts["partial"])), until="settling"))
        for name in plans
        if name not in starts
    }
    shares = max((run.plan.revised_shares for run in runs.values() if run.plan), key=sum, default=())
    for name in plans:
        if name in starts:
            run = forks[name]
            plan = revision.revised_on_own_forecast(run.carriers, starts[name], shares, run.progress)
            runs[name] = replace(run, plan=plan)
    return [runs[name] for name in plans]


def _prefixed(progress: Progress, name: str) -> Progress:
    return lambda stage, done, total, remark: progress(f"{name}: {stage}", done, total, remark)

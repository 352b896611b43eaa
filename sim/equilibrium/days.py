"""A day as a function of a run's state."""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import partial

import pandas as pd

from sim.core.memory import release_unused
from sim.core.progress import silent, watching
from sim.core.threads import finish, later
from sim.demand.convergence import DayRecord
from sim.demand.population import Journeys
from sim.equilibrium.state import RunState
from sim.freight.fleet_guides import is_large
from sim.freight.planning import MorningPlan
from sim.freight.unforeseen import Unforeseen, unforeseen_on
from sim.inputs.scenario import with_charges
from sim.operations.behaviour import Behaviour
from sim.operations.charge_log import as_remembered
from sim.operations.commuters import Commuters
from sim.operations.network_loading import NetworkLoading, Slices, fleet_times_min
from sim.operations.relay import evening_start_min, in_relay
from sim.reporting.day import day_result
from sim.reporting.kerb import TimeSpent, kerb_tables
from sim.result import Result
from sim.summary import RunSummary
from sim.traffic.day import Day

_LARGE_TABLE_BYTES = 50_000_000  # A day holds about ten such tables.
_MOST_REPEATS = 4  # Of a day on given times, while the trucks' load still changes those times.


def next_morning(state: RunState) -> RunState:
    """With the drivers on the routes that they chose overnight, and yesterday's let go."""
    traffic = state.traffic.copy_for()
    traffic.begin_learning_day()
    if _has_large_tables(state):
        traffic.conditions = replace(traffic.conditions)  # Without their `link_times`.
    return replace(state, traffic=traffic, last_day=None)


def simulated(state: RunState, journeys: Journeys | None = None, *, for_fleet: bool = False) -> Slices[RunState]:
    """With an ordinary day as its `last_day`. Given times are driven again for as long as the trucks change them.

    `journeys` stand in for the state's own. A day `for_fleet` breaks off when the last truck is home.
    """
    _free_old_days(state)
    state = replace(state, traffic=state.traffic.copy_for())
    journeys = journeys or state.traffic.begin_learning_day()
    vehicles = list(state.carriers.fleet.values())
    state, day = yield from _driven(state, journeys, for_fleet=for_fleet)
    for _ in range(_MOST_REPEATS):
        if not state.traffic.adjust_to_fleet(day, vehicles):
            break
        state, day = yield from _driven(state, journeys, for_fleet=for_fleet)
    return replace(state, last_day=replace(day, conditions=state.traffic.reported_conditions(day)))


def scored(state: RunState, *, may_be_last: bool = True) -> RunState:
    """With its last day on the record, and with what drivers and planners have learnt from that day.

    A day that `may_be_last` could end the run, so its gap is counted over all drivers if it would pass.
    """
    day, plan = state.last_day, state.plan
    assert day is not None
    _free_old_days(state)
    traffic = state.traffic.expecting(as_remembered(day.set_charges, day.conditions), state.scenario)
    with watching(state.progress):
        relative_gap, flow_change = traffic.learn(day, may_be_last=may_be_last, days_left=state.days_left)
    freight_cost = day.freight.cost if plan and plan.itineraries else math.nan
    record = DayRecord(len(state.days) + 1, state.stage, relative_gap, flow_change, freight_cost)
    state = replace(state, traffic=traffic, days=(*state.days, record), last_day=None)
    remark = f"day {record.day}, gap {relative_gap:.2%}"
    state.progress(state.stage, record.day - state.days_taken_back, state.scenario.traffic.max_days, remark)
    if plan is None or state.stage != "revising the plan":
        return state
    return replace(state, last_day=day, plan=replace(plan, forecast=state.forecast(day).guided_like(plan.forecast)))


def recounted(state: RunState, day: Day) -> RunState:
    """With its last day as one that could end the run, so with the gap counted over all drivers."""
    with watching(state.progress):
        relative_gap = state.traffic.gap_of_everyone(day)
    record = state.days[-1]._replace(stage="settling", relative_gap=relative_gap)
    return replace(state, days=(*state.days[:-1], record))


def after_a_day(state: RunState) -> RunState:
    """After one more ordinary day, from which its drivers have learnt."""
    return scored(finish(simulated(next_morning(state))))


def trial_day(state: RunState, plan: MorningPlan) -> Slices[Day]:
    """The state's last day again, with another plan. Of the agents only controllers act, and nobody learns."""
    assert state.last_day is not None
    journeys = state.carriers.behaviour.as_last_driven(state.last_day.journeys)
    carriers = state.carriers.behaving(state.carriers.behaviour.on_trial())
    trial = replace(state, carriers=carriers, plan=replace(plan, sees_traffic=False))
    trial = yield from simulated(trial, journeys, for_fleet=state.scenario.planner.equilibrium != "social")
    assert trial.last_day is not None
    return trial.last_day


def reported_day(
    state: RunState, journeys: Journeys | None = None, *, traces_cars: bool = True
) -> Slices[tuple[RunState, Day]]:
    """The one day with incidents and other surprises. `journeys` stand in for the state's own."""
    _free_old_days(state)
    state = replace(state, traffic=state.traffic.copy_for(), stage="reported", last_day=None)
    return (yield from _driven(state, journeys or state.traffic.reported_journeys(), traces_cars=traces_cars))


def result_of(
    state: RunState, journeys: Journeys | None = None, tables: Collection[str] | None = None, *, kerbs: bool = True
) -> Slices[Result[RunSummary]]:
    """The reported day's summary, with these `tables`; by default all. `kerbs` takes a second day, so may be spared."""
    state.progress("Driving the reported day", 0, 1, "")
    state = replace(state, traffic=state.traffic.copy_for(), last_day=None)
    journeys = journeys or state.traffic.reported_journeys()
    state.traffic.stop_learning()
    named = [name for name in ("kerbs", "kerb_stops") if name in (["kerbs"] * kerbs if tables is None else tables)]
    traces_cars = tables is None or "car_moves" in tables
    state, day, of_kerbs = yield from _reported_with_kerbs(state, journeys, bool(named), traces_cars)
    day = day.without_stranded()
    state.progress("Driving the reported day", 1, 1, "")
    uses = state.traffic.reported_use(day)
    day = replace(day, conditions=state.traffic.reported_conditions(day))
    record = replace(state.record(), scenario=with_charges(state.scenario, day.set_charges))
    plan, started_s, is_large = state.plan, state.started_s, _has_large_tables(state)
    del state  # With the times that its drivers expected.
    if is_large:
        release_unused()
    result = day_result(record, plan, day, uses, started_s, tables)
    result.tables.update({name: table for name, table in of_kerbs.items() if name in named})
    return result


def _reported_with_kerbs(
    state: RunState, journeys: Journeys, wants_kerbs: bool, traces_cars: bool
) -> Slices[tuple[RunState, Day, dict[str, pd.DataFrame]]]:
    """If the kerbs' second day does not depend on the first, it is driven beside that."""
    behaviour = state.carriers.behaviour
    blocks_lanes = wants_kerbs and state.plan is not None and state.scenario.planner.unloading_blocks_lanes > 0
    has_own_agents = behaviour.has_own_drivers or behaviour.has_controllers
    is_early = blocks_lanes and state.has_dear_days and not has_own_agents
    with later(_unblocked(state, journeys), at_once=is_early) as unblocked:
        state, day = yield from reported_day(state, journeys, traces_cars=traces_cars)
        return state, day, kerb_tables(state.scenario, day, unblocked) if wants_kerbs else {}


def _unblocked(state: RunState, journeys: Journeys) -> Slices[TimeSpent]:
    """The reported day again as a trial, with the same departures and routes, if unloading took no lane."""
    planner = state.scenario.planner.model_copy(update={"unloading_blocks_lanes": 0.0, "replan": False})
    behaviour, plan = state.carriers.behaviour, state.plan
    trial = replace(
        state,
        plan=plan and plan.with_own_searches(),
        scenario=replace(state.scenario, planner=planner),
        carriers=state.carriers.behaving(behaviour.on_trial()),
        progress=silent,
    )
    _, day = yield from reported_day(trial, behaviour.as_last_driven(journeys), traces_cars=False)
    return TimeSpent.on(day)


def _driven(
    state: RunState, journeys: Journeys, *, for_fleet: bool = False, traces_cars: bool = False
) -> Slices[tuple[RunState, Day]]:
    yield
    state = replace(state, day_number=state.day_number + 1)
    scenario, behaviour, reported = state.scenario, state.carriers.behaviour, state.stage == "reported"
    commuters = Commuters(state.expected_scenario, journeys, state.traffic.conditions)
    behaviour.wake(state.day_number, state.stage, commuters)
    unforeseen = unforeseen_on(scenario, state.variant) if reported else Unforeseen()
    plan = state.plan
    if plan is not None and not reported and state.has_dear_days and is_large(scenario):
        plan = replace(plan, sees_traffic=False)  # A day so like its forecast would change only a stray tour.
    load = partial(NetworkLoading, scenario, state.zones, state.traffic, plan=plan, reported=reported)
    loading = load(commuters, state.carriers, unforeseen=unforeseen, traces_cars=traces_cars)
    if for_fleet or (start_min := _evening_start_min(state)) is None:
        day = yield from loading.live(for_fleet=for_fleet)
    else:
        alone = Commuters(commuters.scenario, journeys, state.traffic.conditions), state.carriers.behaving(Behaviour())
        evening = partial(load, *alone, unforeseen=unforeseen, traces_cars=False, from_min=start_min)
        day = yield from in_relay(loading, evening, start_min, is_watched=behaviour.is_watched)
    behaviour.go_home(day)
    commuters.go_home()
    return state, day


def _evening_start_min(state: RunState) -> float | None:
    """If the day can be a relay: one of learning, in whose evening nothing but cars can have a part."""
    settings, behaviour, plan = state.scenario.traffic, state.carriers.behaviour, state.plan
    if state.stage == "reported" or not state.has_dear_days or behaviour.has_own_drivers or behaviour.has_controllers:
        return None
    if not settings.queues or settings.end is not None:
        return None
    home_min = max(fleet_times_min(state.scenario, plan), default=0.0) if plan else 0.0
    return evening_start_min(state.traffic.population.trips, home_min, settings.slice_min)


def _free_old_days(state: RunState) -> None:
    """Past days' processes hold them in cycles, and the collector takes no account of size."""
    if _has_large_tables(state):
        release_unused()


def _has_large_tables(state: RunState) -> bool:
    return state.traffic.conditions.time_min.nbytes > _LARGE_TABLE_BYTES

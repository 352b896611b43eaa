"""The outer loop: replan, simulate and score, day after day, until drivers and carriers have settled."""

import math
from dataclasses import replace
from typing import get_args

from sim.equilibrium.days import next_morning, scored, simulated
from sim.equilibrium.revision import first_plan
from sim.equilibrium.rounds import after_rounds, pace_of, starting_rounds
from sim.equilibrium.state import RunState, Stage
from sim.operations.network_loading import Slices

_DAYS_KEPT_FOR_FLEET = 15


def equilibrate(state: RunState, until: Stage = "reported") -> Slices[RunState]:
    """The state once it has reached a stage, or passed it."""
    stages = get_args(Stage)
    while True:
        state = _replanned(state, until)
        if stages.index(state.stage) >= stages.index(until):
            return state
        may_be_last = state.stage == "settling" or (state.stage == "cars alone" and _ends_with_cars(state, until))
        state = next_morning(state)
        state = yield from simulated(state)
        state = scored(state, may_be_last=may_be_last)


def _replanned(state: RunState, until: Stage) -> RunState:
    """With all the planning done that is due before the next day, and in the stage that the day belongs to."""
    if state.stage == "cars alone" and _cars_are_done(state, until):
        state = replace(state, stage="planning")
    if state.stage == "settling" and _was_planned_unaware_of_charges(state):
        state = replace(state, stage="planning")
    if state.stage == "planning" != until:
        state = _with_first_plan(state)
    if state.stage == "revising the plan" != until:
        state = after_rounds(state, may_end_run=until == "reported")
    if state.stage == "settling" != until and _has_settled_round_plan(state):
        state = replace(state, stage="reported")
    return state


def _cars_are_done(state: RunState, until: Stage) -> bool:
    """They have settled alone, or have used the days that a fleet leaves them."""
    kept = min(_DAYS_KEPT_FOR_FLEET, math.ceil(state.scenario.traffic.max_days / 2)) if state.fleet_follows else 0
    if state.days_left <= kept or (state.fleet_follows and not state.scenario.demand):
        return True
    is_planned_on = _ends_with_cars(state, until) or state.scenario.planner.equilibrium == "partial"
    must_settle_alone = is_planned_on and not state.traffic.learns_in_short_steps
    if state.fleet_follows and state.traffic.is_due_for_sweep and not must_settle_alone:  # Trucks would undo a sweep.
        return True
    if state.has_dear_days and not is_planned_on and state.is_nearly_settled:  # The rest can go on among the trucks.
        return True
    return state.is_settled if _ends_with_cars(state, until) else pace_of(state.scenario).is_ready(state)


def _ends_with_cars(state: RunState, until: Stage) -> bool:
    return until == "planning" or state.scenario.freight is None


def _was_planned_unaware_of_charges(state: RunState) -> bool:
    """With no cars, no day comes before the first plan to show what controllers charge."""
    plan, scenario = state.plan, state.scenario
    if plan is None or plan.given_orders is not None or scenario.demand or len(state.days) != 1:
        return False
    return bool(state.traffic.set_charges) and len(plan.forecast.scenario.charges) == len(scenario.charges)


def _with_first_plan(state: RunState) -> RunState:
    if state.scenario.freight is None:
        return replace(state, stage="settling")
    state = replace(state, plan=first_plan(state.carriers, state.forecast(), state.progress), stage="settling")
    return starting_rounds(state) if state.scenario.planner.equilibrium in ("total", "social") else state


def _has_settled_round_plan(state: RunState) -> bool:
    if state.plan is None or state.days_left <= 0:
        return True
    return state.is_settled and state.days[-1].stage == "settling"

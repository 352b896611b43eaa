"""One story from its files to its faults."""

import tempfile
import traceback
from pathlib import Path

import scenarios
import sim
from scenarios.findings import Findings
from scenarios.readers.given_plan import read_given_plan
from tests.properties import files, last_mile, on_the_road, reasons, sums, working_day
from tests.properties.stories import story_of
from tests.properties.variants import VARIANTS

CHECKS = (
    on_the_road.cars_are_conserved,
    on_the_road.trucks_are_conserved,
    on_the_road.nobody_enters_a_closed_link,
    working_day.orders_are_served_once,
    working_day.nothing_is_done_too_soon,
    working_day.limits_are_kept_or_listed,
    working_day.bays_hold_no_more_than_their_spaces,
    last_mile.goods_leave_a_hub_only_when_ready,
    last_mile.no_more_charge_than_there_are_points,
    last_mile.batteries_add_up,
    last_mile.trucks_with_a_tip_end_empty,
    reasons.reasons_are_true,
    sums.tables_add_up,
    sums.each_truck_costs_what_it_did,
)
MOST_CHANGE = 0.005


def faults_of(seed):
    """All that is wrong with the story of this seed. A refusal or a crash is a fault too."""
    story = story_of(seed)
    try:
        results = results_of(story)
        faults = [
            f"{check.__name__}: {fault}" for result in results for check in CHECKS for fault in check(story, result)
        ]
        if story.command == "plan":
            faults += [f"round trip: {fault}" for fault in departures_from_plan(story, *results)]
        if story.is_calm:
            variant = VARIANTS[seed // 16 % len(VARIANTS)]
            faults += [f"{variant.__name__}: {fault}" for fault in changes(results[-1], results_of(variant(story))[-1])]
    except Exception:
        return [traceback.format_exc()]
    return faults


def results_of(story):
    """That of `run`, or those of `plan` and of `evaluate` on its stops."""
    with tempfile.TemporaryDirectory() as folder:
        scenario = scenarios.load(files.write(story, Path(folder)))
        if story.command == "run":
            return [sim.run(scenario)]
        planned = sim.plan(scenario)
        planned.stops.to_csv(Path(folder, "stops.csv"), index=False)
        return [
            planned,
            sim.evaluate(scenario, read_given_plan(Path(folder, "stops.csv"), scenario.freight, Findings())),
        ]


def departures_from_plan(story, planned, driven):
    """`evaluate` expects what the plan did, if that was made on the same traffic, and on a calm day all goes so."""
    if story.keys["planner"]["equilibrium"] == "free-flow" or "end" in story.keys["traffic"]:
        return
    keys = ["truck", "customer"]
    one, other = (each.stops.assign(part=each.stops.groupby(keys).cumcount()) for each in (planned, driven))
    both = one.merge(other, on=[*keys, "part"], suffixes=("", "_driven"))
    if len(both) < len(other) or (len(both) < len(one) and not story.incident):
        yield f"{len(one)} stops are planned and {len(other)} driven, of which {len(both)} are the same"
    if story.breakdowns:  # A truck may then lack any of its parts of an order.
        both = both[~both["customer"].isin(one["customer"][one["part"] > 0])]
    has_waited = driven.summary["freight"]["bay_wait_min"] > 0
    has_rough_times = story.demand and any("speed_kmh" in rule and "start" in rule for rule in story.change)
    is_foreseen = story.is_calm and not has_waited and not has_rough_times  # Among cars, it plans on slices' means.
    for stop in both.itertuples():
        is_moved = is_foreseen and abs(stop.start_min - stop.start_min_driven) > 1
        if is_moved or abs(stop.arrive_min - stop.planned_arrive_min_driven) > 0.01:
            yield f"{stop.customer} moves from {stop.start_min:.2f} to {stop.start_min_driven:.2f}"


def changes(result, other):
    """The figures in which two tellings of one story differ."""
    for block, name in (("trips", "vehicle_hours"), ("freight", "planned_cost")):
        figure, other_figure = result.summary[block][name], other.summary[block][name]
        if abs(other_figure - figure) > MOST_CHANGE * figure:
            yield f"{name} goes from {figure} to {other_figure}"

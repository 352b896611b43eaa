"""A few dozen random scenarios are right, and each check can tell when a result is not."""

import copy
from dataclasses import replace
from functools import cache

import pytest

from tests.properties import last_mile, on_the_road, reasons, sums, working_day
from tests.properties.__main__ import seeds_in
from tests.properties.stories import Story, story_of
from tests.properties.trial import CHECKS, changes, departures_from_plan, faults_of, results_of
from tests.properties.variants import VARIANTS


@pytest.mark.parametrize("seed", range(64))  # Each model with each plan, four times.
def test_a_random_scenario_is_right(seed):
    assert faults_of(seed) == []


@cache
def plain_day():
    """Cars and one of two vans go from a to b. The van serves two orders there, and leaves a heavy one."""
    ends = [{"link_id": a + b, "from_node_id": a, "to_node_id": b} for a, b in ("ab", "ba")]
    van = {"type": "van", "class": "truck", "depot": "D", "count": 2, "capacity": 4, "shift_start": 480}
    order = {"node": "b", "demand": 1, "service_min": 5}
    story = Story(
        seed=0,
        is_calm=True,
        command="run",
        keys={"format": 3, "network": {}, "traffic": {"slice_min": 15}, "planner": {"equilibrium": "partial"}},
        nodes=[{"node_id": "a", "x_coord": 0, "y_coord": 0}, {"node_id": "b", "x_coord": 2000, "y_coord": 0}],
        links=[link | {"length": 2000, "free_speed": 30, "lanes": 1, "capacity": 1800} for link in ends],
        demand=[{"class": "car", "start": 480, "end": 540, "rows": [{"origin": "a", "destination": "b", "trips": 5}]}],
        sites=[{"id": "D", "node": "a"}],
        fleet=[van | {"fixed_cost": 10, "cost_per_km": 1}],
        customers=[order | {"id": "c0"}, order | {"id": "c1"}, order | {"id": "heavy", "demand": 9}],
        bays=[{"id": "bay", "node": "b", "spaces": 1}],
        charge=[{"links": ["ab"], "amount": 2}],
    )
    return story, results_of(story)[0]


@cache
def last_mile_day():
    """On the same streets, a van feeds a hub at b, and two others charge there in turn on their way to a tip."""
    story = copy.deepcopy(plain_day()[0])
    van = story.fleet[0] | {"battery_kwh": 0.6, "kwh_per_km": 0.25}
    story.sites += [
        {"id": "H", "node": "b", "hub": True, "handling_min": 10, "charger_kw": 7},
        {"id": "T", "node": "a"},
    ]
    story.fleet = [van | {"count": 3, "unload_at": "T"}, van | {"type": "bike", "depot": "H", "skills": "narrow"}]
    story.customers = [{"id": f"c{k}", "node": "b", "demand": 4, "pickup": 3, "service_min": 5} for k in range(2)]
    story.customers.append({"id": "lane", "node": "b", "demand": 4, "service_min": 5, "skills": "narrow"})
    return story, results_of(story)[0]


def told(table, row=None, **cells):
    """The story gains a row or other cells, of which the result knows nothing."""

    def corrupt(story, result):
        rows = getattr(story, table)
        rows.append(cells) if row is None else rows[row].update(cells)

    return corrupt


def edited(table, change):
    return lambda story, result: result.tables.update({table: change(result.tables[table])})


def with_cells(table, **cells):
    return edited(table, lambda rows: rows.assign(**cells))


def lighter(reason):
    def corrupt(story, result):
        told("customers", 2, demand=1)(story, result)
        with_cells("unserved", reason=reason)(story, result)

    return corrupt


FALSE_REASONS = (
    "too heavy by 5",
    "skills: no",
    "unreachable: no",
    "window: late",
    "optional: no",
    "fleet too small: no",
)
CORRUPTIONS = [
    (on_the_road.cars_are_conserved, edited("trips", lambda rows: rows[1:])),
    (on_the_road.cars_are_conserved, edited("car_moves", lambda rows: rows[1:])),
    (on_the_road.trucks_are_conserved, edited("truck_moves", lambda rows: rows[1:])),
    (on_the_road.trucks_are_conserved, edited("truck_moves", lambda rows: rows[:1])),
    (on_the_road.trucks_are_conserved, edited("trucks", lambda rows: rows[:0])),
    (on_the_road.nobody_enters_a_closed_link, told("restriction", links=["ab"], classes=["car"], start=490, end=540)),
    (on_the_road.nobody_enters_a_closed_link, told("change", links=["ba"], closed=True)),
    (working_day.orders_are_served_once, with_cells("stops", customer="c0")),
    (working_day.orders_are_served_once, told("customers", 0, skills="cold")),
    (working_day.orders_are_served_once, told("fleet", 0, capacity=1)),
    (working_day.nothing_is_done_too_soon, told("customers", 0, release=481)),
    (working_day.nothing_is_done_too_soon, told("customers", 0, known_at=481)),
    (working_day.nothing_is_done_too_soon, told("customers", 0, window_start=600, window_end=700)),
    (working_day.nothing_is_done_too_soon, told("incident", truck="D-van-1", start=481)),
    (working_day.limits_are_kept_or_listed, told("fleet", 0, shift_end=490)),
    (working_day.limits_are_kept_or_listed, told("fleet", 0, break_after_min=10, break_min=5)),
    (working_day.limits_are_kept_or_listed, told("sites", 0, opens=490, closes=600)),
    (working_day.bays_hold_no_more_than_their_spaces, with_cells("stops", start_min=484.0)),
    *((reasons.reasons_are_true, lighter(reason)) for reason in FALSE_REASONS),
    (sums.tables_add_up, with_cells("carriers", cost=1.0)),
    (sums.tables_add_up, with_cells("revenue", revenue=1.0)),
    (sums.tables_add_up, with_cells("links", flow_pcu_h=1.0)),
    (sums.tables_add_up, with_cells("emissions", co2_kg=0.0)),
    (sums.each_truck_costs_what_it_did, told("charge", 0, amount=3)),
    (sums.each_truck_costs_what_it_did, edited("activities", lambda rows: rows[:-1])),
]
LAST_MILE_CORRUPTIONS = [
    (last_mile.goods_leave_a_hub_only_when_ready, told("sites", 1, handling_min=11)),
    (last_mile.goods_leave_a_hub_only_when_ready, told("sites", 1, capacity=3)),
    (last_mile.goods_leave_a_hub_only_when_ready, with_cells("transfers", leave_min=480.0)),
    (last_mile.goods_leave_a_hub_only_when_ready, edited("transfers", lambda rows: rows[:0])),
    (last_mile.no_more_charge_than_there_are_points, with_cells("activities", start_min=480.0)),
    (last_mile.batteries_add_up, told("fleet", 0, kwh_per_km=0.3)),
    (last_mile.batteries_add_up, told("sites", 1, charger_kw=5)),
    (last_mile.trucks_with_a_tip_end_empty, with_cells("activities", load=1.0)),
    (sums.tables_add_up, told("sites", 1, fixed_cost=5)),
]


@pytest.mark.parametrize(
    ("day", "check", "corrupt"),
    [*((plain_day, *each) for each in CORRUPTIONS), *((last_mile_day, *each) for each in LAST_MILE_CORRUPTIONS)],
)
def test_a_check_fails_on_a_result_that_does_not_fit_its_story(day, check, corrupt):
    story, result = day()
    assert not list(check(story, result))
    story, result = copy.deepcopy(story), replace(result, tables=dict(result.tables))
    corrupt(story, result)
    assert list(check(story, result))


def test_every_check_is_shown_to_fail():
    assert {check for check, _ in CORRUPTIONS + LAST_MILE_CORRUPTIONS} == set(CHECKS)


def test_results_that_should_agree_are_told_apart():
    story, result = plain_day()
    dearer = result.summary["freight"] | {"planned_cost": 1.006 * result.summary["freight"]["planned_cost"]}
    assert list(changes(result, replace(result, summary=result.summary | {"freight": dearer})))
    later = replace(result, tables=result.tables | {"stops": result.stops.assign(start_min=600.0)})
    assert list(departures_from_plan(story, result, later)) and not list(departures_from_plan(story, result, result))


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_variant_is_another_story(variant):
    story = next(each for each in map(story_of, range(100)) if each.is_calm)
    assert variant(story) != story == story_of(story.seed)


def test_seeds_are_given_singly_or_as_ranges():
    assert seeds_in("7,10:13") == [7, 10, 11, 12]

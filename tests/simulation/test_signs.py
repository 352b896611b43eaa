"""Rules by size and by the hour: turn bans against brute force, speed limits and tolls against sums by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import scenarios
import sim
from sim.inputs.vehicle_classes import CAR, class_of
from sim.network.conditions import Conditions
from sim.network.regulations import Closure, LaneUse, Size, SpeedLimit, Toll, Turn, VehicleKind
from sim.paths.navigator import Navigator
from sim.paths.rules import Access
from tests.builders import city, deliveries, roads, trip_minutes, trips, vehicles_on
from tests.strategies import short_walks

MODELS = ["bpr", "queue", "static", "observed"]
PEAK = {"start_min": 420.0, "end_min": 540.0}


def junction(**ban):
    """From 0 to 2 takes 2 minutes by the turn at 1, and 8 round by 3. The link from 4 makes the same turn's end."""
    links = (0, 1, 1), (1, 2, 1), (1, 3, 3), (3, 2, 4), (2, 0, 1), (4, 1, 1)
    return roads(*links, turns=[Turn(from_link=0, to_link=1, banned_to=VehicleKind.ALL, **ban)])


@pytest.mark.parametrize("model", MODELS)
def test_a_turn_is_banned_only_in_its_hours_and_only_from_its_own_approach(model):
    demand = trips((0, 2, 20), (4, 2, 5), start=450, end=510), trips((0, 2, 10), start=720, end=780)
    result = sim.run(city(junction(**PEAK), *demand, traffic={"model": model}))
    assert sorted(trip_minutes(result)) == pytest.approx([2] * 15 + [8] * 20)


@pytest.mark.parametrize("model", ["bpr", "queue"])
def test_nobody_makes_the_turn_once_the_ban_has_begun_even_if_delayed_into_it(model):
    slow = sim.Incident(link=0, start_min=0, end_min=2000, time_factor=30)
    scenario = city(
        junction(**PEAK), trips((0, 2, 30), start=380, end=410), incidents=(slow,), traffic={"model": model}
    )
    entries_min = sim.run(scenario).car_moves.query("link_id == '2'").enter_min
    assert len(entries_min) == 10 and entries_min.max() < 420


@pytest.mark.parametrize(("start_min", "weight_t", "driving_min"), [(480, 12, 9), (480, 7.5, 3), (600, 12, 3)])
def test_a_truck_plans_and_drives_round_a_turn_that_is_banned_by_weight_and_hour(start_min, weight_t, driving_min):
    freight = deliveries(2, start=start_min, gross_weight_t=weight_t)
    summary = sim.run(city(junction(above=Size(7.5), **PEAK), freight=freight)).summary["freight"]
    assert (summary["planned_driving_min"], summary["driving_min"]) == pytest.approx((driving_min, driving_min))


def test_assignment_bans_a_turn_in_the_periods_of_its_hours():
    demand = trips((0, 2, 20), start=420, end=480), trips((0, 2, 10), start=720, end=780)
    flows = sim.assign(city(junction(**PEAK), *demand)).flows.groupby("link_id", observed=True).flow_pcu_h.sum()
    assert (flows["2"], flows["3"]) == pytest.approx((10, 20))


@st.composite
def networks_with_timed_bans(draw):
    """One-way links only, so that no path has a U-turn."""
    ends = st.tuples(st.integers(0, 5), st.integers(0, 5)).filter(lambda pair: pair[0] != pair[1])
    pairs = draw(st.lists(ends, min_size=8, max_size=13, unique_by=frozenset))
    network = roads(*[(*pair, draw(st.integers(1, 9))) for pair in pairs])
    turns = []
    for _ in range(draw(st.integers(3, 10))):
        links = draw(short_walks(network))
        start_min = draw(st.integers(0, 12))
        hours = {"start_min": start_min, "end_min": start_min + draw(st.sampled_from([5, 30, 200, 1440]))}
        if len(links) >= 2:
            ends = {"from_link": links[0], "via_links": tuple(links[1:-1]), "to_link": links[-1]}
            turns.append(Turn(**ends, **hours, banned_to=VehicleKind.ALL))
    return replace(network, turns=tuple(turns))


def earliest_min(network, origin):
    """By trying every walk, with a wait before each turn for as long as it is banned."""
    best, waiting = {}, [((), 0.0)]
    while waiting:
        walk, at_min = waiting.pop()
        if at_min >= best.get(walk[-3:], np.inf):
            continue
        best[walk[-3:]] = at_min
        for link in np.flatnonzero(network.tail == (network.head[walk[-1]] if walk else origin)).tolist():
            longer, enter_min = (*walk, link), at_min
            bans = [each for each in network.turns if longer[-len(each.links) :] == each.links]
            while any(each.start_min <= enter_min < each.end_min for each in bans):
                enter_min += 1
            if all(each.end_min - each.start_min < 1440 for each in bans):
                waiting.append((longer, enter_min + network.free_time_min[link]))
    arrivals = [(network.head[walk[-1]] if walk else origin, at_min) for walk, at_min in best.items()]
    return [min((at for end, at in arrivals if end == node), default=np.inf) for node in range(network.node_count)]


@given(networks_with_timed_bans())
def test_paths_under_turn_bans_by_the_hour_are_the_quickest_that_brute_force_finds(network):
    navigator = Navigator(network, Conditions.empty(network, 0.0, 15.0).link_times, Access(network, CAR).rules)
    for origin in range(network.node_count):
        paths = [navigator.path(origin, node, 0.0) for node in range(network.node_count)]
        found = [np.inf if path is None else navigator.follow(path, 0.0)[0] for path in paths]
        assert found == pytest.approx(earliest_min(network, origin))


@pytest.mark.parametrize(
    ("limit", "stated", "km"),
    [
        (Size(height_m=3.0), {"gross_weight_t": 18}, 5),
        (Size(height_m=3.0), {"gross_weight_t": 18, "height_m": 3.0}, 2),
        (Size(height_m=3.0), {"type": "van"}, 2),
        (Size(width_m=2.2), {}, 5),
        (Size(length_m=12), {"gross_weight_t": 40}, 5),
        (Size(length_m=12), {"gross_weight_t": 26}, 2),
        (Size(axle_load_t=8), {"gross_weight_t": 18}, 5),
        (Size(7.5), {"payload_t": 20}, 5),
        (Size(7.5), {"payload_t": 3}, 2),
    ],
)
def test_a_limit_binds_by_the_stated_size_or_else_the_usual_one(limit, stated, km):
    network = roads((0, 1, 2), (0, 1, 8), (1, 0, 2), signs=[Closure(links=(0,), above=limit)])
    assert sim.run(city(network, freight=deliveries(1, **stated))).summary["freight"]["distance_km"] == km


@pytest.mark.parametrize(
    ("stated", "kind", "fuel"),
    [
        ({}, VehicleKind.HEAVY, "diesel"),
        ({"type": "Small Van"}, VehicleKind.VAN, "diesel"),
        ({"type": "van", "payload_t": 5}, VehicleKind.HEAVY, "diesel"),
        ({"type": "van", "gross_weight_t": 7.5}, VehicleKind.HEAVY, "diesel"),
        ({"type": "caravan"}, VehicleKind.HEAVY, "diesel"),
        ({"type": "e-van"}, VehicleKind.VAN, "electric"),
        ({"type": "Type E"}, VehicleKind.HEAVY, "diesel"),
        ({"type": "non-electric van"}, VehicleKind.VAN, "diesel"),
        ({"type": "ElectricTruck_18t"}, VehicleKind.HEAVY, "electric"),
        ({"type": "cargo bike", "gross_weight_t": 0.25}, VehicleKind.BIKE, "none"),
        ({"type": "Bullitt", "vehicle_class": "bike"}, VehicleKind.BIKE, "none"),
        ({"type": "bike transporter", "gross_weight_t": 3.5}, VehicleKind.VAN, "diesel"),
        ({"type": "motorbike", "gross_weight_t": 0.3}, VehicleKind.VAN, "diesel"),
        ({"type": "van", "kind": VehicleKind.HEAVY, "fuel": "petrol"}, VehicleKind.HEAVY, "petrol"),
    ],
)
def test_a_kind_and_a_fuel_that_are_left_out_come_from_weight_and_names(stated, kind, fuel):
    found = class_of(deliveries(1, **stated).vehicles[0])
    assert (found.kind, found.fuel) == (kind, fuel)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        *[(name, VehicleKind.HEAVY) for name in ("Trucks", "heavy", "freight", "SUT", "semi-trailer")],
        *[(name, VehicleKind.VAN) for name in ("LGV", "light goods", "heavy van")],
        *[(name, VehicleKind.CAR) for name in ("commuters", "heavy cars", "transit")],
    ],
)
def test_a_demands_class_tells_its_kind(name, kind):
    assert class_of(trips((0, 1, 1), vehicle_class=name)).kind == kind


def motorway(**limit):
    """10 km at 120 km/h each way, beside a road of 8 minutes one way. The limit is 60 km/h."""
    sign = SpeedLimit(links=(0, 1), speed_kmh=60, **limit)
    return roads((0, 1, 5), (1, 0, 5), (0, 1, 8), length_km=[10, 10, 6], signs=[sign])


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("hours", "driving_min"), [({}, 8 + 10), ({"start_min": 1320, "end_min": 482}, 8 + 5)])
def test_a_limit_for_lorries_slows_them_in_its_hours_and_no_car(model, hours, driving_min):
    network, cars = motorway(kinds=VehicleKind.HEAVY, **hours), trips((0, 1, 20), (1, 0, 20), start=470, end=500)
    result = sim.run(city(network, cars, freight=deliveries(1), traffic={"model": model}))
    freight = result.summary["freight"]
    assert (freight["planned_driving_min"], freight["driving_min"]) == pytest.approx((driving_min,) * 2, abs=0.11)
    assert trip_minutes(result) == pytest.approx(5, abs=0.11)


@pytest.mark.parametrize("model", MODELS)
def test_a_limit_for_lorries_slows_those_of_the_background_too(model):
    lorries = trips((0, 1, 6), (1, 0, 6), vehicle_class="hgv")
    result = sim.run(city(motorway(kinds=VehicleKind.HEAVY), lorries, traffic={"model": model}))
    assert sorted(trip_minutes(result)) == pytest.approx([8] * 6 + [10] * 6, abs=0.05)
    assert result.summary["trips"]["vehicle_hours"] == pytest.approx(1.8, abs=0.01)


def loaded(network, **keys):
    rows = pd.DataFrame({"origin": ["0"], "destination": ["1"], "trips": [30]})
    demand = [{"path": rows, "start": start, "end": end} for start, end in (("07:30", "08:30"), ("12:00", "13:00"))]
    return scenarios.load({"network": network, "demand": demand, "traffic": {"nfd": False}} | keys)


def test_a_limit_for_all_by_the_hour_slows_the_link_itself():
    assert sorted(trip_minutes(sim.run(loaded(motorway(**PEAK))))) == pytest.approx([5] * 30 + [8] * 30, abs=0.05)


def test_a_maps_lanes_by_the_hour_give_back_none_that_a_scheme_has_taken():
    network = roads((0, 1, 5), (0, 1, 5), lanes=3.0, signs=[LaneUse(links=(0, 1), lanes=2, **PEAK)])
    (by_the_hour,) = loaded(network, change=[{"links": ["1"], "lanes": 1}]).changes
    assert (by_the_hour.links.tolist(), by_the_hour.lanes, by_the_hour.start_min) == ([1], 2, 420)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("toll_weight", "payers"), [(None, 30), (1.0, 60), (0.0, 60)])
def test_drivers_weigh_a_toll_by_their_own_rate_or_by_the_given_weight(model, toll_weight, payers):
    """At 20 an hour, a toll of 2 is worth 6 minutes, and the way round takes 3 more."""
    network = replace(motorway(), signs=(Toll(links=(0,), amount=2, **PEAK), Toll(links=(0,), amount=0.1)))
    result = sim.run(loaded(replace(network, toll_weight=toll_weight), traffic={"model": model, "nfd": False}))
    assert vehicles_on(result, "1") == pytest.approx(payers)
    assert result.summary["revenue"] == pytest.approx(0.1 * payers + 2 * (payers - 30))

"""Link models against closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sim
from sim.experiments import settled_cars
from sim.inputs.scenario import Incident, ObservedTimes
from sim.network.zones import Nfd, Zones
from tests.builders import city, crosstown, deliveries, grid, roads, trip_minutes, trips, vehicles_on

MODELS = ["bpr", "queue", "static", "observed"]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("pieces_m", [[1000], [5] * 100 + [0] + [5] * 100], ids=["one link", "201 links"])
@pytest.mark.parametrize("vehicle", ["car", "truck"])
def test_a_lone_vehicle_at_ten_metres_a_second_takes_100_seconds_for_a_kilometre(model, pieces_m, vehicle):
    end = len(pieces_m)
    links = [(node, node + 1, metres / 600) for node, metres in enumerate(pieces_m)] + [(end, 0, 1.0)]
    network = roads(*links, alpha=0.15, length_km=np.array([*pieces_m, 600]) / 1000)
    traffic = {"model": model, "nfd": True}
    if vehicle == "car":
        minutes = trip_minutes(sim.run(city(network, trips((0, end, 1)), traffic=traffic)))[0]
    else:
        minutes = sim.run(city(network, freight=deliveries(end), traffic=traffic)).stops.arrive_min[0] - 480
    assert minutes * 60 == pytest.approx(100, abs=1e-6)


@pytest.mark.parametrize(("count", "pcu"), [(2400, 1.0), (800, 3.0)])
def test_steady_demand_gives_the_bpr_time_and_heavy_vehicles_count_in_car_units(count, pcu):
    network = roads((0, 1, 10), alpha=0.15, capacity_pcu_h=600)
    result = sim.run(city(network, trips((0, 1, count), end=600, pcu=pcu)))
    last_hour = result.links[result.links.slice_start_min.between(540, 585)]
    assert last_hour.time_min.mean() == pytest.approx(10 * (1 + 0.15 * (800 / 600) ** 4), rel=0.02)


def test_the_fleet_slows_the_cars():
    network = roads((0, 1, 10), (1, 0, 10), alpha=0.15, capacity_pcu_h=300)

    def mean_min(pcu):
        freight = deliveries(*[1] * 10, trucks=10, capacity=1.0, start=450.0, pcu=pcu)
        return sim.run(city(network, trips((0, 1, 300)), freight=freight)).summary["trips"]["mean_min"]

    alone_min = sim.run(city(network, trips((0, 1, 300)))).summary["trips"]["mean_min"]
    assert mean_min(0.0) == pytest.approx(alone_min)
    assert mean_min(3.0) > alone_min + 0.3


@pytest.mark.parametrize(
    ("curve", "parked", "speed_share"),
    [
        (Nfd.triangle(), 30, 1.0),
        (Nfd.triangle(), 60, 30 * (133 - 60) / (103 * 60)),
        (Nfd.triangle(), 120, 0.1),
        (Nfd((0, 10, 40, 100), (0, 500, 800, 0)), 25, 650 / 25 / 50),
    ],
)
def test_a_zone_held_at_a_density_slows_its_links_by_its_nfd(curve, parked, speed_share):
    """The zone has one lane-km. Cars stay on its slow link while one more crosses the other."""
    network = roads((0, 1, 200), (2, 3, 1), length_km=0.5, lanes=1.0)
    zones = Zones(("all",), np.zeros(2, np.int32), (curve,))
    demand = trips((0, 1, parked), end=425), trips((2, 3, 1), start=440, end=441)
    result = sim.run(city(network, *demand, zones=zones, traffic={"nfd": True}))
    assert trip_minutes(result)[-1] == pytest.approx(1 / speed_share)
    held = result.zones[result.zones.slice_start_min == 465].iloc[0]
    assert held.density == pytest.approx(parked)
    assert held.unstable == (parked > curve.critical_density + 1e-6)


@given(st.integers(0, 1000), st.sampled_from(MODELS), st.integers(5, 60))
def test_vehicles_are_conserved_and_none_overtakes_on_a_link(seed, model, count):
    network = grid(3, seed, capacity_pcu_h=120.0, length_km=0.05)
    incidents = (
        Incident(link=seed % network.link_count, start_min=425, end_min=435, time_factor=9),
        Incident(link=seed // 7 % network.link_count, start_min=428, end_min=433, capacity_factor=0.01),
    )
    traffic = {"model": model, "nfd": True, "max_days": 2, "end": "07:45"}
    result = sim.run(city(network, crosstown(3, count, end=440), seed=seed, incidents=incidents, traffic=traffic))
    tally, moves = result.summary["trips"], result.car_moves.fillna({"leave_min": 1e6})
    assert tally["arrived"] + tally["unfinished"] == tally["demanded"] == 12 * count
    assert result.trips.arrive_min.notna().sum() == tally["arrived"]
    for _, on_link in moves.sort_values(["enter_min", "leave_min"]).groupby("link_id", observed=True):
        assert np.diff(on_link.leave_min).min(initial=0) >= -1e-6
    arrived = result.trips.dropna(subset="arrive_min").driver
    ends = moves.groupby("driver").last().loc[arrived]
    reached = [network.node_ids[network.head[network.link_index[link]]] for link in ends.link_id]
    assert reached == result.trips.set_index("driver").destination[ends.index].tolist()
    assert ends.leave_min.tolist() == result.trips.arrive_min.dropna().tolist()


def test_a_bottleneck_delays_as_the_closed_form_queue_does():
    """1,200 an hour meet a capacity of 600: whoever leaves t minutes in waits t minutes."""
    network = roads((0, 1, 5), (1, 2, 5), capacity_pcu_h=[3600, 600], length_km=4.0)
    result = sim.run(city(network, trips((0, 2, 1200)), traffic={"model": "queue"}))
    assert trip_minutes(result) - 10 == pytest.approx(result.trips.depart_min.to_numpy() - 420, abs=0.15)
    assert result.summary["forced_moves"] == 0


@pytest.mark.parametrize(("length_km", "spills_back"), [(0.1, True), (20.0, False)])
def test_a_full_link_holds_up_cars_that_are_bound_elsewhere(length_km, spills_back):
    network = roads(
        (0, 1, 2), (1, 2, 0.2), (1, 3, 1), capacity_pcu_h=[3600, 300, 3600], length_km=[1.5, length_km, 1], lanes=1.0
    )
    result = sim.run(city(network, trips((0, 2, 600), (0, 3, 100)), traffic={"model": "queue"}))
    bystanders_min = trip_minutes(result)[result.trips.destination == "3"].mean()
    assert bystanders_min > 20 if spills_back else bystanders_min == pytest.approx(3, abs=0.05)
    if spills_back:
        assert result.links[result.links.link_id == "2"].density.max() <= 14 / 0.1


def test_freed_space_travels_back_at_the_wave_speed():
    """A kilometre holds 134 cars. The 135th enters 3.33 minutes after the first has left."""
    network = roads((0, 1, 0.01), (1, 2, 2), capacity_pcu_h=[1e6, 600], length_km=[0.01, 1], lanes=1.0)
    moves = sim.run(city(network, trips((0, 2, 140), end=420.5), traffic={"model": "queue"})).car_moves
    second = moves[moves.link_id == "2"].sort_values("enter_min")
    assert second.enter_min.iloc[133] < 421
    assert second.enter_min.iloc[134] == pytest.approx(second.leave_min.iloc[0] + 60 / 18)


def test_a_ring_of_full_links_ends_and_names_its_forced_moves():
    network = roads((0, 1, 0.05), (1, 2, 0.05), (2, 0, 0.05), length_km=0.0075, capacity_pcu_h=600, lanes=1.0)
    demand = trips((0, 2, 10), (1, 0, 10), (2, 1, 10), end=420.1)
    result = sim.run(city(network, demand, traffic={"model": "queue"}))
    forced = result.events[result.events.kind == "forced"]
    assert result.summary["trips"]["arrived"] == 30
    assert result.summary["forced_moves"] > 0
    assert all(link in result.summary["warnings"][0].split("links")[1] for link in forced.link_id)
    assert len(forced) > 0


def test_observed_times_price_each_leg_at_its_own_departure():
    network = roads((0, 1, 30), (1, 2, 5), (2, 0, 5))
    observed = ObservedTimes(link=np.array([1, 1]), start_min=np.array([420.0, 480.0]), time_min=np.array([10.0, 30.0]))
    freight = deliveries({"node": 1, "service_min": 10}, 2, start=450.0)
    stops = sim.run(city(network, freight=freight, observed=observed, traffic={"model": "observed"})).stops
    assert stops.arrive_min.tolist() == stops.planned_arrive_min.tolist() == [480, 520]


@pytest.mark.parametrize("model", MODELS)
def test_an_incident_scales_the_time_of_those_who_enter_during_it(model):
    incident = Incident(link=0, start_min=440, end_min=460, time_factor=3)
    result = sim.run(city(roads((0, 1, 1)), trips((0, 1, 12)), incidents=(incident,), traffic={"model": model}))
    during, outside = result.trips.depart_min.between(440, 460), ~result.trips.depart_min.between(440, 463)
    assert trip_minutes(result)[during] == pytest.approx(3)
    assert trip_minutes(result)[outside] == pytest.approx(1)


def test_a_truck_that_unloads_in_a_lane_makes_a_queue():
    """For an hour, 800 cars an hour meet half of 1,000. The queue grows to 300, and then shrinks by 200 an hour."""
    network = roads((0, 1, 5), (1, 0, 5), capacity_pcu_h=1000, lanes=2.0, length_km=5.0)
    freight = deliveries({"node": 1, "service_min": 60}, start=480.0, pcu=1.0)
    scenario = city(network, trips((0, 1, 4000), end=720), freight=freight, planner={"unloading_blocks_lanes": 1})
    result = sim.run(scenario)
    assert (trip_minutes(result) - 5).sum() == pytest.approx(300 * (60 + 90) / 2, rel=0.02)
    times_min = result.links.query("link_id == '1'").set_index("slice_start_min").time_min
    entering = result.trips.depart_min.between(510, 525).to_numpy()
    assert times_min[510] == pytest.approx(trip_minutes(result)[entering].mean())
    assert times_min[660] == pytest.approx(5, abs=0.05)


@pytest.mark.parametrize("model", ["bpr", "queue"])
@pytest.mark.parametrize("pieces", [1, 4])
def test_a_lane_closure_costs_what_its_queue_does(model, pieces):
    """1,440 cars an hour meet 270 for five minutes. The queue grows to 97.5, and clears in 16.25 minutes."""
    network = roads(*[(node, node + 1, 2 / pieces) for node in range(pieces)], capacity_pcu_h=1800)
    incident = Incident(link=pieces - 1, start_min=450, end_min=455, capacity_factor=0.15)
    usual, closed = (
        sim.run(city(network, trips((0, pieces, 1440)), incidents=incidents, traffic={"model": model}))
        for incidents in ((), (incident,))
    )
    added_min = trip_minutes(closed).mean() - trip_minutes(usual).mean()
    assert added_min == pytest.approx(97.5 * (5 + 16.25) / 2 / 1440, abs=0.02)


@pytest.mark.parametrize("model", MODELS)
def test_a_road_that_was_all_but_shut_reopens_at_once(model):
    """Three links take six minutes, and the first car to be held waits the five that the closure lasts."""
    network = roads((0, 1, 2), (1, 2, 2), (2, 3, 2), alpha=0.15, capacity_pcu_h=600, length_km=2.0)
    incident = Incident(link=1, start_min=480, end_min=485, capacity_factor=0.001)
    result = sim.run(city(network, trips((0, 3, 1200), end=660), incidents=(incident,), traffic={"model": model}))
    assert trip_minutes(result).max() == pytest.approx(6 if model == "observed" else 11, abs=0.3)
    assert result.links.time_min.max() < 8


@pytest.mark.parametrize("length_min", [0.1, 2.0])
def test_a_slight_loss_of_capacity_changes_little_on_a_link_that_bpr_overloads(length_min):
    """Twice the capacity gets through. Losing 1% of that for an hour makes a queue of 0.3 minutes on average."""
    network = roads((0, 1, length_min), alpha=0.15, capacity_pcu_h=1800)
    incident = Incident(link=0, start_min=400, end_min=500, capacity_factor=0.99)
    usual, slowed = (sim.run(city(network, trips((0, 1, 3600)), incidents=each)) for each in ((), (incident,)))
    assert 0 < trip_minutes(slowed).mean() - trip_minutes(usual).mean() < 1


@pytest.mark.parametrize("model", ["bpr", "queue"])
def test_a_road_that_stays_shut_holds_every_car_and_looks_slow(model):
    incident = Incident(link=0, start_min=400, end_min=2000, capacity_factor=0.0)
    traffic = {"model": model, "end": "09:00"}
    result = sim.run(city(roads((0, 1, 1)), trips((0, 1, 8)), incidents=(incident,), traffic=traffic))
    assert result.summary["trips"]["unfinished"] == 8
    assert result.links.time_min[:4].min() > 60


def test_capacities_that_are_scaled_to_one_get_a_warning_with_nfds():
    scenario = city(roads((0, 1, 5), capacity_pcu_h=1), trips((0, 1, 5)), traffic={"nfd": True})
    assert "traffic.nfd = false" in sim.run(scenario).summary["warnings"][0]


def test_trips_still_on_the_road_at_the_end_of_the_day_are_unfinished():
    result = sim.run(city(roads((0, 1, 30)), trips((0, 1, 60)), traffic={"end": "08:00"}))
    assert (result.summary["trips"]["arrived"], result.summary["trips"]["unfinished"]) == (30, 30)
    assert vehicles_on(result, "1") == 60


@pytest.mark.parametrize("pieces_min", [[2.0], [0.1], [0.5, 0.01, 1.49]])
def test_with_queues_twice_the_capacity_for_an_hour_costs_half_an_hour_however_the_road_is_split(pieces_min):
    links = [(node, node + 1, time_min) for node, time_min in enumerate(pieces_min)]
    scenario = city(roads(*links, alpha=0.15), trips((0, len(links), 3600)), traffic={"queues": True})
    result = sim.run(scenario)
    assert trip_minutes(result).mean() - 1.15 * sum(pieces_min) == pytest.approx(30, abs=0.35)
    first_link = result.links[result.links.link_id == "1"].set_index("slice_start_min")
    assert first_link.time_min[450] - 1.15 * pieces_min[0] == pytest.approx(37.5, abs=0.35)


@pytest.mark.parametrize("queues", [False, True])
def test_a_truck_of_no_size_changes_no_cars_time(queues):
    network = grid(3, capacity_pcu_h=400.0)
    freight = deliveries(4, 8, 2, start=430.0, pcu=0.0)
    alone, probed = (
        sim.run(city(network, crosstown(3, 100), freight=each, traffic={"queues": queues, "max_days": 1}))
        for each in (None, freight)
    )
    assert probed.trips.arrive_min.tolist() == alone.trips.arrive_min.tolist()


@pytest.mark.parametrize("from_outside", [False, True])
@pytest.mark.parametrize(("queues", "held"), [(False, 133), (True, 99)])
def test_a_full_zone_keeps_the_rest_waiting_and_the_wait_counts(queues, held, from_outside):
    """The zone has one lane-km. With queues it is full where its speed is a tenth: 30 (133 - K) / (103 K) = 0.1."""
    network = roads((0, 1, 1), (1, 2, 20), length_km=1.0, lanes=1.0, capacity_pcu_h=1e6)
    zones = Zones(("centre",), np.array([-1, 0]), (Nfd.triangle(),))
    demand = trips((0 if from_outside else 1, 2, held + 10), end=421)
    result = sim.run(city(network, demand, zones=zones, traffic={"nfd": True, "queues": queues}))
    inside = result.car_moves[result.car_moves.link_id == "2"].sort_values("enter_min")
    assert inside.enter_min.iloc[held - 1] < 422
    assert inside.enter_min.iloc[held:].tolist() == inside.leave_min.iloc[:10].tolist()
    assert result.zones.density.max() <= held
    assert result.summary["trips"]["arrived"] == held + 10
    assert any("Zone centre was full" in warning for warning in result.summary["warnings"])
    if from_outside:
        first_link_min = inside.set_index("driver").enter_min - result.trips.set_index("driver").depart_min
        assert result.links.time_min[0] == pytest.approx(first_link_min.mean())


def test_the_wait_at_a_full_zone_shows_on_a_way_in_that_nobody_took_and_not_on_a_way_past():
    """Links 1 and 3 lead into the zone, which is link 2. Link 4 forks into the zone's link 5 and past it by link 6."""
    streets = (0, 1, 1), (1, 2, 20), (3, 1, 1), (4, 5, 1), (5, 2, 20), (5, 6, 1)
    network = roads(*streets, length_km=0.5, lanes=1.0, capacity_pcu_h=1e6)
    zones = Zones(("centre",), np.array([-1, 0, -1, -1, 0, -1]), (Nfd.triangle(),))
    scenario = city(network, trips((0, 2, 200), (4, 6, 5), end=421), zones=zones, traffic={"nfd": True})
    taken_min, _, untaken_min, fork_min, other_way_in_min, past_min = settled_cars(
        scenario
    ).traffic.conditions.time_min[0]
    assert taken_min > 5 and untaken_min == pytest.approx(taken_min)
    assert fork_min == past_min == pytest.approx(1)
    assert other_way_in_min >= 20 + taken_min - 1
    model = sim.City(scenario)
    model.settle()
    model.step()
    assert model.link_time_min("3") == pytest.approx(1 + model.now_min - 421.5, abs=0.5)


@pytest.mark.parametrize(
    ("count", "traffic", "words"),
    [
        (3600, {}, "carry more than their capacity"),
        (3600, {"queues": True, "end": "08:30"}, "had not arrived"),
        (3600, {"queues": True}, None),
        (1500, {}, None),
    ],
)
def test_a_run_says_when_the_model_is_outside_its_range(count, traffic, words):
    warnings = sim.run(city(roads((0, 1, 2)), trips((0, 1, count)), traffic=traffic)).summary["warnings"]
    assert [words in warning for warning in warnings] == [True] if words else not warnings


def test_a_run_says_when_the_floor_under_a_zones_speed_binds():
    zones = Zones(("centre",), np.zeros(1, np.int32), (Nfd.triangle(),))
    scenario = city(roads((0, 1, 20), length_km=1.0), trips((0, 1, 120), end=425), zones=zones, traffic={"nfd": True})
    assert ["traffic.slowest_share" in warning for warning in sim.run(scenario).summary["warnings"]] == [True]


@pytest.mark.parametrize("queues", [False, True])
def test_a_link_that_takes_no_time_acts_as_one_that_takes_next_to_none(queues):
    """It needs no event, unless it has a queue, as it does here during an incident."""

    def driven(instant_min):
        links = (0, 1, instant_min), (1, 2, 3), (2, 3, instant_min), (3, 4, instant_min), (4, 5, 2), (5, 6, instant_min)
        incident = Incident(link=2, start_min=440.0, end_min=450.0, capacity_factor=0.3)
        network = roads(*links, alpha=0.15, capacity_pcu_h=900, length_km=1.0)
        traffic = {"queues": queues, "max_days": 1}
        return sim.run(city(network, trips((0, 6, 1000)), traffic=traffic, incidents=(incident,)))

    instant, brief = driven(0.0), driven(1e-7)
    assert trip_minutes(instant).max() > 10
    assert trip_minutes(instant) == pytest.approx(trip_minutes(brief), abs=1e-3)
    assert instant.links["flow_pcu_h"].to_numpy() == pytest.approx(brief.links["flow_pcu_h"].to_numpy())

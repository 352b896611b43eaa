"""Customers given by coordinates are served on their own street."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import scenarios
import sim
from analysis.plots.layout import layout_of
from analysis.plots.tracks import driven_tracks, places
from analysis.report.driver_sheets import driver_sheets
from analysis.results.geojson import layers
from sim.network.network import Network

# A block of 2 km by 100 m, at a minute a km, with the depot 1 km west of it. Every street runs both ways.
XY = {"depot": (-1, 0), "a": (0, 0), "b": (2, 0), "c": (2, 0.1), "d": (0, 0.1)}
STREETS = [("depot", "a"), ("a", "b"), ("b", "c"), ("c", "d"), ("d", "a")]


def block(no_stopping=()):
    ends = STREETS + [street[::-1] for street in STREETS]
    length_km = [np.hypot(*np.subtract(XY[tail], XY[head])) for tail, head in ends]
    return Network.build(
        node_ids=XY,
        xy=list(XY.values()),
        link_ids=[f"{tail}-{head}" for tail, head in ends],
        tail=[list(XY).index(tail) for tail, _ in ends],
        head=[list(XY).index(head) for _, head in ends],
        length_km=length_km,
        free_time_min=length_km,
        can_stop=[set(street) not in map(set, no_stopping) for street in ends],
    )


def load(points, network=None, *, freight=None, **keys):
    customers = pd.DataFrame(points, columns=["x", "y"]).assign(demand=1, service_min=10)
    fleet = {"type": ["van"], "depot": "D", "count": 1, "capacity": 1e6, "shift_start": "08:00", "pcu": 0.01}
    tables = {
        "sites": pd.DataFrame({"id": ["D"], "node": "depot"}),
        "fleet": pd.DataFrame(fleet),
        "customers": customers.assign(id=[f"C{row:04d}" for row in customers.index]),
    }
    return scenarios.load({"network": network or block(), "freight": tables | (freight or {}), **keys})


def streets_of(scenario):
    return [order.extra.get("stop_link_id") for order in scenario.freight.orders]


def test_each_is_served_at_the_kerb_on_its_own_side_unless_it_is_at_a_junction():
    scenario = load([(0.5, -0.01), (0.5, 0.01), (1.2, 0.12), (2, 0)])
    assert streets_of(scenario) == ["a-b", "b-a", "c-d", None]
    assert [order.kerbside.along_m for order in scenario.freight.orders[:3]] == [500, 1500, 800]
    assert [order.extra["snap_distance_m"] for order in scenario.freight.orders] == ["10", "10", "20", "0"]


@pytest.mark.parametrize("keys", [{"format": 1}, {"freight": {"snap_to": "node"}}])
def test_format_1_keeps_to_nodes(keys):
    scenario = load([(0.5, -0.01)], **keys)
    assert streets_of(scenario) == [None] and scenario.network.node_ids[scenario.freight.orders[0].node] == "a"


def test_nobody_stops_in_a_tunnel_or_at_its_mouth():
    assert streets_of(load([(1, -0.01), (1.99, -0.01)], block(no_stopping=[("a", "b")]))) == ["d-c", "c-b"]


def test_a_truck_drives_the_whole_street_and_does_not_turn_round_in_it():
    result = sim.run(load([(0.5, -0.01), (0.1, -0.01), (1.5, -0.01)]))
    driven = result.truck_moves["link_id"].tolist()
    assert driven[:2] == ["depot-a", "a-b"] and driven.count("a-b") == 1
    freight = result.summary["freight"]
    assert freight["served"] == 3 and freight["distance_km"] >= 6
    assert freight["cost"] == pytest.approx(freight["planned_cost"], abs=0.01)
    points = sorted(feature["geometry"]["coordinates"] for feature in layers(result)["stops"])
    assert np.array(points) == pytest.approx(np.array([[0.1, 0], [0.5, 0], [1.5, 0]]))


def test_it_blocks_its_own_street_and_no_other():
    def mean_trip_min(point, lanes):
        trips = pd.DataFrame({"origin": ["d"], "destination": ["c"], "trips": [750]})
        demand = [{"path": trips, "start": "08:00", "end": "08:30"}]
        scenario = load([point], demand=demand, planner={"unloading_blocks_lanes": lanes, "equilibrium": "free-flow"})
        one_day = replace(scenario, traffic=scenario.traffic.model_copy(update={"max_days": 1, "nfd": False}))
        return sim.run(one_day).summary["trips"]["mean_min"]

    assert mean_trip_min((1, 0.09), 0.5) > mean_trip_min((1, 0.09), 0) + 0.1
    assert mean_trip_min((1, 0.11), 0.5) == pytest.approx(mean_trip_min((1, 0.11), 0))


@pytest.mark.parametrize(
    ("bay", "parking"),
    [((0.54, -0.01), "bay"), ((0.46, 0.01), "bay"), ((0.56, -0.01), "street"), ((0.5, 0.09), "street")],
)
def test_the_walk_from_a_bay_is_measured_along_the_street(bay, parking):
    bays = pd.DataFrame({"id": ["B"], "x": bay[0], "y": bay[1], "spaces": 1})
    assert sim.run(load([(0.5, -0.01)], freight={"bays": bays})).stops["parking"].tolist() == [parking]


@pytest.mark.parametrize(("walk_m", "parking"), [(49, "street"), (51, "bay")])
def test_the_walk_goes_round_a_corner(walk_m, parking):
    bays = pd.DataFrame({"id": ["B"], "x": 2.001, "y": 0.02, "spaces": 1})
    result = sim.run(load([(1.97, -0.001)], freight={"bays": bays, "walk_m": walk_m}))
    assert result.stops["parking"].tolist() == [parking]


def test_on_a_real_map_every_truck_unloads_on_the_street_that_it_was_given(shared):
    streets = {"format": "osm", "path": str(shared / "data/osm/monaco.osm.gz")}
    network = scenarios.load({"network": streets}).network
    barred = np.random.default_rng(0).choice(np.flatnonzero(~network.can_stop), 40)
    lon_lat = (network.xy[network.tail[barred]] + network.xy[network.head[barred]]) / 2
    customers = pd.DataFrame(lon_lat, columns=["lon", "lat"]).assign(id=range(40), demand=1)
    sites = customers[["lon", "lat"]].head(1).assign(id="D")
    slowed = np.flatnonzero(network.length_km > 0.3)
    news = [{"link": network.link_ids[link], "start": "08:05", "end": "12:00", "time_factor": 20} for link in slowed]
    result = sim.run(load([(0, 0)], network, freight={"customers": customers, "sites": sites}, incident=news))
    assert result.summary["freight"]["replans"] > 0
    assert result.summary["freight"]["served"] == 40
    moves = result.truck_moves
    for stop in result.stops.itertuples():
        came_by = moves["link_id"][moves["leave_min"] <= stop.arrive_min + 1e-9].iloc[-1]
        assert network.can_stop[network.link_index[came_by]]
        assert stop.stop_link_id in ("", came_by)


def test_a_truck_is_drawn_at_the_door_while_it_unloads():
    result = sim.run(load([(0.5, -0.01), (1.5, -0.01), (1.2, 0.12)]))
    layout = layout_of(result)
    times_min, *track = driven_tracks(result, layout)["D-van-1"].T
    doors = places(result, layout, "customers")
    assert (np.diff(times_min) >= 0).all()
    for stop in result.stops.itertuples():
        drawn = [np.interp(stop.start_min + 5, times_min, axis) for axis in track]
        assert drawn == pytest.approx(doors[stop.customer], abs=1e-6)


def test_a_drivers_sheet_gives_the_door_and_not_the_next_junction():
    (sheet,) = driver_sheets(sim.run(load([(0.5, -0.01)])))
    assert [line.place.words[:2] for line in sheet.lines if line.number] == [["link a-b", "x 0.5, y 0"]]


@pytest.mark.parametrize(("except_delivery", "arrive_min"), [(True, 483), (False, 542)])
def test_a_ban_on_the_customers_street_binds_the_truck_unless_it_excepts_deliveries(except_delivery, arrive_min):
    ban = {"links": ["a-b", "b-a"], "start": "07:00", "end": "09:00", "except_delivery": except_delivery}
    stops = sim.run(load([(0.5, -0.01)], restriction=[ban])).stops
    assert stops["arrive_min"].tolist() == pytest.approx([arrive_min], abs=0.3)


def test_very_many_customers_share_a_place_on_as_many_streets_as_it_takes():
    network = block()
    ten_times = replace(network, xy=network.xy * 10, length_km=network.length_km * 10)
    scenario = load([(x, y) for x in np.linspace(0.1, 19.9, 600) for y in (-0.01, 0.01, 0.99, 1.01)], ten_times)
    assert set(streets_of(scenario)) == {"a-b", "c-d", "d-c"}
    assert len({order.place for order in scenario.freight.orders}) == 1 + 2 * 397
    assert any("are one place" in note for note in scenario.notes)


def test_an_optional_order_on_no_road_costs_its_price_in_every_table():
    customers = pd.DataFrame({"id": ["near", "far"], "x": [0.5, 90], "y": 0, "demand": 1, "unserved_cost": [None, 25]})
    result = sim.run(load([(0, 0)], freight={"customers": customers}))
    assert result.unserved.cost.tolist() == [25] and result.summary["freight"]["unserved_cost"] == 25
    assert result.carriers.cost.sum() == pytest.approx(result.summary["freight"]["cost"])
    assert result.carriers.cost.sum() == pytest.approx(result.trucks.cost.sum() + 25)

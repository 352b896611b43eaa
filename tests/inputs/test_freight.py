import datetime
import math

import numpy as np
import pytest

import scenarios
from sim.inputs.fleet import Order, Vehicle
from sim.inputs.vehicle_classes import goods_vehicle
from sim.network.network import CLOSED, OPEN, STOPS_ONLY
from sim.paths.reach import Reach
from tests.builders import built
from tests.inputs.city import FILES, says
from tests.inputs.test_table_forms import as_text, workbook


def test_every_fleet_column_reaches_the_truck(city):
    city.write(
        "fleet.csv",
        "type,depot,count,capacity,shift_start,shift_end,flexible_start,max_duration_min,max_distance_km,load_at,"
        "carrier,class,gross_weight_t,pcu,fixed_cost,cost_per_hour,cost_per_km,cost_per_empty_km\n"
        "a,007,1,0.3,6:00,14:00,yes,400,90,Süd,Blue,electric,7.5,2,30,45,0.8,0.4\nb,Süd,1,1.5,7:00,,,,,,,,,,,,0.7,\n",
    )
    assert city.load().freight.vehicles == (
        Vehicle(
            id="007-a-1", type="a", depot="007", node=0, load_node=1, capacity=(0.3,), shift_start_min=360,
            shift_end_min=840, flexible_start=True, max_duration_min=400, max_distance_km=90, carrier="Blue",
            vehicle_class="electric", gross_weight_t=7.5, pcu=2, fixed_cost=30, cost_per_hour=45, cost_per_km=0.8,
            cost_per_empty_km=0.4,
        ),
        Vehicle(
            id="Süd-b-1", type="b", depot="Süd", node=1, capacity=(1.5,), shift_start_min=420, cost_per_km=0.7,
            cost_per_empty_km=0.7,
        ),
    )  # fmt: skip


def test_every_customer_column_reaches_the_order(city):
    city.write(
        "customers.csv",
        "id,node,demand,depot,service_min,service_min_per_unit,window_start,window_end,early_per_hour,late_per_hour,"
        "late_fee,Name,Address\nA,3,4,Süd,5,0.5,9:00,10:00,0,20,15,Shop,1 High St\nB,2,1,,,,,,,,,,\n",
    )
    full, plain = city.load().freight.orders
    assert full == Order(
        id="A", node=2, demand=(4,), depot="Süd", service_min=7, quantity_min=2, window_start_min=540,
        window_end_min=600, early_per_hour=0, late_per_hour=20, late_fee=15,
    )  # fmt: skip
    assert full.extra == {"Name": "Shop", "Address": "1 High St"}
    assert plain == Order(id="B", node=1, demand=(1,))


def test_load_dimensions_are_matched_by_suffix(city):
    city.write("fleet.csv", "type,depot,count,capacity_m3,capacity_t,shift_start\nvan,007,1,12,1.5,8:00\n")
    freight = city.write("customers.csv", "id,node,Demand (t),Demand (m³)\nA,2,0.5,3\nB,2,,1\n").load().freight
    assert (freight.dimensions, freight.vehicles[0].capacity) == (("m3", "t"), (12, 1.5))
    assert [order.demand for order in freight.orders] == [(3, 0.5), (1, 0)]
    assert says(city.write("customers.csv", "id,node,demand_t\nA,2,1\n").fault(), "capacity_m3 has no demand_m3")


def _cell(hours):
    return datetime.time(int(hours % 24), int(hours % 1 * 60))


@pytest.mark.parametrize(
    ("save", "time"),
    [
        (as_text, lambda hours: _cell(hours).strftime("%H:%M")),
        (as_text, lambda hours: f"{int(hours)}:{int(hours % 1 * 60):02d}"),
        (workbook, _cell),
        (workbook, lambda hours: datetime.timedelta(hours=hours)),
        (
            workbook,
            lambda hours: (
                datetime.datetime(1899, 12, 31) + datetime.timedelta(hours=hours) if hours >= 24 else _cell(hours)
            ),
        ),
    ],
    ids=["text", "25:00", "time cells", "duration cells", "cells past day one"],
)
def test_a_night_shift_and_its_windows_run_past_midnight(city, save, time):
    fleet = [
        ["type", "depot", "count", "capacity", "shift_start", "shift_end"],
        ["van", "007", 1, 9, time(22), time(30)],
    ]
    header = ["id", "node", "demand", "window_start", "window_end"]
    orders = [header, ["A", 2, 1, time(23), time(25)], ["B", 3, 1, time(24.25), time(24.75)], ["C", 3, 1, time(26), ""]]
    freight = city.write("fleet.csv", save(fleet)).write("customers.csv", save(orders)).load().freight
    assert (freight.vehicles[0].shift_start_min, freight.vehicles[0].shift_end_min) == (1320, 1800)
    windows = [(order.window_start_min, order.window_end_min) for order in freight.orders]
    assert windows == [(1380, 1500), (1455, 1485), (1560, math.inf)]


def test_a_window_that_a_day_shift_misses_stays_on_its_day(city):
    scenario = city.write(
        "customers.csv", "id,node,demand,window_start,window_end\nA,2,1,4:00,5:00\nB,2,1,15:00,3:00\n"
    ).load()
    assert scenario.freight.orders[0].window_end_min == 300
    assert says(scenario.warnings, "row 3", "window_end is before window_start")


def test_coordinates_avoid_a_dead_end_and_a_node_stays_where_it_was_put(city):
    city.write("customers.csv", "id,node,lon,lat,demand\nA,5,,,1\nB,,24.93,60.109,1\nC,,60.1,24.9,1\nD,,25.5,60.1,1\n")
    scenario = city.load()
    given, snapped = scenario.freight.orders
    assert [scenario.network.node_ids[order.node] for order in (given, snapped)] == ["5", "3"]
    # 0.012 degrees of longitude at latitude 60.109.
    assert snapped.extra == {"snap_distance_m": "665"} and says(scenario.notes, "665 m", "'B', row 3")
    reasons = {order.id: order.reason for order in scenario.freight.unplaced}
    assert says(reasons["C"], "far from any road", "coordinates may be swapped") and "swapped" not in reasons["D"]
    assert says(scenario.warnings, "row 4", "'C'") and says(scenario.warnings, "row 5", "'D'")
    assert "no way back" in city.load({"freight.max_snap_m": 500}).freight.unplaced[0].reason


def test_trucks_stop_only_where_they_may_drive_there_and_back():
    # A triangle 0-1-2, with spurs: for deliveries only (3), closed (4), up to 7.5 t (5), and to a centroid (6).
    ends = np.array([(0, 1), (1, 2), (2, 0), (0, 3), (3, 0), (0, 4), (4, 0), (0, 5), (5, 0), (0, 6), (6, 0)])
    network = built(
        node_ids=range(7),
        through=[True] * 6 + [False],
        tail=ends[:, 0],
        head=ends[:, 1],
        free_time_min=1,
        truck_access=[OPEN] * 3 + [STOPS_ONLY] * 2 + [CLOSED] * 2 + [OPEN] * 4,
        max_weight_t=[np.inf] * 7 + [7.5] * 2 + [np.inf] * 2,
    )
    assert np.flatnonzero(Reach(network, goods_vehicle(3.5)).main.nodes).tolist() == [0, 1, 2, 3, 5]
    assert np.flatnonzero(Reach(network, goods_vehicle(12)).main.nodes).tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("fleet.csv", "shift_end", "shift_ends", ["row 1", "'shift_ends'", "did you mean 'shift_end'"]),
        ("fleet.csv", "count", "cuont", ["no column 'count'", "rename 'cuont'"]),
        ("fleet.csv", "7.5", "-7.5", ["row 2, capacity", "'-7.5'", "negative"]),
        ("fleet.csv", ",2,", ",2.5,", ["row 2, count", "whole number"]),
        ("fleet.csv", "van,007", "van,7", ["row 2, depot", "'7'", "007, Süd"]),
        ("fleet.csv", "08:00", "8", ["row 2, shift_start", "08:30"]),
        ("customers.csv", "service_min", "carrier", ["row 2, carrier", "'5'"]),
        ("customers.csv", "60.1088", "", ["row 2, lat", "empty"]),
        ("customers.csv", "lon,lat", "node,other", ["row 2, node", "'24.9179'", "not a node"]),
        ("customers.csv", "lon,lat", "a,b", ["add node, or lon and lat"]),
    ],
)
def test_a_fault_names_its_row_value_and_fix(city, name, old, new, words):
    assert says(city.change(name, old, new).faults()[0], name, *words)


def test_a_column_that_may_be_meant_as_one_of_ours_is_pointed_out(city):
    assert says(
        city.change("customers.csv", "service_min", "service_time").load().warnings, "service_time", "service_min"
    )


def test_the_order_of_rows_changes_nothing(city):
    clean = city.load().freight
    for name in ("sites.csv", "fleet.csv", "customers.csv"):
        header, *rows = FILES[name].splitlines(keepends=True)
        city.write(name, header + "".join(reversed(rows)))
    assert city.load().freight == clean


def test_two_rows_of_one_type_at_one_depot_get_different_names(city):
    scenario = city.change("fleet.csv", "lorry,Süd", "van,007").load()
    assert [truck.id for truck in scenario.freight.vehicles] == ["007-van-1", "007-van-2", "007-van-3"]


def test_the_co_distribution_case_loads_at_its_centre(cases):
    freight = scenarios.load(cases / "co-distribution").freight
    centre = next(site.node for site in freight.sites if site.id == "DC")
    assert (len(freight.orders), len(freight.vehicles)) == (16, 18)
    assert {truck.load_node for truck in freight.vehicles} == {centre}

"""The columns of sites, fleet and customers that describe a working day, and plans that use them."""

import math
from collections import Counter

import pytest

from analysis.studies.scaling import scaled
from scenarios.findings import Findings
from scenarios.readers.given_plan import read_given_plan
from sim import InputError
from tests.inputs.city import says

SITES = "id,node,opens,closes,loading_min\nD,1,06:00,18:00,20\nhome,2,,,\nhub,3,,,5\n"
FLEET = (
    "type,depot,count,capacity,shift_start,name,skills,max_trips,reload_min,reload_at,start_at,end_at,"
    "break_after_min,break_min\n"
    "van,D,1,9,08:00,ZZ 9,Fridge  lift,3,10,hub,home,Anywhere,240,45\nvan,D,1,9,08:00,AA 1,,,,,,,,\n"
)
CUSTOMERS = (
    "id,node,demand,pickup,shipment,skills,priority,unserved_cost,release,window_start,window_end,window2_start,"
    "window2_end,setup_min\n"
    "a,2,1,2,,fridge,3,,09:00,08:00,10:00,14:00,16:00,4\nb,3,,5,S,,,,,,,,,\nc,4,5,,S,,,,,,,,,\nd,4,1,,,,,50,,,,,,\n"
)


@pytest.fixture
def day(city):
    return city.write("sites.csv", SITES).write("fleet.csv", FLEET).write("customers.csv", CUSTOMERS)


def test_every_column_reaches_the_model(day):
    scenario = day.load()
    (depot, home, hub), (plain, special) = scenario.freight.sites, scenario.freight.vehicles
    assert not scenario.warnings and (depot.opens_min, depot.closes_min, depot.loading_min) == (360, 1080, 20)
    assert (plain.id, plain.name, plain.max_trips, plain.load_at, plain.end_at) == ("D-van-1", "AA 1", 1, depot, depot)
    assert (special.skills, special.max_trips, special.reload_min) == ({"fridge", "lift"}, 3, 10)
    assert (special.start_at, special.reload_at, special.end_at, special.ends_anywhere) == (home, hub, None, True)
    assert (special.break_after_min, special.break_min, plain.break_after_min) == (240, 45, math.inf)
    a, b, c, d = scenario.freight.orders
    assert (a.pickup, a.skills, a.priority, a.release_min, a.setup_min) == ((2,), {"fridge"}, 3, 540, 4)
    assert (a.window2_start_min, a.window2_end_min, d.window2_start_min, d.unserved_cost) == (840, 960, None, 50)
    assert (b.demand, b.pickup, b.shipment, c.demand, c.pickup, c.shipment) == ((0,), (5,), "S", (5,), (), "S")


def test_in_format_1_they_are_the_users_own_and_one_warning_names_them(day):
    day.write("customers.csv", "id,node,demand,priority,Pickup kg\na,2,1,high,ring first\n")
    scenario = day.load({"format": 1})
    (order,), (first, _) = scenario.freight.orders, scenario.freight.vehicles
    assert (order.priority, order.pickup, order.extra["priority"]) == (0, (), "high")
    assert (first.name, first.max_trips, first.load_at, first.ends_anywhere) == ("", 1, None, False)
    (warning,) = [line for line in scenario.warnings if "duplicate" not in line]
    assert says(warning, "format = 3", "loading_min in sites.csv", "max_trips", "pickup, priority in customers.csv")


def test_on_a_night_shift_the_small_hours_come_after_midnight(day):
    day.write("fleet.csv", "type,depot,count,capacity,shift_start,shift_end\nvan,D,1,9,22:00,06:00\n")
    day.write("sites.csv", "id,node,opens,closes\nD,1,21:00,05:00\n")
    day.write(
        "customers.csv", "id,node,demand,release,window_end,window2_start,window2_end\na,2,1,00:30,23:00,1:00,2:00\n"
    )
    freight = day.load().freight
    (order,), (site,) = freight.orders, freight.sites
    assert (site.closes_min, order.release_min, order.window2_start_min) == (29 * 60, 24.5 * 60, 25 * 60)


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("sites.csv", "18:00", "06:00", ["row 2, closes", "same as opens"]),
        ("fleet.csv", "240,45", "240,", ["row 2, break_min"]),
        ("fleet.csv", "240,45", ",45", ["row 2, break_after_min"]),
        ("fleet.csv", "lift,3", "lift,0", ["row 2, max_trips", "1 or more"]),
        ("fleet.csv", "lift,3", "lift,1e9", ["row 2, max_trips", "1000 or less"]),
        ("fleet.csv", "Anywhere", "there", ["row 2, end_at", "anywhere"]),
        ("fleet.csv", "hub,home", "hub,anywhere", ["row 2, start_at", "not a site"]),
        ("fleet.csv", "AA 1", "ZZ 9", ["row 3, name", "duplicate"]),
        ("fleet.csv", "AA 1", "D-van-2", ["row 3, name", "another truck's id"]),
        ("fleet.csv", "van,D,1", "van,D,2", ["row 2, name", "names one truck"]),
        ("customers.csv", "c,4,5,,S", "c,4,5,,", ["row 3, shipment", "only this row"]),
        ("customers.csv", "c,4,5", "c,4,4", ["row 4, shipment", "row 3", "differ"]),
        ("customers.csv", "c,4,5,", "c,4,,5", ["row 4, shipment", "only a pickup"]),
        ("customers.csv", "fridge,3", "fridge,high", ["row 2, priority", "not a number"]),
        ("customers.csv", "14:00", "09:30", ["row 2, window2_start", "not after window_end"]),
        ("customers.csv", "16:00", "13:00", ["row 2, window2_end", "before window2_start"]),
        ("customers.csv", "10:00", "", ["row 2, window_end", "window2_start needs it"]),
        ("customers.csv", "pickup", "pickup_kg", ["pickup_kg has no demand_kg"]),
    ],
)
def test_a_slip_is_named_with_its_row_and_field(day, name, old, new, words):
    assert says(day.change(name, old, new).fault(), name, *words)


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("fleet.csv", "lift,3", "lift,1", ["row 2", "max_trips is 1"]),
        ("customers.csv", ",,50", ",2,50", ["row 5", "priority is not used"]),
        ("customers.csv", "fridge", "crane", ["no truck has 'crane'"]),
        ("customers.csv", "d,4,1", "d,4,36", ["37 in all", "capacity of 36"]),
    ],
)
def test_what_cannot_take_effect_is_a_warning(day, name, old, new, words):
    assert says(day.change(name, old, new).load().warnings, *words)


def test_a_shipment_with_one_end_on_no_road_is_left_out_whole(day):
    day.write("customers.csv", "id,node,lon,lat,demand,pickup,shipment\na,2,,,1,,\nb,,9,9,,5,S\nc,4,,,5,,S\n")
    freight = day.load().freight
    assert [order.id for order in freight.orders] == ["a"] and "'b', the other end" in freight.unplaced[1].reason


def plan_of(day, text):
    return read_given_plan(day.write("plan.csv", text).folder / "plan.csv", day.load().freight, Findings())


@pytest.mark.parametrize(
    "text",
    [
        "plate,customer\nZZ 9,D\nZZ 9,a\nZZ 9,Break\nZZ 9,hub\nZZ 9,d\nZZ 9,D\n",
        "truck,customer,trip\nD-van-2,a,1\nD-van-2,break,\nD-van-2,reload,\nD-van-2,d,2\n",
        "truck,customer,trip,sequence\nZZ 9,d,2,1\nZZ 9,break,1,2\nZZ 9,a,1,1\n",
    ],
)
def test_a_plan_may_have_plates_trips_and_breaks(day, text):
    (tour,) = plan_of(day, text).tours
    assert (tour.vehicle, tour.orders, tour.extra_stops) == (1, (0, 3), ((1, "break"), (1, "reload")))


@pytest.mark.parametrize(("row", "words"), [("AA 1,break", "no break_min"), ("AA 1,hub", "does not use")])
def test_a_stop_that_its_truck_cannot_make_is_refused(day, row, words):
    with pytest.raises(InputError, match=f"row 3, customer.*{words}"):
        plan_of(day, f"truck,customer\nAA 1,a\n{row}\n")


@pytest.mark.parametrize(("scale", "trucks"), [(0.3, 1), (0.7, 2), (2, 4)])
def test_a_scaled_fleet_keeps_shipments_whole_and_scales_trucks_that_have_plates(day, scale, trucks):
    day.write("fleet.csv", "type,depot,count,capacity,shift_start,name\nvan,D,1,9,8:00,A\nvan,D,1,9,8:00,B\n")
    for seed in range(4):
        freight = scaled(day.load(seed=seed), 1, scale).freight
        ends = Counter(order.shipment for order in freight.orders if order.shipment)
        assert set(ends.values()) <= {2} and len(freight.vehicles) == trucks


def test_a_breakdown_names_its_truck_by_id_or_plate(day):
    (breakdown,) = day.load({"incident": [{"truck": "ZZ 9", "start": "10:30"}]}).breakdowns
    assert (breakdown.truck, breakdown.start_min) == ("D-van-2", 630)
    assert says(day.fault({"incident": [{"truck": "ZZ 8", "start": "10:30"}]}), "incident.0.truck", "'ZZ 8'", "AA 1")
    assert says(day.fault({"incident": [{"truck": "ZZ 9", "start": "9:00", "end": "10:00"}]}), "rest of the day")

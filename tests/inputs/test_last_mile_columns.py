"""The columns of hubs, chargers, batteries, tips and split orders."""

import math

import pytest

from sim.inputs.vehicle_classes import class_of
from tests.inputs.city import says

SITES = (
    "id,node,hub,handling_min,handling_cost,fixed_cost,capacity_kg,charger_kw,chargers,cost_per_kwh\n"
    "D,1,,,,,,,,\nH,2,yes,10,0.5,40,900,,,\nS,3,,,,,,22,,0.3\n"
)
FLEET = (
    "type,depot,count,capacity_kg,capacity_m3,shift_start,fuel,battery_kwh,kwh_per_km,unload_at,load_at\n"
    "van,D,1,800,6,8:00,,60,0.25,S,\nbike,H,2,100,1,8:00,,,,,\n"
)


@pytest.fixture
def new(city):
    city.write("sites.csv", SITES).write("fleet.csv", FLEET)
    city.write("customers.csv", "id,node,demand_kg,demand_m3,split\na,4,250,1,true\nb,4,5,1,\n")
    return city.change("scenario.toml", "format = 2", "format = 3")


def test_format_3_reads_them(new):
    scenario = new.load()
    (depot, hub, station), (van, bike, _) = scenario.freight.sites, scenario.freight.vehicles
    assert (hub.hub, hub.handling_min, hub.handling_cost, hub.fixed_cost) == (True, 10, 0.5, 40)
    assert (hub.capacity, depot.capacity) == ((900, math.inf), ())
    assert (station.charger_kw, station.chargers, station.cost_per_kwh, depot.chargers) == (22, 1, 0.3, 0)
    assert (van.battery_kwh, van.kwh_per_km, van.unload_at, class_of(van).fuel) == (60, 0.25, station, "electric")
    assert (bike.battery_kwh, bike.load_at) == (math.inf, hub)
    assert [order.split for order in scenario.freight.orders] == [True, False] and not scenario.warnings


def test_in_an_older_format_they_stay_the_users_own(new):
    scenario = new.change("sites.csv", "yes,10", "north,ten").change("fleet.csv", ",S,", ",dump,").load({"format": 2})
    freight = scenario.freight
    assert not any(site.hub or site.capacity or site.chargers for site in freight.sites)
    assert not any(each.kwh_per_km or each.unload_at for each in freight.vehicles)
    assert not freight.orders[0].split and freight.orders[0].extra["split"] == "true"
    (warning,) = scenario.warnings
    assert says(warning, "format = 3 would read hub, handling_min", "battery_kwh", "split in customers.csv")


@pytest.mark.parametrize(
    ("file", "old", "cell", "words"),
    [
        ("fleet.csv", "60,0.25", "60,", ("row 2, kwh_per_km", "how fast the battery runs down")),
        ("fleet.csv", "60,0.25", "0,0.25", ("row 2, battery_kwh", "holds nothing")),
        ("fleet.csv", ",,60", ",diesel,60", ("row 2, fuel", "write electric")),
        ("fleet.csv", ",S,", ",tip,", ("row 2, unload_at", "is not a site")),
        ("fleet.csv", ",S,", ",S,H", ("row 2, load_at", "only its own vehicles load")),
        ("fleet.csv", "8:00,,,,,", "8:00,,,,,D", ("row 3, load_at", "is not the hub")),
        ("sites.csv", "22,,", "22000,,", ("row 4, charger_kw", "not watts")),
        ("sites.csv", "22,,", ",2,", ("row 4, charger_kw", "no power")),
        ("sites.csv", "22,,", "22,1.5,", ("row 4, chargers", "whole number")),
        ("sites.csv", "yes", "perhaps", ("row 3, hub", "true or false")),
        ("sites.csv", "capacity_kg", "capacity", ("column capacity is none", "capacity_kg or capacity_m3")),
    ],
)
def test_what_cannot_be_is_refused(new, file, old, cell, words):
    assert says(new.change(file, old, cell).fault(), file, *words)


@pytest.mark.parametrize(
    ("file", "old", "cell", "words"),
    [
        ("fleet.csv", "van,D,1", "van,D,0", "add a vehicle at a depot to feed it"),
        ("fleet.csv", "bike,H", "bike,D", "nothing goes through the hub 'H'"),
        ("fleet.csv", "0.25", "250", "is it in Wh"),
        ("sites.csv", "yes", "no", "handling_min is used only at a hub"),
        ("customers.csv", "250", "850", "demand_kg is 855 in all, against a capacity of 800"),
    ],
)
def test_what_will_hardly_work_is_warned_of(new, file, old, cell, words):
    assert says(new.change(file, old, cell).load().warnings, words)

"""What a vehicle is: the columns and keys of format 3, what is assumed, and the words that call vehicles."""

import pytest
import tomli_w

import scenarios
from scenarios.demand import vehicle_keys
from sim.inputs.vehicle_classes import class_of
from sim.network.regulations import VehicleKind
from tests.inputs.city import says

HEADER = "type,depot,count,capacity,shift_start"
SIZES = f"{HEADER},Kind,height_m,width_m,length_m,axle_load_t,Fuel\nT,007,1,9,8:00,Lorry,3.1,2.2,8,6,Electric\n"
TRUCK_AND_VAN = f"{HEADER}\ntruck,007,1,9,8:00\ne-van,007,1,9,8:00\n"


@pytest.fixture
def new(city):
    return city.change("scenario.toml", "format = 2", "format = 3")


def test_format_3_reads_a_vehicles_kind_size_and_fuel(new):
    scenario = new.write("fleet.csv", SIZES).load()
    taken = class_of(scenario.freight.vehicles[0])
    assert (taken.kind, taken.size[1:], taken.fuel) == (VehicleKind.HEAVY, (3.1, 2.2, 8, 6), "electric")
    assert says(scenario.notes, "type 'T' is taken to have gross_weight_t 7.5, pcu 3") and not scenario.warnings


@pytest.mark.parametrize(("cell", "fuel"), [("Battery electric", "electric"), ("pedal", "none")])
def test_a_fuel_has_other_names(new, cell, fuel):
    assert new.write("fleet.csv", SIZES.replace("Electric", cell)).load().freight.vehicles[0].fuel == fuel


def test_in_an_older_format_those_columns_stay_the_users_own_even_when_saved_again(city):
    assert not city.load().warnings and not says(city.load().notes, "format")
    scenario = city.write("fleet.csv", SIZES.replace("Lorry", "cooled").replace("3.1", "tall")).load()
    again = scenarios.load(city.write("again.toml", tomli_w.dumps(scenario.settings)).folder / "again.toml")
    for (truck,) in (scenario.freight.vehicles, again.freight.vehicles):
        assert (truck.kind, truck.width_m, truck.fuel) == (None, 0, "")
    assert says(scenario.warnings, "format = 3 would read kind, height_m") and not again.warnings
    assert not city.write("fleet.csv", f"{HEADER},kind\nT,007,1,9,8:00,cooled\n").load().warnings


@pytest.mark.parametrize(
    ("old", "cell", "words"),
    [("Lorry", "cooled", "van, lorry or bike"), ("Electric", "coal", "diesel, petrol"), ("3.1", "310", "give metres")],
)
def test_what_is_no_kind_size_or_fuel_is_refused(new, old, cell, words):
    assert says(new.write("fleet.csv", SIZES.replace(old, cell)).fault(), "fleet.csv, row 2", cell, words)


@pytest.mark.parametrize("number", [1, 2, 3])
@pytest.mark.parametrize(
    ("capacity", "demand", "amount", "columns", "least_t"),
    [
        ("capacity_kg", "demand_kg", 20_000, {}, 20),
        ("Capacity (tonnes)", "Demand (tonnes)", 20, {}, 20),
        ("capacity_lbs", "demand_lbs", 44_100, {}, 20),
        ("Payload (kg)", "demand", 20_000, {"capacity": "Payload (kg)"}, 20),
        ("capacity", "Weight t", 20, {"demand": "Weight t"}, 20),
        ("capacity_pallets", "demand_pallets", 20_000, {}, 0),
    ],
)
def test_a_truck_weighs_at_least_what_it_carries(city, number, capacity, demand, amount, columns, least_t):
    city.write("fleet.csv", f"type,depot,count,{capacity},shift_start\nT,007,1,{amount},8:00\n")
    city.write("customers.csv", f"id,node,{demand}\nA,2,1\n")
    (truck,) = city.load({"format": number, "freight.columns": columns}).freight.vehicles
    assert round(truck.payload_t) == least_t and class_of(truck).size.weight_t >= truck.payload_t


def test_a_bike_is_small_and_slow_unless_its_row_says_otherwise(city):
    scenario = city.write("fleet.csv", f"{HEADER},pcu\ncargo bike,007,1,9,8:00,\ntrike,007,1,9,8:00,0.6\n").load()
    assert [truck.pcu for truck in scenario.freight.vehicles] == [0.3, 0.6]
    assert says(scenario.notes, "'cargo bike'", "kind bike", "fuel none", "pcu 0.3", "max_speed_kmh 20")


def test_a_class_of_demand_is_one_vehicle_in_all_its_sections(city):
    hour = {"path": "demand.csv", "start": "07:00", "end": "08:00", "class": "truck"}
    scenario = city.load({"demand": [hour, hour | {"height_m": 3, "kind": "lorry"}]})
    assert [(block.pcu, block.height_m) for block in scenario.demand] == [(3, 3), (3, 3)]
    assert says(scenario.notes, "demand.0: class 'truck' is taken to have gross_weight_t 7.5, width_m", "pcu 3")
    (again,) = city.load({"demand": [hour | vehicle_keys(scenario.demand[0])]}).demand
    assert class_of(again) == class_of(scenario.demand[0])
    assert says(city.fault({"demand": [hour | {"fuel": "diesel"}, hour | {"fuel": "electric"}]}), "demand.1.fuel")


@pytest.mark.parametrize(("section", "keys"), [("charge", {"amount": 5}), ("restriction", {})])
def test_a_word_for_two_sets_of_vehicles_is_refused_in_format_3_alone(new, section, keys):
    def calling(*words):
        return {section: [{"links": 1, "classes": words, **keys}]}

    new.write("fleet.csv", TRUCK_AND_VAN)
    assert says(new.fault(calling("Truck")), f"{section}.0.classes", "'truck' is a type", "'e-van'", "rename")
    assert new.load(calling("truck", "e-van")) and new.load(calling("e-van"))
    old = new.load(calling("truck") | {"format": 2})
    assert all(class_of(truck).is_called("truck") for truck in old.freight.vehicles) and not old.warnings
    assert new.write("fleet.csv", TRUCK_AND_VAN.replace("truck", "lorry")).load(calling("truck"))


def test_the_default_of_a_restriction_is_no_word_of_the_users_but_a_class_of_emission_factors_is(new):
    assert new.write("fleet.csv", TRUCK_AND_VAN).load({"restriction": [{"links": 1}]}).restrictions
    new.write("factors.csv", "class,speed_kmh,co2_g_km,nox_g_km\ntruck,30,800,1\n")
    assert says(new.fault({"emissions.factors": "factors.csv"}), "factors.csv, class", "'truck' is a type")
    assert new.load({"emissions.factors": "factors.csv", "format": 2}).emission_curves

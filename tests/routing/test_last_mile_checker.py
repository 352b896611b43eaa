"""The benchmark's checker accepts plans that keep every rule, and names each rule that is broken."""

import pytest

import scenarios
import sim
from analysis.results.folder import write_result
from benchmarks.last_mile_checker import Call, Transfer, Truck, check, read_case, read_plan
from benchmarks.last_mile_peers import timed
from tests.routing.plane_files import write_plane

_FLEET = "type,depot,count,capacity,shift_start,shift_end,cost_per_hour,cost_per_km"
TABLES = {
    "shipment": {
        "sites": "id,x,y D,0,0",
        "customers": "id,x,y,demand,pickup,shipment,window_end,service_min A,10,0,0,5,S,00:15,2 B,20,0,5,0,S,,2",
        "fleet": f"{_FLEET},fixed_cost van,D,1,5,00:00,01:00,0,1,100",
    },
    "battery": {
        "sites": "id,x,y,charger_kw,chargers D,0,0,, S,10,0,60,1",
        "customers": "id,x,y,demand A,20,0,1",
        "fleet": f"{_FLEET},battery_kwh,kwh_per_km van,D,2,5,00:00,01:00,0,1,30,1",
    },
    "hub": {
        "sites": "id,x,y,hub D,0,0,false H,10,0,true",
        "customers": "id,x,y,demand,skills A,13,0,4,small",
        "fleet": f"{_FLEET},skills lorry,D,1,9,00:00,01:00,0,1, van,H,1,5,00:00,01:00,0,1,small",
    },
}
COSTS = {"shipment": 140, "battery": 40, "hub": 26}


def truck(*calls, depot="D", kind="van", leaves=0):
    return Truck(depot, kind, [Call("load", depot, leaves, leaves), *(Call(*call) for call in calls)])


COLLECT, DELIVER = ("collect", "A", 10, 12), ("deliver", "B", 22, 24)
CHARGE, CHARGED = ("charge", "S", 10, 20), ("deliver", "A", 30, 30)
LORRY, VAN = truck(("feed", "H", 10, 10), kind="lorry"), truck(("deliver", "A", 13, 13), depot="H", leaves=10)
SOUND = {"shipment": [truck(COLLECT, DELIVER)], "battery": [truck(CHARGE, CHARGED)], "hub": [LORRY, VAN]}
FED = [Transfer("A", "H", "0", 4)]


def verdict(folder, name, trucks, change=("", "")):
    write_plane(folder, **{table: rows.replace(*change) for table, rows in TABLES[name].items()})
    named = {str(number): each for number, each in enumerate(trucks)}
    return check(read_case(folder), named, FED if name == "hub" else [])


@pytest.mark.parametrize("name", TABLES)
def test_a_sound_plan_is_accepted_and_so_is_the_planners(tmp_path, name):
    found = verdict(tmp_path, name, SOUND[name])
    assert (found.faults, found.cost) == ([], COSTS[name])
    write_result(sim.plan(scenarios.load(tmp_path / "scenario.toml")), tmp_path / "out")
    found = check(read_case(tmp_path), *read_plan(tmp_path / "out"))
    assert (found.faults, found.cost) == ([], pytest.approx(COSTS[name]))


@pytest.mark.parametrize(
    ("name", "trucks", "fault"),
    [
        ("shipment", [truck(COLLECT)], "B is served 0 times"),
        ("shipment", [truck(COLLECT, DELIVER, ("deliver", "B", 24, 26))], "B is served 2 times"),
        ("shipment", [truck(COLLECT), truck(DELIVER)], "without having collected"),
        ("shipment", [truck(COLLECT), truck(DELIVER)], "too few of type van"),
        ("shipment", [truck(("deliver", "B", 20, 22), ("collect", "A", 32, 34))], "without having collected"),
        ("shipment", [truck(("collect", "A", 16, 18), ("deliver", "B", 28, 30))], "misses the window of A"),
        ("shipment", [truck(COLLECT, ("deliver", "B", 21, 23))], "cannot be at B so soon"),
        ("shipment", [truck(COLLECT, ("deliver", "B", 22, 23))], "cuts the service"),
        ("shipment", [truck(COLLECT, ("deliver", "B", 39, 41))], "home after its shift"),
        ("battery", [truck(CHARGED)], "runs flat"),
        ("battery", [truck(("charge", "S", 10, 19), CHARGED)], "runs flat"),
        ("battery", [truck(("charge", "D", 0, 10), CHARGED)], "D has no charger"),
        ("battery", [truck(CHARGE, CHARGED), truck(CHARGE)], "too few charging points"),
        ("hub", [LORRY, VAN._replace(calls=VAN.calls[1:])], "does not load once"),
        ("hub", [truck(("deliver", "A", 13, 13), kind="lorry")], "lacks a skill"),
        ("hub", [truck(("feed", "H", 11, 11), kind="lorry"), VAN], "loads before"),
        ("hub", [truck(("feed", "D", 0, 0), kind="lorry"), VAN], "loads before"),
    ],
)
def test_a_broken_plan_is_refused(tmp_path, name, trucks, fault):
    assert fault in "; ".join(verdict(tmp_path, name, trucks).faults)


@pytest.mark.parametrize(
    ("name", "change", "fault"),
    [
        ("shipment", ("van,D,1,5", "van,D,1,4"), "0: is overloaded"),
        ("hub", ("lorry,D,1,9", "lorry,D,1,3"), "0: is overloaded"),
        ("hub", ("van,H,1,5", "van,H,1,3"), "1: is overloaded"),
        ("hub", ("A,13,0,4", "A,13,0,5"), "1: the goods of A are not fed to H"),
        ("battery", ("S,10,0,60,1", "S,10,0,59,1"), "0: runs flat before D"),
    ],
)
def test_a_sound_plan_is_refused_under_a_tighter_limit(tmp_path, name, change, fault):
    assert verdict(tmp_path, name, SOUND[name], change=change).faults == [fault]


def test_a_full_battery_takes_no_more(tmp_path):
    trucks = [truck(("charge", "S", 10, 25), ("deliver", "A", 35, 35))]
    assert verdict(tmp_path, "battery", trucks, change=(",30,1", ",29,1")).faults == ["0: runs flat before D"]


def test_a_rule_that_the_checker_does_not_know_is_not_passed_over(tmp_path):
    with pytest.raises(ValueError, match="no rule for max_trips"):
        verdict(tmp_path, "shipment", [], change=("fixed_cost", "max_trips"))


def test_a_peers_route_charges_only_what_it_needs(tmp_path):
    write_plane(tmp_path, **TABLES["battery"])
    assert timed(read_case(tmp_path), ["S", "A"]) == truck(CHARGE, CHARGED)

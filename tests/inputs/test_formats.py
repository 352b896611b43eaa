"""The formats, and `extends`."""

import tomllib
from pathlib import Path

import pytest
import tomli_w

import scenarios
from scenarios import formats, limits
from scenarios.examples import example_files
from sim.core.errors import InputError
from sim.inputs.fleet import Bay
from tests.inputs.city import contents, pairs, says

YARDS = "id,node,demand,Off street\nA,2,1,yes\nB,3,1,\n"


@pytest.mark.parametrize("first_line", ["format = 1", ""])
def test_format_1_keeps_its_meaning_and_is_told_once_what_the_newest_would_change(city, first_line):
    new = city.write("customers.csv", YARDS).load()
    assert (new.planner.unloading_blocks_lanes, new.warnings) == (0.5, ())
    assert [order.off_street for order in new.freight.orders] == [True, False]
    old = city.change("scenario.toml", "format = 2", first_line).load()
    assert old.planner.unloading_blocks_lanes == 0
    assert (old.freight.orders[0].off_street, old.freight.orders[0].extra) == (False, {"Off street": "yes"})
    (warning,) = old.warnings
    assert says(warning, "scenario.toml", "format = 3", "unloading_blocks_lanes 0.5", "off_street in customers.csv")


def test_in_format_1_a_column_with_a_new_name_may_hold_anything(city):
    city.write("customers.csv", YARDS.replace("yes", "round the back"))
    assert says(city.fault(), "off_street", "neither true nor false")
    assert city.load({"format": 1}).freight.orders[0].extra == {"Off street": "round the back"}


@pytest.mark.parametrize("change", [{"planner.unloading_blocks_lanes": 0}, {"freight": None}])
def test_the_warning_names_no_change_that_would_not_happen(city, change):
    (warning,) = city.load({"format": 1} | change).warnings
    assert "format 1" in warning and "unloading" not in warning and "off_street" not in warning


@pytest.mark.parametrize("number", [1, 2, 3])
def test_written_keys_win_in_either_format_and_saved_settings_reload_alike(city, tmp_path_factory, number):
    assert city.load({"format": number, "planner.unloading_blocks_lanes": 0.2}).planner.unloading_blocks_lanes == 0.2
    first = city.write("customers.csv", YARDS).load({"format": number})
    path = tmp_path_factory.mktemp("saved") / "again.toml"
    path.write_text(tomli_w.dumps(first.settings), encoding="utf-8")
    again = scenarios.load(path)
    assert (contents(again), again.planner, again.traffic) == (contents(first), first.planner, first.traffic)


def test_init_writes_the_newest_format():
    starter = Path(scenarios.__file__).with_name("generators") / "starter.toml"
    assert f"\nformat = {formats.FORMAT}\n" in starter.read_text(encoding="utf-8")
    assert tomllib.loads(example_files("town")["scenario.toml"])["format"] == formats.FORMAT


def test_a_format_2_scenario_keeps_its_meaning():
    scenario = scenarios.load(Path(__file__).parent / "format-2")
    assert [(block.start_min, block.trips.sum()) for block in scenario.demand] == [(420, 100), (480, 50)]
    assert (scenario.freight.bays, scenario.freight.walk_m) == ((Bay(id="B", node=1, spaces=2),), 80)
    assert [order.off_street for order in scenario.freight.orders] == [False, True]
    assert (scenario.seed, scenario.planner.unloading_blocks_lanes, scenario.planner.when_bays_full) == (3, 0.5, "wait")


def scheme(city, text, base="../scenario.toml"):
    city.write("scheme/works.toml", f'extends = "{base}"\n{text}')
    return city.folder / "scheme/works.toml"


def fault_of(path):
    with pytest.raises(InputError) as caught:
        scenarios.load(path)
    (fault,) = caught.value.faults
    return fault


def test_tables_merge_arrays_of_tables_add_and_paths_follow_their_own_file(city, monkeypatch):
    city.change("scenario.toml", "format = 2", 'format = 2\nname = "today"\nseed = 4')
    city.add("[planner]\nreplan = false\nsolver = 'mine:solve'\noptions = {a = 1, b = 2}")
    city.write("mine.py", "solve = print").write("scheme/mine.py", "solve = 'not this one'")
    city.write("scheme/demand.csv", "origin,destination,trips\n1,3,5\n")
    city.write("scheme/customers.csv", "id,node,demand\nNew,2,1\n")
    text = '[freight]\ncustomers = "customers.csv"\n[planner.options]\nb = 3\n'
    scheme(city, text + '[[demand]]\npath = "demand.csv"\nstart = "09:00"\nend = "10:00"', base="..")
    monkeypatch.chdir(city.folder / "scheme")
    scenario = scenarios.load("works.toml")
    assert (scenario.name, scenario.seed, scenario.planner.replan) == ("works", 4, False)
    assert (scenario.planner.options, scenario.modules) == ({"a": 1, "b": 3}, {"mine": "solve = print"})
    assert pairs(scenario)["1", "3"] == 15.5 and [order.id for order in scenario.freight.orders] == ["New"]
    assert len(scenario.freight.vehicles) == 3 and "extends" not in scenario.settings
    assert pairs(scenarios.load("works.toml", overrides=["demand.1.scale=2"]))["1", "3"] == 20.5


def test_a_plain_list_replaces_the_bases(city):
    city.add('[traffic]\nperiods = ["07:00", "08:00"]')
    scenario = scenarios.load(scheme(city, 'demand = []\n[traffic]\nperiods = ["06:00", "09:00"]'))
    assert (scenario.demand, scenario.traffic.periods) == ((), (360, 540))


def test_the_format_is_the_bases(city):
    assert scenarios.load(scheme(city, "")).planner.unloading_blocks_lanes == 0.5
    scenario = scenarios.load(scheme(city.change("scenario.toml", "format = 2", ""), "format = 2"))
    assert scenario.planner.unloading_blocks_lanes == 0
    assert says(scenario.warnings, "works.toml: format = 2 is not used") and says(
        scenario.warnings, "scenario.toml: this"
    )


def test_a_fault_is_named_by_the_file_that_holds_it_and_by_its_number_there(city):
    incident = '[[incident]]\nlink = {}\nstart = "08:00"\nend = "09:00"\ntime_factor = 2\n'
    city.add(incident.format(1))
    assert fault_of(scheme(city, incident.format(77))).startswith("works.toml, incident.0.link:")
    city.add("[traffic]\nslice_min = 0")
    assert fault_of(scheme(city, "[traffic]\nnfd = false")).startswith("scenario.toml, traffic.slice_min:")
    assert says(fault_of(scheme(city, "", base="absent.toml")), "works.toml, extends", "'absent.toml'")


def test_a_scenario_that_extends_itself_is_refused_by_name(city):
    assert says(fault_of(scheme(city, "", base="../scheme/works.toml")), "works.toml extends itself")
    city.change("scenario.toml", "format = 2", 'extends = "scheme/works.toml"')
    assert says(fault_of(scheme(city, "")), "extends itself (works.toml → scenario.toml → works.toml)")


def test_a_chain_of_bases_has_a_limit(city):
    most = limits.BASES.most
    for number in range(1, most + 2):
        city.write(f"{number}.toml", f'extends = "{number - 1 or "scenario"}.toml"')
    assert scenarios.load(city.folder / f"{most}.toml").freight
    assert says(fault_of(city.folder / f"{most + 1}.toml"), f"over the limit of {most}")

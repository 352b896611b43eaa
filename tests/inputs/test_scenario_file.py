import pickle
import subprocess
import sys

import pytest
import tomli_w

import scenarios
from sim.core.errors import InputError
from sim.core.plugins import resolve
from tests.inputs.city import FILES, boxes, contents, pairs, says


def cityhaul(*words):
    return subprocess.run(
        [sys.executable, "-m", "analysis", *map(str, words)], capture_output=True, text=True, timeout=300
    )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("format = 2", "format = 4\nnovelty = 1", ["format 4 is newer", "reads format 3"]),
        ("length_unit", "lenght_unit", ["network.lenght_unit", "did you mean 'length_unit'"]),
        ("start =", "strat =", ["demand.0.strat", "did you mean 'start'"]),
        ("[network]", "[netwrok]", ["did you mean 'network'"]),
        ("[freight]", "[freight]\nsolver = 'ants'", ["freight.solver", "belongs in the section planner"]),
        ("[[demand]]", "[demand]", ["write [[demand]]"]),
        ('"km"', '"kms"', ["network.length_unit", "'kms'", "'km', 'ft' or 'mi'"]),
        ('"07:00"', "7", ["demand.0.start", "08:30"]),
        ('"07:00"', "07:00", ["line 10", "quotes"]),
        ('end = "08:00"\n', "", ["demand.0.end", "missing"]),
        ("sites.csv", "site.csv", ["site.csv: no such file", "did you mean 'sites.csv'"]),
        ("[freight]", "[traffic]\nend = '05:00'\n[freight]", ["traffic.end", "06:15", "29:00"]),
        ("[freight]", "[planner]\nsolver = 'serch'\n[freight]", ["planner.solver", "'search'"]),
        ("[freight]", "[planner.options]\niteration = 5\n[freight]", ["'iterations'"]),
    ],
)
def test_one_slip_gives_one_line_with_its_fix(city, old, new, words):
    assert says(city.change("scenario.toml", old, new).fault(), *words)


def test_faults_in_every_file_are_listed_together(city):
    city.change("net.tntp", "1800", "x").change("demand.csv", "1200", "-1").change("fleet.csv", "7.5", "-1")
    city.change("customers.csv", "13:30", "soon").add("[traffic]\nmodle = 'queue'")
    files = [fault.split(",")[0] for fault in city.faults()]
    assert sorted(files) == ["customers.csv", "demand.csv", "fleet.csv", "net.tntp", "scenario.toml"]


def test_a_fault_keeps_its_own_section_number_after_a_broken_section(city):
    incident = {"link": "1", "start": "8:00", "end": "9:00", "time_factor": 2}
    first, second = city.faults({"incident": [incident | {"time_factor": -1}, incident | {"link": "77"}]})
    assert "incident.0.time_factor" in first and "incident.1.link" in second


def test_many_faults_of_a_kind_are_capped(city):
    city.write("customers.csv", "id,node,demand\n" + "".join(f"C{row},99,1\n" for row in range(500)))
    assert len(city.faults()) == 11


def test_line_breaks_and_escapes_in_a_name_stay_on_one_line(city):
    assert city.fault({"freight.sites": "a\n\x1b[2J.csv"}).isprintable()


def test_overrides_are_typed_and_reach_into_lists_and_options(city):
    texts = ["demand.0.scale=2", "traffic.model=queue", "traffic.end=20:00", "planner.options.iterations=100"]
    scenario = city.load([*texts, "planner.replan=false", "seed=3", "freight="])
    assert pairs(scenario)["2", "4"] == 2400
    assert (scenario.traffic.model, scenario.traffic.end, scenario.seed, scenario.freight) == ("queue", 1200, 3, None)
    assert (scenario.planner.options, scenario.planner.replan) == ({"iterations": 100}, False)
    assert city.load(["seed=3"], seed=4).settings["seed"] == 4


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("traffic.modle=queue", ["--set traffic.modle", "did you mean 'model'"]),
        ("trafic.model=queue", ["--set trafic.model", "did you mean 'traffic'"]),
        ("network.capacity.lane_pcu_h=fast", ["lane_pcu_h: 'fast'", "give a number, or give 'speed'"]),
        ("planner.path_sets.tme=1", ["--set planner.path_sets.tme:", "'time'"]),
        ("demand.5.scale=2", ["demand is a list of 1"]),
        ("demand.scale=2", ["demand.0"]),
        ("format.x=2", ["format is a value"]),
        ("queue", ["key=value"]),
    ],
)
def test_a_bad_override_is_named(city, text, words):
    assert says(city.fault([text]), *words)


def test_a_path_given_with_set_may_be_relative_to_the_current_folder(city, monkeypatch):
    monkeypatch.chdir(city.write("here/other.csv", "id,node,demand\nX,2,1\n").folder / "here")
    assert city.load(["freight.customers=other.csv"]).freight.orders[0].id == "X"


def test_the_resolved_settings_load_as_the_same_scenario_from_anywhere(city, tmp_path_factory):
    city.write("centre.geojson", boxes(centre=(24.8, 60.0, 25.0, 60.102)))
    city.add('[[restriction]]\narea = "centre.geojson"\nend = "09:00:30"\n[zones]\npath = "centre.geojson"')
    first = city.add('[[incident]]\nlink = 2\nstart = "8:00"\nend = "25:00"\ncapacity_factor = 0.5').load(seed=5)
    assert first.settings["traffic"]["slice_min"] == 15
    path = tmp_path_factory.mktemp("elsewhere") / "again.toml"
    path.write_text(tomli_w.dumps(first.settings), encoding="utf-8")
    again = pickle.loads(pickle.dumps(scenarios.load(path)))
    assert (contents(again), again.settings, again.traffic) == (contents(first), first.settings, first.traffic)


def test_a_scenario_file_may_be_saved_by_notepad(city):
    clean = contents(city.load())
    city.write("scenario.toml", FILES["scenario.toml"].replace("\n", "\r\n").encode("utf-16"))
    assert contents(city.load()) == clean


def test_a_users_module_travels_with_the_scenario(city):
    city.write("mine.py", "def solve(problem):\n    return 'planned'\nnumber = 1\n")
    assert says(city.fault({"planner.solver": "mine:slove"}), "planner.solver", "'slove'")
    assert says(city.fault({"traffic.driver": "mine:number"}), "traffic.driver", "no class or function")
    assert says(city.fault({"planner.truck": "absent:Truck"}), "planner.truck", "absent.py")
    assert says(city.fault({"planner.agent": "mine:Absent"}), "planner.agent", "'Absent'")
    assert list(city.load({"planner.agent": "mine:solve"}).modules) == ["mine"]
    modules = city.load({"planner.solver": "mine:solve"}).modules
    (city.folder / "mine.py").unlink()
    assert resolve("mine:solve", modules, "planner.solver")(None) == "planned"


def test_a_bundled_example_loads_by_name_and_keeps_no_temporary_path():
    scenario = scenarios.load("town")
    assert scenario.name == "town" and scenario.settings["freight"]["sites"] == "sites.csv"
    with pytest.raises(InputError, match="did you mean 'town'"):
        scenarios.load("twon")


def test_check_says_what_it_understood(city):
    done = cityhaul("check", city.folder)
    assert done.returncode == 0
    for words in (
        ["5 nodes, 9 links", "extent 2.0 by 1.0 km"],
        ["lengths in km"],
        ["total demand: 1,211"],
        ["3 orders"],
    ):
        assert says(done.stdout.splitlines(), *words)


def test_check_gives_exit_code_2_and_one_line_for_each_fault(city):
    city.write("customers.csv", "id,node,demand\nA,77,1\n").change("fleet.csv", "7.5", "-1")
    done = cityhaul("check", city.folder, "--set", "demand.0.path=absent.csv", "--set", "traffic.ndf=false")
    lines = [line for line in done.stderr.splitlines() if not line.startswith("Reading (")]  # On a slow machine.
    assert done.returncode == 2 and len(lines) == 4 and "5 nodes" in done.stdout
    assert all(says(lines, word) for word in ("'77'", "'-1'", "absent.csv", "'nfd'"))

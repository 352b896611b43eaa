import re

import pytest

import analysis
import scenarios
import sim
from scenarios.examples import write_example
from tests.manual import ROOT, code_blocks, run_commands

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
ONE_EACH = """
def one_each(problem):
    tours, idle = [], list(range(len(problem.vehicles)))
    for order in range(len(problem.orders)):
        for vehicle in idle:
            tour = sim.Tour(vehicle, (order,))
            if not problem.price(sim.Plan((tour,))).breaches:
                tours.append(tour)
                idle.remove(vehicle)
                break
    return sim.Plan(tuple(tours))
"""


def street_min(trucks):
    return 10 * (1 + 0.15 * (trucks / 20) ** 4)


def fleet_min(trucks):
    return trucks * (street_min(trucks) + 10) + (40 - trucks) * (12 + 10)


def test_the_worked_example_is_worked_out_right():
    rows = re.findall(r"^\| (\d+) \| (\S+) \| (\S+) \|", TUTORIAL, re.MULTILINE)
    assert rows == [(str(n), f"{street_min(n):.2f}", f"{fleet_min(n):,.2f}") for n in (40, 21, 14, 0)]
    assert min(range(41), key=fleet_min) == 14 and street_min(21) < 12 < street_min(22)
    assert f"save itself {12 - street_min(15):.2f} minutes" in TUTORIAL
    assert f"fourteen {14 * (street_min(15) - street_min(14)):.2f}." in TUTORIAL


def test_the_tutorial_runs_and_finds_what_it_works_out_by_hand(tmp_path):
    printed = run_commands("tutorial.md", tmp_path)[0].stdout
    (quoted,) = re.findall(r"^> (.*)", TUTORIAL, re.MULTILINE)
    assert quoted in printed and f"{fleet_min(40) - fleet_min(14):.2f} minutes" in quoted
    for plan, trucks in {"free-flow": 40, "partial": 40, "total": 14}.items():
        assert (analysis.load(tmp_path / "plans" / plan).trucks.depot == "A").sum() == trucks
    for made in ("usual/report.html", "usual/stops.csv", "usual.html", "quieter/summary.json", "plans/animation.html"):
        assert (tmp_path / made).stat().st_size > 0


def test_the_python_page_runs_and_its_classes_work_from_a_scenario_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks, names = code_blocks("python.md", "python"), {}
    exec("\n".join(blocks), names)
    assert names["thorough"].summary["freight"]["cost"] > names["result"].summary["freight"]["cost"] + 10
    assert names["wary"].summary["trips"]["arrived"] == names["result"].summary["trips"]["arrived"]
    assert names["steady"].stops.customer.nunique() == 2 and names["steady"].summary["freight"]["distance_km"] == 6
    assert names["steps"].driving_min.iloc[-1] == pytest.approx(14, abs=0.5)
    hours = names["rows"].vehicle_hours
    assert hours.nunique() == 9 and (hours.groupby(names["rows"].seed).diff().dropna() > 10).all()
    assert names["tolled"].summary["revenue"] > 0

    path = write_example("town", tmp_path / "town")
    definitions = [re.match(r"(?:class|def) .*?(?=\n\n\n|\Z)", block, re.DOTALL)[0] for block in blocks[4:]]
    path.with_name("mine.py").write_text("\n".join(["import sim", *definitions, ONE_EACH]))
    named = re.findall(r"^(?:\[(\w+)\]|(\w+) = (.*))$", code_blocks("python.md", "toml")[1], re.MULTILINE)
    overrides, section = ["traffic.max_days=3"], ""
    for heading, key, value in named:
        section = heading or section
        overrides += [f"{section}.{key}={value}"] * bool(key)
    assert overrides.pop() == 'planner.solver="mine:first_fit"'  # The fleet's page has that, and its own test.
    overrides.append("planner.solver=mine:one_each")
    freight = sim.run(scenarios.load(path, overrides=overrides)).summary["freight"]
    assert freight["served"] == freight["trucks_used"] > 0


def test_diff_appraises_the_manuals_charge(tmp_path):
    base = write_example("town", tmp_path / "town")
    (block,) = [block for block in code_blocks("python.md", "python") if block.startswith("class Toll")]
    base.with_name("mine.py").write_text("import sim\n" + block.split("\n\n\n")[0])
    base.with_name("toll.toml").write_text(code_blocks("python.md", "toml")[0])
    quick = {"traffic.max_days": 2, "freight": None} | {f"demand.{number}.elasticity": 0 for number in range(3)}
    answer = analysis.diff(*(scenarios.load(path, overrides=quick) for path in (base, base.with_name("toll.toml"))), 2)
    assert answer.summary["base"]["revenue"] == 0 < answer.summary["scheme"]["revenue"]
    takings = answer.gains.set_index("kind").gain["road authority"]
    assert takings == pytest.approx(answer.summary["scheme"]["revenue"])
    assert answer.summary["comparable"] and answer.summary["difference"]["vehicle_km"]["mean"] > 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    for path, anchor in links:
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}, anchor


def test_the_map_of_the_code_names_what_is_there():
    named = re.findall(r"`([\w/]+(?:/|\.py))`", (ROOT / "docs/code-map.md").read_text(encoding="utf-8"))
    paths = [path for top in ("sim", "scenarios", "analysis") for path in (ROOT / top).rglob("*.py")]
    there = " ".join(f"/{path.relative_to(ROOT).as_posix()}" for path in paths) + " /benchmarks/"
    assert named and [name for name in named if f"/{name}" not in there] == []

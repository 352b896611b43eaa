"""docs/scenario.md and the frozen format 1 scenario, held against the code."""

from pathlib import Path

import scenarios
from scenarios.readers import customers, fleet, sites
from tests.manual import ROOT, code_blocks, run_commands

PAGE = (ROOT / "docs/scenario.md").read_text(encoding="utf-8")


def test_the_page_has_every_freight_column():
    for column in (*sites.OPTIONAL, *fleet.REQUIRED, *fleet.OPTIONAL, *customers.OPTIONAL):
        assert f"`{column}`" in PAGE.partition("## The freight's tables")[2]


def test_the_pages_example_and_commands_run(city):
    city.write("scenario.toml", code_blocks("scenario", "toml")[0])
    plain, changed = run_commands("scenario", city.folder)
    assert (
        "total demand: 1,211" in plain.stdout and "queue model" in changed.stdout and "3 orders" not in changed.stdout
    )


def test_a_format_1_scenario_keeps_its_meaning():
    scenario = scenarios.load(Path(__file__).parent / "format-1")
    assert (scenario.name, scenario.seed, scenario.traffic.end, scenario.planner.replan) == (
        "four corners",
        3,
        1200,
        False,
    )
    assert [(block.start_min, block.trips.sum(), block.pcu) for block in scenario.demand] == [
        (420, 150, 2.5),
        (480, 50, 2.5),
    ]
    assert (scenario.network.toll_min[0], scenario.zones.curves[0].critical_density) == (5, 25)
    assert (scenario.restrictions[0].links.tolist(), scenario.incidents[0].start_min) == ([4], 485)
    assert [truck.id for truck in scenario.freight.vehicles] == ["D-truck-1"]

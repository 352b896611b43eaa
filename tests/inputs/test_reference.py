"""docs/scenario.md and the frozen format 1 scenario, held against the code."""

import importlib
import re
import typing
from pathlib import Path

import pytest
from pydantic import BaseModel

import scenarios
from scenarios import limits
from scenarios.readers import customers, fleet, sites
from scenarios.settings import ScenarioFile
from tests.manual import ROOT, code_blocks, run_commands

PAGE = (ROOT / "docs/scenario.md").read_text(encoding="utf-8")
PARTS = dict(re.findall(r"^### `\[+(\w+)\]+`\n(.*?)(?=^##)", PAGE, re.DOTALL | re.MULTILINE))


def section_class(field):
    options = (field.annotation, *typing.get_args(field.annotation))
    return next((one for one in options if isinstance(one, type) and issubclass(one, BaseModel)), None)


def fields(section):
    """With those of its subsections."""
    for name, field in section.model_fields.items():
        yield field.alias or name, field
        if inner := section_class(field):
            yield from fields(inner)


SECTIONS = {name: section for name, field in ScenarioFile.model_fields.items() if (section := section_class(field))}


@pytest.mark.parametrize("name", SECTIONS)
def test_the_page_has_every_key_with_its_default_and_no_other_key(name):
    text, keys = PARTS[name], dict(fields(SECTIONS[name]))
    for key, field in fields(SECTIONS[name]):
        lines = [line.replace(",0", "0") for line in text.splitlines() if re.search(rf"`{key}\b", line)]
        assert lines, key
        if type(field.default) in (int, float) and name != "incident":
            assert re.search(rf"(\(|, ){field.default:g}[,)]", " ".join(lines)), key
    first_cells = " ".join(re.findall(r"^\| (`.*?) \|", text, re.MULTILINE))
    assert set(re.findall(r"`(\w+)`", first_cells)) <= set(keys)


def test_the_page_has_every_freight_column():
    for column in (*sites.OPTIONAL, *fleet.REQUIRED, *fleet.OPTIONAL, *customers.OPTIONAL):
        assert f"`{column}`" in PARTS["freight"]


def test_the_page_has_every_limit_wherever_it_is_kept():
    files = [file for name in ("scenarios", "analysis") for file in (ROOT / name).rglob("*.py")]
    names = [".".join(file.relative_to(ROOT).with_suffix("").parts) for file in files if b"Limit(" in file.read_bytes()]
    values = [value for name in names for value in vars(importlib.import_module(name)).values()]
    for limit in [*limits.LISTS.values(), *(value for value in values if isinstance(value, limits.Limit))]:
        assert f"| {limit.most:,} | {limit.unit}" in PAGE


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

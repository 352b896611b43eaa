"""Real summaries have the keys and types that `sim.summary` declares, and no others."""

from types import UnionType
from typing import get_args, get_origin, get_type_hints, is_typeddict

import pytest

import analysis
import scenarios
import sim
from analysis.benchmark_files import plan_file
from sim.summary import AssignmentSummary, InstanceSummary, KerbFigures, PlanSummary, RunSummary, Timing
from tests.outputs import village
from tests.outputs.village import CARS, FREIGHT

INSTANCE = (
    "NAME: two\nTYPE: CVRP\nDIMENSION: 3\nCAPACITY: 5\nEDGE_WEIGHT_TYPE: EUC_2D\n"
    "NODE_COORD_SECTION\n1 0 0\n2 3 4\n3 6 8\nDEMAND_SECTION\n1 0\n2 1\n3 1\nDEPOT_SECTION\n1\n-1\nEOF\n"
)


def faults(value, kind, at="summary"):
    """The places where a value is not of its type."""
    if is_typeddict(kind):
        kinds = get_type_hints(kind)
        odd = (value.keys() - kinds.keys()) | (kind.__required_keys__ - value.keys())
        inner = [faults(value[key], kinds[key], f"{at}.{key}") for key in kinds if key in value]
        return sorted(f"{at}.{key}" for key in odd) + [place for places in inner for place in places]
    if isinstance(kind, UnionType):
        return min((faults(value, each, at) for each in get_args(kind)), key=len)
    if type(value) is get_origin(kind):
        items = value.values() if isinstance(value, dict) else value
        return [place for item in items for place in faults(item, get_args(kind)[-1], at)]
    return [] if (isinstance(value, float) or type(value) is int if kind is float else type(value) is kind) else [at]


def test_the_check_finds_a_missing_key_a_stray_one_and_a_wrong_type():
    assert faults({"total_s": "1", "load_s": 1.0}, Timing) == ["summary.load_s", "summary.solve_s", "summary.total_s"]


@pytest.mark.parametrize(
    ("ask", "kind", "sections", "keys"),
    [
        (sim.run, RunSummary, (CARS,), {"traffic.model": "queue"}),
        (sim.run, RunSummary, (CARS, FREIGHT), {"traffic.model": "static"}),
        (sim.run, RunSummary, (CARS, FREIGHT), {"planner.unloading_blocks_lanes": 0.5}),
        (sim.plan, PlanSummary, (CARS, FREIGHT), {}),
        (sim.assign, AssignmentSummary, (CARS,), {}),
        (sim.assign, AssignmentSummary, (FREIGHT,), {}),
    ],
)
def test_a_summary_is_as_declared_and_stays_so_on_disk(tmp_path, ask, kind, sections, keys):
    result = ask(scenarios.load(village.write(tmp_path, *sections), overrides={"traffic.max_days": 3, **keys}))
    analysis.save(result, tmp_path / "out")
    assert faults(result.summary, kind) == faults(analysis.load(tmp_path / "out").summary, kind) == []
    assert result.summary["format"] == 2
    if "planner.unloading_blocks_lanes" in keys:
        assert KerbFigures.__optional_keys__ <= result.summary["freight"].keys()


def test_the_summary_of_a_benchmark_file_is_as_declared(tmp_path):
    (tmp_path / "two.vrp").write_text(INSTANCE)
    result, _ = plan_file(tmp_path / "two.vrp", overrides=["planner.options.iterations=10"])
    assert faults(result.summary, InstanceSummary) == []

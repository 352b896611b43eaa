"""Rules of the code's own shape that the linters do not hold."""

import ast
from functools import cache
from operator import attrgetter
from pathlib import Path

from scenarios.formats import FORMAT, NEW_DEFAULTS, Migration
from scenarios.settings import ScenarioFile
from sim.inputs.settings import PlannerSettings, TrafficSettings
from sim.inputs.traffic_models import TRAITS

ROOT = Path(__file__).parent.parent


@cache
def nodes_in(package):
    """The imports, classes, functions, comparisons and attributes of its modules."""
    kinds = ast.Import | ast.ImportFrom | ast.ClassDef | ast.FunctionDef | ast.Compare | ast.Attribute
    trees = {path.relative_to(ROOT).as_posix(): ast.parse(path.read_bytes()) for path in (ROOT / package).rglob("*.py")}
    return [(path, node) for path in sorted(trees) for node in ast.walk(trees[path]) if isinstance(node, kinds)]


def nodes_of(*packages):
    return [each for package in packages for each in nodes_in(package)]


def test_the_model_imports_itself_in_the_one_form_that_the_compile_cache_follows():
    others = [
        f"{path}:{node.lineno}"
        for path, node in nodes_of("sim")
        if (isinstance(node, ast.Import) and any(each.name.split(".")[0] == "sim" for each in node.names))
        or (isinstance(node, ast.ImportFrom) and node.level)
    ]
    assert others == []


SOURCE = ("sim", "scenarios", "analysis")
MIGRATIONS = {"scenarios/formats.py", "analysis/results/migration.py"}


def name_of(node):
    """The last word of a name, an attribute or a key: `format` for settings.format and for summary["format"]."""
    node = node.slice if isinstance(node, ast.Subscript) else node
    return getattr(node, "attr", None) or getattr(node, "id", None) or getattr(node, "value", None)


def comparisons():
    for path, node in nodes_of(*SOURCE):
        if isinstance(node, ast.Compare):
            yield path, node, [node.left, *node.comparators]


def test_no_object_is_made_past_its_constructor():
    names = ((path, getattr(node, "attr", None) or getattr(node, "name", None)) for path, node in nodes_of(*SOURCE))
    assert [path for path, name in names if name == "__new__"] == []


def test_every_protocol_and_abstract_class_has_several_implementers():
    classes = [node for _, node in nodes_of(*SOURCE) if isinstance(node, ast.ClassDef)]
    by_name = {each.name: each for each in classes}

    def members(node):
        targets = [getattr(each, "target", None) or getattr(each, "targets", [None])[0] for each in node.body]
        return {*(getattr(each, "name", None) for each in node.body), *map(name_of, targets)} - {None}

    @cache
    def heirs(name):
        return [each for each in classes if name in map(name_of, each.bases)]

    def inherited(node):
        parents = [by_name[name] for name in map(name_of, node.bases) if name in by_name and name != node.name]
        stored = {
            each.attr
            for each in ast.walk(node)
            if isinstance(getattr(each, "ctx", 0), ast.Store) and hasattr(each, "attr")
        }
        return members(node).union(stored, *map(inherited, parents))

    assert [each.name for each in heirs("ABC") if len(heirs(each.name)) < 2] == []
    offered = [set(dir(dict)), *(inherited(each) for each in classes if each not in heirs("Protocol"))]
    assert [each.name for each in heirs("Protocol") if sum(members(each) <= own for own in offered) < 2] == []


def test_the_layers_that_run_days_compare_no_two_states_by_identity():
    """A constant, a class or a sentinel may stand on the right of `is`."""
    layers = ("sim/equilibrium/", "sim/experiments", "sim/traffic/", "sim/demand/", "sim/runs")
    found = [
        f"{path}:{node.lineno}"
        for path, node, (_, right, *_) in comparisons()
        if path.startswith(layers) and isinstance(node.ops[0], ast.Is | ast.IsNot)
        if not isinstance(right, ast.Constant) and not str(name_of(right))[0].isupper()
    ]
    assert found == []


def test_only_the_migrations_compare_a_formats_number():
    def is_number(side):
        return name_of(side) in ("FORMAT", "RESULT_FORMAT") or (
            isinstance(side, ast.Constant) and side.value in (1, 2, 3)
        )

    comparing = {
        path for path, _, sides in comparisons() if "format" in map(name_of, sides) and any(map(is_number, sides))
    }
    assert comparing == MIGRATIONS


def test_no_code_asks_for_a_traffic_model_by_its_name():
    found = [
        f"{path}:{node.lineno}"
        for path, node, sides in comparisons()
        if "model" in map(name_of, sides)
        if any(isinstance(each, ast.Constant) and each.value in TRAITS for each in ast.walk(node))
    ]
    assert found == []


def test_only_one_module_imports_what_numba_does_not_document():
    documented = {"numba.core.cgutils", "numba.core.event"}
    importing = {
        path
        for path, node in nodes_of(*SOURCE)
        if isinstance(node, ast.Import | ast.ImportFrom)
        for name in (f"{getattr(node, 'module', '')}.{each.name}".lstrip(".") for each in node.names)
        if name.startswith(("numba.core", "numba.np", "numba.cpython", "numba._")) and name not in documented
    }
    assert importing == {"sim/core/numba_internals.py"}


def test_the_classes_defaults_are_those_of_the_newest_format():
    required = {
        "network": {"format": "osm", "path": "a"},
        "freight": dict.fromkeys(("sites", "fleet", "customers"), "a"),
    }
    newest = ScenarioFile.model_validate({"format": FORMAT, **required})
    assert Migration(newest).settings.model_dump() == newest.model_dump()
    assert all(attrgetter(default.key)(newest) != default.old for default in NEW_DEFAULTS)
    assert dict(TrafficSettings()).items() <= dict(newest.traffic).items() and newest.planner == PlannerSettings()

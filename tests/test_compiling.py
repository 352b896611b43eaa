"""The cache of compiled code, and compiling ahead."""

import os
import pickle
import shutil
import subprocess
import sys
import tomllib
from dataclasses import replace
from itertools import combinations, product

import numba
import numpy as np
import pytest

import scenarios
import sim
from analysis.cli.compile_ahead import run_one_delivery
from sim.core.addresses import form_of
from sim.core.compile_cache import CacheFiles
from sim.core.compiled import NEWEST_NUMBA, OLDEST_NUMBA, part
from sim.freight import stand_in
from sim.freight.leg_sampling import sample_legs
from sim.operations import truck_events
from sim.tours.features import features_of
from sim.tours.search.annealing import anneal
from sim.tours.solvers import compile_solver
from tests.manual import ROOT

HELPER = "from sim.core.compiled import part\nfrom sim.rates import RATE\n@part\ndef fee(x): return RATE * x"
OUTER = "from sim.core.compiled import hot\nfrom sim.helper import fee\n@hot\ndef total(x): return fee(x)"
ASKING = """
import time
from sim.core.compile_cache import is_cached
from sim.core.compile_watch import on_first_compile
from sim.outer import total

def dawdle():
    print("compiling", flush=True)
    time.sleep({seconds})

print("cached" if is_cached(total) else "new", flush=True)
with on_first_compile(dawdle):
    print(total(10))
"""


@pytest.fixture
def package(tmp_path):
    package = tmp_path / "sim"
    shutil.copytree(ROOT / "sim/core", package / "core", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "__init__.py").touch()
    (package / "rates.py").write_text("RATE = 2\n")
    (package / "helper.py").write_text(HELPER)
    (package / "outer.py").write_text(OUTER)
    return package


def asking(package, seconds=0, first=""):
    command = [sys.executable, "-Bc", first + ASKING.format(seconds=seconds)]
    environment = os.environ | {"PYTHONPATH": str(package.parent)}
    return subprocess.Popen(command, cwd=package.parent, env=environment, text=True, stdout=subprocess.PIPE)


def answer_of(process):
    return process.communicate(timeout=120)[0].split()


def test_a_cached_function_follows_edits_to_the_helpers_and_constants_that_it_imports(package):
    assert answer_of(asking(package)) == ["new", "compiling", "20"]
    assert answer_of(asking(package)) == ["cached", "20"]
    (package / "helper.py").write_text(HELPER + " + 1")
    assert answer_of(asking(package)) == ["new", "compiling", "21"]
    (package / "rates.py").write_text("RATE = 3\n")
    assert answer_of(asking(package)) == ["new", "compiling", "31"]


def test_files_that_are_cut_short_are_compiled_again_and_then_kept(package):
    answer_of(asking(package))
    for kind in ("*.nbi", "*.nbc"):
        (path,) = package.rglob(kind)
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
        assert answer_of(asking(package))[1:] == ["compiling", "20"]
    assert answer_of(asking(package)) == ["cached", "20"]


@pytest.mark.parametrize("name", ["f.nbi", "f.1.nbc"])
def test_no_cut_and_no_changed_byte_gets_a_damaged_entry_loaded(tmp_path, name):
    files = CacheFiles(answer_of, tmp_path / "f.nbi", pickle.dumps)
    files.save("first", b"machine code")
    files.save("second", b"other code")
    whole = (tmp_path / name).read_bytes()
    for at in range(len(whole)):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :]):
            (tmp_path / name).write_bytes(damaged)
            assert files.load("first") is None
    files.save("first", b"machine code")
    assert files.load("first") == b"machine code"
    assert files.load("second") in (None, b"other code")


def test_a_cache_that_cannot_be_saved_does_not_end_the_run(tmp_path):
    files = CacheFiles(answer_of, tmp_path / "gone" / "f.nbi", pickle.dumps)
    files.save("first", b"machine code")
    assert files.load("first") is None


def test_a_release_of_numba_that_was_not_tried_compiles_without_its_private_members(package):
    (package / "core/numba_internals.py").write_text("raise ImportError")
    later = "import numba; numba.version_info = numba.version_info._replace(short=(9, 0))"
    assert answer_of(asking(package, first=later))[1:] == ["compiling", "20"]
    assert not list(package.rglob("*.nbi"))


def test_only_the_releases_of_numba_that_were_tried_are_installed():
    wanted = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert "numba>={}.{},<{}.{}".format(*OLDEST_NUMBA, NEWEST_NUMBA[0], NEWEST_NUMBA[1] + 1) in wanted


def test_of_two_processes_that_need_a_function_one_compiles_it(package):
    both = [asking(package, seconds=1), asking(package, seconds=1)]
    assert sorted(answer_of(process)[1:] for process in both) == [["20"], ["compiling", "20"]]


@pytest.mark.parametrize("model", ["bpr", "queue"])
def test_one_delivery_compiles_the_very_code_that_drives_a_fleet(cases, model):
    run_one_delivery(model)
    kernels = sample_legs, truck_events._advance
    before = [len(each.signatures) for each in kernels]
    sim.run(scenarios.load(cases / "incident", overrides={"traffic.model": model, "planner.options.iterations": 10}))
    assert min(before) > 0 and [len(each.signatures) for each in kernels] == before


def test_the_stand_in_compiles_the_very_search_that_the_fleet_needs(cases, monkeypatch):
    scenario = scenarios.load(cases / "two-depots")
    monkeypatch.setattr(stand_in, "is_compiled_for", lambda problem: False)
    compile_solver(stand_in.uncompiled_search(scenario), "search")
    sim.plan(scenario)
    assert len(anneal.signatures) == 1

    *others, last = scenario.freight.vehicles
    reloading = replace(scenario.freight, vehicles=(*others, replace(last, max_trips=2)))
    assert features_of(stand_in.uncompiled_search(replace(scenario, freight=reloading))) == {"max_trips"}
    monkeypatch.undo()
    assert stand_in.uncompiled_search(scenario) is None


def test_a_helper_takes_whole_numbers_of_any_width_at_their_value():
    @part
    def less_one(number):
        return number - 1

    @numba.njit
    def each_less_one(small, unsigned):
        return less_one(small[0]), less_one(unsigned[0]), less_one(unsigned[1])

    assert each_less_one(np.array([-128], np.int8), np.array([0, 2**32 - 1], np.uint32)) == (-129, -1, 2**32 - 2)


def test_values_have_the_same_form_just_where_numba_gives_them_the_same_type():
    table = np.zeros((2, 3))
    arrays = [
        table,
        np.ones((4, 5)),
        table.T,
        table[:, ::2],
        table[0],
        table.astype("f4"),
        np.broadcast_to(table, (2, 3)),
    ]
    records = [np.zeros(size, [(name, "f8")]) for size in (1, 2) for name in "ab"]
    values = [*arrays, *records, 1, 2, 1.0, True, np.int32(1), (table, 1), (table, 1.0), (arrays[1], 2)]
    for one, other in combinations(values, 2):
        assert (form_of(one) == form_of(other)) == (numba.typeof(one) == numba.typeof(other))


def test_compiled_code_indexes_as_numpy_does():
    @part
    def swapped(table, row, column):
        table[row, column], table[-1, 0] = table[-1, 0], table[row, column]
        return table[row][column]

    call = numba.njit(lambda table, row, column: swapped(table, row, column))
    for order in "CF":
        for row, column in product(range(-2, 2), range(-3, 3)):
            ours, numpys = (np.arange(6).reshape(2, 3).copy(order) for _ in range(2))
            assert call(ours, row, column) == swapped(numpys, row, column)
            assert np.array_equal(ours, numpys)

import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
from contextlib import chdir
from dataclasses import replace
from importlib.metadata import version
from itertools import permutations

import pandas as pd
import psutil
import pytest

import analysis
import scenarios
from analysis import studies
from analysis.studies import cluster, processes
from analysis.studies.fingerprint import fingerprint
from analysis.studies.jobs import Job, Outcome
from sim import InputError
from sim.inputs.settings import PlannerSettings
from tests.outputs import village
from tests.recorded import district

# It kills its own process if it finds the fuse, which it takes with it so that only one worker dies.
SOLVER = """
import os, signal
from sim.tours.solvers import solve

def plan(problem, *, seed, start):
    try:
        os.remove({fuse!r})
    except FileNotFoundError:
        return solve(problem, options={{"iterations": 200}}, seed=seed, start=start)
    os.kill(os.getpid(), signal.SIGKILL)
"""
CONTROLLER = """
import sim

class Toll(sim.Controller):
    every_min = 10

    def step(self):
        self.set_charge(["21-22"], self.model.link_time_min("21-22"))
"""
ON_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def scenario(tmp_path):
    """With a user's solver. Its files are gone once it is loaded, as they are on a cluster."""
    path = village.write(tmp_path / "inputs", village.CARS, village.FREIGHT)
    (path.parent / "mine.py").write_text(SOLVER.format(fuse=str(tmp_path / "fuse")))
    loaded = scenarios.load(path, overrides=["planner.solver=mine:plan"])
    shutil.rmtree(path.parent)
    return loaded


@pytest.fixture
def busy_district(tmp_path):
    """Signals and side roads, two carriers, a hub with a bike, a van that charges, and a user's solver and toll."""
    vehicle = {"count": 1, "capacity": 6, "shift_start": "07:00", "depot": "D", "carrier": "A"}
    order = {"demand": 1, "service_min": 3, "carrier": "A"}
    tables = {
        "sites": [{"id": "D", "node": "04"}, {"id": "H", "node": "21", "hub": True, "charger_kw": 20}],
        "fleet": [
            vehicle | {"type": "van"},
            vehicle | {"type": "bike", "depot": "H", "skills": "narrow"},
            vehicle | {"type": "e-van", "carrier": "B", "battery_kwh": 0.9, "kwh_per_km": 0.25},
        ],
        "customers": [
            *(order | {"id": f"a{node}", "node": node, "skills": "narrow"} for node in ("11", "31")),
            *(order | {"id": f"b{node}", "node": node, "carrier": "B"} for node in ("40", "30", "33")),
        ],
    }
    trips = [(one, other, 200) for one, other in permutations(("02", "20", "24", "42"), 2)]
    demand = {"path": pd.DataFrame(trips, columns=["origin", "destination", "trips"]), "start": "07:00", "end": "07:45"}
    (tmp_path / "mine.py").write_text(SOLVER.format(fuse=str(tmp_path / "fuse")) + CONTROLLER)
    keys = {
        "format": 3,
        "network": district.streets(),
        "demand": [demand],
        "freight": {name: pd.DataFrame(rows) for name, rows in tables.items()},
        "traffic": {"max_days": 4, "controllers": ["mine:Toll"]},
        "planner": {"solver": "mine:plan", "patience_days": 1},
    }
    with chdir(tmp_path):
        loaded = scenarios.load(keys)
    (tmp_path / "mine.py").unlink()
    return loaded


@pytest.fixture
def scheduler(tmp_path):
    pytest.importorskip("distributed")
    home, dask = tmp_path / "cluster", [sys.executable, "-m", "dask"]
    home.mkdir()
    quiet = {"cwd": home, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    file = home / "scheduler.json"
    started = [subprocess.Popen([*dask, "scheduler", *ON_LOOPBACK, "--port", "0", "--scheduler-file", file], **quiet)]
    deadline_s = time.monotonic() + 120
    try:
        while not (file.exists() and file.read_text().strip().endswith("}")):
            assert started[0].poll() is None and time.monotonic() < deadline_s
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        worker = [*dask, "worker", address, *ON_LOOPBACK, "--no-nanny", "--nthreads", "1", "--local-directory", home]
        started += [subprocess.Popen(worker, **quiet) for _ in range(2)]
        yield address
    finally:
        for process in started:
            process.kill()
            process.wait(timeout=60)


def every_table(scenario, **where):
    """A comparison's own, and those of each plan's first run."""
    found = analysis.compare(scenario, plans=["partial", "social"], replications=2, **where)
    tables = {f"{plan} {name}": each for plan, run in found.results.items() for name, each in run.tables.items()}
    return {name: table.to_csv() for name, table in (found.tables | tables).items()}


@pytest.mark.skipif(os.name != "posix", reason="the solver ends its worker with SIGKILL")
def test_the_tables_are_the_same_however_they_are_run_and_a_killed_worker_loses_nothing(
    busy_district, scheduler, tmp_path, monkeypatch
):
    monkeypatch.setattr("sim.core.threads._thread_count", 1)
    alone, fuse = every_table(busy_district), tmp_path / "fuse"
    for name in ("study", "social transfers", "social charging", "social revenue"):
        assert len(alone[name].splitlines()) > 1
    monkeypatch.setattr("sim.core.threads._thread_count", 3)
    assert every_table(busy_district) == alone
    for where in ({"workers": 2}, {"scheduler": scheduler}):
        fuse.touch()
        assert every_table(busy_district, **where) == alone
        assert not fuse.exists()


def test_an_interrupted_study_resumes_and_a_changed_one_does_not(scenario, tmp_path):
    worked = []

    def work(scenario, progress, *, number):
        worked.append(number)
        if worked == [0, 1, 2]:
            raise KeyboardInterrupt
        return Outcome({"third": number / 3 + scenario.seed})

    runner, jobs = studies.Runner(keep=tmp_path / "kept"), [Job(work, {"number": number}) for number in range(4)]
    with pytest.raises(KeyboardInterrupt):
        runner.outcomes(scenario, jobs)
    assert [each.figures["third"] for each in runner.outcomes(scenario, jobs)] == [0, 1 / 3, 2 / 3, 1]
    assert worked == [0, 1, 2, 2, 3]
    assert runner.outcomes(replace(scenario, seed=5), jobs)[0].figures == {"third": 5}


def test_the_fingerprint_follows_content_and_the_users_code(scenario, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "installed_solver.py").write_text("import its_helper")
    (tmp_path / "its_helper.py").write_text("SPEED = 1")
    installed = replace(scenario, planner=scenario.planner.model_copy(update={"solver": "installed_solver:plan"}))
    block = scenario.demand[0]
    changed = [
        scenario,
        installed,
        replace(scenario, modules={"mine": scenario.modules["mine"] + "\nSPEED = 2"}),
        replace(scenario, demand=(replace(block, trips=block.trips + 1e-9),)),
        replace(scenario, network=replace(scenario.network, alpha=scenario.network.alpha * 2)),
    ]
    prints = [fingerprint(each) for each in changed]
    assert fingerprint(replace(installed, notes=("moved",))) == prints[1]
    (tmp_path / "its_helper.py").write_text("SPEED = 2")
    assert len({*prints, fingerprint(installed)}) == len(changed) + 1


def test_a_fault_in_a_worker_reaches_the_user_as_bad_input(scenario):
    broken = replace(scenario, modules={"mine": "def plan(problem):\n    return 1 / 0"})
    with pytest.raises(InputError, match="ZeroDivisionError"):
        studies.reliability(broken, days=2, replications=1, runner=studies.Runner(workers=2))


def counting(worked):
    def work(scenario, progress, **arguments):
        worked.append(1)
        return Outcome({"runs": len(worked)})

    return work


@pytest.mark.parametrize("key", ["planner.agent", "planner.solver", "planner.truck", "traffic.driver"])
@pytest.mark.parametrize("named_in", ["the scenario", "a scheme", "a file beside the scenario"])
def test_runs_are_made_anew_after_installed_code_is_edited(scenario, tmp_path, monkeypatch, key, named_in):
    package = tmp_path / "site-packages/our_firm"
    (package / "rules").mkdir(parents=True)
    (package / "__init__.py").touch()
    (package / "agents.py").write_text("def Own():\n    from .rules import limits")
    monkeypatch.syspath_prepend(package.parent)
    section, name = key.split(".")
    beside = {"mine": "from our_firm.agents import Own"} if "beside" in named_in else {}
    settings = getattr(scenario, section).model_copy(update={name: "mine:Own" if beside else "our_firm.agents:Own"})
    plain = replace(scenario, modules={}, planner=PlannerSettings())
    own = replace(plain, modules=beside, **{section: settings})
    base, arguments = (plain, {"scheme": own}) if named_in == "a scheme" else (own, {})
    runner, jobs = studies.Runner(keep=tmp_path / "kept"), [Job(counting([]), arguments)]
    made = []
    for limit in (1, 1, 2):
        (package / "rules/limits.py").write_text(f"MOST = {limit}")
        made.append(runner.outcomes(base, jobs)[0].figures["runs"])
    assert made == [1, 1, 2]


def test_a_kept_run_that_was_edited_is_neither_used_nor_lost(scenario, tmp_path):
    runner, work = studies.Runner(keep=tmp_path / "kept"), counting([])
    jobs = [Job(work, {"number": number}) for number in range(3)]
    runner.outcomes(scenario, jobs)
    edited, annotated, untouched = (tmp_path / "kept").rglob("outcome.json")
    edited.write_text(edited.read_text().replace('"runs": ', '"runs": 10'))
    annotated.with_name("notes.txt").write_text("mine")
    assert max(each.figures["runs"] for each in runner.outcomes(scenario, jobs)) == 4
    runner.outcomes(replace(scenario, seed=5), jobs)
    assert edited.exists() and annotated.with_name("notes.txt").exists() and not untouched.parent.exists()


UNGUARDED = """
import os, signal, time
import scenarios
from analysis.studies import Runner
from analysis.studies.jobs import Job, Outcome
from sim.core.plugins import resolve

signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job would inherit none.

def own_solver(problem):
    return "found"

def work(scenario, progress):
    os.write(1, f"{{resolve(scenario.planner.solver, {{}}, '')(None)}} {{os.getpid()}}\\n".encode())
    time.sleep(600)

try:
    scenario = scenarios.load({path!r}, overrides=["planner.solver=__main__:own_solver"])
    Runner(workers=2).outcomes(scenario, [Job(work, {{}})] * 3)
except KeyboardInterrupt:
    print("interrupted")
"""


@pytest.mark.skipif(os.name != "posix", reason="it signals a group of processes, as a terminal does")
@pytest.mark.parametrize("ending", ["Ctrl-C", "a kill"])
def test_a_script_needs_no_guard_and_its_workers_end_with_it(tmp_path, ending):
    (tmp_path / "script.py").write_text(UNGUARDED.format(path=str(village.write(tmp_path, village.FREIGHT))))
    heard, errors = tmp_path / "heard.txt", tmp_path / "errors.txt"
    with heard.open("w") as out, errors.open("w") as err:
        script = subprocess.Popen([sys.executable, tmp_path / "script.py"], stdout=out, stderr=err, process_group=0)
    try:
        deadline_s = time.monotonic() + 120
        while heard.read_text().count("found") < 2:
            assert script.poll() is None and time.monotonic() < deadline_s, errors.read_text()
            time.sleep(0.1)
        workers = [psutil.Process(int(pid)) for pid in heard.read_text().split()[1::2]]
        os.killpg(script.pid, signal.SIGINT) if ending == "Ctrl-C" else script.kill()
        script.wait(timeout=30)
        while any(map(is_running, workers)):
            assert time.monotonic() < deadline_s
            time.sleep(0.1)
    finally:
        script.kill()
    if ending == "Ctrl-C":
        assert heard.read_text().endswith("interrupted\n") and errors.read_text() == ""


def is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.skipif(os.name != "posix", reason="the job ends its worker with SIGKILL")
def test_a_run_that_always_ends_its_worker_is_named(scenario, monkeypatch):
    monkeypatch.setattr(processes, "MOST_DEATHS", 1)

    def work(scenario, progress, *, deadly):
        if deadly:
            os.kill(os.getpid(), signal.SIGKILL)
        return Outcome({})

    with pytest.raises(InputError, match="run 2 lost its worker"):
        studies.Runner(workers=2).outcomes(scenario, [Job(work, {"deadly": deadly}) for deadly in (False, True)])


def test_a_dask_worker_that_still_has_the_old_code_is_not_used(scenario, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    installed = replace(scenario, planner=PlannerSettings(agent="firms_planner:Own"))
    job = Job(counting([]), {})

    def run_as_a_worker_does():
        return cluster._run(job, pickle.dumps(None), version("cityhaul"), cluster._installed_code(installed, [job]))

    (tmp_path / "firms_planner.py").write_text("PATIENCE = 1")
    assert run_as_a_worker_does().figures == {"runs": 1}
    (tmp_path / "firms_planner.py").write_text("PATIENCE = 2")
    with pytest.raises(InputError, match=r"other code in firms_planner.*restart"):
        run_as_a_worker_does()

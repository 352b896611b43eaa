"""Whom the app answers, and what it may read, write and run."""

import re
import signal
import subprocess
import sys
import threading
import tomllib

import psutil
import pytest
from typer.testing import CliRunner

import scenarios
from analysis.app.project import open_project
from analysis.app.server import listening
from analysis.app.tasks import Tasks
from analysis.cli import serve
from analysis.cli.app import build_app
from tests.pictures.apps import CLOSURE, FILES, MAP, Client, files_in, started, write_town
from tests.pictures.made import AWKWARD

BAYS = "id,node,spaces\nsecret,5,1\n"
EXTENDS = 'extends = "scenario.toml"\n'


@pytest.fixture
def town(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_town(tmp_path)


@pytest.fixture
def app(town):
    with started(town) as client:
        yield client


def test_the_command_listens_on_loopback_alone_and_its_workers_end_with_it(town):
    command = [sys.executable, "-m", "analysis", "app", "town"]
    with psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        limit = threading.Timer(300, process.kill)
        limit.start()
        try:
            client = Client(process.stdout.readline().split()[-1])
            client.until(lambda state: state["task"]["state"] == "running")
            children = process.children(recursive=True)
            sockets = [each for member in (process, *children) for each in member.net_connections()]
            assert [f"{each.laddr.ip}:{each.laddr.port}" for each in sockets if each.status == "LISTEN"] == [
                client.host
            ]
            assert re.fullmatch(r"http://127\.0\.0\.1:\d+/[\w-]{32}/", client.address) and len(children) >= 2
        finally:
            process.send_signal(signal.SIGTERM)
            told = process.communicate()[1]
            limit.cancel()
    assert (process.returncode, "Traceback" in told) == (0, False), told
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in psutil.wait_procs(children, 30)[1])


def test_the_command_says_what_is_wrong(town, monkeypatch):
    def told(*arguments):
        done = CliRunner().invoke(build_app(), ["app", *arguments])
        assert done.exit_code == 2
        return done.stderr

    assert "no such file" in told("town/scenaro.toml") and "no such file" in told("other.osm.pbf")
    with listening(0) as taken:
        assert "is in use" in told("town", "--port", str(taken.getsockname()[1]))
    (town / "sites.csv").unlink()
    assert "sites.csv: no such file" in told("town")
    monkeypatch.setattr(serve, "find_spec", lambda name: None)
    assert 'pip install ".[app]"' in told("town")


def test_an_example_or_a_map_gets_a_folder_of_its_name(town, tmp_path):
    for _ in range(2):
        assert open_project("two-depots").folder.path == tmp_path / "two-depots"
    state = open_project("map.osm").state()
    assert (state["folder"], state["task"]["state"]) == ("map", "waiting")


def test_it_answers_only_with_its_token_at_its_own_host_and_to_its_own_page(app, town):
    before, port = files_in(town), app.host.partition(":")[2]
    asked = {"": None, "state": None, "city": None, "app/web/main.js": None, "save": {"keys": CLOSURE}}
    for path, body in asked.items():
        for root in ("/", f"/{'x' * 32}/", app.root[:-2] + "/", "/%C3%A9/"):
            assert app.ask(root + path, body).status == 403
        for host in (f"town.test:{port}", "127.0.0.1", f"localhost.town.test:{port}"):
            assert app.ask(path, body, host=host, origin=f"http://{host}").status == 403
        for origin in ("http://town.test", "null", "http://127.0.0.1:1", f"https://{app.host}"):
            assert app.ask(path, body, origin=origin).status == 403
    assert app.ask("save", asked["save"], origin=None).status == 403
    assert files_in(town) == before
    for path, body in asked.items():
        response = app.ask(path, body)
        assert response.status == 200 and not response.getheader("access-control-allow-origin")
        assert "frame-ancestors 'none'" in response.getheader("content-security-policy")
    with started(town) as again:
        assert again.ask(app.root + "state").status == 403


def test_a_scheme_is_saved_as_the_few_lines_that_diff_takes(app, town):
    assert app.json("save", {"keys": CLOSURE}) == {"id": "works"}
    lines = 'name = "Works"\n\n[[change]]\nstreet = "High Street"\nclosed = true\nstart = "08:00"\nend = "08:30"\n'
    assert (town / "works.toml").read_text().startswith(f"{EXTENDS}{lines}\n# ")
    (change,) = scenarios.load(town / "works.toml").changes
    assert (len(change.links), change.closed, change.start_min, change.end_min) == (4, True, 480, 510)


def test_any_name_stays_text_and_its_file_stays_in_the_folder(app, town, tmp_path):
    before = files_in(tmp_path)
    names = [*AWKWARD, "../../up", "/tmp/x", "..", "scenario", '" [planner]\\agent = "x:y"', "ü" * 80]
    for name in names:
        stem = app.json("save", {"keys": CLOSURE | {"name": name}})["id"]
        saved = tomllib.loads((town / f"{stem}.toml").read_text(encoding="utf-8"))
        assert saved == CLOSURE | {"name": name, "extends": "scenario.toml"}
    after = files_in(tmp_path)
    assert before.items() <= after.items()
    assert [bool(re.fullmatch(r"town/[\w-]+\.toml", path)) for path in after - before.keys()] == [True] * len(names)


@pytest.mark.parametrize("path", ["save", "run", "cancel", "remove", "start?name=x.osm"])
def test_a_senseless_request_is_refused_and_changes_nothing(app, tmp_path, path):
    before = files_in(tmp_path)
    keys = [3, {}, {"name": ["x"]}, {"name": "a\nb"}, {"name": "\ud800"}, {"name": "x", "change": [None, 1]}]
    keys += [
        {"name": "x", "change": [{"area": "a\0b"}]},
        {"name": "x", "a\n[b]": 1},
        {"name": "x", "bay": [{"x": 1e999}]},
    ]
    ids = ["scenario", "../map", "trips", ["x"], {"a": 1}]
    for body in (
        b"",
        b"[1]",
        b"[" * 10_000,
        b"\xff",
        *({"keys": each} for each in keys),
        *({"id": each} for each in ids),
    ):
        assert app.ask(path, body).status == 400, body
    assert files_in(tmp_path) == before


def test_it_replaces_and_removes_only_what_it_wrote_and_nobody_has_changed(app, town):
    (town / "works.toml").write_text(EXTENDS + 'name = "Mine"\n')
    (town / "works-2.toml").touch()
    assert app.json("save", {"keys": CLOSURE}) == {"id": "works-3"}
    assert "name: another scheme has this name" in app.faults("save", {"keys": CLOSURE})
    assert app.json("save", {"id": "works-3", "keys": CLOSURE | {"appraisal": {"cost_per_day": 5}}}) == {
        "id": "works-3"
    }
    assert "cost_per_day = 5" in (town / "works-3.toml").read_text()
    app.json("remove", app.json("save", {"keys": CLOSURE | {"name": "Brief"}}))
    assert list(app.schemes()) == ["works-3", "works"]

    (town / "works-3.toml").write_text((town / "works-3.toml").read_text().replace("08:30", "08:45"))
    before = files_in(town)
    for stem in ("works", "works-3"):
        assert "your own file" in app.faults("save", {"id": stem, "keys": CLOSURE | {"name": "New"}})
        assert "your own file" in app.faults("remove", {"id": stem})
    assert "has a scenario already" in app.faults("start?name=map.osm", MAP.encode())
    assert files_in(town) == before


def test_a_start_from_a_map_replaces_no_file_and_a_bad_map_leaves_none(tmp_path):
    folder = tmp_path / "new"
    folder.mkdir()
    for name in ("trips.csv", "map.osm"):
        (folder / name).write_text("mine")
    with started(folder, runs=True) as app:
        assert ".osm.pbf" in app.faults("start?name=mine.py", b"print()")
        for content, fault in ((b"no map", "map-2.osm"), (MAP.encode(), "already holds trips.csv")):
            app.json("start?name=../map.osm", content)
            assert fault in app.until(lambda state: state["task"]["state"] == "failed")["task"]["faults"][0]
    assert files_in(tmp_path) == {"new/trips.csv": b"mine", "new/map.osm": b"mine"}


def test_a_scheme_reads_only_the_folder_and_what_the_scenario_named_at_its_start(app, town, tmp_path):
    for folder in (town, tmp_path):
        (folder / "bays.csv").write_text(BAYS)
    (town / "link.csv").symlink_to(tmp_path / "bays.csv")
    (town / "up").symlink_to(tmp_path)
    for path in (
        "../bays.csv",
        "..\\bays.csv",
        str(tmp_path / "bays.csv"),
        "link.csv",
        "up/bays.csv",
        "~/x",
        "../bayz.csv",
    ):
        (town / "sent.toml").write_text(f"{EXTENDS}freight.bays = '{path}'\n")
        refusals = [
            app.faults("run", {"id": "sent"}),
            app.faults("save", {"keys": {"name": "Bays", "freight": {"bays": path}}}),
            app.faults("save", {"keys": {"name": "Toll", "charge": [{"area": path, "amount": 1}]}}),
        ]
        assert all(refusal.endswith("lies outside the scenario's folder; copy it in") for refusal in refusals), refusals
    assert app.json("save", {"keys": {"name": "Bays", "freight": {"bays": "bays.csv"}}}) == {"id": "bays"}

    (tmp_path / "other.toml").write_text(f"extends = '{town / 'scenario.toml'}'\nname = 'secret'\n")
    (town / "linked.toml").symlink_to(tmp_path / "other.toml")
    (town / "deeper.toml").write_text("extends = '../other.toml'\n")
    assert list(app.schemes()) == ["bays", "sent"]
    assert "extends" in app.faults("save", {"keys": {"name": "Far", "extends": "../other.toml"}})
    for path in ("results/../trips.csv", "results/works-app/../../trips.csv", "app/web/../server.py", "trips.csv"):
        assert app.ask(path).status == app.ask(path.replace("..", "%2e%2e")).status == 404

    named_later = FILES["scenario.toml"].replace('"sites.csv",', '"sites.csv", bays = "../bays.csv",')
    (town / "scenario.toml").write_text(named_later, encoding="utf-8")
    assert "outside the scenario's folder" in app.faults("save", {"keys": CLOSURE})


def test_no_code_is_run_that_a_request_or_a_saved_scheme_names(app, town):
    (town / "mine.py").write_text(f"open({str(town / 'ran')!r}, 'w').close()\nclass Mine: pass\n")
    plugs = {"traffic": ("driver", "controllers"), "planner": ("truck", "agent", "solver")}
    for section, key in ((section, key) for section, keys in plugs.items() for key in keys):
        value = ["mine:Mine"] if key == "controllers" else "mine:Mine"
        (town / "sent.toml").write_text(f"{EXTENDS}{section}.{key} = {value!r}\n")
        assert "does not run" in app.faults("save", {"keys": CLOSURE | {section: {key: value}}})
        assert "does not run" in app.faults("run", {"id": "sent"})
    assert not (town / "ran").exists()
    scenarios.load(town / "sent.toml")  # As the command would.
    assert (town / "ran").exists()


@pytest.mark.parametrize(
    "link", ["results", "results/works-app", "results/.settled-bases", "results/.works-app.runs/x"]
)
def test_no_result_is_written_through_a_link(town, tmp_path, link):
    (tmp_path / "elsewhere").mkdir()
    (town / link).parent.mkdir(parents=True, exist_ok=True)
    (town / link).symlink_to(tmp_path / "elsewhere")
    with started(town, runs=True) as app:
        app.json("save", {"keys": CLOSURE})
        while (task := app.schemes()["works"]["task"])["state"] in ("waiting", "running"):
            pass
    assert task["faults"] == [f"{link}: this link leads out of the scenario's folder; remove it"]
    assert not list((tmp_path / "elsewhere").iterdir())


def test_a_run_that_has_an_answer_makes_way_for_one_that_has_none_and_then_goes_on():
    tasks, order = Tasks(), []
    tasks.workers = 0

    def sharpening(task):
        order.append("sharpening")
        if len(order) > 1:
            return tasks.close()
        tasks.let_wait(task)
        task.progress("Runs", 1, 4, "")
        tasks.add(lambda _: order.append("cancelled")).cancel()
        tasks.add(lambda _: order.append("first answer"))
        task.progress("Runs", 2, 4, "")
        order.append("not stopped")
        return tasks.close()

    tasks.add(sharpening)
    tasks.serve()
    assert order == ["sharpening", "first answer", "sharpening"]

"""The app in a browser, as a planner uses it."""

import re
import shutil
import time
import tomllib

import pandas as pd
import pytest
from typer.testing import CliRunner

import scenarios
from analysis.app.tasks import Tasks
from analysis.cli.app import build_app
from analysis.plots import style
from analysis.studies.processes import workers_made_ready
from tests.pictures.apps import CLOSURE, MAP, click_map, draw, files_in, press, save, started, write_town
from tests.pictures.made import MARKUP

HIGH_STREET, BACK_LANE, MIDDLE = (11.0025, 48.0), (11.0075, 48.00295), (11.005, 48.0015)
ROUND_BACK_LANE = [(11.001, 48.0025), (11.009, 48.0025), (11.009, 48.0031), (11.001, 48.0031)]


@pytest.fixture(scope="module", autouse=True)
def warm_workers():
    with workers_made_ready(2):
        yield


@pytest.fixture
def open_app(browser):
    """The test fails if the page complains, or asks for anything beyond the app."""
    pages, faults = [], []

    def opened(app, width=1280):
        pages.append(page := browser.new_page(viewport={"width": width, "height": 720}, has_touch=width < 500))
        page.set_default_timeout(30_000)
        page.on("console", lambda said: said.type == "error" and "400" not in said.text and faults.append(said.text))
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("request", lambda asked: asked.url.startswith((app.address, "data:")) or faults.append(asked.url))
        page.goto(app.address)
        return page

    yield opened
    for page in pages:
        page.close()
    assert not [fault for fault in faults if "ERR_CONNECTION" not in fault]  # A page outlives its app.


def ranking(page):
    """Rank, name and net benefit."""
    rows = page.locator("#ranking tbody tr").all()
    return [[row.locator(part).inner_text() for part in ("td >> nth=0", "button", "td >> nth=2")] for row in rows]


def colours_on(page):
    read = """canvas => {
      cityhaul.viewChangedMs = -Infinity;
      cityhaul.map.draw();
      const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
      return [...new Set(new Uint32Array(data.buffer))];
    }"""
    return {"#" + each.to_bytes(4, "little")[:3].hex() for each in page.locator("canvas.roads").evaluate(read)}


def all_are_done(state):
    return all(scheme["task"]["state"] == "done" for scheme in state["schemes"])


def fits(page):
    return page.evaluate(
        "[document.documentElement, document.querySelector('aside')].every(box => box.scrollWidth <= box.clientWidth)"
    )


def test_three_schemes_are_drawn_and_ranked_as_diff_ranks_their_files_and_outlive_the_app(
    open_app, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    town = write_town(tmp_path)
    before = files_in(tmp_path)
    with started(town, runs=True) as app:
        page = open_app(app)
        draw(page, "Close streets", HIGH_STREET, From="08:00", Until="08:30", Name="Works")
        save(page)
        draw(page, "Charge drivers", *ROUND_BACK_LANE, Amount="0.5", Name=MARKUP)
        app.until(all_are_done)  # Or the new scheme would stop the workers, and others would have to start.
        save(page)
        draw(page, "Add loading bays", BACK_LANE, Name="Bays", What="0.25")
        app.until(all_are_done)
        save(page)
        app.until(lambda state: "report" in state["ranking"] and len(state["ranking"]["rows"]) == 3)
        page.reload()
        page.wait_for_selector("#scheme a")
        shown = ranking(page)
        assert page.inner_text("#scheme h2") == "Bays" and "double-parking" in page.inner_text("#scheme")
        press(page, MARKUP)
        page.locator(".about", has_text=re.compile(r"Charges.*0\.5")).wait_for()
        assert page.locator("b").count() == 0
        press(page, "Works")
        page.get_by_text("More traffic").wait_for()
        assert {style.RED, style.BLUE, style.PURPLE} <= colours_on(page)
        for link, part in (("Report", "h1"), ("Animation", "#facts, .mark >> nth=-1")):
            with page.expect_popup() as opened:
                page.get_by_role("link", name=link, exact=True).click()
            opened.value.wait_for_selector(part)
            assert opened.value.evaluate("origin") == "null"
            opened.value.close()
    after = files_in(tmp_path)
    assert before.items() <= after.items() and all(path.startswith("town/") for path in after - before.keys())

    fresh = shutil.copytree(town, tmp_path / "fresh", ignore=shutil.ignore_patterns("results"))
    files = [str(path) for path in fresh.glob("*.toml") if path.name != "scenario.toml"]
    done = CliRunner().invoke(build_app(), ["diff", str(fresh), *files, "-o", "ranked"])
    assert done.exit_code == 0, done.output
    by_command, by_app = (
        pd.read_csv(path / "ranking.csv") for path in (tmp_path / "ranked", town / "results/app-ranking")
    )
    pd.testing.assert_frame_equal(by_app, by_command, check_exact=True)
    assert [row[:2] for row in shown] == [[str(rank), name] for rank, name in enumerate(by_command.scheme, 1)]
    figures = [float(row[2].split()[0].replace("−", "-")) for row in shown]
    assert figures == pytest.approx(list(by_command.net_benefit), abs=0.0051) and len(set(figures)) == 3

    with started(town) as app:
        page = open_app(app, 390)
        press(page, "Works")
        page.get_by_text("More traffic").wait_for()
        assert ranking(page) == shown and fits(page)
        press(page, "Change")
        assert page.locator(".chip").all_inner_texts() == ["High Street"]
        page.get_by_label("Until").fill("08:45")
        save(page)
        assert ranking(page)[-1] == ["", "Works", ""]  # The old answer is not this scheme's.
        (town / "trips.csv").write_text("origin,destination,trips\n4,6,600\n")
        assert not any(scheme["answer"] for scheme in app.schemes().values())


def test_a_run_shows_its_progress_and_a_first_answer_and_can_be_cancelled_and_taken_up(open_app, tmp_path, monkeypatch):
    let_wait, cancelled = Tasks.let_wait, []

    def held_at_the_first_answer(tasks, task, *more):
        while task.is_due and not cancelled:
            time.sleep(0.02)
        cancelled.append(task)
        let_wait(tasks, task, *more)

    monkeypatch.setattr(Tasks, "let_wait", held_at_the_first_answer)
    town = write_town(tmp_path)
    with started(town, runs=True) as app:
        app.json("save", {"keys": CLOSURE})
        app.until(lambda state: state["schemes"][0]["answer"])
        page = open_app(app, 390)
        press(page, "Works")
        page.get_by_text("More traffic").wait_for()
        assert re.search(r"of 4 runs done.* net loss.*A first answer", page.inner_text("#scheme"), re.DOTALL)
        press(page, "Cancel")
        page.get_by_text("stopped early").wait_for()
        assert not (town / "results/works-app").exists()
        press(page, "Go on running")
        page.wait_for_selector("#scheme a")
        assert re.search(r"From \d+ runs", page.inner_text("#scheme"))
        page.once("dialog", lambda dialog: dialog.accept())
        press(page, "Remove")
        page.wait_for_selector(".steps")
        app.until(lambda _: not list(town.glob("results/*works*")))
    assert not list(town.glob("works*"))


@pytest.mark.parametrize("width", [1280, 390])
def test_a_fault_shows_beside_its_field_and_a_draft_survives_a_reload(open_app, tmp_path, width):
    town = write_town(tmp_path)
    with started(town) as app:
        page = open_app(app, width)
        draw(page, "Set a speed limit", Speed="")
        press(page, "Save and run")
        assert "Click streets" in page.inner_text(".where .fault")
        assert page.inner_text(".field:has([aria-invalid]) .fault") == "Fill this in."
        click_map(page, HIGH_STREET, MIDDLE)
        page.get_by_label("km/h").fill("900")
        page.get_by_label("From").fill("<b>soon")
        draw(page, "Add loading bays", BACK_LANE, Spaces="1.5", What="lots")
        page.reload()
        press(page, "Save and run")
        page.wait_for_selector("[aria-invalid]")
        beside = page.locator(".field:has([aria-invalid])").all_inner_texts()
        wanted = [r"Speed.*900.*300", r"From.*<b>soon", r"Spaces.*whole number", r"What.*lots"]
        assert all(re.match(*each, re.DOTALL) for each in zip(wanted, beside, strict=True)), beside
        assert page.locator(".chip").all_inner_texts() == ["High Street", MARKUP, "At Back Lane"]
        assert page.locator("b").count() == 0 and fits(page)
        box = page.locator(".fault:visible").first.bounding_box()
        assert page.locator("aside").bounding_box()["y"] < box["y"] < 650
    assert [path.name for path in town.glob("*.toml")] == ["scenario.toml"]


def test_every_other_measure_makes_its_lines_and_opens_again_as_it_was(open_app, tmp_path):
    town = write_town(tmp_path)
    with started(town) as app:
        page = open_app(app)
        draw(page, "Make one-way")
        page.fill("#search", "back")
        page.press("#search", "Enter")
        page.get_by_label("Traffic may only go").select_option("east")
        draw(page, "Narrow the road")
        page.get_by_role("button", name="Parts of streets").last.click()
        click_map(page, HIGH_STREET, MIDDLE, MIDDLE)
        draw(page, "Keep vehicles out", MIDDLE)
        page.get_by_label("Van", exact=True).check()
        page.get_by_label("Diesel").check()
        draw(page, "Build a road", (11.0001, 48.0001), (11.005, 48.0029))
        draw(page, "Open a bike hub", (11.01, 48.003), Cargo="2", Name="All")
        save(page)
        first = tomllib.loads((town / "all.toml").read_text(encoding="utf-8"))
        press(page, "Change")
        assert page.locator(".measure").count() == 5
        save(page)
    assert tomllib.loads((town / "all.toml").read_text(encoding="utf-8")) == first
    assert first["change"] == [
        {"street": "Back Lane", "oneway": "east"},
        {"links": first["change"][1]["links"], "capacity_factor": 0.5},
    ]
    assert sorted(first["change"][1]["links"]) == ["10-1", "10-1:back"]
    assert first["restriction"] == [{"street": MARKUP, "classes": ["van"], "fuels": ["diesel"]}]
    assert first["new_link"] == [{"from": "1", "to": "5", "lanes": 1}]
    scheme = scenarios.load(town / "all.toml")
    (hub,) = (site for site in scheme.freight.sites if site.hub)
    assert scheme.network.node_ids[hub.node] == "6"
    assert [vehicle.type for vehicle in scheme.freight.vehicles if vehicle.depot == hub.id] == ["cargo bike"] * 2


def test_a_scenario_is_started_from_a_map_file(open_app, tmp_path):
    (tmp_path / "My Town.osm").write_text(MAP, encoding="utf-8")
    with started(tmp_path / "new", runs=True) as app:
        page = open_app(app, 390)
        page.wait_for_selector("#start")
        page.set_input_files("#map-file", tmp_path / "My Town.osm")
        app.until(lambda state: state["city"])
        draw(page, "Close streets", HIGH_STREET)
        assert page.locator(".chip").all_inner_texts() == ["High Street"]
        assert page.inner_text(".credit") == "© OpenStreetMap contributors"
    made = scenarios.load(tmp_path / "new")
    assert made.settings["network"]["path"] == (tmp_path / "new/my-town.osm").as_posix() and made.freight.orders

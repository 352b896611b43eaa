from dataclasses import replace

import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

import analysis
import scenarios
import sim
from analysis.animation import scene
from analysis.animation.differences import served_differently
from analysis.animation.frames import Frames
from analysis.animation.scene import film_of
from analysis.cli.app import build_app
from analysis.plots.tracks import places
from analysis.results.atomic import output_file
from sim import InputError
from tests.builders import city, roads, trips
from tests.manual import code_blocks, commands
from tests.pictures.made import DOLLARS, LETTERS, MARKUP, square, table


def test_a_truck_follows_the_streets_shape_and_stands_at_its_stops():
    track = film_of({"": square()}).scenes[0].tracks[DOLLARS]
    times_min = [481, 482, 486, 489, 491, 495, 509]
    xy = 1.5 * np.column_stack([np.interp(times_min, track[:, 0], track[:, axis]) for axis in (1, 2)])
    assert xy == pytest.approx(np.array([(0.5, 0), (1, 0), (1, 0), (1.25, 0.25), (1.5, 0.5), (1, 1), (0, 0)]), abs=1e-6)


def test_a_car_is_where_its_moves_say_and_a_sample_is_called_one():
    (only,) = (film := film_of({"": square()})).scenes
    assert 1.5 * only.layout.locate(*only.cars.at(484)) == pytest.approx(np.array([[1.25, 0.25]]), abs=1e-6)
    assert not len(only.cars.at(490)[0])
    assert film.notes[0] == "A sample of the cars is drawn: 1 of 3."


@pytest.mark.parametrize("case", ["incident", "two-depots", "co-distribution"])
def test_in_the_small_cases_every_truck_is_at_its_customer_on_arrival(cases, case, tmp_path):
    result = sim.run(scenarios.load(cases / case / "scenario.toml", overrides={"planner.equilibrium": "partial"}))
    (only,) = film_of({"": result}).scenes
    customers = places(result, only.layout, "customers")
    for stop in result.stops.itertuples():
        track = only.tracks[stop.truck]
        xy = [np.interp(stop.arrive_min, track[:, 0], track[:, axis]) for axis in (1, 2)]
        assert xy == pytest.approx(customers[stop.customer], abs=1e-6)
    html = analysis.animate(result, tmp_path / "day.html").read_text(encoding="utf-8")
    assert ("Schematic layout" in html) == (case != "co-distribution")


def test_a_day_too_large_for_a_page_is_thinned_and_says_so(monkeypatch):
    monkeypatch.setattr(scene, "MOST_LINK_SLICES", 5)
    film = film_of({"": square()})
    assert list(film.scenes[0].borders_min) == [480, 510]
    assert film.scenes[0].day.time_min[0, 1] == 5.75
    assert "Streets show means over 30 minutes." in film.notes


@pytest.mark.filterwarnings("ignore:Glyph")
def test_a_frame_shows_the_truck_at_its_customer_and_leaves_no_trail():
    frames = Frames(film_of({"": square()}), 800)
    x, y = frames.maps[0].ax.transData.transform((1 / 1.5, 1 / 1.5))
    first = frames.at(482).copy()
    assert list(frames.at(495)[int(frames.size_px[1] - y), int(x), :3]) == [0, 114, 178]
    assert (frames.at(482) == first).all()


def test_an_mp4_has_the_length_and_width_asked_for(tmp_path):
    both = {"partial": square(), "total": square()}
    reader = imageio_ffmpeg.read_frames(analysis.animate(both, tmp_path / "-a b:c.MP4", seconds=1, fps=6, width=481))
    assert next(reader)["size"] == (480, 216)
    frames = list(reader)
    assert len(frames) == 6 and frames[0] != frames[-1]


def test_a_gif_loops_and_is_the_same_every_time(tmp_path):
    first, second = (analysis.animate(square(), tmp_path / name, seconds=0.5, width=400) for name in ("1.gif", "2.gif"))
    with Image.open(first) as gif:
        assert (gif.n_frames, gif.width, gif.info["loop"]) == (5, 400, 0)
    assert first.read_bytes() == second.read_bytes()


def test_an_interrupted_video_leaves_the_earlier_file_whole(tmp_path):
    def interrupt(stage, done, total, remark):
        if done == 3:
            raise KeyboardInterrupt

    with output_file(tmp_path / "day.mp4") as draft:
        draft.write_bytes(b"earlier")
    earlier = (tmp_path / "day.mp4").read_bytes()
    with pytest.raises(KeyboardInterrupt):
        analysis.animate(square(), tmp_path / "day.mp4", width=320, progress=interrupt)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [earlier]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("plan", "plan: these results hold no simulated day; animate what run, compare or evaluate wrote"),
        ("nowhere", "nowhere: is not a folder"),
        ("run -o day.avi", "name a file that ends in .html, .mp4 or .gif"),
        ("run -o run/report.html", "would replace the report"),
        ("run -o day.mp4 --seconds 1e9", "seconds is 1e+09; give a number from 0.1 to 3600"),
        ("run -o day.mp4 --seconds nan", "seconds is nan"),
        ("run --plans total", "these results are of a single run"),
        ("run --start noon", "'noon' is not a time of day"),
        ("run --start 11:00", "between 08:00 and 08:29"),
        ("run -o run/summary.json/day.gif", "summary.json"),
    ],
)
def test_what_cannot_be_animated_ends_in_one_line(arguments, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = square()
    analysis.save(result, "run")
    analysis.save(replace(result, tables={"stops": result.stops, "trucks": result.trucks}), "plan")
    before = set(tmp_path.rglob("*"))
    ended = CliRunner().invoke(build_app(), ["animate", *arguments.split()])
    assert ended.exit_code == 2
    (line,) = ended.output.splitlines()
    assert words in line
    assert set(tmp_path.rglob("*")) == before


@pytest.mark.filterwarnings("ignore:Glyph")
def test_the_manuals_examples_work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    analysis.save(square(), "results/town-run")
    for arguments in commands("docs/pictures.md"):
        assert CliRunner().invoke(build_app(), arguments).exit_code == 0
    for block in code_blocks("docs/pictures.md", "python"):
        if "analysis.live" not in block:  # test_live.py serves that one.
            exec(block, {})
    assert {path.name for path in tmp_path.glob("*.*")} == {"town.html", "town.mp4", "peak.gif", "peak.png"}


@pytest.mark.filterwarnings("ignore:Glyph")
def test_water_is_drawn_where_the_scenario_puts_it():
    result = replace(square(), settings={"map": {"water": [[[0.2, 0.2], [0.8, 0.2], [0.5, 0.8], [0.2, 0.2]]]}})
    frames = Frames(
        film_of({"": replace(result, tables={"links": result.links[:0], "truck_moves": result.truck_moves})}), 400
    )
    x, y = frames.maps[0].ax.transData.transform((0.5 / 1.5, 0.4 / 1.5))
    assert list(frames.at(500)[int(frames.size_px[1] - y), int(x), :3]) == [201, 223, 232]


def test_a_swap_of_alike_trucks_is_no_difference_but_another_order_of_stops_is():
    made = square()

    def differing(stops):
        film = film_of({"partial": made, "total": replace(made, tables=made.tables | {"stops": stops})})
        return served_differently(*film.scenes)

    assert differing(made.stops.assign(truck="another")) == []
    assert differing(made.stops.assign(sequence=[1, 3, 2], arrive_min=[482, 515, 495])) == [
        (DOLLARS, "at another time"),
        (LETTERS, "after another stop"),
    ]
    assert differing(made.stops[1:].assign(depot="other"))[:2] == [
        (MARKUP, "served only in partial"),
        (DOLLARS, "from another depot"),
    ]


def test_any_plans_of_a_comparison_can_be_asked_for(tmp_path):
    plans = dict.fromkeys(("free-flow", "partial", "total"), square())
    html = analysis.animate(plans, tmp_path / "two.html", plans=["free-flow", "total"]).read_text(encoding="utf-8")
    assert [f"{name} equilibrium" in html for name in ("Free-flow", "Partial", "Total")] == [True, False, True]
    for asked, words in (("totl", "no plan 'totl'"), ("free-flow,partial,total", "name one plan, or two")):
        with pytest.raises(InputError, match=words):
            analysis.animate(plans, tmp_path / "bad.html", plans=asked)


@pytest.mark.filterwarnings("ignore:Glyph")
def test_a_frame_shows_a_charge_only_in_its_hours():
    events = table("kind start_min end_min link_id truck detail", ("charge", 483, 486, "4", "", "1 to enter"))
    made = square()
    frames = Frames(film_of({"": replace(made, tables=made.tables | {"events": events})}), 800)
    x, y = frames.maps[0].ax.transData.transform((0, 0.5 / 1.5)).astype(int)
    across = (frames.size_px[1] - y, slice(x - 10, x + 10), slice(3))
    assert [[0, 158, 115] in frames.at(time_min)[across].tolist() for time_min in (482, 484, 487)] == [
        False,
        True,
        False,
    ]


def test_the_queue_that_is_drawn_holds_the_cars_that_a_street_could_not_let_through():
    road = roads((0, 1, 2), capacity_pcu_h=600, alpha=0)
    result = sim.run(city(road, trips((0, 1, 1200)), traffic={"queues": True, "max_days": 1}))
    queues = film_of({"": result}).scenes[0].queues.set_index("start_min")
    assert queues.queue_pcu[465] == pytest.approx(600 * (52.5 - 2) / 60, rel=0.1)  # In the middle of that slice.

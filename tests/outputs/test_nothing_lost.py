"""No command replaces a file that it read, or one that the user has changed since it was written."""

import errno
import json
import os
import shutil
import time
import zipfile
from pathlib import Path

import openpyxl
import pytest
from matplotlib.figure import Figure
from PIL import Image

import analysis
import sim
from analysis.results import tables
from analysis.results.atomic import atomic_folder, output_file
from analysis.studies.answer import Answer
from tests.outputs import village
from tests.outputs.village import FREIGHT

RELEASED = Path(__file__).parent / "format-1/results"
SMALLER = sim.Result(summary={"seed": 9})


def append(path, data=b"mine\n"):
    path.write_bytes(path.read_bytes() + data)


@pytest.mark.parametrize("name", ["stops.csv", "summary.json", "trips.parquet"])
def test_an_edited_result_is_not_replaced(result, tmp_path, contents, name):
    analysis.save(result, tmp_path)
    append(tmp_path / name)
    before = contents(tmp_path)
    with pytest.raises(sim.InputError, match=f"{name}.*changed since"):
        analysis.save(result, tmp_path)
    assert contents(tmp_path) == before


def test_an_edited_result_is_not_tidied_away_with_the_others(result, tmp_path):
    analysis.save(result, tmp_path)
    append(tmp_path / "stops.csv")
    analysis.save(SMALLER, tmp_path)
    assert (tmp_path / "stops.csv").read_bytes().endswith(b"mine\n") and not (tmp_path / "trucks.csv").exists()


def test_the_tables_of_a_scenario_that_we_wrote_stay_after_it_is_edited(result, tmp_path):
    with atomic_folder(tmp_path) as draft:
        (draft / "scenario.toml").write_text("format = 2")
        (draft / "demand.csv").write_text("origin")
    append(tmp_path / "scenario.toml")
    analysis.save(result, tmp_path)
    assert (tmp_path / "demand.csv").exists()


def test_a_folder_without_checksums_is_never_replaced_as_an_edit_could_not_be_told(result, tmp_path, contents):
    folder = shutil.copytree(RELEASED, tmp_path / "old")
    (folder / "animation.html").write_text("<p>Ours or not, nobody can say.")
    before = contents(folder)
    with pytest.raises(sim.InputError, match="kept no checksums"):
        analysis.save(result, folder)
    with pytest.raises(sim.InputError, match="would replace this file"):
        analysis.animate(folder, folder / "animation.html")
    analysis.export(folder, "xlsx", folder)
    del before[".cityhaul.json"]
    assert before.items() <= contents(folder).items()


def test_a_users_empty_folder_and_link_outlast_new_results(result, tmp_path):
    out = tmp_path / "out"
    analysis.save(result, out)
    (out / "details/to do").mkdir()
    analysis.save(result, out)
    assert (out / "details/to do").is_dir()
    (out / "stops.csv").rename(out / "kept.csv")
    (out / "stops.csv").symlink_to("kept.csv")
    with pytest.raises(sim.InputError, match=r"stops\.csv"):
        analysis.save(result, out)


def test_an_answers_own_methods_replace_nothing(tmp_path, contents):
    summary = {"question": "Why?", "answer": "So.", "cautions": []}
    answer = Answer(summary=summary, draw=lambda _: Figure(), captions={"chart": ""})
    for name in ("summary.json", "report.html"):
        (tmp_path / name).write_text("mine")
    with pytest.raises(sim.InputError, match="not empty"):
        answer.write(tmp_path)
    with pytest.raises(sim.InputError, match="would replace this file"):
        answer.write_report(tmp_path / "report.html")
    assert set(contents(tmp_path).values()) == {b"mine"}


def test_a_plan_is_not_replaced_by_its_own_evaluation(cityhaul, tmp_path, contents):
    scenario, out = village.write(tmp_path, FREIGHT), tmp_path / "out"
    assert cityhaul("plan", scenario, "-o", out).exit_code == 0
    before = contents(out)
    (tmp_path / "link.csv").symlink_to(out / "stops.csv")
    for plan in (out / "stops.csv", tmp_path / "link.csv"):
        ended = cityhaul("evaluate", scenario, "--plan", plan, "-o", out)
        assert ended.exit_code == 2 and f"{plan}: this command reads" in ended.stderr and contents(out) == before
    ended = cityhaul("evaluate", scenario, "--plan", out / "stops.csv", "-o", tmp_path / "other")
    assert "breaks no limit" in ended.stdout and "warning" not in ended.stderr


def test_an_export_into_the_results_leaves_the_tables_that_it_read(result, tmp_path, contents):
    analysis.save(result, tmp_path)
    before = contents(tmp_path)
    assert tmp_path / "stops.csv" in analysis.export(tmp_path, "csv", tmp_path)
    assert contents(tmp_path)["stops.csv"] == before["stops.csv"] and (tmp_path / "trips.csv").exists()


@pytest.mark.parametrize(("to", "name"), [("xlsx", "a.xlsx"), ("geojson", "a.geojson"), ("xlsx", "a/results.xlsx")])
def test_an_export_replaces_an_earlier_one_until_that_is_edited(result, tmp_path, to, name):
    analysis.save(result, tmp_path / "out")
    path, output = tmp_path / name, tmp_path / name.partition("/")[0]
    for _ in range(2):
        analysis.export(tmp_path / "out", to, output)
    if to == "xlsx":
        assert zipfile.ZipFile(path).testzip() is None
        book = openpyxl.load_workbook(path)
        book.active["F1"] = "mine"
        book.save(path)
    else:
        assert json.loads(path.read_bytes())["features"]
        path.write_bytes(path.read_bytes().replace(b"007", b"008"))
    edited = path.read_bytes()
    with pytest.raises(sim.InputError, match="would replace this file"):
        analysis.export(tmp_path / "out", to, output)
    assert path.read_bytes() == edited


def test_a_sealed_picture_is_still_a_picture(tmp_path):
    for _ in range(2):
        with output_file(tmp_path / "a.gif") as draft:
            Image.new("L", (2, 2)).save(draft, save_all=True, append_images=[Image.new("L", (2, 2), 200)])
    with Image.open(tmp_path / "a.gif") as picture:
        assert picture.n_frames == 2


@pytest.mark.parametrize("name", ["holiday.mp4", "holiday.gif", "HOLIDAY.MP4", "holiday.html"])
def test_animate_refuses_a_file_without_our_seal(cityhaul, tmp_path, contents, name):
    (tmp_path / name).write_bytes(b"GIF89a, or any other video")
    ended = cityhaul("animate", RELEASED, "-o", tmp_path / name)
    assert ended.exit_code == 2 and f"{name}: the results would replace this file" in ended.stderr
    assert contents(tmp_path) == {name: b"GIF89a, or any other video"}


def test_a_video_of_ours_is_refused_once_it_is_changed(tmp_path):
    path = tmp_path / "a.gif"
    with output_file(path) as draft:
        Image.new("L", (3, 3)).save(draft)
    path.write_bytes(path.read_bytes().replace(b"GIF87a", b"GIF89a"))
    with pytest.raises(sim.InputError, match="has been changed since"), output_file(path):
        pass


def test_a_link_to_a_disk_that_is_not_there_is_not_replaced(tmp_path):
    (tmp_path / "a.mp4").symlink_to(tmp_path / "unplugged/a.mp4")
    with pytest.raises(sim.InputError, match="would replace this file"), output_file(tmp_path / "a.mp4"):
        pass


def test_a_failed_write_names_its_file_and_cause(cityhaul, tmp_path, monkeypatch):
    def full(table, path):
        if path.name == "stops.csv":
            path.touch()
            os.utime(path, (time.time() + 1,) * 2)  # The clock of files is coarse.
            raise OSError(errno.ENOSPC, "whatever the library says")

    monkeypatch.setattr(tables, "write_csv", full)
    ended = cityhaul("plan", village.write(tmp_path, FREIGHT), "-o", tmp_path / "out")
    assert ended.exit_code == 2 and not (tmp_path / "out").exists()
    assert f"{tmp_path / 'out/stops.csv'}: cannot be written (No space left" in ended.stderr.splitlines()[-1]


@pytest.mark.parametrize(("command", "files"), [("run", 1), ("diff", 2)])
def test_running_out_of_memory_is_one_line(cityhaul, tmp_path, monkeypatch, command, files):
    def greedy(*arguments, **options):
        raise RuntimeError from MemoryError()

    monkeypatch.setattr(sim, "run", greedy)
    monkeypatch.setattr(analysis, "diff", greedy)
    ended = cityhaul(command, *[village.write(tmp_path, FREIGHT)] * files, "-o", tmp_path / "out")
    assert ended.exit_code == 2 and "scenario.toml: out of memory" in ended.stderr.splitlines()[-1]

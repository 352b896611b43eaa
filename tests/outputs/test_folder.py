import csv
import dataclasses
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import analysis
from analysis.results import tables
from analysis.results.atomic import atomic_folder, check_folder
from sim import InputError, Result

SMALLER = Result(summary={"seed": 9}, tables={"flows": pd.DataFrame({"link_id": ["1"]})})


def test_a_result_comes_back_as_it_was_saved(result, tmp_path):
    analysis.save(result, tmp_path / "out")
    back = analysis.load(tmp_path / "out")
    assert back.summary == {**result.summary, "format": 2, "trips": {"mean_min": None}}
    assert back.settings == result.settings
    assert list(back.tables) == list(result.tables)
    for name, table in result.tables.items():
        pd.testing.assert_frame_equal(back.tables[name], table, check_exact=True)
    for field in dataclasses.fields(result.network):
        np.testing.assert_equal(getattr(back.network, field.name), getattr(result.network, field.name))


def test_other_programs_see_plain_text_and_clock_times(result, tmp_path):
    analysis.save(result, tmp_path)
    with (tmp_path / "stops.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["customer"] for row in rows[:5]] == ["007", "'=1+1", "''=1+1", "'@home", "-5"]
    assert rows[3]["arrive_clock"] == "08:01"
    assert not isinstance(pd.read_parquet(tmp_path / "trips.parquet")["origin"].dtype, pd.CategoricalDtype)


@given(st.lists(st.tuples(st.text("'=+-@\t\r\n\",e1. é"), st.floats()), max_size=5))
def test_any_text_and_number_survives_csv(tmp_path, rows):
    table = pd.DataFrame(rows, columns=["=id", "end_min"]).astype({"=id": str, "end_min": float})
    tables.write_csv(table, tmp_path / "t.csv")
    pd.testing.assert_frame_equal(
        tables.read_csv(tmp_path / "t.csv", tables.column_types(table)), table, check_exact=True
    )


def test_tables_written_in_parts_are_whole(result, tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "ROWS_AT_ONCE", 1)
    analysis.save(result, tmp_path)
    back = analysis.load(tmp_path)
    pd.testing.assert_frame_equal(back.stops, result.stops)
    pd.testing.assert_frame_equal(back.trips, result.trips)


@pytest.mark.parametrize("inside", [False, True])
def test_new_results_leave_nothing_of_the_old(result, tmp_path, contents, monkeypatch, inside):
    analysis.save(result, tmp_path / "out")
    monkeypatch.chdir(tmp_path / "out" if inside else tmp_path)
    analysis.save(SMALLER, tmp_path / "out")
    analysis.save(SMALLER, tmp_path / "fresh")
    assert contents(tmp_path / "out") == contents(tmp_path / "fresh")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["fresh", "out"]
    assert Path("summary.json").exists() == inside


def test_a_users_files_stay_beside_the_results(result, tmp_path, contents):
    own = {"scenario.toml": b"format = 1", "customers.csv": b"id", "details/notes.txt": b"mine"}
    (tmp_path / "details").mkdir()
    for name, content in own.items():
        (tmp_path / name).write_bytes(content)
    analysis.save(result, tmp_path)
    analysis.save(SMALLER, tmp_path)
    assert own.items() <= contents(tmp_path).items()
    assert not (tmp_path / "stops.csv").exists()


def test_a_scenario_that_we_wrote_survives_a_run_into_its_folder(result, tmp_path):
    with atomic_folder(tmp_path) as draft:
        (draft / "scenario.toml").write_text("format = 1")
        (draft / "demand.csv").write_text("origin")
    for _ in range(2):
        analysis.save(result, tmp_path)
    assert (tmp_path / "demand.csv").read_text() == "origin"
    assert (tmp_path / "scenario.toml").exists()


@pytest.mark.parametrize("name", ["zones.csv", "flows.csv"])
def test_a_users_file_with_a_results_name_is_never_replaced(tmp_path, contents, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=name):
        check_folder(tmp_path)
        analysis.save(SMALLER, tmp_path)
    assert contents(tmp_path) == {name: b"mine"}


@pytest.mark.parametrize("output", ["file", "file/below", "x" * 300])
def test_an_unusable_folder_is_refused(tmp_path, output):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(InputError, match="choose another folder"):
        check_folder(tmp_path / output)


def test_an_interruption_while_files_change_places_is_undone(result, tmp_path, contents, monkeypatch):
    analysis.save(result, tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    before, rename = contents(tmp_path), Path.rename

    def interrupted(source, destination):
        rename(source, destination)
        if destination == tmp_path / "flows.csv":
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt):
        analysis.save(SMALLER, tmp_path)
    assert contents(tmp_path) == before


def test_a_killed_writer_leaves_the_old_results_and_is_tidied_up_after(result, tmp_path, contents):
    analysis.save(result, tmp_path / "out")
    before = contents(tmp_path / "out")
    script = (
        "import os, sys; from analysis.results.atomic import atomic_folder\n"
        "with atomic_folder(sys.argv[1]) as draft: (draft / 'summary.json').write_text('half'); os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "out"], timeout=120).returncode == 9
    assert contents(tmp_path / "out") == before
    analysis.save(result, tmp_path / "out")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_a_newer_format_is_refused_by_name(tmp_path):
    (tmp_path / "summary.json").write_text(json.dumps({"format": 3}))
    with pytest.raises(InputError, match="format 3 is newer"):
        analysis.load(tmp_path)


@pytest.mark.parametrize("name", ["summary.json", "stops.csv", "trips.parquet", "details/network_links.parquet"])
def test_a_damaged_file_is_bad_input(result, tmp_path, name):
    analysis.save(result, tmp_path)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:10])
    with pytest.raises(InputError, match="not as it was written"):
        analysis.load(tmp_path)

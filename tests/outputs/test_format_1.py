"""A scenario and its results as the first release wrote them, and the `later-` results of the last to write format 1.

Never renew these files: they stand for users' own.
"""

import json
from pathlib import Path

import pandas as pd
import pytest

import analysis
import scenarios
import sim
from analysis.report.pages import write_report

KEPT = Path(__file__).parent / "format-1"


def test_the_scenario_still_runs():
    freight = sim.run(scenarios.load(KEPT / "scenario/scenario.toml")).summary["freight"]
    assert (freight["served"], freight["driving_min"]) == (3, pytest.approx(56))


def test_a_newer_scenario_is_refused_by_name(tmp_path):
    (tmp_path / "new.toml").write_text(
        (KEPT / "scenario/scenario.toml").read_text().replace("format = 1", "format = 4")
    )
    with pytest.raises(sim.InputError, match=r"format.* 4"):
        scenarios.load(tmp_path / "new.toml")


def test_the_results_still_load_export_and_redraw(tmp_path):
    result = analysis.load(KEPT / "results")
    assert list(result.stops["customer"]) == ["C2", "C4", "C3"]
    assert result.trucks["return_min"].item() == pytest.approx(480 + 56)
    assert result.network.link_count == 7
    assert analysis.export(KEPT / "results", "xlsx", tmp_path)[0].exists()
    assert analysis.animate(KEPT / "results", tmp_path / "day.html").exists()


@pytest.mark.parametrize("name", ["results", "later-plan", "later-run"])
def test_an_old_folder_opens_whole_and_is_saved_as_a_new_one(tmp_path, name):
    result = analysis.load(KEPT / name)
    assert result.summary == json.loads((KEPT / name / "summary.json").read_bytes()) | {"format": 2}
    for table, columns in json.loads((KEPT / name / "details/contents.json").read_bytes())["tables"].items():
        assert len(result.tables[table].columns) >= len(columns)
    analysis.save(result, tmp_path / "new")
    for table, again in analysis.load(tmp_path / "new").tables.items():
        pd.testing.assert_frame_equal(again, result.tables[table], check_dtype=False)
    for to in ("csv", "xlsx", "sheets"):
        assert analysis.export(KEPT / name, to, tmp_path / "export")
    write_report(result, tmp_path / "report.html")
    assert all(customer in (tmp_path / "report.html").read_text("utf-8") for customer in result.stops["customer"])


def test_an_old_folders_own_columns_give_way_to_ours(tmp_path):
    result = analysis.load(KEPT / "later-run")
    first = result.stops.iloc[0]
    assert (first["customer"], first["trip"], first["parking"]) == ("a", 1, "street")
    for row in (first, result.customers.iloc[0]):
        assert list(row[["own_Customer", "own_served", "own_trip", "own_parking"]]) == [
            "Baker",
            "weekly",
            "north",
            "rear",
        ]
    assert analysis.animate(KEPT / "later-run", tmp_path / "day.html").exists()


def test_an_old_run_says_where_its_truck_was():
    """It starts at a yard at node 3, loads at 1, serves 2, reloads, and stays at its last customer."""
    result = analysis.load(KEPT / "later-run")
    assert result.trucks["start_node"].item() == "3"
    assert list(result.activities["node"]) == list("11221133")


def test_the_first_releases_day_is_told_as_activities():
    result = analysis.load(KEPT / "results")
    spells = result.activities
    assert list(spells["kind"]) == ["drive", "deliver"] * 3 + ["drive"]
    assert list(spells["node"]) == list("2244331") and list(spells["load"]) == [3, 2, 2, 1, 1, 0, 0]
    assert (spells["end_min"] - spells["start_min"]).sum() == pytest.approx(56)

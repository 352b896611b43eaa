import dataclasses
import json

import openpyxl
import pandas as pd
import pytest

import analysis
import scenarios
import sim


@pytest.fixture
def folder(result, tmp_path):
    analysis.save(result, tmp_path / "run")
    return tmp_path / "run"


def test_each_truck_has_a_stop_list_whose_text_stays_text(cityhaul, folder, result):
    assert cityhaul("export", folder, "--to", "xlsx").exit_code == 0
    book = openpyxl.load_workbook(folder / "export" / "results.xlsx")
    lists = [list(book[title].values) for title in ("A_1-van-1", "A_1-van-1 (2)")]
    assert [row[1] for rows in lists for row in rows[1:]] == list(result.stops["customer"])
    assert lists[0][1][lists[0][0].index("note")] == "#N/A"
    assert not {cell.data_type for sheet in book for row in sheet for cell in row} & {"f", "e"}


def test_routes_follow_the_streets_in_longitude_and_latitude(folder, result):
    layers = {path.stem: json.loads(path.read_text("utf-8"))["features"] for path in analysis.export(folder, "geojson")}
    driven, planned = (route["geometry"]["coordinates"] for route in layers["routes"])
    assert driven == [[13.4, 52.5], [13.42, 52.58], [13.5, 52.6], [13.4, 52.5]]
    assert planned[0] == planned[-1] == [13.4, 52.5]
    assert [stop["properties"]["customer"] for stop in layers["stops"]] == list(result.stops["customer"])
    assert [link["properties"]["truck_passes"] for link in layers["links"]] == [1, 1]


def test_exports_add_to_a_folder(cityhaul, folder, tmp_path):
    for to in ("csv", "geojson", "csv"):
        assert cityhaul("export", folder, "--to", to, "-o", tmp_path / "gis").exit_code == 0
    assert (tmp_path / "gis" / "links.geojson").exists()
    assert list(pd.read_csv(tmp_path / "gis" / "trips.csv", dtype=str)["origin"]) == ["01", "02"]
    assert "'=HYPERLINK(1)" in (tmp_path / "gis" / "summary.csv").read_text("utf-8")
    assert (tmp_path / "gis" / "stops.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_an_export_into_the_results_keeps_them(folder, result):
    analysis.export(folder, "csv", folder)
    pd.testing.assert_frame_equal(analysis.load(folder).stops, result.stops)


def test_a_grid_is_not_passed_off_as_longitude_and_latitude(cityhaul, result, tmp_path):
    grid = dataclasses.replace(result.network, geographic=False)
    analysis.save(dataclasses.replace(result, network=grid), tmp_path)
    ended = cityhaul("export", tmp_path, "--to", "geojson")
    assert ended.exit_code == 2 and "longitude" in ended.stderr
    assert not (tmp_path / "export").exists()


@pytest.mark.parametrize("words", [("--to", "pdf"), ("--to", "geojson", "-o", "map.xlsx")])
def test_a_wrong_format_is_one_line(cityhaul, folder, words):
    ended = cityhaul("export", folder, *words)
    assert ended.exit_code == 2 and len(ended.stderr.splitlines()) == 1


def test_a_plan_and_an_assignment_export_in_every_format(shared, tmp_path):
    quick = ["planner.equilibrium=free-flow", "planner.options.iterations=100"]
    scenario = scenarios.load(shared / "cases/anaheim/scenario.toml", overrides=quick)
    plan = sim.plan(scenario)
    for name, result in {"plan": plan, "assignment": sim.assign(scenario)}.items():
        analysis.save(result, tmp_path / name)
        for to in ("csv", "geojson", "xlsx"):
            analysis.export(tmp_path / name, to)
    stops = json.loads((tmp_path / "plan/export/stops.geojson").read_text("utf-8"))["features"]
    assert len(stops) == 80
    assert all(stop["geometry"]["coordinates"] == pytest.approx([-117.9, 33.8], abs=0.2) for stop in stops)
    assert set(plan.trucks["truck"]) <= set(openpyxl.load_workbook(tmp_path / "plan/export/results.xlsx").sheetnames)
    links = json.loads((tmp_path / "assignment/export/links.geojson").read_text("utf-8"))["features"]
    assert len(links) == 914 and links[0]["properties"]["flow_pcu_h"] == pytest.approx(7074.9, abs=0.1)


def test_a_studys_table_of_stops_exports_without_lists_for_trucks(tmp_path):
    stops = pd.DataFrame({"customer": ["shop"], "on_time_share": [0.5]})
    analysis.save(sim.Result(summary={}, tables={"stops": stops}), tmp_path)
    assert openpyxl.load_workbook(analysis.export(tmp_path, "xlsx")[0]).sheetnames == ["summary", "stops"]

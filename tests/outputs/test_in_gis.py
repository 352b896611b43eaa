"""What a dispatcher finds of a plan in a GIS, and of her own columns anywhere."""

import json
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import analysis
import scenarios
import sim
from analysis import plots
from analysis.report.pages import write_report

# Streets run from the middle to the east and to the north, and the first has a bend.
MIDDLE, BEND, EAST, NORTH = [10, 48], [10.005, 47.998], [10.01, 48], [10, 48.02]
MAP = """<osm version="0.6">
<node id="1" lon="10" lat="48"/><node id="2" lon="10.01" lat="48"/><node id="3" lon="10" lat="48.02"/>
<node id="4" lon="10.005" lat="47.998"/>
<way id="10"><nd ref="1"/><nd ref="4"/><nd ref="2"/><tag k="highway" v="secondary"/></way>
<way id="11"><nd ref="1"/><nd ref="3"/><tag k="highway" v="secondary"/></way>
</osm>"""
OWN = [
    *(
        "Customer",
        "served",
        "TRUCK",
        "Sequence",
        "trip",
        "parking",
        "layer",
        "plan",
        "Name",
        "Type",
        "cost",
        "Length_km",
    ),
    *("arrive_clock", "Late_min", "fid", "geom", "geometry", "temp", "temp_low", "temp_high", "Street"),
]


def scenario_of(folder, network, fleet, own=()):
    """Two full loads, of which the windows put the eastern first."""
    (folder / "map.osm").write_text(MAP)

    def at(name, place):
        node = [MIDDLE, EAST, NORTH].index(place) + 1
        return {"id": name} | ({"node": node} if network == "osm" else {"lon": place[0], "lat": place[1]})

    orders = [at("east", EAST) | {"window_end": "08:30"}, at("north", NORTH) | {"window_start": "09:00"}]
    orders = [each | {"demand": 10} | {name: f"{each['id']} {name}!" for name in own} for each in orders]
    tables = {
        "sites": [at("D", MIDDLE), at("Yard", NORTH)],
        "fleet": [
            {"type": "van", "depot": "D", "count": 1, "capacity": 10, "shift_start": "08:00", "max_trips": 2} | fleet
        ],
        "customers": orders,
    }
    keys = {
        "network": {"format": "osm", "path": str(folder / "map.osm")}
        if network == "osm"
        else {"format": "plane", "speed_kmh": 30},
        "freight": {name: pd.DataFrame(rows) for name, rows in tables.items()},
        "planner": {"equilibrium": "partial", "options": {"iterations": 50}},
    }
    return scenarios.load(keys)


def route_in(folder):
    (path,) = analysis.export(folder, "geojson", folder.parent / "all.geojson")
    (route,) = [each for each in json.loads(path.read_bytes())["features"] if each["properties"]["layer"] == "routes"]
    return route["geometry"]["coordinates"], route["properties"]["follows_streets"]


@pytest.mark.parametrize("network", ["osm", "plane"])
@pytest.mark.parametrize(
    ("fleet", "before", "after"),
    [({}, [], [MIDDLE]), ({"end_at": "anywhere"}, [], []), ({"start_at": "Yard", "end_at": "Yard"}, [NORTH], [])],
)
def test_a_plans_route_is_its_calls_in_order_and_no_more(tmp_path, network, fleet, before, after):
    result = sim.plan(scenario_of(tmp_path, network, fleet))
    analysis.save(result, tmp_path / "out")
    bend = [BEND] if network == "osm" else []
    expected = [*before, MIDDLE, *bend, EAST, *bend, MIDDLE, NORTH, *after]
    assert route_in(tmp_path / "out") == (expected, network == "osm")
    axes = plots.route_map(result).axes[0]
    drawn = next(line for line in axes.lines if line.get_zorder() == 4).get_xydata()[:-1]
    assert 1 + (np.abs(np.diff(drawn, axis=0)).max(axis=1) > 1e-9).sum() == len(expected)
    assert "driven" not in axes.get_legend().get_title().get_text()


def test_a_plan_is_never_shown_as_a_simulated_day(tmp_path):
    result = sim.plan(scenario_of(tmp_path, "osm", {}))
    analysis.save(result, tmp_path / "out")
    write_report(result, tmp_path / "report.html")
    assert "Fleet plan" in (tmp_path / "report.html").read_text("utf-8")
    assert "Times are as planned" in analysis.export(tmp_path / "out", "sheets")[0].read_text("utf-8")
    with pytest.raises(sim.InputError, match="no simulated day"):
        analysis.animate(result, tmp_path / "day.html")


def test_an_earlier_plans_route_has_its_reload_and_no_way_home(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "format-1/later-plan", tmp_path / "old")
    points, follows_streets = route_in(folder)
    assert np.round(points, 3).tolist() == [[10, 48], [10.013, 48], [10, 48], [10, 48.018]] and not follows_streets


@pytest.fixture(scope="module")
def with_own_columns(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    result = sim.run(scenario_of(folder, "osm", {}, OWN))
    analysis.save(result, folder / "out")
    write_report(result, folder / "report.html")
    return folder / "out"


CELLS = {f"east {name}!" for name in OWN}


def test_own_columns_are_in_every_table_and_page(with_own_columns):
    folder = with_own_columns
    loaded = analysis.load(folder)
    analysis.export(folder, "csv")
    book = openpyxl.load_workbook(analysis.export(folder, "xlsx")[0])
    tables = [loaded.stops, loaded.customers, pd.read_parquet(folder / "details/customers.parquet")]
    tables += [pd.read_csv(folder / f"export/{name}.csv") for name in ("stops", "customers")]
    tables += [
        pd.DataFrame(list(book[name].values)[1:], columns=next(book[name].values))
        for name in ("stops", "customers", "D-van-1")
    ]
    for table in tables:
        assert set(table.iloc[0]) >= CELLS and len({name.casefold() for name in table}) == len(table.columns)
    (sheet,) = [path.read_text("utf-8") for path in analysis.export(folder, "sheets")]
    report = (folder.parent / "report.html").read_text("utf-8")
    assert all(cell in sheet and cell in report for cell in CELLS)
    assert "<div>Customer: east Customer!" in sheet and "<div>east Name!" in sheet


@pytest.mark.parametrize("output", ["layers", "all.geojson"])
def test_gdal_saves_our_geojson_with_own_columns_beside_ours(with_own_columns, tmp_path, output):
    pyogrio = pytest.importorskip("pyogrio")
    seen = 0
    for path in analysis.export(with_own_columns, "geojson", tmp_path / output):
        about, _, shapes, columns = pyogrio.raw.read(path)
        saved = tmp_path / f"{path.stem}.gpkg"
        pyogrio.raw.write(saved, shapes, columns, about["fields"], geometry_type="Unknown", crs=about["crs"])
        about, _, _, columns = pyogrio.raw.read(saved)
        table = pd.DataFrame(dict(zip(about["fields"], columns, strict=True)))
        assert "geometry" not in table  # The name that GeoPandas needs.
        for _, row in table[table["customer"] == "east"].iterrows() if "customer" in table else ():
            assert set(row) >= CELLS
            seen += 1
        if "served" in table:
            assert table["served"].dropna().astype(bool).tolist() == [True, True]
        if "cost" in table and path.stem == "all":
            assert table["cost"].dtype == float
    assert seen == 2

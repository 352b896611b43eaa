"""What a dispatcher takes away: the matrix, each stop's chance of being on time, and the drivers' sheets."""

import math
import re
from statistics import NormalDist

import networkx as nx
import pandas as pd
import pytest

import scenarios
from analysis import studies
from tests.outputs import village
from tests.outputs.village import FREIGHT


def test_the_matrix_has_the_shortest_paths_at_each_time(cityhaul, tmp_path):
    scenario = village.write(tmp_path, FREIGHT)
    (tmp_path / "factors.csv").write_text("hour,factor\n0,1\n11,0.5\n")
    words = ("--times", "12:00,08:00", "--set", "traffic.speed_factors=factors.csv", "-o", tmp_path / "out")
    assert cityhaul("matrix", scenario, *words).exit_code == 0
    streets = nx.Graph([(one, other, {"weight": time}) for one, other, time in village.STREETS])
    nodes = {"A": 1, "B": 4} | {f"C{node}": node for node in (2, 3, 5, 6, 7)}
    matrix = pd.read_csv(tmp_path / "out/matrix.csv")
    assert len(matrix) == 2 * 7 * 7
    for row in matrix.itertuples():
        free_min = nx.dijkstra_path_length(streets, nodes[row.origin], nodes[row.destination])
        slowing = {480: 1, 720: 2}[row.depart_min]
        assert (row.time_min, row.distance_km) == pytest.approx((free_min * slowing, free_min / 2))


def test_the_matrix_leaves_a_gap_where_a_truck_has_no_way(cityhaul, tmp_path):
    scenario = village.write(tmp_path, FREIGHT, f"[[restriction]]\nlinks = [{village.CENTRE_LINKS}]\n")
    ended = cityhaul("matrix", scenario, "--times", "08:00", "-o", tmp_path / "out")
    matrix = pd.read_csv(tmp_path / "out/matrix.csv").set_index(["origin", "destination"])["time_min"]
    assert (matrix["A", "B"], matrix["C7", "C7"], matrix.isna().sum()) == (12, 0, 12) and "no way in 12" in ended.stderr
    for words in (["--times", "8"], ["--times", "08:00", "--type", "bus"]):
        assert cityhaul("matrix", scenario, *words, "-o", tmp_path / "other").exit_code == 2


def test_a_stops_chance_of_being_on_time_is_that_of_the_days_demand_being_low_enough():
    # The road takes 10 (1 + f) minutes when the day's demand is f times the usual, and f is lognormal.
    graph = nx.DiGraph()
    graph.add_edge("a", "b", free_time_min=10, capacity_pcu_h=100, alpha=1, beta=1, length_km=5)
    graph.add_edge("b", "a", free_time_min=10, capacity_pcu_h=100, alpha=0, length_km=5)
    van = {"type": "van", "depot": "D", "count": 1, "capacity": 1, "shift_start": "08:00", "pcu": 0.001}
    order = {"id": "shop", "node": "b", "demand": 1, "window_end": "08:20:30"}
    keys = {
        "network": graph,
        "demand": [
            {"path": pd.DataFrame([{"origin": "a", "destination": "b", "trips": 200}]), "start": "7:00", "end": "9:00"}
        ],
        "traffic": {"model": "static", "slice_min": 120},
        "freight": {
            "sites": pd.DataFrame([{"id": "D", "node": "a"}]),
            "fleet": pd.DataFrame([van]),
            "customers": pd.DataFrame([order]),
        },
    }
    answer = studies.reliability(scenarios.load(keys), days=60, replications=1)
    (share,) = answer.stops["on_time_share"]
    chance = NormalDist(0, 0.1).cdf(math.log(1.05))
    assert share == pytest.approx(chance, abs=2.5 * math.sqrt(chance * (1 - chance) / 60))
    days = answer.study[answer.study["paths"] == "fastest"]
    assert share == pytest.approx((days["demand_factor"] <= 1.05).mean(), abs=0.02)


def test_each_driver_gets_a_page_with_times_names_and_loads(cityhaul, tmp_path):
    scenario = village.write(tmp_path, FREIGHT)
    (tmp_path / "fleet.csv").write_text("type,depot,count,capacity_kg,capacity_m3,shift_start\nvan,A,2,1500,9,08:00\n")
    (tmp_path / "customers.csv").write_text(
        "id,node,demand_kg,demand_m3,service_min,window_end,name,Phone\n"
        "007,2,1200,0.5,5,09:00,<b>Café</b>,0123\nC6,6,900,0,5,,Mill,\n",
        encoding="utf-8",
    )
    cityhaul("plan", scenario, "-o", tmp_path / "out")
    assert cityhaul("export", tmp_path / "out", "--to", "sheets").exit_code == 0
    pages = [path.read_text(encoding="utf-8") for path in (tmp_path / "out/export/sheets").iterdir()]
    (page,) = [page for page in pages if "007" in page]
    for words in ("08:04–08:09", "by 09:00", "&lt;b&gt;Café", "Phone: 0123", "Deliver 1,200 kg, 0.5 m3", "08:13"):
        assert words in page
    assert len(pages) == 2 and "Mill" not in page
    cityhaul("export", tmp_path / "out", "--to", "sheets", "-o", tmp_path / "all.html")
    assert (tmp_path / "all.html").read_text(encoding="utf-8").count("<section>") == 2


def test_the_heading_that_is_mapped_to_name_is_the_name_on_sheets_and_in_the_report(cityhaul, tmp_path):
    scenario = village.write(tmp_path, FREIGHT, 'columns = { name = "Customer" }\n')
    (tmp_path / "customers.csv").write_text("id,Company,node,demand,Customer\n4100,Flour Ltd,2,1,Baker\n")
    assert cityhaul("plan", scenario, "-o", tmp_path / "out").exit_code == 0
    cityhaul("export", tmp_path / "out", "--to", "sheets", "-o", tmp_path / "all.html")
    assert "<b>4100</b><div>Baker</div><div>Company: Flour Ltd</div>" in (tmp_path / "all.html").read_text("utf-8")
    assert re.search(r">4100</td>\s*<td[^>]*>Baker<", (tmp_path / "out/report.html").read_text("utf-8"))

"""A map's tolls are charges: cars and trucks pay them, and go round where that is cheaper."""

import networkx as nx
import pytest

import scenarios
import sim
from tests.inputs.city import says

LINK = "link_id,from_node_id,to_node_id,directed,length,free_speed,lanes,capacity,vdf_alpha"
FILES = {
    "node": "node_id\n1\n2\n3\n",
    "trips": "origin,destination,trips\n1,2,10\n",
    "sites": "id,node\nD,1\n",
    "fleet": "type,depot,count,capacity,shift_start\nlorry,D,1,9,08:00\n",
    "customers": "id,node,demand\nshop,2,1\n",
}
TNTP = "~ init_node term_node capacity length free_flow_time b power speed toll link_type ;\n" + "".join(
    f"{tail} {head} 1800 {km} {km} 0 4 0 {toll} 1 ;\n{head} {tail} 1800 {km} {km} 0 4 0 {toll} 1 ;\n"
    for tail, head, km, toll in ((1, 2, 10, 20), (1, 3, 7, 0), (3, 2, 7, 0))
)


@pytest.fixture
def load(tmp_path):
    """A bridge of 10 km and minutes, and a way round of 14. A minute is worth 1 to the lorry, and 1/3 to a car."""

    def load(columns=None, keys=None, graph=None, **files):
        columns = columns or {"toll": ""}
        blanks = "," * len(columns)
        link = f"{LINK},{','.join(columns)}\nbridge,1,2,false,10,60,1,1800,0,{','.join(map(str, columns.values()))}\n"
        link += f"r1,1,3,false,7,60,1,1800,0{blanks}\nr2,3,2,false,7,60,1,1800,0{blanks}\n"
        for name, text in (FILES | {"link": link} | files).items():
            (tmp_path / f"{name}.csv").write_text(text)
        network = {"format": "gmns", "path": str(tmp_path), "length_unit": "km", "junctions": {"delays": False}}
        if "tntp" in files:
            network |= {"format": "tntp", "path": str(tmp_path / "tntp.csv"), "time_unit": "min"}
        scenario = {
            "format": 2,
            "network": network,
            "demand": [{"path": str(tmp_path / "trips.csv"), "start": "07:00", "end": "07:30"}],
            "traffic": {"nfd": False},
            "freight": {name: str(tmp_path / f"{name}.csv") for name in ("sites", "fleet", "customers")},
            "planner": {"options": {"iterations": 20}},
        }
        return scenarios.load(scenario, overrides=keys, network=graph)

    return load


def outcome(scenario):
    """A car's minutes, the lorry's kilometres, and the revenue."""
    result = sim.run(scenario)
    revenue = result.tables["revenue"]["revenue"].sum() if "revenue" in result.tables else 0
    return pytest.approx((result.summary["trips"]["mean_min"], result.summary["freight"]["distance_km"], revenue), 0.01)


@pytest.mark.parametrize("model", ["bpr", "queue", "static"])
@pytest.mark.parametrize(("toll", "expected"), [(20, (14, 28, 0)), (2, (14, 20, 4)), (1, (10, 20, 12))])
def test_each_pays_or_goes_round_by_its_own_value_of_time(load, model, toll, expected):
    assert outcome(load({"toll": toll}, {"traffic.model": model})) == expected


def test_tolls_are_paid_on_observed_times_too(load, tmp_path):
    times = {"traffic.model": "observed", "traffic.times": str(tmp_path / "times.csv")}
    assert outcome(load({"toll": 1}, times, times="link_id,start,time_min\nbridge,00:00,10\n")) == (10, 20, 12)


@pytest.mark.parametrize(("weight", "expected"), [(0, (10, 28, 200)), (0.1, (10, 28, 200)), (1, (14, 28, 0))])
def test_a_weight_gives_the_drivers_price_and_not_the_lorrys(load, weight, expected):
    assert outcome(load({"toll": 20}, {"network.toll_weight": weight})) == expected


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"toll": 0, "vdf_toll": 1}, (10, 20, 12)),
        ({"toll": 1, "toll_truck": 20}, (10, 28, 10)),
        ({"toll": 1, "toll_truck": 0, "toll_auto": 0}, (10, 20, 12)),
        ({"VDF_tollsov1": 1, "VDF_tolltrk1": 3}, (10, 20, 16)),
        ({"toll_auto": 1}, (10, 20, 12)),
        ({"toll_car": 1}, (10, 20, 10)),
    ],
)
def test_tolls_by_use(load, columns, expected):
    scenario = load(columns)
    assert outcome(scenario) == expected and not says(scenario.warnings, "toll")


@pytest.mark.parametrize(
    ("usual", "row", "expected"),
    [(0, "0800_0900,20", (10, 28, 0)), (20, "0600_0745,1", (10, 28, 10)), (20, "0745_1200,0", (14, 20, 0))],
)
def test_tolls_by_the_hour(load, usual, row, expected):
    assert outcome(load({"toll": usual}, link_tod=f"link_id,time_day,toll\nbridge,01111100_{row}\n")) == expected


def test_the_tolls_of_segments_add_up(load):
    segment = "link_id,ref_node_id,start_lr,end_lr,toll\nbridge,1,0,1,0.25\nbridge,1,5,6,0.5\n"
    assert outcome(load(segment=segment)) == (10, 20, 12 * 0.75)


def test_a_plan_counts_the_toll_in_its_cost(load):
    assert sim.plan(load({"toll": 2})).summary["freight"]["cost"] == pytest.approx(20 + 2 * 2, abs=0.01)


@pytest.mark.parametrize(
    ("header", "keys", "expected"),
    [
        ("", {}, (10, 20, 0)),
        ("", {"network.toll_weight": 0}, (10, 20, 0)),
        ("", {"network.toll_weight": 0.1}, (10, 28, 200)),
        ("<TOLL FACTOR> 1\n", {}, (14, 28, 0)),
        ("<TOLL FACTOR> 1\n", {"network.toll_weight": 0.1}, (10, 28, 200)),
    ],
)
def test_tntps_tolls_count_only_with_a_weight(load, header, keys, expected):
    assert outcome(load(keys=keys, tntp=header + TNTP)) == expected


def test_an_assignments_costs_hold_the_toll(load):
    result = sim.assign(load({"toll": 20}, {"network.toll_weight": 0.1}), fleet=False)
    bridge = result.flows.set_index("link_id").loc["bridge"]
    assert (bridge["flow_pcu_h"], bridge["time_min"], bridge["cost_min"]) == pytest.approx((20, 10, 12))
    assert (result.summary["objective"], result.summary["total_time_min"]) == pytest.approx((20 * 12, 10 * 10))


def test_a_graphs_edge_may_have_a_toll(load):
    graph = nx.Graph()
    for tail, head, km, toll in ((1, 2, 10, 2), (1, 3, 7, 0), (3, 2, 7, 0)):
        graph.add_edge(tail, head, length_km=km, free_time_min=km, capacity_pcu_h=1800, toll=toll)
    assert outcome(load(graph=graph)) == (14, 20, 4)
    assert outcome(load(graph=sim.to_networkx(sim.from_networkx(graph)))) == (14, 20, 4)

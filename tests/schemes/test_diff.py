import json
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from typer.testing import CliRunner

import analysis
import scenarios
import sim
from analysis.cli.app import build_app
from analysis.plots import style
from analysis.plots.flow_maps import difference_map
from analysis.schemes.matching import match_links
from analysis.schemes.same_trips import on_one_footing
from sim.demand.trips import draw_trips
from sim.inputs.fleet import Bay
from sim.inputs.scenario import Restriction
from sim.inputs.schemes import Change, Charge, changed_network
from sim.network.components import keep_links
from tests.builders import city, crosstown, deliveries, grid, roads, trips

TWO_ROADS = city(
    roads((0, 1, 10), (0, 1, 20), alpha=1, beta=1, capacity_pcu_h=[1000, 2000], length_km=[10, 15]),
    trips((0, 1, 3000)),
    traffic={"model": "static"},
)
TOWN = city(grid(), crosstown(count=40), freight=deliveries(5, 10, 15, start=430.0), traffic={"max_days": 6})


def with_change(scenario, *links, **fields):
    return replace(scenario, network=changed_network(scenario.network, [Change(links=np.array(links), **fields)]))


def means(answer):
    return {name: found["mean"] for name, found in answer.summary["difference"].items()}


def test_roadworks_cost_what_the_two_equilibria_say():
    answer = analysis.diff(TWO_ROADS, with_change(TWO_ROADS, 0, capacity_factor=0.5), 2)
    assert means(answer)["vehicle_hours"] == pytest.approx(1000 / 3)
    assert means(answer)["vehicle_km"] == pytest.approx(10_000 / 3, abs=5)  # Cars are whole.
    assert answer.links.scheme_flow_pcu_h.tolist() == pytest.approx([4000 / 3, 5000 / 3])
    assert answer.links.base_time_min.tolist() == pytest.approx([30, 30])
    assert answer.summary["net_benefit"]["mean"] == pytest.approx(-20 * 1000 / 3)
    assert answer.summary["answer"].startswith("The scheme adds 333.3 hours of driving (22.2%), 3,33")


def test_a_charge_is_a_transfer_so_only_the_time_saved_is_a_benefit():
    answer = analysis.diff(TWO_ROADS, replace(TWO_ROADS, charges=(Charge(links=np.array([0]), amount=1),)), 2)
    assert (means(answer)["vehicle_hours"], means(answer)["revenue"]) == pytest.approx((-17.5, 1850))
    assert answer.summary["net_benefit"]["mean"] == pytest.approx(20 * 17.5)
    assert answer.by_zone.set_index("measure").change["Revenue"] == pytest.approx(1850)
    gains = answer.gains.set_index("kind")
    assert gains.gain.to_dict() == pytest.approx({"traffic": -1500, "trips from zone": -1500, "road authority": 1850})
    assert gains.worse_off_share["traffic"] == 1


@pytest.mark.parametrize("model", ["bpr", "queue", "static"])
def test_a_scheme_that_changes_nothing_differs_by_exactly_zero(model):
    base = replace(TOWN, traffic=TOWN.traffic.model_copy(update={"model": model}))
    idle = replace(with_change(base, 0, capacity_factor=1.0), seed=7, charges=(Charge(links=np.array([3]), amount=0),))
    answer = analysis.diff(base, idle, 2)
    assert {figure for found in answer.summary["difference"].values() for figure in found.values()} == {0}
    assert not answer.links.change_pcu_h.any() and "changes nothing" in answer.summary["answer"]
    assert answer.study.groupby("replication").vehicle_hours.first().nunique() == (1 if model == "static" else 2)


def test_a_lower_speed_counts_as_lost_time_though_nobody_is_delayed():
    base = city(roads((0, 1, 10)), trips((0, 1, 60)))
    answer = analysis.diff(base, with_change(base, 0, speed_kmh=15), 1)
    assert means(answer)["vehicle_hours"] == pytest.approx(10)
    assert answer.by_zone.set_index("measure").change["Vehicle-hours"] == pytest.approx(10)


@pytest.mark.parametrize("model", ["bpr", "static"])
def test_stranded_trips_and_orders_come_first_and_no_saving_is_claimed(model):
    network = roads((0, 1, 5), (1, 0, 5), (1, 2, 5), (2, 1, 5))
    base = city(network, trips((0, 1, 20), (0, 2, 30)), freight=deliveries(1, 2), traffic={"model": model})
    answer = analysis.diff(base, with_change(base, 2, closed=True), 2)
    assert answer.summary["answer"].startswith("The scheme strands 30 trips and 1 order")
    assert "saves" not in answer.summary["answer"] and means(answer)["trips_lost"] == 30
    assert answer.summary["net_benefit"]["mean"] is None
    assert answer.stranded[["customer", "share_of_days"]].to_numpy().tolist() == [["C2", 1]]
    gains = answer.gains.set_index("kind")
    assert gains.gain["traffic"] == 0 and gains.orders_stranded["carrier"] == 1
    assert gains.gain["carrier"] == pytest.approx(0)  # Half of the base's 20 minutes were the stranded order's.


def test_trips_that_a_static_period_cannot_carry_are_stranded_too():
    base = city(roads((0, 1, 5)), trips((0, 1, 20)), traffic={"model": "static", "periods": ("7:00", "8:00")})
    ban = Restriction(links=np.array([0]), classes=("car",), start_min=400, end_min=500)
    assert "strands 20 trips" in analysis.diff(base, replace(base, restrictions=(ban,)), 1).summary["answer"]


def test_more_bays_mean_less_double_parking():
    base = city(roads((0, 1, 5), (1, 0, 5)), freight=deliveries({"node": 1, "service_min": 12}))
    answer = analysis.diff(base, replace(base, freight=replace(base.freight, bays=(Bay(id="B", node=1),))), 2)
    assert means(answer)["double_parked_min"] == -12
    assert "saves 12 minutes of double-parking" in answer.summary["answer"]
    assert "less double-parking" in [text.get_text() for text in answer.chart().axes[0].get_legend().get_texts()]


def made_up(network, **keys):
    demand = {"synthetic": True, "peak_delay": 0.3, "start": "7:00", "end": "8:00", **keys}
    return scenarios.load({"demand": [demand]}, network=network)


def drawn(scenario):
    found, ids = draw_trips(scenario.demand, 0), np.array(scenario.network.node_ids)
    return list(zip(ids[found.origin], ids[found.destination], found.depart_min, strict=True))


def renumbered(network, links):
    """With its nodes in the opposite order, and only these links."""
    kept = keep_links(network, np.isin(np.arange(network.link_count), links))
    last = kept.node_count - 1
    return replace(kept, node_ids=kept.node_ids[::-1], xy=kept.xy[::-1], tail=last - kept.tail, head=last - kept.head)


def test_an_edited_network_gets_the_bases_made_up_trips():
    network = grid(xy=[divmod(node, 4) for node in range(16)], capacity_pcu_h=100.0)
    base = made_up(network)
    scheme = made_up(renumbered(replace(network, capacity_pcu_h=network.capacity_pcu_h / 2), range(1, 48)))
    assert len(drawn(scheme)) < 0.8 * len(drawn(base))
    footing = on_one_footing(base, scheme, match_links(base.network, scheme.network))
    assert footing.same_trips and drawn(footing.scheme) == drawn(base)

    busier = made_up(scheme.network, scale=2)
    footing = on_one_footing(base, busier, match_links(base.network, busier.network))
    assert not footing.same_trips
    assert footing.scheme.demand[0].trips.sum() == pytest.approx(2 * base.demand[0].trips.sum())


def test_trips_that_a_program_has_changed_are_the_schemes_own():
    base = made_up(grid(capacity_pcu_h=30.0))
    answer = analysis.diff(base, replace(base, demand=(replace(base.demand[0], trips=base.demand[0].trips / 2),)), 1)
    assert answer.summary["answer"].startswith("The scheme has other trips") and means(answer)["vehicle_km"] < 0


def test_links_are_matched_where_an_edit_renumbers_joins_or_adds_them():
    xy = np.array([[0, 0], [1, 0], [2, 0], [1, 1]], float)
    base = roads((1, 3, 1), (0, 1, 1), (1, 2, 1), (2, 0, 1), xy=xy)
    scheme = sim.Network.build(
        node_ids="02",
        xy=xy[[0, 2]],
        tail=[0, 1, 0],
        head=[1, 0, 1],
        free_time_min=2,
        shapes=[xy[:3], None, xy[[0, 3, 2]]],
    )
    matching = match_links(base, scheme)
    assert matching.in_scheme.tolist() == [-1, 0, 0, 1, 2]
    assert matching.network.link_ids[4:] == ("3 (scheme)",)


SIDE_STREET = roads(
    (0, 1, 3),
    (0, 2, 2),
    (2, 1, 2),
    capacity_pcu_h=1e5,
    names=["Bridge", "Side Street", "Back Lane"],
    xy=[(15.60, 48.40), (15.62, 48.40), (15.61, 48.41)],
    geographic=True,
)


@pytest.fixture(scope="module")
def diversion():
    base = city(SIDE_STREET, trips((0, 1, 1420), (0, 2, 80), end=475.0), trips((0, 1, 50), start=600.0, end=660.0))
    return analysis.diff(base, with_change(base, 0, closed=True), 2)


def test_the_map_shows_a_side_street_that_fills_though_it_still_flows_freely(diversion):
    side = diversion.links.set_index("name").loc["Side Street"]
    assert (side.base_flow_pcu_h, side.scheme_flow_pcu_h) == (80, 1500)
    assert side.scheme_time_min == pytest.approx(side.base_time_min)
    ax = diversion.chart().axes[0]
    assert {"Side Street", "80 → 1,500", "1,420 → 0"} <= {text.get_text() for text in ax.texts}
    wide = {to_hex(patch.get_edgecolor()) for patch in ax.patches if patch.get_linewidth() > 5}
    assert wide == {style.RED, style.BLUE}


def test_a_difference_is_saved_read_back_and_exported(diversion, tmp_path):
    diversion.save(tmp_path / "out")
    assert pd.read_csv(tmp_path / "out/links.csv").scheme_day_pcu.tolist() == [0, 1550, 1470]
    assert difference_map(analysis.load(tmp_path / "out")).axes
    assert "Side Street" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    (book,) = analysis.export(tmp_path / "out", "xlsx")
    assert {"links", "effects", "by_zone", "gains"} <= set(openpyxl.load_workbook(book).sheetnames)
    (layer,) = analysis.export(tmp_path / "out", "geojson")
    assert [each["properties"]["change_pcu_h"] for each in json.loads(layer.read_text())["features"]] == [
        -1420,
        1420,
        1420,
    ]


def test_finished_replications_are_kept_and_processes_change_nothing(tmp_path):
    base = replace(TOWN, freight=None)
    scheme = with_change(base, 0, speed_kmh=5)
    first = analysis.diff(base, scheme, 2, keep=tmp_path)
    remarks = []
    again = analysis.diff(base, scheme, precision=0.5, keep=tmp_path, progress=lambda *told: remarks.append(told[-1]))
    assert "(2 kept from before)" in remarks and again.summary["replications"] == 4
    pd.testing.assert_frame_equal(again.study[:4], first.study)
    pd.testing.assert_frame_equal(analysis.diff(base, scheme, precision=0.5, workers=2).links, again.links)
    assert means(analysis.diff(base, base, 1, keep=tmp_path))["vehicle_hours"] == 0


@pytest.mark.parametrize(
    ("scheme", "expected"),
    [("works", {"vehicle_hours": 333.33, "vehicle_km": 3333.3}), ("toll", {"vehicle_hours": -17.5, "revenue": 1850})],
)
def test_the_command_gives_the_answers_of_two_roads(shared, tmp_path, scheme, expected):
    files = [str(shared / "cases/two-roads" / f"{name}.toml") for name in ("scenario", scheme)]
    done = CliRunner().invoke(
        build_app(), ["diff", *files, "--workers", "1", "--replications", "1", "-o", str(tmp_path / "out")]
    )
    assert done.exit_code == 0, done.output
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert {name: summary["difference"][name]["mean"] for name in expected} == pytest.approx(expected, rel=1e-3)
    assert summary["base"]["co2_kg"] == pytest.approx(9000)
    assert "A scheme beside its base" in (tmp_path / "out/animation.html").read_text(encoding="utf-8")

"""What a scheme adds in its own few lines: outlines, roads, signals, bays, sites and vehicles."""

import numpy as np
import pandas as pd
import pytest

import analysis
import scenarios
import sim
from sim.core.errors import InputError
from tests.builders import roads

# Three sides of a square of 1 km, at 30 km/h.
HORSESHOE = roads(
    *[(*pair, 2) for link in range(3) for pair in ((link, link + 1), (link + 1, link))],
    xy=[(0, 0), (0, 1), (1, 1), (1, 0)],
    names=["West Road"] * 2 + ["Top Road"] * 2 + ["East Road"] * 2,
)
CARS = {"path": pd.DataFrame({"origin": [0], "destination": [3], "trips": [60]}), "start": "7:00", "end": "8:00"}
FREIGHT = {
    "sites": pd.DataFrame({"id": ["D"], "node": [0]}),
    "fleet": pd.DataFrame(
        {"type": ["van"], "depot": ["D"], "count": [1], "capacity": [5], "shift_start": ["8:00"], "kind": ["ours"]}
    ),
    "customers": pd.DataFrame({"id": ["C"], "node": [2], "demand": [1], "service_min": [12]}),
}


def load(**sections):
    return scenarios.load({"format": 2, "demand": [CARS], **sections}, network=HORSESHOE)


@pytest.mark.parametrize("ends", [("0", 3), ([0.02, -0.03], [1.01, 0])])
def test_a_new_link_saves_the_way_round(ends):
    answer = analysis.diff(load(), load(new_link=[{"from": ends[0], "to": ends[1], "speed_kmh": 60}]), 1)
    change = answer.summary["difference"]
    assert (change["vehicle_hours"]["mean"], change["vehicle_km"]["mean"]) == pytest.approx((-5, -120))
    assert answer.links.set_index("link_id").scheme_day_pcu[["new-1", "new-1:back"]].tolist() == pytest.approx([60, 0])


def test_a_new_link_is_like_its_neighbours_and_other_sections_may_name_it():
    road = {"from": 3, "to": 0, "oneway": True, "lanes": 2, "name": "Bridge"}
    scenario = load(new_link=[road], charge=[{"street": "Bridge", "amount": 1, "per": "km"}])
    network = scenario.network
    assert (network.link_ids[6:], network.free_time_min[6], network.capacity_pcu_h[6]) == (("new-1",), 2, 3600)
    assert scenario.charges[0].links.tolist() == [6] and len(scenario.zones.link_zone) == 7


def test_an_outline_stands_for_an_area():
    scenario = load(restriction=[{"area": [[0.2, 0.8], [0.8, 0.8], [0.5, 1.5]]}])
    assert scenario.restrictions[0].links.tolist() == [2, 3]
    assert scenario.settings["restriction"][0]["area"][2] == [0.5, 1.5]


def test_a_signal_is_found_by_its_streets():
    by_name = load(signal=[{"streets": ["top road", "West Road"], "green": {"West Road": 0.3}}]).network
    by_id = load(signal=[{"node": 1, "green": {"1": 0.3}}]).network
    assert by_name.green_share.tolist() == by_id.green_share.tolist() == pytest.approx([0.3, 1, 1, 0.7, 1, 1])


def test_a_bay_needs_no_table():
    day = sim.run(load(freight=FREIGHT, bay=[{"node": 2, "spaces": 1}]))
    assert day.bay_use[["bay", "occupied_min"]].to_numpy().tolist() == [["added-1", 12]]


def test_added_rows_may_use_columns_that_an_old_table_has_as_its_own():
    bike = {"type": "trike", "kind": "bike", "depot": "E", "count": 2, "capacity": 1.125, "shift_start": "9:00"}
    freight = load(freight=FREIGHT, site=[{"id": "E", "x": 1, "y": 0.001}], vehicle=[bike]).freight
    assert [(each.node, each.capacity, each.pcu < 1) for each in freight.vehicles] == [
        (0, (5,), False),
        *[(3, (1.125,), True)] * 2,
    ]


def test_an_added_number_is_read_rightly_among_decimal_commas(tmp_path):
    (tmp_path / "fleet.csv").write_text("type;depot;count;capacity;shift_start\nvan;D;1;2,5;8:00\n")
    added = {"type": "big", "depot": "D", "count": 1, "capacity": 1.125, "shift_start": "9:00"}
    freight = load(freight=FREIGHT | {"fleet": tmp_path / "fleet.csv"}, vehicle=[added]).freight
    assert np.ravel([each.capacity for each in freight.vehicles]).tolist() == [1.125, 2.5]


@pytest.mark.parametrize(
    ("sections", "fault"),
    [
        ({"new_link": [{"from": 0, "to": 9}]}, "new_link.0.to: '9' is no node"),
        ({"new_link": [{"from": 0, "to": [0.01, 0]}]}, "new_link.0: both ends are at node '0'"),
        ({"new_link": [{"from": 0, "to": [40, 3]}]}, "new_link.0.to: the nearest junction is 39.1 km away"),
        ({"new_link": [{"to": 1}]}, "new_link.0.from: this is missing"),
        ({"charge": [{"area": [[5, 5], [6, 5], [6, 6]], "amount": 1}]}, "charge.0.area: no link lies in this area"),
        ({"charge": [{"area": [[5, 5], [6, 5]], "amount": 1}]}, r"charge.0.area: .*three or more"),
        ({"signal": [{"streets": ["West Road", "East Road"]}]}, "signal.0.streets: .* do not meet"),
        ({"bay": [{"node": 2, "spaces": 1}]}, r"bay.0: there is no \[freight\]"),
        ({"freight": FREIGHT, "bay": [{"node": 2, "spaces": -1}]}, "bay.0, spaces: '-1' is negative"),
        ({"freight": FREIGHT, "bay": [{"node": 2}]}, "bay.0, spaces: the cell is empty"),
        ({"freight": FREIGHT, "bay": [{"node": 2, "spaces": [1]}]}, "bay.0.spaces: give one number"),
        ({"freight": FREIGHT, "bay": [{"node": 2, "space": 1}]}, "bay.0.space: unknown key .* 'spaces'"),
        ({"freight": FREIGHT, "site": [{"id": "D", "node": 1}]}, "site.0, id: 'D' is a duplicate of row 0"),
        ({"appraisal": {"co2_per_t": -1}}, "appraisal.co2_per_t: -1 is not allowed"),
    ],
)
def test_a_fault_names_its_section_and_key(sections, fault):
    with pytest.raises(InputError, match=fault) as raised:
        load(**sections)
    assert len(raised.value.faults) == 1

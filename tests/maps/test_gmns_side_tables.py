"""The tables beside link.csv: hours, lanes, segments and movements."""

import random
from contextlib import suppress

import numpy as np
import pytest

import scenarios
import sim
from sim.inputs.schemes import network_at
from sim.inputs.vehicle_classes import CAR, goods_vehicle
from sim.network.network import CLOSED
from sim.paths.rules import access_of
from tests.inputs.city import says
from tests.inputs.test_mutations import assert_sound, mutated

LINK = "link_id,from_node_id,to_node_id,directed,length,free_speed,lanes,capacity,vdf_alpha"
ROAD = {"node": "node_id\n1\n2\n", "link": f"{LINK}\na,1,2,true,1,60,2,1800,0\n"}
PEAK = "01111100_0800_0900"
LANES = "lane_id,link_id,lane_num,allowed_uses\n"
SEGMENT = "segment_id,link_id,ref_node_id,start_lr,end_lr"


@pytest.fixture
def load(tmp_path):
    def load(keys=None, trips="1,2,8100", **files):
        for name, text in (ROAD | files | {"trips": f"origin,destination,trips\n{trips}\n"}).items():
            (tmp_path / f"{name}.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        scenario = {
            "format": 2,
            "network": {"format": "gmns", "path": str(tmp_path), "length_unit": "km"},
            "demand": [{"path": str(tmp_path / "trips.csv"), "start": "07:00", "end": "10:00"}],
            "traffic": {"nfd": False},
        }
        return scenarios.load(scenario, overrides=keys)

    return load


def at(scenario, hour):
    """The first link's lanes, capacity and minutes."""
    network = network_at(scenario.network, scenario.changes, 60 * hour)
    return pytest.approx((network.lanes[0], network.capacity_pcu_h[0], network.free_time_min[0]))


def is_shut(scenario, hour, vehicle_class=CAR):
    return access_of(scenario, vehicle_class).at(60 * hour)[0] == CLOSED


def test_a_lane_less_for_an_hour_delays_as_the_equal_change_does(load):
    change = {"links": ["a"], "lanes": 1, "start": "08:00", "end": "09:00"}
    by_hand = sim.run(load({"change": [change]})).summary["trips"]["mean_min"]
    by_table = sim.run(load(link_tod=f"link_id,time_day,lanes\na,{PEAK},1\n")).summary["trips"]["mean_min"]
    # A queue grows to 900 cars in an hour and clears in the next: 900 hours among 8,100 trips.
    assert by_table == by_hand == pytest.approx(1 + 900 * 60 / 8100, abs=0.05)


@pytest.mark.parametrize(
    ("columns", "cells", "usual", "peak"),
    [
        ("lanes", "3", (2, 3600, 1), (3, 5400, 1)),
        ("capacity", "1000", (2, 3600, 1), (2, 2000, 1)),
        ("lanes,capacity", "1,1000", (2, 3600, 1), (1, 1000, 1)),
        ("free_speed", "30", (2, 3600, 1), (2, 3600, 2)),
        ("free_speed", "120", (2, 3600, 1), (2, 3600, 0.5)),
        ("lanes,capacity,free_speed", "2,1800,60", (2, 3600, 1), (2, 3600, 1)),
    ],
)
def test_values_by_the_hour(load, columns, cells, usual, peak):
    scenario = load(link_tod=f"link_id,time_day,{columns}\na,{PEAK},{cells}\na,10000011_0700_0800,{cells}\n")
    assert (at(scenario, 7.5), at(scenario, 8.5), at(scenario, 9.5)) == (usual, peak, usual)
    assert not says(scenario.warnings, "link_tod")


def test_the_shorter_of_two_periods_prevails_and_a_whole_links_capacity_stays_so(load):
    link_tod = f"link_id,time_day,lanes,capacity\na,{PEAK},,900\na,11111111_0700_1000,1,1200\n"
    scenario = load({"network.capacity_per": "link"}, link_tod=link_tod)
    assert (at(scenario, 7.5), at(scenario, 8.5)) == ((1, 1200, 1), (1, 900, 1))


@pytest.mark.parametrize("own", ["0,1800,0,", "2,0,0,", "2,1800,0,bus"])
def test_a_link_that_is_usually_shut_opens_in_its_hours(load, own):
    link = f"{LINK},allowed_uses\na,1,2,true,1,60,{own}\n"
    scenario = load(link=link, link_tod=f"link_id,time_day,lanes,capacity,allowed_uses\na,{PEAK},1,1500,all\n")
    assert [is_shut(scenario, hour) for hour in (7.5, 8.5, 9.5)] == [True, False, True]
    assert at(scenario, 8.5) == (1, 1500, 1)


@pytest.mark.parametrize(
    ("rows", "lanes"),
    [
        ("1,a,1,all\n2,a,2,bus", 1),
        ("2,a,2,hov2", 1),
        ("1,a,1,all\n2,a,2,parking", 1),
        ("1,a,1,all\n2,a,2,all\n3,a,3,bus", 2),
        ("1,a,1,bike\n2,a,2,all\n3,a,3,all\n4,a,4,parking", 2),
        ("1,a,1,bike", 2),
        ("1,a,-1,all\n2,a,1,all\n3,a,2,all", 2),
        ("1,a,1,all", 2),
    ],
)
def test_only_lanes_for_general_traffic_count(load, rows, lanes):
    assert at(load(lane=f"{LANES}{rows}\n"), 8) == (lanes, 1800 * lanes, 1)


def test_listed_lanes_share_a_whole_links_capacity(load):
    link = f"{LINK},vdf_cap\na,1,2,true,1,60,,0,0,4500\n"
    assert at(load(link=link, lane=f"{LANES}1,a,1,all\n2,a,2,all\n3,a,3,all\n"), 8) == (3, 4500, 1)


@pytest.mark.parametrize("with_link_tod", [False, True])
@pytest.mark.parametrize(
    ("rows", "lanes"),
    [(["2,2,bus"], 1), (["2,2,parking"], 1), (["1,0,none"], 1), (["3,3,all"], 3), (["3,3,all", "0,-1,all"], 4)],
)
def test_lanes_change_use_by_the_hour(load, rows, lanes, with_link_tod):
    files = {
        "lane": f"{LANES}0,a,-1,none\n1,a,1,all\n2,a,2,all\n3,a,3,parking\n",
        "lane_tod": "time_day,lane_id,lane_num,allowed_uses\n" + "".join(f"{PEAK},{row}\n" for row in rows),
        "link_tod": f"link_id,time_day,lanes\na,{PEAK},{lanes if with_link_tod else ''}\n",
    }
    scenario = load(**files)
    assert (at(scenario, 7.5), at(scenario, 8.5)) == ((2, 3600, 1), (lanes, 1800 * lanes, 1))


def test_trucks_keep_out_while_no_lane_is_for_them(load):
    lane_tod = f"lane_id,time_day,allowed_uses\n2,{PEAK},bus\n"
    scenario = load(lane=f"{LANES}1,a,1,car\n2,a,2,all\n", lane_tod=lane_tod)
    assert [is_shut(scenario, hour, goods_vehicle()) for hour in (7.5, 8.5)] == [False, True]
    assert not is_shut(scenario, 8.5)


@pytest.mark.parametrize(
    ("columns", "rows", "expected"),
    [
        ("lanes", ["1,400,600,1"], (1, 1800, 1)),
        ("r_lanes_added", ["1,0.4,0.6,-1"], (1, 1800, 1)),
        ("l_lanes_added", ["2,0,80,1"], (2, 3600, 1)),
        ("lanes", ["1,0,500,3", "2,0,500,4"], (3, 5400, 1)),
        ("capacity,free_speed", ["1,0,10,0,0"], (2, 3600, 1)),
        ("capacity", ["1,0,10,1000"], (2, 2000, 1)),
        ("free_speed", ["1,0,250,15"], (2, 3600, 0.75 + 1)),
        ("free_speed", ["1,100,200,60", "1,0,500,30"], (2, 3600, 0.6 + 0.8)),
    ],
)
def test_a_link_has_its_narrowest_segments_capacity_and_the_sum_of_their_times(load, columns, rows, expected):
    segment = f"{SEGMENT},{columns}\n" + "".join(f"s{number},a,{row}\n" for number, row in enumerate(rows))
    assert at(load(segment=segment), 8) == expected


@pytest.mark.parametrize("tables", [["segment_tod"], ["segment_lane_tod"], ["segment_tod", "segment_lane_tod"]])
def test_a_shoulder_that_opens_in_the_peak(load, tables):
    by_hour = {
        "segment_tod": f"segment_id,time_day,lanes\nfar,{PEAK},3\n",
        "segment_lane_tod": f"segment_lane_id,time_day,lane_num,allowed_uses\nedge,{PEAK},3,auto\n",
    }
    scenario = load(
        config="long_length,short_length\nkm,foot\n",
        segment=f"{SEGMENT},lanes\nnear,a,1,0,1000,3\nfar,a,1,1000,3280,2\n",
        segment_lane="segment_lane_id,segment_id,lane_num,allowed_uses\nextra,near,3,all\nedge,far,3,shoulder\n",
        **{name: by_hour[name] for name in tables},
    )
    assert (at(scenario, 7.5), at(scenario, 8.5)) == ((2, 3600, 1), (3, 5400, 1))


def test_a_segment_shuts_its_link_and_a_row_for_an_absent_one_is_left_out(load):
    segment_tod = f"segment_id,time_day,allowed_uses\ns,{PEAK},car\n"
    scenario = load(segment=f"{SEGMENT}\ns,a,1,0,10\nt,gone,1,0,10\n", segment_tod=segment_tod)
    assert [is_shut(scenario, hour, goods_vehicle()) for hour in (7.5, 8.5)] == [False, True]
    assert says(scenario.warnings, "segment.csv, row 3", "not in link.csv")


CROSSING = {
    "node": "node_id,x_coord,y_coord,ctrl_type\n1,0,0,\n2,1,0,\n3,2,0,\n4,1,1,\n",
    "link": f"{LINK}\na,1,2,true,1,60,1,1800,0\nb,2,3,true,1,60,1,1800,0\nc,4,2,true,1,60,1,1800,0\n"
    "d,2,4,true,1,60,1,1800,0\ne,4,3,true,3,60,1,1800,0\n",
}
MOVEMENT = "mvmt_id,node_id,ib_link_id,ob_link_id,type,ctrl_type,capacity\n"


def movements(thru="", left="", side="", capacities=("", "")):
    return f"{MOVEMENT}1,2,a,b,thru,{thru},{capacities[0]}\n2,2,a,d,left,{left},{capacities[1]}\n3,2,c,b,left,{side},\n"


@pytest.mark.parametrize(("of_movement", "of_node"), [("signal_with_RTOR", "signal"), ("stop_4_way", "4_stop")])
def test_a_movements_control_is_as_its_nodes(load, of_movement, of_node):
    by_movement = load(**CROSSING, movement=movements(*[of_movement] * 3)).network
    by_node = load(**CROSSING | {"node": CROSSING["node"].replace("2,1,0,", f"2,1,0,{of_node}")}, movement=movements())
    assert by_movement.lone_time_min[0] > 1
    assert by_movement.lone_time_min.tolist() == by_node.network.lone_time_min.tolist()
    assert by_movement.capacity_pcu_h.tolist() == by_node.network.capacity_pcu_h.tolist()


def test_only_the_road_whose_movements_stop_gives_way(load):
    network = load(**CROSSING, movement=movements("no_control", "yield", "stop")).network
    assert network.gives_way.tolist() == [False, False, True, False, False]


@pytest.mark.parametrize(("capacities", "link_pcu_h"), [((600, 300), 900), ((600, ""), 1800), ((1800, 900), 1800)])
def test_a_link_carries_no_more_than_its_movements(load, capacities, link_pcu_h):
    assert load(**CROSSING, movement=movements(capacities=capacities)).network.capacity_pcu_h[0] == link_pcu_h


def test_a_turn_that_is_banned_in_the_peak(load):
    movement_tod = f"mvmt_id,time_day,allowed_uses\n1,{PEAK},bus\n"
    flows = sim.assign(
        load(
            {"traffic.periods": ["07:00", "08:00", "09:00", "10:00"]},
            "1,3,30",
            **CROSSING,
            movement=movements() + "4,4,d,e,right,,\n",
            movement_tod=movement_tod,
        )
    ).flows
    assert flows[flows["link_id"] == "e"]["flow_pcu_h"].tolist() == pytest.approx([0, 10, 0])


EVERY_TABLE = {
    "link_tod": f"link_id,time_day,lanes,capacity,free_speed,toll\na,{PEAK},2,900,30,1\n",
    "lane": f"{LANES}1,a,1,all\n2,a,2,parking\n",
    "lane_tod": f"lane_id,time_day,lane_num,allowed_uses\n2,{PEAK},2,all\n",
    "segment": f"{SEGMENT},lanes,free_speed,toll\ns,a,1,100,200,2,40,2\n",
    "segment_tod": f"segment_id,time_day,r_lanes_added,capacity\ns,{PEAK},1,700\n",
    "segment_lane": "segment_lane_id,segment_id,lane_num,parent_lane_id,allowed_uses\nx,s,2,2,all\n",
    "segment_lane_tod": f"segment_lane_id,time_day,lane_num,allowed_uses\nx,{PEAK},0,none\n",
    "movement": movements("signal", "signal", "stop", (900, 500)),
    "movement_tod": f"mvmt_id,time_day,allowed_uses,penalty\n2,{PEAK},car,5\n",
}


@pytest.mark.parametrize("name", EVERY_TABLE)
def test_a_mutated_table_gives_a_scenario_or_an_input_error(load, name):
    for seed in range(12):
        with suppress(sim.InputError):
            scenario = load(
                **CROSSING, **EVERY_TABLE | {name: mutated(EVERY_TABLE[name].encode(), random.Random(seed))}
            )
            assert_sound(scenario)
            assert np.isfinite(network_at(scenario.network, scenario.changes, 510).time_min(np.ones(5))).all()

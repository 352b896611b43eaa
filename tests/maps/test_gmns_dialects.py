"""GMNS as other programs write it, and the tables beside link.csv."""

import random
from contextlib import suppress

import numpy as np
import pytest

import scenarios
from sim import InputError
from sim.network.network import CLOSED, OPEN
from sim.network.regulations import Closure, VehicleKind
from tests.inputs.city import pairs, says
from tests.inputs.test_mutations import assert_sound, mutated

TRUCKS = VehicleKind.VAN | VehicleKind.HEAVY
FORK = {
    "node": "node_id,zone_id\n1,\n2,\n3,\n4,\n",
    "link": "link_id,from_node_id,to_node_id,directed,length,free_speed,lanes,capacity\n"
    "a,1,2,0,1,60,2,900\nb,2,3,0,1,60,1,900\nc,2,4,0,1,60,1,900\n",
}


@pytest.fixture
def load(tmp_path):
    def load(network=None, section=None, **files):
        for name, text in (FORK | files).items():
            (tmp_path / f"{name}.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        keys = {"network": {"format": "gmns", "path": str(tmp_path), "length_unit": "km"} | (network or {})}
        if "demand" in files:
            keys["demand"] = [{"path": str(tmp_path / "demand.csv"), "start": "7:00", "end": "8:00"} | (section or {})]
        keys["network"] = {key: value for key, value in keys["network"].items() if value}
        return scenarios.load(keys)

    return load


def one_link(**columns):
    cells = ",".join(map(str, columns.values()))
    return f"link_id,from_node_id,to_node_id,dir_flag,{','.join(columns)}\na,1,2,1,{cells}\n"


@pytest.mark.parametrize(
    "columns",
    [
        {"length": 2, "lanes": 2, "capacity": 700, "free_speed": 60, "VDF_fftt1": 3, "VDF_cap1": 1000},
        {"length": 2, "lanes": 2, "capacity": 500, "free_speed": 40, "VDF_fftt1": "NaN", "VDF_cap1": 0},
        {"length": 2, "lanes": 2, "capacity": 1000, "free_speed": 40, "VDF_cap1": 1000},
        {"length": 2, "lanes": 2, "capacity": 500, "free_speed": 40, "VDF_cap1": 500, "osm_way_id": 7},
        {"distance": 2, "number_of_lanes": 2, "lane_capacity": 500, "speed_limit": 40, "allowed_use": "sov;trk"},
        {"length": 2, "lanes": 2, "link_capacity": 1000, "free_speed": 40, "name": "NaN", "geometry": "NaN"},
    ],
)
def test_each_dialect_gives_the_same_link(load, columns):
    network = load(link=one_link(**columns, VDF_alpha1=0.5, BPR_beta=2)).network
    link = (
        network.length_km,
        network.free_time_min,
        network.capacity_pcu_h,
        network.lanes,
        network.alpha,
        network.beta,
    )
    assert np.ravel(link) == pytest.approx([2, 3, 1000, 2, 0.5, 2]) and network.names == ("",)


def test_miles_beside_metres_need_no_unit(load):
    link = one_link(length=1609, vdf_length_mi=1, free_speed=48, vdf_free_speed_mph=30, lanes=1, vdf_plf=1, vdf_toll=0)
    scenario = load({"length_unit": None}, link=link)
    assert (scenario.network.length_km[0], scenario.network.free_time_min[0]) == pytest.approx((1.609344, 2))
    assert not says(scenario.warnings, "link.csv")


@pytest.mark.parametrize("column", ["vdf_plf", "VDF_cap2", "toll_bus", "cost", "vdf_cp", "truck_ban", "VDF_toll2"])
def test_a_column_that_could_change_the_result_gets_a_warning(load, column):
    assert says(load(link=one_link(length=1, **{column: 0.5})).warnings, column.removeprefix("vdf_"), "not used")


def test_capacity_that_grows_with_the_lanes_is_doubted(load):
    link = FORK["link"].replace("2,900", "2,1800")
    assert says(load(link=link).warnings, "row 2, capacity", "network.capacity_per")
    settled = load({"capacity_per": "link"}, link=link)
    assert settled.network.capacity_pcu_h[0] == 1800 and not says(settled.warnings, "capacity")


def links(*ends):
    rows = "".join(f"{tail}-{head},{tail},{head},0,1\n" for tail, head in ends)
    return "link_id,from_node_id,to_node_id,directed,length\n" + rows


@pytest.mark.parametrize(
    ("zones", "ends", "centroids", "said"),
    [
        ("123", [(1, 7), (2, 7), (2, 8), (3, 8), (7, 8)], "123", "read as centroids"),
        ("123", [(1, 7), (2, 7), (2, 8), (3, 8)], "13", "except 2"),
        ("123", [(1, 7), (7, 8), (8, 2), (2, 3)], "13", "except 2"),
        ("12378", [(1, 2), (2, 3), (3, 7), (7, 8), (8, 1), (1, 3)], "", "read as junctions"),
    ],
)
def test_a_zones_namesake_is_a_centroid_unless_routes_need_it(load, zones, ends, centroids, said):
    node = "node_id,zone_id\n" + "".join(f"{node},{node if node in zones else 'NaN'}\n" for node in "12378")
    scenario = load(node=node, link=links(*ends))
    assert "".join(np.array(scenario.network.node_ids)[~scenario.network.through]) == centroids
    assert says(scenario.notes, "node.csv", said)


SHIFTED = "node_id,zone_id\n1,3\n2,1.0\n3,2\n4,\n"


@pytest.mark.parametrize(
    "ends", ["o_zone_id,d_zone_id", "orig_taz,dest_taz", "Origin Zone,Destination Zone", "oTAZ,dTAZ"]
)
def test_zone_headings_mean_zones_and_an_odd_row_is_named(load, ends):
    assert pairs(load(node=SHIFTED, demand=f"{ends},trips\n1,2,5\n")) == {("2", "3"): 5}
    with pytest.raises(InputError, match="row 3, destination: '4' is no zone_id"):
        load(node=SHIFTED, demand=f"{ends},trips\n1,2,5\n1,4,1\n")


def test_headings_that_do_not_tell_get_a_warning_and_a_key(load):
    demand = "origin,destination,trips\n1,2,5\n"
    assert says(load(node=SHIFTED, demand=demand).warnings, "read as nodes", "ids =")
    assert pairs(load(section={"ids": "zone"}, node=SHIFTED, demand=demand)) == {("2", "3"): 5}
    assert pairs(load(node=SHIFTED, demand="zone,1,2\n1,0,5\n2,0,0\n")) == {("2", "3"): 5}
    own_numbers = "node_id,zone_id\n1,\n2,10\n3,20\n4,\n"
    assert pairs(load(node=own_numbers, demand="origin,destination,trips\n10,20,5\n")) == {("2", "3"): 5}


USE_GROUP = 'use_group,uses\nlight,"sov, pools"\npools,hov2\nmotors,"light, truck"\n'
TIME_SETS = "timeday_id,monday,tuesday,wednesday,thursday,Friday,saturday,sunday,start_time,end_time\n"
TIME_SETS += "night,1,1,1,1,1,0,0,22:00,06:00\n"
LINK_TOD = "link_id,time_day,timeday_id,lanes,allowed_uses\n"
LINK_TOD += "a,01111100_0700_0900,,0,\nb,,night,,light\nc,10000011_0000_2359,,0,\na,11111111_1600_1800,,1,\n"
MOVEMENT = "mvmt_id,node_id,ib_link_id,ob_link_id,type,penalty,allowed_uses\n"
MOVEMENT += "1,2,a,b,left,30,light\n2,2,b,a,right,NaN,\n3,2,b,c,thru,,bike\n4,2,b,c,thru,,motors\n"
SIDE_TABLES = {"use_group": USE_GROUP, "time_set_definitions": TIME_SETS, "link_tod": LINK_TOD, "movement": MOVEMENT}


def test_use_groups_may_hold_groups(load):
    link = "link_id,from_node_id,to_node_id,directed,length,allowed_uses\na,1,2,1,1,light\nb,2,3,1,1,MOTORS\n"
    network = load(link=link, use_group=USE_GROUP).network
    assert (network.access(VehicleKind.CAR).tolist(), network.access(VehicleKind.HEAVY).tolist()) == (
        [OPEN, OPEN],
        [CLOSED, OPEN],
    )


def test_link_tod_shuts_links_on_a_weekday(load):
    scenario = load(**SIDE_TABLES, curb_seg="curb_seg_id,link_id\n1,a\n", segment="segment_id,link_id\n")
    found = [(each.links, each.start_min, each.end_min, each.kinds) for each in scenario.network.signs_of(Closure)]
    assert found == [((0, 1), 420, 540, VehicleKind.ALL), ((2, 3), 1320, 360, TRUCKS)]
    assert says(scenario.warnings, "curb_seg.csv: not used") and not says(scenario.warnings, "segment")


def test_only_listed_movements_lead_on_from_a_link_that_has_any(load):
    network = load(**SIDE_TABLES).network
    ids = network.link_ids
    assert {(ids[turn.from_link], ids[turn.to_link]): (turn.banned_to, turn.delay_min) for turn in network.turns} == {
        ("a", "b"): (TRUCKS, 0.5),
        ("a", "c"): (VehicleKind.ALL, 0),
        ("a", "a:back"): (VehicleKind.ALL, 0),
        ("b:back", "b"): (VehicleKind.ALL, 0),
    }
    with pytest.raises(InputError, match=r"movement\.csv, row 2, ob_link_id: 'b' does not start"):
        load(movement=MOVEMENT.replace("1,2,a", "1,1,a"))


@pytest.mark.parametrize("name", [*SIDE_TABLES, "link", "node", "demand"])
def test_a_mutated_table_gives_a_scenario_or_an_input_error(load, name):
    link = (
        FORK["link"]
        .replace("\n", ",1,1800,0.62,auto\n")
        .replace("1,1800,0.62,auto", "vdf_fftt,VDF_cap1,vdf_length_mi,allowed_use", 1)
    )
    node = "node_id,zone_id\n1,1\n2,2\n3,3\n4,7\n"
    files = SIDE_TABLES | {"link": link, "node": node, "demand": "o_zone_id,d_zone_id,volume\n1,7,5\n"}
    assert_sound(load(**files))
    for seed in range(40):
        with suppress(InputError):
            assert_sound(load(**files | {name: mutated(files[name].encode(), random.Random(seed))}))

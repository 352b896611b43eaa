from contextlib import suppress

import networkx as nx
import numpy as np
import osmium
import pytest
from hypothesis import given, settings

import sim
from sim.network.network import CLOSED, OPEN, STOPS_ONLY
from sim.network.regulations import VehicleKind
from tests.maps.sketches import ROUND_THE_BACK, SQUARE, damage, damaged, helsinki, osm_text, read_map, signs, speed_kmh


@pytest.fixture
def street(tmp_path):
    """A square of streets whose south side, way 10 from node 1 to node 2, has the given tags."""
    return lambda tags, **more: read_map(tmp_path / "map.osm", osm_text([(10, [1, 2], tags), *ROUND_THE_BACK], **more))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *[("60|80", 60), ("50;70", 50), ("30 mph", 48.28), ("DE:urban", 50), ("none", 40), ("signals", 40)],
        *[("30mph", 48.28), ("70 km/h", 70), ("DE:zone30", 30), ("DE:zone:20", 20), ("DE:rural", 100), ("0", 40)],
    ],
)
def test_speeds_in_their_many_spellings(street, text, expected):
    network, said = street({"highway": "tertiary", "maxspeed": text})
    assert speed_kmh(network)[network.link_index["10-1"]] == pytest.approx(expected, abs=0.005)
    assert f"{8 if expected == 40 else 6} take their road class's default speed" in said


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        *[("maxspeed=BE-BRU:urban", 30), ("maxspeed=BE-VLG:rural", 70), ("maxspeed=BE-WAL:rural", 90)],
        *[("source:maxspeed=RU:urban", 60), ("maxspeed:type=GB:nsl_single", 96.56), ("zone:traffic=FR:rural", 80)],
        *[("source:maxspeed=AT:zone:30", 30), ("zone:maxspeed=GB:20", 32.19), ("source:maxspeed=sign", 40)],
        ("maxspeed=70 + source:maxspeed=DE:urban", 70),
        ("maxspeed:type=sign + zone:traffic=DE:urban", 50),
        ("highway=living_street + zone:traffic=DE:urban", 10),
        ("highway=motorway + zone:traffic=AT:rural", 130),
        ("highway=motorway + maxspeed=DE:motorway", 110),
    ],
)
def test_speeds_that_the_law_implies(street, tags, expected):
    network, _ = street({"highway": "tertiary"} | signs(tags))
    assert speed_kmh(network)[network.link_index["10-1"]] == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(
    ("tags", "there", "back"),
    [
        ("lanes=4 + busway=lane", 1, 1),
        ("lanes=4 + busway:both=lane + lanes:bus=2", 1, 1),
        ("lanes=4 + busway:right=lane", 1, 2),
        ("lanes=4 + busway:right=lane + driving_side=left + maxspeed:type=GB:urban", 2, 1),
        ("lanes=4 + vehicle:lanes:backward=yes|no", 2, 1),
        ("lanes=4 + access:lanes=yes|yes|yes|no", 1, 2),
        ("lanes=1 + oneway=alternating", 0.5, 0.5),
        *[
            (f"oneway=yes + lanes=3 + {tags}", 2, None)
            for tags in (
                *("busway=lane", "busway:left=opposite_lane", "lanes:bus:backward=1", "hov=lane", "lanes:hov=1"),
                *("motor_vehicle:lanes=yes|yes|no", "access:lanes=||no", "hov:lanes=designated||"),
                "access:lanes=yes|yes|no + bus:lanes=||designated + lanes:psv=1 + busway:right=lane",
                "vehicle:lanes=yes|yes|no|no + bicycle:lanes=||designated| + bus:lanes=|||designated",
            )
        ],
        ("oneway=yes + lanes=3 + hov:lanes=designated|| + bus:lanes=||designated", 1, None),
        ("oneway=yes + lanes=2 + vehicle:lanes=yes|no|yes + bicycle:lanes=no|designated|no", 2, None),
        ("oneway=yes + lanes=2 + bicycle:lanes=|designated", 2, None),
        ("oneway=yes + lanes=2 + access:lanes=no|no + motor_vehicle:lanes=yes|yes", 2, None),
        ("oneway=yes + motor_vehicle:lanes=yes|yes|no", 2, None),
    ],
)
def test_reserved_lanes_are_no_capacity(street, tags, there, back):
    network, _ = street(signs(tags))
    lanes = dict(zip(network.link_ids, network.lanes.tolist(), strict=True))
    assert (lanes["10-1"], lanes.get("10-1:back")) == (there, back)


@pytest.mark.parametrize(
    ("tags", "lanes"),
    [
        ({"lanes": "4"}, {"10-1": 2, "10-1:back": 2}),
        ({"lanes": "3", "lanes:forward": "2"}, {"10-1": 2, "10-1:back": 1}),
        ({"lanes": "3", "lanes:bus": "1", "oneway": "yes"}, {"10-1": 2}),
        ({"lanes": "4", "lanes:psv:backward": "1"}, {"10-1": 2, "10-1:back": 1}),
        ({"lanes": "5", "lanes:both_ways": "1"}, {"10-1": 2, "10-1:back": 2}),
        ({"junction": "roundabout"}, {"10-1": 1}),
        ({"highway": "motorway"}, {"10-1": 2}),
        ({"highway": "motorway", "oneway": "no"}, {"10-1": 2, "10-1:back": 2}),
        ({"oneway": "-1", "lanes": "2"}, {"10-1:back": 2}),
        ({"access": "private"}, {}),
        ({"highway": "footway"}, {}),
        ({"highway": "pedestrian"}, {}),
    ],
)
def test_directions_and_their_lanes(street, tags, lanes):
    network, _ = street(tags)
    links = {name: link for name, link in network.link_index.items() if name.startswith("10-")}
    assert {name: network.lanes[link] for name, link in links.items()} == lanes
    for name, link in links.items():
        assert network.node_ids[network.tail[link]] == ("2" if name.endswith("back") else "1")


@pytest.mark.parametrize(
    ("tags", "car", "truck", "weight_t"),
    [
        ({"hgv": "no"}, OPEN, CLOSED, np.inf),
        ({"access": "destination"}, STOPS_ONLY, STOPS_ONLY, np.inf),
        ({"hgv": "delivery"}, OPEN, STOPS_ONLY, np.inf),
        ({"access": "private", "hgv": "delivery"}, CLOSED, STOPS_ONLY, np.inf),
        ({"access": "no", "motor_vehicle": "yes"}, OPEN, OPEN, np.inf),
        ({"highway": "pedestrian", "hgv": "delivery"}, CLOSED, STOPS_ONLY, np.inf),
        *[({"maxweight": text}, OPEN, OPEN, 7.5) for text in ("7.5", "7,5 t", "7500 kg", "7,500 kg")],
    ],
)
def test_access_and_weight_limits(street, tags, car, truck, weight_t):
    network, _ = street(tags)
    link = network.link_index["10-1"]
    assert (network.access(VehicleKind.CAR)[link], network.access(VehicleKind.HEAVY)[link]) == (car, truck)
    assert min((sign.above.weight_t for sign in network.signs if link in sign.links), default=np.inf) == weight_t


def test_without_junction_delays_a_signal_lowers_the_capacity_towards_it(tmp_path):
    text = osm_text([(10, [1, 2], {"maxspeed": "36"}), *ROUND_THE_BACK], node_tags={2: {"highway": "traffic_signals"}})
    network, _ = read_map(tmp_path / "map.osm", text, junctions={"delays": False}, capacity={"by_class": False})
    towards, away = (network.capacity_pcu_h[network.link_index[name]] for name in ("10-1", "10-1:back"))
    assert (towards, away) == (pytest.approx(1800 * 500 / (500 + 50 * (1 + 1 / 1.5) + 200)), 1800)


def test_ways_are_cut_at_junctions_and_keep_their_bends(tmp_path):
    ways = [(10, [1, 2, 3, 4], {"name": "Töölö Road"}), (20, [1, 3], {})]
    network, _ = read_map(tmp_path / "map.osm", osm_text(ways))
    there, back = network.link_index["10-1"], network.link_index["10-1:back"]
    assert network.node_ids == ("1", "3", "4") and network.names[there] == "Töölö Road"
    assert np.allclose(network.shapes[there], [SQUARE[1], SQUARE[2], SQUARE[3]])
    assert np.allclose(network.shapes[back], network.shapes[there][::-1])
    assert network.length_km[there] == pytest.approx(111.195 * (0.004 * np.cos(np.radians(48)) + 0.003), rel=1e-4)


def test_islands_clipped_ways_and_bollards_are_dropped_and_said(tmp_path):
    nodes = SQUARE | {5: (11.1, 48), 6: (11.101, 48), 7: (11.002, 48.001)}
    ways = [(10, [1, 2, 99, 4], {}), *ROUND_THE_BACK, (50, [5, 6], {"name": "Isle"}), (60, [1, 7, 3], {})]
    network, said = read_map(tmp_path / "map.osm", osm_text(ways, nodes, {7: {"barrier": "bollard"}}))
    assert (network.node_count, network.link_count) == (4, 8)
    assert all(text in said for text in ("dropped 2 of 10 links", "Isle", "cut 1 way at the edge", "1 barrier"))


def test_a_lone_loop_can_be_driven(tmp_path):
    network, _ = read_map(tmp_path / "map.osm", osm_text([(10, [1, 2, 3, 4, 1], {"junction": "roundabout"})]))
    assert (network.tail.tolist(), network.head.tolist()) == ([0, 1], [1, 0])


def test_an_editors_negative_ids_and_nodes_after_ways(tmp_path):
    network, _ = read_map(tmp_path / "new.osm", osm_text([(-5, [-1, -2], {})], {-1: SQUARE[1], -2: SQUARE[2]}))
    assert network.node_ids == ("-2", "-1")
    lines = osm_text(ROUND_THE_BACK).splitlines()
    network, _ = read_map(tmp_path / "late.osm", "\n".join(lines[:2] + lines[6:9] + lines[2:6] + lines[9:]))
    assert network.link_count == 6


def test_helsinki_is_connected_and_the_same_as_xml(tmp_path):
    network, _ = read_map(helsinki(), gateways=False)
    assert nx.is_strongly_connected(sim.to_networkx(network)) and "Mannerheimintie" in network.names
    with osmium.SimpleWriter(str(tmp_path / "helsinki.osm")) as writer:
        osmium.apply(str(helsinki()), writer)
    from_xml, _ = read_map(tmp_path / "helsinki.osm", gateways=False)
    assert from_xml.link_ids == network.link_ids and np.array_equal(from_xml.free_time_min, network.free_time_min)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (helsinki().read_bytes()[:300_000], "cut short"),
        (osm_text(ROUND_THE_BACK).encode()[:-30], "cut short"),
        (b"id,lon,lat\n", "no OpenStreetMap file"),
        (osm_text([]).encode(), "no road"),
        (osm_text(ROUND_THE_BACK, {}).encode(), "nodes are missing"),
    ],
    ids=range(5),
)
def test_a_useless_map_is_named(tmp_path, data, cause):
    (tmp_path / "map.osm").write_bytes(data)
    with pytest.raises(sim.InputError, match=f"map.osm: .*{cause}"):
        read_map(tmp_path / "map.osm")


def test_a_huge_map_is_refused_unread(tmp_path):
    with (tmp_path / "planet.osm.pbf").open("wb") as file:
        file.write(helsinki().read_bytes()[:1000])
        file.truncate(400_000_000)
    with pytest.raises(sim.InputError, match="over the limit"):
        read_map(tmp_path / "planet.osm.pbf")


@settings(max_examples=150)
@given(edits=damage)
def test_a_damaged_map_gives_a_sound_network_or_our_error(tmp_path, edits):
    tags = {"maxspeed": "30 mph", "lanes": "3", "lanes:forward": "2", "maxweight": "7.5"}
    (tmp_path / "map.osm").write_bytes(damaged(osm_text([(10, [1, 2], tags), *ROUND_THE_BACK]).encode(), edits))
    with suppress(sim.InputError):
        network, _ = read_map(tmp_path / "map.osm")
        assert np.isfinite(network.free_time_min).all() and (network.capacity_pcu_h > 0).all()

"""Banned turns from OpenStreetMap's relations."""

from dataclasses import replace
from itertools import pairwise, permutations
from xml.sax.saxutils import quoteattr

import numpy as np
import osmium
import pandas as pd
import pytest

import scenarios
import sim
from sim.inputs.vehicle_classes import CAR, goods_vehicle
from sim.network.regulations import VehicleKind
from sim.paths.rules import Access
from tests.inputs.city import says
from tests.maps.sketches import helsinki, map_and_findings, osm_text, signs

# Two crossroads, 1 and 2, joined by way 12. Way 31 comes from the west, 41 from the north and 51 from the south.
NODES = {1: (11, 48), 2: (11.001, 48), 3: (10.999, 48), 4: (11, 48.001), 5: (11, 47.999), 6: (11.001, 48.001)}
NODES |= {7: (11.002, 48)}
WAYS = [(10 * first + last, [first, last], {}) for first, last in [(1, 2), (3, 1), (4, 1), (5, 1), (2, 6), (2, 7)]]


def relation(members, tags):
    text = "".join(
        f'<member role="{role}" type="{"node" if ref < 10 else "way"}" ref="{ref}"/>'
        for role, ref in zip(["from", *["via"] * (len(members) - 2), "to"], members, strict=True)
    )
    text += "".join(f'<tag k="{key}" v={quoteattr(value)}/>' for key, value in ({"type": "restriction"} | tags).items())
    return f'<relation id="9">{text}</relation>'


@pytest.fixture
def bans(tmp_path):
    """Each banned course as its nodes, with the kinds that it binds; and the warnings."""

    def bans(members, tags, ways=WAYS):
        network, findings = map_and_findings(tmp_path / "map.osm", osm_text(ways, NODES, extra=relation(members, tags)))
        courses = [[network.tail[turn.from_link], *network.head[list(turn.links)]] for turn in network.turns]
        names = ["".join(network.node_ids[node] for node in course) for course in courses]
        return dict(zip(names, (turn.banned_to for turn in network.turns), strict=True)), findings.warnings

    return bans


@pytest.mark.parametrize(
    ("members", "rule", "banned"),
    [
        ([31, 1, 41], "no_left_turn", {"314"}),
        ([31, 1, 31], "no_u_turn", {"313"}),
        ([31, 1, 12], "only_straight_on", {"313", "314", "315"}),
        ([41, 12, 26], "no_u_turn", {"4126"}),
        ([31, 12, 27], "only_straight_on", {"313", "314", "315", "3121", "3126"}),
    ],
)
def test_by_node_and_by_way(bans, members, rule, banned):
    assert bans(members, {"restriction": rule}) == (dict.fromkeys(banned, VehicleKind.ALL), [])


@pytest.mark.parametrize(
    ("tags", "kinds"),
    [
        ({"restriction": "no_left_turn", "except": "psv;hgv"}, VehicleKind.CAR | VehicleKind.VAN | VehicleKind.BIKE),
        ({"restriction": "no_left_turn", "except": "bicycle"}, VehicleKind.MOTORS),
        ({"restriction:hgv": "no_left_turn"}, VehicleKind.HEAVY),
        ({"type": "restriction:hgv", "restriction": "no_left_turn"}, VehicleKind.HEAVY),
        ({"restriction:bus": "no_left_turn"}, None),
    ],
)
def test_by_class(bans, tags, kinds):
    assert bans([31, 1, 41], tags) == ({"314": kinds} if kinds else {}, [])


@pytest.mark.parametrize(
    ("tags", "at_8", "at_12"),
    [
        ("restriction:conditional=no_left_turn @ (Mo-Fr 07:00-09:00)", "xxx", "ooo"),
        ("restriction:conditional=no_left_turn @ (Sa,Su 07:00-09:00)", "ooo", "ooo"),
        ("restriction:conditional=no_left_turn @ (22:00-09:00) + except=hgv", "xoo", "ooo"),
        ("restriction:hgv:conditional=no_left_turn @ 07:00-09:00,16:00-18:00", "oxx", "ooo"),
        ("restriction=no_left_turn + restriction:conditional=none @ (10:00-16:00)", "xxx", "ooo"),
        ("restriction=no_left_turn + hour_on=7 + hour_off=9 + day_on=Monday + day_off=Friday", "xxx", "ooo"),
        ("restriction=no_left_turn + hour_on=06:00;11:30 + hour_off=07:00;13:00", "ooo", "xxx"),
        ("restriction=no_left_turn + day_on=Sa + day_off=Su", "ooo", "ooo"),
        ("restriction=no_left_turn + time=7:00-9:00;15:00-18:00", "xxx", "ooo"),
        ("restriction:conditional=no_left_turn @ (weight>7.5)", "oox", "oox"),
        ("restriction:conditional=no_left_turn @ (length > 6 AND 07:00-09:00)", "oxx", "ooo"),
        ("restriction=no_left_turn + restriction:conditional=none @ (weight<=7.5)", "oox", "oox"),
    ],
)
def test_by_hour_and_size(tmp_path, tags, at_8, at_12):
    """For a car, 7.5 t and 26 t. Under only_*, the same hours and sizes ban every other turn."""
    for rule, banned in (("no_left_turn", 1), ("only_left_turn", 3)):
        text = osm_text(WAYS, NODES, extra=relation([31, 1, 41], signs(tags.replace("no_left_turn", rule))))
        network, findings = map_and_findings(tmp_path / "map.osm", text)
        for hour, expected in ((8, at_8), (12, at_12)):
            accesses = [Access(network, each) for each in (CAR, goods_vehicle(7.5), goods_vehicle(26))]
            found = [len(access.graph_at(60 * hour).banned) for access in accesses]
            assert found == [banned * (mark == "x") for mark in expected]
        assert not findings.warnings


def test_where_a_way_runs_on_through_the_junction_the_turns_name_decides(bans):
    ways = [way for way in WAYS if way[0] not in (41, 51)] + [(45, [4, 1, 5], {})]
    assert set(bans([31, 1, 45], {"restriction": "no_right_turn"}, ways)[0]) == {"315"}


@pytest.mark.parametrize(
    ("members", "tags"),
    [
        ([31, 1, 41], {"restriction": "give_way"}),
        ([31, 2, 26], {"restriction": "no_left_turn"}),
        ([31, 1, 99], {"restriction": "only_left_turn"}),
        ([31, 41], {"restriction": "no_left_turn"}),
    ],
)
def test_one_that_is_not_used_is_a_warning(bans, members, tags):
    found, warnings = bans(members, tags)
    assert not found and says(warnings, "not used", "relation 9")


def restrictions_by_node(path):
    """Read apart from the product: from way, via node, to way, rule and exceptions, where the file has both ways."""
    ways = {way.id for way in osmium.FileProcessor(str(path), osmium.osm.WAY)}
    found = []
    for each in osmium.FileProcessor(str(path), osmium.osm.RELATION):
        refs = {(member.role, member.type): member.ref for member in each.members}
        if "restriction" in each.tags and ("via", "n") in refs and {refs["from", "w"], refs["to", "w"]} <= ways:
            ids = (str(refs[key]) for key in (("from", "w"), ("via", "n"), ("to", "w")))
            found.append((*ids, each.tags["restriction"], each.tags.get("except", "")))
    return found


def banned_turns_made(result, restrictions):
    network, made = result.network, set()
    for moves, vehicle, mode in ((result.car_moves, "driver", "motorcar"), (result.truck_moves, "truck", "hgv")):
        for _, links in moves.groupby(vehicle, observed=True)["link_id"]:
            for one, other in pairwise(links):
                node = network.node_ids[network.head[network.link_index[one]]]
                made.add((mode, one.split("-")[0], node, other.split("-")[0]))
    return {
        (mode, node)
        for mode, way_in, node, way_out in made
        for from_way, via, to_way, rule, excepted in restrictions
        if (way_in, node) == (from_way, via) and mode not in excepted and (way_out == to_way) == rule.startswith("no_")
    }


@pytest.mark.parametrize("name", ["krems.osm.gz", "baltimore.osm.pbf", "Helsinki"])
def test_no_car_or_truck_makes_a_banned_turn_on_a_real_map(shared, name):
    """Trips and deliveries run between all the neighbours of each restricted junction."""
    path = helsinki() if name == "Helsinki" else shared / "data/osm" / name
    restrictions = restrictions_by_node(path)
    keys = {"network": {"format": "osm", "path": str(path)}}
    network = scenarios.load(keys).network
    ids = np.array(network.node_ids)
    tails, heads = ids[network.tail], ids[network.head]
    around = [sorted({*tails[heads == via], *heads[tails == via]}) for _, via, *_ in restrictions]
    trips = pd.DataFrame(sorted({pair for nodes in around for pair in permutations(nodes, 2)}), columns=["from", "to"])
    places = sorted({node for nodes in around for node in nodes})[:40]
    lon, lat = network.xy[[network.node_index[node] for node in places]].T
    keys["demand"] = [{"path": trips.assign(trips=1), "start": "08:00", "end": "08:15"}]
    keys["freight"] = {
        "sites": pd.DataFrame({"id": ["D"], "lon": lon[:1], "lat": lat[:1]}),
        "fleet": pd.DataFrame([{"type": "lorry", "depot": "D", "count": 40, "capacity": 1, "shift_start": "08:00"}]),
        "customers": pd.DataFrame({"id": places, "lon": lon, "lat": lat, "demand": 1}),
    }
    keys |= {"traffic": {"max_days": 2}, "planner": {"equilibrium": "free-flow", "solver": "insertion"}}
    scenario = scenarios.load(keys)
    result = sim.run(scenario)
    assert result.summary["trips"]["arrived"] > 10 and result.summary["freight"]["served"] > 5
    assert not banned_turns_made(result, restrictions)
    unruled = replace(scenario, network=replace(scenario.network, turns=()))
    assert banned_turns_made(sim.run(unruled), restrictions)

"""SUMO's networks, signal programs and route files."""

import gzip
import re
import sys
from collections import Counter
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

import scenarios
import sim
from analysis.cli.init import init
from scenarios.readers.sumo_types import VehicleType
from sim.demand.trips import draw_trips
from sim.network.regulations import VehicleKind
from tests.maps.sketches import damage, damaged

NODES = {"A": (0, 0), "B": (500, 0), "C": (1000, 400), "D": (1500, 0), "E": (2000, 0), "F": (1000, -100)}
# From B to D there are three ways: straight, round by C, and by F for buses alone. A side street joins at D.
EDGES = {"AB": 2, "BD": 1, "BC": 1, "CD": 1, "BF": 1, "FD": 1, "DE": 1, "ED": 1, "DB": 1, "BA": 1}
CONNECTIONS = [
    *(("AB", "BF", 0, 'state="o" tl="J" linkIndex="0"'), ("AB", "BD", 0, 'state="o" tl="J" linkIndex="1"')),
    *(("AB", "BC", 1, 'state="o" tl="J" linkIndex="2"'), ("DB", "BA", 0, 'state="o" tl="J" linkIndex="3"')),
    *(("BC", "CD", 0, 'state="M"'), ("BF", "FD", 0, 'state="M"'), ("BD", "DE", 0, 'state="M"')),
    *(("CD", "DE", 0, 'state="m"'), ("FD", "DE", 0, 'state="m"'), ("ED", "DB", 0, 'state="M"')),
    *(("DE", "ED", 0, 'state="M"'), ("BA", "AB", 0, 'state="M"')),
]
INCOMING = {"A": "BA_0", "B": "AB_0 AB_1 DB_0", "C": "BC_0", "D": "BD_0 CD_0 FD_0 ED_0", "E": "DE_0", "F": "BF_0"}
RESPONSES = {"B": ["0000", "0000", "1000", "0000"], "D": ["0000", "0001", "0001", "0000"]}
EXACT = '<vType id="DEFAULT_VEHTYPE" sigma="0" speedDev="0"/>'


def program(*phases):
    listed = "".join(f'<phase duration="{seconds}" state="{state}"/>' for seconds, state in phases)
    return f'<tlLogic id="J" type="static" programID="{len(phases)}" offset="0">{listed}</tlLogic>'


def net_text():
    lines = ['<net version="1.20">', '<location netOffset="0,0" projParameter="!"/>']
    for name, lanes in EDGES.items():
        ends = [NODES[node] for node in name]
        keys = f'speed="10" length="{np.hypot(*np.subtract(*ends)):.0f}"' + ' allow="bus"' * ("F" in name)
        shape = " ".join(f"{x},{y}" for x, y in ends)
        own = "".join(f'<lane id="{name}_{at}" index="{at}" {keys} shape="{shape}"/>' for at in range(lanes))
        lines.append(f'<edge id="{name}" from="{name[0]}" to="{name[1]}">{own}</edge>')
    lines.append(program((40, "GGgG"), (10, "rrGr"), (50, "rrrr")))
    for name, (x, y) in NODES.items():
        requests = "".join(
            f'<request index="{at}" response="{bits}"/>' for at, bits in enumerate(RESPONSES.get(name, ()))
        )
        keys = f'type="priority" x="{x}" y="{y}" incLanes="{INCOMING[name]}" intLanes=""'
        lines.append(f'<junction id="{name}" {keys}>{requests}</junction>')
    for one, other, lane, keys in CONNECTIONS:
        lines.append(f'<connection from="{one}" to="{other}" fromLane="{lane}" toLane="0" dir="s" {keys}/>')
    return "\n".join([*lines, "</net>"])


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sumo")

    def load(vehicles="", additional="", demand=None, net=None, **sections):
        (folder / "a.net.xml").write_bytes(net or net_text().encode())
        (folder / "a.add.xml").write_text(f"<additional>{additional}</additional>")
        routes = vehicles if isinstance(vehicles, bytes) else f"<routes>\n{vehicles}\n</routes>".encode()
        (folder / "a.rou.xml.gz").write_bytes(gzip.compress(routes))
        network = {"format": "sumo", "path": str(folder / "a.net.xml"), "additional": [str(folder / "a.add.xml")]}
        demand = [{"path": str(folder / "a.rou.xml.gz")} | (demand or {})]
        return scenarios.load({"format": 3, "network": network, "demand": demand} | sections)

    return load


def flow(edges, number=10, keys=""):
    return f'<flow id="f" begin="0" end="900" number="{number}" {keys}><route edges="{edges}"/></flow>'


def driven(scenario):
    """Vehicles by edge."""
    links = sim.run(scenario).links
    pcu = links.groupby("link_id")["flow_pcu_h"].sum() * scenario.traffic.slice_min / 60 / scenario.demand[0].pcu
    return {name: round(count) for name, count in pcu.items() if count and name in EDGES}


def departures_s(scenario):
    return 60 * draw_trips(scenario.demand, 0).depart_min


def movement(network, one, other):
    return next(
        each
        for each in network.movements
        if (each.from_link, each.to_link) == (network.link_index[one], network.link_index[other])
    )


def test_edges_become_links_that_keep_their_permissions(load):
    network = load(EXACT + flow("AB")).network
    assert network.link_ids == tuple(EDGES)
    assert (network.lanes[0], network.length_km[0], 60 * network.free_time_min[0]) == (2, 0.5, pytest.approx(50))
    assert [name for name, shut in zip(EDGES, network.closed_to, strict=True) if shut == VehicleKind.ALL] == [
        "BF",
        "FD",
    ]
    banned = {tuple(network.link_ids[link] for link in turn.links) for turn in network.turns if turn.banned_to}
    assert ("AB", "BA") in banned and ("AB", "BD") not in banned


def test_each_movement_has_its_lanes_its_green_and_those_it_gives_way_to(load):
    network = load(EXACT + flow("AB")).network
    start_loss_s = 10 / (2 * 2.6)
    straight, left = movement(network, "AB", "BD"), movement(network, "AB", "BC")
    assert (straight.lanes, left.lanes) == ((0,), (1,))
    assert (straight.green_share, left.green_share) == pytest.approx(
        [(40 - start_loss_s) / 100, (50 - start_loss_s) / 100]
    )
    assert left.protected_share == pytest.approx(left.green_share / 5)
    assert straight.lane_pcu_h == pytest.approx(3600 / (1 + 7.5 / 10))
    link = network.link_index
    assert (straight.gives_way_to, left.gives_way_to) == ((), ((link["DB"], link["BA"]),))
    assert movement(network, "CD", "DE").gives_way_to == ((link["BD"], link["DE"]),)


def test_two_lanes_at_a_signal_carry_less_each_than_one(load):
    """Drivers line up for later turns, so one lane is the fuller."""
    more = '<connection from="DB" to="BA" fromLane="1" toLane="1" dir="s" state="o" tl="J" linkIndex="3"/>'
    more += '<connection from="BA" to="AB" fromLane="1" toLane="1" dir="s" state="M"/>'
    net = net_text().replace("</net>", f"{more}</net>")
    net = re.sub(r'<lane id="(DB|BA)_0" index="0"(.*?/>)', r'\g<0><lane id="\1_1" index="1"\2', net)
    one, two = (movement(load(flow("AB"), net=text.encode()).network, "DB", "BA") for text in (net_text(), net))
    assert two.lanes == (0, 1) and two.lane_pcu_h / one.lane_pcu_h == pytest.approx(0.95)


@pytest.mark.parametrize(("green_s", "cars"), [(5, 2.0), (8, 3.5), (30, 14.9)])
def test_a_short_green_loses_as_much_as_a_long_one(load, green_s, cars):
    """SUMO 1.29 let so many out of a lane in each cycle, at 50 km/h."""
    net = net_text().replace('speed="10"', 'speed="13.89"').encode()
    phases = program((green_s, "GGGG"), (3, "yyyy"), (57 - green_s, "rrrr"))
    straight = movement(load(flow("AB"), phases, net=net).network, "AB", "BD")
    assert straight.lane_pcu_h * straight.green_share / 60 == pytest.approx(cars, rel=0.05)


def test_a_program_in_an_additional_file_replaces_the_networks(load):
    network = load(EXACT + flow("AB"), program((20, "GGGG"), (10, "rrrr"))).network
    assert network.cycle_s[0] == pytest.approx(30)


def test_two_greens_in_a_cycle_halve_the_wait(load):
    assert load(flow("AB"), program(*[(20, "GGGG"), (10, "rrrr")] * 2)).network.cycle_s[0] == pytest.approx(30)


@pytest.mark.parametrize(("offset_s", "least", "most"), [(0, 0.0, 0.3), (30, 1.3, 2.0)])
def test_a_green_wave_shortens_the_wait_at_the_next_signal(load, offset_s, least, most):
    """The edge DB, between the two signals, is shortened to 10 s."""
    net = net_text().replace('length="1000"', 'length="100"')
    net = net.replace(
        'to="DB" fromLane="0" toLane="0" dir="s"', 'to="DB" fromLane="0" toLane="0" dir="s" tl="K" linkIndex="0"'
    )
    before = program((30, "G"), (30, "r")).replace('"J"', '"K"')
    after = program((30, "GGGG"), (30, "rrrr")).replace('offset="0"', f'offset="{10 + offset_s}"')
    network = load(EXACT + flow("AB"), before + after, net=net.encode()).network
    assert least <= movement(network, "DB", "BA").progression <= most
    assert movement(network, "AB", "BD").progression == 1


@pytest.mark.parametrize(("limit_m_s", "headway_s"), [(5.55, 3.18), (8.33, 2.51), (13.89, 1.97), (19.4, 1.73)])
def test_the_default_car_leaves_a_queue_as_it_does_in_sumo(limit_m_s, headway_s):
    """The headways were measured in SUMO 1.29, at a signal on one lane."""
    assert 3600 / VehicleType().lane_pcu_h(limit_m_s) == pytest.approx(headway_s, rel=0.04)


DETOUR, DIRECT = {"AB": 10, "BC": 10, "CD": 10, "DE": 10}, {"AB": 10, "BD": 10, "DE": 10}


@pytest.mark.parametrize("traffic", [{}, {"informed_share": 1}, {"model": "queue"}, {"model": "static"}], ids=str)
def test_vehicles_keep_a_slow_route(load, traffic):
    assert driven(load(flow("AB BC CD DE"), traffic=traffic)) == DETOUR


def test_an_assignment_puts_those_who_choose_on_top_of_those_who_keep_a_route(load):
    result = sim.assign(load(flow("AB BC CD DE") + '<flow id="g" from="AB" to="DE" begin="0" end="900" number="5"/>'))
    flows = result.flows.set_index("link_id")["flow_pcu_h"]
    assert flows[["AB", "BC", "BD"]].tolist() == pytest.approx([60, 40, 20])
    assert result.summary["trips"]["arrived"] == pytest.approx(15)


def test_they_choose_when_asked_to_or_when_their_route_is_shut(load):
    assert driven(load(flow("AB BC CD DE"), demand={"keep_routes": False})) == DIRECT
    assert driven(load(flow("AB BC CD DE"), change=[{"links": ["CD"], "closed": True}])) == DIRECT
    by_the_hour = {"links": ["CD"], "closed": True, "start": "00:00", "end": "01:00"}
    assert driven(load(flow("AB BC CD DE"), change=[by_the_hour])) == DIRECT


def test_a_trip_chooses_once_for_the_streets_as_they_are_and_learns_only_if_asked_to(load):
    few, many = (f'<flow id="f" from="AB" to="DE" begin="0" end="900" number="{number}"/>' for number in (10, 150))
    assert driven(load(few, change=[{"links": ["BD"], "speed_kmh": 10}])) == DETOUR
    narrow = [{"links": ["BD"], "capacity_factor": 0.15}]
    assert 30 < driven(load(many, change=narrow))["BC"] < 120
    for keep_routes in (True, False):
        days = sim.run(load(many, change=narrow, demand={"keep_routes": keep_routes})).days
        assert (days["relative_gap"] == 0).all() == keep_routes


def test_only_buses_use_a_bus_lane(load):
    by_the_bus_lane = {"AB": 10, "BF": 10, "FD": 10, "DE": 10}
    bus = '<vType id="b" vClass="bus"/>'
    assert driven(load(bus + flow("AB BF FD DE", keys='type="b"'), demand={"keep_routes": False})) == by_the_bus_lane
    cars = load(flow("AB BF FD DE"))
    assert driven(cars) == DIRECT and any("shut to their passenger" in line for line in cars.warnings)


@pytest.mark.parametrize(
    ("keys", "edges"),
    [
        ('from="BC" to="DE"', "BC CD DE"),
        ('from="AB" to="CD"', "AB BC CD"),
        ('from="DE" to="ED"', "DE ED"),
        ('from="BC" to="BC"', "BC"),
        ('from="AB" to="DE" via="CD"', "AB BC CD DE"),
        ('fromJunction="B" toJunction="E"', "BD DE"),
        ('fromTaz="1" toTaz="1"', "BC CD DE"),
    ],
)
def test_a_trip_starts_and_ends_where_it_is_told(load, keys, edges):
    district = '<taz id="1"><tazSource id="BC" weight="1"/><tazSink id="DE" weight="1"/></taz>'
    assert driven(load(f'<trip id="t" depart="0" {keys}/>', district)) == dict.fromkeys(edges.split(), 1)


@pytest.mark.parametrize(
    ("keys", "expected_s"),
    [
        ('begin="100" end="400" number="3"', [100, 200, 300]),
        ('begin="0:30:00" end="0:31:00" period="20"', [1800, 1820, 1840]),
        ('begin="0" end="3600" vehsPerHour="2"', [0, 1800]),
        ('begin="10" number="2" period="5"', [10, 15]),
        ('vehsPerHour="0.1"', [0, 36_000, 72_000]),
    ],
)
def test_a_flows_vehicles_leave_evenly(load, keys, expected_s):
    assert departures_s(load(f'<flow id="f" from="AB" to="DE" {keys}/>')) == pytest.approx(expected_s)


@pytest.mark.parametrize("rate", ['probability="0.25"', 'period="exp(0.25)"'])
def test_a_random_flow_has_its_rate(load, rate):
    gaps_s = np.diff(departures_s(load(f'<flow id="f" from="AB" to="DE" end="8000" {rate}/>')))
    assert gaps_s.mean() == pytest.approx(4, rel=0.08) and gaps_s.std() > 3


def test_start_end_and_scale_pick_and_multiply_vehicles(load):
    every_minute = '<flow id="f" from="AB" to="DE" begin="0" end="3600" period="60"/>'
    assert departures_s(load(every_minute, demand={"start": "00:10", "end": "00:12"})) == pytest.approx([600, 660])
    assert [len(departures_s(load(every_minute, demand={"scale": scale}))) for scale in (0.5, 2)] == [30, 120]


def test_types_and_routes_are_drawn_by_their_probabilities(load):
    text = """<vType id="a" probability="3"/><vType id="b" vClass="truck"/><vTypeDistribution id="mix" vTypes="a b"/>
    <route id="direct" edges="AB BD DE"/>
    <routeDistribution id="ways"><route refId="direct" probability="9"/><route edges="AB BC CD DE"/></routeDistribution>
    <flow id="f" type="mix" route="ways" begin="0" end="900" number="2000"/>"""
    cars, trucks = load(text).demand
    assert (cars.vehicle_class, trucks.vehicle_class, trucks.kind) == ("car", "truck", VehicleKind.HEAVY)
    assert len(trucks.trips) == pytest.approx(500, abs=60) and trucks.pcu > cars.pcu == 1
    assert Counter(map(len, cars.listed.routes + trucks.listed.routes))[4] == pytest.approx(200, abs=40)


def test_what_is_not_modelled_is_named(load):
    text = """<vType id="t" vClass="tram"/><trip id="1" type="t" depart="0" from="AB" to="DE"/>
    <person id="p" depart="0"/>
    <vehicle id="2" depart="0"><route edges="AB BD"/><stop lane="BD_0" duration="20"/></vehicle>"""
    said = " ".join(load(text, '<rerouter id="r" edges="AB"/><inductionLoop id="i"/>').warnings)
    assert all(word in said for word in ("tram", "person", "stops", "rerouter")) and "Loop" not in said


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (flow("AB XY"), r"a\.rou\.xml\.gz, line 2, flow 'f': edge 'XY' is not in a\.net\.xml"),
        (flow("AB DE"), r"line 2, flow 'f', route: no connection leads from edge 'AB' to 'DE'"),
        (flow("AB", keys='type="pkw"'), r"line 2, flow 'f', type: 'pkw' is not defined; .*additional"),
        ('<trip id="t" depart="soon" from="AB" to="DE"/>', r"trip 't', depart: 'soon' will not do; give a number"),
        ('<trip id="t" depart="0" from="AB"/>', r"trip 't', to: this is missing"),
        (flow("AB", number="1e9"), "vehicles in a route file is over the limit"),
        ("<trip", r"line 3: this is not XML, or it is damaged"),
    ],
)
def test_a_broken_route_file_is_refused_with_its_line(load, text, message):
    with pytest.raises(sim.InputError, match=message):
        load(text)


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(damage)
def test_damaged_files_load_or_get_a_message(load, edits):
    routes = f'<routes>{EXACT}{flow("AB BD")}<trip id="t" depart="5" from="BC" to="DE"/></routes>'.encode()
    for files in ((damaged(routes, edits), net_text().encode()), (routes, damaged(net_text().encode(), edits))):
        with suppress(sim.InputError):
            network = load(files[0], net=files[1]).network
            assert np.isfinite(network.lone_time_min).all() and (network.capacity_pcu_h > 0).all()


def test_without_the_extra_the_message_says_what_to_install(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "sumolib", None)
    with pytest.raises(sim.InputError, match=r'pip install ".\[sumo\]"'):
        load()


def test_init_reads_a_configuration_and_can_make_up_freight(tmp_path):
    (tmp_path / "a.net.xml").write_text(net_text())
    (tmp_path / "types.xml").write_text('<routes><vType id="pkw"/></routes>')
    (tmp_path / "cars.xml").write_text('<routes><flow id="f" type="pkw" from="AB" to="DE" period="60"/></routes>')
    (tmp_path / "a.sumocfg").write_text(
        '<configuration><input><net-file value="a.net.xml"/><route-files value="types.xml, cars.xml"/></input>'
        '<time><begin value="25200"/><end value="8:00:00"/></time></configuration>'
    )
    init(tmp_path, sumo=tmp_path / "a.sumocfg", orders=3)
    scenario = scenarios.load(tmp_path.rename(tmp_path.with_name("moved-sumo")))
    assert departures_s(scenario) == pytest.approx(np.arange(25_200, 28_800, 60))
    assert len(scenario.freight.orders) == 3


@pytest.mark.parametrize(("city", "microscopic_s"), [("cologne8", 114), ("acosta", 450), ("pasubio", 335)])
def test_a_real_citys_mean_trip_is_within_a_tenth_of_sumos(shared, tmp_path, city, microscopic_s):
    """SUMO 1.29 gave these times, with the waits to enter."""
    init(tmp_path, sumo=next((shared / "data/sumo" / city).glob("*.sumocfg")))
    scenario = scenarios.load(tmp_path)
    for traffic in (scenario.traffic, scenario.traffic.model_copy(update={"model": "bpr"})):
        trips = sim.run(replace(scenario, traffic=traffic)).summary["trips"]
        assert trips["arrived"] == trips["demanded"]
        assert 60 * trips["mean_min"] == pytest.approx(microscopic_s, rel=0.1)

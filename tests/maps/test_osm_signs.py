"""What a map's signs do to trips and tours, in each form that a map may come in."""

from itertools import pairwise, product
from random import Random

import numpy as np
import osmium
import osmnx
import pandas as pd
import pytest

import scenarios
import sim
from sim.inputs.schemes import network_at
from sim.inputs.vehicle_classes import CAR, goods_vehicle
from sim.maps.osm_signs import MODES, Signs
from sim.maps.osm_values import Circumstances
from sim.network.regulations import Size
from sim.paths.rules import access_of
from sim.paths.tolls import tolls_due
from tests.inputs.city import says
from tests.maps.sketches import osm_text, signs
from tests.maps.test_turn_restrictions import relation

FORMS = ["xml", "pbf", "graphml"]
ROAD = {"highway": "secondary", "maxspeed": "36"}
# From 6 to 7 it is 1.2 km by way 10, and 3.2 km round by way 11. Places are in metres east and north.
PLACES = {6: (-100, 0), 1: (0, 0), 5: (500, 0), 2: (1000, 0), 7: (1100, 0), 3: (0, 1000), 4: (1000, 1000)}
ROUND = [(11, [1, 3, 4, 2], ""), (12, [6, 1], ""), (13, [2, 7], "")]
SPLITS = [[1, 5, 2]], [[1, 5], [5, 2]], [[5, 1], [5, 2]]


@pytest.fixture
def load(tmp_path, monkeypatch):
    def load(ways, node_tags=None, *, form="xml", places=PLACES, extra="", network=None, **keys):
        ways = [(way, nodes, ROAD | signs(tags)) for way, nodes, tags in ways]
        at_nodes = {node: signs(tags) for node, tags in (node_tags or {}).items()}
        path = tmp_path / "map.osm"
        nodes = {node: (x / 111_195, y / 111_195) for node, (x, y) in sorted(places.items())}
        path.write_text(osm_text(sorted(ways), nodes, at_nodes, extra))
        if form == "pbf":
            with osmium.SimpleWriter(str(path := tmp_path / "map.osm.pbf"), overwrite=True) as writer:
                osmium.apply(str(tmp_path / "map.osm"), writer)
        if form == "graphml":
            monkeypatch.setattr(osmnx.settings, "useful_tags_way", [key for *_, tags in ways for key in tags])
            monkeypatch.setattr(osmnx.settings, "useful_tags_node", [key for tags in at_nodes.values() for key in tags])
            osmnx.save_graphml(osmnx.graph_from_xml(path, simplify=False), path := tmp_path / "map.graphml")
        section = {"format": "graphml" if form == "graphml" else "osm", "path": str(path)} | (network or {})
        return scenarios.load({"format": 2, "network": section} | keys)

    return load


def lorry(customer=None, depot=6, **fleet):
    row = {"type": "lorry", "depot": "D", "count": 1, "capacity": 9, "shift_start": "08:00", "gross_weight_t": 18}
    return {
        "sites": pd.DataFrame([{"id": "D", "node": depot}]),
        "fleet": pd.DataFrame([row | fleet]),
        "customers": pd.DataFrame([{"id": "shop", "demand": 1} | (customer or {"node": 7})]),
    }


def cars(origin, destination, trips, start="07:00", end="08:00"):
    table = pd.DataFrame([{"origin": origin, "destination": destination, "trips": trips}])
    return {"path": table, "start": start, "end": end}


def tour_km(scenario):
    return round(sim.plan(scenario).summary["freight"]["distance_km"], 2)


def cars_km(scenario):
    return sim.run(scenario).summary["trips"]["vehicle_km"]


def through(network, *nodes):
    """The links from the first node to the last, past any of the others that the network has."""
    known = [network.node_index[str(node)] for node in nodes if str(node) in network.node_index]
    options = (np.flatnonzero((network.tail == tail) & (network.head == head)) for tail, head in pairwise(known))
    return np.array([min(links, key=network.length_km.__getitem__) for links in options])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("tags", "at_5", "km"),
    [
        *[(tags, "", 6.4) for tags in ("maxheight=1.9 + tunnel=yes", "maxwidth=2.2", "maxaxleload=8")],
        ("maxheight=4.2", "", 2.4),
        ("maxlength:backward=25'", "", 4.4),
        ("", "barrier=height_restrictor + maxheight=2.1", 6.4),
        ("", "maxheight:physical=11'6\"", 6.4),
        ("", "maxweight:forward=7.5", 4.4),
    ],
)
def test_a_lorry_goes_round_what_it_does_not_fit(load, form, tags, at_5, km):
    assert tour_km(load([(10, [1, 5, 2], tags), *ROUND], {5: at_5}, form=form, freight=lorry())) == km


def test_a_limit_where_two_ways_meet_holds_both_ways(load):
    ways = [(10, [1, 5], ""), (14, [2, 5], ""), *ROUND]
    assert tour_km(load(ways, {5: "maxheight=3"}, freight=lorry())) == 6.4
    assert tour_km(load(ways, {5: "maxheight=3"}, freight=lorry(gross_weight_t=3.5))) == 2.4


@pytest.mark.parametrize("format", [1, 2])
@pytest.mark.parametrize(
    "tags",
    ["restriction:conditional=no_left_turn @ (Mo-Fr 07:00-09:00)", "restriction=no_left_turn + hour_on=7 + hour_off=9"],
)
def test_a_turn_is_banned_in_the_peak_alone(load, format, tags):
    """20 cars go 2.2 km round the block in the peak, and 10 turn left at noon, for 1.2 km."""
    places = {7: (0, -600), 1: (0, 0), 3: (-500, 0), 4: (0, 500), 6: (-500, 500), 8: (-600, 0)}
    ways = [(10, [7, 1], ""), (11, [1, 3], ""), (12, [1, 4, 6, 3], ""), (15, [3, 8], "")]
    demand = [cars(7, 8, 20, "07:30", "08:30"), cars(7, 8, 10, "12:00", "13:00")]
    scenario = load(ways, places=places, extra=relation([10, 1, 11], signs(tags)), demand=demand, format=format)
    assert cars_km(scenario) == pytest.approx(56, abs=0.01)


@pytest.mark.parametrize(
    ("form", "hours"),
    [
        *[(form, "oneway:conditional=yes @ (04:00-12:00); -1 @ (12:00-04:00)") for form in FORMS],
        ("xml", "access:forward:conditional=no @ (12:00-04:00) + access:backward:conditional=no @ (04:00-12:00)"),
    ],
)
def test_a_reversible_road_gives_both_lanes_to_the_hours_direction(load, form, hours):
    ways = [(10, [1, 5, 2], f"oneway=reversible + lanes=2 + {hours}"), *ROUND]
    scenario = load(ways, form=form, demand=[cars(6, 7, 10), cars(7, 6, 1)])
    assert cars_km(scenario) == pytest.approx(10 * 1.2 + 3.2, abs=0.01)
    for hour, nodes in ((8, (1, 5, 2)), (17, (2, 5, 1))):
        network = network_at(scenario.network, scenario.changes, 60 * hour)
        assert set(network.lanes[through(network, *nodes)]) == {2}


def test_a_reversible_road_without_hours_is_not_used(load):
    scenario = load([(10, [1, 5, 2], "oneway=reversible"), *ROUND], demand=[cars(6, 7, 1), cars(7, 6, 1)])
    assert cars_km(scenario) == pytest.approx(6.4, abs=0.01)


@pytest.mark.parametrize("form", ["xml", "graphml"])
@pytest.mark.parametrize(
    "tags",
    [
        "lanes:conditional=2 @ (07:00-09:00)",
        "lanes:bus:conditional=1 @ (Mo-Fr 07:00-09:00)",
        "busway:right:conditional=lane @ (07:00-09:00)",
        "hov:lanes:conditional=designated|| @ (07:00-09:00)",
        "motor_vehicle:lanes=||no + motor_vehicle:lanes:conditional=||yes @ (09:00-07:00)",
    ],
)
def test_a_lane_that_is_reserved_in_the_peak(load, form, tags):
    scenario = load(
        [(10, [1, 5, 2], f"oneway=yes + lanes=3 + {tags}"), *ROUND], form=form, demand=[cars(6, 7, 1, end="13:00")]
    )
    link = through(scenario.network, 1, 5, 2)[0]
    capacities = [network_at(scenario.network, scenario.changes, 60 * hour).capacity_pcu_h[link] for hour in (8, 12)]
    assert capacities == pytest.approx([1.9 * 1800, 2.7 * 1800])


@pytest.mark.parametrize(
    ("tags", "at_8", "at_23"),
    [
        ("maxspeed=100 + maxspeed:hgv=60", [100, 60, 60], [100, 60, 60]),
        ("maxspeed=50 + maxspeed:conditional=30 @ (22:00-06:00)", [50, 50, 50], [30, 30, 30]),
        ("maxspeed=100 + maxspeed:conditional=120 @ (19:00-06:00); 60 @ wet", [100, 100, 100], [120, 120, 120]),
        ("maxspeed=100 + maxspeed:conditional=60 @ (weight>7.5)", [100, 100, 60], [100, 100, 60]),
        ("maxspeed=50 + maxspeed:hgv:conditional=30 @ (22:00-06:00 AND weight>7.5)", [50, 50, 50], [50, 50, 30]),
        ("maxspeed=50 + maxspeed:hgv:forward=40 + maxspeed:hgv:backward=30", [50, 40, 40], [50, 40, 40]),
    ],
)
def test_speeds_by_vehicle_and_hour(load, tags, at_8, at_23):
    """For a car, 7.5 t and 26 t, on a kilometre."""
    scenario = load([(10, [1, 2], tags), *ROUND], demand=[cars(6, 7, 1, end="24:00")], format=1)
    link = through(scenario.network, 1, 2)
    for hour, expected in ((8, at_8), (23, at_23)):
        traffic_min = network_at(scenario.network, scenario.changes, 60 * hour).free_time_min
        accesses = [access_of(scenario, each) for each in (CAR, goods_vehicle(7.5), goods_vehicle(26))]
        speeds_kmh = [60 / access.times_min(link, traffic_min, 60 * hour)[0] for access in accesses]
        assert speeds_kmh == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("form", ["xml", "graphml"])
@pytest.mark.parametrize(("use", "stops"), [("emergency", False), ("blinker", False), ("signal", True)])
def test_a_fire_stations_signal_stops_nobody(load, form, use, stops):
    at_nodes = {5: f"highway=traffic_signals + traffic_signals={use}"}
    scenario = load([(10, [1, 5, 2], "highway=primary")], at_nodes, form=form, demand=[cars(1, 2, 1400)])
    mean_min = sim.run(scenario).summary["trips"]["mean_min"]
    assert mean_min > 10 if stops else mean_min < 2.3


@pytest.mark.parametrize("form", FORMS)
def test_every_arm_of_a_mini_roundabout_gives_way(load, form):
    ways = [(10, [1, 5, 2], ""), (11, [5, 3], "highway=residential")]
    scenario = load(ways, {5: "highway=mini_roundabout"}, form=form, demand=[cars(1, 2, 10)])
    network = scenario.network
    assert np.array_equal(network.gives_way, network.head == network.node_index["5"])
    assert 60 * sim.run(scenario).summary["trips"]["mean_min"] == pytest.approx(100 + 5, abs=0.1)


def paid(scenario, nodes, hour=8):
    """By a car, 7.5 t and 26 t."""
    links = through(scenario.network, *nodes)
    classes = (CAR, goods_vehicle(7.5), goods_vehicle(26))
    return [round(tolls_due(access_of(scenario, each).tolls, links, 60.0 * hour).sum(), 3) for each in classes]


@pytest.mark.parametrize("form", FORMS)
def test_a_lorry_weighs_a_toll_against_the_way_round(load, form):
    def tour(amount):
        ways = [(10, [1, 5, 2], f"toll:hgv=yes + charge={amount} EUR"), *ROUND]
        summary = sim.plan(load(ways, form=form, freight=lorry(cost_per_km=1))).summary["freight"]
        return summary["distance_km"], summary["cost"]

    assert tour(20)[0] == pytest.approx(6.4, abs=0.01)
    assert np.subtract(tour(0.5), tour(0)) == pytest.approx([0, 1])


@pytest.mark.parametrize(("network", "km"), [({}, 3.2), ({"toll_weight": 0.1}, 1.2)])
def test_drivers_avoid_a_toll_by_their_own_price_or_the_one_that_is_set(load, network, km):
    ways = [(10, [1, 5, 2], "toll=yes + charge=5 EUR"), *ROUND]
    assert cars_km(load(ways, demand=[cars(6, 7, 1)], network=network)) == pytest.approx(km, abs=0.01)


@pytest.mark.parametrize(
    ("tags", "at_5", "expected"),
    [
        ("toll=yes + charge=2.50 EUR", "", [2.5, 2.5, 2.5]),
        ("toll=yes + charge=2 EUR/motorcar; 9 EUR/hgv; 1 EUR/motorcycle", "", [2, 9, 9]),
        ("toll=yes + charge=2 USD + charge:hgv=9 USD", "", [2, 9, 9]),
        ("toll=no + toll:N3=yes + charge=0.30 EUR/km", "", [0, 0, 0.3]),
        ("toll=yes + charge=2 EUR + charge:conditional=4 EUR @ (07:00-09:00); 9 EUR @ (weight>12)", "", [4, 4, 9]),
        ("toll=yes + toll:conditional=no @ (06:00-10:00) + charge=2 EUR", "", [0, 0, 0]),
        ("toll=yes", "barrier=toll_booth + charge=3 GBP", [3, 3, 3]),
        ("", "highway=toll_gantry + toll:hgv=yes + charge=3 GBP", [0, 3, 3]),
        ("toll=yes + charge=3 GBP", "barrier=toll_booth + charge=3 GBP", [3, 3, 3]),
    ],
)
def test_a_toll_is_paid_once_however_its_way_is_split(load, tags, at_5, expected):
    for pieces, side_road in product(SPLITS, ([], [(30, [5, 8], "")])):
        ways = [*((20 + number, nodes, tags) for number, nodes in enumerate(pieces)), *side_road, *ROUND]
        scenario = load(ways, {5: at_5}, places=PLACES | {8: (500, -200)}, demand=[cars(6, 7, 1, end="12:00")])
        assert paid(scenario, (6, 1, 5, 2, 7)) == paid(scenario, (7, 2, 5, 1, 6)) == expected
        assert not says(scenario.warnings, "toll")


def test_a_toll_is_paid_from_a_side_road_and_on_each_of_two_carriageways(load):
    toll, keys = "toll=yes + charge=2 EUR", {"places": PLACES | {8: (500, 30)}, "demand": [cars(6, 7, 1, end="12:00")]}
    scenario = load([(10, [1, 5, 2], toll), (30, [5, 8], ""), *ROUND], **keys)
    assert paid(scenario, (8, 5, 2)) == paid(scenario, (1, 5, 8)) == [2, 2, 2]
    dual = [(20 + at, list(ends), f"oneway=yes + {toll}") for at, ends in enumerate(pairwise([1, 5, 2, 8, 1]))]
    scenario = load([*dual, *ROUND], **keys)
    assert paid(scenario, (6, 1, 5, 2, 7)) == paid(scenario, (7, 2, 8, 1, 6)) == [2, 2, 2]


@pytest.mark.parametrize("tags", ["toll=yes", "toll=yes + charge=40 CHF/year", "toll=yes + charge=2 EUR/motorcar"])
def test_a_toll_with_no_amount_for_a_passage_is_a_warning(load, tags):
    scenario = load([(10, [1, 5, 2], tags), *ROUND], demand=[cars(6, 7, 1, end="12:00")])
    assert paid(scenario, (1, 2))[1:] == [0, 0] and says(scenario.warnings, "tolls with no amount")


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("tags", "ring", "at_nodes", "keeps_left"),
    [
        ("", [], {}, False),
        ("driving_side=left", [], {}, True),
        ("source:maxspeed=GB:nsl_restricted", [], {}, True),
        ("maxspeed=JP:nsl", [], {}, True),
        ("zone:traffic=DE:urban + driving_side=left", [[5, 8, 9, 5]], {}, False),
        ("", [[5, 9, 8, 5]], {}, True),
        ("", [[5, 9], [9, 8], [8, 5]], {}, True),
        ("", [[5, 8], [8, 9, 5]], {}, False),
        ("", [], {5: "highway=mini_roundabout + direction=clockwise"}, True),
        ("", [], {7: "addr:country=AU"}, True),
    ],
)
def test_a_map_tells_its_side(load, form, tags, ring, at_nodes, keeps_left):
    ways = [(10, [1, 5, 2], tags), *ROUND, *((20 + at, nodes, "junction=roundabout") for at, nodes in enumerate(ring))]
    scenario = load(ways, at_nodes, form=form, places=PLACES | {8: (520, 30), 9: (480, 30)})
    assert scenario.network.keeps_left == keeps_left
    assert says(scenario.notes, f"traffic keeps {'left' if keeps_left else 'right'}")


@pytest.mark.parametrize(("drive_on", "hours"), [(None, 296), ("right", 66)])
def test_a_van_unloads_at_the_left_kerb_in_london(load, drive_on, hours):
    """The shop is on the left of the 3,000 cars."""
    ways = [(10, [1, 2], "highway=primary + maxspeed=30 mph + lanes=2 + maxspeed:type=GB:nsl_restricted")]
    shop = {"lon": 500 / 111_195, "lat": 8 / 111_195, "service_min": 30}
    freight = lorry(shop, depot=1, type="van", shift_start="07:30", gross_weight_t=3.5)
    network = {"junctions": {"drive_on": drive_on}} if drive_on else {}
    scenario = load(ways, demand=[cars(1, 2, 3000, end="09:00")], freight=freight, network=network)
    assert sim.run(scenario).summary["trips"]["vehicle_hours"] == pytest.approx(hours, rel=0.03)


@pytest.mark.parametrize("keys", [{"format": 1}, {"network": {"junctions": {"delays": False}}}])
def test_the_side_holds_where_junctions_take_no_time(load, keys):
    network = load([(10, [1, 2], "driving_side=left")], **keys).network
    assert network.junctions is None and network.keeps_left


@pytest.mark.parametrize(("tags", "delay_s"), [("", 9), ("driving_side=left", 4)])
def test_the_turn_across_traffic_follows_the_maps_side(load, tags, delay_s):
    ways = [(10, [6, 1, 2], tags), (11, [1, 3], f"highway=tertiary + {tags}")]
    mean_min = sim.run(load(ways, demand=[cars(6, 3, 1)])).summary["trips"]["mean_min"]
    assert 60 * mean_min == pytest.approx(110 + delay_s, abs=0.1)


@pytest.mark.parametrize("seed", range(10))
def test_exactly_one_ruling_holds_and_it_is_what_the_tags_say(seed):
    chance = Random(seed)
    terms = ["weight>7.5", "weight<=12", "length>=10", "height<3", "06:00-09:30", "22:00-07:00", "Mo-Fr 08:00-18:00"]

    def parts():
        return "; ".join(f"{chance.randrange(3)} @ ({' AND '.join(chance.sample(terms, 2))})" for _ in range(3))

    tags = Signs({"key": "0", "key:conditional": parts(), "key:hgv:conditional": parts()}.items())

    def value_of(vehicle):
        return next(tags.in_force([f"key:{MODES[vehicle.kind][0]}", "key"], vehicle))

    rulings = tags.tabulate(value_of)
    for kind, weight_t, height_m, length_m in product(MODES, (2, 7.5, 12, 30), (2, 3), (9, 10)):
        vehicle = Circumstances(kind, Size(weight_t, height_m, 2, length_m, 1), chance.randrange(1440))
        holding = [
            ruling.value
            for ruling in rulings
            if kind in ruling.kinds and ruling.condition.holds_for(vehicle.size)
            if any(start <= vehicle.minute < end for start, end in ruling.condition.periods_min)
        ]
        assert holding == [value_of(vehicle)]

"""Bikes on maps and in traffic."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import analysis
import scenarios
import sim
from sim.inputs.scenario import Breakdown, Incident, Restriction
from tests.builders import city, deliveries, roads, trips
from tests.maps.sketches import helsinki, osm_text, read_map, signs

# From node 1 to node 2 it is 1 km direct, by way of node 5, and 3 km round by nodes 3 and 4.
NODES = {1: (10.0, 48.0), 2: (10.0134401, 48.0), 3: (10.0, 48.0089932), 4: (10.0134401, 48.0089932)}
NODES |= {5: (10.00672005, 48.0), 6: (10.00672005, 48.0089932)}
ROUND = (11, [1, 3, 6, 4, 2], {"highway": "secondary"})


def errand(network, kind="bike", depot=1, shop=2, **keys):
    freight = {
        "sites": pd.DataFrame({"id": ["D"], "node": [depot]}),
        "fleet": pd.DataFrame([{"type": kind, "depot": "D", "count": 1, "capacity": 1, "shift_start": "07:00"}]),
        "customers": pd.DataFrame({"id": ["shop"], "node": [shop], "demand": [1]}),
    }
    planner = {"options": {"iterations": 10}}
    return scenarios.load({"format": 3, "network": network, "freight": freight, "planner": planner, **keys})


def osm(folder, *ways, node_tags=None):
    (folder / "map.osm").write_text(osm_text([ROUND, *ways], NODES, node_tags))
    return {"format": "osm", "path": str(folder / "map.osm")}


def round_trip_km(scenario):
    return round(sim.plan(scenario).summary["freight"]["distance_km"], 2)


@pytest.mark.parametrize("model", ["bpr", "queue", "static"])
def test_the_bike_takes_the_cycleway_and_a_van_goes_round(cases, model):
    result = sim.run(scenarios.load(cases / "cycleway", overrides={"traffic.model": model}))
    summary = result.summary["freight"]
    assert (summary["distance_km"], summary["driving_min"]) == pytest.approx((2, 6), rel=1e-3)
    assert summary["cost"] == pytest.approx(summary["planned_cost"])
    assert result.stops.parking.tolist() == ["off-street"]
    by_van = errand({"format": "osm", "path": str(cases / "cycleway/map.osm")}, "van")
    assert round_trip_km(by_van) == 6 and not by_van.network.cycleway.any()


@pytest.mark.parametrize(
    ("tags", "km"),
    [
        *[(f"highway={kind}", 2) for kind in ("cycleway", "path", "track", "residential + motor_vehicle=no")],
        *[(f"highway={kind} + bicycle=yes", 2) for kind in ("pedestrian", "footway", "service + service=driveway")],
        *[(f"highway={kind}", 6) for kind in ("footway", "steps + bicycle=yes", "motorway + oneway=no")],
        *[(f"highway={kind} + bicycle=no", 6) for kind in ("pedestrian", "path", "residential")],
        *[(tags, 6) for tags in ("highway=cycleway + access=private", "bicycle=use_sidepath", "motorroad=yes")],
        *[(tags, 4) for tags in ("oneway=yes", "highway=cycleway + oneway=-1", "oneway=yes + cycleway=lane")],
        *[(f"oneway=yes + {tag}", 2) for tag in ("oneway:bicycle=no", "cycleway=opposite", "cycleway:left:oneway=-1")],
        ("oneway=-1 + cycleway:left=opposite_lane", 2),
        ("highway=cycleway + bicycle:conditional=no @ (06:00-23:00)", 6),
    ],
)
def test_the_tags_say_where_a_bike_may_ride(tmp_path, tags, km):
    assert round_trip_km(errand(osm(tmp_path, (10, [1, 5, 2], signs(tags))))) == km


@pytest.mark.parametrize(("barrier", "km"), [("bollard", 2), ("bollard + bicycle=no", 6), ("fence", 6)])
def test_a_bike_passes_a_bollard(tmp_path, barrier, km):
    network = osm(tmp_path, (10, [1, 5, 2], {}), node_tags={5: signs(f"barrier={barrier}")})
    assert (round_trip_km(errand(network)), round_trip_km(errand(network, "van"))) == (km, 6)


@pytest.mark.parametrize(("tags", "kmh"), [("", 5), ("bicycle=yes", 10), ("motor_vehicle=delivery", 5)])
def test_on_a_pedestrian_street_it_is_pushed_unless_a_sign_lets_it_ride(tmp_path, tags, kmh):
    scenario = errand(osm(tmp_path, (10, [1, 5], signs(f"highway=pedestrian + {tags}"))), shop=5)
    assert sim.run(scenario).stops.arrive_min[0] == pytest.approx(420 + 30 / kmh, abs=0.01)


def test_a_cycleway_that_joins_a_street_in_mid_block_leaves_its_links_whole(tmp_path):
    network = osm(tmp_path, (10, [6, 5], {"highway": "cycleway"}))
    scenario = errand(network, shop=5)
    stretches = ["11-1:bike1", "11-1:bike2", "11-1:back:bike1", "11-1:back:bike2"]
    assert sorted(scenario.network.link_ids) == sorted(["11-1", "11-1:back", "10:bike1", "10:bike2", *stretches])
    assert round_trip_km(scenario) == 5
    closed = errand(network, depot=1, shop=5, change=[{"links": ["11-1"], "closed": True}])
    assert sim.plan(closed).summary["freight"]["served"] == 0


GMNS_LINKS = "link_id,from_node_id,to_node_id,directed,length,facility_type,allowed_uses,lanes,bike_facility\n"


@pytest.mark.parametrize(
    ("direct", "bike_km", "van_km"),
    [
        ("false,1,cycleway,,,", 2, 6),
        ("false,1,,bike;walk,0,", 2, 6),
        ("true,1,,bike,,", 4, 6),
        ("false,1,,walk,,", 6, 6),
        ("false,1,footway,,,", 6, 6),
        ("false,1,freeway,,,", 6, 2),
        ("false,1,,auto,,", 2, 2),
        ("false,1,,auto,,\nc,2,1,true,9,,bike,,", 6, 2),
        ("true,1,,,,counter-flow bike lane", 2, 4),
    ],
)
def test_gmns_says_where_a_bike_may_ride(tmp_path, direct, bike_km, van_km):
    (tmp_path / "node.csv").write_text("node_id\n1\n2\n")
    (tmp_path / "link.csv").write_text(f"{GMNS_LINKS}a,1,2,false,3,,all,,\nb,1,2,{direct}\n")
    network = {"format": "gmns", "path": str(tmp_path), "length_unit": "km"}
    assert (round_trip_km(errand(network)), round_trip_km(errand(network, "van"))) == (bike_km, van_km)


@pytest.mark.parametrize("model", ["bpr", "queue", "static"])
def test_a_bike_passes_the_queue_that_a_van_stands_in(model):
    network = roads((0, 1, 4), (1, 2, 4), (2, 0, 4), capacity_pcu_h=[1800, 100, 1800], alpha=0.5)
    freight = deliveries(2, 2, trucks=2, capacity=1.0, start=460.0, pcu=0.3)
    freight = replace(freight, vehicles=(replace(freight.vehicles[0], type="bike"), freight.vehicles[1]))
    traffic = {"model": model, "queues": True, "max_days": 3}
    result = sim.run(city(network, trips((0, 2, 200)), freight=freight, traffic=traffic))
    bike, van = (stop for _, stop in result.stops.sort_values("truck").iterrows())
    assert (bike.arrive_min, bike.planned_arrive_min) == pytest.approx((472, 472))
    assert min(van.arrive_min, van.planned_arrive_min) > 480


def test_a_bike_waits_for_a_ban_that_names_it_and_for_none_on_trucks():
    network, freight = roads((0, 1, 4), (1, 2, 4), (2, 0, 4)), deliveries(2, type="cargo bike")
    for name, arrive_min in (("truck", 492), ("bike", 506)):
        ban = Restriction(links=np.array([1]), classes=(name,), start_min=483.0, end_min=500.0)
        stop = sim.run(city(network, freight=freight, restrictions=(ban,))).stops.iloc[0]
        assert (stop.arrive_min, stop.planned_arrive_min) == pytest.approx((arrive_min, arrive_min))


def test_a_bike_that_breaks_down_stops_at_the_end_of_its_link():
    network, freight = roads((0, 1, 4), (1, 2, 4), (2, 0, 4)), deliveries(2, type="cargo bike")
    jam = Incident(link=0, start_min=400.0, end_min=900.0, time_factor=20.0)
    broken = Breakdown(truck="D-truck-1", start_min=483.0)
    moves = sim.run(city(network, freight=freight, incidents=(jam,), breakdowns=(broken,))).truck_moves
    assert moves[["enter_min", "leave_min"]].to_numpy().tolist() == [[480, 486]]


def test_an_idle_bike_changes_nothing_for_the_cars_and_vans_of_a_real_map(tmp_path):
    source = {"format": "osm", "path": str(helsinki())}
    rng = np.random.default_rng(0)
    points = pd.DataFrame(rng.uniform((24.938, 60.165), (24.952, 60.176), (9, 2)), columns=["lon", "lat"])
    ends = rng.choice(read_map(helsinki())[0].node_ids, (2, 40))
    pairs = pd.DataFrame({"origin": ends[0], "destination": ends[1], "trips": 60})

    def with_bikes(count):
        fleet = {
            "type": ["van", "bike"],
            "depot": "D",
            "count": [1, count],
            "capacity": [9, 0.5],
            "shift_start": "8:00",
        }
        freight = {
            "sites": points[:1].assign(id="D"),
            "fleet": pd.DataFrame(fleet),
            "customers": points[1:].assign(id=list("abcdefgh"), demand=1),
        }
        keys = {"format": 3, "network": source, "freight": freight, "traffic": {"max_days": 2, "end": "10:00"}}
        keys |= {"planner": {"equilibrium": "partial", "options": {"iterations": 50}}}
        return scenarios.load(keys | {"demand": [{"path": pairs, "start": "8:00", "end": "8:30"}]})

    base, scheme = with_bikes(0), with_bikes(1)
    streets = base.network.link_count
    assert scheme.network.link_ids[:streets] == base.network.link_ids and scheme.network.cycleway.sum() > 500
    assert scheme.freight.orders == base.freight.orders and scheme.zones.curves == base.zones.curves
    before, after = sim.run(base), sim.run(scheme)
    assert after.trips.arrive_min.tolist() == before.trips.arrive_min.tolist()
    assert after.stops.arrive_min.tolist() == before.stops.arrive_min.tolist()
    analysis.save(after, tmp_path / "run")
    assert (analysis.load(tmp_path / "run").network.cycleway == scheme.network.cycleway).all()


def test_a_scheme_that_adds_a_bike_pairs_with_its_base(tmp_path):
    cars = {"path": pd.DataFrame({"origin": [2], "destination": [1], "trips": [300]}), "start": "9:00", "end": "10:00"}
    network = osm(tmp_path, (10, [1, 5, 2], {"highway": "cycleway"}), (12, [5, 6], {"highway": "cycleway"}))
    answer = analysis.diff(errand(network, "van", demand=[cars]), errand(network, "bike", demand=[cars]), 1).summary
    change = answer["difference"]
    assert answer["comparable"] and change["vehicle_hours"]["mean"] == 0
    assert change["distance_km"]["mean"] == pytest.approx(-4, abs=0.01)

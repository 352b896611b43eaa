"""What junctions carry: against the Highway Capacity Manual's formulas, and small cases worked by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest

import scenarios
import sim
from scenarios.changed_movements import with_movements_refitted
from sim.core.errors import InputError
from sim.core.threads import finish
from sim.equilibrium.days import simulated
from sim.experiments import settled_cars
from sim.freight.blocked_lanes import blocking_prices
from sim.inputs.schemes import changed_network
from sim.maps.green_shares import shared_green
from sim.network.components import keep_links
from sim.network.junctions import Following, JunctionSettings, Movement
from sim.network.records import rule_records, with_rule_records
from sim.paths.lane_groups import lane_groups
from sim.paths.priorities import conflicts_of
from sim.paths.turn_geometry import turns_of
from tests.builders import city, deliveries, roads, trip_minutes, trips

SOUTH, NORTH, WEST, EAST, MIDDLE = range(5)  # The link from each arm has its number, and the link to it 4 more.
XY = [(0, -1), (0, 1), (-1, 0), (1, 0), (0, 0)]
SIDE_ROADS = {"gives_way": np.arange(8) < 2}
TURNING_LANE = (Movement(from_link=SOUTH, to_link=4 + NORTH, lanes=(0,)),)


def crossroads(*more, drive_on="right", **fields):
    """Four two-way arms of a minute each. Nobody turns round at their ends to avoid a queue."""
    links = [(arm, MIDDLE, 1) for arm in range(4)] + [(MIDDLE, arm, 1) for arm in range(4)]
    return roads(*links, *more, xy=XY, junctions=JunctionSettings(drive_on=drive_on, u_turn_s=3600), **fields)


def two_lanes_from_the_south(*more, **fields):
    return crossroads(*more, capacity_pcu_h=np.where(np.arange(8 + len(more)) == SOUTH, 3600, 1800), **fields)


def roundabout():
    """An entry from the south into the ring from west to east, which leads on to the north."""
    links = (SOUTH, MIDDLE, 1), (WEST, MIDDLE, 1), (MIDDLE, EAST, 1), (EAST, NORTH, 1)
    return roads(*links, xy=XY, junctions=JunctionSettings(), roundabout=[False, True, True, False])


def by_gaps(flow, gap_s, follow_up_s):
    return flow * math.exp(-flow * gap_s / 3600) / (1 - math.exp(-flow * follow_up_s / 3600))


def run(network, *pairs, model="bpr", **fields):
    return sim.run(city(network, trips(*pairs), traffic={"model": model, "queues": True}, **fields))


def arrivals_an_hour(result, origin):
    arrive_min = result.trips[result.trips.origin == str(origin)].arrive_min
    return 2 * arrive_min.between(450, 480).sum()


def mean_min(result, origin, destination):
    own = (result.trips.origin == str(origin)) & (result.trips.destination == str(destination))
    return trip_minutes(result)[own].mean()


# At the signal, the oncoming queue leaves (1/2 - 1/3) / (1 - 1/3) of the time, and two more turn in each of 45 cycles.
GIVING_WAY = {
    "to the kerb's side": (crossroads(**SIDE_ROADS), EAST, (WEST, EAST), by_gaps(600, 6.2, 3.3)),
    "straight on": (crossroads(**SIDE_ROADS), NORTH, (EAST, WEST), by_gaps(600, 6.5, 4.0)),
    "across": (crossroads(**SIDE_ROADS), WEST, (WEST, EAST), by_gaps(600, 7.1, 3.5)),
    "across oncoming traffic": (crossroads(), WEST, (NORTH, SOUTH), by_gaps(600, 4.1, 2.2)),
    "the same, keeping left": (crossroads(drive_on="left"), EAST, (NORTH, SOUTH), by_gaps(600, 4.1, 2.2)),
    "into a roundabout": (roundabout(), NORTH, (WEST, EAST), 1380 * math.exp(-0.00102 * 600)),
    "at a signal": (
        crossroads(green_share=[0.5] * 4 + [1] * 4, capacity_pcu_h=900, lanes=1),
        WEST,
        (NORTH, SOUTH),
        by_gaps(600, 4.1, 2.2) / 4 + 2 * 45,
    ),
    "to traffic that it does not meet": (crossroads(**SIDE_ROADS), EAST, (EAST, WEST), 3600 / 3.3),
}


@pytest.mark.parametrize("model", ["bpr", "queue"])
@pytest.mark.parametrize("case", GIVING_WAY)
def test_those_who_give_way_get_out_as_the_formula_says(model, case):
    network, to, major, capacity = GIVING_WAY[case]
    result = run(network, (SOUTH, to, 1150), (*major, 600), model=model)
    assert arrivals_an_hour(result, SOUTH) == pytest.approx(capacity, rel=0.05)
    assert arrivals_an_hour(result, major[0]) == pytest.approx(600, rel=0.03)


def at_a_signal(per_h, hours, model="bpr", **traffic):
    """The mean wait in seconds of cars that come at random to 40 s of green in 80, where 900 an hour get through."""
    network = crossroads(green_share=[0.5] * 4 + [1] * 4, capacity_pcu_h=[900] * 4 + [9000] * 4, alpha=0.0)
    demand = trips(*[(SOUTH, NORTH, 1)] * (per_h * hours), end=420 + 60 * hours)
    result = sim.run(city(network, demand, traffic={"model": model, "queues": True, "nfd": False} | traffic))
    return 60 * (trip_minutes(result).mean() - 2)


@pytest.mark.parametrize("per_h", [270, 540, 720])
def test_a_signals_wait_is_websters_uniform_and_random_delay(per_h):
    """Of the second, 60% counts, since in a city arrivals are more even than these."""
    load = per_h / 900
    uniform_s, random_s = 14.5 / (1 - load / 2), 0.6 * 4 * load / (2 * (1 - load))
    assert at_a_signal(per_h, 10, queues=False) == pytest.approx(uniform_s, rel=0.03)
    assert at_a_signal(per_h, 10) == pytest.approx(uniform_s + random_s, abs=0.5 + 0.2 * random_s)


def test_a_standing_queue_at_a_signal_is_at_most_ten_headways_short_and_has_no_random_wait_on_top():
    """`queue` plays out every headway of the same arrivals."""
    assert -10 * 4 - 1 < at_a_signal(1350, 2) - at_a_signal(1350, 2, "queue") < 1


def test_a_few_seconds_change_of_departures_hardly_moves_a_side_roads_waits():
    """Or no choice of routes could come to rest. Played out, the waits of a slice move by several percent."""
    demand = trips(*[(SOUTH, EAST, 1)] * 800, (WEST, EAST, 1200), end=540)
    settled = settled_cars(city(crossroads(**SIDE_ROADS), demand, traffic={"queues": True}))
    usual = settled.traffic.population.journeys
    jittered = replace(usual, trips=usual.trips.jittered(0.1, np.random.default_rng(0)))
    one, other = (
        finish(simulated(settled, each)).last_day.conditions.queue_min[1:8, SOUTH] for each in (usual, jittered)
    )
    assert one.min() > 0.05 and np.abs(other / one - 1).mean() < 0.02


@pytest.mark.parametrize("method", ["bush", "bfw"])
@pytest.mark.parametrize("case", ["to the kerb's side", "across oncoming traffic", "into a roundabout"])
def test_a_static_assignment_has_the_same_capacities(method, case):
    """The approach takes `1 + x` minutes, and its waits are the same whatever its own flow."""
    network, to, major, capacity = GIVING_WAY[case]
    network = replace(network, alpha=np.ones(network.link_count), beta=np.ones(network.link_count))
    results = [sim.assign(city(network, trips((SOUTH, to, flow), (*major, 600))), method=method) for flow in (1, 301)]
    assert results[1].flows.time_min[0] - results[0].flows.time_min[0] == pytest.approx(300 / capacity, rel=1e-4)


def test_in_a_static_equilibrium_a_side_road_takes_what_the_main_road_leaves_it():
    """The other way from south to east takes as long as the side road does at its capacity."""
    capacity = by_gaps(600, 6.2, 3.3)
    other_min = 3 + (5 + 3600 / capacity - 3.3) / 60
    network = crossroads((SOUTH, EAST, other_min), gives_way=np.arange(9) == SOUTH, alpha=np.arange(9) == SOUTH)
    result = sim.assign(city(network, trips((SOUTH, EAST, 900), (WEST, EAST, 600))))
    assert result.summary["converged"]
    assert result.flows.flow_pcu_h[SOUTH] == pytest.approx(capacity, rel=0.002)


def test_a_side_road_is_never_shut_out():
    network = crossroads(**SIDE_ROADS)
    result = run(network, (SOUTH, WEST, 100), (WEST, EAST, 1500), (EAST, WEST, 1500))
    assert arrivals_an_hour(result, SOUTH) == pytest.approx(60, abs=2)


def test_a_shared_lane_carries_the_harmonic_mean_of_its_movements():
    result = run(crossroads(), (SOUTH, WEST, 800), (SOUTH, NORTH, 800), (NORTH, SOUTH, 900))
    assert arrivals_an_hour(result, SOUTH) == pytest.approx(2 / (1 / 1800 + 1 / by_gaps(900, 4.1, 2.2)), rel=0.05)


def test_who_gives_way_to_whom_at_a_crossroads_with_a_main_road():
    network = crossroads(**SIDE_ROADS)
    turns, names = turns_of(network), "SNWESNWE"
    name = [names[before] + names[after] for before, after in zip(turns.from_link, turns.to_link, strict=True)]
    found = {}
    for row, foe in zip(*conflicts_of(network), strict=True):
        found.setdefault(name[row], set()).add(name[foe])
    assert {each: foes for each, foes in found.items() if each[0] in "SW"} == {
        "SE": {"WE"},
        "SN": {"WE", "WN", "EW", "EN", "ES"},
        "SW": {"WE", "WN", "EW", "ES", "NS", "NW"},
        "WN": {"EW", "EN"},
    }


def test_a_stated_priority_replaces_the_usual_one():
    free = Movement(from_link=SOUTH, to_link=4 + WEST, gives_way_to=())
    yields = Movement(from_link=NORTH, to_link=4 + SOUTH, gives_way_to=((SOUTH, 4 + WEST),))
    result = run(crossroads(movements=(free, yields)), (SOUTH, WEST, 600), (NORTH, SOUTH, 900))
    assert arrivals_an_hour(result, NORTH) == pytest.approx(by_gaps(600, 6.5, 4.0), rel=0.05)


@pytest.mark.parametrize("movements", [(), TURNING_LANE])
@pytest.mark.parametrize("model", ["bpr", "static"])
def test_a_full_turning_lane_does_not_hold_up_the_lane_beside_it(model, movements):
    network = two_lanes_from_the_south(movements=movements, alpha=np.where(np.arange(8) == SOUTH, 0.15, 0))
    result = run(network, (SOUTH, WEST, 1500), (SOUTH, NORTH, 600), (NORTH, SOUTH, 1200), model=model)
    assert mean_min(result, SOUTH, WEST) > 7
    assert mean_min(result, SOUTH, NORTH) == pytest.approx(2, abs=0.03)
    assert result.links[result.links.link_id == "1"].flow_pcu_h.sum() / 4 == pytest.approx(2100)


@pytest.mark.parametrize("model", ["bpr", "queue", "static"])
def test_only_those_who_turn_go_round_a_full_turning_lane(model):
    """The ways round take half a minute longer straight on, and two minutes longer for the turn."""
    network = two_lanes_from_the_south((SOUTH, NORTH, 2.5), (SOUTH, WEST, 4.2), alpha=np.arange(10) == SOUTH)
    result = run(network, (SOUTH, WEST, 1200), (SOUTH, NORTH, 300), (NORTH, SOUTH, 1200), model=model)
    assert mean_min(result, SOUTH, NORTH) < 2.2
    assert 3.5 < mean_min(result, SOUTH, WEST) < 4.4


@pytest.mark.parametrize("model", ["bpr", "queue"])
def test_lost_capacity_binds_every_lane_group(model):
    incident = sim.Incident(link=SOUTH, start_min=400, end_min=500, capacity_factor=0.25)
    result = run(two_lanes_from_the_south(), (SOUTH, NORTH, 1500), model=model, incidents=(incident,))
    assert arrivals_an_hour(result, SOUTH) == pytest.approx(900, rel=0.02)


def test_a_link_is_split_only_where_a_movement_is_kept_to_some_lanes():
    assert lane_groups(crossroads()).link.tolist() == list(range(8))
    groups = lane_groups(crossroads(capacity_pcu_h=np.where(np.arange(8) == SOUTH, 5400, 1800)))
    assert (groups.link[8:].tolist(), groups.lanes[groups.of_link(SOUTH)].tolist()) == ([SOUTH], [2, 1])


@pytest.mark.parametrize("model", ["bpr", "queue"])
def test_a_movement_has_its_own_green_and_a_signal_its_own_cycle(model):
    arrow = Movement(from_link=SOUTH, to_link=4 + WEST, lanes=(1,), green_share=0.2, protected_share=0.2)
    signal = {"green_share": [0.5] + [1] * 7, "cycle_s": 120, "lanes": [2] + [1] * 7}
    network = crossroads(movements=(*TURNING_LANE, arrow), **signal)
    lone_s = 60 * mean_min(run(network, (SOUTH, WEST, 1), model=model), SOUTH, WEST)
    assert lone_s == pytest.approx(120 + 9 + 120 * 0.8**2 / 2 + 9 * 0.8)
    assert arrivals_an_hour(run(network, (SOUTH, WEST, 500), model=model), SOUTH) == pytest.approx(360, rel=0.02)


def test_a_controllers_green_holds_for_every_lane_group():
    class Shorten(sim.Controller):
        def step(self):
            self.set_green(str(MIDDLE), {"1": 0.25})

    network = crossroads(green_share=[0.5] + [1] * 7, lanes=[2] + [1] * 7)
    scenario = city(network, trips((SOUTH, NORTH, 1500)), traffic={"queues": True})
    assert arrivals_an_hour(sim.run(scenario, controllers=[Shorten]), SOUTH) == pytest.approx(900, rel=0.02)


def test_a_double_parked_truck_is_priced_on_the_capacity_that_giving_way_leaves():
    """400 an hour meet half of 504 for ten minutes, though the link's own 1,800 would leave room for them."""
    demand = trips((SOUTH, EAST, 800), (WEST, EAST, 1200), end=540)
    scenario = city(crossroads(**SIDE_ROADS), demand, freight=deliveries(MIDDLE), planner={"unloading_blocks_lanes": 1})
    conditions = settled_cars(scenario).traffic.conditions
    everyone = np.ones((len(conditions.time_min), 4))
    prices = blocking_prices(scenario, conditions, lambda links: everyone[:, : len(links)], {MIDDLE: (10.0, 1.0)})
    capacity = by_gaps(600, 6.2, 3.3)
    queue = (400 - capacity / 2) / 6
    assert 4 * prices.at(MIDDLE, 470) == pytest.approx(queue / 2 * (10 + 60 * queue / (capacity - 400)), rel=0.1)


@pytest.mark.parametrize(
    ("classes", "lanes", "main_green", "side_green"),
    [
        (("primary", "primary"), 1, 0.5, 0.5),
        (("primary", "primary"), 2, 2 / 3 - 0.1, 1 / 3),
        (("primary", "service"), 3, 0.7, 0.2),
    ],
)
def test_a_signal_with_no_plan_shares_its_green_by_lanes_and_class(classes, lanes, main_green, side_green):
    network = crossroads(lanes=[lanes] * 2 + [1] * 6, road_classes=[classes[0]] * 2 + [classes[1]] * 6)
    green_share = shared_green(network, np.where(np.arange(8) < 4, 0, -1))
    assert green_share == pytest.approx([main_green] * 2 + [side_green] * 2 + [1] * 4)


def test_perfect_drivers_follow_at_their_reaction_time_and_their_own_length():
    assert Following(spacing_m=7.5, reaction_s=1.25, imperfection=0).saturation_pcu_h(10) == pytest.approx(1800)
    assert Following(acceleration_m_s2=2, imperfection=0).start_loss_s(10) == pytest.approx(2.5)


@pytest.mark.parametrize(("lanes", "straight", "turning"), [(1, (0,), (0,)), (2, (0,), (1,)), (3, (0, 1), (1, 2))])
def test_a_lasting_change_of_lanes_holds_for_stated_movements(lanes, straight, turning):
    turn = Movement(from_link=SOUTH, to_link=4 + WEST, lanes=(1,), lane_pcu_h=1500)
    usual = two_lanes_from_the_south(movements=(*TURNING_LANE, turn))
    change = sim.Change(links=np.array([SOUTH]), lanes=lanes, capacity_factor=0.5)
    network = with_movements_refitted(changed_network(usual, [change]), usual)
    assert [(each.lanes, each.lane_pcu_h) for each in network.movements] == [(straight, None), (turning, 750)]


def test_the_delay_that_one_more_causes_follows_the_capacity_that_giving_way_leaves():
    """The side road takes `1 + x` minutes."""
    network = crossroads(alpha=1.0, beta=1.0, **SIDE_ROADS)
    conditions = settled_cars(city(network, trips((SOUTH, EAST, 300), (WEST, EAST, 600)))).traffic.conditions
    slope = conditions.slope(network)[conditions.slice_at(470.0), SOUTH]
    assert slope == pytest.approx(1 / by_gaps(600, 6.2, 3.3), rel=0.05)


def test_movements_are_kept_in_records_and_follow_their_links():
    movement = Movement(from_link=NORTH, to_link=4, lanes=(0,), gives_way_to=((SOUTH, 6), (WEST, 7)))
    network = crossroads(movements=(movement,))
    records = rule_records(network, network.link_ids)
    assert with_rule_records(crossroads(), records, network.link_index.get).movements == (movement,)
    kept = keep_links(network, np.arange(8) != SOUTH).movements
    assert kept == (Movement(from_link=0, to_link=3, lanes=(0,), gives_way_to=((1, 6),)),)


@pytest.mark.parametrize("fields", [{"to_link": 1}, {"to_link": 99}, {"lanes": (-1,)}, {"green_share": 0.0}])
def test_a_movement_that_cannot_be_is_refused(fields):
    with pytest.raises(InputError, match="movements: "):
        run(crossroads(movements=(Movement(**{"from_link": 0, "to_link": 5} | fields),)), (SOUTH, NORTH, 1))


@pytest.mark.parametrize(
    ("control", "capacity", "setting", "waits_for_gaps"),
    [("", 1200, {}, False), ("yield", 1200, {}, True), ("", "", {}, True), ("", 1200, {"gaps": True}, True)],
)
def test_gmns_keeps_its_capacities_where_it_names_no_sign(tmp_path, control, capacity, setting, waits_for_gaps):
    nodes = ["node_id,x_coord,y_coord,ctrl_type", "s,10,47.99,", "w,9.99,48,", "e,10.01,48,", f"m,10,48,{control}"]
    links = ["link_id,from_node_id,to_node_id,directed,facility_type,free_speed,lanes,capacity"]
    for ends, kind in (("s,m", "tertiary"), ("w,m", "primary"), ("m,e", "primary")):
        links.append(f"{ends[::2]},{ends},true,{kind},50,1,{capacity}")
    for name, rows in {"node": nodes, "link": links, "config": ["long_length,speed", "km,kph"]}.items():
        (tmp_path / f"{name}.csv").write_text("\n".join(rows) + "\n")
    (tmp_path / "trips.csv").write_text("origin,destination,trips\ns,e,1\n")
    demand = '[[demand]]\npath = "trips.csv"\nstart = "07:00"\nend = "08:00"\n'
    (tmp_path / "scenario.toml").write_text(f'format = 2\n[network]\nformat = "gmns"\npath = "."\n{demand}')
    overrides = {f"network.junctions.{key}": value for key, value in setting.items()}
    network = scenarios.load(tmp_path / "scenario.toml", overrides=overrides).network
    assert network.gives_way.tolist() == [True, False, False]
    assert len(conflicts_of(network)[0]) == waits_for_gaps

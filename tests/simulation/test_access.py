"""A ban binds the same vehicles in every model."""

import numpy as np
import pytest

import sim
from analysis.results.network import read_network, write_network
from sim.inputs.scenario import Restriction
from sim.inputs.vehicle_classes import CAR, class_of, goods_vehicle
from sim.network.components import keep_links
from sim.network.network import CLOSED, OPEN, STOPS_ONLY
from sim.network.regulations import Closure, Size, Turn, VehicleKind
from sim.paths.rules import Access
from tests.builders import city, deliveries, roads, trips

MODELS = ["bpr", "queue", "static", "assign"]


def short_cut(**fields):
    """Link 1 is a short cut from node 0 to node 2, links 2 and 3 are the way round, and link 4 leads back."""
    return roads((0, 2, 2), (0, 1, 3), (1, 2, 3), (2, 0, 2), **fields)


def pcu_on_the_short_cut(model, network, *demand, **fields):
    """Every trip is made between 07:00 and 08:00."""
    traffic = {"periods": ("07:00", "08:00")} | ({} if model == "assign" else {"model": model})
    scenario = city(network, *demand, traffic=traffic, **fields)
    if model == "assign":
        return sim.assign(scenario).flows.set_index("link_id").flow_pcu_h["1"]
    links = sim.run(scenario).links
    return links[(links.link_id == "1") & (links.slice_start_min < 480)].flow_pcu_h.sum() / 4


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("banned", "pcu"), [("truck", 10), ("TRUCK", 10), ("Car", 8 + 3), ("vAN", 10 + 8)])
def test_a_ban_binds_background_classes_and_the_fleet_whatever_the_letter_case(model, banned, pcu):
    demand = trips((0, 2, 10)), trips((0, 2, 4), vehicle_class="Truck", pcu=2.0)
    freight = deliveries(2, start=430.0, vehicle_class="Truck", type="Van")
    ban = Restriction(links=np.array([0]), classes=(banned,), start_min=400.0, end_min=500.0)
    assert pcu_on_the_short_cut(model, short_cut(), *demand, freight=freight, restrictions=(ban,)) == pytest.approx(pcu)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("closure", "pcu"),
    [
        ({"kinds": VehicleKind.HEAVY}, 10 + 3),
        ({"kinds": VehicleKind.CAR | VehicleKind.VAN}, 8),
        ({"above": Size(2.0)}, 10),
        ({"start_min": 1320, "end_min": 500}, 0),
        ({"start_min": 500, "end_min": 400}, 10 + 8 + 3),
    ],
)
def test_a_maps_closure_binds_by_kind_weight_and_hour(model, closure, pcu):
    network = short_cut(signs=[Closure(**{"links": (0,), "start_min": 400, "end_min": 500} | closure)])
    demand = trips((0, 2, 10)), trips((0, 2, 4), vehicle_class="lorry", pcu=2.0)
    freight = deliveries(2, start=430.0, gross_weight_t=2.8)
    assert pcu_on_the_short_cut(model, network, *demand, freight=freight) == pytest.approx(pcu)


def test_a_truck_waits_for_the_delivery_hours_of_the_next_morning():
    network = roads((0, 1, 2), (1, 0, 2), signs=[Closure(links=(0,), start_min=660, end_min=360)])
    assert sim.run(city(network, freight=deliveries(1, start=1380.0))).stops.arrive_min[0] == pytest.approx(1440 + 362)


def test_access_follows_the_kind_and_the_known_weight():
    network = short_cut(
        truck_access=[CLOSED, OPEN, OPEN, OPEN],
        van_access=OPEN,
        stops_only_above_t=[3.0, 3.0, np.inf, np.inf],
        max_weight_t=[np.inf, np.inf, 7.5, np.inf],
    )
    by_weight = {weight_t: Access(network, goods_vehicle(weight_t)).always.tolist() for weight_t in (0, 2.8, 3.5, 12)}
    assert by_weight == {
        0: [CLOSED, STOPS_ONLY, OPEN, OPEN],
        2.8: [OPEN] * 4,
        3.5: [STOPS_ONLY, STOPS_ONLY, OPEN, OPEN],
        12: [CLOSED, STOPS_ONLY, CLOSED, OPEN],
    }
    assert Access(network, CAR).always.tolist() == [OPEN] * 4
    assert Access(short_cut(truck_access=[CLOSED, OPEN, OPEN, OPEN]), goods_vehicle(2.8)).always[0] == CLOSED


def test_background_demand_is_cars_unless_it_has_a_weight_or_more_than_one_pcu():
    kinds = [class_of(trips((0, 1, 1), **fields)).kind for fields in ({}, {"pcu": 1.5}, {"gross_weight_t": 3.0})]
    assert kinds == [VehicleKind.CAR, VehicleKind.HEAVY, VehicleKind.VAN]


def regulated():
    return short_cut(
        van_access=[0, 1, 2, 0],
        can_stop=[True, False, True, True],
        signs=[Closure(links=links, start_min=0, end_min=60, kinds=VehicleKind.VAN) for links in ((0,), (0, 2))],
        turns=[
            Turn(from_link=3, to_link=0, delay_min=0.5),
            Turn(from_link=3, via_links=(1,), to_link=2, banned_to=VehicleKind.ALL),
        ],
    )


def test_dropping_a_link_renumbers_the_closures_and_turns():
    kept = keep_links(regulated(), np.array([False, True, True, True]))
    assert [closure.links for closure in kept.signs] == [(1,)]
    assert [turn.links for turn in kept.turns] == [(2, 0, 1)]
    assert (kept.access(VehicleKind.VAN).tolist(), kept.can_stop.tolist()) == ([1, 2, 0], [False, True, True])


def test_a_result_folder_keeps_the_maps_rules(tmp_path):
    network = regulated()
    write_network(network, tmp_path)
    read = read_network(tmp_path)
    assert (read.signs, read.turns) == (network.signs, network.turns)
    assert (read.access(VehicleKind.VAN).tolist(), read.can_stop.tolist()) == ([0, 1, 2, 0], [True, False, True, True])

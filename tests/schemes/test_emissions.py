from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import scenarios
import sim
from sim.inputs.emission_factors import DEFAULT_CURVES, EmissionCurve
from sim.network.junctions import JunctionSettings
from sim.network.zones import Nfd, Zones
from tests.builders import city, crosstown, deliveries, grid, roads, trip_minutes, trips

CAR = EmissionCurve(speed_kmh=(10, 60), co2_g_km=(300, 150), nox_g_km=(0.6, 0.3))


@pytest.mark.parametrize("model", ["bpr", "queue", "static", "observed"])
@pytest.mark.parametrize(("time_min", "co2_g_km"), [(120, 300), (20, 240), (5, 150)])
def test_factors_are_interpolated_at_the_links_speed_and_held_beyond_the_table(model, time_min, co2_g_km):
    network = roads((0, 1, time_min), length_km=10, capacity_pcu_h=1e9)
    summary = sim.run(city(network, trips((0, 1, 50)), emission_curves={"car": CAR}, traffic={"model": model})).summary
    assert summary["emissions"] == pytest.approx({"co2_kg": co2_g_km / 2, "nox_kg": co2_g_km / 1000})
    assert (summary["trips"]["vehicle_km"], summary["trips"]["vehicle_hours"]) == pytest.approx((500, time_min * 5 / 6))


def test_every_vehicle_is_counted_by_class_link_and_slice_though_few_are_traced():
    lorries = crosstown(count=10, vehicle_class="lorry", pcu=2.0)
    scenario = city(
        grid(), crosstown(count=60), lorries, freight=deliveries(5, 10), traffic={"traced_cars": 3, "max_days": 4}
    )
    result = sim.run(scenario)
    counted = result.emissions
    pcu_h = 4 * counted.vehicles * counted.vehicle_class.astype(str).map({"car": 1, "lorry": 2, "truck": 3})
    measured = result.links.set_index(["link_id", "slice_start_min"]).flow_pcu_h
    assert pcu_h.groupby([counted.link_id, counted.slice_start_min], observed=True).sum().to_dict() == pytest.approx(
        measured[measured > 0].to_dict()
    )
    summary, km = result.summary, result.classes.set_index("vehicle_class").vehicle_km
    assert summary["trips"]["vehicle_hours"] == pytest.approx(trip_minutes(result).sum() / 60)
    assert km["truck"] == pytest.approx(summary["freight"]["distance_km"])
    assert summary["freight"]["traffic_share"] == pytest.approx(
        3 * km["truck"] / (km[["car", "lorry", "truck"]] @ [1, 2, 3])
    )
    assert summary["emissions"]["co2_kg"] == pytest.approx(counted.co2_kg.sum())


@pytest.mark.parametrize("gas", ["co2_g_km", "nox_g_km"])
def test_by_default_a_lorry_emits_more_than_a_van_and_a_jam_more_than_free_flow(gas):
    car, van, lorry = (
        np.interp([5, 30, 50, 60], curve.speed_kmh, getattr(curve, gas)) for curve in DEFAULT_CURVES.values()
    )
    assert (car < van).all() and (van < lorry).all()
    assert all(jam > max(flowing) for jam, *flowing in (car, van, lorry))


@pytest.mark.parametrize(
    ("truck", "co2_g_km"),
    [({}, 828), ({"gross_weight_t": 3.5}, 281), ({"type": "Van"}, 281), ({"type": "E-van", "gross_weight_t": 3}, 0)],
)
def test_a_truck_takes_the_factors_of_its_type_or_else_of_its_weight(truck, co2_g_km):
    electric = {"e-van": EmissionCurve(speed_kmh=(50,), co2_g_km=(0,), nox_g_km=(0,))}
    scenario = city(roads((0, 1, 10), (1, 0, 10)), freight=deliveries(1, **truck), emission_curves=electric)
    assert sim.run(scenario).summary["emissions"]["co2_kg"] == pytest.approx(co2_g_km / 100)


def queue_at(*lengths_km, model, **fields):
    """3,600 cars in an hour on a road at 50 km/h, whose last link lets out 1,800."""
    links = [(at, at + 1, 1.2 * km) for at, km in enumerate(lengths_km)]
    network = roads(*links, length_km=lengths_km, capacity_pcu_h=[9000] * (len(links) - 1) + [1800], lanes=5)
    traffic = {"model": model, "queues": True, "max_days": 1} | fields.pop("traffic", {})
    return sim.run(city(network, trips((0, len(links), 3600)), traffic=traffic, **fields))


@pytest.mark.parametrize("model", ["bpr", "queue"])
@pytest.mark.parametrize("lengths_km", [(0.2,), (30,), (29.9, 0.1)])
def test_a_queue_emits_by_the_hour_however_long_its_link_is(model, lengths_km):
    """The cars stand for half an hour each."""
    summary = queue_at(*lengths_km, model=model).summary
    assert summary["emissions"]["co2_kg"] == pytest.approx(3.6 * 157 * sum(lengths_km) + 1800 * 1.58, rel=0.005)


def test_a_wait_to_enter_a_full_zone_emits_too():
    zones = Zones(("all",), np.zeros(1, np.int32), (Nfd.triangle(),))
    result = queue_at(0.2, model="bpr", traffic={"nfd": True}, zones=zones)
    hours, emitted = result.summary["trips"]["vehicle_hours"], result.summary["emissions"]["co2_kg"]
    assert "was full" in " ".join(result.summary["warnings"])
    assert 1.58 * hours < emitted < 1.58 * hours + 720 * 0.436
    assert result.emissions.co2_kg.sum() == pytest.approx(emitted)


@pytest.mark.parametrize(("idling", "kg_h"), [({}, 1.58 * 300 / 436), ({"idle_co2_g_h": 900}, 0.9)])
def test_a_users_factors_idle_as_stated_or_in_proportion_to_the_defaults(idling, kg_h):
    summary = queue_at(1, model="bpr", emission_curves={"car": replace(CAR, **idling)}).summary
    assert summary["emissions"]["co2_kg"] == pytest.approx(3.6 * 180 + 1800 * kg_h, rel=0.005)


@pytest.mark.parametrize("model", ["bpr", "queue", "static", "observed"])
def test_a_truck_idles_at_a_signal_and_not_at_its_stop(model):
    """With 40 s of red in 80, a lone vehicle waits 14.5 s."""
    network = roads((0, 1, 10), (1, 0, 10), green_share=[0.5, 1], junctions=JunctionSettings(delays=True, u_turn_s=0))
    freight = deliveries({"node": 1, "service_min": 30})
    summary = sim.run(city(network, freight=freight, traffic={"model": model})).summary
    assert summary["freight"]["co2_kg"] == pytest.approx(8.28 + 6.12 * 14.5 / 3600, rel=1e-4)


@pytest.mark.parametrize("vehicle", [{"type": "cargo bike"}, {"type": "van", "fuel": "electric"}])
def test_a_vehicle_with_no_exhaust_emits_nothing(vehicle):
    network, freight = roads((0, 1, 10), (1, 0, 10)), deliveries(1, **vehicle)
    summary = sim.run(city(network, trips((0, 1, 10)), freight=freight, emission_curves={"van": CAR})).summary
    assert (summary["freight"]["served"], summary["freight"]["co2_kg"]) == (1, 0)
    assert summary["emissions"]["co2_kg"] == pytest.approx(10 * 5 * 0.2)


def test_idling_is_read_from_any_row_of_its_class():
    factors = pd.DataFrame({"class": "car", "speed_kmh": [10, 60], "co2_g_km": [300, 150], "nox_g_km": [0.6, 0.3]})

    def curve(*idle_co2_g_h):
        sections = {"emissions": {"factors": factors.assign(idle_co2_g_h=idle_co2_g_h)}}
        return scenarios.load(sections, network=roads((0, 1, 10))).emission_curves["car"]

    assert curve(None, 900) == replace(CAR, idle_co2_g_h=900)
    with pytest.raises(sim.InputError, match="one figure for each class"):
        curve(800, 900)


def load(*rows):
    factors = pd.DataFrame(rows, columns=["Class", "speed_kmh", "co2_g_km", "nox_g_km"])
    return scenarios.load({"emissions": {"factors": factors}}, network=roads((0, 1, 10)))


def test_a_users_factors_may_come_in_any_order_and_an_unknown_class_is_named():
    scenario = load(("Car", 60, 150, 0.3), ("lory", 10, 1, 1), ("car", 10, 300, 0.6))
    assert scenario.emission_curves["car"] == CAR
    assert "did you mean 'lorry'" in scenario.warnings[-1]


@pytest.mark.parametrize(
    ("row", "message"), [(("car", 10, 1, 1), "duplicate of row 0"), (("car", 20, -1, 1), "negative")]
)
def test_a_faulty_row_of_factors_is_refused(row, message):
    with pytest.raises(sim.InputError, match=message):
        load(("car", 10, 300, 0.6), row)

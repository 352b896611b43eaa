"""Perimeter control on a signalled grid that jams, and that no trip can go round."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import scenarios
import sim
from analysis.studies.fingerprint import fingerprint
from scenarios.examples import write_example
from sim.network.junctions import JunctionSettings
from tests.builders import city, roads, trips

SIDE = 5
MODELS = pytest.mark.parametrize("model", ["bpr", "queue"])


def signalled_grid(model, count, **traffic):
    """Blocks of 200 m at 40 km/h, with two lanes of 2 km to each outer junction. Trips join those for an hour."""
    pairs = [(node, node + 1) for node in range(SIDE**2) if (node + 1) % SIDE]
    pairs += [(node, node + SIDE) for node in range(SIDE * (SIDE - 1))]
    outer = [node for node in range(SIDE**2) if {0, SIDE - 1} & set(divmod(node, SIDE))]
    gateways = range(SIDE**2, SIDE**2 + len(outer))
    links = [(*pair, 0.3) for pair in pairs] + [(*pair, 3.0) for pair in zip(gateways, outer, strict=True)]
    links += [(head, tail, time_min) for tail, head, time_min in links]
    _, head, time_min = np.array(links).T
    green_share = np.where(head < SIDE**2, 0.45, 1.0)
    signals = {"green_share": green_share, "junctions": JunctionSettings(cycle_s=60)}
    lanes = np.where(time_min < 1, 1.0, 2.0)
    network = roads(
        *links, length_km=time_min / 1.5, lanes=lanes, capacity_pcu_h=1800 * lanes * green_share, alpha=0.15, **signals
    )
    ends = [(origin, destination) for origin in gateways for destination in gateways if origin != destination]
    return city(
        network,
        trips(*[(*pair, count / len(ends)) for pair in ends]),
        zones=sim.Zones.of_streets(("Centre",), np.where(time_min < 1, 0, -1), network),
        traffic={"model": model, "nfd": True, "queues": True, "slice_min": 5, "traced_cars": 0, "max_days": 3}
        | traffic,
    )


def gated(scenario, density=None):
    return replace(scenario, gatings=(sim.Gating(zone="Centre", density=density),))


@MODELS
def test_gating_holds_a_zone_that_would_jam_near_its_critical_density_and_saves_hours(model):
    scenario = signalled_grid(model, 18_000)
    critical = sim.City(scenario).critical_density("Centre")
    wait_s = (60 * 0.55**2 / 2 + 9 * 0.55) / 0.55  # Webster's at capacity, with the time lost in stopping.
    assert critical == pytest.approx(810 * (18 + wait_s) / 3600 / 0.2)

    jammed, held = sim.run(scenario), sim.run(gated(scenario))
    zones = jammed.zones
    assert zones.density.max() > 1.5 * critical and zones.flow[zones.density.idxmax()] < zones.flow.max() / 2
    peak = held.zones[held.zones.slice_start_min.between(435, 475)]
    assert peak.density.to_numpy() == pytest.approx(critical, rel=0.15) and held.zones.density.max() < 1.15 * critical
    door_to_door_h = (held.trips.arrive_min - held.trips.depart_min).sum(skipna=False) / 60
    assert held.summary["trips"]["vehicle_hours"] == pytest.approx(door_to_door_h)
    assert door_to_door_h < jammed.summary["trips"]["vehicle_hours"]


@MODELS
def test_below_the_critical_density_gating_changes_nothing(model):
    scenario = signalled_grid(model, 6000)
    plain, held = sim.run(scenario), sim.run(gated(scenario))
    for name, table in plain.tables.items():
        pd.testing.assert_frame_equal(table, held.tables[name], check_exact=True)


def test_a_gate_keeps_to_a_density_of_its_own():
    assert sim.run(gated(signalled_grid("bpr", 6000), 10)).zones.density.max() == pytest.approx(10, rel=0.15)


def test_a_scenario_file_names_gates_and_controllers_and_a_study_sees_their_code_change(tmp_path):
    path = write_example("town", tmp_path / "town")
    keys = {"gating.0.zone": "Centre", "traffic.controllers": ["mine:Own"], "freight": None}
    loaded = []
    for every_min in (1, 2):
        path.with_name("mine.py").write_text(f"import sim\nclass Own(sim.Controller):\n    every_min = {every_min}\n")
        loaded.append(scenarios.load(path, overrides=keys))
    assert loaded[0].gatings == (sim.Gating(zone="Centre"),) and fingerprint(loaded[0]) != fingerprint(loaded[1])
    for wrong, message in (
        ({"gating.0.zone": "Center"}, "gating.0.zone.*did you mean 'Centre'"),
        ({"gating.1.zone": "Centre"}, "gated already"),
        ({"traffic.model": "static"}, "mine:Own, .* of zone Centre cannot act in the static model"),
    ):
        with pytest.raises(sim.InputError, match=message):
            scenarios.load(path, overrides=keys | wrong)

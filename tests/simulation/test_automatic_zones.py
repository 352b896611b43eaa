"""Zones for a city that comes without any."""

import numpy as np
import pandas as pd
import pytest

import scenarios
import sim
from sim.network.clustering import cluster_zones
from tests.builders import grid

SIDE = 24


def streets(**fields):
    """Blocks of 200 m: 441.6 lane-km in all."""
    xy = np.array([divmod(node, SIDE) for node in range(SIDE**2)], float)
    return grid(SIDE, **{"xy": xy, "length_km": 0.2, "lanes": 1.0, "capacity_pcu_h": 1800} | fields)


def test_they_are_compact_and_of_about_the_size_asked_for():
    network = streets()
    zones = cluster_zones(network, lane_km=15)
    assert len(zones.names) == 29 and (abs(zones.lane_km(network) - 15) < 6).all()
    for zone in range(29):
        assert np.ptp(network.xy[network.tail[zones.link_zone == zone]], axis=0).max() <= 8


def test_a_small_town_keeps_its_six_and_one_without_coordinates_gets_as_many():
    small = streets(length_km=0.02)
    assert np.array_equal(cluster_zones(small, lane_km=15).link_zone, cluster_zones(small).link_zone)
    assert len(cluster_zones(streets(xy=None), lane_km=15).names) == 29


@pytest.mark.parametrize(("keys", "jams"), [({}, True), ({"format": 1}, False), ({"zones": {"count": 1}}, False)])
def test_a_crowded_corner_passes_its_critical_density_only_in_a_small_zone(keys, jams):
    corner = [row * SIDE + column for row in range(4) for column in range(4)]
    pairs = pd.DataFrame([(one, other, 110) for one in corner for other in corner if one != other])
    demand = {"path": pairs.set_axis(["origin", "destination", "trips"], axis=1), "start": "07:00", "end": "08:00"}
    scenario = scenarios.load({"network": streets(), "demand": [demand], "traffic": {"max_days": 1}} | keys)
    assert sim.run(scenario).zones["unstable"].any() == jams

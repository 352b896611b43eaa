"""An unserved order's reason names a barred road only if that is what keeps the trucks away."""

from dataclasses import replace

import numpy as np
import pytest

from sim.freight.obstacles import with_obstacles
from sim.inputs.fleet import Order, Vehicle
from sim.inputs.scenario import Scenario
from sim.inputs.schemes import Change
from sim.network.network import Network
from sim.network.regulations import Closure, Size

# From the depot, 0, both the High Road and the Low Road lead to 1, and only the Lane on to the shop, 2.
NETWORK = Network.build(
    node_ids=range(3),
    tail=[0, 0, 1, 2, 1],
    head=[1, 1, 2, 1, 0],
    free_time_min=[5, 9, 5, 5, 5],
    names=["High Road", "Low Road", "Lane", "Lane", "Way Back"],
)
LORRY = Vehicle(id="L", depot="D", node=0, capacity=(1,), shift_start_min=480, shift_end_min=720, height_m=4)
LATE = "window: at least 60 min late"


def reason(scenario, *vehicles, window_end_min=600):
    order = Order(id="shop", node=2, demand=(1,), window_end_min=window_end_min)
    return with_obstacles(scenario, vehicles or [LORRY], [order], {0: LATE})[0]


@pytest.mark.parametrize(
    ("links", "hours", "named"),
    [
        ([2], (420, 660), "Lane is closed from 07:00 to 11:00"),
        ([0, 1], (420, 660), "High Road is closed from 07:00 to 11:00"),
        ([4], (485, np.inf), "Way Back is closed from 08:05"),
        ([0], (420, 660), None),  # There is a way round.
        ([2], (420, 500), None),  # It opens in time.
        ([2], (560, 660), None),  # The lorry can come before.
    ],
)
def test_a_closure_is_named_if_it_leaves_no_way_in_time(links, hours, named):
    closure = Change(links=np.array(links), start_min=hours[0], end_min=hours[1], closed=True)
    expected = f"window: {named}, and there is no way round it (at least 60 min late)" if named else LATE
    assert reason(Scenario(network=NETWORK, changes=(closure,))) == expected


def test_a_limit_is_named_unless_a_smaller_vehicle_gets_under_it():
    scenario = Scenario(network=replace(NETWORK, signs=(Closure(links=(2,), above=Size(height_m=3.2)),)))
    assert "Lane has a height limit of 3.2 m" in reason(scenario)
    assert reason(scenario, LORRY, replace(LORRY, id="V", height_m=2)) == LATE

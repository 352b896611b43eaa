"""What drivers on a large map expect of a queue, against closed forms and against days that are driven."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sim.experiments import settled_cars
from sim.network.conditions import Conditions
from sim.traffic.backlogs import add_to_backlog, backlogs_on
from tests.builders import city, roads, trips
from tests.simulation.test_lookers import pretend_large

NETWORK = roads((0, 1, 1), capacity_pcu_h=900)
HEADWAY_MIN = 60 / 900


def day_with(loads):
    """One link, whose flow in each slice is this share of its capacity."""
    flow_pcu_h = 900 * np.array(loads, float)[:, None]
    nothing = np.zeros_like(flow_pcu_h)
    return Conditions(
        start_min=0.0,
        slice_min=15.0,
        time_min=nothing + 30,
        flow_pcu_h=flow_pcu_h,
        present_pcu=nothing,
        queue_min=nothing,
    )


def added_min(day, *changes):
    """By slice, after each change of so many PCU in the middle of a slice."""
    backlogs, steps_min = backlogs_on(NETWORK, day), day.link_times.steps_min.copy()
    for row, pcu in changes:
        add_to_backlog(backlogs, 0, row + 0.5, pcu, HEADWAY_MIN, steps_min, np.ones_like(day.time_min))
    return (steps_min[1:] - day.time_min)[:, 0]


def test_in_a_jam_one_more_car_costs_all_behind_it_a_headway_until_the_jam_has_cleared():
    headways = added_min(day_with([1.4, 1.2, 1.0, 1.0, 0.2, 0.2, 0.2]), (1, 1.0)) / HEADWAY_MIN
    assert headways[[0, 1, 2, 3, 6]] == pytest.approx([0, 0.5, 1, 1, 0], abs=0.03)


def test_far_below_capacity_it_costs_what_chance_meetings_do():
    """With random arrivals, the mean wait is h x / (2 (1 - x)) by the Pollaczek-Khinchine formula."""
    slope_min = HEADWAY_MIN / (2 * (1 - 0.4) ** 2)
    assert added_min(day_with([0.4] * 3), (1, 1.0))[1] == pytest.approx(slope_min / 225, rel=0.05)


@given(st.lists(st.floats(0.1, 1.5), min_size=4, max_size=8), st.integers(0, 3), st.floats(0.5, 20))
def test_more_cars_shorten_no_wait_and_leave_no_trace_when_they_go_again(loads, row, pcu):
    assert (added_min(day_with(loads), (row, pcu)) >= 0).all()
    assert added_min(day_with(loads), (row, pcu), (row, -pcu)) == pytest.approx(0, abs=0.01)


def test_it_foresees_the_queue_that_a_road_has_once_it_is_over_capacity():
    def driven(cars):
        scenario = city(NETWORK, trips((0, 1, cars)), traffic={"queues": True, "max_days": 1})
        return settled_cars(scenario).traffic.conditions

    light, heavy = driven(800), driven(1100)
    foreseen_min = light.queue_min[:4, 0] + added_min(light, *[(row, 75.0) for row in range(4)])[:4]
    assert light.queue_min.max() < 0.5 and heavy.queue_min[3, 0] > 10
    assert foreseen_min == pytest.approx(heavy.queue_min[:4, 0], abs=1.0)


def test_many_drivers_share_a_bottleneck_and_its_bypass_as_theory_says(monkeypatch):
    """The bottleneck takes its capacity, with a queue as long as the bypass is slower. The rest go round."""
    pretend_large(monkeypatch)
    feeders = [(origin, 0, 1) for origin in range(3, 63)]
    network = roads((0, 1, 2), (0, 2, 3), (2, 1, 3), *feeders, capacity_pcu_h=np.array([900] + [9000] * 62))
    demand = trips(*[(origin, 1, 75) for origin in range(3, 63)], end=600.0)
    settled = settled_cars(city(network, demand, traffic={"queues": True, "max_days": 20}))
    driven = settled.traffic.conditions.only(np.array([0]))
    assert driven.flow_pcu_h.sum() / 4 == pytest.approx(900 * (180 + 4) / 60, rel=0.02)
    assert driven.queue_min[:12, 0] == pytest.approx(4, abs=0.4)

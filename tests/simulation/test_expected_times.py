"""What drivers expect of one trip more or fewer on a link, against closed forms and against days that are driven."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sim.demand.expected_times import Physics, add_trip, expected_from
from sim.experiments import settled_cars
from sim.network.conditions import Conditions
from sim.paths.turns import END, turn_delays
from tests.builders import city, roads, trips

NETWORK = roads((0, 1, 1), capacity_pcu_h=900, alpha=0.15)
HEADWAY_MIN = 60 / 900
QUEUES = Physics(has_bpr_curves=False, has_queues=True)
CURVES = Physics(has_bpr_curves=True, has_queues=False)


def day_with(loads, waits_min=0.0, running_min=1.0):
    """One link, whose flow in each slice is this share of its capacity."""
    flow_pcu_h = 900 * np.array(loads, float)[:, None]
    queue_min = np.zeros_like(flow_pcu_h) + np.reshape(waits_min, (-1, 1))
    return Conditions(
        start_min=0.0,
        slice_min=15.0,
        time_min=running_min + queue_min,
        flow_pcu_h=flow_pcu_h,
        present_pcu=0 * flow_pcu_h,
        queue_min=queue_min,
    )


def added_min(day, *changes, physics=QUEUES):
    """By slice, after each change of so many PCU at so many slices from the start."""
    expected = expected_from(NETWORK, physics, day, day.link_times)
    for at, pcu in changes:
        add_trip(expected, turn_delays(NETWORK), np.array([0, END]), 0, day.start_min + 15 * at, pcu)
    return (expected.times.steps_min[1:] - day.time_min)[:, 0]


def test_in_a_jam_one_more_car_costs_all_behind_it_a_headway_until_the_jam_has_cleared():
    day = day_with([1.4, 1.2, 1.0, 1.0, 0.2], [6, 12, 14, 14, 0])
    assert added_min(day, (1.5, 1.0)) / HEADWAY_MIN == pytest.approx([0, 0.5, 1, 1, 0], abs=0.03)


def test_a_link_that_is_blocked_from_ahead_has_the_headway_of_what_it_lets_out():
    assert added_min(day_with([0.5] * 2, 14), (0.0, 1.0)) == pytest.approx(2 * HEADWAY_MIN, rel=0.02)


def test_far_below_capacity_it_costs_what_chance_meetings_do():
    """With random arrivals, the mean wait is h x / (2 (1 - x)) by the Pollaczek-Khinchine formula."""
    slope_min = HEADWAY_MIN / (2 * (1 - 0.4) ** 2)
    assert added_min(day_with([0.4] * 3), (1.5, 1.0))[1] == pytest.approx(slope_min / 225, rel=0.05)


def test_without_queues_it_moves_a_link_along_its_bpr_curve():
    day = day_with([2.0, 2.0], running_min=1 + 0.15 * 2**4)
    assert added_min(day, (1.5, -225.0), physics=CURVES) == pytest.approx([0, 0.15 * (1 - 2**4)])


def test_a_delay_below_the_curve_falls_in_proportion():
    day = day_with([2.0], running_min=1.5)
    assert added_min(day, (0.5, -225.0), physics=CURVES) == pytest.approx([0.5 * (1 / 2**4 - 1)])


@given(st.lists(st.floats(0.1, 1.5), min_size=4, max_size=8), st.floats(0, 10), st.floats(0, 4), st.floats(0.5, 50))
def test_more_cars_shorten_no_wait_and_fewer_save_at_most_the_wait(loads, wait_min, at, pcu):
    day = day_with(loads, wait_min)
    saved_min = -added_min(day, (at, -pcu))
    assert (added_min(day, (at, pcu)) >= 0).all() and (saved_min >= 0).all() and (saved_min <= wait_min + 1e-5).all()


def test_it_foresees_the_queue_that_a_road_has_once_it_is_over_capacity():
    def driven(cars):
        scenario = city(NETWORK, trips((0, 1, cars)), traffic={"queues": True, "max_days": 1})
        return settled_cars(scenario).traffic.conditions

    light, heavy = driven(800), driven(1100)
    foreseen_min = light.queue_min[:4, 0] + added_min(light, *[(at, 1.0) for at in np.arange(300) / 75])[:4]
    assert light.queue_min.max() < 0.5 and heavy.queue_min[3, 0] > 10
    assert foreseen_min == pytest.approx(heavy.queue_min[:4, 0], rel=0.2, abs=1.0)

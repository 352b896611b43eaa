"""Slice means as a function of the moment of entry."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sim.network.conditions import exit_min, link_times_of, locate


def exits_min(times_min, enter_min):
    times = link_times_of(0.0, 15.0, np.array(times_min)[:, None])
    return np.array([exit_min(times, 0, at_min, *locate(times, at_min)) for at_min in enter_min])


@given(st.lists(st.floats(1, 11) | st.floats(1, 60), min_size=1, max_size=6))
def test_nobody_leaves_a_link_sooner_by_entering_it_later(times_min):
    assert (np.diff(exits_min(times_min, np.arange(-10, 110, 0.5))) > -1e-9).all()


def test_a_time_that_falls_faster_than_the_clock_runs_holds_up_those_behind():
    assert exits_min([12.0, 2.0], [10, 15, 20, 25]) == pytest.approx([22, 22, 22, 27])
    assert exits_min([13.0, 2.0], [10, 15, 20, 25]) == pytest.approx([23, 23, 23, 27])

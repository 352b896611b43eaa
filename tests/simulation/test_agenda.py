"""The kernel's calendar of events, against a plain dictionary."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sim.core.compiled import kernel
from sim.loading import agenda

LINES = 100


@kernel
def move(calendar, line, at_min):
    agenda.move(calendar, line, at_min)


@kernel
def earliest(calendar, by_min):
    agenda.scout(calendar)
    return agenda.earliest(calendar, by_min)


@given(st.integers(0, 10_000), st.sampled_from([2.0**-20, 2.0**-13, 2.0**-6, 2.0]))
def test_events_come_in_the_order_of_time_and_then_of_line(seed, unit_min):
    """The units put many events in one bucket, about one in each, and whole turns of the wheel between them."""
    rng = np.random.default_rng(seed)
    now_min = 420.0
    calendar, due_min = agenda.new_agenda(LINES, now_min), dict.fromkeys(range(LINES), np.inf)
    for _ in range(400):
        for line in rng.integers(LINES, size=rng.integers(4)).tolist():
            due_min[line] = now_min + unit_min * rng.choice([0, 1, rng.integers(40), np.inf])
            move(calendar, line, due_min[line])
        by_min = now_min + unit_min * rng.integers(3)
        first_min, first = min((at_min, line) for line, at_min in due_min.items())
        found = earliest(calendar, by_min)
        assert found == first or (found == agenda.NOBODY and first_min > by_min)
        now_min = min(first_min, by_min)
        if first_min <= by_min:
            due_min[first] = now_min + unit_min * rng.choice([0, 2, rng.integers(40), np.inf])
            move(calendar, first, due_min[first])

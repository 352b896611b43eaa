"""SimPy events that keep a set place among the others of their instant."""

import math

import simpy
from simpy.events import NORMAL, URGENT, EventPriority


def delay_until(env: simpy.Environment, at_min: float) -> float:
    """The delay that ends at that time, and never a rounding error before it."""
    delay_min = max(at_min - float(env.now), 0.0)
    return math.nextafter(delay_min, math.inf) if env.now + delay_min < at_min else delay_min


def move_clock(env: simpy.Environment, at_min: float) -> None:
    """Bring the clock up to a time that is no later than the next event, and let no event happen."""
    _Moment(env, delay_until(env, at_min), URGENT - 1)
    env.step()


def in_truck_order(env: simpy.Environment, truck_number: int) -> simpy.Event:
    """Happens once all else at this instant has, and for several trucks in the order of their numbers.

    The road hands over its arrivals at an instant only when SimPy has nothing more to do then, so the turn falls on
    the next time that a float can hold.
    """
    return _Moment(env, math.nextafter(env.now, math.inf) - env.now, NORMAL + 1 + truck_number)


class _Moment(simpy.Event):
    """A timeout with a priority: of those at one instant, the lowest comes first."""

    def __init__(self, env: simpy.Environment, delay_min: float, priority: int) -> None:
        super().__init__(env)
        self._ok = True
        self._value = None
        env.schedule(self, EventPriority(priority), delay_min)

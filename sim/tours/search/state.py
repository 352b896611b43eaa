"""What the search works on.

A *route* is a vehicle's slot. Its row of `sequence` holds a terminal for its load stop, `count` orders, and a
terminal for its end stop. Each route has a spare row, `len(routes) // 2` further on, from which a rejected change is
undone.

An *arc* is the least that a leg can cost at any time of day. A problem is *steady* if legs are constant and the only
limits are loads, km and hard times: arcs and clocks then price an insertion exactly, in constant time. Otherwise they
only rank the positions, and the best few are driven. Arcs, clocks and sums of loads are shortcuts for `visit`, and
tests/routing/test_shortcuts.py holds each of them to it.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from sim.core.arrays import Bools, Floats, Ints, Records
from sim.core.compiled import part
from sim.tours.packed import Roads

flag = cast(Callable[[bool], bool], np.bool_)
"""Hides a literal from the compiler, which would compile the function that it is passed to once for each value."""


def record_type(whole: str, real: str) -> np.dtype[Any]:
    fields = [(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()]
    return np.dtype(fields, align=True)


KIND = record_type(
    "profile leg_class start end first_route routes", "scale base_cost lead_min deadline_min due most_km"
)
"""Kinds whose rates are in proportion share a profile of arcs. Base cost and lead time run to the load stop.

`due` is what the quotas ask if this kind takes the order that is being put in. `most_km` is what it may drive
from the load stop, by its range and its longest distance.
"""

ROUTE = record_type("kind count touched ruined seen", "cost breach overload room depart_min duration_min km")
"""The cost includes the price of any breach. Room is the free capacity in the first dimension.

Only steady routes with a limit on it know their km.
"""

CLOCK = record_type("", "leave_min latest_min leg_min busy_min last_depart_min late_rate_ahead km cost breach")
"""One position of a route that leaves as early as it can.

leave_min, km, cost, breach: the tour so far. latest_min: the last arrival that keeps every limit from here on.
leg_min: the least time of the leg to here. busy_min: time so far without waiting. last_depart_min: the last departure
that keeps every window so far. late_rate_ahead: the sum of the rates of the late stops from here on.
"""

Clock = Any  # One record of CLOCK.

CANDIDATE = record_type("route position", "estimate surplus")
MEMO = record_type("key exact", "depart_min cost breach")

QUOTA = record_type("dimension", "price most used trial")
"""In the units of the demand. `used` is the present plan's amount, and `trial` this iteration's."""

ABSENCE = record_type("level orders", "price")
"""What it means to leave an order out. The level is the rank of its priority, or -1 if it is optional.

A shipment's first end stands for two orders, and the other end is optional and free.
"""

TALLY = record_type(
    "random fresh stamp visit touched pending retried absent feasible_steps used served",
    "cost overload overload_price best_cost retried_price boldness",
)
"""The search's running figures. Stamps mark the routes that an iteration, or a visit to one order, has dealt with.

`overload` counts the overloaded routes. They may be passed through at a price, but are never part of the best plan.
"""


class SearchRules(NamedTuple):
    timed: bool  # False: no time limit anywhere, so a steady route needs no clock.
    steady: bool
    breach_price: float  # Infinite, unless orders must be served even if late.
    absent_price: float  # Of a required order.
    levels: int  # How many priorities there are.
    has_optional: bool
    removed: float
    longest_string: float
    blink: float
    driven_positions: int
    sure_positions: int  # So many are driven even if their estimates promise nothing.
    reassign: float  # Share of the iterations that begin by giving a tour to another kind of truck.
    sheds_load: bool  # Such a truck then keeps no more than one load.
    margin: float  # Share of a tour's cost that a better departure might save; 0 where departures need no search.


class SearchSpace(NamedTuple):
    """What never changes. Matrices are over *spots*: the orders' distinct places, then terminals.

    `into` is the transpose of `out`.
    """

    roads: Roads
    stops: Records
    trucks: Records
    kinds: Records
    demand: Floats
    capacity: Floats
    allowed: Bools
    absence: Records
    spot: Ints  # Of each order, and then of each terminal.
    alone: Floats  # By order and kind: departure and cost of a tour to that order alone.
    arc_out: NDArray[np.float32]
    arc_into: NDArray[np.float32]
    time_out: Floats
    time_into: Floats
    km_out: Floats  # Empty, unless legs are constant and some truck has a limit on its km.
    near: Ints
    remoteness: Floats  # The least cost of serving each order alone.


class Work(NamedTuple):
    tally: Records  # One record.
    routes: Records
    sequence: Ints
    arcs: NDArray[np.float32]  # The arc into each position.
    clocks: Records
    load: Floats
    route_of: Ints  # -1 for an order in no route.
    lists: Ints  # Rows as named below.
    keys: Floats
    candidates: Records
    memo: Records
    absent_by_level: Ints  # Rows as named below.
    best: Ints  # Each route's count, then its orders.
    quotas: Records = np.zeros(0, QUOTA)
    counted: Bools = np.zeros((0, 0), np.bool_)  # By quota and kind.


TOUCHED, PENDING, ABSENT, SCRATCH, NEARBY = range(5)
"""Routes changed in this iteration, orders to put back, orders left out, a trial tour, and routes to look at."""

NOW, TRIAL, BEST = range(3)
"""The required orders left out by the present plan, by this iteration's, and by the best."""


@part
def uniform(tally: Any) -> float:
    """A number in [0, 1), from a 64-bit linear congruential generator's upper bits."""
    tally.random = tally.random * 6364136223846793005 + 1442695040888963407
    return float(((tally.random >> 24) & 0xFFFFFFFFFF) * 2.0**-40)


@part
def below(tally: Any, limit: int) -> int:
    return int(uniform(tally) * limit)

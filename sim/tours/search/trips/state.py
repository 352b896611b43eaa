"""What the search adds to its work when tours have reloads, pick-ups, shipments, releases, breaks or charges.

A route's sequence still holds orders alone. Each order has the label of a trip, and the truck reloads wherever the
label changes, so orders can be taken out and tails swapped with no thought of reloads. Breaks, charges and calls
at a tip are chosen anew whenever a tour is priced. A route's *stages* are its load, orders, reloads and end.
"""

from typing import Any, NamedTuple

from sim.core.arrays import Floats, Ints, Records
from sim.tours.breaks import BreakRoom
from sim.tours.charging.state import ChargeRoom
from sim.tours.search.state import record_type

STAGE = record_type(
    "row trip served enter_spot leave_spot",
    "arrive_min start_min leave_min latest_min leg_min busy_min least_min last_depart_min late_rate_ahead arc "
    "depart_min",
)
"""A stage on the route's earliest schedule without breaks or charges. Most times are as in a CLOCK.

row: its order, or SITE. served: the orders up to and including it. depart_min: the tour's, in its first stage.
least_min: the least time that the tour can have taken so far, on the fastest legs. A site that the truck reaches by way
of its tip is entered there.
"""

Stage = Any  # One record of STAGE.

SITE = -1
"""The row of a stage that is a load stop or the end."""

GOODS = record_type("source partner collects returns", "")
"""Where the goods that an order delivers come from; the other end of its shipment or -1; whether it is the first;
whether it has a pick-up for the depot or the tip.
"""

FROM_DEPOT, FROM_START, FROM_CUSTOMER = range(3)

FLEET = record_type(
    "max_trips is_loaded has_returns has_tip reload_enter_spot reload_leave_spot tip_enter_spot tip_leave_spot",
    "first_open_min",
)
"""For each kind of truck. A truck that `is_loaded` can take further goods only at a reload."""

OPTION = record_type("route after partner_after own_trip", "estimate")
"""A way to put an order in: the stages that it and its partner follow, and whether it has a new trip to itself."""

TRIP_ROUTE = record_type("stages trips saved", "")
"""`saved` is the stamp of the last iteration in which the route's stages were copied to its spare row."""

ABOARD, PEAK_BEFORE, PEAK_AFTER = range(3)
"""The loads that are kept for a stage: on leaving it, and the most in its trip up to then and from then on."""


class TripWork(NamedTuple):
    # What never changes.
    goods: Records
    pickup: Floats  # By order and dimension, in the units of the demand.
    fleet: Records
    reloads: Records  # The reload stop of each kind.
    tips: Records  # The stop at which each kind only unloads, and the one between two trips.
    returns_aboard: Floats  # By kind and dimension.
    thorough: bool  # Every tour gets its best departure and breaks, and is remembered.

    # The plan.
    trip_of: Ints  # By order. The last entry is the next unused label.
    routes: Records
    stages: Records
    loads: Floats  # By route, stage, which load, and dimension.
    best: Records  # The stages of the best plan.

    # The tour that is being priced. Its stops are the orders, then rows for reloads, the tip, charges and breaks.
    stops: Records
    trucks: Records
    rows: Ints
    tip_row: int
    tipped_rows: Ints
    aboard: Floats  # By stage and dimension.
    room: BreakRoom
    charging: ChargeRoom | None  # Where no truck can charge, the search is compiled without it.

    # The order that is being put in.
    estimates: Floats  # By stage that it would follow; a second row is for its partner.
    shortlist: Records
    choice: Records  # One option.

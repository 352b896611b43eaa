"""The memory of a day's trucks, which compiled code and Python share.

shift   a truck's state, by its position in the fleet.
call    one stop of one truck, as it turns out. A shift's calls are consecutive rows, beside the same rows of the stops.
phase   the step that a truck takes next, at its `due_min`. Of those that are due together, the lowest `turn` is first.
"""

from typing import Any, NamedTuple

import numpy as np

from sim.core.arrays import Floats, Ints, Records

Record = Any  # One row of a table below.

NONE = -1
"""In place of an order, a route, a link, a bay, a move or a kind of parking."""

PARKINGS = ("bay", "street", "off-street")
BAY, STREET, OFF_STREET = range(len(PARKINGS))

# The phases, in the order in which they come at a stop.
LEAVES, DRIVES_OFF, DRIVES, LEFT_ROAD, CALLS, PARKS, ASKS_FOR_BAY, QUEUES, BEGINS, SETS_UP, SERVES, ENDS = range(12)

# What a truck needs before its next step. The numbers follow on from the reasons for which the road hands back.
NOTHING, TRIP, LANES_TAKEN, LANES_BACK, MAYBE_A_BREAK, A_BREAK, SERVING, LOADING, A_TURN, TURN_OVER = range(16, 26)

SHIFT = np.dtype(
    [
        ("first", "i8"),  # The row of its first call.
        ("ahead", "i8"),  # That of the first which it has not yet reached.
        ("end", "i8"),
        ("pcu", "f8"),
        ("trip_flags", "i8"),  # The kernel's.
        ("takes_a_lane", "?"),
        ("keeps_breaks", "?"),  # The driver takes the planned breaks and no others.
        ("place", "i8"),  # Where it stands, or last stood.
        ("leave_min", "f8"),  # From its latest stop, or as it sets out.
        ("rested_min", "f8"),  # When the driver's present stretch of work began.
        ("used_kwh", "f8"),  # How far its battery is from full, but for the leg that it is driving.
        ("set_up_at", "i8"),
        ("phase", "i8"),
        ("has_stopped", "?"),
        ("is_followed", "?"),  # Python has a `TracedTrip` for its leg, and sees to its arrival.
        ("came_by", "i8"),  # The last link that it has driven to a stop.
        ("slot", "i8"),  # On the road.
        ("first_move", "i8"),  # While it drives: where its leg begins in the road's log of moves.
        ("parking", "i8"),  # Between two stops, it may keep a bay.
        ("bay", "i8"),
        ("leg_km", "f8"),  # Of the leg that it has just driven, as is the next.
        ("held_min", "f8"),
        ("overrun_min", "f8"),  # Service beyond what was planned, since its planner last looked.
        ("return_min", "f8"),  # Known once the tour is over.
    ],
    align=True,
)
CALL = np.dtype(
    [
        ("order", "i8"),
        ("path", "i8"),  # Where the path to it begins among the fleet's links.
        ("path_end", "i8"),
        ("route", "i8"),  # Where it begins in the road's pool. NONE if there is nothing, or nothing more, to drive.
        ("most_min", "f8"),  # No less than the driver can expect that path to take.
        ("needs_following", "?"),  # The truck may meet a banned turn or its top speed on the way.
        ("is_shared", "?"),  # At a hub or a charger, where trucks depend on each other. Python says when it begins.
        ("was_held_up", "?"),  # It began later than the stop's hours allowed.
        ("arrive_min", "f8"),
        ("distance_km", "f8"),
        ("held_min", "f8"),  # The part of the leg spent off the road, before a ban.
        ("asked_min", "f8"),  # For a place to park.
        ("began_min", "f8"),
        ("ended_min", "f8"),
        ("parking", "i8"),
        ("bay", "i8"),
    ],
    align=True,
)
DOOR = np.dtype(
    [("first_bay", "i8"), ("end_bay", "i8"), ("service_min", "f8"), ("off_street", "?")],  # Service as it turns out.
    align=True,
)
DAY = np.dtype(
    [
        ("first_number", "i8"),  # Of the trucks on the road.
        ("has_hooks", "?"),  # A user's `Truck` serves and loads.
        ("waits_for_bays", "?"),
        ("blocked_lanes", "f8"),  # By a truck that double-parks.
        ("turns", "i8"),  # Given out so far.
        ("through_min", "f8"),  # Trucks that are due by then take their steps, even if the road goes no further.
    ],
    align=True,
)


class FleetState(NamedTuple):
    day: Records  # One record.
    terms: Records  # By truck, as are the next four.
    shifts: Records
    due_min: Floats
    turn: Ints
    behind: Ints  # The links that it drove last, as far back as a rule for turns can look. END comes before them.
    stops: Records
    calls: Records
    doors: Records  # By order.
    near: Ints  # Each door's bays, nearest first.
    spaces: Ints  # By bay: how many are free.
    length_km: Floats  # By link, as is the next.
    head: Ints

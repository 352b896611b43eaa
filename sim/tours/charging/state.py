"""The working space in which a tour's charges are chosen.

A *gap* lies between two stops of a tour, and a *way* leads across it by one charger. A *label* is one manner of driving
the tour so far. It leaves open how much the truck took at its latest charger until a later leg needs the energy.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sim.core.arrays import Bools, Ints, Records
from sim.inputs.fleet import Site
from sim.tours.legs import Legs
from sim.tours.packed import pack_stops
from sim.tours.stops import charge_stop


def _record(whole: str, real: str) -> np.dtype[Any]:
    return np.dtype([(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()], align=True)


GAP = _record("key ways", "least_min least_km most_km")
"""The extremes over the day of the leg across a gap. `ways` is their number, or -1 until they are listed."""

WAY = _record("charger", "to_km on_km to_min on_min")
"""The most km and the least minutes, to the charger and on from it."""

AHEAD = _record("place", "latest_min rest_kwh rest_min rest_cost")
"""For each stop, if the truck charged no more: its latest start, and the least that the tour takes after leaving it."""

LABEL = _record("plug", "leave_min busy_min km cost held_kwh idle_kwh slow_kwh level_kwh min_per_kwh per_kwh")
"""held_kwh: above the reserve. At its latest charger, which it left with `level_kwh`, it could have taken `idle_kwh`
more in time that it has since spent waiting, and then `slow_kwh` more that would delay it. busy_min: all but waiting.
"""

Label = Any  # One record of LABEL.

PLUG = _record("earlier position charger", "earlier_level_kwh")
"""A label's latest charge, which comes before the stop at a `position`, and the one before that, or -1."""

CHOSEN = _record("position charger", "level_kwh")

MOST_LABELS = 48
"""At one stop. Beyond this, a new label takes the place of the last."""

_MOST_WAYS_KEPT = 500_000  # 20 MB.


class ChargeRoom(NamedTuple):
    """The k-th charge of the tour that is being priced is row `first_row + k` of the stops."""

    chargers: Records  # As stops.
    own: Ints  # By kind of truck, the range of the chargers that it may use.
    lenient: bool  # A tour that cannot keep its hours still gets the charges that bring it home.
    first_row: int
    gaps: Records  # Those that were met last.
    ways: Records  # By gap, with a last one to work on.
    ahead: Records
    labels: Records  # Rows for this stop, the next, and the chargers between. Each has a last one to work on.
    plugs: Records
    rows: Ints  # Of the tour with its charges.
    trial: Records  # Its charges.
    chosen: Records  # The best tour's charges.
    slots: Ints  # Of the best tour's breaks.
    too_dear: Bools  # One: whether any label was dropped for its cost.


def most_charges(longest: int) -> int:
    """In a tour with so many stops between its first and last."""
    return longest + 16


def with_room_for_charges(
    stops: Records, legs: Legs, sites: Sequence[Sequence[Site]], buffer_min: float, longest: int, *, lenient: bool
) -> tuple[Records, ChargeRoom]:
    """The stops with rows added for the charges of one tour. `sites` has the chargers of each kind of truck."""
    ranges: dict[tuple[Site, ...], tuple[int, int]] = {}
    listed: list[Site] = []
    for own in map(tuple, sites):
        if own not in ranges:
            ranges[own] = len(listed), len(listed) + len(own)
            listed += own
    charges, widest = most_charges(longest), max(map(len, ranges))
    gaps = np.zeros(min(2 * len(stops) ** 2, _MOST_WAYS_KEPT // widest) | 1, GAP)
    room = ChargeRoom(
        chargers=pack_stops(legs, [charge_stop(site) for site in listed], buffer_min),
        own=np.array([ranges[tuple(own)] for own in sites], np.int64),
        lenient=lenient,
        first_row=len(stops),
        gaps=gaps,
        ways=np.zeros((len(gaps), widest + 1), WAY),
        ahead=np.zeros(longest + 2, AHEAD),
        labels=np.zeros((3, 4 * MOST_LABELS + 1), LABEL),
        plugs=np.zeros(4 * MOST_LABELS * (longest + 2), PLUG),
        rows=np.zeros(longest + charges, np.int64),
        trial=np.zeros(charges, CHOSEN),
        chosen=np.zeros(charges, CHOSEN),
        slots=np.zeros(2 * (longest + charges) + 2, np.int64),
        too_dear=np.zeros(1, np.bool_),
    )
    return np.concatenate([stops, np.zeros(charges, stops.dtype)], dtype=stops.dtype), room

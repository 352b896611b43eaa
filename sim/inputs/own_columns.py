"""The names that the customers' own columns have in results.

Our columns always keep their names. GIS programs and our own readers ignore case, so a user's `Customer` clashes with
`customer`, and becomes `own_Customer`.
"""

import re
from collections.abc import Iterable, Sequence

from sim.inputs.fleet import Order

PLACED_COLUMNS = ("snap_distance_m", "stop_link_id", "stop_along_m")
"""Ours, though an order carries them among its own: they say where its coordinates were put."""

START_HEADINGS = ("start", "start_time", "depart", "departure", "depart_time", "departure_time", "leave")
"""Under which a dispatcher may add the trucks' departures to a table of stops."""

_TIMES = "planned_arrive arrive start depart service_start begin window_start window_end window2_start window2_end"
RESERVED = (
    *("truck", "depot", "sequence", "customer", "node", "late_min", "trip", "stop_trip", "parking", "bay"),
    *("before_stop", "after_stop", "tour_key", "fed_by", "order_share"),
    *("demand", "service_min", *PLACED_COLUMNS, *START_HEADINGS),
    *(f"{time}_{unit}" for time in (*_TIMES.split(), "known_at") for unit in ("min", "clock")),
    *("served", "unserved_reason", "layer", "plan"),  # Exports add these.
    *("fid", "geom", "geometry"),  # And a GeoPackage, or GeoPandas, these.
)

_PREFIX = "own_"


def own_names(headings: Iterable[str], taken: Iterable[str] = ()) -> dict[str, str]:
    """For each of the user's headings, a name that differs from the RESERVED, those `taken` and each other."""
    headings = list(headings)
    used = {_key(name) for name in (*RESERVED, *taken)}
    theirs = set(map(_key, headings))
    names = {}
    for heading in headings:
        name = heading
        while _key(name) in used or (name != heading and _key(name) in theirs):
            name = _PREFIX + name
        used.add(_key(name))
        names[heading] = name
    return names


def heading_of(name: str) -> str:
    """What the user called the column that has this name in a result."""
    heading = name.removeprefix(_PREFIX)
    return heading if _key(heading) in map(_key, RESERVED) else name


def carried_columns(orders: Sequence[Order], dimensions: Sequence[str]) -> dict[str, list[str]]:
    """The orders' cells under the names that they have in every table. `dimensions` names the loads."""
    headings = dict.fromkeys(heading for order in orders for heading in order.extra)
    loads = ("demand", "pickup") if any(order.pickup for order in orders) else ("demand",)
    taken = [f"{load}_{dimension}" for load in loads for dimension in dimensions]
    names = own_names((heading for heading in headings if heading not in PLACED_COLUMNS), taken)
    return {names.get(heading, heading): [order.extra.get(heading, "") for order in orders] for heading in headings}


def _key(name: str) -> str:
    return re.sub(r"[\W_]+", "", name).casefold()

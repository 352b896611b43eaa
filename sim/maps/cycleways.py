"""The links that a network gains for bikes. They come after its streets, which stay exactly as they are.

A street is never cut where a cycleway joins it in mid-block. Bikes get its *stretches* as further links.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.network.components import merged
from sim.network.network import Network
from sim.network.regulations import SpeedLimit, VehicleKind

CYCLEWAY_KMH = 30.0  # An assumption, as are the next two. A slower bike keeps to its own speed.
AMONG_WALKERS_KMH = 10.0
PUSHED_KMH = 5.0

_MARK = ":bike"


class BikeLinks(NamedTuple):
    """What a map holds for bikes beyond its streets."""

    cycleways: Network
    pushed: tuple[int, ...] = ()  # The streets on which they may not be ridden.


def cycleway_id(stem: str, number: int | str = "") -> str:
    """For a stretch of a street, `stem` is that link's id."""
    return f"{stem}{_MARK}{number}"


def with_stretches(network: Network, links: Ints) -> Ints:
    """These links, and the stretches that stand for them to bikes."""
    named = {network.link_ids[link] for link in links.tolist()}
    own = [link for link in np.flatnonzero(network.cycleway) if network.link_ids[link].rpartition(_MARK)[0] in named]
    return np.union1d(links, np.array(own, links.dtype))


def cycleway_network(*, length_km: Floats, speed_kmh: Floats, closed_to: Any = 0, **columns: Any) -> Network:
    """The arguments are as for `Network.build`."""
    return Network.build(
        length_km=length_km,
        free_time_min=60 * length_km / speed_kmh,
        closed_to=np.asarray(closed_to, np.uint8) | int(VehicleKind.MOTORS),
        cycleway=True,
        alpha=0.0,
        **columns,
    )


def with_cycleways(streets: Network, for_bikes: BikeLinks) -> Network:
    """Nodes of the same id are one. The last stretch of a street ends at that street's signal or give-way line."""
    cycleways, pushed = for_bikes
    if pushed:
        limit = SpeedLimit(links=pushed, kinds=VehicleKind.BIKE, speed_kmh=PUSHED_KMH)
        streets = replace(streets, signs=(*streets.signs, limit))
    joined = merged(streets, cycleways)
    for link, link_id in enumerate(cycleways.link_ids, streets.link_count):
        street = streets.link_index.get(link_id.rpartition(_MARK)[0])
        if street is not None and streets.head[street] == joined.head[link]:
            for column in (joined.green_share, joined.cycle_s, joined.gives_way):
                column[link] = column[street]
    signs = (replace(sign, links=tuple(streets.link_count + link for link in sign.links)) for sign in cycleways.signs)
    return replace(joined, signs=(*streets.signs, *signs))

"""From the arrows on a link's lanes to the lanes that each of its movements may use."""

from collections.abc import Iterator, Sequence

import numpy as np

from sim.network.junctions import Movement
from sim.network.network import Network
from sim.paths.turn_geometry import are_u_turns, bearings_degrees, degrees_between, every_way_on

Arrows = tuple[frozenset[float], ...]
"""For each lane from the left, the directions that it shows, in degrees to the left of straight on."""

ARROW_DEGREES = {
    "through": 0.0,
    "slight_left": 40.0,
    "left": 90.0,
    "sharp_left": 135.0,
    "slight_right": -40.0,
    "right": -90.0,
    "sharp_right": -135.0,
}
_WIDEST_MISS_DEGREES = 60.0  # An arrow may point so far from the road that it means.


def marked_movements(network: Network, arrows: Sequence[Arrows]) -> tuple[Movement, ...]:
    """Arrows are for the junction at which they end, or for a signal on the way, and not for side streets before it."""
    marked = np.flatnonzero([len(own) > 1 for own in arrows])
    if not len(marked):
        return ()
    position, to_link = every_way_on(network, network.head[marked])
    from_link = marked[position]
    start_degrees, end_degrees = bearings_degrees(network)
    degrees = degrees_between(end_degrees[from_link], start_degrees[to_link])
    exits: dict[int, list[tuple[float, int]]] = {}
    for row in np.flatnonzero(~are_u_turns(network, from_link, to_link) & ~np.isnan(degrees)).tolist():
        exits.setdefault(int(from_link[row]), []).append((float(degrees[row]), int(to_link[row])))
    movements: list[Movement] = []
    for link, own in exits.items():
        goes_on = any(arrows[onto] == arrows[link] and abs(turn) < _WIDEST_MISS_DEGREES for turn, onto in own)
        if len(own) > 1 and (network.green_share[link] < 1 or not goes_on):
            from_kerb = arrows[link] if network.keeps_left else arrows[link][::-1]
            movements += _movements(link, from_kerb, sorted(own))
    return tuple(movements)


def _movements(link: int, lanes: Arrows, exits: list[tuple[float, int]]) -> Iterator[Movement]:
    """`exits` are each way on with its direction, from right to left. One with no arrow takes the nearest's lanes."""
    shown = sorted(frozenset().union(*lanes))
    meant = {arrow: min(exits, key=lambda way: abs(way[0] - arrow)) for arrow in shown}
    in_order = dict(zip(shown, exits, strict=False))
    if len(shown) == len(exits) and all(abs(way[0] - arrow) <= _WIDEST_MISS_DEGREES for arrow, way in in_order.items()):
        meant = in_order  # As at a fork, where both roads run nearly straight on.
    for way in exits:
        own = {arrow for arrow in shown if meant[arrow] == way} or {min(shown, key=lambda arrow: abs(way[0] - arrow))}
        yield Movement(from_link=link, to_link=way[1], lanes=tuple(at for at, lane in enumerate(lanes) if lane & own))

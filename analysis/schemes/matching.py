"""Which link of a scheme's network is which of the base's. An edited file may renumber, join or split them."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.core.groups import grouped
from sim.network.components import merged
from sim.network.geometry import shape_of
from sim.network.network import Network

NO_LINK = -1
_DEGREE_DIGITS = 7  # About a centimetre, and all that OpenStreetMap keeps.

Point = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Matching:
    """The links of both networks: the base's, and then those that the scheme adds."""

    network: Network
    in_base: Ints  # Each one's position there, or NO_LINK.
    in_scheme: Ints


def match_links(base: Network, scheme: Network) -> Matching:
    """By id and ends, else by ends alone, else by lying on the same line."""
    in_scheme = _by_ends(base, scheme)
    added = np.setdiff1d(np.arange(scheme.link_count), in_scheme)
    if len(added) and base.xy is not None and scheme.xy is not None:
        on_added = {step: link for link in added.tolist() for step in pairwise(points_of(scheme, link))}
        on_unmatched: set[tuple[Point, Point]] = set()
        for link in np.flatnonzero(in_scheme == NO_LINK).tolist():
            steps = list(pairwise(points_of(base, link)))
            in_scheme[link] = on_added.get(steps[0], NO_LINK)
            on_unmatched.update(steps)
        added = added[[not on_unmatched.issuperset(pairwise(points_of(scheme, link))) for link in added.tolist()]]
        added = np.setdiff1d(added, in_scheme)
    return Matching(
        network=_with_links(base, scheme.only(added)) if len(added) else base,
        in_base=np.append(np.arange(base.link_count), np.full(len(added), NO_LINK)),
        in_scheme=np.append(in_scheme, added),
    )


def points_of(network: Network, link: int) -> list[Point]:
    return [point_at(xy) for xy in shape_of(network, link)]


def point_at(xy: Floats) -> Point:
    return round(float(xy[0]), _DEGREE_DIGITS), round(float(xy[1]), _DEGREE_DIGITS)


def _ends(network: Network) -> list[tuple[str, str]]:
    ids = network.node_ids
    return [(ids[tail], ids[head]) for tail, head in zip(network.tail.tolist(), network.head.tolist(), strict=True)]


def _by_ends(base: Network, scheme: Network) -> Ints:
    base_ends, scheme_ends = _ends(base), _ends(scheme)
    in_scheme = np.full(base.link_count, NO_LINK)
    for link, link_id in enumerate(base.link_ids):
        namesake = scheme.link_index.get(link_id)
        if namesake is not None and scheme_ends[namesake] == base_ends[link]:
            in_scheme[link] = namesake
    spare = grouped(np.setdiff1d(np.arange(scheme.link_count), in_scheme).tolist(), scheme_ends.__getitem__)
    for link in np.flatnonzero(in_scheme == NO_LINK).tolist():
        if twins := spare.get(base_ends[link]):
            in_scheme[link] = twins.pop(0)
    return in_scheme


def _with_links(base: Network, added: Network) -> Network:
    link_ids = tuple(f"{name} (scheme)" if name in base.link_index else name for name in added.link_ids)
    return merged(base, replace(added, link_ids=link_ids))

"""Puts a scheme on the same footing as its base: the same trips, in the same order, and the same zones."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analysis.schemes.matching import NO_LINK, Matching, point_at, points_of
from sim.core.arrays import Ints
from sim.core.phrases import counted
from sim.inputs.scenario import Demand, Recipe, Scenario
from sim.network.clustering import cluster_zones
from sim.network.network import Network
from sim.network.zones import Zones


class Footing(NamedTuple):
    base: Scenario
    scheme: Scenario
    same_trips: bool  # False where the scheme has a demand of its own.
    notes: list[str]


def on_one_footing(base: Scenario, scheme: Scenario, matching: Matching) -> Footing:
    """Trips that were made up on a network, or placed on it, would otherwise be made anew for the scheme's."""
    originals = {recipe.source: (block, recipe) for block in base.demand if (recipe := _recipe(block))}
    ends = _EndsById(base.network, scheme.network)
    demand = []
    for position, block in enumerate(scheme.demand):
        recipe = _recipe(block)
        namesake = base.demand[position] if position < len(base.demand) else None
        if namesake is not None and _is_same_matrix(namesake, block, base.network, scheme.network):
            demand.append(ends.carried_over(namesake, block, 1.0))
        elif recipe and recipe.source in originals:
            original, made_as = originals[recipe.source]
            demand.append(ends.carried_over(original, block, recipe.multiple / made_as.multiple))
        else:
            demand.append(block)
    same_trips = len(demand) == len(base.demand) and all(
        ends.original_of.get(block) is usual and _leave_alike(usual, block)
        for usual, block in zip(base.demand, demand, strict=True)
    )
    base = with_zones(base)
    zones = base.zones
    assert zones is not None
    has_own_zones = scheme.settings.get("zones") != base.settings.get("zones") or (scheme.zones and not scheme.settings)
    scheme_zones = scheme.zones if has_own_zones else replace(zones, link_zone=zone_of_links(zones, matching, scheme))
    notes = [*_demand_notes(scheme.demand, demand), *ends.notes()]
    scheme = replace(scheme, network=ends.network(), demand=tuple(demand), zones=scheme_zones, seed=base.seed)
    return Footing(base, scheme, same_trips, notes)


def with_zones(base: Scenario) -> Scenario:
    return replace(base, zones=base.zones or cluster_zones(base.network))


def zone_of_nodes(zones: Zones, network: Network) -> Ints:
    """That of a street at the node, or else of one at a neighbour, as for a centroid. -1 for none."""
    node_zone = np.full(network.node_count, -1)
    link_zone = zones.street_zone(network)
    for ends in (network.tail, network.head):
        np.maximum.at(node_zone, ends, link_zone)
    of_neighbour = np.full(network.node_count, -1)
    np.maximum.at(of_neighbour, network.tail, node_zone[network.head])
    np.maximum.at(of_neighbour, network.head, node_zone[network.tail])
    return np.where(node_zone < 0, of_neighbour, node_zone)


def zone_of_links(zones: Zones, matching: Matching, scheme: Scenario) -> Ints:
    """The base's zones on the scheme's links. A link that the base lacks takes the zone of those that it joins."""
    network = scheme.network
    link_zone = np.full(network.link_count, -1, np.int32)
    shared = (matching.in_base != NO_LINK) & (matching.in_scheme != NO_LINK)
    link_zone[matching.in_scheme[shared]] = zones.link_zone[matching.in_base[shared]]
    new = np.setdiff1d(np.arange(network.link_count), matching.in_scheme[shared])
    node_zone = zone_of_nodes(replace(zones, link_zone=link_zone), network)
    link_zone[new] = np.maximum(node_zone[network.tail[new]], node_zone[network.head[new]])
    return link_zone


def _demand_notes(own: Sequence[Demand], given: Sequence[Demand]) -> list[str]:
    own_trips, given_trips = (round(sum(block.trips.sum() for block in blocks)) for blocks in (own, given))
    if own_trips == given_trips:
        return []
    return [f"The scheme gets {given_trips:,} trips from its base, in place of the {own_trips:,} made for its own map."]


def _recipe(block: Demand) -> Recipe | None:
    """Its recipe, unless a program has changed its trips since."""
    return block.recipe if block.recipe and block.recipe.trips == block.trips.sum() else None


def _is_same_matrix(usual: Demand, block: Demand, base: Network, scheme: Network) -> bool:
    first, second = _recipe(usual), _recipe(block)
    if first and second and first.source == second.source:
        return first.multiple == second.multiple
    return _by_ids(usual, base) == _by_ids(block, scheme)


def _by_ids(block: Demand, network: Network) -> list[tuple[str, str, float]]:
    ids = np.array(network.node_ids, object)
    return sorted(zip(ids[block.origin], ids[block.destination], block.trips.tolist(), strict=True))


def _leave_alike(usual: Demand, block: Demand) -> bool:
    same_hours = (usual.start_min, usual.end_min) == (block.start_min, block.end_min)
    return same_hours and np.array_equal(np.sort(usual.trips), np.sort(block.trips))


class _EndsById:
    """Finds the base's nodes in the scheme's network.

    A junction that is now only a point along a link gives way to that link's nearer end. One that has gone altogether
    comes back as a node with no links, so that its trips are stranded.
    """

    def __init__(self, base: Network, scheme: Network) -> None:
        self._base = base
        self._scheme = scheme
        self._node_here = np.array([scheme.node_index.get(node_id, -1) for node_id in base.node_ids])
        self._far_end = self._node_here.copy()
        self._gone: list[int] = []
        self._moved = 0
        self.original_of: dict[Demand, Demand] = {}

    def carried_over(self, original: Demand, block: Demand, factor: float) -> Demand:
        """The scheme's block with the base's pairs."""
        if block.listed is not None:  # Its rows have their own departures and routes.
            carried = block
        elif self._base.node_ids == self._scheme.node_ids:
            carried = replace(
                block, origin=original.origin, destination=original.destination, trips=original.trips * factor
            )
        else:
            order = np.lexsort((original.destination, original.origin))
            origin, destination = self._pairs_here(original.origin[order], original.destination[order])
            trips = original.trips[order] * factor
            carried = replace(block, origin=origin, destination=destination, trips=trips, is_ordered=True)
        self.original_of[carried] = original
        return carried

    def network(self) -> Network:
        base, scheme, gone = self._base, self._scheme, self._gone
        if not gone:
            return scheme
        places = np.full((len(gone), 2), np.nan) if base.xy is None else base.xy[gone]
        return replace(
            scheme,
            node_ids=(*scheme.node_ids, *(base.node_ids[node] for node in gone)),
            through=np.append(scheme.through, base.through[gone]),
            xy=None if scheme.xy is None else np.vstack([scheme.xy, places]),
        )

    def notes(self) -> list[str]:
        fates = (
            (self._moved, "only lies along one of its links, so trips there use the link's nearer end"),
            (len(self._gone), "is not in its network, so trips from or to there are lost"),
        )
        return [f"In the scheme, each of {counted(count, 'trip end')} {fate}." for count, fate in fates if count]

    def _pairs_here(self, origin: Ints, destination: Ints) -> tuple[Ints, Ints]:
        for node in np.union1d(origin, destination).tolist():
            if self._node_here[node] < 0:
                self._place(node)
        start, end = self._node_here[origin], self._node_here[destination]
        # Two ends that have become one would drop their trips.
        start = np.where((start == end) & (origin != destination), self._far_end[origin], start)
        end = np.where((start == end) & (origin != destination), self._far_end[destination], end)
        return start, end

    def _place(self, node: int) -> None:
        ends = None if self._base.xy is None else self._ends_by_point.get(point_at(self._base.xy[node]))
        if ends is None:
            self._node_here[node] = self._far_end[node] = self._scheme.node_count + len(self._gone)
            self._gone.append(node)
        else:
            self._node_here[node], self._far_end[node] = ends
            self._moved += 1

    @cached_property
    def _ends_by_point(self) -> dict[tuple[float, float], tuple[int, int]]:
        """For each point of a link's line, the link's nearer and farther end."""
        scheme = self._scheme
        found = {}
        for link in range(scheme.link_count if scheme.xy is not None else 0):
            points = points_of(scheme, link)
            ends = int(scheme.tail[link]), int(scheme.head[link])
            for step, point in enumerate(points):
                found[point] = ends if 2 * step < len(points) else (ends[1], ends[0])
        return found

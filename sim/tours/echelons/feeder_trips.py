"""A quick plan for feeders of one kind, which minds only their capacity: hubs in a row fill one load after another."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise, permutations

import numpy as np

from sim.core.arrays import Floats
from sim.tours.echelons.ways import Ways

Trip = list[tuple[int, float]]
"""Hubs in turn, each with the share of a load that it gets."""

Loads = Mapping[int, float]
"""By hub, in the feeder's loads."""

_ALL_ROWS_UP_TO = 5
_CRUMB = 1e-10


class FeederTrips:
    """Its `kind` is the one that feeds most of the goods, and among those does so most cheaply.

    size        by order, as a share of its load
    load_cost   by hub, of a trip to that hub alone
    """

    def __init__(self, ways: Ways) -> None:
        self._ways = ways
        kinds = np.flatnonzero(ways.feeds.any(axis=(1, 2))).tolist()
        costs = {kind: self._costs_of(kind) for kind in kinds}
        with np.errstate(divide="ignore", invalid="ignore"):
            sizes = {kind: np.nan_to_num(ways.demand / ways.capacity[kind], posinf=0.0).max(axis=1) for kind in kinds}
        alone = {
            kind: np.where(ways.feeds[kind].any(axis=1), cost[-1, :-1] + cost[:-1, -1], np.inf)
            for kind, cost in costs.items()
        }
        self.kind = min(
            kinds,
            key=lambda kind: (-ways.feeds[kind].sum(), alone[kind].min() * max(1, math.ceil(sizes[kind].sum()))),
        )
        self.size: Floats = sizes[self.kind]
        whole = self.size.sum() or 1.0
        self.load_cost: Floats = np.min([alone[kind] * ((sizes[kind].sum() or 1.0) / whole) for kind in kinds], axis=0)
        self.most_trips = int(ways.trips[self.kind])
        self._cost = np.where(
            np.isinf(costs[self.kind]), np.min(list(costs.values()), axis=0), costs[self.kind]
        ).tolist()

    def _costs_of(self, kind: int) -> Floats:
        """Between the hubs, and in the last row and column from and to the depot."""
        ways, truck = self._ways, self._ways.fleet.trucks[kind]
        origins, ends = np.append(ways.places, truck["load"]["place"]), np.append(ways.places, truck["end"]["place"])
        cost = ways.leg_costs(kind, origins, ends)[0]
        cost += truck["per_min"] * np.array([*(hub.loading_min for hub in ways.hubs), truck["load"]["service_min"]])
        cost[-1] += truck["fixed_cost"] / min(ways.fleet.vehicles[kind].max_trips, 3)
        return cost

    def planned(self, loads: Loads, *, thorough: bool) -> tuple[float, list[Trip]]:
        """The cheapest trips found, and their cost. They are no more than the feeders can make, if that is possible."""
        hubs = sorted(loads)
        rows = permutations(hubs) if thorough and len(hubs) <= _ALL_ROWS_UP_TO else self._rows_of(hubs)
        filled: dict[tuple[int, ...], tuple[float, list[Trip]]] = {}
        best: list[tuple[float, list[Trip]]] = []
        for row in rows:
            heads: list[tuple[float, list[Trip]]] = [(0.0, [])]  # For each beginning of the row, which ends a load.
            for end in range(1, len(row) + 1):
                options = []
                for first in range(end):
                    if (stretch := row[first:end]) not in filled:
                        filled[stretch] = self._filled(stretch, loads)
                    options.append((heads[first][0] + filled[stretch][0], heads[first][1] + filled[stretch][1]))
                left = math.ceil(sum(loads[hub] for hub in row[end:]) - _CRUMB)
                heads.append(min(options, key=lambda each: (max(len(each[1]) + left, self.most_trips), each[0])))
            best.append(heads[-1])
        return min(best, key=lambda each: (max(len(each[1]), self.most_trips), each[0]), default=(0.0, []))

    def cost_together(self, loads: Loads) -> float:
        """If no load but the last has room left."""
        return min(self._filled(row, loads)[0] for row in self._rows_of(sorted(loads)))

    def _rows_of(self, hubs: Sequence[int]) -> Iterable[tuple[int, ...]]:
        """From each hub on, always to the nearest."""
        for first in hubs:
            row, left = [first], [hub for hub in hubs if hub != first]
            while left:
                row.append(min(left, key=self._cost[row[-1]].__getitem__))
                left.remove(row[-1])
            yield tuple(row)

    def _filled(self, row: Sequence[int], loads: Loads) -> tuple[float, list[Trip]]:
        trips: list[Trip] = [[]]
        room = 1.0
        for hub in row:
            left = loads[hub]
            while left > room + _CRUMB:
                if room > _CRUMB:
                    trips[-1].append((hub, room))
                left, room = left - room, 1.0
                trips.append([])
            trips[-1].append((hub, left))
            room -= left
        legs = (leg for trip in trips for leg in pairwise([-1, *(hub for hub, _ in trip), -1]))
        return sum(self._cost[origin][end] for origin, end in legs), trips

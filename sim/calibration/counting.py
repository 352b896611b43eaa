"""What the model would count: an equilibrium, and how each count answers to the demand while routes stay fixed."""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from sim.assignment.periods import PeriodFlows, assign_periods
from sim.calibration.counts import Counts
from sim.calibration.factors import DemandFactors
from sim.calibration.periods import counted_borders_min, most_iterations, routed_borders_min, trips_by_period
from sim.calibration.shares import route_shares
from sim.core.arrays import Floats, Ints
from sim.core.clock import DAY_MIN
from sim.core.errors import InputError
from sim.inputs.scenario import Demand, Scenario
from sim.inputs.vehicle_classes import class_of
from sim.network.network import Network
from sim.paths.rules import access_of

_GAP = 1e-5


@dataclass(frozen=True, eq=False)
class Estimate:
    """A demand and link costs, at their equilibrium. Arrays have a row for each count."""

    unknowns: Floats
    network: Network
    flows: PeriodFlows
    by_cell: csr_array  # What each cell of the starting demand adds to a count.
    moved: Floats  # What a ban adds to it, by moving trips from one period to another.
    amount: Floats  # In the count's own unit and over its hours.
    time_min: Floats


class _Load(NamedTuple):
    """The starting trips, in one part of the day, of all the classes that drive alike."""

    part: int
    drives_as: Demand
    cells: Ints
    pcu: Floats
    vehicles: Floats


class CountModel:
    """The parts of its day lie between the borders of the routed periods and those of the counted ones."""

    def __init__(self, scenario: Scenario, counts: Counts) -> None:
        self.scenario, self.counts = scenario, counts
        self.routed_min, counted_min = routed_borders_min(scenario, counts), counted_borders_min(scenario, counts)
        self.parts_min = tuple(sorted({*self.routed_min, *counted_min}))
        self._period = np.searchsorted(self.routed_min, self.parts_min[:-1], side="right") - 1
        self.factors = DemandFactors(scenario, counted_min, counts.has_flow @ counts.overlap_min(counted_min) > 0)
        self._links, self._row = np.unique(counts.link, return_inverse=True)
        self._overlap_min = counts.overlap_min(self.parts_min) * (trips_by_period(scenario, self.parts_min) > 0)
        self.covered_min: Floats = self._overlap_min.sum(axis=1)
        """How much of each count's span has any demand."""
        span_min = np.where(np.isinf(counts.end_min), DAY_MIN, counts.end_min - counts.start_min)
        self.hours: Floats = np.where(np.isnan(counts.vehicles), self.covered_min, span_min) / 60
        self.observed: Floats = np.where(np.isnan(counts.vehicles), counts.flow_pcu_h * self.hours, counts.vehicles)
        self._loads = self._starting_loads()
        self._iterations = most_iterations(scenario, len(self.routed_min) - 1)

    def estimate(self, unknowns: Floats, network: Network) -> Estimate:
        factor = self.factors.of_cells(unknowns)
        demand = tuple(self._demand(load, factor) for load in self._loads)
        flows = assign_periods(
            replace(self.scenario, network=network, demand=demand),
            self.routed_min,
            gap=_GAP,
            max_iterations=self._iterations,
        )
        if flows.method != "bush":
            raise InputError(f"{self.scenario.name}: too many origins to calibrate on this network; merge them")
        pcu, vehicles = self._on_links(flows)
        is_pcu = np.isnan(self.counts.vehicles)[:, None]
        share = self._overlap_min / np.diff(self.parts_min)
        by_cell = self._sums(share * is_pcu) @ pcu + self._sums(share * ~is_pcu) @ vehicles
        traced_pcu_h = np.zeros((len(self.routed_min) - 1, len(self._links)))
        np.add.at(traced_pcu_h, self._period, (pcu @ factor).reshape(-1, len(self._links)))
        traced_pcu_h *= 60 / np.diff(self.routed_min)[:, None]
        moved = self._minutes(flows.flow_pcu_h[:, self._links] - traced_pcu_h) / 60
        time_min = self._minutes(flows.time_min[:, self._links]) / np.maximum(self.covered_min, 1e-9)
        amount = np.maximum(by_cell @ factor + moved, 0)
        return Estimate(unknowns, network, replace(flows, memory=None, routings=[]), by_cell, moved, amount, time_min)

    def on_same_routes(self, now: Estimate, unknowns: Floats) -> Estimate:
        """Another demand, with the routes and times of `now`."""
        amount = np.maximum(now.by_cell @ self.factors.of_cells(unknowns) + now.moved, 0)
        return replace(now, unknowns=unknowns, amount=amount)

    def _starting_loads(self) -> list[_Load]:
        examples: dict[object, Demand] = {}
        gathered: defaultdict[tuple[int, Demand], list[tuple[Ints, Floats, Floats]]] = defaultdict(list)
        is_needed = np.isin(self._period, self._period[self._overlap_min.any(axis=0)])
        for piece, cells in zip(self.factors.pieces, self.factors.piece_cells, strict=True):
            drives_as = examples.setdefault(access_of(self.scenario, class_of(piece)).signature, piece)
            for part, span_min in enumerate(pairwise(self.parts_min)):
                if is_needed[part] and (share := piece.share_between(*span_min)):
                    gathered[part, drives_as].append((cells, share * piece.pcu * piece.trips, share * piece.trips))
        loads = []
        for key, own in gathered.items():
            cells, *amounts = map(np.concatenate, zip(*own, strict=True))
            cells, position = np.unique(cells, return_inverse=True)
            pcu, vehicles = (np.bincount(position, each).astype(np.float64) for each in amounts)
            loads.append(_Load(*key, cells, pcu, vehicles))
        return loads

    def _demand(self, load: _Load, factor: Floats) -> Demand:
        origin, destination = np.divmod(self.factors.cell_pairs[load.cells], self.scenario.network.node_count)
        return replace(
            load.drives_as,
            origin=origin.astype(np.int32),
            destination=destination.astype(np.int32),
            trips=load.pcu * factor[load.cells] / load.drives_as.pcu,
            start_min=self.parts_min[load.part],
            end_min=self.parts_min[load.part + 1],
        )

    def _on_links(self, flows: PeriodFlows) -> list[csr_array]:
        """The PCU and the vehicles of each cell (column) on each counted link in each part of the day (row)."""
        pairs, pair = np.unique(self.factors.cell_pairs, return_inverse=True)
        shares: dict[tuple[int, Demand], csr_array] = {}
        found = [[csr_array((len(self._links), len(pair))) for _ in self._period] for _ in range(2)]
        for part, drives_as, cells, *amounts in self._loads:
            period = self._period[part]
            if (period, drives_as) not in shares:
                own = [each for each in flows.routings[period] if each.stream.drives_as == class_of(drives_as)]
                shares[period, drives_as] = route_shares(own, self._links, pairs)
            for by_part, amount in zip(found, amounts, strict=True):
                by_part[part] += shares[period, drives_as] @ csr_array(
                    (amount, (pair[cells], cells)), (len(pairs), len(pair))
                )
        return [csr_array(vstack(by_part)) for by_part in found]

    def _sums(self, share: Floats) -> csr_array:
        """From the rows of `_on_links` to the counts, which take this share of each part."""
        count, part = np.nonzero(share)
        shape = (len(share), share.shape[1] * len(self._links))
        return csr_array((share[count, part], (count, part * len(self._links) + self._row[count])), shape)

    def _minutes(self, by_period_and_link: Floats) -> Floats:
        """For each count, the sum over its minutes of a value on its link."""
        sums: Floats = (self._overlap_min * by_period_and_link[self._period][:, self._row].T).sum(axis=1)
        return sums

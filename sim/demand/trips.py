"""Whole trips from demand tables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from sim.core.arrays import Bools, Floats, Ints
from sim.core.chance import DEPARTURES, stream
from sim.inputs.scenario import Demand, Scenario
from sim.paths.parking import parked


class Response(NamedTuple):
    """How a scheme's trips have answered to its costs."""

    shares: Floats  # How many trips are demanded for each of the base's. The others are by row.
    source: Ints  # The base's trip that it is, or copies.
    is_induced: Bools
    worth_min: Floats  # The cost at which it is only just made, if it is given up or induced; else NaN.

    def take(self, rows: Ints) -> "Response":
        return Response(self.shares, self.source[rows], self.is_induced[rows], self.worth_min[rows])


@dataclass(frozen=True, eq=False, kw_only=True)
class Trips:
    """One row for each driver. A driver's id is the row."""

    origin: Ints
    destination: Ints
    depart_min: Floats
    moved_min: Floats  # How much later a ban makes it leave; negative for earlier.
    block: Ints  # The position of its Demand in `blocks`.
    row: Ints  # Its row in that Demand.
    blocks: tuple[Demand, ...]
    within_centroid: int = 0
    wished_arrive_min: Floats | None = None  # NaN for a driver who does not choose when to leave; None if none does.
    walk_min: Floats | None = None  # To and from a car that closures keep from the door; None if nobody walks.
    response: Response | None = None

    def __len__(self) -> int:
        return len(self.origin)

    @cached_property
    def departure_order(self) -> Ints:
        order = np.argsort(self.depart_min)  # Several times faster than a stable sort, which only ties need.
        if not np.diff(self.depart_min[order]).all():
            order = np.argsort(self.depart_min, kind="stable")
        return order.astype(np.int32)

    @cached_property
    def pcu(self) -> Floats:
        return self.by_block("pcu")

    @property
    def pair(self) -> Ints:
        """One number for each pair of an origin and a destination."""
        return self.origin.astype(np.int64) << 32 | self.destination

    @property
    def usual(self) -> Self:
        """The base's rows alone, whether or not they are made."""
        if self.response is None:
            return self
        return replace(self.take(np.arange(len(self.response.shares))), response=None)

    @cached_property
    def is_given_up(self) -> Bools:
        if self.response is None:
            return np.zeros(len(self), np.bool_)
        return ~np.isnan(self.response.worth_min) & ~self.response.is_induced

    def by_block(self, name: str) -> np.ndarray:
        """An attribute of each trip's Demand."""
        return np.array([getattr(block, name) for block in self.blocks], float)[self.block]

    def take(self, rows: Ints) -> Self:
        return replace(
            self,
            origin=self.origin[rows],
            destination=self.destination[rows],
            depart_min=self.depart_min[rows],
            moved_min=self.moved_min[rows],
            block=self.block[rows],
            row=self.row[rows],
            wished_arrive_min=None if self.wished_arrive_min is None else self.wished_arrive_min[rows],
            walk_min=None if self.walk_min is None else self.walk_min[rows],
            response=self.response and self.response.take(rows),
        )

    def jittered(self, spread_min: float, rng: np.random.Generator) -> Self:
        """Departures redrawn within ± `spread_min`, and mirrored at the ends of their period to keep it even."""
        start_min, end_min = self.by_block("start_min"), self.by_block("end_min")
        shift_min = rng.uniform(-1, 1, len(self)) * np.minimum(spread_min, end_min - start_min)
        drawn_min = start_min + np.abs(self.depart_min + shift_min - start_min)
        drawn_min = end_min - np.abs(end_min - drawn_min)
        is_usual = (start_min <= self.depart_min) & (self.depart_min <= end_min) & (self.moved_min == 0)
        return replace(self, depart_min=np.where(is_usual, drawn_min, self.depart_min))


def draw_trips(demand: Sequence[Demand], seed: int) -> Trips:
    """Trips in order of departure. Rounding carries its remainder along, so it keeps every running total."""
    rng = stream(seed, DEPARTURES)
    columns = [(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0), *np.empty((2, 0), np.int32))]
    total = 0.0
    for index, block in enumerate(demand):
        pairs = np.arange(len(block.trips)) if block.is_ordered else np.lexsort((block.destination, block.origin))
        pairs = pairs[block.origin[pairs] != block.destination[pairs]]
        running = np.cumsum(np.concatenate([[total], block.trips[pairs]]))
        counts, total = np.diff(_round(running)), running[-1]
        pair = np.repeat(np.arange(len(pairs)), counts)
        # A pair's n trips each leave at a random moment of their own n-th of the period.
        row = pairs.astype(np.int32)[pair]
        nth = np.arange(len(pair)) - (np.cumsum(counts) - counts)[pair]
        share = (nth + rng.random(len(pair))) / counts[pair]
        if block.listed is not None:  # The vehicle itself leaves on time, and only its copies at random.
            share = np.where(nth == 0, block.listed.depart_share[row], rng.random(len(pair)))
        depart_min = block.start_min + share * (block.end_min - block.start_min)
        ends = (block.origin.astype(np.int32)[row], block.destination.astype(np.int32)[row])
        columns.append((*ends, depart_min, np.full(len(pair), index, np.int32), row))
    origin, destination, depart_min, blocks, rows = map(np.concatenate, zip(*columns, strict=True))
    within = sum(block.trips[block.origin == block.destination].sum() for block in demand)
    chooses = np.array([block.departure_choice is not None for block in demand])
    trips = Trips(
        origin=origin,
        destination=destination,
        depart_min=depart_min,
        moved_min=np.zeros(len(origin)),
        block=blocks,
        row=rows,
        blocks=tuple(demand),
        wished_arrive_min=np.where(chooses[blocks], depart_min, np.nan) if chooses.any() else None,
        within_centroid=int(_round(np.array(total + within))) - len(origin),
    )
    return trips.take(np.argsort(depart_min))


def with_walks(scenario: Scenario, trips: Trips) -> Trips:
    """The same trips between the places where their vehicles can stand."""
    parts = [(index, part) for index, block in enumerate(trips.blocks) for part in parked(scenario, block)]
    parts = [(index, part) for index, part in parts if part.walk_min.any()]
    if not parts:
        return trips
    origin, destination, walk_min = trips.origin.copy(), trips.destination.copy(), np.zeros(len(trips))
    of_block = pd.Series(trips.block).groupby(trips.block).indices
    for index, (demand, by_row_min) in parts:
        own = of_block.get(index, np.empty(0, np.int64))
        own = own[(demand.start_min <= trips.depart_min[own]) & (trips.depart_min[own] <= demand.end_min)]
        row = trips.row[own]
        origin[own], destination[own], walk_min[own] = demand.origin[row], demand.destination[row], by_row_min[row]
    return replace(trips, origin=origin, destination=destination, walk_min=walk_min)


def demand_of(trips: Trips) -> tuple[Demand, ...]:
    """Its blocks with only the whole trips that are made, between the places that they were asked for."""
    made = ~trips.is_given_up
    firsts = np.cumsum([0, *(len(block.trips) for block in trips.blocks)])
    counts = np.bincount((firsts[trips.block] + trips.row)[made], minlength=firsts[-1]).astype(np.float64)
    return tuple(
        replace(block, trips=own) for block, own in zip(trips.blocks, np.split(counts, firsts[1:]), strict=False)
    )


def _round(running: Floats) -> Ints:
    return np.floor(running + 0.5 + 1e-7).astype(np.int64)

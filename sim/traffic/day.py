"""What happened on one simulated day."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from sim.core.arrays import Floats, Ints, Records
from sim.demand.pools import NO_ROUTE
from sim.demand.population import Journeys
from sim.inputs.schemes import Charge
from sim.loading.meter import Meter
from sim.network.conditions import Conditions, LinkTimes
from sim.paths.turns import END
from sim.tours.evaluator import Evaluation
from sim.tours.pricing import TourEvaluation
from sim.tours.site_tables import Departures


class Replan(NamedTuple):
    """A change to one truck's day."""

    at_min: float
    truck: str
    change: str
    promise: TourEvaluation | None  # For the rest of its day; None if it is left with no tour.
    paths: tuple[Ints, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Day:
    """Vehicles are numbered with the drivers first, then the fleet."""

    journeys: Journeys
    arrive_min: Floats
    held_min: Floats  # By driver: the wait off the road for a ban to end. Infinite if it never will.
    conditions: Conditions
    experienced_times: LinkTimes | None  # In steps shorter than a slice, where queues call for them.
    border_waits_min: Floats  # By zone, because it was full or its entry limited.
    limited_zones: frozenset[int]  # Those whose entry a controller limited.
    set_charges: tuple[Charge, ...]  # By controllers.
    moves: Records
    meter: Meter  # It counts on the reported day only.
    freight: Evaluation
    trucks_out: int  # Still on their tour when the day ended.
    replans: list[Replan]
    upset_orders: dict[int, str]  # Why, for those that the day's news left on no truck.
    hub_departures: Departures
    queues: Records | None
    end_min: float
    traversals: int
    load_s: float

    def without_stranded(self) -> Self:
        """The same day, on which those whom a ban without end has cut off on their way count as having no route."""
        route = np.where(np.isinf(self.held_min), NO_ROUTE, self.journeys.route)
        return replace(self, journeys=replace(self.journeys, route=route))

    @property
    def truck_moves(self) -> Records:
        """The fleet's link entries, with trucks numbered from 0."""
        moves = self.moves.compress((self.moves["vehicle"] >= len(self.arrive_min)) & (self.moves["link"] != END))
        moves["vehicle"] -= len(self.arrive_min)
        return moves

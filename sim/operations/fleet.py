"""One day's trucks as Python sees them: it lays their stops and paths out in the arrays that their steps read."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Floats, Ints, Records
from sim.core.memory import enlarged
from sim.core.once import once_each
from sim.freight.order_book import OrderBook
from sim.inputs.scenario import Scenario
from sim.loading.road import Road
from sim.network.conditions import Conditions
from sim.operations import steps
from sim.operations.fleet_layout import CALL, DAY, NONE, SHIFT, FleetState, Record
from sim.operations.kerb import doors_of
from sim.paths.turns import END, links_remembered
from sim.tours.packed import STOP, TRUCK

_UNMADE_CALL = np.array(
    (NONE, 0, 0, NONE, 0, False, False, False, math.nan, 0, 0, math.nan, math.nan, math.nan, NONE, NONE), CALL
)


class Work(NamedTuple):
    """What one truck is still to do."""

    truck: int
    stops: Records
    orders: Sequence[int]  # For each stop, or NONE.
    paths: Sequence[Ints]  # One to each stop.


class Fleet:
    """Trucks are positions in the scenario's fleet. `known` are the link times that their drivers expect.

    With `has_hooks`, each truck waits at its stops for a user's process.
    """

    def __init__(
        self, scenario: Scenario, road: Road, book: OrderBook, known: Conditions, first_number: int, *, has_hooks: bool
    ) -> None:
        freight, settings, network = scenario.freight, scenario.planner, scenario.network
        assert freight is not None
        self.scenario, self.road, self.book, self.known = scenario, road, book, known
        self.first_number = first_number
        self.links = np.empty(0, np.int32)  # The paths to the calls, with END round each.
        self.rows = 0  # Of stops and calls in use.
        trucks, waits = len(freight.vehicles), settings.when_bays_full == "wait"
        doors, near = _usual_doors(scenario)
        self.state = FleetState(
            day=np.array([(first_number, has_hooks, waits, settings.unloading_blocks_lanes, 0, -math.inf)], DAY),
            terms=np.zeros(trucks, TRUCK),
            shifts=np.zeros(trucks, SHIFT),
            due_min=np.full(trucks, math.inf),
            turn=np.zeros(trucks, np.int64),
            behind=np.full((trucks, links_remembered(network)), END, np.int32),
            stops=np.zeros(0, STOP),
            calls=np.zeros(0, CALL),
            doors=self._as_they_turn_out(doors),
            near=near,
            spaces=np.array([bay.spaces for bay in freight.bays], np.int64),
            length_km=network.length_km,
            head=network.head,
        )
        self.day = record_of(self.state.day, 0)

    def lay_out(self, works: Sequence[Work]) -> None:
        """Give each truck new rows: a copy of the calls that it has reached, and then this work."""
        shifts, trucks = self.state.shifts, [work.truck for work in works]
        firsts, aheads = shifts["first"][trucks].tolist(), shifts["ahead"][trucks].tolist()
        counts = [ahead - first + len(work.stops) for first, ahead, work in zip(firsts, aheads, works, strict=True)]
        borders = np.array(list(accumulate(counts, initial=self.rows)))
        self._make_room(int(borders[-1]))
        stops, calls = self.state.stops, self.state.calls
        rows: list[int] = []
        for first, ahead, start, end in zip(firsts, aheads, borders, borders[1:], strict=False):
            new = start + ahead - first
            if ahead > first:
                stops[start:new], calls[start:new] = stops[first:ahead], calls[first:ahead]
            rows += range(new, end)
        stops[rows] = np.frombuffer(b"".join([work.stops.tobytes() for work in works]), STOP)
        calls[rows] = self._calls_for(works)
        shifts["first"][trucks], shifts["end"][trucks] = borders[:-1], borders[1:]
        shifts["ahead"][trucks] = borders[:-1] + aheads - firsts

    def wake(self, truck: int, at_min: float) -> None:
        """Have a truck take its next step at this time, after those who are due then already."""
        self.state.due_min[truck] = at_min
        self.state.turn[truck] = steps.next_turn(self.day)

    def sums_ahead(self, trucks: Sequence[int], *by_link: Floats) -> list[Floats]:
        """The sums of each figure over the paths that are ahead of these trucks, which all have stops ahead."""
        shifts, calls = self.state.shifts, self.state.calls
        first, last = calls[shifts["ahead"][trucks]], calls[shifts["end"][trucks] - 1]
        running = (np.cumsum(np.append(figure, 0.0)[self.links]) for figure in by_link)
        return [sums[last["path_end"]] - sums[first["path"] - 1] for sums in running]

    def _calls_for(self, works: Sequence[Work]) -> Records:
        """Each path goes into the road's pool behind room for the links by which its truck will have come."""
        paths = [path for work in works for path in work.paths]
        room = self.state.behind.shape[1]
        between = np.full(room + 1, END, np.int32)
        links = np.concatenate([*chain.from_iterable((between, path) for path in paths), between], dtype=np.int32)
        lengths = np.array([len(path) for path in paths])
        starts = np.cumsum(lengths + len(between)) - lengths
        calls = np.full(len(paths), _UNMADE_CALL)
        calls["order"] = list(chain.from_iterable(work.orders for work in works))
        calls["path"] = len(self.links) + starts
        calls["path_end"] = calls["path"] + lengths
        calls["route"] = np.where(lengths, self.road.add_route(links) + starts, NONE)
        if np.isfinite(self.state.terms["break_after_min"][[work.truck for work in works]]).any():
            calls["most_min"] = np.add.reduceat(self._slowest_min[links], starts) * (1 + 1e-9)
        self.links = np.concatenate([self.links, links])
        return calls

    @cached_property
    def _slowest_min(self) -> Floats:
        """By link, at any time of the day. END takes none."""
        return np.append(self.known.time_min.max(axis=0), 0.0)

    def _make_room(self, rows: int) -> None:
        state, self.rows = self.state, rows
        if rows > len(state.calls):
            size = max(rows, 2 * len(state.calls))
            state = state._replace(stops=enlarged(state.stops, size), calls=enlarged(state.calls, size))
        if len(self.book.orders) > len(state.doors):  # Some goods are to be fetched from a broken truck.
            doors, near = doors_of(self.scenario, self.book.orders)
            state = state._replace(doors=self._as_they_turn_out(doors), near=near)
        self.state = state

    def _as_they_turn_out(self, doors: Records) -> Records:
        doors, service_min = doors.copy(), self.book.service_min
        doors["service_min"][list(service_min)] = list(service_min.values())
        return doors


@once_each
def _usual_doors(scenario: Scenario) -> tuple[Records, Ints]:
    """Every day of a run asks for the same."""
    assert scenario.freight is not None
    return doors_of(scenario, scenario.freight.orders)


def record_of(table: Records, row: int) -> Record:
    """A row whose fields are attributes, as they are in compiled code. It is a view."""
    return table.view((np.record, table.dtype))[row]

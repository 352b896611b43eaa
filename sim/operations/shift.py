"""One truck's day: what it has done, and what is left. The truck works through it, and the planner may change it."""

import math
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import simpy

from sim.core.arrays import Records
from sim.freight.forecast import STAY, Itinerary
from sim.freight.order_book import OrderBook
from sim.freight.path_options import truck_access
from sim.inputs.fleet import Order, Vehicle
from sim.network.conditions import Conditions
from sim.operations.behaviour import Behaviour
from sim.operations.kerb import BAY, STREET, Parking
from sim.operations.streets import Passage, Process, Streets
from sim.paths.navigator import Navigator
from sim.paths.tolls import tolls_due
from sim.tours.pricing import GRACE, Logbook, Parked, TourEvaluation
from sim.tours.stops import (
    BREAK,
    DELIVER,
    END,
    HERE,
    LOAD,
    Stop,
    break_stop,
    end_stop,
    held_up,
    load_stop,
    truck_terms,
)
from sim.tours.tour_stops import extra_stops_of, standby_stop
from sim.tours.under_way import under_way
from sim.tours.visit import Leg, Visit, excess, place_of, set_out, setup_min, visit


@dataclass
class _Call:
    """A stop that the truck has reached. Once it is over, the stop has the opening and service that it really had."""

    stop: Stop
    leg: Leg
    held_min: float  # The part of the leg spent off the road, before a ban.
    parking: Parking | None = None
    bay_wait_min: float = 0.0
    began_min: float | None = None
    is_over: bool = False


class Shift:
    """`number` is the truck's number on the road, and `known` the times on which it finds a way round a ban."""

    def __init__(
        self, streets: Streets, vehicle: Vehicle, itinerary: Itinerary, number: int, known: Conditions, book: OrderBook
    ) -> None:
        self.vehicle = vehicle
        self.itinerary = itinerary
        self.cancelled = False
        self.return_min = math.nan
        self.overrun_min = 0.0  # Of its finished stops, since its planner last looked.
        self._streets = streets
        self._network = streets.scenario.network
        self._book = book
        self._orders = book.orders
        self._number = number
        self._known = known
        self._access = truck_access(streets.scenario, vehicle)

        self.stops = itinerary.stops(vehicle, self._orders)  # Those still ahead.
        self.paths = list(itinerary.paths)  # One to each of them.
        self._calls: list[_Call] = []
        self._passage: Passage | None = None
        self._kept_bay: Parking | None = None
        self._truck = truck_terms(vehicle)._replace(break_min=vehicle.break_min - GRACE)
        self._last = set_out(self._truck, itinerary.depart_min)  # The latest visit that is over.
        self._before_last = self._last
        self._place = self._truck.start
        self._last_link: int | None = None
        self._first_move = 0  # Where the present leg begins in the road's log of moves.

    @property
    def has_begun(self) -> bool:
        """The goods are aboard from the moment that the truck is due to leave."""
        return self.itinerary.depart_min <= self._streets.now_min + 1e-9

    def work(self, behaviour: Behaviour) -> Process:
        """The truck's process: each stop that is ahead, from its time of departure."""
        streets, truck = self._streets, self.itinerary.vehicle
        yield streets.until(self.itinerary.depart_min)
        while self.stops and not self.cancelled:
            stop = yield from self.drive()
            order = self.order_at(stop)
            yield from self.wait_for_opening() if order is None else self.park(order)
            with self.working():
                if fixed_min := self.fixed_min():
                    yield streets.until(streets.now_min + fixed_min)
                if order is not None:
                    yield from behaviour.serve(truck, order, streets)
                elif stop.kind == LOAD:
                    yield from behaviour.load(truck)

    def drive(self) -> Generator[simpy.Event, Any, Stop]:
        """Drive to the next stop, and return it. Until the truck is there, the planner may change path and stop."""
        if self._would_drive_too_long():
            self._bring_break_forward()
        self._first_move = len(self._streets.road.moves)
        held_min = 0.0
        if len(self.paths[0]):
            self._passage = passage = self._passage_to(self.stops[0].place)
            yield self._streets.drive(self._number, self.paths[0], passage)
            self._passage = None
            held_min = passage.held_min
        if len(moves := self._moves_of_leg()):
            self._last_link = int(moves[-1]["link"])
            if self.stops[0].place == HERE:  # Its last order was taken from it on the way.
                self.stops[0] = self.stops[0]._replace(place=int(self._network.head[self._last_link]))
        if self.stops[0].place != HERE:
            self._place = self.stops[0].place
        self.paths[0] = STAY
        if self._would_serve_too_long():
            self._bring_break_forward()
        self.paths.pop(0)
        stop = self.stops.pop(0)
        self._calls.append(_Call(stop, Leg(self._streets.now_min, self._km_of(moves), 0.0), held_min))
        return stop

    def order_at(self, stop: Stop) -> Order | None:
        """The order as the driver finds it, with the service time that it really takes."""
        return None if stop.order is None else self._book.as_it_turns_out(stop.order)

    def park(self, order: Order) -> Process:
        """At a customer: wait for the opening, off the road, and then find a place to unload."""
        call = self._calls[-1]
        yield self._streets.until(self._expected(call.stop, call.leg.arrive_min).start_min)
        asked_min = self._streets.now_min
        call.parking = self._kept_bay or (yield from self._streets.kerb.park(order, self.vehicle, self._number))
        call.bay_wait_min = excess(self._streets.now_min, asked_min)
        self._kept_bay = None

    def wait_for_opening(self) -> Process:
        """At a site: for its hours, and for the release of the goods."""
        call = self._calls[-1]
        start_min = self._expected(call.stop, call.leg.arrive_min).start_min
        if start_min > self._streets.now_min:
            yield self._streets.until(start_min)

    def fixed_min(self) -> float:
        """The time that the present stop takes before a truck's hook: to set up, to load, or to rest."""
        stop = self._calls[-1].stop
        return stop.service_min if stop.order is None else setup_min(stop, self._last)

    @contextmanager
    def working(self) -> Iterator[None]:
        """Round the truck's work at the stop that it has reached, however long that takes."""
        call = self._calls[-1]
        call.began_min = self._streets.now_min
        self._block_street(call.parking, 1)
        yield
        self._block_street(call.parking, -1)
        if excess(call.began_min, self._expected(call.stop, call.leg.arrive_min).start_min):
            call.stop = held_up(call.stop, call.began_min)  # It had to wait for a bay.
        if call.stop.order is not None:
            self.overrun_min += self._book.as_it_turns_out(call.stop.order).service_min - call.stop.service_min
        call.stop = call.stop._replace(service_min=self._streets.now_min - call.began_min, setup_min=0.0)
        self._before_last = self._last
        call.is_over = True
        self._last = visit(self._truck, self._last, call.stop, call.leg, None)
        if call.parking is not None:
            self._move_off(call.parking)
        if call.stop.kind == END:
            self.return_min = self._streets.now_min

    def outlook(self, expected: Conditions) -> tuple[Vehicle, Itinerary] | None:
        """The rest of the day, from the next place where the truck can turn. None if it is stuck."""
        node = self._place
        free = self._when_free()
        at_min = max(free.leave_min, self._streets.now_min)
        paths = list(self.paths)
        driven_km = sum(call.leg.distance_km for call in self._calls)
        if self._passage is not None:
            if self._passage.is_stuck:
                return None
            paths[0] = self._streets.links_ahead(self._number)
            moves = self._moves_of_leg()
            driven_km += self._km_of(moves)
            for move in moves[-1:]:
                traffic_min = expected.time_min[expected.slice_at(move["enter_min"])]
                time_min = self._access.times_min(move["link"], traffic_min, move["enter_min"])
                node = int(self._network.head[move["link"]])
                at_min = max(at_min, float(move["enter_min"] + time_min))
        vehicle = replace(
            under_way(self.vehicle, self._orders, [call.stop for call in self._calls], self.stops),
            start_node=node,
            shift_start_min=at_min,
            shift_end_min=min(self.vehicle.shift_end_min, self.itinerary.depart_min + self.vehicle.max_duration_min),
            flexible_start=False,
            max_duration_min=math.inf,
            max_distance_km=self.vehicle.max_distance_km - driven_km,
            worked_min=0.0 if at_min - self.return_min >= self.vehicle.break_min else at_min - free.rested_min,
        )
        stops = list(self.stops)
        if self._calls:  # It has loaded. To the planner, it then has a load stop where it stands.
            stops.insert(0, load_stop(vehicle))
            paths.insert(0, STAY)
        orders = tuple(stop.order for stop in stops if stop.order is not None)
        heading = self._streets.heading_of(self._number)
        return vehicle, Itinerary(self.itinerary.vehicle, orders, at_min, tuple(paths), heading, extra_stops_of(stops))

    def follow(self, vehicle: Vehicle, rest: Itinerary) -> None:
        """Take a new version of the itinerary that `outlook` gave with this vehicle."""
        if not self.stops:
            self._go_out_again()
        done = 1 if self._calls else 0
        self.stops[:] = rest.stops(replace(vehicle, shift_end_min=self.vehicle.shift_end_min), self._orders)[done:]
        self.paths[:] = rest.paths[done:]
        if self._passage is not None:
            place = place_of(self.stops[0], set_out(truck_terms(vehicle), rest.depart_min))
            self._streets.redirect(self._number, place, self.paths[0])

    def halt(self, vehicle: Vehicle) -> None:
        """End the tour at the place from which `outlook` gave this vehicle."""
        place = truck_terms(vehicle).start
        self.stops[:] = [Stop(END, place, laden=bool(vehicle.aboard))]
        self.paths[:] = [STAY]
        if self._passage is not None:
            self._streets.redirect(self._number, place, STAY)

    @property
    def standing_place(self) -> int | None:
        """Where the truck stands, once it has arrived there and nothing more is to come aboard."""
        is_settled = self._calls and (self._calls[-1].is_over or self._calls[-1].stop.kind == DELIVER)
        return self._place if is_settled and self._passage is None else None

    def orders_to_finish(self) -> list[int]:
        stops = [*(call.stop for call in self._calls if not call.is_over), *self.stops]
        return [stop.order for stop in stops if stop.order is not None]

    def account(self, end_min: float) -> TourEvaluation:
        """The tour as driven. One that the end of the day cut short ends there and then."""
        calls = [call for call in self._calls if call.is_over]
        if math.isnan(self.return_min):
            calls.append(self._cut_short(end_min))
        logbook = Logbook(self.vehicle, self.itinerary.depart_min, on_roads=True)
        for call in calls:
            stop = call.stop._replace(order=None) if self._book.is_fetch(call.stop.order) else call.stop
            logbook.add(stop, call.leg, call.held_min)
        logbook.pay(self._charges())
        parking = tuple(
            Parked(call.parking.kind, call.parking.bay_id, call.bay_wait_min)
            for call in calls
            if call.parking is not None and not self._book.is_fetch(call.stop.order)
        )
        return replace(logbook.evaluation(self.itinerary.vehicle, self._book.as_given()), parking=parking)

    def _go_out_again(self) -> None:
        """The end of the tour becomes a call at which the truck waited until now, and collected nothing."""
        call = self._calls[-1]
        call.stop = standby_stop(self._place, self._streets.now_min)._replace(laden=call.stop.laden)
        self._last = visit(self._truck, self._before_last, call.stop, call.leg, None)
        self.return_min = math.nan

    def _charges(self) -> float:
        """For every link that the truck has entered today, by the time at which it did."""
        tolls = self._access.tolls
        if not len(tolls.rows):
            return 0.0
        moves = self._streets.road.entries_of(self._number)
        return float(tolls_due(tolls, moves["link"], moves["enter_min"]).sum())

    def _cut_short(self, end_min: float) -> _Call:
        """An end stop in place of the one that the truck is at, or is driving to."""
        unfinished = [call for call in self._calls if not call.is_over]
        distance_km = sum(call.leg.distance_km for call in unfinished)
        held_min = sum(call.held_min for call in unfinished)
        if self._passage:
            distance_km = self._km_of(self._moves_of_leg())
            held_min = self._passage.held_by_min(end_min)
        return _Call(end_stop(self.vehicle), Leg(end_min, distance_km, 0.0), held_min)

    def _expected(self, stop: Stop, ready_min: float) -> Visit:
        """The next visit if the truck stands ready at this stop at this time, and all goes to plan."""
        return visit(self._truck, self._last, stop, Leg(ready_min, 0.0, 0.0), None)

    def _when_free(self) -> Visit:
        """The visit that the truck is making, or its latest. One that waits for a bay may get it at once."""
        if not self._calls or self._calls[-1].is_over:
            return self._last
        call = self._calls[-1]
        start_min = self._expected(call.stop, call.leg.arrive_min).start_min
        began_min = self._streets.now_min if call.began_min is None else call.began_min
        return self._expected(held_up(call.stop, max(start_min, began_min)), call.leg.arrive_min)

    def _would_drive_too_long(self) -> bool:
        """Whether the driver needs a break before the next leg, which a delay can bring about."""
        if not self._could_rest() or self._last.leave_min <= self._last.rested_min:
            return False
        now_min = self._streets.now_min
        traffic_min = self._known.time_min[self._known.slice_at(np.float64(now_min))]
        arrive_min = now_min + self._access.times_min(self.paths[0], traffic_min, now_min).sum()
        return len(self.paths[0]) > 0 and self._is_too_long(float(arrive_min) - self._last.rested_min)

    def _would_serve_too_long(self) -> bool:
        """Whether the driver needs a break before the stop just reached."""
        now_min = self._streets.now_min
        if not self._could_rest() or self.stops[0].kind in (BREAK, END) or now_min <= self._last.rested_min + GRACE:
            return False
        served = self._expected(self.stops[0], now_min)
        return served.rested_min == self._last.rested_min and self._is_too_long(served.leave_min - served.rested_min)

    def _could_rest(self) -> bool:
        return self.vehicle.break_after_min < math.inf and bool(self._calls) and not self.itinerary.keeps_breaks

    def _is_too_long(self, stretch_min: float) -> bool:
        return stretch_min > self.vehicle.break_after_min + GRACE

    def _bring_break_forward(self) -> None:
        """Take a break here and now, in place of the next one that was planned, if any."""
        planned = next((k for k, stop in enumerate(self.stops) if stop.kind == BREAK), None)
        if planned is not None:
            del self.stops[planned]
            self.paths[planned : planned + 2] = [np.concatenate(self.paths[planned : planned + 2])]
        self.stops.insert(0, break_stop(self.vehicle, self._place)._replace(laden=self.stops[0].laden))
        self.paths.insert(0, STAY)

    def _block_street(self, parking: Parking | None, sign: int) -> None:
        """A truck that double-parks takes lanes of the link by which it came, and with a sign of -1 gives them back."""
        lanes = self._streets.scenario.planner.unloading_blocks_lanes
        if lanes and parking is not None and parking.kind == STREET and self._last_link is not None:
            self._streets.block(self._last_link, sign * lanes)

    def _move_off(self, parking: Parking) -> None:
        """The truck keeps its bay only for a next order that it can unload from there at once."""
        stop = self.stops[0]
        now_min = self._streets.now_min
        order = self.order_at(stop)
        needs_bay = order is not None and not order.off_street
        goes_on = stop.place == self._place and self._expected(stop, now_min).start_min <= now_min
        if parking.kind == BAY and needs_bay and goes_on:
            self._kept_bay = parking
        else:
            self._streets.kerb.leave(parking)

    def _passage_to(self, place: int) -> Passage:
        return Passage(
            origin=self._place,
            destination=place,
            pcu=self.vehicle.pcu,
            access=self._access,
            navigator=lambda: Navigator(self._network, self._known.link_times, self._access.rules),
        )

    def _moves_of_leg(self) -> Records:
        return self._streets.road.entries_of(self._number, self._first_move)

    def _km_of(self, moves: Records) -> float:
        return float(self._network.length_km[moves["link"]].sum())

"""The roads as the planner expects them: legs for the solver, and paths and times for its tours."""

import copy
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.core.chance import PATH_CHOICE, stream
from sim.core.progress import Progress, silent
from sim.freight.day_passes import with_each_choice
from sim.freight.externalities import Externalities
from sim.freight.fleet_guides import FleetGuides, is_large
from sim.freight.leg_building import build_legs
from sim.freight.path_legs import log_along
from sim.freight.path_options import PathOptions, path_options
from sim.freight.sizes import Size, are_worth_keeping, places_of
from sim.inputs.fleet import Order, Vehicle, planning_groups, value_per_hour_of, working_hours_min
from sim.inputs.scenario import Scenario
from sim.network.conditions import Conditions
from sim.network.network import Network
from sim.network.zones import Zones
from sim.paths.navigator import Navigator
from sim.paths.timetable import timetable_min
from sim.paths.tolls import tolls_due
from sim.paths.turns import ANY_HEADING, Heading
from sim.tours.evaluator import Evaluation
from sim.tours.goods import Feed
from sim.tours.legs import Legs
from sim.tours.logbook import ARRIVE, CHARGE, SURCHARGE
from sim.tours.plan import Call, Charge, ExtraStops, Tour, calls_of, has_work, with_calls, without
from sim.tours.pricing import TourEvaluation, priced
from sim.tours.problem import Problem
from sim.tours.stop_lists import StopList, stop_list_of
from sim.tours.stops import BREAK, Stop, truck_terms
from sim.tours.stops import CHARGE as CHARGING
from sim.tours.visit import Leg, place_of, set_out, visit

STAY: Ints = np.empty(0, np.int32)
"""The path to a stop at the place where the truck stands."""


@dataclass(frozen=True, eq=False)
class Itinerary:
    """A tour with its paths. Vehicle and orders are positions in the scenario's freight."""

    vehicle: int
    orders: tuple[int, ...]
    depart_min: float
    paths: tuple[Ints, ...]  # One to each stop, from the load stop to the end.
    heading: Heading = ANY_HEADING  # Which way the truck faces as it starts.
    extra_stops: ExtraStops = ()  # Its reloads and breaks, as for a Tour.
    keeps_breaks: bool = False

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Itinerary) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @cached_property
    def _key(self) -> tuple[object, ...]:
        links = tuple(each.astype(np.int32).tobytes() for each in (*self.paths, self.heading.came_by))
        return self.vehicle, self.orders, self.depart_min, self.extra_stops, self.heading.moving, links

    def stops(self, vehicle: Vehicle, orders: Sequence[Order]) -> list[Stop]:
        """All its stops, as a truck on the road meets them. `orders` are the scenario's."""
        return self.stop_list(vehicle, orders).numbered(self.orders)

    def stop_list(self, vehicle: Vehicle, orders: Sequence[Order]) -> StopList:
        """The same, in the form that is kept."""
        return stop_list_of(vehicle, orders, self.orders, self.extra_stops, on_roads=True)


def needed_kwh(network: Network, vehicle: Vehicle, stops: Sequence[Stop], paths: Sequence[Ints]) -> float:
    """What the battery must hold for these stops, up to the first charge among them, or all that it can hold."""
    legs = next((row for row, stop in enumerate(stops, 1) if stop.kind == CHARGING), len(stops))
    distance_km = sum(float(network.length_km[path].sum()) for path in paths[:legs])
    return min(vehicle.kwh_per_km * distance_km, vehicle.battery_kwh)


@dataclass(frozen=True, eq=False)
class _BuiltLegs:
    """Legs, with the classes of truck and the hours of departure for which they were built."""

    legs: Legs
    classes: dict[Hashable, int]  # The number of each of the legs' classes, by its key.
    first_min: float
    last_min: float

    def cover(self, nodes: Ints, classes: set[Hashable], first_min: float, last_min: float) -> bool:
        in_hours = self.first_min <= first_min and last_min <= self.last_min
        return in_hours and classes <= set(self.classes) and bool(np.isin(nodes, self.legs.nodes).all())


class Forecast:
    """With `externalities`, its legs and paths also price the delay that a truck causes."""

    def __init__(
        self, scenario: Scenario, zones: Zones, conditions: Conditions, externalities: Externalities | None = None
    ) -> None:
        assert scenario.freight is not None
        self.scenario = scenario
        self.zones = zones
        self.conditions = conditions
        self.externalities = externalities
        self.orders = scenario.freight.orders
        self._margin_min = 0.0
        self._options: dict[Hashable, PathOptions] = {}
        self._navigators: dict[Hashable, list[Navigator]] = {}
        self._built: dict[frozenset[str], _BuiltLegs] = {}  # The latest for each set of carriers.
        self._group_count = len(planning_groups(scenario.freight))
        self._itineraries: dict[tuple[Vehicle, Tour], Itinerary | None] = {}
        self._promises: WeakKeyDictionary[Itinerary, tuple[Vehicle, TourEvaluation]] = WeakKeyDictionary()

    def on(self, conditions: Conditions) -> "Forecast":
        """The same day with other times."""
        return Forecast(self.scenario, self.zones, conditions, self.externalities).guided_like(self)

    def guided_like(self, other: "Forecast") -> Self:
        """This forecast, before its first use, with the guides of one for the same fleet on like traffic."""
        self._guides = other._guides
        return self

    def with_orders(self, orders: Sequence[Order]) -> Self:
        """The same roads, for the orders as they now stand."""
        forecast = copy.copy(self)
        forecast.orders = tuple(orders)
        forecast._itineraries, forecast._promises = {}, WeakKeyDictionary()
        return forecast

    def with_margin(self, margin_min: float) -> Self:
        """The same, but its problems ask for this much more slack before each limit on time."""
        forecast = copy.copy(self)
        forecast._margin_min = margin_min
        return forecast

    def problem(self, vehicles: Sequence[Vehicle], orders: Sequence[Order], progress: Progress = silent) -> Problem:
        """The problem of serving these orders with these vehicles, on the expected roads.

        Its legs hold only the classes that are needed, so its vehicles' `leg_class` is not the fleet's.
        """
        built = self._legs(vehicles, orders, progress)

        def renumbered(vehicle: Vehicle) -> Vehicle:
            choices = with_each_choice(self.scenario, vehicle)
            terms = [(built.classes[self._options_of(each).key], each.fixed_cost) for each in choices]
            return replace(choices[0], leg_class=terms[0][0], alternatives=tuple(terms[1:]))

        buffer_min = self.scenario.planner.buffer_min + self._margin_min
        return Problem(
            legs=built.legs, vehicles=tuple(map(renumbered, vehicles)), orders=tuple(orders), buffer_min=buffer_min
        )

    def itinerary(
        self,
        position: int,
        vehicle: Vehicle,
        orders: Sequence[int],
        depart_min: float,
        heading: Heading = ANY_HEADING,
        extra_stops: ExtraStops = (),
    ) -> Itinerary | None:
        """Find each leg's path at its own departure time. Orders with no way there, or none on, are left out.

        `position` is the vehicle's in the fleet. The answer is None if the truck can serve none of its orders.
        """
        tour = Tour(position, tuple(orders), depart_min, extra_stops)
        if heading is not ANY_HEADING:
            return self._cheapest(vehicle, tour, heading)
        if (key := (vehicle, tour)) not in self._itineraries:  # A revision leaves most tours as they were.
            self._itineraries[key] = self._cheapest(vehicle, tour, heading)
        return self._itineraries[key]

    def _cheapest(self, vehicle: Vehicle, tour: Tour, heading: Heading) -> Itinerary | None:
        """Among the truck's choices to pay a day's charge or to keep out."""
        found = [self._with_paths(each, tour, heading) for each in with_each_choice(self.scenario, vehicle)]
        if len(found) == 1:
            return found[0]

        def rank(itinerary: Itinerary) -> tuple[int, float, float]:
            return Evaluation.of([self.promise(vehicle, itinerary)], self.orders, tour.orders).rank

        return min(filter(None, found), key=rank, default=None)

    def _with_paths(self, vehicle: Vehicle, tour: Tour, heading: Heading) -> Itinerary | None:
        position, had_work, depart_min = tour.vehicle, has_work(tour), tour.depart_min
        assert depart_min is not None
        while has_work(tour) or not had_work:
            pathless = Itinerary(position, tour.orders, depart_min, (), heading, tour.extra_stops)
            stops = pathless.stop_list(vehicle, self.orders).stops
            paths = self._paths_while_there_is_a_way(vehicle, stops, depart_min, heading)
            if len(paths) == len(stops):
                return self._with_enough_charge(vehicle, replace(pathless, paths=paths), stops)
            shorter = self._without_culprit(tour, pathless.stops(vehicle, self.orders), len(paths))
            if shorter == tour:
                break
            tour = shorter
        return None

    def _with_enough_charge(self, vehicle: Vehicle, itinerary: Itinerary, stops: Sequence[Stop]) -> Itinerary:
        """A solver charges for its legs, which may be a little shorter than the paths."""
        levels_kwh = [
            max(stop.level_kwh, needed_kwh(self.scenario.network, vehicle, stops[row:], itinerary.paths[row:]))
            for row, stop in enumerate(stops, 1)
            if stop.kind == CHARGING
        ]
        if not levels_kwh:
            return itinerary
        extra_stops = tuple(
            (count, kind._replace(level_kwh=levels_kwh.pop(0)) if isinstance(kind, Charge) else kind)
            for count, kind in itinerary.extra_stops
        )
        return replace(itinerary, extra_stops=extra_stops)

    def _paths_while_there_is_a_way(
        self, vehicle: Vehicle, stops: Sequence[Stop], depart_min: float, facing: Heading
    ) -> tuple[Ints, ...]:
        truck = truck_terms(vehicle)
        last = set_out(truck, depart_min)
        paths = []
        self._navigators_of(vehicle)[0].expect([place_of(stop, last) for stop in stops])
        for stop in stops:
            found = self._path(vehicle, last.place, place_of(stop, last), last.leave_min, facing)
            if found is None:
                break
            path, arrive_min = found
            distance_km = float(self.scenario.network.length_km[path].sum()) if vehicle.charge_at else 0.0
            last = visit(truck, last, stop, Leg(arrive_min, distance_km, 0.0))
            paths.append(path)
            facing = facing.after(path)
        return tuple(paths)

    def _without_culprit(self, tour: Tour, stops: list[Stop], unreached: int) -> Tour:
        """Without the order, feed or charge that cannot be reached, or else the last before. A shipment goes whole."""
        while stops[unreached].kind == BREAK:
            unreached += 1
        suspects = [
            stop
            for stop in stops[: unreached + 1]
            if stop.order is not None or stop.goods is not None or stop.kind == CHARGING
        ]
        if not suspects:
            return tour
        if (culprit := suspects[-1].order) is None:
            calls = calls_of(tour)
            del calls[[k for k, each in enumerate(calls) if isinstance(each, Call | Feed | Charge)][len(suspects) - 1]]
            return without(with_calls(tour, calls), ())
        shipment = self.orders[culprit].shipment
        return without(
            tour, {culprit, *(each for each in tour.orders if shipment and self.orders[each].shipment == shipment)}
        )

    def promise(self, vehicle: Vehicle, itinerary: Itinerary) -> TourEvaluation:
        """What the itinerary would cost along its own paths. A round of revision asks this many times over."""
        known = self._promises.get(itinerary)
        if known is None or known[0] != vehicle:
            known = self._promises[itinerary] = vehicle, self._priced(vehicle, itinerary)
        return known[1]

    def _priced(self, vehicle: Vehicle, itinerary: Itinerary) -> TourEvaluation:
        navigator, options = self._navigators_of(vehicle)[0], self._options_of(vehicle)
        stop_list, depart_min = itinerary.stop_list(vehicle, self.orders), itinerary.depart_min
        along = itinerary.paths, depart_min, itinerary.heading
        log = log_along(self.scenario.network, navigator, options.surcharges, stop_list, *along)
        if (prices := options.stop_prices) is not None:
            for row, (stop, path) in enumerate(zip(stop_list.stops, itinerary.paths, strict=True)):
                if len(path) and stop.place in prices.by_place:
                    log[row, SURCHARGE] += prices.at(stop.place, log[row, ARRIVE])
        if any(charge.day_pass for charge in self.scenario.charges):  # Each leg has counted those for itself.
            tour = priced(itinerary.vehicle, itinerary.orders, depart_min, stop_list, log.copy())
            enter_min = self.timetable_min(vehicle, itinerary, tour)[:, 0]
            log[:, CHARGE] = 0.0
            log[-1, CHARGE] = tolls_due(navigator.rules.tolls, np.concatenate(itinerary.paths), enter_min).sum()
        buffer_min = self.scenario.planner.buffer_min
        return priced(itinerary.vehicle, itinerary.orders, depart_min, stop_list, log, buffer_min=buffer_min)

    def timetable_min(self, vehicle: Vehicle, itinerary: Itinerary, tour: TourEvaluation) -> Floats:
        """For each link of the itinerary's paths in turn, when a truck with the `tour`'s times enters and leaves."""
        network, navigator = self.scenario.network, self._navigators_of(vehicle)[0]
        departures_min = [itinerary.depart_min, *(each.visit.leave_min for each in tour.entries)]
        facing = itinerary.heading
        legs = []
        for path, depart_min in zip(itinerary.paths, departures_min, strict=False):
            legs.append(timetable_min(network, navigator, path, depart_min, facing))
            facing = facing.after(path)
        return np.concatenate(legs)

    def size_of(self, vehicles: Sequence[Vehicle], orders: Sequence[Order]) -> Size:
        return Size.of(self.scenario, vehicles, orders, len(self._classes_of(vehicles)))

    def _classes_of(self, vehicles: Sequence[Vehicle]) -> dict[Hashable, PathOptions]:
        """The sets of legs that these trucks need, by their key."""
        choices = (each for vehicle in vehicles for each in with_each_choice(self.scenario, vehicle))
        one_of_each = {self._class_of(each): each for each in choices}
        options = [self._options_of(one_of_each[leg_class]) for leg_class in sorted(one_of_each)]
        return {each.key: each for each in options}

    def _legs(self, vehicles: Sequence[Vehicle], orders: Sequence[Order], progress: Progress) -> _BuiltLegs:
        """Legs are built on demand, for these places alone, unless some that were built before cover them."""
        nodes = places_of(vehicles, orders)
        classes = self._classes_of(vehicles)
        carriers = frozenset(vehicle.carrier for vehicle in vehicles)
        hours = working_hours_min(vehicles)
        # Other carriers' threads add their own meanwhile. Those are never used, or results would hang on the timing.
        for builders, built in list(self._built.items()):
            if carriers <= builders and built.cover(nodes, set(classes), *hours):
                return built
        size = Size.of(self.scenario, vehicles, orders, len(classes))
        size.check("the fleet")
        self._built.pop(carriers, None)
        legs = build_legs(
            self.scenario.network,
            self.conditions,
            list(classes.values()),
            nodes,
            hours,
            most_breakpoints=size.most_breakpoints,
            guides=self._guides,
            progress=progress,
        )
        built = _BuiltLegs(legs, {key: number for number, key in enumerate(classes)}, *hours)
        if are_worth_keeping(self.scenario, legs.nbytes, self._group_count):
            self._built[carriers] = built
        return built

    @cached_property
    def _guides(self) -> FleetGuides | None:
        """Trucks that spread over several paths have no usual one."""
        scenario = self.scenario
        return FleetGuides(scenario, self.conditions) if is_large(scenario) and not scenario.planner.path_sets else None

    def _class_of(self, vehicle: Vehicle) -> tuple[int, float, int]:
        """Its leg class was given before controllers set any charge, which trucks weigh by their value of time."""
        return vehicle.leg_class, value_per_hour_of(vehicle) if self.scenario.charges else 0.0, vehicle.day_passes

    def _options_of(self, vehicle: Vehicle) -> PathOptions:
        if self._class_of(vehicle) not in self._options:
            options = path_options(self.scenario, self.zones, self.conditions, vehicle, self.externalities)
            self._options[self._class_of(vehicle)] = options
        return self._options[self._class_of(vehicle)]

    def _navigators_of(self, vehicle: Vehicle) -> list[Navigator]:
        if self._class_of(vehicle) not in self._navigators:
            options = self._options_of(vehicle)
            seeker = None if self._guides is None else partial(self._guides.seeker, options)
            network, times = self.scenario.network, self.conditions.link_times
            self._navigators[self._class_of(vehicle)] = [
                Navigator(network, times, rules, seeker) for rules in options.all_rules
            ]
        return self._navigators[self._class_of(vehicle)]

    def _path(
        self, vehicle: Vehicle, origin: int, destination: int, depart_min: float, heading: Heading
    ) -> tuple[Ints, float] | None:
        """A path and its arrival time. Among several, the truck draws one by their shares."""
        if origin == destination:
            return STAY, depart_min
        options = self._options_of(vehicle)
        navigators = self._navigators_of(vehicle)
        found = [each.path(origin, destination, depart_min, heading=heading) for each in navigators]
        paths = [path for path in found if path is not None]
        if len(paths) < len(navigators):
            return None
        followed = [navigators[0].follow(path, depart_min, options.surcharges, heading) for path in paths]
        chosen = 0
        if len(paths) > 1:
            outcomes = np.array(followed)
            rng = stream(self.scenario.seed, PATH_CHOICE, origin, destination, *vehicle.id.encode())
            tolls = np.array([navigators[0].tolls_on(path, depart_min, heading) for path in paths])
            tolls_min = tolls * navigators[0].rules.tolls.min_per_money
            chosen = rng.choice(len(paths), p=options.shares(outcomes[:, 0] + outcomes[:, 1] + tolls_min))
        return paths[chosen], followed[chosen][0]

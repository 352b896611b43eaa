"""A run's Mesa agents, as the behaviour that its days call on."""

import copy
import time
from dataclasses import replace

import mesa
import numpy as np

from sim.agents.classes import AgentClasses, class_made_by, pass_on_memories
from sim.agents.driver import Driver
from sim.agents.steering import TrialSteering, controllers_in, put_to_work
from sim.agents.truck import Truck
from sim.agents.view import CityView
from sim.core.arrays import Ints
from sim.core.chance import AGENTS, CUSTOM, stream
from sim.core.plugins import user_code
from sim.core.progress import Progress, watching
from sim.demand.pools import NO_ROUTE
from sim.demand.population import Journeys
from sim.equilibrium.state import RunState
from sim.inputs.fleet import Order
from sim.inputs.scenario import Scenario, refuse_controllers
from sim.operations.behaviour import Behaviour
from sim.operations.carriers import Carriers
from sim.operations.commuters import Commuters
from sim.operations.decisions import Decision, Hook, SearchEffort
from sim.operations.streets import Process, Streets
from sim.paths.turns import END
from sim.tours.problem import Plan, Problem
from sim.traffic.choosing import traffic_model
from sim.traffic.day import Day


def first_state(model: CityView, classes: AgentClasses, progress: Progress) -> RunState:
    """Before the first day of the model's scenario, with agents of these classes in the model."""
    started_s, scenario = time.perf_counter(), model.inputs
    makers = classes.controllers_for(scenario)
    if not scenario.traffic.traits.has_moving_traffic:
        refuse_controllers(scenario, [class_made_by(maker).__name__ for maker in makers])
    progress("Drawing the trips", 0, 1, "")
    with watching(progress):
        traffic = traffic_model(scenario)
    progress("Drawing the trips", 1, 1, f"{len(traffic.population.trips):,} drivers")
    agents = MesaAgents(model, classes)
    if (driver_class := classes.driver_for(scenario)) is not None:
        agents.enlist(driver_class, traffic.population.journeys)
    for maker in makers:
        with user_code(class_made_by(maker).__name__):
            maker(model)
    return RunState(
        scenario=scenario,
        zones=model.zones,
        traffic=traffic,
        carriers=Carriers(scenario, agents),
        fleet_follows=scenario.freight is not None,
        progress=progress,
        started_s=started_s,
    )


class MesaAgents(Behaviour):
    """Every truck, planner and controller is an agent. Of the drivers, only those of a user's class are."""

    def __init__(self, model: CityView, classes: AgentClasses) -> None:
        scenario = model.inputs
        vehicles = scenario.freight.vehicles if scenario.freight else ()
        truck_class, planner_class = classes.truck_for(scenario), classes.planner_for(scenario)
        self.has_own_trucks, self.is_watched = truck_class is not Truck, model._is_stepped
        self._model = model
        self._classes = classes
        self._planners = {name: planner_class(model, name) for name in sorted({each.carrier for each in vehicles})}
        self._trucks = [truck_class(model, vehicle) for vehicle in vehicles]
        self._drivers: list[Driver] = []
        self._awake: list[Driver] = []

    @property
    def has_controllers(self) -> bool:
        return bool(controllers_in(self._model))

    @property
    def has_own_drivers(self) -> bool:
        return bool(self._drivers)

    def enlist(self, driver_class: type[Driver], journeys: Journeys) -> None:
        """Make the scenario's share of the drivers into objects of this class."""
        trips, node_ids, scenario = journeys.trips, self._model.network.node_ids, self._model.inputs
        custom = stream(scenario.seed, CUSTOM).random(len(trips)) < scenario.traffic.driver_share
        for row in np.flatnonzero(custom & (journeys.route != NO_ROUTE)).tolist():
            self._add_driver(driver_class, row, row, node_ids[trips.origin[row]], node_ids[trips.destination[row]])

    def wake(self, day_number: int, stage: str, commuters: Commuters) -> None:
        model, trips = self._model, commuters.journeys.trips
        model.day, model._stage, model.commuters = day_number, stage, commuters
        self._awake = self._driving(commuters.journeys)
        if self._awake:
            depart_min = trips.depart_min.copy()
            for driver in self._awake:
                depart_min[driver._row] = driver._wake(float(depart_min[driver._row]))
            commuters.own_flags = {driver._row: driver._flags() for driver in self._awake}
            if not np.array_equal(depart_min, trips.depart_min):
                commuters.journeys = replace(commuters.journeys, trips=replace(trips, depart_min=depart_min))

    def set_off(self, streets: Streets) -> None:
        self._model._streets, commuters = streets, self._model.commuters
        put_to_work(controllers_in(self._model), streets)
        for driver in self._awake:
            route = int(commuters.journeys.route[driver._row])
            streets.env.process(driver._commute(route, commuters.traced_trip_of(driver._row)))

    def go_home(self, day: Day) -> None:
        self._model._end_day(day)
        for driver in self._awake:
            driver._sleep(float(day.arrive_min[driver._row]))

    def as_last_driven(self, journeys: Journeys) -> Journeys:
        """With each of the user's drivers leaving when it last did, along the links that it took."""
        if not (drivers := self._driving(journeys)):
            return journeys
        rows = [driver._row for driver in drivers]
        routes = [np.append(driver._links, END).astype(np.int32) for driver in drivers]
        depart_min = journeys.trips.depart_min.copy()
        depart_min[rows] = [driver._depart_min for driver in drivers]
        route = journeys.route.copy()
        route[rows] = len(journeys.pool) + np.cumsum([0, *map(len, routes[:-1])])
        trips = replace(journeys.trips, depart_min=depart_min)
        return replace(journeys, trips=trips, route=route, pool=np.concatenate([journeys.pool, *routes]))

    def _driving(self, journeys: Journeys) -> list[Driver]:
        """The user's drivers, but for any who have given up their trip."""
        return [each for each in self._drivers if journeys.route[each._row] != NO_ROUTE] if len(journeys.trips) else []

    def serve(self, truck: int, order: Order) -> Process:
        with self._trucks[truck]._at_work():
            yield from self._trucks[truck].serve(order) or ()  # A hook that never yields is a plain function.

    def load(self, truck: int) -> Process:
        with self._trucks[truck]._at_work():
            yield from self._trucks[truck].load() or ()

    def overrides(self, hook: Hook) -> bool:
        return any(planner._overrides(hook) for planner in self._planners.values())

    def decide(
        self, scenario: Scenario, carrier: str, hook: Hook, problem: Problem, current: Plan, effort: SearchEffort
    ) -> Decision:
        if self._planners[carrier]._overrides(hook):
            return self._planners[carrier]._decide(hook, problem, current, effort)
        return super().decide(scenario, carrier, hook, problem, current, effort)

    def on_trial(self) -> Behaviour:
        return TrialSteering(self._model) if self.has_controllers else super().on_trial()

    def fork(self, scenario: Scenario | None, day_number: int, variant: int, usual_rows: Ints | None) -> Behaviour:
        inputs = scenario or self._model.inputs
        model = CityView(inputs, int(stream(inputs.seed, AGENTS, day_number, variant).integers(2**63)))
        model.day, model.zones = day_number, self._model.zones
        fork = MesaAgents(model, self._classes)
        by_row = {driver._row: driver for driver in self._drivers}
        if usual_rows is None:
            rows = zip(by_row, by_row, strict=True)
        else:
            copying = np.flatnonzero(np.isin(usual_rows, list(by_row)))
            rows = zip(copying.tolist(), usual_rows[copying].tolist(), strict=True)
        olds = [(row, by_row[usual_row]) for row, usual_row in rows]
        pairs = [
            (fork._add_driver(type(old), row, old.driver_id, old.origin, old.destination), old) for row, old in olds
        ]
        controllers = [(_copy_in(old, model), old) for old in controllers_in(self._model)]
        fleets = ([*each._planners.values(), *each._trucks] for each in (fork, self))
        fleet_pairs = zip(*fleets, strict=True) if scenario is None else ()
        pass_on_memories([*pairs, *controllers, *fleet_pairs], self._model, model)
        model.unregister()
        return fork

    def take_drivers_from(self, other: Behaviour) -> None:
        assert isinstance(other, MesaAgents)
        ours, theirs = ([*each._drivers, *controllers_in(each._model)] for each in (self, other))
        pass_on_memories(zip(ours, theirs, strict=True), other._model, self._model)

    def _add_driver(
        self, driver_class: type[Driver], row: int, driver_id: int, origin: str, destination: str
    ) -> Driver:
        with user_code(driver_class.__name__):
            driver = driver_class(self._model, driver_id, origin, destination)
        driver._row = row
        self._drivers.append(driver)
        return driver


def _copy_in(agent: mesa.Agent, model: CityView) -> mesa.Agent:
    """A shallow copy that belongs to this model. The arguments that the agent was made with are not known."""
    twin = copy.copy(agent)
    mesa.Agent.__init__(twin, model)
    return twin

"""The moments at which a user's drivers, trucks, planners and controllers step in, and what happens if none does."""

from sim.core.arrays import Ints
from sim.demand.population import Journeys
from sim.inputs.fleet import Order
from sim.inputs.scenario import Scenario
from sim.operations.commuters import Commuters
from sim.operations.decisions import Decision, Hook, SearchEffort, solve_for
from sim.operations.streets import Process, Streets
from sim.tours.problem import Plan, Problem
from sim.traffic.day import Day


class Behaviour:
    """That of built-in agents, who remember nothing. `sim.agents` has a subclass that asks the Mesa agents.

    Trucks are positions in the scenario's fleet.
    """

    has_own_trucks = False
    is_watched = False  # A program looks at the streets after each slice.

    @property
    def has_controllers(self) -> bool:
        return False

    @property
    def has_own_drivers(self) -> bool:
        return False

    def wake(self, day_number: int, stage: str, commuters: Commuters) -> None:
        """Before a day. It may change when the commuters leave."""

    def set_off(self, streets: Streets) -> None:
        """Once the day's streets are there."""

    def go_home(self, day: Day) -> None:
        """After the day."""

    def as_last_driven(self, journeys: Journeys) -> Journeys:
        """The last day's journeys as their drivers really made them."""
        return journeys

    def serve(self, truck: int, order: Order) -> Process:
        """At a customer who is open, once the truck is parked. Like `load`, it is called only if `has_own_trucks`."""
        raise NotImplementedError

    def load(self, truck: int) -> Process:
        """At a site, after the planned loading time."""
        raise NotImplementedError

    def overrides(self, hook: Hook) -> bool:
        """Whether a user's planner answers this question."""
        return False

    def decide(
        self, scenario: Scenario, carrier: str, hook: Hook, problem: Problem, current: Plan, effort: SearchEffort
    ) -> Decision:
        """One carrier's tours."""
        return Decision(solve_for(scenario, problem, current, effort).tours)

    def on_trial(self) -> "Behaviour":
        """That of a trial day, in which only controllers take part. It leaves these agents as they are."""
        return Behaviour()

    def fork(self, scenario: Scenario | None, day_number: int, variant: int, usual_rows: Ints | None) -> "Behaviour":
        """Agents who remember the same, as for `RunState.fork`. With a scenario, its trucks and planners are new."""
        return self

    def take_drivers_from(self, other: "Behaviour") -> None:
        """Have the drivers and controllers remember what those of the behaviour that this was forked from do."""

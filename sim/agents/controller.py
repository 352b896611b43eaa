"""The agent that acts on the roads while a day goes on."""

import math
from collections.abc import Callable, Iterable, Mapping

import mesa
import numpy as np

from sim.agents.view import CityView
from sim.core.arrays import Ints
from sim.core.errors import InputError
from sim.core.phrases import listed, quoted
from sim.core.plugins import user_code
from sim.operations.streets import Process, Streets

_NUMBER = (float, int, np.bool_, np.floating, np.integer)
_SHORTEST_STEP_MIN = 1 / 60
_MOST_FACTOR = 1000.0  # As for a scenario's changes, and the next as for its charges.
_MOST_AMOUNT = 1e9


class Controller(mesa.Agent):  # type: ignore[misc]
    """Subclass it and override `step`, which is called as each day begins and then every `every_min` minutes.

    `self.model` has the present state: `day`, `now_min`, `zone_density`, `critical_density`, `link_time_min`,
    `link_flow_pcu_h` and `link_queue_pcu`. What a controller sets holds until any controller sets it again, or the
    day ends. The same object lives through all days. A planner's trial day gets a copy, which is then thrown away.
    """

    model: CityView
    every_min: float | None = None
    """The minutes between two steps; by default a slice."""

    def begin_day(self) -> None:
        """Before each day's first step: forget what belongs to the last day."""

    def step(self) -> None:
        """Look at the city, and act on it."""

    def set_capacity(self, links: str | Iterable[str], factor: float) -> None:
        """Scale the capacity of the links with these ids by `factor`. 1 restores it, and 0 lets nobody out."""
        self._streets.scale_capacity(self._links(links), self._number("a capacity factor", factor, _MOST_FACTOR))

    def set_charge(self, links: str | Iterable[str], amount: float) -> None:
        """Charge every vehicle `amount` for entering each of the links with these ids, on top of the scenario's own."""
        self._streets.set_charge(self._links(links), self._number("a charge", amount, _MOST_AMOUNT))

    def limit_entry(self, zone: str, pcu_h: float | None) -> None:
        """Let at most `pcu_h` drive into the zone with this name, and have the rest wait. None lifts the limit."""
        limit_pcu_h = math.inf if pcu_h is None else self._number("an entry limit", pcu_h, math.inf)
        streets = self._streets
        streets.road.limit_entry(self.model._zone(zone), limit_pcu_h, streets.now_min)

    def admitted_pcu(self, zone: str) -> float:
        """The PCU that have driven into the zone with this name today, while its entry was limited."""
        return self._streets.road.admitted_pcu(self.model._zone(zone))

    def set_green(self, node: str, shares: Mapping[str, float]) -> None:
        """Set the signal at the node with this id. `shares` has, by the id of a link that ends there, its green share.

        A link's capacity follows in proportion, and its wait by Webster's formula. One without a signal had a share
        of 1. Links that are not named stay as they are.
        """
        network = self.model.network
        approaches = np.flatnonzero(network.head == network.node_index.get(str(node), -1))
        ids = [network.link_ids[link] for link in approaches]
        if strays := [quoted(link) for link in shares if str(link) not in ids]:
            fix = f"use {listed(ids)}" if ids else "no link does, so check the node's id"
            raise self._fault(f"set a green for link {listed(strays)}, which does not end at node {quoted(node)}", fix)
        green_shares = np.array([self._number("a green share", share, 1.0) for share in shares.values()])
        self._streets.set_green(self._links(shares), green_shares)

    def _work(self, streets: Streets) -> Process:
        """Its day, as a SimPy process."""
        name, at_min = type(self).__name__, streets.road.start_min
        yield streets.until(at_min)
        with user_code(f"{name}.begin_day"):
            self.begin_day()
        while True:
            with user_code(f"{name}.step"):
                self.step()
            streets.take_up_settings()
            at_min = round(at_min + self._step_min(streets), 9)
            if at_min >= streets.road.end_min:
                return
            yield streets.until(at_min)

    def _step_min(self, streets: Streets) -> float:
        if self.every_min is None:
            return streets.road.slice_min
        if not (isinstance(self.every_min, _NUMBER) and self.every_min >= _SHORTEST_STEP_MIN):
            raise self._fault(f"has every_min = {quoted(self.every_min)}", "give minutes, of one second or more")
        return float(self.every_min)

    @property
    def _streets(self) -> Streets:
        if self.model._streets is None:
            raise self._fault("acted between two days", "do that in its step or begin_day")
        return self.model._streets

    def _links(self, ids: str | Iterable[str]) -> Ints:
        return self.model._links((ids,) if isinstance(ids, str | int) else tuple(ids))

    def _number(self, what: str, value: object, most: float) -> float:
        if not (isinstance(value, _NUMBER) and 0 <= float(value) <= most):
            span = "of 0 or more" if most == math.inf else f"from 0 to {most:,.0f}"
            shown = f"{float(value):g}" if isinstance(value, _NUMBER) else quoted(value)
            raise self._fault(f"set {what} of {shown}", f"give a number {span}")
        return float(value)

    def _fault(self, deed: str, fix: str) -> InputError:
        return InputError(f"{type(self).__name__} {deed}; {fix}")


ControllerMaker = Callable[[CityView], Controller]
"""A subclass, or a `functools.partial` of one."""
